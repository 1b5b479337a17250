//! Presents results as tables, traces, plots and pages. This module returns text or bytes, and never prints.

mod answer_sheet;
mod builtin_lists;
mod every_n;
mod fences;
mod html;
mod latex;
mod locks_page;
mod moves;
mod perfetto;
mod played;
mod plot;
mod proofs;
mod proofs_json;
mod row_labels;
mod shell_commands;
mod sweep;
mod sweep_files;
mod table;
mod terminal;
mod text;
mod trace;
mod verdict_costs;
mod verdict_notes;
mod verdict_stalls;
mod verdicts;
mod verdicts_json;

pub use answer_sheet::AnswerSheet;
pub use builtin_lists::{BROKEN, BuiltinLock, CORRECT, catalogue};
pub use every_n::EveryNReport;
pub use fences::FencesText;
pub use html::{HistoryData, histories_page};
pub use latex::{latex_paragraph, latex_text};
pub use locks_page::{LockFigures, PROVED_PROPERTIES, locks_page};
pub use moves::machine_phrase;
pub use perfetto::write_trace_events;
pub use played::{costs_of_processes, history_heading, offer_phrase};
pub use plot::{Plot, to_svg};
pub use proofs::ProofReport;
pub use shell_commands::RunCommand;
pub use sweep::SweepReport;
pub use sweep::failures::failures;
pub use sweep_files::{OutputFile, SweepFiles};
pub use table::{Table, join_tables};
pub use terminal::wrap_to_width;
pub use text::{bound_phrase, limit_note, memory_size, printable, reconstruction_caveat, settings_phrase};
pub use trace::{replayed_history, trace};
pub use verdicts::Verdicts;

#[cfg(test)]
mod tests;
