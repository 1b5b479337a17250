//! Tracks the state of each rival during a run of a script: yet to arrive, free to move, blocked or gone.

use crate::vocabulary::ProcessId;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, VecDeque};

/// A rival's position in the order of arrival.
type Rank = u64;

#[derive(Default)]
pub struct RivalStates {
    /// The rivals that are yet to arrive.
    expected: FxHashSet<ProcessId>,
    /// The expected rivals in order. The queue may still hold a rival that has arrived out of turn.
    queue: VecDeque<ProcessId>,
    /// The rank of each rival that is in a passage. `arrived` is the inverse of this map.
    ranks: FxHashMap<ProcessId, Rank>,
    arrived: BTreeMap<Rank, ProcessId>,
    /// The rivals in a passage that are not known to be blocked.
    awake: BTreeMap<Rank, ProcessId>,
    next_rank: Rank,
    /// The rank at which `next_awake` continues its round.
    turn: Rank,
}

impl RivalStates {
    pub fn new(members: impl Iterator<Item = ProcessId>) -> RivalStates {
        let queue: VecDeque<_> = members.collect();
        RivalStates { expected: queue.iter().copied().collect(), queue, ..RivalStates::default() }
    }

    pub fn is_expected(&self, p: ProcessId) -> bool {
        self.expected.contains(&p)
    }

    pub fn has_arrived(&self, p: ProcessId) -> bool {
        self.ranks.contains_key(&p)
    }

    pub fn is_awake(&self, p: ProcessId) -> bool {
        self.ranks.get(&p).is_some_and(|rank| self.awake.contains_key(rank))
    }

    /// Lists the next `count` rivals that are yet to arrive.
    pub fn newcomers(&mut self, count: usize) -> Vec<ProcessId> {
        while self.queue.front().is_some_and(|&p| !self.is_expected(p)) {
            self.queue.pop_front();
        }
        self.queue.iter().copied().filter(|&p| self.is_expected(p)).take(count).collect()
    }

    /// Lists the first `count` rivals that are in a passage, in order of arrival.
    pub fn earliest(&self, count: usize) -> Vec<ProcessId> {
        self.arrived.values().copied().take(count).collect()
    }

    pub fn arrive(&mut self, p: ProcessId) {
        if self.queue.front() == Some(&p) {
            self.queue.pop_front();
        }
        self.expected.remove(&p);
        self.ranks.insert(p, self.next_rank);
        self.arrived.insert(self.next_rank, p);
        self.awake.insert(self.next_rank, p);
        self.next_rank += 1;
    }

    /// Records that `p` has finished its passage. If it `returns`, it is the next to arrive, so a few rivals can
    /// alternate for ever.
    pub fn leave(&mut self, p: ProcessId, returns: bool) {
        let rank = self.ranks.remove(&p).expect("only a rival that has arrived moves");
        self.arrived.remove(&rank);
        self.awake.remove(&rank);
        if returns {
            self.expected.insert(p);
            self.queue.push_front(p);
        }
    }

    /// Records that `p`, which must be in a passage, is blocked.
    pub fn block(&mut self, p: ProcessId) {
        self.awake.remove(&self.ranks[&p]);
    }

    pub fn wake(&mut self, p: ProcessId) {
        if let Some(&rank) = self.ranks.get(&p) {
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
