//! A second, deliberately naive implementation of `docs/reference/model.md`, with dense caches and links, lists for
//! queues, a set for the clock, and no parking. The tests price the simulator's events with it, and compare the
//! figures.

use crate::machine::{FailedCas, Machine, MachineSettings, Model, Queueing};
use crate::program::{Host, NoQueue, Pending, Program};
use crate::sim::run::run;
use crate::sim::schedulers::{Lockstep, ParkedSteps, Pct, Random, Scheduler, SchedulerKind};
use crate::sim::statistics::Charges;
use crate::sim::{Event, RunSettings, Statistics, System, World};
use crate::testing::{any_machine, builtin, compile, generated_lock, seeded};
use crate::vocabulary::{AccessKind, Action, CellId, Mode, Move, ProcessId, Section, Word};
use proptest::prelude::*;
use proptest::sample::select;
use std::collections::BTreeSet;

#[derive(Clone)]
struct Process {
    pending: Pending,
    frame: Vec<Word>,
    held: Vec<bool>,
    exclusive: Vec<bool>,
    linked: Vec<bool>,
    rmrs: u64,
    stalls: u64,
    response: u64,
}

#[derive(Clone)]
struct Naive<'a> {
    program: &'a Program,
    machine: MachineSettings,
    has_links: bool,
    values: Vec<Word>,
    processes: Vec<Process>,
    /// The processes that have issued an access that is not yet served, in the order of issue.
    waiting: Vec<usize>,
    stepped: BTreeSet<usize>,
    ticks: u64,
    statistics: Statistics,
}

impl<'a> Naive<'a> {
    fn new(program: &'a Program, machine: MachineSettings) -> Self {
        let values = program.initial_values().to_vec();
        let process = |p| {
            let mut frame = vec![0; program.frame_length()];
            program.initialise_frame(p, &mut frame);
            Process {
                pending: Pending::NCS,
                frame,
                held: vec![false; values.len()],
                exclusive: vec![false; values.len()],
                linked: vec![false; values.len()],
                rmrs: 0,
                stalls: 0,
                response: 0,
            }
        };
        let processes = ProcessId::all(program.n()).map(process).collect();
        Naive {
            program,
            machine,
            has_links: program.has_links(),
            values,
            processes,
            waiting: Vec::new(),
            stepped: BTreeSet::new(),
            ticks: 0,
            statistics: Statistics::default(),
        }
    }

    fn home(&self, p: usize) -> Option<usize> {
        self.program.placement().home(self.processes[p].pending.cell).process().map(ProcessId::index)
    }

    fn node(&self, p: usize) -> usize {
        self.machine.nodes.0.map_or(p, |count| p % count.get() as usize)
    }

    /// Returns the cache line of the next access of `p`. A line is numbered after one of its cells.
    fn line(&self, p: usize) -> usize {
        let cell = self.processes[p].pending.cell;
        if self.machine.model == Model::Dsm { cell.index() } else { self.program.placement().line(cell).index() }
    }

    /// Carries out the access of `p`. The interpreter sees only the link to this cell, and this model updates the
    /// links.
    fn access(&mut self, p: usize) -> AccessKind {
        let me = &mut self.processes[p];
        let (access, mut host) = (me.pending, NoQueue::default());
        let cell = access.cell.index();
        if me.linked[cell] {
            host.links().add(ProcessId(p as u32), access.cell);
        }
        let before = self.values[cell];
        let stepped = self.program.step(access, &mut me.frame, &mut self.values[cell], &mut host);
        me.pending = stepped.next.unwrap();

        match (self.program.uses_link(access.pc), access.kind) {
            (true, AccessKind::Read) => me.linked[cell] = true,
            (true, _) if me.linked[cell] => assert_eq!(stepped.kind, AccessKind::Rmw),
            (true, _) => assert_eq!((stepped.kind, self.values[cell]), (AccessKind::FailedCas, before)),
            (false, _) => {}
        }
        if matches!(stepped.kind, AccessKind::Write | AccessKind::Rmw) {
            self.processes.iter_mut().for_each(|process| process.linked[cell] = false);
        }
        stepped.kind
    }

    /// Takes a step of `p`, and says whether it was an RMR.
    fn step(&mut self, p: usize) -> bool {
        let (model, line, node) = (self.machine.model, self.line(p), self.node(p));
        let is_at_home = self.home(p).is_some_and(|home| self.node(home) == node);
        let kind = self.access(p);
        let failed_as = |rule| kind == AccessKind::FailedCas && self.machine.failed_cas == rule;
        let (reads, bypasses_caches) =
            (kind == AccessKind::Read || failed_as(FailedCas::Read), failed_as(FailedCas::Remote));
        let me = &mut self.processes[p];
        let local = match model {
            Model::Dsm => is_at_home,
            _ if bypasses_caches => false,
            _ if reads => me.held[line],
            _ => model == Model::CcWriteBack && me.exclusive[line],
        };
        me.rmrs += u64::from(!local);
        // Each process has a copy of its node's cache.
        for q in (0..self.processes.len()).filter(|_| !bypasses_caches) {
            let is_on_my_node = self.node(q) == node;
            let other = &mut self.processes[q];
            if is_on_my_node {
                other.held[line] |= model != Model::Cc || kind != AccessKind::Write;
                other.exclusive[line] |= !reads;
            } else {
                other.held[line] &= reads;
                other.exclusive[line] = false;
            }
        }
        !local
    }

