//! Judges the claim that the worst case is constant, logarithmic, linear or quadratic in N, or unbounded.
//!
//! Only a proved bound of the claimed class meets a claim of finite growth, and only a bound of a slower class shows
//! that the cost grows too slowly. Runs and searches can show that the cost grows too fast. If they agree with the
//! claim, and nothing casts doubt on them, the claim is not refuted.

mod loop_costs;
mod trend;

pub use trend::GrowthClass;

use super::evidence::{
    CostEvidence, GrowthImplication, LARGEST_SEARCHED, ObservedRun, UnfinishedRuns, listed, most_expensive, sizes_of,
};
use super::judgement::{Basis, Judgement, Verdict};
use crate::input::Named;
use crate::prove::Growth;
use crate::results::{Cost, Status};
use loop_costs::LoopCosts;
use std::cmp::Ordering;
use trend::{CostAtSize, Trend, classify, is_shaped_more_like};

/// The adversary is always run at these sizes, in addition to the sizes of the rows.
const STANDARD_SIZES: [u32; 4] = [4, 16, 64, 256];
/// The adversary is also run at this size, if the others show no clear class.
const EXTRA_SIZE: u32 = 1024;

pub fn judge_growth(claimed: GrowthClass, evidence: &mut CostEvidence) -> Judgement {
    let proof = evidence.describe_proof();
    match compare_bound_with(claimed, evidence) {
        Some(Ordering::Less) => Judgement::proved(Verdict::Missed, proof),
        Some(Ordering::Equal) if claimed == GrowthClass::Constant => Judgement::proved(Verdict::Met, proof),
        Some(Ordering::Equal) => {
            let observed = by_histories(claimed, evidence);
            let judgement = Judgement { evidence: format!("{proof}; {}", observed.evidence), ..observed };
            if judgement.verdict != Verdict::NotRefuted {
                return judgement;
            }
            Judgement::proved(Verdict::Met, judgement.evidence).noting("only the upper bound is proved")
        }
        Some(Ordering::Greater) | None => {
            let judgement = by_histories(claimed, evidence);
            match judgement.verdict {
                Verdict::Met => judgement,
                Verdict::Missed => judgement.noting(&proof),
                Verdict::NotRefuted | Verdict::Undecided => {
                    judgement.noting(&evidence.small_searches.describe_up_to(LARGEST_SEARCHED)).noting(&proof)
                }
            }
        }
    }
}

/// Compares the growth of the proved bound with `claimed`. Returns `None` if there is no bound, or if the bound says
/// nothing about how the real cost grows.
fn compare_bound_with(claimed: GrowthClass, evidence: &mut CostEvidence) -> Option<Ordering> {
    let proved = evidence.proof.ok()?;
    let claimed_growth = match claimed {
        GrowthClass::Constant => Growth::CONSTANT,
        GrowthClass::Logarithmic => Growth::LOGARITHMIC,
        GrowthClass::Linear => Growth::LINEAR,
        GrowthClass::Quadratic => Growth::QUADRATIC,
        GrowthClass::Unbounded => return Some(Ordering::Less),
    };
    let growth = proved.bound.growth();
    let says_something = match proved.implication {
        GrowthImplication::Limits => true,
        // The stalls of an access can grow with N, so a capped loop may hide one more factor of N.
        GrowthImplication::MayBeACap if !proved.metric.is_rmrs() => growth >= Growth::QUADRATIC,
        GrowthImplication::MayBeACap if growth >= Growth::LINEAR => true,
        GrowthImplication::MayBeACap => {
            let class = if growth == Growth::CONSTANT { GrowthClass::Constant } else { GrowthClass::Logarithmic };
            run_adversary(evidence);
            !ObservedGrowth::new(class, evidence).is_faster_than_claimed()
        }
        GrowthImplication::OnlyARange(_) | GrowthImplication::OnlyFewSizes => false,
    };
    says_something.then(|| growth.cmp(&claimed_growth))
}

fn by_histories(claimed: GrowthClass, evidence: &mut CostEvidence) -> Judgement {
    let if_unbounded = Verdict::met_if(claimed == GrowthClass::Unbounded);
    if let Some(search) = evidence.searches().find(|search| search.cost == Cost::Unbounded) {
        // A single history with a loop that pays for ever proves that the cost is unbounded.
        return Judgement { basis: Basis::Proved, ..search.decides(if_unbounded) };
    }
    run_adversary(evidence);
    if let Some(run) = most_expensive(evidence.runs.all()).filter(|run| run.cost == Cost::Unbounded) {
        return evidence.runs.decided_by(run, if_unbounded);
    }
    if !has_three_sizes(evidence) {
        return Judgement::observed(Verdict::Undecided, "this needs three sizes from 2 up".to_owned());
    }
    ObservedGrowth::new(claimed, evidence).judgement()
}

fn has_three_sizes(evidence: &CostEvidence) -> bool {
    evidence.runs.row_sizes.range(2..).count() >= 3
}

