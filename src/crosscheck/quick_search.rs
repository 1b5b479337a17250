//! Finds expensive histories at the smallest N of a lock in well under a second, to compare with a proved bound.

use crate::adversary::attack;
use crate::history::{Evidence, Shows, Witness};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::{Ending, Replay, replay};
use crate::verify::{Budget, private_work, quick_costs};

const STATES: u64 = 20_000;
/// The searches that are made at each N, in order. The later ones reach further, but are more often cut short.
pub const BUDGETS: [Budget; 3] = [
    Budget { passages: Some(1), states: STATES },
    Budget { passages: Some(2), states: STATES },
    Budget { passages: None, states: STATES },
];
const ADVERSARY_STEPS: u64 = 100_000;
/// The adversary's budget counts only steps, so it is skipped if the average move runs more instructions than this.
const INSTRUCTIONS_PER_MOVE: u64 = 2000;
/// A lock is not searched exhaustively if a quick search of it already runs this many private instructions.
const INSTRUCTIONS_OF_A_TRIAL: u64 = 200_000_000;

/// A history that shows what a passage pays, as confirmed by the simulator.
pub struct PaidHistory {
    /// The RMRs of the most expensive passage, or `None` if the history has a loop that pays for ever.
    pub rmrs: Option<u64>,
    pub witness: Witness,
    pub replay: Replay,
}

impl PaidHistory {
    /// Returns `None` unless `evidence` is about RMRs and the simulator confirms it.
    pub fn confirmed(program: &Program, machine: &Machine, evidence: Evidence) -> Option<PaidHistory> {
        let rmrs = claimed_rmrs(&evidence)?;
        let replay = replay(program, machine, &evidence);
        replay.verdict.is_ok().then(|| PaidHistory { rmrs, witness: Witness::new(program, machine, evidence), replay })
    }

    pub fn n(&self) -> u32 {
        self.witness.n
    }

    /// The cost as a key for sorting, in which an unbounded cost is the greatest.
    pub fn weight(&self) -> u64 {
        self.rmrs.unwrap_or(u64::MAX)
    }
}

/// Returns the cost that `evidence` claims, in the form of [`PaidHistory::rmrs`], or `None` if it is not about RMRs.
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

pub struct Findings {
    /// The most expensive history that was found on each machine.
    pub histories: Vec<Option<PaidHistory>>,
    pub is_lock_broken: bool,
}

pub fn by_search(program: &Program, machines: &[Machine], budget: Budget) -> Findings {
    let rules: Vec<_> = machines.iter().map(|machine| machine.rules()).collect();
    let seen = quick_costs(program, budget, &rules);
    let most_expensive = |(machine, mut found): (&Machine, Vec<Evidence>)| {
        found.sort_by_key(|evidence| std::cmp::Reverse(claimed_rmrs(evidence).map(|rmrs| rmrs.unwrap_or(u64::MAX))));
        found.into_iter().find_map(|evidence| PaidHistory::confirmed(program, machine, evidence))
    };
    Findings {
        histories: machines.iter().zip(seen.histories).map(most_expensive).collect(),
        is_lock_broken: seen.is_broken,
    }
}

/// Runs the adversary in place of a search, for an N that is too large to search.
pub fn by_adversary(program: &Program, machines: &[Machine]) -> Findings {
    let mut findings = Findings { histories: Vec::new(), is_lock_broken: false };
    let work = private_work(program, BUDGETS[0], INSTRUCTIONS_PER_MOVE * STATES);
    if work.instructions > INSTRUCTIONS_PER_MOVE * work.moves {
        return findings;
    }
    for machine in machines {
        let found = attack(program, machine, 1, Some(ADVERSARY_STEPS));
        findings.is_lock_broken |= matches!(found.outcome.ending, Ending::Found(_));
        findings.histories.push(found.evidence.and_then(|evidence| PaidHistory::confirmed(program, machine, evidence)));
    }
    findings
}
