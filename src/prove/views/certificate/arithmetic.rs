//! The operators of the lock language over the integers of SMT-LIB.
//!
//! Where an operator has no value, or a bitwise one has an operand of more than a byte, its result is left open. The
//! solver then has to allow for any result.

use super::term::{Term, term};
use crate::lang::BinaryOp;
use crate::prove::views::model::Expression;

/// The definitions that [`apply`] uses. Division and remainder round down. Their first cases keep them linear in N.
pub fn definitions() -> Vec<String> {
    let bit = |bit: u32| {
        let (value, weight) = (1 << bit, Term::Number(if bit == 7 { -128 } else { 1 << bit }));
        term!("(ite (= 1 (mod (div a {value}) 2) (mod (div b {value}) 2)) {weight} 0)")
    };
    let bits = Term::apply("+", (0..8).map(bit));
    let by_exponent = |otherwise: &str, case: &dyn Fn(u32, u64) -> String| {
        (0..64).rfold(otherwise.to_owned(), |later, bits| format!("(ite {} {later})", case(bits, 1 << bits)))
    };
    let by_quotient = |otherwise: &str, result: &dyn Fn(Term) -> Term| {
        [0, 1, -1, 2, -2].map(Term::Number).into_iter().rfold(otherwise.to_owned(), |later, times| {
            format!("(ite (and (<= (* {times} b) a) (< a (+ (* {times} b) b))) {} {later})", result(times.clone()))
        })
    };
    let operators = [
        ("quotient", by_quotient("(ite (< b 0) (div (- a) (- b)) (div a b))", &|times| times)),
        ("remainder", by_quotient("(ite (< b 0) (- (mod (- a) (- b))) (mod a b))", &|it| term!("(- a (* {it} b))"))),
        ("bit_and", format!("(ite (and (<= (- 128) a 127) (<= (- 128) b 127)) {bits} (open 0 a b))")),
        ("shift_left", by_exponent("(open 1 a b)", &|bits, power| format!("(= b {bits}) (* {power} a)"))),
        ("shift_right", by_exponent("(open 2 a b)", &|bits, power| format!("(= b {bits}) (div a {power})"))),
        ("log2_ceil", by_exponent("(open 3 a b)", &|bits, power| format!("(<= 1 a {power}) {bits}"))),
    ];
    let defined = operators.map(|(name, body)| format!("(define-fun {name} ((a Int) (b Int)) Int {body})"));
    [&["(declare-fun open (Int Int Int) Int)".to_owned()], &defined[..]].concat()
}

pub fn apply(op: BinaryOp, a: &Term, b: &Term) -> Term {
    if let Some(result) = a.as_number().zip(b.as_number()).and_then(|(a, b)| op.apply(a, b)) {
        return Term::Number(result);
    }
    match (op, b.as_number()) {
        (BinaryOp::Add, _) => term!("(+ {a} {b})"),
        (BinaryOp::Subtract, _) => term!("(- {a} {b})"),
        (BinaryOp::Multiply, _) => term!("(* {a} {b})"),
        (BinaryOp::Divide, Some(1..)) => term!("(div {a} {b})"),
        (BinaryOp::Divide, _) => term!("(quotient {a} {b})"),
        (BinaryOp::Modulo, Some(1..)) => term!("(mod {a} {b})"),
        (BinaryOp::Modulo, _) => term!("(remainder {a} {b})"),
        (BinaryOp::ShiftLeft, _) => term!("(shift_left {a} {b})"),
        (BinaryOp::ShiftRight, _) => with_both(a, b, "(shift_right a (ite (< b 63) b 63))"),
        (BinaryOp::BitAnd, Some(1)) => term!("(mod {a} 2)"),
        (BinaryOp::BitAnd, _) => term!("(bit_and {a} {b})"),
        (BinaryOp::BitOr, _) => with_both(a, b, "(- (+ a b) (bit_and a b))"),
        (BinaryOp::BitXor, Some(1)) => with_both(a, b, "(- (+ a b) (* 2 (mod a 2)))"),
        (BinaryOp::BitXor, _) => with_both(a, b, "(- (+ a b) (* 2 (bit_and a b)))"),
        (BinaryOp::Min, _) => with_both(a, b, "(ite (< a b) a b)"),
        (BinaryOp::Max, _) => with_both(a, b, "(ite (< a b) b a)"),
        (BinaryOp::Log2Ceil, _) => term!("(log2_ceil {a} {b})"),
        (BinaryOp::Pair, _) => term!("(open 4 {a} {b})"),
        (BinaryOp::Compare(when), _) => term!("(ite {} 1 0)", a.compare(when, b)),
    }
}

fn with_both(a: &Term, b: &Term, body: &str) -> Term {
    term!("(let ((a {a}) (b {b})) {body})")
}

/// Returns a condition under which an operation does not fault. It also rules out any result that is left open.
pub fn is_safe(op: BinaryOp, divisor: &Term, result: &Term) -> Term {
    let fits = term!("(<= {} {result} {})", Term::Number(i64::MIN), i64::MAX);
    if matches!(op, BinaryOp::Divide | BinaryOp::Modulo) { term!("(and (distinct {divisor} 0) {fits})") } else { fits }
}

pub fn evaluate(expression: &Expression, arguments: &[Term]) -> Term {
    let part = |part| evaluate(part, arguments);
    match expression {
        Expression::Number(number) => Term::Number(*number),
        Expression::N => term!("N"),
        Expression::Argument(position) => arguments[*position].clone(),
        Expression::Binary(op, both) => apply(*op, &part(&both[0]), &part(&both[1])),
        Expression::If(parts) => term!("(ite (= {} 0) {} {})", part(&parts[0]), part(&parts[2]), part(&parts[1])),
        Expression::Undefined => term!("(open 5 0 0)"),
    }
}
