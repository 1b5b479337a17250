//! Judges all the expectations of a scenario.
//!
//! Claims about cost that have the same lock, memory model and pricing form a group. They share their evidence, as
//! far as their limits on signals and crashes allow. Claims about properties have groups of their own, in `holds.rs`.

use super::at_most::judge_at_most;
use super::evidence::{
    CostEvidence, DisruptionLimits, ExactResult, ExactSearch, LARGEST_SEARCHED, ObservedRuns, ProvedBounds,
    SmallSearches, worst_case_query,
};
use super::expectation::{Claim, Expectation};
use super::growth::judge_growth;
use super::holds::{JudgedProperty, judge_properties};
use super::judgement::{Judgement, Verdict};
use super::primitives::judge_primitives;
use crate::input::InputError;
use crate::lang::Definition;
use crate::machine::{Machine, Pricing};
use crate::results::{Inventory, Row};
use crate::sorting::sort_by_key;
use crate::spec::{Consistency, Disruptions};
use crate::vocabulary::{CostMetric, distinct};
use indexmap::IndexMap;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// An expectation, with the judgement on it.
pub struct Assessment {
    pub expectation: Expectation,
    pub judgement: Judgement,
    /// The worst case that the search found, if the claim is an exact one.
    pub exact: Option<ExactResult>,
    /// The primitives that the lock uses, if the claim is about primitives.
    pub primitives: Option<Vec<String>>,
    /// The histories that the verdict is about, as in `for every N`, if the claim is about a property.
    pub scope: Option<String>,
}

impl Assessment {
    fn new(expectation: &Expectation, judgement: Judgement) -> Assessment {
        Assessment { expectation: expectation.clone(), judgement, exact: None, primitives: None, scope: None }
    }

    pub fn is_about(&self, lock: &str, machine: &str, consistency: Consistency, metric: CostMetric) -> bool {
        self.expectation.lock == lock
            && self.expectation.metric == metric
            && self.expectation.consistency == consistency
            && self.expectation.machine.as_deref() == Some(machine)
    }
}

/// Assessments, keyed by the position of the expectation in the scenario.
type ByPosition = BTreeMap<usize, Assessment>;

/// Returns an assessment for each expectation, in order. `inventory` must have the locks and machines that they name.
/// If a search or an added run exceeds one of `bounds`, that bound is withdrawn.
pub fn assess(
    expectations: &[Expectation],
    inventory: &Inventory,
    rows: &[Row],
    bounds: &mut ProvedBounds,
) -> Result<Vec<Assessment>, InputError> {
    let mut assessments = assess_costs_and_code(expectations, inventory, rows, bounds)?;
    for judged in judge_properties(expectations, inventory, rows, &mut bounds.disputes)? {
        let JudgedProperty { position, judgement, scope } = judged;
        let assessment = Assessment { scope: Some(scope), ..Assessment::new(&expectations[position], judgement) };
        assessments.insert(position, assessment);
    }
    Ok(assessments.into_values().collect())
}

