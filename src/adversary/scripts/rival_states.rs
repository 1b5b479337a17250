//! Tracks the state of each rival during a run of a script: yet to arrive, free to move, blocked or gone.

use crate::vocabulary::ProcessId;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, VecDeque};

/// A rival's position in the order of arrival.
type Rank = u64;

#[derive(Clone, Copy, PartialEq)]
enum RivalState {
    Expected,
    Arrived(Rank),
    Gone,
}

pub struct RivalStates {
    /// The rivals that are yet to arrive, in order. The queue may still hold a rival that has arrived out of turn.
    expected: VecDeque<ProcessId>,
    states: FxHashMap<ProcessId, RivalState>,
    /// The rivals that are in a passage.
    arrived: BTreeMap<Rank, ProcessId>,
    /// The rivals in a passage that are not known to be blocked.
    awake: BTreeMap<Rank, ProcessId>,
    next_rank: Rank,
    /// The rank at which `next_awake` continues its round.
    turn: Rank,
}

impl RivalStates {
    pub fn new(members: impl Iterator<Item = ProcessId>) -> RivalStates {
        let expected: VecDeque<_> = members.collect();
        let states = expected.iter().map(|&p| (p, RivalState::Expected)).collect();
        RivalStates { expected, states, arrived: BTreeMap::new(), awake: BTreeMap::new(), next_rank: 0, turn: 0 }
    }

    pub fn is_expected(&self, p: ProcessId) -> bool {
        self.states.get(&p) == Some(&RivalState::Expected)
    }

    pub fn has_arrived(&self, p: ProcessId) -> bool {
        self.rank(p).is_some()
    }

    pub fn is_awake(&self, p: ProcessId) -> bool {
        self.rank(p).is_some_and(|rank| self.awake.contains_key(&rank))
    }

    fn rank(&self, p: ProcessId) -> Option<Rank> {
        match self.states.get(&p) {
            Some(&RivalState::Arrived(rank)) => Some(rank),
            _ => None,
        }
    }

    /// Lists the next `count` rivals that are yet to arrive.
    pub fn newcomers(&mut self, count: usize) -> Vec<ProcessId> {
        while self.expected.front().is_some_and(|&p| !self.is_expected(p)) {
            self.expected.pop_front();
        }
        self.expected.iter().copied().filter(|&p| self.is_expected(p)).take(count).collect()
    }

    /// Lists the first `count` rivals that are in a passage, in order of arrival.
    pub fn earliest(&self, count: usize) -> Vec<ProcessId> {
        self.arrived.values().copied().take(count).collect()
    }

    pub fn arrive(&mut self, p: ProcessId) {
        if self.expected.front() == Some(&p) {
            self.expected.pop_front();
        }
        self.states.insert(p, RivalState::Arrived(self.next_rank));
        self.arrived.insert(self.next_rank, p);
        self.awake.insert(self.next_rank, p);
        self.next_rank += 1;
    }

    /// Records that `p` has finished its passage. If it `returns`, it is the next to arrive, so a few rivals can
    /// alternate for ever.
    pub fn leave(&mut self, p: ProcessId, returns: bool) {
        if let Some(rank) = self.rank(p) {
            self.arrived.remove(&rank);
            self.awake.remove(&rank);
        }
        if returns {
            self.expected.push_front(p);
        }
        self.states.insert(p, if returns { RivalState::Expected } else { RivalState::Gone });
    }

    pub fn block(&mut self, p: ProcessId) {
        if let Some(rank) = self.rank(p) {
            self.awake.remove(&rank);
        }
    }

    pub fn wake(&mut self, p: ProcessId) {
        if let Some(rank) = self.rank(p) {
            self.awake.insert(rank, p);
        }
    }

    pub fn wake_all(&mut self) {
        self.awake.clone_from(&self.arrived);
    }

    /// Returns the next rival that is not blocked, going round in order of arrival.
    pub fn next_awake(&mut self) -> Option<ProcessId> {
        let (&rank, &p) = self.awake.range(self.turn..).next().or(self.awake.first_key_value())?;
        self.turn = rank + 1;
        Some(p)
    }
}
