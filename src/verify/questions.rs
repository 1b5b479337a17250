//! The questions that are asked of a graph, and which analysis answers each.

use super::graph::Graph;
use super::heaviest::{Heaviest, Stretch, heaviest};
use super::own_cache::OwnCache;
use super::pointed::pointed;
use super::verdict::{Limit, Request, WorstCase};
use super::watcher::Allowance;
use super::{foresight, histories, liveness, worst_case};
use crate::history::{Evidence, Shows};
use crate::program::Program;
use crate::spec::Property;
use crate::vocabulary::{Action, ProcessId, Section};
use std::sync::OnceLock;

/// Each that names a participant is asked once for each of the [subjects](Analyst::subjects).
#[derive(Clone, Copy)]
pub enum Question {
    /// `machine` is a position in `Request::machines`.
    Cost {
        machine: usize,
        participant: usize,
    },
    Fences {
        participant: usize,
    },
    Linearizability,
    Overtaking {
        participant: usize,
    },
    Deadlock,
    Lockout {
        participant: usize,
    },
    DoorwayLength {
        participant: usize,
    },
    ExitLength {
        participant: usize,
    },
}

impl Question {
    /// The property that holds if no question about it finds a violation.
    pub fn property(self) -> Option<Property> {
        match self {
            Question::Cost { .. } | Question::Fences { .. } => None,
            Question::Linearizability => Some(Property::Linearizability),
            Question::Overtaking { .. } | Question::DoorwayLength { .. } => Some(Property::Fcfs),
            Question::Deadlock => Some(Property::DeadlockFreedom),
            Question::Lockout { .. } => Some(Property::LockoutFreedom),
            Question::ExitLength { .. } => Some(Property::BoundedExit),
        }
    }
}

pub enum Answer {
    NoViolation,
    /// Also a loop that makes a stretch endless, or a cost unbounded.
    Violation(Evidence),
    MostSteps(u64),
    /// Of RMRs, or of fences.
    Most(u64, Evidence),
    Stopped(Limit),
}

impl Answer {
    fn of(worst_case: WorstCase) -> Answer {
        match worst_case {
            WorstCase::Exactly(count, evidence) => Answer::Most(count, evidence),
            WorstCase::Unbounded(evidence) => Answer::Violation(evidence),
            WorstCase::Undecided => unreachable!("an analysis that is cut short gives a limit"),
        }
    }

    pub fn limit(&self) -> Option<Limit> {
        if let Answer::Stopped(limit) = self { Some(*limit) } else { None }
    }
}

pub struct Analyst<'a> {
    program: &'a Program,
    graph: &'a Graph,
    request: &'a Request,
    interchangeable: Vec<ProcessId>,
    /// The graph that follows the first of those, once it has been prepared.
    pointed: Option<Result<Graph, Limit>>,
    /// By machine: a loop that pays for ever, if some process has one that is quick to find.
    paying_loops: Vec<OnceLock<Option<WorstCase>>>,
}

