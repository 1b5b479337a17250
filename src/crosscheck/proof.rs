//! Proofs of a lock's cost, held against real histories.
//!
//! A history can show that a bound is tight, or that there is none. One that pays more than a bound is a bug in
//! rmrsim: it is reported, and the bound is withdrawn.

use super::deadline::Deadline;
use super::quick_search::{self, BUDGETS, Finds, PaidHistory};
use super::search::{ConfirmedSearch, Questions, Topic};
use crate::input::InputError;
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::prove::{AllowedSizes, Argument, Attempt, Bound, Obstruction, prove};
use crate::verify::Passages;
use crate::verify::Unwatched;
use std::collections::{BTreeMap, BTreeSet};

/// The quick search is at the first few sizes that the lock allows, and at one more if nothing is settled.
const SEARCHED_SIZES: usize = 3;
const LARGEST_SEARCHED: u32 = 6;
/// For the search of every history, where a lock allows only a few small sizes.
const EXHAUSTIVE_MEMORY: u64 = 32 << 20;

/// What has been established of a lock's cost on one machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProofStatus {
    /// No passage costs more than a [`Bound`], at any N that the lock allows.
    Proved,
    /// At some N, a history that was replayed has a loop that pays for ever.
    Unbounded,
    /// Neither could be shown.
    Undecided,
}

/// Why there is a bound, or why there is none.
pub enum Grounds {
    /// The text of the lock gives it.
    Text(Argument),
    /// The lock allows only these sizes, and every history of each was searched.
    Exhaustion(Bound, Vec<u32>),
    Obstructed(Vec<Obstruction>),
    TooLarge,
    /// The time limit came before the text had been followed.
    OutOfTime,
    /// A history has paid more than the bound. The sentence says so.
    Withdrawn(String),
}

pub struct CheckedProof {
    pub machine: Machine,
    pub grounds: Grounds,
    /// The most expensive that was found at each N.
    pub histories: BTreeMap<u32, PaidHistory>,
}

impl CheckedProof {
    pub fn bound(&self) -> Option<&Bound> {
        match &self.grounds {
            Grounds::Text(Argument { bound, .. }) | Grounds::Exhaustion(bound, _) => Some(bound),
            Grounds::Obstructed(_) | Grounds::TooLarge | Grounds::OutOfTime | Grounds::Withdrawn(_) => None,
        }
    }

    pub fn status(&self) -> ProofStatus {
        let pays_for_ever = self.histories.values().any(|history| history.rmrs.is_none());
        match &self.grounds {
            Grounds::Text(_) | Grounds::Exhaustion(..) => ProofStatus::Proved,
            Grounds::Obstructed(_) | Grounds::TooLarge if pays_for_ever => ProofStatus::Unbounded,
            Grounds::Obstructed(_) | Grounds::TooLarge | Grounds::OutOfTime | Grounds::Withdrawn(_) => {
                ProofStatus::Undecided
            }
        }
    }

    /// The histories that pay just what the bound allows at their N. Without a rival, one shows too little to count.
    pub fn tight_histories(&self) -> impl Iterator<Item = &PaidHistory> {
        let is_tight = |history: &&PaidHistory| {
            self.bound().is_some_and(|bound| {
                history.rmrs.is_some()
                    && history.rmrs == bound.at(history.n())
                    && (history.n() > 1 || bound.as_number().is_some())
            })
        };
        self.histories.values().filter(is_tight)
    }

    /// The most expensive of those that are tight, or else of all. Of equals, the one at the least N.
    pub fn best_history(&self) -> Option<&PaidHistory> {
        let cheapness = |history: &&PaidHistory| std::cmp::Reverse(history.weight());
        self.tight_histories().min_by_key(cheapness).or_else(|| self.histories.values().min_by_key(cheapness))
    }

    pub fn dispute(&self) -> Option<&str> {
        if let Grounds::Withdrawn(sentence) = &self.grounds { Some(sentence) } else { None }
    }

