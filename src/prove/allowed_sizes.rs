//! Finds the values of N that a lock's `requires` conditions allow. A proof has to cover all of them.

use super::algebra::{Algebra, SizeRange, ValueDomain};
use super::declarations::Declarations;
use crate::input::InputError;
use crate::lang::{Definition, Settings};
use crate::program::Setup;
use crate::vocabulary::distinct;

/// The `requires` conditions are evaluated at each N up to this.
const MOST_TRIED: u32 = 1024;
/// A lock is in error if it compiles at none of this many of its smallest allowed sizes.
const MOST_COMPILED: usize = 4;

#[derive(Clone)]
pub struct AllowedSizes {
    /// The allowed sizes up to `MOST_TRIED`, in rising order.
    tried: Vec<u32>,
    /// Whether the lock is proved to allow no size beyond `MOST_TRIED`.
    is_complete: bool,
    /// The least size up to `MOST_TRIED` at which a constant or a condition cannot be evaluated, and the error.
    first_error: Option<(u32, InputError)>,
}

impl AllowedSizes {
    /// Lists the lock's own `requires` conditions, and those of its parts that rule out some N.
    pub fn conditions(Setup { definition, settings, .. }: &Setup) -> Vec<&str> {
        let ruling_out = (1..=AllowedSizes::MOST_TRIED).filter_map(|n| definition.ruled_out_by(n, settings).ok()?);
        distinct(definition.requirements().into_iter().chain(ruling_out))
    }

    /// Names the sizes that the lock allows, as in `every N` or `every N with N == 2`.
    pub fn phrase(setup: &Setup) -> String {
        match AllowedSizes::conditions(setup).join(" and ") {
            conditions if conditions.is_empty() => "every N".to_owned(),
            conditions => format!("every N with {conditions}"),
        }
    }

    pub const MOST_TRIED: u32 = MOST_TRIED;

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
            // A wrong setting fails at every N, so report that error if it is the cause.
            definition.ruled_out_by(MOST_TRIED, settings)?;
        }

        let code = definition.compile_symbolic(settings)?;
        let mut domain = ValueDomain::new(Algebra::new(SizeRange { least: MOST_TRIED + 1, most: None }));
        let is_complete = Declarations::new(&code, &mut domain).rule_out_every_size(&domain.algebra);
        if is_complete && tried.is_empty() {
            return Err(InputError::new(format!("`{}` allows no N", definition.name())));
        }
        let mut left_out = (1..=MOST_TRIED).filter(|n| tried.binary_search(n).is_err());
        let first_error = left_out.find_map(|n| Some((n, definition.ruled_out_by(n, settings).err()?)));
        Ok(AllowedSizes { tried, is_complete, first_error })
    }

    /// Returns the least size that is left out because of an error, and not because a condition is false.
    pub fn first_error(&self) -> Option<&(u32, InputError)> {
        self.first_error.as_ref()
    }

    /// Returns the allowed sizes up to `MOST_TRIED`, in rising order.
    pub fn smallest(&self) -> &[u32] {
        &self.tried
    }

    /// Returns all the allowed sizes, if they are known to be finitely many.
    pub fn all(&self) -> Option<&[u32]> {
        self.is_complete.then_some(&self.tried)
    }

    /// Returns ranges of N that together cover the allowed sizes. N = 1 gets a range of its own, which comes last,
    /// because much that holds from 2 up fails there: that another process exists, or that `log2_ceil(N)` is not 0.
    pub(super) fn cases(&self) -> Vec<SizeRange> {
        if let Some(&[only]) = self.all() {
            return vec![SizeRange::only(only)];
        }
        // The range ignores any upper limit on N, so that the bound shows how the cost would grow.
        let least = self.tried.iter().copied().find(|&n| n > 1).unwrap_or(MOST_TRIED + 1);
        let mut cases = vec![SizeRange { least, most: None }];
        if self.tried.first() == Some(&1) {
            cases.push(SizeRange::only(1));
        }
        cases
    }
}
