//! Says which analyses of the state graph decide each topic, and runs one analysis at a time.

use super::answer::Answer;
use super::cost::caches::OwnCache;
use super::cost::{amortized, stalls, worst_case, worst_case_shortcuts};
use super::graph::{Graph, Heaviest, Label, PassagePart, heaviest_by_label, with_fixed_process};
use super::limits::{Allowance, Limit};
use super::properties::{liveness, safety};
use super::query::{Query, Topic};
use crate::history::{Evidence, Shows};
use crate::lang::Definition;
use crate::program::Program;
use crate::spec::Property;
use crate::vocabulary::{Action, Mode, ProcessId};
use std::cmp::Reverse;
use std::sync::OnceLock;

/// One algorithm that runs on the state graph. Several topics may share an analysis, which then runs only once.
///
/// Analyses start in their sorted order, which puts the slowest first so that the threads finish together. A `usize` is
/// a position in [`Query::machines`], reversed because the machines with caches usually come last. A mode is `None`
/// exactly if the lock declares no modes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Analysis {
    Stalls(Reverse<usize>),
    Linearizability,
    Amortized(Reverse<usize>),
    Rmrs(Reverse<usize>, Option<Mode>),
    /// Looks for a process that is overtaken by one that arrived after its doorway.
    Overtaking,
    /// Looks for a process that enters the CS before one that crashed there has re-entered.
    Intrusion,
    Lockout(Option<Mode>),
    /// Finds the most steps that a process takes in one part of a passage.
    Steps(PassagePart),
    Fences,
    Deadlock,
}

impl Analysis {
    /// Returns the analyses that together decide `topic`. There are none if the search of states decides it alone.
    pub fn deciding(topic: Topic, definition: &Definition) -> Vec<Analysis> {
        let modes = if definition.has_modes() { definition.modes().map(Some).collect() } else { vec![None] };
        match topic {
            Topic::Property(Property::MutualExclusion | Property::Invariant) | Topic::Fault => Vec::new(),
            Topic::Property(Property::DeadlockFreedom) => vec![Analysis::Deadlock],
            Topic::Property(Property::LockoutFreedom) => modes.into_iter().map(Analysis::Lockout).collect(),
            Topic::Property(Property::Fcfs) => vec![Analysis::Overtaking, Analysis::Steps(PassagePart::Doorway)],
            Topic::Property(Property::BoundedExit) => vec![Analysis::Steps(PassagePart::Exit)],
            Topic::Property(Property::Linearizability) => vec![Analysis::Linearizability],
            Topic::Property(Property::BoundedAbort) => vec![Analysis::Steps(PassagePart::Abort)],
            Topic::Property(Property::CsReentry) => vec![Analysis::Intrusion],
            Topic::Property(Property::ConcurrentEntering) => {
                definition.shared_modes().map(|mode| Analysis::Steps(PassagePart::Unopposed(mode))).collect()
            }
            Topic::LockoutIn(mode) => vec![Analysis::Lockout(Some(mode))],
            Topic::WorstCase(machine) => modes.into_iter().map(|mode| Analysis::Rmrs(Reverse(machine), mode)).collect(),
            Topic::WorstCaseIn(mode, machine) => vec![Analysis::Rmrs(Reverse(machine), Some(mode))],
            Topic::Stalls(machine) => vec![Analysis::Stalls(Reverse(machine))],
            Topic::Fences => vec![Analysis::Fences],
            Topic::Amortized(machine) => vec![Analysis::Amortized(Reverse(machine))],
        }
    }

    /// Whether the analysis runs once for each process, rather than once for all of them together.
    fn is_about_one_process(self) -> bool {
        !matches!(self, Analysis::Linearizability | Analysis::Deadlock | Analysis::Amortized(_))
    }
}

/// One run of an analysis, which is the unit of parallel work.
#[derive(Clone, Copy)]
pub struct Task {
    pub analysis: Analysis,
    /// The process that the analysis is about, as an index into [`Graph::processes`]. Some analyses ignore it.
    participant: usize,
}

pub enum Outcome {
    Answered(Answer),
    /// The part of a passage that was analysed takes at most this many steps, so it violates nothing.
    MostSteps(u64),
    Stopped(Limit),
}

/// The state graph, with the data that the analyses of it share.
pub struct Analyser<'a> {
    program: &'a Program,
    graph: &'a Graph,
    query: &'a Query,
    interchangeable: Vec<ProcessId>,
    /// A copy of the graph in which no edge renames the first interchangeable process, if any analysis needs that.
    fixed_graph: Option<Result<Graph, Limit>>,
    /// The cached result, for each machine, of a quick search for a loop in which some process pays for ever.
    paying_loops: Vec<OnceLock<Option<Answer>>>,
}

