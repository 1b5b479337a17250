//! Finds states to start a search from. Some paths of a lock are taken only after many passages, as when a counter
//! wraps. A search from the initial state never gets that far, but a series of solo passages does so cheaply.

use crate::history::{Evidence, History};
use crate::machine::CostRules;
use crate::program::Program;
use crate::rng::SeededRng;
use crate::sim::World;
use crate::verify::Start;
use crate::vocabulary::{Move, ProcessId, Section, Word, mix};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

/// The processes with a number below this make no solo passages if N allows, so that their caches stay empty.
const KEPT_COLD: u32 = 4;
const MOST_RARE_PATHS: usize = 3;
/// The processes make solo passages in turn for this many moves, and for at least four passages each.
const MOVES_IN_TURN: usize = 100_000;
/// One process makes solo passages by itself for this many moves.
const MOVES_OF_ONE: usize = 500_000;

/// A state with every process in the NCS, and the moves that lead to it.
pub struct StartState<'a> {
    pub world: World<'a>,
    moves: Vec<Move>,
    values: Vec<Word>,
}

impl<'a> StartState<'a> {
    pub fn after(program: &'a Program, rules: CostRules, moves: &[Move]) -> Self {
        let mut world = World::new(program, rules);
        world.make_moves(moves);
        StartState { moves: moves.to_vec(), values: world.memory.values().collect(), world }
    }

    pub fn start(&self, participants: &[ProcessId]) -> Start<'_> {
        let frames = participants.iter().map(|&p| (p, self.world.frame(p).to_vec())).collect();
        Start { frames, values: &self.values, links: self.world.links().clone() }
    }

    pub fn before(&self, history: History) -> History {
        History { stem: [&self.moves[..], &history.stem].concat(), ..history }
    }
}

/// A solo passage that took an unusual path.
pub struct RarePath {
    pub process: ProcessId,
    /// The moves of all the solo passages before this one.
    pub lead_in: Vec<Move>,
    /// The index in `lead_in` at which its last passage begins.
    pub previous_passage: usize,
    fingerprint: u64,
    length: usize,
}

/// Returns the longest few rare paths that solo passages take, both when the processes take turns and when one runs
/// alone.
pub fn rare_paths(program: &Program, rules: CostRules) -> Vec<RarePath> {
    let n = program.n();
    let runners: Vec<_> = if n > KEPT_COLD { KEPT_COLD..n } else { n - 1..n }.map(ProcessId).collect();
    let mut paths = rare_paths_of(World::new(program, rules), &runners, 4 * n as usize + 4, MOVES_IN_TURN);
    for path in rare_paths_of(World::new(program, rules), &[ProcessId(0)], 0, MOVES_OF_ONE) {
        if paths.iter().all(|known| known.fingerprint != path.fingerprint) {
            paths.push(path);
        }
    }
    paths.sort_by_key(|path| std::cmp::Reverse(path.length));
    paths.truncate(MOST_RARE_PATHS);
    paths
}

/// Lets `runners` make solo passages in turn, and returns the rare paths among them. It stops after `least_passages`
/// once the state has repeated or there are `least_moves`.
fn rare_paths_of(world: World, runners: &[ProcessId], least_passages: usize, least_moves: usize) -> Vec<RarePath> {
    let is_deterministic = world.program.choices().next().is_none();
    let mut solo = SoloPassages { world, moves: Vec::new(), starts: Vec::new(), state_hash: 0, rng: SeededRng::new(0) };
    let mut passages_by_path = IndexMap::<u64, Vec<usize>>::new();
    let mut states_after_rounds = FxHashSet::default();
    for (passage, &p) in runners.iter().cycle().enumerate() {
        // If the lock makes choices, a repeated state can still lead to new paths.
        let has_repeated = is_deterministic && p == runners[0] && !states_after_rounds.insert(solo.state_hash);
        if passage >= least_passages && (has_repeated || solo.moves.len() >= least_moves) {
            break;
        }
        let Some(path) = solo.solo_passage(p) else { break };
        passages_by_path.entry(path).or_default().push(passage);
    }
    solo.starts.push(solo.moves.len());

    let usual = passages_by_path.values().map(Vec::len).max().unwrap_or(0);
    let rare = passages_by_path.into_iter().filter(|(_, passages)| passages.len() < usual);
    // The first two passages are left out, because a search from the initial state reaches them.
    let mut firsts: Vec<_> =
        rare.filter_map(|(path, passages)| Some((path, passages.into_iter().find(|&passage| passage > 1)?))).collect();
    firsts.sort_by_key(|&(_, passage)| std::cmp::Reverse(solo.length_of(passage)));
    firsts.into_iter().take(MOST_RARE_PATHS).map(|(path, passage)| solo.rare_path(path, passage)).collect()
}

struct SoloPassages<'a> {
    world: World<'a>,
    moves: Vec<Move>,
    /// The index in `moves` at which each passage began.
    starts: Vec<usize>,
    /// A hash of the difference between the current state and the initial one.
    state_hash: u64,
    /// Chooses the branch of each `either`.
    rng: SeededRng,
}

impl SoloPassages<'_> {
    /// Makes one solo passage of `p`, and returns a hash of its path. Returns `None` if it faults or is too long for a
    /// witness.
    fn solo_passage(&mut self, p: ProcessId) -> Option<u64> {
        self.starts.push(self.moves.len());
        self.toggle_local_state(p);
        let mut path = 0;
        while self.moves.len() < Evidence::MAX_MOVES / 2 && self.try_move(p) {
            path = mix(path, self.world.pending(p).pc.0.into());
            if self.world.section(p) == Section::Ncs {
                self.toggle_local_state(p);
                return Some(path);
            }
        }
        None
    }

    fn toggle_local_state(&mut self, p: ProcessId) {
        self.state_hash ^= mix(p.0.into(), self.world.local_fingerprint(p));
    }

    fn try_move(&mut self, p: ProcessId) -> bool {
        let made = self.world.random_move(p, &mut self.rng);
        self.moves.push(made);
        let pending = self.world.pending(p);
        if !pending.is_step() {
            return self.world.try_move(made);
        }
        let cell_hash =
            |world: &World| mix(!u64::from(pending.cell.0), world.memory.value(pending.cell).cast_unsigned());
        let before = cell_hash(&self.world);
        let is_sound = self.world.try_move(made);
        self.state_hash ^= before ^ cell_hash(&self.world);
        is_sound
    }

    fn length_of(&self, passage: usize) -> usize {
        self.starts[passage + 1] - self.starts[passage]
    }

    fn rare_path(&self, fingerprint: u64, passage: usize) -> RarePath {
        let start = self.starts[passage];
        RarePath {
            process: self.moves[start].process,
            lead_in: self.moves[..start].to_vec(),
            previous_passage: self.starts[passage - 1],
            fingerprint,
            length: self.length_of(passage),
        }
    }
}
