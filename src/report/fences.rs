//! Writes the result of `rmrsim fences` as text and as JSON. `docs/reference/formats.md` describes each key.

use super::table::{Column, Table};
use super::text::{
    bound_phrase, limit_note, line_json, printable, reconstruction_caveat, set_aside_note, settings_phrase,
    without_nulls,
};
use crate::fences::{FenceAnswer, FenceReport, FenceSet, SetOutcome};
use crate::input::Named;
use crate::lang::{FencePlace, PlaceKind};
use crate::program::{Program, Setup};
use crate::spec::Property;
use crate::vocabulary::counted;
use serde_json::{Value, json};

/// The most sets of fences that the text output lists. The JSON has all of them.
const MOST_SETS_SHOWN: usize = 12;

pub struct FencesText<'a> {
    pub program: &'a Program,
    pub report: &'a FenceReport,
}

impl FencesText<'_> {
    pub fn to_text(&self) -> String {
        let Setup { definition, settings, consistency, .. } = &self.program.setup;
        let heading = format!(
            "{} at N = {}{}{}, under {consistency}: {}",
            definition.name(),
            self.program.n(),
            settings_phrase(settings),
            self.program.disruptions_phrase(),
            self.answer()
        );
        let mut text: String = [heading].iter().chain(&self.notes()).map(|line| printable(line) + "\n").collect();
        for table in
            [self.table_of_sets(), self.table_of_own_fences()].into_iter().filter(|table| !table.rows.is_empty())
        {
            text += &format!("\n{}", table.to_terminal());
        }
        text
    }

    fn answer(&self) -> String {
        let placed = |count| format!("{} {}", counted(count, "fence"), self.placed());
        match &self.report.answer {
            FenceAnswer::Sets(sets) if sets[0].is_empty() => "it needs no fence".to_owned(),
            FenceAnswer::Sets(sets) => format!("it needs {}", placed(sets[0].len())),
            FenceAnswer::NoSet(_) => "no set of fences is enough".to_owned(),
            FenceAnswer::Undecided { at_least: 0, .. } => "undecided".to_owned(),
            FenceAnswer::Undecided { at_least, .. } => {
                format!("undecided, but it needs at least {}", placed(*at_least))
            }
        }
    }

    /// Says where the search puts fences. Every count is the fewest among those places only.
    fn placed(&self) -> &'static str {
        if self.report.places.iter().any(|place| place.kind == PlaceKind::StartOfExit) {
            "just after writes or the CS"
        } else {
            "just after writes"
        }
    }

    fn note_on_the_count(&self) -> Option<String> {
        let placed = self.placed();
        match self.report.fewer_own_fences() {
            Some(own) => Some(format!(
                "The lock's own fences do better: it keeps its claims with {own} of them, which is fewer than any set {placed}."
            )),
            None if self.sets().first().is_some_and(|set| set.len() > 1) => {
                Some(format!("That is the fewest {placed}. Fewer may be enough in other places."))
            }
            None => None,
        }
    }

    fn claim_names(&self) -> Vec<String> {
        self.program.definition.with_claims_about_modes(&self.report.claims)
    }

    fn notes(&self) -> Vec<String> {
        let FenceReport { places, answer, searches, bounds, .. } = self.report;
        let claims = self.claim_names();
        let passages = bounds.passages.map_or("unlimited passages".to_owned(), bound_phrase);
        let buffers = if bounds.buffer_filled {
            self.program.consistency.buffer_phrase()
        } else {
            "with buffers of any size".to_owned()
        };
        let mut notes = match answer {
            FenceAnswer::Sets(_) if claims.is_empty() => {
                vec!["That is only so as not to fault: it has no claim that applies.".to_owned()]
            }
            FenceAnswer::Sets(_) => {
                vec![format!("That keeps {} at this N, for {passages} and {buffers}.", claims.join(", "))]
            }
            FenceAnswer::NoSet(seen) => vec![format!("Even with a fence at every place {}, {seen}.", self.placed())],
            FenceAnswer::Undecided { limit, .. } => Vec::from_iter(limit.map(|limit| limit_note(limit, None))),
        };
        notes.extend(self.note_on_the_count());
        if !self.sets().is_empty() {
            notes.extend(self.program.consistency.weaker_hardware_note().map(str::to_owned));
        }
        notes.extend(
            self.program.definition.claims().into_iter().filter_map(|claim| set_aside_note(self.program, claim)),
        );
        notes.push(format!(
            "It has {} for a fence, and {} of them had to be searched.",
            counted(places.len(), "place"),
            counted(*searches, "set")
        ));
        if bounds.passages.is_some() && claims.iter().any(|claim| claim.starts_with(Property::LockoutFreedom.name())) {
            notes.push("Under a bound on passages, lockout freedom proves little.".to_owned());
        }
        if bounds.stopped_short_of_a_wrap {
            notes.push(
                "A variable can wrap, but not within that bound, so nothing is proved of the lock as a whole."
                    .to_owned(),
            );
        }
        notes.extend(reconstruction_caveat(&self.program.definition));
        notes.extend_from_slice(&bounds.disputes);
        notes
    }

    fn sets(&self) -> &[FenceSet] {
        if let FenceAnswer::Sets(sets) = &self.report.answer { sets } else { &[] }
    }

    fn table_of_sets(&self) -> Table {
        let (sets, mut rows) = (self.sets(), Vec::new());
        for (number, set) in (1..).zip(sets).take(MOST_SETS_SHOWN) {
            for (position, &place) in set.iter().enumerate() {
                let number = if position == 0 { number.to_string() } else { String::new() };
                let relation = if place.kind == PlaceKind::StartOfExit { "at the start of" } else { "after" };
                rows.push([vec![number, relation.to_owned()], self.line_cells(place)].concat());
            }
        }
        let hidden = sets.len().checked_sub(MOST_SETS_SHOWN).filter(|&hidden| hidden > 0);
        Table {
            title: if sets.len() == 1 {
                "The only smallest set".to_owned()
            } else {
                format!("The {} smallest sets", sets.len())
            },
            columns: vec![Column::number("set"), Column::text("a fence"), Column::text("line"), Column::text("")],
            rows,
            notes: Vec::from_iter(hidden.map(|hidden| format!("`--format json` has the other {hidden}."))),
        }
    }

    fn line_cells(&self, place: FencePlace) -> Vec<String> {
        let definition = &self.program.definition;
        let is_one_of_several = place.kind == PlaceKind::AfterAssignment && self.column(place).is_some();
        let text = if is_one_of_several { definition.text_of(place) } else { definition.line_text(place.line) };
        vec![self.label(place), text.to_owned()]
    }

    /// Names a place as `a.lock:7`, or as `a.lock:7:12` if it needs a column.
    fn label(&self, place: FencePlace) -> String {
        let column = self.column(place).map_or(String::new(), |column| format!(":{column}"));
        self.program.definition.line_label(place.line) + &column
    }

    /// The column of `place`, if its line has another place or another of the lock's own fences.
    fn column(&self, place: FencePlace) -> Option<u32> {
        let mut all = self.report.places.iter().chain(self.report.own.iter().map(|(fence, _)| fence));
        all.any(|&other| other.line == place.line && other != place).then(|| self.program.definition.column_of(place))
    }

    fn table_of_own_fences(&self) -> Table {
        let phrase = |outcome: &SetOutcome| match outcome {
            SetOutcome::Holds => "the claims hold".to_owned(),
            SetOutcome::Fails(seen) => seen.clone(),
            SetOutcome::Undecided(_) => "undecided".to_owned(),
        };
        let row = |(place, outcome): &(FencePlace, SetOutcome)| vec![self.label(*place), phrase(outcome)];
        Table {
            title: format!("With its own fences: {}", self.report.as_written.as_ref().map_or(String::new(), phrase)),
            columns: vec![Column::text("fence"), Column::text("without it")],
            rows: self.report.own.iter().map(row).collect(),
            notes: Vec::new(),
        }
    }

    /// Writes the JSON output. A key may be added, but never renamed or removed.
    pub fn to_json(&self) -> String {
        let FenceReport { places, answer, searches, as_written, own, bounds, .. } = self.report;
        let stated = self.program.definition.disruptions_to_state(self.program.disruptions);
        let placement = |set: &FenceSet| Value::from_iter(set.iter().map(|&place| self.place_json(place)));
        let own_fence = |(place, outcome): &(FencePlace, SetOutcome)| {
            let mut json = self.place_json(*place);
            json["holds_without"] = json!(holds(outcome));
            json
        };
        let json = json!({
            "lock": self.program.definition.name(),
            "n": self.program.n(),
            "memory": self.program.consistency.model(),
            "buffer": self.program.consistency.buffer(),
            "passages": bounds.passages,
            "status": match answer {
                FenceAnswer::Sets(_) => "found",
                FenceAnswer::NoSet(_) => "impossible",
                FenceAnswer::Undecided { .. } => "undecided",
            },
            "fewest": self.sets().first().map(FenceSet::len),
            "placements": Value::from_iter(self.sets().iter().map(placement)),
            "holds_as_written": as_written.as_ref().and_then(holds),
            "own_fences": Value::from_iter(own.iter().map(own_fence)),
            "buffer_filled": bounds.buffer_filled,
            "set": self.program.settings,
            "claims": self.claim_names(),
            "places": places.len(),
            "searches": searches,
            "aborts": stated.aborts,
            "crashes": stated.crashes,
            "placed": self.placed(),
            "fewer_own_fences": self.report.fewer_own_fences(),
            "notes": self.notes(),
        });
        format!("{:#}\n", without_nulls(json, &["aborts", "crashes"]))
    }

    fn place_json(&self, place: FencePlace) -> Value {
        let mut json = line_json(&self.program.definition, place.line);
        json["column"] = json!(self.column(place));
        without_nulls(json, &["column"])
    }
}

fn holds(outcome: &SetOutcome) -> Option<bool> {
    match outcome {
        SetOutcome::Holds => Some(true),
        SetOutcome::Fails(_) => Some(false),
        SetOutcome::Undecided(_) => None,
    }
}
