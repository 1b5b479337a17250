//! The claim that the worst case grows in some way with N.
//!
//! A proof gives an upper bound, which settles "constant" and refutes any faster class. All else is observed, and
//! is met only if nothing that was observed casts doubt on it.

use super::exact::ExactResult;
use super::loop_costs::LoopCosts;
use super::observed::{ObservedRun, ObservedRuns, UnfinishedRuns, listed, most_expensive, sizes_of};
use super::proved::ProvedBound;
use super::ruling::{Basis, Judgement, Ruling};
use super::trend::{CostAtSize, GrowthClass, Trend, classify};
use crate::input::Named;
use crate::prove::Growth;
use crate::results::{Cost, Status};
use std::cmp::Ordering;

/// The adversary is run at these sizes, whatever those of the rows are.
const LADDER: [u32; 4] = [4, 16, 64, 256];
/// And at this one, if those show no clear class.
const TOP_RUNG: u32 = 1024;

pub fn judge_growth(
    claimed: GrowthClass,
    proved: Option<&ProvedBound>,
    searches: &[&ExactResult],
    runs: &mut ObservedRuns,
) -> Ruling {
    let claimed_growth = match claimed {
        GrowthClass::Constant => Growth::CONSTANT,
        GrowthClass::Logarithmic => Growth::LOGARITHMIC,
        GrowthClass::Linear => Growth::LINEAR,
        GrowthClass::Unbounded => return judge_unbounded(proved, searches, runs),
    };
    let Some(proved) = proved.filter(|proved| proved.tells_of_growth) else {
        return by_observation(claimed, searches, runs);
    };
    match proved.bound.growth().cmp(&claimed_growth) {
        Ordering::Less => Ruling::proved(Judgement::Missed, proved.describe()),
        Ordering::Equal if claimed == GrowthClass::Constant => Ruling::proved(Judgement::Met, proved.describe()),
        Ordering::Equal => {
            // That it grows no slower is still only observed.
            let observed = by_observation(claimed, searches, runs);
            let basis = if observed.judgement == Judgement::Met { Basis::Proved } else { observed.basis };
            Ruling { basis, evidence: format!("{}; {}", proved.describe(), observed.evidence), ..observed }
        }
        Ordering::Greater => by_observation(claimed, searches, runs),
    }
}

fn judge_unbounded(proved: Option<&ProvedBound>, searches: &[&ExactResult], runs: &mut ObservedRuns) -> Ruling {
    if let Some(proved) = proved {
        return Ruling::proved(Judgement::Missed, proved.describe());
    }
    let ruling = by_observation(GrowthClass::Unbounded, searches, runs);
    // Only a loop that pays for ever meets it, and that is a proof.
    if ruling.judgement == Judgement::Met { Ruling { basis: Basis::Proved, ..ruling } } else { ruling }
}

fn by_observation(claimed: GrowthClass, searches: &[&ExactResult], runs: &mut ObservedRuns) -> Ruling {
    let if_unbounded = Judgement::met_if(claimed == GrowthClass::Unbounded);
    if let Some(search) = searches.iter().find(|search| search.cost == Cost::Unbounded) {
        return Ruling::exact(if_unbounded, search.describe());
    }

    // The adversary is run in stages, as a loop that pays for ever ends the matter. The first adds nothing.
    let given_sizes = runs.given_sizes();
    let has_three_sizes = given_sizes.range(2..).count() >= 3;
    let mut stages = vec![Vec::new(), Vec::from_iter(given_sizes)];
    if has_three_sizes {
        stages.extend([LADDER.to_vec(), vec![TOP_RUNG]]);
    }
    for sizes in stages {
        let is_last_resort = has_three_sizes && sizes == [TOP_RUNG];
        if is_last_resort && GrowthEvidence::new(claimed, searches, runs).trend != Trend::Unclear {
            break;
        }
        runs.add_adversary_at(sizes);
        if let Some(run) = most_expensive(runs.all())
            && run.cost == Cost::Unbounded
        {
            return runs.decided_by(run, if_unbounded);
        }
    }

    if !has_three_sizes {
        return Ruling::observed(Judgement::Undecided, "this needs three sizes from 2 up".to_owned());
    }
    GrowthEvidence::new(claimed, searches, runs).ruling()
}

