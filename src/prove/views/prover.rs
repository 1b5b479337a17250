//! Decides which lemmas prove each goal, and proves each lemma only once.

use super::fixpoint::Fixpoint;
use super::lemma::{Cause, Credit, Lemma, LemmaProver, Setback};
use super::model::{Charge, Op};
use super::progress::{Progress, repeats_in_the_code};
use super::translation::{Draw, WideFields};
use super::{Goal, NotProved, ViewLimits, ViewProof, candidates};
use crate::machine::CostRules;
use crate::program::Setup;
use crate::spec::Property;
use crate::vocabulary::{Section, Word};
use std::cell::OnceCell;

/// The most RMRs for each passage ahead that a linear bound allows.
const MOST_CREDIT: Word = 3;

/// Proves goals about one lock. Several properties follow from the same fixpoint, which it keeps the results of.
pub struct ViewProver<'a> {
    lemmas: LemmaProver<'a>,
    limits: ViewLimits<'a>,
    exclusion: OnceCell<Result<NoFault, Setback>>,
    no_fault: OnceCell<Result<NoFault, Setback>>,
    /// The result with a ticket that is drawn in the doorway.
    by_doorway: OnceCell<Result<Progress, Setback>>,
    /// The result with a ticket that is drawn later, or with none.
    otherwise: OnceCell<Result<Progress, Setback>>,
}

/// The result of a fixpoint that has no ghosts.
struct NoFault {
    proof: ViewProof,
    exit_has_no_loop: bool,
}

impl<'a> ViewProver<'a> {
    pub fn new(setup: &'a Setup, limits: ViewLimits<'a>) -> Result<Self, NotProved> {
        let (exclusion, no_fault, by_doorway, otherwise) = Default::default();
        let lemmas = LemmaProver::new(setup, false, limits)?;
        Ok(ViewProver { lemmas, limits, exclusion, no_fault, by_doorway, otherwise })
    }

    pub fn prove(&self, goal: Goal) -> Result<ViewProof, NotProved> {
        match goal {
            Goal::Property(property) => self.property(property),
            Goal::Cost { rules, below } => Ok(self.cost(Lemma::Cost { rules, below, credit: None })?),
            Goal::LinearCost { rules, below } => Ok(self.linear_cost(rules, below)?),
            Goal::Stalls { rules, snooping, below } => Ok(self.stalls(rules, snooping, below)?),
        }
    }

    fn property(&self, property: Property) -> Result<ViewProof, NotProved> {
        let views = &|_, fixpoint: &Fixpoint| ViewProof::of(fixpoint);
        match property {
            _ if !self.lemmas.setup.applies(property) => Err(NotProved("it does not apply to the lock".to_owned())),
            Property::MutualExclusion => Ok(self.exclusion()?.proof.clone()),
            Property::Invariant => {
                Ok(LemmaProver::new(self.lemmas.setup, true, self.limits)?.prove_any(&[Lemma::Invariants], views)?)
            }
            Property::Fcfs => self.by_doorway()?.bounded_doorway.clone(),
            Property::DeadlockFreedom => self.progress()?.deadlock_freedom.clone(),
            Property::LockoutFreedom => self.progress()?.lockout_freedom.clone(),
            Property::BoundedExit if self.no_fault()?.exit_has_no_loop => Ok(self.no_fault()?.proof.clone()),
            Property::BoundedExit => self.progress()?.bounded_exit.clone(),
            Property::Linearizability => {
                self.no_fault()?;
                let points = candidates::linearization_points(&self.lemmas.code.passage);
                Ok(self.lemmas.prove_any(&Vec::from_iter(points.into_iter().map(Lemma::Linearization)), views)?)
            }
            Property::BoundedAbort | Property::CsReentry | Property::ConcurrentEntering => {
                Err(NotProved("rmrsim has no method that proves it for every N".to_owned()))
            }
        }
    }

    fn exclusion(&self) -> Result<&NoFault, Setback> {
        kept(&self.exclusion, &|| self.without_ghosts(Lemma::MutualExclusion))
    }

    /// Every lemma includes that no history faults. If that alone cannot be proved, no other lemma is tried.
    fn no_fault(&self) -> Result<&NoFault, Setback> {
        match self.exclusion() {
            Err(Setback { cause: Cause::TwoInCs, .. }) => kept(&self.no_fault, &|| self.without_ghosts(Lemma::NoFault)),
            result => result,
        }
    }

    fn without_ghosts(&self, lemma: Lemma) -> Result<NoFault, Setback> {
        self.lemmas.prove_any(&[lemma], &|_, fixpoint| NoFault {
            proof: ViewProof::of(fixpoint),
            exit_has_no_loop: !repeats_in_the_code(fixpoint.layout.model, &self.lemmas.code.passage, Section::Exit),
        })
    }

