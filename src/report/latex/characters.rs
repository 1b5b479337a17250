//! Translates any character to ASCII source that pdfLaTeX sets with no package, and estimates its printed width.

use unicode_normalization::UnicodeNormalization;

/// A width in thousandths of an em.
pub type Width = u32;
pub const EM: Width = 1000;

/// One character, with its LaTeX source and its printed width.
#[derive(Clone)]
pub struct Glyph {
    pub character: char,
    pub source: String,
    /// The printed width. It is exact for letters and digits, and errs on the wide side for other characters.
    pub width: Width,
}

impl Glyph {
    pub fn new(character: char) -> Glyph {
        let (source, width) = if character.is_ascii() { ascii(character) } else { beyond_ascii(character) };
        Glyph { character, source, width }
    }
}

fn ascii(character: char) -> (String, Width) {
    let source = match character {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{character}"),
        // LaTeX would read a bare `[` or `*` after `\\` as an option of that command.
        '[' | ']' | '*' => format!("{{{character}}}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '~' => r"\textasciitilde{}".to_owned(),
        '^' => r"\textasciicircum{}".to_owned(),
        '<' => r"\textless{}".to_owned(),
        '>' => r"\textgreater{}".to_owned(),
        '|' => r"\textbar{}".to_owned(),
        '"' => r"\texttt{\char34}".to_owned(),
        '`' => r"\texttt{\char18}".to_owned(),
        _ => character.to_string(),
    };
    (source, ascii_width(character))
}

/// Returns the width of an ASCII character in Computer Modern Roman, rounded up.
fn ascii_width(character: char) -> Width {
    match character {
        'i' | 'l' | '.' | ',' | ':' | ';' | '!' | '\'' | '[' | ']' | '|' => 280,
        'j' | ' ' | '-' => 335,
        'f' | 'r' | 's' | 't' | 'I' | '(' | ')' => 395,
        'c' | 'e' | 'z' | '_' => 445,
        '0'..='9' | 'a' | 'g' | 'o' | '/' | '?' | '*' | '$' | '{' | '}' | '\\' | '~' | '^' => 500,
        'm' | '#' | '%' => 835,
        'w' | 'B' | 'C' | 'E' | 'F' | 'L' | 'P' | 'T' | 'Z' => 725,
        'a'..='z' | 'J' | 'S' | '"' | '`' => 560,
        'M' | 'W' => 1030,
        _ => 785,
    }
}

fn beyond_ascii(character: char) -> (String, Width) {
    let in_table =
        |table: &[(char, &'static str)]| table.iter().find(|entry| entry.0 == character).map(|entry| entry.1);
    if character.is_whitespace() {
        (" ".to_owned(), ascii_width(' '))
    } else if let Some(text) = in_table(TEXT) {
        (format!("{{{text}}}"), EM * 6 / 5)
    } else if let Some(formula) = in_table(MATHEMATICS) {
        (format!("\\ensuremath{{{{{formula}}}}}"), EM)
    } else {
        accented_letter(character).unwrap_or_else(|| code_point(character))
    }
}

fn accented_letter(character: char) -> Option<(String, Width)> {
    let [letter, mark] = character.nfd().collect::<Vec<_>>()[..] else { return None };
    let (_, accent) = ACCENTS.iter().find(|(known, _)| *known == mark && letter.is_ascii_alphabetic())?;
    let is_above = !matches!(accent, 'c' | 'd' | 'b');
    let dotless = if is_above && matches!(letter, 'i' | 'j') { "\\" } else { "" };
    Some((format!("\\{accent}{{{dotless}{letter}}}"), ascii_width(letter).max(EM / 2)))
}

/// Spells a character that the standard fonts lack as `[U+9501]`, so that different names stay different.
fn code_point(character: char) -> (String, Width) {
    let text = format!("[U+{:04X}]", u32::from(character));
    (format!("{{{text}}}"), text.chars().map(ascii_width).sum())
}

/// The Unicode combining marks, each with the name of the LaTeX command for that accent.
#[rustfmt::skip]
const ACCENTS: &[(char, char)] = &[
    ('\u{300}', '`'), ('\u{301}', '\''), ('\u{302}', '^'), ('\u{303}', '~'), ('\u{304}', '='), ('\u{306}', 'u'),
    ('\u{307}', '.'), ('\u{308}', '"'), ('\u{30a}', 'r'), ('\u{30b}', 'H'), ('\u{30c}', 'v'), ('\u{323}', 'd'),
    ('\u{327}', 'c'), ('\u{331}', 'b'),
];

#[rustfmt::skip]
const TEXT: &[(char, &str)] = &[
    ('ß', r"\ss"), ('æ', r"\ae"), ('Æ', r"\AE"), ('œ', r"\oe"), ('Œ', r"\OE"), ('ø', r"\o"), ('Ø', r"\O"),
    ('ł', r"\l"), ('Ł', r"\L"), ('ı', r"\i"), ('¡', "!`"), ('¿', "?`"), ('…', "..."), ('\u{fffd}', "?"),
    ('‐', "-"), ('‑', "-"), ('–', "--"), ('—', "---"), ('‘', "`"), ('’', "'"), ('“', "``"), ('”', "''"), ('„', ",,"),
    ('ﬀ', "ff"), ('ﬁ', "fi"), ('ﬂ', "fl"), ('ﬃ', "ffi"), ('ﬄ', "ffl"), ('\u{ad}', ""), ('\u{200b}', ""),
    ('£', r"\pounds"), ('€', r"\texteuro"), ('¥', r"\textyen"), ('©', r"\copyright"), ('®', r"\textregistered"),
    ('™', r"\texttrademark"), ('½', r"\textonehalf"), ('¼', r"\textonequarter"), ('¾', r"\textthreequarters"),
    // These Greek letters look like Latin ones, and have no command.
    ('Α', "A"), ('Β', "B"), ('Ε', "E"), ('Ζ', "Z"), ('Η', "H"), ('Ι', "I"), ('Κ', "K"), ('Μ', "M"), ('Ν', "N"),
    ('Ο', "O"), ('Ρ', "P"), ('Τ', "T"), ('Χ', "X"), ('ο', "o"),
];

#[rustfmt::skip]
const MATHEMATICS: &[(char, &str)] = &[
    ('α', r"\alpha"), ('β', r"\beta"), ('γ', r"\gamma"), ('δ', r"\delta"), ('ε', r"\varepsilon"), ('ϵ', r"\epsilon"),
    ('ζ', r"\zeta"), ('η', r"\eta"), ('θ', r"\theta"), ('ϑ', r"\vartheta"), ('ι', r"\iota"), ('κ', r"\kappa"),
    ('λ', r"\lambda"), ('μ', r"\mu"), ('µ', r"\mu"), ('ν', r"\nu"), ('ξ', r"\xi"), ('π', r"\pi"), ('ρ', r"\rho"),
    ('σ', r"\sigma"), ('ς', r"\varsigma"), ('τ', r"\tau"), ('υ', r"\upsilon"), ('φ', r"\phi"), ('ϕ', r"\phi"),
    ('χ', r"\chi"), ('ψ', r"\psi"), ('ω', r"\omega"),
    ('Γ', r"\Gamma"), ('Δ', r"\Delta"), ('Θ', r"\Theta"), ('Λ', r"\Lambda"), ('Ξ', r"\Xi"), ('Π', r"\Pi"),
    ('Σ', r"\Sigma"), ('Υ', r"\Upsilon"), ('Φ', r"\Phi"), ('Ψ', r"\Psi"), ('Ω', r"\Omega"),
    ('≤', r"\leq"), ('≥', r"\geq"), ('≠', r"\neq"), ('≈', r"\approx"), ('≡', r"\equiv"), ('∼', r"\sim"),
    ('≪', r"\ll"), ('≫', r"\gg"), ('−', "-"), ('±', r"\pm"), ('×', r"\times"), ('÷', r"\div"), ('·', r"\cdot"),
    ('⋅', r"\cdot"), ('•', r"\bullet"), ('√', r"\surd"), ('∞', r"\infty"), ('∑', r"\Sigma"), ('∏', r"\Pi"),
    ('←', r"\leftarrow"), ('→', r"\rightarrow"), ('↔', r"\leftrightarrow"), ('↑', r"\uparrow"), ('↓', r"\downarrow"),
    ('⇐', r"\Leftarrow"), ('⇒', r"\Rightarrow"), ('⇔', r"\Leftrightarrow"), ('¬', r"\neg"), ('∧', r"\wedge"),
    ('∨', r"\vee"), ('⊕', r"\oplus"), ('∀', r"\forall"), ('∃', r"\exists"), ('∈', r"\in"), ('∉', r"\notin"),
    ('⊂', r"\subset"), ('⊆', r"\subseteq"), ('∪', r"\cup"), ('∩', r"\cap"), ('∅', r"\emptyset"), ('⊥', r"\bot"),
    ('⊤', r"\top"), ('⌈', r"\lceil"), ('⌉', r"\rceil"), ('⌊', r"\lfloor"), ('⌋', r"\rfloor"), ('⟨', r"\langle"),
    ('⟩', r"\rangle"), ('ℓ', r"\ell"), ('†', r"\dagger"), ('‡', r"\ddagger"), ('§', r"\mathsection"),
    ('¶', r"\mathparagraph"), ('°', r"^\circ"), ('′', r"^\prime"), ('ⁿ', "^n"), ('⁺', "^+"), ('⁻', "^-"),
    ('⁰', "^0"), ('¹', "^1"), ('²', "^2"), ('³', "^3"), ('⁴', "^4"), ('⁵', "^5"), ('⁶', "^6"), ('⁷', "^7"),
    ('⁸', "^8"), ('⁹', "^9"), ('₀', "_0"), ('₁', "_1"), ('₂', "_2"), ('₃', "_3"), ('₄', "_4"), ('₅', "_5"),
    ('₆', "_6"), ('₇', "_7"), ('₈', "_8"), ('₉', "_9"),
];
