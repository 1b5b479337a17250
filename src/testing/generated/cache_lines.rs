//! Adds random `line` clauses to a generated lock, so that some of its cells share a cache line.

use crate::vocabulary::mix;
use proptest::prelude::*;

const OF_A_SCALAR: [&str; 4] = ["", " line Packed[0]", " line Packed[0]", " line Packed[1]"];
const OF_AN_ARRAY: [&str; 4] =
    [" line Packed[i]", " line Packed[0]", " line Packed[i / 2]", " line Packed[(i + 1) mod N]"];

/// A seed that, hashed with a variable's name, picks that variable's `line` clause. `None` adds no clauses.
#[derive(Clone, Copy, Debug, Default)]
pub struct Packing(Option<u64>);

pub fn any_packing() -> impl Strategy<Value = Packing> {
    prop::option::weighted(0.3, any::<u64>()).prop_map(Packing)
}

impl Packing {
    /// Derives a packing from a hash of `text`, so that it uses none of the test's random draws.
    pub fn for_text(text: &str) -> Packing {
        let hash = text.bytes().fold(0, |hash, byte| mix(hash, byte.into()));
        Packing((hash % 10 < 3).then_some(hash))
    }

    /// Adds the clauses to `source`, in which each declaration must be on a single line.
    pub fn apply(self, source: &str) -> String {
        let Packing(Some(seed)) = self else { return source.to_owned() };
        let packed = |line: &str| {
            let Some(declaration) = line.strip_prefix("shared ") else { return format!("{line}\n") };
            let line = line.split('#').next().unwrap_or(line).trim_end();
            // The name stops at `_`, so that a record and the long-hand variables for its fields get the same clause.
            let name = declaration.bytes().take_while(u8::is_ascii_alphanumeric);
            let drawn = name.fold(seed, |hash, byte| mix(hash, byte.into())) as usize;
            let clauses = if declaration.contains("[i in") { OF_AN_ARRAY } else { OF_A_SCALAR };
            format!("{line}{}\n", clauses[drawn % clauses.len()])
        };
        source.lines().map(packed).collect()
    }
}
