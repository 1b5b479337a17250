//! Collects the runs that are evidence about one lock under one pricing. They are the rows of the sweep, and
//! the runs of the adversary that are added because a claim needs them.

use crate::adversary::{LoopPeaks, attack, attack_stalls};
use crate::claims::judgement::{Basis, Judgement, Verdict};
use crate::history::Witness;
use crate::input::{InputError, Named};
use crate::machine::Machine;
use crate::program::Program;
use crate::results::{ConfiguredLock, Cost, Inventory, Row, SchedulerChoice, Status};
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{RunSettings, Share};
use crate::spec::{Consistency, Disruptions};
use crate::vocabulary::{CostMetric, counted};
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// The seed of the adversary in every added run.
const SEED: u64 = 1;

/// Limits the signals and crashes of the histories that a claim is about.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DisruptionLimits {
    /// The disruptions that the claim's own searches and added runs may make.
    pub tried: Disruptions,
    /// The disruptions that a history may have and still count as evidence. They include `tried`.
    pub allowed: Disruptions,
}

/// What a claim needs to know of one run.
#[derive(Clone)]
pub struct ObservedRun {
    pub n: u32,
    pub scheduler: SchedulerChoice,
    /// The passages of each process. This is `None` for the adversary, which chooses its own passages.
    pub passages_each: Option<u64>,
    /// The disruptions that occurred in the run.
    disruptions: Disruptions,
    pub status: Status,
    /// The cost of the most expensive passage of the run.
    pub cost: Cost,
    /// The most RMRs of each loop, which is empty for stalls. This is `None` unless the run is the adversary's for the
    /// claim's metric, and was allowed as many disruptions as the claim's own runs are.
    pub loop_peaks: Option<LoopPeaks>,
    /// The history of the run. It is kept only for an added run, because no result file holds that history.
    pub witness: Option<Witness>,
}

impl ObservedRun {
    fn of_row(row: &Row, metric: CostMetric, tried: Disruptions) -> ObservedRun {
        let is_on = |rate: Option<Share>| rate > Some(Share::NONE);
        let crashes = if is_on(row.passage_kinds.crash_rate) { Disruptions::USUAL_CRASHES } else { 0 };
        let of_adversary = Disruptions { signals: is_on(row.passage_kinds.abort_rate), crashes };
        let loop_peaks = match metric {
            CostMetric::Rmrs => row.packed.peaks_of_loops(),
            CostMetric::Stalls => (row.run.scheduler == SchedulerChoice::StallAdversary).then(LoopPeaks::new),
        };
        ObservedRun {
            n: row.run.n,
            scheduler: row.run.scheduler,
            passages_each: row.parameters.passages_each,
            disruptions: disruptions_in(row),
            status: row.end.status,
            cost: row.most(metric),
            loop_peaks: loop_peaks.filter(|_| of_adversary.include(tried)),
            witness: None,
        }
    }

    /// Runs the adversary with `n` processes. Returns `None` if the lock does not allow this N.
    fn of_adversary(runs: &ObservedRuns, n: u32) -> Option<ObservedRun> {
        let (program, machine) = (runs.program_at(n)?, runs.machine);
        let (scheduler, cost, outcome, loop_peaks, evidence) = match runs.metric {
            CostMetric::Rmrs => {
                let found = attack(&program, machine, SEED, None);
                let cost = Cost::most_observed(&found.outcome);
                (SchedulerChoice::Adversary, cost, found.outcome, found.loop_peaks, found.evidence)
            }
            CostMetric::Stalls => {
                let settings = RunSettings { seed: SEED, ..RunSettings::new(SchedulerKind::Random, 1) };
                let found = attack_stalls(&program, machine, &settings);
                let cost = if found.is_unbounded {
                    Cost::Unbounded
                } else {
                    Cost::Finite(found.outcome.statistics.stalls.max)
                };
                (SchedulerChoice::StallAdversary, cost, found.outcome, LoopPeaks::new(), found.evidence)
            }
        };
        Some(ObservedRun {
            n,
            scheduler,
            passages_each: None,
            disruptions: disruptions_of(outcome.statistics.signals, outcome.statistics.crashes),
            status: Status::of(&outcome.ending),
            cost,
            loop_peaks: Some(loop_peaks),
            witness: evidence.map(|evidence| Witness::new(&program, machine, evidence)),
        })
    }

