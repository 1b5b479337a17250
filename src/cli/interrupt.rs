//! Lets Ctrl-C end a search in good order. A second one ends the process.

use signal_hook::consts::SIGINT;
use signal_hook::flag;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// While it lives, the first Ctrl-C is only noted.
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// If the system refuses, Ctrl-C ends the process as usual.
    pub fn catch() -> Interrupt {
        let has_come = Arc::new(AtomicBool::new(false));
        // Handlers run in this order, so the first sees the flag as an earlier signal left it.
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
