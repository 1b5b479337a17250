//! Holds the work that the runs of one lock share, on one machine and under one memory model.

use crate::adversary::{ProvedRmrs, StallMemos};
use crate::crosscheck::{CheckedProofs, Effort};
use crate::machine::Machine;
use crate::memo::Memo;
use crate::program::Program;
use crate::spec::Disruptions;
use std::sync::Arc;

/// Each result here depends only on the inputs of the run that asks for it. So a run gives the same row whether or not
/// another run has done the work before.
#[derive(Default)]
pub struct SharedWork {
    proofs_of_rmrs: Memo<Disruptions, Option<CheckedProofs>>,
    proofs_of_stalls: Memo<Disruptions, Option<CheckedProofs>>,
    pub stall_memos: StallMemos,
}

impl SharedWork {
    /// Returns the bound at which the adversary may stop, if a quick proof gives one.
    pub fn proved_rmrs(&self, program: &Program, machine: &Machine) -> Option<ProvedRmrs> {
        let checked = self.proofs_of_rmrs(program, machine);
        let proof = Option::as_ref(&checked)?.proofs.first()?;
        let examples = proof.tight_histories().filter(|tight| tight.n() <= program.n());
        Some(ProvedRmrs {
            most: proof.bound()?.at(program.n())?,
            examples: examples.map(|tight| tight.witness.evidence.history.stem.clone()).collect(),
        })
    }

    /// Returns the most stalls that a passage can incur, if a quick proof gives a bound.
    pub fn proved_stalls(&self, program: &Program, machine: &Machine) -> Option<u64> {
        let checked = self.proofs_of_stalls.get(program.disruptions, |_| {
            let of_rmrs = self.proofs_of_rmrs(program, machine);
            Option::as_ref(&of_rmrs)?.stalls_on(std::slice::from_ref(machine), Effort::Quick).ok()
        });
        Option::as_ref(&checked)?.proofs.first()?.bound()?.at(program.n())
    }

    /// No proof is tried with store buffers or crashes. None is kept for a lock that its searches find broken, so that
    /// the adversary goes on to report that.
    fn proofs_of_rmrs(&self, program: &Program, machine: &Machine) -> Arc<Option<CheckedProofs>> {
        self.proofs_of_rmrs.get(program.disruptions, |disruptions| {
            if program.consistency.has_buffers() || disruptions.has_crashes() {
                return None;
            }
            CheckedProofs::quickly(&program.setup, machine).ok().filter(|checked| checked.broken_at.is_none())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::adversary::{attack, attack_up_to};
    use crate::sim::{Ending, replay};
    use crate::testing::generated::{Options, Size, any_lock};
    use crate::testing::{any_machine, builtin, compile, machine, tally_cases};

    #[test]
    fn the_bound_is_that_of_the_size_and_there_is_none_for_a_broken_lock() {
        let (shared, cc) = (SharedWork::default(), machine("cc"));
        let most_at = |n| shared.proved_rmrs(&builtin("ticket", n), &cc).map(|proved| proved.most);
        assert_eq!([8, 100].map(most_at), [Some(10), Some(102)]);
        let broken = compile("lock t\nshared X := 0\nentry { X := 1 }\nexit { }", 8);
        assert!(SharedWork::default().proved_rmrs(&broken, &cc).is_none());
    }

    #[test]
    #[ignore = "slow: `.ci/run` runs it"]
    fn stopping_at_the_bound_changes_no_figure_of_a_generated_lock() {
        let tally = tally_cases(60, (any_lock(Options::of_size(Size::TINY)), any_machine()), |(lock, machine)| {
            let program = compile(&lock.source, 6);
            let Some(proved) = SharedWork::default().proved_rmrs(&program, &machine) else { return vec![false] };
            let (most, whole) = (proved.most, attack(&program, &machine, 1, Some(2000)).outcome);
            let stopped = attack_up_to(Some(proved), &program, &machine, 1, Some(2000));
            let found = stopped.outcome.statistics.rmrs.max;
            if whole.ending == Ending::Completed && stopped.outcome.ending == Ending::Completed {
                assert!((whole.statistics.rmrs.max..=most).contains(&found), "{found} of {most}");
                replay(&program, &machine, &stopped.evidence.unwrap()).verdict.unwrap();
            }
            vec![found == most]
        });
        tally.assert_at_least(true, 3.0);
    }
}
