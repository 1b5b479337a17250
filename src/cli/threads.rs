//! Starts the pool of threads on which a command runs its parallel work.

use super::console;
use crate::crosscheck::{STACK_BYTES, most_threads};
use crate::input::InputError;
use crate::vocabulary::counted;
use rayon::ThreadPoolBuilder;

/// Runs `work` with `jobs` threads for its parallel parts, or with one for each core.
pub fn with_threads<T: Send>(
    jobs: Option<u16>,
    work: impl FnOnce() -> Result<T, InputError> + Send,
) -> Result<T, InputError> {
    let mut result = None;
    run_in_pool(jobs, Box::new(|| result = Some(work())))?;
    result.expect("the pool has run the work")
}

/// Starts a pool and runs `work` in it. The work is boxed, so that rayon's code is compiled once for all commands.
fn run_in_pool(jobs: Option<u16>, work: Box<dyn FnOnce() + Send + '_>) -> Result<(), InputError> {
    let pool = pool_builder(jobs).build().map_err(|cause| InputError::new(format!("cannot start threads: {cause}")))?;
    // A thread's first allocation reserves address space, so force it before a search measures how much is left.
    pool.broadcast(|_| drop(std::hint::black_box(Box::new(0))));
    pool.install(work);
    Ok(())
}

/// Configures the pool, with fewer threads if `ulimit` leaves too little address space. Results do not change.
fn pool_builder(jobs: Option<u16>) -> ThreadPoolBuilder {
    let builder = ThreadPoolBuilder::new().stack_size(STACK_BYTES as usize);
    let wanted = jobs.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from);
    let Some(most) = most_threads().filter(|&most| most < wanted) else {
        // A count of 0 lets rayon choose the number of threads.
        return builder.num_threads(jobs.map_or(0, usize::from));
    };
    if jobs.is_some_and(|jobs| jobs > 1) {
        console::note(&format!("the process's memory limit leaves room for {}", counted(most.max(1), "thread")));
    }
    if most == 0 { builder.num_threads(1).use_current_thread() } else { builder.num_threads(most) }
}
