//! Proves one [`Lemma`] by one fixpoint, and tries its alternatives if that fails.

use super::explanation::Explainer;
use super::fixpoint::layout::Layout;
use super::fixpoint::moves::Problem;
use super::fixpoint::{Fixpoint, Interruption};
use super::model::{Failure, FieldId};
use super::translation::{self, Draw, LinearizationPoints, WideFields};
use super::{NotProved, ViewLimits};
use crate::lang::symbolic::SymbolicCode;
use crate::machine::CostRules;
use crate::program::Setup;
use crate::vocabulary::Word;

/// What one fixpoint shows. Every lemma includes that no history faults.
#[derive(Clone, Copy)]
pub enum Lemma {
    NoFault,
    MutualExclusion,
    Invariants,
    /// No passage pays `below` or more RMRs, apart from those that the `credit` covers.
    Cost {
        rules: CostRules,
        below: Option<u64>,
        credit: Option<Credit>,
    },
    /// No passage has `below` or more stalls, if each remote access to a `wide` field is counted as one.
    Stalls {
        rules: CostRules,
        snooping: bool,
        below: Option<u64>,
        wide: WideFields,
    },
    /// Processes enter the CS in the order of their ghost tickets, if there is a draw. With or without one, the views
    /// also record which process was the last to enter.
    Progress(Option<Draw>),
    /// Each operation of a queue responds as the MutexQueue type would, if it has its effect at these points.
    Linearization(LinearizationPoints),
}

/// The RMRs that a waiting process may pay for each passage that is ahead of it in the order of the ghost tickets.
#[derive(Clone, Copy)]
pub struct Credit {
    pub draw: Draw,
    pub rmrs: Word,
}

/// A failed attempt at a lemma.
#[derive(Clone)]
pub struct Setback {
    pub reason: NotProved,
    pub cause: Cause,
}

/// The kind of a [`Setback`], which decides what is worth trying next.
#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    /// A view has two processes in the CS. The view may be unreachable.
    TwoInCs,
    /// A move from some view faults, or fails a check of the ghosts. The view may be unreachable.
    FailedCheck,
    /// An invariant is about more processes than a view has.
    TooFewRoots,
    TooManyRmrs,
    /// Too many rivals may be ahead of the measured process at a cell of this field, which is not wide.
    Crowded(FieldId),
    /// The lock is not modelled, or the proof has reached a limit.
    Limit,
}

impl Setback {
    fn at_a_limit(reason: impl Into<String>) -> Setback {
        Setback { reason: NotProved(reason.into()), cause: Cause::Limit }
    }
}

impl From<Setback> for NotProved {
    fn from(setback: Setback) -> NotProved {
        setback.reason
    }
}

/// A lock in the form that the proofs start from.
pub struct LemmaProver<'a> {
    pub setup: &'a Setup,
    pub code: SymbolicCode,
    limits: ViewLimits<'a>,
}

/// The function that turns a finished fixpoint into a result.
pub type Conclusion<'a, T> = &'a dyn Fn(Lemma, &Fixpoint) -> T;

impl<'a> LemmaProver<'a> {
    pub fn new(setup: &'a Setup, with_invariants: bool, limits: ViewLimits<'a>) -> Result<Self, NotProved> {
        if setup.consistency.has_buffers() || setup.disruptions.has_crashes() {
            let construct = if setup.consistency.has_buffers() { "store buffers" } else { "crashes" };
            return Err(NotProved(format!("the proof by views does not model {construct}")));
        }
        let Setup { definition, settings, .. } = setup;
        let code = if with_invariants {
            definition.compile_symbolic_with_invariants(settings)
        } else {
            definition.compile_symbolic(settings)
        };
        let code = code.map_err(|_| NotProved("the lock does not compile with N left open".to_owned()))?;
        Ok(LemmaProver { setup, code, limits })
    }

    pub fn explainer(&self) -> Explainer<'_> {
        Explainer { definition: &self.setup.definition, passage: &self.code.passage }
    }

    /// Proves any one of `lemmas`, of which the first is the likeliest. Each is tried with views of two processes, and
    /// then the first is tried with views of three.
    pub fn prove_any<T>(&self, lemmas: &[Lemma], conclude: Conclusion<T>) -> Result<T, Setback> {
        let first = match self.attempt(lemmas[0], 2, conclude) {
            Ok(result) => return Ok(result),
            Err(setback) => setback,
        };
        match first.cause {
            Cause::Limit | Cause::TooManyRmrs | Cause::Crowded(_) => return Err(first),
            Cause::TooFewRoots => return self.attempt(lemmas[0], 3, conclude),
            Cause::TwoInCs | Cause::FailedCheck => {}
        }
        for (lemma, root_count) in lemmas[1..].iter().map(|&lemma| (lemma, 2)).chain([(lemmas[0], 3)]) {
            if let result @ (Ok(_) | Err(Setback { cause: Cause::Crowded(_), .. })) =
                self.attempt(lemma, root_count, conclude)
            {
                return result;
            }
        }
        // The failure with two processes is the easier one to read.
        Err(first)
    }

    /// Tries for a fixpoint with `root_count` roots in a view. The names of a sort become roots once a move needs that.
    fn attempt<T>(&self, lemma: Lemma, root_count: usize, conclude: Conclusion<T>) -> Result<T, Setback> {
        let explainer = self.explainer();
        let unmodelled = |construct| Setback::at_a_limit(explainer.unmodelled(&construct));
        let model = translation::translate(self.setup, &self.code, lemma).map_err(unmodelled)?;
        let mut rooted_sorts = Vec::new();
        loop {
            let layout = Layout::new(&model, &rooted_sorts).map_err(unmodelled)?;
            match Fixpoint::reach(&layout, root_count, lemma, self.setup.definition.conflicts(), self.limits) {
                Ok(fixpoint) => return Ok(conclude(lemma, &fixpoint)),
                Err(Interruption::NeedsRoots(sort)) if model.sorts[sort.0].kind.domain().is_some() => {
                    rooted_sorts.push(sort);
                }
                Err(interruption) => {
                    let reason = NotProved(explainer.interruption(&layout, &interruption));
                    return Err(Setback { reason, cause: cause_of(&interruption) });
                }
            }
        }
    }
}

fn cause_of(interruption: &Interruption) -> Cause {
    let Interruption::Alarm(alarm) = interruption else { return Cause::Limit };
    match alarm.problem {
        Problem::TooManyProcesses if alarm.mover.is_none() => Cause::TooFewRoots,
        Problem::Fails(Failure::RangeOfQuantifier)
        | Problem::TooManyProcesses
        | Problem::OutOfView
        | Problem::NumberGrows
        | Problem::PrivateLoop
        | Problem::TooLarge => Cause::Limit,
        Problem::TooManyRmrs => Cause::TooManyRmrs,
        Problem::Fails(Failure::Crowded(field)) => Cause::Crowded(field),
        Problem::TwoInCs => Cause::TwoInCs,
        Problem::Fails(_) | Problem::ArithmeticFault | Problem::NotAName => Cause::FailedCheck,
    }
}
