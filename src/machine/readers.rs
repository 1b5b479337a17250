//! Who may be spinning on each line, on a machine with nodes.
//!
//! With private caches that is whoever holds a copy. A node's copy says neither which of its processes are spinning, nor
//! that a neighbour has written under them.

use super::cost::CacheState;
use super::sharers::{Groups, Sharers};
use crate::vocabulary::{LineId, ProcessId};

#[derive(Clone)]
pub struct Readers {
    /// Those that have accessed it since its latest write, and the writer.
    by_line: Vec<Sharers>,
    groups: Groups,
    /// The leaders of the nodes whose copies the latest access destroyed.
    pub nodes_that_lost: Vec<ProcessId>,
}

impl Readers {
    pub fn of_no_line(cell_count: usize) -> Readers {
        Readers { by_line: vec![Sharers::NOBODY; cell_count], groups: Groups::default(), nodes_that_lost: Vec::new() }
    }

    pub fn include(&self, p: ProcessId, line: LineId) -> bool {
        self.groups.copy_of(self.by_line[line.index()], p) != CacheState::Absent
    }

    pub fn note_read(&mut self, p: ProcessId, line: LineId) {
        if !self.include(p, line) {
            self.by_line[line.index()] = self.groups.with_reader(self.by_line[line.index()], p);
        }
    }

    /// Adds every other reader to `disturbed`.
    pub fn note_write(&mut self, p: ProcessId, line: LineId, disturbed: &mut Vec<ProcessId>) {
        self.groups.disband(self.by_line[line.index()], p, disturbed);
        self.by_line[line.index()] = Sharers::only(p, CacheState::Shared);
    }
}
