//! Splits source text into tokens. The lexer accepts the mathematical symbols that papers print, and reports operators
//! of other languages with a hint.

use crate::lang::limits::{MAX_TOKENS, check_limit};
use crate::lang::source::{Compiled, Diagnostic, Span, error_at};
use crate::vocabulary::Word;

#[derive(Clone, Debug, PartialEq)]
pub enum TokenKind {
    /// A name or a keyword.
    Word(String),
    Number(Word),
    Quoted(String),
    /// Punctuation, in its ASCII spelling.
    Symbol(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
    pub starts_line: bool,
}

impl Token {
    /// Returns the text of a word or a symbol, and the empty string for any other token.
    pub fn text(&self) -> &str {
        match &self.kind {
            TokenKind::Word(word) => word,
            TokenKind::Symbol(symbol) => symbol,
            _ => "",
        }
    }

    /// Returns the token and its line number in a normal form. Saved results hold digests of this text, so the form
    /// must never change.
    pub fn canonical_text(&self) -> String {
        let line = self.span.line;
        match &self.kind {
            TokenKind::Word(text) => format!("{line} {text}\n"),
            TokenKind::Symbol(text) => format!("{line} {text}\n"),
            TokenKind::Number(value) => format!("{line} {value}\n"),
            TokenKind::Quoted(_) | TokenKind::End => "\n".to_owned(),
        }
    }
}

/// The punctuation of the language. A symbol comes before any that is a prefix of it. `=` is not valid, but is listed
/// so that the parser can suggest `:=` or `==`.
const SYMBOLS: [&str; 33] = [
    ":=", "==", "!=", "<=", ">=", "<<", ">>", "=>", "..", "<", ">", "+", "-", "*", "/", "|", "^", "&", "(", ")", "[",
    "]", "{", "}", ",", ";", ":", ".", "=", "_", "~", "@", "∞",
];

/// The symbols that papers print, each with the token that it stands for.
const PRINTED_FORMS: [(&[char], &str); 19] = [
    (&['←', '⟵', '≔'], ":="),
    (&['≠'], "!="),
    (&['≤', '⩽'], "<="),
    (&['≥', '⩾'], ">="),
    (&['−', '–', '‐', '‑'], "-"),
    (&['×', '·', '∗'], "*"),
    (&['⇒'], "=>"),
    (&['…', '‥'], ".."),
    (&['¬'], "not"),
    (&['∧'], "and"),
    (&['∨'], "or"),
    (&['∀'], "forall"),
    (&['∃'], "exists"),
    (&['∈', '∊'], "in"),
    (&['∉'], "∉"),
    (&['⊥', '⟂'], "nil"),
    (&['⟹'], "implies"),
    (&['∼'], "~"),
    (&['∣'], "|"),
];

/// Operators of other languages, each with a hint on what to write instead.
const HABITS: [(&str, &str); 18] = [
    ("&&", "write `and`"),
    ("||", "write `or`"),
    ("//", "a comment starts with `#`, and `/` already rounds down"),
    ("/*", "a comment starts with `#` and runs to the end of the line"),
    ("===", "write `==`"),
    ("!==", "write `!=`"),
    ("<>", "write `!=`"),
    ("/=", "write `!=` to compare, or `x := x / d` to divide"),
    ("~=", "write `!=`"),
    ("++", "write `x := x + 1`, or `fetch_and_increment(X)` for one atomic step"),
    ("+=", "write `x := x + d`, or `fetch_and_add(X, d)` for one atomic step"),
    ("-=", "write `x := x - d`, or `fetch_and_add(X, -d)` for one atomic step"),
    ("**", "write `1 << k` for a power of two"),
    ("..=", "write `..`: ranges include both ends"),
    ("..<", "write `a..b-1`: ranges include both ends"),
    ("...", "write `..` in a range; for max(A[0], ..., A[N-1]) write `max q in 0..N-1: A[q]`"),
    ("->", "there are no pointers: index an array or a record, as in `Next[q]` or `Node[q].next`"),
    ("%", "write `mod`"),
];

pub fn tokenize(file: u16, text: &str) -> Compiled<Vec<Token>> {
    let mut lexer = Lexer { file, text, position: 0, line: 1 };
    let mut tokens: Vec<Token> = Vec::new();
    loop {
        lexer.skip_blanks();
        let start = lexer.position;
        let kind = lexer.token()?;
        let span = lexer.span_from(start);
        check_limit(tokens.len() + 1, MAX_TOKENS, span, "this file is longer than the limit of {} tokens")?;
        let at_end = kind == TokenKind::End;
        let starts_line = at_end || tokens.last().is_none_or(|previous| previous.span.line != span.line);
        tokens.push(Token { kind, span, starts_line });
        if at_end {
            return Ok(tokens);
        }
    }
}

struct Lexer<'a> {
    file: u16,
    text: &'a str,
    position: usize,
    line: u32,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    fn span_from(&self, start: usize) -> Span {
        Span { file: self.file, line: self.line, start: start as u32, end: self.position as u32 }
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c| !wanted(c)).unwrap_or(rest.len());
        self.position += length;
        &rest[..length]
    }

    fn skip_blanks(&mut self) {
        loop {
            self.line += self.take_while(|c| c.is_whitespace() || is_invisible(c)).matches('\n').count() as u32;
            if !self.rest().starts_with('#') {
                return;
            }
            self.take_while(|c| c != '\n');
        }
    }

    fn token(&mut self) -> Compiled<TokenKind> {
        let (start, rest) = (self.position, self.rest());
        let Some(first) = rest.chars().next() else { return Ok(TokenKind::End) };
        if first.is_ascii_digit() {
            return Ok(self.number());
        }
        if first.is_alphabetic() || first == '_' {
            let word = plain_letters(self.take_while(is_name_character));
            return Ok(if word == "_" { TokenKind::Symbol("_") } else { TokenKind::Word(word) });
        }
        if matches!(first, '"' | '“') {
            return self.quoted(first);
        }
        if let Some((habit, fix)) = HABITS.iter().find(|(habit, _)| rest.starts_with(habit)) {
            self.position += habit.len();
            return Err(error_at(self.span_from(start), format!("`{habit}` is not part of this language")).hint(*fix));
        }
        // TeX prints an inequality as an equals sign with a combining slash, in either order.
        let slashed = ["=\u{338}", "\u{338}="].into_iter().find(|form| rest.starts_with(form));
        let ascii = || SYMBOLS.into_iter().find(|symbol| rest.starts_with(symbol)).map(|symbol| (symbol, symbol));
        if let Some((written, symbol)) = slashed.map(|form| (form, "!=")).or_else(ascii) {
            self.position += written.len();
            return Ok(TokenKind::Symbol(symbol));
        }
        self.position += first.len_utf8();
        match PRINTED_FORMS.iter().find(|(forms, _)| forms.contains(&first)) {
            Some((_, word)) if word.starts_with(char::is_alphabetic) => Ok(TokenKind::Word((*word).to_owned())),
            Some((_, symbol)) => Ok(TokenKind::Symbol(symbol)),
            None => Err(stray_character(self.span_from(start), first)),
        }
    }

    /// Reads a number. Text that starts with a digit but is not a 64-bit number becomes a word, because a lock's name
    /// may contain such text, as `mq-2n` does.
    fn number(&mut self) -> TokenKind {
        let written = self.take_while(is_name_character);
        let digits = plain_letters(written).replace('_', "");
        let value = digits.strip_prefix("0x").map_or_else(|| digits.parse(), |hex| Word::from_str_radix(hex, 16));
        value.map_or_else(|_| TokenKind::Word(written.to_owned()), TokenKind::Number)
    }

    fn quoted(&mut self, opening: char) -> Compiled<TokenKind> {
        let start = self.position;
        let closing = if opening == '"' { '"' } else { '”' };
        self.position += opening.len_utf8();
        let content = self.take_while(|c| c != closing && c != '\n');
        if !self.rest().starts_with(closing) {
            return Err(error_at(self.span_from(start), "this quotation is not closed on its line"));
        }
        self.position += closing.len_utf8();
        Ok(TokenKind::Quoted(content.to_owned()))
    }
}

