//! Rewrites the language's convenience notation into the core forms of [`super::ast`].
//!
//! The parser calls these functions as it goes, so later passes see only the core. The results keep the spans of the
//! original text, so errors, traces and costs by line still point at what the user wrote.

use crate::lang::operators::BinaryOp;
use crate::lang::source::Span;
use crate::lang::syntax::ast::{
    Block, Constant, ConstantKind, Expr, ExprKind, Name, Quantified, Quantifier, Range, Statement, StatementKind,
};
use crate::vocabulary::{INFINITY, Word};

pub fn integer(value: Word, span: Span) -> Expr {
    Expr { kind: ExprKind::Integer(value), span }
}

fn not(operand: Expr) -> Expr {
    Expr { span: operand.span, kind: ExprKind::Not(Box::new(operand)) }
}

/// Rewrites `-e` as `0 - e`.
pub fn negative(sign: Span, operand: Expr) -> ExprKind {
    ExprKind::Binary(BinaryOp::Subtract, Box::new([integer(0, sign), operand]))
}

/// Rewrites `~e` as `-1 ^ e`.
pub fn complement(sign: Span, operand: Expr) -> ExprKind {
    ExprKind::Binary(BinaryOp::BitXor, Box::new([integer(-1, sign), operand]))
}

/// Rewrites `a implies b` as `not a or b`.
pub fn implication(premise: Expr, conclusion: Expr) -> ExprKind {
    ExprKind::Or(Box::new([not(premise), conclusion]))
}

/// Rewrites `e not in { a, b }` as `not (e in { a, b })`.
pub fn none_of(value: Expr, members: Vec<Expr>, span: Span) -> ExprKind {
    not(Expr { kind: ExprKind::OneOf(Box::new(value), members), span }).kind
}

/// Rewrites `exists q in r: e` as `not forall q in r: not e`.
pub fn exists(range: Range, filter: Option<Expr>, body: Expr, span: Span) -> ExprKind {
    let none = Quantified { quantifier: Quantifier::Forall, range, filter, body: not(body) };
    not(Expr { kind: ExprKind::Quantified(Box::new(none)), span }).kind
}

/// Rewrites `for q in r where c { b }` as `for q in r { if c { b } }`.
pub fn filtered_loop(range: Range, filter: Expr, body: Block) -> StatementKind {
    let (span, start, end) = (filter.span.to(body.end), body.start, body.end);
    let guarded = Statement { kind: StatementKind::If(vec![(filter, body)], None), span };
    StatementKind::For(range, Block { statements: vec![guarded], start, end })
}

/// Makes one member of an `enum`, so that `enum { A, B }` means `const A := 0` and `const B := 1`.
pub fn member(keyword: Span, name: Name, position: usize) -> Constant {
    Constant { value: integer(position as i64, name.span), name, kind: ConstantKind::Member(keyword) }
}

/// Makes the built-in constant `inf`. Declarations are identified by their spans, so `span` must be one that no real
/// declaration has.
pub fn infinity(span: Span) -> Constant {
    Constant {
        name: Name { text: "inf".to_owned(), span },
        value: integer(INFINITY, span),
        kind: ConstantKind::Infinity,
    }
}

/// Joins a record and a field into one name, so that `Node[q].next` means `Node.next[q]`. No other variable can have a
/// dot in its name.
pub fn field_name(record: &Name, field: &Name, span: Span) -> Name {
    Name { text: format!("{}.{}", record.text, field.text), span }
}
