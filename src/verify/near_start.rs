//! Looks for violations among the first states of a search with unlimited passages, when that search may never end.
//!
//! A loop in part of the state graph is a loop in the whole of it. So this search can refute a property, such as deadlock
//! freedom, though it can prove none.

use super::explore::search::Goal;
use super::reduction::Equivalence;
use super::{Passages, Request, Verdict, Verification, Watcher, goal_of, verify_with};
use crate::program::Program;
use crate::spec::Property;
use std::collections::BTreeMap;
use std::sync::OnceLock;

const STATES_PER_PROCESS: u64 = 5_000;

/// The search runs at most once, and only when its result is first needed.
pub struct NearStart<'a> {
    program: &'a Program,
    request: &'a Request,
    equivalence: Option<&'a Equivalence>,
    watcher: &'a dyn Watcher,
    result: OnceLock<Option<Verification>>,
}

impl<'a> NearStart<'a> {
    pub fn new(
        program: &'a Program,
        request: &'a Request,
        equivalence: Option<&'a Equivalence>,
        watcher: &'a dyn Watcher,
    ) -> NearStart<'a> {
        NearStart { program, request, equivalence, watcher, result: OnceLock::new() }
    }

    /// Whether it finds a deadlock, a violation of a claim, or violations of all that was asked.
    pub fn settles_the_lock(&self) -> bool {
        let Some(found) = self.result() else { return false };
        let is_violated = |verdict: Option<&Verdict>| verdict.and_then(Verdict::evidence).is_some();
        let mut properties = self.program.claims().into_iter().chain([Property::DeadlockFreedom]);
        let asks_no_cost = self.request.machines.is_empty() && self.request.amortized_on.is_empty();
        properties.any(|property| is_violated(found.properties.get(&property)))
            || self.program.definition.claimed_modes().iter().any(|mode| is_violated(found.lockout_by_mode.get(mode)))
            || (asks_no_cost && found.is_all_decided())
    }

    /// `bounded` is the result of a search with few passages, which may have been too few for these violations.
    pub fn add_violations_to(&self, bounded: &mut Verification) {
        if let Some(found) = self.result() {
            copy_violations(&found.properties, &mut bounded.properties);
            copy_violations(&found.lockout_by_mode, &mut bounded.lockout_by_mode);
        }
    }

    fn result(&self) -> Option<&Verification> {
        self.result.get_or_init(|| self.search()).as_ref()
    }

    /// Returns `None` if no property that was asked for needs the state graph.
    fn search(&self) -> Option<Verification> {
        let request = Request {
            // Invariants have a search of their own, which goes further since it needs no graph.
            properties: &self.request.properties - &[Property::Invariant].into(),
            lockout_modes: self.request.lockout_modes.clone(),
            passages: Passages::Unlimited,
            max_memory: self.request.max_memory / 2,
            reduces: self.request.reduces,
            ..Request::default()
        };
        let max_states = STATES_PER_PROCESS * u64::from(self.program.n());
        let goal = Goal { max_states, ..goal_of(self.program, &request) };
        goal.keeps_states.then(|| verify_with(self.program, &request, goal, self.equivalence, self.watcher).ok())?
    }
}

/// A violation that `to` already has is kept.
fn copy_violations<Key: Ord>(from: &BTreeMap<Key, Verdict>, to: &mut BTreeMap<Key, Verdict>) {
    for (key, verdict) in to.iter_mut().filter(|(_, verdict)| verdict.evidence().is_none()) {
        if let Some(violated @ Verdict::Violated(_)) = from.get(key) {
            *verdict = violated.clone();
        }
    }
}
