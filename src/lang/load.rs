//! Loads a [`Definition`]: reads and parses a lock and every file that it uses, and then checks them.

use crate::input::{InputError, Kind, TextFile};
use crate::lang::check::check;
use crate::lang::definition::check_results::CheckResults;
use crate::lang::definition::{Definition, Module, ModuleId, ROOT, StoredSource};
use crate::lang::limits::MAX_MODULES;
use crate::lang::source::{Diagnostic, error_at};
use crate::lang::syntax::ast::{FileKind, Use};
use crate::lang::syntax::parser;
use std::path::Path;

/// The built-in lock that calls a queue's functions, so that a `queue` file can be run like a lock.
const QUEUE_WRAPPER: &str = "gqme";

/// A function that opens a built-in name or a path. Its second argument is the folder that a path is relative to.
type Opener<'a> = dyn FnMut(&str, &Path) -> Result<TextFile, InputError> + 'a;

impl Definition {
    /// Loads a built-in lock by name, or a file whose path is relative to `folder`.
    pub fn open(reference: &str, folder: &Path) -> Result<Definition, InputError> {
        Self::from_file(Kind::Lock.open(reference, folder)?)
    }

    pub fn from_file(root: TextFile) -> Result<Definition, InputError> {
        Self::load(root, &mut |reference, folder| Kind::Lock.open(reference, folder))
    }

    /// Rebuilds a definition from the result of [`Self::stored_sources`], without reading any file.
    pub fn from_stored(sources: &[StoredSource]) -> Result<Definition, InputError> {
        let mut remaining = sources.iter();
        let mut next = |wanted: &str, _: &Path| match remaining.next() {
            Some(source) => TextFile::in_memory(&source.file, &source.lines.join("\n")),
            None => Err(InputError::new(format!("the source of `{wanted}` is not among the saved files"))),
        };
        Self::load(next("the lock", Path::new(""))?, &mut next)
    }

    /// Loads the lock in `root`. `open` is called for each file that it uses.
    pub fn load(root: TextFile, open: &mut Opener) -> Result<Definition, InputError> {
        let mut loaded =
            Definition { files: Vec::new(), modules: Vec::new(), lock: ROOT, checked: CheckResults::default() };
        loaded.add_module(root, String::new(), open)?;
        let root = loaded.syntax(ROOT);
        match root.kind {
            FileKind::Lock => {}
            FileKind::Queue => {
                loaded.lock = loaded.add_module(open(QUEUE_WRAPPER, Path::new(""))?, String::new(), open)?
            }
            FileKind::Part => {
                let name = &root.name;
                let error = error_at(name.span, format!("`{}` is a part, which cannot run by itself", name.text));
                return Err(loaded.locate(error.hint(format!("a lock brings it in with `uses {} as NAME`", name.text))));
            }
        }
        loaded.checked = check(&loaded).map_err(|error| loaded.locate(error))?;
        Ok(loaded)
    }

    fn add_module(&mut self, file: TextFile, prefix: String, open: &mut Opener) -> Result<ModuleId, InputError> {
        let id = ModuleId(self.modules.len());
        self.files.push(file);
        let syntax = parser::parse(id.0 as u16, &self.files[id.0].text).map_err(|error| self.locate(error))?;
        self.modules.push(Module { syntax, prefix, parts: Vec::new() });
        for index in 0..self.syntax(id).uses.len() {
            let Use { part, alias, .. } = &self.syntax(id).uses[index];
            let span = part.span;
            if self.modules.len() >= MAX_MODULES {
                let error = error_at(span, format!("this lock uses more than the limit of {MAX_MODULES} files"));
                return Err(self.locate(error.hint("does a part use itself?")));
            }
            let file =
                open(&part.text, self.files[id.0].folder()).map_err(|error| self.locate(Diagnostic { error, span }))?;
            let part = self.add_module(file, format!("{}{}.", self.modules[id.0].prefix, alias.text), open)?;
            if self.syntax(part).kind != FileKind::Part {
                return Err(self.locate(error_at(span, "only a file that begins with `part NAME` can be used")));
            }
            self.modules[id.0].parts.push(part);
        }
        Ok(id)
    }
}
