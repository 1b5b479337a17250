//! Unfolds a graph that was reduced by symmetry, so that one process keeps its name along every edge.
//!
//! A question about one process needs this, because a stored state does not say which of the interchangeable processes
//! is the one in question. The unfolded graph has a copy of each vertex for each *candidate*. In that copy, the
//! candidate has changed places with the first interchangeable process, which is the *fixed* one. Every copy of the
//! initial state is a root, so whatever holds of the fixed process holds of all the interchangeable processes.

use super::{BYTES_PER_RENAMING, Edge, Graph, LabelId, MAX_VERTICES, RenamingId, RenamingTable, Renamings, Vertex};
use crate::program::Renaming;
use crate::verify::limits::{Allowance, Limit};
use crate::verify::state::Numbering;
use crate::vocabulary::ProcessId;
use std::sync::Arc;

/// One of the interchangeable processes of a stored state, any of which may stand for the process that is followed.
struct Candidate {
    process: ProcessId,
    /// The renaming that swaps this candidate with the fixed process. It is its own inverse.
    exchange: Renaming,
    /// The label that each label of the original graph becomes after the exchange.
    labels: Vec<LabelId>,
    /// The memoised effect of each renaming of the original graph: the index of the candidate that this one is renamed
    /// to, and the renaming between their copies.
    successors: Vec<Option<(Vertex, RenamingId)>>,
}

/// Returns the graph in which no edge renames `interchangeable[0]`. The list must be that of the graph's symmetry.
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
        Candidate { process, exchange, labels, successors: vec![None; renamings.all.len()] }
    };
    let candidates = interchangeable.iter().map(&mut candidate).collect();
    let edges = Vec::with_capacity(vertex_count * graph.degree());
    let mut builder = Builder { graph, renamings, candidates, edges, table: RenamingTable::new(Some(symmetry)) };
    builder.table.of_edges.reserve_exact(vertex_count * graph.degree());
    for vertex in graph.vertices() {
        allowance.check_alarm_now_and_then(vertex as usize)?;
        (0..interchangeable.len()).for_each(|candidate| builder.add_vertex(vertex, candidate));
    }

    let Builder { candidates, mut table, edges, .. } = builder;
    let of_roots = candidates.iter().map(|candidate| table.number(&candidate.exchange)).collect();
    Ok(Graph {
        processes: graph.processes.clone(),
        labels: Arc::new(labels.into_iter().collect()),
        edges,
        root_count: interchangeable.len(),
        renamings: Some(table.finish(symmetry, of_roots)),
        ..*graph
    })
}

struct Builder<'a> {
    graph: &'a Graph,
    renamings: &'a Renamings,
    candidates: Vec<Candidate>,
    edges: Vec<Edge>,
    table: RenamingTable,
}

impl Builder<'_> {
    fn add_vertex(&mut self, vertex: Vertex, candidate: usize) {
        let (graph, count) = (self.graph, self.candidates.len() as Vertex);
        let (fixed, other) = (self.candidates[0].process.index(), self.candidates[candidate].process.index());
        for participant in 0..graph.processes.len() {
            let mover = match participant {
                _ if participant == fixed => other,
                _ if participant == other => fixed,
                _ => participant,
            };
            for position in mover * graph.actions_each..(mover + 1) * graph.actions_each {
                let edge = graph.edges_from(vertex)[position];
                let (next, renaming) = self.successor(candidate, graph.renaming_at(vertex, position));
                let label = self.candidates[candidate].labels[edge.label().index()];
                self.edges.push(Edge::new(edge.target().map(|target| target * count + next), label, false));
                self.table.of_edges.push(renaming);
            }
        }
    }

    #[inline]
    fn successor(&mut self, candidate: usize, id: RenamingId) -> (Vertex, RenamingId) {
        let from = &self.candidates[candidate];
        if let Some(known) = from.successors[id.0 as usize] {
            return known;
        }
        let renaming = self.renamings.get(id);
        let process = self.renamings.symmetry.renamed_process(from.process, renaming);
        let next = self.candidates.iter().position(|it| it.process == process).expect("it is interchangeable");
        let between = from.exchange.then(renaming).then(&self.candidates[next].exchange);
        let successor = (next as Vertex, self.table.number(&between));
        *self.candidates[candidate].successors[id.0 as usize].insert(successor)
    }
}
