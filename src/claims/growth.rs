//! The claim that the worst case grows in some way with N.
//!
//! Only a proved bound of the claimed class meets the claim, and only a bound of a slower class shows that the cost
//! grows too slowly. Runs and searches can show that it grows too fast. If they agree with the claim, and nothing
//! casts doubt on them, it is not refuted.

use super::evidence::CostEvidence;
use super::loop_costs::LoopCosts;
use super::observed::{ObservedRun, UnfinishedRuns, listed, most_expensive, sizes_of};
use super::proved::BearingOnGrowth;
use super::ruling::{Basis, Judgement, Ruling};
use super::small_searches::LARGEST_SEARCHED;
use super::trend::{CostAtSize, GrowthClass, Trend, classify, is_shaped_more_like};
use crate::input::Named;
use crate::prove::Growth;
use crate::results::{Cost, Status};
use std::cmp::Ordering;

/// The adversary is run at these sizes, whatever those of the rows are.
const STANDARD_SIZES: [u32; 4] = [4, 16, 64, 256];
/// The adversary is also run at this size, if the others show no clear class.
const EXTRA_SIZE: u32 = 1024;

pub fn judge_growth(claimed: GrowthClass, evidence: &mut CostEvidence) -> Ruling {
    let proof = evidence.describe_proof();
    match compare_bound_with(claimed, evidence) {
        Some(Ordering::Less) => Ruling::proved(Judgement::Missed, proof),
        Some(Ordering::Equal) if claimed == GrowthClass::Constant => Ruling::proved(Judgement::Met, proof),
        Some(Ordering::Equal) => {
            let observed = by_histories(claimed, evidence);
            let ruling = Ruling { evidence: format!("{proof}; {}", observed.evidence), ..observed };
            if ruling.judgement != Judgement::NotRefuted {
                return ruling;
            }
            Ruling::proved(Judgement::Met, ruling.evidence).noting("only the upper bound is proved")
        }
        Some(Ordering::Greater) | None => {
            let mut ruling = by_histories(claimed, evidence);
            match ruling.judgement {
                Judgement::Met => return ruling,
                Judgement::Missed => {}
                Judgement::NotRefuted | Judgement::Undecided => {
                    ruling = ruling.noting(&evidence.small_searches.describe_up_to(LARGEST_SEARCHED));
                }
            }
            ruling.noting(&proof)
        }
    }
}

/// Compares the class of the proved bound with `claimed`. Returns `None` if no bound says anything of the class.
fn compare_bound_with(claimed: GrowthClass, evidence: &mut CostEvidence) -> Option<Ordering> {
    let proved = evidence.proof.ok()?;
    let claimed_growth = match claimed {
        GrowthClass::Constant => Growth::CONSTANT,
        GrowthClass::Logarithmic => Growth::LOGARITHMIC,
        GrowthClass::Linear => Growth::LINEAR,
        GrowthClass::Unbounded => return Some(Ordering::Less),
    };
    let growth = proved.bound.growth();
    let says_something = match proved.bearing {
        BearingOnGrowth::Limits => true,
        BearingOnGrowth::MayBeACap if growth >= Growth::LINEAR => true,
        BearingOnGrowth::MayBeACap => {
            let class = if growth == Growth::CONSTANT { GrowthClass::Constant } else { GrowthClass::Logarithmic };
            run_adversary(evidence);
            !ObservedGrowth::new(class, evidence).is_faster_than_claimed()
        }
        BearingOnGrowth::OnlyARange(_) | BearingOnGrowth::OnlyFewSizes => false,
    };
    says_something.then(|| growth.cmp(&claimed_growth))
}

fn by_histories(claimed: GrowthClass, evidence: &mut CostEvidence) -> Ruling {
    let if_unbounded = Judgement::met_if(claimed == GrowthClass::Unbounded);
    if let Some(search) = evidence.searches().find(|search| search.cost == Cost::Unbounded) {
        // One history with a loop that pays for ever is a proof.
        return Ruling { basis: Basis::Proved, ..search.decides(if_unbounded) };
    }
    run_adversary(evidence);
    if let Some(run) = most_expensive(evidence.runs.all()).filter(|run| run.cost == Cost::Unbounded) {
        return evidence.runs.decided_by(run, if_unbounded);
    }
    if !has_three_sizes(evidence) {
        return Ruling::observed(Judgement::Undecided, "this needs three sizes from 2 up".to_owned());
    }
    ObservedGrowth::new(claimed, evidence).ruling()
}

