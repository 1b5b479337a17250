//! Checks the properties that need the state graph.

pub mod liveness;
pub mod safety;
