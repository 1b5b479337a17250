//! Expensive histories at the smallest sizes of a lock, found in well under a second and replayed on the simulator.

use crate::adversary::attack;
use crate::history::{Evidence, Shows, Witness};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::{Ending, Replay, replay};
use crate::verify::{Budget, glance};

const STATES: u64 = 20_000;
/// The searches that are made at each N, in order. The later ones reach further, but are more often cut short.
pub const BUDGETS: [Budget; 3] = [
    Budget { passages: Some(1), states: STATES },
    Budget { passages: Some(2), states: STATES },
    Budget { passages: None, states: STATES },
];
const ADVERSARY_STEPS: u64 = 100_000;

/// A history that is about cost, and that the simulator has confirmed.
pub struct PaidHistory {
    /// What its most expensive passage pays. `None` if it has a loop that pays for ever.
    pub rmrs: Option<u64>,
    pub witness: Witness,
    pub replay: Replay,
}

impl PaidHistory {
    /// `None` unless `evidence` is about cost, and shows what it is said to.
    pub fn confirmed(program: &Program, machine: &Machine, evidence: Evidence) -> Option<PaidHistory> {
        let rmrs = match evidence.shows {
            Shows::Rmrs { count, .. } => Some(count),
            Shows::UnboundedRmrs { .. } => None,
            _ => return None,
        };
        let replay = replay(program, machine, &evidence);
        replay.verdict.is_ok().then(|| PaidHistory { rmrs, witness: Witness::new(program, machine, evidence), replay })
    }

    pub fn n(&self) -> u32 {
        self.witness.n
    }

    /// Puts histories in order of cost.
    pub fn weight(&self) -> u64 {
        self.rmrs.unwrap_or(u64::MAX)
    }
}

/// What one search found.
pub struct Finds {
    /// For each machine.
    pub histories: Vec<Option<PaidHistory>>,
    pub is_lock_broken: bool,
}

pub fn by_search(program: &Program, machines: &[&Machine], budget: Budget) -> Finds {
    let rules: Vec<_> = machines.iter().map(|machine| machine.rules()).collect();
    let seen = glance(program, budget, &rules);
    let most_expensive = |(machine, found): (&&Machine, Vec<Evidence>)| {
        let confirmed = found.into_iter().filter_map(|evidence| PaidHistory::confirmed(program, machine, evidence));
        confirmed.min_by_key(|history| std::cmp::Reverse(history.weight()))
    };
    Finds {
        histories: machines.iter().zip(seen.histories).map(most_expensive).collect(),
        is_lock_broken: seen.is_broken,
    }
}

/// For an N that is too large to search.
pub fn by_adversary(program: &Program, machines: &[&Machine]) -> Finds {
    let mut finds = Finds { histories: Vec::new(), is_lock_broken: false };
    for machine in machines {
        let found = attack(program, machine, 1, Some(ADVERSARY_STEPS));
        finds.is_lock_broken |= matches!(found.outcome.ending, Ending::Found(_));
        finds.histories.push(found.evidence.and_then(|evidence| PaidHistory::confirmed(program, machine, evidence)));
    }
    finds
}
