//! Each text is written in two spellings at once: with the language's notation, and in *long-hand*,
//! which says the same with plainer constructs. The two must behave alike, step for step.
//!
//! Where they differ, a draft has `⟦notation‖long-hand⟧`. Those brackets can nest.

#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Notation,
    LongHand,
}

pub fn spelled(notation: &str, long_hand: &str) -> String {
    format!("⟦{notation}‖{long_hand}⟧")
}

/// The draft, with one side of each bracket.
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
