//! Turns a script into moves, for one passage of its victim.
//!
//! The victim runs whenever it can, but for the script's pauses. When it is blocked and no pause is
//! left to carry out, the rivals that have arrived run until it can go on: first the one whose cell
//! it waits on, and then the others in turn.

use super::blocking::BlockDetector;
use super::branches::Role;
use super::roster::Roster;
use super::script::{Moment, Reach, Rivals, Script};
use crate::history::Evidence;
use crate::lang::code::Pc;
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, Section, distinct};

/// Everybody, in a history that is short enough to save.
pub const WHOLE_CROWD: Quota = Quota { rivals: usize::MAX, arrivals: usize::MAX, moves: Evidence::MAX_MOVES / 2 };

/// Copying this many words of a state takes about as long as one move.
pub const WORDS_COPIED_IN_A_MOVE: usize = 32;

#[derive(Clone, Copy)]
pub struct Quota {
    /// Only the first so many of the script's crowd take part.
    pub rivals: usize,
    /// The most passages that they begin, all together.
    pub arrivals: usize,
    pub moves: usize,
}

pub struct Play {
    pub moves: Vec<Move>,
    /// The RMRs of the victim's passage, by instruction.
    pub paid: Vec<u64>,
    /// Each moment that came, once.
    pub moments: Vec<Moment>,
    /// It reached the most moves allowed.
    pub was_cut_off: bool,
    /// What it took to play, in moves. Copying the state counts too.
    pub work: usize,
}

impl Play {
    pub fn cost(&self) -> u64 {
        self.paid.iter().sum()
    }

    pub fn most_at_one_instruction(&self) -> u64 {
        self.paid.iter().copied().max().unwrap_or(0)
    }
}

/// The play is over: the victim is through, nobody can move, a move has faulted, or it is long enough.
struct Over;

struct Player<'a, 'p> {
    script: &'a Script,
    quota: Quota,
    world: World<'p>,
    victim: ProcessId,
    roster: Roster,
    play: Play,
    /// For each of the script's pauses, whether it has been carried out.
    done: Vec<bool>,
    victim_is_waiting: bool,
    /// Since the victim last paid. A crowd that returns is sent away once that gains nothing.
    fruitless_returns: usize,
    /// Counts the moves that changed a cell, left the NCS or the CS, or cost the victim an RMR.
    progress: u64,
}

/// `start` has every process in the NCS.
pub fn play(script: &Script, start: &World, quota: Quota) -> Play {
    let program = start.program;
    let victim = script.victim.among(program.n());
    let paid = vec![0; program.instruction_count()];
    let mut player = Player {
        script,
        quota,
        world: start.clone(),
        victim,
        roster: Roster::new(script.crowd.line_up(program.n(), victim).take(quota.rivals)),
        play: Play {
            moves: Vec::new(),
            paid,
            moments: Vec::new(),
            was_cut_off: false,
            work: 1 + program.state_size() / WORDS_COPIED_IN_A_MOVE,
        },
        done: vec![false; script.pauses.len()],
        victim_is_waiting: false,
        fruitless_returns: 0,
        progress: 0,
    };
    let Err(Over) = player.play_to_the_end();
    player.play
}

impl Player<'_, '_> {
    fn play_to_the_end(&mut self) -> Result<std::convert::Infallible, Over> {
        self.play_prologue()?;
        self.run_victim()?;
        let mut progress_at_last_round = None;
        loop {
            self.pause_for(Moment::WaitingAt(self.world.pending(self.victim).pc))?;
            let awaited = self.owner_of_next_cell().filter(|&owner| self.roster.is_awake(owner));
            if let Some(rival) = awaited.or_else(|| self.roster.next_awake()) {
                self.run_rival(rival, Reach::Through)?;
                continue;
            }
            // A remote spin holds no copy that a write could disturb, so all get another try.
            if progress_at_last_round.replace(self.progress) == Some(self.progress) {
                return Err(Over);
            }
            self.roster.wake_all();
            self.run_victim()?;
        }
    }

    fn play_prologue(&mut self) -> Result<(), Over> {
        let script = self.script;
        for &made in script.prologue.iter() {
            if made.process == self.victim && self.world.pending(self.victim).begins_passage() {
                self.play.paid.fill(0);
            }
            self.make_move(made, &mut BlockDetector::default())?;
        }
        for p in distinct(script.prologue.iter().map(|made| made.process)) {
            if p != self.victim && self.world.section(p) != Section::Ncs {
                self.roster.arrive(p);
            }
        }
        Ok(())
    }

