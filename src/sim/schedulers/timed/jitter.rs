//! The random cycles that are added to each remote access, CS and NCS, so that processes do not fall into step.
//!
//! The extra cycles of a delay depend only on the seed, on who waits, and on the cycle at which the wait begins.
//! No generator is carried from one delay to the next, so parking cannot change them.

use crate::rng::SeededRng;
use crate::vocabulary::{ProcessId, mix};

/// The kinds of delay that get extra cycles. Each kind has random numbers of its own.
#[derive(Clone, Copy)]
pub enum Delay {
    RemoteAccess = 1,
    Cs = 2,
    Ncs = 3,
}

#[derive(Clone, Copy)]
pub struct Jitter {
    pub most_cycles: u32,
    pub seed: u64,
}

impl Jitter {
    /// The extra cycles, from 0 to `most_cycles`, of the delay of `p` that begins at the cycle `start`.
    #[inline]
    pub fn extra_cycles(self, delay: Delay, p: ProcessId, start: u64) -> u64 {
        if self.most_cycles == 0 {
            return 0;
        }
        let seed = [delay as u64, p.0.into(), start].into_iter().fold(self.seed, mix);
        SeededRng::new(seed).below((self.most_cycles as usize).saturating_add(1)) as u64
    }
}
