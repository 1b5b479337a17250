//! The `solo` scheduler: processes take turns to run one whole passage alone. Each write is flushed at once.

use super::Scheduler;
use crate::sim::{Event, System};
use crate::vocabulary::Section;
use std::collections::VecDeque;

#[derive(Default)]
pub struct Solo {
    /// An enabled flush or service of a queue, which is picked before any move.
    urgent: Option<Event>,
    /// The next move of the passage under way.
    current: Option<Event>,
    in_ncs: VecDeque<Event>,
}

impl Scheduler for Solo {
    fn enable(&mut self, event: Event, system: &System) {
        match event {
            Event::Advance(p) if system.world.section(p) == Section::Ncs => self.in_ncs.push_back(event),
            Event::Advance(_) => self.current = Some(event),
            Event::Serve(_) | Event::Flush(_) => self.urgent = Some(event),
        }
    }

    fn pick(&mut self, system: &System) -> Option<Event> {
        self.urgent.take().or_else(|| if system.in_passage > 0 { self.current.take() } else { self.in_ncs.pop_front() })
    }
}
