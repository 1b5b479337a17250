//! Describes a schedule that a user has played: its heading, the cost of each process, and the moves that can follow.

use super::table::{Column, Table};
use super::text::settings_phrase;
use crate::machine::Machine;
use crate::program::{MoveKind, Program};
use crate::sim::{Played, PlayedProcess};
use crate::vocabulary::{ProcessId, Section};

/// Names the lock and the model of a history, as in `mcs at N = 2 on cc (model cc, ...), under sequential consistency`.
pub fn history_heading(program: &Program, machine: &Machine, rules: &str) -> String {
    format!(
        "{} at N = {}{} on {} ({rules}), under {}{}{}",
        program.definition.name(),
        program.n(),
        settings_phrase(&program.settings),
        machine.name,
        program.consistency,
        program.disruptions_phrase(),
        program.lines_phrase()
    )
}

/// Lists the RMRs of each process and their total. There is a column of stalls only if some access stalled.
pub fn costs_of_processes(played: &Played) -> Table {
    let stalls: u64 = played.processes.iter().map(|process| process.stalls).sum();
    let row = |name: String, rmrs: u64, own_stalls: u64| {
        [name, rmrs.to_string()].into_iter().chain((stalls > 0).then(|| own_stalls.to_string())).collect()
    };
    let rows = played.processes.iter().zip(0..).map(|(it, p)| row(ProcessId(p).to_string(), it.rmrs, it.stalls));
    let columns = [Column::text("process"), Column::number("RMRs")];
    Table {
        columns: columns.into_iter().chain((stalls > 0).then(|| Column::number("stalls"))).collect(),
        rows: rows.chain([row("total".to_owned(), played.total_rmrs(), stalls)]).collect(),
        ..Table::default()
    }
}

/// Says what a process would do by a move of `kind`, as in `take branch 2`.
pub fn offer_phrase(program: &Program, process: &PlayedProcess, kind: MoveKind) -> String {
    let cell = || program.cell_name(process.pending.cell);
    match kind {
        MoveKind::Step if process.is_queued => format!("be served at {}", cell()),
        MoveKind::Step | MoveKind::WriteToBuffer | MoveKind::ReadFromBuffer(_) => format!("step at {}", cell()),
        MoveKind::Issue => format!("join the queue of {}", cell()),
        MoveKind::Fence => "pass the fence".to_owned(),
        MoveKind::Leave if process.pending.section == Section::Cs => "leave the CS".to_owned(),
        MoveKind::Leave => "leave the NCS".to_owned(),
        MoveKind::Begin(mode) => format!("begin in mode {}", program.definition.mode_name(mode)),
        MoveKind::Restart => "start again".to_owned(),
        MoveKind::Branch(branch) => format!("take branch {}", branch + 1),
        MoveKind::Flush(0) => "flush the oldest write".to_owned(),
        MoveKind::Flush(position) => format!("flush write {}", position + 1),
        MoveKind::Signal => "signal it to abort".to_owned(),
        MoveKind::Crash => "crash".to_owned(),
    }
}
