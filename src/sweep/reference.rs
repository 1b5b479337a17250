//! The name or the path of a lock or a machine, with the place where it was written, so that an error can point there.

use crate::input::{InputError, Kind, TextFile};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use toml::Spanned;

#[derive(Clone, Debug)]
pub struct Reference {
    pub text: String,
    /// `None` if it was typed on the command line.
    written_at: Option<FileSpan>,
}

#[derive(Clone, Debug)]
struct FileSpan {
    file: Arc<TextFile>,
    span: Range<usize>,
}

impl Reference {
    pub fn typed(text: &str) -> Reference {
        Reference { text: text.trim().to_owned(), written_at: None }
    }

    pub(super) fn written(name: &Spanned<String>, file: &Arc<TextFile>) -> Reference {
        let written_at = Some(FileSpan { file: file.clone(), span: name.span() });
        Reference { written_at, ..Reference::typed(name.get_ref()) }
    }

    /// A path in a file is relative to that file's folder. A name in a built-in scenario never means a file.
    pub fn open(&self, kind: Kind) -> Result<TextFile, InputError> {
        let is_in_a_builtin = self.written_at.as_ref().is_some_and(|place| place.file.path.is_none());
        if is_in_a_builtin && let Some(builtin) = kind.builtin(&self.text) {
            return Ok(builtin.file());
        }
        let folder = self.written_at.as_ref().map_or(Path::new(""), |place| place.file.folder());
        kind.open(&self.text, folder).map_err(|error| self.blame(error))
    }

    /// Points `error` at the place where this was written.
    pub fn blame(&self, error: InputError) -> InputError {
        match &self.written_at {
            Some(place) => place.file.locate(error, place.span.clone()),
            None => error,
        }
    }
}
