//! Proves bounds for the locks of a sweep, and withdraws any bound that a history exceeds.

use crate::claims::CostSubject;
use crate::crosscheck::{CheckedProof, CheckedProofs, Deadline, Effort, Grounds, refutation};
use crate::machine::{Machine, Pricing};
use crate::prove::{AllowedSizes, Bound, LoopLimit};
use crate::results::{Cost, Inventory, Row};
use crate::sim::Share;
use crate::vocabulary::{CostMetric, distinct};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub struct ProvedBound {
    /// The label of the lock.
    pub lock: String,
    pub machine: Machine,
    pub metric: CostMetric,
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

    fn pricing(&self) -> Pricing {
        self.machine.pricing(self.metric)
    }

    /// Returns a sentence that reports the conflict, if a passage that pays `cost` at N = `n` exceeds the bound.
    pub fn refuted_by(&self, n: u32, cost: Cost) -> Option<String> {
        let paid = match cost {
            Cost::Finite(paid) => Some(paid),
            Cost::Unbounded => None,
        };
        refutation(self.metric, &self.lock, self.machine.name(), &self.bound, n, paid)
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
    /// Why a lock has no bound under some pricing, or none but for plain histories. Each is a phrase that completes
    /// "no bound is proved, as ...".
    unproved: FxHashMap<(String, Pricing), String>,
    /// A sentence for each bound or proved property that a history has contradicted. Each is a bug in rmrsim.
    pub disputes: Vec<String>,
}

impl ProvedBounds {
    /// Tries to prove a bound for each of `wanted` that `inventory` has. Then withdraws any bound that one of `rows`
    /// exceeds.
    pub fn attempt(wanted: &[CostSubject], inventory: &Inventory, rows: &[Row]) -> ProvedBounds {
        let locks = distinct(wanted.iter().map(|subject| subject.lock));
        let attempts: Vec<_> = locks.par_iter().map(|lock| proofs_of(lock, wanted, inventory)).collect();
        let mut bounds = ProvedBounds::default();
        for (lock, attempts) in locks.into_iter().zip(attempts) {
            for checked in attempts.iter().flatten() {
                checked.proofs.iter().for_each(|proof| bounds.add(lock, checked, proof));
            }
        }
        for (row, metric) in rows.iter().flat_map(|row| [(row, CostMetric::Rmrs), (row, CostMetric::Stalls)]) {
            if let Some(pricing) = inventory.machine(&row.run.machine).map(|machine| machine.pricing(metric))
                && let Ok(proved) = bounds.under(&row.run.lock, row.is_plain(), pricing)
                && let Some(dispute) = proved.refuted_by(row.run.n, row.most(metric))
            {
                bounds.withdraw(&row.run.lock, pricing, dispute);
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
                    metric: proof.metric,
                    bound: bound.clone(),
                    sizes: AllowedSizes::phrase(&checked.setup),
                    implication: growth_implication(checked, grounds),
                    is_from_text: matches!(grounds, Grounds::Text(_)),
                }),
                None => {
                    let reason = why_unproved(checked, grounds) + &clause_on_views(proof);
                    self.unproved.entry((label.to_owned(), proof.machine.pricing(proof.metric))).or_insert(reason);
                }
            }
        }
    }

    /// Returns the lowest bound that applies to all of `rows`, for their lock, machine, memory model and crashes.
    pub fn for_rows(&self, rows: &[&Row], metric: CostMetric) -> Option<&ProvedBound> {
        let applies = |proved: &ProvedBound, row: &Row| {
            let may_crash = row.passage_kinds.crash_rate > Some(Share::NONE);
            proved.covers(&row.run.lock, row.is_plain() && !may_crash) && proved.machine.name() == row.run.machine
        };
        self.standing
            .iter()
            .find(|proved| proved.metric == metric && !rows.is_empty() && rows.iter().all(|row| applies(proved, row)))
    }

    /// Returns the bound of `lock` under `pricing`, or else a phrase that says why there is none.
    pub fn under(&self, lock: &str, is_plain: bool, pricing: Pricing) -> Result<&ProvedBound, &str> {
        let proved = self.standing.iter().find(|proved| proved.covers(lock, is_plain) && proved.pricing() == pricing);
        let why_not = || self.unproved.get(&(lock.to_owned(), pricing)).map(String::as_str);
        proved.ok_or_else(|| why_not().unwrap_or("the text of the lock gives none"))
    }

    pub fn withdraw(&mut self, lock: &str, pricing: Pricing, dispute: String) {
        self.standing.retain(|proved| proved.lock != lock || proved.pricing() != pricing);
        self.disputes.push(dispute);
    }
}

/// Returns the attempts at the RMRs of `lock`, and at its stalls if those are wanted. Returns `None` if its source is
/// not at hand, or cannot be compiled for every N at once.
fn proofs_of(lock: &str, wanted: &[CostSubject], inventory: &Inventory) -> Option<Vec<CheckedProofs>> {
    let machines = |is_wanted: &dyn Fn(CostMetric) -> bool| {
        let names = distinct(wanted.iter().filter(|it| it.lock == lock && is_wanted(it.metric)).map(|it| it.machine));
        Vec::from_iter(names.into_iter().filter_map(|name| inventory.machine(name).cloned()))
    };
    // A bound on stalls starts from the bound on RMRs.
    let of_rmrs = CheckedProofs::attempt(&inventory.load_lock(lock).ok()?.setup, &machines(&|_| true), Deadline::NONE);
    let (of_rmrs, for_stalls) = (of_rmrs.ok()?, machines(&|metric| metric == CostMetric::Stalls));
    let of_stalls = if for_stalls.is_empty() { None } else { of_rmrs.stalls_on(&for_stalls, Effort::Quick).ok() };
    Some([of_rmrs].into_iter().chain(of_stalls).collect())
}

fn growth_implication(checked: &CheckedProofs, grounds: &Grounds) -> GrowthImplication {
    match grounds {
        Grounds::PerRmr(argument) => growth_implication(checked, &argument.of_rmrs),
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
