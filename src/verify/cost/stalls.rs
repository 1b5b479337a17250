//! Computes the most stalls that one process, the *victim*, can incur in one passage.
//!
//! The state graph is expanded into a graph of events, whose vertices also hold [every cache](AllCaches) and every
//! stall queue. A remote step becomes two edges there: its issue, which leaves the state graph's vertex as it is, and
//! its service. The answer is the heaviest path through a passage, where an issue weighs as much as it stalls.
//!
//! With private caches, most orders of issues need not be tried. An access that is remote when it is issued stays
//! remote until it is served, so its issue can be put off. A rival's issue is put off to just before the victim's, if
//! the victim queues behind it, and otherwise to just before its own service. Neither changes the order in which the
//! accesses take effect, or the victim's stalls. On a NUMA node a neighbour can fetch the line meanwhile, so there
//! every order is tried.

use super::caches::{AllCaches, Holdings};
use super::worst_case::with_evidence;
use crate::history::Shows;
use crate::machine::{General, Machine, StallQueues};
use crate::program::Program;
use crate::verify::answer::Answer;
use crate::verify::graph::{
    BYTES_PER_VERTEX, Edge, Graph, Label, LabelId, LabelledStep, MAX_VERTICES, Memo, Monitor, PassagePart, RenamingId,
    Tag, Vertex, heaviest_by_weight,
};
use crate::verify::limits::{Allowance, Limit};
use crate::verify::state::Numbering;
use crate::vocabulary::{AccessKind, Action, Move};
use std::sync::Arc;

/// The memory of one [`Moment`] with its entry in the table, and of one state of the queues for each process.
const BYTES_PER_MOMENT: u64 = 48;
const BYTES_PER_PLACE: u64 = 32;

/// Returns the worst-case stalls of the passages of `victim`, which no edge may rename.
pub fn of_participant(
    graph: &Graph,
    victim: usize,
    program: &Program,
    machine: &Machine,
    allowance: Allowance,
) -> Result<Answer, Limit> {
    let rules = machine.rules();
    let queues = StallQueues::new(&machine.settings, program.n(), 0, program.cell_count());
    let queue_of = |cell| queues.queue_for::<General>(cell, rules.placement(program.placement()));
    let caches = AllCaches::new(graph, rules, program.placement()).with_queues(graph, &queue_of);
    let caches = caches.forgetting_dead_copies(graph, allowance)?;
    let events = Builder::new(graph, victim, machine, &caches).build(allowance)?;

    let stalls = |label: &Label| label.stalls.map_or(0, u32::from);
    let heaviest = heaviest_by_weight(&events, victim, PassagePart::Passage(None), &stalls, allowance)?;
    let mut answer = with_evidence(&events, victim, heaviest, |process, most| match most {
        Some(count) => Shows::Stalls { process, count },
        None => Shows::UnboundedStalls { process },
    })?;
    if let Some(evidence) = answer.evidence_mut() {
        [&mut evidence.history.stem, &mut evidence.history.cycle].into_iter().for_each(remove_needless_issues);
    }
    Ok(answer)
}

/// Removes each issue that is served at once. Its queue was empty, so the step alone means the same.
fn remove_needless_issues(moves: &mut Vec<Move>) {
    let mut later = moves.clone().into_iter().skip(1);
    moves.retain(|made| later.next() != Some(Move::proceeding(made.process)) || made.action != Action::Issue);
}

/// The place of one process in a stall queue. Which queue that is follows from the process's pending access.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    /// The position of the action that the process has issued, among its edges.
    action: u8,
    /// The number of accesses ahead of it.
    ahead: u8,
    /// Whether the access is a snooped read that is served together with the one before it, and so must be served next.
    is_due: bool,
}

/// The place of each participant, or `None` for one that is in no queue.
type Places = Vec<Option<Place>>;

/// A vertex of the graph of events.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Moment {
    base: Vertex,
    caches: Tag,
    /// The number of its [`Places`].
    places: u32,
}

