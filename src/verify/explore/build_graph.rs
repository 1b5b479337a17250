//! Builds the state graph from the states that a search has kept.

use super::search::StateSpace;
use super::state_packing::{Key, Packing, with_key_width};
use super::successors::{reduced, successor};
use crate::verify::automaton::{Automaton, Effect, MoveId};
use crate::verify::graph::{
    BYTES_PER_RENAMING, Edge, Graph, Label, LabelId, MAX_VERTICES, ProcessStatus, RenamingId, RenamingTable, Renamings,
    Vertex,
};
use crate::verify::limits::{Allowance, Limit};
use crate::verify::reduction::Workspace;
use crate::verify::state::Numbering;
use crate::vocabulary::Section;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// All sections in the order of their declaration, so that `section as usize` indexes an array that is mapped from
/// this.
const SECTIONS: [Section; 5] = [Section::Ncs, Section::Doorway, Section::Waiting, Section::Cs, Section::Exit];

/// The number of vertices whose edges one thread computes at a time.
const CHUNK: usize = 2048;
/// The number of chunks between two checks of the time and memory limits.
const CHUNKS_IN_A_BATCH: usize = 32;

pub fn build_graph(automaton: &Automaton, space: StateSpace, allowance: Allowance) -> Result<Graph, Limit> {
    let key_bytes = 8 * space.packing.words;
    // An entry of the hash table also has a vertex number and a control byte, and the table may be under half full.
    let entry_bytes = (key_bytes + 9) * 7 / 3;
    let renaming_bytes = if automaton.renaming_symmetry().is_some() { size_of::<RenamingId>() } else { 0 };
    let edge_bytes = (size_of::<Edge>() + renaming_bytes) * automaton.move_ids().len();
    let bytes = space.state_count * (key_bytes + entry_bytes + edge_bytes) as u64 + automaton.bytes();
    allowance.afford(bytes)?;
    if space.state_count >= MAX_VERTICES as u64 {
        return Err(Limit::Memory);
    }
    with_key_width!(space.packing.words, build_with_width(automaton, &space, allowance.less(bytes)))
}

/// The labels for one move's edges in the states where the move is unavailable or faults. Such an edge leads nowhere
/// but must still tell the status of its process, so the labels are indexed by the passage's mode and abort signal,
/// then by section, and then by whether the store buffer holds anything.
type Placeholders = Vec<[[LabelId; 2]; SECTIONS.len()]>;

struct EdgeFinder<'a, 'p, const W: usize> {
    automaton: &'a Automaton<'p>,
    packing: &'a Packing,
    vertices: FxHashMap<Key<W>, Vertex>,
    placeholders: Vec<Placeholders>,
}

fn build_with_width<const W: usize>(
    automaton: &Automaton,
    space: &StateSpace,
    allowance: Allowance,
) -> Result<Graph, Limit> {
    let states = space.states.as_chunks::<W>().0;
    let mut labels = automaton.labels.clone();
    let finder = EdgeFinder {
        automaton,
        packing: &space.packing,
        vertices: number(states, allowance)?,
        placeholders: automaton.move_ids().map(|id| placeholders_for(automaton, id, &mut labels)).collect(),
    };

    let (edges, renamings) =
        all_edges(automaton, states.len(), allowance, &|first, edges| finder.fill_chunk(states, first, edges))?;
    Ok(Graph {
        processes: automaton.processes().to_vec(),
        actions_each: automaton.move_ids().len() / automaton.processes().len(),
        root_count: 1,
        conflicts: automaton.conflicts,
        has_buffers: automaton.program.consistency.has_buffers(),
        labels: Arc::new(labels.into_iter().collect()),
        edges,
        renamings,
    })
}

