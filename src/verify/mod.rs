//! Searches every history of a lock at one small N, to decide its properties and find its exact costs.
//!
//! [`verify`] takes a [`Query`], and returns a [`Verification`] that maps each [`Topic`] to an [`Answer`].
//! [`pipeline`] runs these phases:
//!
//! 1. [`automaton`] turns the lock into tables, by running each move once for each situation.
//! 2. [`explore`] visits every global [`state`]. That decides mutual exclusion and invariants, and finds faults. If a
//!    variable grows for ever, passages are bounded. [`reduction`] picks one of each set of symmetric states to store.
//! 3. The states are joined into a [`graph`].
//! 4. Each remaining topic is decided by an [`analysis`] of that graph, from [`properties`] or [`cost`].

mod analysis;
mod answer;
mod automaton;
mod cost;
mod expensive_histories;
mod explore;
mod graph;
mod limits;
mod parallel_analyses;
mod pipeline;
mod properties;
mod query;
mod reduction;
mod state;

pub use answer::{Answer, Growth, GrowthKind, UnreachedWrap, Verification};
pub use automaton::{Automaton, Effect, Start};
pub use expensive_histories::{
    Budget, QuickCosts, most_expensive_histories, most_stalled_histories, private_work, quick_costs,
};
pub use graph::LabelId;
pub use limits::{Limit, Progress, Unwatched, Watcher};
pub use pipeline::verify;
pub use query::{Passages, Query, Topic};
pub use reduction::{Reduction, ShiftedCounters, SortOfIndices};
pub use state::{Numbering, UnpackedState};

#[cfg(test)]
mod tests;
