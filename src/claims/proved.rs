//! The bounds that are proved for the locks of a sweep. Each stands only for as long as no history exceeds it.

use crate::crosscheck::{CheckedProof, CheckedProofs, Deadline, Grounds, refutation};
use crate::machine::{CostRules, Machine};
use crate::prove::{Bound, LoopLimit};
use crate::results::{Cost, Inventory, Row};
use crate::vocabulary::distinct;
use rayon::prelude::*;

#[derive(Clone)]
pub struct ProvedBound {
    /// The label of the lock.
    pub lock: String,
    pub machine: Machine,
    pub bound: Bound,
    /// The sizes that it covers, as in `every N` or `every N with N <= 4`.
    pub sizes: String,
    pub bearing: BearingOnGrowth,
    /// Whether the lock's text gives the bound. One from a search holds only for *plain* histories, which have no
    /// store buffers and no crashes.
    pub is_from_text: bool,
}

/// What the form of a bound says about the growth of the real cost.
#[derive(Clone, PartialEq)]
pub enum BearingOnGrowth {
    /// The cost grows no faster than the bound.
    Limits,
    /// The bound counts every round of a long loop. The cost may grow faster than the bound, until it reaches it.
    MayBeACap,
    /// The bound comes from the range of a variable, which limits the loop at this line.
    OnlyARange(String),
    /// The bound holds only because the lock allows so few sizes.
    OnlyFewSizes,
}

impl ProvedBound {
    /// A sentence, if a passage at `n` that pays `cost` is above the bound.
    pub(super) fn refuted_by(&self, n: u32, cost: Cost) -> Option<String> {
        let rmrs = match cost {
            Cost::Finite(rmrs) => Some(rmrs),
            Cost::Unbounded => None,
        };
        refutation(&self.lock, self.machine.name(), &self.bound, n, rmrs)
    }

    /// Quotes the bound, as in `proved for every N: at most 5`.
    pub(super) fn describe(&self) -> String {
        let bound = format!("proved for {}: at most {}", self.sizes, self.bound);
        match &self.bearing {
            BearingOnGrowth::OnlyARange(line) => {
                format!("{bound}, but only a variable's range limits the loop at {line}")
            }
            _ => bound,
        }
    }
}

/// A lock for which no bound was proved under some cost rules.
struct Unproved {
    lock: String,
    rules: CostRules,
    /// A phrase that can follow "as".
    reason: String,
}

#[derive(Default)]
pub struct ProvedBounds {
    pub standing: Vec<ProvedBound>,
    unproved: Vec<Unproved>,
    /// A sentence for each bound that a history has exceeded. Each is a bug in rmrsim.
    pub disputes: Vec<String>,
}

impl ProvedBounds {
    /// Tries for each `wanted` lock and machine that `inventory` has, and holds each bound against `rows`.
    pub fn attempt(wanted: &[(&str, &str)], inventory: &Inventory, rows: &[Row]) -> ProvedBounds {
        let of_lock = |lock| {
            let names = distinct(wanted.iter().filter(|(other, _)| *other == lock).map(|(_, machine)| *machine));
            let machines: Vec<_> = names.into_iter().filter_map(|name| inventory.machine(name).cloned()).collect();
            Some((lock, attempt_proofs(lock, &machines, inventory)?))
        };
        let locks = distinct(wanted.iter().map(|(lock, _)| *lock));
        let mut bounds = ProvedBounds::default();
        for (lock, checked) in locks.into_par_iter().filter_map(of_lock).collect::<Vec<_>>() {
            checked.proofs.iter().for_each(|proof| bounds.add(lock, &checked, proof));
        }
        for row in rows {
            if let Some(rules) = inventory.machine(&row.run.machine).map(Machine::rules)
                && let Ok(proved) = bounds.under(&row.run.lock, row.is_plain(), rules)
                && let Some(dispute) = proved.refuted_by(row.run.n, row.measured.rmr_max)
            {
                bounds.withdraw(&row.run.lock, rules, dispute);
            }
        }
        bounds
    }

    fn add(&mut self, label: &str, checked: &CheckedProofs, proof: &CheckedProof) {
        let (lock, machine) = (label.to_owned(), proof.machine.clone());
        match proof.bound() {
            Some(bound) => self.standing.push(ProvedBound {
                lock,
                machine,
                bound: bound.clone(),
                sizes: checked.setup.definition.allowed_sizes_phrase(),
                bearing: bearing_on_growth(checked, proof),
                is_from_text: matches!(proof.grounds, Grounds::Text(_)),
            }),
            None => self.unproved.push(Unproved { lock, rules: machine.rules(), reason: why_unproved(checked, proof) }),
        }
    }

    /// The bound for the lock, the machine and the memory model of `row`.
    pub fn for_row(&self, row: &Row) -> Option<&ProvedBound> {
        self.of(&row.run.lock, row.is_plain()).find(|proved| proved.machine.name() == row.run.machine)
    }

    /// The bound of `lock` under `rules`, or else a phrase that says why there is none.
    pub(super) fn under(&self, lock: &str, is_plain: bool, rules: CostRules) -> Result<&ProvedBound, &str> {
        self.of(lock, is_plain).find(|proved| proved.machine.rules() == rules).ok_or_else(|| {
            let unproved = self.unproved.iter().find(|unproved| unproved.lock == lock && unproved.rules == rules);
            unproved.map_or("the text of the lock gives none", |unproved| &unproved.reason)
        })
    }

    fn of(&self, lock: &str, is_plain: bool) -> impl Iterator<Item = &ProvedBound> + use<'_> {
        let lock = lock.to_owned();
        self.standing.iter().filter(move |proved| proved.lock == lock && (proved.is_from_text || is_plain))
    }

    pub(super) fn withdraw(&mut self, lock: &str, rules: CostRules, dispute: String) {
        self.standing.retain(|proved| proved.lock != lock || proved.machine.rules() != rules);
        self.disputes.push(dispute);
    }
}

/// Returns `None` if the lock's source is not at hand, or cannot be compiled for every N at once.
fn attempt_proofs(label: &str, machines: &[Machine], inventory: &Inventory) -> Option<CheckedProofs> {
    CheckedProofs::attempt(&inventory.load_lock(label).ok()?.setup, machines, Deadline::NONE).ok()
}

fn bearing_on_growth(checked: &CheckedProofs, proof: &CheckedProof) -> BearingOnGrowth {
    match &proof.grounds {
        Grounds::Text(argument) if checked.tells_of_growth(proof) => match argument.loop_limit {
            LoopLimit::Short => BearingOnGrowth::Limits,
            LoopLimit::Long => BearingOnGrowth::MayBeACap,
            LoopLimit::RangeOfVariable(line) => BearingOnGrowth::OnlyARange(checked.setup.definition.line_label(line)),
        },
        _ => BearingOnGrowth::OnlyFewSizes,
    }
}

fn why_unproved(checked: &CheckedProofs, proof: &CheckedProof) -> String {
    let Grounds::Obstructed(obstructions) = &proof.grounds else {
        return "the lock is too large to follow".to_owned();
    };
    let lines: Vec<_> = obstructions.iter().map(|it| checked.setup.definition.line_label(it.line)).collect();
    let loops = if lines.len() == 1 { "loop" } else { "loops" };
    format!("the {loops} at {} may pay in every round", lines.join(", "))
}
