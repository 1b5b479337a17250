//! Defines one run of a sweep with every option resolved, and executes it.

use super::locks_and_machines::LoadedMachine;
use super::shared_work::SharedWork;
use crate::adversary::{StallAids, attack_stalls_with, attack_up_to};
use crate::crosscheck::Deadline;
use crate::history::Witness;
use crate::input::{InputError, Named};
use crate::program::Setup;
use crate::results::{
    ConfiguredLock, Cost, LayoutColumns, MachineColumns, MemoryColumns, PackedColumns, Row, RunName, RunResult,
    SchedulerChoice, SourceColumns, usual_witness_name,
};
use crate::sim::{Rates, RunSettings, Share, record_finding, simulate};
use crate::spec::{Consistency, DisruptionOptions, Disruptions};
use std::sync::Arc;

const THIS_RELEASE: &str = concat!("rmrsim ", env!("CARGO_PKG_VERSION"));

/// All the inputs of one run. Nothing else affects the run, so it gives the same row on any thread and in any shard.
#[derive(Clone)]
pub struct PlannedRun {
    pub lock: Arc<ConfiguredLock>,
    pub machine: Arc<LoadedMachine>,
    pub consistency: Consistency,
    pub scheduler: SchedulerChoice,
    pub n: u32,
    /// The settings for the simulator. An adversary chooses its own workload, so it uses only `seed`, `max_steps` and
    /// `rates`.
    pub settings: RunSettings,
    /// Whether a crash rate applies to this lock. If not, the row's column `crash_rate` stays empty.
    pub has_crash_rate: bool,
    pub(super) shared: Arc<SharedWork>,
}

impl PlannedRun {
    /// Estimates the run's work, for ordering runs and for showing progress.
    pub fn weight(&self) -> u64 {
        const ADVERSARY_WEIGHT: u64 = 500_000;
        // The weights of a whole sweep must add up within 64 bits.
        const MAX_WEIGHT: u64 = 1 << 44;
        let n = u64::from(self.n);
        if self.scheduler.has_workload() {
            self.settings.passages.saturating_mul(n).saturating_mul(self.passage_weight()).min(MAX_WEIGHT)
        } else {
            ADVERSARY_WEIGHT + 64 * n
        }
    }

    /// Estimates the work of one passage. A passage gets longer with N in every lock that is slow enough to matter.
    fn passage_weight(&self) -> u64 {
        let turns = u64::from(self.settings.cs) + u64::from(self.settings.ncs);
        16 + u64::from(self.n).min(4096) + turns.min(4096)
    }

    /// Returns the lock with this run's memory model and disruptions.
    fn setup(&self) -> Result<Setup, InputError> {
        let disruptions = disruptions_of(self.settings.rates, !self.scheduler.has_workload());
        self.lock.setup.with_model(self.consistency, disruptions)
    }

    /// Refuses a run of the stall adversary with store buffers or crashes.
    pub(super) fn check_scheduler(&self) -> Result<(), InputError> {
        if self.scheduler != SchedulerChoice::StallAdversary {
            return Ok(());
        }
        let remedy = if self.consistency.has_buffers() { "--memory sc" } else { "--crash-rate 0" };
        self.setup()?.check_stalls_are_modelled().map_err(|error| {
            InputError::new(format!("`stall-adversary` cannot run {}: {}", self.lock.label, error.message()))
                .hint(format!("use {remedy}, or another scheduler"))
        })
    }

    /// Executes the run, and periodically tells `progress` how much of the run's [`weight`](Self::weight) is done.
    ///
    /// A run that is not finished by `deadline` has no result. A simulation stops soon after the deadline, but an
    /// adversary always runs to its end, so a caller that must return on time uses [`Deadline::within`].
    pub fn execute(&self, deadline: Deadline, progress: &mut dyn FnMut(u64)) -> Result<Option<RunResult>, InputError> {
        if deadline.has_passed() {
            return Ok(None);
        }
        let program = self.setup()?.compile(self.n)?;
        let machine = &self.machine.machine;
        let mut row = self.blank_row();
        let evidence = if self.scheduler.has_workload() {
            let (each, whole) = (self.passage_weight(), self.weight());
            let mut on_passages = |passages: u64| progress(passages.saturating_mul(each).min(whole));
            let limited = RunSettings { deadline: deadline.instant(), ..self.settings };
            let outcome = simulate(&program, machine, &limited, &mut on_passages);
            if deadline.has_passed() {
                return Ok(None);
            }
            row.record(&program, &outcome);
            record_finding(&program, machine, &self.settings, &outcome)
        } else if self.scheduler == SchedulerChoice::StallAdversary {
            let prove = &|| self.shared.proved_stalls(&program, machine);
            let found = attack_stalls_with(
                StallAids { memos: &self.shared.stall_memos, prove },
                &program,
                machine,
                &self.settings,
            );
            row.record(&program, &found.outcome);
            if found.is_unbounded {
                row.measured.stalls_max = Cost::Unbounded;
            }
            found.evidence
        } else {
            let proved = self.shared.proved_rmrs(&program, machine);
            let found = attack_up_to(proved, &program, machine, self.settings.seed, self.settings.max_steps);
            row.record(&program, &found.outcome);
            row.packed.record_loop_peaks(&found.loop_peaks);
            found.evidence
        };

        let witness = evidence.map(|evidence| Witness::new(&program, machine, evidence));
        if witness.is_some() {
            row.end.witness = Some(usual_witness_name(&row));
        }
        Ok(Some(RunResult { row, witness }))
    }

    /// Returns a row with only the columns that are known before the run.
    pub fn blank_row(&self) -> Row {
        let PlannedRun { lock, machine, consistency, scheduler, n, settings, has_crash_rate, shared: _ } = self;
        let LoadedMachine { machine, source } = &**machine;
        let provenance = lock.setup.definition.provenance();
        let mut row = Row {
            run: RunName {
                lock: lock.label.clone(),
                machine: machine.name.clone(),
                scheduler: *scheduler,
                n: *n,
                seed: settings.seed,
            },
            machine: MachineColumns::of(&machine.settings),
            sources: SourceColumns {
                lock_source: Some(lock.source().to_owned()),
                lock_digest: Some(lock.digest.clone()),
                provenance: provenance.map(|provenance| provenance.sourcing.name().to_owned()),
                machine_source: Some(source.clone()),
            },
            packed: PackedColumns { version: Some(THIS_RELEASE.to_owned()), ..PackedColumns::default() },
            memory: MemoryColumns::of(*consistency),
            layout: LayoutColumns { nodes: machine.settings.nodes, shared_lines: None },
            ..Row::default()
        };
        row.record_settings(&lock.setup, settings, *has_crash_rate);
        row
    }
}

/// Returns the disruptions that a lock must be compiled with to run at these rates. The adversary ignores the size of
/// the crash rate and places crashes itself, so it needs a limit on their number.
pub(super) fn disruptions_of(rates: Rates, is_for_adversary: bool) -> DisruptionOptions {
    let most = if is_for_adversary { Disruptions::USUAL_CRASHES } else { Disruptions::ANY_NUMBER };
    let crashes = if rates.crash_rate > Share::NONE { most } else { 0 };
    Disruptions { signals: rates.abort_rate > Share::NONE, crashes }.into()
}
