//! Finds deadlock and lockout, each of which is a fair cycle without progress.
//!
//! A fairness requirement ([`Duty`]) applies to a process until the process meets it. So a strongly connected component
//! has a fair cycle exactly if each requirement of each process is either met within the component, or never applies.
//!
//! Where edges rename, a participant is not the same process all the way round a cycle. The method is then that of
//! Emerson and Sistla: each edge joins a participant at its source to the participant that it is renamed to at its
//! target. A set of participants that are joined in this way is a *thread*, and one real process can travel all of it.
//! Each thread must meet its requirements.

use crate::history::{Evidence, Shows};
use crate::verify::graph::{Components, Edge, Graph, LabelSet, Lasso, Path, RenamingId, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{Duty, Mode};

/// Looks for a fair cycle in which no process changes its section.
pub fn deadlock(graph: &Graph, allowance: Allowance) -> Result<Option<Evidence>, Limit> {
    let no_progress = graph.labels_where(|label| !label.changes_section());
    let lasso = fair_cycle(graph, no_progress, |_| true, allowance)?;
    lasso.map(|lasso| Ok(Evidence { shows: Shows::Deadlock, history: graph.history(&lasso)? })).transpose()
}

/// Looks for a fair cycle in which `participant` stays in its entry or its exit, in a passage in `mode` if one is
/// given. No edge may rename `participant`.
pub fn lockout(
    graph: &Graph,
    participant: usize,
    mode: Option<Mode>,
    allowance: Allowance,
) -> Result<Option<Evidence>, Limit> {
    let process = graph.processes[participant];
    let kept_in_place = graph.labels_where(|label| label.process != process || !label.changes_section());
    let may_be_kept = |vertex| {
        graph.section(vertex, participant).takes_steps()
            && mode.is_none_or(|mode| graph.intent(vertex, participant).mode == mode)
    };
    let lasso = fair_cycle(graph, kept_in_place, may_be_kept, allowance)?;
    lasso.map(|lasso| graph.evidence_about(participant, &lasso, |process| Shows::Lockout { process })).transpose()
}

/// Returns the fair cycle of `included` edges that is nearest to the initial state. Only the cycles that such edges
/// reach from a vertex for which `is_root` holds are considered.
fn fair_cycle(
    graph: &Graph,
    included: LabelSet,
    is_root: impl Fn(Vertex) -> bool,
    allowance: Allowance,
) -> Result<Option<Lasso>, Limit> {
    let mut fairness = Fairness { graph, positions: Vec::new(), threads: Threads::default() };
    let allowance = allowance.less(fairness.most_bytes());
    let mut nearest: Option<Vertex> = None;
    let components = Components::find(graph, included, is_root, allowance, |components, members| {
        if fairness.has_fair_cycle(components, members) {
            nearest = members.iter().copied().chain(nearest).min();
        }
    })?;
    Ok(nearest.map(|start| fair_lasso(graph, &components, start)))
}

struct Fairness<'a> {
    graph: &'a Graph,
    /// The index of each vertex among the members of its component. This stays empty until some component renames.
    positions: Vec<u32>,
    threads: Threads,
}

