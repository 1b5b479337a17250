//! The error type for bad input, which holds a message, a position in a file and a hint.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::fmt;
use std::ops::Range;
use std::path::Path;

/// Bad input or usage, or a file that could not be read or written.
///
/// Its `Display` form is the whole message, with the source line and a hint where there is one.
#[derive(Clone, Debug)]
pub struct InputError(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    place: Option<Place>,
    hint: Option<String>,
}

#[derive(Clone, Debug)]
struct Place {
    file: String,
    line_number: usize,
    line: String,
    span: Range<usize>,
}

impl InputError {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        InputError(Box::new(Details { message: message.into(), place: None, hint: None }))
    }

    pub(crate) fn io(action: &str, path: &Path, cause: &std::io::Error) -> Self {
        Self::new(format!("cannot {action} {}: {cause}", path.display()))
    }

    /// Makes the error point at the bytes `span` of `text`. A span over several lines is cut to its first line.
    pub(crate) fn at(mut self, file: &str, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
        let end = text.floor_char_boundary(span.end.clamp(start, line_end));
        self.0.place = Some(Place {
            file: file.to_owned(),
            line_number: text[..start].matches('\n').count() + 1,
            line: text[line_start..line_end].to_owned(),
            span: start - line_start..end - line_start,
        });
        self
    }

    pub(crate) fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Replaces the hint if `hint` is `Some`, and otherwise keeps the current one.
    pub(crate) fn maybe_hint(mut self, hint: Option<String>) -> Self {
        self.0.hint = hint.or(self.0.hint.take());
        self
    }

    pub(crate) fn advice(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    /// Returns the file and the line that the error points at, and the range of characters within that line.
    pub(crate) fn position(&self) -> Option<(&str, usize, Range<usize>)> {
        let Place { file, line_number, line, span } = self.0.place.as_ref()?;
        Some((file, *line_number, line[..span.start].chars().count()..line[..span.end].chars().count()))
    }

    /// Returns the message alone, without the source line or the hint.
    pub fn message(&self) -> &str {
        &self.0.message
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Details { message, place, hint } = &*self.0;
        let mut group = Group::with_title(Level::ERROR.primary_title(message));
        if let Some(place) = place {
            // An empty line is replaced by a space, because the renderer shows no snippet for empty text.
            let line = if place.line.is_empty() { " " } else { &place.line };
            let snippet = Snippet::source(line).path(&place.file).line_start(place.line_number);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(place.span.clone())));
        }
        if let Some(hint) = hint {
            group = group.element(Level::HELP.message(hint));
        }
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

impl std::error::Error for InputError {}
