//! Holds each expectation against the evidence. Claims about one lock under one memory model and one set of cost
//! rules share theirs, as far as their signals and crashes allow.

use super::at_most::judge_at_most;
use super::evidence::CostEvidence;
use super::exact::{ExactClaim, ExactResult, ExactSearch};
use super::expectation::{Claim, Expectation};
use super::growth::judge_growth;
use super::observed::{DisruptionLimits, ObservedRuns};
use super::primitives::UsedPrimitives;
use super::proved::ProvedBounds;
use super::ruling::{Judgement, Ruling};
use super::small_searches::{LARGEST_SEARCHED, SmallSearches};
use super::trend::GrowthClass;
use crate::input::InputError;
use crate::lang::Definition;
use crate::machine::{CostRules, Machine};
use crate::results::{Inventory, Row};
use crate::spec::{Consistency, Disruptions};
use crate::verify::{Query, Topic};
use crate::vocabulary::distinct;
use indexmap::IndexMap;
use rayon::prelude::*;
use std::collections::BTreeMap;

pub struct Assessment {
    pub expectation: Expectation,
    pub ruling: Ruling,
    /// For an exact claim, the worst case that its search found.
    pub exact: Option<ExactResult>,
    /// For a claim about primitives, those that the program uses.
    pub primitives: Option<Vec<String>>,
}

impl Assessment {
    pub fn is_about(&self, lock: &str, machine: &str, consistency: Consistency) -> bool {
        self.expectation.lock == lock
            && self.expectation.consistency == consistency
            && self.expectation.machine.as_deref() == Some(machine)
    }
}

/// Assessments by the positions of their expectations.
type ByPosition = BTreeMap<usize, Assessment>;

/// Gives an assessment for each expectation, in order. `inventory` has the locks and machines that they name.
/// Any of `bounds` that a search or an added run exceeds is withdrawn.
pub fn assess(
    expectations: &[Expectation],
    inventory: &Inventory,
    rows: &[Row],
    bounds: &mut ProvedBounds,
) -> Result<Vec<Assessment>, InputError> {
    let mut assessments = ByPosition::new();
    let mut groups = IndexMap::<(&str, Consistency, CostRules), CostClaims>::new();
    for (position, expectation) in expectations.iter().enumerate() {
        let (lock, consistency) = (expectation.lock.as_str(), expectation.consistency);
        let configured = inventory.load_lock(lock)?;
        let limits = limits_of(expectation, &configured.setup.definition);
        let program_at = |n| configured.setup.with_model(consistency, limits.tried.into())?.compile(n);
        let claim = match &expectation.claim {
            Claim::Amortized(claim) => {
                let (program, machine) = (program_at(claim.n)?, machine_of(expectation, inventory)?);
                let ruling = claim.judge(&program, machine);
                let assessment = Assessment { expectation: expectation.clone(), ruling, exact: None, primitives: None };
                assessments.insert(position, assessment);
                if !expectations.iter().any(|other| other.lock == lock && is_about_one_passage(&other.claim)) {
                    continue;
                }
                CostClaim::OnlyEvidence(ExactSearch::run(
                    &program,
                    Query::new(vec![machine.clone()], &[Topic::WorstCase(0)]),
                ))
            }
            Claim::Primitives(expected) => {
                assessments.insert(position, assess_primitives(expectation, expected, inventory, rows)?);
                continue;
            }
            Claim::AtMost(bound) => CostClaim::AtMost(*bound),
            Claim::Growth(class) => CostClaim::Growth(*class),
            // The searches run here, one at a time and each on all threads, so that they share one budget of memory.
            Claim::Exact(claim) => {
                let machine = machine_of(expectation, inventory)?;
                CostClaim::Exact(*claim, claim.search(&program_at(claim.n)?, machine))
            }
        };
        let machine = machine_of(expectation, inventory)?;
        let group = CostClaims { lock, consistency, machine, cases: Vec::new() };
        groups.entry((lock, consistency, machine.rules())).or_insert(group).cases.push(CostCase {
            position,
            expectation,
            limits,
            claim,
        });
    }
    assessments.extend(assess_groups(&Vec::from_iter(groups.into_values()), inventory, rows, bounds)?);
    Ok(assessments.into_values().collect())
}

fn assess_groups(
    groups: &[CostClaims],
    inventory: &Inventory,
    rows: &[Row],
    bounds: &mut ProvedBounds,
) -> Result<ByPosition, InputError> {
    let assessed: Result<Vec<_>, _> =
        groups.par_iter().map(|group| group.assess(inventory, rows, Some(bounds))).collect();
    let mut assessments = ByPosition::new();
    for (group, (of_group, dispute)) in groups.iter().zip(assessed?) {
        assessments.extend(of_group);
        if let Some(dispute) = dispute {
            bounds.withdraw(group.lock, group.machine.rules(), dispute);
        }
    }
    Ok(assessments)
}