impl Fairness<'_> {
    fn most_bytes(&self) -> u64 {
        let per_vertex = size_of::<u32>() + self.graph.processes.len() * (size_of::<usize>() + size_of::<u8>());
        self.graph.renamings.as_ref().map_or(0, |_| (self.graph.vertex_count() * per_vertex) as u64)
    }

    /// Returns whether the finished component that consists of `members` contains a fair cycle.
    fn has_fair_cycle(&mut self, components: &Components, members: &[Vertex]) -> bool {
        let graph = self.graph;
        let is_met = |participant, duty| {
            members.iter().any(|&vertex| meets_within(graph, components, vertex, participant, duty))
        };
        // Most components are one vertex with no edge to itself, which is quick to see.
        if let &[only] = members
            && graph.edges_from(only).iter().all(|&edge| components.follow(edge) != Some(only))
        {
            return false;
        }
        if !(0..graph.processes.len()).any(|participant| is_met(participant, Duty::GoOn)) {
            return false;
        }
        let renames = |(_, _, renaming)| renaming != RenamingId::IDENTITY;
        if graph.renamings.is_some() && internal_edges(graph, components, members).any(renames) {
            return self.is_fair_to_every_thread(components, members);
        }
        duties_at(graph, members[0]).all(|(participant, duty)| is_met(participant, duty))
    }

    fn is_fair_to_every_thread(&mut self, components: &Components, members: &[Vertex]) -> bool {
        let Fairness { graph, positions, threads } = self;
        let count = graph.processes.len();
        positions.resize(graph.vertex_count(), 0);
        for (position, &vertex) in members.iter().enumerate() {
            positions[vertex as usize] = position as u32;
        }
        let place = |vertex: Vertex, participant: usize| positions[vertex as usize] as usize * count + participant;

        threads.reset(members.len() * count);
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
        // Each real process can reach every vertex of the component, so it is enough to check the processes at one.
        duties_at(graph, members[0]).all(|(participant, duty)| threads.is_served(place(members[0], participant), duty))
    }
}

/// Returns the source, the target and the renaming of each edge that stays within the component.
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

/// Returns the fairness requirements that apply at `vertex`, each with the index of the process that must meet it.
#[inline]
fn duties_at(graph: &Graph, vertex: Vertex) -> impl Iterator<Item = (usize, Duty)> {
    let all = (0..graph.processes.len())
        .flat_map(|participant| [Duty::GoOn, Duty::FlushOldest].map(|duty| (participant, duty)));
    all.filter(move |&(participant, duty)| {
        graph.edges_of(vertex, participant).iter().any(|&edge| graph.label(edge).duty() == Some(duty))
    })
}

/// Returns whether `participant` can meet `duty` by a move from `vertex` that stays within the vertex's component.
#[inline]
fn meets_within(graph: &Graph, components: &Components, vertex: Vertex, participant: usize, duty: Duty) -> bool {
    let mut edges = graph.edges_of(vertex, participant).iter();
    edges.any(|&edge| components.is_internal(vertex, edge) && graph.label(edge).duty() == Some(duty))
}

/// A union-find structure over *places*, which are pairs of a vertex and a process index. One set, or *thread*, holds
/// the places that one real process can pass through as symmetry renames it.
#[derive(Default)]
struct Threads {
    parents: Vec<usize>,
    /// The fairness requirements that each set of places meets, as bits that are stored at the set's representative.
    served: Vec<u8>,
}

impl Threads {
    fn reset(&mut self, places: usize) {
        self.parents.clear();
        self.parents.extend(0..places);
        self.served.clear();
        self.served.resize(places, 0);
    }

    fn representative(&mut self, mut place: usize) -> usize {
        while self.parents[place] != place {
            self.parents[place] = self.parents[self.parents[place]];
            place = self.parents[place];
        }
        place
    }

    fn join(&mut self, one: usize, other: usize) {
        let (one, other) = (self.representative(one), self.representative(other));
        self.parents[one.max(other)] = one.min(other);
    }

    /// Records that the thread of `place` meets `duty`. All calls of `join` must come before this one.
    fn serve(&mut self, place: usize, duty: Duty) {
        let thread = self.representative(place);
        self.served[thread] |= 1 << duty as u8;
    }

    fn is_served(&mut self, place: usize, duty: Duty) -> bool {
        let thread = self.representative(place);
        self.served[thread] & 1 << duty as u8 != 0
    }
}

/// Returns a lasso whose cycle starts at `start`, stays within its fair component, and meets every requirement.
fn fair_lasso(graph: &Graph, components: &Components, start: Vertex) -> Lasso {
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
            graph.extend_following(&mut cycle, still_unserved, &is_internal, &serves);
        }
    }
    components.close_cycle(cycle)
}
