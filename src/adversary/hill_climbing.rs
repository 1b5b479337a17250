//! A randomised search for expensive passages that are too long for an exhaustive search.
//!
//! For each point in the victim's passage, the search keeps a few checkpoints at which the victim has paid the most so
//! far. It repeatedly returns to one of them, lets some rivals run, and moves the victim on. A lucky interleaving
//! therefore has to be found only once, and the gains at different points add up.

use crate::lang::code::Pc;
use crate::machine::{CacheState, CostRules, SeenAccess};
use crate::program::Program;
use crate::rng::SeededRng;
use crate::verify::{Automaton, Effect, LabelId, Numbering, Start, UnpackedState};
use crate::vocabulary::{CellId, LineId, Move, Section};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// The victim's index among the participants.
const VICTIM: usize = 0;
const CHECKPOINTS_KEPT: usize = 6;
/// The search ends once it has taken this many steps for each known point without finding a more expensive passage.
const PATIENCE_PER_POINT: usize = 12_000;
const MOST_PATIENCE: usize = 1_000_000;
/// The search also ends after this many steps in all, or once the automaton has learned `MOST_LEARNED` moves.
const MOST_WORK: usize = 8_000_000;
const MOST_LEARNED: usize = 200_000;
/// The most passages that each rival makes during one passage of the victim. The evaluator detects endless overtaking.
const MOST_RIVAL_PASSAGES: u32 = 4;
/// Copying this many fields of a state takes about as long as one step.
const FIELDS_IN_A_STEP: usize = 16;

#[derive(Clone, Default)]
struct Checkpoint {
    state: UnpackedState,
    /// The state of each of `Climb::lines` in the victim's cache.
    cache: Vec<CacheState>,
    /// The RMRs that the victim has paid in its current passage.
    paid: u64,
    rival_passages: u32,
    /// The last transition of the history that leads here, as an index into `Climb::transitions`.
    last: Option<u32>,
}

/// The checkpoints that are kept for one point in the victim's passage.
#[derive(Default)]
struct Point {
    checkpoints: Vec<Checkpoint>,
    /// The number of times that the search has returned here since the highest cost at this point last rose.
    tries: u32,
}

struct Climb<'a> {
    automaton: Automaton<'a>,
    rules: CostRules,
    rng: SeededRng,
    lines: Numbering<LineId>,
    /// The known points. The key is the victim's next instruction and cell, which together tell the rounds of a loop
    /// apart.
    points: IndexMap<(Pc, CellId), Point, FxBuildHasher>,
    /// The label of each transition, with the index of the transition before it, so that histories share prefixes.
    transitions: Vec<(LabelId, Option<u32>)>,
    /// The length of the prefix of `transitions` that the kept checkpoints refer to.
    transitions_kept: usize,
    best: Checkpoint,
    /// The work done so far, in steps.
    work: usize,
    work_at_best: usize,
}

/// The signal that a move has faulted. The search then returns the history that led to the fault.
struct Faulted;

/// Returns the history with the most expensive passage that the search finds for the first process of `start`.
pub fn climb(program: &Program, start: Start, rules: CostRules, seed: u64) -> Vec<Move> {
    let mut climb = Climb {
        automaton: Automaton::new(program, start, None, None),
        rules,
        rng: SeededRng::new(seed),
        lines: Numbering::default(),
        points: IndexMap::default(),
        transitions: Vec::new(),
        transitions_kept: 0,
        best: Checkpoint::default(),
        work: 0,
        work_at_best: 0,
    };
    while climb.is_worth_going_on() {
        let mut current = climb.roll_back();
        if climb.explore(&mut current).is_err() {
            return climb.history_of(&current);
        }
    }
    climb.history_of(&climb.best)
}

