//! Syntax highlighting for `.lock` text. `editors/` has the same rules as a TextMate grammar.
//!
//! The highlighter looks at one line at a time and never fails, because a stored source may no longer compile. Most
//! keywords can also be used as names, so the text around a word decides whether it is coloured.

use strum::IntoStaticStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum TokenClass {
    Comment,
    Quotation,
    Constant,
    Keyword,
    Declaration,
    Builtin,
}

impl TokenClass {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// A substring of a line, with its colour class. Names, punctuation and blanks have no class.
#[derive(Debug, PartialEq, Eq)]
pub struct Piece<'a> {
    pub text: &'a str,
    pub class: Option<TokenClass>,
}

/// The context in which a word counts as a keyword.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Anywhere,
    /// The word starts a statement, and is followed by a name that may contain hyphens.
    Heading,
    /// The word starts a statement, and is followed by a value or a name.
    Opening,
    /// The word starts a statement, and is followed by `{` or the end of the line.
    BeforeBlock,
    BeforeSet,
    BeforeOperand,
    /// The word is followed by the start of a range, such as `q in`.
    BeforeRange,
    Called,
    /// The word is not being assigned, indexed or called.
    AsValue,
}

struct Rule {
    class: TokenClass,
    position: Position,
    /// The words that the rule applies to, separated by spaces.
    words: &'static str,
}

const fn rule(class: TokenClass, position: Position, words: &'static str) -> Rule {
    Rule { class, position, words }
}

/// The colouring rules. The first rule that matches a word decides its class.
const RULES: [Rule; 13] = {
    use {Position::*, TokenClass::*};
    [
        rule(Declaration, Heading, "lock queue part uses"),
        rule(Declaration, Opening, "claims provenance requires const param mode shared private invariant fn"),
        rule(Declaration, BeforeBlock, "enum invariant recover entry exit"),
        rule(Keyword, Opening, "until"),
        rule(Keyword, BeforeBlock, "repeat either"),
        rule(
            Keyword,
            Anywhere,
            "let if then else while loop for break continue return await assert goto doorway fence and or not mod",
        ),
        rule(Keyword, BeforeRange, "forall exists max min sum"),
        rule(Keyword, BeforeSet, "in"),
        rule(Keyword, BeforeOperand, "in downto where implies at wraps line as"),
        rule(
            Builtin,
            Called,
            "swap fetch_and_increment fetch_and_add fetch_and_or fetch_and_and fetch_and_phi test_and_set \
             compare_and_swap compare_exchange load_linked store_conditional min max log2_ceil \
             in_ncs in_entry in_cs in_exit at",
        ),
        rule(Constant, Anywhere, "true false nil N p"),
        rule(Constant, AsValue, "inf aborting"),
        rule(Keyword, AsValue, "abort"),
    ]
};

const SYMBOLS: [(TokenClass, &str); 2] = [(TokenClass::Keyword, "¬∧∨∀∃∈∊∉⟹"), (TokenClass::Constant, "⊥⟂∞")];
/// The infix keywords. A word that comes just before one of them is an operand, and so is not a keyword.
const INFIX_WORDS: &str = "and or mod then else in downto where implies at wraps";
const BEFORE_A_STATEMENT: &str = ";{}:";
const VALUE_OPENERS: &str = "(\"“~¬∀∃⊥∞";

/// Splits a line into coloured and uncoloured pieces, which together make up the whole line.
pub fn highlight(line: &str) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    let (mut plain_from, mut start) = (0, 0);
    while start < line.len() {
        let (token, plain_after) = next_token(&line[..start], &line[start..]);
        let end = start + token.text.len();
        if token.class.is_some() {
            pieces.extend([Piece { text: &line[plain_from..start], class: None }, token]);
            plain_from = end;
        }
        start = end + plain_after;
    }
    pieces.push(Piece { text: &line[plain_from..], class: None });
    pieces.retain(|piece| !piece.text.is_empty());
    pieces
}

/// Returns the token that starts `rest`, and the number of bytes after it to leave uncoloured, such as those of the
/// name in `lock test-and-set`.
fn next_token<'a>(before: &str, rest: &'a str) -> (Piece<'a>, usize) {
    let first = rest.chars().next().expect("the line goes on");
    let (class, length) = match first {
        '#' => (Some(TokenClass::Comment), rest.len()),
        '"' => (Some(TokenClass::Quotation), quotation_length(rest, '"')),
        '“' => (Some(TokenClass::Quotation), quotation_length(rest, '”')),
        _ if is_word_character(first) => return word_token(before, rest),
        _ => (SYMBOLS.iter().find(|(_, symbols)| symbols.contains(first)).map(|(class, _)| *class), first.len_utf8()),
    };
    (Piece { text: &rest[..length], class }, 0)
}

