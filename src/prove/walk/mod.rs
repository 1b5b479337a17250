//! Follows one process along every path through its code, in states that stand for many.
//!
//! [`round`] goes once through the body of a loop. It takes each instruction by [`step`], each access by
//! [`access`], and each inner loop by [`loops`], which finds a state at the loop's [`head`] that covers every
//! round, and [counts](counting) the rounds that pay. [`passage`] does the same for the outermost loop.

mod access;
mod counting;
mod head;
mod lines;
mod loops;
mod passage;
mod round;
mod step;

pub use passage::{AnyPassage, PassageCost};

use super::algebra::{Algebra, Sizes};
use super::declarations::Declarations;
use super::footprints::{Footprint, Footprints};
use super::state::State;
use super::tally::{PricedAccess, Tally};
use super::values::{Facts, Values};
use crate::lang::code::Pc;
use crate::lang::symbolic::SymbolicCode;
use crate::machine::CostRules;

/// The most work for one walk, in steps and comparisons of terms. It takes a second or two.
const MOST_EFFORT: u64 = 3_000_000;

/// A walk was given up, as it would have taken too long.
#[derive(Clone, Copy, Debug)]
pub struct TooLarge;

#[derive(Clone, Default)]
struct Path {
    state: State,
    /// Since the start of the round.
    tally: Tally,
}

/// A loop that may go round any number of times, and pay each time.
#[derive(Clone, Debug)]
pub struct Obstacle {
    pub head: Pc,
    /// It is a `for` or a quantifier, but with no known bound on its range.
    pub is_counted: bool,
    /// An access that pays. Of those that disturb it, only the ones after which the loop may go on are listed.
    pub access: Option<(Pc, PricedAccess)>,
}

/// What limits the rounds of a loop that pays. A later variant says less about how the cost grows with N.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum LoopLimit<Place = Pc> {
    /// The loop has only a few rounds when N is small.
    #[default]
    Short,
    /// The text gives a large limit. The real number of rounds may grow with N until it reaches that limit.
    Long,
    /// The only limit on the loop at this place is the range of a variable, such as the width of a counter.
    RangeOfVariable(Place),
}

/// What a stretch of code was seen to do, besides where it leads.
#[derive(Default)]
struct Findings {
    footprints: Vec<Footprint>,
    obstacles: Vec<Obstacle>,
    /// The least informative limit of any loop that pays.
    loop_limit: LoopLimit,
    /// It covers every path that does not leave the stretch. A passage that faults, or waits for ever, costs too.
    heaviest_unfinished: Tally,
    /// What holds whenever it pays. `None` if it never does.
    when_paying: Option<Facts>,
}

impl Findings {
    fn note_unfinished(&mut self, tally: Tally, algebra: &Algebra) {
        self.heaviest_unfinished = std::mem::take(&mut self.heaviest_unfinished).heavier(tally, algebra);
    }

    fn note_payment(&mut self, facts: &Facts, algebra: &Algebra) {
        let common = self.when_paying.as_ref().map_or_else(|| facts.clone(), |known| known.in_common(facts, algebra));
        self.when_paying = Some(common);
    }

    /// Takes in the findings of a later stretch, which began when `so_far` had been paid.
    fn include(&mut self, later: Findings, so_far: &Tally, algebra: &Algebra) {
        self.footprints.extend(later.footprints);
        self.obstacles.extend(later.obstacles);
        self.loop_limit = self.loop_limit.max(later.loop_limit);
        self.note_unfinished(so_far.followed_by(&later.heaviest_unfinished), algebra);
        if let Some(facts) = &later.when_paying {
            self.note_payment(facts, algebra);
        }
    }
}

/// The paths that leave a stretch of code, each with the instruction that it goes to, and what was found on the way.
#[derive(Default)]
struct WalkOutcome {
    exits: Vec<(Pc, Path)>,
    findings: Findings,
}

impl WalkOutcome {
    /// Takes in the outcome of a later stretch, which began when `so_far` had been paid.
    fn include(&mut self, later: WalkOutcome, so_far: &Tally, algebra: &Algebra) {
        for (to, Path { state, tally }) in later.exits {
            self.exits.push((to, Path { state, tally: so_far.followed_by(&tally) }));
        }
        self.findings.include(later.findings, so_far, algebra);
    }
}

pub struct Walker<'a> {
    code: &'a SymbolicCode,
    declarations: Declarations<'a>,
    values: Values,
    /// What is assumed of the accesses of all processes.
    footprints: Footprints,
    /// `None` while only values are worked out. Every access is then free.
    rules: Option<CostRules>,
    steps: u64,
    /// The effort at which the current walk is given up.
    effort_limit: u64,
}

impl<'a> Walker<'a> {
    pub fn new(code: &'a SymbolicCode, sizes: Sizes) -> Walker<'a> {
        let mut values = Values::new(Algebra::new(sizes));
        let declarations = Declarations::new(code, &mut values);
        Walker { code, declarations, values, footprints: Footprints::default(), rules: None, steps: 0, effort_limit: 0 }
    }

    fn effort(&self) -> u64 {
        self.steps + self.values.algebra.effort()
    }

    fn begin_walk(&mut self, rules: Option<CostRules>) {
        self.rules = rules;
        self.effort_limit = self.effort() + MOST_EFFORT;
    }

    fn spend(&mut self, steps: usize) -> Result<(), TooLarge> {
        self.steps += steps as u64;
        if self.effort() > self.effort_limit { Err(TooLarge) } else { Ok(()) }
    }

    fn has_caches(&self) -> bool {
        self.rules.is_some_and(CostRules::has_caches)
    }
}
