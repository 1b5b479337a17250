//! Splits a request into questions about the graph, answers them in parallel, and joins the answers.

use super::graph::Graph;
use super::graph::passage_part::PassagePart;
use super::questions::{Analyst, Answer, Question};
use super::verdict::{Amortized, Limit, Progress, Request, Verdict, Verification, WorstCase};
use super::watcher::Allowance;
use crate::history::Evidence;
use crate::program::Program;
use rayon::prelude::*;
use std::cmp::Reverse;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Fills in the verdicts and figures of `result` that are still undecided.
pub fn decide(program: &Program, graph: &Graph, request: &Request, result: &mut Verification, allowance: Allowance) {
    let mut analyst = Analyst::new(program, graph, request);
    let questions = open_questions(program, &analyst, request, result);
    let bytes_in_use = analyst.prepare(&questions, allowance);
    let answers = answer_all(&analyst, &questions, allowance.less(bytes_in_use));
    let findings = Findings { graph_is_whole: result.limit.is_none(), questions, answers };

    result.limit = result.limit.or(findings.answers.iter().find_map(Answer::limit));
    for (&property, verdict) in &mut result.properties {
        if let Some(found) = findings.verdict(|question| question.property() == Some(property)) {
            *verdict = found;
        }
    }
    for (&wanted, verdict) in &mut result.lockout_by_mode {
        let is_about_it = |question| matches!(question, Question::Lockout { mode, .. } if mode == Some(wanted));
        *verdict = findings.verdict(is_about_it).unwrap_or(Verdict::Undecided);
    }
    [result.exit_steps, result.doorway_steps, result.abort_steps] =
        [PassagePart::Exit, PassagePart::Doorway, PassagePart::Abort].map(|stretch| findings.most_steps(stretch));
    findings.fill_in_costs(result);
}

/// The slowest first, so that the threads finish together.
fn open_questions(program: &Program, analyst: &Analyst, request: &Request, result: &Verification) -> Vec<Question> {
    let definition = &program.definition;
    let modes = if definition.has_modes() { definition.modes().map(Some).collect() } else { vec![None] };
    let everyone = || analyst.subjects();
    let in_every_mode = || modes.iter().flat_map(|&mode| everyone().map(move |participant| (participant, mode)));

    let mut questions = vec![Question::Linearizability];
    questions.extend((0..request.amortized_on.len()).rev().map(|machine| Question::Amortized { machine }));
    for machine in (0..request.machines.len()).rev() {
        questions.extend(in_every_mode().map(|(participant, mode)| Question::Cost { machine, participant, mode }));
    }
    questions.extend(everyone().map(|participant| Question::Overtaking { participant }));
    questions.extend(everyone().map(|participant| Question::Intrusion { participant }));
    questions.extend(in_every_mode().map(|(participant, mode)| Question::Lockout { participant, mode }));
    for stretch in [PassagePart::Doorway, PassagePart::Exit, PassagePart::Abort]
        .into_iter()
        .chain(definition.shared_modes().map(PassagePart::Unopposed))
    {
        questions.extend(everyone().map(|participant| Question::Length { participant, stretch }));
    }
    questions.extend(
        everyone().filter(|_| result.worst_fences.is_some()).map(|participant| Question::Fences { participant }),
    );
    questions.push(Question::Deadlock);

    let is_open = |property| result.properties.get(&property) == Some(&Verdict::Undecided);
    questions.retain(|question| match question {
        Question::Lockout { mode: Some(mode), .. } => result.lockout_by_mode.contains_key(mode),
        _ => question.property().is_none_or(is_open),
    });
    questions
}

struct Findings {
    /// Part of a graph can refute, but cannot prove.
    graph_is_whole: bool,
    questions: Vec<Question>,
    /// One for each question.
    answers: Vec<Answer>,
}

impl Findings {
    fn fill_in_costs(&self, result: &mut Verification) {
        for (wanted, worst_case) in result.worst_cases.iter_mut().enumerate() {
            *worst_case =
                self.worst_case(|question| matches!(question, Question::Cost { machine, .. } if machine == wanted));
        }
        for (&(in_mode, on), worst_case) in &mut result.worst_by_mode {
            *worst_case = self.worst_case(|question| matches!(question, Question::Cost { machine, mode, .. } if (mode, machine) == (Some(in_mode), on)));
        }
        if let Some(worst_fences) = &mut result.worst_fences {
            *worst_fences = self.worst_case(|question| matches!(question, Question::Fences { .. }));
        }
        let sees_every_loop = self.graph_is_whole && result.passages.is_none();
        for (question, answer) in self.questions.iter().zip(&self.answers) {
            if let (&Question::Amortized { machine }, Answer::Amortized(found)) = (question, answer)
                && (sees_every_loop || matches!(found, Amortized::Unbounded(_)))
            {
                result.amortized[machine] = found.clone();
            }
        }
    }

