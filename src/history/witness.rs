//! The witness file, which holds a history and all that is needed to replay it. `docs/reference/formats.md` describes
//! it.

use super::{Evidence, History, Shows};
use crate::input::{InputError, TextFile};
use crate::lang::{Definition, Settings, StoredSource};
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::spec::{Consistency, DisruptionOptions, Disruptions, MemoryModel};
use crate::vocabulary::{Action, Mode, Move, ProcessId, grouped};
use serde::de::{self, Deserializer, Unexpected, Visitor};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

const FORMAT: &str = "rmrsim-witness";
/// The newest version of the format. A witness is written in the earliest version that can express it.
const LATEST_VERSION: u32 = 3;
const MAX_BYTES: u64 = 64 << 20;

/// A saved history, with the lock's source and the machine, so that it can be replayed anywhere.
#[derive(Clone, Debug, PartialEq)]
pub struct Witness {
    pub(crate) lock: String,
    pub(crate) n: u32,
    pub(crate) settings: Settings,
    pub(crate) consistency: Consistency,
    /// The signals and crashes that are allowed. A field is `None` if it is irrelevant to this lock.
    pub(crate) disruptions: DisruptionOptions,
    pub(crate) sources: Vec<StoredSource>,
    pub(crate) machine: Machine,
    pub(crate) evidence: Evidence,
}

/// The fields that are read first, so that a file of another kind or version gets a clear error.
#[derive(Deserialize)]
struct Header {
    format: Option<String>,
    version: Option<u32>,
}

