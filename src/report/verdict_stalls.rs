//! Writes the worst-case stalls that an exhaustive search found, with the source lines that incur them.

use super::table::{Column, Table};
use super::text::{line_json, printable};
use super::verdict_costs::latest_passage;
use super::verdicts::Verdicts;
use crate::history::Shows;
use crate::lang::SourceLine;
use crate::verify::{Answer, Topic};
use indexmap::IndexMap;
use serde_json::{Value, json};

impl Verdicts<'_> {
    pub(super) fn stalls(&self, topic: Topic, answer: &Answer) -> String {
        let (machine, definition) = (self.search.query.machine_for(topic), &self.program.definition);
        let phrase = self.phrase_of_worst_case(topic, answer);
        let title =
            format!("Worst-case stalls per passage on {}: {phrase} ({})", machine.name, machine.settings.describe());
        let row = |(line, accesses): (SourceLine, Vec<u64>)| {
            let (stalls, text) = (accesses.iter().sum::<u64>(), definition.line_text(line).to_owned());
            let accesses =
                if accesses.len() == 1 { "1 access".to_owned() } else { format!("{} accesses", accesses.len()) };
            vec![stalls.to_string(), definition.line_label(line), text, accesses]
        };
        let rows = Vec::from_iter(self.stalls_by_line(topic).into_iter().flatten().map(row));
        if rows.is_empty() {
            return printable(&title) + "\n";
        }
        let heading = if matches!(answer, Answer::Unbounded(_)) { "stalls a round" } else { "stalls" };
        let columns = vec![Column::number(heading), Column::text("line"), Column::text(""), Column::text("in")];
        Table { title, columns, rows, notes: Vec::new() }.to_terminal()
    }

    pub(super) fn stall_lines_json(&self, topic: Topic) -> Option<Vec<Value>> {
        let entry = |(line, accesses): (SourceLine, Vec<u64>)| {
            let mut entry = line_json(&self.program.definition, line);
            entry["stalls"] = json!(accesses.iter().sum::<u64>());
            entry
        };
        Some(self.stalls_by_line(topic)?.into_iter().map(entry).collect())
    }

    /// Lists, for each source line, the stalls of each access that incurs any in the witness's passage, or in one round
    /// of its loop. Returns `None` if the answer is undecided.
    fn stalls_by_line(&self, topic: Topic) -> Option<IndexMap<SourceLine, Vec<u64>>> {
        let replayed = self.search.replayed(topic)?;
        let (replay, shows) = (&replayed.replay, replayed.witness.evidence.shows);
        let moves = match shows {
            Shows::Stalls { process, .. } => latest_passage(&replay.moves, process),
            _ => &replay.steady_round,
        };
        let mut lines = IndexMap::<_, Vec<_>>::new();
        for traced in moves.iter().filter(|traced| Some(traced.process) == shows.process() && traced.own_stalls() > 0) {
            lines.entry(self.program.source_line(traced.pc)).or_default().push(traced.own_stalls());
        }
        Some(lines)
    }
}
