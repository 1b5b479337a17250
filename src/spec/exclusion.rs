//! Decides which processes may be in the CS together, for both the simulator and the exhaustive search.

use crate::vocabulary::{Mode, Section};

/// Says which passages conflict. Any two conflict, unless both have the same shared mode.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conflicts {
    /// Bit `m` is set if mode `m` is shared.
    shared: u16,
}

impl Conflicts {
    pub fn sharing(modes: impl IntoIterator<Item = Mode>) -> Conflicts {
        Conflicts { shared: modes.into_iter().fold(0, |bits, mode| bits | 1 << mode.0) }
    }

    #[inline]
    pub fn is_shared(self, mode: Mode) -> bool {
        self.shared >> mode.0 & 1 == 1
    }

    #[inline]
    pub fn between(self, one: Mode, other: Mode) -> bool {
        one != other || !self.is_shared(one)
    }

    /// Whether a passage in `mode` writes nothing in its CS. That is so if `mode` is the lock's only shared mode, as
    /// for the readers of a reader-writer lock. In a group lock, which has several shared modes, every passage writes.
    #[inline]
    pub fn is_read_only(self, mode: Mode) -> bool {
        self.shared == 1 << mode.0
    }
}

/// Tracks the processes in the CS in order to detect a conflict. After the first conflict its answers may be wrong.
#[derive(Clone, Copy)]
pub struct Occupancy {
    conflicts: Conflicts,
    count: u32,
    /// The mode that all the processes in the CS have.
    mode: Mode,
}

impl Occupancy {
    pub fn empty(conflicts: Conflicts) -> Occupancy {
        Occupancy { conflicts, count: 0, mode: Mode::default() }
    }

    /// Adds a process to the CS, and returns whether it conflicts with those that were there already.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn admit(&mut self, mode: Mode) -> bool {
        self.count += 1;
        let before = std::mem::replace(&mut self.mode, mode);
        self.count > 1 && self.conflicts.between(before, mode)
    }

    /// Records that a process moved between two sections, and returns whether it entered the CS in conflict with
    /// another.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn follow(&mut self, mode: Mode, from: Section, to: Section) -> bool {
        match (from, to) {
            (Section::Cs, Section::Cs) => false,
            (Section::Cs, _) => {
                self.count -= 1;
                false
            }
            (_, Section::Cs) => self.admit(mode),
            _ => false,
        }
    }
}
