//! Defines the public result of a search for the fewest fences that a lock needs.

use crate::fences::{FenceAnswer, FenceReport};
use crate::lang::FencePlace;
use crate::program::Program;

/// The smallest sets of fences just after writes that keep a lock's claims with store buffers. Under PSO a fence may
/// also go at the start of the exit, just after the writes of the CS.
///
/// ARM, RISC-V and C11 allow more reorderings than PSO, so a set may not be enough there.
///
/// ```
/// use rmrsim::{Lock, MemoryModel};
///
/// let fences = Lock::load("peterson")?.fences(2, MemoryModel::Tso)?;
/// assert_eq!(fences.fewest(), Some(1));
/// assert_eq!(fences.placements(), [[("peterson.lock", 14)]]);
/// # Ok::<(), rmrsim::Error>(())
/// ```
pub struct Fences {
    pub(super) program: Program,
    pub(super) report: FenceReport,
}

impl Fences {
    /// The fewest fences just after writes. Fewer may be enough in other places: see [`Fences::fewer_own_fences`].
    /// Returns `None` if no set is enough, or if that is [undecided](Fences::is_decided).
    pub fn fewest(&self) -> Option<usize> {
        self.placements().first().map(Vec::len)
    }

    /// Each smallest set. A place is the file and the line of the assignment that the fence follows, or of the start of
    /// the exit.
    pub fn placements(&self) -> Vec<Vec<(&str, u32)>> {
        let without_columns = |set: Vec<_>| set.into_iter().map(|(file, line, _)| (file, line)).collect();
        self.placements_with_columns().into_iter().map(without_columns).collect()
    }

    /// The same as [`Fences::placements`], with the column at which each assignment, or the `{` of the exit, begins.
    /// Columns count from 1, and tell two places on one line apart.
    pub fn placements_with_columns(&self) -> Vec<Vec<(&str, u32, u32)>> {
        let FenceAnswer::Sets(sets) = &self.report.answer else { return Vec::new() };
        let definition = &self.program.definition;
        let named = |&place: &FencePlace| {
            (definition.files()[place.line.file].base_name(), place.line.number, definition.column_of(place))
        };
        sets.iter().map(|set| set.iter().map(named).collect()).collect()
    }

    /// How many of the lock's own fences were found to be enough, if that is fewer than any set just after writes.
    pub fn fewer_own_fences(&self) -> Option<usize> {
        self.report.fewer_own_fences()
    }

    /// Returns false if a search was cut short, or never reached the point where a variable wraps.
    pub fn is_decided(&self) -> bool {
        !matches!(self.report.answer, FenceAnswer::Undecided { .. }) && !self.report.bounds.stopped_short_of_a_wrap
    }

    /// The most passages of each process for which the sets are known to be enough, if there was a bound.
    pub fn passage_bound(&self) -> Option<u64> {
        self.report.bounds.passages
    }

    /// Whether some write had to wait for room. If not, the sets are enough for buffers of any size.
    pub fn buffer_filled(&self) -> bool {
        self.report.bounds.buffer_filled
    }
}
