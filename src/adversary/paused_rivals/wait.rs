//! The ways to keep the victim in one loop while the paused rivals are released.

use super::execution::{Actor, Execution, Stop, Turn, helpers_in};
use crate::adversary::schedule_choices::Branches;
use crate::adversary::scripts::script::{Moment, Reach};
use crate::vocabulary::{CellId, ProcessId, distinct};
use std::collections::BTreeSet;

/// Queues up to this length are tried one by one. The length of a longer queue is taken to depend on N.
const LONGEST_SHORT_QUEUE: usize = 4;
/// A helper that is stopped in the middle of its passage has made at most this many moves.
const MOST_MOVES_OF_A_HELPER: usize = 10;
const MOST_HELPERS_IN_A_FILLER: usize = 3;
/// The victim's cells are taken not to rotate if this many fillers in a row leave them the same.
const MOST_IDLE_FILLERS: usize = 8;
const LONGEST_PERIOD: usize = 8192;

#[derive(Clone)]
pub struct Wait {
    /// The number of helpers that queue for the lock before the victim arrives.
    ahead: usize,
    /// The turns that follow once the helpers have queued. They can stop a helper in the middle of a passage.
    turns: Vec<Turn>,
    /// The place at which the victim is kept while each rival is released.
    moment: Moment,
    pub branches: Branches,
    pub alignment: Option<Alignment>,
}

/// How to bring the victim back to the same cells, in a lock where they depend on a ticket or on a recycled node.
#[derive(Clone, Copy)]
pub struct Alignment {
    /// Whether every cell that the victim accesses on its way must be the same, or only the one that it waits on.
    compares_every_cell: bool,
    /// The number of helpers that contend in one filler.
    helpers: usize,
    /// The number of fillers after which the cells are the same again.
    pub period: usize,
}

/// The cells of the victim that an [`Alignment`] compares.
pub type Cells = BTreeSet<CellId>;

/// Lists one way for the victim to come to each spin, and to each other access in a loop.
pub fn possible_waits(start: &Execution) -> Vec<Wait> {
    let mut waits: Vec<Wait> = Vec::new();
    for branches in Branches::uniform(start.world.program) {
        for (ahead, turns) in arrivals(start.others().count()) {
            let moment = Moment::Before(start.world.pending(start.victim).pc);
            let arrival = Wait { ahead, turns, moment, branches: branches.clone(), alignment: None };
            for moment in arrival.moments_reached(&mut start.fork()) {
                if waits.iter().all(|known| known.moment != moment) {
                    waits.push(Wait { moment, ..arrival.clone() });
                }
            }
        }
    }
    let spins: Vec<_> = waits.iter().map(|wait| wait.moment).collect();
    waits.retain(|wait| !matches!(wait.moment, Moment::Before(pc) if spins.contains(&Moment::WaitingAt(pc))));
    waits.iter().filter_map(|wait| wait.fitted_to(start)).collect()
}

/// Lists the values of `ahead` and `turns` to try, the plainest first. Each leaves at least one of `others` as a rival.
fn arrivals(others: usize) -> Vec<(usize, Vec<Turn>)> {
    let queues = distinct((0..=LONGEST_SHORT_QUEUE).chain([others / 2, others.saturating_sub(2)]));
    let mut arrivals: Vec<_> = queues.into_iter().map(|ahead| (ahead, Vec::new())).collect();
    for moves in 2..=MOST_MOVES_OF_A_HELPER {
        let stopped = Turn { actor: Actor::Helper(0), reach: Reach::Moves(moves) };
        arrivals.push((0, vec![stopped]));
        arrivals.push((0, vec![Turn { actor: Actor::Victim, reach: Reach::IntoCs }, stopped]));
    }
    arrivals.retain(|(ahead, turns)| helpers_in(turns).max(*ahead) < others);
    arrivals
}

impl Wait {
    pub fn helpers(&self) -> usize {
        self.ahead.max(helpers_in(&self.turns)).max(self.alignment.map_or(0, |alignment| alignment.helpers))
    }

    /// Runs the victim's passage until `is_at_goal`, which is also told each time that the victim is blocked. The next
    /// helper then runs, so that the victim can go on.
    fn run_victim(
        &self,
        execution: &mut Execution,
        mut is_at_goal: impl FnMut(&Execution, bool) -> bool,
    ) -> Option<()> {
        execution.queue_helpers(self.ahead, &self.branches)?;
        execution.take_turns(&self.turns, None, &self.branches)?;
        let mut helpers = execution.others().take(self.helpers());
        loop {
            match execution.run_until(execution.victim, &self.branches, |execution, _| is_at_goal(execution, false))? {
                Stop::Finished => return None,
                Stop::Blocked if !is_at_goal(execution, true) => {
                    let helper = helpers.find(|&helper| execution.is_in_passage(helper))?;
                    execution.run(helper, &self.branches, Reach::Through)?;
                }
                Stop::Blocked | Stop::AtGoal => return Some(()),
            }
        }
    }

