//! Commands that a reader can paste into a shell to make a result again.

use crate::input::Named;
use crate::results::{Axis, Row};
use std::fmt::Display;

/// One word for a POSIX shell.
pub fn shell_word(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_./=,:".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// A command line of `rmrsim run`, as it is put together.
pub struct RunCommand(String);

impl RunCommand {
    pub fn new(scenario: Option<&str>) -> RunCommand {
        match scenario {
            Some(scenario) => RunCommand(format!("rmrsim run {}", shell_word(scenario))),
            None => RunCommand("rmrsim run".to_owned()),
        }
    }

    /// Adds the flag with its values, separated by commas. With no value it adds nothing.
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

/// The command that makes this row again.
pub fn repeat_command(row: &Row) -> String {
    let Row { run, parameters, sources, .. } = row;
    let mut command = RunCommand::new(None)
        .flag("--lock", [unlike_a_flag(sources.lock_source.as_ref().unwrap_or(&run.lock))])
        .flag("--machine", [unlike_a_flag(sources.machine_source.as_ref().unwrap_or(&run.machine))])
        .flag("--scheduler", [run.scheduler.name()])
        .flag("--memory", row.consistency().has_buffers().then(|| row.consistency().model().name()))
        .flag("--buffer", row.consistency().buffer())
        .flag("--abort-rate", Axis::AbortRate.text_of(row))
        .flag("--crash-rate", Axis::CrashRate.text_of(row))
        .flag("--mix", Axis::Mix.text_of(row))
        .flag("-n", [run.n])
        .flag("--passages", parameters.passages_each)
        .flag("--seed", [run.seed])
        .flag("--cs", parameters.cs)
        .flag("--ncs", parameters.ncs)
        .flag("--jitter", row.jitter().filter(|&cycles| cycles > 0))
        .flag("--depth", parameters.depth)
        .flag("--max-steps", parameters.max_steps);
    if let Some(set) = &parameters.set {
        for setting in set.split(' ') {
            command = command.flag("--set", [setting]);
        }
    }
    command.into_text()
}

fn unlike_a_flag(path: &str) -> String {
    if path.starts_with('-') { format!("./{path}") } else { path.to_owned() }
}
