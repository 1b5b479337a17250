//! Decides where a [`State`](super::state::State) holds each variable and field of a model, and which cells a view
//! holds.
//!
//! Leaving a cell out of a view is always sound: a move that needs it is made again with more roots, or ends the proof.
//! A view holds the cells at the names in its scalars and its roots' variables, with three exceptions that save views:
//! - a cell that the root is sure to overwrite before it reads the cell, publishes its index or forgets that index;
//! - a cell of an array that each process reads only at its own name, unless that process is a root;
//! - the cells at a scalar of an ordered sort.

use super::state::{Cell, MOST_ARRAYS, MOST_REGISTERS, MOST_SCALARS, Name, Root, Value};
use crate::lang::code::Pc;
use crate::prove::views::model::{
    FieldId, Model, Op, Operand, Place, SortId, SortKind, Unmodelled, VariableId, VariableSet, live_variables,
};
use crate::vocabulary::{Section, Word};
use std::collections::BTreeSet;

pub const MOST_VARIABLES: usize = 256;
/// A computed number may be this large, or a little larger than any constant of the lock. Beyond that it is taken to
/// grow.
const LARGEST_COMPUTED: Word = 16;

/// Where a field is stored, with its position among the fields of its kind.
#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Unused,
    Scalar(u8),
    Array(u8),
    Matrix(u8),
}

/// A cell that a view holds for a root. Its indices are the root's registers at these positions.
#[derive(Clone, Copy)]
pub struct HeldCell {
    pub field: u8,
    pub row: usize,
    pub column: Option<usize>,
}

impl HeldCell {
    /// Returns the cell, unless one of its indices is not a name.
    pub fn of(self, root: &Root) -> Option<Cell> {
        let name = |register: usize| root.registers[register].as_name();
        let column = self.column.map_or(Some(None), |register| name(register).map(Some))?;
        Some(Cell { field: self.field, row: name(self.row)?, column })
    }
}

/// A pause of the model, or the resting place of the roots that stand for names of one sort.
pub struct Location {
    /// The position of the pause among the instructions, with its section. A root that stands for a name has none.
    pub pause: Option<(usize, Section)>,
    pub source: Pc,
    /// The variable that each register of a root holds. A root that stands for a name has that name in its one
    /// register.
    pub variables: Vec<VariableId>,
    /// The sort of each register.
    pub sorts: Vec<SortId>,
    pub cells: Vec<HeldCell>,
    /// The registers that hold the names that the root owns or stands for.
    pub identities: Vec<usize>,
    /// The register that names the process at which the next move peeks, if it peeks at just that one.
    pub peeked: Option<usize>,
}

pub struct Layout<'a> {
    pub model: &'a Model,
    /// The first location is the NCS.
    pub locations: Vec<Location>,
    /// The position in `locations` of each instruction that is a pause.
    pub location_at: Vec<u8>,
    pub labels: Vec<usize>,
    /// The position of each variable in the working storage of a move.
    pub slots: Vec<u8>,
    pub storage: Vec<Storage>,
    pub scalars: Vec<FieldId>,
    pub arrays: Vec<FieldId>,
    /// Each matrix, with all the values that its cells can have if those are known.
    pub matrices: Vec<(FieldId, Option<Vec<Value>>)>,
    /// Each scalar's position, with each array that a view holds at the name in that scalar.
    pub scalar_cells: Vec<(usize, u8)>,
    /// The end marker of each linear sort. The markers are the first names of every state.
    pub end_markers: Vec<Option<Name>>,
    /// The sorts whose names without an owner are roots.
    pub rooted_sorts: Vec<SortId>,
    pub largest_number: Word,
}

