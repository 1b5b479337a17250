//! Decides a lock's properties for every N that it allows, by proofs for the large sizes and searches for the small.
//!
//! A property holds if a proof by views covers every N from some size up, and a complete search covers each allowed
//! size below that. If the lock allows finitely many sizes, complete searches of them all are enough. Otherwise the
//! searches go on to larger and larger N, where they can only find a violation.

use super::deadline::{Deadline, WithDeadline};
use super::memory::default_max_memory;
use super::partial_answer::SearchWithFallback;
use super::proof::CheckedProofs;
use super::proof_by_views::Effort;
use super::search::{ConfirmedSearch, ReplayedWitness};
use crate::input::InputError;
use crate::program::{Program, Setup};
use crate::prove::{AllowedSizes, Goal, NotProved, ViewLimits, ViewProof, ViewProver, certificate};
use crate::spec::Property;
use crate::verify::{Answer, Limit, Passages, Query, Topic, Watcher};
use crate::vocabulary::CostMetric;
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

/// The time limit if the user sets none. Some limit is needed, since there is always a larger N to search.
const DEFAULT_MAX_TIME: Duration = Duration::from_secs(20);
/// The lock is compiled at this many of its smallest allowed sizes, and at the largest that [`AllowedSizes`] lists.
const COMPILED_SIZES: usize = 64;

const EXCLUSION: Topic = Topic::Property(Property::MutualExclusion);
const INVARIANTS: Topic = Topic::Property(Property::Invariant);

/// What is asked about every N.
pub struct EveryNQuery<'a> {
    pub setup: &'a Setup,
    /// The properties, machines and limits. A worst case asks for the bounds of `prove`, and the passages are ignored.
    pub query: &'a Query,
    /// The time limit for everything together. The proofs end by half of it, and the bounds by three quarters.
    pub max_time: Option<Duration>,
    pub wants_certificate: bool,
    pub watcher: &'a dyn Watcher,
    /// The function to call with a few words, such as `N = 3`, whenever a proof or a search begins.
    pub on_stage: &'a dyn Fn(&str),
}

/// What has been established of one property for every N.
#[derive(Debug, PartialEq)]
pub enum Finding {
    Holds,
    /// A replayed history violates the property at this N, and no search of a smaller N found one.
    ViolatedAt(u32),
    /// The string gives the reason, as a sentence with no capital first and no full stop.
    Undecided(String),
    NotApplicable,
}

/// The search of one N.
pub struct SizeSearch {
    pub program: Program,
    pub search: ConfirmedSearch,
}

/// The proofs and searches that were made of a lock, from which its [`Finding`]s follow.
pub struct EveryN {
    pub setup: Setup,
    /// The properties that were asked for, and those that they imply.
    pub topics: BTreeSet<Topic>,
    /// The searches, in rising order of N.
    pub searches: Vec<SizeSearch>,
    /// The limit that ended the searches, and the N whose search it stopped or prevented.
    pub stopped: Option<(u32, Limit)>,
    /// The bounds on each metric that was asked for, with those on RMRs first.
    pub bounds: Vec<CheckedProofs>,
    sizes: AllowedSizes,
    proofs: BTreeMap<Topic, Result<ViewProof, NotProved>>,
    certificate: Option<Result<String, NotProved>>,
    /// A sentence about the first size that `requires` does not rule out and at which the lock did not compile.
    compile_failure: Option<String>,
}

