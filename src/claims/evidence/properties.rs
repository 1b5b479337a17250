//! Gathers the evidence about the properties of one lock: proofs for every N, exhaustive searches, and failed runs.
//!
//! Every limit here is a number of states or of bytes and not a time, so that no verdict depends on the computer's
//! speed.

use super::runs::disruptions_in;
use super::searches::{LARGEST_SEARCHED, MOST_CLAIMED_MEMORY, MOST_SMALL_MEMORY, MOST_SMALL_STATES};
use crate::claims::judgement::{Judgement, Verdict};
use crate::crosscheck::{
    ConfirmedSearch, EveryNQuery, Finding, SizeSearch, computes_too_much_to_exhaust, default_max_memory,
};
use crate::input::{InputError, Named};
use crate::machine::Machine;
use crate::program::{Program, Setup};
use crate::results::{Row, Status};
use crate::spec::Property;
use crate::verify::{Passages, Query, Topic, Unwatched};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// The most memory of a proof, or of a search that completes it, in bytes. Several locks are proved at the same time.
const MOST_PROOF_MEMORY: u64 = 512 << 20;
/// The most states of a search of one size that a proof leaves out.
const MOST_PROOF_STATES: u64 = 2_000_000;

/// The histories of `n` processes, each of which makes at most `passages` passages. `None` means any number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Extent {
    pub n: u32,
    pub passages: Option<u64>,
}

impl Extent {
    fn includes(self, other: Extent) -> bool {
        self.n == other.n && self.passages.is_none_or(|most| other.passages.is_some_and(|passages| passages <= most))
    }
}

/// Everything that is known about the properties of one lock under one memory model, with its signals and crashes.
pub struct PropertyEvidence<'a> {
    pub setup: Setup,
    /// The machine that prices the witnesses. No property depends on it.
    machine: &'a Machine,
    /// The sweep's runs of this setup in which the lock broke.
    failed_runs: Vec<&'a Row>,
    /// The search of each extent that some claim names.
    pub claimed_searches: BTreeMap<Extent, SizeSearch>,
    /// The searches that complete the proofs, and those that look for a violation of what is not proved.
    other_searches: Vec<SizeSearch>,
    /// The outcome of each proof for every N that was tried. The error says why the topic is not proved.
    pub proofs: BTreeMap<Topic, Result<(), String>>,
    /// A sentence for each bug in rmrsim that showed itself during the proofs.
    disputes_of_proofs: Vec<String>,
}

impl<'a> PropertyEvidence<'a> {
    /// Starts with those of `rows` that are about the lock with the label `lock`, and that `setup` allows.
    pub fn new(lock: &str, setup: Setup, machine: &'a Machine, rows: &'a [Row]) -> Self {
        let is_relevant = |row: &&Row| {
            row.end.status.shows_broken_lock()
                && row.run.lock == lock
                && row.consistency() == setup.consistency
                && setup.disruptions.include(disruptions_in(row))
        };
        PropertyEvidence {
            failed_runs: rows.iter().filter(is_relevant).collect(),
            setup,
            machine,
            claimed_searches: BTreeMap::new(),
            other_searches: Vec::new(),
            proofs: BTreeMap::new(),
            disputes_of_proofs: Vec::new(),
        }
    }

    /// Decides `topics` in `extent` by one exhaustive search.
    pub fn add_claimed_search(&mut self, extent: Extent, topics: &[Topic]) -> Result<(), InputError> {
        let passages = extent.passages.map_or(Passages::Automatic, Passages::AtMost);
        let query = Query { passages, ..self.query(topics, MOST_CLAIMED_MEMORY) };
        self.claimed_searches.insert(extent, search(self.setup.compile(extent.n)?, query));
        Ok(())
    }

    /// Tries to prove `topics` for every N, and then to refute those that are not proved.
    pub fn add_evidence_for_every_n(&mut self, topics: &[Topic]) {
        if !topics.is_empty() {
            self.add_proofs(topics);
            self.add_small_searches(topics);
        }
    }

    fn add_proofs(&mut self, topics: &[Topic]) {
        let query = &Query { max_states: Some(MOST_PROOF_STATES), ..self.query(topics, MOST_PROOF_MEMORY) };
        let (setup, watcher, on_stage) = (&self.setup, &Unwatched, &|_: &str| {});
        let found =
            EveryNQuery { setup, query, max_time: None, wants_certificate: false, watcher, on_stage }.run_only_proofs();
        for &topic in topics {
            let proof = match found.as_ref().map(|found| found.finding(topic)) {
                Ok(Finding::Holds) => Ok(()),
                Ok(Finding::ViolatedAt(n)) => Err(format!("it is violated at N = {n}")),
                Ok(Finding::Undecided(reason)) => Err(reason),
                Ok(Finding::NotApplicable) => Err("it does not apply".to_owned()),
                Err(error) => Err(error.message().to_owned()),
            };
            self.proofs.insert(topic, proof);
        }
        if let Ok(found) = found {
            self.disputes_of_proofs = found.disputes();
            self.other_searches.extend(found.searches);
        }
    }