/// An access that is in a queue at the moment that is being expanded.
struct Queued {
    participant: usize,
    place: Place,
    edge: Edge,
    step: LabelledStep,
}

/// What an edge of the state graph becomes at one moment.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Event {
    /// The whole transition happens, and joins no queue.
    Whole,
    Issue {
        stalls: u8,
    },
    Service,
    /// The process is in a queue, and this edge is not its service.
    Waiting,
}

struct Builder<'a> {
    graph: &'a Graph,
    victim: usize,
    snooping: bool,
    /// Whether rivals issue only just before the victim does, as the head of this file explains.
    puts_issues_off: bool,
    memo: Memo<'a, AllCaches>,
    moments: Numbering<Moment>,
    places: Numbering<Places>,
    /// The labels that follow those of the state graph, each with the label that it is made from.
    new_labels: Numbering<(usize, Event)>,
    edges: Vec<Edge>,
    renamings: Vec<RenamingId>,
}

impl<'a> Builder<'a> {
    fn new(graph: &'a Graph, victim: usize, machine: &Machine, caches: &'a AllCaches) -> Self {
        let mut memo = Memo::new(graph, caches);
        let empty = memo.number(caches.initial(0));
        let root = |base: Vertex| {
            let renamed = graph.renamings.as_ref().map(|all| memo.rename(empty, all, all.of_roots[base as usize]));
            Moment { base, caches: renamed.unwrap_or(empty), places: 0 }
        };
        let (moments, rules) = (graph.roots().map(root).collect(), machine.rules());
        let (new_labels, edges, renamings) = Default::default();
        Builder {
            graph,
            victim,
            snooping: machine.settings.snooping,
            puts_issues_off: rules.nodes.are_private() || !rules.has_caches(),
            memo,
            moments,
            places: Numbering::from_iter([vec![None; graph.processes.len()]]),
            new_labels,
            edges,
            renamings,
        }
    }

    /// Builds the graph of events breadth first.
    fn build(mut self, allowance: Allowance) -> Result<Graph, Limit> {
        let bytes_per_moment = BYTES_PER_MOMENT + self.graph.bytes_per_vertex() + BYTES_PER_VERTEX;
        let (mut expanded, mut learned) = (0, 0);
        while let Some(&moment) = self.moments.get_index(expanded) {
            self.expand(moment);
            expanded += 1;
            let of_places = (self.places.len() * self.graph.processes.len()) as u64 * BYTES_PER_PLACE;
            allowance.afford(self.moments.len() as u64 * bytes_per_moment + of_places + self.memo.bytes() as u64)?;
            if self.moments.len() >= MAX_VERTICES {
                return Err(Limit::Memory);
            }
            // One new state of the caches can take as long as thousands of moments, so it counts towards a check too.
            if self.memo.state_count() > learned + 64 {
                learned = self.memo.state_count();
                allowance.check_alarm()?;
            }
            allowance.check_alarm_now_and_then(expanded)?;
        }
        let new_labels = self.new_labels.iter().map(|&(label, event)| label_of(&self.graph.labels[label], event));
        let labels = Arc::new(self.graph.labels.iter().cloned().chain(new_labels).collect());
        Ok(Graph { labels, ..self.graph.with_edges(self.edges, self.renamings, self.graph.root_count) })
    }

