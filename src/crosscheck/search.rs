//! Runs an exhaustive search, and replays each of its histories on the simulator.
//!
//! The search and the simulator are separate engines, so a history that both agree on is good evidence. A history that
//! the simulator does not confirm is a bug in rmrsim: it is reported as a *dispute*, and its answer is withdrawn.

use super::memory::default_max_memory;
use crate::history::{Evidence, History, Shows, Witness};
use crate::lang::Definition;
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::{LoopViolations, Replay, replay};
use crate::verify::{Answer, Query, Topic, Verification, Watcher, verify};
use crate::vocabulary::{Move, ProcessId, distinct};

/// The history behind one answer, with the simulator's replay of it.
#[derive(Clone)]
pub struct ReplayedWitness {
    pub topic: Topic,
    pub witness: Witness,
    pub replay: Replay,
    /// The names of the claims that this history violates too, and for which the search has no history of their own.
    /// For example, a deadlock violates a claim of lockout freedom, even if only deadlock freedom was checked.
    pub implied_claims: Vec<String>,
}

impl ReplayedWitness {
    /// Whether this history shows the lock to be wrong: it faults, or violates something that the lock claims.
    pub fn breaks(&self, definition: &Definition) -> bool {
        self.topic == Topic::Fault || self.topic.is_claimed_by(definition) || !self.implied_claims.is_empty()
    }

    /// Fills in `implied_claims`, and adds them to the simulator's sentence about the history.
    fn note_implied_claims(&mut self, program: &Program, result: &Verification) {
        let definition = &program.definition;
        if self.topic.is_cost() || self.breaks(definition) {
            return;
        }
        let violated = LoopViolations::of(program, &self.witness.machine, &self.witness.evidence.history);
        let properties = (definition.claims().into_iter())
            .filter(|&claim| violated.properties.contains(&claim) && !result.verdict(claim).is_violated());
        let modes = (definition.claimed_modes().into_iter()).filter(|&mode| {
            violated.lockout_modes.contains(&mode) && !result.answer(Topic::LockoutIn(mode)).is_violated()
        });
        self.implied_claims.extend(properties.map(|claim| claim.to_string()));
        self.implied_claims.extend(modes.map(|mode| definition.lockout_freedom_in(mode)));
        if let (Ok(seen), false) = (&mut self.replay.verdict, self.implied_claims.is_empty()) {
            *seen += &format!(". That violates the lock's claim of {}", self.implied_claims.join(" and of "));
        }
    }
}

/// An exhaustive search whose histories have all been replayed on the simulator.
pub struct ConfirmedSearch {
    /// The query that was asked, with its `max_memory` filled in.
    pub query: Query,
    pub result: Verification,
    /// A witness for each answer of `result` that has a history.
    pub witnesses: Vec<ReplayedWitness>,
    /// A sentence for each history that the simulator did not confirm.
    pub disputes: Vec<String>,
    /// A finished search with fewer passages, if this search was cut short.
    pub up_to: Option<Box<ConfirmedSearch>>,
}

impl ConfirmedSearch {
    pub fn run(program: &Program, mut query: Query, watcher: &dyn Watcher) -> ConfirmedSearch {
        query.max_memory.get_or_insert_with(default_max_memory);
        let mut result = verify(program, &query, watcher);
        if result.reduction.as_ref().is_some_and(|reduction| reduction.processes > 0) {
            for (&topic, answer) in &mut result.answers {
                if let Some(evidence) = answer.evidence_mut() {
                    renumber_if_sound(evidence, program, query.machine_for(topic));
                }
            }
        }
        ConfirmedSearch::confirm(program, query, result)
    }

    fn confirm(program: &Program, query: Query, mut result: Verification) -> ConfirmedSearch {
        let (mut witnesses, mut disputes) = (Vec::new(), Vec::new());
        for (topic, evidence) in Vec::from_iter(result.histories().map(|(topic, evidence)| (topic, evidence.clone()))) {
            let shows = evidence.shows;
            match replay_as(topic, evidence, program, query.machine_for(topic)) {
                Ok(mut replayed) => {
                    replayed.note_implied_claims(program, &result);
                    witnesses.push(replayed);
                }
                Err(seen) => {
                    disputes.push(format!(
                        "the search found that {shows}, but on the simulator {seen}; this is a bug in rmrsim"
                    ));
                    result.answers.insert(topic, Answer::Undecided);
                }
            }
        }
        ConfirmedSearch { query, result, witnesses, disputes, up_to: None }
    }

