//! Parses expressions by precedence climbing.

use super::Parser;
use crate::lang::limits::MAX_EXPRESSION_TERMS;
use crate::lang::operators::{BinaryOp, Comparison};
use crate::lang::source::{Compiled, Span, error_at};
use crate::lang::syntax::ast::{Expr, ExprKind};
use crate::lang::syntax::desugar;
use crate::lang::syntax::lexer::TokenKind;
use crate::vocabulary::{INFINITY, NIL};

/// The precedence levels of the operators, from the loosest to the tightest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Any,
    Implies,
    Or,
    And,
    Not,
    Compare,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
}

enum Infix {
    Implies,
    Or,
    And,
    In,
    NotIn,
    Binary(BinaryOp),
}

fn infix(text: &str) -> Option<(Precedence, Infix)> {
    let compare = |comparison| (Precedence::Compare, BinaryOp::Compare(comparison));
    let (precedence, op) = match text {
        "or" => return Some((Precedence::Or, Infix::Or)),
        "and" => return Some((Precedence::And, Infix::And)),
        "==" => compare(Comparison::EQUAL),
        "!=" => compare(Comparison::UNEQUAL),
        "<" => compare(Comparison::LESS),
        "<=" => compare(Comparison::AT_MOST),
        ">" => compare(Comparison::GREATER),
        ">=" => compare(Comparison::AT_LEAST),
        "|" => (Precedence::BitOr, BinaryOp::BitOr),
        "^" => (Precedence::BitXor, BinaryOp::BitXor),
        "&" => (Precedence::BitAnd, BinaryOp::BitAnd),
        "<<" => (Precedence::Shift, BinaryOp::ShiftLeft),
        ">>" => (Precedence::Shift, BinaryOp::ShiftRight),
        "+" => (Precedence::Sum, BinaryOp::Add),
        "-" => (Precedence::Sum, BinaryOp::Subtract),
        "*" => (Precedence::Product, BinaryOp::Multiply),
        "/" => (Precedence::Product, BinaryOp::Divide),
        "mod" => (Precedence::Product, BinaryOp::Modulo),
        _ => return None,
    };
    Some((precedence, Infix::Binary(op)))
}

