//! A recursive-descent parser that turns tokens into a syntax tree.
//!
//! Line ends are not tokens. An expression continues for as long as it can, so a long condition may be broken anywhere.
//! A statement must be followed by a new line, `;` or `}`.
//!
//! Only the words in `RESERVED` cannot be names. Any other keyword counts as a keyword only where no name could stand,
//! or if the file does not declare that name.

mod declarations;
mod expressions;
mod places_and_calls;
mod ranges;
mod statements;
mod variables;

use crate::lang::limits::{MAX_NESTING, check_limit};
use crate::lang::source::{Compiled, Diagnostic, Span, error_at};
use crate::lang::syntax::ast::{File, Name};
use crate::lang::syntax::lexer::{Token, TokenKind, tokenize};
use crate::sorting::set_of;
use std::collections::BTreeSet;

/// The words that cannot be used as names. Other keywords, such as `entry`, `queue` and `at`, can be.
const RESERVED: [&str; 24] = [
    "let", "if", "then", "else", "while", "loop", "for", "break", "continue", "return", "await", "assert", "goto",
    "doorway", "fence", "and", "or", "not", "mod", "true", "false", "nil", "N", "p",
];

pub fn parse(file: u16, text: &str) -> Compiled<File> {
    let tokens = tokenize(file, text)?;
    Parser { functions: function_names(&tokens), tokens, text, position: 0, nesting: 0, terms: 0 }.file()
}

/// Collects the names of the file's functions before parsing, because a call may come before the declaration.
fn function_names(tokens: &[Token]) -> BTreeSet<String> {
    let declarations = tokens.windows(3).filter(|three| three[0].text() == "fn" && three[2].text() == "(");
    set_of(declarations.map(|three| three[1].text().to_owned()))
}

struct Parser<'a> {
    tokens: Vec<Token>,
    functions: BTreeSet<String>,
    text: &'a str,
    position: usize,
    nesting: usize,
    /// The number of terms so far in the outermost expression that is being parsed.
    terms: usize,
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        self.peek_ahead(0)
    }

    fn peek_ahead(&self, distance: usize) -> &Token {
        &self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    /// Returns the text of the next token if it is a word or a symbol, and otherwise the empty string.
    fn next_text(&self) -> &str {
        self.peek().text()
    }

    fn text_ahead(&self, distance: usize) -> &str {
        self.peek_ahead(distance).text()
    }

    fn advance(&mut self) -> Span {
        let span = self.peek().span;
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        span
    }

    fn previous_span(&self) -> Span {
        self.tokens[self.position.saturating_sub(1)].span
    }

    fn at(&self, text: &str) -> bool {
        self.next_text() == text
    }

    fn at_on_this_line(&self, text: &str) -> bool {
        self.at(text) && !self.peek().starts_line
    }

    fn at_end_of_file(&self) -> bool {
        self.peek().kind == TokenKind::End
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, text: &str) -> Compiled<Span> {
        if self.at(text) { Ok(self.advance()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    fn expect_assignment(&mut self) -> Compiled<Span> {
        let (written, span) = match (self.next_text(), self.text_ahead(1)) {
            ("<", "-") => ("<-", self.peek().span.to(self.peek_ahead(1).span)),
            (written @ ("=" | "=="), _) => (written, self.peek().span),
            _ => return self.expect(":="),
        };
        Err(error_at(span, format!("`{written}` does not assign")).hint("write `:=`"))
    }

    /// Makes an "expected ..., found ..." error. It points at the next token, or at the end of the line if that token
    /// is on a later line.
    fn unexpected(&self, expected: &str) -> Diagnostic {
        let token = self.peek();
        let previous = self.previous_span();
        let line_end = Span { start: previous.end, ..previous };
        let (span, found) = match token.kind {
            TokenKind::End => (line_end, "the end of the file".to_owned()),
            _ if token.starts_line && self.position > 0 => (line_end, "the end of the line".to_owned()),
            _ => (token.span, format!("`{}`", &self.text[token.span.range()])),
        };
        error_at(span, format!("expected {expected}, found {found}"))
    }

    fn name(&mut self) -> Compiled<Name> {
        let span = self.peek().span;
        match &self.peek().kind {
            TokenKind::Word(word) if RESERVED.contains(&word.as_str()) => {
                let hint = match word.as_str() {
                    "p" => "`p` is always the calling process; choose another name",
                    "N" => "`N` is always the number of processes, set with `-n`; choose another name",
                    _ => "choose another name",
                };
                Err(error_at(span, format!("expected a name, found the keyword `{word}`")).hint(hint))
            }
            TokenKind::Word(word) if word.bytes().all(|byte| byte.is_ascii_digit()) => {
                Err(error_at(span, "this number does not fit 64 bits"))
            }
            TokenKind::Word(word) if word.starts_with(|c: char| c.is_ascii_digit()) => {
                Err(error_at(span, format!("`{word}` is neither a number nor a name"))
                    .hint("write a product with `*`, as in `2 * N`"))
            }
            TokenKind::Word(word) => Ok(Name { text: word.clone(), span: self.advance() }),
            _ => Err(self.unexpected("a name")),
        }
    }

    /// Parses the name of a range's index, or of the old value in a `fetch_and_phi`. The name may be `_`.
    fn bound_name(&mut self) -> Compiled<Name> {
        if self.at("_") { Ok(Name { text: "_".to_owned(), span: self.advance() }) } else { self.name() }
    }

    fn at_end_of_statement(&self) -> bool {
        self.peek().starts_line || self.at(";") || self.at("}")
    }

    fn end_statement(&mut self) -> Compiled<()> {
        if self.at_end_of_statement() {
            return Ok(());
        }
        let hint = match self.next_text() {
            ":=" => Some("assign one variable at a time: `Y := 0`, then `X := 0`"),
            "=>" => Some("write `a implies b`"),
            "@" => Some("write `at` to give a cell a home"),
            "in" => Some("a set is written in braces, as in `e in { a, b }`; for a range write `a <= e and e <= b`"),
            _ => None,
        };
        Err(self.unexpected("the end of the line or `;`").maybe_hint(hint.map(str::to_owned)))
    }

    /// Parses items that are separated by commas, up to and including `closing`.
    fn list<T>(&mut self, closing: &str, mut item: impl FnMut(&mut Self) -> Compiled<T>) -> Compiled<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(closing) {
            items.push(item(self)?);
            if !self.at(closing) && !self.eat(",") {
                return Err(self.unexpected(&format!("`,` or `{closing}`")));
            }
        }
        Ok(items)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Compiled<T>) -> Compiled<T> {
        let message = "this is nested deeper than the limit of {} levels";
        check_limit(self.nesting + 1, MAX_NESTING, self.peek().span, message)?;
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }
}
