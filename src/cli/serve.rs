//! Implements `rmrsim serve`, which serves the workbench, and the worker processes that answer its page.

use super::console;
use super::exit_status::Conclusion;
use super::threads::with_threads;
use crate::input::{InputError, Kind};
use crate::workbench::{WORKER_FLAG, Workbench, Workers, answer};
use std::io::{self, BufRead};
use std::path::Path;
use std::process::{Command, Stdio};

const EXAMPLES: &str = "Examples:
  rmrsim serve
  rmrsim serve my.lock
  rmrsim serve my.lock --port 8000 --no-open";

/// Open a workbench in the browser: edit a lock, see what it costs, and be the scheduler
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct ServeArguments {
    /// A built-in lock to begin with, or a .lock file to follow as it is saved
    lock: Option<String>,
    /// The port on the loopback address [default: one that the system picks]
    #[arg(long)]
    port: Option<u16>,
    /// Only print the address, and open no browser
    #[arg(long)]
    no_open: bool,
    #[arg(long = WORKER_FLAG, hide = true)]
    is_worker: bool,
}

pub fn execute(arguments: ServeArguments) -> Result<Conclusion, InputError> {
    if arguments.is_worker {
        return answer_one_request(arguments.lock.as_deref());
    }
    if let Some(lock) = &arguments.lock {
        check_can_be_followed(lock)?;
    }
    let workers =
        Workers::new(arguments.lock).map_err(|cause| InputError::new(format!("cannot find this program: {cause}")))?;
    let workbench = Workbench::start(workers, arguments.port.unwrap_or(0))?;
    console::print(&format!("{}\n", workbench.url))?;
    if !arguments.no_open {
        open_in_browser(&workbench.url);
    }
    console::note("the workbench is at that address until you press Ctrl-C");
    workbench.wait().map(|()| Conclusion::Holds)
}

/// Fails unless `lock` is built in or is an ordinary file. A pipe could not be read a second time.
fn check_can_be_followed(lock: &str) -> Result<(), InputError> {
    match Kind::Lock.open(lock, Path::new(""))?.path {
        Some(path) if !path.is_file() => {
            Err(InputError::new(format!("{lock} is not an ordinary file, so it cannot be followed")))
        }
        _ => Ok(()),
    }
}

fn open_in_browser(url: &str) {
    let opener = match std::env::consts::OS {
        "macos" => "open",
        "windows" => "explorer",
        _ => "xdg-open",
    };
    match Command::new(opener).arg(url).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn() {
        Ok(mut child) => drop(std::thread::spawn(move || child.wait())),
        Err(cause) => console::note(&format!("no browser was opened, since `{opener}` could not be run: {cause}")),
    }
}

fn answer_one_request(lock: Option<&str>) -> Result<Conclusion, InputError> {
    let mut request = String::new();
    io::stdin()
        .lock()
        .read_line(&mut request)
        .map_err(|cause| InputError::io("read", Path::new("the request"), &cause))?;
    // The server keeps the pipe open for as long as it wants the answer.
    std::thread::spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        std::process::exit(0);
    });
    #[cfg(unix)]
    limit_this_process();
    console::print(&(with_threads(None, || Ok(answer(&request, lock)))? + "\n")).map(|()| Conclusion::Holds)
}

/// Lowers the priority of a worker, so that typing stays smooth, and limits its memory whatever analysis it runs.
#[cfg(unix)]
fn limit_this_process() {
    use crate::workbench::SEARCH_MEMORY;
    use rustix::process::{Resource, Rlimit, getrlimit, nice, setrlimit};
    _ = nice(5);
    // A search takes at most a third of what this limit allows.
    let (Rlimit { current, maximum }, wanted) = (getrlimit(Resource::Data), 4 * SEARCH_MEMORY);
    _ = setrlimit(Resource::Data, Rlimit { current: Some(current.map_or(wanted, |it| it.min(wanted))), maximum });
}
