//! Divides a sweep's runs among threads and among shards. The rows are the same however the runs are divided.

use super::planned_run::PlannedRun;
use crate::crosscheck::Deadline;
use crate::input::InputError;
use crate::results::RunResult;
use crate::sorting;
use rayon::iter::{ParallelBridge, ParallelIterator};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::mpsc;

pub enum SweepUpdate<'a> {
    /// The sweep has done this much more work, in units of [`PlannedRun::weight`].
    Advanced(u64),
    Finished(&'a RunResult),
}

/// Executes the runs on the threads of the current rayon pool. The results are in the order of `runs`, with `None`
/// for each run that was not finished by `deadline`.
///
/// `listen` is called with each update. If it returns an error for a finished run, the sweep stops.
pub fn run_all(
    runs: &[PlannedRun],
    deadline: Deadline,
    listen: impl Fn(SweepUpdate) -> Result<(), InputError> + Send + Sync + 'static,
) -> Result<Vec<Option<RunResult>>, InputError> {
    // The longest runs start first, so that no thread is left with a long run at the end. Under a time limit the
    // shortest start first, so that as many runs as possible finish.
    let mut queue: Vec<_> =
        heaviest_first(runs).into_iter().map(|position| (position, runs[position].clone())).collect();
    if deadline.instant().is_some() {
        sorting::sort_by_key(&mut queue, |(_, run)| run.weight());
    }
    let (sender, finished) = mpsc::channel();
    let work = move || {
        queue.into_iter().par_bridge().try_for_each(|(position, run)| {
            // Sending fails once the deadline has passed and the receiver is gone. The result is then not wanted.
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

/// Returns the positions of the runs by descending weight. Runs of equal weight keep their order.
fn heaviest_first(runs: &[PlannedRun]) -> Vec<usize> {
    let mut positions: Vec<_> = (0..runs.len()).collect();
    sorting::sort_by_key(&mut positions, |&position| Reverse(runs[position].weight()));
    positions
}

fn run_one(
    run: &PlannedRun,
    deadline: Deadline,
    listen: &dyn Fn(SweepUpdate) -> Result<(), InputError>,
) -> Result<Option<RunResult>, InputError> {
    let mut reported = 0;
    let mut advance_to = |done: u64| {
        // An error is ignored, because a run cannot stop halfway and a lost progress update does no harm.
        _ = listen(SweepUpdate::Advanced(done - reported));
        reported = done;
    };
    let Some(result) = run.execute(deadline, &mut advance_to)? else { return Ok(None) };
    advance_to(run.weight());
    listen(SweepUpdate::Finished(&result))?;
    Ok(Some(result))
}

/// One of `count` parts of a sweep that can run on separate computers. `number` counts from 1.
#[derive(Clone, Copy)]
pub struct Shard {
    pub number: u32,
    pub count: u32,
}

impl std::str::FromStr for Shard {
    type Err = String;

    fn from_str(typed: &str) -> Result<Shard, String> {
        if let Some((number, count)) = typed.split_once('/')
            && let (Ok(number), Ok(count)) = (number.trim().parse(), count.trim().parse())
            && (1..=count).contains(&number)
        {
            return Ok(Shard { number, count });
        }
        Err("write K/M with K from 1 to M, as in 2/8".to_owned())
    }
}

impl Shard {
    /// Returns this shard's runs, in their original order. The runs are assigned heaviest first, each to the shard with
    /// the least weight so far. Every shard computes the same assignment, so each run is done exactly once.
    pub fn select(self, runs: &[PlannedRun]) -> Vec<PlannedRun> {
        let numbers = (1..=self.count).take(runs.len());
        let mut loads: BinaryHeap<_> = numbers.map(|number| Reverse((0, number))).collect();
        let mut is_own = vec![false; runs.len()];
        for position in heaviest_first(runs) {
            let Reverse((load, number)) = loads.pop().expect("there is at least one shard");
            is_own[position] = number == self.number;
            loads.push(Reverse((load + runs[position].weight(), number)));
        }
        runs.iter().zip(is_own).filter(|&(_, is_own)| is_own).map(|(run, _)| run.clone()).collect()
    }
}
