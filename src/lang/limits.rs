//! The limits on the size of a lock, which `docs/reference/limits.md` lists for users. The compiler checks each limit
//! before it does the work that the limit bounds.

use crate::lang::source::{Compiled, Diagnostic, Span, error_at};
use crate::vocabulary::grouped;

pub const MAX_PROCESSES: u32 = 1 << 22;
pub const MAX_CELLS: u64 = 1 << 26;
/// The most words of private variables, summed over all processes.
pub const MAX_PRIVATE_WORDS: u64 = 1 << 27;
pub const MAX_DIMENSIONS: usize = 8;
/// The most branches in one `either`.
pub const MAX_BRANCHES: usize = 32;
/// The deepest nesting of blocks and brackets within one function.
pub const MAX_NESTING: usize = 64;
/// The most operators, names and numbers in one expression.
pub const MAX_EXPRESSION_TERMS: usize = 512;
/// The longest chain of functions that call each other.
pub const MAX_CALL_DEPTH: usize = 32;
/// The deepest nesting of expressions and blocks after inlining. Deeper nesting could overflow the compiler's stack.
pub const MAX_INLINED_DEPTH: usize = 600;
/// The most statements and terms in a lock after inlining.
pub const MAX_INLINED_SIZE: usize = 100_000;
/// The most private variables and temporaries that are in use at one time.
pub const MAX_REGISTERS: u32 = 1024;
/// The most names that one file declares at its top level.
pub const MAX_DECLARATIONS: usize = 1024;
/// The most files in one lock. A part that is used twice counts twice.
pub const MAX_MODULES: usize = 32;
pub const MAX_TOKENS: usize = 200_000;

/// Refuses a `count` that is above `limit`. The limit takes the place of the `{}` in `message`.
pub fn check_limit(count: usize, limit: usize, span: Span, message: &str) -> Compiled<()> {
    if count <= limit { Ok(()) } else { Err(error_at(span, message.replace("{}", &limit.to_string()))) }
}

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