/// Runs the adversary at the sizes from which the growth class is estimated. It stops early if some run is unbounded.
fn run_adversary(evidence: &mut CostEvidence) {
    let run_at = |evidence: &mut CostEvidence, sizes: Vec<u32>| {
        if evidence.runs.all().all(|run| run.cost != Cost::Unbounded) {
            evidence.runs.add_adversary_at(sizes);
        }
    };
    run_at(evidence, evidence.runs.row_sizes.iter().copied().collect());
    if has_three_sizes(evidence) {
        run_at(evidence, STANDARD_SIZES.to_vec());
        if classify(&costs_by_size(evidence)) == Trend::Unclear {
            run_at(evidence, vec![EXTRA_SIZE]);
        }
    }
}

/// Returns the most that any history pays at each size where the adversary finished, in rising order of N.
fn costs_by_size(evidence: &CostEvidence) -> Vec<CostAtSize> {
    let cost_at = |n| {
        let observed = evidence.runs.all().filter(|run| run.n == n).map(|run| run.cost);
        let exact = evidence.searches().filter(|search| search.n == n).map(|search| search.cost);
        match observed.chain(exact).max()? {
            Cost::Finite(cost) => Some(CostAtSize { n, cost }),
            Cost::Unbounded => None,
        }
    };
    LoopCosts::of(&evidence.runs).sizes().filter_map(cost_at).collect()
}

/// The measured costs and their trend, for comparison with a claimed class.
struct ObservedGrowth<'a> {
    claimed: GrowthClass,
    evidence: &'a CostEvidence<'a>,
    /// The costs, in rising order of N.
    points: Vec<CostAtSize>,
    trend: Trend,
}

impl<'a> ObservedGrowth<'a> {
    fn new(claimed: GrowthClass, evidence: &'a CostEvidence) -> Self {
        let points = costs_by_size(evidence);
        ObservedGrowth { claimed, evidence, trend: classify(&points), points }
    }

    fn judgement(&self) -> Judgement {
        let runs = &self.evidence.runs;
        let (verdict, reason) = self.judge();
        let text = self.with_figures(reason) + &runs.note_on_additions(|_| true) + &self.note_on_ignored_runs();
        let witness =
            most_expensive(runs.all()).filter(|_| verdict == Verdict::Missed).and_then(|run| run.witness.clone());
        Judgement { witness, ..Judgement::observed(verdict, text) }
    }

    /// Returns the verdict, and the reason for it in a few words.
    fn judge(&self) -> (Verdict, String) {
        // Each figure is the cost of a real history, so the true worst case can only be higher. No doubt can save the
        // claim.
        if self.is_faster_than_claimed() {
            return (Verdict::Missed, self.trend_phrase());
        }
        if self.pays_a_faster_bound() {
            return (Verdict::Missed, "each is the proved bound, which grows faster".to_owned());
        }
        match (self.doubt(), self.trend) {
            (Some(doubt), _) => (Verdict::Undecided, format!("no class, as {doubt}")),
            (None, Trend::Class(class)) if class == self.claimed => (Verdict::NotRefuted, self.trend_phrase()),
            (None, Trend::Class(_)) => {
                (Verdict::Undecided, format!("{}, but some other history may pay more", self.trend_phrase()))
            }
            (None, _) => (Verdict::Undecided, self.trend_phrase()),
        }
    }

    /// Whether the trend is too fast for the claimed class, even allowing for errors of measurement.
    fn is_faster_than_claimed(&self) -> bool {
        match (self.trend, self.claimed) {
            (Trend::Class(class), claimed) => class > claimed,
            (Trend::Power(_), GrowthClass::Constant) => true,
            (Trend::Power(power), GrowthClass::Logarithmic) => power >= 0.45,
            (Trend::Power(power), GrowthClass::Linear) => power >= 1.45,
            (Trend::Power(power), GrowthClass::Quadratic) => power >= 2.45,
            _ => false,
        }
    }

    /// Returns the proved bound at each measured size, if the costs seem to be of the claimed class but the bound grows
    /// faster. Without the bound, costs such as `N log N` could not be told from linear ones.
    fn faster_bound(&self) -> Option<Vec<CostAtSize>> {
        let claimed_growth = match self.trend {
            Trend::Class(class) if class != self.claimed => return None,
            Trend::Class(GrowthClass::Logarithmic) => Growth::LOGARITHMIC,
            Trend::Class(GrowthClass::Linear) | Trend::Power(_) if self.claimed == GrowthClass::Linear => {
                Growth::LINEAR
            }
            Trend::Class(_) | Trend::Power(_) if self.claimed == GrowthClass::Quadratic => Growth::QUADRATIC,
            _ => return None,
        };
        let bound = &self.evidence.proof.ok().filter(|proved| proved.bound.growth() > claimed_growth)?.bound;
        self.points.iter().map(|&CostAtSize { n, .. }| Some(CostAtSize { n, cost: bound.at(n)? })).collect()
    }

