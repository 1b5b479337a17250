//! Computes the least set of views that contains the initial ones and is closed under every move.
//!
//! There are three ways in which a move gives a new view.
//! - A root moves within its own view.
//! - A process outside the view writes to memory. It is then the extra root of a [joined](join) state.
//! - A root's move needs a *stranger*: a name that is not in view, a name whose cells are not, or a process that it
//!   peeks at. The move is then made in the joined states in which the extra root owns that name or stands for it.

mod initial;
mod join;
mod joined_moves;
pub mod layout;
pub mod moves;
pub mod state;
pub mod views;

use super::ViewLimits;
use super::lemma::Lemma;
use super::model::{Model, SortId, Unmodelled};
use crate::spec::Conflicts;
use crate::vocabulary::{Mode, Section, Word};
use join::{HeapJoin, all_but};
use layout::Layout;
use moves::{Execution, MOST_RMRS, Mover, Problem, ProblemAt, Status, register_of};
use rustc_hash::FxHashMap;
use state::{Cell, MOST_ROOTS, State, TooLarge, Value};
use std::collections::VecDeque;
use views::{Heap, Projection, SkeletonId, ViewSet, orders};

/// The most moves and glued states of one fixpoint, with two roots in a view and with three. They take a few seconds.
const MOST_WORK: [u64; 2] = [12_000_000, 5_000_000];
const WORK_BETWEEN_POLLS: u64 = 50_000;
/// The rough sizes in bytes of a skeleton, and of a view in one order of its roots.
const SKELETON_BYTES: u64 = 1200;
const VIEW_BYTES: u64 = 150;

/// The reason that a fixpoint was not reached.
pub enum Interruption {
    Unmodelled(Unmodelled),
    /// A stranger of this sort may have no owner, so the names of the sort have to be roots.
    NeedsRoots(SortId),
    Alarm(Box<Alarm>),
    OutOfWork,
    OutOfMemory,
    Stopped,
}

/// A problem that the views could not rule out.
pub struct Alarm {
    pub problem: Problem,
    /// The state before the move that has the problem.
    pub state: State,
    /// The root that moves. An invariant has none.
    pub mover: Option<usize>,
    /// The position of the instruction at which the problem arose, if it arose at one.
    pub position: Option<usize>,
}

/// What has been seen of the moves from one location. A join is needed only where one of these is true for some root.
#[derive(Clone, Copy, Default)]
struct MoveTraits {
    writes: bool,
    meets_strangers: bool,
    peeks: bool,
}

pub struct Fixpoint<'a> {
    pub layout: &'a Layout<'a>,
    /// The roots of one view: 0, 1 and perhaps 2.
    pub roots: &'static [usize],
    /// The modes that conflict, if two processes in the CS are a problem.
    conflicts: Option<Conflicts>,
    limits: ViewLimits<'a>,
    pub views: ViewSet,
    /// The number of views, where those that differ only in the order of their roots count as one.
    pub view_count: usize,
    pub mover: Mover<'a>,
    traits: Vec<MoveTraits>,
    /// The skeletons that have waiting heaps.
    queue: VecDeque<SkeletonId>,
    /// The skeletons with processed heaps, by the key of all their roots but the last.
    by_prefix: FxHashMap<Box<[u8]>, Vec<SkeletonId>>,
    projection: Projection,
    work: u64,
    next_poll: u64,
}

