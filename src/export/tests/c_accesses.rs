//! Checks that one thread of the exported C makes the same accesses as its process does in a random history. The thread
//! runs alone, and `scripted_atomics.h` gives it the values that the process met.

use super::{given_lock, shell};
use crate::export::c::to_c;
use crate::program::{NoQueue, Pending, Program};
use crate::rng::SeededRng;
use crate::spec::{Consistency, MemoryModel};
use crate::testing::generated::{Feature, Options, Size, any_lock, any_queue, extended_lock};
use crate::testing::{builtin, compile, tally_cases};
use crate::vocabulary::{CellId, Mode, ProcessId, Section};
use proptest::prelude::*;
use strum::VariantArray;

const MOVES: usize = 600;

/// What one process was given in a history, and what it did, as `scripted_atomics.h` reads and prints those.
#[derive(Default)]
struct Record {
    script: String,
    events: Vec<String>,
}

/// Makes random moves of all the processes, and records those of `followed`.
fn random_history(program: &Program, followed: ProcessId, seed: u64) -> Record {
    let (mut rng, mut cells, mut record) = (SeededRng::new(seed), program.initial_values().to_vec(), Record::default());
    let mut processes = Vec::from_iter(ProcessId::all(program.n()).map(|p| (Pending::NCS, program.initial_frame(p))));
    for _ in 0..MOVES {
        let p = rng.below(processes.len());
        let (pending, frame) = &mut processes[p];
        if program.disruptions.signals && pending.section.is_entry() && rng.below(8) == 0 {
            program.signal(frame);
        }
        let (is_signalled, host, mut events) =
            (program.intent(frame).is_signalled, &mut NoQueue::default(), Vec::new());
        let (given, next) = if pending.is_step() {
            let cell = &mut cells[pending.cell.index()];
            let (before, stepped) = (*cell, program.step(*pending, frame, cell, host));
            events.push(format!("{:?} of {} leaves {cell}", stepped.kind, pending.cell.0));
            (before, stepped.next)
        } else if pending.is_choice() {
            let branch = rng.below(pending.free_moves.into()) as u8;
            (branch.into(), program.branch(*pending, branch, frame, host))
        } else if program.picks_mode(*pending) {
            let mode = rng.below(program.definition.modes().len()) as u8;
            program.take_mode(Mode(mode), frame);
            (mode.into(), program.leave(*pending, frame, host))
        } else {
            (0, program.leave(*pending, frame, host))
        };
        *pending = next.expect("the lock does not fault");
        events.extend(matches!(pending.section, Section::Cs | Section::Ncs).then(|| format!("{:?}", pending.section)));
        if p == followed.index() {
            record.script += &format!("{given} {}\n", u8::from(is_signalled));
            record.events.extend(events);
        }
    }
    record
}

