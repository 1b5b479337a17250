//! Turns a script into the moves of one passage of its victim.
//!
//! The victim runs whenever it can, except during the script's pauses. When it is blocked and no pause applies, the
//! rivals that have arrived run until it can go on. The owner of the cell that it waits on runs first, and then the
//! others in turn.

use super::rival_states::RivalStates;
use super::script::{Moment, Reach, Rivals, Script};
use crate::adversary::block_detector::BlockDetector;
use crate::adversary::schedule_choices::Role;
use crate::history::Evidence;
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, Section, distinct};

/// Rivals stop returning once they have finished this many passages in which the victim paid nothing.
const MOST_FRUITLESS_RETURNS: usize = 16;

/// The limits under which every rival takes part and the history is short enough to save.
pub const ALL_RIVALS: ScriptLimits =
    ScriptLimits { rivals: usize::MAX, arrivals: usize::MAX, moves: Evidence::MAX_MOVES / 2 };

/// Returns the number of moves that take about as long as copying `world` does.
pub fn work_of_copying(world: &World) -> usize {
    const WORDS_COPIED_IN_A_MOVE: usize = 32;
    1 + world.program.state_size() / WORDS_COPIED_IN_A_MOVE
}

#[derive(Clone, Copy)]
pub struct ScriptLimits {
    /// The number of the script's rivals that take part.
    pub rivals: usize,
    /// The most passages that the rivals begin, in total.
    pub arrivals: usize,
    pub moves: usize,
}

#[derive(Default)]
pub struct ScriptRun {
    pub moves: Vec<Move>,
    /// The RMRs that the victim's passage paid at each instruction.
    pub paid: Vec<u64>,
    /// The distinct moments that occurred during the run.
    pub moments: Vec<Moment>,
    /// Whether the run reached its limit on moves.
    pub was_cut_off: bool,
    /// The work that the run took, in moves, including the copy of the state.
    pub work: usize,
}

impl ScriptRun {
    pub fn cost(&self) -> u64 {
        self.paid.iter().sum()
    }

    pub fn most_at_one_instruction(&self) -> u64 {
        self.paid.iter().copied().max().unwrap_or(0)
    }
}

/// The signal that the run has ended: the victim has finished, nobody can move, a move has faulted, or a limit is
/// reached.
struct Over;

struct Interpreter<'a, 'p> {
    script: &'a Script,
    limits: ScriptLimits,
    world: World<'p>,
    victim: ProcessId,
    rivals: RivalStates,
    run: ScriptRun,
    /// Whether each of the script's pauses has been carried out.
    done: Vec<bool>,
    victim_is_waiting: bool,
    /// The number of passages that rivals have finished since the victim last paid.
    fruitless_returns: usize,
    /// The number of moves that changed a cell, left the NCS or the CS, or cost the victim an RMR.
    progress: u64,
}

/// Runs `script` from `start`, in which every process must be in the NCS.
pub fn run_script(script: &Script, start: &World, limits: ScriptLimits) -> ScriptRun {
    let program = start.program;
    let victim = script.victim.among(program.n());
    let (paid, work) = (vec![0; program.instruction_count()], work_of_copying(start));
    let mut interpreter = Interpreter {
        script,
        limits,
        world: start.clone(),
        victim,
        rivals: RivalStates::new(script.arrivals.rivals_in_order(program.n(), victim).take(limits.rivals)),
        run: ScriptRun { paid, work, ..ScriptRun::default() },
        done: vec![false; script.pauses.len()],
        victim_is_waiting: false,
        fruitless_returns: 0,
        progress: 0,
    };
    let Err(Over) = interpreter.run_to_the_end();
    interpreter.run
}

impl Interpreter<'_, '_> {
    fn run_to_the_end(&mut self) -> Result<std::convert::Infallible, Over> {
        self.run_prologue()?;
        self.run_victim()?;
        let mut progress_at_last_round = None;
        loop {
            self.pause_for(Moment::WaitingAt(self.world.pending(self.victim).pc))?;
            let awaited = self.owner_of_next_cell().filter(|&owner| self.rivals.is_awake(owner));
            if let Some(rival) = awaited.or_else(|| self.rivals.next_awake()) {
                self.run_rival(rival, Reach::Through)?;
                continue;
            }
            // A process that spins remotely has no copy that a write could invalidate, so no write wakes it. Every
            // rival is tried again.
            if progress_at_last_round.replace(self.progress) == Some(self.progress) {
                return Err(Over);
            }
            self.rivals.wake_all();
            self.run_victim()?;
        }
    }

    fn run_prologue(&mut self) -> Result<(), Over> {
        let script = self.script;
        for &made in script.prologue.iter() {
            if made.process == self.victim && self.world.pending(self.victim).begins_passage() {
                self.run.paid.fill(0);
            }
            self.make_move(made, &mut BlockDetector::default())?;
        }
        for p in distinct(script.prologue.iter().map(|made| made.process)) {
            if p != self.victim && self.world.section(p) != Section::Ncs {
                self.rivals.arrive(p);
            }
        }
        Ok(())
    }