fn assess_costs_and_code(
    expectations: &[Expectation],
    inventory: &Inventory,
    rows: &[Row],
    bounds: &mut ProvedBounds,
) -> Result<ByPosition, InputError> {
    let mut assessments = ByPosition::new();
    let mut groups = IndexMap::<(&str, Consistency, Pricing), ClaimGroup>::new();
    for (position, expectation) in expectations.iter().enumerate() {
        let (lock, consistency, metric) = (expectation.lock.as_str(), expectation.consistency, expectation.metric);
        let configured = inventory.load_lock(lock)?;
        let limits = limits_of(expectation, &configured.setup.definition);
        let program_at = |n| configured.setup.with_model(consistency, limits.tried.into())?.compile(n);
        let machine = || machine_of(expectation, inventory);
        // Run the searches here and not in the parallel groups. Each then has all threads and the whole memory budget.
        let search = match &expectation.claim {
            Claim::Amortized(claim) => {
                let (program, machine) = (program_at(claim.n)?, machine()?);
                assessments.insert(position, Assessment::new(expectation, claim.judge(&program, machine)));
                if !expectations.iter().any(|other| other.lock == lock && is_about_the_rmrs_of_a_passage(other)) {
                    continue;
                }
                Some(ExactSearch::run(&program, worst_case_query(machine, metric)))
            }
            Claim::Primitives(expected) => {
                let (judgement, used) = judge_primitives(expected, &configured, rows);
                let assessment = Assessment { primitives: Some(used), ..Assessment::new(expectation, judgement) };
                assessments.insert(position, assessment);
                continue;
            }
            Claim::Holds(_) => continue,
            Claim::AtMost(_) | Claim::Growth(_) => None,
            Claim::Exact(claim) => {
                let machine = machine()?;
                Some(claim.search(&program_at(claim.n)?, machine, metric))
            }
        };
        let machine = machine()?;
        let group = ClaimGroup { lock, consistency, machine, metric, claims: Vec::new() };
        let claim = GroupedClaim { position, expectation, limits, search };
        groups.entry((lock, consistency, machine.pricing(metric))).or_insert(group).claims.push(claim);
    }

    let groups = Vec::from_iter(groups.into_values());
    let assessed: Result<Vec<_>, _> =
        groups.par_iter().map(|group| group.assess(inventory, rows, Some(bounds))).collect();
    for (group, (of_group, dispute)) in groups.iter().zip(assessed?) {
        assessments.extend(of_group);
        if let Some(dispute) = dispute {
            bounds.withdraw(group.lock, group.machine.pricing(group.metric), dispute);
        }
    }
    Ok(assessments)
}

fn is_about_the_rmrs_of_a_passage(Expectation { claim, metric, .. }: &Expectation) -> bool {
    metric.is_rmrs() && matches!(claim, Claim::AtMost(_) | Claim::Growth(_) | Claim::Exact(_))
}

fn limits_of(expectation: &Expectation, definition: &Definition) -> DisruptionLimits {
    let tried = definition.disruptions(expectation.disruptions);
    let has_no_limit = tried.has_crashes() && !expectation.limits_crashes;
    DisruptionLimits {
        tried,
        allowed: if has_no_limit { Disruptions { crashes: Disruptions::ANY_NUMBER, ..tried } } else { tried },
    }
}

fn machine_of<'a>(expectation: &Expectation, inventory: &'a Inventory) -> Result<&'a Machine, InputError> {
    let machine = expectation.machine.as_deref().and_then(|name| inventory.machine(name));
    machine.ok_or_else(|| InputError::new("an expectation's machine is not among the saved results"))
}

/// One claim of a group.
struct GroupedClaim<'a> {
    /// The index of the expectation in the scenario.
    position: usize,
    expectation: &'a Expectation,
    limits: DisruptionLimits,
    /// The search for the worst case at the N of an exact or an amortized claim. An amortized claim is judged outside
    /// its group. It joins the group only to supply this evidence, since some passage pays at least the amortized cost.
    search: Option<ExactSearch>,
}