fn has_three_sizes(evidence: &CostEvidence) -> bool {
    evidence.runs.given_sizes().range(2..).count() >= 3
}

/// Runs the adversary at the sizes that a class is read from. It stops early if some run is unbounded.
fn run_adversary(evidence: &mut CostEvidence) {
    let run_at = |evidence: &mut CostEvidence, sizes: Vec<u32>| {
        if evidence.runs.all().all(|run| run.cost != Cost::Unbounded) {
            evidence.runs.add_adversary_at(sizes);
        }
    };
    run_at(evidence, Vec::from_iter(evidence.runs.given_sizes()));
    if has_three_sizes(evidence) {
        run_at(evidence, STANDARD_SIZES.to_vec());
        if classify(&costs_by_size(evidence)) == Trend::Unclear {
            run_at(evidence, vec![EXTRA_SIZE]);
        }
    }
}

/// The most that any history pays, at each size where the adversary finished, in rising order of N.
fn costs_by_size(evidence: &CostEvidence) -> Vec<CostAtSize> {
    let cost_at = |n| {
        let observed = evidence.runs.all().filter(|run| run.n == n).map(|run| run.cost);
        let exact = evidence.searches().filter(|search| search.n == n).map(|search| search.cost);
        match observed.chain(exact).max()? {
            Cost::Finite(rmrs) => Some(CostAtSize { n, rmrs }),
            Cost::Unbounded => None,
        }
    };
    LoopCosts::of(&evidence.runs).sizes().filter_map(cost_at).collect()
}

