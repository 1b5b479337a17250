//! Computes RMR costs from the state graph: the worst case of one passage, and the amortized cost.

pub mod amortized;
mod buffered_writes;
pub mod caches;
pub mod worst_case;
pub mod worst_case_shortcuts;
