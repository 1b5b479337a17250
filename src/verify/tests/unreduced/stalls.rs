//! Compares the worst-case stalls of `verify` with a search of every order of events, and with the schedulers.
//!
//! The search here keeps its own queues, as `docs/reference/model.md` describes them, and puts no issue off.

use super::state::{WholeState, after_move, moves_of};
use crate::machine::{Machine, Queueing};
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{RunSettings, World, replay, simulate};
use crate::spec::{Consistency, DisruptionOptions};
use crate::testing::generated::{Options, Size, any_extended_lock, any_lock, any_queue, symmetric_lock};
use crate::testing::{Tally, any_machine, builtin, compile, machine, tally_cases};
use crate::verify::tests::{TooLarge, figure_of};
use crate::verify::{Query, Topic, Unwatched, verify};
use crate::vocabulary::{AccessKind, Action, Move, ProcessId, Section};
use indexmap::IndexSet;
use proptest::prelude::*;
use rustc_hash::FxBuildHasher;
use std::collections::{BTreeMap, VecDeque};

/// The plain search stops counting at this many stalls, and takes the figure to be unbounded.
const MANY: u64 = 60;

/// The processes in each queue that is not empty, oldest first.
type Queues = BTreeMap<Option<u32>, Vec<ProcessId>>;

#[derive(Clone)]
struct Situation<'a> {
    world: World<'a>,
    queues: Queues,
}

struct Event {
    /// The process that issues or moves. The service of several snooped reads has the first of them.
    process: ProcessId,
    stalls: u64,
    /// A bit for each process that is in the NCS afterwards.
    in_ncs: u32,
    target: usize,
}

impl<'a> Situation<'a> {
    fn is_read(&self, p: ProcessId) -> bool {
        self.world.pending(p).kind == AccessKind::Read
    }

    fn line_of(&self, p: ProcessId) -> u32 {
        self.world.memory.placement.line(self.world.pending(p).cell).0
    }

    fn queue_of(&self, p: ProcessId, machine: &Machine) -> Option<u32> {
        let home = self.world.memory.placement.home(self.world.pending(p).cell).process();
        match machine.settings.queue {
            Queueing::Variable => Some(self.line_of(p)),
            Queueing::Module => home.map(|home| machine.settings.nodes.leader_of(home).0),
            Queueing::Bus => None,
        }
    }

    /// Lists each event that can happen next, as its process, its stalls and the situation after it.
    fn events(&self, machine: &Machine) -> Vec<(ProcessId, u64, Situation<'a>)> {
        let mut events = Vec::from_iter(self.queues.iter().map(|(&id, queue)| (queue[0], 0, self.served(id, machine))));
        for p in ProcessId::all(self.world.program.n()) {
            let is_queued = self.queues.values().any(|queue| queue.contains(&p));
            for made in moves_of(&self.world, p).into_iter().filter(|it| !is_queued || it.action == Action::Signal) {
                let (mut next, mut stalls) = (self.clone(), 0);
                if made.action == Action::Proceed && self.world.pending(p).is_step() && self.world.next_is_remote(p) {
                    let queue = next.queues.entry(self.queue_of(p, machine)).or_default();
                    stalls = queue.iter().filter(|&&ahead| !(machine.settings.snooping && self.is_read(ahead))).count();
                    queue.push(p);
                } else {
                    next.world = after_move(&self.world, made);
                }
                events.push((p, stalls as u64, next));
            }
        }
        events
    }

    fn served(&self, id: Option<u32>, machine: &Machine) -> Situation<'a> {
        let (mut next, queue) = (self.clone(), &self.queues[&id]);
        let goes_with_first = |&&p: &&ProcessId| {
            machine.settings.snooping && self.is_read(p) && self.line_of(p) == self.line_of(queue[0])
        };
        let (together, rest) = queue.split_at(queue.iter().take_while(goes_with_first).count().max(1));
        together.iter().for_each(|&p| next.world = after_move(&next.world, Move::proceeding(p)));
        next.queues.insert(id, rest.to_vec());
        next.queues.retain(|_, queue| !queue.is_empty());
        next
    }
}

fn every_event(program: &Program, machine: &Machine, most_states: usize) -> Result<Vec<Vec<Event>>, TooLarge> {
    let start = Situation { world: World::new(program, machine.rules()), queues: Queues::new() };
    let mut numbers = IndexSet::<_, FxBuildHasher>::from_iter([(WholeState::of(&start.world), Queues::new())]);
    let (mut unexplored, mut graph) = (VecDeque::from([start]), Vec::new());
    while let Some(situation) = unexplored.pop_front() {
        let mut events = Vec::new();
        for (process, stalls, next) in situation.events(machine) {
            let resting = ProcessId::all(program.n()).filter(|&p| next.world.section(p) == Section::Ncs);
            let in_ncs = resting.map(|p| 1 << p.0).sum();
            let (target, is_new) = numbers.insert_full((WholeState::of(&next.world), next.queues.clone()));
            events.push(Event { process, stalls, in_ncs, target });
            unexplored.extend(is_new.then_some(next));
        }
        graph.push(events);
        if numbers.len() > most_states {
            return Err(TooLarge);
        }
    }
    Ok(graph)
}

