//! The tables of `rmrsim list`, which describe the built-in locks, machines, schedulers and scenarios.

use super::table::{Column, Table};
use crate::claims::{list_primitives, primitives_of};
use crate::input::{Builtin, InputError, Kind, Named};
use crate::lang::{Definition, Settings};
use crate::program::{Program, Setup};
use crate::results::SchedulerChoice;
use std::sync::Arc;
use strum::{IntoStaticStr, VariantArray};

/// The names of the subfolders of `locks/`. The correct locks are in `locks/` itself.
pub const CORRECT: &str = "";
pub const BROKEN: &str = "broken";
const PARTS: &str = "parts";

/// The category under which a lock is listed. It is inferred from the features that the lock's source uses.
#[derive(Clone, Copy, PartialEq, IntoStaticStr, VariantArray)]
pub enum LockKind {
    #[strum(to_string = "Locks (a reconstruction's figures are not its authors' own)")]
    Plain,
    #[strum(to_string = "Abortable locks and try-locks")]
    Abortable,
    #[strum(to_string = "Recoverable locks")]
    Recoverable,
    #[strum(to_string = "Reader-writer and group locks")]
    WithModes,
}

/// A built-in lock, compiled for the smallest N of at least 2 that it allows.
pub struct BuiltinLock {
    pub builtin: Builtin,
    pub program: Program,
}

impl BuiltinLock {
    pub fn all_in(subfolder: &str) -> Result<Vec<BuiltinLock>, InputError> {
        files_in(subfolder).into_iter().map(BuiltinLock::compile).collect()
    }

    fn compile(builtin: Builtin) -> Result<BuiltinLock, InputError> {
        let definition = Arc::new(Definition::from_file(builtin.file())?);
        let program = Setup::new(definition.clone(), Settings::new()).compile(definition.small_size())?;
        Ok(BuiltinLock { builtin, program })
    }

    /// Returns the cells that begin the lock's row in any table: its name, its provenance and its primitives.
    pub fn first_cells(&self) -> Vec<String> {
        let sourcing = self.program.definition.provenance().map_or("", |provenance| provenance.sourcing.name());
        vec![self.builtin.name.to_owned(), sourcing.to_owned(), list_primitives(&primitives_of(&self.program))]
    }

    pub fn claims(&self) -> String {
        self.program.definition.claim_names().join(", ")
    }

    pub fn kind(&self) -> LockKind {
        let definition = &self.program.definition;
        if definition.has_modes() {
            LockKind::WithModes
        } else if definition.is_recoverable() {
            LockKind::Recoverable
        } else if definition.is_abortable() || definition.can_abort() {
            LockKind::Abortable
        } else {
            LockKind::Plain
        }
    }
}

fn files_in(subfolder: &str) -> Vec<Builtin> {
    Kind::Lock.builtins().into_iter().filter(|builtin| builtin.group == subfolder).collect()
}

pub fn catalogue() -> Result<Vec<Table>, InputError> {
    let (correct, broken) = (BuiltinLock::all_in(CORRECT)?, BuiltinLock::all_in(BROKEN)?);
    let mut tables =
        Vec::from_iter(LockKind::VARIANTS.iter().map(|kind| locks_table(kind.into(), &correct, Some(*kind))));
    tables.extend([
        locks_table("Wrong locks, for teaching: each breaks one of its claims", &broken, None),
        files_table("Parts that locks share", &files_in(PARTS)),
        files_table("Machines", &Kind::Machine.builtins()),
        schedulers_table(),
        files_table("Scenarios", &Kind::Scenario.builtins()),
    ]);
    Ok(tables)
}

/// Lists the `locks` of one kind, or all of them if `kind` is `None`.
fn locks_table(title: &str, locks: &[BuiltinLock], kind: Option<LockKind>) -> Table {
    let listed = locks.iter().filter(|lock| kind.is_none_or(|kind| lock.kind() == kind));
    let rows = listed.map(|lock| [lock.first_cells(), vec![lock.claims()]].concat());
    text_table(title, &["name", "provenance", "primitives", "claims"], rows.collect())
}

fn files_table(title: &str, builtins: &[Builtin]) -> Table {
    let rows = builtins.iter().map(|builtin| vec![builtin.name.to_owned(), builtin.file().summary()]);
    text_table(title, &["name", "what it is"], rows.collect())
}

fn schedulers_table() -> Table {
    let rows = SchedulerChoice::ALL.iter().map(|choice| vec![choice.name().to_owned(), choice.summary().to_owned()]);
    text_table("Schedulers", &["name", "what it is"], rows.collect())
}

pub fn text_table(title: &str, headings: &[&str], rows: Vec<Vec<String>>) -> Table {
    let columns = headings.iter().map(|heading| Column::text(heading)).collect();
    Table { title: title.to_owned(), columns, rows, notes: Vec::new() }
}
