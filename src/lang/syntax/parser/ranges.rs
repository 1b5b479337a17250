//! Parses ranges, and the quantifiers that run over them.

use super::{Parser, RESERVED};
use crate::lang::source::{Compiled, Diagnostic};
use crate::lang::syntax::ast::{Direction, Expr, ExprKind, Quantified, Quantifier, Range};
use crate::lang::syntax::desugar;
use crate::lang::syntax::lexer::TokenKind;

/// The function that parses a range's bounds and filter: `expression` in a statement or a declaration, and
/// `inner_expression` inside another expression.
pub(super) type ExprParser<P> = fn(&mut P) -> Compiled<Expr>;

/// The clause keywords that can follow a value. If one comes after `max` or `forall`, that word is a variable's name.
const FOLLOW_A_VALUE: [&str; 2] = ["at", "wraps"];

impl Parser<'_> {
    pub(super) fn range(&mut self, parse: ExprParser<Self>) -> Compiled<Range> {
        let example = |error: Diagnostic| error.hint("a range is written `i in 0..N-1`, and includes both ends");
        if self.at("(") {
            return Err(example(self.unexpected("a name")));
        }
        let index = self.bound_name()?;
        self.expect("in").map_err(example)?;
        if self.at("{") {
            return Err(example(self.unexpected("a range")));
        }
        let first = parse(self)?;
        let direction = if self.eat("downto") {
            Direction::Down
        } else {
            self.expect("..").map_err(example)?;
            Direction::Up
        };
        Ok(Range { index, first, last: parse(self)?, direction })
    }

    pub(super) fn filter(&mut self, parse: ExprParser<Self>) -> Compiled<Option<Expr>> {
        if self.eat("where") { parse(self).map(Some) } else { Ok(None) }
    }

    /// Whether a quantifier comes next. A variable may be named `max` or `forall`, but a variable is never followed by
    /// another name on the same line.
    pub(super) fn at_quantifier(&self) -> bool {
        let index = self.peek_ahead(1);
        let is_name = match &index.kind {
            TokenKind::Word(word) => {
                let is_keyword = RESERVED.contains(&word.as_str()) && word != "p";
                !is_keyword && !FOLLOW_A_VALUE.contains(&word.as_str())
            }
            _ => index.text() == "_",
        };
        ["forall", "exists", "max", "min", "sum"].contains(&self.next_text())
            && is_name
            && !index.starts_line
            && ["in", ":", ",", "!=", "<"].contains(&self.text_ahead(2))
    }

    pub(super) fn quantified(&mut self) -> Compiled<ExprKind> {
        let word = self.next_text().to_owned();
        let start = self.advance();
        let example = |error: Diagnostic| error.hint(format!("write `{word} q in 0..N-1 where q != p: e`"));
        if self.text_ahead(1) != "in" {
            self.advance();
            let nesting =
                self.at(",").then(|| format!("for two indices, nest them: `{word} q in a..b: {word} r in a..b: e`"));
            return Err(example(self.unexpected("`in` and a range")).maybe_hint(nesting));
        }
        let range = self.range(Self::inner_expression)?;
        let filter = self.filter(Self::inner_expression)?;
        self.expect(":").map_err(example)?;
        let body = self.inner_expression()?;
        if word == "exists" {
            return Ok(desugar::exists(range, filter, body, start.to(self.previous_span())));
        }
        let quantifier: Quantifier = word.parse().expect("`at_quantifier` has tested the word");
        Ok(ExprKind::Quantified(Box::new(Quantified { quantifier, range, filter, body })))
    }
}
