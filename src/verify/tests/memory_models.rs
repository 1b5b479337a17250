//! Checks on generated locks that a weaker memory model allows all that a stronger one does.

use super::{figure_of, verify_everything};
use crate::machine::Machine;
use crate::program::{Course, Program};
use crate::rng::SeededRng;
use crate::sim::World;
use crate::spec::MemoryModel::{Pso, Sc, Tso};
use crate::spec::{Consistency, MemoryModel, Property};
use crate::testing::generated::{Options, Size, any_lock};
use crate::testing::{any_machine, compile, machine, seeded, tally_cases, with_fences_where};
use crate::verify::{Answer, Topic, Verification};
use crate::vocabulary::{Action, CellId, Move, ProcessId};
use proptest::prelude::*;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    Skipped,
    /// Some verdict or cost under this model differs from that under the next stronger model.
    Differs(MemoryModel),
}

fn under(program: &Program, model: MemoryModel) -> Program {
    program.under(Consistency::new(model, Some(2)).unwrap())
}

fn any_move(world: &World, rng: &mut SeededRng) -> Move {
    let p = ProcessId(rng.below(world.program.n() as usize) as u32);
    let flushes = !world.buffer(p).0.is_empty() && (world.course(p).waits() || rng.below(3) == 0);
    if flushes { Move { process: p, action: Action::Flush(0) } } else { world.random_move(p, rng) }
}

/// Asserts that two worlds have the same memory, local states, buffers and caches, and so the same prices.
fn assert_alike(strong: &World, weak: &World) {
    assert!(strong.memory.values().eq(weak.memory.values()));
    for p in ProcessId::all(strong.program.n()) {
        assert!(
            strong.program.same_local_state(strong.local_state(p), weak.local_state(p))
                && strong.buffer(p).holds_the_same_as(weak.buffer(p))
        );
        for cell in (0..strong.program.cell_count() as u32).map(CellId) {
            assert!(strong.memory.copy_of(p, cell) == weak.memory.copy_of(p, cell));
        }
    }
}

/// Makes the same random moves under both models. The weaker one at once flushes what the stronger one does not buffer.
fn follow_a_random_history(strong: &Program, weak: &Program, machine: &Machine, seed: u64) {
    let [mut strong, mut weak] = [strong, weak].map(|program| World::new(program, machine.rules()));
    let mut rng = SeededRng::new(seed);
    for _ in 0..200 {
        let made @ Move { process, .. } = any_move(&strong, &mut rng);
        let is_buffered = strong.course(process) == Course::IntoBuffer;
        strong.make_move(made);
        weak.make_move(made);
        if !is_buffered && weak.buffer(process).0.len() > strong.buffer(process).0.len() {
            weak.make_move(Move { process, action: Action::Flush(strong.buffer(process).0.len() as u8) });
        }
        assert_alike(&strong, &weak);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_sc_history_is_a_tso_history_and_every_tso_history_a_pso_one(
        lock in any_lock(Options::of_size(Size::LARGE)),
        n in 1..5u32,
        machine in any_machine(),
        seed in any::<u64>(),
    ) {
        // A fence is not a move under `sc`, so the fences are removed to let both models make the same moves.
        let unfenced = lock.source.replace("fence", "assert true");
        for (source, strong, weak) in [(&unfenced, Sc, Tso), (&lock.source, Tso, Pso)] {
            let program = compile(source, n);
            follow_a_random_history(&under(&program, strong), &under(&program, weak), &machine, seed);
        }
    }
}

fn violated(result: &Verification) -> Vec<Property> {
    result.properties().filter(|(_, verdict)| verdict.is_violated()).map(|(it, _)| it).collect()
}

fn cost(result: &Verification) -> u64 {
    figure_of(result.answer(Topic::WorstCase(0))).unwrap_or(u64::MAX)
}

#[test]
fn a_weaker_model_loses_no_violation_and_costs_no_less() {
    let tally = tally_cases(60, (any_lock(Options::of_size(Size::TINY)), any_machine()), |(lock, machine)| {
        let program = compile(&lock.source, 2);
        let [Ok(sc), Ok(tso), Ok(pso)] =
            [Sc, Tso, Pso].map(|model| verify_everything(&under(&program, model), &machine))
        else {
            return vec![Case::Skipped];
        };
        let mut cases = Vec::new();
        for (strong, weak, model) in [(&sc, &tso, Tso), (&tso, &pso, Pso)] {
            assert!(violated(strong).iter().all(|property| violated(weak).contains(property)), "{model:?}");
            assert!(cost(strong) <= cost(weak), "{model:?}");
            cases.extend(
                ((violated(strong), cost(strong)) != (violated(weak), cost(weak))).then_some(Case::Differs(model)),
            );
        }
        cases
    });
    tally.assert_at_most(Case::Skipped, 25.0);
    tally.assert_at_least(Case::Differs(Tso), 1.0);
    tally.assert_at_least(Case::Differs(Pso), 5.0);
}

/// Returns whether a fence after every write must leave the verdict on `property` as it is under `sc`. A process waits
/// at such a fence, still in the section of its write, after others can see that write. An invariant can observe this.
/// So can first-come-first-served order, but only if a second process can then enter the CS.
fn is_blind_to_waiting_at_a_fence(property: Property, sc: &Verification) -> bool {
    match property {
        Property::Invariant => false,
        Property::Fcfs => *sc.verdict(Property::MutualExclusion) == Answer::Holds,
        _ => true,
    }
}

#[test]
fn a_fence_after_every_write_gives_the_verdicts_and_costs_of_sequential_consistency() {
    let tally = tally_cases(80, (any_lock(Options::of_size(Size::SMALL)), any_machine()), |(lock, machine)| {
        let program = compile(&lock.source, 2);
        let Ok(sc) = verify_everything(&program, &machine) else { return vec![Case::Skipped] };
        for model in [Tso, Pso] {
            let fenced = with_fences_where(&under(&program, model), |_| true);
            let Ok(fenced) = verify_everything(&fenced, &machine) else { return vec![Case::Skipped] };
            for (property, verdict) in sc.properties().filter(|(it, _)| is_blind_to_waiting_at_a_fence(*it, &sc)) {
                assert_eq!(fenced.verdict(property).name(), verdict.name(), "{property} under {model:?}");
            }
            assert_eq!((cost(&fenced), fenced.buffer_filled), (cost(&sc), false), "{model:?}");
        }
        Vec::new()
    });
    tally.assert_at_most(Case::Skipped, 20.0);
}

#[test]
fn a_write_is_charged_to_the_passage_that_issued_it() {
    // Any number of flushes can fall within one passage, and a passage can end before its own writes are flushed.
    let source = "lock t\nclaims deadlock_freedom\nshared X := 0\nentry { }\nexit { X := 1; X := 2 }";
    let program = compile(source, 2).under(Consistency::with_usual_buffer(Tso));
    let result = verify_everything(&program, &machine("dsm")).unwrap();
    assert_eq!((cost(&result), result.buffer_filled), (2, true));
}

#[test]
fn fairness_flushes_the_buffer_of_a_process_that_stays_in_the_ncs() {
    let source = "lock t\nshared Held := false\nentry { await not test_and_set(Held) }\nexit { Held := false }";
    let result = verify_everything(&under(&compile(source, 2), Tso), &machine("dsm")).unwrap();
    assert_eq!(violated(&result), [Property::LockoutFreedom]);
}