/// Returns the length of the quotation that starts `rest`. An unclosed quotation takes the rest of the line.
fn quotation_length(rest: &str, closing: char) -> usize {
    let end = rest.char_indices().skip(1).find(|&(_, c)| c == closing);
    end.map_or(rest.len(), |(position, _)| position + closing.len_utf8())
}

fn word_token<'a>(before: &str, rest: &'a str) -> (Piece<'a>, usize) {
    let (word, after) = split_word(rest);
    let is_field = before.ends_with('.') && !before.ends_with("..");
    let rule = RULES.iter().find(|rule| !is_field && lists(rule.words, word) && rule.position.fits(before, after));
    let plain_after = match rule {
        Some(Rule { position: Position::Heading, .. }) => {
            after.len() - after.trim_start().trim_start_matches(|c| is_word_character(c) || c == '-').len()
        }
        _ => 0,
    };
    let class = rule.map(|rule| rule.class).or(is_number(word).then_some(TokenClass::Constant));
    (Piece { text: word, class }, plain_after)
}

impl Position {
    fn fits(self, before: &str, after: &str) -> bool {
        let next = after.trim_start();
        let is_first = before.trim_end().chars().next_back().is_none_or(|c| BEFORE_A_STATEMENT.contains(c));
        let is_before_value = next.len() < after.len() && begins_value(next);
        match self {
            Position::Anywhere => true,
            Position::Heading | Position::Opening => is_first && is_before_value,
            Position::BeforeBlock => is_first && (next.is_empty() || next.starts_with(['{', '#'])),
            Position::BeforeSet => next.starts_with('{'),
            Position::BeforeOperand => is_before_value && !begins_with_infix_word(next),
            Position::BeforeRange => begins_range(next),
            Position::Called => after.starts_with('('),
            Position::AsValue => !next.starts_with(":=") && !next.starts_with(['←', '[', '(']),
        }
    }
}

/// Whether `text` starts with a value. `-1` counts as a value, but `- 1` is taken to be a subtraction.
fn begins_value(text: &str) -> bool {
    text.strip_prefix('-').unwrap_or(text).starts_with(|c| is_word_character(c) || VALUE_OPENERS.contains(c))
}

fn begins_with_infix_word(text: &str) -> bool {
    let (word, after) = split_word(text);
    lists(INFIX_WORDS, word) && after.starts_with(char::is_whitespace)
}

fn begins_range(text: &str) -> bool {
    let (index, after) = split_word(text);
    let next = after.trim_start();
    !index.is_empty() && (split_word(next).0 == "in" || next.starts_with('∈'))
}

