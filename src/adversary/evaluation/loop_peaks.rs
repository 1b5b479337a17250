//! Records the most RMRs that each access inside a loop has paid in one passage, over all the histories tried.
//!
//! Only a loop can make a cost grow with N. The most expensive passage can hide a growing loop behind a long path of
//! constant cost, and it says nothing about a loop that no history reached. These figures reveal both cases.

use crate::lang::SourceLine;
use crate::lang::code::Pc;
use crate::program::Program;
use crate::vocabulary::ProcessId;
use std::collections::BTreeMap;

/// The RMRs of an ordinary wait: one miss when it begins, and one when it ends.
pub const RMRS_OF_A_WAIT: u64 = 2;

/// A map from each source line with an access inside a loop to the most RMRs that one such access paid in one passage.
/// The value is `None` if the line was never reached.
pub type LoopPeaks = BTreeMap<SourceLine, Option<u64>>;

pub struct PeakMeter {
    accesses: Vec<Pc>,
    /// The index in `accesses` of each instruction that is an access inside a loop.
    positions: Vec<Option<usize>>,
    peaks: Vec<Option<u64>>,
    /// The RMRs of each process's current passage at each of `accesses`, with one row for each process.
    paid: Vec<u32>,
}

impl PeakMeter {
    pub fn new(program: &Program) -> PeakMeter {
        let accesses = program.accesses_in_loops();
        let mut positions = vec![None; program.instruction_count()];
        for (position, pc) in accesses.iter().enumerate() {
            positions[pc.index()] = Some(position);
        }
        let paid = vec![0; program.n() as usize * accesses.len()];
        PeakMeter { peaks: vec![None; accesses.len()], accesses, positions, paid }
    }

    pub fn begin_passage(&mut self, p: ProcessId) {
        let count = self.accesses.len();
        self.paid[p.index() * count..][..count].fill(0);
    }

    pub fn note_move(&mut self, p: ProcessId, pc: Pc, is_rmr: bool) {
        let Some(position) = self.positions[pc.index()] else { return };
        let paid = &mut self.paid[p.index() * self.accesses.len() + position];
        *paid += u32::from(is_rmr);
        self.peaks[position] = self.peaks[position].max(Some((*paid).into()));
    }

    /// Raises each peak to the one that `other` measured in another history.
    pub fn include(&mut self, other: &PeakMeter) {
        for (peak, &theirs) in self.peaks.iter_mut().zip(&other.peaks) {
            *peak = theirs.max(*peak);
        }
    }

    pub fn has_reached_every_loop(&self) -> bool {
        self.peaks.iter().all(Option::is_some)
    }

    pub fn some_loop_paid_more_than_a_wait(&self) -> bool {
        self.peaks.iter().any(|&peak| peak > Some(RMRS_OF_A_WAIT))
    }

    pub fn by_line(&self, program: &Program) -> LoopPeaks {
        let mut lines = LoopPeaks::new();
        for (&pc, &peak) in self.accesses.iter().zip(&self.peaks) {
            let of_line = lines.entry(program.source_line(pc)).or_default();
            *of_line = peak.max(*of_line);
        }
        lines
    }
}
