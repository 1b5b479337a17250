//! Checks the properties of `docs/reference/model.md` on the unreduced graph. Where `verify` finds strongly connected
//! components, this code counts along paths, and finds fair cycles by a fixed point.

use super::graph::{Edge, Graph, INITIAL_STATE, StateNumber};
use crate::vocabulary::{Action, Mode, ProcessId, Section};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BinaryHeap;

/// A count that gets this far is taken to be unbounded. Were it finite, the comparison would fail.
const ENDLESS: u64 = 200;

/// How far a history has got towards one process overtaking another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Overtaking {
    NobodyWaits,
    /// The waiter has ended its doorway, and has not entered the CS.
    WaiterWaits,
    /// The waiter still waits, and the rival has left the NCS since the waiter's doorway.
    RivalArrived,
    /// The rival has entered the CS ahead of the waiter.
    Overtaken,
}

impl Overtaking {
    /// `conflicts` says whether the mover's passage conflicts with the waiter's.
    fn after(self, edge: &Edge, waiter: ProcessId, rival: ProcessId, conflicts: bool) -> Overtaking {
        if edge.flushed.is_some() {
            return self;
        }
        if edge.mover == waiter {
            return match (self, edge.to) {
                _ if edge.action == Action::Signal || edge.intent.is_signalled => Overtaking::NobodyWaits,
                (Overtaking::NobodyWaits, Section::Waiting) => Overtaking::WaiterWaits,
                (_, Section::Waiting) => self,
                _ => Overtaking::NobodyWaits,
            };
        }
        let arrives = self == Overtaking::WaiterWaits && edge.from == Section::Ncs && conflicts;
        if edge.mover != rival || !(arrives || self == Overtaking::RivalArrived) {
            return self;
        }
        match edge.to {
            Section::Cs => Overtaking::Overtaken,
            Section::Ncs => Overtaking::WaiterWaits,
            _ => Overtaking::RivalArrived,
        }
    }
}

/// Follows one passage of a process, whose writes may be flushed long after it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Watch {
    is_under_way: bool,
    /// A bit for each position in the buffer, which is set if the passage wrote what is there.
    writes: u32,
}

impl Watch {
    /// Follows an edge of the watched process. Also returns whether the edge belongs to the watched passage.
    fn after(self, edge: &Edge) -> (Watch, bool) {
        match edge.flushed {
            Some(position) => {
                let (older, newer) = (self.writes % (1 << position), self.writes >> (position + 1));
                (Watch { writes: older | newer << position, ..self }, self.writes >> position & 1 == 1)
            }
            None if self.is_under_way => {
                let writes = self.writes | u32::from(edge.adds_to_buffer) << edge.buffered;
                (Watch { is_under_way: edge.to != Section::Ncs && edge.action != Action::Crash, writes }, true)
            }
            None => (self, false),
        }
    }

    fn is_over(self) -> bool {
        !self.is_under_way && self.writes == 0
    }
}

fn stays_in_its_section(edge: &Edge) -> bool {
    !edge.from.differs_from(edge.to)
}

impl Graph {
    pub fn has_two_in_cs(&self) -> bool {
        let has_conflict = |state| {
            let inside = self.processes().filter(|&p| self.section(state, p) == Section::Cs);
            let modes: Vec<_> = inside.map(|p| self.mode(state, p)).collect();
            modes.windows(2).any(|pair| self.are_in_conflict(pair[0], pair[1]))
        };
        self.has_unflushed_data || self.states().any(has_conflict)
    }

    pub fn has_deadlock(&self) -> bool {
        self.has_fair_history(stays_in_its_section)
    }

    /// Returns whether some process can be locked out, in a passage in `mode` if one is given.
    pub fn has_lockout(&self, mode: Option<Mode>) -> bool {
        self.processes().any(|victim| {
            let keeps_victim_waiting = |edge: &Edge| {
                self.section(edge.target, victim).takes_steps()
                    && mode.is_none_or(|mode| self.mode(edge.target, victim) == mode)
                    && (edge.mover != victim || stays_in_its_section(edge))
            };
            self.has_fair_history(keeps_victim_waiting)
        })
    }

    pub fn has_overtaking(&self) -> bool {
        self.processes().any(|waiter| self.processes().any(|rival| rival != waiter && self.can_overtake(waiter, rival)))
    }

    /// The most steps that a process takes in `section` in one passage. `None` if its moves there are
    /// unbounded, even if all but a few are choices.
    pub fn most_steps_in(&self, section: Section) -> Option<u64> {
        self.most_in_a_passage(None, |edge| edge.from == section && edge.action.runs_code())?;
        self.most_in_a_passage(None, |edge| edge.from == section && edge.is_step)
    }

    /// Returns the most RMRs in one passage, or `None` if they are unbounded.
    pub fn most_rmrs(&self, mode: Option<Mode>) -> Option<u64> {
        self.most_in_a_passage(mode, |edge| edge.is_remote)
    }