    /// Searches at N = 1, 2, 3, ... for as long as some topic is neither proved nor refuted. When the budget of states
    /// is spent, the searches go on from the same N with a second budget and with one passage for each process.
    fn add_small_searches(&mut self, topics: &[Topic]) {
        let mut sizes = 1..=LARGEST_SEARCHED;
        for passages in [Passages::Automatic, Passages::AtMost(1)] {
            let mut states_left = MOST_SMALL_STATES;
            for n in sizes.clone() {
                // A proved topic is searched too, which checks its proof.
                let unrefuted = Vec::from_iter(topics.iter().copied().filter(|&it| self.violation(it, None).is_none()));
                if unrefuted.iter().all(|topic| self.proofs[topic].is_ok()) {
                    return;
                }
                if let Ok(program) = self.setup.compile(n) {
                    if computes_too_much_to_exhaust(&program) {
                        return;
                    }
                    let query = self.query(&unrefuted, MOST_SMALL_MEMORY);
                    let size = search(program, Query { passages, max_states: Some(states_left), ..query });
                    states_left = states_left.saturating_sub(size.search.result.states);
                    let is_spent = !size.has_finished() || states_left == 0;
                    self.other_searches.push(size);
                    if is_spent {
                        break;
                    }
                }
                sizes.next();
            }
        }
    }

    fn query(&self, topics: &[Topic], most_memory: u64) -> Query {
        let max_memory = Some(most_memory.min(default_max_memory()));
        Query { max_memory, ..Query::new(vec![self.machine.clone()], topics) }
    }

    fn searches(&self) -> impl Iterator<Item = &SizeSearch> {
        self.claimed_searches.values().chain(&self.other_searches)
    }

    /// The greatest N at which a search for `topic` was made, even if it was cut short.
    pub fn largest_searched(&self, topic: Topic) -> Option<u32> {
        self.searches().filter(|size| size.search.query.topics.contains(&topic)).map(SizeSearch::n).max()
    }

    /// Returns a sentence for each bug in rmrsim that a proof or a search has shown.
    pub fn disputes(&self) -> impl Iterator<Item = &String> {
        self.disputes_of_proofs.iter().chain(self.searches().flat_map(|size| &size.search.disputes))
    }

    /// Returns the verdict "missed" if some history in `extent` violates `topic` or faults. An `extent` of `None` means
    /// every N. A replayed history is preferred to a run, and a smaller N to a greater one.
    pub fn violation(&self, topic: Topic, extent: Option<Extent>) -> Option<Judgement> {
        let covers = |n, passages| extent.is_none_or(|extent| extent.includes(Extent { n, passages }));
        let replayed = self.searches().filter_map(|size| {
            let bound = if let Passages::AtMost(bound) = size.search.query.passages { Some(bound) } else { None };
            size.search.replayed(topic).or(size.search.replayed(Topic::Fault)).filter(|_| covers(size.n(), bound))
        });
        if let Some(found) = replayed.min_by_key(|found| found.witness.n) {
            let (Ok(seen) | Err(seen)) = &found.replay.verdict;
            let evidence = format!("replayed at N = {}{}: {seen}", found.witness.n, self.setup.disruptions_phrase());
            return Some(Judgement {
                witness: Some(found.witness.clone()),
                ..Judgement::exact(Verdict::Missed, evidence)
            });
        }
        let covered = self.failed_runs.iter().filter(|row| covers(row.run.n, row.parameters.passages_each));
        let row = covered.filter(|row| refutes(row, topic)).min_by_key(|row| row.run.n)?;
        let seen = row.end.detail.as_deref().unwrap_or(row.end.status.name());
        let evidence = format!("observed at N = {}, under {}: {seen}", row.run.n, row.run.scheduler.name());
        Some(Judgement::observed(Verdict::Missed, evidence))
    }
}

fn search(program: Program, query: Query) -> SizeSearch {
    let search = ConfirmedSearch::run(&program, query, &Unwatched);
    SizeSearch { program, search }
}

/// Whether the run ended in a fault, or in a violation of `topic`.
fn refutes(row: &Row, topic: Topic) -> bool {
    match (row.end.status, topic) {
        (Status::Fault, _) => true,
        (Status::Deadlock, Topic::Property(Property::DeadlockFreedom | Property::LockoutFreedom)) => true,
        // The `detail` of a violation begins with the name of the property.
        (Status::Violation, Topic::Property(property)) => {
            row.end.detail.as_ref().is_some_and(|detail| detail.starts_with(property.name()))
        }
        _ => false,
    }
}
