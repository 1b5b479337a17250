//! Carries out a plan: pauses every rival, brings the victim to its wait, and releases the rivals one at a time.

use super::execution::{Execution, Stop};
use super::pause::RivalPause;
use super::wait::{Cells, Wait};
use crate::history::Evidence;
use crate::vocabulary::{AccessKind, ProcessId};

/// No further rival is paused once the history has this many moves, so that the rest still fits in a witness.
const MOST_MOVES_BEFORE_THE_WAIT: usize = Evidence::MAX_MOVES / 10 * 9;
/// A search for the point at which to pause one rival goes this many times round the rotation of the victim's cells.
const PERIODS_SEARCHED: usize = 8;
/// After this many such searches have failed, the remaining rivals are paused without any search.
const MOST_FAILED_SEARCHES: usize = 2;

pub struct Plan {
    pub pause: RivalPause,
    pub wait: Wait,
}

/// What the victim's last passage paid, in RMRs.
#[derive(Clone, Copy, PartialEq)]
pub struct Cost {
    pub total: u64,
    /// The RMRs that the victim paid while the paused rivals were released.
    pub from_paused_rivals: u64,
    /// Whether a budget, and not the lock, limited the number of paused rivals.
    pub was_cut_off: bool,
}

/// What the writes of the paused rivals are aimed at.
struct Target {
    /// The cells that the victim will use in its last passage.
    cells: Cells,
    /// Whether running a paused rival by itself shows if it would write to one of those cells.
    can_be_checked: bool,
}

impl Plan {
    /// Extends `execution`, which is in the initial state. Returns `None` if a paused rival costs the victim nothing.
    pub fn carry_out(&self, execution: &mut Execution) -> Option<Cost> {
        let helpers = self.pause.helpers().max(self.wait.helpers());
        let rivals: Vec<_> = execution.others().skip(helpers).collect();
        // The first passage of a lock is often unlike the later ones.
        self.wait.fill(execution)?;
        let target = self.find_target(execution.fork(), *rivals.last()?)?;
        let was_cut_off = self.pause_all(execution, &rivals, &target);
        self.align(execution, &target.cells, 0);

        self.wait.begin(execution)?;
        let paid_before = execution.paid;
        let is_waiting = self.release_all(execution, &rivals).is_some();
        let from_paused_rivals = execution.paid - paid_before;
        if is_waiting {
            self.end_wait(execution, helpers);
        }
        Some(Cost { total: execution.paid, from_paused_rivals, was_cut_off })
    }

    /// Pauses one rival, and lets the victim arrive after each number of fillers in one period. The target is taken
    /// from the arrival in which the release of that rival costs the victim the most.
    fn find_target(&self, mut execution: Execution, rival: ProcessId) -> Option<Target> {
        self.pause.apply(&mut execution, rival)?;
        let just_paused = execution.fork();
        let (mut most, mut best) = (0, None);
        for _ in 0..self.wait.period() {
            let mut arrival = execution.fork();
            if let Some(cells) = self.wait.begin(&mut arrival) {
                let paid_before = arrival.paid;
                if self.release_all(&mut arrival, &[rival]).is_some() && arrival.paid - paid_before > most {
                    (most, best) = (arrival.paid - paid_before, Some(cells));
                }
            }
            if self.wait.alignment.is_some() {
                self.wait.fill(&mut execution)?;
            }
        }
        let cells = best?;
        let can_be_checked = self.wait.alignment.is_some() && self.would_write_to(&cells, &just_paused, rival);
        Some(Target { cells, can_be_checked })
    }

    /// Says whether the rival, if it were released now, would write to the cache line of one of `cells`.
    fn would_write_to(&self, cells: &Cells, execution: &Execution, rival: ProcessId) -> bool {
        let placement = execution.world.memory.placement;
        let is_about_to = |execution: &Execution| {
            let pending = execution.world.pending(rival);
            let writes = pending.is_step() && pending.kind != AccessKind::Read;
            writes && cells.iter().any(|&cell| placement.line(cell) == placement.line(pending.cell))
        };
        is_about_to(execution)
            || execution.fork().run_until(rival, &self.pause.branches, |execution, _| is_about_to(execution))
                == Some(Stop::AtGoal)
    }

