//! Finds states to start a search from. Some paths of a lock are taken only after many passages, as when a counter
//! wraps. A search from the initial state never gets that far, but a series of solo passages does so cheaply.

use crate::history::{Evidence, History};
use crate::machine::CostRules;
use crate::program::Program;
use crate::rng::SeededRng;
use crate::sim::World;
use crate::sorting;
use crate::verify::{Budget, Start, most_expensive_histories};
use crate::vocabulary::{CellId, Move, ProcessId, Section, Word, mix};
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
    pub fn after(mut world: World<'a>, moves: &[Move]) -> Self {
        world.make_moves(moves);
        StartState { moves: moves.to_vec(), values: world.memory.values().collect(), world }
    }

    pub fn start(&self, participants: &[ProcessId]) -> Start<'_> {
        let frames = participants.iter().map(|&p| (p, self.world.frame(p).to_vec())).collect();
        Start { frames, values: &self.values, links: self.world.links().clone() }
    }

    pub fn search(&self, participants: &[ProcessId], budget: Budget) -> Vec<History> {
        most_expensive_histories(self.world.program, self.start(participants), budget, self.world.memory.rules)
    }

    pub fn followed_by(&self, moves: &[Move]) -> Vec<Move> {
        [&self.moves, moves].concat()
    }
}

/// A history that is extended one move at a time, with the branch of each `either` drawn at random.
pub struct Prefix<'a> {
    pub world: World<'a>,
    pub moves: Vec<Move>,
    rng: SeededRng,
}

impl<'a> Prefix<'a> {
    pub fn new(world: World<'a>) -> Self {
        Prefix { world, moves: Vec::new(), rng: SeededRng::new(0) }
    }

    /// Makes the next move of `p`. Returns `None` if it faults.
    pub fn make_move(&mut self, p: ProcessId) -> Option<()> {
        let made = self.world.random_move(p, &mut self.rng);
        self.moves.push(made);
        self.world.try_move(made).then_some(())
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
    sorting::sort_by_key(&mut paths, |path| std::cmp::Reverse(path.length));
    paths.truncate(MOST_RARE_PATHS);
    paths
}

/// Lets `runners` make solo passages in turn, and returns the rare paths among them. It stops after `least_passages`
/// once the state has repeated or there are `least_moves`.
fn rare_paths_of(world: World, runners: &[ProcessId], least_passages: usize, least_moves: usize) -> Vec<RarePath> {
    let is_deterministic = world.program.choices().next().is_none();
    let mut solo = Prefix::new(world);
    // Passage `i` has the moves from `starts[i]` to `starts[i + 1]`.
    let mut starts = vec![0];
    let mut state_hash = 0;
    let mut passages_by_path = IndexMap::<u64, Vec<usize>>::new();
    let mut states_after_rounds = FxHashSet::default();
    for (passage, &p) in runners.iter().cycle().enumerate() {
        // If the lock makes choices, a repeated state can still lead to new paths.
        let has_repeated = is_deterministic && p == runners[0] && !states_after_rounds.insert(state_hash);
        if passage >= least_passages && (has_repeated || solo.moves.len() >= least_moves) {
            break;
        }
        let Some(path) = solo_passage(&mut solo, p, &mut state_hash) else { break };
        passages_by_path.entry(path).or_default().push(passage);
        starts.push(solo.moves.len());
    }

    let usual = passages_by_path.values().map(Vec::len).max().unwrap_or(0);
    let rare = passages_by_path.into_iter().filter(|(_, passages)| passages.len() < usual);
    // The first two passages are left out, because a search from the initial state reaches them.
    let mut firsts: Vec<_> =
        rare.filter_map(|(path, passages)| Some((path, passages.into_iter().find(|&passage| passage > 1)?))).collect();
    let length_of = |passage: usize| starts[passage + 1] - starts[passage];
    sorting::sort_by_key(&mut firsts, |&(_, passage)| std::cmp::Reverse(length_of(passage)));
    let rare_path = |(fingerprint, passage): (u64, usize)| RarePath {
        process: solo.moves[starts[passage]].process,
        lead_in: solo.moves[..starts[passage]].to_vec(),
        previous_passage: starts[passage - 1],
        fingerprint,
        length: length_of(passage),
    };
    firsts.into_iter().take(MOST_RARE_PATHS).map(rare_path).collect()
}

/// Makes one solo passage of `p`, and returns a hash of its path, or `None` if it faults or is too long for a witness.
/// `state_hash` follows the state: each part that can change is XORed out of it before the change, and in again after.
fn solo_passage(solo: &mut Prefix, p: ProcessId, state_hash: &mut u64) -> Option<u64> {
    let local_hash = |world: &World| mix(p.0.into(), world.local_fingerprint(p));
    let cell_hash = |world: &World, cell: CellId| mix(!u64::from(cell.0), world.memory.value(cell).cast_unsigned());
    *state_hash ^= local_hash(&solo.world);
    let mut path = 0;
    while solo.moves.len() < Evidence::MAX_MOVES / 2 {
        let pending = solo.world.pending(p);
        let before = pending.is_step().then(|| cell_hash(&solo.world, pending.cell));
        solo.make_move(p)?;
        *state_hash ^= before.map_or(0, |before| before ^ cell_hash(&solo.world, pending.cell));
        path = mix(path, solo.world.pending(p).pc.0.into());
        if solo.world.section(p) == Section::Ncs {
            *state_hash ^= local_hash(&solo.world);
            return Some(path);
        }
    }
    None
}
