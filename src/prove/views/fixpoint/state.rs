//! What is known of a global state: the scalars, a few *roots*, and some cells at the names that those hold.

use crate::vocabulary::Word;

/// A view has at most three roots, and a join adds one.
pub const MOST_ROOTS: usize = 4;
pub const MOST_REGISTERS: usize = 20;
pub const MOST_SCALARS: usize = 24;
pub const MOST_NAMES: usize = 32;
pub const MOST_ARRAYS: usize = 16;
const MOST_MATRIX_CELLS: usize = 12;

/// The position of a name among those of one state.
pub type Name = u8;

/// A small number, a name, a name that the state does not hold, or no knowledge at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value(pub u8);

impl Value {
    pub const NUMBERS: std::ops::RangeInclusive<Word> = -32..=127;
    const FIRST_NAME: u8 = 160;
    /// A cell's value if it is some name other than those of the state.
    pub const OTHER: Value = Value(Value::FIRST_NAME + MOST_NAMES as u8);
    /// The value of a cell that is not in view.
    pub const UNKNOWN: Value = Value(u8::MAX);

    /// Encodes one of `NUMBERS`.
    pub fn number(number: Word) -> Value {
        debug_assert!(Value::NUMBERS.contains(&number));
        Value((number - Value::NUMBERS.start()) as u8)
    }

    pub fn name(name: Name) -> Value {
        Value(Value::FIRST_NAME + name)
    }

    /// The value of a register that a move has loaded `OTHER` into. The `serial` tells the loads of one move apart.
    pub fn stranger(serial: u8) -> Option<Value> {
        Value::OTHER.0.checked_add(serial).map(Value).filter(|&value| value != Value::UNKNOWN)
    }

    pub fn as_number(self) -> Option<Word> {
        (self.0 < Value::FIRST_NAME).then(|| Word::from(self.0) + Value::NUMBERS.start())
    }

    pub fn as_name(self) -> Option<Name> {
        Some(self.0.wrapping_sub(Value::FIRST_NAME)).filter(|&name| usize::from(name) < MOST_NAMES)
    }

    pub fn is_stranger(self) -> bool {
        (Value::OTHER.0..Value::UNKNOWN.0).contains(&self.0)
    }
}

/// A cell of an array or of a matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell {
    /// The position of the field among the arrays, or among the matrices.
    pub field: u8,
    pub row: Name,
    /// The second index, which only a matrix has.
    pub column: Option<Name>,
}

/// A process, or a name that stands in a view by itself because no process owns it.
#[derive(Clone, Copy, PartialEq)]
pub struct Root {
    /// The position of its [`Location`](super::layout::Location).
    pub location: u8,
    /// The values of the variables that are live at that location.
    pub registers: [Value; MOST_REGISTERS],
}

/// What a state knows about one of its names.
#[derive(Clone, Copy, Default)]
pub struct NameFacts {
    pub sort: u8,
    /// The next name of the same sort, if the sort keeps an order. The names form a cycle, which a linear sort cuts
    /// open with an *end marker*: a name that stands for no value.
    pub next: Name,
    /// Whether `next` is exactly one more than this name. In a sort that keeps adjacency, false means that it is not.
    pub is_adjacent: bool,
}

/// A state needs more names or more cells of matrices than it has room for.
#[derive(Debug)]
pub struct TooLarge;

#[derive(Clone)]
pub struct State {
    pub scalars: [Value; MOST_SCALARS],
    pub roots: [Root; MOST_ROOTS],
    pub root_count: usize,
    pub names: [NameFacts; MOST_NAMES],
    pub name_count: Name,
    arrays: [[Value; MOST_ARRAYS]; MOST_NAMES],
    matrices: [(Cell, Value); MOST_MATRIX_CELLS],
    matrix_count: usize,
}

impl State {
    pub fn empty() -> State {
        State {
            scalars: [Value::UNKNOWN; MOST_SCALARS],
            roots: [Root { location: 0, registers: [Value::UNKNOWN; MOST_REGISTERS] }; MOST_ROOTS],
            root_count: 0,
            names: [NameFacts::default(); MOST_NAMES],
            name_count: 0,
            arrays: [[Value::UNKNOWN; MOST_ARRAYS]; MOST_NAMES],
            matrices: [(Cell::default(), Value::UNKNOWN); MOST_MATRIX_CELLS],
            matrix_count: 0,
        }
    }

    pub fn facts(&self, name: Name) -> NameFacts {
        self.names[usize::from(name)]
    }

    pub fn get(&self, cell: Cell) -> Value {
        if cell.column.is_none() {
            return self.arrays[usize::from(cell.row)][usize::from(cell.field)];
        }
        self.matrices[..self.matrix_count].iter().find(|(known, _)| *known == cell).map_or(Value::UNKNOWN, |it| it.1)
    }

    pub fn set(&mut self, cell: Cell, value: Value) -> Result<(), TooLarge> {
        if cell.column.is_none() {
            self.arrays[usize::from(cell.row)][usize::from(cell.field)] = value;
            return Ok(());
        }
        let known = self.matrices[..self.matrix_count].iter().position(|(known, _)| *known == cell);
        *self.matrices.get_mut(known.unwrap_or(self.matrix_count)).ok_or(TooLarge)? = (cell, value);
        self.matrix_count += usize::from(known.is_none());
        Ok(())
    }

    /// Adds a name whose cells are unknown, and which is in no order with the others yet.
    pub fn add_name(&mut self, sort: u8) -> Result<Name, TooLarge> {
        let name = self.name_count;
        *self.names.get_mut(usize::from(name)).ok_or(TooLarge)? = NameFacts { sort, next: name, is_adjacent: false };
        self.name_count += 1;
        Ok(name)
    }

    /// Adds a name between `before` and the next name. The flags say whether it is adjacent to each of the two.
    pub fn insert_after(&mut self, before: Name, [touches_before, touches_next]: [bool; 2]) -> Result<Name, TooLarge> {
        let NameFacts { sort, next, .. } = self.facts(before);
        let name = self.add_name(sort)?;
        self.names[usize::from(name)] = NameFacts { sort, next, is_adjacent: touches_next };
        self.names[usize::from(before)] = NameFacts { sort, next: name, is_adjacent: touches_before };
        Ok(name)
    }

    /// Lists the names of an ordered sort in their cyclic order, from the one after `start` round to `start` itself.
    pub fn names_after(&self, start: Name) -> impl Iterator<Item = Name> {
        let next = move |&name: &Name| (name != start).then(|| self.facts(name).next);
        std::iter::successors(Some(self.facts(start).next), next)
    }

    pub fn previous(&self, name: Name) -> Name {
        self.names_after(name).find(|&other| self.facts(other).next == name).expect("the names form a cycle")
    }
}
