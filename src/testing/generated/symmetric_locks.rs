//! Generates locks for the tests of symmetry reduction.
//!
//! A symmetric lock treats all processes alike, treats all queue nodes alike, and behaves the same if its counters are
//! shifted. A flawed lock breaks one of those symmetries in one statement. Unlike other generated locks, these may have
//! counters that grow for ever.

use super::cache_lines::Packing;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

/// The possible declarations of each variable, which is declared only if the code uses it. `@` stands for a home, and
/// `#` for an optional `wraps` clause.
const DECLARATIONS: &[(&str, &[&str])] = &[
    ("Bit", &["shared Bit := false", "shared Bit := true", "shared Bit := false at 0"]),
    ("Held", &["shared Held := false"]),
    ("Owner", &["shared Owner := nil", "shared Owner := 0", "shared Owner := nil at N - 1"]),
    ("Tail", &["shared Tail := nil"]),
    ("Flag", &["shared Flag[i in 0..N-1] := false at @", "shared Flag[i in 0..N-1] := i == 0 at @"]),
    ("Go", &["shared Go[i in 0..N-1] := false at @"]),
    ("Next", &["shared Next[i in 0..N-1] := nil at @"]),
    ("Met", &["shared Met[i in 0..N-1][j in 0..N-1] := false at @"]),
    ("Node", &["shared Node[i in 0..N] := false", "shared Node[i in 0..N] := false at i mod N"]),
    ("Last", &["shared Last := N"]),
    ("Both", &["shared Both := (nil, false)", "shared Both := (N - 1, true)"]),
    ("Named", &["shared Named := 0"]),
    ("Ticket", &["shared Ticket := 0 #"]),
    ("Serving", &["shared Serving := 0 #"]),
    ("Ring", &["shared Ring[i in 0..1] := i == 0"]),
    ("peer", &["private peer := nil", "private peer := p", "private peer := (p + 1) mod N"]),
    ("ahead", &["private ahead := nil"]),
    ("mine", &["private mine := p"]),
    ("before", &["private before := 0"]),
    ("ticket", &["private ticket := 0"]),
    ("notes", &["private notes[i in 0..1] := nil"]),
    ("tally", &["private tally[i in 0..N-1] := false"]),
];
const HOMES: &[&str] = &["i", "i", "i", "nil", "0", "(i + 1) mod N", "if i == 1 then 0 else i"];
const MODULI: &[&str] = &["", "wraps 4", "wraps 6", "wraps 5"];

/// Templates for the entry and the exit of a lock. Each `%` marks a gap where statements may be inserted.
const SKELETONS: &[(&str, &str)] = &[
    ("%; Bit := true; %", "%"),
    ("doorway { Bit := true }; %; %", "%"),
    ("%; await not test_and_set(Held); %", "%; Held := false; %"),
    ("loop { %; if compare_and_swap(Tail, nil, p) { break } }", "%; Tail := nil"),
    ("loop { if load_linked(Tail) == nil { %; if store_conditional(Tail, p) { break } } }", "Tail := nil; %"),
    (
        "doorway { Next[p] := nil; ahead := swap(Tail, p) }; %
         if ahead != nil { Go[p] := false; %; Next[ahead] := p; await Go[p] }",
        "if Next[p] == nil { if compare_and_swap(Tail, p, nil) { return }; %; await Next[p] != nil }
         let behind := Next[p]; if behind != nil { Go[behind] := true }",
    ),
    (
        "doorway { Node[mine] := true; before := swap(Last, mine) }; %; await not Node[before]; %",
        "Node[mine] := false; mine := before; %",
    ),
    ("doorway { ticket := fetch_and_increment(Ticket) }; %; await Serving == ticket", "%; Serving := ticket + 1; %"),
    ("ticket := fetch_and_increment(Ticket); loop { %; if Serving == ticket { break } }", "fetch_and_add(Serving, 1)"),
    (
        "doorway { ticket := fetch_and_increment(Ticket) }; await Ring[ticket mod 2]; %; Ring[ticket mod 2] := false",
        "%; Ring[(ticket + 1) mod 2] := true",
    ),
];

