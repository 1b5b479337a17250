//! Runs each question in a process of its own, and stops that process when its answer is no longer wanted.
//!
//! A worker is this same program. It reads the request as one line from its standard input, prints the answer, and
//! exits. It also exits when its standard input closes, so it cannot outlive the server.

use super::question::{Envelope, Question};
use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The hidden flag of `rmrsim serve` that makes the process a worker.
pub const WORKER_FLAG: &str = "answer-one-request";
/// A worker is killed if it has not answered this long after its analysis should have stopped.
const GRACE: Duration = Duration::from_secs(10);
/// If more workers than this would run, the oldest is cancelled.
const MOST_WORKERS: usize = 8;
/// The number of pages whose latest revisions are remembered.
const MOST_PAGES: usize = 256;

/// How a request ended.
pub enum Outcome {
    Answered(Vec<u8>),
    Cancelled,
    /// The worker gave no answer, for the reason in this sentence.
    Failed(String),
}

pub struct Workers {
    program: PathBuf,
    /// The LOCK of the command line.
    lock: Option<String>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The requests that are being answered, oldest first. Each has a serial number, and a channel that ends its wait.
    running: VecDeque<(Envelope, u64, Sender<Outcome>)>,
    requests_so_far: u64,
    /// The latest request of each page, least recent first.
    latest: VecDeque<Envelope>,
}

impl State {
    /// Cancels the requests that `new` makes needless. Returns `false` if `new` is itself out of date.
    fn admit(&mut self, new: Envelope) -> bool {
        if self.latest.iter().any(|latest| latest.page == new.page && latest.revision > new.revision) {
            return false;
        }
        self.latest.retain(|latest| latest.page != new.page);
        self.latest.drain(..self.latest.len().saturating_sub(MOST_PAGES));
        self.latest.push_back(new);

        let excess = (self.running.len() + 1).saturating_sub(MOST_WORKERS);
        for (position, (old, _, outcome)) in self.running.iter().enumerate() {
            let is_replaced = old.page == new.page && (old.revision < new.revision || old.question == new.question);
            if is_replaced || position < excess {
                _ = outcome.send(Outcome::Cancelled);
            }
        }
        true
    }
}

impl Workers {
    pub fn new(lock: Option<String>) -> io::Result<Workers> {
        Ok(Workers { program: std::env::current_exe()?, lock, state: Mutex::default() })
    }

    pub fn has_lock(&self) -> bool {
        self.lock.is_some()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has a worker answer `request`, which must be JSON on one line, and waits for that.
    pub fn ask(&self, envelope: Envelope, request: &[u8]) -> Outcome {
        let (sender, receiver) = mpsc::channel();
        let serial = {
            let mut state = self.state();
            if !state.admit(envelope) || envelope.question == Question::Nothing {
                return Outcome::Cancelled;
            }
            state.requests_so_far += 1;
            let serial = state.requests_so_far;
            state.running.push_back((envelope, serial, sender.clone()));
            serial
        };
        let wait = || {
            let too_slow = || Outcome::Failed("the analysis was stopped, since it took too long".to_owned());
            receiver.recv_timeout(envelope.question.time_limit() + GRACE).unwrap_or_else(|_| too_slow())
        };
        let outcome = self.run(request, sender, &wait);
        self.state().running.retain(|&(_, other, _)| other != serial);
        outcome.unwrap_or_else(|cause| Outcome::Failed(format!("the analysis could not be started: {cause}")))
    }

    /// Starts a worker, whose answer goes to `outcome`. Kills it as soon as `wait` returns.
    fn run(&self, request: &[u8], outcome: Sender<Outcome>, wait: &dyn Fn() -> Outcome) -> io::Result<Outcome> {
        let mut command = Command::new(&self.program);
        command.args(["serve", &format!("--{WORKER_FLAG}"), "--"]).args(&self.lock);
        let mut worker = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (input, output) = (worker.stdin.take(), worker.stdout.take());
        let (mut input, mut output) = input.zip(output).expect("both are pipes");
        std::thread::scope(|scope| {
            let exchange = std::thread::Builder::new().spawn_scoped(scope, move || {
                let mut answer = Vec::new();
                let read = input.write_all(&[request, b"\n"].concat()).and_then(|()| output.read_to_end(&mut answer));
                // A whole answer ends with a line end, and has no other.
                _ = outcome.send(match read {
                    Ok(_) if answer.ends_with(b"\n") => Outcome::Answered(answer),
                    _ => Outcome::Failed("the analysis ended without an answer, perhaps for lack of memory".to_owned()),
                });
            });
            let result = exchange.map(|_| wait());
            _ = worker.kill();
            worker.wait().and(result)
        })
    }
}
