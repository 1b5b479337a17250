//! Shows the progress of a search on the terminal, and stops the search at Ctrl-C.

use super::console;
use super::console::Interrupt;
use crate::report::memory_size;
use crate::verify::{Limit, Progress, Watcher};
use crate::vocabulary::grouped;
use indicatif::ProgressBar;

pub struct TerminalWatcher {
    spinner: ProgressBar,
    interrupt: Interrupt,
}

impl TerminalWatcher {
    pub fn new() -> TerminalWatcher {
        TerminalWatcher {
            spinner: console::progress_bar(0, "{elapsed} {prefix}{wide_msg}"),
            interrupt: Interrupt::catch(),
        }
    }

    /// Names the part of the work that is beginning, in front of the progress of its search.
    pub fn begin_stage(&self, stage: &str) {
        self.spinner.set_prefix(format!("{stage} "));
        self.spinner.set_message("");
    }

    /// Prints a line above the spinner. It prints nothing unless the output is a terminal.
    pub fn print_line(&self, line: &str) {
        self.spinner.println(line);
    }
}

impl Watcher for TerminalWatcher {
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
