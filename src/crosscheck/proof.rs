//! Proves bounds on a lock's cost, and compares them with real histories.
//!
//! A history can show that a bound is tight, or that there is none. A history that pays more than a bound is a bug
//! in rmrsim: it is reported, and the bound is withdrawn.

use super::deadline::Deadline;
use super::proof_by_views::Effort;
use super::quick_search::{self, BUDGETS, PaidHistory};
use super::search::ConfirmedSearch;
use super::stall_proof::PerRmrArgument;
use crate::input::InputError;
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::prove::{AllowedSizes, Argument, Attempt, Bound, Obstruction, ProofLine, ViewProof, prove};
use crate::sorting::sort_by_key;
use crate::verify::{Passages, Query, QuickCosts, Topic, Unwatched, quick_costs};
use crate::vocabulary::CostMetric;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The quick search tries this many of the smallest N that the lock allows, and one more if nothing is settled.
const SEARCHED_SIZES: usize = 3;
const LARGEST_SEARCHED: u32 = 6;
/// The memory for an exhaustive search at one small N.
const EXHAUSTIVE_MEMORY: u64 = 32 << 20;

/// What has been established of a lock's cost on one machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProofStatus {
    /// No passage costs more than a [`Bound`], at any N that the lock allows.
    Proved,
    /// A replayed history at some N has a loop that pays for ever.
    Unbounded,
    /// Neither a bound nor a loop that pays for ever was found.
    Undecided,
}

/// Why there is a bound, or why there is none.
#[derive(Clone)]
pub enum Grounds {
    /// The bound was proved from the text of the lock.
    Text(Argument),
    /// The bound was proved by views, where the text gave none or a higher one.
    Views(ViewArgument),
    /// The bound on stalls is N - 1 times a bound on RMRs.
    PerRmr(PerRmrArgument),
    /// The lock allows only these sizes, and every history of each was searched.
    Exhaustion(Bound, Vec<u32>),
    /// The proof failed because of the listed parts of the lock.
    Obstructed(Vec<Obstruction>),
    /// The prover gave up, as the lock is too large for it.
    TooLarge,
    /// The time limit came before the prover had finished.
    OutOfTime,
    /// A history has paid more than the bound. The string is the message that reports this bug.
    Withdrawn(String),
}

impl Grounds {
    pub fn bound(&self) -> Option<&Bound> {
        match self {
            Grounds::Text(Argument { bound, .. })
            | Grounds::Views(ViewArgument { bound, .. })
            | Grounds::PerRmr(PerRmrArgument { bound, .. })
            | Grounds::Exhaustion(bound, _) => Some(bound),
            Grounds::Obstructed(_) | Grounds::TooLarge | Grounds::OutOfTime | Grounds::Withdrawn(_) => None,
        }
    }

    /// The source lines of a path that pays the bound. There are none if the bound is from a search.
    pub fn lines(&self) -> &[ProofLine] {
        match self {
            Grounds::Text(Argument { lines, .. }) | Grounds::PerRmr(PerRmrArgument { lines, .. }) => lines,
            Grounds::Views(argument) => &argument.proof.lines,
            _ => &[],
        }
    }
}

/// A bound that rests on views for all large N, and on exhaustive searches for the other sizes.
///
/// It holds only without store buffers and crashes, and it covers signals only if the lock's setup has them.
#[derive(Clone)]
pub struct ViewArgument {
    pub bound: Bound,
    pub proof: Arc<ViewProof>,
    /// The allowed sizes that the views do not cover. Every history of each was searched.
    pub searched: Vec<u32>,
    /// What the text of the lock gave, or for stalls the bound on RMRs. It is a higher bound, or the reason for none.
    pub of_text: Box<Grounds>,
}

/// The attempt at a bound on one machine, with the histories that it was compared with.
pub struct CheckedProof {
    pub metric: CostMetric,
    pub machine: Machine,
    pub grounds: Grounds,
    /// The most expensive history that was found at each N.
    pub histories: BTreeMap<u32, PaidHistory>,
    /// Why an attempt by views gave no bound, if one was made.
    pub(super) views_failure: Option<String>,
}

impl CheckedProof {
    pub(super) fn new(metric: CostMetric, machine: &Machine, grounds: Grounds) -> CheckedProof {
        CheckedProof { metric, machine: machine.clone(), grounds, histories: BTreeMap::new(), views_failure: None }
    }

    pub fn bound(&self) -> Option<&Bound> {
        self.grounds.bound()
    }

    /// Says why views gave no bound either, if they were tried and the cost is still undecided.
    pub fn why_views_failed(&self) -> Option<&str> {
        self.views_failure.as_deref().filter(|_| self.status() == ProofStatus::Undecided)
    }

