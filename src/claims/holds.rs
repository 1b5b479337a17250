//! Judges the claim that a property holds, at one N or for every N.
//!
//! An exhaustive search meets a claim about one N, and only a proof meets a claim about every N. Any history that
//! violates the property or faults refutes the claim. The claims about one lock, under one memory model and with the
//! same signals and crashes, form a group that shares its proofs and its searches.

use super::evidence::{Extent, PropertyEvidence, limits_phrase};
use super::expectation::{Claim, Expectation};
use super::judgement::{Judgement, Verdict};
use crate::input::InputError;
use crate::program::Setup;
use crate::prove::AllowedSizes;
use crate::results::{Inventory, Row};
use crate::verify::Topic;
use crate::vocabulary::distinct;
use indexmap::IndexMap;
use indexmap::map::Entry;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HoldsClaim {
    /// The name of the property, as in `fcfs` or `lockout_freedom(write)`.
    pub property: String,
    /// The histories that the claim is about, or `None` for those of every N that the lock allows.
    pub extent: Option<Extent>,
}

impl HoldsClaim {
    /// States the claim, as in `fcfs for every N` or `fcfs at N = 3`.
    pub fn describe(&self) -> String {
        match self.extent {
            Some(Extent { n, .. }) => format!("{} at N = {n}", self.property),
            None => format!("{} for every N", self.property),
        }
    }
}

/// The verdict on one claim that a property holds.
pub(super) struct JudgedProperty {
    /// The index of the expectation in the scenario.
    pub position: usize,
    pub judgement: Judgement,
    /// The histories that the verdict is about, as in `for every N` or `at N = 3, up to 2 passages each`.
    pub scope: String,
}

/// Judges each of `expectations` that is about a property. Adds a sentence to `disputes` for each bug in rmrsim that
/// shows itself.
pub(super) fn judge_properties(
    expectations: &[Expectation],
    inventory: &Inventory,
    rows: &[Row],
    disputes: &mut Vec<String>,
) -> Result<Vec<JudgedProperty>, InputError> {
    let mut groups = groups_of(expectations, inventory, rows)?;
    // These searches run one at a time, so that each has all threads and the whole memory budget.
    for group in &mut groups {
        for extent in distinct(group.applicable_claims().filter_map(|claim| claim.extent)) {
            group.evidence.add_claimed_search(extent, &group.topics_in(Some(extent)))?;
        }
    }
    groups.par_iter_mut().for_each(|group| group.evidence.add_evidence_for_every_n(&group.topics_in(None)));

    let mut judged = Vec::new();
    for group in &groups {
        let of_group = group.disputes();
        judged.extend(group.claims.iter().map(|claim| claim.judge(&group.evidence, !of_group.is_empty())));
        disputes.extend(of_group);
    }
    Ok(judged)
}

fn groups_of<'a>(
    expectations: &'a [Expectation],
    inventory: &'a Inventory,
    rows: &'a [Row],
) -> Result<Vec<PropertyGroup<'a>>, InputError> {
    let mut groups = IndexMap::new();
    for (position, expectation) in expectations.iter().enumerate() {
        let Claim::Holds(HoldsClaim { property, extent }) = &expectation.claim else { continue };
        let lock = expectation.lock.as_str();
        let setup = inventory.load_lock(lock)?.setup.with_model(expectation.consistency, expectation.disruptions)?;
        let topic = Topic::property_named(property, &setup.definition)?;
        let group = match groups.entry((lock, setup.consistency, setup.disruptions)) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let machine = inventory.machines.first();
                let machine = machine.ok_or_else(|| InputError::new("the saved results have no machine"))?;
                let evidence = PropertyEvidence::new(lock, setup, machine, rows);
                entry.insert(PropertyGroup { lock, claims: Vec::new(), evidence })
            }
        };
        group.claims.push(PropertyClaim { position, name: property, topic, extent: *extent });
    }
    Ok(groups.into_values().collect())
}

struct PropertyGroup<'a> {
    lock: &'a str,
    claims: Vec<PropertyClaim<'a>>,
    evidence: PropertyEvidence<'a>,
}

