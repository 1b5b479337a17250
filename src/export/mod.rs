//! Writes a lock in another language: C11, Promela or LaTeX.
//!
//! The C and the LaTeX are read by people, so they follow the lock's syntax tree. The Promela must have one transition
//! for each step, so it follows the compiled instructions.

mod c;
mod comments;
mod latex;
mod names;
mod promela;
mod support;

use crate::input::InputError;
use crate::lang::{Definition, Span};
use crate::program::Program;
use crate::report::{limit_note, settings_phrase};
use crate::verify::{Query, Watcher};
use latex::{Listing, RmrsByPart, Unanswered};

/// A language that a lock can be exported to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Target {
    /// C11 with atomics, and a program that tests the lock on real threads
    C,
    /// A model for SPIN, which asserts mutual exclusion and can count RMRs
    #[value(alias = "pml", alias = "spin")]
    Promela,
    /// A listing for the algpseudocode package
    #[value(alias = "tex")]
    Latex,
}

/// Why nothing was exported.
pub enum Failure {
    /// The target cannot express the lock, or the options do not go together.
    Refused(InputError),
    /// The search for the RMRs of each line did not finish.
    Undecided(String),
    /// The search for the RMRs of each line found a history in which the lock faults.
    Fault(String),
}

/// Returns the text of `program` in the language `target`. The machines of `query` are those whose RMRs are wanted, and
/// its limits are those of the search that a listing needs for them.
pub fn export(program: &Program, target: Target, query: Query, watcher: &dyn Watcher) -> Result<String, Failure> {
    let refused = |message, hint| Err(Failure::Refused(InputError::new(message).hint(hint)));
    match (target, &query.machines[..]) {
        (Target::C, []) => c::to_c(program).map_err(Failure::Refused),
        (Target::C, _) => refused("the C counts no RMRs, so it takes no machine", "leave out --machine"),
        (Target::Promela, [] | [_]) => promela::to_promela(program, query.machines.first()).map_err(Failure::Refused),
        (Target::Promela, _) => refused("a Promela model counts the RMRs of one machine", "export one model for each"),
        (Target::Latex, []) => Ok(Listing::of(program).to_latex(None)),
        (Target::Latex, _) if program.consistency.has_buffers() => {
            refused("the RMRs of each line are not counted with store buffers", "leave out --memory or --machine")
        }
        (Target::Latex, _) => {
            let listing = Listing::of(program);
            let margin = RmrsByPart::search(program, &listing.parts(), query, watcher).map_err(|why| match why {
                Unanswered::Fault => {
                    Failure::Fault(format!("{} can fault; `rmrsim verify` shows how", subject(program)))
                }
                Unanswered::Stopped(limit) => Failure::Undecided(limit_note(limit, None)),
                Unanswered::Disputed(sentence) => Failure::Undecided(sentence),
            })?;
            Ok(listing.to_latex(Some(&margin)))
        }
    }
}

/// Says which lock was exported with which N and params, as in `mcs at N = 2`.
fn subject(program: &Program) -> String {
    format!("{} at N = {}{}", program.definition.name(), program.n(), settings_phrase(&program.settings))
}

/// Makes the error for a construct that the target cannot express.
fn refusal(definition: &Definition, span: Span, message: &str, hint: &str) -> InputError {
    definition.files()[usize::from(span.file)].locate(InputError::new(message).hint(hint), span.range())
}

/// Indents each line that is not empty by one level.
fn indented(lines: Vec<String>) -> impl Iterator<Item = String> {
    lines.into_iter().map(|line| if line.is_empty() { line } else { format!("    {line}") })
}

/// Joins groups of lines into the text of a file, with an empty line between the groups that are not empty.
fn paragraphs(groups: impl IntoIterator<Item = Vec<String>>) -> String {
    let texts = groups.into_iter().filter(|lines| !lines.is_empty()).map(|lines| lines.join("\n") + "\n");
    Vec::from_iter(texts).join("\n")
}

#[cfg(test)]
mod tests;
