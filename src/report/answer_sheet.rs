//! Presents the answers of `verify` as rows that each lead to a history. The workbench shows all the rows, and the
//! terminal shows those of the properties.

use super::every_n::EveryNReport;
use super::proofs::ProofReport;
use super::table::{Column, Table};
use super::verdicts::Verdicts;
use crate::crosscheck::ProofStatus;
use crate::history::Witness;
use crate::verify::{Answer, Topic};
use serde::Serialize;

/// The answers of one search, or those for every N.
pub struct AnswerSheet<'a> {
    pub heading: String,
    pub notes: Vec<String>,
    pub rows: Vec<AnswerRow<'a>>,
}

#[derive(Serialize)]
pub struct AnswerRow<'a> {
    /// The name of a property, or of a cost and its machine.
    pub subject: String,
    /// Whether the lock claims the property. It is `None` for a cost.
    pub is_claimed: Option<bool>,
    pub answer: String,
    /// The name of the kind of answer, such as `holds`, `violated`, `undecided` or `unbounded`.
    pub kind: &'static str,
    pub remark: String,
    /// The RMRs that the history of a worst case pays at each line.
    pub by_line: Option<RmrsByLine>,
    #[serde(skip)]
    pub witness: Option<&'a Witness>,
}

#[derive(Serialize)]
pub struct RmrsByLine {
    machine: String,
    /// Whether the figures are those of one round of a loop, and not of a passage.
    is_loop: bool,
    lines: Vec<PaidLine>,
}

#[derive(Serialize)]
struct PaidLine {
    /// The number of the line if it is in the lock's own file, and not in a part or in GQME.
    own_line: Option<u32>,
    label: String,
    source: String,
    rmrs: usize,
}

pub(super) fn table_of_properties(rows: Vec<AnswerRow>) -> Table {
    let cells = |row: AnswerRow| {
        let claimed = if row.is_claimed == Some(true) { "yes" } else { "no" };
        vec![row.subject, claimed.to_owned(), row.answer, row.remark]
    };
    let columns = ["property", "claimed", "verdict", ""].map(Column::text).into();
    Table { columns, rows: rows.into_iter().map(cells).collect(), ..Table::default() }
}

impl<'a> AnswerRow<'a> {
    pub(super) fn of_fault(answer: String, remark: &str, witness: Option<&'a Witness>) -> AnswerRow<'a> {
        let (subject, remark) = ("no fault".to_owned(), remark.to_owned());
        AnswerRow { subject, is_claimed: Some(true), answer, kind: "violated", remark, by_line: None, witness }
    }
}

impl<'a> Verdicts<'a> {
    pub fn answer_sheet(&self) -> AnswerSheet<'a> {
        let costs = self.search.result.answers.iter().filter(|(_, answer)| **answer != Answer::NotApplicable);
        let mut rows = self.property_rows();
        rows.extend(costs.filter_map(|(&topic, answer)| self.cost_row(topic, answer)));
        let mut notes = self.caveats();
        notes.retain(|note| self.fault() != Some(note));
        AnswerSheet { heading: self.heading(), notes, rows }
    }

    fn cost_row(&self, topic: Topic, answer: &Answer) -> Option<AnswerRow<'a>> {
        let machine = self.search.query.machine_for(topic);
        let (name, rules) = (&machine.name, machine.rules().describe());
        let (subject, remark) = match topic {
            Topic::Property(_) | Topic::LockoutIn(_) | Topic::Fault | Topic::Amortized(_) => return None,
            Topic::WorstCase(_) => (format!("RMRs on {name}"), rules),
            Topic::WorstCaseIn(mode, _) => {
                (format!("RMRs on {name} in mode {}", self.program.definition.mode_name(mode)), rules)
            }
            Topic::Stalls(_) => (format!("stalls on {name}"), machine.settings.describe()),
            Topic::Fences => ("fences".to_owned(), String::new()),
        };
        Some(AnswerRow {
            subject,
            is_claimed: None,
            answer: self.phrase_of_worst_case(topic, answer),
            kind: if answer.count().is_some() { "finite" } else { answer.name() },
            remark,
            by_line: matches!(topic, Topic::WorstCase(_)).then(|| self.paid_lines(topic, answer)).flatten(),
            witness: self.search.replayed(topic).map(|replayed| &replayed.witness),
        })
    }

    fn paid_lines(&self, topic: Topic, answer: &Answer) -> Option<RmrsByLine> {
        let definition = &self.program.definition;
        let lines = self.rmrs_by_line(topic)?.into_iter().map(|(line, reasons)| PaidLine {
            own_line: line.in_own_file(),
            label: definition.line_label(line),
            source: definition.line_text(line).to_owned(),
            rmrs: reasons.len(),
        });
        let machine = self.search.query.machine_for(topic).name.clone();
        Some(RmrsByLine { machine, is_loop: matches!(answer, Answer::Unbounded(_)), lines: lines.collect() })
    }
}

impl<'a> EveryNReport<'a> {
    pub fn answer_sheet(&self) -> AnswerSheet<'a> {
        let mut rows = self.property_rows();
        for checked in &self.0.bounds {
            let report = ProofReport { checked, sizes: &[] };
            rows.extend(checked.proofs.iter().map(|proof| AnswerRow {
                subject: format!("{} on {}", checked.metric.noun(), proof.machine.name),
                is_claimed: None,
                answer: report.verdict(proof),
                kind: match proof.status() {
                    ProofStatus::Proved => "finite",
                    ProofStatus::Unbounded => "unbounded",
                    ProofStatus::Undecided => "undecided",
                },
                remark: report.settings_of(&proof.machine),
                by_line: None,
                witness: proof.best_history().map(|history| &history.witness),
            }));
        }
        AnswerSheet { heading: self.heading(), notes: [self.notes(), self.0.disputes()].concat(), rows }
    }
}
