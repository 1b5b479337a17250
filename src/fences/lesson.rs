//! What a history that breaks the lock says of other sets of fences.
//!
//! A further fence does not stop the history if its process's buffer is empty by the time of its next move anyway: the
//! fence is then passed just before that move. Taking a fence away never stops it, as all that the process does in private
//! after the fence is then merely done sooner. Only an invariant can tell that from waiting at the fence, or the order of
//! arrival: a process that no longer waits there may be in the CS before it can be overtaken.

use super::FenceSet;
use crate::crosscheck::ReplayedWitness;
use crate::history::Shows;
use crate::lang::code::Pc;
use crate::lang::{FencePlace, PlaceKind};
use crate::program::Program;
use crate::sim::TracedMove;
use crate::vocabulary::{Action, ProcessId};
use rustc_hash::FxHashMap;

pub struct Lesson {
    /// A fence at any of these might stop the history.
    pub remedies: FenceSet,
    /// The history needs these fences, as a process is waiting at each when it ends, or when a signal comes.
    needed: FenceSet,
}

impl Lesson {
    /// `program` has fences at `fenced`, which are some of `places`.
    pub fn of(program: &Program, places: &FenceSet, fenced: &FenceSet, failure: &ReplayedWitness) -> Lesson {
        let after: FxHashMap<Pc, FencePlace> = program
            .fence_places()
            .filter(|(_, place)| place.kind != PlaceKind::Own && places.contains(place))
            .collect();
        let mut remedies = FenceSet::new();
        // By process: the place that its latest move has brought it to.
        let mut passing = FxHashMap::<ProcessId, FencePlace>::default();
        let moves = failure.replay.moves.iter().chain(&failure.replay.steady_round);
        // A signal is seen by what follows a fence only if it comes before the process gets past.
        let mut signalled_at = FenceSet::new();
        for made in moves.filter(|made| !made.action.is_flush()) {
            if made.action == Action::Signal {
                signalled_at.extend(passing.get(&made.process));
                continue;
            }
            let passed = passing.remove(&made.process);
            remedies.extend(passed.filter(|_| made.buffer.as_ref().is_some_and(|buffer| buffer.held_writes)));
            if let Some(&place) = after.get(&made.pc) {
                if goes_on_to_another_section(made, place) {
                    remedies.insert(place);
                }
                passing.insert(made.process, place);
            }
        }

        // What those processes have done since, in private, is part of the last state.
        let (at_fences, beyond): (FenceSet, FenceSet) = passing.into_values().partition(|place| fenced.contains(place));
        if failure.replay.cycle_start.is_none() {
            remedies.extend(beyond);
        }
        let sees_waiting = matches!(failure.witness.evidence.shows, Shows::BrokenInvariant | Shows::Overtaking);
        let needed = &(&signalled_at & fenced) | &(if sees_waiting { at_fences } else { FenceSet::new() });
        Lesson { remedies: &(&remedies | &signalled_at) - fenced, needed }
    }

    pub fn rules_out(&self, set: &FenceSet) -> bool {
        self.needed.is_subset(set) && self.remedies.is_disjoint(set)
    }
}

/// A fence at `place` would put that off, and others may move in between.
fn goes_on_to_another_section(made: &TracedMove, place: FencePlace) -> bool {
    if place.kind == PlaceKind::StartOfExit { !made.to.takes_steps() } else { made.to != made.from }
}