    /// Runs the victim until it is blocked.
    fn run_victim(&mut self) -> Result<(), Over> {
        self.victim_is_waiting = false;
        let mut detector = BlockDetector::default();
        while !detector.is_blocked(&self.world, self.victim) {
            let progress = self.progress;
            self.pause_for(Moment::Before(self.world.pending(self.victim).pc))?;
            if self.progress != progress {
                // What the victim read before the pause does not show whether it is blocked now.
                detector = BlockDetector::default();
            }
            self.make_move(self.next_move(self.victim), &mut detector)?;
            if self.world.section(self.victim) == Section::Ncs {
                return Err(Over);
            }
        }
        self.victim_is_waiting = true;
        Ok(())
    }

    /// Carries out the pauses that apply at this moment.
    fn pause_for(&mut self, moment: Moment) -> Result<(), Over> {
        if !self.run.moments.contains(&moment) {
            self.run.moments.push(moment);
        }
        let script = self.script;
        for (position, pause) in script.pauses.iter().enumerate() {
            if pause.moment != moment || (self.done[position] && !pause.repeats) {
                continue;
            }
            self.done[position] = true;
            let rivals = match pause.rivals {
                Rivals::Newcomers(count) => self.rivals.newcomers(count),
                Rivals::AllNewcomers => self.rivals.newcomers(usize::MAX),
                Rivals::Earliest => self.rivals.earliest(1),
                Rivals::AllArrived => self.rivals.earliest(usize::MAX),
                Rivals::Owner => Vec::from_iter(self.owner_of_next_cell()),
            };
            for rival in rivals {
                self.run_rival(rival, pause.reach)?;
            }
        }
        Ok(())
    }

    fn owner_of_next_cell(&self) -> Option<ProcessId> {
        let pending = self.world.pending(self.victim);
        if pending.is_step() { self.world.program.owner_of(pending.cell) } else { None }
    }

    /// Runs `rival` as far as `reach`, and lets it arrive first if it has not yet. A process that is not one of the
    /// script's rivals does not move.
    fn run_rival(&mut self, rival: ProcessId, reach: Reach) -> Result<(), Over> {
        if self.rivals.is_expected(rival) && self.limits.arrivals > 0 {
            self.limits.arrivals -= 1;
            self.rivals.arrive(rival);
        }
        let mut detector = BlockDetector::default();
        let mut moves_made = 0;
        while self.rivals.has_arrived(rival) && !reach.is_reached(moves_made, self.world.section(rival)) {
            if detector.is_blocked(&self.world, rival) {
                self.rivals.block(rival);
                break;
            }
            let victim_could_notice = self.make_move(self.next_move(rival), &mut detector)?;
            moves_made += 1;
            let is_through = self.world.section(rival) == Section::Ncs;
            if is_through {
                self.fruitless_returns += 1;
                let returns = self.script.arrivals.returns && self.fruitless_returns <= MOST_FRUITLESS_RETURNS;
                self.rivals.leave(rival, returns);
            }
            if victim_could_notice && self.victim_is_waiting {
                self.run_victim()?;
            }
            if is_through {
                break;
            }
        }
        Ok(())
    }

    fn next_move(&self, p: ProcessId) -> Move {
        self.script.branches.next_move(&self.world, p, Role::of(p, self.victim))
    }

    /// Makes a move, and says whether it disturbed a cell that the victim could read locally.
    fn make_move(&mut self, made: Move, detector: &mut BlockDetector) -> Result<bool, Over> {
        if self.run.moves.len() >= self.limits.moves {
            self.run.was_cut_off = true;
            return Err(Over);
        }
        // A prologue that was found at another N may contain a move that is impossible at this N.
        if !self.world.offers(made) {
            return Err(Over);
        }
        let p = made.process;
        self.run.moves.push(made);
        self.run.work += 1;
        let pending = self.world.pending(p);
        if !made.action.runs_code() {
            // A process that has been signalled may do otherwise in a local state that it has been in before.
            *detector = BlockDetector::default();
        }
        if !pending.is_step() || !made.action.runs_code() {
            self.progress += u64::from(!pending.is_choice());
            return if self.world.try_move(made) { Ok(false) } else { Err(Over) };
        }

        let old_value = self.world.memory.value(pending.cell);
        let step = self.world.step(p);
        if step.fault.is_some() {
            return Err(Over);
        }
        let changed_value = self.world.memory.value(pending.cell) != old_value;
        detector.note_step(pending.cell, changed_value);
        if changed_value {
            self.progress += 1;
            self.world.disturbed.iter().for_each(|&other| self.rivals.wake(other));
        }
        if p == self.victim && step.performed.is_rmr() {
            self.run.paid[pending.pc.index()] += 1;
            self.progress += 1;
            self.fruitless_returns = 0;
        }
        Ok(self.world.disturbed.contains(&self.victim))
    }
}