impl<'a> Analyst<'a> {
    pub fn new(program: &'a Program, graph: &'a Graph, request: &'a Request) -> Analyst<'a> {
        let interchangeable = graph.renamings.as_ref().map_or(Vec::new(), |it| it.symmetry.interchangeable_processes());
        let paying_loops = request.machines.iter().map(|_| OnceLock::new()).collect();
        Analyst { program, graph, request, interchangeable, pointed: None, paying_loops }
    }

    /// The participants to ask about. The first of those that are interchangeable stands for them all.
    pub fn subjects(&self) -> impl Iterator<Item = usize> + Clone {
        let is_stood_for = |process: &ProcessId| self.interchangeable.iter().skip(1).any(|other| other == process);
        (0..self.graph.processes.len()).filter(move |&participant| !is_stood_for(&self.graph.processes[participant]))
    }

    /// Makes what `questions` have in common. Gives the bytes that are then in use.
    pub fn prepare(&mut self, questions: &[Question], allowance: Allowance) -> u64 {
        let is_about_everyone =
            |question: &Question| matches!(question, Question::Linearizability | Question::Deadlock);
        if !self.interchangeable.is_empty() && !questions.iter().all(is_about_everyone) {
            self.pointed = Some(pointed(self.graph, &self.interchangeable, allowance.less(self.graph.bytes())));
        }
        self.graph.bytes() + self.pointed.iter().flatten().map(Graph::bytes).sum::<u64>()
    }

    /// One in which no edge renames `participant`.
    fn following(&self, participant: usize) -> Result<&Graph, Limit> {
        match &self.pointed {
            Some(pointed) if self.interchangeable[0].index() == participant => pointed.as_ref().map_err(|&limit| limit),
            _ => Ok(self.graph),
        }
    }

    pub fn answer(&self, question: Question, allowance: Allowance) -> Answer {
        self.try_to_answer(question, allowance).unwrap_or_else(Answer::Stopped)
    }

    fn try_to_answer(&self, question: Question, allowance: Allowance) -> Result<Answer, Limit> {
        allowance.check_alarm()?;
        let violation = match question {
            Question::Cost { machine, participant } => {
                return self.worst_case(machine, participant, allowance).map(Answer::of);
            }
            Question::Fences { participant } => {
                return worst_case::most_fences(self.following(participant)?, participant, allowance).map(Answer::of);
            }
            Question::Linearizability => histories::not_linearizable(self.graph, self.program.n(), allowance)?,
            Question::Overtaking { participant } => {
                histories::overtaking(self.following(participant)?, participant, allowance)?
            }
            Question::Deadlock => liveness::deadlock(self.graph, allowance)?,
            Question::Lockout { participant } => {
                liveness::lockout(self.following(participant)?, participant, allowance)?
            }
            Question::DoorwayLength { participant } => {
                return self.most_steps(participant, Section::Doorway, allowance);
            }
            Question::ExitLength { participant } => return self.most_steps(participant, Section::Exit, allowance),
        };
        Ok(violation.map_or(Answer::NoViolation, Answer::Violation))
    }

    /// Of `participant`, unless some process's is unbounded: that answers for everyone.
    fn worst_case(&self, machine: usize, participant: usize, allowance: Allowance) -> Result<WorstCase, Limit> {
        let graph = self.following(participant)?;
        let cache_of = |owner| OwnCache::new(graph, owner, self.request.machines[machine], self.program.placement());
        let cache = cache_of(participant);
        if self.request.reduces && graph.renamings.is_none() && !graph.has_buffers && !cache.has_fixed_prices(graph) {
            let loop_of = |owner| foresight::paying_loop(graph, owner, &cache_of(owner), allowance).transpose();
            let known = &self.paying_loops[machine];
            if known.get().is_none() {
                let found = self.subjects().find_map(loop_of).transpose()?;
                known.get_or_init(|| found);
            }
            if let Some(Some(endless)) = known.get() {
                return Ok(endless.clone());
            }
            if let Some(found) = foresight::from_a_cold_start(graph, participant, &cache, allowance)? {
                return Ok(found);
            }
        }
        worst_case::of_participant(graph, participant, &cache, allowance)
    }

    /// The most steps that `participant` takes in its doorway or its exit.
    fn most_steps(&self, participant: usize, section: Section, allowance: Allowance) -> Result<Answer, Limit> {
        let graph = self.following(participant)?;
        let process = graph.processes[participant];
        let (stretch, endless): (_, fn(_) -> _) = match section {
            Section::Doorway => (Stretch::DOORWAY, |process| Shows::EndlessDoorway { process }),
            _ => (Stretch::EXIT, |process| Shows::EndlessExit { process }),
        };
        let answer = |heaviest| match heaviest {
            Heaviest::Bounded(most, _) => Ok(Answer::MostSteps(most)),
            Heaviest::Unbounded(route) => graph.evidence_about(participant, &route, endless).map(Answer::Violation),
        };
        // A loop of nothing but choices or fences takes no step, and yet the process never gets through it.
        if self.program.definition.has_choices() || graph.has_buffers {
            let choices = graph.labels_where(|label| {
                label.process == process && (matches!(label.action, Action::Branch(_)) || label.passes_fence)
            });
            let by_choices = heaviest(graph, participant, stretch, |edge| choices.has(edge), allowance)?;
            if matches!(by_choices, Heaviest::Unbounded(_)) {
                return answer(by_choices);
            }
        }
        let steps = graph.labels_where(|label| label.process == process && label.is_step_in(section));
        heaviest(graph, participant, stretch, |edge| steps.has(edge), allowance).and_then(answer)
    }
}
