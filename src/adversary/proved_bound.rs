//! Asks `prove` for an upper bound on a lock's cost, to skip the strategies that could gain nothing.

use crate::machine::CostRules;
use crate::program::{Program, Setup};
use crate::prove::{AllowedSizes, Attempt, Bound, prove};

pub struct ProvedBound {
    /// The proved bound, or `None` if `prove` finds none.
    bound: Option<Bound>,
    n: u32,
}

impl ProvedBound {
    pub fn of(program: &Program, rules: CostRules) -> ProvedBound {
        let Setup { definition, settings, .. } = &program.setup;
        let attempts =
            AllowedSizes::of(definition, settings).and_then(|sizes| prove(definition, settings, &sizes, &[rules]));
        let bound = match attempts.ok().and_then(|mut attempts| attempts.pop()) {
            Some(Attempt::Proved(argument)) => Some(argument.bound),
            _ => None,
        };
        ProvedBound { bound, n: program.n() }
    }

    pub fn is_constant(&self) -> bool {
        self.bound.as_ref().is_some_and(|bound| bound.as_number().is_some())
    }

    /// Says whether a passage that pays `rmrs` is proved to be the most expensive at this N.
    pub fn is_reached_by(&self, rmrs: u64) -> bool {
        self.bound.as_ref().and_then(|bound| bound.at(self.n)).is_some_and(|most| rmrs >= most)
    }
}
