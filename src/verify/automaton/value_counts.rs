//! Counts the distinct values of each variable that a search meets, to find a variable that keeps taking new values.

use crate::program::{Pending, Program, Range, Ranges};
use crate::vocabulary::{CellId, Word};
use rustc_hash::FxHashSet;

/// A variable that is known to have at most this many values is worth searching in full.
pub const LARGEST_RANGE_SEARCHED: u64 = 1 << 16;

#[derive(Clone, Copy)]
pub enum Variable {
    Shared(CellId),
    /// A slot in the frame of a process whose next access is `pending`.
    Private {
        pending: Pending,
        slot: usize,
    },
}

impl Variable {
    pub fn name(self, program: &Program) -> String {
        match self {
            Variable::Shared(cell) => program.variable_of(cell).extent.name.clone(),
            Variable::Private { pending, slot } => program.private_name(pending, slot),
        }
    }

    pub fn range(self, ranges: &Ranges) -> Range {
        match self {
            Variable::Shared(cell) => ranges.of_cell(cell),
            Variable::Private { pending, slot } => ranges.of_private(pending.pc, slot),
        }
    }

    pub fn has_small_range(self, ranges: &Ranges) -> bool {
        self.range(ranges).size().is_some_and(|size| size <= LARGEST_RANGE_SEARCHED)
    }
}

pub struct ValueCounts<'a> {
    /// The known ranges of the variables. If they are given, a variable with a small range is not counted.
    exempting: Option<&'a Ranges<'a>>,
    /// The distinct values of each slot of a frame.
    private_values: Vec<FxHashSet<Word>>,
    /// The variable that has taken the most distinct values.
    pub most_varied: Variable,
    pub most_values: usize,
}

impl<'a> ValueCounts<'a> {
    pub fn new(program: &Program, exempting: Option<&'a Ranges<'a>>) -> Self {
        ValueCounts {
            exempting,
            private_values: vec![FxHashSet::default(); program.frame_length()],
            most_varied: Variable::Shared(CellId(0)),
            most_values: 0,
        }
    }

    pub fn counts(&self, variable: Variable) -> bool {
        self.exempting.is_none_or(|ranges| !variable.has_small_range(ranges))
    }

    /// Records that `variable` has now taken `count` distinct values.
    pub fn note_count(&mut self, variable: Variable, count: usize) {
        if count > self.most_values && self.counts(variable) {
            self.most_varied = variable;
            self.most_values = count;
        }
    }

    pub fn note_private_value(&mut self, pending: Pending, slot: usize, value: Word) {
        let variable = Variable::Private { pending, slot };
        if self.counts(variable) {
            self.private_values[slot].insert(value);
            self.note_count(variable, self.private_values[slot].len());
        }
    }
}