impl EveryNQuery<'_> {
    pub fn run(&self) -> Result<EveryN, InputError> {
        let max_time = self.max_time.unwrap_or(DEFAULT_MAX_TIME);
        let [for_proofs, for_bounds, for_searches] =
            [max_time / 2, max_time / 4 * 3, max_time].map(|time| Deadline::after(Some(time)));
        let max_memory = self.query.max_memory.unwrap_or_else(default_max_memory);
        let mut found = EveryN::new(self.setup, self.query)?;
        self.prove(&mut found, max_memory, for_proofs);
        found.bounds = self.bounds(for_bounds)?;
        self.search(&mut found, u32::MAX, max_memory, for_searches);
        Ok(found)
    }

    /// Does only the work that can show a property to hold: the proofs, and the searches of the sizes that they leave.
    /// It gives no bounds and has no time limit, so its findings do not depend on the computer.
    pub fn run_only_proofs(&self) -> Result<EveryN, InputError> {
        let max_memory = self.query.max_memory.unwrap_or_else(default_max_memory);
        let mut found = EveryN::new(self.setup, self.query)?;
        self.prove(&mut found, max_memory, Deadline::NONE);
        let below_proofs = found.proofs.values().flatten().map(|proof| proof.least_n - 1).max().unwrap_or(0);
        let largest = if found.sizes.all().is_some() { u32::MAX } else { below_proofs };
        self.search(&mut found, largest, max_memory, Deadline::NONE);
        Ok(found)
    }

    fn prove(&self, found: &mut EveryN, max_memory: u64, deadline: Deadline) {
        let watcher = WithDeadline { watcher: self.watcher, deadline };
        let limits = ViewLimits { max_memory, should_stop: &|| watcher.alarm().is_some() };
        let (prover, compilation) = (ViewProver::new(self.setup, limits), OnceCell::new());
        // The proofs that need no ghosts come first, since the others can use up the time.
        let (first, later): (Vec<_>, _) = found.unrefuted_topics().partition(|it| [EXCLUSION, INVARIANTS].contains(it));
        for topic in first.into_iter().chain(later) {
            let property = proved_property(topic);
            (self.on_stage)(&format!("proving {property}"));
            let proof = prover.as_ref().map_err(NotProved::clone).and_then(|it| it.prove(Goal::Property(property)));
            let compiles = || compilation.get_or_init(|| found.check_compilation(limits)).clone();
            let proof = proof.and_then(|proof| compiles().map(|()| proof));
            if topic == EXCLUSION && self.wants_certificate {
                (self.on_stage)("writing the certificate");
                found.certificate = Some(proof.clone().and_then(|_| certificate(self.setup, limits)));
            }
            found.proofs.insert(topic, proof);
        }
    }

    fn bounds(&self, deadline: Deadline) -> Result<Vec<CheckedProofs>, InputError> {
        let costs = self.query.topics.iter().filter(|topic| topic.is_cost());
        let (of_stalls, of_rmrs): (Vec<Topic>, _) = costs.partition(|topic| matches!(topic, Topic::Stalls(_)));
        if (of_stalls.is_empty() && of_rmrs.is_empty()) || self.watcher.alarm().is_some() {
            return Ok(Vec::new());
        }
        (self.on_stage)("bounding the RMRs");
        let (rmrs, mut stalls) = (CheckedProofs::attempt(self.setup, &self.query.machines, deadline)?, None);
        if !of_stalls.is_empty() && self.watcher.alarm().is_none() {
            (self.on_stage)("bounding the stalls");
            stalls = Some(rmrs.stalls_on(&self.query.machines, Effort::Full)?);
        }
        Ok((!of_rmrs.is_empty()).then_some(rmrs).into_iter().chain(stalls).collect())
    }

    /// Searches the allowed sizes up to `largest` in rising order, for as long as that can change a finding.
    fn search(&self, found: &mut EveryN, largest: u32, max_memory: u64, deadline: Deadline) {
        let watcher = self.watcher;
        for n in found.sizes.smallest().to_vec() {
            if n > largest || !found.needs_search_at(n) {
                return;
            }
            if let Some(limit) = (WithDeadline { watcher, deadline }).alarm() {
                found.stopped = Some((n, limit));
                return;
            }
            let program = match self.setup.compile(n) {
                Ok(program) => program,
                Err(error) => {
                    found.compile_failure.get_or_insert_with(|| compile_failure(n, &error));
                    continue;
                }
            };
            (self.on_stage)(&format!("N = {n}"));
            // A proved property is searched too, which checks its proof.
            let topics = found.unrefuted_topics().collect();
            let query =
                &Query { topics, passages: Passages::Automatic, max_memory: Some(max_memory), ..self.query.clone() };
            let max_time = deadline.time_left();
            // What a fallback finds depends on the computer's speed, so a query with a budget of states has none.
            let has_budget = query.max_states.is_some();
            let search = if has_budget {
                ConfirmedSearch::run(&program, query.clone(), watcher)
            } else {
                SearchWithFallback { program: &program, query, max_time, watcher, on_bounded_result: &|_| {} }.run()
            };
            let limit = search.result.limit.filter(|&limit| has_budget || stops_larger_sizes(limit));
            found.stopped = limit.map(|limit| (n, limit));
            found.searches.push(SizeSearch { program, search });
        }
    }
}

