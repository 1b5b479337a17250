//! Models the `remote` cycles that the value of a local write or RMW takes to reach another process.
//!
//! Another process's access to the line is postponed until then. Further local writes to the line wait
//! until that access is served, or a process that keeps writing could postpone it for ever.

use crate::program::Course;
use crate::sim::{Event, World};
use crate::vocabulary::{AccessKind, LineId, ProcessId};
use rustc_hash::FxHashMap;

pub struct LocalWrites {
    remote_latency: u64,
    /// The cycle from which other processes may access each line.
    reachable_from: Vec<u64>,
    /// The lines to which an access has been postponed, each with the local writes that wait for it.
    reserved: FxHashMap<LineId, Vec<Event>>,
}

impl LocalWrites {
    /// Returns `None` on a machine where every write is remote.
    pub fn new(world: &World, remote_latency: u32) -> Option<Self> {
        world.memory.rules.has_local_writes().then(|| LocalWrites {
            remote_latency: remote_latency.into(),
            reachable_from: vec![0; world.program.cell_count()],
            reserved: FxHashMap::default(),
        })
    }

    /// Returns whether a move or flush may happen now. If it may not, it is held until `release` returns it.
    #[inline]
    pub fn admit(&mut self, world: &World, event: Event, now: u64) -> bool {
        let line = match event {
            Event::Advance(p) => line_written_locally(world, p),
            Event::Flush(p) => line_flushed_locally(world, p),
            Event::Serve(_) => None,
        };
        let Some(line) = line else { return true };
        if let Some(waiting) = self.reserved.get_mut(&line) {
            waiting.push(event);
            return false;
        }
        self.reachable_from[line.index()] = now.saturating_add(self.remote_latency);
        true
    }

    /// Postpones a remote access to `line` if a local write is still on its way. In that case it reserves the line and
    /// returns the cycle at which the access can be served.
    #[inline]
    pub fn postpone_access(&mut self, line: LineId, now: u64) -> Option<u64> {
        let reachable_from = self.reachable_from[line.index()];
        if reachable_from <= now {
            return None;
        }
        self.reserved.entry(line).or_default();
        Some(reachable_from)
    }

    /// Ends the reservation of `line` when a remote access to it is served. Returns the writes that were held.
    #[inline]
    pub fn release(&mut self, line: LineId) -> Vec<Event> {
        if self.reserved.is_empty() {
            return Vec::new();
        }
        self.reserved.remove(&line).unwrap_or_default()
    }
}

/// Returns the line of the next move of `p`, if that move is a local write or RMW.
#[inline]
fn line_written_locally(world: &World, p: ProcessId) -> Option<LineId> {
    let pending = world.pending(p);
    if !pending.is_step()
        || pending.kind == AccessKind::Read
        || world.is_remote(p, pending)
        || world.course(p) != Course::Ordinary
    {
        return None;
    }
    let kind = world.predict(p, pending);
    if world.memory.rules.counts_as_read(kind) { None } else { Some(world.memory.placement.line(pending.cell)) }
}

/// Returns the line of the oldest write in the buffer of `p`, if flushing it is local.
fn line_flushed_locally(world: &World, p: ProcessId) -> Option<LineId> {
    let cell = world.buffer(p).0[0].cell()?;
    (!world.memory.is_remote(p, cell, AccessKind::Write)).then(|| world.memory.placement.line(cell))
}
