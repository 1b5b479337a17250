//! Tries for a constant or a linear bound by views, on the machines that have no bound yet or a loose one.

use super::memory::default_max_memory;
use super::proof::{CheckedProof, CheckedProofs, Grounds, ProofStatus, ViewArgument};
use super::stall_proof::PerRmrArgument;
use crate::machine::Queueing;
use crate::prove::{Argument, Bound, Goal, NotProved, ViewLimits, ViewProof, prove_by_views};
use crate::vocabulary::CostMetric;
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::sync::Arc;

/// The most memory of one proof, in bytes. Several locks may be proved at the same time.
const MOST_MEMORY: u64 = 512 << 20;
/// A proof gives up at this many RMRs above the most that a history has paid. A constant bound is almost always reached
/// at a small N, and each further RMR that is counted makes a failing proof slower.
const MOST_EXCESS: u64 = 8;

/// How much work a proof by views may do on each machine. Unlike a time limit, it does not depend on the computer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// The work is about half a second's worth, which suits a sweep of many locks.
    Quick,
    /// The work is that of any other proof by views, which is a few seconds' worth.
    Full,
}

impl Effort {
    /// A proof by views polls once for every 50,000 moves and joined states.
    pub(super) fn most_polls(self) -> u32 {
        match self {
            Effort::Quick => 20,
            Effort::Full => 260,
        }
    }
}

pub(super) fn most_memory() -> u64 {
    default_max_memory().min(MOST_MEMORY)
}

impl CheckedProofs {
    /// Replaces each missing or loose bound by one from views, if that is lower. The quick searches must come first,
    /// since their histories show where there is nothing to gain.
    ///
    /// `effort_for` gives the limit on the work for each proof, if there is one.
    pub(super) fn try_views(&mut self, effort_for: impl Fn(&CheckedProof) -> Option<Effort>) {
        let mut attempts = FxHashMap::default();
        for position in 0..self.proofs.len() {
            let proof = &self.proofs[position];
            if !may_gain_from_views(proof) {
                continue;
            }
            let (goal, settings) = (goal_of(proof), &proof.machine.settings);
            let is_about_stalls = self.metric == CostMetric::Stalls;
            if is_about_stalls && settings.queue != Queueing::Variable {
                let reason = "the proof by views models only a machine that has a queue for each cell".to_owned();
                self.proofs[position].views_failure = Some(reason);
                continue;
            }
            let most_polls = effort_for(proof).map(Effort::most_polls);
            let key = (settings.rules(), is_about_stalls && settings.snooping);
            match attempts.entry(key).or_insert_with(|| self.attempt_views(goal, most_polls)).clone() {
                Some(Ok(by_views)) => self.adopt(position, by_views),
                Some(Err(NotProved(reason))) => self.proofs[position].views_failure = Some(reason),
                None => {}
            }
        }
    }

    /// Returns `None` if the deadline comes first.
    fn attempt_views(&mut self, goal: Goal, most_polls: Option<u32>) -> Option<Result<Arc<ViewProof>, NotProved>> {
        let (setup, deadline) = (self.setup.clone(), self.deadline);
        let result = self.in_time(move || {
            let max_memory = most_memory();
            let polls = Cell::new(0);
            let has_worked_enough = || most_polls.is_some_and(|most| polls.replace(polls.get() + 1) >= most);
            let limits = ViewLimits { max_memory, should_stop: &|| deadline.has_passed() || has_worked_enough() };
            prove_by_views(&setup, goal, limits)
        })?;
        if result.is_err() && deadline.has_passed() {
            self.ran_out_of_time = true;
            return None;
        }
        Some(result.map(Arc::new))
    }

    /// Searches the sizes that `by_views` does not cover, and takes the resulting bound if it is lower than the present
    /// one.
    fn adopt(&mut self, position: usize, by_views: Arc<ViewProof>) {
        let mut searched = Vec::from_iter(self.sizes.smallest().iter().copied().take_while(|&n| n < by_views.least_n));
        // A process that is alone never stalls.
        searched.retain(|&n| n > 1 || self.metric == CostMetric::Rmrs);
        let mut bound = by_views.bound();
        for &n in &searched {
            let Some(raised) = self.exhaust(position, n).and_then(|it| bound.raised_to(&Bound::of_number(it), n))
            else {
                let reason =
                    format!("they cover N from {} up, and a search gave no bound at N = {n}", by_views.least_n);
                self.proofs[position].views_failure = Some(reason);
                return;
            };
            bound = raised;
        }

        let proof = &mut self.proofs[position];
        let is_higher = |of_text: &Bound| {
            self.sizes.smallest().iter().any(|&n| of_text.at(n).is_none_or(|cost| Some(cost) > bound.at(n)))
        };
        if proof.dispute().is_none() && proof.bound().is_none_or(is_higher) {
            let of_text = Box::new(std::mem::replace(&mut proof.grounds, Grounds::OutOfTime));
            proof.set_grounds(Grounds::Views(ViewArgument { bound, proof: by_views, searched, of_text }));
        }
    }
}

