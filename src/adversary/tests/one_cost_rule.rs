//! Changing the cost rule in one place changes `run`, `verify`, the adversary and the trace alike.
//!
//! The models `Uncached` and `Migratory` exist only in tests, and nothing but `CostRules::price` names
//! them. An engine with a cost rule of its own would price them as `cc`, and fail here.

use super::moves_of;
use crate::adversary::attack;
use crate::history::{Evidence, History, Shows};
use crate::machine::{Machine, Model};
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{RunSettings, replay, simulate};
use crate::testing::{compile, machine};
use crate::verify::Unwatched;
use crate::verify::{Passages, Query, Topic, verify};
use crate::vocabulary::ProcessId;

const THREE_READS: &str = "lock t\nclaims deadlock_freedom\nshared X := 0
    entry { let _ := X; let _ := X; let _ := X }\nexit { }";

/// The most RMRs of one passage according to each engine.
#[derive(Debug, PartialEq)]
struct Figures {
    run: u64,
    verify: u64,
    adversary: u64,
    trace: u64,
}

fn figures(model: Model, n: u32) -> Figures {
    let program = compile(THREE_READS, n);
    let mut on = machine("cc");
    on.settings.model = model;
    let random = RunSettings::new(SchedulerKind::Random, 200);
    Figures {
        run: simulate(&program, &on, &random, &mut |_| {}).statistics.rmrs.max,
        verify: worst_case(&program, &on),
        adversary: attack(&program, &on, 1, None).outcome.statistics.rmrs.max,
        trace: traced_rmrs(&program, &on),
    }
}

fn worst_case(program: &Program, on: &Machine) -> u64 {
    let query = Query::new(vec![on.clone()], &[Topic::WorstCase(0)]);
    let query = Query { passages: Passages::Unlimited, max_memory: Some(1 << 30), ..query };
    verify(program, &query, &Unwatched).answer(Topic::WorstCase(0)).count().expect("the worst case is finite")
}

/// Counts the steps of process 0 that the trace explains as RMRs, when the processes take turns through one entry each.
fn traced_rmrs(program: &Program, on: &Machine) -> u64 {
    let in_turn: Vec<u32> = (0..4).flat_map(|_| 0..program.n()).collect();
    let evidence = Evidence { shows: Shows::Fault, history: History::finite(moves_of(&in_turn)) };
    let traced = replay(program, on, &evidence).moves;
    let steps = traced.into_iter().filter(|made| made.process == ProcessId(0)).filter_map(|made| made.step);
    steps.filter(|step| step.reason.is_some()).count() as u64
}

fn all(rmrs: u64) -> Figures {
    Figures { run: rmrs, verify: rmrs, adversary: rmrs, trace: rmrs }
}

#[test]
fn with_the_usual_rule_only_the_first_read_misses() {
    assert_eq!(figures(Model::Cc, 1), all(1));
    assert_eq!(figures(Model::Cc, 2), all(1));
}

#[test]
fn if_a_read_leaves_no_copy_every_engine_charges_every_read() {
    assert_eq!(figures(Model::Uncached, 1), all(3));
    assert_eq!(figures(Model::Uncached, 2), all(3));
}

#[test]
fn if_a_read_takes_the_line_away_every_engine_charges_more_only_when_there_is_a_rival() {
    assert_eq!(figures(Model::Migratory, 1), all(1));
    assert_eq!(figures(Model::Migratory, 2), all(3));
}
