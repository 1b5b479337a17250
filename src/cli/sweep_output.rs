//! Checks a sweep's claims, saves its files and prints its tables. Both `run` and `plot` end with these steps.

use super::console;
use super::exit_status::Conclusion;
use super::output_files::OutputFolder;
use crate::claims::{Assessment, CostSubject, Expectation, ProvedBounds, assess};
use crate::crosscheck::Deadline;
use crate::input::InputError;
use crate::report::{SweepFiles, SweepReport, Table, failures, join_tables};
use crate::results::{Row, RunResult, SchedulerChoice, stale_witnesses, to_csv, to_json};
use crate::sweep::{Journal, Manifest, note_on_first_release};
use crate::vocabulary::{CostMetric, counted, distinct};

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum SweepFormat {
    #[default]
    Table,
    Csv,
    Json,
    Markdown,
    Latex,
}

pub struct Presentation<'a> {
    pub manifest: &'a Manifest,
    /// Whether to check the claims. They are not checked if some runs are missing, as they are in a shard.
    pub checks_claims: bool,
    pub folder: Option<&'a OutputFolder>,
    /// The sweep's journal, which is deleted once every file has been saved.
    pub journal: Option<Journal>,
    pub format: SweepFormat,
    /// If checking the claims and proving bounds is not finished by this time, the output leaves both out.
    pub deadline: Deadline,
}

impl Presentation<'_> {
    pub fn present(mut self, results: &[RunResult]) -> Result<Conclusion, InputError> {
        let manifest = self.manifest;
        let rows: Vec<_> = results.iter().map(|result| result.row.clone()).collect();
        if let Some(note) = note_on_first_release(&rows) {
            console::note(&note);
        }
        let expectations: &[_] = if self.checks_claims { &manifest.expectations } else { &[] };
        let judged = self.judge(expectations, &rows)?;
        let is_unjudged = judged.is_none() && !expectations.is_empty();
        if is_unjudged {
            console::note("stopped at the time limit after the last run, so the claims are not checked");
        } else if judged.is_none() && self.folder.is_some() {
            console::note("the time limit left no time for proofs, so the plots show no proved bounds");
        }
        let (assessments, bounds) = judged.unwrap_or_default();
        let report = SweepReport { manifest, results, rows: &rows, assessments: &assessments, bounds: &bounds };

        if let Some(folder) = self.folder {
            save(&report, folder)?;
        }
        if let Some(journal) = self.journal.take() {
            journal.finish(&rows);
        }
        self.print(&report)?;
        if let Some(folder) = self.folder {
            console::note(&format!("report.html, results.csv and the plots are in {}", folder.path.display()));
        }

        console::bugs(&bounds.disputes);

        let of_disputes = bounds.disputes.iter().map(|_| Conclusion::Undecided);
        let of_runs = rows.iter().map(|row| Conclusion::of_run(row.end.status));
        let of_claims = assessments.iter().map(|assessment| Conclusion::of_claim(assessment.judgement.verdict));
        let of_time_limit = if is_unjudged { Conclusion::Undecided } else { Conclusion::Holds };
        Ok(of_runs.chain(of_claims).chain(of_disputes).fold(of_time_limit, Conclusion::max))
    }

    /// Assesses each claim and proves bounds for the plots. Returns `None` if the deadline comes first.
    fn judge(
        &self,
        expectations: &[Expectation],
        rows: &[Row],
    ) -> Result<Option<(Vec<Assessment>, ProvedBounds)>, InputError> {
        let (expectations, rows, inventory) = (expectations.to_vec(), rows.to_vec(), self.manifest.inventory.clone());
        let has_plots = self.folder.is_some();
        let work = move || {
            // A proof is tried for each lock and machine that a claim or a plot is about.
            let plotted = rows.iter().filter(|_| has_plots).map(|row| CostSubject {
                lock: &row.run.lock,
                machine: &row.run.machine,
                metric: if row.run.scheduler == SchedulerChoice::StallAdversary {
                    CostMetric::Stalls
                } else {
                    CostMetric::Rmrs
                },
            });
            let subjects = distinct(expectations.iter().filter_map(Expectation::subject_of_proof).chain(plotted));
            let mut bounds = ProvedBounds::attempt(&subjects, &inventory, &rows);
            Ok((assess(&expectations, &inventory, &rows, &mut bounds)?, bounds))
        };
        self.deadline.within(work).transpose()
    }

    /// Prints the results. Standard output gets only text in the chosen format, and the rest goes to standard error.
    fn print(&self, report: &SweepReport) -> Result<(), InputError> {
        let failures = failures(report.results, self.folder.map(|folder| folder.path.as_path()))?;
        let tables = |form| join_tables(&report.printed_tables(self.folder.is_some()), form);
        let claims = || join_tables(&report.printed_claim_tables(self.folder.is_some()), Table::to_terminal);
        let (result, aside) = match self.format {
            SweepFormat::Table => (tables(Table::to_terminal) + &failures, String::new()),
            SweepFormat::Markdown => (tables(Table::to_markdown), failures),
            SweepFormat::Latex => (tables(Table::to_latex), failures),
            SweepFormat::Csv => (to_csv(report.rows), claims() + &failures),
            SweepFormat::Json => (to_json(report.rows), claims() + &failures),
        };
        console::print(&result)?;
        console::aside(&aside);
        Ok(())
    }
}

fn save(report: &SweepReport, folder: &OutputFolder) -> Result<(), InputError> {
    let SweepFiles { files, notes } = SweepFiles::of(report)?;
    folder.save(&files)?;
    console::notes(&notes);
    remove_stale_witnesses(folder, report.results);
    Ok(())
}

/// Deletes the witnesses of earlier sweeps. The new results are already saved, so a failure to delete is only a note.
fn remove_stale_witnesses(folder: &OutputFolder, results: &[RunResult]) {
    let mut removed = 0;
    for path in stale_witnesses(&folder.path, results) {
        match std::fs::remove_file(&path) {
            Ok(()) => removed += 1,
            Err(cause) => {
                console::note(&format!("{} is from an earlier sweep, but cannot be removed: {cause}", path.display()));
            }
        }
    }
    if removed > 0 {
        console::note(&format!("removed {} of an earlier sweep", counted(removed, "witness")));
    }
}