fn stray_character(span: Span, character: char) -> Diagnostic {
    let hint = match character {
        '!' => Some("write `not`"),
        '?' => Some("write `if c then a else b`; if a symbol turned into `?`, save the file as UTF-8"),
        '→' | '⟶' => Some("write `a implies b`; for a field, write `Node[q].next`"),
        '⟨' | '⟩' => Some("write a pair as `(a, b)`"),
        '\'' | '′' => Some("a name cannot have a prime: write `x2` for x'"),
        _ => None,
    };
    let shown = if character.is_control() { String::new() } else { format!("`{character}` ") };
    error_at(span, format!("unexpected character {shown}(U+{:04X})", u32::from(character)))
        .maybe_hint(hint.map(str::to_owned))
}

/// Whether `c` is a soft hyphen, a zero-width space or a direction mark. Copying from a PDF leaves these behind.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

fn is_name_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || is_invisible(c)
}

/// Replaces ligatures by their letters, and removes invisible characters.
pub fn plain_letters(word: &str) -> String {
    const LIGATURES: [(char, &str); 6] =
        [('ﬀ', "ff"), ('ﬁ', "fi"), ('ﬂ', "fl"), ('ﬃ', "ffi"), ('ﬄ', "ffl"), ('ﬆ', "st")];
    if word.is_ascii() {
        return word.to_owned();
    }
    LIGATURES.iter().fold(word.replace(is_invisible, ""), |word, (ligature, letters)| word.replace(*ligature, letters))
}
