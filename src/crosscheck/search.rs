//! Runs an exhaustive search, and replays each of its histories on the simulator.
//!
//! The search and the simulator are separate engines, so a history that both agree on is good evidence.
//! One that the simulator does not confirm is a bug in rmrsim: it is reported, and its verdict is withdrawn.

use super::memory::default_max_memory;
use super::renumbering::renumber_if_sound;
use crate::history::{Evidence, Shows, Witness};
use crate::input::Named;
use crate::lang::Definition;
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::{LoopViolations, Replay, replay};
use crate::spec::Property;
use crate::verify::{Amortized, Passages, Request, Verdict, Verification, Watcher, WorstCase, verify};
use crate::vocabulary::Mode;
use std::collections::BTreeSet;

/// What to ask of one lock at one N.
#[derive(Clone, Debug)]
pub struct Questions {
    pub properties: BTreeSet<Property>,
    /// Those for which lockout freedom is asked by itself.
    pub lockout_modes: BTreeSet<Mode>,
    pub asks_worst_case: bool,
    pub asks_amortized: bool,
    /// At least one. The first also prices the histories that are not about cost.
    pub machines: Vec<Machine>,
    pub passages: Passages,
    /// In bytes. By default, half of what the process can have.
    pub max_memory: Option<u64>,
    pub max_states: Option<u64>,
    pub uses_symmetry: bool,
}

impl Questions {
    /// Every property, and the worst case on each of `machines`.
    pub fn everything(machines: Vec<Machine>) -> Questions {
        Questions {
            properties: Property::ALL.iter().copied().collect(),
            lockout_modes: BTreeSet::new(),
            asks_worst_case: true,
            asks_amortized: false,
            machines,
            passages: Passages::Automatic,
            max_memory: None,
            max_states: None,
            uses_symmetry: true,
        }
    }

    fn request(&self) -> Request {
        let rules_if = |is_asked| self.machines.iter().filter(|_| is_asked).map(Machine::rules).collect();
        Request {
            properties: self.properties.clone(),
            lockout_modes: self.lockout_modes.clone(),
            amortized_on: rules_if(self.asks_amortized),
            machines: rules_if(self.asks_worst_case),
            passages: self.passages,
            max_memory: self.max_memory.unwrap_or_else(default_max_memory),
            max_states: self.max_states,
            reduces: self.uses_symmetry,
        }
    }

    fn machine_for(&self, topic: Topic) -> &Machine {
        match topic {
            Topic::WorstCase(position) | Topic::WorstCaseIn(_, position) | Topic::Amortized(position) => {
                &self.machines[position]
            }
            Topic::Fault | Topic::Property(_) | Topic::LockoutIn(_) | Topic::Fences => &self.machines[0],
        }
    }
}

/// What a witness is about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Topic {
    Fault,
    Property(Property),
    LockoutIn(Mode),
    /// On the machine at this position in [`Questions::machines`], as are the next two.
    WorstCase(usize),
    WorstCaseIn(Mode, usize),
    Amortized(usize),
    /// The most in one passage.
    Fences,
}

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
        let is_about_a_claim = match self.topic {
            Topic::Fault => true,
            Topic::Property(property) => definition.claims().contains(&property),
            Topic::LockoutIn(mode) => definition.claimed_modes().contains(&mode),
            Topic::WorstCase(_) | Topic::WorstCaseIn(..) | Topic::Amortized(_) | Topic::Fences => false,
        };
        is_about_a_claim || !self.implied_claims.is_empty()
    }

    /// Fills in `implied_claims`, and adds them to the simulator's sentence. `result` is that of the whole search.
    fn note_implied_claims(&mut self, program: &Program, result: &Verification) {
        let definition = &program.definition;
        if !matches!(self.topic, Topic::Property(_) | Topic::LockoutIn(_)) || self.breaks(definition) {
            return;
        }
        let violated = LoopViolations::of(program, &self.witness.machine, &self.witness.evidence.history);
        let lacks_history = |verdict: Option<&Verdict>| verdict.and_then(Verdict::evidence).is_none();
        let properties = (definition.claims().into_iter())
            .filter(|claim| violated.properties.contains(claim) && lacks_history(result.properties.get(claim)));
        let modes = (definition.claimed_modes().into_iter())
            .filter(|mode| violated.lockout_modes.contains(mode) && lacks_history(result.lockout_by_mode.get(mode)));
        self.implied_claims.extend(properties.map(|claim| claim.to_string()));
        self.implied_claims.extend(modes.map(|mode| definition.lockout_freedom_in(mode)));
        if let (Ok(seen), false) = (&mut self.replay.verdict, self.implied_claims.is_empty()) {
            *seen += &format!(". That violates the lock's claim of {}", self.implied_claims.join(" and of "));
        }
    }
}