    /// Pauses each rival at the same point of the rotation as the first, so that all their writes go to the same cell.
    /// Where a check shows that to miss the target, as when the cell also depends on the rival's number, it searches
    /// for the point of each rival. Says whether a budget ended this early.
    fn pause_all(&self, execution: &mut Execution, rivals: &[ProcessId], target: &Target) -> bool {
        let cells_at_first = self.wait.cells_after(execution).unwrap_or_default();
        let (mut fillers, mut one_point_suits_all) = (0, true);
        let mut searches_left = if target.can_be_checked { MOST_FAILED_SEARCHES } else { 0 };
        for &rival in rivals.iter().rev() {
            if execution.moves.len() > MOST_MOVES_BEFORE_THE_WAIT || execution.work.get() >= execution.budget / 4 * 3 {
                return true;
            }
            if one_point_suits_all || searches_left == 0 {
                fillers = self.align(execution, &cells_at_first, fillers);
            }
            if searches_left == 0 {
                self.pause_if(execution, rival, |_| true);
            } else if let Some(further_fillers) = self.pause_on_target(execution, rival, &target.cells) {
                one_point_suits_all &= further_fillers == 0;
            } else {
                searches_left -= 1;
            }
        }
        false
    }

    /// Pauses the rival if that is possible and leads to an acceptable state. Otherwise the rival stays in the NCS.
    fn pause_if(&self, execution: &mut Execution, rival: ProcessId, accepts: impl Fn(&Execution) -> bool) -> bool {
        let mut attempt = execution.fork();
        let succeeds = self.pause.apply(&mut attempt, rival).is_some() && accepts(&attempt);
        if succeeds {
            execution.adopt(attempt);
        }
        succeeds
    }

    /// Makes fillers until the rival can be paused with a write to `cells` ahead of it, and returns their number.
    fn pause_on_target(&self, execution: &mut Execution, rival: ProcessId, cells: &Cells) -> Option<usize> {
        let mut attempt = execution.fork();
        for fillers in 0..PERIODS_SEARCHED * self.wait.period() {
            if self.pause_if(&mut attempt, rival, |paused| self.would_write_to(cells, paused, rival)) {
                execution.adopt(attempt);
                return Some(fillers);
            }
            self.wait.fill(&mut attempt)?;
        }
        None
    }

    /// Makes fillers until the victim would use `cells`, and returns their number. It makes none if that never happens.
    /// Checking the cells takes a copy of the state, so it first tries `likely` fillers without any check between them.
    fn align(&self, execution: &mut Execution, cells: &Cells, likely: usize) -> usize {
        if self.wait.alignment.is_none() {
            return 0;
        }
        for (least, most) in [(likely, likely), (0, 2 * self.wait.period())] {
            let mut attempt = execution.fork();
            for fillers in 0..=most {
                if fillers >= least && self.wait.cells_after(&attempt).as_ref() == Some(cells) {
                    execution.adopt(attempt);
                    return fillers;
                }
                if self.wait.fill(&mut attempt).is_none() {
                    break;
                }
            }
        }
        0
    }

    /// Releases the rivals in the order in which they were paused. Returns `None` if the victim finishes meanwhile.
    fn release_all(&self, execution: &mut Execution, rivals: &[ProcessId]) -> Option<()> {
        for &rival in rivals.iter().rev() {
            if execution.is_in_passage(rival) {
                self.wait.release(execution, rival, &self.pause.branches)?;
            }
        }
        Some(())
    }

    /// Runs the helpers, and any rivals that are still in a passage, until the victim has finished.
    fn end_wait(&self, execution: &mut Execution, helpers: usize) {
        let first_rival = execution.others().nth(helpers);
        execution.finish_with(execution.others(), |execution, p| {
            let branches = if Some(p) < first_rival { &self.wait.branches } else { &self.pause.branches };
            self.wait.release(execution, p, branches)
        });
    }
}
