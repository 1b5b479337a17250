//! A randomised search for passages too long for an exhaustive one.
//!
//! For each point in the victim's passage it keeps the few checkpoints at which the victim has paid the
//! most so far. Again and again it rolls back to one of them, lets some rivals run, and moves the
//! victim on. So each piece of luck is needed only once, and the pieces add up.

use crate::lang::code::Pc;
use crate::machine::{CacheState, CostRules, SeenAccess};
use crate::program::Program;
use crate::rng::SeededRng;
use crate::verify::{Automaton, Effect, LabelId, Numbering, Start, UnpackedState};
use crate::vocabulary::{Action, CellId, LineId, Move, Section};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

/// The first participant.
const VICTIM: usize = 0;
const CHECKPOINTS_KEPT: usize = 6;
/// The search ends when it has gone this many steps for each point without a more expensive passage.
const PATIENCE_PER_POINT: usize = 12_000;
const MOST_PATIENCE: usize = 1_000_000;
const MOST_WORK: usize = 8_000_000;
const MOST_LEARNED: usize = 200_000;
/// For each rival, within one passage of the victim. Endless overtaking is for the judge to show.
const MOST_RIVAL_PASSAGES: u32 = 4;
/// Copying this many fields takes about as long as a step.
const FIELDS_IN_A_STEP: usize = 16;

#[derive(Clone, Default)]
struct Checkpoint {
    state: UnpackedState,
    /// The victim's copy of each of `Climb::lines`.
    cache: Vec<CacheState>,
    /// In the victim's present passage.
    paid: u64,
    rival_passages: u32,
    /// The last transition of its history, as a position in `Climb::trail`.
    last: Option<u32>,
}

/// A point in the victim's passage.
#[derive(Default)]
struct Foothold {
    checkpoints: Vec<Checkpoint>,
    /// Since the most that was paid here last rose.
    tries: u32,
}

/// One transition, with the position of the one before it. Histories share their beginnings this way.
struct TrailMark {
    label: LabelId,
    previous: Option<u32>,
}

struct Climb<'a> {
    automaton: Automaton<'a>,
    rules: CostRules,
    rng: SeededRng,
    lines: Numbering<LineId>,
    /// By the victim's next instruction and cell, which together tell the rounds of a loop apart.
    footholds: IndexMap<(Pc, CellId), Foothold, FxBuildHasher>,
    trail: Vec<TrailMark>,
    /// How much of the trail some kept checkpoint needs.
    trail_kept: usize,
    best: Checkpoint,
    /// In steps.
    work: usize,
    work_at_best: usize,
}

/// A rival's or the victim's move faulted. That history is the one to report.
struct Faulted;

/// The history with the most expensive passage that it finds for the first process of `start`.
pub fn climb(program: &Program, start: Start, rules: CostRules, seed: u64) -> Vec<Move> {
    let mut climb = Climb {
        automaton: Automaton::new(program, start, None),
        rules,
        rng: SeededRng::new(seed),
        lines: Numbering::default(),
        footholds: IndexMap::default(),
        trail: Vec::new(),
        trail_kept: 0,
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
        let patience = MOST_PATIENCE.min(PATIENCE_PER_POINT * (self.footholds.len() + 1));
        self.work < MOST_WORK.min(self.work_at_best + patience) && self.automaton.learned_count() < MOST_LEARNED
    }

    /// A kept checkpoint or, now and then, the start.
    fn roll_back(&mut self) -> Checkpoint {
        self.trail.truncate(self.trail_kept);
        if self.footholds.is_empty() || self.rng.below(16) == 0 {
            return Checkpoint::default();
        }
        // The least tried of a few, so that a gain is soon carried on to later points.
        let drawn = [(); 3].map(|()| self.rng.below(self.footholds.len()));
        let chosen = drawn.into_iter().min_by_key(|&position| self.footholds[position].tries).unwrap_or(0);
        let foothold = &mut self.footholds[chosen];
        foothold.tries += 1;
        let checkpoint = foothold.checkpoints[self.rng.below(foothold.checkpoints.len())].clone();
        self.work += checkpoint.state.field_count() / FIELDS_IN_A_STEP;
        checkpoint
    }

    /// A few times over: some rivals run, and then the victim takes a few steps.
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

    /// For anything from one step to some hundred, or until it spins.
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

    /// Says whether the state changed.
    fn step(&mut self, current: &mut Checkpoint, participant: usize) -> Result<bool, Faulted> {
        self.work += 1;
        let (transition, changed) = self.automaton.advance_at_random(&mut current.state, participant, &mut self.rng);
        let previous = current.last.replace(self.trail.len() as u32);
        self.trail.push(TrailMark { label: transition.label, previous });
        if transition.effect == Effect::Faults {
            return Err(Faulted);
        }

        let label = self.automaton.label(transition.label);
        if label.action == Action::Crash && participant == VICTIM && self.rules.crash_empties_cache() {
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

    /// Keeps `current` if it is the best of all, or among the best at its point.
    fn remember(&mut self, current: &mut Checkpoint) {
        if current.paid > self.best.paid {
            self.best = current.clone();
            self.work_at_best = self.work;
            self.trail_kept = self.trail.len();
        }
        let pending = self.automaton.pending(&current.state, VICTIM);
        if pending.begins_passage() {
            (current.paid, current.rival_passages) = (0, 0);
        }
        let foothold = self.footholds.entry((pending.pc, pending.cell)).or_default();
        if foothold.admit(current, &mut self.rng) {
            self.work += current.state.field_count() / FIELDS_IN_A_STEP;
            self.trail_kept = self.trail.len();
        }
    }

    fn history_of(&self, checkpoint: &Checkpoint) -> Vec<Move> {
        let mut labels = Vec::new();
        let mut position = checkpoint.last;
        while let Some(footprint) = position.map(|position| &self.trail[position as usize]) {
            labels.push(footprint.label);
            position = footprint.previous;
        }
        labels.into_iter().rev().flat_map(|label| self.automaton.label(label).moves()).collect()
    }
}

impl Foothold {
    /// Says whether it has kept a copy of `candidate`.
    fn admit(&mut self, candidate: &Checkpoint, rng: &mut SeededRng) -> bool {
        let most = self.checkpoints.iter().map(|kept| kept.paid).max();
        if most < Some(candidate.paid) {
            self.tries = 0;
        }
        if self.checkpoints.len() < CHECKPOINTS_KEPT {
            self.checkpoints.push(candidate.clone());
            return true;
        }
        // The first two places are open to a cheaper checkpoint, as the most expensive may lead nowhere.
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
