//! Reads deadlock freedom, lockout freedom, and the bounds on the doorway and the exit off a finished fixpoint.
//!
//! A *loop move* is one that a process may repeat for ever within a section. Each property follows from a few
//! conditions on the loop moves. `docs/internals/progress.md` numbers those conditions, and gives the arguments.

mod deadlock;
mod loops;

pub use loops::repeats_in_the_code;

use super::explanation::Explainer;
use super::fixpoint::Fixpoint;
use super::fixpoint::layout::Layout;
use super::fixpoint::moves::{Mover, Status};
use super::lemma::Lemma;
use super::translation::Draw;
use super::{NotProved, ViewProof};
use crate::vocabulary::Section;
use deadlock::{DeadlockCheck, Ghosts};
use indexmap::IndexMap;
use loops::{Edge, edges_on_loops};

/// What follows from one fixpoint for [`Lemma::Progress`].
pub struct Progress {
    pub draw: Option<Draw>,
    pub bounded_doorway: Result<ViewProof, NotProved>,
    pub bounded_exit: Result<ViewProof, NotProved>,
    pub deadlock_freedom: Result<ViewProof, NotProved>,
    pub lockout_freedom: Result<ViewProof, NotProved>,
}

/// What is true of at least one of the moves along an edge.
#[derive(Clone, Copy, Default)]
struct EdgeFacts {
    changes_memory: bool,
    mover_has_no_ticket: bool,
    mover_is_not_last: bool,
}

impl Progress {
    pub fn of(lemma: Lemma, fixpoint: &Fixpoint, explainer: Explainer) -> Progress {
        let edges = edges_of(fixpoint);
        let loops = edges_on_loops(fixpoint.layout, explainer.passage, &Vec::from_iter(edges.keys().copied()));
        let conditions = Conditions { fixpoint, explainer, edges, loops };
        let deadlock_freedom = conditions.deadlock_freedom();
        let lockout_freedom = deadlock_freedom.clone().and_then(|()| conditions.no_lockout_without_deadlock());
        let proved_if = |result: Result<(), NotProved>| result.map(|()| ViewProof::of(fixpoint));
        Progress {
            draw: if let Lemma::Progress(draw) = lemma { draw } else { None },
            bounded_doorway: proved_if(conditions.has_no_loop(Section::Doorway, "in its doorway")),
            bounded_exit: proved_if(conditions.has_no_loop(Section::Exit, "in its exit")),
            deadlock_freedom: proved_if(deadlock_freedom),
            lockout_freedom: proved_if(lockout_freedom),
        }
    }
}

/// Makes the move of the first root of every view. Each view is there in every order of its roots, so these cover every
/// move of every history.
fn edges_of(fixpoint: &Fixpoint) -> IndexMap<Edge, EdgeFacts> {
    let (mut edges, mut mover) = (IndexMap::<_, EdgeFacts>::new(), Mover::new(fixpoint.layout, 0));
    for state in fixpoint.views.states() {
        mover.make_move(&state, 0).expect("the fixpoint has made this move");
        let ghosts = Ghosts { layout: fixpoint.layout, state: &state };
        for outcome in mover.executions.iter().filter(|outcome| outcome.status != Status::Stopped) {
            assert!(outcome.status == Status::Paused, "a model for progress looks at no other process");
            let edge = Edge { from: state.roots[0].location, to: outcome.state.roots[0].location };
            let facts = edges.entry(edge).or_default();
            facts.changes_memory |= outcome.has_written;
            facts.mover_has_no_ticket |= !ghosts.has_a_ticket(0);
            facts.mover_is_not_last |= !ghosts.is_last(0);
        }
    }
    edges
}

struct Conditions<'a> {
    fixpoint: &'a Fixpoint<'a>,
    explainer: Explainer<'a>,
    edges: IndexMap<Edge, EdgeFacts>,
    loops: Vec<Edge>,
}

impl Conditions<'_> {
    fn layout(&self) -> &Layout<'_> {
        self.fixpoint.layout
    }

    fn line_of(&self, edge: Edge) -> String {
        self.explainer.label(self.layout().locations[usize::from(edge.from)].source)
    }

    fn section_of(&self, edge: Edge) -> Section {
        self.layout().section(edge.from).expect("only a process moves")
    }

    /// Fails if some loop move is forbidden. The message says that a process may loop there, and then `how`.
    fn forbid_loops(&self, how: &str, is_forbidden: &dyn Fn(Section, EdgeFacts) -> bool) -> Result<(), NotProved> {
        match self.loops.iter().find(|&&edge| is_forbidden(self.section_of(edge), self.edges[&edge])) {
            Some(&edge) => Err(not_ruled_out(&format!("a process loops at {} {how}", self.line_of(edge)))),
            None => Ok(()),
        }
    }

    fn has_no_loop(&self, section: Section, how: &str) -> Result<(), NotProved> {
        self.forbid_loops(how, &|its_section, _| its_section == section)
    }

    fn deadlock_freedom(&self) -> Result<(), NotProved> {
        self.forbid_loops("and keeps changing memory", &|_, facts| facts.changes_memory)?;
        let mut check = DeadlockCheck::new(self.layout(), &self.loops);
        match self.fixpoint.views.states().find(|state| check.may_be_a_deadlock(state)) {
            Some(state) => {
                let state = self.explainer.state(self.layout(), &state);
                Err(not_ruled_out(&format!("every process in a passage waits for ever, in a state where {state}")))
            }
            None => Ok(()),
        }
    }

    fn no_lockout_without_deadlock(&self) -> Result<(), NotProved> {
        self.forbid_loops("while others enter the CS ahead of it again and again", &|section, facts| {
            section.is_entry() && facts.mover_has_no_ticket
        })?;
        self.forbid_loops("in its exit after another has entered the CS", &|section, facts| {
            section == Section::Exit && facts.mover_is_not_last
        })?;
        let aborts = |edge: &&Edge| {
            !self.section_of(**edge).is_past_entry() && self.layout().section(edge.to) == Some(Section::Ncs)
        };
        match self.edges.keys().find(aborts) {
            Some(_) => self.forbid_loops("while others abort again and again", &|_, _| true),
            None => Ok(()),
        }
    }
}

fn not_ruled_out(event: &str) -> NotProved {
    NotProved(format!("the proof by views cannot rule out that {event}"))
}