    /// Whether a further history at `n` could tell anything.
    fn wants_history_at(&self, n: u32) -> bool {
        match self.bound() {
            Some(bound) => !self.tight_histories().any(|tight| tight.n() == n || bound.as_number().is_some()),
            None => self.status() == ProofStatus::Undecided && self.dispute().is_none(),
        }
    }

    fn consider(&mut self, history: PaidHistory) {
        let (lock, n) = (&history.witness.lock, history.n());
        if let Some(sentence) =
            self.bound().and_then(|bound| refutation(lock, &self.machine.name, bound, n, history.rmrs))
        {
            self.grounds = Grounds::Withdrawn(sentence);
        }
        if self.histories.get(&n).is_none_or(|best| history.weight() > best.weight()) {
            self.histories.insert(n, history);
        }
    }
}

/// A sentence, if a passage at `n` that pays `rmrs` is above `bound`. `None` is a passage that pays for ever.
pub fn refutation(lock: &str, machine: &str, bound: &Bound, n: u32, rmrs: Option<u64>) -> Option<String> {
    let paid = match rmrs {
        Some(rmrs) if bound.at(n).is_none_or(|most| rmrs <= most) => return None,
        Some(rmrs) => rmrs.to_string(),
        None => "without end".to_owned(),
    };
    Some(format!(
        "{lock} was proved to pay at most {bound} on {machine}, but at N = {n} a passage pays {paid}. \
         This is a fault in rmrsim itself, and the proof is withdrawn. Please report it, with the lock"
    ))
}

pub struct CheckedProofs {
    /// A bound from the text holds under every memory model, and with any signals and crashes. Only the searches depend
    /// on those of the setup.
    pub setup: Setup,
    sizes: AllowedSizes,
    /// One for each machine.
    pub proofs: Vec<CheckedProof>,
    /// A size at which a search has seen the lock fault, or break a claim.
    pub broken_at: Option<u32>,
    deadline: Deadline,
    /// Whether some proof or search was left undone at the deadline.
    pub ran_out_of_time: bool,
}

impl CheckedProofs {
    /// Tries for a bound on each machine, and does not yet look for histories. This and the later searches give up at
    /// `deadline`, and keep what they have.
    pub fn attempt(setup: &Setup, machines: &[Machine], deadline: Deadline) -> Result<Self, InputError> {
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
            proofs.push(CheckedProof { machine: machine.clone(), grounds, histories: BTreeMap::new() });
        }

