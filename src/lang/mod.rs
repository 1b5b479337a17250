//! The compiler of the lock language, which turns `.lock` text into checked instructions.
//!
//! 1. `load.rs` parses each file with `syntax/` and checks the files with `check/`. The result is a [`Definition`],
//!    which holds for every N.
//! 2. `compile.rs` fixes N, lays out the variables, and inlines every call with `lower/`. The result is [`Code`].
//!    Other layers reach this step through `Setup::compile`.
//! 3. For proofs, [`Definition::compile_symbolic`] takes the second step with N left unknown.

mod check;
pub mod code;
mod compile;
mod definition;
mod limits;
mod load;
mod lower;
mod operators;
mod source;
mod syntax;

pub use code::layout::SharedVariable;
pub use code::value_format::ValueFormat;
pub use code::{Code, symbolic};
pub use definition::check_results::Type;
pub use definition::fences::{FencePlace, FencePlan, PlaceKind};
pub use definition::{Callee, Definition, ModuleId, Settings, StoredSource};
pub use limits::MAX_PROCESSES;
pub use operators::{BinaryOp, Comparison, unpack};
pub use source::{SourceLine, Span};
pub use syntax::ast::{self, Direction, Sourcing};
pub use syntax::builtin_functions::{Primitive, SECTION_TESTS};
pub use syntax::highlight::highlight;

#[cfg(test)]
mod tests;
