//! The parts of a word that a symmetry acts on.

use crate::lang::{BinaryOp, unpack};
use crate::vocabulary::Word;

/// Where in a word a part lies.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    Whole,
    FirstHalf,
    SecondHalf,
    /// The word is the number of a cell, and this is one of its indices.
    Index {
        first_cell: Word,
        stride: Word,
        length: Word,
        low: Word,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PartRole {
    /// A position among the sorts.
    Exchanged(usize),
    /// A position among the groups of counters.
    Shifted(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub(super) place: Place,
    pub(super) role: PartRole,
    /// The part holds a value of its sort, or its group, plus this.
    pub(super) offset: Word,
}

impl Part {
    /// Without the offset. A value at the very end of the integers wraps round, and is none that a symmetry moves.
    pub(super) fn get(&self, word: Word) -> Word {
        let held = match self.place {
            Place::Whole => word,
            Place::FirstHalf => unpack(word).0,
            Place::SecondHalf => unpack(word).1,
            Place::Index { first_cell, stride, length, low } => (word - first_cell) / stride % length + low,
        };
        held.wrapping_sub(self.offset)
    }

    pub(super) fn with(&self, word: Word, value: Word) -> Word {
        let held = value.wrapping_add(self.offset);
        let pair = |first, second| BinaryOp::Pair.apply(first, second).expect("the values of a sort are small");
        match self.place {
            Place::Whole => held,
            Place::FirstHalf => pair(held, unpack(word).1),
            Place::SecondHalf => pair(unpack(word).0, held),
            Place::Index { stride, .. } => word + (value - self.get(word)) * stride,
        }
    }
}
