//! Writes each generated lock in two spellings at once. One uses the language's convenience notation. The other, the
//! *long-hand*, says the same with plainer constructs. Tests check that the two behave alike, step for step.
//!
//! Where the spellings differ, the generator's draft has `⟦notation‖long-hand⟧`. These brackets can nest.

#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Notation,
    LongHand,
}

pub fn spelled(notation: &str, long_hand: &str) -> String {
    format!("⟦{notation}‖{long_hand}⟧")
}

/// Extracts one spelling from a draft, by keeping the wanted side of each bracket.
pub fn in_spelling(draft: &str, wanted: Spelling) -> String {
    let mut text = String::new();
    let mut open_sides = Vec::new();
    for character in draft.chars() {
        match character {
            '⟦' => open_sides.push(Spelling::Notation),
            '‖' => *open_sides.last_mut().expect("a bracket is open") = Spelling::LongHand,
            '⟧' => _ = open_sides.pop(),
            _ if open_sides.iter().all(|&side| side == wanted) => text.push(character),
            _ => {}
        }
    }
    text
}
