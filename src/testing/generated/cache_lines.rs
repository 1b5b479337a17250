//! Cache lines for the variables of another generated text.

use crate::vocabulary::mix;
use proptest::prelude::*;

const OF_A_SCALAR: [&str; 4] = ["", " line Packed[0]", " line Packed[0]", " line Packed[1]"];
const OF_AN_ARRAY: [&str; 4] =
    [" line Packed[i]", " line Packed[0]", " line Packed[i / 2]", " line Packed[(i + 1) mod N]"];

/// It decides each variable's line from its name. `None` leaves each cell on a line of its own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Packing(Option<u64>);

pub fn any_packing() -> impl Strategy<Value = Packing> {
    prop::option::weighted(0.3, any::<u64>()).prop_map(Packing)
}

impl Packing {
    /// As [`any_packing`], but decided by a text, so that it takes no draw from a test's seed.
    pub fn for_text(text: &str) -> Packing {
        let hash = text.bytes().fold(0, |hash, byte| mix(hash, byte.into()));
        Packing((hash % 10 < 3).then_some(hash))
    }

    /// Each declaration of `source` is on one line.
    pub fn apply(self, source: &str) -> String {
        let Packing(Some(seed)) = self else { return source.to_owned() };
        let packed = |line: &str| {
            let Some(declaration) = line.strip_prefix("shared ") else { return format!("{line}\n") };
            let line = line.split('#').next().unwrap_or(line).trim_end();
            // The long-hand of a record adds `_` and a field to its name.
            let name = declaration.bytes().take_while(u8::is_ascii_alphanumeric);
            let drawn = name.fold(seed, |hash, byte| mix(hash, byte.into())) as usize;
            let clauses = if declaration.contains("[i in") { OF_AN_ARRAY } else { OF_A_SCALAR };
            format!("{line}{}\n", clauses[drawn % clauses.len()])
        };
        source.lines().map(packed).collect()
    }
}
