//! The JSON that the page sends to the server.

use crate::lang::Settings;
use crate::spec::MemoryModel;
use crate::vocabulary::Move;
use serde::Deserialize;
use std::time::Duration;

/// What the page can ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Question {
    /// The present text of the file that the workbench follows.
    File,
    /// The colours of the text, its params, and its first error.
    Check,
    /// The verdicts and the worst cases at one N.
    Verify,
    EveryN,
    Plot,
    /// What a schedule does, and which moves can follow it.
    Play,
    /// Nothing. The page asks this as it closes, so that its earlier questions are cancelled.
    Nothing,
}

impl Question {
    /// The time after which the analysis stops, and answers with what it has.
    pub fn time_limit(self) -> Duration {
        Duration::from_secs(match self {
            Question::Verify | Question::EveryN => 20,
            Question::File | Question::Check | Question::Plot | Question::Play | Question::Nothing => 10,
        })
    }
}

/// The part of a request that the server itself reads.
#[derive(Clone, Copy, Deserialize)]
pub struct Envelope {
    pub question: Question,
    /// A random number that tells one open page from another.
    pub page: u64,
    /// The number of times that the page's lock or settings have changed. A request cancels those of earlier revisions.
    pub revision: u64,
}

/// The rest of a request, which only a worker reads.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Subject {
    /// The name by which messages refer to the text, such as `mcs.lock`.
    pub file_name: String,
    pub text: String,
    pub n: u32,
    /// The names of built-in machines. A schedule is played on the first.
    pub machines: Vec<String>,
    pub memory: MemoryModel,
    pub params: Settings,
    pub crashes: Option<u32>,
    /// Whether to find the worst-case stalls too, and to offer the issue of an access as a move.
    pub stalls: bool,
    pub schedule: Vec<Move>,
}
