//! The user, as a search sees them: they watch its progress on a terminal, and may press Ctrl-C.

use super::console;
use super::console::Interrupt;
use crate::report::memory_size;
use crate::verify::{Limit, Progress, Watcher};
use crate::vocabulary::grouped;
use indicatif::ProgressBar;

pub struct User {
    spinner: ProgressBar,
    interrupt: Interrupt,
}

impl User {
    pub fn new() -> User {
        User { spinner: console::progress_bar(0, "{elapsed} {wide_msg}"), interrupt: Interrupt::catch() }
    }

    /// Only on a terminal.
    pub fn tell(&self, line: &str) {
        self.spinner.println(line);
    }
}

impl Watcher for User {
    fn hear(&self, progress: Progress) {
        self.spinner.set_message(match progress {
            Progress::Searching { states, depth, bytes } => {
                format!("searching: {} states, depth {depth}, {}", grouped(states), memory_size(bytes))
            }
            Progress::Linking { states } => format!("linking {} states", grouped(states)),
            Progress::Analysing { done, of } => format!("deciding: {done} of {of} questions"),
        });
    }

    fn alarm(&self) -> Option<Limit> {
        self.interrupt.has_come().then_some(Limit::Interrupt)
    }
}
