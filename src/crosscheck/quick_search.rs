//! Expensive histories at the smallest sizes of a lock, found in well under a second and replayed on the simulator.

use crate::adversary::attack;
use crate::history::{Evidence, Shows, Witness};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::{Ending, Replay, replay};
use crate::verify::{Budget, glance, private_work};

const STATES: u64 = 20_000;
/// The searches that are made at each N, in order. The later ones reach further, but are more often cut short.
pub const BUDGETS: [Budget; 3] = [
    Budget { passages: Some(1), states: STATES },
    Budget { passages: Some(2), states: STATES },
    Budget { passages: None, states: STATES },
];
const ADVERSARY_STEPS: u64 = 100_000;
/// The adversary counts only steps, so it is not tried on a lock whose moves run more private instructions than this, on
/// average.
const INSTRUCTIONS_PER_MOVE: u64 = 2000;
/// A lock is not searched exhaustively if a quick search of it already runs this many private instructions.
const INSTRUCTIONS_OF_A_TRIAL: u64 = 200_000_000;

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
        let rmrs = claimed_rmrs(&evidence)?;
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

/// What `evidence` says that a passage pays, as in [`PaidHistory::rmrs`]. It is `None` if the evidence is not about cost.
fn claimed_rmrs(evidence: &Evidence) -> Option<Option<u64>> {
    match evidence.shows {
        Shows::Rmrs { count, .. } => Some(Some(count)),
        Shows::UnboundedRmrs { .. } => Some(None),
        _ => None,
    }
}

/// Whether the lock's private computation would make an exhaustive search slow, however few its states.
pub fn computes_too_much_to_exhaust(program: &Program) -> bool {
    let budget = Budget { passages: None, states: STATES };
    private_work(program, budget, INSTRUCTIONS_OF_A_TRIAL).instructions >= INSTRUCTIONS_OF_A_TRIAL
}

/// What one search found.
pub struct Finds {
    /// For each machine.
    pub histories: Vec<Option<PaidHistory>>,
    pub is_lock_broken: bool,
}

pub fn by_search(program: &Program, machines: &[Machine], budget: Budget) -> Finds {
    let rules: Vec<_> = machines.iter().map(|machine| machine.rules()).collect();
    let seen = glance(program, budget, &rules);
    let most_expensive = |(machine, mut found): (&Machine, Vec<Evidence>)| {
        found.sort_by_key(|evidence| std::cmp::Reverse(claimed_rmrs(evidence).map(|rmrs| rmrs.unwrap_or(u64::MAX))));
        found.into_iter().find_map(|evidence| PaidHistory::confirmed(program, machine, evidence))
    };
    Finds {
        histories: machines.iter().zip(seen.histories).map(most_expensive).collect(),
        is_lock_broken: seen.is_broken,
    }
}

/// For an N that is too large to search.
pub fn by_adversary(program: &Program, machines: &[Machine]) -> Finds {
    let mut finds = Finds { histories: Vec::new(), is_lock_broken: false };
    let work = private_work(program, BUDGETS[0], INSTRUCTIONS_PER_MOVE * STATES);
    if work.instructions > INSTRUCTIONS_PER_MOVE * work.moves {
        return finds;
    }
    for machine in machines {
        let found = attack(program, machine, 1, Some(ADVERSARY_STEPS));
        finds.is_lock_broken |= matches!(found.outcome.ending, Ending::Found(_));
        finds.histories.push(found.evidence.and_then(|evidence| PaidHistory::confirmed(program, machine, evidence)));
    }
    finds
}
