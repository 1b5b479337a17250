//! Visits every reachable state of a lock, and builds the state graph from those states.

pub mod build_graph;
pub mod growth;
mod packing;
pub mod passage_bound;
pub mod random_walks;
pub mod search;
mod successors;
mod visited_set;
