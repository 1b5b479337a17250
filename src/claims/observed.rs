//! Every run that bears on what one lock costs under one set of cost rules: those of the rows that were handed in,
//! and those of the adversary that a claim needs and the rows lack.

use super::ruling::{Basis, Judgement, Ruling};
use crate::adversary::{LoopPeaks, attack};
use crate::history::Witness;
use crate::input::{InputError, Named};
use crate::machine::Machine;
use crate::program::Program;
use crate::results::{ConfiguredLock, Cost, Inventory, Row, SchedulerChoice, Status};
use crate::sim::Share;
use crate::spec::{Consistency, Disruptions};
use crate::vocabulary::counted;
use rayon::prelude::*;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// The seed of the runs that are added.
const SEED: u64 = 1;

/// The signals and crashes of the histories that a claim is about.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DisruptionLimits {
    /// Those that its searches, and the runs that it adds, may have.
    pub tried: Disruptions,
    /// Those that a history may have and still bear on it. They include `tried`.
    pub allowed: Disruptions,
}

/// What a claim needs to know of one run.
#[derive(Clone)]
pub struct ObservedRun {
    pub n: u32,
    pub scheduler: SchedulerChoice,
    /// `None` for the adversary, which chooses its own passages.
    pub passages_each: Option<u64>,
    /// Those that its history had.
    disruptions: Disruptions,
    pub status: Status,
    /// That of its most expensive passage.
    pub cost: Cost,
    /// Only the adversary measures these. They are kept only if it could try all that the claim would have let it.
    pub loop_peaks: Option<LoopPeaks>,
    /// Kept only for a run that was added, as no file holds its history.
    pub witness: Option<Witness>,
}

impl ObservedRun {
    fn of_row(row: &Row, tried: Disruptions) -> ObservedRun {
        let is_on = |rate: Option<Share>| rate > Some(Share::NONE);
        let crashes = if is_on(row.passage_kinds.crash_rate) { Disruptions::USUAL_CRASHES } else { 0 };
        let of_adversary = Disruptions { signals: is_on(row.passage_kinds.abort_rate), crashes };
        ObservedRun {
            n: row.run.n,
            scheduler: row.run.scheduler,
            passages_each: row.parameters.passages_each,
            disruptions: counted_as(row.passage_kinds.signals.unwrap_or(0), row.passage_kinds.crashes.unwrap_or(0)),
            status: row.end.status,
            cost: row.measured.rmr_max,
            loop_peaks: row.packed.peaks_of_loops().filter(|_| of_adversary.include(tried)),
            witness: None,
        }
    }

    /// `None` if the lock does not allow this N.
    fn of_adversary(runs: &ObservedRuns, n: u32) -> Option<ObservedRun> {
        let (program, machine) = (runs.program_at(n)?, runs.machine);
        let found = attack(&program, machine, SEED, None);
        Some(ObservedRun {
            n,
            scheduler: SchedulerChoice::Adversary,
            passages_each: None,
            disruptions: counted_as(found.outcome.statistics.signals, found.outcome.statistics.crashes),
            status: Status::of(&found.outcome.ending),
            cost: Cost::most_observed(&found.outcome),
            loop_peaks: Some(found.loop_peaks),
            witness: found.evidence.map(|evidence| Witness::new(&program, machine, evidence)),
        })
    }

    /// `observed at N = 8: 12, under random`
    fn describe(&self) -> String {
        match self.cost {
            Cost::Unbounded => format!("replayed at N = {}: a loop that pays for ever", self.n),
            Cost::Finite(rmrs) => format!("observed at N = {}: {rmrs}, under {}", self.n, self.scheduler.name()),
        }
    }
}

fn counted_as(signals: u64, crashes: u64) -> Disruptions {
    Disruptions { signals: signals > 0, crashes: crashes.try_into().unwrap_or(Disruptions::ANY_NUMBER) }
}

pub struct ObservedRuns<'a> {
    pub lock: ConfiguredLock,
    pub consistency: Consistency,
    limits: DisruptionLimits,
    /// Of all the rows, whatever befell them.
    sizes: BTreeSet<u32>,
    pub machine: &'a Machine,
    given: Vec<ObservedRun>,
    added: Vec<ObservedRun>,
}

