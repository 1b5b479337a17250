//! Divides a sweep's runs among threads and among shards. The rows are the same however the runs are divided.

use super::run::PlannedRun;
use crate::crosscheck::Deadline;
use crate::input::InputError;
use crate::results::RunResult;
use rayon::iter::{ParallelBridge, ParallelIterator};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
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

/// Part `number` of `count`, counted from 1.
#[derive(Clone, Copy, Debug)]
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

/// The work that a shard has been dealt. It is ordered by that, and then by number.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct ShardLoad {
    weight: u64,
    number: u32,
}

impl Shard {
    /// Deals the runs out, heaviest first, each to the shard with the least so far. Every shard
    /// works this out alike, so together they do each run once. The runs keep their order.
    pub fn select(self, runs: &[PlannedRun]) -> Vec<PlannedRun> {
        let numbers = (1..=self.count).take(runs.len());
        let mut loads: BinaryHeap<_> = numbers.map(|number| Reverse(ShardLoad { weight: 0, number })).collect();
        let mut own = Vec::new();
        for position in heaviest_first(runs) {
            let Reverse(mut lightest) = loads.pop().expect("there is at least one shard");
            if lightest.number == self.number {
                own.push(position);
            }
            lightest.weight += runs[position].weight();
            loads.push(Reverse(lightest));
        }
        own.sort_unstable();
        own.into_iter().map(|position| runs[position].clone()).collect()
    }
}