    pub fn status(&self) -> ProofStatus {
        let pays_for_ever = self.histories.values().any(|history| history.cost.is_none());
        match &self.grounds {
            Grounds::Text(_) | Grounds::Views(_) | Grounds::PerRmr(_) | Grounds::Exhaustion(..) => ProofStatus::Proved,
            Grounds::Obstructed(_) | Grounds::TooLarge if pays_for_ever => ProofStatus::Unbounded,
            Grounds::Obstructed(_) | Grounds::TooLarge | Grounds::OutOfTime | Grounds::Withdrawn(_) => {
                ProofStatus::Undecided
            }
        }
    }

    /// The histories that pay exactly the bound at their N. A history at N = 1 counts only if the bound is a constant.
    pub fn tight_histories(&self) -> impl Iterator<Item = &PaidHistory> {
        let is_tight = |history: &&PaidHistory| {
            self.bound().is_some_and(|bound| {
                history.cost.is_some()
                    && history.cost == bound.at(history.n())
                    && (history.n() > 1 || bound.as_number().is_some())
            })
        };
        self.histories.values().filter(is_tight)
    }

    /// The most expensive tight history, or else the most expensive history. A tie goes to the least N.
    pub fn best_history(&self) -> Option<&PaidHistory> {
        let cheapness = |history: &&PaidHistory| std::cmp::Reverse(history.weight());
        self.tight_histories().min_by_key(cheapness).or_else(|| self.histories.values().min_by_key(cheapness))
    }

    pub fn dispute(&self) -> Option<&str> {
        if let Grounds::Withdrawn(sentence) = &self.grounds { Some(sentence) } else { None }
    }

    /// Whether another history at `n` could show that the bound is tight, or that the cost is unbounded.
    fn wants_history_at(&self, n: u32) -> bool {
        match self.bound() {
            Some(bound) => !self.tight_histories().any(|tight| tight.n() == n || bound.as_number().is_some()),
            None => self.status() == ProofStatus::Undecided && self.dispute().is_none(),
        }
    }

    /// Replaces the grounds, and withdraws their bound if a history that was found earlier pays more than that.
    pub(super) fn set_grounds(&mut self, grounds: Grounds) {
        self.grounds = grounds;
        std::mem::take(&mut self.histories).into_values().for_each(|history| self.consider(history));
    }

    /// Keeps `history` if it is the most expensive at its N, and withdraws the bound if it pays more than that.
    pub(super) fn consider(&mut self, history: PaidHistory) {
        let (lock, n) = (&history.witness.lock, history.n());
        if let Some(sentence) =
            self.bound().and_then(|bound| refutation(self.metric, lock, &self.machine.name, bound, n, history.cost))
        {
            self.grounds = Grounds::Withdrawn(sentence);
        }
        if self.histories.get(&n).is_none_or(|best| history.weight() > best.weight()) {
            self.histories.insert(n, history);
        }
    }
}

/// Returns an error message if a passage at `n` that pays `cost` exceeds `bound`. `cost` is `None` if it is unbounded.
pub fn refutation(
    metric: CostMetric,
    lock: &str,
    machine: &str,
    bound: &Bound,
    n: u32,
    cost: Option<u64>,
) -> Option<String> {
    let unit = if metric == CostMetric::Stalls { " stalls" } else { "" };
    let paid = match cost {
        Some(cost) if bound.at(n).is_none_or(|most| cost <= most) => return None,
        Some(cost) => cost.to_string(),
        None => "without end".to_owned(),
    };
    Some(format!(
        "{lock} was proved to pay at most {bound}{unit} on {machine}, but at N = {n} a passage pays {paid}. \
         This is a fault in rmrsim itself, and the proof is withdrawn. Please report it, with the lock"
    ))
}

/// The attempts at a bound for one lock on several machines.
pub struct CheckedProofs {
    pub metric: CostMetric,
    /// The lock. A bound from the text holds under every memory model and all disruptions. Any other bound, and each
    /// search, is for those of this setup.
    pub setup: Setup,
    pub(super) sizes: AllowedSizes,
    /// The proofs, in the order of the machines.
    pub proofs: Vec<CheckedProof>,
    /// A size at which a search has seen the lock fault, or break a claim.
    pub broken_at: Option<u32>,
    pub(super) deadline: Deadline,
    /// Whether some proof or search was left undone at the deadline.
    pub ran_out_of_time: bool,
}

