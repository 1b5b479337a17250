//! Writes each cost that an exhaustive search found, with the source lines that pay it, as text and as JSON.

use super::bill::{BilledLine, bill};
use super::table::{Column, Table};
use super::text::printable;
use super::verdicts::Verdicts;
use crate::machine::{FailedCas, Machine, Model, NumaNodes};
use crate::results::to_four_decimals;
use crate::verify::{Answer, Topic};
use crate::vocabulary::{counted, distinct};
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;

impl Verdicts<'_> {
    /// Writes a paragraph for each cost that was asked for. The count of fences comes last.
    pub(super) fn costs(&self) -> String {
        let (mut paragraphs, mut fences) = (Vec::new(), None);
        for (&topic, answer) in &self.search.result.answers {
            match topic {
                Topic::Property(_) | Topic::LockoutIn(_) | Topic::Fault => {}
                Topic::WorstCase(_) => paragraphs.push(self.worst_case(topic, answer)),
                // One table holds the costs of all modes on all machines.
                Topic::WorstCaseIn(mode, 0) if mode.index() == 0 => paragraphs.push(self.table_by_mode().to_terminal()),
                Topic::WorstCaseIn(..) => {}
                Topic::Fences if *answer == Answer::NotApplicable => {}
                Topic::Fences => fences = Some(format!("Worst-case fences per passage: {}\n", self.phrase(answer))),
                Topic::Amortized(_) => paragraphs.push(self.amortized(topic, answer)),
            }
        }
        paragraphs.into_iter().chain(fences).map(|paragraph| "\n".to_owned() + &paragraph).collect()
    }

    fn worst_case(&self, topic: Topic, answer: &Answer) -> String {
        let mut phrase = self.phrase(answer);
        if let Some(bounded) = self.bounded().filter(|_| *answer == Answer::Undecided)
            && let found @ Answer::Exactly(..) = bounded.search.result.answer(topic)
        {
            phrase += &format!(", but {}", bounded.phrase(found));
        }
        if *answer == Answer::Undecided && self.search.result.has_fault() {
            phrase += ", as the lock faults";
        }
        let heading = if matches!(answer, Answer::Unbounded(_)) { "RMRs a round" } else { "RMRs" };
        self.with_bill("Worst-case", topic, &phrase, heading)
    }

    fn table_by_mode(&self) -> Table {
        let (definition, machines) = (&self.program.definition, &self.search.query.machines);
        let row = |mode| {
            let cost_on = |position| self.phrase(self.search.result.answer(Topic::WorstCaseIn(mode, position)));
            [definition.mode_name(mode).to_owned()].into_iter().chain((0..machines.len()).map(cost_on)).collect()
        };
        Table {
            title: "Worst-case RMRs per passage, by mode".to_owned(),
            columns: [Column::text("mode")]
                .into_iter()
                .chain(machines.iter().map(|it| Column::text(&it.name)))
                .collect(),
            rows: definition.modes().map(row).collect(),
            notes: Vec::new(),
        }
    }

    fn amortized(&self, topic: Topic, answer: &Answer) -> String {
        let (mut phrase, mut heading) = (self.phrase(answer), "RMRs a round".to_owned());
        match answer {
            Answer::Ratio(..) => {
                let round = self.search.replayed(topic).map_or(&[][..], |it| &it.replay.steady_round);
                let passages = round.iter().filter(|made| made.begins_passage).count();
                heading = format!("RMRs in {}", counted(passages, "passage"));
            }
            Answer::NotApplicable => phrase += ", as no history goes on for ever",
            Answer::Undecided if self.search.result.passages.is_some() => phrase += ", as passages are bounded",
            _ => {}
        }
        self.with_bill("Amortized", topic, &phrase, &heading)
    }

    /// States a cost in `phrase`, above a table of the lines that pay it. `heading` names the column of RMRs.
    fn with_bill(&self, kind: &str, topic: Topic, phrase: &str, heading: &str) -> String {
        let machine = self.search.query.machine_for(topic);
        let title = format!("{kind} RMRs per passage on {}: {phrase} ({})", machine.name, machine.rules().describe());
        let paid = self.bill(topic).unwrap_or_default();
        if paid.is_empty() {
            return printable(&title) + "\n";
        }
        let columns = vec![Column::number(heading), Column::text("line"), Column::text(""), Column::text("why")];
        let rows = paid.into_iter().map(|billed| self.bill_row(billed)).collect();
        Table { title, columns, rows, notes: Vec::new() }.to_terminal()
    }

    /// Lists the lines that pay the cost in `topic`. Returns `None` if that cost is undecided.
    fn bill(&self, topic: Topic) -> Option<Vec<BilledLine>> {
        let replayed = self.search.replayed(topic)?;
        Some(bill(self.program, &replayed.replay, replayed.witness.evidence.shows))
    }

    fn bill_row(&self, billed: BilledLine) -> Vec<String> {
        let definition = &self.program.definition;
        vec![
            billed.reasons.len().to_string(),
            definition.line_label(billed.line),
            definition.line_text(billed.line).to_owned(),
            distinct(billed.reasons).join("; "),
        ]
    }
}

