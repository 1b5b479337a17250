//! Checks the ranges that are inferred, and that no run of a lock leaves them.

use super::Range;
use super::interval::Interval;
use crate::input::Kind;
use crate::lang::code::Comparison;
use crate::lang::{BinaryOp, unpack};
use crate::program::NoQueue;
use crate::program::{Pending, Program};
use crate::testing::{builtin, compile, generated_lock, seeded};
use crate::verify::Start;
use crate::vocabulary::{CellId, Word};
use proptest::prelude::*;
use proptest::sample::select;

/// Returns the size of the range of `X` in a lock whose exit is `statements`.
fn size_after(statements: &str) -> Option<u64> {
    let source = format!(
        "lock t\nshared X := 0\nshared W := 0 wraps 7000\nshared Limit := 3000\nshared Pair := (0, 0)
        private x := 0\nprivate a[k in 0..1][l in 0..1] := 0\nentry {{ }}\nexit {{ {statements} }}"
    );
    compile(&source, 2).ranges().of_cell(CellId(0)).size()
}

#[test]
fn each_usual_way_of_bounding_a_value_is_recognised() {
    for (statements, size) in [
        ("X := fetch_and_increment(W)", 7000),
        ("X := (X + 1) mod 9000", 9000),
        ("X := (X + 1) & 8191", 8192),
        ("X := min(2 * X + 1, 6000)", 6001),
        ("fetch_and_phi(X, old => if old < 6000 then old + 1 else 0)", 6001),
        ("for i in 1..6000 { X := i }", 6001),
        ("for i in 1..2 * Limit { for j in 1..i { X := j } }", 6001),
        ("x := x + 1; if x == 6000 { x := 0 }; X := x", 6000),
        ("x := 6000; while x > 0 { X := x; x := x - 1 }", 6001),
        ("a[p][1] := (a[p][0] + a[0][1] + 1) mod 6000; X := a[1][p]", 6000),
        ("let (tag, _) := Pair; Pair := ((tag + 1) mod 6000, p); X := tag", 6000),
    ] {
        assert_eq!(size_after(statements), Some(size), "{statements}");
    }
}

#[test]
fn a_value_that_can_grow_has_no_size() {
    for statements in [
        "fetch_and_increment(X)",
        "X := X - 1",
        "x := x + 1; X := x / 2",
        "x := x + 1; X := x * -1",
        "x := x + fetch_and_increment(W); X := x",
        "let (tag, _) := Pair; Pair := (tag + 1, p); X := tag",
        "x := x + 1; for i in 1..x { X := i }",
    ] {
        assert_eq!(size_after(statements), None, "{statements}");
    }
}

fn holds(range: Range, value: Word) -> bool {
    let within = |interval: Interval, value| (interval.low..=interval.high).contains(&value);
    let (first, second) = unpack(value);
    within(range.whole, value) && within(range.halves[0], first) && within(range.halves[1], second)
}

/// Runs the lock under a random schedule, and checks that every live value is within its range.
fn assert_ranges_hold_in_a_run(program: &Program) {
    let ranges = program.ranges();
    let start = Start::initial(program);
    let mut memory = start.values.to_vec();
    let mut processes: Vec<_> = start.frames.into_iter().map(|(_, frame)| (Pending::NCS, frame)).collect();
    let mut rng = crate::rng::SeededRng::new(1);
    let mut host = NoQueue::default();
    for _ in 0..2000 {
        let (pending, frame) = &mut processes[rng.below(program.n() as usize)];
        let cell = pending.cell;
        let next = if pending.is_step() {
            program.step(*pending, frame, &mut memory[cell.index()], &mut host).next
        } else if pending.is_choice() {
            program.branch(*pending, rng.below(pending.free_moves.into()) as u8, frame, &mut host)
        } else {
            program.leave(*pending, frame, &mut host)
        };
        let Ok(next) = next else { return };
        *pending = next;
        assert!(holds(ranges.of_cell(cell), memory[cell.index()]), "{}", program.cell_name(cell));
        for slot in program.live_slots(next) {
            assert!(holds(ranges.of_private(next.pc, slot), frame[slot]), "{}", program.private_name(next, slot));
        }
    }
}

#[test]
fn no_built_in_lock_leaves_its_ranges() {
    for lock in Kind::Lock.builtins().iter().filter(|lock| lock.name != "two-sided") {
        assert_ranges_hold_in_a_run(&builtin(lock.name, 2));
    }
}

/// Generates an interval together with a value in it.
fn interval_with_value() -> impl Strategy<Value = (Interval, Word)> {
    let word = prop_oneof![4 => -70..70_i64, 1 => select(&[Word::MIN, -Word::MAX, 1 << 62, Word::MAX][..])];
    prop::array::uniform3(word).prop_map(|mut words| {
        words.sort_unstable();
        (Interval::new(words[0], words[2]), words[1])
    })
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn no_generated_lock_leaves_its_ranges(source in generated_lock()) {
        assert_ranges_hold_in_a_run(&compile(&source, 3));
    }

    #[test]
    fn the_result_of_an_operator_is_in_its_interval((left, a) in interval_with_value(), (right, b) in interval_with_value()) {
        use BinaryOp::*;
        for op in [Add, Subtract, Multiply, Divide, Modulo, ShiftLeft, ShiftRight, BitAnd, BitOr, BitXor, Min, Max, Log2Ceil] {
            if let Some(result) = op.apply(a, b) {
                prop_assert!(holds(Range::of_integers(left.apply(op, right)), result), "{:?}", op);
            }
        }
        for when in [Comparison::LESS, Comparison::EQUAL, Comparison::GREATER] {
            let when = if when.holds(a, b) { when } else { when.negated() };
            prop_assert!(holds(Range::of_integers(left.satisfying(when, right).unwrap()), a));
            prop_assert!(holds(Range::of_integers(right.satisfying(when.mirrored(), left).unwrap()), b));
        }
    }
}