/// Returns the property whose proof covers `topic`. That of lockout freedom covers the passages of every mode.
fn proved_property(topic: Topic) -> Property {
    if let Topic::Property(property) = topic { property } else { Property::LockoutFreedom }
}

fn stops_larger_sizes(limit: Limit) -> bool {
    limit.is_alarm() || matches!(limit, Limit::Memory | Limit::Width)
}

fn compile_failure(n: u32, error: &InputError) -> String {
    format!("the lock does not compile at N = {n}: {}", error.message())
}

impl SizeSearch {
    pub fn n(&self) -> u32 {
        self.program.n()
    }

    /// Whether the search ended by itself, having seen every state or found the lock broken.
    pub fn has_finished(&self) -> bool {
        self.search.result.limit.is_none()
    }

    /// Whether the search finished and found that `topic` holds, though perhaps only within bounds.
    pub fn upholds(&self, topic: Topic) -> bool {
        self.has_finished() && *self.search.result.answer(topic) == Answer::Holds
    }

    /// Says why the search does not show that `topic` holds in every history at this N. Returns `None` if it does.
    fn shortfall(&self, topic: Topic) -> Option<String> {
        let result = &self.search.result;
        let shortfall = if let Some(growth) = &result.growth {
            format!("had to bound the passages, as `{}` takes too many values", growth.variable)
        } else if !self.has_finished() || result.passages.is_some() {
            "was cut short".to_owned()
        } else if !self.search.disputes.is_empty() {
            "found a history that the simulator did not confirm".to_owned()
        } else if !self.upholds(topic) {
            "stopped at another violation".to_owned()
        } else if result.buffer_filled {
            "filled a store buffer, so larger buffers may allow more".to_owned()
        } else {
            return None;
        };
        Some(format!("the search at N = {} {shortfall}", self.n()))
    }
}

impl EveryN {
    fn new(setup: &Setup, query: &Query) -> Result<EveryN, InputError> {
        let sizes = AllowedSizes::of(&setup.definition, &setup.settings)?;
        let asked = query.topics.iter().copied().filter(|topic| topic.is_property());
        Ok(EveryN {
            setup: setup.clone(),
            topics: asked
                .flat_map(|topic| topic.implied_topics(&setup.definition).into_iter().chain([topic]))
                .collect(),
            searches: Vec::new(),
            stopped: None,
            bounds: Vec::new(),
            compile_failure: sizes.first_error().map(|(n, error)| compile_failure(*n, error)),
            sizes,
            proofs: BTreeMap::new(),
            certificate: None,
        })
    }

    /// Compiles the lock at sizes that a proof covers and that may never be searched.
    fn check_compilation(&self, limits: ViewLimits) -> Result<(), NotProved> {
        let sizes = self.sizes.smallest();
        for &n in sizes.iter().take(COMPILED_SIZES).chain(sizes.last()) {
            if (limits.should_stop)() {
                return Err(NotProved("the proof was stopped before it had finished".to_owned()));
            }
            self.setup.compile(n).map_err(|error| NotProved(compile_failure(n, &error)))?;
        }
        Ok(())
    }

    fn applies(&self, topic: Topic) -> bool {
        !matches!(topic, Topic::Property(property) if !self.setup.applies(property))
    }

