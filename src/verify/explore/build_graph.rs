//! Builds the graph from the states that a search has kept.

use super::packing::{Key, Packing, with_key_width};
use super::search::StateSpace;
use super::successors::{reduced, successor};
use crate::program::Renaming;
use crate::verify::automaton::{Automaton, Effect, MoveId};
use crate::verify::graph::label::{Label, LabelId, ProcessStatus};
use crate::verify::graph::{BYTES_PER_RENAMING, Edge, Graph, MAX_VERTICES, RenamingId, Renamings, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::verify::reduction::Workspace;
use crate::verify::state::Numbering;
use crate::vocabulary::Section;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// In the order of their declaration, so that a section can index a list made from this.
const SECTIONS: [Section; 5] = [Section::Ncs, Section::Doorway, Section::Waiting, Section::Cs, Section::Exit];

/// The vertices that one thread links at a time.
const CHUNK: usize = 2048;
/// The chunks between two looks at the alarm and the memory.
const CHUNKS_IN_A_BATCH: usize = 32;

pub fn build_graph(automaton: &Automaton, space: StateSpace, allowance: Allowance) -> Result<Graph, Limit> {
    let key_bytes = 8 * space.packing.words;
    // An entry also has a vertex and a byte of control, and a hash table may be less than half full.
    let entry_bytes = (key_bytes + 9) * 7 / 3;
    let renaming_bytes = if automaton.renaming_symmetry().is_some() { size_of::<RenamingId>() } else { 0 };
    let edge_bytes = (size_of::<Edge>() + renaming_bytes) * automaton.move_ids().len();
    let bytes = space.state_count * (key_bytes + entry_bytes + edge_bytes) as u64 + automaton.bytes();
    allowance.afford(bytes)?;
    if space.state_count >= MAX_VERTICES as u64 {
        return Err(Limit::Memory);
    }
    with_key_width!(space.packing.words, link_states(automaton, &space, allowance.less(bytes)))
}

/// By intent, then by section, then by whether the buffer holds anything.
type StandIns = Vec<[[LabelId; 2]; SECTIONS.len()]>;

struct Linker<'a, 'p, const W: usize> {
    automaton: &'a Automaton<'p>,
    packing: &'a Packing,
    vertices: FxHashMap<Key<W>, Vertex>,
    /// By move: the labels of an edge that leads nowhere. Even that must give the status of its process.
    stand_ins: Vec<StandIns>,
}

fn link_states<const W: usize>(
    automaton: &Automaton,
    space: &StateSpace,
    allowance: Allowance,
) -> Result<Graph, Limit> {
    let states = space.states.as_chunks::<W>().0;
    let mut labels = automaton.labels.clone();
    let linker = Linker {
        automaton,
        packing: &space.packing,
        vertices: number(states, allowance)?,
        stand_ins: automaton.move_ids().map(|id| stand_ins_for(automaton, id, &mut labels)).collect(),
    };

    let (degree, symmetry) = (automaton.move_ids().len(), automaton.renaming_symmetry());
    let mut edges = vec![Edge::new(None, LabelId(0), false); states.len() * degree];
    let mut renamings = linker.no_renamings();
    renamings.of_edges.reserve_exact(symmetry.map_or(0, |_| edges.len()));
    for (batch, edges) in edges.chunks_mut(CHUNKS_IN_A_BATCH * CHUNK * degree).enumerate() {
        allowance.check_alarm()?;
        allowance.afford((renamings.all.len() * BYTES_PER_RENAMING) as u64)?;
        let chunks = edges.par_chunks_mut(CHUNK * degree).enumerate();
        let linked =
            chunks.map(|(chunk, edges)| linker.link_chunk(states, (batch * CHUNKS_IN_A_BATCH + chunk) * CHUNK, edges));
        linked.collect::<Vec<_>>().into_iter().for_each(|of_chunk| renamings.append(of_chunk));
    }

    let processes = automaton.processes().to_vec();
    let renamings = symmetry.map(|symmetry| Renamings {
        symmetry: symmetry.clone(),
        all: Arc::new(renamings.all.into_iter().collect()),
        of_edges: renamings.of_edges,
        of_roots: vec![RenamingId::IDENTITY],
    });
    Ok(Graph {
        actions_each: degree / processes.len(),
        processes,
        root_count: 1,
        conflicts: automaton.conflicts,
        has_buffers: automaton.program.consistency.has_buffers(),
        labels: Arc::new(labels.into_iter().collect()),
        edges,
        renamings,
    })
}

fn number<const W: usize>(states: &[Key<W>], allowance: Allowance) -> Result<FxHashMap<Key<W>, Vertex>, Limit> {
    let mut vertices = FxHashMap::with_capacity_and_hasher(states.len(), Default::default());
    for (vertex, &state) in states.iter().enumerate() {
        allowance.check_alarm_now_and_then(vertex)?;
        vertices.insert(state, vertex as Vertex);
    }
    Ok(vertices)
}

/// Those of some edges in a row, with a numbering of their own.
struct NumberedRenamings {
    all: Numbering<Renaming>,
    of_edges: Vec<RenamingId>,
}

impl NumberedRenamings {
    fn number(&mut self, renaming: &Renaming) -> RenamingId {
        let known = self.all.get_index_of(renaming);
        RenamingId(known.unwrap_or_else(|| self.all.insert_full(renaming.clone()).0) as u32)
    }

    fn append(&mut self, later: NumberedRenamings) {
        let ids: Vec<_> = later.all.iter().map(|renaming| self.number(renaming)).collect();
        self.of_edges.extend(later.of_edges.iter().map(|id| ids[id.0 as usize]));
    }
}

fn stand_ins_for(automaton: &Automaton, id: MoveId, labels: &mut Numbering<Label>) -> StandIns {
    let mut number = |status| LabelId(labels.insert_full(Label::staying(automaton.move_with(id), status)).0 as u32);
    let fillings = [0, automaton.program.consistency.has_buffers().into()];
    let with_intent =
        |intent| SECTIONS.map(|section| fillings.map(|buffered| number(ProcessStatus { section, buffered, intent })));
    automaton.program.intents().map(with_intent).collect()
}

impl<const W: usize> Linker<'_, '_, W> {
    fn no_renamings(&self) -> NumberedRenamings {
        let identity = self.automaton.renaming_symmetry().map(|symmetry| Renaming::identity(symmetry.element_count()));
        NumberedRenamings { all: identity.into_iter().collect(), of_edges: Vec::new() }
    }

    /// Fills in `edges`, which are those of the vertices from `first` on.
    fn link_chunk(&self, states: &[Key<W>], first: usize, edges: &mut [Edge]) -> NumberedRenamings {
        let (mut renamings, mut workspace) = (self.no_renamings(), Workspace::default());
        let renames = self.automaton.renaming_symmetry().is_some();
        for (vertex, edges) in (first..).zip(edges.chunks_mut(self.automaton.move_ids().len())) {
            for (edge, id) in edges.iter_mut().zip(self.automaton.move_ids()) {
                let was_reduced;
                (*edge, was_reduced) = self.edge(vertex as Vertex, &states[vertex], id, &mut workspace);
                if renames {
                    let id = if was_reduced { renamings.number(&workspace.renaming) } else { RenamingId::IDENTITY };
                    renamings.of_edges.push(id);
                }
            }
        }
        renamings
    }

    /// Also says whether its target was reduced, by the renaming that is then in `workspace`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn edge(&self, vertex: Vertex, state: &Key<W>, id: MoveId, workspace: &mut Workspace) -> (Edge, bool) {
        let next = successor(self.automaton, self.packing, state, id);
        let Some(transition) = next.transition.filter(|transition| transition.effect == Effect::Moves) else {
            let ProcessStatus { section, buffered, intent } = next.situation.status;
            let stand_in = self.stand_ins[id.0][intent.to_word() as usize][section as usize][usize::from(buffered > 0)];
            return (Edge::new(None, stand_in, false), false);
        };
        let to = |key: Option<Key<W>>| {
            Edge::new(key.and_then(|key| self.vertices.get(&key).copied()), transition.label, false)
        };
        match &self.automaton.reducer {
            _ if next.key == *state => (Edge::new(Some(vertex), transition.label, false), false),
            Some(reducer) => (to(reduced(reducer, self.packing, next.key, workspace)), true),
            None => (to(Some(next.key)), false),
        }
    }
}
