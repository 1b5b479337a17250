//! Holds the work that the runs of one lock share, on one machine and under one memory model.

use crate::adversary::{ProvedRmrs, StallMemos};
use crate::crosscheck::{CheckedProofs, Effort, least_n_proved_unbroken};
use crate::machine::Machine;
use crate::memo::Memo;
use crate::program::Program;
use crate::spec::Disruptions;
use std::sync::Arc;

/// Each result here depends only on the inputs of the run that asks for it. So a run gives the same row whether or not
/// another run has done the work before.
#[derive(Default)]
pub struct SharedWork {
    /// The least N from which the lock is proved not to break. No machine affects that, so all machines share it.
    unbroken_from: Arc<Memo<Disruptions, Option<u32>>>,
    proofs_of_rmrs: Memo<Disruptions, Option<CheckedProofs>>,
    proofs_of_stalls: Memo<Disruptions, Option<CheckedProofs>>,
    pub stall_memos: StallMemos,
}

impl SharedWork {
    pub fn for_another_machine(&self) -> SharedWork {
        SharedWork { unbroken_from: self.unbroken_from.clone(), ..SharedWork::default() }
    }

    /// Returns the bound at which the adversary may stop, if quick proofs give one that some history is known to pay.
    pub fn proved_rmrs(&self, program: &Program, machine: &Machine) -> Option<ProvedRmrs> {
        let checked = self.proofs_of_rmrs(program, machine);
        let proof = Option::as_ref(&checked)?.proofs.first()?;
        let most = proof.bound()?.at(program.n())?;
        let tight = proof.tight_histories().filter(|tight| tight.n() <= program.n());
        let examples = Vec::from_iter(tight.map(|tight| tight.witness.evidence.history.stem.clone()));
        (!examples.is_empty() && self.is_unbroken(program)).then_some(ProvedRmrs { most, examples })
    }

    /// Returns the most stalls that a passage can incur, if quick proofs give a bound.
    pub fn proved_stalls(&self, program: &Program, machine: &Machine) -> Option<u64> {
        if !self.is_unbroken(program) {
            return None;
        }
        let checked = self.proofs_of_stalls.get(program.disruptions, |_| {
            let of_rmrs = self.proofs_of_rmrs(program, machine);
            Option::as_ref(&of_rmrs)?.stalls_on(std::slice::from_ref(machine), Effort::Quick).ok()
        });
        Option::as_ref(&checked)?.proofs.first()?.bound()?.at(program.n())
    }

    /// Whether no history can break the lock. Only then may an adversary skip work, as it also reports broken locks.
    fn is_unbroken(&self, program: &Program) -> bool {
        let least_n = self.unbroken_from.get(program.disruptions, |_| least_n_proved_unbroken(&program.setup));
        least_n.is_some_and(|least_n| program.n() >= least_n)
    }

    /// No proof is tried with store buffers or crashes, since views do not model them.
    fn proofs_of_rmrs(&self, program: &Program, machine: &Machine) -> Arc<Option<CheckedProofs>> {
        self.proofs_of_rmrs.get(program.disruptions, |disruptions| {
            let is_modelled = !program.consistency.has_buffers() && !disruptions.has_crashes();
            is_modelled.then(|| CheckedProofs::quickly(&program.setup, machine).ok())?
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::adversary::{StallAids, attack, attack_stalls_with, attack_up_to};
    use crate::sim::schedulers::SchedulerKind::{Burst, Lockstep, Random};
    use crate::sim::{RunSettings, replay, simulate};
    use crate::testing::{builtin, compile, machine};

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
    fn stopping_at_the_bound_changes_no_figure() {
        for (name, on) in [("mqfs", "dsm"), ("mcs", "cc"), ("clh", "cc-write-back"), ("craig", "cc"), ("ticket", "cc")]
        {
            let (program, machine) = (builtin(name, 12), machine(on));
            let proved = SharedWork::default().proved_rmrs(&program, &machine).expect(name);
            let (stopped, whole) =
                (attack_up_to(Some(proved), &program, &machine, 1, None), attack(&program, &machine, 1, None));
            assert_eq!(stopped.outcome.statistics.rmrs.max, whole.outcome.statistics.rmrs.max, "{name}");
            assert_eq!(stopped.outcome.ending, whole.outcome.ending, "{name}");
            replay(&program, &machine, &stopped.evidence.unwrap()).verdict.unwrap();
        }
    }

    #[test]
    #[ignore = "slow: `.ci/run` runs it"]
    fn the_stall_adversary_is_not_below_a_run_that_it_leaves_unfinished() {
        for (name, on) in [("ticket", "cc"), ("anderson", "dsm"), ("clh", "dsm")] {
            let (program, machine, shared) = (builtin(name, 160), machine(on), SharedWork::default());
            let aids = StallAids { memos: &shared.stall_memos, prove: &|| shared.proved_stalls(&program, &machine) };
            assert!((aids.prove)().is_some(), "{name}");
            let found = attack_stalls_with(aids, &program, &machine, &RunSettings::new(Random, 1));
            for scheduler in [Burst, Lockstep, Random] {
                let run = simulate(&program, &machine, &RunSettings::usual(scheduler, 160), &mut |_| {});
                assert!(found.outcome.statistics.stalls.max >= run.statistics.stalls.max, "{name} under {scheduler:?}");
            }
        }
    }
}
