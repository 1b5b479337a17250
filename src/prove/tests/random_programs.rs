//! Generates random programs from the constructs that a proof reasons about: waits, cells that may be a process's own,
//! stores that may end a wait, and loops that may count. Most programs either barely have a proof or barely lack one.
//! They do not provide mutual exclusion. No program faults, and each has finitely many states.

use proptest::prelude::*;
use proptest::sample::select;

const HOMES: &[&str] = &["i / 2", "i / 2", "i / 2", "i mod N", "0", "if i == 5 then 0 else i / 2", "nil"];
const INITIAL_VALUES: &[&str] = &["0", "0", "1", "i mod 2", "if i == 4 then 2 else 0"];
const MODULI: &[&str] = &["3", "3", "2", "N + 1"];
const OWN_INDICES: &[&str] = &["2 * p", "2 * p", "2 * p + 1", "node", "2 * p + side", "row[side]", "p + N * side"];
const OTHER_INDICES: &[&str] = &["0", "1", "p", "node ^ 1", "2 * ((p + 1) mod N)", "2 * N - 1 - node", "2 * (x mod N)"];
const VALUES: &[&str] = &["0", "1", "1", "1", "2", "x", "side", "p mod 2", "min(p, 2)", "x | 1", "N mod 3"];
const TESTS: &[&str] = &["!= 0", "!= 0", "== 1", ">= 1", "== 0", "!= x", "== side", "in { 1, 2 }", "& 1 == 1", "< 2"];
const LIMITS: &[&str] = &["2", "N", "p", "N - 2", "N - p", "log2_ceil(N)", "x", "N / 2", "3 - N", "min(N, 2)"];
const CONDITIONS: &[&str] = &["p == 0", "p == 2", "N > 2", "N == 1", "x == 0", "x != 1", "side == 1", "x < p"];
const UPDATES: &[&str] = &[
    "side := 1 - side",
    "node := node ^ 1",
    "node := (node + 1) mod (2 * N)",
    "x := (x + 1) mod 3",
    "x := 0",
    "row[side] := node",
    "row[x mod 2] := 2 * p + side",
    "row[0] := p",
];

/// Templates of statements, in which `#` stands for a cell, `$` for a value, and `?` for a test.
const ACCESSES: &[&str] = &[
    "# := $",
    "# := $",
    "# := $",
    "x := # mod 3",
    "x := swap(#, $) mod 3",
    "compare_and_swap(#, $, 1)",
    "x := compare_exchange(#, 0, $) mod 3",
    "fetch_and_add(#, $)",
    "fetch_and_phi(#, old => max(old, $))",
    "x := load_linked(#) mod 3; store_conditional(#, $)",
    "Both[p] := ($, true)",
    "Both[0] := (x, $ ?)",
];
const WAITS: &[&str] = &[
    "await # ?",
    "await # ?",
    "await # ?",
    "await # ? or A[0] ?",
    "await # ? and A[2 * p] ?",
    "repeat { x := # mod 3 } until x ?",
    "await swap(#, $) ?",
    "await compare_and_swap(#, 1, $)",
    "loop { either { if # ? { break } } or { if A[node] ? { break } } }",
    "loop { let seen := #; if seen ? { break }; side := 1 - side }",
    "loop { let (first, go) := Both[p]; if go or first ? { break } }",
    "await Both[p] != (0, false)",
];
/// Templates of blocks, in which `%` stands for the body, `^` for a limit, and `~` for a condition.
const BLOCKS: &[&str] = &[
    "if ~ { % }",
    "either { % } or { }",
    "for q in 1..^ { % }",
    "for q in ^ downto 0 { if ~ { break }; % }",
    "for q in 0..N-1 where q != p { node := 2 * q; % }",
    "if true { let i := 0; while i < ^ { %; i := i + 1 } }",
    "if true { let i := ^; repeat { i := i - 2; % } until i <= 0 }",
    "if true { let i := 0; while i < ^ { %; if ~ { continue }; i := i + 1 } }",
    "if true { let i := N + p; while i > 1 { %; i := i / 2 } }",
    "if true { let i := 1; loop { %; if i >= ^ { break }; i := 2 * i } }",
    "if true { let i := ^; while i != 1 { %; i := i / 2 } }",
    "if true { let i := ^; repeat { i := (i - 1) / 2; % } until i <= 0 }",
    "if true { let i := ^; while i > 1 { %; i := (i + 1) / 2 } }",
    "if true { let i := 0; while (1 << i) < ^ { %; i := i + 1 } }",
    "if true { let i := p; while i != ^ { %; i := (i + 1) mod 64 } }",
    "if true { let i := p; while i != ^ { %; i := i + 1; assert i < 40 } }",
    "while ~ { % }",
];

fn any_of(texts: &'static [&'static str]) -> impl Strategy<Value = &'static str> + Clone {
    select(texts)
}

fn filled(templates: &'static [&'static str], own_share: u32) -> impl Strategy<Value = String> {
    let index = prop_oneof![own_share => any_of(OWN_INDICES), 10 - own_share => any_of(OTHER_INDICES)];
    (any_of(templates), any_of(&["A", "A", "B"]), index, any_of(VALUES), any_of(TESTS)).prop_map(
        |(template, array, index, value, test)| {
            template.replace('#', &format!("{array}[{index}]")).replace('$', &format!("({value})")).replace('?', test)
        },
    )
}

fn any_statement() -> impl Strategy<Value = String> {
    let simple =
        prop_oneof![4 => filled(ACCESSES, 5), 3 => filled(WAITS, 9), 2 => any_of(UPDATES).prop_map(str::to_owned)];
    simple.prop_recursive(2, 4, 2, |inner| {
        (any_of(BLOCKS), any_of(LIMITS), any_of(CONDITIONS), proptest::collection::vec(inner, 1..3)).prop_map(
            |(block, limit, condition, body)| {
                block.replace('^', &format!("({limit})")).replace('~', condition).replace('%', &body.join("; "))
            },
        )
    })
}

pub fn any_near_miss() -> impl Strategy<Value = String> {
    let array = || (any_of(INITIAL_VALUES), any_of(HOMES), any_of(MODULI));
    let section = || proptest::collection::vec(any_statement(), 1..3).prop_map(|statements| statements.join("\n"));
    ([array(), array()], section(), section()).prop_map(|(arrays, entry, exit)| {
        let declare = |(name, (initial, home, modulus))| {
            format!("shared {name}[i in 0..2*N-1] := {initial} at {home} wraps {modulus}\n")
        };
        let arrays: String = ["A", "B"].into_iter().zip(arrays).map(declare).collect();
        format!(
            "lock near-miss\nclaims deadlock_freedom\n{arrays}shared Both[i in 0..N-1] := (0, false) at i\n\
             private node := 2 * p\nprivate side := 0\nprivate x := 0\nprivate row[i in 0..1] := 2 * p + i\n\
             entry {{\n{entry}\n}}\nexit {{\n{exit}\n}}\n"
        )
    })
}
