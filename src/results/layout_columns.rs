//! The columns about nodes and cache lines. A file has them only if some row has a use for them.

use crate::machine::NumaNodes;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LayoutColumns {
    #[serde(default)]
    pub nodes: NumaNodes,
    /// `Some(true)` if some cells are on one cache line, and the machine has caches. It is known only after the run.
    pub shared_lines: Option<bool>,
}

impl LayoutColumns {
    pub const NAMES: [&'static str; 2] = ["nodes", "shared_lines"];

    pub fn is_empty(&self) -> bool {
        *self == LayoutColumns::default()
    }
}
