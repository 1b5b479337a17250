//! Warnings about code that is legal, but probably does not mean what its author intended.

use crate::lang::definition::Definition;
use crate::lang::syntax::lexer::{Token, TokenKind, tokenize};
use crate::spec::Consistency;
use crate::spec::Property;

impl Definition {
    /// Returns the lock's warnings. They leave out [`Self::fence_note`], which most commands print beside their
    /// results.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if !self.claims().contains(&Property::MutualExclusion) {
            warnings.push(format!(
                "{} does not claim mutual_exclusion, so losing it is no failure: `claims` replaces the default claims",
                self.name()
            ));
        }
        for (file, id) in self.files.iter().zip(0..) {
            let tokens = tokenize(id, &file.text).unwrap_or_default();
            let at = |(position, token): (usize, &Token)| {
                Some(format!("{}: {}", self.line_label(token.span.source_line()), doubt(&tokens[position..])?))
            };
            warnings.extend(tokens.iter().enumerate().filter_map(at).take(5));
        }
        for label in &self.checked.labels_without_moves {
            warnings.push(format!(
                "{}: the statement labelled `{}` takes no step or is never run, so no process is ever `at` it",
                self.line_label(label.source_line()),
                self.text_at(*label)
            ));
        }
        warnings
    }

    /// Returns a note if the lock has a `fence` but `consistency` has no store buffers. The author then has weak memory
    /// in mind, and must not mistake the results for results about weak memory.
    pub fn fence_note(&self, consistency: Consistency) -> Option<String> {
        if consistency.has_buffers() {
            return None;
        }
        let place = self.line_label(self.checked.first_fence?.source_line());
        Some(format!(
            "{place}: `fence` did nothing, as these results assume {consistency}. `--memory tso` and `--memory pso` \
             show whether the fences are enough for weaker memory."
        ))
    }
}

/// Returns a warning if `tokens` begin with a pattern that is usually a mistake.
fn doubt(tokens: &[Token]) -> Option<&'static str> {
    use TokenKind::{Number, Symbol, Word};
    let kinds: Vec<_> = tokens.iter().take(6).map(|token| &token.kind).collect();
    match kinds[..] {
        [Number(2), Symbol("^"), ..] => Some("`^` is exclusive or; a power of two is `1 << k`"),
        [Word(_), Symbol(".."), Number(0 | 1), Symbol("{"), ..]
        | [Word(_), Symbol("-"), Number(_), Symbol(".."), Number(0 | 1), Symbol("{")] => {
            Some("`a..b` never counts down, and is empty if b is below a; to count down, write `a downto b`")
        }
        [Word(keyword), Number(0 | 1), Word(downto), Word(_), ..] if keyword == "in" && downto == "downto" => {
            Some("`a downto b` never counts up, and is empty if b is above a; to count up, write `a..b`")
        }
        _ => None,
    }
}
