//! Builds commands that a reader can paste into a shell to reproduce a result.

use crate::results::Row;
use std::fmt::Display;

/// Quotes `word` if necessary, so that a POSIX shell reads it as one argument.
pub fn shell_word(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=,:".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// A command line of `rmrsim run` that is built one flag at a time.
pub struct RunCommand(String);

impl RunCommand {
    pub fn new(scenario: Option<&str>) -> RunCommand {
        match scenario {
            Some(scenario) => RunCommand(format!("rmrsim run {}", shell_word(scenario))),
            None => RunCommand("rmrsim run".to_owned()),
        }
    }

    /// Adds the flag with its values, separated by commas. A flag with no values is left out.
    pub fn flag(mut self, flag: &str, values: impl IntoIterator<Item = impl Display>) -> RunCommand {
        let values: Vec<_> = values.into_iter().map(|value| value.to_string()).collect();
        if !values.is_empty() {
            self.0 += &format!(" {flag} {}", shell_word(&values.join(",")));
        }
        self
    }

    pub fn into_text(self) -> String {
        self.0
    }
}

/// Returns the command that reproduces this row.
pub fn repeat_command(row: &Row) -> String {
    let Row { run, sources, .. } = row;
    let mut command = RunCommand::new(None)
        .flag("--lock", [path_argument(sources.lock_source.as_ref().unwrap_or(&run.lock))])
        .flag("--machine", [path_argument(sources.machine_source.as_ref().unwrap_or(&run.machine))]);
    for (flag, value) in row.flags() {
        command = command.flag(flag, value);
    }
    command.into_text()
}

/// Puts `./` before a path that begins with `-`, which would otherwise be read as a flag.
fn path_argument(path: &str) -> String {
    if path.starts_with('-') { format!("./{path}") } else { path.to_owned() }
}
