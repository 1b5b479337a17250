//! The `timed` scheduler, which runs the earliest event first, according to the machine's latencies.
//!
//! Within a cycle, queues are served first and then processes move, both in the order of their
//! [places](super::turn_order). Being served sends a process to the back.
//!
//! Every access takes `local` cycles to issue. A remote one is served at the earliest cycle that is
//! - `remote` cycles after its issue;
//! - `stall` cycles after the access that it waited behind, unless both are snooped reads of one line;
//! - `remote` cycles after the last local write to its line: see [`local_write_delay`].
//!
//! A buffer issues its oldest write `local` cycles after that write was buffered, or after the previous flush.
//!
//! [`Jitter`] lengthens the first of those three delays, and each stay in the CS and the NCS.

mod local_write_delay;

use super::Scheduler;
use super::parked_steps::{ParkedSteps, Periodic};
use super::turn_order::TurnTime;
use crate::machine::{General, Latency, QueueId};
use crate::rng::SeededRng;
use crate::sim::statistics::Tally;
use crate::sim::{Event, System, World};
use crate::vocabulary::{AccessKind, LineId, ProcessId, Section, mix};
use local_write_delay::LocalWrites;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The figures in cycles, which only `timed` measures.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Timing {
    /// The cycles that passages took, from leaving the NCS to returning to it.
    pub passage_cycles: Tally,
    pub total_cycles: u64,
}

pub struct Timed {
    latency: Latency,
    cs_cycles: u32,
    ncs_cycles: u32,
    jitter: Jitter,
    events: BinaryHeap<Reverse<ScheduledEvent>>,
    turns: Periodic,
    local_writes: Option<LocalWrites>,
    /// The access that the current event serves, or `None` if the event is a move or a flush.
    being_served: Option<Service>,
    /// The cycle at which each process last left the NCS.
    left_ncs: Vec<u64>,
    /// The time at which each process's buffer last issued a write.
    flush_issued: Vec<TurnTime>,
    passage_cycles: Tally,
}

/// An enabled event with its time. The derived order is the order in which events happen.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ScheduledEvent {
    cycle: u64,
    /// The order within a cycle. A move has its process's place plus `AFTER_QUEUES`. A flush has its process's place,
    /// and a service has the place from which its access was issued.
    rank: u64,
    event: Event,
}

/// An offset greater than any place, which puts the moves of a cycle after its services and flushes.
const AFTER_QUEUES: u64 = 1 << 63;

/// The kinds of delay that get extra cycles. Each kind has random numbers of its own.
#[derive(Clone, Copy)]
pub enum Delay {
    RemoteAccess = 1,
    Cs = 2,
    Ncs = 3,
}

/// The random cycles that are added to each remote access, CS and NCS, so that processes do not fall into step.
///
/// The extra cycles of a delay depend only on the seed, on who waits, and on the cycle at which the wait begins.
/// No generator is carried from one delay to the next, so parking cannot change them.
#[derive(Clone, Copy)]
pub struct Jitter {
    pub most_cycles: u32,
    pub seed: u64,
}

impl Jitter {
    /// Returns the extra cycles, from 0 to `most_cycles`, of the delay of `p` that begins at the cycle `start`.
    #[inline]
    pub fn extra_cycles(self, delay: Delay, p: ProcessId, start: u64) -> u64 {
        if self.most_cycles == 0 {
            return 0;
        }
        let seed = [delay as u64, p.0.into(), start].into_iter().fold(self.seed, mix);
        SeededRng::new(seed).below((self.most_cycles as usize).saturating_add(1)) as u64
    }
}

/// The service of the first access in a queue.
#[derive(Clone, Copy, PartialEq)]
struct Service {
    queue: QueueId,
    line: LineId,
    is_snooped_read: bool,
}

impl Service {
    /// Returns the process that is first in `queue`, and the service of its access.
    #[inline]
    fn next_in(queue: QueueId, system: &System) -> (ProcessId, Service) {
        let p = system.queues.first(queue).expect("only a queue with an access in it is served");
        let pending = system.world.pending(p);
        let is_snooped_read = system.queues.is_snooped::<General>(pending.kind == AccessKind::Read);
        (p, Service { queue, line: system.world.memory.placement.line(pending.cell), is_snooped_read })
    }

