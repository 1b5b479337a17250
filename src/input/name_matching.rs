//! Matches the names that users type against known names, and suggests the nearest name after a typo.

use super::InputError;
use sha2::{Digest, Sha256};
use strum::VariantArray;

/// Whether two names are equal, ignoring letter case and the difference between `-` and `_`.
pub fn same_name(a: &str, b: &str) -> bool {
    fold(a) == fold(b)
}

fn fold(name: &str) -> String {
    name.trim().to_lowercase().replace('_', "-")
}

/// Returns a hint that names the candidate nearest to `typed`, if any candidate is near enough.
pub fn did_you_mean<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    suggest_nearest(typed, &mut candidates.into_iter())
}

fn suggest_nearest<'a>(typed: &str, candidates: &mut dyn Iterator<Item = &'a str>) -> Option<String> {
    const LONGEST_COMPARED: usize = 64;
    if typed.len() > LONGEST_COMPARED {
        return None;
    }
    let typed = fold(typed);
    let near = |candidate: &'a str| {
        let folded = fold(candidate);
        let distance = strsim::osa_distance(&typed, &folded);
        let close = distance <= typed.len().div_ceil(3) && distance < typed.len();
        (close || (typed.len() >= 3 && folded.contains(&typed))).then_some((!close, distance, candidate))
    };
    let short = candidates.filter(|candidate| candidate.len() <= LONGEST_COMPARED);
    short.filter_map(near).min().map(|(.., name)| format!("did you mean `{name}`?"))
}

/// Returns the first twelve hexadecimal digits of the text's SHA-256 digest.
pub fn short_digest(text: &str) -> String {
    Sha256::digest(text)[..6].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// An enum whose variants users choose by name. The names come from the enum's `strum` derives.
pub trait Named: Copy + VariantArray + Into<&'static str> {
    /// The word for a value of this type in an error message, such as `primitive`.
    const NOUN: &'static str;
    const ALL: &'static [Self] = Self::VARIANTS;

    fn name(self) -> &'static str {
        self.into()
    }

    /// Returns a hint for a name that people are known to try, but which is not one of the choices.
    fn hint_for_unsupported(_typed: &str) -> Option<String> {
        None
    }

    fn from_name(typed: &str) -> Result<Self, InputError> {
        Self::ALL.iter().copied().find(|known| same_name(known.name(), typed)).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|known| known.name()).collect();
            InputError::new(format!("unknown {} `{typed}`", Self::NOUN))
                .hint(format!("the choices are {}", names.join(", ")))
                .maybe_hint(did_you_mean(typed, names))
                .maybe_hint(Self::hint_for_unsupported(typed))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_name_is_suggested_and_a_far_one_is_not() {
        let names = ["mcs", "mqfs", "mqfi-wrap"];
        assert_eq!(did_you_mean("mqsf", names).unwrap(), "did you mean `mqfs`?");
        assert_eq!(did_you_mean("wrap", names).unwrap(), "did you mean `mqfi-wrap`?");
        assert_eq!(did_you_mean("banana", names), None);
    }
}
