//! The report of a finished sweep. This file chooses which tables are printed and which are saved.

pub mod claim_tables;
mod correctness_column;
pub mod failures;
pub mod run_tables;

use crate::claims::{Assessment, ProvedBounds};
use crate::report::row_labels::memory_model_note;
use crate::report::table::Table;
use crate::results::{Row, RunResult};
use crate::sweep::Manifest;
use crate::vocabulary::CostMetric;
use claim_tables::{
    answers_table, claims_table, has_claims_about, has_claims_about_properties, properties_table, stalls_table,
    unmet_claims_tables,
};
use run_tables::{detailed_table, overview_tables, table_by_mode};

/// A table with more lines than this is summarised on the terminal, provided that its rows are saved to a file.
const MOST_LINES: usize = 24;

/// Everything that a sweep found: the result of each run, the verdict on each claim, and the proved bounds.
pub struct SweepReport<'a> {
    pub manifest: &'a Manifest,
    pub results: &'a [RunResult],
    /// The row of each of `results`, in the same order.
    pub rows: &'a [Row],
    pub assessments: &'a [Assessment],
    pub bounds: &'a ProvedBounds,
}

impl SweepReport<'_> {
    fn memory_model_note(&self) -> String {
        memory_model_note(&Vec::from_iter(self.rows))
    }

    /// Returns the table of claims, or nothing if the scenario has no claims. A summary by lock follows it if the
    /// claims are about primitives, or about both correctness and RMRs, and another if any is about stalls.
    pub fn claim_tables(&self) -> Vec<Table> {
        if self.assessments.is_empty() {
            return Vec::new();
        }
        let mut tables = vec![claims_table(self.assessments)];
        let has_both =
            has_claims_about_properties(self.assessments) && has_claims_about(CostMetric::Rmrs, self.assessments);
        let answers = || has_both.then(|| answers_table(self.assessments, self.rows, self.bounds));
        tables.extend(properties_table(self.assessments, self.rows).or_else(answers));
        tables.extend(stalls_table(self.assessments, self.rows, self.bounds));
        for table in &mut tables {
            table.notes.push(self.memory_model_note());
        }
        tables
    }

    /// Returns the tables to print. If the rows are saved to a file, an overview replaces a long table.
    pub fn printed_tables(&self, rows_are_saved: bool) -> Vec<Table> {
        let detailed = detailed_table(self.rows);
        let is_too_long = rows_are_saved && detailed.rows.len() > MOST_LINES;
        let mut tables = if is_too_long { overview_tables(self.rows) } else { vec![detailed] };
        let by_mode = table_by_mode(self.rows).filter(|table| !rows_are_saved || table.rows.len() <= 2 * MOST_LINES);
        tables.extend(by_mode);
        tables.extend(self.printed_claim_tables(rows_are_saved));
        tables
    }

    /// Returns the tables of claims to print. If there are many claims and they are saved, the tables hold only the
    /// claims that are not met, and a summary line for each lock.
    pub fn printed_claim_tables(&self, rows_are_saved: bool) -> Vec<Table> {
        if !rows_are_saved || self.assessments.len() <= MOST_LINES {
            return self.claim_tables();
        }
        let all = claims_table(self.assessments);
        let summary = properties_table(self.assessments, self.rows)
            .unwrap_or_else(|| answers_table(self.assessments, self.rows, self.bounds));
        let pointer =
            format!("{} The report and tables.md give the evidence for each claim.", self.memory_model_note());
        let summary = Table { title: all.title, notes: [all.notes, summary.notes, vec![pointer]].concat(), ..summary };
        let mut tables = unmet_claims_tables(self.assessments);
        tables.extend(stalls_table(self.assessments, self.rows, self.bounds));
        tables.push(summary);
        tables
    }

    /// Returns the tables for `tables.md` and `tables.tex`, none of which is shortened.
    pub fn saved_tables(&self) -> Vec<Table> {
        let mut tables = overview_tables(self.rows);
        tables.extend(self.claim_tables());
        tables.push(detailed_table(self.rows));
        tables.extend(table_by_mode(self.rows));
        tables
    }
}