impl Climb<'_> {
    fn is_worth_going_on(&self) -> bool {
        let patience = MOST_PATIENCE.min(PATIENCE_PER_POINT * (self.points.len() + 1));
        self.work < MOST_WORK.min(self.work_at_best + patience) && self.automaton.learned_count() < MOST_LEARNED
    }

    /// Picks the state to continue from: usually a kept checkpoint, and sometimes the start.
    fn roll_back(&mut self) -> Checkpoint {
        self.transitions.truncate(self.transitions_kept);
        if self.points.is_empty() || self.rng.below(16) == 0 {
            return Checkpoint::default();
        }
        // Taking the least tried of three points soon carries a gain on to the later points.
        let drawn = [(); 3].map(|()| self.rng.below(self.points.len()));
        let chosen = drawn.into_iter().min_by_key(|&position| self.points[position].tries).unwrap_or(0);
        let point = &mut self.points[chosen];
        point.tries += 1;
        let checkpoint = point.checkpoints[self.rng.below(point.checkpoints.len())].clone();
        self.work += checkpoint.state.field_count() / FIELDS_IN_A_STEP;
        checkpoint
    }

    /// Extends the history by a few rounds, in each of which some rivals run and then the victim takes a few steps.
    fn explore(&mut self, current: &mut Checkpoint) -> Result<(), Faulted> {
        let rivals = self.automaton.processes().len() - 1;
        for _ in 0..=self.rng.below(8) {
            let bursts = self.rng.below(4);
            if rivals > 0 {
                for _ in 0..bursts {
                    self.run_a_rival(current, rivals)?;
                }
            }
            for _ in 0..=self.rng.below(3) {
                self.step(current, VICTIM)?;
                self.remember(current);
            }
        }
        Ok(())
    }

    /// Runs a random rival for between one and 128 steps, or until it spins.
    fn run_a_rival(&mut self, current: &mut Checkpoint, rivals: usize) -> Result<(), Faulted> {
        let rival = 1 + self.rng.below(rivals);
        let most_steps = 2 << self.rng.below(7);
        for _ in 0..=self.rng.below(most_steps) {
            let has_had_enough = current.rival_passages >= MOST_RIVAL_PASSAGES * rivals as u32
                && self.automaton.pending(&current.state, rival).section == Section::Ncs;
            if has_had_enough || !self.step(current, rival)? {
                break;
            }
        }
        Ok(())
    }

    /// Makes one move of `participant`, and says whether the state changed.
    fn step(&mut self, current: &mut Checkpoint, participant: usize) -> Result<bool, Faulted> {
        self.work += 1;
        let (transition, changed) = self.automaton.advance_at_random(&mut current.state, participant, &mut self.rng);
        let previous = current.last.replace(self.transitions.len() as u32);
        self.transitions.push((transition.label, previous));
        if transition.effect == Effect::Faults {
            return Err(Faulted);
        }

        let label = self.automaton.label(transition.label);
        if participant == VICTIM && self.rules.empties_cache(label.action) {
            current.cache.fill(CacheState::Absent);
        }
        if label.begins_passage && participant == VICTIM {
            (current.paid, current.rival_passages) = (0, 0);
        } else if label.begins_passage {
            current.rival_passages += 1;
        }
        if let Some(step) = label.step {
            let placement = self.rules.placement(self.automaton.program.placement());
            let (line, _) = self.lines.insert_full(placement.line(step.cell));
            current.cache.resize(self.lines.len(), CacheState::Absent);
            let access = SeenAccess { by: label.process, kind: step.kind, home: placement.home(step.cell) };
            let victim = self.automaton.processes()[VICTIM];
            current.paid += u64::from(self.rules.follow(victim, &mut current.cache[line], access));
        }
        Ok(changed)
    }

    /// Keeps `current` if it is the most expensive checkpoint of all, or among the most expensive at its point.
    fn remember(&mut self, current: &mut Checkpoint) {
        if current.paid > self.best.paid {
            self.best = current.clone();
            self.work_at_best = self.work;
            self.transitions_kept = self.transitions.len();
        }
        let pending = self.automaton.pending(&current.state, VICTIM);
        if pending.begins_passage() {
            (current.paid, current.rival_passages) = (0, 0);
        }
        let point = self.points.entry((pending.pc, pending.cell)).or_default();
        if point.admit(current, &mut self.rng) {
            self.work += current.state.field_count() / FIELDS_IN_A_STEP;
            self.transitions_kept = self.transitions.len();
        }
    }

    fn history_of(&self, checkpoint: &Checkpoint) -> Vec<Move> {
        let at = |position: Option<u32>| position.map(|position| self.transitions[position as usize]);
        let backwards: Vec<_> = std::iter::successors(at(checkpoint.last), |&(_, previous)| at(previous)).collect();
        backwards.into_iter().rev().flat_map(|(label, _)| self.automaton.label(label).moves()).collect()
    }
}

impl Point {
    /// Offers `candidate` a place among the checkpoints, and says whether it was kept.
    fn admit(&mut self, candidate: &Checkpoint, rng: &mut SeededRng) -> bool {
        let most = self.checkpoints.iter().map(|kept| kept.paid).max();
        if most < Some(candidate.paid) {
            self.tries = 0;
        }
        if self.checkpoints.len() < CHECKPOINTS_KEPT {
            self.checkpoints.push(candidate.clone());
            return true;
        }
        // The first two places accept a slightly cheaper checkpoint, because the most expensive one may lead to no
        // further cost.
        let place = rng.below(CHECKPOINTS_KEPT);
        let shortfall_allowed = [1, 2].get(place).copied().unwrap_or(0);
        if Some(candidate.paid + shortfall_allowed) < most {
            return false;
        }
        let replaces = candidate.paid > self.checkpoints[place].paid || rng.below(4) == 0;
        if replaces {
            self.checkpoints[place] = candidate.clone();
        }
        replaces
    }
}