impl<'a> ObservedRuns<'a> {
    /// Machines that differ only in their queues or latencies price a history alike, so their rows count too.
    pub fn new(
        inventory: &Inventory,
        lock: &str,
        consistency: Consistency,
        limits: DisruptionLimits,
        machine: &'a Machine,
        rows: &[Row],
    ) -> Result<Self, InputError> {
        let prices_alike = |name| inventory.machine(name).is_some_and(|other| other.rules() == machine.rules());
        let relevant = rows
            .iter()
            .filter(|row| row.run.lock == lock && row.consistency() == consistency && prices_alike(&row.run.machine));
        let sizes = relevant.clone().map(|row| row.run.n).collect();
        let runs = relevant.map(|row| ObservedRun::of_row(row, limits.tried));
        let given = runs.filter(|run| limits.allowed.include(run.disruptions)).collect();
        Ok(ObservedRuns {
            lock: inventory.load_lock(lock)?,
            consistency,
            limits,
            sizes,
            machine,
            given,
            added: Vec::new(),
        })
    }

    /// Takes in those of the runs that were added for other claims which bear on this one. None counts as an attack.
    pub fn borrow(&mut self, lent: &[ObservedRun]) {
        let relevant = lent.iter().filter(|run| self.limits.allowed.include(run.disruptions));
        self.given.extend(relevant.map(|run| ObservedRun { loop_peaks: None, ..run.clone() }));
    }

    /// The lock as searches and added runs see it. Returns `None` if the lock does not allow this N.
    pub fn program_at(&self, n: u32) -> Option<Program> {
        self.lock.setup.with_model(self.consistency, self.limits.tried.into()).ok()?.compile(n).ok()
    }

    /// Whether a search has as many crashes as any history that the claims are about.
    pub fn searches_have_every_crash(&self) -> bool {
        self.limits.tried == self.limits.allowed
    }

    pub fn into_added(self) -> Vec<ObservedRun> {
        self.added
    }

    pub fn all(&self) -> impl Iterator<Item = &ObservedRun> + Clone {
        self.given.iter().chain(&self.added)
    }

    /// Those that are among the histories of a search, which has a most for crashes.
    pub fn within_most_crashes(&self) -> impl Iterator<Item = &ObservedRun> {
        self.all().filter(|run| self.limits.tried.include(run.disruptions))
    }

    /// The sizes of the rows that were handed in.
    pub fn given_sizes(&self) -> BTreeSet<u32> {
        self.sizes.clone()
    }

    /// Runs the adversary at each of `sizes` that it has not been run at, and that the lock allows.
    /// A row with no peaks of loops is from an earlier and weaker adversary, and does not count.
    pub fn add_adversary_at(&mut self, sizes: impl IntoIterator<Item = u32>) {
        let is_attacked = |n: u32| self.all().any(|run| run.n == n && run.loop_peaks.is_some());
        let missing: BTreeSet<_> = sizes.into_iter().filter(|&n| !is_attacked(n)).collect();
        let runs: Vec<_> = missing.into_par_iter().filter_map(|n| ObservedRun::of_adversary(self, n)).collect();
        self.added.extend(runs);
    }

    /// `; adversary added at N = 64, 256`, for those of the added sizes that a ruling used, or nothing.
    pub fn note_on_additions(&self, is_used: impl Fn(u32) -> bool) -> String {
        let used: Vec<_> = self.added.iter().filter(|run| is_used(run.n)).collect();
        if used.is_empty() { String::new() } else { format!("; adversary added at N = {}", sizes_of(&used)) }
    }

    /// A ruling that rests on this one run.
    pub fn decided_by(&self, run: &ObservedRun, judgement: Judgement) -> Ruling {
        let evidence = run.describe() + &self.note_on_additions(|n| n == run.n);
        let basis = if run.cost == Cost::Unbounded { Basis::Proved } else { Basis::Observed };
        Ruling { judgement, basis, evidence, witness: run.witness.clone() }
    }
}

/// The most expensive of the runs, and of those the one at the least N.
pub fn most_expensive<'a>(runs: impl Iterator<Item = &'a ObservedRun>) -> Option<&'a ObservedRun> {
    runs.min_by_key(|run| (Reverse(run.cost), run.n))
}

/// The runs that did not finish. They can refute a claim, but not support one.
pub struct UnfinishedRuns<'a> {
    pub cut_short: Vec<&'a ObservedRun>,
    /// Those that found the lock to be wrong.
    pub broken: Vec<&'a ObservedRun>,
}

impl<'a> UnfinishedRuns<'a> {
    pub fn among(runs: impl Iterator<Item = &'a ObservedRun>) -> Self {
        let unfinished = runs.filter(|run| run.status != Status::Ok);
        let (broken, cut_short) = unfinished.partition(|run| run.status.shows_broken_lock());
        UnfinishedRuns { cut_short, broken }
    }

    /// Why they leave a claim in doubt, if there are any.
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

/// `4, 16, 64`
pub fn sizes_of(runs: &[&ObservedRun]) -> String {
    listed(runs.iter().map(|run| run.n).collect::<BTreeSet<_>>())
}

pub fn listed(numbers: impl IntoIterator<Item = impl ToString>) -> String {
    numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(", ")
}
