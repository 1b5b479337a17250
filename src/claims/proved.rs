//! The bounds that are proved for the locks of a sweep. Each stands only for as long as no history exceeds it.

use crate::confirm::{CheckedProofs, Grounds, refutation};
use crate::machine::{CostRules, Machine};
use crate::prove::Bound;
use crate::results::{Cost, Inventory, Row};
use crate::spec::{Consistency, DisruptionOptions};
use crate::vocabulary::distinct;
use rayon::prelude::*;

#[derive(Clone)]
pub struct ProvedBound {
    /// By its label.
    pub lock: String,
    pub machine: Machine,
    pub bound: Bound,
    /// If not, it holds only because the lock allows so few sizes.
    pub tells_of_growth: bool,
    /// If not, it is from a search, and holds only for *plain* histories: those with no store buffers and no crashes.
    pub is_from_text: bool,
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

    /// `proved for every N: at most 5`
    pub(super) fn describe(&self) -> String {
        format!("proved for every N: at most {}", self.bound)
    }
}

#[derive(Default)]
pub struct ProvedBounds {
    pub standing: Vec<ProvedBound>,
    /// A sentence for each bound that a history has exceeded. Each is a bug in rmrsim.
    pub disputes: Vec<String>,
}

impl ProvedBounds {
    /// Tries for each `wanted` lock and machine that `inventory` has, and holds each bound against `rows`.
    pub fn attempt(wanted: &[(&str, &str)], inventory: &Inventory, rows: &[Row]) -> ProvedBounds {
        let of_lock = |lock: &str| {
            let names = distinct(wanted.iter().filter(|(other, _)| *other == lock).map(|(_, machine)| *machine));
            let machines: Vec<_> = names.into_iter().filter_map(|name| inventory.machine(name).cloned()).collect();
            bounds_of(lock, &machines, inventory).unwrap_or_default()
        };
        let locks = distinct(wanted.iter().map(|(lock, _)| *lock));
        let mut bounds =
            ProvedBounds { standing: locks.into_par_iter().flat_map(of_lock).collect(), disputes: Vec::new() };
        for row in rows {
            if let Some(rules) = inventory.machine(&row.run.machine).map(Machine::rules)
                && let Some(proved) = bounds.under(&row.run.lock, row.is_plain(), rules)
                && let Some(dispute) = proved.refuted_by(row.run.n, row.measured.rmr_max)
            {
                bounds.withdraw(&row.run.lock, rules, dispute);
            }
        }
        bounds
    }

    /// For the lock, the machine and the memory model of `row`.
    pub fn for_row(&self, row: &Row) -> Option<&Bound> {
        let found = self.of(&row.run.lock, row.is_plain()).find(|proved| proved.machine.name() == row.run.machine)?;
        Some(&found.bound)
    }

    pub(super) fn under(&self, lock: &str, is_plain: bool, rules: CostRules) -> Option<&ProvedBound> {
        self.of(lock, is_plain).find(|proved| proved.machine.rules() == rules)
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

/// `None` if the lock's source is not at hand, or cannot be compiled for every N at once.
fn bounds_of(label: &str, machines: &[Machine], inventory: &Inventory) -> Option<Vec<ProvedBound>> {
    let lock = inventory.load_lock(label).ok()?;
    let checked = CheckedProofs::attempt(
        &lock.definition,
        &lock.settings,
        Consistency::SEQUENTIAL,
        DisruptionOptions::default(),
        machines,
    )
    .ok()?;
    let mut bounds = Vec::new();
    for proof in &checked.proofs {
        if let Some(bound) = proof.bound().cloned() {
            let is_from_text = matches!(proof.grounds, Grounds::Text(_));
            let tells_of_growth = checked.tells_of_growth(proof);
            bounds.push(ProvedBound {
                lock: label.to_owned(),
                machine: proof.machine.clone(),
                bound,
                tells_of_growth,
                is_from_text,
            });
        }
    }
    Some(bounds)
}
