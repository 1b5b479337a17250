//! Joins views of k roots into the states of k + 1 roots in which every k of the roots form a known view.
//!
//! Two skeletons that agree on all but their last root are *glued* first, in every way that their other names can
//! coincide or interleave. The heaps are then chosen so that they agree on the cells that they share.

use super::layout::Layout;
use super::state::{Cell, MOST_NAMES, MOST_ROOTS, Name, NameFacts, Root, State, TooLarge, Value};
use super::views::{Heap, Projection, SkeletonId, ViewSet};

/// The most partial states that one gluing may try, and the most heaps that one heap join may compare and give.
const MOST_PLACEMENTS: usize = 50_000;
const MOST_COMPARISONS: u64 = 50_000_000;
const MOST_JOINED_HEAPS: usize = 1_000_000;

/// Lists the roots of a joined state but one.
pub fn all_but(left_out: usize, root_count: usize) -> &'static [usize] {
    const REST: [[usize; MOST_ROOTS - 1]; MOST_ROOTS] = [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]];
    &REST[left_out][..root_count - 1]
}

/// Adds the last root of the skeleton `second` to a state whose other roots it shares.
pub struct Gluing<'a> {
    pub layout: &'a Layout<'a>,
    pub second: &'a State,
    /// The number of names that the shared roots and the scalars hold. They have the same numbers in both skeletons.
    pub shared_names: Name,
    pub glued: &'a mut Vec<State>,
    /// The number of partial states that have been tried.
    pub placements: usize,
}