/// Computes the edges of all vertices in parallel. `fill_chunk` fills in the edges of a chunk from its first vertex.
fn all_edges(
    automaton: &Automaton,
    vertex_count: usize,
    allowance: Allowance,
    fill_chunk: &(dyn Fn(usize, &mut [Edge]) -> RenamingTable + Sync),
) -> Result<(Vec<Edge>, Option<Renamings>), Limit> {
    let (degree, symmetry) = (automaton.move_ids().len(), automaton.renaming_symmetry());
    let mut edges = vec![Edge::new(None, LabelId(0), false); vertex_count * degree];
    let mut renamings = RenamingTable::new(symmetry);
    renamings.of_edges.reserve_exact(symmetry.map_or(0, |_| edges.len()));
    for (batch, edges) in edges.chunks_mut(CHUNKS_IN_A_BATCH * CHUNK * degree).enumerate() {
        allowance.check_alarm()?;
        allowance.afford((renamings.all.len() * BYTES_PER_RENAMING) as u64)?;
        let chunks = edges.par_chunks_mut(CHUNK * degree).enumerate();
        let tables = chunks.map(|(chunk, edges)| fill_chunk((batch * CHUNKS_IN_A_BATCH + chunk) * CHUNK, edges));
        tables.collect::<Vec<_>>().into_iter().for_each(|table| renamings.append(table));
    }
    Ok((edges, symmetry.map(|symmetry| renamings.finish(symmetry, vec![RenamingId::IDENTITY]))))
}

fn number<const W: usize>(states: &[Key<W>], allowance: Allowance) -> Result<FxHashMap<Key<W>, Vertex>, Limit> {
    let mut vertices = FxHashMap::with_capacity_and_hasher(states.len(), Default::default());
    for (vertex, &state) in states.iter().enumerate() {
        allowance.check_alarm_now_and_then(vertex)?;
        vertices.insert(state, vertex as Vertex);
    }
    Ok(vertices)
}

fn placeholders_for(automaton: &Automaton, id: MoveId, labels: &mut Numbering<Label>) -> Placeholders {
    let mut number = |status| LabelId(labels.insert_full(Label::staying(automaton.move_with(id), status)).0 as u32);
    let fillings = [0, automaton.program.consistency.has_buffers().into()];
    let with_intent =
        |intent| SECTIONS.map(|section| fillings.map(|buffered| number(ProcessStatus { section, buffered, intent })));
    automaton.program.intents().map(with_intent).collect()
}

impl<const W: usize> EdgeFinder<'_, '_, W> {
    /// Fills in `edges`, which leave the vertices from `first` on, and returns their renamings.
    fn fill_chunk(&self, states: &[Key<W>], first: usize, edges: &mut [Edge]) -> RenamingTable {
        let symmetry = self.automaton.renaming_symmetry();
        let (mut renamings, mut workspace) = (RenamingTable::new(symmetry), Workspace::default());
        for (vertex, edges) in (first..).zip(edges.chunks_mut(self.automaton.move_ids().len())) {
            for (edge, id) in edges.iter_mut().zip(self.automaton.move_ids()) {
                let was_reduced;
                (*edge, was_reduced) = self.edge(vertex as Vertex, &states[vertex], id, &mut workspace);
                if symmetry.is_some() {
                    let id = if was_reduced { renamings.number(&workspace.renaming) } else { RenamingId::IDENTITY };
                    renamings.of_edges.push(id);
                }
            }
        }
        renamings
    }

    /// Returns the edge of one move, and whether symmetry reduced its target. `workspace` then has the renaming.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn edge(&self, vertex: Vertex, state: &Key<W>, id: MoveId, workspace: &mut Workspace) -> (Edge, bool) {
        let next = successor(self.automaton, self.packing, state, id);
        let Some(transition) = next.transition.filter(|transition| transition.effect == Effect::Moves) else {
            let ProcessStatus { section, buffered, intent } = next.situation.status;
            let placeholder =
                self.placeholders[id.0][intent.to_word() as usize][section as usize][usize::from(buffered > 0)];
            return (Edge::new(None, placeholder, false), false);
        };
        let to = |key: Option<Key<W>>| {
            Edge::new(key.and_then(|key| self.vertices.get(&key).copied()), transition.label, false)
        };
        match &self.automaton.reducer {
            _ if next.key == *state => (Edge::new(Some(vertex), transition.label, false), false),
            // A search that was cut short may be unable to reduce the target, and then there is no renaming.
            Some(reducer) => {
                let key = reduced(reducer, self.packing, next.key, workspace);
                (to(key), key.is_some())
            }
            None => (to(Some(next.key)), false),
        }
    }
}
