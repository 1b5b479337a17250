//! The costs that an exhaustive search found, as text: each with the lines that pay it.

use super::bill::{BilledLine, bill};
use super::table::{Column, Table};
use super::text::printable;
use super::verdicts::Verdicts;
use crate::crosscheck::Topic;
use crate::verify::{Amortized, WorstCase};
use crate::vocabulary::{counted, distinct};

impl Verdicts<'_> {
    /// The worst case on the machine at `position`, over a table of the lines that pay for it.
    pub(super) fn worst_case(&self, position: usize) -> String {
        let machine = &self.questions.machines[position];
        let worst_case = &self.search.result.worst_cases[position];
        let mut answer = self.cost_phrase(worst_case, &self.search.result);
        if let Some(bounded) = self.bounded().filter(|_| *worst_case == WorstCase::Undecided)
            && let found @ WorstCase::Exactly(..) = &bounded.worst_cases[position]
        {
            answer += &format!(", but {}", self.cost_phrase(found, bounded));
        }
        if *worst_case == WorstCase::Undecided && self.search.result.fault.is_some() {
            answer += ", as the lock faults";
        }
        let rules = machine.rules().describe();
        let title = format!("Worst-case RMRs per passage on {}: {answer} ({rules})", machine.name);

        let heading = if matches!(worst_case, WorstCase::Unbounded(_)) { "RMRs a round" } else { "RMRs" };
        self.with_bill(title, Topic::WorstCase(position), heading)
    }

    pub(super) fn table_by_mode(&self) -> Table {
        let (definition, result) = (&self.program.definition, &self.search.result);
        let machines = self.questions.machines.iter().map(|machine| Column::text(&machine.name));
        let row = |mode| {
            let costs = (0..result.worst_cases.len())
                .map(|position| self.cost_phrase(&result.worst_by_mode[&(mode, position)], result));
            [definition.mode_name(mode).to_owned()].into_iter().chain(costs).collect()
        };
        Table {
            title: "Worst-case RMRs per passage, by mode".to_owned(),
            columns: [Column::text("mode")].into_iter().chain(machines).collect(),
            rows: definition.modes().map(row).collect(),
            notes: Vec::new(),
        }
    }

    /// On the machine at `position`, over a table of what its loop pays.
    pub(super) fn amortized(&self, position: usize) -> String {
        let (machine, result) = (&self.questions.machines[position], &self.search.result);
        let mut heading = "RMRs a round".to_owned();
        let answer = match &result.amortized[position] {
            Amortized::Exactly(ratio, _) => {
                let round =
                    self.search.replayed(Topic::Amortized(position)).map_or(&[][..], |it| &it.replay.steady_round);
                heading =
                    format!("RMRs in {}", counted(round.iter().filter(|made| made.begins_passage).count(), "passage"));
                format!("exactly {ratio}{}", self.further_bound(result, ""))
            }
            Amortized::Unbounded(_) => "unbounded".to_owned(),
            Amortized::NoLoop => "not applicable, as no history goes on for ever".to_owned(),
            Amortized::Undecided if result.passages.is_some() => "undecided, as passages are bounded".to_owned(),
            Amortized::Undecided => "undecided".to_owned(),
        };
        let title =
            format!("Amortized RMRs per passage on {}: {answer} ({})", machine.name, machine.rules().describe());
        self.with_bill(title, Topic::Amortized(position), &heading)
    }

    /// `heading` is that of the column of RMRs.
    fn with_bill(&self, title: String, topic: Topic, heading: &str) -> String {
        let paid = self.bill(topic).unwrap_or_default();
        if paid.is_empty() {
            return printable(&title) + "\n";
        }
        let columns = vec![Column::number(heading), Column::text("line"), Column::text(""), Column::text("why")];
        let rows = paid.into_iter().map(|billed| self.bill_row(billed)).collect();
        Table { title, columns, rows, notes: Vec::new() }.to_terminal()
    }

    /// `None` if that cost is undecided.
    pub(super) fn bill(&self, topic: Topic) -> Option<Vec<BilledLine>> {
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
