//! Decides which files a lock from the page may use: the built-in parts, and those of the file that the user named.

use crate::input::{InputError, Kind, TextFile};
use crate::lang::Definition;
use std::path::{Path, PathBuf};

/// The file that the user named on the command line, if any, and its parts, as they are now.
#[derive(Default)]
pub struct Sources {
    pub lock: Option<TextFile>,
    parts: Vec<Part>,
}

/// A file that a `uses` of the named lock opened, with the text of that `uses` and the folder that it is relative to.
struct Part {
    reference: String,
    folder: PathBuf,
    file: TextFile,
}

impl Sources {
    /// Reads `lock`, which is a built-in name or a path, and the parts that it uses before its first error, if it has
    /// one.
    pub fn read(lock: Option<&str>) -> Result<Sources, InputError> {
        let Some(lock) = lock else { return Ok(Sources::default()) };
        let (root, mut parts) = (Kind::Lock.open(lock, Path::new(""))?, Vec::new());
        _ = Definition::load(root.clone(), &mut |reference, folder| {
            let file = Kind::Lock.open(reference, folder)?;
            parts.push(Part { reference: reference.to_owned(), folder: folder.to_owned(), file: file.clone() });
            Ok(file)
        });
        Ok(Sources { lock: Some(root), parts })
    }

    /// Returns the text of all the parts, which changes whenever one of them does.
    pub fn text_of_parts(&self) -> String {
        self.parts.iter().map(|part| part.file.text.as_str()).collect()
    }

    /// Loads a lock from the page, as if it were in the place of the named one. This opens no file.
    pub fn load(&self, file_name: &str, text: &str) -> Result<Definition, InputError> {
        let path = self.lock.as_ref().and_then(|lock| lock.path.clone());
        Definition::load(TextFile { path, ..TextFile::in_memory(file_name, text)? }, &mut |reference, folder| {
            let known = self.parts.iter().find(|part| part.reference == reference && part.folder == folder);
            let file = known.map(|part| part.file.clone()).or_else(|| Some(Kind::Lock.builtin(reference)?.file()));
            file.ok_or_else(|| {
                InputError::new(format!("the workbench may not read `{reference}`")).hint(
                    "a lock here can use the built-in parts, and the parts of the file that `rmrsim serve` was given",
                )
            })
        })
    }
}
