//! Tests the text of traces, and the breakdown of a worst case by source line.

use crate::crosscheck::ConfirmedSearch;
use crate::program::Program;
use crate::report::{Verdicts, trace};
use crate::spec::Property;
use crate::testing::{compile, machine};
use crate::verify::{Query, Topic, Unwatched};

const CHECK_THEN_SET: &str = "lock tiny
shared Busy := false
entry {
    await not Busy
    Busy := true
}
exit {
    Busy := false
}";

fn search(program: &Program) -> ConfirmedSearch {
    ConfirmedSearch::run(program, Query { uses_symmetry: false, ..Query::usual(vec![machine("cc")]) }, &Unwatched)
}

fn trace_of(source: &str, topic: Topic, most_moves: usize) -> String {
    let program = compile(source, 2);
    trace(&program, &search(&program).replayed(topic).unwrap().replay, most_moves)
}

#[test]
fn each_process_has_a_lane_and_each_rmr_a_reason() {
    let expected = "    │ p0                          │ p1
  1 │ » leaves the NCS            │
  2 │ test.lock:4  await not Busy │
    │   reads Busy = false  [RMR 1: cold miss]
  3 │                             │ » leaves the NCS
  4 │                             │ test.lock:4  await not Busy
    │                             │   reads Busy = false  [RMR 1: cold miss]
  5 │                             │ test.lock:5  Busy := true
    │                             │   Busy: false → true  [RMR 2: write]
    │                             │ » enters the CS
  6 │ test.lock:5  Busy := true   │
    │   Busy stays true  [RMR 2: write]
    │ » enters the CS             │
";
    assert_eq!(trace_of(CHECK_THEN_SET, Topic::Property(Property::MutualExclusion), usize::MAX), expected);
}

#[test]
fn the_end_of_a_history_keeps_its_numbers_and_only_the_lanes_that_it_uses() {
    let expected = "(5 earlier moves not shown)
    │ p0
  6 │ test.lock:5  Busy := true
    │   Busy stays true  [RMR 2: write]
    │ » enters the CS
";
    assert_eq!(trace_of(CHECK_THEN_SET, Topic::Property(Property::MutualExclusion), 1), expected);
}

#[test]
fn a_worst_case_is_broken_down_by_line_in_text_and_in_json() {
    let program = compile(CHECK_THEN_SET, 1);
    let search = search(&program);
    let verdicts = Verdicts { program: &program, search: &search };
    let expected = "Worst-case RMRs per passage on cc: exactly 3 (model cc, failed CAS as rmw)
RMRs  line                         why
────────────────────────────────────────────
   1  test.lock:4  await not Busy  cold miss
   1  test.lock:5  Busy := true    write
   1  test.lock:8  Busy := false   write
";
    assert_eq!(verdicts.to_text().rsplit_once("\n\n").unwrap().1, expected);

    let json: serde_json::Value = serde_json::from_str(&verdicts.to_json()).unwrap();
    assert_eq!(json["worst_rmr"].to_string(), r#"{"cc":3}"#);
    assert_eq!(json["worst_rmr_lines"]["cc"][2].to_string(), r#"{"file":"test.lock","line":8,"rmrs":1}"#);
}