pub struct ConfirmedSearch {
    /// Every history in it is also among `witnesses`.
    pub result: Verification,
    /// The budget that the search had, in bytes.
    pub max_memory: u64,
    pub witnesses: Vec<ReplayedWitness>,
    /// A sentence for each history that the simulator did not confirm.
    pub disputes: Vec<String>,
    /// If it was cut short: a search with fewer passages that was not.
    pub up_to: Option<Box<ConfirmedSearch>>,
}

impl ConfirmedSearch {
    pub fn run(program: &Program, questions: &Questions, watcher: &dyn Watcher) -> ConfirmedSearch {
        let request = questions.request();
        let mut result = verify(program, &request, watcher);
        if result.reduction.as_ref().is_some_and(|reduction| reduction.processes > 0) {
            for (topic, evidence) in histories_in(&mut result) {
                renumber_if_sound(evidence, program, questions.machine_for(topic));
            }
        }
        ConfirmedSearch::confirm(program, questions, result, request.max_memory)
    }

    fn confirm(program: &Program, questions: &Questions, mut result: Verification, max_memory: u64) -> ConfirmedSearch {
        let histories = Vec::from_iter(histories_in(&mut result).map(|(topic, evidence)| (topic, evidence.clone())));
        let mut search =
            ConfirmedSearch { result, max_memory, witnesses: Vec::new(), disputes: Vec::new(), up_to: None };
        for (topic, evidence) in histories {
            let machine = questions.machine_for(topic);
            let replay = replay(program, machine, &evidence);
            if let Err(seen) = &replay.verdict {
                let found = evidence.shows;
                search.disputes.push(format!(
                    "the search found that {found}, but on the simulator {seen}; this is a bug in rmrsim"
                ));
                search.withdraw(topic);
            } else {
                let witness = Witness::new(program, machine, evidence);
                let mut replayed = ReplayedWitness { topic, witness, replay, implied_claims: Vec::new() };
                replayed.note_implied_claims(program, &search.result);
                search.witnesses.push(replayed);
            }
        }
        search
    }

    fn withdraw(&mut self, topic: Topic) {
        match topic {
            Topic::Fault => self.result.fault = None,
            Topic::Property(property) => {
                self.result.properties.insert(property, Verdict::Undecided);
            }
            Topic::WorstCase(position) => self.result.worst_cases[position] = WorstCase::Undecided,
            Topic::LockoutIn(mode) => {
                self.result.lockout_by_mode.insert(mode, Verdict::Undecided);
            }
            Topic::WorstCaseIn(mode, position) => {
                _ = self.result.worst_by_mode.insert((mode, position), WorstCase::Undecided)
            }
            Topic::Amortized(position) => self.result.amortized[position] = Amortized::Undecided,
            Topic::Fences => self.result.worst_fences = Some(WorstCase::Undecided),
        }
    }

    /// Takes over every violation and every unbounded cost that `bounded`, a search with fewer passages, has found.
    /// Its histories are also histories of this search.
    pub(super) fn fall_back_on(&mut self, bounded: ConfirmedSearch, program: &Program) {
        let amortized = bounded.witnesses.iter().filter_map(|replayed| as_unbounded_amortized_cost(replayed, program));
        for replayed in bounded.witnesses.iter().cloned().chain(amortized) {
            if self.adopt(replayed.topic, replayed.witness.evidence.clone()) {
                self.witnesses.push(replayed);
            }
        }
        self.disputes.extend_from_slice(&bounded.disputes);
        self.up_to = Some(Box::new(bounded));
    }

    /// Answers `topic` with `evidence` if it is still undecided, and if more passages could not change that answer.
    /// Returns whether it did.
    fn adopt(&mut self, topic: Topic, evidence: Evidence) -> bool {
        fn fill<T: PartialEq>(answer: Option<&mut T>, undecided: T, found: T) -> bool {
            answer.filter(|answer| **answer == undecided).map(|answer| *answer = found).is_some()
        }
        let result = &mut self.result;
        let violate = |verdict, evidence| fill(verdict, Verdict::Undecided, Verdict::Violated(evidence));
        let unbound = |most, evidence| fill(most, WorstCase::Undecided, WorstCase::Unbounded(evidence));
        match topic {
            // More passages may cost more than any finite figure.
            _ if matches!(evidence.shows, Shows::Rmrs { .. } | Shows::Fences { .. } | Shows::Amortized { .. }) => false,
            Topic::Fault => fill(Some(&mut result.fault), None, Some(evidence)),
            Topic::Property(property) => violate(result.properties.get_mut(&property), evidence),
            Topic::LockoutIn(mode) => violate(result.lockout_by_mode.get_mut(&mode), evidence),
            Topic::WorstCase(position) => unbound(result.worst_cases.get_mut(position), evidence),
            Topic::WorstCaseIn(mode, position) => unbound(result.worst_by_mode.get_mut(&(mode, position)), evidence),
            Topic::Fences => unbound(result.worst_fences.as_mut(), evidence),
            Topic::Amortized(position) => {
                fill(result.amortized.get_mut(position), Amortized::Undecided, Amortized::Unbounded(evidence))
            }
        }
    }