    /// Whether `stall` cycles must pass between the `previous` service and this one.
    #[inline]
    fn stalls_behind(self, previous: Service) -> bool {
        let both_read_one_cell = self.is_snooped_read && self == previous;
        self.queue == previous.queue && !both_read_one_cell
    }
}

impl Timed {
    pub fn new(world: &World, latency: Latency, cs_cycles: u32, ncs_cycles: u32, jitter: Jitter) -> Self {
        let n = world.program.n();
        Timed {
            latency,
            cs_cycles,
            ncs_cycles,
            jitter,
            events: BinaryHeap::new(),
            turns: Periodic::new(n, latency.local.get().into()),
            local_writes: LocalWrites::new(world, latency.remote),
            being_served: None,
            left_ncs: vec![0; n as usize],
            flush_issued: vec![TurnTime::start_of(0); if world.has_buffers() { n as usize } else { 0 }],
            passage_cycles: Tally::default(),
        }
    }

    pub fn timing(&self) -> Timing {
        Timing { passage_cycles: self.passage_cycles, total_cycles: self.now() }
    }

    #[inline]
    fn now(&self) -> u64 {
        self.turns.order.now().time
    }

    /// Returns the cycle `cycles` after the last turn of `p`. If `p` is in a queue, that turn issued its access.
    #[inline]
    fn after_last_turn(&self, p: ProcessId, cycles: u32) -> u64 {
        self.turns.order.last_turn(p).later_by(cycles.into()).time
    }

    /// Returns the cycle at which `p` ends a stay of `cycles` in the CS or the NCS, with its jitter.
    #[inline]
    fn end_of_stay(&self, p: ProcessId, delay: Delay, cycles: u32) -> u64 {
        let extra = self.jitter.extra_cycles(delay, p, self.turns.order.last_turn(p).time);
        self.after_last_turn(p, cycles).saturating_add(extra)
    }

    /// Returns the earliest cycle, with jitter, at which a remote access that `p` made at `issued` can be served.
    #[inline]
    fn arrival(&self, p: ProcessId, issued: TurnTime) -> u64 {
        let extra = self.jitter.extra_cycles(Delay::RemoteAccess, p, issued.time);
        issued.later_by(u64::from(self.latency.remote) + extra).time
    }

    #[inline]
    fn schedule_move(&mut self, p: ProcessId, cycle: u64) {
        let rank = AFTER_QUEUES + self.turns.order.last_turn(p).place;
        self.events.push(Reverse(ScheduledEvent { cycle, rank, event: Event::Advance(p) }));
    }

    #[inline]
    fn schedule_service(&mut self, queue: QueueId, system: &System) {
        let (p, service) = Service::next_in(queue, system);
        let stalls = self.being_served.is_some_and(|previous| service.stalls_behind(previous));
        let gap = if stalls { self.latency.stall } else { 0 };
        let issued = match system.world.owner_of_flush(p) {
            Some(sender) => self.flush_issued[sender.index()],
            None => self.turns.order.last_turn(p),
        };
        let cycle = self.arrival(p, issued).max(self.now().saturating_add(gap.into()));
        let rank = issued.place;
        self.events.push(Reverse(ScheduledEvent { cycle, rank, event: Event::Serve(queue) }));
    }

    /// Returns whether `p` may move at `cycle`. If not, its local write is held until a postponed access is served.
    #[inline]
    fn try_begin_move(&mut self, p: ProcessId, cycle: u64, world: &World) -> bool {
        if let Some(local_writes) = &mut self.local_writes
            && !local_writes.admit(world, Event::Advance(p), cycle)
        {
            return false;
        }
        if world.section(p) == Section::Ncs {
            self.left_ncs[p.index()] = cycle;
        }
        self.turns.order.take_turn(p, cycle);
        self.being_served = None;
        true
    }

