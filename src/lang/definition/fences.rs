//! Identifies the places in a lock's text that have a fence or could have one, and rewrites the text with other fences.

use crate::lang::definition::{Definition, ROOT, StoredSource};
use crate::lang::source::{SourceLine, Span};
use crate::lang::syntax::ast::Block;
use crate::sorting;
use std::collections::BTreeSet;
use std::ops::Range;

/// A place in the text that has a fence or could have one. All uses of one part share the same places.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FencePlace {
    pub line: SourceLine,
    /// The byte range of the assignment, of the exit's opening brace, or of the `fence` statement.
    start: u32,
    end: u32,
    pub kind: PlaceKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum PlaceKind {
    /// The place just after an assignment to a shared cell.
    AfterAssignment,
    /// The start of the exit section or, in a queue, of `dequeue`.
    StartOfExit,
    /// A `fence` statement that is already in the lock's text.
    Own,
}

/// The fences to remove from a lock and to add to it. The default plan changes nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FencePlan {
    /// The `fence` statements of the lock's text that are ignored.
    pub left_out: BTreeSet<FencePlace>,
    pub added: BTreeSet<FencePlace>,
}

const KEYWORD: &str = "fence";

impl Definition {
    /// Returns the fence place at `span`, which covers an assignment, the exit's opening brace or a `fence`.
    pub(in crate::lang) fn fence_place(&self, span: Span, kind: PlaceKind) -> FencePlace {
        let line = SourceLine { file: self.first_copy_of(span.file.into()), number: span.line };
        FencePlace { line, start: span.start, end: span.end, kind }
    }

    /// Returns the column at which `place` begins, counted in characters from 1.
    pub fn column_of(&self, place: FencePlace) -> u32 {
        let before = &self.files[place.line.file].text[..place.start as usize];
        before.chars().rev().take_while(|&c| c != '\n').count() as u32 + 1
    }

    /// Returns the source text of `place`, or its first line if it has several.
    pub fn text_of(&self, place: FencePlace) -> &str {
        self.files[place.line.file].text[place.start as usize..place.end as usize].lines().next().unwrap_or_default()
    }

    /// Returns the first file that is identical to `file`. A part is loaded once for each of its uses.
    fn first_copy_of(&self, file: usize) -> usize {
        let is_same = |other: usize| {
            self.files[other].name == self.files[file].name && self.files[other].text == self.files[file].text
        };
        (0..file).find(|&other| is_same(other)).unwrap_or(file)
    }

    pub(in crate::lang) fn start_of_exit(&self) -> FencePlace {
        let root = self.syntax(ROOT);
        let dequeue =
            || root.functions.iter().find(|function| function.name.text == "dequeue").map(|function| &function.body);
        let body: &Block = root.exit.as_ref().or_else(dequeue).expect("the checker demands one of them");
        self.fence_place(body.start, PlaceKind::StartOfExit)
    }

    /// Rewrites the lock's files to have the fences of `plan`.
    ///
    /// The first file is the lock itself, which may be saved under any name. The others are its parts, which must be
    /// saved beside it under the names given. No parts are returned if all of them are built in and unchanged.
    pub fn sources_with_fences(&self, plan: &FencePlan, stem: &str) -> Vec<StoredSource> {
        let is_own_part = |file: usize| file != ROOT.0 && file != self.lock.0 && self.first_copy_of(file) == file;
        let places = || plan.left_out.iter().chain(&plan.added);
        let must_be_copied =
            |&file: &usize| self.files[file].path.is_some() || places().any(|place| place.line.file == file);
        let mut parts: Vec<_> = (0..self.files.len()).filter(|&file| is_own_part(file)).collect();
        if !parts.iter().any(must_be_copied) {
            parts.clear();
        }

        let name_of = |file| match parts.iter().position(|&part| part == file) {
            Some(position) => format!("{stem}-part{}.lock", position + 1),
            None => format!("{stem}.lock"),
        };
        let rewritten = |file: usize| {
            let (text, module) = (&self.files[file].text, &self.modules[file]);
            let mut edits: Vec<_> =
                places().filter(|place| place.line.file == file).map(|place| place.edit(text)).collect();
            for (used, part) in module.syntax.uses.iter().zip(&module.parts).filter(|_| !parts.is_empty()) {
                edits.push((used.part.span.range(), format!("\"{}\"", name_of(self.first_copy_of(part.0)))));
            }
            StoredSource { file: name_of(file), lines: edited(text, edits).lines().map(str::to_owned).collect() }
        };
        [ROOT.0].iter().chain(&parts).map(|&file| rewritten(file)).collect()
    }
}

/// A byte range of a text, and the string that replaces it.
type Edit = (Range<usize>, String);

impl FencePlace {
    /// Returns the edit that removes an existing fence or inserts a new one. A new fence gets a line of its own, unless
    /// more code follows on the same line.
    fn edit(self, text: &str) -> Edit {
        let end = self.end as usize;
        let offset = if self.kind == PlaceKind::Own { self.start as usize } else { end };
        let line_start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
        let line_end = text[offset..].find('\n').map_or(text.len(), |length| offset + length);
        let is_blank = |range: Range<usize>| text[range].split('#').next().is_some_and(|code| code.trim().is_empty());
        let indent_at = |start: usize| text[start..].chars().take_while(|&c| c == ' ' || c == '\t').collect::<String>();
        let first_line: usize = text.split_inclusive('\n').take(self.line.number as usize - 1).map(str::len).sum();
        match self.kind {
            PlaceKind::Own if is_blank(line_start..offset) && is_blank(end..line_end) => {
                (line_start..(line_end + 1).min(text.len()), String::new())
            }
            PlaceKind::Own => (offset..end, String::new()),
            PlaceKind::AfterAssignment if is_blank(offset..line_end) => {
                (line_end..line_end, format!("\n{}{KEYWORD}", indent_at(first_line)))
            }
            PlaceKind::AfterAssignment => (offset..offset, format!("; {KEYWORD}")),
            PlaceKind::StartOfExit if is_blank(offset..line_end) => {
                (line_end..line_end, format!("\n{}    {KEYWORD}", indent_at(line_start)))
            }
            PlaceKind::StartOfExit => (offset..offset, format!(" {KEYWORD};")),
        }
    }
}

/// Applies the edits, which must not overlap, to `text`.
fn edited(text: &str, mut edits: Vec<Edit>) -> String {
    sorting::sort_by_key(&mut edits, |(range, _)| std::cmp::Reverse((range.start, range.end)));
    let mut text = text.to_owned();
    for (range, replacement) in edits {
        text.replace_range(range, &replacement);
    }
    text
}