impl<'a> Fixpoint<'a> {
    pub fn reach(
        layout: &'a Layout<'a>,
        root_count: usize,
        lemma: Lemma,
        conflicts: Conflicts,
        limits: ViewLimits<'a>,
    ) -> Result<Fixpoint<'a>, Interruption> {
        let most_rmrs = match lemma {
            Lemma::Cost { below: Some(below), .. } | Lemma::Stalls { below: Some(below), .. } => {
                MOST_RMRS.min(Word::try_from(below).unwrap_or(Word::MAX) - 1)
            }
            _ => MOST_RMRS,
        };
        let mut fixpoint = Fixpoint {
            layout,
            roots: all_but(MOST_ROOTS - 1, root_count + 1),
            conflicts: matches!(lemma, Lemma::MutualExclusion).then_some(conflicts),
            limits,
            views: ViewSet::default(),
            view_count: 0,
            mover: Mover::new(layout, most_rmrs),
            traits: vec![MoveTraits::default(); layout.locations.len()],
            queue: VecDeque::new(),
            by_prefix: FxHashMap::default(),
            projection: Projection::new(),
            work: 0,
            next_poll: 0,
        };
        for state in initial::initial_states(layout, root_count).map_err(Interruption::Unmodelled)? {
            fixpoint.add(&state, fixpoint.roots).map_err(|problem| alarm(&state, None, problem, None))?;
        }
        let mut join = HeapJoin::new(root_count);
        while let Some(id) = fixpoint.queue.pop_front() {
            let heaps = std::mem::take(&mut fixpoint.views.skeletons[id.0].waiting);
            heaps.iter().try_for_each(|heap| fixpoint.process(id, heap))?;
            fixpoint.join_with_known_views(id, &heaps, &mut join)?;
        }
        Ok(fixpoint)
    }

    fn model(&self) -> &'a Model {
        self.layout.model
    }

    /// Records the view that `roots` have of `state`.
    fn add(&mut self, state: &State, roots: &[usize]) -> Result<(), Problem> {
        self.projection.fill(self.layout, state, roots);
        if self.views.contains(&self.projection) {
            return Ok(());
        }
        if let Some(unknown) = self.projection.heap.iter().position(|&value| value == Value::UNKNOWN.0) {
            return self.add_with_each_value(state, roots, unknown);
        }
        if self.has_a_conflict(state, roots) {
            return Err(Problem::TwoInCs);
        }
        let mut forms = Vec::new();
        for order in orders(roots) {
            self.projection.fill(self.layout, state, &order);
            let (id, heap) =
                (self.views.skeleton_of(&self.projection, state, &order), Box::<Heap>::from(&*self.projection.heap));
            self.views.skeletons[id.0].found.insert(heap.clone());
            forms.push((id, heap));
        }
        let (id, heap) = forms.into_iter().min().expect("there is some order");
        let waiting = &mut self.views.skeletons[id.0].waiting;
        self.queue.extend(waiting.is_empty().then_some(id));
        waiting.push(heap);
        self.view_count += 1;
        Ok(())
    }

    /// Handles a cell that comes into view unseen. That is possible only for a matrix whose values are all known.
    fn add_with_each_value(&mut self, state: &State, roots: &[usize], position: usize) -> Result<(), Problem> {
        let (cell, layout) = (self.projection.cells[position], self.layout);
        let values = cell.column.and_then(|_| layout.matrices[usize::from(cell.field)].1.as_ref());
        for &value in values.ok_or(Problem::OutOfView)? {
            self.work += 1;
            if self.is_out_of_work() {
                return Err(Problem::TooLarge);
            }
            let mut guess = state.clone();
            guess.set(cell, value)?;
            self.add(&guess, roots)?;
        }
        Ok(())
    }

    fn has_a_conflict(&self, state: &State, roots: &[usize]) -> bool {
        let Some(conflicts) = self.conflicts else { return false };
        let mode_in_cs = |&root: &usize| {
            let root = &state.roots[root];
            let mode_in = |variable| register_of(self.layout, root, variable).and_then(Value::as_number);
            let mode = || self.model().mode.map_or(0, |it| mode_in(it).expect("the mode is data, and live in the CS"));
            (self.layout.section(root.location) == Some(Section::Cs)).then(|| Mode(mode() as u8))
        };
        let modes = Vec::from_iter(roots.iter().filter_map(mode_in_cs));
        (0..modes.len()).any(|one| modes[..one].iter().any(|&other| conflicts.between(modes[one], other)))
    }

    /// Checks the invariants in one view, makes the moves of its roots, and offers it to later joins.
    fn process(&mut self, id: SkeletonId, heap: &Heap) -> Result<(), Interruption> {
        let state = self.views.skeletons[id.0].with_heap(heap).map_err(too_large)?;
        for &start in &self.model().invariants {
            self.mover.check_invariant(&state, start).map_err(|problem| alarm_at(&state, None, problem))?;
        }
        for &root in self.roots {
            self.for_each_outcome(&state, root, Self::record_own_move)?;
        }
        let mut forms = Vec::new();
        for order in orders(self.roots) {
            self.projection.fill(self.layout, &state, &order);
            let form =
                (self.views.find(&self.projection).expect("it was added in every order"), self.projection.heap.clone());
            if !forms.contains(&form) {
                forms.push(form);
            }
        }
        for (id, heap) in forms {
            if self.views.skeletons[id.0].processed.is_empty() {
                self.fill_prefix(id);
                self.by_prefix.entry(self.projection.key[..].into()).or_default().push(id);
            }
            self.views.skeletons[id.0].processed.push(heap.into());
        }
        Ok(())
    }

    fn fill_prefix(&mut self, id: SkeletonId) {
        self.projection.fill_key(self.layout, &self.views.skeletons[id.0].state, &self.roots[..self.roots.len() - 1]);
    }

    fn for_each_outcome(
        &mut self,
        before: &State,
        root: usize,
        record: fn(&mut Self, &State, usize, &Execution) -> Result<(), Interruption>,
    ) -> Result<(), Interruption> {
        self.spend(1)?;
        self.mover.make_move(before, root).map_err(|problem| alarm_at(before, Some(root), problem))?;
        let outcomes = std::mem::take(&mut self.mover.executions);
        outcomes.iter().try_for_each(|outcome| record(self, before, root, outcome))?;
        self.mover.executions = outcomes;
        Ok(())
    }

    fn record_own_move(&mut self, before: &State, root: usize, outcome: &Execution) -> Result<(), Interruption> {
        let strangers = self.strangers(&outcome.state, root);
        let traits = &mut self.traits[usize::from(before.roots[root].location)];
        traits.peeks |= outcome.status == Status::NeedsOwner;
        if outcome.status != Status::Paused {
            return Ok(());
        }
        traits.writes |= outcome.has_written;
        traits.meets_strangers |= !strangers.is_empty();
        let has_roots = |sort: SortId| {
            self.model().sorts[sort.0].is_covered_by_owners() || self.layout.rooted_sorts.contains(&sort)
        };
        match strangers[..] {
            [] => self.add(&outcome.state, self.roots).map_err(|problem| alarm(before, Some(root), problem, None)),
            [(_, sort)] if has_roots(sort) => Ok(()),
            [(_, sort)] => Err(Interruption::NeedsRoots(sort)),
            _ => Err(alarm(before, Some(root), Problem::TooManyProcesses, None)),
        }
    }

    /// Lists the values in a root's registers of which the state knows too little, each with its sort.
    fn strangers(&self, state: &State, root: usize) -> Vec<(Value, SortId)> {
        let root = &state.roots[root];
        let location = &self.layout.locations[usize::from(root.location)];
        let unnamed = (0..location.sorts.len()).filter(|&register| root.registers[register].is_stranger());
        let is_unseen = |cell: Cell| cell.column.is_none() && state.get(cell) == Value::UNKNOWN;
        let unseen = location.cells.iter().filter(|held| held.of(root).is_some_and(is_unseen)).map(|held| held.row);
        let mut strangers = Vec::new();
        for stranger in unnamed.chain(unseen).map(|register| (root.registers[register], location.sorts[register])) {
            strangers.extend((!strangers.contains(&stranger)).then_some(stranger));
        }
        strangers
    }

    fn is_out_of_work(&self) -> bool {
        self.work > MOST_WORK[self.roots.len() - 2]
    }

    fn spend(&mut self, work: u64) -> Result<(), Interruption> {
        self.work += work;
        if self.work < self.next_poll {
            return Ok(());
        }
        self.next_poll = self.work + WORK_BETWEEN_POLLS;
        let forms = self.view_count * orders(self.roots).len();
        if self.views.skeletons.len() as u64 * SKELETON_BYTES + forms as u64 * VIEW_BYTES > self.limits.max_memory {
            Err(Interruption::OutOfMemory)
        } else if self.is_out_of_work() {
            Err(Interruption::OutOfWork)
        } else if (self.limits.should_stop)() {
            Err(Interruption::Stopped)
        } else {
            Ok(())
        }
    }
}

fn alarm(state: &State, mover: Option<usize>, problem: Problem, position: Option<usize>) -> Interruption {
    Interruption::Alarm(Box::new(Alarm { problem, state: state.clone(), mover, position }))
}

fn alarm_at(state: &State, mover: Option<usize>, (problem, position): ProblemAt) -> Interruption {
    alarm(state, mover, problem, Some(position))
}

fn too_large(_: TooLarge) -> Interruption {
    Interruption::Unmodelled(Unmodelled::new("so many names and cells in one view", None))
}
