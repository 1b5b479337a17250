//! Whether a strongly connected component holds a fair cycle, and such a cycle.
//!
//! A process keeps a [`Duty`] until it meets it. So there is one exactly when each duty of each process is either met
//! within the component, or never arises there.
//!
//! Where edges rename, a participant is not the same process all the way round. The method is then that of Emerson and
//! Sistla: each edge joins a participant at its source to the one that it is renamed to at its target. What is so joined
//! is a *thread*, which one process can follow all of. Each thread must meet its duties.

use crate::verify::graph::components::Components;
use crate::verify::graph::paths::{Lasso, Path};
use crate::verify::graph::{Edge, Graph, RenamingId, Vertex};
use crate::vocabulary::Duty;

pub struct Fairness<'a> {
    graph: &'a Graph,
    /// By vertex: its position among the members of its component. It is empty until a component renames.
    positions: Vec<u32>,
    threads: Threads,
}

impl<'a> Fairness<'a> {
    pub fn new(graph: &'a Graph) -> Fairness<'a> {
        Fairness { graph, positions: Vec::new(), threads: Threads::default() }
    }

    pub fn most_bytes(&self) -> u64 {
        let per_vertex = size_of::<u32>() + self.graph.processes.len() * (size_of::<usize>() + size_of::<u8>());
        self.graph.renamings.as_ref().map_or(0, |_| (self.graph.vertex_count() * per_vertex) as u64)
    }

    /// `members` are those of a component that is finished.
    pub fn allows_a_cycle(&mut self, components: &Components, members: &[Vertex]) -> bool {
        let graph = self.graph;
        let is_met = |participant, duty| {
            members.iter().any(|&vertex| meets_within(graph, components, vertex, participant, duty))
        };
        if !(0..graph.processes.len()).any(|participant| is_met(participant, Duty::GoOn)) {
            return false;
        }
        if graph.renamings.is_some() && renaming_edges(graph, components, members).next().is_some() {
            return self.serves_every_thread(components, members);
        }
        duties_at(graph, members[0]).all(|(participant, duty)| is_met(participant, duty))
    }

    fn serves_every_thread(&mut self, components: &Components, members: &[Vertex]) -> bool {
        let Fairness { graph, positions, threads } = self;
        let count = graph.processes.len();
        positions.resize(graph.vertex_count(), 0);
        for (position, &vertex) in members.iter().enumerate() {
            positions[vertex as usize] = position as u32;
        }
        let place = |vertex: Vertex, participant: usize| positions[vertex as usize] as usize * count + participant;

        threads.start_again(members.len() * count);
        for (source, target, renaming) in internal_edges(graph, components, members) {
            for participant in 0..count {
                threads
                    .join(place(source, participant), place(target, graph.renamed_participant(participant, renaming)));
            }
        }
        for &vertex in members {
            for (participant, duty) in duties_at(graph, vertex) {
                if meets_within(graph, components, vertex, participant, duty) {
                    threads.serve(place(vertex, participant), duty);
                }
            }
        }
        // Every thread passes through every member.
        duties_at(graph, members[0]).all(|(participant, duty)| threads.is_served(place(members[0], participant), duty))
    }
}

/// Each with its source, its target and its renaming.
fn internal_edges(
    graph: &Graph,
    components: &Components,
    members: &[Vertex],
) -> impl Iterator<Item = (Vertex, Vertex, RenamingId)> {
    members.iter().flat_map(move |&vertex| {
        let internal =
            graph.edges_from(vertex).iter().enumerate().filter(move |&(_, &edge)| components.is_internal(vertex, edge));
        internal.filter_map(move |(position, edge)| Some((vertex, edge.target()?, graph.renaming_at(vertex, position))))
    })
}

fn renaming_edges(graph: &Graph, components: &Components, members: &[Vertex]) -> impl Iterator<Item = RenamingId> {
    internal_edges(graph, components, members).map(|(.., renaming)| renaming).filter(|&id| id != RenamingId::IDENTITY)
}

/// Each with the participant that has it.
#[inline]
fn duties_at(graph: &Graph, vertex: Vertex) -> impl Iterator<Item = (usize, Duty)> {
    let all = (0..graph.processes.len())
        .flat_map(|participant| [Duty::GoOn, Duty::FlushOldest].map(|duty| (participant, duty)));
    all.filter(move |&(participant, duty)| {
        graph.edges_of(vertex, participant).iter().any(|&edge| graph.label(edge).duty() == Some(duty))
    })
}

/// Whether it meets `duty` by a move that stays within the vertex's component.
#[inline]
fn meets_within(graph: &Graph, components: &Components, vertex: Vertex, participant: usize, duty: Duty) -> bool {
    let mut edges = graph.edges_of(vertex, participant).iter();
    edges.any(|&edge| components.is_internal(vertex, edge) && graph.label(edge).duty() == Some(duty))
}

/// Disjoint sets of places. A place is one participant at one vertex.
#[derive(Default)]
struct Threads {
    parents: Vec<usize>,
    /// By the place that names a thread: a bit for each duty that it meets.
    served: Vec<u8>,
}

impl Threads {
    fn start_again(&mut self, places: usize) {
        self.parents.clear();
        self.parents.extend(0..places);
        self.served.clear();
        self.served.resize(places, 0);
    }

    fn name_of(&mut self, mut place: usize) -> usize {
        while self.parents[place] != place {
            self.parents[place] = self.parents[self.parents[place]];
            place = self.parents[place];
        }
        place
    }

    fn join(&mut self, one: usize, other: usize) {
        let (one, other) = (self.name_of(one), self.name_of(other));
        self.parents[one.max(other)] = one.min(other);
    }

    /// Only after every `join`.
    fn serve(&mut self, place: usize, duty: Duty) {
        let thread = self.name_of(place);
        self.served[thread] |= 1 << duty as u8;
    }

    fn is_served(&mut self, place: usize, duty: Duty) -> bool {
        let thread = self.name_of(place);
        self.served[thread] & 1 << duty as u8 != 0
    }
}

/// A cycle from `start`, within its fair component, in which every duty is met.
pub fn fair_lasso(graph: &Graph, components: &Components, start: Vertex) -> Lasso {
    let is_internal = |vertex, edge| components.is_internal(vertex, edge);
    let mut cycle = Path::starting_at(start);
    for (participant, duty) in duties_at(graph, start) {
        let serves = |edge: Edge, followed: Option<usize>| {
            let label = graph.label(edge);
            followed.is_some_and(|followed| label.process == graph.processes[followed]) && label.duty() == Some(duty)
        };
        let still_unserved = cycle.steps().try_fold(participant, |followed, (vertex, edge)| {
            (!serves(edge, Some(followed)))
                .then(|| graph.renamed_participant(followed, graph.renaming_of(vertex, edge)))
        });
        if still_unserved.is_some() {
            graph.extend_following(&mut cycle, still_unserved, is_internal, serves);
        }
    }
    graph.lasso(cycle, is_internal)
}
