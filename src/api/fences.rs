//! The result of a search for fences.

use crate::fences::{FenceAnswer, FenceReport};
use crate::lang::FencePlace;
use crate::program::Program;

/// The smallest sets of fences that keep a lock's claims with store buffers.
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
    /// `None` if no set is enough, or if that is [undecided](Fences::is_decided).
    pub fn fewest(&self) -> Option<usize> {
        self.placements().first().map(Vec::len)
    }

    /// Each smallest set. A place is the file and the line of the assignment that the fence follows, or of the start of
    /// the exit.
    pub fn placements(&self) -> Vec<Vec<(&str, u32)>> {
        let FenceAnswer::Sets(sets) = &self.report.answer else { return Vec::new() };
        let files = self.program.definition.files();
        let named = |place: &FencePlace| (files[place.line.file].base_name(), place.line.number);
        sets.iter().map(|set| set.iter().map(named).collect()).collect()
    }

    /// False if a search was cut short, or never reached the point where a variable wraps.
    pub fn is_decided(&self) -> bool {
        !matches!(self.report.answer, FenceAnswer::Undecided { .. }) && !self.report.scope.stopped_short_of_a_wrap
    }

    /// The most passages of each process for which the sets are known to be enough, if there was a bound.
    pub fn passage_bound(&self) -> Option<u64> {
        self.report.scope.passages
    }

    /// Whether some write had to wait for room. If not, the sets are enough for buffers of any size.
    pub fn buffer_filled(&self) -> bool {
        self.report.scope.buffer_filled
    }
}
