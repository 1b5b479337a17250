//! The output of `rmrsim prove` as text and tables. `proofs_json.rs` gives the same results as JSON.

use super::table::{Column, Table};
use super::terminal::wrapped_lines;
use super::text::{reconstruction_caveat, settings_phrase};
use crate::crosscheck::{CheckedProof, CheckedProofs, Grounds, PaidHistory, PerRmrArgument, ProofStatus, ViewArgument};
use crate::lang::SourceLine;
use crate::machine::Machine;
use crate::prove::{AllowedSizes, Argument, Bound, Obstruction, ProofLine};
use crate::vocabulary::{CostMetric, grouped};

const NOT_CORRECTNESS: &str = "This is about cost only, not correctness: `rmrsim verify` checks that.";

pub struct ProofReport<'a> {
    pub checked: &'a CheckedProofs,
    /// The values of N at which the report evaluates each bound.
    pub sizes: &'a [u32],
}

impl ProofReport<'_> {
    pub fn to_text(&self) -> String {
        self.to_text_with(|_| String::new())
    }

    /// Writes the report, and appends the text from `history_of` to the answer for each machine.
    pub fn to_text_with(&self, history_of: impl Fn(&CheckedProof) -> String) -> String {
        let mut lines = vec![format!("{}: {}", self.subject(), self.scope()), NOT_CORRECTNESS.to_owned()];
        lines.extend(self.caveats());
        let mut text = wrapped_lines(&lines);
        for proof in &self.checked.proofs {
            let table = self.table(proof);
            text += "\n";
            if table.has_grid() {
                text += &table.to_terminal();
            } else {
                text += &wrapped_lines([&table.title].into_iter().chain(&table.notes));
            }
            text += &wrapped_lines(history_of(proof).lines());
        }
        text
    }

    /// Returns a table for each machine. Each repeats the scope and the caveats, because it may be quoted alone.
    pub fn quotable_tables(&self) -> Vec<Table> {
        let quotable = |proof| {
            let mut table = self.table(proof);
            table.title = format!("{}. {}", self.subject(), table.title);
            table.notes.push(format!("This is about {}. It does not show that the lock is correct.", self.scope()));
            table.notes.extend(self.caveats());
            table
        };
        self.checked.proofs.iter().map(quotable).collect()
    }

    /// Names the lock and the params that were set, as in `mqfi-wrap, MODULUS=4`.
    fn subject(&self) -> String {
        format!("{}{}", self.checked.setup.definition.name(), settings_phrase(&self.checked.setup.settings))
    }

    fn scope(&self) -> String {
        let (noun, consistency) = (self.checked.metric.noun(), self.checked.setup.consistency);
        format!("the {noun} of one passage, with any number of passages, under {consistency}")
    }

    fn is_about_stalls(&self) -> bool {
        self.checked.metric == CostMetric::Stalls
    }

    /// Describes the settings of `machine` that the metric depends on.
    pub(super) fn settings_of(&self, machine: &Machine) -> String {
        if self.is_about_stalls() { machine.settings.describe() } else { machine.rules().describe() }
    }

    fn note_on_disruptions(&self) -> Option<String> {
        let definition = &self.checked.setup.definition;
        let searched = self.checked.setup.disruptions;
        let needs_note = definition.has_modes() || !definition.disruptions_to_state(searched).says_nothing();
        let signals = if searched.signals { "signals" } else { "no signals" };
        let uses_views = self.checked.proofs.iter().any(|proof| matches!(proof.grounds, Grounds::Views(_)));
        let limited = if uses_views { "The views and the searches" } else { "The searches" };
        needs_note.then(|| {
            if self.is_about_stalls() {
                return format!("A bound on stalls covers every mode, with {signals} and no crashes.");
            }
            format!(
                "A bound from the text covers every mode, signal and crash. {limited} had {signals}, and {}.",
                searched.crashes_phrase()
            )
        })
    }

    /// Returns the warnings that a reader must see before relying on the proofs.
    pub(super) fn caveats(&self) -> Vec<String> {
        let definition = &self.checked.setup.definition;
        let mut caveats = Vec::from_iter(reconstruction_caveat(definition));
        if definition.declares_lines() {
            caveats.push("With caches, cells share lines as the lock declares.".to_owned());
        }
        caveats.extend(self.note_on_disruptions());
        caveats.extend(definition.fence_note(self.checked.setup.consistency));
        if let Some(n) = self.checked.broken_at {
            let command = self.checked.setup.consistency.verify_command();
            caveats.push(format!("The lock is broken at N = {n}; `{command}` at that N shows how."));
        }
        if self.checked.ran_out_of_time {
            caveats.push("Stopped at the time limit. Every bound and history here stands.".to_owned());
        }
        let ruled_out: Vec<_> = self.sizes.iter().filter(|&&n| !self.allows(n)).collect();
        if !ruled_out.is_empty() {
            caveats.push(format!("The lock does not allow N = {}.", listed(ruled_out)));
        }
        caveats
    }

    fn allows(&self, n: u32) -> bool {
        matches!(self.checked.setup.definition.ruled_out_by(n, &self.checked.setup.settings), Ok(None))
    }

    /// Evaluates `bound` at `n`. Returns `None` if the lock does not allow this N, or the value overflows 64 bits.
    pub(super) fn value_at(&self, bound: &Bound, n: u32) -> Option<u64> {
        bound.at(n).filter(|_| self.allows(n))
    }

    fn table(&self, proof: &CheckedProof) -> Table {
        let machine = &proof.machine;
        let title = format!("On {}: {} ({})", machine.name, self.verdict(proof), self.settings_of(machine));
        let mut table = match &proof.grounds {
            Grounds::Text(argument) => self.by_text(argument),
            Grounds::Views(argument) => self.by_views(argument),
            Grounds::PerRmr(argument) => self.per_rmr(argument),
            Grounds::Obstructed(obstructions) => self.loops(obstructions),
            Grounds::Exhaustion(_, sizes) => {
                only_a_note(format!("The lock allows only N = {}, where every history was searched.", listed(sizes)))
            }
            Grounds::TooLarge => only_a_note("The lock is too large, or its loops too deep, to follow.".to_owned()),
            Grounds::OutOfTime => Table::default(),
            Grounds::Withdrawn(dispute) => only_a_note(format!("{dispute}.")),
        };
        table.notes.extend(proof.why_views_failed().map(|reason| format!("Views give no bound either: {reason}.")));
        table.notes.extend(proof.bound().and_then(|bound| self.values(bound)));
        table.notes.extend(self.lower_bound_note(proof));
        if self.checked.ran_out_of_time && proof.status() == ProofStatus::Undecided {
            table.notes.push("The time ran out before all had been tried. Raise --max-time.".to_owned());
        }
        Table { title, ..table }
    }

    pub(super) fn verdict(&self, proof: &CheckedProof) -> String {
        let sizes = AllowedSizes::phrase(&self.checked.setup);
        match (proof.bound(), proof.status()) {
            (Some(bound), _) => {
                let is_tight = bound.as_number().is_some() && proof.tight_histories().next().is_some();
                let tight = if is_tight { ", tight" } else { "" };
                format!("proved for {sizes}: at most {bound}{tight}")
            }
            (None, ProofStatus::Unbounded) => "unbounded".to_owned(),
            (None, _) => "not proved".to_owned(),
        }
    }

    fn heaviest_path(&self, lines: &[ProofLine]) -> Table {
        let columns = vec![
            Column::number(self.checked.metric.noun()),
            Column::text("line"),
            Column::text(""),
            Column::text("why"),
        ];
        let mut table = Table { columns, ..Table::default() };
        for row in lines {
            let [label, text] = self.cells_of(row.line);
            table.rows.push(vec![row.cost.to_string(), label, text, row.reason.clone()]);
        }
        table
    }

    fn by_text(&self, argument: &Argument) -> Table {
        let mut table = self.heaviest_path(&argument.lines);
        table.notes.extend(note_on_heavier_paths(&argument.sum_of_lines, &argument.bound));
        table
    }

    fn per_rmr(&self, PerRmrArgument { bound, lines, of_rmrs }: &PerRmrArgument) -> Table {
        let mut table = self.heaviest_path(lines);
        let method = match **of_rmrs {
            Grounds::Text(_) => "the text gives",
            Grounds::Views(_) => "views give",
            _ => "a search of every size gives",
        };
        let note = |rmrs| format!("The proof charges N - 1 stalls for each RMR, and {method} at most {rmrs} of those.");
        table.notes.extend(of_rmrs.bound().map(note));
        if !lines.is_empty() {
            table.notes.extend(note_on_heavier_paths(&ProofLine::sum(lines), bound));
        }
        table
    }

    fn by_views(&self, ViewArgument { bound, proof, searched, of_text }: &ViewArgument) -> Table {
        let mut table = self.heaviest_path(&proof.lines);
        let (views, least_n) = (grouped(proof.views as u64), proof.least_n);
        let mut note = format!("The proof is by {views} views of {least_n} processes");
        if !searched.is_empty() {
            note += &format!(", and a search of every history at N = {}", listed(searched));
        }
        table.notes.push(note + ".");
        let sum = ProofLine::sum(&proof.lines);
        if *bound != proof.bound() {
            table.notes.push(format!("These lines add up to {sum}. A passage pays more below N = {least_n}."));
        } else if self.is_about_stalls() {
            table.notes.extend(note_on_heavier_paths(&sum, bound));
        }
        table.notes.push(match of_text.bound() {
            Some(higher) if self.is_about_stalls() => format!("Charging N - 1 for each RMR would give {higher}."),
            None if self.is_about_stalls() => "It needs no bound on the RMRs.".to_owned(),
            Some(higher) => {
                format!("The bound does not cover store buffers or crashes. The text gives {higher}, which does.")
            }
            None => "The bound does not cover store buffers or crashes.".to_owned(),
        });
        table
    }

    fn loops(&self, obstructions: &[Obstruction]) -> Table {
        let row = |obstruction: &Obstruction| {
            let [label, text] = self.cells_of(obstruction.line);
            vec![label, text, obstruction.reason.clone()]
        };
        let columns = ["loop", "", "why it may pay in every round"].map(Column::text).into();
        Table { columns, rows: obstructions.iter().map(row).collect(), ..Table::default() }
    }

    fn cells_of(&self, line: SourceLine) -> [String; 2] {
        let definition = &self.checked.setup.definition;
        [definition.line_label(line), definition.line_text(line).to_owned()]
    }

    /// Evaluates the bound at the requested sizes, as in `The bound is 10 at N = 2, 100 at N = 1024.`
    fn values(&self, bound: &Bound) -> Option<String> {
        let value = |&n: &u32| match bound.at(n) {
            Some(value) => format!("{} at N = {n}", grouped(value)),
            None => format!("too large to work out at N = {n}"),
        };
        let values: Vec<_> = self.sizes.iter().filter(|&&n| self.allows(n)).map(value).collect();
        (!values.is_empty()).then(|| format!("The bound is {}.", values.join(", ")))
    }

    /// Describes the most expensive history that was found, which is a lower bound on the worst case.
    fn lower_bound_note(&self, proof: &CheckedProof) -> Option<String> {
        let history = proof.best_history()?;
        let (n, Some(cost)) = (history.n(), history.cost) else {
            return Some(format!("At N = {}, a history that was replayed pays for ever.", history.n()));
        };
        let Some(bound) = proof.bound() else {
            let adversary = if self.is_about_stalls() { "stall-adversary" } else { "adversary" };
            let searched = listed(proof.histories.keys());
            return Some(format!(
                "There may still be a bound. Quick searches at N = {searched}, which need not see every history, found up to {cost}; `rmrsim run --scheduler {adversary}` shows how the cost grows."
            ));
        };
        let tight: Vec<_> = proof.tight_histories().map(PaidHistory::n).collect();
        Some(match (bound.as_number(), bound.at(n)) {
            (Some(_), _) if !tight.is_empty() => format!("It is tight: at N = {n}, a history pays {cost}."),
            (None, _) if !tight.is_empty() => {
                format!("It is tight at N = {}: a history pays it there.", listed(&tight))
            }
            (Some(most), _) => format!("The worst case is from {cost} to {most}: at N = {n}, a history pays {cost}."),
            (None, Some(most)) => {
                format!("At N = {n}, the worst case is from {cost} to {most}: a history pays {cost}.")
            }
            (None, None) => format!("At N = {n}, a history pays {cost}."),
        })
    }
}

fn note_on_heavier_paths(sum: &Bound, bound: &Bound) -> Option<String> {
    (sum != bound)
        .then(|| format!("These lines add up to {sum}. The bound also covers paths that are heavier at some N."))
}

fn only_a_note(note: String) -> Table {
    Table { notes: vec![note], ..Table::default() }
}

fn listed<'a>(sizes: impl IntoIterator<Item = &'a u32>) -> String {
    sizes.into_iter().map(u32::to_string).collect::<Vec<_>>().join(", ")
}