    fn unrefuted_topics(&self) -> impl Iterator<Item = Topic> {
        self.topics.iter().copied().filter(|&topic| self.applies(topic) && self.violation(topic).is_none())
    }

    fn needs_search_at(&self, n: u32) -> bool {
        // As at one N, nothing else matters once a lock faults or has lost the mutual exclusion that it claims.
        let is_broken = self.violation(Topic::Fault).is_some()
            || (self.violation(EXCLUSION).is_some() && EXCLUSION.is_claimed_by(&self.setup.definition));
        // If the quick searches of `prove` have seen the lock break, no proof is trusted up to that size.
        let is_suspect = self.bounds.iter().filter_map(|bounds| bounds.broken_at).any(|broken| n <= broken);
        let is_open = |topic| is_suspect || self.proof(topic).is_none_or(|proof| n < proof.least_n);
        !is_broken && self.stopped.is_none() && self.unrefuted_topics().any(is_open)
    }

    pub fn bounds_on(&self, metric: CostMetric) -> Option<&CheckedProofs> {
        self.bounds.iter().find(|bounds| bounds.metric == metric)
    }

    pub fn proof(&self, topic: Topic) -> Option<&ViewProof> {
        self.proofs.get(&topic)?.as_ref().ok()
    }

    /// The search of the least N that has a history which violates `topic`.
    pub fn violation(&self, topic: Topic) -> Option<&SizeSearch> {
        self.searches.iter().find(|size| size.search.replayed(topic).is_some())
    }

    /// The history of the fault and of each violated property, with the search that found it.
    pub fn witnesses(&self) -> impl Iterator<Item = (&SizeSearch, &ReplayedWitness)> {
        self.topics.iter().copied().chain([Topic::Fault]).filter_map(|topic| {
            let size = self.violation(topic)?;
            Some((size, size.search.replayed(topic)?))
        })
    }

    /// The greatest N whose search has finished.
    pub fn searched_up_to(&self) -> Option<u32> {
        self.searches.iter().rfind(|size| size.has_finished()).map(SizeSearch::n)
    }

    pub fn finding(&self, topic: Topic) -> Finding {
        if !self.topics.contains(&topic) {
            Finding::Undecided("it was not asked for".to_owned())
        } else if !self.applies(topic) {
            Finding::NotApplicable
        } else if let Some(size) = self.violation(topic) {
            Finding::ViolatedAt(size.n())
        } else {
            self.obstacle(topic).map_or(Finding::Holds, Finding::Undecided)
        }
    }

    /// Says why `topic`, which no search has violated, is not known to hold for every N. Returns `None` if it is.
    fn obstacle(&self, topic: Topic) -> Option<String> {
        if let Some(size) = self.violation(Topic::Fault) {
            return Some(format!("the lock faults at N = {}", size.n()));
        }
        if self.compile_failure.is_some() {
            return self.compile_failure.clone();
        }
        let gap_in_finite_sizes = match self.sizes.all() {
            Some(all) => Some(self.first_gap(topic, all.iter().copied())?),
            None => None,
        };
        match &self.proofs[&topic] {
            Ok(ViewProof { least_n, .. }) => {
                let gap = self.first_gap(topic, self.sizes.smallest().iter().copied().filter(|n| n < least_n))?;
                Some(format!("a proof covers N from {least_n} up, but {gap}"))
            }
            Err(NotProved(reason)) => Some(match gap_in_finite_sizes {
                Some(gap) => format!("{gap}, and {reason}"),
                None => reason.clone(),
            }),
        }
    }

    /// Describes the first of `sizes` at which no complete search shows that `topic` holds.
    fn first_gap(&self, topic: Topic, mut sizes: impl Iterator<Item = u32>) -> Option<String> {
        sizes.find_map(|n| match self.searches.iter().find(|size| size.n() == n) {
            Some(size) => size.shortfall(topic),
            None => Some(format!("the searches ended before N = {n}")),
        })
    }

