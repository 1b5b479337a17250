//! Answers one question of the page, by calling what the commands call. This runs in a worker process.

use super::question::{Envelope, Question, Subject};
use super::sources::Sources;
use super::workers::SEARCH_MEMORY;
use crate::claims::{CostSubject, ProvedBounds};
use crate::crosscheck::{Deadline, EveryNQuery, SearchWithFallback, default_max_memory};
use crate::history::{Witness, move_as_json};
use crate::input::{InputError, Kind, short_digest};
use crate::lang::{Definition, highlight};
use crate::machine::Machine;
use crate::program::{MoveKind, Program, Setup};
use crate::report::{AnswerSheet, EveryNReport, HistoryData, Plot, Verdicts, history_heading, offer_phrase, to_svg};
use crate::results::{ConfiguredLock, Inventory, SchedulerChoice};
use crate::sim::{Played, PlayedProcess};
use crate::spec::{Consistency, DisruptionOptions};
use crate::sweep::{LoadedMachine, PlotSpec, RunOptions, run_all};
use crate::verify::{Query, Topic, Unwatched};
use crate::vocabulary::{CostMetric, Move, ProcessId};
use serde_json::{Value, json};
use std::sync::Arc;

/// The most processes. A search reaches far fewer, and the viewer has a lane for each.
const MOST_PROCESSES: u32 = 32;
const PLOTTED_SIZES: [u32; 8] = [1, 2, 3, 4, 8, 16, 32, 64];

/// Returns the answer to `request`, as JSON. `lock` is the LOCK of the command line.
pub fn answer(request: &str, lock: Option<&str>) -> String {
    let answer = || {
        let malformed = |cause| InputError::new(format!("the request is malformed: {cause}"));
        let Envelope { question, .. } = serde_json::from_str(request).map_err(malformed)?;
        answer_question(question, &serde_json::from_str(request).map_err(malformed)?, lock)
    };
    answer().unwrap_or_else(|error| json!({ "error": error_json(&error) })).to_string()
}

fn answer_question(question: Question, subject: &Subject, lock: Option<&str>) -> Result<Value, InputError> {
    // The text in the page can still be analysed while its file is missing.
    let definition = || Sources::read(lock).unwrap_or_default().load(&subject.file_name, &subject.text).map(Arc::new);
    let program = || subject.compile(definition()?);
    match question {
        Question::Nothing => Ok(json!({})),
        Question::File => Sources::read(lock).map(|sources| file_json(&sources)),
        Question::Check => Ok(check(subject, definition())),
        Question::Verify => verify(subject, &program()?),
        Question::EveryN => every_n(subject, &subject.setup(definition()?)?),
        Question::Plot => plot(subject, &subject.setup(definition()?)?),
        Question::Play => play(subject, &program()?),
    }
}

impl Subject {
    fn setup(&self, definition: Arc<Definition>) -> Result<Setup, InputError> {
        // The page keeps the value of a param while the text is edited, and so may send one that the lock no longer has.
        let mut params = self.params.clone();
        params.retain(|name, _| definition.params().any(|param| param == name));
        let disruptions = DisruptionOptions { aborts: None, crashes: self.crashes }.check()?;
        let setup =
            Setup::new(definition, params).with_model(Consistency::with_usual_buffer(self.memory), disruptions)?;
        if self.stalls {
            setup.check_stalls_are_modelled()?;
        }
        Ok(setup)
    }

    fn compile(&self, definition: Arc<Definition>) -> Result<Program, InputError> {
        if self.n > MOST_PROCESSES {
            return Err(InputError::new(format!("the workbench takes N up to {MOST_PROCESSES}")));
        }
        self.setup(definition)?.compile(self.n)
    }

