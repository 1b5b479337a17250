//! The pool of threads that a command runs on.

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
    let pool = pool_builder(jobs).build().map_err(|cause| InputError::new(format!("cannot start threads: {cause}")))?;
    // A thread's first allocation reserves address space, so force it before a search measures how much is left.
    pool.broadcast(|_| drop(std::hint::black_box(Box::new(0))));
    pool.install(work)
}

/// Configures the pool, with fewer threads if `ulimit` leaves too little address space. No result depends on that.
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
