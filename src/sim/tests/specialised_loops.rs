//! Tests that the specialised event loops give exactly the same run as the general loop.

use super::SCHEDULERS;
use crate::machine::{Machine, MachineSettings};
use crate::program::Program;
use crate::sim::simulation::EventLoop;
use crate::sim::{Ending, Finding, RunSettings, Simulation};
use crate::spec::{Consistency, MemoryModel};
use crate::testing::generated::{Options, Size, any_lock, any_queue};
use crate::testing::{any_buffering, any_machine, builtin, compile, machine, seeded};
use proptest::prelude::*;
use proptest::sample::select;

/// Runs `program` in the general loop and in the fast one, which it must qualify for. Returns the ending.
fn compare(program: &Program, machine: &Machine, settings: RunSettings) -> Ending {
    let [general, specialised] = [false, true].map(|is_specialised| {
        let mut simulation = if is_specialised {
            settings.simulation(program, machine)
        } else {
            Simulation::new(program, machine, &settings, &program.definition.claims())
        };
        simulation.system.history = Some(Vec::new());
        let fast_loop = if program.consistency.has_buffers() { EventLoop::PlainWithBuffers } else { EventLoop::Plain };
        assert_eq!(simulation.event_loop, if is_specialised { fast_loop } else { EventLoop::General });
        let (ending, timing) = settings.drive(&mut simulation, machine, &mut |_| {});
        (ending, timing, simulation.final_statistics(), simulation.system.history)
    });
    assert_eq!(specialised, general);
    general.0
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn generated_locks_run_alike(
        text in prop_oneof![3 => any_lock(Options::of_size(Size::LARGE)), 1 => any_queue(Options::of_size(Size::SMALL))],
        n in 1..6u32,
        any in any_machine(),
        buffering in prop::option::weighted(0.4, any_buffering()),
        scheduler in select(&SCHEDULERS[..]),
        seed: u64,
    ) {
        let plain = Machine { settings: MachineSettings { model: any.settings.model, ..machine("cc").settings }, ..any };
        let program = compile(&text.source, n);
        // Cells that share a cache line keep a run in the general loop, where it would be compared with itself.
        prop_assume!(!program.placement().shares_lines());
        let buffered = buffering.map(|buffering| buffering.apply(&program));
        compare(buffered.as_ref().unwrap_or(&program), &plain, RunSettings { seed, max_steps: Some(1000), ..RunSettings::new(scheduler, 8) });
    }
}

#[test]
fn built_in_locks_run_alike() {
    for name in ["mqfs", "mqfi", "mcs", "bakery", "yang-anderson", "kim-anderson", "one-swap", "phase-fair", "try-lock"]
    {
        for (scheduler, on) in SCHEDULERS.into_iter().zip(["dsm", "cc", "cc-write-back"].into_iter().cycle()) {
            assert_eq!(compare(&builtin(name, 7), &machine(on), RunSettings::new(scheduler, 10)), Ending::Completed);
            let buffered = builtin(name, 7).under(Consistency::new(MemoryModel::Tso, None).unwrap());
            compare(&buffered, &machine(on), RunSettings::new(scheduler, 10));
        }
    }
}

#[test]
fn a_fault_within_a_block_is_the_same_fault() {
    for entry in [
        "k := k + 1; A[k] := 0",
        "k := k - 1; A[k] := 0",
        "k := k + 1; A[0] := 6 / (3 - k)",
        "k := 2 * k + 1; let both := (k, A[0])",
        "k := A[0] - 9223372036854775807; B[k] := 0",
        "for i in 0..500 { k := k + 1 }; assert k < 2000; A[0] := 0",
    ] {
        let source = format!(
            "lock t\nclaims deadlock_freedom\nshared A[i in 0..3] := 0\nshared B[i in 5..6] := 0\nprivate k := 0\nentry {{ {entry} }}\nexit {{ }}"
        );
        let ending = compare(&compile(&source, 2), &machine("cc"), RunSettings::new(SCHEDULERS[1], 100));
        assert!(matches!(ending, Ending::Found(Finding::Fault(_))), "{entry}");
    }
}

#[test]
fn a_run_with_an_optional_feature_stays_in_the_general_loop() {
    for (lock, on) in [("mcs", "two-socket"), ("mcs", "cc-snooping"), ("ticket-one-line", "cc")] {
        let program = builtin(lock, 4);
        let simulation = RunSettings::new(SCHEDULERS[1], 1).simulation(&program, &machine(on));
        assert_eq!(simulation.event_loop, EventLoop::General, "{lock} on {on}");
    }
}