    fn answers_to(&self, is_wanted: impl Fn(Question) -> bool) -> Vec<&Answer> {
        let pairs = self.questions.iter().zip(&self.answers);
        pairs.filter(|&(&question, _)| is_wanted(question)).map(|(_, answer)| answer).collect()
    }

    /// Whether these answers cover every history.
    fn are_conclusive(&self, answers: &[&Answer]) -> bool {
        self.graph_is_whole && !answers.is_empty() && answers.iter().all(|answer| answer.limit().is_none())
    }

    /// `None` if nothing was asked about it, or if it is still open.
    fn verdict(&self, is_wanted: impl Fn(Question) -> bool) -> Option<Verdict> {
        let answers = self.answers_to(is_wanted);
        match shortest_violation(&answers) {
            Some(evidence) => Some(Verdict::Violated(evidence.clone())),
            None => self.are_conclusive(&answers).then_some(Verdict::Holds),
        }
    }

    /// Over all participants, if each has a most.
    fn most_steps(&self, wanted: PassagePart) -> Option<u64> {
        let mut most = None;
        for answer in
            self.answers_to(|question| matches!(question, Question::Length { stretch, .. } if stretch == wanted))
        {
            let &Answer::MostSteps(steps) = answer else { return None };
            most = most.max(Some(steps));
        }
        most.filter(|_| self.graph_is_whole)
    }

    /// The worst over all participants, with the shortest of the histories that show it.
    fn worst_case(&self, is_wanted: impl Fn(Question) -> bool) -> WorstCase {
        let answers = self.answers_to(is_wanted);
        if let Some(endless) = shortest_violation(&answers) {
            return WorstCase::Unbounded(endless.clone());
        }
        let bounded = answers.iter().filter_map(|answer| match answer {
            Answer::Most(rmrs, evidence) => Some((*rmrs, evidence)),
            _ => None,
        });
        match bounded.min_by_key(|&(rmrs, evidence)| (Reverse(rmrs), evidence.move_count())) {
            Some((rmrs, evidence)) if self.are_conclusive(&answers) => WorstCase::Exactly(rmrs, evidence.clone()),
            _ => WorstCase::Undecided,
        }
    }
}

fn shortest_violation<'a>(answers: &[&'a Answer]) -> Option<&'a Evidence> {
    let violations = answers.iter().filter_map(|answer| match answer {
        Answer::Violation(evidence) => Some(evidence),
        _ => None,
    });
    violations.min_by_key(|evidence| evidence.move_count())
}

/// Threads share the memory, and a question that fails with a share is tried again alone. So the
/// answers do not depend on the number of threads.
fn answer_all(analyst: &Analyst, questions: &[Question], spare: Allowance) -> Vec<Answer> {
    let share = Allowance { memory: spare.memory / rayon::current_num_threads() as u64, ..spare };
    let mut answers = answer_in_parallel(analyst, questions, share);
    for (answer, &question) in answers.iter_mut().zip(questions) {
        if matches!(answer, Answer::Stopped(Limit::Memory)) && share.memory < spare.memory {
            *answer = analyst.answer(question, spare);
        }
    }
    answers
}

fn answer_in_parallel(analyst: &Analyst, questions: &[Question], share: Allowance) -> Vec<Answer> {
    let done = AtomicUsize::new(0);
    share.watcher.hear(Progress::Analysing { done: 0, of: questions.len() });
    // `par_bridge` hands the questions out in order, but does not keep the answers in it.
    let numbered = questions.iter().enumerate().par_bridge().map(|(position, &question)| {
        let answer = analyst.answer(question, share);
        share.watcher.hear(Progress::Analysing { done: done.fetch_add(1, Ordering::Relaxed) + 1, of: questions.len() });
        (position, answer)
    });
    let mut answers: Vec<_> = numbered.collect();
    answers.sort_by_key(|&(position, _)| position);
    answers.into_iter().map(|(_, answer)| answer).collect()
}
