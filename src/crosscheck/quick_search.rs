//! Finds expensive histories at the smallest N of a lock in well under a second, to compare with a proved bound.

use crate::adversary::attack;
use crate::history::{Evidence, Shows, Witness};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::{Ending, Replay, replay};
use crate::sorting;
use crate::verify::{Budget, QuickCosts, private_work};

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
    /// The RMRs or the stalls of the most expensive passage, or `None` if the history has a loop that pays for ever.
    pub cost: Option<u64>,
    pub witness: Witness,
    pub replay: Replay,
}

impl PaidHistory {
    /// Returns the most expensive of `found` that is about one passage's cost and that the simulator confirms.
    pub fn most_expensive(program: &Program, machine: &Machine, found: Vec<Evidence>) -> Option<PaidHistory> {
        let with_cost = |evidence: Evidence| match evidence.shows {
            Shows::Rmrs { count, .. } | Shows::Stalls { count, .. } => Some((Some(count), evidence)),
            Shows::UnboundedRmrs { .. } | Shows::UnboundedStalls { .. } => Some((None, evidence)),
            _ => None,
        };
        let mut found: Vec<_> = found.into_iter().filter_map(with_cost).collect();
        sorting::sort_by_key(&mut found, |(cost, _)| std::cmp::Reverse(cost.unwrap_or(u64::MAX)));
        for (cost, evidence) in found {
            let replay = replay(program, machine, &evidence);
            if replay.verdict.is_ok() {
                return Some(PaidHistory { cost, witness: Witness::new(program, machine, evidence), replay });
            }
        }
        None
    }

    pub fn n(&self) -> u32 {
        self.witness.n
    }

    /// The cost as a key for sorting, in which an unbounded cost is the greatest.
    pub fn weight(&self) -> u64 {
        self.cost.unwrap_or(u64::MAX)
    }
}

/// Whether the lock's private computation would make an exhaustive search slow, however few its states.
pub fn computes_too_much_to_exhaust(program: &Program) -> bool {
    let (instructions, _) = private_work(program, Budget { passages: None, states: STATES }, INSTRUCTIONS_OF_A_TRIAL);
    instructions >= INSTRUCTIONS_OF_A_TRIAL
}

/// Runs the adversary in place of a search, for an N that is too large to search.
pub fn by_adversary(program: &Program, machines: &[Machine]) -> QuickCosts {
    let mut costs = QuickCosts { histories: Vec::new(), is_broken: false };
    let (instructions, moves) = private_work(program, BUDGETS[0], INSTRUCTIONS_PER_MOVE * STATES);
    if instructions <= INSTRUCTIONS_PER_MOVE * moves {
        for machine in machines {
            let found = attack(program, machine, 1, Some(ADVERSARY_STEPS));
            costs.is_broken |= matches!(found.outcome.ending, Ending::Found(_));
            costs.histories.push(Vec::from_iter(found.evidence));
        }
    }
    costs
}
