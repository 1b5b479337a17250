//! What a reader is told of the symmetry that a search used.

use crate::program::{Asymmetry, Symmetry};
use crate::vocabulary::Word;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reduction {
    /// How many are interchangeable: none, or at least two.
    pub processes: usize,
    /// Why not all of them are.
    pub among_processes: Option<Asymmetry>,
    pub indices: Vec<SortOfIndices>,
    pub counters: Vec<ShiftedCounters>,
    /// Why the variable that grows could not be shifted.
    pub unshifted: Option<Asymmetry>,
}

/// Values that are interchangeable, and are not the processes.
#[derive(Clone, Debug, PartialEq)]
pub struct SortOfIndices {
    pub count: usize,
    /// The shared arrays that they index.
    pub arrays: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ShiftedCounters {
    /// The shared variables among them.
    pub names: Vec<String>,
    /// They are shifted by multiples of this.
    pub period: Word,
}

impl Reduction {
    /// `shifts` says whether counters were shifted. `growing` is the name of a variable that took too many values.
    pub fn of(symmetry: &Symmetry, shifts: bool, growing: Option<&str>) -> Reduction {
        let processes = symmetry.interchangeable_processes().len();
        let other_sorts = symmetry.sorts.iter().skip(usize::from(processes > 0));
        let shifted = symmetry.counters.iter().filter(|counters| shifts && counters.anchor.is_some());
        let unshifted = symmetry.unshifted.iter().find(|(name, _)| Some(name.as_str()) == growing);
        Reduction {
            processes,
            among_processes: symmetry.among_processes,
            indices: other_sorts
                .map(|sort| SortOfIndices { count: sort.elements().len(), arrays: sort.arrays.clone() })
                .collect(),
            counters: shifted
                .map(|counters| ShiftedCounters { names: counters.names.clone(), period: counters.period })
                .collect(),
            unshifted: unshifted.map(|&(_, asymmetry)| asymmetry),
        }
    }
}
