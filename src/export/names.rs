//! Turns the names of a lock into distinct identifiers of C or Promela.

use std::collections::BTreeSet;

/// The identifiers that are in use in one namespace.
#[derive(Clone, Default)]
pub struct Namespace(BTreeSet<String>);

impl Namespace {
    pub fn with(taken: &[&str]) -> Namespace {
        Namespace(taken.iter().map(|&name| name.to_owned()).collect())
    }

    pub fn has(&self, identifier: &str) -> bool {
        self.0.contains(identifier)
    }

    /// Returns an unused identifier for `name`, and marks it as used.
    pub fn add(&mut self, name: &str, is_reserved: fn(&str) -> bool) -> String {
        let identifier = unused_identifier(name, &|it| is_reserved(it) || self.has(it));
        self.0.insert(identifier.clone());
        identifier
    }
}

/// Returns `name` in ASCII, or else the first of `name_`, `name_2_`, `name_3_` and so on that is available.
pub fn unused_identifier(name: &str, is_unavailable: &dyn Fn(&str) -> bool) -> String {
    let plain = in_ascii(name);
    let numbered = (2..).map(|number| format!("{plain}_{number}_"));
    let mut candidates = [plain.clone(), format!("{plain}_")].into_iter().chain(numbered);
    candidates.find(|candidate| !is_unavailable(candidate)).expect("only finitely many are unavailable")
}

/// Spells a name with ASCII letters, digits and underscores. The result begins with a letter, since compilers reserve
/// the names that begin with an underscore.
pub fn in_ascii(name: &str) -> String {
    let spelled = String::from_iter(name.chars().map(|character| match character {
        _ if character.is_ascii_alphanumeric() => character.to_string(),
        _ if character.is_ascii() => "_".to_owned(),
        _ => format!("u{:04X}", u32::from(character)),
    }));
    if spelled.starts_with(|first: char| first.is_ascii_alphabetic()) { spelled } else { format!("x{spelled}") }
}
