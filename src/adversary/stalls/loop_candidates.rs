//! Suggests stretches of an execution that might be repeated for ever. Only a replay decides whether one can.

use crate::history::History;
use crate::sim::World;
use crate::vocabulary::{Move, ProcessId, mix};
use rustc_hash::FxHashMap;

/// A state must come this many times to end an execution. By then the caches repeat too.
const VISITS_OF_A_LOOP: u32 = 3;
/// A loop in which counters grow is looked for among this many of the first marks.
const EARLY_MARKS: usize = 64;
const MOST_CANDIDATES: usize = 8;
/// A replay traces every move, so no loop in which counters grow is looked for beyond this many moves.
const MOST_MOVES_WITH_COUNTERS: usize = 50_000;

/// The moment just after a stalled access of the victim.
struct Mark {
    position: usize,
    /// A hash of every process's instruction.
    instructions: u64,
    /// A hash of every local state and every value.
    state: u64,
}

#[derive(Default)]
pub struct Marks {
    marks: Vec<Mark>,
    visits: FxHashMap<u64, u32>,
}

impl Marks {
    /// Notes the state after `position` moves, and returns whether it has come often enough to be a loop.
    pub fn note(&mut self, world: &World, position: usize) -> bool {
        let processes = || ProcessId::all(world.program.n());
        let instructions = processes().map(|p| world.pending(p).pc.0.into()).fold(0, mix);
        let values = world.memory.values().map(i64::cast_unsigned);
        let state = processes().map(|p| world.local_fingerprint(p)).chain(values).fold(0, mix);
        self.marks.push(Mark { position, instructions, state });
        let visits = self.visits.entry(state).or_default();
        *visits += 1;
        *visits == VISITS_OF_A_LOOP
    }

    /// Lists the last stretch of `moves` between equal states, and some early ones between equal instructions.
    pub fn candidate_loops(&self, moves: &[Move]) -> Vec<History> {
        let between = |start: &Mark, end: &Mark| History {
            stem: moves[..start.position].to_vec(),
            cycle: moves[start.position..end.position].to_vec(),
        };
        let mut loops = Vec::new();
        if let Some((end, earlier)) = self.marks.split_last() {
            loops.extend(earlier.iter().rfind(|start| start.state == end.state).map(|start| between(start, end)));
        }
        let early = self.marks.partition_point(|mark| mark.position <= MOST_MOVES_WITH_COUNTERS).min(EARLY_MARKS);
        if let Some((end, earlier)) = self.marks[..early].split_last() {
            let starts = earlier.iter().rev().filter(|start| start.instructions == end.instructions);
            loops.extend(starts.take(MOST_CANDIDATES).map(|start| between(start, end)));
        }
        loops
    }
}
