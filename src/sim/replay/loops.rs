//! Checks the loop of an endless history: that it can repeat for ever, that it is fair, and what it violates.

use super::traced_move::TracedMove;
use super::tracer::Tracer;
use super::{Check, require};
use crate::history::{History, Shows};
use crate::machine::Machine;
use crate::program::{BufferedWrite, MoveKind, Part, Program, Shift, Snapshot, Symmetry};
use crate::sim::World;
use crate::spec::Property;
use crate::vocabulary::{CellId, Duty, Mode, Move, ProcessId, Ratio, Section, Word, counted, distinct};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// All the properties that one loop violates, which may be more than the one that it was found to violate.
#[derive(Default)]
pub struct LoopViolations {
    pub properties: BTreeSet<Property>,
    /// The modes of the passages that the loop locks out.
    pub lockout_modes: BTreeSet<Mode>,
}

impl LoopViolations {
    /// Finds what the loop of `history` violates, or nothing if it has none. `history` must already have replayed.
    pub fn of(program: &Program, machine: &Machine, history: &History) -> LoopViolations {
        if history.cycle.is_empty() {
            return LoopViolations::default();
        }
        let mut tracer = Tracer::new(program, machine, &[]);
        tracer.run(&history.stem);
        let start = tracer.world().clone();
        tracer.run(&history.cycle);
        let round = LoopRound::repeat(&mut tracer, &start, &history.cycle);
        let mut violations = round.map(|round| round.violations()).unwrap_or_default();
        violations.properties.retain(|&property| program.applies(property));
        violations
    }
}

/// The second iteration of an endless history's loop. The caches repeat from here on, so later ones cost the same.
pub(super) struct LoopRound<'a> {
    pub(super) moves: &'a [TracedMove],
    /// The state in which the loop began.
    start: &'a World<'a>,
    /// What one iteration adds to each group of counters, in words such as "2 to Next and Serving".
    increases: Vec<String>,
}