impl<'a> Layout<'a> {
    pub fn new(model: &'a Model, rooted_sorts: &[SortId]) -> Result<Layout<'a>, Unmodelled> {
        let mut markers = 0..;
        let mut layout = Layout {
            model,
            locations: Vec::new(),
            location_at: vec![0; model.instructions.len()],
            labels: model.label_positions(),
            slots: vec![0; model.variables.len()],
            storage: vec![Storage::Unused; model.fields.len()],
            scalars: Vec::new(),
            arrays: Vec::new(),
            matrices: Vec::new(),
            scalar_cells: Vec::new(),
            end_markers: model
                .sorts
                .iter()
                .map(|sort| if sort.kind.is_linear() { markers.next() } else { None })
                .collect(),
            rooted_sorts: rooted_sorts.to_vec(),
            largest_number: largest_number(model)?,
        };
        layout.place_fields()?;
        layout.place_variables()?;
        Ok(layout)
    }

    pub fn kind(&self, sort: u8) -> SortKind {
        self.model.sorts[usize::from(sort)].kind
    }

    /// Returns the section of a location, or `None` if the location is that of roots that stand for names.
    pub fn section(&self, location: u8) -> Option<Section> {
        self.locations[usize::from(location)].pause.map(|(_, section)| section)
    }

    pub fn field_of(&self, cell: Cell) -> FieldId {
        let position = usize::from(cell.field);
        if cell.column.is_some() { self.matrices[position].0 } else { self.arrays[position] }
    }

    pub fn is_end_marker(&self, name: Name) -> bool {
        self.end_markers.contains(&Some(name))
    }

    fn place_fields(&mut self) -> Result<(), Unmodelled> {
        let model = self.model;
        for instruction in &model.instructions {
            let Op::Load { place: Place { field, indices }, .. } = &instruction.op else { continue };
            let next = |count: usize| count.min(u8::MAX.into()) as u8;
            self.storage[field.0] = match (self.storage[field.0], indices.len()) {
                (Storage::Unused, 0) => Storage::Scalar(next(push(&mut self.scalars, *field))),
                (Storage::Unused, 1) => Storage::Array(next(push(&mut self.arrays, *field))),
                (Storage::Unused, 2) => {
                    Storage::Matrix(next(push(&mut self.matrices, (*field, values_of(model, *field)))))
                }
                (Storage::Unused, _) => {
                    return Err(Unmodelled::new(
                        "an array with three ranges that grow with N",
                        Some(instruction.source),
                    ));
                }
                (placed, _) => placed,
            };
        }
        if self.scalars.len() > MOST_SCALARS || self.arrays.len().max(self.matrices.len()) > MOST_ARRAYS {
            return Err(Unmodelled::new("so many shared variables", None));
        }
        for (position, &scalar) in self.scalars.iter().enumerate().filter(|(_, scalar)| has_cells(model, **scalar)) {
            let arrays = self.arrays_at(model.fields[scalar.0].sort, None);
            self.scalar_cells
                .extend(arrays.iter().map(|array| (position, self.position_of(*array))).collect::<Vec<_>>());
        }
        Ok(())
    }

    fn position_of(&self, field: FieldId) -> u8 {
        match self.storage[field.0] {
            Storage::Scalar(position) | Storage::Array(position) | Storage::Matrix(position) => position,
            Storage::Unused => unreachable!("a field that is never loaded is never stored"),
        }
    }

    /// Lists the arrays that a view holds at a name of `sort`, when `holder` is the variable that has the name.
    fn arrays_at(&self, sort: SortId, holder: Option<VariableId>) -> Vec<FieldId> {
        let model = self.model;
        let may_be_read_there = |array: FieldId| {
            model.ops().any(|op| match op {
                Op::Load { place, .. } if place.field == array => {
                    let index = place.indices[0].as_variable();
                    index == holder || index.is_some_and(|index| !model.variables[index.0].is_constant)
                }
                _ => false,
            })
        };
        let is_indexed = |array: &FieldId| model.fields[array.0].index_sorts == [sort];
        self.arrays.iter().copied().filter(is_indexed).filter(|&array| may_be_read_there(array)).collect()
    }

    fn place_variables(&mut self) -> Result<(), Unmodelled> {
        let (model, live) = (self.model, live_variables(self.model));
        let used: VariableSet = live.iter().flatten().copied().chain(model.ops().flat_map(Op::results)).collect();
        let pauses = model.ops().filter(|op| matches!(op, Op::Pause(_))).count();
        if used.len() > MOST_VARIABLES || pauses + self.rooted_sorts.len() > u8::MAX.into() {
            return Err(Unmodelled::new("a lock of this size", None));
        }
        used.iter().zip(0..=u8::MAX).for_each(|(variable, slot)| self.slots[variable.0] = slot);

        let needed = self.needed_cells(&live);
        for (position, instruction) in model.instructions.iter().enumerate() {
            let Op::Pause(section) = instruction.op else { continue };
            if live[position].len() > MOST_REGISTERS {
                return Err(Unmodelled::new("so many private variables at once", Some(instruction.source)));
            }
            self.location_at[position] = self.locations.len() as u8;
            self.locations.push(self.location(position, section, &live[position], &needed[position]));
        }
        for &sort in &self.rooted_sorts {
            let cell = |array| HeldCell { field: self.position_of(array), row: 0, column: None };
            let cells = self.arrays_at(sort, None).into_iter().map(cell).collect();
            let (variables, sorts, identities) = (Vec::new(), vec![sort], vec![0]);
            self.locations.push(Location {
                pause: None,
                source: Pc::NCS,
                variables,
                sorts,
                cells,
                identities,
                peeked: None,
            });
        }
        Ok(())
    }

    fn location(&self, position: usize, section: Section, live: &VariableSet, needed: &CellSet) -> Location {
        let (model, variables) = (self.model, Vec::from_iter(live.iter().copied()));
        let register = |variable: VariableId| variables.iter().position(|&it| it == variable);
        let always_live = variables.iter().filter(|variable| model.variables[variable.0].is_always_live);
        let held: CellSet =
            always_live.flat_map(|&variable| self.all_cells_at(variable)).chain(needed.clone()).collect();
        let cell = |(field, indices): &(FieldId, Vec<VariableId>)| {
            let column = indices.get(1).map_or(Some(None), |&column| register(column).map(Some))?;
            Some(HeldCell { field: self.position_of(*field), row: register(indices[0])?, column })
        };
        let in_the_move = model.reachable(vec![position + 1], &|op| matches!(op, Op::Pause(_)));
        let peeked = model.ops().zip(in_the_move).filter_map(|(op, is_in_the_move)| match op {
            Op::Peek { owner, .. } if is_in_the_move => Some(owner.name.as_variable()),
            _ => None,
        });
        Location {
            pause: Some((position, section)),
            source: model.instructions[position].source,
            sorts: variables.iter().map(|variable| model.variables[variable.0].sort).collect(),
            cells: held.iter().filter_map(cell).collect(),
            identities: model.sorts.iter().filter_map(|sort| register(sort.owner?.0)).collect(),
            peeked: peeked.reduce(|one, other| one.filter(|_| one == other)).flatten().and_then(register),
            variables,
        }
    }

    fn all_cells_at(&self, variable: VariableId) -> Vec<(FieldId, Vec<VariableId>)> {
        let arrays = self.arrays_at(self.model.variables[variable.0].sort, Some(variable));
        arrays.into_iter().map(|array| (array, vec![variable])).collect()
    }

    /// Finds, by a backward analysis, the cells that a view must hold for a process just before each instruction.
    fn needed_cells(&self, live: &[VariableSet]) -> Vec<CellSet> {
        let (model, successors) = (self.model, self.model.successors());
        let all_cells = Vec::from_iter((0..model.variables.len()).map(|id| self.all_cells_at(VariableId(id))));
        let mut needed = vec![CellSet::new(); model.instructions.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (position, instruction) in model.instructions.iter().enumerate().rev() {
                let later = successors[position].iter().flat_map(|&next| &needed[next]).cloned().collect();
                // A move that fails or stops gives no view, so it forgets nothing.
                let goes_on = successors[position].iter().filter(|&&next| !successors[next].is_empty());
                let forgotten = goes_on.flat_map(|&next| live[position].difference(&live[next]));
                let cells =
                    cells_before(model, &instruction.op, later, &Vec::from_iter(forgotten.copied()), &all_cells);
                has_changed |= cells != needed[position];
                needed[position] = cells;
            }
        }
        needed
    }
}

/// Cells, each as a field and the variables that hold its indices.
type CellSet = BTreeSet<(FieldId, Vec<VariableId>)>;

fn cells_before(
    model: &Model,
    op: &Op,
    mut cells: CellSet,
    forgotten: &[VariableId],
    all_cells: &[Vec<(FieldId, Vec<VariableId>)>],
) -> CellSet {
    if let Op::Move { to, from: Operand::Variable(from) } = op {
        let renamed =
            |indices: Vec<VariableId>| indices.into_iter().map(|it| if it == *to { *from } else { it }).collect();
        return cells.into_iter().map(|(field, indices)| (field, renamed(indices))).collect();
    }
    let results = op.results();
    cells.retain(|(_, indices)| !indices.iter().any(|index| results.contains(index)));
    cells.extend(forgotten.iter().flat_map(|variable| all_cells[variable.0].clone()));
    let cell =
        |place: &Place| Some((place.field, place.indices.iter().map(Operand::as_variable).collect::<Option<_>>()?));
    match op {
        Op::Load { place, .. } if !place.indices.is_empty() => cells.extend(cell(place)),
        Op::Store { place, .. } if !place.indices.is_empty() => cells.retain(|it| Some(it) != cell(place).as_ref()),
        Op::Store { place, from: Operand::Variable(published) } if has_cells(model, place.field) => {
            cells.extend(all_cells[published.0].clone());
        }
        _ => {}
    }
    cells
}

/// Whether a view holds the cells at the name in a scalar.
fn has_cells(model: &Model, scalar: FieldId) -> bool {
    matches!(model.sorts[model.fields[scalar.0].sort.0].kind, SortKind::Opaque(_))
}

fn push<T>(list: &mut Vec<T>, item: T) -> usize {
    list.push(item);
    list.len() - 1
}

/// Lists the values of a field that only ever holds numbers from the text of the lock.
fn values_of(model: &Model, field: FieldId) -> Option<Vec<Value>> {
    let stored = model.ops().filter_map(|op| match op {
        Op::Store { place, from } if place.field == field => Some(from.as_number()),
        _ => None,
    });
    let initial = model.fields[field.0].initial.as_number();
    let kind = model.sorts[model.fields[field.0].sort.0].kind;
    let is_a_number = |number: &Word| Value::NUMBERS.contains(number) && kind.low().is_none_or(|low| *number < low);
    let numbers: BTreeSet<_> = stored.chain([initial.filter(is_a_number)]).collect::<Option<_>>()?;
    Some(numbers.into_iter().map(Value::number).collect())
}

/// Checks that a view can hold each number that the code uses, and returns the largest that a computation may give.
fn largest_number(model: &Model) -> Result<Word, Unmodelled> {
    let mut largest = LARGEST_COMPUTED;
    for instruction in &model.instructions {
        for number in instruction.op.operands().iter().filter_map(Operand::as_number) {
            if !Value::NUMBERS.contains(&number) {
                return Err(Unmodelled::new("a number of this size", Some(instruction.source)));
            }
            largest = largest.max(2 * number);
        }
    }
    Ok(largest.min(*Value::NUMBERS.end()))
}
