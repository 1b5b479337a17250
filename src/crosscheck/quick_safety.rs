//! Tries briefly to prove that no run of the simulator can find a lock broken.

use super::proof_by_views::{Effort, most_memory};
use crate::program::Setup;
use crate::prove::{Goal, ViewLimits, ViewProver};
use crate::spec::Property;
use std::cell::Cell;

/// Returns the least N from which views prove that the lock never faults, has mutual exclusion and deadlock freedom,
/// and is FCFS if it claims to be. Returns `None` if one of those proofs fails or needs more than the quick effort.
pub fn least_n_proved_unbroken(setup: &Setup) -> Option<u32> {
    let polls = Cell::new(0);
    let should_stop = &|| polls.replace(polls.get() + 1) >= Effort::Quick.most_polls();
    let prover = ViewProver::new(setup, ViewLimits { max_memory: most_memory(), should_stop }).ok()?;
    let fcfs = setup.definition.claims().contains(&Property::Fcfs).then_some(Property::Fcfs);
    [Property::MutualExclusion, Property::DeadlockFreedom].into_iter().chain(fcfs).try_fold(1, |least_n, property| {
        polls.set(0);
        Some(prover.prove(Goal::Property(property)).ok()?.least_n.max(least_n))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{builtin, compile};

    #[test]
    fn only_a_lock_that_no_run_can_break_is_proved() {
        let is_proved = |name| least_n_proved_unbroken(&builtin(name, 2)).is_some();
        assert_eq!(["mcs", "tas", "check-then-set", "mcs-late-flag"].map(is_proved), [true, true, false, false]);

        let unfair = "lock t\nclaims fcfs\nshared L := false\nshared X := 0
            entry { doorway { X := 1 }; await not test_and_set(L) }\nexit { L := false }";
        let faulty =
            "lock t\nshared L := false\nentry { await not test_and_set(L); assert p < 9 }\nexit { L := false }";
        assert_eq!([unfair, faulty].map(|source| least_n_proved_unbroken(&compile(source, 2))), [None, None]);
    }
}