    fn machines(&self) -> Result<Vec<Machine>, InputError> {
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

    fn query(&self) -> Result<Query, InputError> {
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

fn error_json(error: &InputError) -> Value {
    let place = error
        .position()
        .map(|(file, line, columns)| json!({ "file": file, "line": line, "columns": [columns.start, columns.end] }));
    json!({ "message": error.message(), "hint": error.advice(), "place": place })
}

fn file_json(sources: &Sources) -> Value {
    let lock = sources.lock.as_ref();
    json!({
        "file_name": lock.map(|lock| lock.base_name()),
        "text": lock.map(|lock| &lock.text),
        "digest": lock.map(|lock| short_digest(&lock.text)),
        "digest_of_parts": short_digest(&sources.text_of_parts()),
    })
}

fn check(subject: &Subject, definition: Result<Arc<Definition>, InputError>) -> Value {
    let pieces = |line| {
        Value::from_iter(highlight(line).iter().map(|piece| json!([piece.text, piece.class.map(|it| it.name())])))
    };
    let mut json = json!({ "colours": Value::from_iter(subject.text.split('\n').map(pieces)) });
    if let Ok(definition) = &definition {
        json["params"] =
            Value::from_iter(definition.params_with_defaults().map(|(name, default)| json!([name, default])));
        json["warnings"] = json!(definition.warnings());
        json["small_size"] = json!(definition.small_size());
    }
    if let Err(error) = definition.and_then(|definition| subject.compile(definition)).and_then(|_| subject.machines()) {
        json["error"] = error_json(&error);
    }
    json
}

fn verify(subject: &Subject, program: &Program) -> Result<Value, InputError> {
    let (query, max_time) = (&subject.query()?, Some(Question::Verify.time_limit()));
    let search = SearchWithFallback { program, query, max_time, watcher: &Unwatched, on_bounded_result: &|_| {} }.run();
    sheet_json(Verdicts { program, search: &search }.answer_sheet(), search.result.limit.is_some())
}

fn every_n(subject: &Subject, setup: &Setup) -> Result<Value, InputError> {
    let (query, max_time) = (&subject.query()?, Some(Question::EveryN.time_limit()));
    let found =
        EveryNQuery { setup, query, max_time, wants_certificate: false, watcher: &Unwatched, on_stage: &|_| {} }
            .run()?;
    sheet_json(EveryNReport(&found).answer_sheet(), found.stopped.is_some())
}

fn sheet_json(AnswerSheet { heading, mut notes, rows }: AnswerSheet, reached_limit: bool) -> Result<Value, InputError> {
    if reached_limit {
        notes.push(
            "The workbench has fixed limits. To go further, download the lock and run `rmrsim verify`.".to_owned(),
        );
    }
    let mut rows_json = Vec::new();
    for row in &rows {
        let mut json = json!(row);
        if let Some(witness) = row.witness {
            json["history"] = history_json(witness, &HistoryData::new(&witness.lock, witness)?);
        }
        rows_json.push(json);
    }
    Ok(json!({ "heading": heading, "notes": notes, "rows": rows_json }))
}

/// Describes a history for the viewer, with the text of its witness file.
fn history_json(witness: &Witness, for_viewer: &HistoryData) -> Value {
    json!({ "viewer": for_viewer, "witness": witness.to_json() })
}

/// Plots the most RMRs that the adversary finds at each N that there is time for, with the bounds that can be proved.
fn plot(subject: &Subject, setup: &Setup) -> Result<Value, InputError> {
    let time_limit = Question::Plot.time_limit();
    let (for_runs, for_proofs) = (Deadline::after(Some(time_limit / 2)), Deadline::after(Some(time_limit)));
    let (label, machines) = (setup.definition.name().to_owned(), subject.machines()?);
    let lock =
        Arc::new(ConfiguredLock::new(label.clone(), Setup::new(setup.definition.clone(), setup.settings.clone())));
    let loaded = Vec::from_iter(
        machines.iter().map(|it| Arc::new(LoadedMachine { machine: it.clone(), source: it.name.clone() })),
    );
    let disruptions = DisruptionOptions { aborts: None, crashes: subject.crashes };
    let options = RunOptions {
        schedulers: vec![SchedulerChoice::Adversary],
        memories: vec![subject.memory],
        disruptions,
        ..RunOptions::default()
    };

    let (mut rows, mut notes) = (Vec::new(), Vec::new());
    for n in PLOTTED_SIZES.into_iter().filter(|&n| setup.compile(n).is_ok()) {
        let runs = options.runs(&lock, &loaded, &[n])?;
        let Some(results) = run_all(&runs, for_runs, |_| Ok(()))?.into_iter().collect::<Option<Vec<_>>>() else {
            notes.push(format!("There was no time for N = {n} and above. `rmrsim run` has no such limit."));
            break;
        };
        rows.extend(results.into_iter().map(|result| result.row));
    }
    notes.extend(rows.iter().find(|row| row.end.status.shows_broken_lock()).map(|row| row.describe_failure()));

    let (inventory, observed) = (Inventory { locks: vec![lock.stored()], machines }, rows.clone());
    let bounds = for_proofs.within(move || {
        let subjects = inventory.machines.iter().map(|it| CostSubject {
            lock: &label,
            machine: &it.name,
            metric: CostMetric::Rmrs,
        });
        ProvedBounds::attempt(&Vec::from_iter(subjects), &inventory, &observed)
    });
    let bounds = bounds.unwrap_or_default();
    notes.extend(bounds.disputes.iter().cloned());
    let plot = Plot::new(&PlotSpec::defaults()[0], &rows, &[], &bounds);
    Ok(json!({ "svg": to_svg(&plot.scene)?, "title": plot.figure.title, "notes": notes }))
}

fn play(subject: &Subject, program: &Program) -> Result<Value, InputError> {
    let machine = &subject.machines()?[0];
    let played = Played::schedule(program, machine, &subject.schedule);
    let heading = history_heading(program, machine, &machine.rules().describe());
    let for_viewer = HistoryData::of_every_process(program, machine, &played.replay, heading);
    let processes = played.processes.iter().zip(0..).map(|(it, p)| process_json(subject, program, ProcessId(p), it));
    Ok(json!({
        "history": history_json(&Witness::new(program, machine, played.evidence.clone()), &for_viewer),
        "played": played.replay.moves.len(),
        "refusal": played.refusal,
        "violation": played.violation(),
        "processes": Value::from_iter(processes),
        "total": played.total_rmrs(),
    }))
}

fn process_json(subject: &Subject, program: &Program, process: ProcessId, state: &PlayedProcess) -> Value {
    let line = Some(program.source_line(state.pending.pc))
        .filter(|_| state.pending.section.takes_steps() && !state.pending.begins_passage());
    let offers =
        state.offers.iter().filter(|(_, kind)| subject.stalls || *kind != MoveKind::Issue).map(|&(action, kind)| {
            let written: Value = serde_json::from_str(&move_as_json(Move { process, action })).expect("a move is JSON");
            json!({ "move": written, "label": offer_phrase(program, state, kind) })
        });
    json!({
        "name": process.to_string(),
        "section": state.pending.section.name(),
        "own_line": line.and_then(|line| line.in_own_file()),
        "source": line.map(|line| program.definition.line_text(line)),
        "latest_rmrs": state.latest_rmrs,
        "rmrs": state.rmrs,
        "stalls": state.stalls,
        "offers": Value::from_iter(offers),
    })
}
