//! Checks the algebra against plain arithmetic, on random expressions at random N and `p`.

use super::operators::on_numbers;
use super::{Algebra, Atom, Growth, Integer, Interval, SizeRange, Term, ValueSet};
use crate::lang::BinaryOp::{self, *};
use crate::lang::code::Comparison;
use crate::testing::{seeded, tally_cases};
use proptest::prelude::*;
use proptest::sample::select;

#[derive(Clone, Debug)]
enum Expr {
    Number(Integer),
    N,
    P,
    Binary(BinaryOp, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
}

#[derive(Clone, Copy, Debug)]
struct Point {
    n: Integer,
    p: Integer,
}

impl Expr {
    fn term(&self, algebra: &Algebra) -> Term {
        match self {
            Expr::Number(number) => Term::number(*number),
            Expr::N => algebra.n(),
            Expr::P => algebra.p(),
            Expr::Binary(op, both) => algebra.apply(*op, &both[0].term(algebra), &both[1].term(algebra)),
            Expr::If(parts) => algebra.choose(parts[0].term(algebra), parts[1].term(algebra), parts[2].term(algebra)),
        }
    }

    fn value(&self, at: Point) -> Option<Integer> {
        match self {
            Expr::Number(number) => Some(*number),
            Expr::N => Some(at.n),
            Expr::P => Some(at.p),
            Expr::Binary(op, both) => on_numbers(*op, both[0].value(at)?, both[1].value(at)?),
            Expr::If(parts) => parts[if parts[0].value(at)? != 0 { 1 } else { 2 }].value(at),
        }
    }
}

/// Evaluates `term` directly, without the algebra. Returns `None` if it is indefinite, or on overflow.
fn value_of(term: &Term, at: Point) -> Option<Integer> {
    let mut sum = term.is_definite().then_some(term.constant_part())?;
    for summand in term.summands() {
        let mut product = summand.coefficient;
        for atom in summand.factors.iter() {
            product = product.checked_mul(match atom {
                Atom::ProcessCount => at.n,
                Atom::Caller => at.p,
                Atom::Operation(op, both) => on_numbers(*op, value_of(&both[0], at)?, value_of(&both[1], at)?)?,
                Atom::If(parts) => value_of(&parts[if value_of(&parts[0], at)? != 0 { 1 } else { 2 }], at)?,
                Atom::Unknown(_) => unreachable!("these tests make none"),
            })?;
        }
        sum = sum.checked_add(product)?;
    }
    Some(sum)
}

fn has(set: &ValueSet, value: Integer, at: Point) -> bool {
    set.intervals().iter().any(|Interval { low, high }| {
        value_of(low, at).is_none_or(|low| low <= value) && value_of(high, at).is_none_or(|high| value <= high)
    })
}

fn any_operator() -> impl Strategy<Value = BinaryOp> {
    const ARITHMETIC: [BinaryOp; 13] =
        [Add, Subtract, Multiply, Divide, Modulo, ShiftLeft, ShiftRight, BitAnd, BitOr, BitXor, Min, Max, Log2Ceil];
    let comparison = select(&[Comparison::LESS, Comparison::EQUAL, Comparison::UNEQUAL, Comparison::AT_LEAST][..]);
    prop_oneof![3 => select(&ARITHMETIC[..3]), 6 => select(&ARITHMETIC[..]), 1 => comparison.prop_map(Compare)]
}

fn any_expr(depth: u32) -> impl Strategy<Value = Expr> {
    let leaf = prop_oneof![2 => (-2..6 as Integer).prop_map(Expr::Number), 1 => Just(Expr::N), 1 => Just(Expr::P)];
    leaf.prop_recursive(depth, 12, 2, |inner| {
        prop_oneof![
            9 => (any_operator(), [inner.clone(), inner.clone()]).prop_map(|(op, both)| Expr::Binary(op, Box::new(both))),
            1 => [inner.clone(), inner.clone(), inner].prop_map(|parts| Expr::If(Box::new(parts))),
        ]
    })
}

/// Returns the points to test: every process at the first few sizes, and a few processes at larger sizes.
fn points(least: u32) -> impl Iterator<Item = Point> {
    let sizes = (Integer::from(least)..=9).chain([16, 17, 50, 1000]);
    sizes.flat_map(|n| (0..n.min(9)).chain([n / 2, n - 1]).map(move |p| Point { n, p }))
}

fn algebra_from(least: u32) -> Algebra {
    Algebra::new(SizeRange { least, most: None })
}

/// Returns three sample values from each interval in `ends` that is not empty at the point `at`.
fn members(ends: &[[Option<Expr>; 2]], at: Point, offset: Integer) -> Vec<Integer> {
    let member = |[low, high]: &[Option<Expr>; 2]| {
        let end = |end: &Option<Expr>, far| end.as_ref().map_or(Some(far), |end| end.value(at));
        let (low, high) = (end(low, -20)?, end(high, 60)?);
        (low <= high).then(|| [low, high, low.saturating_add(offset).min(high)])
    };
    ends.iter().filter_map(member).flatten().collect()
}

fn set_of(ends: &[[Option<Expr>; 2]], algebra: &Algebra) -> ValueSet {
    let end = |end: &Option<Expr>| end.as_ref().map_or_else(Term::indefinite, |end| end.term(algebra));
    algebra.set_of(ends.iter().map(|[low, high]| Interval::new(end(low), end(high))))
}

fn any_ends() -> impl Strategy<Value = Vec<[Option<Expr>; 2]>> {
    let end = || proptest::option::weighted(0.85, any_expr(1));
    let interval = prop_oneof![[end(), end()], any_expr(1).prop_map(|only| [Some(only.clone()), Some(only)])];
    proptest::collection::vec(interval, 1..4)
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn simplifying_and_substituting_keep_the_value(expr in any_expr(4), least in 1..4u32) {
        let algebra = algebra_from(least);
        let term = expr.term(&algebra);
        for at in points(least) {
            let in_n = algebra.substitute(&term, &Atom::Caller, &Term::number(at.p));
            for found in [value_of(&term, at), algebra.value_at(&in_n, at.n as u32)] {
                if let Some((found, expected)) = found.zip(expr.value(at)) {
                    prop_assert_eq!(found, expected, "{} at {:?}", term, at);
                }
            }
        }
    }

    #[test]
    fn the_result_of_an_operation_on_sets_holds_every_value(
        left in any_ends(), right in any_ends(), op in any_operator(), offset in 0..5 as Integer, least in 1..4u32,
    ) {
        let algebra = algebra_from(least);
        let (left_set, right_set) = (set_of(&left, &algebra), set_of(&right, &algebra));
        let result = algebra.apply_to_sets(op, &left_set, &right_set);
        let common = algebra.intersection(&left_set, &right_set);
        let covers = [algebra.union(&left_set, &right_set), algebra.widened(&left_set, &right_set)];
        let is_subset = algebra.is_subset(&left_set, &right_set);
        for at in points(least).step_by(3) {
            let (of_left, of_right) = (members(&left, at, offset), members(&right, at, offset));
            for (&a, &b) in of_left.iter().flat_map(|a| of_right.iter().map(move |b| (a, b))) {
                prop_assert!(on_numbers(op, a, b).is_none_or(|value| has(&result, value, at)), "{a} {b} {at:?} {result:?}");
                prop_assert!(a != b || has(&common, a, at), "{a} at {at:?} is not in {common:?}");
                prop_assert!(covers.iter().all(|cover| has(cover, a, at) && has(cover, b, at)), "{a} {b} {at:?}");
            }
            prop_assert!(!is_subset || of_left.iter().all(|&a| has(&right_set, a, at)), "{at:?}");
        }
    }

    #[test]
    fn an_operator_agrees_with_the_language_wherever_that_does_not_fault(op in any_operator(), left in -70..70i64, right in -70..70i64) {
        for op in [op, Pair] {
            if let Some(expected) = op.apply(left, right) {
                prop_assert_eq!(on_numbers(op, left.into(), right.into()), Some(expected.into()));
            }
        }
    }
}

#[test]
fn a_term_that_is_said_to_be_at_most_another_is_so_at_every_point() {
    let tally = tally_cases(1000, (any_expr(3), any_expr(3), 1..4u32), |(lesser, greater, least)| {
        let algebra = algebra_from(least);
        let terms = [&lesser, &greater].map(|expr| expr.term(&algebra));
        if !algebra.is_at_most(&terms[0], &terms[1]) {
            return Vec::new();
        }
        for at in points(least) {
            if let Some((lesser, greater)) = lesser.value(at).zip(greater.value(at)) {
                assert!(lesser <= greater, "{} <= {} is false at {at:?}", terms[0], terms[1]);
            }
        }
        Vec::from_iter(terms.iter().any(|term| term.size() > 1).then_some("shown, of terms that are not plain"))
    });
    tally.assert_at_least("shown, of terms that are not plain", 8.0);
}

#[test]
fn terms_are_simplified_and_written_as_a_lock_would_write_them() {
    let algebra = algebra_from(2);
    let (n, p, number) = (algebra.n(), algebra.p(), Term::number);
    let apply = |op, left: &Term, right: &Term| algebra.apply(op, left, right);
    let log = apply(Log2Ceil, &n, &number(0));
    let cases = [
        (apply(Divide, &apply(BitXor, &p.times(2), &number(1)), &number(2)), "p", Growth::LINEAR),
        (apply(Modulo, &(&p + &n), &n), "p", Growth::LINEAR),
        (apply(Divide, &(&(&p * &log) + &log.plus(-1)), &log), "p", Growth::LINEAR),
        (
            &number(3) - &(&log.times(2) - &(&n * &n)),
            "N * N + 3 - 2 * log2_ceil(N)",
            Growth::Like { power: 2, log_power: 0 },
        ),
        (apply(Divide, &n.plus(1), &number(2)).times(3), "3 * ((N + 1) / 2)", Growth::LINEAR),
        (apply(Min, &n, &number(5)), "min(N, 5)", Growth::LINEAR),
        (apply(Modulo, &log, &number(5)), "log2_ceil(N) mod 5", Growth::LOGARITHMIC),
        (apply(Max, &log, &number(1)), "log2_ceil(N)", Growth::LOGARITHMIC),
        (apply(ShiftLeft, &number(1), &log), "1 << log2_ceil(N)", Growth::LINEAR),
        (apply(ShiftLeft, &number(1), &n), "1 << N", Growth::Faster),
    ];
    for (term, text, growth) in cases {
        assert_eq!((term.to_string().as_str(), term.growth()), (text, growth));
    }
}
