//! Generates mutants that are aimed at proofs by views. The changes concern names, counters and constants, and are
//! meant to show at N = 3 to 5, where a search can find them. Many of the mutants do not compile.

use super::every_n::{locks_in, source_of};
use super::proved_by_views::{QUICK, SLOW};
use crate::testing::builtin;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

/// Pairs of a piece of source text and a replacement for it.
const REPLACEMENTS: &[(&str, &str)] = &[
    ("true", "false"),
    ("false", "true"),
    ("==", "!="),
    ("==", "<="),
    ("==", ">="),
    ("!=", "=="),
    ("!=", ">"),
    ("not ", ""),
    ("nil", "0"),
    ("nil", "3"),
    ("nil", "N"),
    ("[p]", "[0]"),
    ("[p]", "[(p + 1) mod N]"),
    ("[p]", "[p ^ 1]"),
    ("[pred]", "[p]"),
    (":= pred", ":= p"),
    (":= p", ":= p mod 3"),
    (":= p", ":= p + 1"),
    (":= N", ":= N - 1"),
    (":= N", ":= 3"),
    (":= 0", ":= 1"),
    (":= 0", ":= 0 wraps 3"),
    (":= 0", ":= 0 wraps N"),
    (", p)", ", 3)"),
    (" mod N", ""),
    ("mod N", "mod 3"),
    ("mod N", "mod (N + 1)"),
    ("wraps N", "wraps 6"),
    ("wraps N", "wraps N - 1"),
    ("wraps N", "wraps N + 1"),
    ("-N)", "-1)"),
    ("+ 1", "+ 2"),
    ("+ 1", "- 1"),
    ("+ 1", ""),
    (" ^ 1", ""),
    ("2 * p", "p"),
    ("i == 0", "i mod 3 == 0"),
    ("0..N]", "0..N-1]"),
    ("0..N-1", "0..2"),
    ("0..N-1", "1..N-1"),
    ("at i", "at 0"),
    ("at i", "at i mod 3"),
    ("at i", "at i line Packed[i / 2]"),
    ("await ", "let _ := "),
    ("await ", "await p == 3 or "),
    ("await ", "await aborting or "),
    ("if ", "while "),
];

const INSERTIONS: &[&str] = &[
    "if aborting { abort }",
    "either { abort } or { }",
    "either { return } or { }",
    "if p == 3 { return }",
    "if N == 4 { return }",
    "assert p < 3",
];

/// The declarations that may be added. `#` stands for the lock's first private variable.
const DECLARATIONS: &[&str] = &[
    "mode one shared\nmode two",
    "invariant forall q in 0..N-1: #@q != 3",
    "invariant forall q in 0..N-1: #@q < N",
    "invariant forall q in 0..N-1 where in_cs(q): #@q != q",
    "invariant forall q in 0..N-1: forall r in 0..N-1 where r != q: #@q != #@r",
    "invariant forall q in 0..N-1 where in_cs(q): forall r in 0..N-1 where in_entry(r): #@q != #@r",
    "invariant forall q in 0..N-1 where in_cs(q): forall r in 0..N-1: not in_exit(r)",
    "invariant forall q in 0..N-1 where in_cs(q): forall r in 0..N-1 where r != q: not in_cs(r)",
    "invariant forall q in 0..N-1: forall r in 0..q-1: forall s in 0..r-1: in_ncs(q) or in_ncs(r) or in_ncs(s)",
    "invariant exists q in 0..N-1: not in_cs(q)",
    "invariant (sum q in 0..N-1 where in_entry(q): 1) < 4",
];

/// Smaller constants for the late locks, with which most of their flaws show by N = 5.
const SMALLER_CONSTANTS: &[(&str, &str)] = &[("2520", "6"), ("15", "3"), ("11", "4"), ("10", "3"), ("9", "2")];

