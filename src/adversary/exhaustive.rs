//! Runs `verify` itself at a small N, so that the adversary is not below it wherever it finishes quickly.
//!
//! The adversary's other searches choose their participants and their first state, and so cannot use symmetry. Every
//! budget here counts states or bytes, so the result does not depend on the speed of the machine.

use super::evaluation::trial::Task;
use crate::history::History;
use crate::program::Setup;
use crate::prove::{AllowedSizes, Attempt, prove};
use crate::spec::Property;
use crate::verify::{Limit, Passages, Progress, Query, Topic, Verification, Watcher, verify};
use std::sync::atomic::{AtomicBool, Ordering};

/// The most states that a search may store, for N = 1 to 5. A state takes longer to handle the more processes it has.
const MOST_STATES: [u64; 5] = [1_000_000, 4_000_000, 1_000_000, 700_000, 500_000];
const MOST_BYTES: u64 = 512 << 20;
/// The same budgets for stalls, for N = 1 to 4. That analysis multiplies the states by those of every cache and queue,
/// so it is mostly the bytes that end it.
const MOST_FOR_STALLS: [(u64, u64); 4] =
    [(1_000_000, MOST_BYTES), (1_000_000, MOST_BYTES), (1_000_000, MOST_BYTES), (30_000, 32 << 20)];
const MOST_PASSAGES: u64 = 6;
/// The number of states is taken to grow by at least this factor from one passage each to two, or to any number.
const LEAST_GROWTH: u64 = 4;

/// Asks `prove` for the most RMRs that a passage can pay at this N, which is `u64::MAX` if it finds no bound. The
/// second result says whether the bound is the same for every N.
pub fn proved_bound(Task { program, machine, .. }: Task) -> (u64, bool) {
    let Setup { definition, settings, .. } = &program.setup;
    let sizes = AllowedSizes::of(definition, settings);
    match sizes.and_then(|sizes| prove(definition, settings, &sizes, &[machine.rules()])).as_deref() {
        Ok([Attempt::Proved(proof)]) => {
            (proof.bound.at(program.n()).unwrap_or(u64::MAX), proof.bound.as_number().is_some())
        }
        _ => (u64::MAX, false),
    }
}

/// Returns the worst history for `cost` of each search that finishes, and any history that breaks the lock. It stops at
/// the first bound on passages that is too large, or that the earlier searches show to be too large.
pub fn worst_histories(task: Task, cost: Topic) -> Vec<History> {
    let mut histories = Vec::new();
    let Some((most_states, most_bytes)) = states_and_bytes(task.program.n(), cost) else { return histories };
    // A search returns its number of states, or `None` if no search with more passages is worth making.
    let mut search = |passages| {
        let result = verify_within(task, cost, passages, most_states, most_bytes);
        for topic in [Topic::Fault, Topic::Property(Property::MutualExclusion), cost] {
            histories.extend(result.answer(topic).evidence().map(|evidence| evidence.history.clone()));
        }
        result.answer(cost).count().map(|_| result.states)
    };
    // `verify` finds a variable that grows for ever by a random walk, so this search need store no states.
    let has_a_growing_variable = || verify_within(task, cost, Passages::Automatic, 0, most_bytes).growth.is_some();

    let Some(mut states) = search(Passages::AtMost(1)) else { return histories };
    let mut expected = states * LEAST_GROWTH;
    if expected <= most_states && !has_a_growing_variable() && search(Passages::Unlimited).is_some() {
        return histories;
    }
    for passages in 2..=MOST_PASSAGES {
        if expected > most_states {
            break;
        }
        let Some(more_states) = search(Passages::AtMost(passages)) else { break };
        // Each further passage multiplies the states by less than the one before it did.
        expected = more_states * (more_states / states.max(1)).isqrt().max(1);
        states = more_states;
    }
    histories
}

/// Returns the budget of one search, or `None` if no search is made at this N.
fn states_and_bytes(n: u32, cost: Topic) -> Option<(u64, u64)> {
    match cost {
        Topic::Stalls(_) => MOST_FOR_STALLS.get(n as usize - 1).copied(),
        _ => MOST_STATES.get(n as usize - 1).map(|&states| (states, MOST_BYTES)),
    }
}

fn verify_within(task: Task, cost: Topic, passages: Passages, most_states: u64, most_bytes: u64) -> Verification {
    let Task { program, machine, .. } = task;
    let mut query = Query::new(vec![machine.clone()], &[cost]);
    if program.definition.claims().contains(&Property::MutualExclusion) {
        query.topics.insert(Topic::Property(Property::MutualExclusion));
    }
    let query = Query { passages, max_memory: Some(most_bytes), ..query };
    verify(program, &query, &StateLimit { most_states, is_exceeded: AtomicBool::new(false) })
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
