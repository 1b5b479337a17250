//! Bounds the stalls of a passage, starting from the bounds on its RMRs, and compares each bound with real histories.
//!
//! An access stalls at most once for each other process, so N - 1 times a bound on RMRs is a bound on stalls. A search
//! of every size, or a proof by views, may then give a lower one. `docs/internals/bounds.md` has the arguments.

use super::proof::{CheckedProof, CheckedProofs, Grounds, ProofStatus, worst_history};
use super::proof_by_views::Effort;
use super::quick_search::computes_too_much_to_exhaust;
use crate::input::InputError;
use crate::machine::{Machine, NumaNodes};
use crate::prove::{Bound, ProofLine};
use crate::verify::Passages;
use crate::vocabulary::CostMetric;

/// The searches that are made at each N, in order, until one is too large.
const PASSAGES: [Passages; 3] = [Passages::AtMost(1), Passages::AtMost(2), Passages::Unlimited];
/// The memory of one such search. It is fixed, so that the result does not depend on the computer.
const MEMORY_OF_A_SEARCH: u64 = 8 << 20;

/// A bound on stalls that charges N - 1 for each RMR.
#[derive(Clone)]
pub struct PerRmrArgument {
    pub bound: Bound,
    /// The lines of the path with the most RMRs, each with its stalls.
    pub lines: Vec<ProofLine>,
    /// The grounds of the bound on RMRs, which holds with private caches.
    pub of_rmrs: Box<Grounds>,
}

impl CheckedProofs {
    /// Tries for a bound on the stalls on each of `machines`, by the deadline of these proofs, which must be of RMRs.
    /// Each of them is reused for the machines that have its cost rules.
    pub fn stalls_on(&self, machines: &[Machine], effort: Effort) -> Result<CheckedProofs, InputError> {
        let mut stalls = self.per_rmr_on(machines)?;
        for position in 0..stalls.proofs.len() {
            stalls.search_for_stalls(position);
            if stalls.proofs[position].histories.values().all(|history| history.cost.is_some()) {
                stalls.exhaust_every_size(position);
            }
        }
        // The effort limits only an attempt to lower a bound. Where there is no bound yet, views get all that they
        // need.
        stalls.try_views(|proof| proof.bound().map(|_| effort));
        Ok(stalls)
    }

    /// Gives each machine the bound of N - 1 stalls for each RMR, which is not yet compared with any history.
    fn per_rmr_on(&self, machines: &[Machine]) -> Result<CheckedProofs, InputError> {
        self.setup.check_stalls_are_modelled()?;
        let (setup, sizes) = (self.setup.clone(), self.sizes.clone());
        let mut stalls = CheckedProofs { metric: CostMetric::Stalls, setup, sizes, proofs: Vec::new(), ..*self };
        for machine in machines {
            let private = with_private_caches(machine);
            let of_rmrs = match self.proofs.iter().find(|proof| proof.machine.rules() == private.rules()) {
                Some(proof) => proof.grounds.clone(),
                None => {
                    let mut attempt = CheckedProofs::attempt(&self.setup, &[private], self.deadline)?;
                    stalls.ran_out_of_time |= attempt.ran_out_of_time;
                    attempt.proofs.remove(0).grounds
                }
            };
            stalls.proofs.push(CheckedProof::new(CostMetric::Stalls, machine, per_rmr(of_rmrs)));
        }
        Ok(stalls)
    }

    /// Looks for the history with the most stalls at each small N. It goes on after one that incurs the bound, since
    /// more passages could exceed it.
    fn search_for_stalls(&mut self, position: usize) {
        let (sizes, further) = self.searched_sizes();
        for n in sizes.into_iter().filter(|&n| n > 1) {
            if Some(n) == further && self.proofs[position].bound().is_some() {
                return;
            }
            for passages in PASSAGES {
                let proof = &self.proofs[position];
                let is_settled = proof.status() == ProofStatus::Unbounded || proof.dispute().is_some();
                if is_settled || self.search_stalls_at(position, n, passages).is_none() {
                    break;
                }
            }
        }
    }

    /// Returns `None` if the search does not finish.
    fn search_stalls_at(&mut self, position: usize, n: u32, passages: Passages) -> Option<()> {
        let (program, machine) = (self.setup.compile(n).ok()?, self.proofs[position].machine.clone());
        let (history, _) = self.in_time(move || {
            if passages == PASSAGES[0] && computes_too_much_to_exhaust(&program) {
                return None;
            }
            worst_history(&program, &machine, CostMetric::Stalls, passages, MEMORY_OF_A_SEARCH)
        })??;
        self.proofs[position].consider(history);
        Some(())
    }
}

/// Returns the machine on which each access that `machine` puts in a queue is an RMR. On a node with a shared cache, a
/// neighbour can fetch the line while the access waits, and it is then served as a local one.
fn with_private_caches(machine: &Machine) -> Machine {
    let mut private = machine.clone();
    if machine.rules().has_caches() {
        private.settings.nodes = NumaNodes::default();
    }
    private
}

