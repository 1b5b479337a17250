//! Works out which other sets of fences are ruled out by a history that breaks the lock.
//!
//! An added fence does not block the history if its process's buffer is empty by the time of its next move anyway: the
//! fence is then passed just before that move. Removing a fence only makes the private code after it run sooner. That
//! matters to an invariant, to a signal, and to the order of arrival, since a process that no longer waits at the fence
//! may be in the CS before it can be overtaken. It blocks no other history.

use super::FenceSet;
use crate::crosscheck::ReplayedWitness;
use crate::history::Shows;
use crate::lang::code::Pc;
use crate::lang::{FencePlace, PlaceKind};
use crate::program::Program;
use crate::sim::TracedMove;
use crate::vocabulary::{Action, ProcessId};
use rustc_hash::FxHashMap;

pub struct Counterexample {
    /// The places at which an added fence might block the history.
    pub blockers: FenceSet,
    /// The fences without which the history may not occur. A process waits at each when the history ends, or when
    /// that process is signalled to abort.
    needed: FenceSet,
}

impl Counterexample {
    /// Analyses `failure`, a history of `program`. The program has fences at `fenced`, which is a subset of `places`.
    pub fn of(program: &Program, places: &FenceSet, fenced: &FenceSet, failure: &ReplayedWitness) -> Counterexample {
        let after: FxHashMap<Pc, FencePlace> = program
            .fence_places()
            .filter(|(_, place)| place.kind != PlaceKind::Own && places.contains(place))
            .collect();
        let mut blockers = FenceSet::new();
        // `passing` maps each process to the place that its latest move has brought it to.
        let mut passing = FxHashMap::<ProcessId, FencePlace>::default();
        let moves = failure.replay.moves.iter().chain(&failure.replay.steady_round);
        // The code after a fence sees a signal only if the signal comes before the process passes the fence.
        let mut signalled_at = FenceSet::new();
        for made in moves.filter(|made| !made.action.is_flush()) {
            if made.action == Action::Signal {
                signalled_at.extend(passing.get(&made.process));
                continue;
            }
            let passed = passing.remove(&made.process);
            blockers.extend(passed.filter(|_| made.buffer.as_ref().is_some_and(|buffer| buffer.held_writes)));
            if let Some(&place) = after.get(&made.pc) {
                if goes_on_to_another_section(made, place) {
                    blockers.insert(place);
                }
                passing.insert(made.process, place);
            }
        }

        // The private code that a process has run since its last place is part of the final state.
        let (at_fences, beyond): (FenceSet, FenceSet) = passing.into_values().partition(|place| fenced.contains(place));
        if failure.replay.cycle_start.is_none() {
            blockers.extend(beyond);
        }
        let sees_waiting = matches!(failure.witness.evidence.shows, Shows::BrokenInvariant | Shows::Overtaking);
        let needed = &(&signalled_at & fenced) | &(if sees_waiting { at_fences } else { FenceSet::new() });
        Counterexample { blockers: &(&blockers | &signalled_at) - fenced, needed }
    }

    pub fn rules_out(&self, set: &FenceSet) -> bool {
        self.needed.is_subset(set) && self.blockers.is_disjoint(set)
    }
}

/// Whether the move changes section after `place`. A fence there would delay that, and let others move in between.
fn goes_on_to_another_section(made: &TracedMove, place: FencePlace) -> bool {
    if place.kind == PlaceKind::StartOfExit { !made.to.takes_steps() } else { made.to != made.from }
}
