//! Visits every reachable state of a lock, and builds the state graph from those states.

pub mod backtrack;
pub mod build_graph;
pub mod growth;
pub mod packing;
pub mod passage_bound;
pub mod random_walks;
pub mod search;
pub mod successors;
pub mod visited_set;
