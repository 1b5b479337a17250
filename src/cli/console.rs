//! Talks to the terminal. Results go to standard output, and progress, notes and errors go to standard error.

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

/// Writes `text` to standard output. A closed pipe is not an error, so the command keeps its own exit code.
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
    print_labelled(AnsiColor::Cyan, "note", &format!(": {}", printable(text)));
}

pub fn notes(texts: &[String]) {
    for text in texts {
        note(text);
    }
}

/// Writes a human-readable result to standard error, for when standard output carries CSV or JSON.
pub fn aside(text: &str) {
    _ = anstream::stderr().write_all(text.as_bytes());
}

pub fn error(error: &InputError) {
    let lines: Vec<_> = error.to_string().lines().map(printable).collect();
    print_labelled(AnsiColor::Red, "error", lines.join("\n").trim_start_matches("error"));
}

/// Reports bugs in rmrsim itself, such as two engines that disagree.
pub fn bugs(texts: &[String]) {
    for text in texts {
        print_labelled(AnsiColor::Red, "BUG", &format!(": {}", printable(text)));
    }
}

fn print_labelled(colour: AnsiColor, heading: &str, rest: &str) {
    let style = Style::new().bold().fg_color(Some(colour.into()));
    // A failure to write to standard error is ignored, as there is nowhere left to report it.
    _ = writeln!(anstream::stderr(), "{style}{heading}{style:#}{rest}");
}

/// Returns a progress bar, which is drawn only if standard error is a terminal.
pub fn progress_bar(length: u64, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("the templates are fixed").progress_chars("=> ");
    ProgressBar::new(length).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

/// A guard that lets Ctrl-C stop a search cleanly. While it lives, the first Ctrl-C only sets a flag. A second Ctrl-C,
/// or one that comes after the guard is dropped, ends the process.
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Installs the signal handlers. If the system refuses, Ctrl-C ends the process as usual.
    pub fn catch() -> Interrupt {
        let has_come = Arc::new(AtomicBool::new(false));
        // Handlers run in this order, so the first one ends the process only if the flag was already set.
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
