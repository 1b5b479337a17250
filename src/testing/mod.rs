//! Helpers that the unit tests of several layers share.

pub mod generated;
mod property_tests;

pub use generated::{Feature, any_buffering, any_machine, generated_lock, with_fences_where};
pub use property_tests::{Tally, seeded, tally_cases};

use crate::input::{InputError, TextFile};
use crate::lang::{Definition, Settings};
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::spec::{Consistency, DisruptionOptions};
use std::path::Path;
use std::sync::Arc;

/// A wrapper that makes a failing test print a program's settings and source text.
pub struct Shown(pub Program);

impl std::fmt::Debug for Shown {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Shown(program) = self;
        let text = &program.definition.files()[0].text;
        write!(f, "N = {}, {:?}, {:?}\n{text}", program.n(), program.consistency, program.disruptions)
    }
}

impl Program {
    /// Compiles the same lock under another memory model.
    pub fn under(&self, consistency: Consistency) -> Program {
        self.recompile(&self.setup.under(consistency))
    }

    /// Compiles the same lock with other settings for signals and crashes.
    pub fn disrupted(&self, options: DisruptionOptions) -> Result<Program, InputError> {
        self.setup.with_model(self.consistency, options)?.compile(self.n())
    }
}

pub fn try_compile(source: &str, n: u32) -> Result<Program, InputError> {
    let definition = Definition::from_file(TextFile::in_memory("test.lock", source)?)?;
    Setup::new(Arc::new(definition), Settings::new()).compile(n)
}

pub fn compile(source: &str, n: u32) -> Program {
    try_compile(source, n).unwrap_or_else(|error| panic!("{error}\n{source}"))
}

pub fn builtin(name: &str, n: u32) -> Program {
    Setup::new(Arc::new(Definition::open(name, Path::new("")).unwrap()), Settings::new()).compile(n).unwrap()
}

pub fn machine(name: &str) -> Machine {
    Machine::load(name).unwrap()
}
