//! Answers one question of the page, by calling what the commands call. This runs in a worker process.

mod play;
mod plot;

use super::question::{Envelope, Question, Subject};
use super::sources::Sources;
use crate::crosscheck::{EveryNQuery, SearchWithFallback};
use crate::history::Witness;
use crate::input::{InputError, short_digest};
use crate::lang::{Definition, highlight};
use crate::program::{Program, Setup};
use crate::report::{AnswerSheet, EveryNReport, HistoryData, Verdicts};
use crate::verify::Unwatched;
use play::play;
use plot::plot;
use serde_json::{Value, json};
use std::sync::Arc;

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
        json["name"] = json!(definition.name());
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
