//! A graph in which one process keeps its name, for the questions that are about one process.
//!
//! A stored state does not say which of the interchangeable processes is the one in question. So it gets a vertex for each
//! that it might be, in which that process and the first of them, the *focus*, have changed places. A history may start
//! at any of the initial state's vertices, so whatever holds of the focus holds of them all.

use super::label::LabelId;
use super::{BYTES_PER_RENAMING, Edge, Graph, MAX_VERTICES, RenamingId, Renamings, Vertex};
use crate::program::Renaming;
use crate::verify::limits::{Allowance, Limit};
use crate::verify::state::Numbering;
use crate::vocabulary::ProcessId;
use std::sync::Arc;

/// One of the processes that may be the one in question.
struct Candidate {
    process: ProcessId,
    /// Of it and the focus. It is its own inverse.
    exchange: Renaming,
    /// By label of the first graph: the same label after that exchange.
    labels: Vec<LabelId>,
    /// By renaming of the first graph: the candidate that it makes of this one, and the renaming between their vertices.
    sequels: Vec<Option<(Vertex, RenamingId)>>,
}

/// The focus is the first of `interchangeable`, which are those of the graph's symmetry.
pub fn with_fixed_process(graph: &Graph, interchangeable: &[ProcessId], allowance: Allowance) -> Result<Graph, Limit> {
    let renamings = graph.renamings.as_ref().expect("it has interchangeable processes");
    let vertex_count = graph.vertex_count() * interchangeable.len();
    let bytes_of_renamings = renamings.all.len() * interchangeable.len() * (BYTES_PER_RENAMING + 12);
    allowance.afford(vertex_count as u64 * graph.bytes_per_vertex() + bytes_of_renamings as u64)?;
    if vertex_count >= MAX_VERTICES {
        return Err(Limit::Memory);
    }

    let (symmetry, mut labels) = (&renamings.symmetry, Numbering::default());
    let mut candidate = |&process: &ProcessId| {
        let exchange = symmetry.exchange(process, interchangeable[0]);
        let exchanged = graph.labels.iter().map(|label| labels.insert_full(label.renamed(symmetry, &exchange)).0);
        let labels = exchanged.map(|position| LabelId(position as u32)).collect();
        Candidate { process, exchange, labels, sequels: vec![None; renamings.all.len()] }
    };
    let mut builder = Builder {
        graph,
        renamings,
        candidates: interchangeable.iter().map(&mut candidate).collect(),
        all: Numbering::from_iter([renamings.get(RenamingId::IDENTITY).clone()]),
        edges: Vec::with_capacity(vertex_count * graph.degree()),
        of_edges: Vec::with_capacity(vertex_count * graph.degree()),
    };
    for vertex in graph.vertices() {
        allowance.check_alarm_now_and_then(vertex as usize)?;
        (0..interchangeable.len()).for_each(|candidate| builder.add_vertex(vertex, candidate));
    }

    let Builder { candidates, mut all, edges, of_edges, .. } = builder;
    let of_roots = candidates.into_iter().map(|it| RenamingId(all.insert_full(it.exchange).0 as u32)).collect();
    Ok(Graph {
        processes: graph.processes.clone(),
        actions_each: graph.actions_each,
        labels: Arc::new(labels.into_iter().collect()),
        edges,
        root_count: interchangeable.len(),
        conflicts: graph.conflicts,
        has_buffers: graph.has_buffers,
        renamings: Some(Renamings {
            symmetry: symmetry.clone(),
            all: Arc::new(all.into_iter().collect()),
            of_edges,
            of_roots,
        }),
    })
}

struct Builder<'a> {
    graph: &'a Graph,
    renamings: &'a Renamings,
    candidates: Vec<Candidate>,
    all: Numbering<Renaming>,
    edges: Vec<Edge>,
    of_edges: Vec<RenamingId>,
}

impl Builder<'_> {
    fn add_vertex(&mut self, vertex: Vertex, candidate: usize) {
        let (graph, count) = (self.graph, self.candidates.len() as Vertex);
        let (focus, other) = (self.candidates[0].process.index(), self.candidates[candidate].process.index());
        for participant in 0..graph.processes.len() {
            let mover = if participant == focus {
                other
            } else if participant == other {
                focus
            } else {
                participant
            };
            for position in mover * graph.actions_each..(mover + 1) * graph.actions_each {
                let edge = graph.edges_from(vertex)[position];
                let (next, renaming) = self.sequel(candidate, graph.renaming_at(vertex, position));
                let label = self.candidates[candidate].labels[edge.label().index()];
                self.edges.push(Edge::new(edge.target().map(|target| target * count + next), label, false));
                self.of_edges.push(renaming);
            }
        }
    }

    #[inline]
    fn sequel(&mut self, candidate: usize, id: RenamingId) -> (Vertex, RenamingId) {
        let from = &self.candidates[candidate];
        if let Some(known) = from.sequels[id.0 as usize] {
            return known;
        }
        let renaming = self.renamings.get(id);
        let process = self.renamings.symmetry.renamed_process(from.process, renaming);
        let next = self.candidates.iter().position(|it| it.process == process).expect("it is interchangeable");
        let between = from.exchange.then(renaming).then(&self.candidates[next].exchange);
        let sequel = (next as Vertex, RenamingId(self.all.insert_full(between).0 as u32));
        *self.candidates[candidate].sequels[id.0 as usize].insert(sequel)
    }
}