/// Returns the most stalls of a passage of `victim`, up to `MANY`, by raising the most that it can have in each state.
fn most_stalls(graph: &[Vec<Event>], victim: ProcessId) -> u64 {
    let (mut so_far, mut most) = (vec![0; graph.len()], 0);
    let mut raised = Vec::from_iter(0..graph.len());
    while let Some(state) = raised.pop().filter(|_| most < MANY) {
        for event in &graph[state] {
            let total = so_far[state] + if event.process == victim { event.stalls } else { 0 };
            most = most.max(total);
            if event.in_ncs >> victim.0 & 1 == 0 && total > so_far[event.target] {
                so_far[event.target] = total;
                raised.push(event.target);
            }
        }
    }
    most.min(MANY)
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    Skipped,
    NoStall,
    Bounded,
    Unbounded,
    /// Some scheduler incurs as many stalls as the worst case, which is not 0.
    Reached,
}

/// Panics if `verify` differs from the plain search, its history does not replay, or a scheduler exceeds it.
fn compare(program: &Program, machine: &Machine, most_states: usize) -> Vec<Case> {
    let Ok(graph) = every_event(program, machine, most_states) else { return vec![Case::Skipped] };
    let expected = ProcessId::all(program.n()).map(|victim| most_stalls(&graph, victim)).max();
    let [figure, _] = [true, false].map(|uses_symmetry| {
        let query = Query { uses_symmetry, ..Query::new(vec![machine.clone()], &[Topic::Stalls(0)]) };
        let result = verify(program, &query, &Unwatched);
        let answer = result.answer(Topic::Stalls(0));
        assert_eq!(Some(figure_of(answer).map_or(MANY, |most| most.min(MANY))), expected, "symmetry: {uses_symmetry}");
        replay(program, machine, answer.evidence().unwrap()).verdict.unwrap();
        figure_of(answer)
    });
    let Some(figure) = figure else { return vec![Case::Unbounded] };

    let run = |scheduler| {
        let settings = RunSettings { max_steps: Some(600), ..RunSettings::new(scheduler, 30) };
        simulate(program, machine, &settings, &mut |_| {}).statistics.stalls.max
    };
    let schedulers = [SchedulerKind::Random, SchedulerKind::Lockstep, SchedulerKind::Burst, SchedulerKind::Timed];
    let observed = schedulers.into_iter().map(run).max().unwrap();
    assert!(observed <= figure, "a run incurs {observed} stalls, and the worst case is {figure}");
    let is_reached = figure > 0 && observed == figure;
    [if figure == 0 { Case::NoStall } else { Case::Bounded }]
        .into_iter()
        .chain(is_reached.then_some(Case::Reached))
        .collect()
}

fn compare_generated(cases: u32, n: u32, sources: impl Strategy<Value = String>) -> Tally<Case> {
    tally_cases(cases, (sources, any_machine()), |(source, machine)| {
        let setup = compile(&source, n).setup;
        let without_crashes = DisruptionOptions { aborts: None, crashes: Some(0) };
        compare(
            &setup.with_model(Consistency::SEQUENTIAL, without_crashes).unwrap().compile(n).unwrap(),
            &machine,
            8000,
        )
    })
}

#[test]
fn generated_locks_and_queues_agree_at_two_processes() {
    let options = Options::of_size(Size::TINY);
    let sources = prop_oneof![
        3 => any_lock(options).prop_map(|lock| lock.source),
        1 => any_queue(options).prop_map(|queue| queue.source),
        2 => any_extended_lock(Size::TINY).prop_map(|lock| lock.source),
    ];
    let tally = compare_generated(100, 2, sources);
    tally.assert_at_most(Case::Skipped, 40.0);
    [Case::Bounded, Case::Unbounded, Case::Reached].into_iter().for_each(|case| tally.assert_at_least(case, 8.0));
}

#[test]
fn generated_locks_agree_at_three_processes() {
    let sources =
        prop_oneof![any_lock(Options::of_size(Size::TINY)).prop_map(|lock| lock.source), symmetric_lock(false)];
    compare_generated(40, 3, sources).assert_at_least(Case::Bounded, 5.0);
}

#[test]
fn queue_locks_agree_on_random_machines() {
    let locks = prop::sample::select(&["mcs", "clh", "hemlock", "gqme", "anderson-packed"][..]);
    let tally = tally_cases(40, (locks, any_machine()), |(name, machine)| compare(&builtin(name, 2), &machine, 40_000));
    tally.assert_at_most(Case::Skipped, 10.0);
}

#[test]
fn the_plain_search_finds_a_known_figure() {
    let graph = every_event(&builtin("mcs", 2), &machine("cc"), 40_000).unwrap();
    assert_eq!(most_stalls(&graph, ProcessId(0)), 5);
}