    pub fn most_fences(&self) -> Option<u64> {
        self.most_in_a_passage(None, |edge| edge.is_fence)
    }

    /// Returns the most counted edges in one passage, in `mode` if one is given, or `None` if they are unbounded.
    pub(super) fn most_in_a_passage(&self, mode: Option<Mode>, counts: impl Fn(&Edge) -> bool) -> Option<u64> {
        let mut most = 0;
        for p in self.processes() {
            most = most.max(self.most_in_a_passage_of(p, mode, &counts)?);
        }
        Some(most)
    }

    /// Finds the greatest count in a passage of `p`, by raising each state's count up to a fixpoint or `ENDLESS`.
    fn most_in_a_passage_of(&self, p: ProcessId, mode: Option<Mode>, counts: impl Fn(&Edge) -> bool) -> Option<u64> {
        let begins =
            |edge: &&Edge| edge.mover == p && edge.begins_passage && mode.is_none_or(|mode| edge.intent.mode == mode);
        let start = |edge: &Edge| (0, edge.target, Watch { is_under_way: edge.to != Section::Ncs, writes: 0 });
        let mut reached: BinaryHeap<_> = self.edges.iter().flatten().filter(begins).map(start).collect();
        let mut highest = FxHashMap::default();
        while let Some((count, state, watch)) = reached.pop() {
            if count == ENDLESS {
                return None;
            }
            if highest.get(&(state, watch)) >= Some(&count) {
                continue;
            }
            highest.insert((state, watch), count);

            for edge in self.edges[state].iter().filter(|_| !watch.is_over()) {
                let (next, belongs) = if edge.mover == p { watch.after(edge) } else { (watch, false) };
                let next_count = count + u64::from(belongs && counts(edge));
                if highest.get(&(edge.target, next)) < Some(&next_count) {
                    reached.push((next_count, edge.target, next));
                }
            }
        }
        highest.into_values().max()
    }

    fn can_overtake(&self, waiter: ProcessId, rival: ProcessId) -> bool {
        let start = (INITIAL_STATE, Overtaking::NobodyWaits);
        let mut seen = FxHashSet::from_iter([start]);
        let mut unexplored = vec![start];
        while let Some((state, stage)) = unexplored.pop() {
            if stage == Overtaking::Overtaken {
                return true;
            }
            for edge in &self.edges[state] {
                let conflicts = self.are_in_conflict(self.mode(state, waiter), edge.intent.mode);
                let next = (edge.target, stage.after(edge, waiter, rival, conflicts));
                if seen.insert(next) {
                    unexplored.push(next);
                }
            }
        }
        false
    }

    /// Returns whether some fair history goes on for ever by allowed edges. The method repeatedly drops the states from
    /// which some process can never make a move that fairness requires, until no more can be dropped.
    fn has_fair_history(&self, is_allowed: impl Fn(&Edge) -> bool) -> bool {
        let incoming = self.incoming(is_allowed);
        let mut kept = vec![true; self.edges.len()];
        loop {
            let before = kept.clone();
            for p in self.processes() {
                // Fairness is met by any branch of an `either`, and by flushing the oldest buffered write.
                let moves = |source, edge: &Edge| {
                    (edge.mover == p && edge.action.runs_code()) || self.section(source, p) == Section::Ncs
                };
                let flushes = |source, edge: &Edge| {
                    (edge.mover == p && edge.flushed == Some(0)) || self.has_empty_buffer(source, p)
                };
                kept = self.states_that_reach(moves, &incoming, &kept);
                kept = self.states_that_reach(flushes, &incoming, &kept);
            }
            if kept == before {
                return kept.contains(&true);
            }
        }
    }

    /// Returns the allowed edges that lead to each state, each with its source.
    pub(super) fn incoming(&self, is_allowed: impl Fn(&Edge) -> bool) -> Vec<Vec<(StateNumber, &Edge)>> {
        let mut incoming = vec![Vec::new(); self.edges.len()];
        for source in self.states() {
            for edge in self.edges[source].iter().filter(|edge| is_allowed(edge)) {
                incoming[edge.target].push((source, edge));
            }
        }
        incoming
    }

    /// Marks the kept states that have a path through kept states to an edge for which `is_goal` holds.
    pub(super) fn states_that_reach(
        &self,
        is_goal: impl Fn(StateNumber, &Edge) -> bool,
        incoming: &[Vec<(StateNumber, &Edge)>],
        kept: &[bool],
    ) -> Vec<bool> {
        let mut unexplored = Vec::new();
        for target in self.states().filter(|&target| kept[target]) {
            for &(source, edge) in &incoming[target] {
                if is_goal(source, edge) {
                    unexplored.push(source);
                }
            }
        }

        let mut can_be_fair = vec![false; kept.len()];
        while let Some(state) = unexplored.pop() {
            if kept[state] && !can_be_fair[state] {
                can_be_fair[state] = true;
                unexplored.extend(incoming[state].iter().map(|&(source, _)| source));
            }
        }
        can_be_fair
    }
}
