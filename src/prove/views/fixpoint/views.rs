//! Views, and the set of those that have been found.
//!
//! A view has two parts. Its *skeleton* is the scalars, the roots and the order of their names, with the names numbered
//! by first appearance. Its *heap* is the values of the cells that the skeleton determines.

use super::layout::Layout;
use super::state::{Cell, MOST_NAMES, Name, NameFacts, State, TooLarge, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// The values of the cells of one view, each as the byte of a [`Value`].
pub type Heap = [u8];

const NOT_IN_VIEW: Name = Name::MAX;

/// The view that some of the roots have of a state. One projection is filled again and again, to save allocations.
#[derive(Clone)]
pub struct Projection {
    /// The bytes that identify the skeleton.
    pub key: Vec<u8>,
    /// The number that each name of the state has in the view.
    in_view: [Name; MOST_NAMES],
    /// The name of the state for each name of the view.
    pub in_state: [Name; MOST_NAMES],
    pub name_count: Name,
    /// The cells of the view, with the names of the state.
    pub cells: Vec<Cell>,
    pub heap: Vec<u8>,
}

impl Projection {
    pub fn new() -> Projection {
        let (in_view, in_state) = ([NOT_IN_VIEW; MOST_NAMES], [0; MOST_NAMES]);
        Projection { key: Vec::new(), in_view, in_state, name_count: 0, cells: Vec::new(), heap: Vec::new() }
    }

    /// Works out the skeleton that `roots` see, in that order. Their registers must hold no stranger.
    pub fn fill_key(&mut self, layout: &Layout, state: &State, roots: &[usize]) {
        (self.in_view, self.name_count) = ([NOT_IN_VIEW; MOST_NAMES], 0);
        self.key.clear();
        layout.end_markers.iter().flatten().for_each(|&marker| _ = self.numbered(Value::name(marker)));
        for &value in &state.scalars[..layout.scalars.len()] {
            let value = self.numbered(value);
            self.key.push(value.0);
        }
        for root in roots.iter().map(|&root| &state.roots[root]) {
            self.key.push(root.location);
            for &value in &root.registers[..layout.locations[usize::from(root.location)].sorts.len()] {
                let value = self.numbered(value);
                self.key.push(value.0);
            }
        }
        for name in 0..self.name_count {
            if layout.kind(state.facts(self.in_state[usize::from(name)]).sort).keeps_order() {
                let facts = self.facts_in_view(state, name);
                self.key.push(2 * facts.next + u8::from(facts.is_adjacent));
            }
        }
    }

    /// Works out the cells that the same `roots` as in `fill_key` see.
    pub fn fill_cells(&mut self, layout: &Layout, state: &State, roots: &[usize]) {
        self.cells.clear();
        let mut listed_arrays = [0_u16; MOST_NAMES];
        let mut list = |cell: Cell| {
            let listed = &mut listed_arrays[usize::from(cell.row)];
            if cell.column.is_none() && *listed >> cell.field & 1 == 0 {
                *listed |= 1 << cell.field;
                self.cells.push(cell);
            } else if cell.column.is_some() && !self.cells.contains(&cell) {
                self.cells.push(cell);
            }
        };
        for &(scalar, field) in &layout.scalar_cells {
            state.scalars[scalar].as_name().into_iter().for_each(|row| list(Cell { field, row, column: None }));
        }
        for root in roots.iter().map(|&root| &state.roots[root]) {
            layout.locations[usize::from(root.location)].cells.iter().filter_map(|it| it.of(root)).for_each(&mut list);
        }
    }

    /// Works out the whole view.
    pub fn fill(&mut self, layout: &Layout, state: &State, roots: &[usize]) {
        self.fill_key(layout, state, roots);
        self.fill_cells(layout, state, roots);
        self.heap.clear();
        for &cell in &self.cells {
            self.heap.push(self.value_in_view(state.get(cell)).0);
        }
    }

    fn numbered(&mut self, value: Value) -> Value {
        debug_assert!(!value.is_stranger() && value != Value::UNKNOWN);
        let Some(name) = value.as_name() else { return value };
        if !self.has(name) {
            self.in_view[usize::from(name)] = self.name_count;
            self.in_state[usize::from(self.name_count)] = name;
            self.name_count += 1;
        }
        Value::name(self.in_view[usize::from(name)])
    }

    pub fn has(&self, name: Name) -> bool {
        self.in_view[usize::from(name)] != NOT_IN_VIEW
    }

    fn value_in_view(&self, value: Value) -> Value {
        match value.as_name() {
            Some(name) if self.has(name) => Value::name(self.in_view[usize::from(name)]),
            Some(_) => Value::OTHER,
            None => value,
        }
    }

    fn facts_in_view(&self, state: &State, name: Name) -> NameFacts {
        let name = self.in_state[usize::from(name)];
        let (facts, next) = (state.facts(name), state.names_after(name).find(|&other| self.has(other)).unwrap_or(name));
        NameFacts {
            next: self.in_view[usize::from(next)],
            is_adjacent: facts.is_adjacent && next == facts.next,
            ..facts
        }
    }

    /// Builds the skeleton that was last worked out from `state` and `roots`.
    fn skeleton(&self, state: &State, roots: &[usize]) -> Skeleton {
        let mut own = State::empty();
        (own.root_count, own.name_count) = (roots.len(), self.name_count);
        own.scalars = state.scalars.map(|value| self.value_in_view(value));
        for (root, &original) in own.roots.iter_mut().zip(roots) {
            root.location = state.roots[original].location;
            root.registers = state.roots[original].registers.map(|value| self.value_in_view(value));
        }
        (0..self.name_count).for_each(|name| own.names[usize::from(name)] = self.facts_in_view(state, name));
        let renamed = |name: Name| self.in_view[usize::from(name)];
        let cells = self.cells.iter().map(|it| Cell { row: renamed(it.row), column: it.column.map(renamed), ..*it });
        let (found, waiting, processed) = Default::default();
        Skeleton { state: own, cells: cells.collect(), found, waiting, processed }
    }
}

pub struct Skeleton {
    /// A state in which all the cells are unknown.
    pub state: State,
    pub cells: Vec<Cell>,
    pub found: FxHashSet<Box<Heap>>,
    /// The heaps whose moves have yet to be made. A view waits under only one order of its roots.
    pub waiting: Vec<Box<Heap>>,
    /// The heaps whose moves have been made. Only these take part in joins.
    pub processed: Vec<Box<Heap>>,
}

impl Skeleton {
    pub fn with_heap(&self, heap: &Heap) -> Result<State, TooLarge> {
        let mut state = self.state.clone();
        self.cells.iter().zip(heap).try_for_each(|(&cell, &value)| state.set(cell, Value(value)))?;
        Ok(state)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct SkeletonId(pub usize);

/// The views that have been found, each in every order of its roots.
#[derive(Default)]
pub struct ViewSet {
    pub skeletons: Vec<Skeleton>,
    by_key: FxHashMap<Box<[u8]>, SkeletonId>,
}

impl ViewSet {
    pub fn find(&self, projection: &Projection) -> Option<SkeletonId> {
        self.by_key.get(&projection.key[..]).copied()
    }

    /// Lists the processed views as states, each in every order of its roots.
    pub fn states(&self) -> impl Iterator<Item = State> {
        self.skeletons.iter().flat_map(|skeleton| {
            skeleton.processed.iter().map(|heap| skeleton.with_heap(heap).expect("it was processed as a state"))
        })
    }

    pub fn contains(&self, projection: &Projection) -> bool {
        self.find(projection).is_some_and(|id| self.skeletons[id.0].found.contains(&projection.heap[..]))
    }

    /// Finds or adds the skeleton of a projection that has been filled from `state` and `roots`.
    pub fn skeleton_of(&mut self, projection: &Projection, state: &State, roots: &[usize]) -> SkeletonId {
        self.find(projection).unwrap_or_else(|| {
            let id = SkeletonId(self.skeletons.len());
            self.skeletons.push(projection.skeleton(state, roots));
            self.by_key.insert(projection.key[..].into(), id);
            id
        })
    }
}

/// Lists every order of two or three roots.
pub fn orders(roots: &[usize]) -> Vec<Vec<usize>> {
    let rotated = |by: usize| [&roots[by..], &roots[..by]].concat();
    let reversed = |by: usize| Vec::from_iter(rotated(by).into_iter().rev());
    (0..roots.len()).map(rotated).chain((0..roots.len()).filter(|_| roots.len() > 2).map(reversed)).collect()
}
