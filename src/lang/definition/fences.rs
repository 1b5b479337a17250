//! Where a lock has fences, where it could have them, and its text with another choice of them.

use crate::lang::definition::{Definition, ROOT, StoredSource};
use crate::lang::source::{SourceLine, Span};
use crate::lang::syntax::ast::Block;
use std::collections::BTreeSet;
use std::ops::Range;

/// A point in the text. A part that is used several times has each of its places once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FencePlace {
    pub line: SourceLine,
    /// The bytes of the assignment, of the `{` of the exit, or of the lock's own `fence`.
    start: u32,
    end: u32,
    pub kind: PlaceKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum PlaceKind {
    /// To a shared cell.
    AfterAssignment,
    /// In a queue, of `dequeue`.
    StartOfExit,
    /// The lock has a `fence` there.
    Own,
}

/// The fences that a lock is compiled with. By default they are its own.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FencePlan {
    /// Of its own.
    pub left_out: BTreeSet<FencePlace>,
    pub added: BTreeSet<FencePlace>,
}

const KEYWORD: &str = "fence";

impl Definition {
    /// `span` is that of an assignment, of the `{` of the exit, or of a `fence`.
    pub(in crate::lang) fn fence_place(&self, span: Span, kind: PlaceKind) -> FencePlace {
        let line = SourceLine { file: self.first_copy_of(span.file.0.into()), number: span.line };
        FencePlace { line, start: span.start, end: span.end, kind }
    }

    /// The column at which the text of `place` begins, in characters from 1.
    pub fn column_of(&self, place: FencePlace) -> u32 {
        let before = &self.files[place.line.file].text[..place.start as usize];
        before.chars().rev().take_while(|&c| c != '\n').count() as u32 + 1
    }

    /// The first line of the text of `place`.
    pub fn text_of(&self, place: FencePlace) -> &str {
        self.files[place.line.file].text[place.start as usize..place.end as usize].lines().next().unwrap_or_default()
    }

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

    /// The files of the lock with the fences of `plan`, its own first. That is to be saved as `stem.lock`, or under any
    /// other name, and the rest beside it. There are no others if it can go on using built-in parts as they are.
    pub fn with_fences(&self, plan: &FencePlan, stem: &str) -> Vec<StoredSource> {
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

/// A range of a text, and what replaces it.
type Edit = (Range<usize>, String);

impl FencePlace {
    /// Takes an own fence out, or puts a new one in: on a line of its own if its neighbours have theirs.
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

/// No two of the edits overlap.
fn edited(text: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(range, _)| std::cmp::Reverse((range.start, range.end)));
    let mut text = text.to_owned();
    for (range, replacement) in edits {
        text.replace_range(range, &replacement);
    }
    text
}