const SYMMETRIC: &[&str] = &[
    "Bit := not Bit",
    "Flag[p] := true",
    "Flag[p] := false",
    "await not Flag[p]",
    "await Flag[p] or not Bit",
    "Owner := p",
    "Owner := nil",
    "peer := swap(Owner, p)",
    "peer := Owner; if peer != nil { Flag[peer] := not Flag[p] }",
    "if peer != nil and peer != p { await not Flag[peer] }",
    "if peer != nil { Met[p][peer] := not Met[peer][p] }",
    "await Owner != p",
    "await Owner == p or Owner == nil",
    "compare_and_swap(Owner, peer, p)",
    "peer := load_linked(Owner); store_conditional(Owner, p)",
    "let (who, _) := swap(Both, (p, true)); peer := who",
    "await Both != (p, true)",
    "Named := p + 1",
    "await Named != p + 1",
    "mine := swap(Last, mine)",
    "Node[mine] := not Node[mine]",
    "notes[0] := Owner; notes[1] := p; Owner := notes[0]",
    "if notes[1] == Owner { Bit := true }; notes[1] := Owner",
    "if Ticket == Serving { Bit := false }",
    "ticket := Ticket; Serving := ticket",
    "if Ticket mod 2 == 0 { Bit := true }",
    "if Serving == Ticket { fetch_and_add(Ticket, 1); fetch_and_add(Serving, 1) }",
];
/// Templates that wrap a statement. Here and in `FLAWS`, `%` stands for that statement.
const BLOCKS: &[&str] = &[
    "%",
    "%",
    "%",
    "if Bit { % }",
    "if Owner == p { % }",
    "either { % } or { }",
    "while Flag[p] { % }",
    "repeat { % } until not Bit",
];
const FLAWS: &[&str] = &[
    "if p == 0 { % }",
    "if p == N - 1 { % }",
    "if p > 0 { % }",
    "if p mod 2 == 1 { % }",
    "if Owner == 1 { % }",
    "if Owner < p { % }",
    "if Owner == p + 1 { % }; Owner := p",
    "if Both == (0, true) { % }; Both := (p, true)",
    "Owner := 0",
    "Owner := max(Owner, p)",
    "Flag[(p + 1) mod N] := true",
    "Flag[1] := not Flag[1]",
    "for q in 0..N-1 { if Flag[q] { Owner := q; break } }",
    "await forall q in 0..N-1 where q != p: not Flag[q]",
    "tally[p] := true; if tally[0] { % }",
    "if mine == 1 { % }",
    "if mine == p { % }",
    "if Last > mine { % }",
    "if Ticket == 3 { % }",
    "if Serving < 2 { % }",
    "if Ticket > Serving { % }",
    "if Ticket == Serving + 1 { % }",
    "if Ticket mod 3 == 2 { % }",
    "if Ticket == Serving { Ticket := 0; Serving := 0 }",
];
const INVARIANTS: &[&str] = &[
    "forall q in 0..N-1: in_cs(q) implies not Flag[q]",
    "forall q in 0..N-1: forall r in 0..N-1 where q != r: not (in_cs(q) and in_cs(r))",
    "exists q in 0..N-1: not in_exit(q)",
    "Owner == nil or not in_exit(Owner)",
    "forall q in 0..N-1: peer@q != q or not in_cs(q)",
    "forall q in 0..N-1: mine@q != Last or not in_ncs(q)",
    "Ticket != Serving + 3",
    "(sum q in 0..N-1 where in_cs(q): 1) <= 1",
    "(sum q in 0..N-1: if Flag[q] then 1 else -1) < N",
    // The remaining invariants are not symmetric.
    "(sum q in 0..N-1 where in_exit(q): q) != 1",
    "not (in_cs(N - 1) and in_entry(0))",
    "forall q in 1..N-1: not (in_exit(q) and Bit)",
    "Ticket != 3",
    "exists q in 0..N-1: in_ncs(q) or Flag[peer@q]",
];

fn any_statement() -> impl Strategy<Value = String> {
    (select(BLOCKS), select(SYMMETRIC)).prop_map(|(block, statement)| within(block, statement))
}

/// Fills in a template and puts the result in a block of its own, so that its `let`s cannot clash with others.
fn within(block: &str, statement: &str) -> String {
    format!("if true {{ {} }}", block.replace('%', statement))
}

/// Generates a lock that claims only `deadlock_freedom`. If `is_flawed`, one of its statements is not symmetric.
pub fn symmetric_lock(is_flawed: bool) -> impl Strategy<Value = String> {
    let flaw = (select(FLAWS), select(SYMMETRIC)).prop_map(|(flaw, statement)| within(flaw, statement));
    let statements = (vec(any_statement(), 0..3), flaw).prop_map(move |(mut statements, flaw)| {
        statements.extend(is_flawed.then_some(flaw));
        statements
    });
    let places = vec(any::<prop::sample::Index>(), 3);
    let invariant = prop::option::weighted(0.2, select(INVARIANTS));
    let variants = vec(any::<prop::sample::Index>(), DECLARATIONS.len());
    ((select(SKELETONS), statements, places, invariant), (variants, select(HOMES), select(MODULI))).prop_map(
        |((skeleton, statements, places, invariant), (variants, home, modulus))| {
            let invariant = invariant.map_or(String::new(), |condition| format!("invariant {condition}\n"));
            let code = invariant + &filled(skeleton, &statements, &places);
            let named = DECLARATIONS.iter().zip(variants).filter(|((name, _), _)| code.contains(name));
            let declare = |((_, forms), variant): (&(_, &[&str]), prop::sample::Index)| {
                variant.get(forms).replace('@', home).replace('#', modulus) + "\n"
            };
            Packing::for_text(&code).apply(&format!(
                "lock symmetric\nclaims deadlock_freedom\n{}{code}",
                named.map(declare).collect::<String>()
            ))
        },
    )
}

fn filled((entry, exit): (&str, &str), statements: &[String], places: &[prop::sample::Index]) -> String {
    let skeleton = format!("entry {{\n{entry}\n}}\nexit {{\n{exit}\n}}\n");
    let mut pieces: Vec<_> = skeleton.split('%').map(str::to_owned).collect();
    let gaps = pieces.len() - 1;
    for (statement, place) in statements.iter().zip(places) {
        pieces[place.index(gaps)] += &format!("{statement}\n");
    }
    pieces.join("if true { }")
}
