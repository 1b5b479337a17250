//! From a definition to code for one N.

use super::code::{Code, Operand};
use super::definition::{Definition, Settings};
use super::fences::FencePlan;
use super::formula::{AtOnce, Constants};
use super::limits::MAX_PROCESSES;
use super::source::{Diagnostic, Span};
use super::{layout, lower};
use crate::input::{InputError, did_you_mean};

impl Definition {
    /// The least size from 2 up that the lock allows, which shows what it does under contention.
    pub fn small_size(&self) -> u32 {
        (2..=64).find(|&n| matches!(self.ruled_out_by(n, &Settings::new()), Ok(None))).unwrap_or(1)
    }

    /// The condition that rules `n` out, as written, if one does.
    pub fn ruled_out_by(&self, n: u32, settings: &Settings) -> Result<Option<&str>, InputError> {
        Ok(self.constants(n, settings)?.err().map(|condition| self.text_at(condition)))
    }

    /// With no `fences`, for sequential consistency, a `fence` is nothing at all.
    pub fn compile(&self, n: u32, settings: &Settings, fences: Option<&FencePlan>) -> Result<Code, InputError> {
        let constants = self.constants(n, settings)?.map_err(|condition| {
            self.locate(Diagnostic::new(condition, format!("`{}` does not allow N = {n}", self.name())))
        })?;
        let layout = layout::lay_out(self, n, &constants).map_err(|error| self.locate(error))?;
        lower::lower(self, n, &constants, layout, fences).map_err(|error| self.locate(error))
    }

    /// The inner error is the `requires` condition that is false.
    fn constants(&self, n: u32, settings: &Settings) -> Result<Result<Constants, Span>, InputError> {
        if n == 0 || n > MAX_PROCESSES {
            return Err(InputError::new(format!("N = {n} is not allowed: N must be from 1 to {MAX_PROCESSES}")));
        }
        if let Some(unknown) = settings.keys().find(|name| self.params().all(|param| param != *name)) {
            return Err(InputError::new(format!("`{}` has no param `{unknown}`", self.name()))
                .maybe_hint(did_you_mean(unknown, self.params())));
        }
        Constants::evaluate(self, Operand::constant(n.into()), settings, &mut AtOnce)
            .map_err(|error| self.locate(error))
    }
}
