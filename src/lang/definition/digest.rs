//! Computes the digest by which saved results identify the text of a lock.

use super::Definition;
use crate::input::short_digest;
use crate::lang::syntax::lexer::tokenize;

/// The built-in locks whose `provenance` was `reconstruction` in release 0.2.0, and which have no other change. Each
/// entry has the lock's name, the digest of its text, and the digest in that release. A lock keeps its earlier digest,
/// so that the sweeps of that release can be resumed and merged.
const RESTATED_LOCKS: [(&str, &str, &str); 8] = [
    ("bakery", "a52d4de13895", "069c4c4c89b3"),
    ("dekker", "837239970b2b", "25c60cea37eb"),
    ("filter", "4b859f419a58", "adb55644883b"),
    ("lamport-fast", "43ad354018ef", "c8bafadce734"),
    ("peterson", "2029ef68ebe6", "4ffab8975b9e"),
    ("tas", "eea38859e42d", "0816d6ed6deb"),
    ("ticket", "fc2cbd58c6fe", "18f1af50f271"),
    ("ttas", "44faa6e2559b", "ebeeb57d3957"),
];

impl Definition {
    /// Returns a digest that changes when the lock is edited. It ignores comments and spacing, but covers the line
    /// number of every token, because costs are reported by line.
    pub fn digest(&self) -> String {
        let tokens = self.files.iter().flat_map(|file| tokenize(0, &file.text)).flatten();
        let of_text = short_digest(&tokens.map(|token| token.canonical_text()).collect::<String>());
        let restated = RESTATED_LOCKS.iter().find(|(_, present, _)| *present == of_text);
        format!("sha256:{}", restated.map_or(of_text.as_str(), |(.., earlier)| earlier))
    }
}

#[cfg(test)]
mod tests {
    use super::RESTATED_LOCKS;
    use crate::testing::{builtin, compile};

    #[test]
    fn a_restated_lock_has_the_digest_of_its_reconstruction_until_it_is_edited() {
        for (name, _, earlier) in RESTATED_LOCKS {
            let text = builtin(name, 2).definition.files()[0].text.clone();
            let reconstruction = text.replace("provenance secondary", "provenance reconstruction");
            assert_ne!(text, reconstruction);
            let digests = [&text, &reconstruction, &format!("\n{text}")].map(|it| compile(it, 2).definition.digest());
            assert_eq!(digests.map(|digest| digest.ends_with(earlier)), [true, true, false], "{name}");
        }
    }
}
