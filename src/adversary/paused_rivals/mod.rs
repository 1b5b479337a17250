//! Finds costs that come from rivals that were paused before the victim arrived.
//!
//! A rival that is paused just before a write, at a point where it blocks nobody, can make that write at any later
//! time. If every rival is paused in this way and the writes all go to a cell that the victim waits on, then the victim
//! pays once for each rival, however cheap its usual passage is.
//!
//! A [`Plan`] combines a way to [pause one rival](pause) with a way to [keep the victim waiting](wait). The search
//! tries such combinations on a small instance of the lock, and the best plans are then carried out with all N
//! processes.

mod execution;
mod pause;
mod plan;
mod wait;

use crate::adversary::evaluation::{Evaluator, Settled};
use crate::adversary::scripts::script::Victim;
use crate::adversary::scripts::smaller_instance;
use crate::sim::World;
use crate::sorting;
use crate::vocabulary::ProcessId;
use execution::Execution;
use plan::{Cost, Plan};
use std::cmp::Reverse;

/// The search runs at the first of these sizes, or at the second if the victim has more places to wait at there.
const SEARCH_SIZES: [u32; 2] = [16, 64];
/// Each victim that is tried, with the number of moves that the search may make for it.
const VICTIMS: [(Victim, usize); 2] = [(Victim::Process(ProcessId(0)), 2_000_000), (Victim::Last, 500_000)];
/// The number of moves that may be spent on listing the places at which the victim waits.
const LISTING_WORK: usize = 200_000;
/// The number of moves that may be spent on one plan with all N processes.
const FULL_SIZE_WORK: usize = 40_000_000;
const PLANS_KEPT: usize = 3;
/// A plan is carried out at a larger N only if the paused rivals cost the victim at least this many RMRs in the search.
const LEAST_GROWING_COST: u64 = 3;

/// Proposes the best plans to the evaluator. `start` is the initial state.
pub fn propose(evaluator: &mut Evaluator, start: &World) -> Result<(), Settled> {
    let smaller = SEARCH_SIZES.map(|size| smaller_instance(start.program, size));
    let [small, medium] =
        smaller.each_ref().map(|smaller| smaller.as_ref().map(|program| World::new(program, start.memory.rules)));
    let medium = medium.as_ref().unwrap_or(start);
    let count_waits = |world| wait::possible_waits(&Execution::new(world, VICTIMS[0].0, LISTING_WORK)).len();
    let instance = small.as_ref().filter(|small| count_waits(small) >= count_waits(medium)).unwrap_or(medium);
    let (searched_n, n) = (u64::from(instance.program.n()), u64::from(start.program.n()));

    for (victim, work) in VICTIMS {
        for (cost, plan) in best_plans(&Execution::new(instance, victim, work), evaluator.task.seed) {
            let may_grow = searched_n == n || cost.from_paused_rivals >= LEAST_GROWING_COST;
            if may_grow && 2 * cost.total * n / searched_n > evaluator.most_paid() {
                propose_at_full_size(evaluator, &plan, Execution::new(start, victim, FULL_SIZE_WORK))?;
            }
        }
    }
    Ok(())
}

/// Searches until the budget of `start` is spent or no new pause turns up, and returns the most expensive plans first.
fn best_plans(start: &Execution, seed: u64) -> Vec<(Cost, Plan)> {
    let waits: Vec<_> = wait::possible_waits(start).iter().flat_map(|wait| wait.with_each_alignment(start)).collect();
    let mut best: Vec<(Cost, Plan)> = Vec::new();
    if waits.is_empty() {
        return best;
    }
    pause::for_each_pause(start, seed, &mut |pause| {
        for wait in &waits {
            let plan = Plan { pause: pause.clone(), wait: wait.clone() };
            let Some(cost) = plan.carry_out(&mut start.fork()) else { continue };
            // Plans of equal cost are most often the same plan with needless turns added.
            if best.iter().all(|(known, _)| *known != cost) {
                best.push((cost, plan));
                sorting::sort_by_key(&mut best, |(cost, _)| {
                    Reverse((cost.from_paused_rivals + cost.total, cost.total))
                });
                best.truncate(PLANS_KEPT);
            }
        }
    });
    best
}

fn propose_at_full_size(evaluator: &mut Evaluator, plan: &Plan, mut execution: Execution) -> Result<(), Settled> {
    let Some(wait) = plan.wait.fitted_to(&execution) else { return Ok(()) };
    let Some(cost) = Plan { pause: plan.pause.clone(), wait }.carry_out(&mut execution) else { return Ok(()) };
    evaluator.was_cut_off |= cost.was_cut_off && cost.total > evaluator.most_paid();
    evaluator.consider_moves(execution.moves)
}
