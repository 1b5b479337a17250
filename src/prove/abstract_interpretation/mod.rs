//! Bounds the cost of a passage by abstract interpretation of one process, with N and `p` left symbolic.
//!
//! Like the paper's own proofs, the method follows one process and lets the others do anything that the text of the
//! lock allows. It assumes no property of the lock. `docs/internals/bounds.md` gives the rules, and why each is sound.
//!
//! 1. The [`interpreter`] follows every path through a passage in abstract [`state`]s. One such run is a *pass*.
//! 2. [`passage_fixpoint`] repeats passes until the [`access_summaries`] cover every access that any process can make.
//! 3. One more pass for each machine adds up the [`path_cost`] along every path.
//! 4. [`explanation`] puts into words the heaviest path, or else the loops that have no bound.
//!
//! The messages and the manual call an iteration of a loop a "round".

mod access_summaries;
mod explanation;
mod interpreter;
mod iteration;
mod loop_bounds;
mod loop_invariant;
mod loop_nesting;
mod loops;
mod memory_access;
mod passage_fixpoint;
mod path_cost;
mod state;

pub use explanation::{Obstruction, ProofLine};
pub use interpreter::LoopLimit;

use crate::input::InputError;
use crate::lang::{Definition, Settings, SourceLine};
use crate::machine::CostRules;
use crate::prove::algebra::SizeRange;
use crate::prove::allowed_sizes::AllowedSizes;
use crate::prove::bound::Bound;
use explanation::Explainer;
use interpreter::TooLarge;
use passage_fixpoint::{PassageCost, PassageFixpoint};

/// The result of trying to bound a lock's cost under one set of cost rules.
pub enum Attempt {
    Proved(Argument),
    /// One or more loops may pay in every iteration, and no bound on their iterations is known.
    Obstructed(Vec<Obstruction>),
    /// The lock is too large, or its loops are nested too deeply, to analyse in a few seconds.
    GivenUp,
}

/// A proved bound, with the explanation that is shown to the user.
#[derive(Clone)]
pub struct Argument {
    pub bound: Bound,
    /// The source lines of the heaviest path, in the order in which the path reaches them.
    pub lines: Vec<ProofLine>,
    /// The total cost of `lines`. It differs from `bound` if another path is the heaviest at some N.
    pub sum_of_lines: Bound,
    /// The least informative limit of any loop that pays, on any path.
    pub loop_limit: LoopLimit<SourceLine>,
}

/// Tries to prove a bound under each of `rules`. `sizes` must be the sizes that `definition` allows under `settings`.
pub fn prove(
    definition: &Definition,
    settings: &Settings,
    sizes: &AllowedSizes,
    rules: &[CostRules],
) -> Result<Vec<Attempt>, InputError> {
    let code = definition.compile_symbolic(settings)?;
    let mut cases: Vec<_> = sizes.cases().into_iter().map(|range| (range, PassageFixpoint::of(&code, range))).collect();
    let explainer = Explainer { definition, code: &code };
    Ok(rules.iter().map(|&rules| attempt(&mut cases, rules, &explainer).unwrap_or(Attempt::GivenUp)).collect())
}

/// A range of N, with the fixpoint for that range.
type Case<'a> = (SizeRange, Result<PassageFixpoint<'a>, TooLarge>);

/// Proves a bound that covers all `cases`. The first case supplies the explanation. Any later case must be a single N,
/// and only raises the bound if it costs more there.
fn attempt(cases: &mut [Case], rules: CostRules, explainer: &Explainer) -> Result<Attempt, TooLarge> {
    let mut argument: Option<Argument> = None;
    for (sizes, fixpoint) in cases {
        let PassageCost { heaviest, unbounded_loops, loop_limit } =
            fixpoint.as_mut().map_err(|too_large| *too_large)?.cost(rules)?;
        if !unbounded_loops.is_empty() {
            return Ok(Attempt::Obstructed(explainer.obstructions(&unbounded_loops)));
        }
        let bound = Bound::new(heaviest.total.clone());
        match &mut argument {
            Some(argument) => argument.bound = argument.bound.raised_to(&bound, sizes.least).ok_or(TooLarge)?,
            None => {
                argument = Some(Argument {
                    bound,
                    lines: explainer.lines(&heaviest),
                    sum_of_lines: Bound::new(path_cost::sum_of(&heaviest.charges)),
                    loop_limit: explainer.loop_limit(loop_limit),
                })
            }
        }
    }
    Ok(Attempt::Proved(argument.expect("there is always a case")))
}