    fn expand(&mut self, moment: Moment) {
        let graph = self.graph;
        let Some(queued) = self.queued_at(moment) else { return self.add_dead_end(moment) };
        for (position, &edge) in graph.edges_from(moment.base).iter().enumerate() {
            let (participant, action) = (position / graph.actions_each, position % graph.actions_each);
            let own = queued.iter().find(|it| it.participant == participant);
            let event = match own {
                _ if edge.target().is_none() => None,
                Some(own) => may_be_served(own, action, &queued).then_some(Event::Service),
                None if queued.iter().any(|it| it.place.is_due) => None,
                None => self.event_outside_the_queues(moment, &queued, participant, edge),
            };
            let event = event.filter(|_| !self.delays_the_victim(moment, &queued, event, edge));
            let renaming = match event {
                Some(Event::Whole | Event::Service) => graph.renaming_at(moment.base, position),
                _ => RenamingId::IDENTITY,
            };
            let target = event.map(|event| self.successor(moment, &queued, position, event, renaming));
            let label = match (event, own) {
                (Some(event), _) => self.label(edge, event),
                (None, Some(own)) => self.label(own.edge, Event::Waiting),
                (None, None) => edge.label(),
            };
            self.edges.push(Edge::new(target, label, false));
            self.renamings.extend(graph.renamings.as_ref().map(|_| renaming));
        }
    }

    fn add_dead_end(&mut self, moment: Moment) {
        for edge in self.graph.edges_from(moment.base) {
            self.edges.push(Edge::new(None, edge.label(), false));
            self.renamings.extend(self.graph.renamings.as_ref().map(|_| RenamingId::IDENTITY));
        }
    }

    /// Lists the queued accesses. Returns `None` if the state graph lacks the step of one of them, as it can where the
    /// search of states was cut short.
    fn queued_at(&self, moment: Moment) -> Option<Vec<Queued>> {
        let queued = |(participant, place): (usize, Place)| {
            let edge = self.graph.edges_of(moment.base, participant)[usize::from(place.action)];
            Some(Queued { participant, place, edge, step: self.graph.label(edge).step? })
        };
        let places = self.places[moment.places as usize].iter().enumerate();
        places.filter_map(|(participant, &place)| Some((participant, place?))).map(queued).collect()
    }

    fn layout(&self, moment: Moment) -> &Holdings {
        self.memo.state(moment.caches)
    }

