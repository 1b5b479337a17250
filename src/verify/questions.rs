//! The questions that are asked of a graph, and which analysis answers each.

use super::cost::own_cache::OwnCache;
use super::cost::{amortized, shortcuts, worst_case};
use super::graph::Graph;
use super::graph::fixed_process::with_fixed_process;
use super::graph::heaviest_path::{Heaviest, heaviest};
use super::graph::passage_part::PassagePart;
use super::properties::{liveness, safety};
use super::verdict::{Amortized, Limit, Request, WorstCase};
use super::watcher::Allowance;
use crate::history::{Evidence, Shows};
use crate::program::Program;
use crate::spec::Property;
use crate::vocabulary::{Action, Mode, ProcessId};
use std::sync::OnceLock;

/// Each that names a participant is asked once for each of the [subjects](Analyst::subjects).
/// A `mode` is `None` exactly if the lock declares none.
#[derive(Clone, Copy)]
pub enum Question {
    /// `machine` is a position in `Request::machines`.
    Cost {
        machine: usize,
        participant: usize,
        mode: Option<Mode>,
    },
    /// `machine` is a position in `Request::amortized_on`.
    Amortized {
        machine: usize,
    },
    Fences {
        participant: usize,
    },
    Linearizability,
    Overtaking {
        participant: usize,
    },
    Intrusion {
        participant: usize,
    },
    Deadlock,
    Lockout {
        participant: usize,
        mode: Option<Mode>,
    },
    /// In steps.
    Length {
        participant: usize,
        stretch: PassagePart,
    },
}

impl Question {
    /// The property that holds if no question about it finds a violation.
    pub fn property(self) -> Option<Property> {
        match self {
            Question::Cost { .. } | Question::Amortized { .. } | Question::Fences { .. } => None,
            Question::Linearizability => Some(Property::Linearizability),
            Question::Overtaking { .. } => Some(Property::Fcfs),
            Question::Intrusion { .. } => Some(Property::CsReentry),
            Question::Deadlock => Some(Property::DeadlockFreedom),
            Question::Lockout { .. } => Some(Property::LockoutFreedom),
            Question::Length { stretch, .. } => match stretch {
                PassagePart::Passage(_) => None,
                PassagePart::Doorway => Some(Property::Fcfs),
                PassagePart::Exit => Some(Property::BoundedExit),
                PassagePart::Abort => Some(Property::BoundedAbort),
                PassagePart::Unopposed(_) => Some(Property::ConcurrentEntering),
            },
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
    Amortized(Amortized),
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
        let is_about_everyone = |question: &Question| {
            matches!(question, Question::Linearizability | Question::Deadlock | Question::Amortized { .. })
        };
        if !self.interchangeable.is_empty() && !questions.iter().all(is_about_everyone) {
            self.pointed =
                Some(with_fixed_process(self.graph, &self.interchangeable, allowance.less(self.graph.bytes())));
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
            Question::Cost { machine, participant, mode } => {
                return self.worst_case(machine, participant, mode, allowance).map(Answer::of);
            }
            Question::Amortized { machine } => {
                let (rules, placement) = (self.request.amortized_on[machine], self.program.placement());
                return amortized::amortized(self.graph, rules, placement, allowance).map(Answer::Amortized);
            }
            Question::Intrusion { participant } => {
                safety::intrusion(self.following(participant)?, participant, allowance)?
            }
            Question::Fences { participant } => {
                return worst_case::most_fences(self.following(participant)?, participant, allowance).map(Answer::of);
            }
            Question::Linearizability => safety::not_linearizable(self.graph, self.program.n(), allowance)?,
            Question::Overtaking { participant } => {
                safety::overtaking(self.following(participant)?, participant, allowance)?
            }
            Question::Deadlock => liveness::deadlock(self.graph, allowance)?,
            Question::Lockout { participant, mode } => {
                liveness::lockout(self.following(participant)?, participant, mode, allowance)?
            }
            Question::Length { participant, stretch } => return self.most_steps(participant, stretch, allowance),
        };
        Ok(violation.map_or(Answer::NoViolation, Answer::Violation))
    }

    /// Of `participant`, unless some process's is unbounded: that answers for everyone.
    fn worst_case(
        &self,
        machine: usize,
        participant: usize,
        mode: Option<Mode>,
        allowance: Allowance,
    ) -> Result<WorstCase, Limit> {
        let graph = self.following(participant)?;
        let cache_of = |owner| OwnCache::new(graph, owner, self.request.machines[machine], self.program.placement());
        let cache = cache_of(participant);
        let is_plain = graph.renamings.is_none() && !graph.has_buffers && mode.is_none();
        if self.request.reduces && is_plain && !cache.has_fixed_prices(graph) {
            let loop_of = |owner| shortcuts::paying_loop(graph, owner, &cache_of(owner), allowance).transpose();
            let known = &self.paying_loops[machine];
            if known.get().is_none() {
                let found = self.subjects().find_map(loop_of).transpose()?;
                known.get_or_init(|| found);
            }
            if let Some(Some(endless)) = known.get() {
                return Ok(endless.clone());
            }
            if let Some(found) = shortcuts::from_empty_cache(graph, participant, &cache, allowance)? {
                return Ok(found);
            }
        }
        worst_case::of_participant(graph, participant, mode, &cache, allowance)
    }

    fn most_steps(&self, participant: usize, stretch: PassagePart, allowance: Allowance) -> Result<Answer, Limit> {
        let graph = self.following(participant)?;
        let process = graph.processes[participant];
        let endless = |process| match stretch {
            PassagePart::Doorway => Shows::EndlessDoorway { process },
            PassagePart::Exit => Shows::EndlessExit { process },
            PassagePart::Abort => Shows::EndlessAbort { process },
            PassagePart::Unopposed(_) => Shows::EndlessEntry { process },
            PassagePart::Passage(_) => unreachable!("no property bounds the steps of a whole passage"),
        };
        let answer = |heaviest| match heaviest {
            Heaviest::Bounded(most, _) => Ok(Answer::MostSteps(most)),
            Heaviest::Unbounded(lasso) => graph.evidence_about(participant, &lasso, endless).map(Answer::Violation),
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
        let steps = graph.labels_where(|label| {
            label.process == process && label.section_of_step().is_some_and(|section| stretch.takes_in(section))
        });
        heaviest(graph, participant, stretch, |edge| steps.has(edge), allowance).and_then(answer)
    }
}
