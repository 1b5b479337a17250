//! Proves bounds for the locks of a sweep, and withdraws any bound that a history exceeds.

use crate::crosscheck::{CheckedProof, CheckedProofs, Deadline, Grounds, refutation};
use crate::machine::{CostRules, Machine};
use crate::prove::{Bound, LoopLimit};
use crate::results::{Cost, Inventory, Row};
use crate::sim::Share;
use crate::vocabulary::distinct;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub struct ProvedBound {
    /// The label of the lock.
    pub lock: String,
    pub machine: Machine,
    pub bound: Bound,
    /// A phrase for the sizes that the bound covers, as in `every N` or `every N with N <= 4`.
    pub sizes: String,
    pub implication: GrowthImplication,
    /// Whether the bound was proved from the lock's text. Otherwise it comes from views or exhaustive searches, and
    /// holds only for *plain* histories, which have no store buffers and no crashes. Every bound covers signals.
    pub is_from_text: bool,
}

/// What the form of a bound says about the growth of the real cost.
#[derive(Clone, PartialEq)]
pub enum GrowthImplication {
    /// The cost grows no faster than the bound.
    Limits,
    /// The bound counts every iteration of a long loop, so the cost may grow faster than the bound until it reaches it.
    MayBeACap,
    /// The bound comes from the range of a variable, which is the only limit on the loop at the named source line.
    OnlyARange(String),
    /// The bound holds only because the lock allows so few sizes.
    OnlyFewSizes,
}

impl ProvedBound {
    fn covers(&self, lock: &str, is_plain: bool) -> bool {
        self.lock == lock && (self.is_from_text || is_plain)
    }

    /// Returns a sentence that reports the conflict, if a passage that pays `cost` at N = `n` exceeds the bound.
    pub fn refuted_by(&self, n: u32, cost: Cost) -> Option<String> {
        let rmrs = match cost {
            Cost::Finite(rmrs) => Some(rmrs),
            Cost::Unbounded => None,
        };
        refutation(crate::vocabulary::Metric::Rmrs, &self.lock, self.machine.name(), &self.bound, n, rmrs)
    }

    /// Quotes the bound, as in `proved for every N: at most 5`.
    pub fn describe(&self) -> String {
        let bound = format!("proved for {}: at most {}", self.sizes, self.bound);
        match &self.implication {
            GrowthImplication::OnlyARange(line) => {
                format!("{bound}, but only a variable's range limits the loop at {line}")
            }
            _ => bound,
        }
    }
}

#[derive(Default)]
pub struct ProvedBounds {
    /// The bounds that no history has exceeded. If a lock has two on one machine, the lower comes first.
    pub standing: Vec<ProvedBound>,
    /// Why a lock has no bound under some cost rules, or none but for plain histories. Each is a phrase that completes
    /// "no bound is proved, as ...".
    unproved: FxHashMap<(String, CostRules), String>,
    /// A sentence for each bound that a history has exceeded. Each is a bug in rmrsim.
    pub disputes: Vec<String>,
}