    /// Schedules a flush of `p`. Within its cycle, a flush is ordered among the services, before any move.
    fn schedule_flush(&mut self, p: ProcessId, cycle: u64) {
        let rank = self.turns.order.last_turn(p).place;
        self.events.push(Reverse(ScheduledEvent { cycle, rank, event: Event::Flush(p) }));
    }

    /// Returns whether the flush may happen now. If not, it is held until a postponed access is served.
    fn try_begin_flush(
        &mut self,
        p: ProcessId,
        ScheduledEvent { cycle, rank, event }: ScheduledEvent,
        world: &World,
    ) -> bool {
        if self.local_writes.as_mut().is_some_and(|local_writes| !local_writes.admit(world, event, cycle)) {
            return false;
        }
        self.turns.order.advance_to(TurnTime::start_of(cycle));
        self.flush_issued[p.index()] = TurnTime { time: cycle, place: rank };
        self.being_served = None;
        true
    }

    /// Returns whether the service happens at its scheduled cycle. If not, it has been scheduled again for later.
    #[inline]
    fn try_begin_service(&mut self, service: Service, scheduled: ScheduledEvent) -> bool {
        if let Some(local_writes) = &mut self.local_writes {
            if let Some(cycle) = local_writes.postpone_access(service.line, scheduled.cycle) {
                self.events.push(Reverse(ScheduledEvent { cycle, ..scheduled }));
                return false;
            }
            for waiting in local_writes.release(service.line) {
                match waiting {
                    Event::Advance(p) => self.schedule_move(p, scheduled.cycle),
                    Event::Flush(p) => self.schedule_flush(p, scheduled.cycle),
                    Event::Serve(_) => unreachable!("a service is no local write"),
                }
            }
        }
        self.turns.order.advance_to(TurnTime::start_of(scheduled.cycle));
        self.being_served = Some(service);
        true
    }
}

impl Scheduler for Timed {
    #[inline]
    fn enable(&mut self, event: Event, system: &System) {
        match event {
            Event::Advance(p) => {
                let cycle = match system.world.pending(p) {
                    pending if pending.is_step() => self.after_last_turn(p, self.latency.local.get()),
                    pending if pending.section == Section::Ncs => self.end_of_stay(p, Delay::Ncs, self.ncs_cycles),
                    pending if pending.section == Section::Cs => self.end_of_stay(p, Delay::Cs, self.cs_cycles),
                    _choice_fence_or_restart => self.after_last_turn(p, 0),
                };
                // The last turn of a process that has waited for a flush may be long past.
                self.schedule_move(p, cycle.max(self.now()));
            }
            Event::Serve(queue) => self.schedule_service(queue, system),
            Event::Flush(p) => self.schedule_flush(p, self.now().saturating_add(self.latency.local.get().into())),
        }
    }

    #[inline]
    fn pick(&mut self, system: &System) -> Option<Event> {
        loop {
            let Reverse(scheduled) = self.events.pop()?;
            let happens_now = match scheduled.event {
                Event::Advance(p) => self.try_begin_move(p, scheduled.cycle, &system.world),
                Event::Flush(p) => self.try_begin_flush(p, scheduled, &system.world),
                Event::Serve(queue) => {
                    let (_, service) = Service::next_in(queue, system);
                    self.try_begin_service(service, scheduled)
                }
            };
            if happens_now {
                return Some(scheduled.event);
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn parked_steps(&mut self) -> ParkedSteps<'_> {
        ParkedSteps::Periodic(&mut self.turns)
    }

    #[inline]
    fn is_due(&self, p: ProcessId) -> bool {
        self.arrival(p, self.turns.order.last_turn(p)) <= self.now()
    }

    #[inline]
    fn access_served(&mut self, p: ProcessId) {
        self.turns.order.send_to_back(p);
    }

    fn passage_ended(&mut self, p: ProcessId) {
        self.passage_cycles.add(self.now() - self.left_ncs[p.index()]);
    }

    fn crashed(&mut self, p: ProcessId) {
        self.passage_ended(p);
        self.left_ncs[p.index()] = self.now();
    }
}