impl Gluing<'_> {
    /// Adds each way of gluing to `glued`. It may also add a few states whose views are not those two.
    pub fn glue_to(&mut self, first: &State) -> Result<(), TooLarge> {
        self.place(first, first.name_count, self.shared_names, std::array::from_fn(|name| name as Name))
    }

    /// Chooses what the name `next` of the second skeleton is in the state, given the `images` of the earlier names.
    fn place(
        &mut self,
        state: &State,
        first_count: Name,
        next: Name,
        mut images: [Name; MOST_NAMES],
    ) -> Result<(), TooLarge> {
        self.placements += 1;
        if self.placements > MOST_PLACEMENTS {
            return Err(TooLarge);
        }
        if next == self.second.name_count {
            self.add_last_root(state, &images);
            return Ok(());
        }
        let (sort, at) = (self.second.facts(next).sort, usize::from(next));
        let of_the_sort = |name: &Name| state.facts(*name).sort == sort;
        for name in (self.shared_names..first_count).filter(of_the_sort) {
            images[at] = name;
            if !images[..at].contains(&name) && self.keeps_order(state, &images, next) {
                self.place(state, first_count, next + 1, images)?;
            }
        }
        let kind = self.layout.kind(sort);
        if !kind.keeps_order() || !(0..state.name_count).any(|name| of_the_sort(&name)) {
            let mut longer = state.clone();
            images[at] = longer.add_name(sort)?;
            // The only name of a ring of one place is adjacent to itself.
            let facts = self.second.facts(next);
            longer.names[usize::from(images[at])].is_adjacent = facts.is_adjacent && facts.next == next;
            return self.place(&longer, first_count, next + 1, images);
        }
        for before in (0..state.name_count).filter(of_the_sort).filter(|&name| !state.facts(name).is_adjacent) {
            let may_touch =
                [before, state.facts(before).next].map(|it| kind.keeps_adjacency() && !self.layout.is_end_marker(it));
            for touches in [[false, false], [false, true], [true, false], [true, true]] {
                if touches[0] <= may_touch[0] && touches[1] <= may_touch[1] {
                    let mut longer = state.clone();
                    images[at] = longer.insert_after(before, touches)?;
                    if self.keeps_order(&longer, &images, next) {
                        self.place(&longer, first_count, next + 1, images)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Whether the name that was placed last has the same place among the placed names in the state as in the second
    /// skeleton, and is adjacent to the same ones. Placing further names changes neither.
    fn keeps_order(&self, state: &State, images: &[Name; MOST_NAMES], last: Name) -> bool {
        let placed = &images[..=usize::from(last)];
        let image = |name: Name| placed.get(usize::from(name)).copied();
        let keeps_adjacency = |lower: Name| {
            let NameFacts { next, is_adjacent, .. } = self.second.facts(lower);
            let (Some(lower), Some(next)) = (image(lower), image(next)) else { return true };
            is_adjacent == (state.facts(lower).is_adjacent && state.facts(lower).next == next)
        };
        keeps_adjacency(last)
            && keeps_adjacency(self.second.previous(last))
            && state.names_after(placed[usize::from(last)]).find(|name| placed.contains(name))
                == self.second.names_after(last).find_map(image)
    }

    fn add_last_root(&mut self, state: &State, images: &[Name; MOST_NAMES]) {
        let mut root = self.second.roots[self.second.root_count - 1];
        root.registers =
            root.registers.map(|it| it.as_name().map_or(it, |name| Value::name(images[usize::from(name)])));
        let identities = |root: &Root| {
            let registers = root.registers;
            self.layout.locations[usize::from(root.location)]
                .identities
                .iter()
                .filter_map(move |&it| registers[it].as_name())
        };
        let others = state.roots[..state.root_count].iter().filter(|other| {
            let is_process = |it: &Root| self.layout.locations[usize::from(it.location)].pause.is_some();
            is_process(other) == is_process(&root)
        });
        // Two roots of one kind never have the same identity, so no view would allow such a state.
        if !others.flat_map(identities).any(|name| identities(&root).any(|own| own == name)) {
            let glued = self.glued.push_mut(state.clone());
            glued.roots[glued.root_count] = root;
            glued.root_count += 1;
        }
    }
}

/// One of the views of a glued state.
#[derive(Clone)]
struct Part {
    projection: Projection,
    /// The position of each cell of the view among all the cells, with a bit for each name that the earlier parts with
    /// that cell can see.
    cells: Vec<(usize, u32)>,
    /// The candidate heaps, one after the other, with the names of the glued state.
    rows: Vec<Value>,
    row_count: usize,
}

/// Chooses the heaps for a glued state. One is used again and again, to save allocations.
pub struct HeapJoin {
    parts: Vec<Part>,
    /// The cells that some part has.
    pub cells: Vec<Cell>,
    /// The values of `cells` in each way that the parts agree, one way after the other.
    pub results: Vec<Value>,
    pub result_count: usize,
    /// The number of heaps that have been compared.
    pub comparisons: u64,
}

impl HeapJoin {
    pub fn new(roots_in_a_view: usize) -> HeapJoin {
        let part = Part { projection: Projection::new(), cells: Vec::new(), rows: Vec::new(), row_count: 0 };
        let (cells, results) = Default::default();
        HeapJoin { parts: vec![part; roots_in_a_view + 1], cells, results, result_count: 0, comparisons: 0 }
    }

    /// Finds the heaps of `glued` in which the view without the last root has one of `new_heaps`, the view without the
    /// root before it has the skeleton `second`, and each of the other views has been processed.
    pub fn run(
        &mut self,
        layout: &Layout,
        views: &ViewSet,
        glued: &State,
        new_heaps: &[Box<Heap>],
        second: SkeletonId,
    ) -> Result<(), TooLarge> {
        self.results.clear();
        self.result_count = 0;
        let (count, mut heaps) = (glued.root_count, [new_heaps; MOST_ROOTS]);
        for (index, part) in self.parts.iter_mut().enumerate().skip(1) {
            part.projection.fill_key(layout, glued, all_but(count - 1 - index, count));
            match views.find(&part.projection).filter(|&id| index > 1 || id == second) {
                Some(id) if !views.skeletons[id.0].processed.is_empty() => {
                    heaps[index] = &views.skeletons[id.0].processed
                }
                _ => return Ok(()),
            }
        }
        self.parts[0].projection.fill_key(layout, glued, all_but(count - 1, count));
        self.cells.clear();
        let mut seen_names = Vec::new();
        for (index, part) in self.parts.iter_mut().enumerate() {
            part.projection.fill_cells(layout, glued, all_but(count - 1 - index, count));
            part.prepare(heaps[index], &mut self.cells, &mut seen_names);
        }
        let mut values = vec![Value::UNKNOWN; self.cells.len() * (count + 1)];
        self.choose(0, &mut values)
    }

    /// Tries each heap of one part. The first block of `values` has what the earlier parts have chosen.
    fn choose(&mut self, index: usize, values: &mut [Value]) -> Result<(), TooLarge> {
        let (chosen, later) = values.split_at_mut(self.cells.len());
        if index == self.parts.len() {
            self.results.extend_from_slice(chosen);
            self.result_count += 1;
            return Ok(());
        }
        self.comparisons += self.parts[index].row_count as u64;
        if self.comparisons > MOST_COMPARISONS || self.result_count > MOST_JOINED_HEAPS {
            return Err(TooLarge);
        }
        for row in 0..self.parts[index].row_count {
            let part = &self.parts[index];
            let cells = part.cells.iter().zip(&part.rows[row * part.cells.len()..]);
            if cells.clone().all(|(&(at, seen), &value)| part.agrees(chosen[at], seen, value)) {
                later[..chosen.len()].copy_from_slice(chosen);
                for (&(at, _), &value) in cells.filter(|((at, _), _)| chosen[*at].0 >= Value::OTHER.0) {
                    later[at] = value;
                }
                self.choose(index + 1, later)?;
            }
        }
        Ok(())
    }
}

impl Part {
    /// Adds the part's cells to `all_cells`, and its names to `seen_names`, which has an entry for each of those cells.
    fn prepare(&mut self, heaps: &[Box<Heap>], all_cells: &mut Vec<Cell>, seen_names: &mut Vec<u32>) {
        let Projection { cells, in_state, name_count, .. } = &self.projection;
        let names = in_state[..usize::from(*name_count)].iter().fold(0, |bits, name| bits | 1 << name);
        self.cells.clear();
        for cell in cells {
            let at = all_cells.iter().position(|known| known == cell).unwrap_or_else(|| {
                all_cells.push(*cell);
                seen_names.push(0);
                all_cells.len() - 1
            });
            self.cells.push((at, seen_names[at]));
            seen_names[at] |= names;
        }
        let renamed =
            |&byte: &u8| Value(byte).as_name().map_or(Value(byte), |it| Value::name(in_state[usize::from(it)]));
        self.rows.clear();
        heaps.iter().for_each(|heap| self.rows.extend(heap.iter().map(renamed)));
        self.row_count = heaps.len();
    }

    /// Whether this part's `own` value of a cell can be the same as the one that the earlier parts have `chosen`. To
    /// each side, `OTHER` can be any name that this side cannot see.
    fn agrees(&self, chosen: Value, seen_earlier: u32, own: Value) -> bool {
        chosen == own
            || chosen == Value::UNKNOWN
            || (own == Value::OTHER && chosen.as_name().is_some_and(|name| !self.projection.has(name)))
            || (chosen == Value::OTHER && own.as_name().is_some_and(|name| seen_earlier >> name & 1 == 0))
    }
}
