//! Computes costs from the state graph: the most RMRs and the most stalls of one passage, and the amortized cost.

pub mod amortized;
mod buffered_writes;
pub mod caches;
mod live_copies;
pub mod stalls;
pub mod worst_case;
pub mod worst_case_shortcuts;
