//! Picks from a file of fixed definitions those that an exported lock uses.

use std::collections::BTreeSet;

/// The text of a file of definitions. Empty lines separate them, and each uses only earlier ones. A definition's name
/// is the word before the first bracket outside its comments and `#if` lines.
#[derive(Clone, Copy)]
pub struct SupportFile(pub &'static str);

impl SupportFile {
    fn definitions(self) -> Vec<(&'static str, &'static str)> {
        Vec::from_iter(self.0.trim_end().split("\n\n").map(|definition| (name_of(definition), definition)))
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.definitions().into_iter().map(|(name, _)| name)
    }

    /// Returns the definitions in `used`, and those that they call, in the order of the file.
    pub fn select(self, used: &BTreeSet<&'static str>) -> Vec<Vec<String>> {
        let mut selected: Vec<&str> = Vec::new();
        for (name, definition) in self.definitions().into_iter().rev() {
            if used.contains(name) || selected.iter().any(|later| calls(later, name)) {
                selected.push(definition);
            }
        }
        selected.iter().rev().map(|definition| definition.lines().map(str::to_owned).collect()).collect()
    }
}

fn is_outside_words(character: char) -> bool {
    !character.is_ascii_alphanumeric() && character != '_'
}

fn name_of(definition: &str) -> &str {
    let mut code = definition.lines().filter(|line| !line.starts_with("//") && !line.starts_with("#if"));
    let (before_bracket, _) = code.find_map(|line| line.split_once('(')).expect("each definition has parameters");
    before_bracket.rsplit(is_outside_words).next().unwrap_or_default()
}

fn calls(definition: &str, name: &str) -> bool {
    definition.match_indices(&format!("{name}(")).any(|(at, _)| definition[..at].ends_with(is_outside_words))
}
