//! Mutual exclusion: who may be in the CS together. Both engines ask this, and nothing else decides it.

use crate::vocabulary::{Mode, Section};

/// Which passages conflict: all do, unless both have the same shared mode.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conflicts {
    /// A bit for each mode.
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

    /// Whether a passage in `mode` writes nothing in its CS. That is so if `mode` is the lock's only shared mode, as for
    /// the readers of a reader-writer lock. In a group lock, which has several shared modes, every passage writes.
    #[inline]
    pub fn is_read_only(self, mode: Mode) -> bool {
        self.shared == 1 << mode.0
    }
}

/// Who is in the CS, as far as a newcomer needs to know. It need not be right once it has reported a conflict.
#[derive(Clone, Copy)]
pub struct Occupancy {
    conflicts: Conflicts,
    count: u32,
    /// Of all who are there.
    mode: Mode,
}

impl Occupancy {
    pub fn empty(conflicts: Conflicts) -> Occupancy {
        Occupancy { conflicts, count: 0, mode: Mode::default() }
    }

    /// One more process is in the CS. Says whether it conflicts with those who were.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn admit(&mut self, mode: Mode) -> bool {
        self.count += 1;
        let before = std::mem::replace(&mut self.mode, mode);
        self.count > 1 && self.conflicts.between(before, mode)
    }

    /// A process has moved from one section to another. Says whether it now conflicts with one in the CS.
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
