//! Runs the analyses of the state graph in parallel, and combines their outcomes into an answer for each topic.

use super::analysis::{Analyser, Analysis, Outcome, Task};
use super::answer::{Answer, Verification};
use super::graph::{Graph, PassagePart};
use super::limits::{Allowance, Limit, Progress};
use super::query::{Query, Topic};
use crate::history::Evidence;
use crate::program::Program;
use rayon::prelude::*;
use std::cmp::Reverse;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Answers the topics of `result` that are still undecided, as far as `graph` can.
pub fn decide(program: &Program, graph: &Graph, query: &Query, result: &mut Verification, allowance: Allowance) {
    let deciding = |topic| Analysis::deciding(topic, &program.definition);
    let open = Vec::from_iter(result.answers.keys().copied().filter(|&it| *result.answer(it) == Answer::Undecided));
    let mut analyses = Vec::from_iter(open.iter().flat_map(|&topic| deciding(topic)));
    analyses.sort_unstable();
    analyses.dedup();

    let analyser = Analyser::new(program, graph, query, &analyses, allowance);
    let tasks = Vec::from_iter(analyses.iter().flat_map(|&analysis| analyser.tasks_of(analysis)));
    let outcomes = run_all(&analyser, &tasks, allowance.less(analyser.bytes()));
    let outcomes_of = |wanted: &[Analysis]| {
        let pairs = tasks.iter().zip(&outcomes).filter(|(task, _)| wanted.contains(&task.analysis));
        Vec::from_iter(pairs.map(|(_, outcome)| outcome))
    };

    let graph_is_whole = result.limit.is_none();
    for topic in open {
        // A bound on passages hides every loop that begins a passage, and an amortized cost is about those loops.
        let misses_loops = matches!(topic, Topic::Amortized(_)) && result.passages.is_some();
        result.answers.insert(topic, combine(&outcomes_of(&deciding(topic)), graph_is_whole && !misses_loops));
    }
    let steps_of = |part| most_steps(&outcomes_of(&[Analysis::Steps(part)])).filter(|_| graph_is_whole);
    result.exit_steps = steps_of(PassagePart::Exit);
    result.doorway_steps = steps_of(PassagePart::Doorway);
    result.abort_steps = steps_of(PassagePart::Abort);
    for outcome in &outcomes {
        if let Outcome::Stopped(limit) = outcome {
            result.limit.get_or_insert(*limit);
        }
    }
}

/// Returns the worst answer among the outcomes of one topic, with the shortest history that shows it.
/// A counterexample always counts, but any other answer needs a graph with every history, and every task to finish.
fn combine(outcomes: &[&Outcome], has_every_history: bool) -> Answer {
    let (mut answers, mut is_conclusive) = (Vec::new(), has_every_history);
    for outcome in outcomes {
        match outcome {
            Outcome::Answered(answer) => answers.push(answer),
            Outcome::MostSteps(_) => answers.push(&Answer::Holds),
            Outcome::Stopped(_) => is_conclusive = false,
        }
    }
    answers.retain(|answer| is_conclusive || answer.is_counterexample());
    let worst = answers.into_iter().min_by_key(|answer| {
        (Reverse((answer.is_counterexample(), answer.count())), answer.evidence().map(Evidence::move_count))
    });
    worst.cloned().unwrap_or(Answer::Undecided)
}

/// Returns the most steps of any process, or `None` unless a bound was found for each.
fn most_steps(outcomes: &[&Outcome]) -> Option<u64> {
    let mut most = None;
    for outcome in outcomes {
        let Outcome::MostSteps(steps) = outcome else { return None };
        most = most.max(Some(*steps));
    }
    most
}

/// Runs each task with one thread's share of the memory. A task that runs out of its share is then tried again alone,
/// with all the memory, so that the outcomes do not depend on the number of threads.
fn run_all(analyser: &Analyser, tasks: &[Task], whole: Allowance) -> Vec<Outcome> {
    let share = Allowance { memory: whole.memory / rayon::current_num_threads() as u64, ..whole };
    let mut outcomes = run_in_parallel(analyser, tasks, share);
    for (outcome, &task) in outcomes.iter_mut().zip(tasks) {
        if matches!(outcome, Outcome::Stopped(Limit::Memory)) && share.memory < whole.memory {
            *outcome = analyser.run(task, whole);
        }
    }
    outcomes
}

fn run_in_parallel(analyser: &Analyser, tasks: &[Task], share: Allowance) -> Vec<Outcome> {
    let done = AtomicUsize::new(0);
    share.watcher.hear(Progress::Analysing { done: 0, of: tasks.len() });
    let outcomes = Vec::from_iter(tasks.iter().map(|_| OnceLock::new()));
    // `par_bridge` starts the tasks in order, which `par_iter` would not.
    tasks.iter().zip(&outcomes).par_bridge().for_each(|(&task, outcome)| {
        _ = outcome.set(analyser.run(task, share));
        share.watcher.hear(Progress::Analysing { done: done.fetch_add(1, Ordering::Relaxed) + 1, of: tasks.len() });
    });
    outcomes.into_iter().map(|outcome| outcome.into_inner().expect("every task has run")).collect()
}