impl<'a> LoopRound<'a> {
    /// Checks that the loop closes, and traces its second round. `tracer` must have just run `cycle` once from `start`.
    pub(super) fn repeat(tracer: &'a mut Tracer, start: &'a World, cycle: &[Move]) -> Result<LoopRound<'a>, String> {
        let movers = distinct(cycle.iter().map(|made| made.process));
        let increases = counter_increases(start, tracer.world(), &movers)
            .ok_or("the loop does not end in the state where it began")?;
        let first_move = tracer.moves.len();
        // Whether an access can be issued depends on the caches and the queues, which repeat only from this round on.
        tracer.run(cycle);
        tracer.refusal.clone().map_or(Ok(()), Err)?;
        Ok(LoopRound { moves: &tracer.moves[first_move..], start, increases })
    }

    /// Returns a note such as ` (each round adds 2 to Next and Serving, which changes no later step)`. The note is
    /// empty if no counter grows.
    pub(super) fn note_on_counters(&self) -> String {
        if self.increases.is_empty() {
            return String::new();
        }
        format!(" (each round adds {}, which changes no later step)", self.increases.join(", and "))
    }

    pub(super) fn check(&self, shows: Shows) -> Check {
        match shows {
            Shows::Deadlock => {
                self.check_fairness()?;
                let nobody_changes_section = self.moves.iter().all(|made| !made.from.differs_from(made.to));
                require(nobody_changes_section, "a process changes section in the loop")
            }
            Shows::Lockout { process } => {
                self.check_fairness()?;
                require(self.keeps(process, Section::takes_steps), "the process is not kept in its entry or its exit")
            }
            Shows::EndlessDoorway { process } => {
                let stays = self.keeps(process, |section| section == Section::Doorway);
                require(stays, "the process does not loop in its doorway")
            }
            Shows::EndlessExit { process } => {
                let stays = self.keeps(process, |section| section == Section::Exit);
                require(stays, "the process does not loop in its exit")
            }
            Shows::EndlessAbort { process } => {
                let is_signalled = self.moves_of(process).all(|made| made.intent.is_signalled);
                let stays = self.keeps(process, Section::is_entry);
                require(stays && is_signalled, "the process does not loop after a signal")
            }
            Shows::EndlessEntry { process } => self.check_unopposed_wait(process),
            Shows::Amortized { .. } | Shows::UnboundedAmortized => self.check_ratio(shows),
            Shows::UnboundedRmrs { process } => {
                require(self.keeps(process, Section::takes_steps), "the process does not loop within one passage")?;
                let pays = self.moves.iter().any(|made| made.process == process && made.is_rmr());
                require(pays, "the loop costs the process nothing")
            }
            Shows::UnboundedStalls { process } => {
                require(self.keeps(process, Section::takes_steps), "the process does not loop within one passage")?;
                let stalls = self.moves.iter().any(|made| made.process == process && made.own_stalls() > 0);
                require(stalls, "the process incurs no stall in the loop")
            }
            Shows::UnboundedFences { process } => {
                require(self.keeps(process, Section::takes_steps), "the process does not loop within one passage")?;
                let has_fence = self.moves_of(process).any(|made| made.kind == MoveKind::Fence);
                require(has_fence, "the loop has no fence of the process")
            }
            _ => unreachable!("the other claims are about finite histories"),
        }
    }

    fn violations(&self) -> LoopViolations {
        let mut found = LoopViolations::default();
        for process in self.start.processes_in_a_passage() {
            let mode = self.start.intent(process).mode;
            let candidates = [
                (Shows::Deadlock, Property::DeadlockFreedom),
                (Shows::Lockout { process }, Property::LockoutFreedom),
                (Shows::EndlessDoorway { process }, Property::Fcfs),
                (Shows::EndlessExit { process }, Property::BoundedExit),
                (Shows::EndlessAbort { process }, Property::BoundedAbort),
                (Shows::EndlessEntry { process }, Property::ConcurrentEntering),
            ];
            for (_, property) in candidates.into_iter().filter(|&(shows, _)| self.check(shows).is_ok()) {
                found.properties.insert(property);
                found.lockout_modes.extend((property == Property::LockoutFreedom).then_some(mode));
            }
            found.properties.extend(self.overtakes(process, mode).then_some(Property::Fcfs));
        }
        found
    }

    /// Whether `p` waits unsignalled after its doorway while a rival enters the CS. That rival leaves the NCS in every
    /// round, and so after the doorway of `p` has ended.
    fn overtakes(&self, p: ProcessId, mode: Mode) -> bool {
        let conflicts = self.start.program.definition.conflicts();
        let rival_enters = |made: &TracedMove| {
            made.from != Section::Cs && made.to == Section::Cs && conflicts.between(mode, made.intent.mode)
        };
        self.keeps(p, |section| section == Section::Waiting)
            && self.moves_of(p).all(|made| !made.intent.is_signalled)
            && self.moves.iter().any(rival_enters)
    }

    /// Checks that `p` loops in its entry although no process in a passage has a mode that conflicts with its own.
    fn check_unopposed_wait(&self, p: ProcessId) -> Check {
        require(self.keeps(p, Section::is_entry), "the process does not loop in its entry")?;
        let mode = self.moves_of(p).next().map(|made| made.intent.mode).unwrap_or_default();
        let begun = self.moves.iter().filter(|made| made.begins_passage).map(|made| made.intent.mode);
        let under_way = self.start.processes_in_a_passage().into_iter().map(|other| self.start.intent(other).mode);
        let conflicts = self.start.program.definition.conflicts();
        let is_unopposed = under_way.chain(begun).all(|other| !conflicts.between(mode, other));
        require(is_unopposed, "its mode is not shared by all who are in a passage")
    }

    /// Checks the claimed number of RMRs per passage against what the round pays and begins.
    fn check_ratio(&self, shows: Shows) -> Check {
        let paid = self.moves.iter().filter(|made| made.is_rmr()).count() as u64;
        let begun = self.moves.iter().filter(|made| made.begins_passage).count() as u64;
        let is_right = match shows {
            Shows::Amortized { rmrs, passages } => {
                begun > 0 && passages > 0 && Ratio::new(paid, begun) == Ratio::new(rmrs, passages)
            }
            _ => begun == 0 && paid > 0,
        };
        require(is_right, &format!("the loop pays {} and begins {}", counted(paid, "RMR"), counted(begun, "passage")))
    }

    fn check_fairness(&self) -> Check {
        let met: FxHashSet<_> =
            self.moves.iter().filter_map(|made| Some((made.process, made.action.duty_met(made.from)?))).collect();
        let all_move = self.start.processes_in_a_passage().into_iter().all(|p| met.contains(&(p, Duty::GoOn)));
        require(all_move, "the loop is not fair: a process outside the NCS never moves")?;
        let mut buffering = ProcessId::all(self.start.program.n()).filter(|&p| !self.start.buffer(p).0.is_empty());
        let all_flush = buffering.all(|p| met.contains(&(p, Duty::FlushOldest)));
        require(all_flush, "the loop is not fair: a buffered write is never flushed")
    }

    /// Returns the moves in which `p` runs its code, which leaves out flushes, signals and crashes.
    fn moves_of(&self, p: ProcessId) -> impl Iterator<Item = &TracedMove> {
        self.moves.iter().filter(move |made| made.process == p && made.action.runs_code())
    }

    /// Whether `p` moves in the loop, and every one of its moves starts in a section that satisfies `inside`.
    fn keeps(&self, p: ProcessId, inside: fn(Section) -> bool) -> bool {
        self.moves_of(p).next().is_some() && self.moves_of(p).all(|made| inside(made.from))
    }
}