impl<'a> Analyser<'a> {
    pub fn new(
        program: &'a Program,
        graph: &'a Graph,
        query: &'a Query,
        analyses: &[Analysis],
        allowance: Allowance,
    ) -> Analyser<'a> {
        let interchangeable = graph.renamings.as_ref().map_or(Vec::new(), |it| it.symmetry.interchangeable_processes());
        let fixed_graph = (!interchangeable.is_empty() && analyses.iter().any(|it| it.is_about_one_process()))
            .then(|| with_fixed_process(graph, &interchangeable, allowance.less(graph.bytes())));
        let paying_loops = query.machines.iter().map(|_| OnceLock::new()).collect();
        Analyser { program, graph, query, interchangeable, fixed_graph, paying_loops }
    }

    pub fn bytes(&self) -> u64 {
        self.graph.bytes() + self.fixed_graph.iter().flatten().map(Graph::bytes).sum::<u64>()
    }

    pub fn tasks_of(&self, analysis: Analysis) -> Vec<Task> {
        let task = |participant| Task { analysis, participant };
        if analysis.is_about_one_process() { self.representatives().map(task).collect() } else { vec![task(0)] }
    }

    /// Lists the processes to analyse, by index. Among symmetric processes, the first stands for all the others.
    fn representatives(&self) -> impl Iterator<Item = usize> {
        let is_stood_for = |process: &ProcessId| self.interchangeable.iter().skip(1).any(|other| other == process);
        (0..self.graph.processes.len()).filter(move |&participant| !is_stood_for(&self.graph.processes[participant]))
    }

    /// Returns a graph in which symmetry never renames the given process, so that an analysis can follow it.
    fn graph_for(&self, participant: usize) -> Result<&Graph, Limit> {
        match &self.fixed_graph {
            Some(fixed) if self.interchangeable[0].index() == participant => fixed.as_ref().map_err(|&limit| limit),
            _ => Ok(self.graph),
        }
    }

    pub fn run(&self, task: Task, allowance: Allowance) -> Outcome {
        self.try_to_run(task, allowance).unwrap_or_else(Outcome::Stopped)
    }

    fn try_to_run(&self, Task { analysis, participant }: Task, allowance: Allowance) -> Result<Outcome, Limit> {
        allowance.check_alarm()?;
        let graph = if analysis.is_about_one_process() { self.graph_for(participant)? } else { self.graph };
        let verdict = |violation: Option<Evidence>| violation.map_or(Answer::Holds, Answer::Violated);
        Ok(Outcome::Answered(match analysis {
            Analysis::Linearizability => verdict(safety::not_linearizable(graph, self.program.n(), allowance)?),
            Analysis::Amortized(Reverse(machine)) => {
                amortized::amortized(graph, self.query.machines[machine].rules(), self.program.placement(), allowance)?
            }
            Analysis::Rmrs(Reverse(machine), mode) => self.most_rmrs(graph, machine, participant, mode, allowance)?,
            Analysis::Stalls(Reverse(machine)) => {
                stalls::of_participant(graph, participant, self.program, &self.query.machines[machine], allowance)?
            }
            Analysis::Overtaking => verdict(safety::overtaking(graph, participant, allowance)?),
            Analysis::Intrusion => verdict(safety::intrusion(graph, participant, allowance)?),
            Analysis::Lockout(mode) => verdict(liveness::lockout(graph, participant, mode, allowance)?),
            Analysis::Steps(part) => return self.most_steps(graph, participant, part, allowance),
            Analysis::Fences => worst_case::most_fences(graph, participant, allowance)?,
            Analysis::Deadlock => verdict(liveness::deadlock(graph, allowance)?),
        }))
    }

    /// Finds the worst case of `participant`. It may instead return the unbounded cost of another process, since that
    /// decides the worst case of the whole lock.
    fn most_rmrs(
        &self,
        graph: &Graph,
        machine: usize,
        participant: usize,
        mode: Option<Mode>,
        allowance: Allowance,
    ) -> Result<Answer, Limit> {
        let rules = self.query.machines[machine].rules();
        let cache_of = |owner| OwnCache::new(graph, owner, rules, self.program.placement());
        let cache = cache_of(participant);
        let is_plain = graph.renamings.is_none() && !graph.has_buffers && mode.is_none();
        if self.query.uses_symmetry && is_plain && !cache.has_fixed_prices(graph) {
            let loop_of =
                |owner| worst_case_shortcuts::paying_loop(graph, owner, &cache_of(owner), allowance).transpose();
            let known = &self.paying_loops[machine];
            if known.get().is_none() {
                let found = self.representatives().find_map(loop_of).transpose()?;
                known.get_or_init(|| found);
            }
            if let Some(Some(endless)) = known.get() {
                return Ok(endless.clone());
            }
            if let Some(found) = worst_case_shortcuts::from_empty_cache(graph, participant, &cache, allowance)? {
                return Ok(found);
            }
        }
        worst_case::of_participant(graph, participant, mode, &cache, allowance)
    }

    fn most_steps(
        &self,
        graph: &Graph,
        participant: usize,
        part: PassagePart,
        allowance: Allowance,
    ) -> Result<Outcome, Limit> {
        let endless = |process| match part {
            PassagePart::Doorway => Shows::EndlessDoorway { process },
            PassagePart::Exit => Shows::EndlessExit { process },
            PassagePart::Abort => Shows::EndlessAbort { process },
            PassagePart::Unopposed(_) => Shows::EndlessEntry { process },
            PassagePart::Passage(_) => unreachable!("no property bounds the steps of a whole passage"),
        };
        let outcome = |heaviest| match heaviest {
            Heaviest::Bounded(most, _) => Ok(Outcome::MostSteps(most)),
            Heaviest::Unbounded(lasso) => {
                graph.evidence_about(participant, &lasso, endless).map(Answer::Violated).map(Outcome::Answered)
            }
        };
        // A loop of nothing but choices or fences takes no step, and yet the process never gets through it.
        if self.program.definition.has_choices() || graph.has_buffers {
            let is_choice = |label: &Label| matches!(label.action, Action::Branch(_)) || label.passes_fence;
            let by_choices = heaviest_by_label(graph, participant, part, &is_choice, allowance)?;
            if matches!(by_choices, Heaviest::Unbounded(_)) {
                return outcome(by_choices);
            }
        }
        let is_step = |label: &Label| label.section_of_step().is_some_and(|section| part.includes(section));
        heaviest_by_label(graph, participant, part, &is_step, allowance).and_then(outcome)
    }
}