/// Compiles `exported` with a loop of passages, and returns what it prints when it follows `script` as the thread `p`.
fn run_c(exported: &Program, p: ProcessId, script: &str) -> Vec<String> {
    let text = to_c(exported).unwrap();
    // The macros before the test program name the lock's functions, whatever they have been renamed to.
    let (lock, test_program) = text.rsplit_once("#ifdef RMRSIM_MAIN").unwrap();
    let (macros, _) = test_program.split_once("#include").unwrap();
    let main = format!(
        "int main(void) {{ rmrsim_init(); (void)rmrsim_mode_is_shared; for (;;) {{ int64_t mode = rmrsim_next(); (void)mode;
            if (rmrsim_acquire({0}, mode)) {{ printf(\"Cs\\n\"); rmrsim_next(); rmrsim_release({0}); }} printf(\"Ncs\\n\"); }} }}",
        p.0
    );
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("lock.c", &*format!("{lock}{macros}{main}")),
        ("script", script),
        ("stdatomic.h", include_str!("scripted_atomics.h")),
    ];
    files.iter().for_each(|(name, content)| std::fs::write(folder.path().join(name), content).unwrap());
    // A generated lock may compare a variable with itself, which is worth a warning.
    let warnings = "-Wall -Wextra -Werror -Wno-tautological-compare";
    let command = format!(
        "gcc -std=c11 {warnings} -fsanitize=undefined -fsanitize-undefined-trap-on-error -I. lock.c && ./a.out <script"
    );
    let mut events = Vec::new();
    for line in shell(folder.path(), &command).lines() {
        if line.starts_with("Then ") {
            events.pop();
        }
        events.push(line.trim_start_matches("Then ").to_owned());
    }
    events
}

/// Returns what the C of `exported` does and what `simulated` does, each beginning with the initial state of the cells.
fn both_behaviours(exported: &Program, simulated: &Program, seed: u64) -> [Vec<String>; 2] {
    let p = ProcessId((seed % u64::from(simulated.n())) as u32);
    let Record { script, events } = random_history(simulated, p, seed);
    let mut printed = run_c(exported, p, &script);
    let flags = if exported.definition.is_abortable() { exported.n() as usize } else { 0 };
    printed.drain(exported.cell_count()..exported.cell_count() + flags);

    let line = |cell| simulated.placement().line(CellId(cell)).0;
    let initial = simulated
        .initial_values()
        .iter()
        .zip(0..)
        .map(|(value, cell)| format!("initial {value} on line {}", line(cell)));
    [printed, initial.chain(events).collect()]
}

#[track_caller]
fn assert_same_accesses(exported: &Program, simulated: &Program, seed: u64) {
    let [mut printed, mut expected] = both_behaviours(exported, simulated, seed);
    if to_c(exported).unwrap().contains("does not fit in 64 bytes") {
        [&mut printed, &mut expected]
            .into_iter()
            .flatten()
            .for_each(|event| event.truncate(event.find(" on line").unwrap_or(event.len())));
    }
    assert_eq!(printed, expected, "{}", exported.definition.name());
}

#[test]
#[ignore = "needs gcc: `.ci/run` runs it"]
fn on_generated_locks_one_thread_makes_the_accesses_of_its_process() {
    let features = Vec::from_iter(Feature::VARIANTS.iter().copied().filter(|&feature| feature != Feature::Links));
    let large = Options { size: Size::LARGE, features: features.leak() };
    let sources = prop_oneof![
        3 => any_lock(large).prop_map(|lock| lock.source),
        1 => any_queue(large).prop_map(|queue| queue.source),
        2 => extended_lock(any_lock(large).prop_map(|lock| lock.source)).prop_map(|lock| lock.source),
    ];
    let tally = tally_cases(200, (sources, 1..=4u32, any::<u64>()), |(source, n, seed)| {
        let program = compile(&source, n);
        if let Err(error) = to_c(&program) {
            assert!(program.has_links() || source.contains("recover"), "{error}");
            return vec!["refused"];
        }
        let buffered = program.under(Consistency::with_usual_buffer(MemoryModel::Tso));
        assert_same_accesses(if seed % 4 == 0 { &buffered } else { &program }, &program, seed);
        vec!["compared"]
    });
    tally.assert_at_least("compared", 60.0);
}

#[test]
#[ignore = "needs gcc: `.ci/run` runs it"]
fn arithmetic_names_parts_modes_and_aborts_keep_their_meaning() {
    let nested_abort = "lock t\nshared X := 0\nfn f() { if aborting { abort }; return X }\nfn g() { return X + f() }
        entry { X := g() mod 2 + X mod 2 }\nexit { X := (1 << 40) * N / (1 << 40) + 70000 * 70000 * 0 }";
    let built_in =
        ["yang-anderson", "fetch-and-phi-dsm", "jayanti", "phase-fair", "anderson-packed"].map(|name| builtin(name, 3));
    for program in
        built_in.iter().chain(&[given_lock("arithmetic", 1), given_lock("awkward-names", 3), compile(nested_abort, 2)])
    {
        assert_same_accesses(program, program, 1);
    }
}

#[test]
#[ignore = "needs gcc: `.ci/run` runs it"]
fn the_comparison_notices_another_order_of_two_reads() {
    let lock =
        |sum| compile(&format!("lock t\nshared X := 1\nshared Y := 1\nentry {{ await {sum} == 2 }}\nexit {{ }}"), 1);
    let [printed, expected] = both_behaviours(&lock("X + Y"), &lock("Y + X"), 0);
    assert_ne!(printed, expected);
}
