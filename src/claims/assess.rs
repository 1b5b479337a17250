//! Holds each expectation against the evidence. Claims about one lock under one memory model, one set of cost
//! rules and the same disruptions share theirs.

use super::at_most::judge_at_most;
use super::exact::{ExactClaim, ExactResult, ExactSearch};
use super::expectation::{Claim, Expectation};
use super::growth::judge_growth;
use super::observed::ObservedRuns;
use super::primitives::UsedPrimitives;
use super::proved::{ProvedBound, ProvedBounds};
use super::ruling::Ruling;
use super::trend::GrowthClass;
use crate::input::InputError;
use crate::machine::{CostRules, Machine};
use crate::results::{Inventory, Row};
use crate::spec::{Consistency, Disruptions};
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
    let mut groups = IndexMap::<(&str, Consistency, Disruptions, CostRules), CostClaims>::new();
    for (position, expectation) in expectations.iter().enumerate() {
        let (lock, consistency) = (expectation.lock.as_str(), expectation.consistency);
        let configured = inventory.load_lock(lock)?;
        let disruptions = configured.definition.disruptions(expectation.disruptions);
        let program_at = |n| configured.compile_with(n, consistency, disruptions.into());
        let claim = match &expectation.claim {
            Claim::Amortized(claim) => {
                let ruling = claim.judge(&program_at(claim.n)?, machine_of(expectation, inventory)?);
                let expectation = expectation.clone();
                assessments.insert(position, Assessment { expectation, ruling, exact: None, primitives: None });
                continue;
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
        let group = groups.entry((lock, consistency, disruptions, machine.rules())).or_insert(CostClaims {
            disruptions,
            lock,
            consistency,
            machine,
            cases: Vec::new(),
        });
        group.cases.push(CostCase { position, expectation, claim });
    }

    let groups: Vec<_> = groups.into_values().collect();
    let assess_group = |group: &CostClaims| {
        let is_plain = group.consistency.is_sequential() && !group.disruptions.has_crashes();
        group.assess(inventory, rows, bounds.under(group.lock, is_plain, group.machine.rules()))
    };
    let assessed: Result<Vec<_>, _> = groups.par_iter().map(assess_group).collect();
    for (group, (of_group, dispute)) in groups.iter().zip(assessed?) {
        assessments.extend(of_group);
        if let Some(dispute) = dispute {
            bounds.withdraw(group.lock, group.machine.rules(), dispute);
        }
    }
    Ok(assessments.into_values().collect())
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
}

impl CostClaim {
    fn exact_result(&self) -> Option<&ExactResult> {
        match self {
            CostClaim::Exact(_, search) => search.result(),
            CostClaim::AtMost(_) | CostClaim::Growth(_) => None,
        }
    }

    /// It adds to `runs` whatever it needs.
    fn judge(&self, proved: Option<&ProvedBound>, searches: &[&ExactResult], runs: &mut ObservedRuns) -> Ruling {
        match self {
            CostClaim::AtMost(bound) => judge_at_most(*bound, proved, searches, runs),
            CostClaim::Exact(claim, search) => claim.judge(search, searches, runs),
            CostClaim::Growth(class) => judge_growth(*class, proved, searches, runs),
        }
    }
}

struct CostCase<'a> {
    position: usize,
    expectation: &'a Expectation,
    claim: CostClaim,
}

/// The claims about one lock under the cost rules of `machine`.
struct CostClaims<'a> {
    lock: &'a str,
    consistency: Consistency,
    disruptions: Disruptions,
    machine: &'a Machine,
    cases: Vec<CostCase<'a>>,
}

impl CostClaims<'_> {
    /// Also gives a sentence if some history is above `proved`. The claims are then judged without it.
    fn assess(
        &self,
        inventory: &Inventory,
        rows: &[Row],
        proved: Option<&ProvedBound>,
    ) -> Result<(ByPosition, Option<String>), InputError> {
        let searches: Vec<_> = self.cases.iter().filter_map(|case| case.claim.exact_result()).collect();
        let mut runs = ObservedRuns::new(inventory, self.lock, self.consistency, self.disruptions, self.machine, rows)?;
        // A run that is added for one claim may refute an earlier one, so the first round only gathers runs.
        for case in &self.cases {
            case.claim.judge(proved, &searches, &mut runs);
        }
        let costs =
            searches.iter().map(|search| (search.n, search.cost)).chain(runs.all().map(|run| (run.n, run.cost)));
        if let Some(dispute) = costs.filter_map(|(n, cost)| proved?.refuted_by(n, cost)).min() {
            return Ok((self.assess(inventory, rows, None)?.0, Some(dispute)));
        }

        let mut assessments = ByPosition::new();
        for case in &self.cases {
            let mut ruling = case.claim.judge(proved, &searches, &mut runs);
            if case.expectation.demands_proof {
                ruling = ruling.unless_unproved(proved.map(|proved| &proved.bound));
            }
            let (expectation, exact) = (case.expectation.clone(), case.claim.exact_result().cloned());
            assessments.insert(case.position, Assessment { expectation, ruling, exact, primitives: None });
        }
        Ok((assessments, None))
    }
}
