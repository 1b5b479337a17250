//! From `.lock` text to checked code for one N.
//!
//! [`Definition`] is a lock that has been parsed and type-checked, with every file that it uses.
//! [`Definition::compile`] fixes N, lays out the cells and inlines every call, to give [`Code`].
//! [`Definition::compile_in_general`] does the same with N left open, for proofs.

mod ast;
mod check;
pub mod code;
mod compile;
mod definition;
mod facts;
mod fences;
mod foreign_names;
mod formula;
pub mod general;
mod general_passage;
mod highlight;
mod layout;
mod lexer;
mod limits;
mod liveness;
mod load;
mod lower;
mod notation;
mod operators;
mod parser;
mod registers;
mod source;
mod spelling;
mod types;
mod warnings;

pub use ast::{Direction, Primitive, Sourcing};
pub use code::Code;
pub use definition::{Definition, Settings, StoredSource};
pub use fences::{FencePlace, FencePlan, PlaceKind};
pub use highlight::highlight;
pub use layout::SharedVariable;
pub use limits::MAX_PROCESSES;
pub use operators::{BinaryOp, unpack};
pub use source::{SourceLine, Span};
pub use spelling::Spelling;

#[cfg(test)]
mod tests;
