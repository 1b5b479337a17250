//! The witness file: a history with everything needed to run it again. `docs/formats.md` describes it.

use super::written_move::WrittenMove;
use super::{Evidence, History, Shows};
use crate::input::{InputError, TextFile};
use crate::lang::{Definition, Settings, StoredSource};
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::spec::{Consistency, DisruptionOptions, Disruptions, MemoryModel};
use crate::vocabulary::{Action, Move, grouped};
use serde::{Deserialize, Serialize};
use std::path::Path;
use std::sync::Arc;

const FORMAT: &str = "rmrsim-witness";
/// A witness is written in the earliest version that has its settings, its claim, and all of its kinds of move.
const LATEST_VERSION: u32 = 2;
const MAX_BYTES: u64 = 64 << 20;

/// A saved history, with the lock's source and the machine, so that it can be replayed anywhere.
#[derive(Clone, Debug, PartialEq)]
pub struct Witness {
    pub(crate) lock: String,
    pub(crate) n: u32,
    pub(crate) settings: Settings,
    pub(crate) consistency: Consistency,
    /// Each is `None` unless it bears on this lock.
    pub(crate) disruptions: DisruptionOptions,
    pub(crate) sources: Vec<StoredSource>,
    pub(crate) machine: Machine,
    pub(crate) evidence: Evidence,
}

#[derive(Deserialize)]
struct Header {
    format: Option<String>,
    version: Option<u32>,
}

/// Written with its schedules as raw text, to keep them from taking a line for each move.
#[derive(Serialize, Deserialize)]
struct WitnessFile<Schedule> {
    format: String,
    version: u32,
    lock: String,
    n: u32,
    set: Settings,
    #[serde(skip_serializing_if = "Option::is_none")]
    memory: Option<MemoryModel>,
    #[serde(skip_serializing_if = "Option::is_none")]
    buffer: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    aborts: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    crashes: Option<u32>,
    shows: Shows,
    schedule: Schedule,
    #[serde(rename = "loop")]
    cycle: Schedule,
    machine: Machine,
    sources: Vec<StoredSource>,
}

impl Witness {
    pub(crate) fn new(program: &Program, machine: &Machine, evidence: Evidence) -> Witness {
        let crashes = match program.disruptions.crashes {
            Disruptions::ANY_NUMBER => {
                evidence.history.stem.iter().filter(|made| made.action == Action::Crash).count() as u32
            }
            most => most,
        };
        let disruptions = program.definition.disruptions_to_state(Disruptions { crashes, ..program.disruptions });
        Witness {
            disruptions,
            lock: program.definition.name().to_owned(),
            n: program.n(),
            settings: program.settings.clone(),
            consistency: program.consistency,
            sources: program.definition.stored_sources(),
            machine: machine.clone(),
            evidence,
        }
    }

    /// Reads a witness file.
    pub fn load(path: impl AsRef<Path>) -> Result<Witness, InputError> {
        Self::parse(&TextFile::read_up_to(path.as_ref(), MAX_BYTES)?)
    }

    pub(crate) fn parse(file: &TextFile) -> Result<Witness, InputError> {
        let refuse = |problem: String| InputError::new(format!("{}: {problem}", file.name));
        let where_from = "a witness is a JSON file that `rmrsim verify LOCK --out DIR` saves";
        let header: Header = file.parse_json().map_err(|error| error.hint(where_from))?;
        if header.format.as_deref() != Some(FORMAT) {
            return Err(refuse("this is not a witness".to_owned()).hint(where_from));
        }
        if let Some(version) = header.version.filter(|version| !(1..=LATEST_VERSION).contains(version)) {
            return Err(refuse(format!(
                "this witness has format version {version}, and this rmrsim reads versions 1 to {LATEST_VERSION}"
            )));
        }
        let written: WitnessFile<Vec<WrittenMove>> = file.parse_json()?;
        let WitnessFile {
            lock, n, set, memory, buffer, aborts, crashes, shows, schedule, cycle, machine, sources, ..
        } = written;
        let consistency =
            Consistency::new(memory.unwrap_or_default(), buffer).map_err(|error| refuse(error.message().to_owned()))?;
        if crashes.is_some_and(|crashes| crashes as usize > Evidence::MAX_MOVES) {
            return Err(refuse("it allows more crashes than a witness has room for".to_owned()));
        }
        let moves = |written: Vec<WrittenMove>| written.into_iter().map(|WrittenMove(made)| made).collect();
        let evidence = Evidence { shows, history: History { stem: moves(schedule), cycle: moves(cycle) } };
        if evidence.move_count() > Evidence::MAX_MOVES {
            return Err(refuse(format!(
                "the schedule is longer than the limit of {} moves",
                grouped(Evidence::MAX_MOVES as u64)
            )));
        }
        let History { stem, cycle } = &evidence.history;
        if let Some(stranger) =
            stem.iter().chain(cycle).map(|made| made.process).chain(shows.process()).find(|p| p.0 >= n)
        {
            return Err(refuse(format!("it names process {}, but N is {n}", stranger.0)));
        }
        Ok(Witness {
            lock,
            n,
            settings: set,
            consistency,
            disruptions: DisruptionOptions { aborts, crashes },
            sources,
            machine,
            evidence,
        })
    }

    /// The text of its file.
    pub fn to_json(&self) -> String {
        let History { stem, cycle } = &self.evidence.history;
        let of_moves = stem.iter().chain(cycle).map(|&made| WrittenMove(made).format_version());
        let is_beyond_version_1 = self.consistency.has_buffers()
            || !self.disruptions.says_nothing()
            || self.evidence.shows.is_amortized()
            || !self.machine.settings.are_in_version_1();
        let file = WitnessFile {
            format: FORMAT.to_owned(),
            version: if is_beyond_version_1 { 2 } else { of_moves.max().unwrap_or(1) },
            lock: self.lock.clone(),
            n: self.n,
            set: self.settings.clone(),
            memory: self.consistency.has_buffers().then_some(self.consistency.model()),
            buffer: self.consistency.buffer().map(u64::from),
            aborts: self.disruptions.aborts,
            crashes: self.disruptions.crashes,
            shows: self.evidence.shows,
            schedule: in_rows(stem),
            cycle: in_rows(cycle),
            machine: self.machine.clone(),
            sources: self.sources.clone(),
        };
        serde_json::to_string_pretty(&file).expect("a witness is plain data") + "\n"
    }

    pub(crate) fn program(&self) -> Result<Program, InputError> {
        let lock = Setup::new(Arc::new(Definition::from_stored(&self.sources)?), self.settings.clone());
        lock.with_model(self.consistency, self.disruptions)?.compile(self.n)
    }
}

fn in_rows(moves: &[Move]) -> Box<serde_json::value::RawValue> {
    let row = |moves: &[Move]| moves.iter().map(|&made| WrittenMove(made).to_string()).collect::<Vec<_>>().join(", ");
    let rows: Vec<_> = moves.chunks(32).map(row).collect();
    serde_json::value::RawValue::from_string(format!("[{}]", rows.join(",\n    "))).expect("this is a JSON list")
}
