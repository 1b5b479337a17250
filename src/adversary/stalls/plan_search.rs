//! Looks for good plans by hill climbing at a small N, since gathering for one access can rule out a better one.

use super::execution::{End, Execution, Limits};
use super::plan::{Plan, Visited};
use crate::adversary::evaluation::trial::Task;
use crate::adversary::schedule_choices::Branches;
use crate::memo::Memo;
use crate::program::Program;
use crate::rng::SeededRng;
use crate::sorting;
use crate::spec::Disruptions;
use std::cmp::Reverse;

/// Plans are improved with this many processes.
pub const SMALL_N: u32 = 8;
/// The improved plans are compared with this many processes, where a stall for each rival outweighs a few fixed ones.
const MEDIUM_N: u32 = 32;
/// All the climbs together may try this many moves.
const WORK: u64 = 3_000_000;
const MOST_CLIMBS: usize = 8;
const MOST_CHANGES_IN_A_CLIMB: usize = 300;
/// This many plans are carried out with all the processes.
const FINALISTS: usize = 2;

/// All that the climbs at a small N depend on, besides the lock and the machine.
#[derive(PartialEq)]
pub struct Climbs {
    n: u32,
    disruptions: Disruptions,
    seed: u64,
    max_steps: u64,
    starts: Vec<Plan>,
}

/// A plan and what its execution gave.
#[derive(Clone)]
pub struct Rated {
    plan: Plan,
    /// The victim's stalls, or `u64::MAX` if the execution came to a loop.
    stalls: u64,
    work: u64,
    end: End,
    visited: Visited,
}

impl Rated {
    fn of(task: Task, plan: Plan, count: u32, limits: Limits) -> Rated {
        let Execution { stalls, work, end, visited, .. } = Execution::of(task, &plan, count, limits);
        Rated { plan, stalls: if end == End::Looped { u64::MAX } else { stalls }, work, end, visited }
    }

    /// Among plans with equal stalls, the one that prepares less is quicker at a large N, and has a shorter history.
    fn rank(&self) -> (u64, Reverse<usize>) {
        (self.stalls, Reverse(self.plan.preparations.len() + usize::from(self.plan.allows_second_passage)))
    }
}

/// Returns the best plans that climbs from `examples` and from the default plan reach. Each comes with whether its
/// execution among a few processes did not finish.
pub fn best_plans(task: Task, examples: Vec<Plan>, memo: &Memo<Climbs, Vec<Rated>>) -> Vec<(Plan, bool)> {
    let small = smaller(task.program, SMALL_N);
    let small_task = Task { program: small.as_ref().unwrap_or(task.program), ..task };
    let mut climbed = climb_from_each(small_task, starting_plans(task.program, examples), memo);

    if task.program.n() > SMALL_N {
        let medium = smaller(task.program, MEDIUM_N);
        let medium_task = Task { program: medium.as_ref().unwrap_or(task.program), ..task };
        for rated in climbed.iter_mut().filter(|rated| rated.end != End::Looped) {
            let Rated { stalls, work, .. } = Rated::of(medium_task, rated.plan.clone(), MEDIUM_N, Limits::MEDIUM);
            (rated.stalls, rated.work) = (stalls, work);
        }
    }
    sorting::sort_by_key(&mut climbed, |rated| (Reverse(rated.stalls), rated.work));
    climbed.dedup_by_key(|rated| rated.stalls);
    climbed.into_iter().take(FINALISTS).map(|rated| (rated.plan, rated.end != End::Finished)).collect()
}

fn climb_from_each(task: Task, starts: Vec<Plan>, memo: &Memo<Climbs, Vec<Rated>>) -> Vec<Rated> {
    let Task { program, seed, max_steps, .. } = task;
    let climbs = Climbs { n: program.n(), disruptions: program.disruptions, seed, max_steps, starts };
    let climbed = memo.get(climbs, |Climbs { starts, .. }| {
        let (work_each, mut rng) = (WORK / starts.len() as u64, SeededRng::new(seed));
        starts.iter().map(|plan| climb(task, plan.clone(), work_each, &mut rng)).collect()
    });
    climbed.to_vec()
}

fn starting_plans(program: &Program, examples: Vec<Plan>) -> Vec<Plan> {
    let mut plans =
        Vec::from_iter(Branches::uniform(program).into_iter().map(|branches| Plan { branches, ..Plan::default() }));
    // The last examples come from the most processes.
    for example in examples.into_iter().rev() {
        if plans.len() < MOST_CLIMBS && !plans.contains(&example) {
            plans.push(example);
        }
    }
    plans
}

/// Compiles the lock for the least N from `least` up that it allows, if that is less than the N of `program`.
fn smaller(program: &Program, least: u32) -> Option<Program> {
    (least..program.n().min(2 * least)).find_map(|n| program.setup.compile(n).ok())
}

/// Changes the plan at random again and again, and keeps each change that makes it no worse.
fn climb(task: Task, start: Plan, mut work_left: u64, rng: &mut SeededRng) -> Rated {
    let mut best = Rated::of(task, start, SMALL_N, Limits::SMALL);
    for _ in 0..MOST_CHANGES_IN_A_CLIMB {
        if work_left == 0 || best.end == End::Looped {
            break;
        }
        let mut plan = best.plan.clone();
        for _ in 0..=rng.below(3) {
            plan.change_one(task.program, &best.visited, rng);
        }
        let changed = Rated::of(task, plan, SMALL_N, Limits::SMALL);
        work_left = work_left.saturating_sub(changed.work);
        if changed.rank() >= best.rank() {
            best = changed;
        }
    }
    best
}
