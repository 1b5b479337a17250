//! Parses TOML files, with errors that point at the mistake and suggest a fix.

use super::{InputError, Named, TextFile, did_you_mean};
use serde::Deserialize;
use serde::de::{DeserializeOwned, Deserializer, IntoDeserializer, SeqAccess, Visitor, value};
use std::marker::PhantomData;
use toml::Spanned;

/// A list, which may be written without its brackets if it has one item.
pub struct OneOrMany<T>(pub Vec<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for OneOrMany<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ListVisitor(PhantomData)).map(OneOrMany)
    }
}

struct ListVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for ListVisitor<T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("a name, a whole number, or a list of them")
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Vec<T>, E> {
        T::deserialize(text.into_deserializer()).map(|item| vec![item])
    }

    fn visit_i64<E: serde::de::Error>(self, number: i64) -> Result<Vec<T>, E> {
        T::deserialize(number.into_deserializer()).map(|item| vec![item])
    }

    fn visit_f64<E: serde::de::Error>(self, number: f64) -> Result<Vec<T>, E> {
        T::deserialize(number.into_deserializer()).map(|item| vec![item])
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Vec<T>, A::Error> {
        Vec::deserialize(value::SeqAccessDeserializer::new(items))
    }
}

impl TextFile {
    pub fn parse_toml<T: DeserializeOwned>(&self) -> Result<T, InputError> {
        toml::from_str(&plain_spaces(&self.text)).map_err(|cause| {
            let span = cause.span().unwrap_or(0..0);
            let line = self.text[..self.text.floor_char_boundary(span.start)].matches('\n').count();
            // A line in a legacy code page gets no hint about quotes or backslashes, as those bytes may be parts of
            // other characters.
            let line = self.text.lines().nth(line).filter(|line| !self.is_legacy || line.is_ascii());
            self.locate(explain(cause.message(), line.unwrap_or("")), span)
        })
    }

    /// Parses a string from this file as a variant of `T`. An error points at the string.
    pub fn choice<T: Named>(&self, written: &Spanned<String>) -> Result<T, InputError> {
        T::from_name(written.get_ref()).map_err(|error| self.locate(error, written.span()))
    }

    /// Returns the strings of a list, each with its own span. A string that cannot be located gets the list's span.
    pub fn items(&self, list: Spanned<OneOrMany<String>>) -> Vec<Spanned<String>> {
        let whole = list.span();
        let mut from = whole.start;
        let place = |item: String| {
            let found = self.text.get(from..whole.end).and_then(|rest| rest.find(&format!("\"{item}\"")));
            let span = found.map_or(whole.clone(), |at| from + at..from + at + item.len() + 2);
            from = span.end;
            Spanned::new(span, item)
        };
        list.into_inner().0.into_iter().map(place).collect()
    }
}

/// Turns non-breaking spaces outside strings into plain ones, keeping every byte's position.
fn plain_spaces(text: &str) -> String {
    let mut quote = None;
    let mut plain = String::with_capacity(text.len());
    for c in text.chars() {
        match (c, quote) {
            ('"' | '\'', None) => quote = Some(c),
            _ if c == '\n' || Some(c) == quote => quote = None,
            _ => {}
        }
        if c == '\u{a0}' && quote.is_none() { plain.push_str("  ") } else { plain.push(c) }
    }
    plain
}

fn explain(message: &str, line: &str) -> InputError {
    // The message from serde has the form "unknown field `x`, expected one of `a`, `b`".
    let mut quoted = message.split('`').skip(1).step_by(2);
    if let (true, Some(typed)) = (message.starts_with("unknown field"), quoted.next()) {
        let known: Vec<_> = quoted.collect();
        return InputError::new(format!("unknown key `{typed}`"))
            .hint(format!("the keys here are {}", known.join(", ")))
            .maybe_hint(did_you_mean(typed, known));
    }
    let hint = if line.contains(['“', '”', '‘', '’']) {
        Some("TOML needs straight quotes: \"like this\"")
    } else if line.contains('\\') {
        Some("write paths with `/`, or put them in 'single quotes'")
    } else {
        None
    };
    let rust_types = [("a nonzero u64", POSITIVE), ("a nonzero u32", POSITIVE), ("u64", WHOLE), ("u32", WHOLE)];
    let message =
        rust_types.iter().fold(message.trim().replace("missing field", "missing key"), |message, (rust, plain)| {
            message.replace(&format!("expected {rust}"), plain)
        });
    InputError::new(message).maybe_hint(hint.map(str::to_owned))
}

const POSITIVE: &str = "expected a whole number from 1 up";
const WHOLE: &str = "expected a whole number from 0 up";