impl GroupedClaim<'_> {
    fn exact_result(&self) -> Option<&ExactResult> {
        self.search.as_ref()?.result()
    }

    /// Judges the claim, after adding to `evidence` any runs of the adversary that it needs. Returns `None` for a claim
    /// that is judged outside its group.
    fn judge(&self, evidence: &mut CostEvidence) -> Option<Judgement> {
        match &self.expectation.claim {
            Claim::AtMost(bound) => Some(judge_at_most(*bound, evidence)),
            Claim::Exact(claim) => Some(claim.judge(self.search.as_ref()?, evidence)),
            Claim::Growth(class) => Some(judge_growth(*class, evidence)),
            Claim::Amortized(_) | Claim::Primitives(_) | Claim::Holds(_) => None,
        }
    }

    /// Returns the greatest N at which a further search could affect the verdict, or `None` if the claim is settled.
    fn largest_size_to_search(&self, evidence: &mut CostEvidence) -> Option<u32> {
        let is_open = matches!(self.judge(evidence)?.verdict, Verdict::NotRefuted | Verdict::Undecided);
        match self.expectation.claim {
            Claim::AtMost(_) if is_open => evidence.largest_size(),
            Claim::Growth(_) if is_open => Some(LARGEST_SEARCHED),
            _ => None,
        }
    }

    /// Gives the final assessment, or `None` for a claim that is judged outside its group.
    fn assess(&self, evidence: &mut CostEvidence) -> Option<Assessment> {
        let mut judgement = self.judge(evidence)?;
        if self.expectation.demands_proof {
            judgement = judgement.unless_unproved(evidence.proof.ok().map(|proved| &proved.bound));
        }
        let setting = evidence.runs.lock.setup.definition.disruptions_phrase(self.limits.allowed);
        if let Some(setting) = setting.strip_prefix(", ").filter(|_| self.expectation.claim.can_be_proved()) {
            judgement = judgement.noting(setting);
        }
        Some(Assessment { exact: self.exact_result().cloned(), ..Assessment::new(self.expectation, judgement) })
    }
}

/// The claims about one lock and one memory model, under the pricing of `metric` on `machine`.
struct ClaimGroup<'a> {
    lock: &'a str,
    consistency: Consistency,
    machine: &'a Machine,
    metric: CostMetric,
    claims: Vec<GroupedClaim<'a>>,
}

impl ClaimGroup<'_> {
    /// Judges the claims of the group. If some history exceeds one of `bounds`, the claims are judged again without any
    /// bound, and a sentence that reports the conflict is returned too.
    fn assess(
        &self,
        inventory: &Inventory,
        rows: &[Row],
        bounds: Option<&ProvedBounds>,
    ) -> Result<(ByPosition, Option<String>), InputError> {
        // Take the claims that allow the fewest disruptions first, so that later claims can use the runs that they add.
        let mut all_limits = distinct(self.claims.iter().map(|claim| claim.limits));
        sort_by_key(&mut all_limits, |limits| (limits.allowed.crashes, limits.allowed.signals));

        let (mut assessments, mut added) = (ByPosition::new(), Vec::new());
        for limits in all_limits {
            let is_plain = self.consistency.is_sequential() && !limits.allowed.has_crashes();
            let proof = bounds.map_or(Err("the proof was withdrawn"), |bounds| {
                bounds.under(self.lock, is_plain, self.machine.pricing(self.metric))
            });
            let mut runs =
                ObservedRuns::new(inventory, self.lock, self.consistency, limits, (self.machine, self.metric), rows)?;
            runs.add_from_other_claims(&added);
            let narrower = self.claims.iter().filter(|claim| limits.tried.include(claim.limits.tried));
            let claimed_searches = narrower.filter_map(|claim| claim.exact_result()).collect();
            let mut evidence = CostEvidence { proof, claimed_searches, small_searches: SmallSearches::default(), runs };

            let claims: Vec<_> = self.claims.iter().filter(|claim| claim.limits == limits).collect();
            gather_evidence(&claims, &mut evidence);
            if let Some(dispute) = evidence.dispute() {
                return Ok((self.assess(inventory, rows, None)?.0, Some(dispute)));
            }
            assessments.extend(claims.iter().filter_map(|claim| Some((claim.position, claim.assess(&mut evidence)?))));
            added.extend(evidence.runs.added);
        }
        Ok((assessments, None))
    }
}

/// Makes all the runs and searches that `claims` need before any final verdict, because one that is added for a later
/// claim may refute an earlier claim.
fn gather_evidence(claims: &[&GroupedClaim], evidence: &mut CostEvidence) {
    if let Some(largest) = claims.iter().filter_map(|claim| claim.largest_size_to_search(evidence)).max() {
        evidence.small_searches = SmallSearches::run(&evidence.runs, largest);
        // The searches may make a growth class unclear. Judging again adds the adversary at a greater N in that case.
        claims.iter().for_each(|claim| _ = claim.judge(evidence));
    }
}