    fn same_queue(&self, p: usize, q: usize) -> bool {
        match self.machine.queue {
            Queueing::Variable => self.line(p) == self.line(q),
            Queueing::Module => self.home(p).map(|home| self.node(home)) == self.home(q).map(|home| self.node(home)),
            Queueing::Bus => true,
        }
    }

    fn issue(&mut self, p: usize) {
        let stalls = |q: &&usize| {
            self.same_queue(p, **q) && !(self.machine.snooping && self.processes[**q].pending.kind == AccessKind::Read)
        };
        self.processes[p].stalls += self.waiting.iter().filter(stalls).count() as u64;
        self.waiting.push(p);
    }

    /// Returns the processes that are in their entry or their exit.
    fn active(&self) -> impl Iterator<Item = usize> {
        (0..self.processes.len()).filter(|&q| self.processes[q].pending.section.takes_steps())
    }

    fn tick(&mut self) {
        self.ticks += 1;
        self.stepped.clear();
    }

    /// Lets `p` take a branch. This is not a step, but it ends an interval that waited only for `p`, if it takes `p`
    /// out of its entry or exit while another process is still in one.
    fn choose(&mut self, p: usize, branch: u8, parked: &BTreeSet<usize>) {
        let is_awaited = |naive: &Self, q| !naive.stepped.contains(&q) && !parked.contains(&q);
        let waited_only_for_p = self.active().filter(|&q| is_awaited(self, q)).eq([p]);
        let me = &mut self.processes[p];
        me.pending = self.program.branch(me.pending, branch, &mut me.frame, &mut NoQueue::default()).unwrap();
        if waited_only_for_p && !me.pending.section.takes_steps() && self.active().next().is_some() {
            self.tick();
        }
    }

    /// Makes one move. The processes in `parked` were parked before it, and count as having stepped, as under `pct`.
    fn make_move(&mut self, made: Move, parked: &BTreeSet<usize>) {
        let p = made.process.index();
        let from = self.processes[p].pending.section;
        if let Action::Branch(branch) = made.action {
            self.choose(p, branch, parked);
        } else if from.takes_steps() {
            let was_queued = self.waiting.contains(&p);
            assert!(
                self.waiting.iter().find(|&&q| was_queued && self.same_queue(p, q)).is_none_or(|&first| first == p)
            );
            self.waiting.retain(|&q| q != p);
            // A neighbour may have fetched the line meanwhile.
            let may_have_become_local = was_queued && !self.machine.nodes.are_private();
            assert!(self.step(p) == was_queued || may_have_become_local, "exactly the queued accesses are RMRs");
            self.stepped.extend(parked.iter().chain([&p]));
            if self.active().all(|q| self.stepped.contains(&q)) {
                self.tick();
            }
        } else {
            let me = &mut self.processes[p];
            if from == Section::Ncs {
                (me.rmrs, me.stalls, me.response) = (0, 0, self.ticks);
            }
            me.pending = self.program.leave(me.pending, &mut me.frame, &mut NoQueue::default()).unwrap();
        }
        let me = &mut self.processes[p];
        match me.pending.section {
            Section::Cs => me.response = self.ticks - me.response,
            Section::Ncs => {
                self.statistics.add_passage(Mode::default(), Charges { rmrs: me.rmrs, stalls: me.stalls });
                self.statistics.response.add(me.response);
            }
            _ => {}
        }
    }

    fn assert_same_memory(&self, world: &World) {
        assert!(world.memory.values().eq(self.values.iter().copied()), "the values differ");
        // Most locks use no links, and comparing links after every event is slow.
        if !self.has_links {
            return;
        }
        for (p, process) in ProcessId::all(self.program.n()).zip(&self.processes) {
            let linked = (0..self.values.len() as u32).map(|cell| world.links().has(p, CellId(cell)));
            assert!(linked.eq(process.linked.iter().copied()), "the links of {p} differ");
        }
    }

    fn assert_spins_for_nothing(&self, p: usize) {
        let mut copy = self.clone();
        for _ in 0..12 {
            assert!(copy.processes[p].pending.is_step(), "a parked process would have had a choice");
            assert!(!copy.step(p), "a parked process would have paid an RMR");
            assert_eq!(copy.processes[p].linked, self.processes[p].linked);
            assert_eq!(
                (copy.processes[p].pending.section, &copy.values),
                (self.processes[p].pending.section, &self.values)
            );
        }
    }
}

/// A scheduler that wraps another, and passes the simulator's events to the naive model as they happen.
struct Shadow<'a> {
    inner: &'a mut dyn Scheduler,
    naive: Naive<'a>,
    enabled: BTreeSet<usize>,
    parked: BTreeSet<usize>,
    last_advanced: Option<usize>,
    moves_seen: usize,
}

