//! Does a list of runs on several threads. The rows are the same whatever the number of threads.

use super::run::PlannedRun;
use crate::crosscheck::Deadline;
use crate::input::InputError;
use crate::results::RunResult;
use rayon::iter::{ParallelBridge, ParallelIterator};
use std::cmp::Reverse;
use std::sync::mpsc;

pub enum SweepUpdate<'a> {
    /// This much more of the runs' total [`PlannedRun::weight`] is done.
    Advanced(u64),
    Finished(&'a RunResult),
}

/// Does the runs on as many threads as the current rayon pool has. The results are in the order of `runs`, with `None`
/// for each run that was not finished by `deadline`.
///
/// `listen` hears of each update. If it fails on a finished run, the sweep stops.
pub fn run_all(
    runs: &[PlannedRun],
    deadline: Deadline,
    listen: impl Fn(SweepUpdate) -> Result<(), InputError> + Send + Sync + 'static,
) -> Result<Vec<Option<RunResult>>, InputError> {
    // The heaviest go first, so that no thread is left with a long run at the end. Under a time limit the lightest go
    // first, so that as many as possible are finished.
    let mut queue: Vec<_> =
        heaviest_first(runs).into_iter().map(|position| (position, runs[position].clone())).collect();
    if deadline.instant().is_some() {
        queue.sort_by_cached_key(|(_, run)| run.weight());
    }
    let (sender, finished) = mpsc::channel();
    let work = move || {
        queue.into_iter().par_bridge().try_for_each(|(position, run)| {
            // After the deadline nobody is left to receive a result.
            run_one(&run, deadline, &listen).map(|result| _ = sender.send((position, result)))
        })
    };
    deadline.within(work).transpose()?;

    let mut results = vec![None; runs.len()];
    for (position, result) in finished.try_iter() {
        results[position] = result;
    }
    Ok(results)
}

/// The positions of the runs. Those of equal weight keep their order.
pub fn heaviest_first(runs: &[PlannedRun]) -> Vec<usize> {
    let mut positions: Vec<_> = (0..runs.len()).collect();
    positions.sort_by_cached_key(|&position| Reverse(runs[position].weight()));
    positions
}

fn run_one(
    run: &PlannedRun,
    deadline: Deadline,
    listen: &impl Fn(SweepUpdate) -> Result<(), InputError>,
) -> Result<Option<RunResult>, InputError> {
    let mut reported = 0;
    let mut advance_to = |done: u64| {
        // A run cannot stop halfway, and progress that is not shown does no harm.
        _ = listen(SweepUpdate::Advanced(done - reported));
        reported = done;
    };
    let Some(result) = run.execute(deadline, &mut advance_to)? else { return Ok(None) };
    advance_to(run.weight());
    listen(SweepUpdate::Finished(&result))?;
    Ok(Some(result))
}