/// The costs that were measured, and how they bear on a claimed class.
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

    fn ruling(&self) -> Ruling {
        let runs = &self.evidence.runs;
        let (judgement, reading) = self.judge();
        let text = self.with_figures(reading) + &runs.note_on_additions(|_| true) + &self.note_on_excused();
        let witness = match most_expensive(runs.all()) {
            Some(run) if judgement == Judgement::Missed => run.witness.clone(),
            _ => None,
        };
        Ruling { witness, ..Ruling::observed(judgement, text) }
    }

    /// Also returns the reason, in a few words.
    fn judge(&self) -> (Judgement, String) {
        // Every figure is a real history's, so no doubt can make the growth any slower.
        if self.is_faster_than_claimed() {
            return (Judgement::Missed, self.reading());
        }
        if self.pays_a_faster_bound() {
            return (Judgement::Missed, "each is the proved bound, which grows faster".to_owned());
        }
        match (self.doubt(), self.trend) {
            (Some(doubt), _) => (Judgement::Undecided, format!("no class, as {doubt}")),
            (None, Trend::Class(class)) if class == self.claimed => (Judgement::NotRefuted, self.reading()),
            (None, Trend::Class(_)) => {
                (Judgement::Undecided, format!("{}, but some other history may pay more", self.reading()))
            }
            (None, _) => (Judgement::Undecided, self.reading()),
        }
    }

    /// Whether the trend is too fast to be the claimed class, even badly measured.
    fn is_faster_than_claimed(&self) -> bool {
        match (self.trend, self.claimed) {
            (Trend::Class(class), claimed) => class > claimed,
            (Trend::Power(_), GrowthClass::Constant) => true,
            (Trend::Power(power), GrowthClass::Logarithmic) => power >= 0.45,
            (Trend::Power(power), GrowthClass::Linear) => power >= 1.45,
            _ => false,
        }
    }

    /// The proved bound at each of the sizes, if the costs seem to be of the claimed class and the bound's is faster.
    /// Costs such as `N log N` are too close to a line to be told from one without the bound.
    fn faster_bound(&self) -> Option<Vec<CostAtSize>> {
        let claimed_growth = match self.trend {
            Trend::Class(class) if class != self.claimed => return None,
            Trend::Class(GrowthClass::Logarithmic) => Growth::LOGARITHMIC,
            Trend::Class(GrowthClass::Linear) | Trend::Power(_) if self.claimed == GrowthClass::Linear => {
                Growth::LINEAR
            }
            _ => return None,
        };
        let bound = &self.evidence.proof.ok().filter(|proved| proved.bound.growth() > claimed_growth)?.bound;
        self.points.iter().map(|&CostAtSize { n, .. }| Some(CostAtSize { n, rmrs: bound.at(n)? })).collect()
    }

    /// Whether the costs equal a faster bound, and rise as it does and not as the claimed class does.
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

    /// The trend in words.
    fn reading(&self) -> String {
        match self.trend {
            Trend::Class(class) => class.name().to_owned(),
            Trend::Power(power) => format!("like N^{power:.1}"),
            Trend::Unclear => "no clear class".to_owned(),
            Trend::Falls { to, .. } => format!("it falls, so the adversary missed something at N = {}", to.n),
            Trend::TooNarrow => "too narrow a range of N".to_owned(),
        }
    }

    /// `observed at N = 4, 16, 64: 5, 5, 5 (constant)`
    fn with_figures(&self, reading: String) -> String {
        let shown = self.shown_points();
        if shown.is_empty() {
            return reading;
        }
        let sizes = listed(shown.iter().map(|point| point.n));
        let costs = listed(shown.iter().map(|point| point.rmrs));
        format!("observed at N = {sizes}: {costs} ({reading})")
    }

    /// A few points stand for a long curve: the standard sizes, the ends, the highest, and those of a fall.
    fn shown_points(&self) -> Vec<CostAtSize> {
        const MOST_SHOWN_IN_FULL: usize = 6;
        let mut shown = self.points.clone();
        if shown.len() > MOST_SHOWN_IN_FULL {
            let first_highest = self.points.iter().rev().max_by_key(|point| point.rmrs);
            let landmarks = [self.points.first(), self.points.last(), first_highest];
            shown.retain(|point| {
                let is_in_fall = matches!(self.trend, Trend::Falls { from, to } if [from, to].contains(point));
                STANDARD_SIZES.contains(&point.n) || landmarks.contains(&Some(point)) || is_in_fall
            });
        }
        shown
    }

    fn greatest_size(&self) -> u32 {
        self.points.last().map_or(0, |point| point.n)
    }

    /// A size that was added may be one that the lock's params do not suit, or one at which a linear history is too
    /// long to finish. Neither counts against the claim.
    fn is_excused(&self, run: &ObservedRun) -> bool {
        if self.evidence.runs.given_sizes().contains(&run.n) {
            return false;
        }
        match run.status {
            Status::Ok => false,
            Status::Budget => self.claimed == GrowthClass::Linear && run.n > self.greatest_size(),
            Status::Violation | Status::Deadlock | Status::Fault => {
                let highest = self.points.iter().map(|point| point.rmrs).max().unwrap_or(0);
                self.claimed != GrowthClass::Constant || run.cost <= Cost::Finite(highest)
            }
        }
    }

    /// `; cut short at N = 1024`, or nothing.
    fn note_on_excused(&self) -> String {
        let excused = UnfinishedRuns::among(self.evidence.runs.all().filter(|run| self.is_excused(run)));
        let mut note = String::new();
        if !excused.cut_short.is_empty() {
            note += &format!("; cut short at N = {}", sizes_of(&excused.cut_short));
        }
        if !excused.broken.is_empty() {
            note += &format!("; the lock is broken at N = {}", sizes_of(&excused.broken));
        }
        note
    }

    /// A reason not to trust the trend.
    fn doubt(&self) -> Option<String> {
        let unfinished = UnfinishedRuns::among(self.evidence.runs.all().filter(|run| !self.is_excused(run)));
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
        LoopCosts::of(&self.evidence.runs).doubt(class, self.greatest_size())
    }
}