/// Turns the grounds of a bound on RMRs into those of a bound on stalls. A reason for having no bound stays as it is.
fn per_rmr(of_rmrs: Grounds) -> Grounds {
    let Some(rmrs) = of_rmrs.bound() else { return of_rmrs };
    let with_stalls = |ProofLine { line, cost, reason }: &ProofLine| {
        let reason = format!("N - 1 for each RMR, of which it has {cost}: {reason}");
        Some(ProofLine { line: *line, cost: cost.for_each_rival()?, reason })
    };
    let lines: Option<_> =
        of_rmrs.lines().iter().filter(|it| it.cost.as_number() != Some(0)).map(with_stalls).collect();
    match rmrs.for_each_rival().zip(lines) {
        Some((bound, lines)) => Grounds::PerRmr(PerRmrArgument { bound, lines, of_rmrs: Box::new(of_rmrs) }),
        None => Grounds::TooLarge,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::crosscheck::Deadline;
    use crate::input::Named;
    use crate::machine::Queueing;
    use crate::program::Setup;
    use crate::prove::Growth;
    use crate::testing::{builtin, compile, machine};
    use crate::vocabulary::distinct;
    use std::num::NonZeroU32;

    fn stalls(setup: &Setup, machines: &[Machine]) -> Vec<CheckedProof> {
        let rmrs = CheckedProofs::attempt(setup, machines, Deadline::NONE).unwrap();
        rmrs.stalls_on(machines, Effort::Quick).unwrap().proofs
    }

    fn bounds(proofs: &[CheckedProof]) -> Vec<String> {
        proofs.iter().map(|proof| proof.bound().map_or("none".to_owned(), Bound::to_string)).collect()
    }

    #[test]
    fn machines_with_the_same_cost_rules_can_have_different_bounds() {
        let [plain, mut snooping, mut bus] = ["cc"; 3].map(machine);
        (snooping.settings.snooping, bus.settings.queue) = (true, Queueing::Bus);
        assert_eq!(bounds(&stalls(&builtin("clh", 2), &[snooping, plain, bus])), ["N", "N + 1", "5 * N - 5"]);
    }

    #[test]
    fn the_ticket_lock_is_quadratic_with_a_cache_and_unbounded_without() {
        let proofs = stalls(&builtin("ticket", 2), &["cc", "dsm"].map(machine));
        assert_eq!(bounds(&proofs), ["N * N + N - 2", "none"]);
        assert_eq!(proofs[0].bound().unwrap().growth(), Growth::QUADRATIC);
        assert_eq!((proofs[1].status(), proofs[1].best_history().unwrap().n()), (ProofStatus::Unbounded, 3));
    }

    #[test]
    fn a_history_above_a_bound_withdraws_it_as_a_fault_in_rmrsim() {
        let machines = [machine("dsm")];
        let mut rmrs = CheckedProofs::from_text(&builtin("mqfs", 2), &machines, Deadline::NONE).unwrap();
        let Grounds::Text(argument) = &mut rmrs.proofs[0].grounds else { panic!("mqfs has a proof") };
        argument.bound = Bound::of_number(2);

        let stalls = rmrs.stalls_on(&machines, Effort::Quick).unwrap();
        assert!(stalls.disputes()[0].contains("at most 2 * N - 2 stalls on dsm, but at N = 2 a passage pays 3"));
        assert_eq!((stalls.proofs[0].status(), stalls.proofs[0].bound()), (ProofStatus::Undecided, None));
    }

    #[test]
    fn a_bound_on_the_rmrs_of_a_shared_cache_is_not_multiplied() {
        let mut machines = [machine("cc")];
        machines[0].settings.nodes = NumaNodes(NonZeroU32::new(1));
        let lock = compile("lock reads; claims deadlock_freedom; shared X := 0\nentry { await X == 0 }\nexit { }", 2);
        let mut rmrs = CheckedProofs::from_text(&lock, &machines, Deadline::NONE).unwrap();
        rmrs.proofs[0].grounds = Grounds::Exhaustion(Bound::of_number(0), vec![2]);
        assert_eq!(bounds(&rmrs.per_rmr_on(&machines).unwrap().proofs), ["N - 1"]);
    }

    #[test]
    #[ignore = "slow: `.ci/run` runs it"]
    fn no_bound_is_below_a_known_figure() {
        let table = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/stalls.csv")).unwrap();
        let rows = Vec::from_iter(table.lines().skip(1).map(|line| Vec::from_iter(line.split(','))));
        let machine_of = |row: &Vec<&str>| {
            let mut machine = machine(row[2]);
            (machine.settings.queue, machine.settings.snooping) = (Named::from_name(row[3]).unwrap(), row[4] == "true");
            machine
        };
        for lock in distinct(rows.iter().map(|row| row[0])) {
            let rows = Vec::from_iter(rows.iter().filter(|row| row[0] == lock));
            let machines = Vec::from_iter(rows.iter().map(|row| machine_of(row)));
            let rmrs = CheckedProofs::attempt(&builtin(lock, 2), &machines, Deadline::NONE).unwrap();
            let mut stalls = rmrs.per_rmr_on(&machines).unwrap();
            // The views of the paper's queues need more than the quick effort.
            if !lock.starts_with("mq") {
                stalls.try_views(|proof| proof.bound().map(|_| Effort::Quick));
            }
            for (row, proof) in rows.iter().zip(stalls.proofs) {
                let most = proof.bound().and_then(|bound| bound.at(row[1].parse().unwrap())).unwrap_or(u64::MAX);
                assert!(most >= row[5].parse().unwrap_or(u64::MAX) && proof.dispute().is_none(), "{row:?}");
            }
        }
    }

    #[test]
    fn a_lock_that_allows_few_sizes_gets_its_exact_worst_case() {
        let [proof] = &stalls(&builtin("peterson", 2), &[machine("cc")])[..] else { panic!("there is one machine") };
        assert!(matches!(proof.grounds, Grounds::Exhaustion(..)) && proof.tight_histories().count() == 1);
    }
}
