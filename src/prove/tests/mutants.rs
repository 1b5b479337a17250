//! Generates mutants: built-in locks that have a proof, with a few words or lines changed at random. Many of the
//! mutants do not compile.

use crate::testing::builtin;
use proptest::prelude::*;
use proptest::sample::{Index, select};

const ORIGINALS: [&str; 10] =
    ["gqme", "mqfs", "craig", "mqfi-wrap", "mcs", "mq-mcs", "mcs-swap", "reciprocating", "one-swap", "mq-2n"];

/// Pairs of a piece of source text and a replacement for it.
const REPLACEMENTS: &[(&str, &str)] = &[
    ("true", "false"),
    ("false", "true"),
    ("==", "!="),
    ("!=", "=="),
    ("!=", ">"),
    ("not ", ""),
    ("[p]", "[0]"),
    ("[p]", "[(p + 1) mod N]"),
    ("[p]", "[p / 2]"),
    ("[pred]", "[p]"),
    ("[next]", "[p]"),
    (":= p", ":= nil"),
    (":= p", ":= 0"),
    (":= nil", ":= p"),
    ("at i", "at 0"),
    ("at i", "at i / 2"),
    ("at i", "at (i + 1) mod N"),
    ("n / 2", "n mod N"),
    ("2 * p", "p"),
    ("^ 1", "^ 0"),
    ("node ^ 1", "(node + 1) mod (2 * N)"),
    ("await ", "let _ := "),
    ("if ", "while "),
];

/// Statements that may be inserted before a line. `#` stands for a cell of the lock's first per-process array.
const INSERTIONS: &[&str] = &[
    "# := #",
    "swap(#, #)",
    "compare_and_swap(#, #, #)",
    "let _ := #",
    "for _ in 1..p { let _ := # }",
    "fetch_and_phi(#, old => old)",
];

#[derive(Clone, Debug)]
enum Mutation {
    Replace(Index),
    DropLine(Index),
    RepeatLine(Index),
    ExchangeLines(Index),
    /// Inserts a statement. It accesses the cell of process `p` if the flag is true, and else that of process 0.
    Insert(Index, &'static str, bool),
}

pub fn any_mutant() -> impl Strategy<Value = String> {
    let mutation = prop_oneof![
        5 => any::<Index>().prop_map(Mutation::Replace),
        1 => any::<Index>().prop_map(Mutation::DropLine),
        1 => any::<Index>().prop_map(Mutation::RepeatLine),
        1 => any::<Index>().prop_map(Mutation::ExchangeLines),
        3 => (any::<Index>(), select(INSERTIONS), any::<bool>()).prop_map(|(at, text, is_own)| Mutation::Insert(at, text, is_own)),
    ];
    (select(&ORIGINALS[..]), proptest::collection::vec(mutation, 1..3)).prop_map(|(name, mutations)| {
        let program = builtin(name, 2);
        let lines = program.definition.files()[0].text.lines().filter(|line| !line.starts_with("provenance"));
        let mut lines: Vec<_> = lines.map(|line| line.split('#').next().unwrap().trim_end().to_owned()).collect();
        mutations.iter().for_each(|mutation| mutate(&mut lines, mutation));
        lines.join("\n")
    })
}

fn mutate(lines: &mut Vec<String>, mutation: &Mutation) {
    let is_statement = |line: &str| line.starts_with(' ') && line.matches('{').count() == line.matches('}').count();
    let statements: Vec<_> = (0..lines.len()).filter(|&at| is_statement(&lines[at])).collect();
    match mutation {
        Mutation::Replace(choice) => {
            let places = lines.iter().enumerate().flat_map(|(at, line)| {
                REPLACEMENTS.iter().flat_map(move |&(old, new)| {
                    line.match_indices(old).map(move |(start, _)| (at, start..start + old.len(), new))
                })
            });
            let (at, range, new) = choice.get(&places.collect::<Vec<_>>()).clone();
            lines[at].replace_range(range, new);
        }
        Mutation::DropLine(at) => lines[*at.get(&statements)].clear(),
        Mutation::RepeatLine(at) => {
            let at = *at.get(&statements);
            lines.insert(at, lines[at].clone());
        }
        Mutation::ExchangeLines(at) => {
            let at = at.index(statements.len() - 1);
            lines.swap(statements[at], statements[at + 1]);
        }
        Mutation::Insert(at, text, is_own) => {
            let of_processes = lines
                .iter()
                .find_map(|line| line.strip_prefix("shared ")?.split_once("[i in 0..N-1] ").map(|(name, _)| name));
            if let Some(array) = of_processes {
                let cell = format!("{array}[{}]", if *is_own { "p" } else { "0" });
                lines.insert(*at.get(&statements), text.replace('#', &cell));
            }
        }
    }
}