fn is_about_one_passage(claim: &Claim) -> bool {
    matches!(claim, Claim::AtMost(_) | Claim::Growth(_) | Claim::Exact(_))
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

fn assess_primitives(
    expectation: &Expectation,
    expected: &[String],
    inventory: &Inventory,
    rows: &[Row],
) -> Result<Assessment, InputError> {
    let lock = inventory.load_lock(&expectation.lock)?;
    let sizes = rows.iter().filter(|row| row.run.lock == lock.label).map(|row| row.run.n);
    let used = UsedPrimitives::of(&lock, sizes);
    Ok(Assessment {
        expectation: expectation.clone(),
        ruling: used.judge(expected),
        exact: None,
        primitives: Some(used.at_any_size()),
    })
}

/// A claim about cost, with the search that it asked for.
enum CostClaim {
    AtMost(u64),
    Exact(ExactClaim, ExactSearch),
    Growth(GrowthClass),
    /// The worst case at the N of an amortized claim, which is judged apart. Some passage pays at least the amortized
    /// cost, so the other claims must be held against this.
    OnlyEvidence(ExactSearch),
}

impl CostClaim {
    fn exact_result(&self) -> Option<&ExactResult> {
        match self {
            CostClaim::Exact(_, search) | CostClaim::OnlyEvidence(search) => search.result(),
            CostClaim::AtMost(_) | CostClaim::Growth(_) => None,
        }
    }

    /// Adds to `evidence` any runs of the adversary that the claim needs.
    fn judge(&self, evidence: &mut CostEvidence) -> Option<Ruling> {
        match self {
            CostClaim::AtMost(bound) => Some(judge_at_most(*bound, evidence)),
            CostClaim::Exact(claim, search) => Some(claim.judge(search, evidence)),
            CostClaim::Growth(class) => Some(judge_growth(*class, evidence)),
            CostClaim::OnlyEvidence(_) => None,
        }
    }

    /// The greatest N at which a further search could bear on the claim. Returns `None` if the claim is settled.
    fn largest_size_to_search(&self, evidence: &mut CostEvidence) -> Option<u32> {
        let is_open = matches!(self.judge(evidence)?.judgement, Judgement::NotRefuted | Judgement::Undecided);
        match self {
            CostClaim::AtMost(_) if is_open => evidence.largest_size(),
            CostClaim::Growth(_) if is_open => Some(LARGEST_SEARCHED),
            _ => None,
        }
    }
}

struct CostCase<'a> {
    position: usize,
    expectation: &'a Expectation,
    limits: DisruptionLimits,
    claim: CostClaim,
}

/// The claims about one lock under the cost rules of `machine`.
struct CostClaims<'a> {
    lock: &'a str,
    consistency: Consistency,
    machine: &'a Machine,
    cases: Vec<CostCase<'a>>,
}

impl CostClaims<'_> {
    /// Also gives a sentence if some history is above one of `bounds`. The claims are then judged without them.
    fn assess(
        &self,
        inventory: &Inventory,
        rows: &[Row],
        bounds: Option<&ProvedBounds>,
    ) -> Result<(ByPosition, Option<String>), InputError> {
        // The narrowest first, so that the runs that they add are there for the wider.
        let mut all_limits = distinct(self.cases.iter().map(|case| case.limits));
        all_limits.sort_by_key(|limits| (limits.allowed.crashes, limits.allowed.signals));

        let (mut assessments, mut added) = (ByPosition::new(), Vec::new());
        for limits in all_limits {
            let is_plain = self.consistency.is_sequential() && !limits.allowed.has_crashes();
            let proof = bounds.map_or(Err("the proof was withdrawn"), |bounds| {
                bounds.under(self.lock, is_plain, self.machine.rules())
            });
            let mut runs = ObservedRuns::new(inventory, self.lock, self.consistency, limits, self.machine, rows)?;
            runs.borrow(&added);
            let narrower = self.cases.iter().filter(|case| limits.tried.include(case.limits.tried));
            let claimed_searches = narrower.filter_map(|case| case.claim.exact_result()).collect();
            let mut evidence = CostEvidence { proof, claimed_searches, small_searches: SmallSearches::default(), runs };

            let cases: Vec<_> = self.cases.iter().filter(|case| case.limits == limits).collect();
            gather_evidence(&cases, &mut evidence);
            if let Some(dispute) = evidence.dispute() {
                return Ok((self.assess(inventory, rows, None)?.0, Some(dispute)));
            }
            assessments.extend(cases.iter().filter_map(|case| Some((case.position, case.assess(&mut evidence)?))));
            added.extend(evidence.runs.into_added());
        }
        Ok((assessments, None))
    }
}

/// A run or a search that is added for one claim may refute an earlier one, so all are made before any is judged.
fn gather_evidence(cases: &[&CostCase], evidence: &mut CostEvidence) {
    if let Some(largest) = cases.iter().filter_map(|case| case.claim.largest_size_to_search(evidence)).max() {
        evidence.small_searches = SmallSearches::run(&evidence.runs, largest);
        // The searches may blur a growth class, which then needs the adversary at a greater N.
        cases.iter().for_each(|case| _ = case.claim.judge(evidence));
    }
}

impl CostCase<'_> {
    /// Returns `None` if the case is only evidence for the others.
    fn assess(&self, evidence: &mut CostEvidence) -> Option<Assessment> {
        let mut ruling = self.claim.judge(evidence)?;
        if self.expectation.demands_proof {
            ruling = ruling.unless_unproved(evidence.proof.ok().map(|proved| &proved.bound));
        }
        let setting = evidence.runs.lock.setup.definition.disruptions_phrase(self.limits.allowed);
        if let Some(setting) = setting.strip_prefix(", ").filter(|_| self.expectation.claim.can_be_proved()) {
            ruling = ruling.noting(setting);
        }
        let (expectation, exact) = (self.expectation.clone(), self.claim.exact_result().cloned());
        Some(Assessment { expectation, ruling, exact, primitives: None })
    }
}
