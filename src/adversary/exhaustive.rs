//! Runs `verify` itself at a small N, so that the adversary is not below it wherever it finishes quickly.
//!
//! The adversary's other searches choose their participants and their first state, and so cannot use symmetry. Every
//! budget here counts states or bytes, so the result does not depend on the speed of the machine.

use crate::history::History;
use crate::machine::Machine;
use crate::program::Program;
use crate::spec::Property;
use crate::verify::{Limit, Passages, Progress, Query, Topic, Verification, Watcher, verify};
use std::sync::atomic::{AtomicBool, Ordering};

/// The most states that a search may store, for N = 1 to 5. A state takes longer to handle the more processes it has.
const MOST_STATES: [u64; 5] = [1_000_000, 4_000_000, 1_000_000, 700_000, 500_000];
const MOST_BYTES: u64 = 512 << 20;
const MOST_PASSAGES: u64 = 6;
/// The number of states is taken to grow by at least this factor from one passage each to two, or to any number.
const LEAST_GROWTH: u64 = 4;

/// Returns the worst history of each search that finishes, and any history that breaks the lock.
pub fn worst_histories(program: &Program, machine: &Machine) -> Vec<History> {
    let Some(&most_states) = MOST_STATES.get(program.n() as usize - 1) else { return Vec::new() };
    let mut searches = Searches { program, machine, most_states, histories: Vec::new() };
    searches.run_with_ever_more_passages();
    searches.histories
}

struct Searches<'a> {
    program: &'a Program,
    machine: &'a Machine,
    most_states: u64,
    histories: Vec<History>,
}

impl Searches<'_> {
    /// Stops at the first bound on passages that is too large, or that the earlier searches show to be too large.
    fn run_with_ever_more_passages(&mut self) -> Option<()> {
        let mut states = self.run(Passages::AtMost(1))?;
        let mut expected = states * LEAST_GROWTH;
        if expected <= self.most_states && !self.has_a_growing_variable() && self.run(Passages::Unlimited).is_some() {
            return Some(());
        }
        for passages in 2..=MOST_PASSAGES {
            if expected > self.most_states {
                break;
            }
            let earlier = std::mem::replace(&mut states, self.run(Passages::AtMost(passages))?);
            // Each further passage multiplies the states by less than the one before it did.
            expected = states * (states / earlier.max(1)).isqrt().max(1);
        }
        Some(())
    }

    /// Says whether some variable grows for ever. `verify` finds that out by a random walk, so this search may store no
    /// states.
    fn has_a_growing_variable(&self) -> bool {
        self.verify(Passages::Automatic, 0).growth.is_some()
    }

    /// Makes one search, and returns its number of states, or `None` if no search with more passages is worth making.
    fn run(&mut self, passages: Passages) -> Option<u64> {
        let result = self.verify(passages, self.most_states);
        for topic in [Topic::Fault, Topic::Property(Property::MutualExclusion), Topic::WorstCase(0)] {
            self.histories.extend(result.answer(topic).evidence().map(|evidence| evidence.history.clone()));
        }
        result.answer(Topic::WorstCase(0)).count().map(|_| result.states)
    }

    fn verify(&self, passages: Passages, most_states: u64) -> Verification {
        let mut query = Query::new(vec![self.machine.clone()], &[Topic::WorstCase(0)]);
        if self.program.definition.claims().contains(&Property::MutualExclusion) {
            query.topics.insert(Topic::Property(Property::MutualExclusion));
        }
        let query = Query { passages, max_memory: Some(MOST_BYTES), ..query };
        verify(self.program, &query, &StateLimit { most_states, is_exceeded: AtomicBool::new(false) })
    }
}

/// Ends a search that has stored too many states.
struct StateLimit {
    most_states: u64,
    is_exceeded: AtomicBool,
}

impl Watcher for StateLimit {
    fn hear(&self, progress: Progress) {
        if matches!(progress, Progress::Searching { states, .. } if states > self.most_states) {
            self.is_exceeded.store(true, Ordering::Relaxed);
        }
    }

    fn alarm(&self) -> Option<Limit> {
        self.is_exceeded.load(Ordering::Relaxed).then_some(Limit::Interrupt)
    }
}
