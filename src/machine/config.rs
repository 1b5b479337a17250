//! The settings of a machine, the TOML files that hold them, and the feature sets for which the simulator is compiled.

use super::cost::{CostRules, FailedCas, Model, NumaNodes};
use crate::input::{InputError, Kind, Named, TextFile};
use crate::vocabulary::CostMetric;
use crate::vocabulary::{counted, grouped};
use serde::{Deserialize, Serialize};
use std::num::NonZeroU32;
use std::path::Path;
use strum::{IntoStaticStr, VariantArray};
use toml::Spanned;

/// Which remote accesses wait in the same queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Hash, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
#[serde(rename_all = "kebab-case")]
pub enum Queueing {
    #[default]
    Variable,
    Module,
    Bus,
}

impl Named for Queueing {
    const NOUN: &'static str = "queue";
}

/// The latencies of a machine, in cycles. Only the `timed` scheduler uses them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Latency {
    /// The time that every access takes before it is issued. It is at least 1, so that time passes during a spin.
    pub local: NonZeroU32,
    /// The least time from the issue of a remote access to its service.
    pub remote: u32,
    /// The least time between the services of two accesses that wait in one queue.
    pub stall: u32,
}

impl Default for Latency {
    fn default() -> Self {
        Latency { local: NonZeroU32::MIN, remote: 100, stall: 20 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct MachineSettings {
    pub model: Model,
    pub failed_cas: FailedCas,
    pub queue: Queueing,
    pub snooping: bool,
    pub latency: Latency,
    #[serde(default, skip_serializing_if = "NumaNodes::are_private")]
    pub nodes: NumaNodes,
}

/// A DSM or cache-coherent machine: the rules under which accesses are priced.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Machine {
    pub(crate) name: String,
    pub(crate) settings: MachineSettings,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MachineFile {
    model: Spanned<String>,
    failed_cas: Option<Spanned<String>>,
    queue: Option<Spanned<String>>,
    #[serde(default)]
    snooping: bool,
    #[serde(default)]
    latency: Latency,
    nodes: Option<Spanned<i64>>,
}

impl Machine {
    /// Loads a built-in machine by name, or else a TOML file by its path.
    pub fn load(name_or_path: &str) -> Result<Machine, InputError> {
        Self::from_file(&Kind::Machine.open(name_or_path, Path::new(""))?)
    }

    /// Returns the built-in DSM machine, without looking for any file of that name.
    pub(crate) fn builtin_dsm() -> Machine {
        let file = Kind::Machine.builtin("dsm").expect("it is built in").file();
        Machine::from_file(&file).expect("the built-in machines are valid")
    }

    /// The name of the machine's file, without the extension.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn from_file(file: &TextFile) -> Result<Machine, InputError> {
        let written: MachineFile = file.parse_toml()?;
        let settings = MachineSettings {
            model: file.choice(&written.model)?,
            failed_cas: written.failed_cas.map_or(Ok(FailedCas::default()), |rule| file.choice(&rule))?,
            queue: written.queue.map_or(Ok(Queueing::default()), |queue| file.choice(&queue))?,
            snooping: written.snooping,
            latency: written.latency,
            nodes: NumaNodes(written.nodes.map(|count| node_count(&count, file)).transpose()?),
        };
        Ok(Machine { name: file.stem().to_owned(), settings })
    }

    pub(crate) fn rules(&self) -> CostRules {
        self.settings.rules()
    }
}

fn node_count(written: &Spanned<i64>, file: &TextFile) -> Result<NonZeroU32, InputError> {
    u32::try_from(*written.get_ref()).ok().and_then(NonZeroU32::new).ok_or_else(|| {
        let error = InputError::new(format!("`nodes` must be from 1 to {}", grouped(u32::MAX.into())));
        file.locate(error.hint("leave it out for a node for each process"), written.span())
    })
}

impl CostRules {
    pub fn describe(self) -> String {
        let nodes = self.nodes.0.map_or(String::new(), |count| format!(", {}", counted(count.get(), "node")));
        format!("model {}, failed CAS as {}{nodes}", self.model.name(), self.failed_cas.name())
    }
}

/// A metric, with the settings of a machine that decide its value in a history.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pricing {
    pub metric: CostMetric,
    rules: CostRules,
    /// The kind of queue and whether there is snooping, if the metric depends on them.
    queues: Option<(Queueing, bool)>,
}

impl Machine {
    pub(crate) fn pricing(&self, metric: CostMetric) -> Pricing {
        let queues = (metric == CostMetric::Stalls).then_some((self.settings.queue, self.settings.snooping));
        Pricing { metric, rules: self.rules(), queues }
    }
}

impl MachineSettings {
    pub fn rules(&self) -> CostRules {
        CostRules { model: self.model, failed_cas: self.failed_cas, nodes: self.nodes }
    }

    /// Whether the machine meets its part of the conditions for [`Features::ARE_PLAIN`].
    pub fn are_plain(&self) -> bool {
        self.nodes.are_private()
            && self.failed_cas == FailedCas::Rmw
            && self.queue == Queueing::Variable
            && !self.snooping
    }

    /// Whether these settings can be written in a witness of format version 1.
    pub fn are_in_version_1(&self) -> bool {
        self.nodes.are_private() && self.failed_cas != FailedCas::Remote
    }

    pub fn describe(&self) -> String {
        let rules = self.rules().describe();
        format!("{rules}, queue by {}, {}snooping", self.queue.name(), if self.snooping { "" } else { "no " })
    }
}

/// The optional features that an event loop is compiled for. A feature that is known to be off costs the loop nothing.
pub trait Features {
    /// Whether the run is known to have no NUMA nodes, shared lines, snooping, signals or crashes, to have a queue for
    /// each cell, and to count a failed compare-and-swap as an RMW.
    const ARE_PLAIN: bool;
    /// Whether the run may have store buffers.
    const MAY_BUFFER: bool;
}

pub struct Plain;

impl Features for Plain {
    const ARE_PLAIN: bool = true;
    const MAY_BUFFER: bool = false;
}

pub struct PlainWithBuffers;

impl Features for PlainWithBuffers {
    const ARE_PLAIN: bool = true;
    const MAY_BUFFER: bool = true;
}

/// The feature set that assumes nothing, and so checks every feature at run time.
pub struct General;

impl Features for General {
    const ARE_PLAIN: bool = false;
    const MAY_BUFFER: bool = true;
}