    /// Whether the costs equal a proved bound of a faster class, and their curve is shaped like that bound.
    fn pays_a_faster_bound(&self) -> bool {
        self.faster_bound().is_some_and(|bound| bound == self.points) && self.rises_like_a_faster_bound()
    }

    fn rises_like_a_faster_bound(&self) -> bool {
        self.faster_bound().is_some_and(|bound| is_shaped_more_like(&self.points, &bound, self.claimed))
    }

    /// Whether the exhaustive searches were still rising at their last size, above all that any run found.
    fn is_below_rising_searches(&self) -> bool {
        let [.., before, last] = &self.evidence.small_searches.results[..] else { return false };
        let larger_runs = self.evidence.runs.all().filter(|run| run.n > last.n);
        last.n >= 3 && last.cost > before.cost && most_expensive(larger_runs).is_some_and(|run| run.cost < last.cost)
    }

    fn trend_phrase(&self) -> String {
        match self.trend {
            Trend::Class(class) => class.name().to_owned(),
            Trend::Power(power) => format!("like N^{power:.1}"),
            Trend::Unclear => "no clear class".to_owned(),
            Trend::Falls { to, .. } => format!("it falls, so the adversary missed something at N = {}", to.n),
            Trend::TooNarrow => "too narrow a range of N".to_owned(),
        }
    }

    /// Puts the costs before `reason`, as in `observed at N = 4, 16, 64: 5, 5, 5 (constant)`.
    fn with_figures(&self, reason: String) -> String {
        let shown = self.shown_points();
        if shown.is_empty() {
            return reason;
        }
        let sizes = listed(shown.iter().map(|point| point.n));
        let costs = listed(shown.iter().map(|point| point.cost));
        format!("observed at N = {sizes}: {costs} ({reason})")
    }

    /// Returns the points to quote. From a long curve it takes only the standard sizes, both ends, the highest point,
    /// and the two points of any fall.
    fn shown_points(&self) -> Vec<CostAtSize> {
        const MOST_SHOWN_IN_FULL: usize = 6;
        let mut shown = self.points.clone();
        if shown.len() > MOST_SHOWN_IN_FULL {
            let first_highest = self.points.iter().rev().max_by_key(|point| point.cost);
            let notable = [self.points.first(), self.points.last(), first_highest];
            shown.retain(|point| {
                let is_in_fall = matches!(self.trend, Trend::Falls { from, to } if [from, to].contains(point));
                STANDARD_SIZES.contains(&point.n) || notable.contains(&Some(point)) || is_in_fall
            });
        }
        shown
    }

    fn greatest_size(&self) -> u32 {
        self.points.last().map_or(0, |point| point.n)
    }

    /// Whether an unfinished run is left out of the verdict, which is possible only at a size that the scenario does
    /// not name. The lock's params may not suit that size, or a history that grows with N may be too long to finish
    /// there. Neither counts against the claim.
    fn is_ignored(&self, run: &ObservedRun) -> bool {
        if self.evidence.runs.row_sizes.contains(&run.n) {
            return false;
        }
        match run.status {
            Status::Ok => false,
            Status::Budget => {
                matches!(self.claimed, GrowthClass::Linear | GrowthClass::Quadratic) && run.n > self.greatest_size()
            }
            Status::Violation | Status::Deadlock | Status::Fault => {
                let highest = self.points.iter().map(|point| point.cost).max().unwrap_or(0);
                self.claimed != GrowthClass::Constant || run.cost <= Cost::Finite(highest)
            }
        }
    }

    /// Returns clauses that name the ignored runs, as in `; cut short at N = 1024`. The text is empty if there are
    /// none.
    fn note_on_ignored_runs(&self) -> String {
        let ignored = UnfinishedRuns::among(self.evidence.runs.all().filter(|run| self.is_ignored(run)));
        let mut note = String::new();
        if !ignored.cut_short.is_empty() {
            note += &format!("; cut short at N = {}", sizes_of(&ignored.cut_short));
        }
        if !ignored.broken.is_empty() {
            note += &format!("; the lock is broken at N = {}", sizes_of(&ignored.broken));
        }
        note
    }

    /// Returns a reason not to trust the trend, if there is one.
    fn doubt(&self) -> Option<String> {
        let unfinished = UnfinishedRuns::among(self.evidence.runs.all().filter(|run| !self.is_ignored(run)));
        if let Some(doubt) = unfinished.doubt() {
            return Some(doubt);
        }
        let Trend::Class(class) = self.trend else { return None };
        if self.is_below_rising_searches() {
            return Some("a search at a small N finds more than the adversary does at a large one".to_owned());
        }
        if self.rises_like_a_faster_bound() {
            return Some("the costs rise as the proved bound does, which grows faster".to_owned());
        }
        // Stalls grow with N even where there is no loop.
        let runs = Some(&self.evidence.runs).filter(|runs| runs.metric.is_rmrs())?;
        LoopCosts::of(runs).doubt(class, self.greatest_size())
    }
}