impl CheckedProofs {
    /// Tries for a bound on the RMRs on each machine by every method, and looks for expensive histories. It gives up at
    /// `deadline`, and keeps what it has.
    pub fn attempt(setup: &Setup, machines: &[Machine], deadline: Deadline) -> Result<Self, InputError> {
        Ok(CheckedProofs::from_text(setup, machines, deadline)?.completed())
    }

    /// Does the first part of [`CheckedProofs::attempt`], which finds any error in the input.
    pub fn from_text(setup: &Setup, machines: &[Machine], deadline: Deadline) -> Result<Self, InputError> {
        let sizes = AllowedSizes::of(&setup.definition, &setup.settings)?;
        let rules: Vec<_> = machines.iter().map(Machine::rules).collect();
        let (lock, allowed) = (setup.clone(), sizes.clone());
        let attempts =
            deadline.within(move || prove(&lock.definition, &lock.settings, &allowed, &rules)).transpose()?;
        let ran_out_of_time = attempts.is_none();
        let mut attempts = attempts.into_iter().flatten();
        let mut proofs = Vec::new();
        for machine in machines {
            let grounds = match attempts.next() {
                Some(Attempt::Proved(argument)) => Grounds::Text(argument),
                Some(Attempt::Obstructed(obstructions)) => Grounds::Obstructed(obstructions),
                Some(Attempt::GivenUp) => Grounds::TooLarge,
                None => Grounds::OutOfTime,
            };
            proofs.push(CheckedProof::new(CostMetric::Rmrs, machine, grounds));
        }
        Ok(CheckedProofs {
            metric: CostMetric::Rmrs,
            setup: setup.clone(),
            sizes,
            proofs,
            broken_at: None,
            deadline,
            ran_out_of_time,
        })
    }

    /// Does the rest of [`CheckedProofs::attempt`]: the searches, and the proofs by views.
    pub fn completed(mut self) -> Self {
        self.search_before_views();
        self.try_views(|_| None);
        self
    }

    /// Does what [`CheckedProofs::attempt`] does, but gives up a proof by views after the quick effort.
    pub fn quickly(setup: &Setup, machine: &Machine) -> Result<Self, InputError> {
        let mut checked = CheckedProofs::from_text(setup, std::slice::from_ref(machine), Deadline::NONE)?;
        checked.search_before_views();
        checked.try_views(|_| Some(Effort::Quick));
        Ok(checked)
    }

    fn search_before_views(&mut self) {
        for position in 0..self.proofs.len() {
            if self.proofs[position].bound().is_none() {
                self.exhaust_every_size(position);
            }
        }
        self.search_quickly();
    }