    /// Quotes the run, as in `observed at N = 8: 12, under random`.
    fn describe(&self) -> String {
        match self.cost {
            Cost::Unbounded => format!("replayed at N = {}: a loop that pays for ever", self.n),
            Cost::Finite(paid) => format!("observed at N = {}: {paid}, under {}", self.n, self.scheduler.name()),
        }
    }
}

/// Returns the disruptions that occurred in the run of `row`.
pub(super) fn disruptions_in(row: &Row) -> Disruptions {
    disruptions_of(row.passage_kinds.signals.unwrap_or(0), row.passage_kinds.crashes.unwrap_or(0))
}

fn disruptions_of(signals: u64, crashes: u64) -> Disruptions {
    Disruptions { signals: signals > 0, crashes: crashes.try_into().unwrap_or(Disruptions::ANY_NUMBER) }
}

pub struct ObservedRuns<'a> {
    pub lock: ConfiguredLock,
    pub consistency: Consistency,
    limits: DisruptionLimits,
    /// The sizes of all the rows for this lock, even of rows with too many disruptions to count as evidence.
    pub row_sizes: BTreeSet<u32>,
    pub machine: &'a Machine,
    pub metric: CostMetric,
    /// The runs known beforehand: the sweep's own, and the adversary's runs that were made to judge other claims.
    given: Vec<ObservedRun>,
    /// The extra runs of the adversary that were made to judge the claims now being assessed.
    pub added: Vec<ObservedRun>,
}