#[derive(Clone, Debug)]
enum Mutation {
    Replace,
    Drop,
    Repeat,
    ExchangeWithNext,
    MakeOptional,
    Insert(&'static str),
    Declare(&'static str),
}

fn built_in(names: &[&str]) -> impl Strategy<Value = String> + use<> {
    select(Vec::from_iter(names.iter().map(|name| builtin(name, 2).definition.files()[0].text.clone())))
}

fn any_in(folder: &str) -> impl Strategy<Value = String> + use<> {
    select(Vec::from_iter(locks_in(folder).iter().map(|name| source_of(name))))
}

/// Picks a lock with a late flaw, or its twin, and makes the flaw show sooner.
fn any_made_early(folder: &str) -> impl Strategy<Value = String> + use<> {
    (any_in(folder), select(&["FLAWED := true", "FLAWED := false"][..])).prop_map(|(source, setting)| {
        let source = source.replace("FLAWED := true", setting);
        SMALLER_CONSTANTS.iter().fold(source, |source, (old, new)| source.replace(old, new))
    })
}

pub fn any_view_mutant() -> impl Strategy<Value = String> {
    mutants_of(
        prop_oneof![3 => built_in(&QUICK), 1 => built_in(&SLOW), 3 => any_in("correct"), 3 => any_made_early("late")],
    )
}

/// Generates mutants of the locks and queues whose fairness, progress or linearizability is nearly provable.
pub fn any_progress_mutant() -> impl Strategy<Value = String> {
    mutants_of(prop_oneof![
        3 => built_in(&QUICK),
        3 => built_in(&["mqfs", "mq-mcs", "mq-2n", "mqfi-wrap", "mq-blind"]),
        2 => any_in("conditions"),
        2 => any_made_early("late-waits"),
    ])
}

fn mutants_of(originals: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    let mutation = prop_oneof![
        8 => Just(Mutation::Replace),
        4 => select(vec![Mutation::Drop, Mutation::Repeat, Mutation::ExchangeWithNext, Mutation::MakeOptional]),
        2 => select(INSERTIONS).prop_map(Mutation::Insert),
        4 => select(DECLARATIONS).prop_map(Mutation::Declare),
    ];
    (originals, vec((mutation, any::<Index>()), 0..3)).prop_map(|(source, mutations)| {
        let lines = source.lines().filter(|line| !line.starts_with("provenance"));
        let mut lines = Vec::from_iter(lines.map(|line| line.split('#').next().unwrap().trim_end().to_owned()));
        for (mutation, choice) in &mutations {
            mutate(&mut lines, mutation, choice);
        }
        lines.join("\n")
    })
}

fn mutate(lines: &mut Vec<String>, mutation: &Mutation, choice: &Index) {
    let is_statement = |line: &str| line.starts_with(' ') && line.matches('{').count() == line.matches('}').count();
    let statements = Vec::from_iter((0..lines.len()).filter(|&at| is_statement(&lines[at])));
    let at = *choice.get(&statements);
    match mutation {
        Mutation::Replace => replace_somewhere(lines, choice),
        Mutation::Drop => lines[at].clear(),
        Mutation::Repeat => lines.insert(at, lines[at].clone()),
        Mutation::ExchangeWithNext => lines.swap(at, statements.into_iter().find(|&next| next > at).unwrap_or(at)),
        Mutation::MakeOptional => lines[at] = format!("    either {{ {} }} or {{ }}", lines[at].trim()),
        Mutation::Insert(statement) => lines.insert(at, format!("    {statement}")),
        Mutation::Declare(text) => {
            let private = lines.iter().find_map(|line| line.strip_prefix("private ")?.split(' ').next());
            lines.push(text.replace('#', private.unwrap_or("mode")));
        }
    }
}

fn replace_somewhere(lines: &mut [String], choice: &Index) {
    let mut places = Vec::new();
    for (at, line) in lines.iter().enumerate() {
        for &(old, new) in REPLACEMENTS {
            places.extend(line.match_indices(old).map(|(start, _)| (at, start..start + old.len(), new)));
        }
    }
    if !places.is_empty() {
        let (at, range, new) = choice.get(&places).clone();
        lines[at].replace_range(range, new);
    }
}