    /// Lists the accesses in the queue that `step` is in, or would join.
    fn in_queue_of<'q>(
        &self,
        moment: Moment,
        queued: &'q [Queued],
        step: LabelledStep,
    ) -> impl Iterator<Item = &'q Queued> {
        let layout = self.layout(moment);
        queued.iter().filter(move |other| layout.share_a_queue(other.step.cell, step.cell))
    }

    fn remote_step(&mut self, moment: Moment, edge: Edge) -> Option<LabelledStep> {
        self.graph.label(edge).step.filter(|_| edge.target().is_some() && self.memo.next(moment.caches, edge).1)
    }

    /// Decides what `edge` is for a process that is in no queue. Returns `None` if the process need not move now.
    fn event_outside_the_queues(
        &mut self,
        moment: Moment,
        queued: &[Queued],
        participant: usize,
        edge: Edge,
    ) -> Option<Event> {
        let Some(step) = self.remote_step(moment, edge) else { return Some(Event::Whole) };
        let must_issue = !self.puts_issues_off || (participant != self.victim && self.is_victims_next(moment, step));
        let mut ahead = self.in_queue_of(moment, queued, step).peekable();
        match ahead.peek() {
            None if !must_issue => Some(Event::Whole),
            Some(_) if !must_issue && participant != self.victim => None,
            _ => Some(Event::Issue { stalls: ahead.filter(|it| !self.is_snooped(it.step)).count() as u8 }),
        }
    }

    /// Whether the victim is in no queue, and its next move can join the one that `step` would.
    fn is_victims_next(&mut self, moment: Moment, step: LabelledStep) -> bool {
        self.places[moment.places as usize][self.victim].is_none()
            && self.graph.edges_of(moment.base, self.victim).iter().any(|&edge| {
                self.remote_step(moment, edge).is_some_and(|it| self.layout(moment).share_a_queue(it.cell, step.cell))
            })
    }

    /// Whether `event` would come between an issue that was put off and the event that it was put off to.
    fn delays_the_victim(&self, moment: Moment, queued: &[Queued], event: Option<Event>, edge: Edge) -> bool {
        if !self.puts_issues_off || queued.is_empty() || queued.iter().any(|it| it.participant == self.victim) {
            return false;
        }
        match (event, self.graph.label(edge).step) {
            (Some(Event::Issue { .. }), Some(step)) => self.in_queue_of(moment, queued, step).next().is_none(),
            (Some(Event::Service), _) => queued.len() > 1,
            _ => true,
        }
    }

    fn is_snooped(&self, step: LabelledStep) -> bool {
        self.snooping && step.kind == AccessKind::Read
    }

    /// Returns the vertex that `event` leads to, from the edge at `position`.
    fn successor(
        &mut self,
        moment: Moment,
        queued: &[Queued],
        position: usize,
        event: Event,
        renaming: RenamingId,
    ) -> Vertex {
        let (graph, mut next) = (self.graph, moment);
        if event != Event::Whole || (!queued.is_empty() && renaming != RenamingId::IDENTITY) {
            let mut renamed = vec![None; graph.processes.len()];
            for (participant, place) in self.places_after(moment, queued, position, event).into_iter().enumerate() {
                renamed[graph.renamed_participant(participant, renaming)] = place;
            }
            next.places = self.places.insert_full(renamed).0 as u32;
        }
        if matches!(event, Event::Whole | Event::Service) {
            let edge = graph.edges_from(moment.base)[position];
            let (caches, _) = self.memo.next(moment.caches, edge);
            let caches = graph.renamings.as_ref().map_or(caches, |all| self.memo.rename(caches, all, renaming));
            next.base = edge.target().expect("the edge is available");
            next.caches = self.memo.arrive_at(next.base, caches);
        }
        self.moments.insert_full(next).0 as Vertex
    }

    fn places_after(&self, moment: Moment, queued: &[Queued], position: usize, event: Event) -> Places {
        let (graph, mut places) = (self.graph, self.places[moment.places as usize].clone());
        let (participant, action) = (position / graph.actions_each, (position % graph.actions_each) as u8);
        let Some(step) = graph.label(graph.edges_from(moment.base)[position]).step else { return places };
        let in_queue = self.in_queue_of(moment, queued, step);
        match event {
            Event::Issue { .. } => {
                places[participant] = Some(Place { action, ahead: in_queue.count() as u8, is_due: false });
            }
            Event::Service => {
                for other in in_queue {
                    let is_due = other.place.ahead == 1
                        && self.is_snooped(step)
                        && self.is_snooped(other.step)
                        && self.layout(moment).share_a_line(step.cell, other.step.cell);
                    let ahead = other.place.ahead.checked_sub(1);
                    places[other.participant] = ahead.map(|ahead| Place { ahead, is_due, ..other.place });
                }
            }
            Event::Whole | Event::Waiting => {}
        }
        places
    }

    fn label(&mut self, edge: Edge, event: Event) -> LabelId {
        match event {
            Event::Whole => edge.label(),
            _ => {
                let position = self.new_labels.insert_full((edge.label().index(), event)).0;
                LabelId((self.graph.labels.len() + position) as u32)
            }
        }
    }
}

/// Whether the edge at position `action` among those of a queued process is its service, and that can happen now.
fn may_be_served(own: &Queued, action: usize, queued: &[Queued]) -> bool {
    usize::from(own.place.action) == action
        && own.place.ahead == 0
        && (own.place.is_due || queued.iter().all(|other| !other.place.is_due))
}

/// Returns the label of one part of a transition. If the transition leaves the NCS or the CS, that goes with its issue.
fn label_of(whole: &Label, event: Event) -> Label {
    let section = whole.step.expect("only a step joins a queue").section;
    let after_issue = Label { action: Action::Proceed, from: section, begins_passage: false, ..whole.clone() };
    match event {
        Event::Whole => whole.clone(),
        Event::Issue { stalls } => Label { to: section, step: None, stalls: Some(stalls), ..whole.clone() },
        Event::Service => after_issue,
        Event::Waiting => Label { to: section, step: None, ..after_issue },
    }
}
