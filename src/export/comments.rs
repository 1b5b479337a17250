//! Finds the comments of a lock's files, and hands each out once, with the code that it belongs to.

use crate::lang::ast::{File, Variable};
use crate::lang::{Definition, SourceLine, Span};
use crate::report::printable;
use std::collections::BTreeMap;

/// The comments that belong to some code.
#[derive(Default)]
pub struct Remarks {
    /// The comments that have lines of their own.
    pub above: Vec<String>,
    /// The comment at the end of the code's line.
    pub beside: Option<String>,
}

/// The comments that have not been handed out yet. A comment that has a line of its own belongs to the next line of
/// code.
pub struct Comments(BTreeMap<SourceLine, Remarks>);

impl Comments {
    pub fn of(definition: &Definition) -> Comments {
        let mut by_line = BTreeMap::new();
        for (file, source) in definition.files().iter().enumerate() {
            let mut above = Vec::new();
            for (number, line) in (1..).zip(source.text.lines()) {
                let (code, beside) = split_comment(line);
                if code.trim().is_empty() {
                    above.extend(beside);
                } else if beside.is_some() || !above.is_empty() {
                    by_line.insert(SourceLine { file, number }, Remarks { above: std::mem::take(&mut above), beside });
                }
            }
        }
        Comments(by_line)
    }

    /// Takes the comments of the line on which `code` begins.
    pub fn take(&mut self, code: Span) -> Remarks {
        self.take_since(code, code)
    }

    /// Takes the comments of the line on which `code` begins, and those that are left of the lines from `start` on.
    pub fn take_since(&mut self, start: Span, code: Span) -> Remarks {
        let lines = start.source_line().min(code.source_line())..=code.source_line();
        let mut all = Remarks::default();
        for (line, Remarks { above, beside }) in self.0.extract_if(lines, |_, _| true) {
            all.above.extend(above);
            if line == code.source_line() { all.beside = beside } else { all.above.extend(beside) }
        }
        all
    }

    /// Takes the comments of a variable. The first field of a record gets those of the whole record too.
    pub fn take_for_variable(&mut self, variable: &Variable) -> Remarks {
        let start = variable.dimensions.first().map_or(variable.name.span, |range| range.index.span);
        self.take_since(start, variable.name.span)
    }

    /// Takes the comments that describe a whole file: those of its first line of code, and those of its claims.
    pub fn take_for_file(&mut self, file: &File) -> Vec<String> {
        let lines = [file.name.span].into_iter().chain(file.claims.iter().map(|&(_, span)| span));
        lines.map(|line| self.take(line)).flat_map(|it| it.above.into_iter().chain(it.beside)).collect()
    }
}

/// Splits a line into its code and the text of its comment. A `#` between quotation marks begins no comment.
fn split_comment(line: &str) -> (&str, Option<String>) {
    let mut closing = None;
    for (position, character) in line.char_indices() {
        match (closing, character) {
            (None, '#') => return (&line[..position], Some(printable(line[position + 1..].trim()))),
            (None, '"') => closing = Some('"'),
            (None, '“') => closing = Some('”'),
            _ if closing == Some(character) => closing = None,
            _ => {}
        }
    }
    (line, None)
}

impl Remarks {
    /// Puts the comments above `lines` and beside the first of them, in the syntax of C and Promela.
    pub fn around(self, mut lines: Vec<String>) -> Vec<String> {
        let mut above = Vec::from_iter(self.above.iter().map(|text| line_comment(text)));
        match (lines.first_mut(), self.beside.map(|text| line_comment(&text))) {
            (Some(first), Some(comment)) => *first += &format!("  {comment}"),
            (_, comment) => above.extend(comment),
        }
        above.extend(lines);
        above
    }
}

/// Writes `text` as a `//` comment that cannot affect the code around it.
pub fn line_comment(text: &str) -> String {
    // These characters change the direction of text, which could make code look like a comment.
    let sets_direction = |character| matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let comment = format!("// {}", printable(text).replace(sets_direction, "\u{fffd}"));
    let comment = comment.trim_end();
    // A final backslash, or the trigraph for one, would join the next line to the comment.
    if comment.ends_with('\\') || comment.ends_with("??/") { format!("{comment} //") } else { comment.to_owned() }
}
