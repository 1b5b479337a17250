//! The values of N that a lock allows, and so that a proof has to cover.

use super::algebra::{Algebra, Sizes};
use super::declarations::Declarations;
use super::values::Values;
use crate::input::InputError;
use crate::lang::{Definition, Settings};

/// The `requires` conditions are evaluated at each N up to this.
const MOST_TRIED: u32 = 1024;
/// A lock that compiles at none of its first few sizes is taken to be in error.
const MOST_COMPILED: usize = 4;

#[derive(Clone)]
pub struct AllowedSizes {
    /// Those up to `MOST_TRIED`, in order.
    tried: Vec<u32>,
    /// Whether it is sure to allow no others.
    is_complete: bool,
}

impl AllowedSizes {
    pub fn of(definition: &Definition, settings: &Settings) -> Result<AllowedSizes, InputError> {
        let is_allowed = |&n: &u32| matches!(definition.ruled_out_by(n, settings), Ok(None));
        let tried: Vec<_> = (1..=MOST_TRIED).filter(is_allowed).collect();
        let compile = |n| definition.compile(n, settings, None).map(drop);
        if let Some(&with_rivals) = tried.get(1).or(tried.first())
            && !tried.iter().take(MOST_COMPILED).any(|&n| compile(n).is_ok())
        {
            compile(with_rivals)?;
        }
        if tried.is_empty() {
            // A wrong setting fails at every N.
            definition.ruled_out_by(MOST_TRIED, settings)?;
        }

        let code = definition.compile_symbolic(settings)?;
        let mut values = Values::new(Algebra::new(Sizes { least: MOST_TRIED + 1, most: None }));
        let is_complete = Declarations::new(&code, &mut values).rule_out_every_size(&values.algebra);
        if is_complete && tried.is_empty() {
            return Err(InputError::new(format!("`{}` allows no N", definition.name())));
        }
        Ok(AllowedSizes { tried, is_complete })
    }

    /// In order, as far as they were tried.
    pub fn smallest(&self) -> &[u32] {
        &self.tried
    }

    /// All of them, if there are finitely many.
    pub fn all(&self) -> Option<&[u32]> {
        self.is_complete.then_some(&self.tried)
    }

    /// Ranges that cover them. N = 1 is a case of its own, and the last, since much that holds from 2 up fails
    /// there: that there is another process, or that `log2_ceil(N)` is not 0.
    pub(super) fn cases(&self) -> Vec<Sizes> {
        if let Some(&[only]) = self.all() {
            return vec![Sizes::only(only)];
        }
        // An upper limit is not used, so that a bound shows how the cost would grow.
        let least = self.tried.iter().copied().find(|&n| n > 1).unwrap_or(MOST_TRIED + 1);
        let mut cases = vec![Sizes { least, most: None }];
        if self.tried.first() == Some(&1) {
            cases.push(Sizes::only(1));
        }
        cases
    }
}
