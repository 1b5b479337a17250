//! Makes the default runs of `burst`, `lockstep` and `random`, so that the stall adversary is not below them.
//!
//! With a lock that spins remotely, such a run takes some N² steps. At a large N it is therefore left unfinished if a
//! proved bound shows that it cannot beat the best history so far. It is also left unfinished if the bound leaves very
//! little room, and the run's figures at two smaller sizes suggest that it would stay far below.

use super::evaluator::Evaluator;
use super::{StallAids, StallMemos};
use crate::adversary::evaluation::Settled;
use crate::adversary::evaluation::trial::Task;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Ending, Rates, RunSettings, simulate};

/// A run may take this many steps, and `STEPS_PER_PROCESS` more for each process.
const FULL_STEPS: u64 = 30_000_000;
/// The beginning of a run, which is always made, has this many steps and `STEPS_PER_PROCESS` more for each process.
/// That is enough to finish the run of a lock that spins only locally.
const SHORT_STEPS: u64 = 50_000;
const STEPS_PER_PROCESS: u64 = 200;
/// The sizes whose figures are extrapolated. Up to the larger, every run gets `FULL_STEPS`.
const SAMPLED_SIZES: [u32; 2] = [32, 64];
/// A run is always finished if the proved bound is more than 2% above the best figure.
const BEST_PER_ROOM: u64 = 50;

pub fn propose(evaluator: &mut Evaluator, rates: Rates, aids: StallAids) -> Result<(), Settled> {
    let task = evaluator.task;
    for scheduler in [SchedulerKind::Burst, SchedulerKind::Lockstep, SchedulerKind::Random] {
        if task.program.n() <= SAMPLED_SIZES[1] || may_be_the_best(evaluator, scheduler, rates, aids)? {
            evaluator.consider_run(&settings(task, scheduler, rates, FULL_STEPS))?;
        }
    }
    Ok(())
}

/// Makes the beginning of a run, and says whether the whole run could beat the best history so far.
fn may_be_the_best(
    evaluator: &mut Evaluator,
    scheduler: SchedulerKind,
    rates: Rates,
    aids: StallAids,
) -> Result<bool, Settled> {
    let (task, best) = (evaluator.task, evaluator.most_stalls());
    let short = evaluator.check_run(&settings(task, scheduler, rates, SHORT_STEPS))?;
    if short.statistics.stalls.max > best || short.ending == Ending::Completed {
        return Ok(short.statistics.stalls.max > best);
    }
    // The margin of a quarter allows for chance, and for terms of lower order.
    let is_far_below = || expected_stalls(task, scheduler, rates, aids.memos).is_some_and(|it| it < best / 4 * 3);
    let room = (aids.prove)().and_then(|bound| bound.checked_sub(best));
    Ok(room.is_none_or(|room| room > best / BEST_PER_ROOM || (room > 0 && !is_far_below())))
}

fn settings(task: Task, scheduler: SchedulerKind, rates: Rates, steps: u64) -> RunSettings {
    let steps = steps + STEPS_PER_PROCESS * u64::from(task.program.n());
    RunSettings { rates, ..task.ordinary_run(scheduler, steps.min(task.max_steps)) }
}

/// Estimates the most stalls of a whole run. Returns `None` if the lock does not allow the sampled sizes, or if a run
/// at one of them does not complete.
fn expected_stalls(task: Task, scheduler: SchedulerKind, rates: Rates, memos: &StallMemos) -> Option<u64> {
    let most_stalls_at = |n| {
        let program = &task.program.setup.compile(n).ok()?;
        let settings = settings(Task { program, ..task }, scheduler, rates, FULL_STEPS);
        *memos.ordinary_runs.get((n, settings), |_| {
            let outcome = simulate(program, task.machine, &settings, &mut |_| {});
            (outcome.ending == Ending::Completed).then_some(outcome.statistics.stalls.max)
        })
    };
    let [smaller, larger] = SAMPLED_SIZES;
    Some(extrapolate(most_stalls_at(smaller)?, most_stalls_at(larger)?, task.program.n()))
}

/// Continues the figures at the two sampled sizes up to `n`, by the same factor for each doubling of N.
fn extrapolate(at_smaller: u64, at_larger: u64, n: u32) -> u64 {
    let doublings = n.div_ceil(SAMPLED_SIZES[1]).next_power_of_two().ilog2();
    let doubled = |stalls: u64, _| stalls.saturating_mul(at_larger.max(at_smaller)) / at_smaller.max(1);
    (0..doublings).fold(at_larger, doubled)
}

#[cfg(test)]
mod tests {
    use super::extrapolate;

    #[test]
    fn a_figure_is_continued_at_its_own_rate_of_growth_and_never_falls() {
        assert_eq!([128, 129, 1024].map(|n| extrapolate(100, 400, n)), [1600, 6400, 102_400]);
        assert_eq!([extrapolate(32, 64, 1024), extrapolate(9, 7, 1024)], [1024, 7]);
    }
}
