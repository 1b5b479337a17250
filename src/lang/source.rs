//! Positions in a lock's source files, and the compile errors that point at them.

use crate::input::InputError;

/// A range of bytes in one source file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// An index into `Definition::files`.
    pub file: u16,
    /// The line that the span starts on, counted from 1.
    pub line: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn source_line(self) -> SourceLine {
        SourceLine { file: self.file.into(), number: self.line }
    }
}

/// One line of one of a lock's source files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SourceLine {
    /// An index into `Definition::files`.
    pub file: usize,
    pub number: u32,
}

impl SourceLine {
    /// Returns the number of the line if it is in the file that the user named.
    pub fn in_own_file(self) -> Option<u32> {
        (self.file == 0).then_some(self.number)
    }
}

/// A compile error with its span. `Definition::locate` adds the file name and the source line.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub error: InputError,
    pub span: Span,
}

pub type Compiled<T> = Result<T, Diagnostic>;

pub fn error_at(span: Span, message: impl Into<String>) -> Diagnostic {
    Diagnostic { error: InputError::new(message), span }
}

impl Diagnostic {
    pub fn hint(self, hint: impl Into<String>) -> Self {
        self.maybe_hint(Some(hint.into()))
    }

    pub fn maybe_hint(self, hint: Option<String>) -> Self {
        Diagnostic { error: self.error.maybe_hint(hint), ..self }
    }
}