impl Parser<'_> {
    /// Parses an outermost expression, and starts a new count of its terms.
    pub(super) fn expression(&mut self) -> Compiled<Expr> {
        self.terms = 0;
        self.inner_expression()
    }

    pub(super) fn inner_expression(&mut self) -> Compiled<Expr> {
        self.nested(|parser| parser.tighter_than(Precedence::Any))
    }

    fn tighter_than(&mut self, floor: Precedence) -> Compiled<Expr> {
        let mut left = self.operand()?;
        let mut compared = false;
        loop {
            if self.at("=") {
                return Err(error_at(self.peek().span, "`=` does not compare").hint("write `==`"));
            }
            let Some((precedence, operator)) = self.next_operator().filter(|(precedence, _)| *precedence > floor)
            else {
                return Ok(left);
            };
            let operator_span = self.advance();
            if precedence == Precedence::Compare && std::mem::replace(&mut compared, true) {
                return Err(error_at(operator_span, "comparisons cannot be chained").hint("write `a < b and b < c`"));
            }
            let start = left.span;
            let kind = self.operation(left, operator, precedence)?;
            left = self.finish(kind, start)?;
        }
    }

    fn next_operator(&self) -> Option<(Precedence, Infix)> {
        match (self.next_text(), self.text_ahead(1), self.text_ahead(2)) {
            ("in", "{", _) => Some((Precedence::Compare, Infix::In)),
            ("not", "in", "{") | ("∉", ..) => Some((Precedence::Compare, Infix::NotIn)),
            ("implies", ..) if !self.at_statement_named_implies() => Some((Precedence::Implies, Infix::Implies)),
            (text, ..) => infix(text),
        }
    }

    /// Whether the next token, `implies`, is a name that begins the next statement rather than an operator.
    fn at_statement_named_implies(&self) -> bool {
        self.peek().starts_line
            && match self.text_ahead(1) {
                "(" => self.functions.contains("implies"),
                next => [":=", "[", ":", "."].contains(&next),
            }
    }

    /// Parses the rest of a binary operation, after the first token of its operator.
    fn operation(&mut self, left: Expr, operator: Infix, precedence: Precedence) -> Compiled<ExprKind> {
        Ok(match operator {
            // `implies` is right-associative.
            Infix::Implies => desugar::implication(left, self.inner_expression()?),
            Infix::Or => ExprKind::Or(Box::new([left, self.tighter_than(precedence)?])),
            Infix::And => ExprKind::And(Box::new([left, self.tighter_than(precedence)?])),
            Infix::Binary(op) => ExprKind::Binary(op, Box::new([left, self.tighter_than(precedence)?])),
            Infix::In => ExprKind::OneOf(Box::new(left), self.members()?),
            Infix::NotIn => {
                self.eat("in");
                let members = self.members()?;
                let span = left.span.to(self.previous_span());
                desugar::none_of(left, members, span)
            }
        })
    }

    /// Parses a non-empty set, such as `{ a, b }`.
    fn members(&mut self) -> Compiled<Vec<Expr>> {
        let opening = self.expect("{")?;
        let members = self.list("}", Self::inner_expression)?;
        if members.is_empty() {
            return Err(error_at(opening, "this set is empty").hint("write `e in { a, b }`"));
        }
        Ok(members)
    }

    /// Completes an expression and counts it as a term. The limit on terms keeps the tree shallow enough for the stack
    /// of every later pass.
    pub(super) fn finish(&mut self, kind: ExprKind, start: Span) -> Compiled<Expr> {
        self.terms += 1;
        if self.terms > MAX_EXPRESSION_TERMS {
            let message = format!("this expression is longer than the limit of {MAX_EXPRESSION_TERMS} terms");
            return Err(error_at(self.previous_span(), message).hint("name parts of it with `let`"));
        }
        Ok(Expr { kind, span: start.to(self.previous_span()) })
    }

    pub(super) fn operand(&mut self) -> Compiled<Expr> {
        let start = self.peek().span;
        let kind = if let TokenKind::Number(value) = self.peek().kind {
            self.advance();
            ExprKind::Integer(value)
        } else if self.eat("true") {
            ExprKind::Boolean(true)
        } else if self.eat("false") {
            ExprKind::Boolean(false)
        } else if self.eat("nil") {
            ExprKind::Integer(NIL)
        } else if self.eat("N") {
            ExprKind::ProcessCount
        } else if self.eat("p") {
            ExprKind::Caller
        } else if self.eat("not") {
            ExprKind::Not(Box::new(self.nested(|parser| parser.tighter_than(Precedence::Not))?))
        } else if self.eat("-") {
            desugar::negative(start, self.nested(Self::operand)?)
        } else if self.eat("~") {
            desugar::complement(start, self.nested(Self::operand)?)
        } else if self.eat("∞") {
            ExprKind::Integer(INFINITY)
        } else if self.at_quantifier() {
            self.quantified()?
        } else if self.eat("if") {
            self.conditional_value()?
        } else if self.eat("(") {
            self.bracketed()?
        } else if self.at("&") {
            return Err(self.unexpected("a value").hint("there are no addresses: use the index, as in `Tail := p`"));
        } else if self.at("[") {
            return Err(error_at(start, "there are no array values").hint(
                "give each element its value by its index, as in `shared A[i in 0..1] := if i == 0 then 1 else 0`",
            ));
        } else if matches!(self.peek().kind, TokenKind::Word(_)) && !self.at_next_statement() {
            return self.place_or_call();
        } else {
            return Err(self.unexpected("a value"));
        };
        self.finish(kind, start)
    }

    /// Parses `if c then a else b`, after the `if`.
    fn conditional_value(&mut self) -> Compiled<ExprKind> {
        let condition = self.inner_expression()?;
        self.expect("then").map_err(|error| error.hint("as a value, `if` is written `if c then a else b`"))?;
        let first = self.inner_expression()?;
        self.expect("else")?;
        Ok(ExprKind::If(Box::new([condition, first, self.inner_expression()?])))
    }

    /// Parses a bracketed value or a pair, after the opening bracket.
    fn bracketed(&mut self) -> Compiled<ExprKind> {
        let first = self.inner_expression()?;
        let kind = if self.eat(",") {
            ExprKind::Binary(BinaryOp::Pair, Box::new([first, self.inner_expression()?]))
        } else {
            first.kind
        };
        self.close_pair()?;
        Ok(kind)
    }

    pub(super) fn close_pair(&mut self) -> Compiled<()> {
        if self.at(",") {
            return Err(error_at(self.peek().span, "there are pairs, but no longer tuples").hint(
                "pack two of the values into one, as in `(a, b * N + c)`; or, if they need not change in one step, \
                 use a record",
            ));
        }
        self.expect(")").map(drop)
    }

    /// Whether the next word begins a new statement or declaration, which means that the expected value is missing.
    fn at_next_statement(&self) -> bool {
        let begins = ["let", "while", "loop", "for", "await", "assert", "return", "shared", "private", "const", "fn"];
        self.peek().starts_line
            && (begins.contains(&self.next_text()) || self.peek_ahead(1).kind == TokenKind::Symbol(":="))
    }
}