    /// Answers the undecided topics with the violations and unbounded costs that a search with fewer passages found.
    /// Its histories are histories of this search too. Its finite costs are not taken, as more passages may cost more.
    pub(super) fn fall_back_on(&mut self, bounded: ConfirmedSearch, program: &Program) {
        let own = bounded.witnesses.iter().map(|it| (bounded.result.answer(it.topic).clone(), it.clone()));
        let amortized = bounded.witnesses.iter().filter_map(|it| as_unbounded_amortized_cost(it, program));
        for (answer, replayed) in own.chain(amortized) {
            if answer.is_counterexample()
                && let Some(open @ Answer::Undecided) = self.result.answers.get_mut(&replayed.topic)
            {
                *open = answer;
                self.witnesses.push(replayed);
            }
        }
        self.disputes.extend_from_slice(&bounded.disputes);
        self.up_to = Some(Box::new(bounded));
    }

    /// Whether the search chose a bound on passages that kept it from the point where a variable wraps.
    /// Such a lock is likeliest to fail at that point, so finding nothing wrong settles little.
    pub fn stopped_short_of_a_wrap(&self) -> bool {
        self.result.growth.is_some() && !self.result.unreached_wraps.is_empty()
    }

    pub fn replayed(&self, topic: Topic) -> Option<&ReplayedWitness> {
        self.witnesses.iter().find(|replayed| replayed.topic == topic)
    }
}

/// Replays `evidence` as the witness of `topic`. The error says what the simulator saw instead.
fn replay_as(
    topic: Topic,
    evidence: Evidence,
    program: &Program,
    machine: &Machine,
) -> Result<ReplayedWitness, String> {
    let replay = replay(program, machine, &evidence);
    replay.verdict.clone()?;
    Ok(ReplayedWitness { topic, witness: Witness::new(program, machine, evidence), replay, implied_claims: Vec::new() })
}

/// Turns a loop that makes the worst case unbounded into one that makes the amortized cost unbounded.
/// The loop must come from a search with bounded passages, where no loop begins a passage.
fn as_unbounded_amortized_cost(replayed: &ReplayedWitness, program: &Program) -> Option<(Answer, ReplayedWitness)> {
    let Witness { machine, evidence, .. } = &replayed.witness;
    let (Topic::WorstCase(position), Shows::UnboundedRmrs { .. }) = (replayed.topic, evidence.shows) else {
        return None;
    };
    let evidence = Evidence { shows: Shows::UnboundedAmortized, history: evidence.history.clone() };
    let replayed = replay_as(Topic::Amortized(position), evidence.clone(), program, machine).ok()?;
    Some((Answer::Unbounded(evidence), replayed))
}

/// Renumbers the processes of a history for the reader, since a search with symmetry may use p4 and p2 for p0 and p1.
///
/// The process that the history is about becomes p0, and the others follow in the order in which they first move. Homes
/// and initial values need not be symmetric, so the new history is used only if it still shows the same on the
/// simulator.
fn renumber_if_sound(evidence: &mut Evidence, program: &Program, machine: &Machine) {
    let Evidence { shows, history: History { stem, cycle } } = &*evidence;
    let order = distinct(shows.process().into_iter().chain(stem.iter().chain(cycle).map(|made| made.process)));
    let number = |p| ProcessId(order.iter().position(|&other| other == p).expect("it is among them") as u32);
    let renumbered =
        |moves: &[Move]| moves.iter().map(|&made| Move { process: number(made.process), ..made }).collect();
    let candidate = Evidence {
        shows: shows.renamed(number),
        history: History { stem: renumbered(stem), cycle: renumbered(cycle) },
    };
    if candidate != *evidence && replay(program, machine, &candidate).verdict.is_ok() {
        *evidence = candidate;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::Property;
    use crate::testing::{builtin, machine};

    #[test]
    fn a_history_that_the_simulator_does_not_confirm_is_disputed_and_its_verdict_withdrawn() {
        let program = builtin("mcs", 2);
        let query = Query::usual(vec![machine("dsm")]);
        let mut result = verify(&program, &query, &crate::verify::Unwatched);
        let harmless = result.answer(Topic::WorstCase(0)).evidence().unwrap().history.clone();
        let exclusion = Topic::Property(Property::MutualExclusion);
        result.answers.insert(exclusion, Answer::Violated(Evidence { shows: Shows::TwoInCs, history: harmless }));

        let search = ConfirmedSearch::confirm(&program, query, result);
        let dispute = "the search found that two processes are in the CS together, but on the simulator no two \
                       processes are in the CS together; this is a bug in rmrsim";
        assert_eq!(search.disputes, [dispute]);
        assert_eq!(search.result.answers[&exclusion], Answer::Undecided);
        assert!(search.replayed(exclusion).is_none());
        assert!(search.replayed(Topic::WorstCase(0)).is_some());
    }
}