/// What was measured at the sizes where the adversary finished.
struct GrowthEvidence<'a> {
    claimed: GrowthClass,
    runs: &'a ObservedRuns<'a>,
    /// In rising order of N.
    points: Vec<CostAtSize>,
    trend: Trend,
    loops: LoopCosts<'a>,
}

impl<'a> GrowthEvidence<'a> {
    fn new(claimed: GrowthClass, searches: &[&ExactResult], runs: &'a ObservedRuns) -> Self {
        let loops = LoopCosts::of(runs);
        let mut points = Vec::new();
        for n in loops.sizes() {
            let observed = runs.all().filter(|run| run.n == n).map(|run| run.cost);
            let exact = searches.iter().filter(|search| search.n == n).map(|search| search.cost);
            if let Some(Cost::Finite(rmrs)) = observed.chain(exact).max() {
                points.push(CostAtSize { n, rmrs });
            }
        }
        GrowthEvidence { claimed, runs, trend: classify(&points), points, loops }
    }

    fn ruling(&self) -> Ruling {
        let mut judgement = self.judgement_of_trend();
        let mut reading = self.reading();
        // Every figure is a real history's, so no doubt can make the growth any less.
        let is_refuted = judgement == Judgement::Missed && self.grows_faster_than_claimed();
        if !is_refuted && let Some(doubt) = self.doubt() {
            judgement = Judgement::Undecided;
            reading = format!("no class, as {doubt}");
        }

        let evidence = self.with_figures(reading) + &self.runs.note_on_additions(|_| true) + &self.note_on_excused();
        let witness = match most_expensive(self.runs.all()) {
            Some(run) if judgement == Judgement::Missed => run.witness.clone(),
            _ => None,
        };
        Ruling { witness, ..Ruling::observed(judgement, evidence) }
    }

    fn judgement_of_trend(&self) -> Judgement {
        match self.trend {
            Trend::Class(class) => Judgement::met_if(class == self.claimed),
            Trend::Power(power) if !self.is_near_claim(power) => Judgement::Missed,
            Trend::Power(_) | Trend::Unclear | Trend::Falls { .. } | Trend::TooNarrow => Judgement::Undecided,
        }
    }

    /// Whether growth like `N^power` may be the claimed class, badly measured.
    fn is_near_claim(&self, power: f64) -> bool {
        match self.claimed {
            GrowthClass::Logarithmic => power < 0.45,
            GrowthClass::Linear => (0.55..1.45).contains(&power),
            GrowthClass::Constant | GrowthClass::Unbounded => false,
        }
    }

    fn grows_faster_than_claimed(&self) -> bool {
        match self.trend {
            Trend::Class(class) => class > self.claimed,
            Trend::Power(power) => {
                self.claimed < GrowthClass::Linear || (self.claimed == GrowthClass::Linear && power > 1.0)
            }
            Trend::Unclear | Trend::Falls { .. } | Trend::TooNarrow => false,
        }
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

    /// A few points stand for a long curve: the ladder's, the ends, the highest, and those of a fall.
    fn shown_points(&self) -> Vec<CostAtSize> {
        const MOST_SHOWN_IN_FULL: usize = 6;
        let mut shown = self.points.clone();
        if shown.len() > MOST_SHOWN_IN_FULL {
            let first_highest = self.points.iter().rev().max_by_key(|point| point.rmrs);
            let landmarks = [self.points.first(), self.points.last(), first_highest];
            shown.retain(|point| {
                let is_in_fall = matches!(self.trend, Trend::Falls { from, to } if [from, to].contains(point));
                LADDER.contains(&point.n) || landmarks.contains(&Some(point)) || is_in_fall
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
        if self.runs.given_sizes().contains(&run.n) {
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
        let excused = UnfinishedRuns::among(self.runs.all().filter(|run| self.is_excused(run)));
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
        let unfinished = UnfinishedRuns::among(self.runs.all().filter(|run| !self.is_excused(run)));
        if let Some(doubt) = unfinished.doubt() {
            return Some(doubt);
        }
        let Trend::Class(class) = self.trend else { return None };
        self.loops.doubt(class, self.greatest_size())
    }
}