fn is_number(word: &str) -> bool {
    let (digits, radix) = word.strip_prefix("0x").map_or((word, 10), |digits| (digits, 16));
    digits.starts_with(|c: char| c.is_digit(radix)) && digits.chars().all(|c| c.is_digit(radix) || c == '_')
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_word_character(c)).unwrap_or(text.len()))
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn lists(words: &str, word: &str) -> bool {
    words.split(' ').any(|listed| listed == word)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::Named;
    use crate::lang::syntax::builtin_functions::{BUILTIN_FUNCTIONS, Primitive, SECTION_TESTS};
    use crate::lang::syntax::parser::parse;
    use proptest::prelude::*;
    use serde_json::{Value, json};

    fn scope(class: TokenClass) -> &'static str {
        match class {
            TokenClass::Comment => "comment.line.number-sign.rmrsim",
            TokenClass::Quotation => "string.quoted.double.rmrsim",
            TokenClass::Constant => "constant.language.rmrsim",
            TokenClass::Keyword => "keyword.control.rmrsim",
            TokenClass::Declaration => "storage.type.rmrsim",
            TokenClass::Builtin => "support.function.rmrsim",
        }
    }

    /// Translates a rule into a regular expression whose first group is the word. It must agree with `Position::fits`.
    fn expression(rule: &Rule) -> String {
        let word = format!(r"(?:(?<!\.)|(?<=\.\.))\b({})\b", rule.words.replace(' ', "|"));
        let first = format!(r"(?:^|(?<=[{BEFORE_A_STATEMENT}]))\s*");
        let value = format!(r"(?=\s+-?[\w{VALUE_OPENERS}])");
        match rule.position {
            Position::Anywhere => word,
            Position::Heading => format!(r"{first}{word}{value}\s+[\w-]*"),
            Position::Opening => format!("{first}{word}{value}"),
            Position::BeforeBlock => format!(r"{first}{word}(?=\s*(?:[{{#]|$))"),
            Position::BeforeSet => format!(r"{word}(?=\s*\{{)"),
            Position::BeforeOperand => format!(r"{word}{value}(?!\s+(?:{})[^\S\n])", INFIX_WORDS.replace(' ', "|")),
            Position::BeforeRange => format!(r"{word}(?=\s+\w+\b\s*(?:in\b|∈))"),
            Position::Called => format!(r"{word}(?=\()"),
            Position::AsValue => format!(r"{word}(?!\s*(?::=|[←\[(]))"),
        }
    }

    fn patterns() -> Value {
        let fixed = [
            (TokenClass::Comment, "(#.*)"),
            (TokenClass::Quotation, r#"("[^"]*"?|“[^”]*”?)"#),
            (TokenClass::Constant, r"\b(0x\h[\h_]*|[0-9][0-9_]*)\b"),
        ];
        let all = (fixed.into_iter().map(|(class, text)| (class, text.to_owned())))
            .chain(SYMBOLS.map(|(class, symbols)| (class, format!("([{symbols}])"))))
            .chain(RULES.iter().map(|rule| (rule.class, expression(rule))));
        all.map(|(class, text)| json!({ "match": text, "captures": { "1": { "name": scope(class) } } })).collect()
    }

    #[test]
    fn the_textmate_grammar_has_these_rules() {
        let grammar: Value = serde_json::from_str(include_str!("../../../editors/rmrsim.tmLanguage.json")).unwrap();
        assert!(grammar["patterns"] == patterns(), "the grammar's patterns should be {:#}", patterns());
    }

    #[test]
    fn only_reserved_words_are_coloured_everywhere() {
        for rule in &RULES {
            for word in rule.words.split(' ') {
                let is_reserved = parse(0, &format!("lock a\nconst {word} := 0")).is_err();
                assert_eq!(is_reserved, rule.position == Position::Anywhere, "{word}");
            }
        }
    }

    #[test]
    fn every_built_in_function_is_coloured() {
        let names = (Primitive::ALL.iter().map(|primitive| primitive.name()))
            .chain(BUILTIN_FUNCTIONS.iter().map(|(name, _)| *name))
            .chain(SECTION_TESTS.iter().map(|(name, _)| *name));
        for name in names {
            assert_eq!(highlight(&format!("{name}(X)"))[0].class, Some(TokenClass::Builtin), "{name}");
        }
    }

    /// Returns the line with each coloured piece in angle brackets, after the first letter of its class.
    fn marked(line: &str) -> String {
        let mark = |piece: &Piece| match piece.class {
            Some(class) => format!("{}‹{}›", &class.name()[..1], piece.text),
            None => piece.text.to_owned(),
        };
        highlight(line).iter().map(mark).collect()
    }

    #[test]
    fn a_word_is_coloured_only_where_it_has_its_meaning() {
        for (line, expected) in [
            ("lock test-and-set-2", "d‹lock› test-and-set-2"),
            ("shared at := inf at i wraps N", "d‹shared› at := c‹inf› k‹at› i k‹wraps› c‹N›"),
            ("repeat { repeat := at - 1 } until until", "k‹repeat› { repeat := at - c‹1› } k‹until› until"),
            ("max := max q in 0..p: max(max, q)", "max := k‹max› q k‹in› c‹0›..c‹p›: b‹max›(max, q)"),
            ("invariant at(q, entry) implies x∈{⊥}", "d‹invariant› b‹at›(q, entry) k‹implies› xk‹∈›{c‹⊥›}"),
            ("if where and either { inf := Node.swap(2n) }", "k‹if› where k‹and› either { inf := Node.swap(2n) }"),
            ("uses \"a#b\" as A # if", "d‹uses› q‹\"a#b\"› k‹as› A c‹# if›"),
            ("x += $ \"never closed", "x += $ q‹\"never closed›"),
        ] {
            assert_eq!(marked(line), expected);
        }
    }

    proptest! {
        #[test]
        fn no_text_is_lost(characters in prop::collection::vec(any::<char>(), 0..40), start in 0..4usize) {
            let line = ["", "lock ", "“", "max q"][start].to_owned() + &String::from_iter(characters);
            prop_assert_eq!(highlight(&line).iter().map(|piece| piece.text).collect::<String>(), line.as_str());
        }
    }
}
