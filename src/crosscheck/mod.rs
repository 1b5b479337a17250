//! Checks the engines against each other, and keeps their searches within limits on memory and time.
//!
//! Each history that `verify` finds is replayed on the simulator before it is shown. Each bound that `prove` finds is
//! compared with such histories.

mod deadline;
mod every_n;
mod memory;
mod partial_answer;
mod proof;
mod proof_by_views;
mod quick_safety;
mod quick_search;
mod search;
mod stall_proof;

pub use deadline::{Deadline, WithDeadline};
pub use every_n::{EveryN, EveryNQuery, Finding, SizeSearch};
pub use memory::{STACK_BYTES, default_max_memory, most_threads, usable_memory};
pub use partial_answer::SearchWithFallback;
pub use proof::{CheckedProof, CheckedProofs, Grounds, ProofStatus, ViewArgument, refutation};
pub use proof_by_views::Effort;
pub use quick_safety::least_n_proved_unbroken;
pub use quick_search::{PaidHistory, computes_too_much_to_exhaust};
pub use search::{ConfirmedSearch, ReplayedWitness};
pub use stall_proof::PerRmrArgument;
