//! Tracks which processes hold a copy of each cache line, and which may be spinning on it. The sets are sparse, because
//! N bits for each of N lines would not fit in memory at N = 2^20.

use super::cost::CacheState;
use crate::vocabulary::{LineId, ProcessId};
use rustc_hash::FxHashSet;

/// The holders of one line. This is not an enum, so that the usual cases of no holder and one holder need no branch.
#[derive(Clone, Copy)]
pub struct Sharers {
    /// The only holder or, if `is_group` is set, the index of the group in `Groups`.
    holder: ProcessId,
    /// The state of the copies: `Absent` if there are none, and always `Shared` for a group.
    copy: CacheState,
    is_group: bool,
}

impl Sharers {
    pub const NOBODY: Sharers = Sharers::only(ProcessId(0), CacheState::Absent);

    pub const fn only(holder: ProcessId, copy: CacheState) -> Sharers {
        Sharers { holder, copy, is_group: false }
    }
}

/// The first this many members of a group are searched linearly, and the rest through a hash set.
const SMALL_GROUP: usize = 8;

#[derive(Clone, Default)]
struct Group {
    members: Vec<ProcessId>,
    /// The members after the first `SMALL_GROUP`.
    overflow: FxHashSet<ProcessId>,
}

/// A pool of the sets of two or more holders. A set that is no longer needed is kept for reuse.
#[derive(Clone, Default)]
pub struct Groups {
    groups: Vec<Group>,
    unused: Vec<u32>,
}

impl Groups {
    #[inline]
    pub fn copy_of(&self, sharers: Sharers, p: ProcessId) -> CacheState {
        let holds = if sharers.is_group { self.contains(sharers.holder.0, p) } else { sharers.holder == p };
        std::hint::select_unpredictable(holds, sharers.copy, CacheState::Absent)
    }

    #[cold]
    #[inline(never)]
    fn contains(&self, index: u32, p: ProcessId) -> bool {
        let Group { members, overflow } = &self.groups[index as usize];
        members[..members.len().min(SMALL_GROUP)].contains(&p) || overflow.contains(&p)
    }

    /// Returns `sharers` with `p` added, which must not hold a copy yet. An exclusive copy elsewhere becomes shared.
    #[inline]
    pub fn with_reader(&mut self, sharers: Sharers, p: ProcessId) -> Sharers {
        if sharers.copy == CacheState::Absent {
            return Sharers::only(p, CacheState::Shared);
        }
        let index = if sharers.is_group { sharers.holder.0 } else { self.start_group(sharers.holder) };
        let group = &mut self.groups[index as usize];
        if group.members.len() >= SMALL_GROUP {
            group.overflow.insert(p);
        }
        group.members.push(p);
        Sharers { holder: ProcessId(index), copy: CacheState::Shared, is_group: true }
    }

    /// Leaves every other holder with a shared copy, and `p` with `own_copy`, which is not exclusive.
    #[cold]
    pub fn with_shared_copies(&mut self, sharers: Sharers, p: ProcessId, own_copy: CacheState) -> Sharers {
        let mut holders = Vec::new();
        self.remove_all(sharers, p, &mut holders);
        if own_copy != CacheState::Absent {
            holders.push(p);
        }
        holders.into_iter().fold(Sharers::NOBODY, |sharers, holder| self.with_reader(sharers, holder))
    }

    pub fn without(&mut self, sharers: Sharers, p: ProcessId) -> Sharers {
        if self.copy_of(sharers, p) == CacheState::Absent {
            return sharers;
        }
        self.with_shared_copies(sharers, p, CacheState::Absent)
    }

    fn start_group(&mut self, first: ProcessId) -> u32 {
        let index = self.unused.pop().unwrap_or_else(|| {
            self.groups.push(Group::default());
            self.groups.len() as u32 - 1
        });
        self.groups[index as usize].members.push(first);
        index
    }

    /// Frees the group of `sharers`, if it has one, and appends every holder except `writer` to `others`.
    #[inline]
    pub fn remove_all(&mut self, sharers: Sharers, writer: ProcessId, others: &mut Vec<ProcessId>) {
        if sharers.is_group {
            return self.free_group(sharers.holder.0, writer, others);
        }
        if sharers.copy != CacheState::Absent && sharers.holder != writer {
            others.push(sharers.holder);
        }
    }

    #[cold]
    #[inline(never)]
    fn free_group(&mut self, index: u32, writer: ProcessId, others: &mut Vec<ProcessId>) {
        let group = &mut self.groups[index as usize];
        // Clearing a set takes time in proportion to its capacity, so one large group must not leave it large for ever.
        let needed = 2 * group.overflow.len();
        group.overflow.clear();
        group.overflow.shrink_to(needed);
        others.extend(group.members.drain(..).filter(|&member| member != writer));
        self.unused.push(index);
    }
}

/// The processes that may be spinning on each line, on a machine with NUMA nodes.
///
/// With private caches, only the holders of a copy can be spinning. A node's shared copy shows neither which of its
/// processes are spinning, nor that one of them has written the line.
#[derive(Clone)]
pub struct Readers {
    /// The latest writer of each line, and the processes that have accessed the line since.
    by_line: Vec<Sharers>,
    groups: Groups,
    /// The leaders of the nodes whose copies the latest access invalidated.
    pub invalidated_nodes: Vec<ProcessId>,
}

impl Readers {
    pub fn new(cell_count: usize) -> Readers {
        Readers { by_line: vec![Sharers::NOBODY; cell_count], groups: Groups::default(), invalidated_nodes: Vec::new() }
    }

    pub fn include(&self, p: ProcessId, line: LineId) -> bool {
        self.groups.copy_of(self.by_line[line.index()], p) != CacheState::Absent
    }

    pub fn note_read(&mut self, p: ProcessId, line: LineId) {
        if !self.include(p, line) {
            self.by_line[line.index()] = self.groups.with_reader(self.by_line[line.index()], p);
        }
    }

    /// Makes the writer `p` the only reader of `line`, and appends the other readers to `disturbed`.
    pub fn note_write(&mut self, p: ProcessId, line: LineId, disturbed: &mut Vec<ProcessId>) {
        self.groups.remove_all(self.by_line[line.index()], p, disturbed);
        self.by_line[line.index()] = Sharers::only(p, CacheState::Shared);
    }
}