    /// Returns the result of `work`, or records that the deadline came first.
    pub(super) fn in_time<T: Send + 'static>(&mut self, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        let result = self.deadline.within(work);
        self.ran_out_of_time |= result.is_none();
        result
    }

    /// Finds a bound by exhaustive search, for a lock such as Peterson's that allows only a few small N. It is
    /// exact at one of them, so it replaces any earlier bound.
    pub(super) fn exhaust_every_size(&mut self, position: usize) -> Option<()> {
        let sizes = self.sizes.all().filter(|all| all.iter().all(|&n| n <= LARGEST_SEARCHED))?.to_vec();
        let mut most = 0;
        for &n in &sizes {
            most = most.max(self.exhaust(position, n)?);
        }
        let proof = &mut self.proofs[position];
        if proof.dispute().is_none() {
            proof.set_grounds(Grounds::Exhaustion(Bound::of_number(most), sizes));
        }
        Some(())
    }

    /// Searches every history at `n`, and returns the worst case if that is finite and the search was complete.
    pub(super) fn exhaust(&mut self, position: usize, n: u32) -> Option<u64> {
        let (program, machine) = (self.setup.compile(n).ok()?, self.proofs[position].machine.clone());
        let metric = self.metric;
        let (history, is_general) = self.in_time(move || exact_worst_case(&program, &machine, metric))??;
        let cost = history.cost;
        self.proofs[position].consider(history);
        cost.filter(|_| is_general)
    }

    /// Looks for histories that pay each bound, and where there is no bound, for one that pays for ever.
    pub(super) fn search_quickly(&mut self) {
        let (mut sizes, further) = self.searched_sizes();
        // A history with contention says more, so N = 1 comes last.
        sort_by_key(&mut sizes, |&n| n == 1);
        for &n in &sizes {
            let is_wanted =
                |proof: &CheckedProof| proof.wants_history_at(n) && (Some(n) != further || proof.bound().is_none());
            for budget in BUDGETS {
                self.search_at(n, is_wanted, move |program, machines| {
                    quick_costs(program, budget, &Vec::from_iter(machines.iter().map(Machine::rules)))
                });
            }
        }
        if let (None, Some(&n)) = (sizes.first(), self.sizes.smallest().first()) {
            self.search_at(n, |proof| proof.wants_history_at(n), quick_search::by_adversary);
        }
    }

    /// Lists the sizes of the quick searches. The second result is the one of them, if any, that is searched only where
    /// there is no bound.
    pub(super) fn searched_sizes(&self) -> (Vec<u32>, Option<u32>) {
        let small = self.sizes.smallest().iter().copied().filter(|&n| n <= LARGEST_SEARCHED);
        let sizes = Vec::from_iter(small.take(SEARCHED_SIZES + 1));
        let further = sizes.get(SEARCHED_SIZES).copied();
        (sizes, further)
    }

    /// Runs `search` at `n` on the machines of the proofs that want it, and gives each proof its history.
    fn search_at(
        &mut self,
        n: u32,
        is_wanted: impl Fn(&CheckedProof) -> bool,
        search: impl FnOnce(&Program, &[Machine]) -> QuickCosts + Send + 'static,
    ) {
        let Ok(program) = self.setup.compile(n) else { return };
        let wanting = self.proofs.iter().filter(|proof| is_wanted(proof));
        let machines: Vec<_> = wanting.map(|proof| proof.machine.clone()).collect();
        if machines.is_empty() {
            return;
        }
        let search_and_confirm = move || {
            let QuickCosts { histories, is_broken } = search(&program, &machines);
            let confirm = |(machine, found)| PaidHistory::most_expensive(&program, machine, found);
            (Vec::from_iter(machines.iter().zip(histories).map(confirm)), is_broken)
        };
        let Some((histories, is_broken)) = self.in_time(search_and_confirm) else { return };
        if is_broken {
            self.broken_at.get_or_insert(n);
        }
        for (proof, history) in self.proofs.iter_mut().filter(|proof| is_wanted(proof)).zip(histories) {
            if let Some(history) = history {
                proof.consider(history);
            }
        }
    }

    /// Whether the lock allows more than one N, without which a bound says nothing of how the cost grows.
    pub fn allows_several_sizes(&self) -> bool {
        self.sizes.all().is_none_or(|all| all.len() > 1)
    }

    /// Returns a message for each bound that was withdrawn.
    pub fn disputes(&self) -> Vec<String> {
        self.proofs.iter().filter_map(CheckedProof::dispute).map(str::to_owned).collect()
    }
}

/// Returns the worst history of an exhaustive search, and whether its cost is also the worst for any size of buffer and
/// any number of crashes. Returns `None` if the search is too large.
fn exact_worst_case(program: &Program, machine: &Machine, metric: CostMetric) -> Option<(PaidHistory, bool)> {
    if quick_search::computes_too_much_to_exhaust(program) {
        return None;
    }
    let (history, buffer_filled) = worst_history(program, machine, metric, Passages::Unlimited, EXHAUSTIVE_MEMORY)?;
    Some((history, !buffer_filled && !program.disruptions.has_crashes()))
}

/// Returns the worst of all histories with these `passages`, and whether a store buffer filled in any of them. Returns
/// `None` if the search needs more than `max_memory` bytes, or the lock is broken.
pub(super) fn worst_history(
    program: &Program,
    machine: &Machine,
    metric: CostMetric,
    passages: Passages,
    max_memory: u64,
) -> Option<(PaidHistory, bool)> {
    let topic = Topic::worst(metric, 0);
    let query = Query { passages, max_memory: Some(max_memory), ..Query::new(vec![machine.clone()], &[topic]) };
    let search = ConfirmedSearch::run(program, query, &Unwatched);
    let evidence = search.replayed(topic)?.witness.evidence.clone();
    Some((PaidHistory::most_expensive(program, machine, vec![evidence])?, search.result.buffer_filled))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{builtin, machine};

    #[test]
    fn a_history_above_a_bound_withdraws_it_as_a_fault_in_rmrsim() {
        let mut checked = CheckedProofs::from_text(&builtin("mqfs", 2), &[machine("dsm")], Deadline::NONE).unwrap();
        let Grounds::Text(argument) = &mut checked.proofs[0].grounds else { panic!("mqfs has a proof") };
        argument.bound = Bound::of_number(3);
        checked.search_quickly();

        let dispute = "mqfs was proved to pay at most 3 on dsm, but at N = 2 a passage pays 5. This is a fault in rmrsim \
                       itself, and the proof is withdrawn. Please report it, with the lock";
        assert_eq!(checked.disputes(), [dispute]);
        assert_eq!((checked.proofs[0].status(), checked.proofs[0].bound()), (ProofStatus::Undecided, None));
    }
}
