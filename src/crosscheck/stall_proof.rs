//! Bounds the stalls of a passage, starting from the bounds on its RMRs, and compares each bound with real histories.
//!
//! An access stalls at most once for each other process, so N - 1 times a bound on RMRs is a bound on stalls. A search of
//! every size, or a proof by views, may then give a lower one. `docs/proofs.md` has the arguments.

use super::proof::{CheckedProof, CheckedProofs, Grounds, worst_history};
use super::quick_search::computes_too_much_to_exhaust;
use crate::input::InputError;
use crate::machine::{Machine, NumaNodes};
use crate::prove::{Bound, ProofLine};
use crate::verify::Passages;
use crate::vocabulary::Metric;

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
    pub fn stalls_on(&self, machines: &[Machine]) -> Result<CheckedProofs, InputError> {
        let mut stalls = self.per_rmr_on(machines)?;
        for position in 0..stalls.proofs.len() {
            stalls.search_for_stalls(position);
            if stalls.proofs[position].histories.values().all(|history| history.cost.is_some()) {
                stalls.exhaust_every_size(position);
            }
        }
        stalls.try_views();
        Ok(stalls)
    }

    /// Gives each machine the bound of N - 1 stalls for each RMR, which is not yet compared with any history.
    fn per_rmr_on(&self, machines: &[Machine]) -> Result<CheckedProofs, InputError> {
        self.setup.check_stalls_are_modelled()?;
        let (setup, sizes) = (self.setup.clone(), self.sizes.clone());
        let mut stalls = CheckedProofs { metric: Metric::Stalls, setup, sizes, proofs: Vec::new(), ..*self };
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
            stalls.proofs.push(CheckedProof::new(Metric::Stalls, machine, per_rmr(of_rmrs)));
        }
        Ok(stalls)
    }

    /// Looks for histories that incur the bound, and where there is no bound, for one that stalls for ever.
    fn search_for_stalls(&mut self, position: usize) {
        let (sizes, further) = self.searched_sizes();
        for n in sizes.into_iter().filter(|&n| n > 1) {
            if Some(n) == further && self.proofs[position].bound().is_some() {
                return;
            }
            for passages in PASSAGES {
                if !self.proofs[position].wants_history_at(n) || self.search_stalls_at(position, n, passages).is_none()
                {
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
            worst_history(&program, &machine, Metric::Stalls, passages, MEMORY_OF_A_SEARCH)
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
