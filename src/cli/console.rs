//! Results go to standard output; progress, notes and errors go to standard error.

use crate::input::InputError;
use crate::report::{printable, wrap_to_width};
use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::SIGINT;
use signal_hook::flag;
use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The width of the output if neither a terminal nor `COLUMNS` gives one.
const USUAL_WIDTH: usize = 120;

/// Wraps tables to the width of the terminal. Output to a pipe or a file keeps each row on one line, for scripts.
pub fn wrap_on_a_terminal() {
    if std::io::stdout().is_terminal() {
        wrap_even_without_a_terminal();
    }
}

/// Wraps tables to the width of the terminal, or else to `COLUMNS` or the usual width.
pub fn wrap_even_without_a_terminal() {
    let of_terminal = terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| usize::from(width.0));
    let of_variable = || std::env::var("COLUMNS").ok()?.trim().parse().ok().filter(|&width| width > 0);
    wrap_to_width(of_terminal.or_else(of_variable).unwrap_or(USUAL_WIDTH));
}

/// A reader that has gone away is no error: the command ends quietly, with its own exit code.
pub fn print(text: &str) -> Result<(), InputError> {
    let mut out = anstream::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(InputError::new(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub fn note(text: &str) {
    complain(AnsiColor::Cyan, "note", &format!(": {}", printable(text)));
}

pub fn notes(texts: &[String]) {
    for text in texts {
        note(text);
    }
}

/// For text that would be a result, were standard output not reserved for CSV or JSON.
pub fn aside(text: &str) {
    _ = anstream::stderr().write_all(text.as_bytes());
}

pub fn error(error: &InputError) {
    let lines: Vec<_> = error.to_string().lines().map(printable).collect();
    complain(AnsiColor::Red, "error", lines.join("\n").trim_start_matches("error"));
}

/// For a fault in rmrsim itself.
pub fn bugs(texts: &[String]) {
    for text in texts {
        complain(AnsiColor::Red, "BUG", &format!(": {}", printable(text)));
    }
}

fn complain(colour: AnsiColor, heading: &str, rest: &str) {
    let style = Style::new().bold().fg_color(Some(colour.into()));
    // With standard error gone there is nobody left to tell.
    _ = writeln!(anstream::stderr(), "{style}{heading}{style:#}{rest}");
}

/// It draws only on a terminal.
pub fn progress_bar(length: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates are fixed").progress_chars("=> ");
    ProgressBar::new(length).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

/// While it lives, the first Ctrl-C is only noted.
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// If the system refuses, Ctrl-C ends the process as usual.
    pub fn catch() -> Interrupt {
        let has_come = Arc::new(AtomicBool::new(false));
        // Handlers run in this order, so the first sees the flag as an earlier signal left it.
        _ = flag::register_conditional_default(SIGINT, has_come.clone())
            .and_then(|_| flag::register(SIGINT, has_come.clone()));
        Interrupt(has_come)
    }

    pub fn has_come(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Drop for Interrupt {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}
