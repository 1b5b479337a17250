//! Tests that `timed` serves each access at exactly the cycle that `docs/reference/model.md` gives.

use super::machine_with_any_latency;
use crate::machine::General;
use crate::machine::{Machine, MachineSettings, QueueId};
use crate::program::Program;
use crate::sim::run::run;
use crate::sim::schedulers::timed::{Delay, Jitter};
use crate::sim::schedulers::{ParkedSteps, Scheduler, SchedulerKind, Timed};
use crate::sim::{Ending, Event, RunSettings, System};
use crate::testing::{builtin, compile, generated_lock, machine, seeded};
use crate::vocabulary::{AccessKind, LineId, ProcessId};
use proptest::prelude::*;
use proptest::sample::select;
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
struct Access {
    line: LineId,
    is_read: bool,
    queue: QueueId,
    issued: u64,
    jitter: u64,
    /// Whether the queue already held another access when this one joined.
    waits_behind_another: bool,
}

/// Checks each event of `timed` as it is picked.
struct Checker {
    timed: Timed,
    machine: MachineSettings,
    jitter: Jitter,
    /// The accesses that have been issued and not yet served, in the order of issue.
    waiting: Vec<(ProcessId, Access)>,
    /// The access that each queue served last, and the cycle at which it did.
    last_served: BTreeMap<QueueId, (Access, u64)>,
    last_local_write: BTreeMap<LineId, u64>,
    /// The cycle at which each process last moved or was served.
    last_event: BTreeMap<ProcessId, u64>,
}

impl Checker {
    fn now(&self) -> u64 {
        self.timed.timing().total_cycles
    }

    fn note_advance(&mut self, p: ProcessId, system: &System) {
        let pending = system.world.pending(p);
        if pending.is_choice() {
            assert_eq!(self.now(), self.last_event[&p], "a choice takes no time");
        } else if pending.is_step() {
            self.note_access(p, system);
        }
        self.last_event.insert(p, self.now());
    }

    fn note_access(&mut self, p: ProcessId, system: &System) {
        let world = &system.world;
        let pending = world.pending(p);
        let kind = world.predict(p, pending);
        if world.next_is_remote(p) {
            let queue = system.queues.queue_for::<General>(pending.cell, world.memory.placement);
            let waits_behind_another = self.waiting.iter().any(|(_, ahead)| ahead.queue == queue);
            let is_read = kind == AccessKind::Read;
            self.waiting.push((
                p,
                Access {
                    line: world.memory.placement.line(pending.cell),
                    is_read,
                    queue,
                    issued: self.now(),
                    jitter: self.jitter.extra_cycles(Delay::RemoteAccess, p, self.now()),
                    waits_behind_another,
                },
            ));
        } else if !world.memory.rules.counts_as_read(kind) {
            self.last_local_write.insert(world.memory.placement.line(pending.cell), self.now());
        }
    }

    /// Returns the cycle at which `access` would be served, were there no local writes.
    fn due(&self, access: Access) -> u64 {
        let arrival = access.issued + u64::from(self.machine.latency.remote) + access.jitter;
        if !access.waits_behind_another {
            return arrival;
        }
        let (ahead, served) = self.last_served[&access.queue];
        let snooped = self.machine.snooping && access.is_read && ahead.is_read && access.line == ahead.line;
        let gap = if snooped { 0 } else { self.machine.latency.stall };
        arrival.max(served + u64::from(gap))
    }

    fn check_service(&mut self, p: ProcessId) {
        let position = self.waiting.iter().position(|&(q, _)| q == p).unwrap();
        let (_, access) = self.waiting.remove(position);
        let mut expected = self.due(access);
        if let Some(&written) = self.last_local_write.get(&access.line) {
            assert!(written <= expected, "a local write overtook an access that was due");
            expected = expected.max(written + u64::from(self.machine.latency.remote));
        }
        assert_eq!(self.now(), expected);
        self.last_served.insert(access.queue, (access, expected));
        self.last_event.insert(p, expected);
    }
}

impl Scheduler for Checker {
    fn enable(&mut self, event: Event, system: &System) {
        self.timed.enable(event, system);
    }

    fn pick(&mut self, system: &System) -> Option<Event> {
        let before = self.now();
        let Some(event) = self.timed.pick(system) else {
            assert!(self.waiting.is_empty(), "an access was never served");
            return None;
        };
        assert!(self.now() >= before);
        if let Event::Advance(p) = event {
            self.note_advance(p, system);
        }
        Some(event)
    }

    fn parked_steps(&mut self) -> ParkedSteps<'_> {
        self.timed.parked_steps()
    }

    fn is_due(&self, p: ProcessId) -> bool {
        self.timed.is_due(p)
    }

    fn access_served(&mut self, p: ProcessId) {
        self.check_service(p);
        self.timed.access_served(p);
    }
}

fn run_checked(program: &Program, machine: &Machine, cs: u32, ncs: u32, jitter: u32) -> Ending {
    let settings = RunSettings { cs, ncs, jitter, ..RunSettings::new(SchedulerKind::Timed, 4) };
    let mut simulation = settings.simulation(program, machine);
    let mut checker = Checker {
        timed: settings.timed_scheduler(simulation.world(), machine),
        machine: machine.settings,
        jitter: Jitter { most_cycles: jitter, seed: settings.seed },
        waiting: Vec::new(),
        last_served: BTreeMap::new(),
        last_local_write: BTreeMap::new(),
        last_event: BTreeMap::new(),
    };
    run(&mut simulation, &mut checker, &RunSettings { max_steps: Some(20_000), ..settings }, &mut |_| {})
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn generated_locks_keep_the_latency_rules(
        source in generated_lock(),
        n in 2..6u32,
        machine in machine_with_any_latency(),
        cs in 0..9u32,
        ncs in 0..9u32,
        jitter in select(&[0, 0, 1, 9][..]),
    ) {
        run_checked(&compile(&source, n), &machine, cs, ncs, jitter);
    }

    #[test]
    fn built_in_locks_keep_the_latency_rules_and_finish(
        name in select(&["clh", "mcs", "mqfs", "tas", "ticket", "ttas", "yang-anderson"][..]),
        n in 2..6u32,
        machine in machine_with_any_latency(),
        cs in 0..40u32,
        jitter in select(&[0, 0, 1, 9][..]),
    ) {
        assert_eq!(run_checked(&builtin(name, n), &machine, cs, 0, jitter), Ending::Completed);
    }
}

#[test]
fn a_process_that_keeps_writing_locally_does_not_put_off_an_access_for_ever() {
    // p0 spins with test-and-set on its own cell, and p1 needs that cell to release the lock.
    let source = "lock t\nshared L := false at 0\nentry { await not test_and_set(L) }\nexit { L := false }";
    for on in ["dsm", "cc-write-back"] {
        assert_eq!(run_checked(&compile(source, 2), &machine(on), 300, 50, 0), Ending::Completed, "{on}");
    }
}

#[test]
fn what_a_local_write_stored_takes_the_remote_latency_to_reach_a_reader() {
    // p1 issues its read at cycle 1, and p0 writes at cycles 1 to 50. The read is due at 101, and put off to 150.
    let source = "lock t\nclaims deadlock_freedom\nshared X := 0 at 0
        entry { if p == 0 { for i in 1..50 { X := i } } else { let x := X } }\nexit { }";
    let outcome = super::run(&compile(source, 2), "dsm", RunSettings::new(SchedulerKind::Timed, 1));
    assert_eq!(outcome.timing.unwrap().total_cycles, 150);
}
