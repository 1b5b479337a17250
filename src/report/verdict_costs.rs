//! Writes each cost that an exhaustive search found, with the source lines that pay it, as text and as JSON.

use super::table::{Column, Table};
use super::text::{line_json, printable};
use super::verdicts::Verdicts;
use crate::history::Shows;
use crate::lang::SourceLine;
use crate::machine::{FailedCas, Machine, Model, NumaNodes};
use crate::results::to_four_decimals;
use crate::sim::{TracedMove, buffered_passage_paying};
use crate::verify::{Answer, Topic};
use crate::vocabulary::{ProcessId, counted, distinct};
use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Value, json};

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
                Topic::Stalls(_) => paragraphs.push(self.stalls(topic, answer)),
                Topic::Amortized(_) => paragraphs.push(self.amortized(topic, answer)),
            }
        }
        paragraphs.into_iter().chain(fences).map(|paragraph| "\n".to_owned() + &paragraph).collect()
    }

    fn worst_case(&self, topic: Topic, answer: &Answer) -> String {
        let heading = if matches!(answer, Answer::Unbounded(_)) { "RMRs a round" } else { "RMRs" };
        self.cost_table("Worst-case", topic, &self.phrase_of_worst_case(topic, answer), heading)
    }

    /// States a worst case. If it is undecided, the phrase adds what a search with fewer passages found, or why.
    pub(super) fn phrase_of_worst_case(&self, topic: Topic, answer: &Answer) -> String {
        let mut phrase = self.phrase(answer);
        if let Some(bounded) = self.bounded().filter(|_| *answer == Answer::Undecided)
            && let found @ Answer::Exactly(..) = bounded.search.result.answer(topic)
        {
            phrase += &format!(", but {}", bounded.phrase(found));
        }
        if *answer == Answer::Undecided && self.search.result.has_fault() {
            phrase += ", as the lock faults";
        }
        phrase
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
        self.cost_table("Amortized", topic, &phrase, &heading)
    }

    /// States a cost in `phrase`, above a table of the lines that pay it. `heading` names the column of RMRs.
    fn cost_table(&self, kind: &str, topic: Topic, phrase: &str, heading: &str) -> String {
        let machine = self.search.query.machine_for(topic);
        let title = format!("{kind} RMRs per passage on {}: {phrase} ({})", machine.name, machine.rules().describe());
        let paid = self.rmrs_by_line(topic).unwrap_or_default();
        if paid.is_empty() {
            return printable(&title) + "\n";
        }
        let columns = vec![Column::number(heading), Column::text("line"), Column::text(""), Column::text("why")];
        let rows = paid.into_iter().map(|(line, reasons)| self.line_row(line, reasons)).collect();
        Table { title, columns, rows, notes: Vec::new() }.to_terminal()
    }

    /// Groups by source line the RMRs of the witness for `topic`: those of its passage or, if the history loops, of one
    /// round of its loop. Lines come in the order of their first RMR. Returns `None` if the cost is undecided.
    pub(super) fn rmrs_by_line(&self, topic: Topic) -> Option<ReasonsByLine> {
        let replayed = self.search.replayed(topic)?;
        let (replay, shows) = (&replayed.replay, replayed.witness.evidence.shows);
        let moves = match shows {
            Shows::Rmrs { process, count } if self.program.consistency.has_buffers() => {
                buffered_passage(&replay.moves, process, count)
            }
            Shows::Rmrs { process, .. } => Vec::from_iter(latest_passage(&replay.moves, process)),
            _ => Vec::from_iter(replay.steady_round.as_slice()),
        };
        let mut lines = ReasonsByLine::new();
        // If the witness is about one process, only that process's RMRs count.
        for traced in moves.iter().filter(|traced| shows.process().is_none_or(|payer| traced.process == payer)) {
            if let Some(step) = &traced.step
                && let Some(reason) = step.reason
            {
                lines.entry(self.program.source_line(traced.pc)).or_default().push(reason.to_string());
            }
        }
        Some(lines)
    }

    fn line_row(&self, line: SourceLine, reasons: Vec<String>) -> Vec<String> {
        let definition = &self.program.definition;
        let (count, text) = (reasons.len().to_string(), definition.line_text(line).to_owned());
        vec![count, definition.line_label(line), text, distinct(reasons).join("; ")]
    }

    /// Returns an object that has each kind of cost under its key in the JSON output.
    pub(super) fn costs_json(&self) -> Value {
        let mut json = json!({ "worst_rmr": {}, "worst_rmr_lines": {}, "machines": {} });
        for (&topic, answer) in &self.search.result.answers {
            let machine = self.search.query.machine_for(topic);
            let (name, cost) = (machine.name(), cost_json(answer));
            if topic.machine().is_some() {
                json["machines"][name] = json!(RulesJson::of(machine));
            }
            match topic {
                Topic::Property(_) | Topic::LockoutIn(_) | Topic::Fault => {}
                Topic::WorstCase(_) => {
                    json["worst_rmr"][name] = cost;
                    json["worst_rmr_lines"][name] = json!(self.lines_json(topic));
                }
                Topic::WorstCaseIn(mode, _) => {
                    json["worst_rmr_by_mode"][self.program.definition.mode_name(mode)][name] = cost;
                }
                Topic::Stalls(_) => {
                    json["worst_stalls"][name] = cost;
                    json["worst_stalls_lines"][name] = json!(self.stall_lines_json(topic));
                    json["machines"][name]["queue"] = json!(machine.settings.queue);
                    json["machines"][name]["snooping"] = json!(machine.settings.snooping);
                }
                Topic::Fences => json["worst_fences"] = cost,
                Topic::Amortized(_) => json["amortized_rmr"][name] = cost,
            }
        }
        json
    }

    fn lines_json(&self, topic: Topic) -> Option<Vec<Value>> {
        let mut entries = Vec::new();
        for (line, reasons) in self.rmrs_by_line(topic)? {
            let mut entry = line_json(&self.program.definition, line);
            entry["rmrs"] = json!(reasons.len());
            entries.push(entry);
        }
        Some(entries)
    }
}

/// The reason for each RMR that each source line pays in a history.
type ReasonsByLine = IndexMap<SourceLine, Vec<String>>;

/// Returns the moves of all processes since `process` last began a passage.
pub(super) fn latest_passage(moves: &[TracedMove], process: ProcessId) -> &[TracedMove] {
    let start = moves.iter().rposition(|traced| traced.process == process && traced.begins_passage);
    &moves[start.unwrap_or(0)..]
}

/// Selects the moves of the passage in which `process` pays `count` RMRs, including the later flushes of its writes.
fn buffered_passage(moves: &[TracedMove], process: ProcessId, count: u64) -> Vec<&TracedMove> {
    let wanted = buffered_passage_paying(moves, process, count);
    moves.iter().filter(|traced| traced.buffer.as_ref().map(|buffer| buffer.passage) == wanted).collect()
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

/// Writes a finite cost as a number, and any other answer as its name.
fn cost_json(answer: &Answer) -> Value {
    match answer {
        Answer::Exactly(most, _) => Value::from(*most),
        Answer::Ratio(ratio, _) => Value::from(to_four_decimals(ratio.as_f64())),
        _ => Value::from(answer.name()),
    }
}