    /// The proof of mutual exclusion as SMT-LIB, if it was asked for. The error says why there is none.
    pub fn certificate(&self) -> Result<&str, String> {
        match (self.finding(EXCLUSION), &self.certificate) {
            (Finding::Holds, Some(Ok(text))) => Ok(text),
            (Finding::Holds, Some(Err(NotProved(reason)))) => Err(reason.clone()),
            (Finding::ViolatedAt(n), _) => Err(format!("mutual exclusion is violated at N = {n}")),
            (Finding::Undecided(reason), _) => Err(reason),
            (Finding::Holds, None) | (Finding::NotApplicable, _) => Err("it was not asked for".to_owned()),
        }
    }

    /// Returns a message for each bug in rmrsim that has shown itself, such as a proof that a history refutes.
    pub fn disputes(&self) -> Vec<String> {
        let of_searches = self.searches.iter().flat_map(|size| size.search.disputes.iter().cloned());
        let of_bounds = self.bounds.iter().flat_map(CheckedProofs::disputes);
        self.proofs.keys().filter_map(|&topic| self.refutation(topic)).chain(of_searches).chain(of_bounds).collect()
    }

    /// Returns a message if a history contradicts the proof of `topic`, which includes that no history faults.
    fn refutation(&self, topic: Topic) -> Option<String> {
        let (least_n, property) = (self.proof(topic)?.least_n, proved_property(topic));
        let covered = |topic| self.violation(topic).map(SizeSearch::n).filter(|&n| n >= least_n);
        let (n, act) = covered(topic).zip(Some("violates it")).or(covered(Topic::Fault).zip(Some("faults")))?;
        Some(format!(
            "{property} of {} was proved from N = {least_n} up, but at N = {n} a history {act}. \
             This is a fault in rmrsim itself, and the proof is withdrawn. Please report it, with the lock",
            self.setup.definition.name()
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{builtin, machine};
    use crate::verify::Unwatched;

    /// Runs the searches for mutual exclusion as if a proof covered every N from `least_n` up.
    fn with_proof(lock: &str, least_n: u32, other_topics: &[Topic]) -> EveryN {
        let setup = &builtin(lock, 2);
        let query = &Query::new(vec![machine("dsm")], &[other_topics, &[EXCLUSION]].concat());
        let mut found = EveryN::new(setup, query).unwrap();
        found.proofs.insert(EXCLUSION, Ok(ViewProof { least_n, ..ViewProof::default() }));
        let (watcher, on_stage) = (&Unwatched, &|_: &str| {});
        let asked = EveryNQuery { setup, query, max_time: None, wants_certificate: false, watcher, on_stage };
        asked.search(&mut found, u32::MAX, 64 << 20, Deadline::NONE);
        found
    }

    #[test]
    fn only_the_sizes_below_a_proof_are_searched() {
        let found = with_proof("mcs", 3, &[]);
        assert_eq!((found.finding(EXCLUSION), found.searched_up_to()), (Finding::Holds, Some(2)));
    }

    #[test]
    fn a_search_with_bounded_passages_does_not_cover_its_size() {
        let Finding::Undecided(reason) = with_proof("bakery", 3, &[]).finding(EXCLUSION) else { panic!() };
        assert!(reason.contains("from 3 up, but the search at N = 2 had to bound the passages"), "{reason}");
    }

    #[test]
    fn a_violation_below_a_proof_does_not_contradict_it() {
        let found = with_proof("check-then-set", 3, &[]);
        assert_eq!((found.finding(EXCLUSION), found.disputes()), (Finding::ViolatedAt(2), Vec::new()));
    }

    #[test]
    fn a_history_that_refutes_a_proof_is_a_fault_in_rmrsim() {
        let found = with_proof("check-then-set", 2, &[Topic::Property(Property::DeadlockFreedom)]);
        assert_eq!(found.finding(EXCLUSION), Finding::ViolatedAt(2));
        let [dispute] = &found.disputes()[..] else { panic!("there is one dispute") };
        assert!(dispute.contains("at N = 2 a history violates it. This is a fault in rmrsim itself"), "{dispute}");
    }
}
