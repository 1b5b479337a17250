//! One run: what is known of it beforehand, and doing it.

use super::loading::LoadedMachine;
use super::strategy::{RunOptions, Strategy};
use crate::adversary::attack;
use crate::crosscheck::Deadline;
use crate::history::Witness;
use crate::input::{InputError, Named};
use crate::program::Program;
use crate::results::{
    ConfiguredLock, JitterColumn, LayoutColumns, MachineColumns, MemoryColumns, PackedColumns, Row, RunName,
    RunParameters, RunResult, SchedulerChoice, SourceColumns, usual_witness_name,
};
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{RunSettings, record_finding, simulate};
use std::sync::Arc;

/// It depends on nothing but these, so it gives the same row on any thread and in any shard.
#[derive(Clone, Debug)]
pub struct PlannedRun {
    pub lock: Arc<ConfiguredLock>,
    pub machine: Arc<LoadedMachine>,
    pub n: u32,
    pub options: RunOptions,
}

impl PlannedRun {
    fn strategy(&self) -> Strategy {
        self.options.strategy(self.n)
    }

    pub(super) fn compile(&self) -> Result<Program, InputError> {
        let disruptions = self.options.rates.disruptions(!self.options.scheduler.has_workload());
        self.lock.setup.with_model(self.options.consistency, disruptions)?.compile(self.n)
    }

    /// A guess at the work, for ordering runs and for showing progress.
    pub fn weight(&self) -> u64 {
        const OF_THE_ADVERSARY: u64 = 500_000;
        // The weights of a whole sweep must add up within 64 bits.
        const GREATEST: u64 = 1 << 44;
        let n = u64::from(self.n);
        match self.strategy() {
            Strategy::Adversary { .. } => OF_THE_ADVERSARY + 64 * n,
            Strategy::Scheduler(settings) => {
                settings.passages.saturating_mul(n).saturating_mul(self.passage_weight(&settings)).min(GREATEST)
            }
        }
    }

    /// A passage is taken to get longer with N, as it does for every lock that is slow enough to matter.
    fn passage_weight(&self, settings: &RunSettings) -> u64 {
        let turns = u64::from(settings.cs) + u64::from(settings.ncs);
        16 + u64::from(self.n).min(4096) + turns.min(4096)
    }

    /// `progress` hears now and then how much of the run's [`weight`](Self::weight) is done.
    ///
    /// A run that is not finished by `deadline` has no result. A scheduler's run stops soon after it, but the adversary
    /// goes on to its end, so a caller that must be prompt uses [`Deadline::within`].
    pub fn execute(&self, deadline: Deadline, progress: &mut dyn FnMut(u64)) -> Result<Option<RunResult>, InputError> {
        if deadline.has_passed() {
            return Ok(None);
        }
        let program = self.compile()?;
        let machine = &self.machine.machine;
        let mut row = self.blank_row();
        let evidence = match self.strategy() {
            Strategy::Scheduler(settings) => {
                let (each, whole) = (self.passage_weight(&settings), self.weight());
                let mut on_passages = |passages: u64| progress(passages.saturating_mul(each).min(whole));
                let limited = RunSettings { deadline: deadline.instant(), ..settings };
                let outcome = simulate(&program, machine, &limited, &mut on_passages);
                if deadline.has_passed() {
                    return Ok(None);
                }
                row.record(&program, &outcome);
                record_finding(&program, machine, &settings, &outcome)
            }
            Strategy::Adversary { seed, max_steps } => {
                let found = attack(&program, machine, seed, max_steps);
                row.record(&program, &found.outcome);
                row.packed.record_loop_peaks(&found.loop_peaks);
                found.evidence
            }
        };

        let witness = evidence.map(|evidence| Witness::new(&program, machine, evidence));
        if witness.is_some() {
            row.end.witness = Some(usual_witness_name(&row));
        }
        Ok(Some(RunResult { row, witness }))
    }

    /// A row with only the columns that are known before the run.
    pub fn blank_row(&self) -> Row {
        let LoadedMachine { machine, source } = &*self.machine;
        let has_jitter = self.options.scheduler == SchedulerChoice::Timed && self.options.jitter > 0;
        let provenance = self.lock.setup.definition.provenance();
        Row {
            run: RunName {
                lock: self.lock.label.clone(),
                machine: machine.name.clone(),
                scheduler: self.options.scheduler,
                n: self.n,
                seed: self.options.seed,
            },
            parameters: self.parameters(),
            machine: MachineColumns::of(&machine.settings),
            sources: SourceColumns {
                lock_source: Some(self.lock.source().to_owned()),
                lock_digest: Some(self.lock.digest.clone()),
                provenance: provenance.map(|provenance| provenance.sourcing.name().to_owned()),
                machine_source: Some(source.clone()),
            },
            packed: PackedColumns::of_this_release(),
            memory: MemoryColumns::of(self.options.consistency),
            passage_kinds: self.options.rates.columns(&self.lock.setup.definition),
            layout: LayoutColumns { nodes: machine.settings.nodes, shared_lines: None },
            jitter: JitterColumn { jitter: has_jitter.then_some(self.options.jitter) },
            ..Row::default()
        }
    }

    fn parameters(&self) -> RunParameters {
        let set = RunParameters::set_cell(&self.lock.setup.settings);
        match self.strategy() {
            Strategy::Adversary { max_steps, .. } => RunParameters { set, max_steps, ..RunParameters::default() },
            Strategy::Scheduler(settings) => RunParameters {
                passages_each: Some(settings.passages),
                cs: Some(settings.cs),
                ncs: Some(settings.ncs),
                set,
                max_steps: settings.max_steps,
                depth: (settings.scheduler == SchedulerKind::Pct).then_some(settings.depth),
            },
        }
    }
}