fn goal_of(proof: &CheckedProof) -> Goal {
    let mut costs = proof.histories.values().filter_map(|history| history.cost);
    let (rules, limit_above) = (proof.machine.rules(), |cost| cost + MOST_EXCESS + 1);
    if proof.metric == CostMetric::Stalls {
        // The views count the stalls as at N = 2, so the history of the least N is the one to compare with.
        return Goal::Stalls { rules, snooping: proof.machine.settings.snooping, below: costs.next().map(limit_above) };
    }
    let below = [proof.bound().and_then(Bound::as_number), costs.max().map(limit_above)].into_iter().flatten().min();
    if proof.bound().is_some() { Goal::Cost { rules, below } } else { Goal::LinearCost { rules, below } }
}

/// Whether the histories that were found leave room for a bound that is lower than the present bound, if any.
fn may_gain_from_views(proof: &CheckedProof) -> bool {
    match &proof.grounds {
        // A formula that is tight only at the smaller of the searched sizes may still grow faster than the cost.
        Grounds::Text(Argument { bound, .. }) | Grounds::PerRmr(PerRmrArgument { bound, .. }) => !proof
            .tight_histories()
            .any(|tight| bound.as_number().is_some() || proof.histories.keys().next_back() == Some(&tight.n())),
        Grounds::Obstructed(_) | Grounds::TooLarge => proof.status() == ProofStatus::Undecided,
        Grounds::Views(_) | Grounds::Exhaustion(..) | Grounds::OutOfTime | Grounds::Withdrawn(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crosscheck::Deadline;
    use crate::program::Setup;
    use crate::testing::{builtin, compile, machine};

    fn after_quick_searches(setup: &Setup, on: &str) -> CheckedProofs {
        let mut checked = CheckedProofs::from_text(setup, &[machine(on)], Deadline::NONE).unwrap();
        checked.search_quickly();
        checked
    }

    fn claiming(rmrs: u64) -> Arc<ViewProof> {
        Arc::new(ViewProof { least_n: 2, constant: rmrs, ..ViewProof::default() })
    }

    #[test]
    fn views_are_tried_only_where_no_history_rules_out_a_gain() {
        for (lock, on, is_tried) in [
            ("mcs", "cc", true),
            ("hemlock", "cc", true),
            ("mcs", "dsm", false),
            ("clh", "dsm", false),
            ("yang-anderson", "dsm", false),
        ] {
            let checked = after_quick_searches(&builtin(lock, 2), on);
            assert_eq!(may_gain_from_views(&checked.proofs[0]), is_tried, "{lock} on {on}");
        }
    }

    #[test]
    fn a_size_below_the_views_raises_the_bound_to_its_worst_case() {
        let mut checked = CheckedProofs::from_text(&builtin("clh", 2), &[machine("cc")], Deadline::NONE).unwrap();
        checked.adopt(0, claiming(2));
        assert!(matches!(checked.proofs[0].grounds, Grounds::Views(_)));
        assert_eq!(checked.proofs[0].bound(), Some(&Bound::of_number(4)));
    }

    #[test]
    fn a_size_below_the_views_that_pays_for_ever_leaves_no_bound() {
        let lock = "lock alone\nshared Held := N == 1\nentry { await not test_and_set(Held) }\nexit { }";
        let mut checked = CheckedProofs::from_text(&compile(lock, 2), &[machine("cc")], Deadline::NONE).unwrap();
        checked.adopt(0, claiming(2));
        assert_eq!(checked.proofs[0].bound(), None);
    }

    #[test]
    fn a_bound_from_views_is_held_against_the_histories_that_were_found_before_it() {
        let mut checked = after_quick_searches(&builtin("mcs", 2), "cc");
        checked.adopt(0, claiming(9));
        assert!(checked.disputes()[0].contains("at most 9 on cc, but at N = 2 a passage pays 10"));
    }
}