/// Describes what a round from `start` to `end` adds to each group of counters. Returns `None` if the loop does not
/// close. Only `movers` have moved in the round.
///
/// A loop can close without reaching the very same state. Elements of private arrays may differ if they will be
/// overwritten before they are read. Counters may all grow by one amount, if the lock's text shows that to be harmless.
fn counter_increases(start: &World, end: &World, movers: &[ProcessId]) -> Option<Vec<String>> {
    if end.same_state(start, movers) {
        return Some(Vec::new());
    }
    let program = start.program;
    // The write that stands for the data of the CS has no cell, so it is identified by its value, which is a mode.
    let place_of = |write: &BufferedWrite<_>| write.cell().ok_or(write.value);
    let buffered_cells = |world: &World, p| Vec::from_iter(world.buffer(p).0.iter().map(place_of));
    let is_where_it_was =
        |p| start.pending(p).pc == end.pending(p).pc && buffered_cells(start, p) == buffered_cells(end, p);
    if !end.has_same_host_state(start) || !movers.iter().copied().all(is_where_it_was) {
        return None;
    }

    let symmetry = program.symmetry(false);
    let cells = (0..program.initial_values().len() as u32).map(CellId);
    let of_cells = cells.map(|cell| (symmetry.parts_of_cell(cell), start.value(cell), end.value(cell)));
    // Every process is included, because one that has not moved may hold a counter that the others have left behind.
    let of_processes = ProcessId::all(program.n()).flat_map(|p| slots_that_matter(&symmetry, start, end, p));
    let shifts = symmetry.shifts_between(of_cells.chain(of_processes))?;
    let increase = |Shift { group, amount }| match &symmetry.counters[group].names[..] {
        [] => format!("{amount} to a private counter"),
        names => format!("{amount} to {}", names.join(" and ")),
    };
    Some(shifts.into_iter().map(increase).collect())
}

/// Lists the live variables and buffered values of `p`: how symmetry acts on each, and its value at `start` and `end`.
fn slots_that_matter<'s>(
    symmetry: &'s Symmetry,
    start: &World,
    end: &World,
    p: ProcessId,
) -> Vec<(&'s [Part], Word, Word)> {
    let ((pending, before), (_, after)) = (start.local_state(p), end.local_state(p));
    let is_live = start.program.live_elements(p, symmetry).at(pending.pc, before);
    let slots = start.program.live_slots(pending).filter(|&slot| is_live(slot));
    let writes = start.buffer(p).0.iter().zip(&end.buffer(p).0);
    let buffered =
        writes.filter_map(|(before, after)| Some((symmetry.parts_of_cell(before.cell()?), before.value, after.value)));
    slots.map(|slot| (symmetry.parts_of_slot(pending.pc, slot), before[slot], after[slot])).chain(buffered).collect()
}
