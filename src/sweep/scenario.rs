//! What a sweep is asked to do, by a scenario file, by flags, or by both.

use super::plot_spec::PlotSpec;
use super::rate_lists::RateLists;
use super::reference::Reference;
use super::strategy::RunOptions;
use crate::claims::Claim;
use crate::input::InputError;
use crate::lang::Settings;
use crate::results::SchedulerChoice;
use crate::spec::{Consistency, DisruptionOptions, MemoryModel};
use std::collections::BTreeSet;

#[derive(Clone, Debug)]
pub struct Scenario {
    /// The file's name without its extension, if there is a file.
    pub name: Option<String>,
    pub title: Option<String>,
    pub locks: Vec<LockChoice>,
    pub machines: Vec<Reference>,
    pub schedulers: Vec<SchedulerChoice>,
    pub memories: Vec<MemoryModel>,
    /// The most writes in a store buffer, if not the usual number.
    pub buffer: Option<u64>,
    pub rates: RateLists,
    pub sizes: Vec<u32>,
    /// Per process. By default it depends on N.
    pub passages: Option<u64>,
    /// The first of `seeds` seeds in a row.
    pub seed: u64,
    pub seeds: u64,
    pub cs: Vec<u32>,
    pub ncs: Vec<u32>,
    /// Only the runs under `timed` are repeated for each jitter.
    pub jitter: Vec<u32>,
    pub settings: Settings,
    pub max_steps: Option<u64>,
    pub depth: u32,
    pub plots: Vec<PlotSpec>,
    pub expectations: Vec<ScenarioExpectation>,
    /// Flags have replaced its locks, its machines or its memory models, so some expectations may be about none of them.
    pub is_narrowed: bool,
}

impl Default for Scenario {
    fn default() -> Self {
        let usual = RunOptions::default();
        Scenario {
            name: None,
            title: None,
            locks: Vec::new(),
            machines: ["dsm", "cc"].map(Reference::typed).into(),
            schedulers: vec![usual.scheduler],
            memories: vec![usual.consistency.model()],
            buffer: None,
            rates: RateLists::default(),
            sizes: vec![2, 8, 64],
            passages: usual.passages,
            seed: usual.seed,
            seeds: 1,
            cs: vec![usual.cs],
            ncs: vec![usual.ncs],
            jitter: vec![usual.jitter],
            settings: Settings::new(),
            max_steps: usual.max_steps,
            depth: usual.depth,
            plots: Vec::new(),
            expectations: Vec::new(),
            is_narrowed: false,
        }
    }
}

impl Scenario {
    /// From the strongest, with none twice.
    pub fn consistencies(&self) -> Result<Vec<Consistency>, InputError> {
        BTreeSet::from_iter(self.memories.iter().copied())
            .into_iter()
            .map(|model| Consistency::new(model, self.buffer))
            .collect()
    }
}

/// An expectation whose names have not yet been matched with the sweep's locks and machines.
#[derive(Clone, Debug)]
pub struct ScenarioExpectation {
    pub lock: Reference,
    pub machine: Option<Reference>,
    /// If there are none, it is about each that the sweep has.
    pub memories: Vec<Reference>,
    /// Where they say nothing, the scenario's hold.
    pub disruptions: DisruptionOptions,
    pub claim: Claim,
    pub note: Option<String>,
    pub demands_proof: bool,
}

/// A lock, perhaps under a name and with settings of its own, so that one sweep can hold two forms of it.
#[derive(Clone, Debug)]
pub struct LockChoice {
    pub reference: Reference,
    pub name: Option<String>,
    pub settings: Settings,
}

impl From<Reference> for LockChoice {
    fn from(reference: Reference) -> Self {
        LockChoice { reference, name: None, settings: Settings::new() }
    }
}
