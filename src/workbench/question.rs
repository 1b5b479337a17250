//! The JSON that the page sends to the server, and the setup and the query that it stands for.

use crate::crosscheck::default_max_memory;
use crate::input::{InputError, Kind};
use crate::lang::{Definition, Settings};
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::spec::{Consistency, DisruptionOptions, MemoryModel};
use crate::verify::{Query, Topic};
use crate::vocabulary::Move;
use serde::Deserialize;
use std::sync::Arc;
use std::time::Duration;

/// The most processes. A search reaches far fewer, and the viewer has a lane for each.
const MOST_PROCESSES: u32 = 32;
/// The most memory of one search, in bytes.
pub const SEARCH_MEMORY: u64 = 1 << 30;

/// What the page can ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Question {
    /// The present text of the file that the workbench follows.
    File,
    /// The colours of the text, its params, and its first error.
    Check,
    /// The verdicts and the worst cases at one N.
    Verify,
    EveryN,
    Plot,
    /// What a schedule does, and which moves can follow it.
    Play,
    /// Nothing. The page asks this as it closes, so that its earlier questions are cancelled.
    Nothing,
}

impl Question {
    /// The time after which the analysis stops, and answers with what it has.
    pub fn time_limit(self) -> Duration {
        Duration::from_secs(match self {
            Question::Verify | Question::EveryN => 20,
            Question::File | Question::Check | Question::Plot | Question::Play | Question::Nothing => 10,
        })
    }
}

/// The part of a request that the server itself reads.
#[derive(Clone, Copy, Deserialize)]
pub struct Envelope {
    pub question: Question,
    /// A random number that tells one open page from another.
    pub page: u64,
    /// The number of times that the page's lock or settings have changed. A request cancels those of earlier revisions.
    pub revision: u64,
}

/// The rest of a request, which only a worker reads.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Subject {
    /// The name by which messages refer to the text, such as `mcs.lock`.
    pub file_name: String,
    pub text: String,
    pub n: u32,
    /// The names of built-in machines. A schedule is played on the first.
    pub machines: Vec<String>,
    pub memory: MemoryModel,
    pub params: Settings,
    /// The most crashes, as it was typed. It is empty for the lock's own default.
    pub crashes: String,
    /// Whether to find the worst-case stalls too, and to offer the issue of an access as a move.
    pub stalls: bool,
    pub schedule: Vec<Move>,
}

impl Subject {
    pub fn disruptions(&self) -> Result<DisruptionOptions, InputError> {
        let crashes = Some(&self.crashes).filter(|typed| !typed.is_empty()).map(|typed| typed.parse()).transpose();
        let crashes = crashes.map_err(|_| InputError::new("the number of crashes must be a whole number from 0 up"))?;
        DisruptionOptions { aborts: None, crashes }.check()
    }

    pub fn setup(&self, definition: Arc<Definition>) -> Result<Setup, InputError> {
        // The page keeps the value of a param while the text is edited, and so may send one that the lock no longer
        // has.
        let mut params = self.params.clone();
        params.retain(|name, _| definition.params().any(|param| param == name));
        let disruptions = self.disruptions()?;
        let setup =
            Setup::new(definition, params).with_model(Consistency::with_usual_buffer(self.memory), disruptions)?;
        if self.stalls {
            setup.check_stalls_are_modelled()?;
        }
        Ok(setup)
    }

    pub fn compile(&self, definition: Arc<Definition>) -> Result<Program, InputError> {
        if !(1..=MOST_PROCESSES).contains(&self.n) {
            return Err(InputError::new(format!("N must be a whole number from 1 to {MOST_PROCESSES}")));
        }
        self.setup(definition)?.compile(self.n)
    }

    pub fn machines(&self) -> Result<Vec<Machine>, InputError> {
        let load = |name: &String| match Kind::Machine.builtin(name) {
            Some(builtin) => Machine::from_file(&builtin.file()),
            None => Err(InputError::new(format!("`{name}` is not a built-in machine"))),
        };
        if self.machines.is_empty() {
            Err(InputError::new("choose a machine"))
        } else {
            self.machines.iter().map(load).collect()
        }
    }

    pub fn query(&self) -> Result<Query, InputError> {
        let is_wanted = |topic| match topic {
            Topic::Stalls(_) => self.stalls,
            _ => matches!(topic, Topic::Property(_) | Topic::WorstCase(_)),
        };
        Ok(Query {
            max_memory: Some(SEARCH_MEMORY.min(default_max_memory())),
            ..Query::selecting(self.machines()?, &is_wanted)
        })
    }
}
