//! How large a lock may be. Each limit is checked before the work that it bounds.
//! `docs/limits.md` lists them for users.

use crate::lang::source::{Compiled, Diagnostic, Span, error_at};
use crate::vocabulary::grouped;

pub const MAX_PROCESSES: u32 = 1 << 22;
pub const MAX_CELLS: u64 = 1 << 26;
/// Over all processes together.
pub const MAX_PRIVATE_WORDS: u64 = 1 << 27;
pub const MAX_DIMENSIONS: usize = 8;
/// Of one `either`.
pub const MAX_BRANCHES: usize = 32;
/// Of blocks and brackets within one function.
pub const MAX_NESTING: usize = 64;
/// Operators, names and numbers in one expression.
pub const MAX_EXPRESSION_TERMS: usize = 512;
/// Of calls within calls.
pub const MAX_CALL_DEPTH: usize = 32;
/// Of expressions and blocks once calls are inlined. It keeps the compiler within its stack.
pub const MAX_INLINED_DEPTH: usize = 600;
/// Statements and terms once calls are inlined.
pub const MAX_INLINED_SIZE: usize = 100_000;
/// Private variables and temporaries in use at one time.
pub const MAX_REGISTERS: u32 = 1024;
/// Names declared at the top level of one file.
pub const MAX_DECLARATIONS: usize = 1024;
/// A lock with the parts that it uses, each use counted.
pub const MAX_MODULES: usize = 32;
pub const MAX_TOKENS: usize = 200_000;

pub fn too_many_variables(span: Span) -> Diagnostic {
    error_at(span, format!("more than the limit of {MAX_REGISTERS} private variables are in use here"))
}

pub fn check_private_words(words_each: u64, n: u32, span: Span) -> Compiled<()> {
    if words_each.saturating_mul(n.into()) <= MAX_PRIVATE_WORDS {
        return Ok(());
    }
    let limit = grouped(MAX_PRIVATE_WORDS);
    Err(error_at(span, format!("at N = {n}, private variables take more than the limit of {limit} words in all")))
}
