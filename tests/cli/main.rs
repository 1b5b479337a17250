//! Tests the real `rmrsim` binary. All these tests are in one executable, so that it is linked only once.

mod adversary;
mod bad_input;
mod buffers;
mod cases;
mod choices;
mod claims;
mod fences;
mod figures;
mod files;
mod invariants;
mod jitter;
mod known_growth;
mod language;
mod large_searches;
mod layers;
mod layout;
mod limits;
mod links;
mod locks;
mod manual;
mod messages;
mod ordinary_files;
mod passages;
mod paused_rivals;
mod prove;
mod run;
mod snapshots;
mod stored_formats;
mod support;
mod sweeps;
mod time_limits;
#[cfg(unix)]
mod unix;
mod verdicts;
mod verify;
mod witness_files;