    /// The search chose a bound on passages, and that bound kept it from the point where a variable wraps.
    /// That is where such a lock is likeliest to fail, so finding nothing wrong settles little.
    pub fn stopped_short_of_a_wrap(&self) -> bool {
        self.result.growth.is_some() && !self.result.unreached_wraps.is_empty()
    }

    pub fn replayed(&self, topic: Topic) -> Option<&ReplayedWitness> {
        self.witnesses.iter().find(|replayed| replayed.topic == topic)
    }
}

/// Under a bound on passages no loop begins a passage. So a loop that makes the worst case unbounded does the same to
/// the amortized cost on that machine.
fn as_unbounded_amortized_cost(replayed: &ReplayedWitness, program: &Program) -> Option<ReplayedWitness> {
    let Witness { machine, evidence, .. } = &replayed.witness;
    let (Topic::WorstCase(position), Shows::UnboundedRmrs { .. }) = (replayed.topic, evidence.shows) else {
        return None;
    };
    let evidence = Evidence { shows: Shows::UnboundedAmortized, history: evidence.history.clone() };
    let replay = replay(program, machine, &evidence);
    replay.verdict.is_ok().then(|| ReplayedWitness {
        topic: Topic::Amortized(position),
        witness: Witness::new(program, machine, evidence),
        replay,
        implied_claims: Vec::new(),
    })
}

/// In the order in which they are shown: violations, then a fault, then worst cases.
fn histories_in(result: &mut Verification) -> impl Iterator<Item = (Topic, &mut Evidence)> {
    let of_properties = result.properties.iter_mut().map(|(&property, verdict)| (Topic::Property(property), verdict));
    let of_modes = result.lockout_by_mode.iter_mut().map(|(&mode, verdict)| (Topic::LockoutIn(mode), verdict));
    let violations = of_properties.chain(of_modes).filter_map(|(topic, verdict)| match verdict {
        Verdict::Violated(evidence) => Some((topic, evidence)),
        _ => None,
    });
    let of_rmrs = result.worst_cases.iter_mut().enumerate().map(|(position, most)| (Topic::WorstCase(position), most));
    let by_mode =
        result.worst_by_mode.iter_mut().map(|(&(mode, position), most)| (Topic::WorstCaseIn(mode, position), most));
    let of_fences = result.worst_fences.iter_mut().map(|most| (Topic::Fences, most));
    let worst_cases = of_rmrs.chain(by_mode).chain(of_fences).filter_map(|(topic, most)| match most {
        WorstCase::Exactly(_, evidence) | WorstCase::Unbounded(evidence) => Some((topic, evidence)),
        WorstCase::Undecided => None,
    });
    let amortized = result.amortized.iter_mut().enumerate().filter_map(|(position, cost)| match cost {
        Amortized::Exactly(_, evidence) | Amortized::Unbounded(evidence) => {
            Some((Topic::Amortized(position), evidence))
        }
        Amortized::NoLoop | Amortized::Undecided => None,
    });
    violations
        .chain(result.fault.iter_mut().map(|evidence| (Topic::Fault, evidence)))
        .chain(worst_cases)
        .chain(amortized)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{builtin, machine};

    #[test]
    fn a_history_that_the_simulator_does_not_confirm_is_disputed_and_its_verdict_withdrawn() {
        let program = builtin("mcs", 2);
        let questions = Questions::everything(vec![machine("dsm")]);
        let mut result = verify(&program, &questions.request(), &crate::verify::Unwatched);
        let harmless = result.worst_cases[0].evidence().unwrap().history.clone();
        let false_alarm = Verdict::Violated(Evidence { shows: Shows::TwoInCs, history: harmless });
        result.properties.insert(Property::MutualExclusion, false_alarm);

        let search = ConfirmedSearch::confirm(&program, &questions, result, 0);
        let dispute = "the search found that two processes are in the CS together, but on the simulator no two \
                       processes are in the CS together; this is a bug in rmrsim";
        assert_eq!(search.disputes, [dispute]);
        assert_eq!(search.result.properties[&Property::MutualExclusion], Verdict::Undecided);
        assert!(search.replayed(Topic::Property(Property::MutualExclusion)).is_none());
        assert!(search.replayed(Topic::WorstCase(0)).is_some());
    }
}