impl ProvedBounds {
    /// Tries to prove a bound for each `wanted` pair of a lock and a machine that `inventory` has. Then withdraws any
    /// bound that one of `rows` exceeds.
    pub fn attempt(wanted: &[(&str, &str)], inventory: &Inventory, rows: &[Row]) -> ProvedBounds {
        let of_lock = |lock| {
            let names = distinct(wanted.iter().filter(|(other, _)| *other == lock).map(|(_, machine)| *machine));
            let machines: Vec<_> = names.into_iter().filter_map(|name| inventory.machine(name).cloned()).collect();
            // A lock is skipped if its source is not at hand, or cannot be compiled for every N at once.
            let setup = inventory.load_lock(lock).ok()?.setup;
            Some((lock, CheckedProofs::attempt(&setup, &machines, Deadline::NONE).ok()?))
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
        self.disputes.extend(proof.dispute().map(str::to_owned));
        // A bound from the text is kept beside one from views, since it also covers store buffers and crashes.
        let of_text = if let Grounds::Views(argument) = &proof.grounds { Some(&*argument.of_text) } else { None };
        for grounds in [&proof.grounds].into_iter().chain(of_text) {
            match grounds.bound() {
                Some(bound) => self.standing.push(ProvedBound {
                    lock: label.to_owned(),
                    machine: proof.machine.clone(),
                    bound: bound.clone(),
                    sizes: checked.setup.definition.allowed_sizes_phrase(),
                    implication: growth_implication(checked, grounds),
                    is_from_text: matches!(grounds, Grounds::Text(_)),
                }),
                None => {
                    let reason = why_unproved(checked, grounds) + &clause_on_views(proof);
                    self.unproved.entry((label.to_owned(), proof.machine.rules())).or_insert(reason);
                }
            }
        }
    }

    /// Returns the lowest bound that applies to all of `rows`, for their lock, machine, memory model and crashes.
    pub fn for_rows(&self, rows: &[&Row]) -> Option<&ProvedBound> {
        let applies = |proved: &ProvedBound, row: &Row| {
            let may_crash = row.passage_kinds.crash_rate > Some(Share::NONE);
            proved.covers(&row.run.lock, row.is_plain() && !may_crash) && proved.machine.name() == row.run.machine
        };
        self.standing.iter().find(|proved| !rows.is_empty() && rows.iter().all(|row| applies(proved, row)))
    }

    /// Returns the bound of `lock` under `rules`, or else a phrase that says why there is none.
    pub fn under(&self, lock: &str, is_plain: bool, rules: CostRules) -> Result<&ProvedBound, &str> {
        let proved =
            self.standing.iter().find(|proved| proved.covers(lock, is_plain) && proved.machine.rules() == rules);
        let why_not = || self.unproved.get(&(lock.to_owned(), rules)).map(String::as_str);
        proved.ok_or_else(|| why_not().unwrap_or("the text of the lock gives none"))
    }

    pub fn withdraw(&mut self, lock: &str, rules: CostRules, dispute: String) {
        self.standing.retain(|proved| proved.lock != lock || proved.machine.rules() != rules);
        self.disputes.push(dispute);
    }
}

fn growth_implication(checked: &CheckedProofs, grounds: &Grounds) -> GrowthImplication {
    match grounds {
        Grounds::Views(_) if checked.allows_several_sizes() => GrowthImplication::Limits,
        Grounds::Text(argument) if checked.allows_several_sizes() => match argument.loop_limit {
            LoopLimit::Short => GrowthImplication::Limits,
            LoopLimit::Long => GrowthImplication::MayBeACap,
            LoopLimit::RangeOfVariable(line) => {
                GrowthImplication::OnlyARange(checked.setup.definition.line_label(line))
            }
        },
        _ => GrowthImplication::OnlyFewSizes,
    }
}

fn why_unproved(checked: &CheckedProofs, grounds: &Grounds) -> String {
    let obstructions = match grounds {
        Grounds::Obstructed(obstructions) => obstructions,
        Grounds::Withdrawn(_) => return "the proof was withdrawn".to_owned(),
        _ => return "the lock is too large to follow".to_owned(),
    };
    let lines: Vec<_> = obstructions.iter().map(|it| checked.setup.definition.line_label(it.line)).collect();
    let loops = if lines.len() == 1 { "loop" } else { "loops" };
    format!("the {loops} at {} may pay in every round", lines.join(", "))
}

/// Says why views give no bound where the text gives none. The clause is empty if they were not tried.
fn clause_on_views(proof: &CheckedProof) -> String {
    match (&proof.grounds, proof.why_views_failed()) {
        (Grounds::Views(_), _) => ", and views do not cover store buffers or crashes".to_owned(),
        (_, Some(reason)) => format!(", and views give none either: {reason}"),
        (_, None) => String::new(),
    }
}
