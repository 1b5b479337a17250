//! The workbench: a page in which a user edits a lock, sees its answers, and plays schedules.
//!
//! The [`server`] only passes requests on. Each [`question`] is answered by a process of its own, which [`workers`]
//! starts and stops. So a search can be cancelled at any moment, and no lock can exhaust or crash the server itself.

mod answers;
mod page;
mod question;
mod server;
mod sources;
mod workers;

pub use answers::answer;
pub use question::SEARCH_MEMORY;
pub use server::Workbench;
pub use workers::{WORKER_FLAG, Workers};