    /// Until it is blocked.
    fn run_victim(&mut self) -> Result<(), Over> {
        self.victim_is_waiting = false;
        let mut detector = BlockDetector::default();
        while !detector.is_blocked(&self.world, self.victim) {
            let progress = self.progress;
            self.pause_for(Moment::Before(self.world.pending(self.victim).pc))?;
            if self.progress != progress {
                // What it read before the pause says nothing of whether it is blocked now.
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
        if !self.play.moments.contains(&moment) {
            self.play.moments.push(moment);
        }
        let script = self.script;
        for (position, pause) in script.pauses.iter().enumerate() {
            if pause.moment != moment || (self.done[position] && !pause.repeats) {
                continue;
            }
            self.done[position] = true;
            for rival in self.choose(pause.rivals) {
                self.run_rival(rival, pause.reach)?;
            }
        }
        Ok(())
    }

    fn choose(&mut self, rivals: Rivals) -> Vec<ProcessId> {
        match rivals {
            Rivals::Newcomers(count) => self.roster.newcomers(count),
            Rivals::AllNewcomers => self.roster.newcomers(usize::MAX),
            Rivals::Earliest => self.roster.earliest(1),
            Rivals::AllArrived => self.roster.earliest(usize::MAX),
            Rivals::Owner => Vec::from_iter(self.owner_of_next_cell()),
        }
    }

    fn owner_of_next_cell(&self) -> Option<ProcessId> {
        let pending = self.world.pending(self.victim);
        if pending.is_step() { self.world.program.owner_of(pending.cell) } else { None }
    }

    /// It arrives first, if it is yet to. One that is no member of the crowd stays where it is.
    fn run_rival(&mut self, rival: ProcessId, reach: Reach) -> Result<(), Over> {
        if self.roster.is_expected(rival) && self.quota.arrivals > 0 {
            self.quota.arrivals -= 1;
            self.roster.arrive(rival);
        }
        let mut detector = BlockDetector::default();
        let mut moves_made = 0;
        while self.roster.has_arrived(rival) && !self.has_gone_far_enough(rival, reach, moves_made) {
            if detector.is_blocked(&self.world, rival) {
                self.roster.block(rival);
                break;
            }
            let victim_could_notice = self.make_move(self.next_move(rival), &mut detector)?;
            moves_made += 1;
            let is_through = self.world.section(rival) == Section::Ncs;
            if is_through {
                self.send_off(rival);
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

    fn has_gone_far_enough(&self, rival: ProcessId, reach: Reach, moves_made: usize) -> bool {
        match reach {
            Reach::Moves(count) => moves_made >= count,
            Reach::IntoCs => self.world.section(rival) == Section::Cs,
            Reach::Through => false,
        }
    }

    fn send_off(&mut self, rival: ProcessId) {
        const MOST_FRUITLESS_RETURNS: usize = 16;
        self.fruitless_returns += 1;
        self.roster.leave(rival, self.script.crowd.returns && self.fruitless_returns <= MOST_FRUITLESS_RETURNS);
    }

    fn next_move(&self, p: ProcessId) -> Move {
        self.script.branches.next_move(&self.world, p, Role::of(p, self.victim))
    }

    /// Says whether the move disturbed a cell that the victim could read locally.
    fn make_move(&mut self, made: Move, detector: &mut BlockDetector) -> Result<bool, Over> {
        if self.play.moves.len() >= self.quota.moves {
            self.play.was_cut_off = true;
            return Err(Over);
        }
        // A prologue that was found at another N may not fit this one.
        if !self.world.offers(made) {
            return Err(Over);
        }
        let p = made.process;
        self.play.moves.push(made);
        self.play.work += 1;
        let pending = self.world.pending(p);
        if !made.action.runs_code() {
            // It may now do otherwise in a local state that it has been in before.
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
            self.world.disturbed.iter().for_each(|&other| self.roster.wake(other));
        }
        if p == self.victim && step.performed.is_rmr() {
            self.charge_victim(pending.pc);
        }
        Ok(self.world.disturbed.contains(&self.victim))
    }

    fn charge_victim(&mut self, pc: Pc) {
        self.play.paid[pc.index()] += 1;
        self.progress += 1;
        self.fruitless_returns = 0;
    }
}
