//! An upper bound on the RMRs of a passage, for every N and any number of passages, from a lock's text alone.
//!
//! It does what the paper's own proofs do: it looks at one process, and lets the others do anything that the text
//! allows. It assumes no property of the lock. `docs/proofs.md` gives the rules, and why each is sound.
//!
//! 1. [`algebra`] computes with N and `p` left open, and [`values`] with whatever else is not known.
//! 2. [`walk`] follows a process through its code in such [`state`]s, until it has the [`footprints`] of every
//!    access that any process can make.
//! 3. It then walks once more for each machine, and keeps a [`tally`] along each path.
//! 4. [`explain`] puts the heaviest path into words, or else the loop that defeats the proof.

mod algebra;
mod bound;
mod contents;
mod declarations;
mod explain;
mod footprints;
mod nesting;
mod sizes;
mod state;
mod tally;
mod values;
mod walk;

pub use algebra::Growth;
pub use bound::Bound;
pub use explain::{Obstruction, ProofLine};
pub use sizes::AllowedSizes;
pub use walk::LoopLimit;

use crate::input::InputError;
use crate::lang::symbolic::SymbolicCode;
use crate::lang::{Definition, Settings, SourceLine};
use crate::machine::CostRules;
use algebra::Sizes;
use explain::Explainer;
use walk::{AnyPassage, PassageCost, TooLarge, Walker};

/// What the text shows of a lock's cost under one set of cost rules.
#[derive(Clone, Debug)]
pub enum Attempt {
    Proved(Argument),
    /// There is at least one.
    Obstructed(Vec<Obstruction>),
    /// The lock is too large or too intricate to follow in a few seconds.
    GivenUp,
}

/// A bound, and how it comes about.
#[derive(Clone, Debug)]
pub struct Argument {
    pub bound: Bound,
    /// Of the heaviest path, in its order.
    pub lines: Vec<ProofLine>,
    /// What the lines add up to. It is less than `bound` if another path is the heaviest at some N.
    pub sum_of_lines: Bound,
    /// The least informative limit of any loop that pays, on any path.
    pub loop_limit: LoopLimit<SourceLine>,
}

/// Gives an attempt for each of `rules`. `sizes` are those of `definition` under `settings`.
pub fn prove(
    definition: &Definition,
    settings: &Settings,
    sizes: &AllowedSizes,
    rules: &[CostRules],
) -> Result<Vec<Attempt>, InputError> {
    let code = definition.compile_symbolic(settings)?;
    let mut cases: Vec<_> = sizes.cases().into_iter().map(|sizes| Case::new(&code, sizes)).collect();
    let explainer = Explainer { definition, code: &code };
    Ok(rules.iter().map(|&rules| attempt(&mut cases, rules, &explainer).unwrap_or(Attempt::GivenUp)).collect())
}

/// Some of the sizes that the lock allows.
struct Case<'a> {
    sizes: Sizes,
    passage: Result<AnyPassage<'a>, TooLarge>,
}

impl<'a> Case<'a> {
    fn new(code: &'a SymbolicCode, sizes: Sizes) -> Case<'a> {
        Case { sizes, passage: AnyPassage::of(Walker::new(code, sizes)) }
    }
}

/// The first of the `cases` is the one that is explained. Any other is of one size.
fn attempt(cases: &mut [Case], rules: CostRules, explainer: &Explainer) -> Result<Attempt, TooLarge> {
    let mut argument: Option<Argument> = None;
    for Case { sizes, passage } in cases {
        let PassageCost { heaviest, obstacles, loop_limit } =
            passage.as_mut().map_err(|too_large| *too_large)?.cost(rules)?;
        if !obstacles.is_empty() {
            return Ok(Attempt::Obstructed(explainer.obstructions(&obstacles)));
        }
        let bound = Bound::new(heaviest.cost.clone());
        match &mut argument {
            Some(argument) => argument.bound = argument.bound.raised_to(&bound, sizes.least).ok_or(TooLarge)?,
            None => {
                argument = Some(Argument {
                    bound,
                    lines: explainer.lines(&heaviest),
                    sum_of_lines: Bound::new(heaviest.sum_of_charges()),
                    loop_limit: explainer.loop_limit(loop_limit),
                })
            }
        }
    }
    Ok(Attempt::Proved(argument.expect("there is always a case")))
}

#[cfg(test)]
mod tests;
