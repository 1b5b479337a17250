//! Turns the text of one `.lock` file into a syntax tree, and colours it for display.

pub mod ast;
pub mod builtin_functions;
mod desugar;
pub mod highlight;
pub mod hints;
pub mod lexer;
pub mod parser;
