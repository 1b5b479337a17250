//! Random locks, queues and machines for property tests.
//!
//! Locks and queues come from two sources. The *grammar* writes arbitrary code, which is seldom
//! correct. The *edits* change a real algorithm a little, which often leaves it correct. Both keep
//! three promises at every N: the text compiles, no history faults, and the states are finite.
//!
//! | promise | kept because |
//! | --- | --- |
//! | it compiles | each expression is written for a wanted type, from the names in scope |
//! | no index is out of range | each index is reduced modulo the length of its dimension |
//! | no loop is endless without a move | each way back, except that of a `for`, passes an access or an `either` |
//! | no overflow, and finite states | each integer lies in `nil..max(N, 2)`: sums are reduced, and counters wrap |
//!
//! To add a construct, add one [`Rule`](writer::Rule) that keeps those promises to a table in
//! [`statements`], [`expressions`] or [`variables`]. The tests then require that it appears. If it is only
//! notation, give its long-hand too: see [`long_hand`].

mod aborts_crashes_modes;
mod cache_lines;
mod edits;
mod expressions;
mod functions;
mod invariants;
mod locks_and_queues;
mod long_hand;
mod machines;
mod options;
mod random_choices;
mod ranges;
mod real_algorithms;
mod statements;
mod symmetric_locks;
mod tests;
mod variables;
mod writer;

pub use aborts_crashes_modes::{ExtendedLock, extended_lock};
pub use cache_lines::any_packing;
pub use edits::Edits;
pub use machines::{any_buffering, any_machine, with_fences_where};
pub use options::{Feature, Options, Size};
pub use symmetric_locks::symmetric_lock;

use cache_lines::Packing;
use long_hand::{Spelling, in_spelling};
use proptest::prelude::*;
use std::collections::BTreeSet;
use std::fmt;
use writer::Writer;

/// A generated lock or queue: its text, and the names of the rules and edits that produced it.
#[derive(Clone)]
pub struct Generated {
    pub source: String,
    /// The same lock in long-hand, which uses plainer constructs in place of the convenience notation.
    pub long_hand: String,
    pub constructs: BTreeSet<&'static str>,
}

/// A failing test prints the lock as plain source text.
impl fmt::Debug for Generated {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "\n{}", self.source)
    }
}

/// Generates the text of a small lock with any features. The lock claims only `deadlock_freedom`, so that a run or a
/// search does not stop when two processes are in the CS.
pub fn generated_lock() -> impl Strategy<Value = String> {
    any_lock(Options::of_size(Size::SMALL)).prop_map(|lock| lock.source)
}

/// Generates a mix of arbitrary locks and edited real locks.
pub fn any_lock(options: Options) -> impl Strategy<Value = Generated> {
    prop_oneof![
        3 => arbitrary_lock(options),
        2 => edited_lock(options, Edits::Any),
    ]
}

/// Generates a lock as [`any_lock`] does, and adds aborts, crashes or modes to it.
pub fn any_extended_lock(size: Size) -> impl Strategy<Value = ExtendedLock> {
    extended_lock(any_lock(Options::of_size(size)).prop_map(|lock| lock.source))
}

/// Generates locks as [`any_lock`] does, but keeps only those with an `either` or a `store_conditional`.
pub fn lock_with_choices_or_links(size: Size) -> impl Strategy<Value = Generated> {
    let is_wanted = |lock: &Generated| lock.source.contains("either") || lock.source.contains("store_conditional");
    any_lock(Options::of_size(size)).prop_filter("it has no choice and no link", is_wanted)
}

/// Generates a lock from the grammar alone.
pub fn arbitrary_lock(options: Options) -> impl Strategy<Value = Generated> {
    written_by(options, locks_and_queues::arbitrary_lock)
}

/// Generates a real lock with a few random edits.
pub fn edited_lock(options: Options, edits: Edits) -> impl Strategy<Value = Generated> {
    written_by(options, move |writer| locks_and_queues::edited_lock(writer, edits))
}

/// Generates a mix of arbitrary queues and edited real queues, which claim only `linearizability`.
pub fn any_queue(options: Options) -> impl Strategy<Value = Generated> {
    prop_oneof![
        1 => written_by(options, locks_and_queues::arbitrary_queue),
        4 => edited_queue(options, Edits::Any),
    ]
}

/// Generates a real queue with a few random edits.
pub fn edited_queue(options: Options, edits: Edits) -> impl Strategy<Value = Generated> {
    written_by(options, move |writer| locks_and_queues::edited_queue(writer, edits))
}

fn written_by(options: Options, write: impl Fn(&mut Writer) -> String) -> impl Strategy<Value = Generated> {
    random_choices::any_choices(options.size.choices).prop_map(move |choices| {
        let mut writer = Writer::new(choices, options);
        let draft = write(&mut writer);
        let packing =
            if options.features.contains(&Feature::Arrays) { Packing::for_text(&draft) } else { Packing::default() };
        let [source, long_hand] =
            [Spelling::Notation, Spelling::LongHand].map(|wanted| packing.apply(&in_spelling(&draft, wanted)));
        Generated { source, long_hand, constructs: writer.constructs }
    })
}