        let mut checked =
            CheckedProofs { setup: setup.clone(), sizes, proofs, broken_at: None, deadline, ran_out_of_time };
        for position in 0..machines.len() {
            if checked.proofs[position].bound().is_none() {
                checked.exhaust_every_size(position);
            }
        }
        Ok(checked)
    }

    /// The result of `work`, unless the deadline comes first.
    fn in_time<T: Send + 'static>(&mut self, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        let result = self.deadline.within(work);
        self.ran_out_of_time |= result.is_none();
        result
    }

    /// A lock such as Peterson's allows one N, so the exact worst case there is a bound for every N.
    fn exhaust_every_size(&mut self, position: usize) -> Option<()> {
        let sizes = self.sizes.all().filter(|all| all.iter().all(|&n| n <= LARGEST_SEARCHED))?.to_vec();
        let mut most = 0;
        for &n in &sizes {
            let (program, machine) = (self.setup.compile(n).ok()?, self.proofs[position].machine.clone());
            let (history, is_general) = self.in_time(move || exact_worst_case(&program, &machine))??;
            let rmrs = history.rmrs;
            self.proofs[position].consider(history);
            most = most.max(rmrs.filter(|_| is_general)?);
        }
        self.proofs[position].grounds = Grounds::Exhaustion(Bound::of_number(most), sizes);
        Some(())
    }

    /// Looks for histories that pay each bound, and where there is no bound, for one that pays for ever.
    pub fn search_quickly(&mut self) {
        let smallest = self.sizes.smallest().to_vec();
        let mut sizes: Vec<_> =
            smallest.iter().copied().filter(|&n| n <= LARGEST_SEARCHED).take(SEARCHED_SIZES + 1).collect();
        let further = sizes.get(SEARCHED_SIZES).copied();
        // A history with a rival is the more telling, so N = 1 comes last.
        sizes.sort_by_key(|&n| n == 1);
        for &n in &sizes {
            let is_wanted =
                |proof: &CheckedProof| proof.wants_history_at(n) && (Some(n) != further || proof.bound().is_none());
            for budget in BUDGETS {
                self.look(n, is_wanted, move |program, machines| quick_search::by_search(program, machines, budget));
            }
        }
        if let (None, Some(&n)) = (sizes.first(), smallest.first()) {
            self.look(n, |proof| proof.wants_history_at(n), quick_search::by_adversary);
        }
    }

    fn look(
        &mut self,
        n: u32,
        is_wanted: impl Fn(&CheckedProof) -> bool,
        search: impl FnOnce(&Program, &[Machine]) -> Finds + Send + 'static,
    ) {
        let Ok(program) = self.setup.compile(n) else { return };
        let wanting = self.proofs.iter().filter(|proof| is_wanted(proof));
        let machines: Vec<_> = wanting.map(|proof| proof.machine.clone()).collect();
        if machines.is_empty() {
            return;
        }
        let Some(finds) = self.in_time(move || search(&program, &machines)) else { return };
        if finds.is_lock_broken {
            self.broken_at.get_or_insert(n);
        }
        for (proof, history) in self.proofs.iter_mut().filter(|proof| is_wanted(proof)).zip(finds.histories) {
            if let Some(history) = history {
                proof.consider(history);
            }
        }
    }

    /// Whether the bound of `proof` would hold just the same if the lock allowed any larger N.
    pub fn tells_of_growth(&self, proof: &CheckedProof) -> bool {
        matches!(proof.grounds, Grounds::Text(_)) && self.sizes.all().is_none_or(|all| all.len() > 1)
    }

    /// A sentence for each bound that was withdrawn.
    pub fn disputes(&self) -> Vec<String> {
        self.proofs.iter().filter_map(CheckedProof::dispute).map(str::to_owned).collect()
    }
}

/// The worst case of `program`, by a search of every history, and whether it is free of any bound on buffers or
/// crashes. It is `None` if the search is too large.
fn exact_worst_case(program: &Program, machine: &Machine) -> Option<(PaidHistory, bool)> {
    if quick_search::computes_too_much_to_exhaust(program) {
        return None;
    }
    let questions = Questions {
        properties: BTreeSet::new(),
        passages: Passages::Unlimited,
        max_memory: Some(EXHAUSTIVE_MEMORY),
        ..Questions::everything(vec![machine.clone()])
    };
    let search = ConfirmedSearch::run(program, &questions, &Unwatched);
    let evidence = search.replayed(Topic::WorstCase(0))?.witness.evidence.clone();
    let history = PaidHistory::confirmed(program, machine, evidence)?;
    Some((history, !search.result.buffer_filled && !program.disruptions.has_crashes()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{builtin, machine};

    #[test]
    fn a_history_above_a_bound_withdraws_it_as_a_fault_in_rmrsim() {
        let mut checked = CheckedProofs::attempt(&builtin("mqfs", 2), &[machine("dsm")], Deadline::NONE).unwrap();
        let Grounds::Text(argument) = &mut checked.proofs[0].grounds else { panic!("mqfs has a proof") };
        argument.bound = Bound::of_number(3);
        checked.search_quickly();

        let dispute = "mqfs was proved to pay at most 3 on dsm, but at N = 2 a passage pays 5. This is a fault in rmrsim \
                       itself, and the proof is withdrawn. Please report it, with the lock";
        assert_eq!(checked.disputes(), [dispute]);
        assert_eq!((checked.proofs[0].status(), checked.proofs[0].bound()), (ProofStatus::Undecided, None));
    }
}
