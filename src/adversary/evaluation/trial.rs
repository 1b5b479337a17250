//! Runs one proposed history on the simulator, with the monitors on, and finds its most expensive passage.

use super::loop_peaks::PeakMeter;
use crate::adversary::schedule_choices::{Branches, Role};
use crate::history::{Evidence, History, Shows};
use crate::machine::Machine;
use crate::program::Program;
use crate::sim::schedulers::SchedulerKind;
use crate::sim::{Ending, LoopDetector, Outcome, RunSettings, Simulation, World, replay};
use crate::vocabulary::{Move, ProcessId, distinct};
use rustc_hash::FxHashMap;

/// The lock and the machine that are attacked, and the settings of the attack.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub program: &'a Program,
    pub machine: &'a Machine,
    pub seed: u64,
    /// The most steps of each history that is tried.
    pub max_steps: u64,
}

impl<'a> Task<'a> {
    pub fn initial_world(self) -> World<'a> {
        World::new(self.program, self.machine.rules())
    }

    /// Lists the first `count` processes, or all of them if there are fewer.
    pub fn first_processes(self, count: u32) -> Vec<ProcessId> {
        ProcessId::all(count.min(self.program.n())).collect()
    }

    pub fn ordinary_run(self, scheduler: SchedulerKind, steps: u64) -> RunSettings {
        RunSettings { seed: self.seed, max_steps: Some(steps), ..RunSettings::usual(scheduler, self.program.n()) }
    }

    pub fn replays(self, evidence: &Evidence) -> bool {
        replay(self.program, self.machine, evidence).verdict.is_ok()
    }

    /// Returns evidence if a replay confirms that `payer` pays each time round the history's loop. If `payer` is
    /// `None`, each process that moves in the loop is tried.
    pub fn confirm_loop(self, history: &History, payer: Option<ProcessId>) -> Option<Evidence> {
        let payers = payer.map_or_else(|| distinct(history.cycle.iter().map(|made| made.process)), |p| vec![p]);
        let claim = |process| Evidence { shows: Shows::UnboundedRmrs { process }, history: history.clone() };
        payers.into_iter().map(claim).find(|evidence| self.replays(evidence))
    }
}

pub struct Passage {
    pub process: ProcessId,
    pub rmrs: u64,
    /// The indices in the history from the passage's first move to its last.
    pub moves: std::ops::Range<usize>,
}

pub struct Trial<'a> {
    pub simulation: Simulation<'a>,
    pub moves: Vec<Move>,
    pub most_expensive: Passage,
    pub meter: PeakMeter,
    max_steps: u64,
    /// The index of the move with which each process last left the NCS.
    began: FxHashMap<ProcessId, usize>,
    /// The choices that the most expensive passage last made. It repeats them when it continues by itself.
    branches: Branches,
}

impl<'a> Trial<'a> {
    pub fn new(Task { program, machine, max_steps, .. }: Task<'a>) -> Self {
        Trial {
            simulation: Simulation::manual(program, machine, &program.definition.claims()),
            moves: Vec::new(),
            most_expensive: Passage { process: ProcessId(0), rmrs: 0, moves: 0..0 },
            meter: PeakMeter::new(program),
            max_steps,
            began: FxHashMap::default(),
            branches: Branches::default(),
        }
    }

    pub fn of(task: Task<'a>, moves: &[Move]) -> Self {
        let mut trial = Trial::new(task);
        let were_offered = trial.follow(moves);
        // An impossible move is a bug in a strategy. A release build keeps the valid history before that move.
        debug_assert!(were_offered, "the adversary proposes only moves that are offered");
        trial
    }

    pub fn is_out_of_steps(&self) -> bool {
        self.simulation.statistics.steps >= self.max_steps
    }

    fn may_go_on(&self) -> bool {
        self.simulation.finding.is_none() && !self.is_out_of_steps()
    }

    /// Makes the moves, and stops early at a violation or at the limit on steps. Returns false if one is not offered.
    pub fn follow(&mut self, moves: &[Move]) -> bool {
        for &made in moves {
            if !self.may_go_on() {
                break;
            }
            if !self.simulation.world().offers(made) {
                return false;
            }
            self.make_move(made);
        }
        true
    }

    fn make_move(&mut self, made: Move) {
        let p = made.process;
        let pending = self.simulation.world().pending(p);
        if pending.begins_passage() && made.action.runs_code() {
            self.began.insert(p, self.moves.len());
            self.meter.begin_passage(p);
        }
        let paid_before = self.simulation.rmrs_of(p);
        self.simulation.make_move(made);
        self.moves.push(made);
        let rmrs = self.simulation.rmrs_of(p);
        self.meter.note_move(p, pending.pc, rmrs > paid_before);

        self.branches.imitate(Role::of(p, self.most_expensive.process), pending.pc, made.action);

        if rmrs > self.most_expensive.rmrs || p == self.most_expensive.process {
            let passage = Passage { process: p, rmrs, moves: self.began[&p]..self.moves.len() };
            if rmrs > self.most_expensive.rmrs || passage.moves.start == self.most_expensive.moves.start {
                self.most_expensive = passage;
            }
        }
    }

    /// Lets the most expensive passage continue by itself until it ends or spins, for at most `most_moves`. Says
    /// whether it was still paying at that limit, as a process does that counts its remote spins.
    pub fn leave_victim_alone(&mut self, most_moves: usize) -> bool {
        let victim = self.most_expensive.process;
        let mut spin = LoopDetector::default();
        let mut paid_halfway = 0;
        for moves_made in 0..most_moves {
            if self.victim_is_through() || !self.may_go_on() || spin.has_returned(self.simulation.world(), victim) {
                return false;
            }
            self.make_move(self.branches.next_move(self.simulation.world(), victim, Role::Victim));
            if moves_made == most_moves / 2 {
                paid_halfway = self.most_expensive.rmrs;
            }
        }
        self.most_expensive.rmrs > paid_halfway
    }

    fn victim_is_through(&self) -> bool {
        let Passage { process, moves, .. } = &self.most_expensive;
        self.simulation.world().pending(*process).begins_passage() || self.began[process] != moves.start
    }

    pub fn outcome(&self, ending: Ending) -> Outcome {
        Outcome { ending, statistics: self.simulation.final_statistics(), timing: None, unbounded: false }
    }
}