impl Shadow<'_> {
    fn catch_up(&mut self, history: &[Move]) {
        let moves = &history[self.moves_seen..];
        self.moves_seen += moves.len();
        if let Some(p) = self.last_advanced.take().filter(|_| moves.is_empty()) {
            self.naive.issue(p);
        }
        moves.iter().for_each(|&made| self.naive.make_move(made, &self.parked));
        let busy = |p: &usize| self.enabled.contains(p) || self.naive.waiting.contains(p);
        self.parked = (0..self.naive.processes.len())
            .filter(|p| self.naive.processes[*p].pending.section.takes_steps() && !busy(p))
            .collect();
        self.parked.iter().for_each(|&p| self.naive.assert_spins_for_nothing(p));
    }
}

impl Scheduler for Shadow<'_> {
    fn enable(&mut self, event: Event, system: &System) {
        if let Event::Advance(p) = event {
            assert!(self.enabled.insert(p.index()));
        }
        self.inner.enable(event, system);
    }

    fn pick(&mut self, system: &System) -> Option<Event> {
        self.catch_up(system.history.as_ref().unwrap());
        self.naive.assert_same_memory(&system.world);
        let event = self.inner.pick(system).filter(|_| self.moves_seen < 400)?;
        if let Event::Advance(p) = event {
            self.enabled.remove(&p.index());
            self.last_advanced = Some(p.index());
        }
        Some(event)
    }

    fn parked_steps(&mut self) -> ParkedSteps<'_> {
        self.inner.parked_steps()
    }

    fn is_due(&self, p: ProcessId) -> bool {
        self.inner.is_due(p)
    }

    fn access_served(&mut self, p: ProcessId) {
        self.inner.access_served(p);
    }

    fn passage_ended(&mut self, p: ProcessId) {
        self.inner.passage_ended(p);
    }
}

#[derive(Clone, Copy, PartialEq)]
enum ResponseTime {
    Compared,
    /// The clock counts virtual steps, which the naive model never sees. The tests in `parking.rs` compare
    /// such a clock with the clock of a run with parking off.
    NotCompared,
}

fn compare(program: &Program, machine: &Machine, inner: &mut dyn Scheduler, parks: bool, response_time: ResponseTime) {
    let settings = RunSettings::new(SchedulerKind::Random, 6);
    let mut simulation = settings.simulation(program, machine);
    simulation.parks_spinners = parks;
    simulation.system.history = Some(Vec::new());
    let naive = Naive::new(program, machine.settings);
    let mut shadow =
        Shadow { inner, naive, enabled: BTreeSet::new(), parked: BTreeSet::new(), last_advanced: None, moves_seen: 0 };
    run(&mut simulation, &mut shadow, &settings, &mut |_| {});
    assert_eq!(simulation.finding, None);
    let figures = |statistics: &Statistics| (statistics.rmr_histogram.clone(), statistics.stalls);
    assert_eq!(figures(&simulation.statistics), figures(&shadow.naive.statistics));
    if response_time == ResponseTime::Compared {
        assert_eq!(simulation.final_statistics().response, shadow.naive.statistics.response);
    }
    for (p, process) in ProcessId::all(program.n()).zip(&shadow.naive.processes) {
        assert_eq!(simulation.rmrs_of(p), process.rmrs);
    }
}

fn compare_under_each_scheduler(program: &Program, machine: &Machine, seed: u64) {
    compare_under_fair_schedulers(program, machine, seed, false, ResponseTime::Compared);
    compare_under_fair_schedulers(program, machine, seed, true, ResponseTime::NotCompared);
    // Under pct, a parked process takes no virtual steps.
    compare(program, machine, &mut Pct::new(program.n(), 3, seed), true, ResponseTime::Compared);
}

fn compare_under_fair_schedulers(program: &Program, machine: &Machine, seed: u64, parks: bool, response: ResponseTime) {
    let world = World::new(program, machine.rules());
    let mut timed = RunSettings::new(SchedulerKind::Timed, 6).timed_scheduler(&world, machine);
    compare(program, machine, &mut Random::new(seed), parks, response);
    compare(program, machine, &mut Lockstep::new(program.n(), false), parks, response);
    compare(program, machine, &mut Lockstep::new(program.n(), true), parks, response);
    compare(program, machine, &mut timed, parks, response);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn generated_locks_cost_the_same_in_the_naive_model(source in generated_lock(), n in 1..5u32, machine in any_machine(), seed: u64) {
        compare_under_each_scheduler(&compile(&source, n), &machine, seed);
    }

    #[test]
    fn real_locks_cost_the_same_in_the_naive_model(
        name in select(&["mqfs", "mqfi", "mcs", "anderson", "clh", "ticket", "ttas", "ticket-one-line", "anderson-packed", "cohort"][..]),
        n in 1..14u32,
        machine in any_machine(),
        seed: u64,
    ) {
        compare_under_each_scheduler(&builtin(name, n), &machine, seed);
    }
}
