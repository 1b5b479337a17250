//! Visits every reachable state of a lock, and builds the state graph from those states.

pub mod build_graph;
pub mod growing_variables;
pub mod passage_bound;
pub mod random_walks;
pub mod search;
mod state_packing;
mod successors;
mod visited_set;