impl<'a> ObservedRuns<'a> {
    /// Selects the relevant `rows`. The rows of every machine that prices a history as `machine` does count. For RMRs,
    /// its stall queues may differ.
    pub fn new(
        inventory: &Inventory,
        lock: &str,
        consistency: Consistency,
        limits: DisruptionLimits,
        (machine, metric): (&'a Machine, CostMetric),
        rows: &[Row],
    ) -> Result<Self, InputError> {
        let prices_alike =
            |name| inventory.machine(name).is_some_and(|other| other.pricing(metric) == machine.pricing(metric));
        let relevant = rows
            .iter()
            .filter(|row| row.run.lock == lock && row.consistency() == consistency && prices_alike(&row.run.machine));
        let row_sizes = relevant.clone().map(|row| row.run.n).collect();
        let runs = relevant.map(|row| ObservedRun::of_row(row, metric, limits.tried));
        let given = runs.filter(|run| limits.allowed.include(run.disruptions)).collect();
        let lock = inventory.load_lock(lock)?;
        Ok(ObservedRuns { lock, consistency, limits, row_sizes, machine, metric, given, added: Vec::new() })
    }

    /// Adds those of `runs` that the limits allow. Their loop peaks are dropped, so that they do not replace a run of
    /// the adversary with the present claim's disruptions.
    pub fn add_from_other_claims(&mut self, runs: &[ObservedRun]) {
        let relevant = runs.iter().filter(|run| self.limits.allowed.include(run.disruptions));
        self.given.extend(relevant.map(|run| ObservedRun { loop_peaks: None, ..run.clone() }));
    }

    /// Compiles the lock for searches and added runs. Returns `None` if the lock does not allow this N.
    pub fn program_at(&self, n: u32) -> Option<Program> {
        self.lock.setup.with_model(self.consistency, self.limits.tried.into()).ok()?.compile(n).ok()
    }

    /// Whether searches may make as many crashes as any history that the claims are about.
    pub fn searches_have_every_crash(&self) -> bool {
        self.limits.tried == self.limits.allowed
    }

    pub fn all(&self) -> impl Iterator<Item = &ObservedRun> + Clone {
        self.given.iter().chain(&self.added)
    }

    /// Returns the runs that have no more disruptions than a search may make.
    pub fn within_search_limits(&self) -> impl Iterator<Item = &ObservedRun> {
        self.all().filter(|run| self.limits.tried.include(run.disruptions))
    }

    /// Runs the adversary at each of `sizes` that the lock allows and at which it has not yet run. A row without loop
    /// peaks does not count, since it may come from a weaker version of the adversary.
    pub fn add_adversary_at(&mut self, sizes: impl IntoIterator<Item = u32>) {
        let is_attacked = |n: u32| self.all().any(|run| run.n == n && run.loop_peaks.is_some());
        let missing: BTreeSet<_> = sizes.into_iter().filter(|&n| !is_attacked(n)).collect();
        let runs: Vec<_> = missing.into_par_iter().filter_map(|n| ObservedRun::of_adversary(self, n)).collect();
        self.added.extend(runs);
    }

    /// Returns a clause such as `; adversary added at N = 64, 256`, which names the added sizes that satisfy `is_used`.
    /// It is empty if there are none.
    pub fn note_on_additions(&self, is_used: impl Fn(u32) -> bool) -> String {
        let used: Vec<_> = self.added.iter().filter(|run| is_used(run.n)).collect();
        if used.is_empty() { String::new() } else { format!("; adversary added at N = {}", sizes_of(&used)) }
    }

    /// Returns a judgement whose only evidence is `run`.
    pub fn decided_by(&self, run: &ObservedRun, verdict: Verdict) -> Judgement {
        let evidence = run.describe() + &self.note_on_additions(|n| n == run.n);
        let basis = if run.cost == Cost::Unbounded { Basis::Proved } else { Basis::Observed };
        Judgement { verdict, basis, evidence, witness: run.witness.clone() }
    }
}

/// Returns the most expensive run. A tie goes to the run with the least N.
pub fn most_expensive<'a>(runs: impl Iterator<Item = &'a ObservedRun>) -> Option<&'a ObservedRun> {
    runs.min_by_key(|run| (Reverse(run.cost), run.n))
}

/// The runs that did not finish. They can refute a claim, but not support one.
pub struct UnfinishedRuns<'a> {
    pub cut_short: Vec<&'a ObservedRun>,
    /// The runs that stopped at a violation, a deadlock or a fault.
    pub broken: Vec<&'a ObservedRun>,
}

impl<'a> UnfinishedRuns<'a> {
    pub fn among(runs: impl Iterator<Item = &'a ObservedRun>) -> Self {
        let unfinished = runs.filter(|run| run.status != Status::Ok);
        let (broken, cut_short) = unfinished.partition(|run| run.status.shows_broken_lock());
        UnfinishedRuns { cut_short, broken }
    }

    /// Says why the unfinished runs leave a claim in doubt. Returns `None` if every run finished.
    pub fn doubt(&self) -> Option<String> {
        if !self.broken.is_empty() {
            Some(format!("the lock is broken at N = {}", sizes_of(&self.broken)))
        } else if !self.cut_short.is_empty() {
            let runs = counted(self.cut_short.len(), "run");
            Some(format!("{runs} did not finish: at N = {} a budget set the figure", sizes_of(&self.cut_short)))
        } else {
            None
        }
    }
}

/// Lists the distinct sizes of `runs` in rising order, as in `4, 16, 64`.
pub fn sizes_of(runs: &[&ObservedRun]) -> String {
    listed(runs.iter().map(|run| run.n).collect::<BTreeSet<_>>())
}

pub fn listed(numbers: impl IntoIterator<Item = impl ToString>) -> String {
    numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(", ")
}
