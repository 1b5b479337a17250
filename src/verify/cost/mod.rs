//! Computes RMR costs from the state graph: the worst case of one passage, and the amortized cost.

pub mod all_caches;
pub mod amortized;
pub mod buffered_writes;
pub mod grouping;
pub mod own_cache;
pub mod shortcuts;
pub mod worst_case;
