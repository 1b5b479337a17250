//! Reads and writes `sweep.json`, which holds everything besides the rows that is needed to make a sweep's report.

use super::plan::Plan;
use super::plot_spec::PlotSpec;
use super::scenario::Scenario;
use crate::claims::Expectation;
use crate::input::{InputError, TextFile};
use crate::results::{Inventory, Row, SchedulerChoice};
use serde::{Deserialize, Serialize};
use std::path::Path;

pub const MANIFEST_FILE: &str = "sweep.json";
const FORMAT: &str = "rmrsim-sweep";
const VERSION: u32 = 1;
const MAX_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct ManifestFile {
    format: String,
    version: u32,
    #[serde(flatten)]
    manifest: Manifest,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Manifest {
    pub title: Option<String>,
    /// The command that reproduces all the rows, or `None` if they come from several sweeps.
    pub command: Option<String>,
    /// The number of runs in the whole sweep, counting every shard.
    pub run_count: usize,
    pub schedulers: Vec<SchedulerChoice>,
    pub plots: Vec<PlotSpec>,
    /// The expectations to check, which name locks and machines by their labels in `inventory`.
    pub expectations: Vec<Expectation>,
    #[serde(flatten)]
    pub inventory: Inventory,
}

impl Manifest {
    pub fn new(scenario: &Scenario, plan: &Plan, command: String) -> Manifest {
        Manifest {
            title: scenario.title.clone().or(scenario.name.clone()),
            command: Some(command),
            run_count: plan.runs.len(),
            schedulers: scenario.options.schedulers.clone(),
            plots: scenario.plots.clone(),
            expectations: plan.expectations.clone(),
            inventory: plan.inventory(),
        }
    }

    pub fn to_json(&self) -> String {
        let file = ManifestFile { format: FORMAT.to_owned(), version: VERSION, manifest: self.clone() };
        serde_json::to_string_pretty(&file).expect("a manifest is plain data") + "\n"
    }

    pub fn load(path: &Path) -> Result<Manifest, InputError> {
        let file: ManifestFile = TextFile::read_up_to(path, MAX_BYTES)?.parse_json()?;
        // A plot's name is used as a file name, so a name that could point outside the output folder is refused.
        let has_plain_names = file.manifest.plots.iter().all(|plot| PlotSpec::is_plain_name(&plot.name));
        if file.format != FORMAT || file.version != VERSION || !has_plain_names {
            let path = path.display();
            return Err(InputError::new(format!("{path}: this is not version {VERSION} of the format `{FORMAT}`")));
        }
        Ok(file.manifest)
    }

    /// Whether this manifest lists the row's lock and machine, with any digest and settings that the row states.
    pub(super) fn describes(&self, row: &Row) -> bool {
        let Some(lock) = self.inventory.lock(&row.run.lock) else { return false };
        let Some(machine) = self.inventory.machine(&row.run.machine) else { return false };
        row.sources.lock_digest.as_ref().is_none_or(|digest| *digest == lock.digest)
            && row.machine_settings().is_none_or(|settings| settings == machine.settings)
    }

    /// Combines the manifests of two sets of results. Shards of one sweep have equal manifests. For different sweeps,
    /// the result has all the locks, machines, plots and claims of both, and a title or command only if both agree.
    pub(super) fn join(mut self, other: Manifest) -> Manifest {
        self.title = self.title.filter(|title| other.title.as_ref() == Some(title));
        self.command = self.command.filter(|command| other.command.as_ref() == Some(command));
        self.run_count = self.run_count.max(other.run_count);
        add_missing(&mut self.schedulers, other.schedulers, PartialEq::eq);
        add_missing(&mut self.plots, other.plots, |a, b| a.name == b.name);
        add_missing(&mut self.expectations, other.expectations, PartialEq::eq);
        add_missing(&mut self.inventory.locks, other.inventory.locks, |a, b| a.label == b.label);
        add_missing(&mut self.inventory.machines, other.inventory.machines, |a, b| a.name == b.name);
        self
    }
}

fn add_missing<T>(list: &mut Vec<T>, more: Vec<T>, is_same: fn(&T, &T) -> bool) {
    for item in more {
        if !list.iter().any(|known| is_same(known, &item)) {
            list.push(item);
        }
    }
}
