//! Proves mutual exclusion, invariants and constant RMR bounds for every large N, by a fixpoint over views.
//!
//! A *view* is what two or three processes see of a state: the scalars, their own variables, and the cells at the names
//! that those hold. It does not mention N. The method finds a set that contains every view of every reachable state, at
//! every N, and checks that no view in it is bad. `docs/every-n.md` describes it and argues that it is sound.
//!
//! 1. [`translation`] turns the lock's symbolic code into a [`model`], in which each value has a sort.
//! 2. [`fixpoint`] computes the views. It gets the initial ones for all N at once from [`cases`].
//! 3. [`explanation`] puts a failure or a bound into the lock's own terms.
//! 4. [`mod@certificate`] writes the model and its views as SMT-LIB, for a solver to check.

mod cases;
mod certificate;
mod explanation;
mod fixpoint;
mod model;
mod translation;

use crate::machine::CostRules;
use crate::program::Setup;
use crate::prove::ProofLine;
use explanation::Explainer;
use fixpoint::layout::Layout;
use fixpoint::moves::Problem;
use fixpoint::{Fixpoint, Interruption};
use model::{Failure, Model};

/// What to prove. Every goal includes that no history faults.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    MutualExclusion,
    /// Every `invariant` of the lock holds in every reachable state.
    Invariants,
    /// No passage pays more than some constant. With `below`, only a bound that is less than it is wanted.
    Cost {
        rules: CostRules,
        below: Option<u64>,
    },
}

/// The limits that a caller sets on a proof. A proof also gives up after a fixed amount of work, a few seconds' worth.
#[derive(Clone, Copy)]
pub struct ViewLimits<'a> {
    pub max_memory: u64,
    /// The proof asks this many times a second, and gives up once it returns true.
    pub should_stop: &'a dyn Fn() -> bool,
}

#[cfg(test)]
impl ViewLimits<'_> {
    pub const NONE: ViewLimits<'static> = ViewLimits { max_memory: u64::MAX, should_stop: &|| false };
}

/// A proof of a [`Goal`] for every allowed N from `least_n` up. The smaller sizes are left to an exhaustive search.
pub struct ViewProof {
    /// The number of processes in each view, which is 2 or 3.
    pub least_n: u32,
    pub views: usize,
    /// The bound, if the goal was a cost. It is 0 otherwise.
    pub rmrs: u64,
    /// The source lines of a path that pays `rmrs`.
    pub lines: Vec<ProofLine>,
}

/// The reason that a proof failed: one sentence in the lock's own terms, with no capital first and no full stop.
#[derive(Clone, Debug)]
pub struct NotProved(pub String);

/// Tries to prove `goal` with views of two processes, and then with views of three.
pub fn prove_by_views(setup: &Setup, goal: Goal, limits: ViewLimits) -> Result<ViewProof, NotProved> {
    with_fixpoint(setup, goal, limits, &|fixpoint, explainer| {
        let payments = &fixpoint.mover.payments;
        let rmrs = payments.iter().filter_map(|counts| counts.checked_ilog2()).max().unwrap_or(0).into();
        let lines = explainer.paying_lines(fixpoint.layout, payments, rmrs);
        ViewProof { least_n: fixpoint.roots.len() as u32, views: fixpoint.view_count, rmrs, lines }
    })
}

/// Proves mutual exclusion, and returns that proof as SMT-LIB.
pub fn certificate(setup: &Setup, limits: ViewLimits) -> Result<String, NotProved> {
    with_fixpoint(setup, Goal::MutualExclusion, limits, &|fixpoint, _| {
        certificate::write(&setup.definition, fixpoint.layout, &fixpoint.views, fixpoint.roots)
    })?
}

/// Reaches a fixpoint that proves `goal`, and passes it to `conclude`.
fn with_fixpoint<T>(
    setup: &Setup,
    goal: Goal,
    limits: ViewLimits,
    conclude: &dyn Fn(&Fixpoint, Explainer) -> T,
) -> Result<T, NotProved> {
    if setup.consistency.has_buffers() || setup.disruptions.has_crashes() {
        let construct = if setup.consistency.has_buffers() { "store buffers" } else { "crashes" };
        return Err(NotProved(format!("the proof by views does not model {construct}")));
    }
    let Setup { definition, settings, .. } = setup;
    let code = match goal {
        Goal::Invariants => definition.compile_symbolic_with_invariants(settings),
        Goal::MutualExclusion | Goal::Cost { .. } => definition.compile_symbolic(settings),
    };
    let code = code.map_err(|_| NotProved("the lock does not compile with N left open".to_owned()))?;
    let explainer = Explainer { definition, passage: &code.passage };
    let rules = if let Goal::Cost { rules, .. } = goal { Some(rules) } else { None };
    let model = translation::translate(setup, &code, rules).map_err(|it| NotProved(explainer.unmodelled(&it)))?;

    let attempt = |root_count| attempt(&model, root_count, goal, limits, explainer, conclude);
    match attempt(2) {
        // The failure with two processes is the easier one to read, unless it only says that more are needed.
        Err((first, Retry::ForPrecision)) => attempt(3).map_err(|_| first),
        Err((_, Retry::ForRoom)) => attempt(3).map_err(|(second, _)| second),
        result => result.map_err(|(reason, _)| reason),
    }
}

/// Whether views of one more process could succeed where these failed, and why.
enum Retry {
    Never,
    ForPrecision,
    ForRoom,
}

/// Tries for a fixpoint with `root_count` roots in a view. The names of a sort become roots once a move needs that.
fn attempt<T>(
    model: &Model,
    root_count: usize,
    goal: Goal,
    limits: ViewLimits,
    explainer: Explainer,
    conclude: &dyn Fn(&Fixpoint, Explainer) -> T,
) -> Result<T, (NotProved, Retry)> {
    let mut rooted_sorts = Vec::new();
    loop {
        let layout =
            Layout::new(model, &rooted_sorts).map_err(|it| (NotProved(explainer.unmodelled(&it)), Retry::Never))?;
        let interruption = match Fixpoint::reach(&layout, root_count, goal, explainer.definition.conflicts(), limits) {
            Ok(fixpoint) => return Ok(conclude(&fixpoint, explainer)),
            Err(interruption) => interruption,
        };
        let retry = match &interruption {
            Interruption::NeedsRoots(sort) if model.sorts[sort.0].kind.domain().is_some() => {
                rooted_sorts.push(*sort);
                continue;
            }
            Interruption::Alarm(alarm) => match alarm.problem {
                Problem::TooManyProcesses if alarm.mover.is_none() => Retry::ForRoom,
                Problem::Fails(Failure::RangeOfQuantifier) | Problem::TooManyProcesses | Problem::OutOfView => {
                    Retry::Never
                }
                Problem::NumberGrows | Problem::PrivateLoop | Problem::TooLarge => Retry::Never,
                Problem::TooManyRmrs => Retry::Never,
                Problem::Fails(_) | Problem::ArithmeticFault | Problem::TwoInCs | Problem::NotAName => {
                    Retry::ForPrecision
                }
            },
            _ => Retry::Never,
        };
        return Err((NotProved(explainer.interruption(&layout, &interruption)), retry));
    }
}