    fn moments_reached(&self, execution: &mut Execution) -> Vec<Moment> {
        let in_loops = execution.world.program.accesses_in_loops();
        let mut moments = Vec::new();
        self.run_victim(execution, |execution, is_blocked| {
            let pc = execution.world.pending(execution.victim).pc;
            if in_loops.contains(&pc) {
                moments.push(if is_blocked { Moment::WaitingAt(pc) } else { Moment::Before(pc) });
            }
            false
        });
        distinct(moments)
    }

    /// Brings the victim to its place, and returns the cells that the alignment compares.
    pub fn begin(&self, execution: &mut Execution) -> Option<Cells> {
        let compares_every_cell = self.alignment.is_some_and(|alignment| alignment.compares_every_cell);
        let (mut cells, mut has_come) = (Cells::new(), false);
        self.run_victim(execution, |execution, is_blocked| {
            let pending = execution.world.pending(execution.victim);
            if compares_every_cell && pending.is_step() {
                cells.insert(pending.cell);
            }
            has_come |= pending.pc == self.moment.pc();
            has_come && (is_blocked || matches!(self.moment, Moment::Before(_)))
        })?;
        cells.insert(execution.world.pending(execution.victim).cell);
        Some(cells)
    }

    /// Runs `p` until it finishes or blocks. A victim that spins reads again after each write that disturbs it, and one
    /// that is held before an access goes round its loop once at the end. Returns `None` once the victim has finished.
    pub fn release(&self, execution: &mut Execution, p: ProcessId, branches: &Branches) -> Option<Stop> {
        let spins = matches!(self.moment, Moment::WaitingAt(_));
        let stop = execution.run_until(p, branches, |execution, disturbs_victim| {
            spins && disturbs_victim && self.resume_victim(execution).is_none()
        })?;
        if stop == Stop::AtGoal {
            return None;
        }
        if !spins {
            self.resume_victim(execution)?;
        }
        Some(stop)
    }

    fn resume_victim(&self, execution: &mut Execution) -> Option<()> {
        let victim = execution.victim;
        let stop = execution.run_until(victim, &self.branches, |execution, _| {
            self.moment == Moment::Before(execution.world.pending(victim).pc)
        })?;
        (stop != Stop::Finished).then_some(())
    }

    /// Returns the cells that the victim would use if it arrived now.
    pub fn cells_after(&self, execution: &Execution) -> Option<Cells> {
        self.begin(&mut execution.fork())
    }

    /// Makes one *filler*: a few helpers queue for the lock and finish, which takes the victim's cells one place
    /// further in their rotation.
    pub fn fill(&self, execution: &mut Execution) -> Option<()> {
        let count = self.alignment.map_or(self.helpers().min(1), |alignment| alignment.helpers);
        execution.queue_helpers(count, &self.branches)?;
        execution.finish(execution.others().take(count), &self.branches)
    }

    /// Returns this wait without an alignment, and with each alignment that has a period of its own.
    pub fn with_each_alignment(&self, start: &Execution) -> Vec<Wait> {
        let mut waits = vec![self.clone()];
        for compares_every_cell in [false, true] {
            let aligned = (1..=MOST_HELPERS_IN_A_FILLER).find_map(|helpers| {
                let alignment = Some(Alignment { compares_every_cell, helpers, period: 1 });
                Wait { alignment, ..self.clone() }.fitted_to(start)
            });
            waits.extend(aligned.filter(|new| waits.iter().all(|known| known.period() != new.period())));
        }
        waits
    }

    pub fn period(&self) -> usize {
        self.alignment.map_or(1, |alignment| alignment.period)
    }

    /// Works out the length of the queue and the period for the N of `start`. Returns `None` if there are none.
    pub fn fitted_to(&self, start: &Execution) -> Option<Wait> {
        let works_behind = |ahead| Wait { ahead, ..self.clone() }.cells_after(start).is_some();
        let mut fitted = self.clone();
        if self.ahead > LONGEST_SHORT_QUEUE || !works_behind(self.ahead) {
            let lengths = Vec::from_iter(0..start.others().count());
            fitted.ahead = *lengths.get(lengths.partition_point(|&ahead| !works_behind(ahead)))?;
        }
        if let Some(alignment) = self.alignment {
            fitted.alignment = Some(Alignment { period: fitted.measure_period(start)?, ..alignment });
        }
        (fitted.helpers() < start.others().count()).then_some(fitted)
    }

    /// Counts the fillers after which the victim's cells have changed and come back.
    fn measure_period(&self, start: &Execution) -> Option<usize> {
        let mut execution = start.fork();
        self.fill(&mut execution)?;
        let first = self.cells_after(&execution)?;
        let (mut previous, mut idle_fillers) = (first.clone(), 0);
        for fillers in 1..=LONGEST_PERIOD {
            self.fill(&mut execution)?;
            let cells = self.cells_after(&execution)?;
            if cells == first && previous != first {
                return Some(fillers);
            }
            idle_fillers = if cells == previous { idle_fillers + 1 } else { 0 };
            if idle_fillers == MOST_IDLE_FILLERS {
                break;
            }
            previous = cells;
        }
        None
    }
}