    fn by_doorway(&self) -> Result<&Progress, Setback> {
        let draws = || candidates::draws_in_the_doorway(&self.lemmas.code.passage).into_iter().map(Some).collect();
        kept(&self.by_doorway, &|| self.progress_with_any_of(draws()))
    }

    /// Returns the result with the earliest ticket order that can be proved, or else the result with no tickets.
    fn progress(&self) -> Result<&Progress, Setback> {
        if self.lemmas.setup.definition.has_doorway()
            && let Ok(progress) = self.by_doorway()
        {
            return Ok(progress);
        }
        let draws = || candidates::later_draws(&self.lemmas.code.passage).into_iter().map(Some).chain([None]).collect();
        kept(&self.otherwise, &|| self.progress_with_any_of(draws()))
    }

    fn progress_with_any_of(&self, draws: Vec<Option<Draw>>) -> Result<Progress, Setback> {
        self.no_fault()?;
        let lemmas = Vec::from_iter(draws.into_iter().map(Lemma::Progress));
        self.lemmas.prove_any(&lemmas, &|lemma, fixpoint| Progress::of(lemma, fixpoint, self.lemmas.explainer()))
    }

    fn cost(&self, lemma: Lemma) -> Result<ViewProof, Setback> {
        self.lemmas.prove_any(&[lemma], &|_, fixpoint| {
            let (payments, explainer) = (&fixpoint.mover.payments, self.lemmas.explainer());
            let rmrs = highest_count(payments);
            let per_rival = match lemma {
                Lemma::Cost { credit: Some(credit), .. } => credit.rmrs.unsigned_abs(),
                _ => 0,
            };
            let lines = explainer.paying_lines(fixpoint.layout, payments, rmrs, per_rival);
            ViewProof { constant: rmrs, per_rival, lines, ..ViewProof::of(fixpoint) }
        })
    }

    /// Tries for a constant, and then for a linear bound with the least credit that is enough.
    fn linear_cost(&self, rules: CostRules, below: Option<u64>) -> Result<ViewProof, Setback> {
        let mut result = self.cost(Lemma::Cost { rules, below, credit: None });
        for rmrs in 1..=MOST_CREDIT {
            if !matches!(result, Err(Setback { cause: Cause::TooManyRmrs, .. })) {
                break;
            }
            let Some(draw) = self.progress().ok().and_then(|progress| progress.draw) else { break };
            result = self.cost(Lemma::Cost { rules, below, credit: Some(Credit { draw, rmrs }) });
        }
        result
    }

    /// Begins with no wide field, and widens each one at which the views show a crowd.
    fn stalls(&self, rules: CostRules, snooping: bool, below: Option<u64>) -> Result<ViewProof, Setback> {
        let conclude = &|_, fixpoint: &Fixpoint| {
            let is_rmr = |charge| matches!(charge, Charge::Rmr(_));
            let stalls = payments_where(fixpoint, &|charge| !is_rmr(charge));
            let (total, per_rival) = (highest_count(&stalls), highest_count(&payments_where(fixpoint, &is_rmr)));
            let lines = self.lemmas.explainer().paying_lines(fixpoint.layout, &stalls, total, 0);
            ViewProof { constant: total - per_rival, per_rival, lines, ..ViewProof::of(fixpoint) }
        };
        let mut wide = WideFields::default();
        loop {
            match self.lemmas.prove_any(&[Lemma::Stalls { rules, snooping, below, wide }], conclude) {
                Err(Setback { cause: Cause::Crowded(field), .. }) => wide.insert(field),
                result => return result,
            }
        }
    }
}

/// Returns the counts that were reached at each instruction, with none where it does not pay a wanted charge.
fn payments_where(fixpoint: &Fixpoint, is_wanted: &dyn Fn(Charge) -> bool) -> Vec<u64> {
    let wanted = |(op, &counts): (&Op, _)| if matches!(op, Op::Pay(_, it) if is_wanted(*it)) { counts } else { 0 };
    fixpoint.layout.model.ops().zip(&fixpoint.mover.payments).map(wanted).collect()
}

fn highest_count(payments: &[u64]) -> u64 {
    payments.iter().filter_map(|counts| counts.checked_ilog2()).max().unwrap_or(0).into()
}

/// Returns the result in `cell`, which `prove` fills the first time.
fn kept<'a, T>(
    cell: &'a OnceCell<Result<T, Setback>>,
    prove: &dyn Fn() -> Result<T, Setback>,
) -> Result<&'a T, Setback> {
    cell.get_or_init(prove).as_ref().map_err(Setback::clone)
}