/// A map whose keys are the names of machines.
pub(super) type ByMachine<'a, T> = IndexMap<&'a str, T>;

/// The costs of a search, in the three groups that go to different places in its JSON.
#[derive(Default)]
pub(super) struct CostsJson<'a> {
    pub worst_rmrs: WorstRmrsJson<'a>,
    pub worst_fences: Option<Value>,
    pub optional: OptionalCostsJson<'a>,
}

#[derive(Default, Serialize)]
pub(super) struct WorstRmrsJson<'a> {
    pub worst_rmr: ByMachine<'a, Value>,
    worst_rmr_lines: ByMachine<'a, Option<Vec<BilledLineJson>>>,
    machines: ByMachine<'a, RulesJson>,
}

/// The last keys of the JSON, each of which is left out if it is empty. The key of a new kind of cost goes here.
#[derive(Default, Serialize)]
pub(super) struct OptionalCostsJson<'a> {
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    worst_rmr_by_mode: IndexMap<&'a str, ByMachine<'a, Value>>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    amortized_rmr: ByMachine<'a, Value>,
}

#[derive(Serialize)]
struct BilledLineJson {
    file: String,
    line: u32,
    rmrs: usize,
}

#[derive(Serialize)]
pub(super) struct RulesJson {
    model: Model,
    failed_cas: FailedCas,
    #[serde(skip_serializing_if = "NumaNodes::are_private")]
    nodes: NumaNodes,
}

impl RulesJson {
    pub(super) fn of(machine: &Machine) -> RulesJson {
        let rules = machine.rules();
        RulesJson { model: rules.model, failed_cas: rules.failed_cas, nodes: rules.nodes }
    }
}

impl<'a> Verdicts<'a> {
    pub(super) fn costs_json(&self) -> CostsJson<'a> {
        let mut json = CostsJson::default();
        for (&topic, answer) in &self.search.result.answers {
            let machine = self.search.query.machine_for(topic);
            let (name, cost) = (machine.name(), cost_json(answer));
            if topic.machine().is_some() {
                json.worst_rmrs.machines.insert(name, RulesJson::of(machine));
            }
            match topic {
                Topic::Property(_) | Topic::LockoutIn(_) | Topic::Fault => {}
                Topic::WorstCase(_) => {
                    json.worst_rmrs.worst_rmr.insert(name, cost);
                    json.worst_rmrs.worst_rmr_lines.insert(name, self.bill(topic).map(|paid| self.bill_json(&paid)));
                }
                Topic::WorstCaseIn(mode, _) => {
                    let mode = self.program.definition.mode_name(mode);
                    json.optional.worst_rmr_by_mode.entry(mode).or_default().insert(name, cost);
                }
                Topic::Fences => json.worst_fences = Some(cost),
                Topic::Amortized(_) => _ = json.optional.amortized_rmr.insert(name, cost),
            }
        }
        json
    }

    fn bill_json(&self, paid: &[BilledLine]) -> Vec<BilledLineJson> {
        let files = self.program.definition.files();
        let entry = |billed: &BilledLine| BilledLineJson {
            file: files[billed.line.file].base_name().to_owned(),
            line: billed.line.number,
            rmrs: billed.reasons.len(),
        };
        paid.iter().map(entry).collect()
    }
}

/// Writes a finite cost as a number, and any other answer as its name.
fn cost_json(answer: &Answer) -> Value {
    match answer {
        Answer::Exactly(most, _) => Value::from(*most),
        Answer::Ratio(ratio, _) => Value::from(to_four_decimals(ratio.as_f64())),
        _ => Value::from(answer.name()),
    }
}