/// The fields of the JSON file. For writing, `Schedule` is raw JSON text, so that each move does not take a line.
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
        let written: WitnessFile<Vec<Move>> = file.parse_json()?;
        let WitnessFile { lock, n, set: settings, aborts, crashes, shows, schedule, cycle, machine, sources, .. } =
            written;
        let consistency = Consistency::new(written.memory.unwrap_or_default(), written.buffer)
            .map_err(|error| refuse(error.message().to_owned()))?;
        if crashes.is_some_and(|crashes| crashes as usize > Evidence::MAX_MOVES) {
            return Err(refuse("it allows more crashes than a witness has room for".to_owned()));
        }
        let evidence = Evidence { shows, history: History { stem: schedule, cycle } };
        if evidence.move_count() > Evidence::MAX_MOVES {
            let limit = grouped(Evidence::MAX_MOVES as u64);
            return Err(refuse(format!("the schedule is longer than the limit of {limit} moves")));
        }
        let movers = evidence.history.moves().map(|made| made.process);
        if let Some(unknown) = movers.chain(shows.process()).find(|p| p.0 >= n) {
            return Err(refuse(format!("it names process {}, but N is {n}", unknown.0)));
        }
        let disruptions = DisruptionOptions { aborts, crashes };
        Ok(Witness { lock, n, settings, consistency, disruptions, sources, machine, evidence })
    }

    /// Returns the text of the witness file.
    pub fn to_json(&self) -> String {
        let history = &self.evidence.history;
        let is_beyond_version_1 = self.consistency.has_buffers()
            || !self.disruptions.says_nothing()
            || self.evidence.shows.is_amortized()
            || !self.machine.settings.are_in_version_1()
            || history.moves().any(|made| made.action != Action::Proceed);
        let is_beyond_version_2 =
            self.evidence.shows.is_about_stalls() || history.moves().any(|made| made.action == Action::Issue);
        let file = WitnessFile {
            format: FORMAT.to_owned(),
            version: if is_beyond_version_2 {
                3
            } else if is_beyond_version_1 {
                2
            } else {
                1
            },
            lock: self.lock.clone(),
            n: self.n,
            set: self.settings.clone(),
            memory: self.consistency.has_buffers().then_some(self.consistency.model()),
            buffer: self.consistency.buffer().map(u64::from),
            aborts: self.disruptions.aborts,
            crashes: self.disruptions.crashes,
            shows: self.evidence.shows,
            schedule: in_rows(&history.stem),
            cycle: in_rows(&history.cycle),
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

/// Writes the moves as a JSON list with 32 on each line.
fn in_rows(moves: &[Move]) -> Box<serde_json::value::RawValue> {
    let row = |moves: &[Move]| moves.iter().map(|&made| move_as_json(made)).collect::<Vec<_>>().join(", ");
    let rows: Vec<_> = moves.chunks(32).map(row).collect();
    serde_json::value::RawValue::from_string(format!("[{}]", rows.join(",\n    "))).expect("this is a JSON list")
}

/// Writes a move for a witness file: `3` if process 3 proceeds, `"3 branch 2"` if it takes the second branch of an
/// `either`, `"3 flush 1"` if the oldest write in its buffer is flushed, and `"3 mode 1"` if it leaves the NCS in the
/// first mode. The other moves are `"3 signal"`, `"3 crash"` and `"3 issue"`.
pub fn move_as_json(Move { process, action }: Move) -> String {
    match action {
        Action::Proceed => process.0.to_string(),
        Action::Branch(branch) => format!("\"{} branch {}\"", process.0, u32::from(branch) + 1),
        Action::Flush(position) => format!("\"{} flush {}\"", process.0, u32::from(position) + 1),
        Action::Begin(mode) => format!("\"{} mode {}\"", process.0, mode.index() + 1),
        Action::Signal => format!("\"{} signal\"", process.0),
        Action::Crash => format!("\"{} crash\"", process.0),
        Action::Issue => format!("\"{} issue\"", process.0),
    }
}

/// Reads a move in the form that [`move_as_json`] writes.
impl<'de> Deserialize<'de> for Move {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(MoveVisitor)
    }
}

const FORMS_OF_A_MOVE: &str = "the number of a process, or a choice such as \"0 branch 1\", or \"0 flush 1\", \"0 mode 1\", \"0 signal\", \"0 crash\" or \"0 issue\"";

struct MoveVisitor;

impl Visitor<'_> for MoveVisitor {
    type Value = Move;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(FORMS_OF_A_MOVE)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Move, E> {
        let process = number.try_into().map_err(|_| E::invalid_value(Unexpected::Unsigned(number), &self))?;
        Ok(Move::proceeding(ProcessId(process)))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Move, E> {
        parse_named_move(text).ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }
}

/// Reads a list of moves that are separated by commas. It may have the brackets and quotation marks of a witness file.
pub fn parse_schedule(text: &str) -> Result<Vec<Move>, InputError> {
    let text = text.trim().trim_start_matches('[').trim_end_matches(']').trim().trim_end_matches(',');
    let parse = |(written, number): (&str, usize)| {
        let words = Vec::from_iter(written.trim().trim_matches('"').split_whitespace()).join(" ");
        let made = words.parse().ok().map(|p| Move::proceeding(ProcessId(p))).or_else(|| parse_named_move(&words));
        made.ok_or_else(|| {
            InputError::new(format!("move {number} of the schedule is `{words}`, which is not a move"))
                .hint(format!("write {FORMS_OF_A_MOVE}"))
        })
    };
    if text.is_empty() { Ok(Vec::new()) } else { text.split(',').zip(1..).map(parse).collect() }
}

fn parse_named_move(text: &str) -> Option<Move> {
    let (process, rest) = text.split_once(' ')?;
    let position = |number: &str| number.parse::<u8>().ok()?.checked_sub(1);
    let action = match rest.split(' ').collect::<Vec<_>>()[..] {
        ["branch", number] => Action::Branch(position(number)?),
        ["flush", number] => Action::Flush(position(number)?),
        ["mode", number] => Action::Begin(Mode(position(number)?)),
        ["signal"] => Action::Signal,
        ["crash"] => Action::Crash,
        ["issue"] => Action::Issue,
        _ => return None,
    };
    Some(Move { process: ProcessId(process.parse().ok()?), action })
}
