//! Says how a run ended, as one word for the column `status` and as a sentence for the column `detail`.

use crate::input::Named;
use crate::sim::{Ending, Finding};
use crate::vocabulary::grouped;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Nothing was found wrong.
    #[default]
    Ok,
    /// A claim of the lock was violated.
    Violation,
    /// The lock deadlocked.
    Deadlock,
    /// The lock faulted, as by an index out of range.
    Fault,
    /// The run was cut short, with nothing found wrong.
    Budget,
}

impl Named for Status {
    const NOUN: &'static str = "status";
}

impl Status {
    pub(crate) fn of(ending: &Ending) -> Status {
        match ending {
            Ending::Completed => Status::Ok,
            Ending::Found(Finding::Deadlock) => Status::Deadlock,
            Ending::Found(Finding::Fault(_)) => Status::Fault,
            Ending::Found(_) => Status::Violation,
            Ending::OutOfSteps | Ending::KeptPaying | Ending::NoProgress(_) => Status::Budget,
        }
    }

    /// Whether the run showed that the lock is wrong. A run that was cut short shows nothing either way.
    pub(crate) fn shows_broken_lock(self) -> bool {
        matches!(self, Status::Violation | Status::Deadlock | Status::Fault)
    }
}

/// Returns the text of the column `detail`, which is empty for a run that completed.
pub fn detail_of(ending: &Ending) -> Option<String> {
    Some(match ending {
        Ending::Completed => return None,
        Ending::Found(finding) => finding.to_string(),
        Ending::OutOfSteps => "the step budget ran out".to_owned(),
        Ending::KeptPaying => {
            "one passage went on paying until the budget ran out, yet no state came back: the cost may be unbounded"
                .to_owned()
        }
        Ending::NoProgress(steps) => format!(
            "no process changed section in {} steps, yet no state came back; set --max-steps to go on for longer",
            grouped(*steps)
        ),
    })
}
