//! Adds aborts, crashes and modes to a generated lock, alone or in combination.

use crate::program::Program;
use crate::spec::DisruptionOptions;
use crate::testing::{compile, try_compile};
use proptest::collection::vec;
use proptest::option::weighted;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use std::fmt;

/// The statements that add aborts. Like the other lists below, they use no variable except `Extra`, and they keep the
/// promises of the [generator](super).
const ABORTS: &[&str] = &[
    "if aborting { abort }",
    "if aborting { abort }",
    "if aborting { Extra := true; abort }",
    "if aborting { await not Extra }",
    "if aborting { return }",
    "if not aborting { Extra := false }",
    "await aborting or not Extra",
    "if swap(Extra, true) { abort }; Extra := false",
];
const MODES: &[&str] = &[
    "mode one shared\nmode two",
    "mode one shared\nmode two",
    "mode one shared\nmode two shared",
    "mode one\nmode two",
];
const BY_MODE: &[&str] = &[
    "if mode == one { return }",
    "if mode == two { Extra := true }",
    "if mode == two { await not test_and_set(Extra) }",
    "if mode == one { await not Extra }",
    "if mode != one { Extra := false }",
];
/// The `recover` sections to pick from. `%` stands for the body of the lock's exit.
const RECOVERIES: &[&str] = &[
    "",
    "recover { }",
    "recover { Extra := false }",
    "recover { if swap(Extra, true) { abort } }",
    "recover { await not Extra }",
    "recover {%}",
];

/// A generated lock that is extended with aborts, crashes or modes. It claims only `deadlock_freedom`.
#[derive(Clone)]
pub struct ExtendedLock {
    pub source: String,
    pub disruptions: DisruptionOptions,
}

impl fmt::Debug for ExtendedLock {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:?}\n{}", self.disruptions, self.source)
    }
}

impl ExtendedLock {
    pub fn program(&self, n: u32) -> Program {
        compile(&self.source, n).disrupted(self.disruptions).unwrap()
    }

    /// Turns crashes off, because they cannot be combined with store buffers.
    pub fn without_crashes(self) -> ExtendedLock {
        ExtendedLock { disruptions: DisruptionOptions { crashes: Some(0), ..self.disruptions }, ..self }
    }
}

/// A statement to insert, and a random position for it.
type Splice = (&'static str, Index);

/// Extends each lock of `plain` with at least one of aborts, crashes and modes.
pub fn extended_lock(plain: impl Strategy<Value = String>) -> impl Strategy<Value = ExtendedLock> {
    let splices = |statements: &'static [&str]| vec((select(statements), any::<Index>()), 1..3);
    let aborts = weighted(0.5, (splices(ABORTS), prop::bool::weighted(0.4), prop::bool::weighted(0.9)));
    let modes = weighted(0.5, (select(MODES), splices(BY_MODE), splices(BY_MODE)));
    let crashes = weighted(0.4, (select(RECOVERIES), select(&[1, 1, 2][..])));
    (plain, aborts, modes, crashes).prop_filter_map("it is plain, or misplaces a statement", |parts| {
        let (plain, aborts, modes, crashes) = parts;
        if aborts.is_none() && modes.is_none() && crashes.is_none() {
            return None;
        }
        let mut text = Sections::of(&plain);
        let mut disruptions = DisruptionOptions::default();
        if let Some((recovery, most)) = crashes {
            text.head += &(recovery.replace('%', &text.exit) + "\n");
            disruptions.crashes = Some(most);
        }
        if let Some((splices, ends_waits, has_signals)) = aborts {
            if ends_waits {
                text.entry = text.entry.replace("await ", "await aborting or ");
            }
            splice(&mut text.entry, &splices);
            disruptions.aborts = Some(has_signals);
        }
        if let Some((declarations, in_entry, in_exit)) = modes {
            text.head += &format!("{declarations}\n");
            splice(&mut text.entry, &in_entry);
            splice(&mut text.exit, &in_exit[1..]);
        }
        let Sections { head, entry, exit } = text;
        let source = format!("{head}shared Extra := false\nentry {{{entry}}}\nexit {{{exit}}}\n");
        try_compile(&source, 2).is_ok().then_some(ExtendedLock { source, disruptions })
    })
}

/// A lock's text, split into its declarations and the bodies of its sections. Each body begins and ends with a newline.
struct Sections {
    head: String,
    entry: String,
    exit: String,
}

impl Sections {
    fn of(source: &str) -> Sections {
        let (head, rest) = source.split_once("entry {").unwrap();
        let (entry, exit) = rest.split_once("}\nexit {").unwrap();
        Sections { head: head.into(), entry: entry.into(), exit: exit.trim_end().strip_suffix('}').unwrap().into() }
    }
}

/// Inserts each statement on a line of its own, at any depth of nesting, but never before the doorway.
fn splice(body: &mut String, splices: &[Splice]) {
    for (statement, place) in splices {
        let doorway = body.find("doorway").unwrap_or(0);
        let line_ends: Vec<_> = body.match_indices('\n').map(|(at, _)| at).filter(|&at| at >= doorway).collect();
        body.insert_str(*place.get(&line_ends), &format!("\n{statement}"));
    }
}