impl PropertyGroup<'_> {
    fn applicable_claims(&self) -> impl Iterator<Item = &PropertyClaim<'_>> {
        self.claims.iter().filter(|claim| claim.why_not_applicable(&self.evidence.setup).is_none())
    }

    fn topics_in(&self, extent: Option<Extent>) -> Vec<Topic> {
        self.applicable_claims().filter(|claim| claim.extent == extent).map(|claim| claim.topic).collect()
    }

    /// Returns a sentence for each bug in rmrsim that has shown itself, such as a run that violates a proved property.
    fn disputes(&self) -> Vec<String> {
        let contradictions = self.claims.iter().filter_map(|claim| {
            let violation = self.evidence.violation(claim.topic, claim.extent)?;
            let support = claim.support(&self.evidence);
            (support.judgement.verdict == Verdict::Met).then(|| {
                format!(
                    "{} of {} was found to hold {}, but a history contradicts that ({}). This is a fault in rmrsim \
                     itself. Please report it, with the lock",
                    claim.name, self.lock, support.scope, violation.evidence
                )
            })
        });
        distinct(self.evidence.disputes().cloned().chain(contradictions))
    }
}

/// One claim of a group.
struct PropertyClaim<'a> {
    position: usize,
    name: &'a str,
    topic: Topic,
    extent: Option<Extent>,
}

impl PropertyClaim<'_> {
    /// Gives the final verdict. If anything about the group `is_disputed`, none of its claims is met, since they share
    /// their proofs and searches.
    fn judge(&self, evidence: &PropertyEvidence, is_disputed: bool) -> JudgedProperty {
        let mut judged = self.support(evidence);
        if let Some(violation) = evidence.violation(self.topic, self.extent) {
            judged.judgement = violation;
        } else if is_disputed && judged.judgement.verdict < Verdict::Undecided {
            let withdrawn = "the evidence was withdrawn, as rmrsim contradicted itself about this lock";
            judged.judgement = Judgement::observed(Verdict::Undecided, withdrawn.to_owned());
        }
        judged
    }

    /// Judges the claim by its own proof or search, whatever other histories show.
    fn support(&self, evidence: &PropertyEvidence) -> JudgedProperty {
        if let Some(scope) = self.why_not_applicable(&evidence.setup) {
            let judgement = Judgement::exact(Verdict::Undecided, format!("it does not apply {scope}"));
            return JudgedProperty { position: self.position, judgement, scope };
        }
        let scope = self.scope(evidence);
        let judgement = match self.extent {
            Some(extent) => self.by_search(extent, &scope, evidence),
            None => self.by_proof(&scope, evidence),
        };
        JudgedProperty { position: self.position, judgement, scope }
    }

    fn why_not_applicable(&self, setup: &Setup) -> Option<String> {
        if let Topic::Property(property) = self.topic { setup.why_not_applicable(property) } else { None }
    }

    fn scope(&self, evidence: &PropertyEvidence) -> String {
        let setup = &evidence.setup;
        let sizes = match self.extent {
            None => format!("for {}", AllowedSizes::phrase(setup)),
            Some(extent) => {
                let search = &evidence.claimed_searches[&extent].search;
                let wraps = if search.stopped_short_of_a_wrap() { &search.result.unreached_wraps[..] } else { &[] };
                let full_buffers = search.result.buffer_filled.then_some(setup.consistency);
                format!("at N = {}{}", extent.n, limits_phrase(search.result.passages, wraps, full_buffers))
            }
        };
        sizes + &setup.disruptions_phrase()
    }

    fn by_proof(&self, scope: &str, evidence: &PropertyEvidence) -> Judgement {
        let Err(reason) = &evidence.proofs[&self.topic] else {
            return Judgement::proved(Verdict::Met, format!("proved {scope}"));
        };
        let searched = match evidence.largest_searched(self.topic) {
            Some(n) => format!("small searches up to N = {n} find no violation"),
            None => "no search was made".to_owned(),
        };
        Judgement::observed(Verdict::Undecided, format!("not proved: {reason}")).noting(&searched)
    }

    fn by_search(&self, extent: Extent, scope: &str, evidence: &PropertyEvidence) -> Judgement {
        let size = &evidence.claimed_searches[&extent];
        let seen = format!("exact {scope}: holds");
        if !size.upholds(self.topic) {
            let cause = if size.has_finished() { "stopped at another violation" } else { "reached a limit" };
            Judgement::exact(Verdict::Undecided, format!("the search at N = {} {cause}", extent.n))
        } else if size.search.result.passages == extent.passages {
            Judgement::exact(Verdict::Met, seen)
        } else if size.search.stopped_short_of_a_wrap() {
            Judgement::exact(Verdict::Undecided, format!("{seen}, but more passages may violate it"))
        } else {
            Judgement::observed(Verdict::NotRefuted, seen).noting("more passages were not searched")
        }
    }
}
