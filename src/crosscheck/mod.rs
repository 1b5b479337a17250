//! Results that can be trusted and afforded. Each history that `verify` finds is replayed on the simulator before
//! anyone sees it, each proof is held against such histories, and a search stays within the memory that the process
//! can have, and the time that it is given.

mod deadline;
mod ladder;
mod memory;
mod proof;
mod quick_search;
mod renumbering;
mod search;

pub use deadline::Deadline;
pub use ladder::{Ladder, Timed};
pub use memory::{STACK_BYTES, default_max_memory, most_threads, usable_memory};
pub use proof::{CheckedProof, CheckedProofs, Grounds, ProofStatus, refutation};
pub use quick_search::{PaidHistory, computes_too_much_to_exhaust};
pub use search::{ConfirmedSearch, Questions, ReplayedWitness, Topic};
