//! Turns the declarations and the statements of a lock into the lines of a listing.

use super::formulas::{Formulas, element, in_font, name};
use crate::export::comments::{Comments, Remarks};
use crate::lang::ast::{Block, ConstantKind, Expr, File, Name, Range, Statement, StatementKind, Variable};
use crate::lang::{Definition, ModuleId, Span};
use crate::program::Program;
use crate::report::{latex_paragraph, latex_text};

/// A comment stays beside its code only if the two have at most this many characters. Otherwise it goes above.
const MOST_CHARACTERS_WITH_COMMENT: usize = 50;

pub struct Line {
    /// The number of blocks that the line is in.
    pub depth: usize,
    pub source: String,
    pub comment: Option<String>,
    /// The text of the lock that this line shows, without any inner block. A declaration has none.
    pub code: Option<Span>,
}

pub struct Writer<'a> {
    definition: &'a Definition,
    formulas: Formulas<'a>,
    comments: Comments,
    /// The beginning of the current function. Comments from there on belong to its statements.
    start: Span,
    depth: usize,
    /// The names that are in scope, of which a `let` may hide one.
    names: Vec<String>,
    pub lines: Vec<Line>,
}

impl<'a> Writer<'a> {
    pub fn new(program: &'a Program) -> Writer<'a> {
        let definition = &*program.definition;
        let (formulas, comments) = (Formulas(program), Comments::of(definition));
        Writer {
            definition,
            formulas,
            comments,
            start: Span::default(),
            depth: 0,
            names: Vec::new(),
            lines: Vec::new(),
        }
    }

    fn push(&mut self, source: impl Into<String>, code: Option<Span>) {
        self.lines.push(Line { depth: self.depth, source: source.into(), comment: None, code });
    }

    /// Adds the lines that `write` adds, with `remarks` above them and beside the first.
    fn with_remarks(&mut self, Remarks { above, beside }: Remarks, write: &mut dyn FnMut(&mut Self)) {
        let first = self.lines.len();
        write(self);
        let mut written = self.lines.split_off(first);
        let fits = |line: &Line, comment: &str| {
            let code = line.code.map_or(line.source.len() / 3, |code| code.range().len());
            3 * line.depth + code + comment.len() <= MOST_CHARACTERS_WITH_COMMENT
        };
        self.comment_line(&above);
        match (written.first_mut(), beside) {
            (Some(line), Some(comment)) if fits(line, &comment) => line.comment = Some(latex_paragraph(&comment)),
            (_, comment) => self.comment_line(&Vec::from_iter(comment)),
        }
        self.lines.append(&mut written);
    }

    fn comment_line(&mut self, texts: &[String]) {
        if texts.iter().any(|text| !text.is_empty()) {
            let indent = if self.depth == 0 {
                String::new()
            } else {
                format!("\\hspace{{{}em}}", super::INDENT * self.depth as f64)
            };
            self.push(format!("\\Statex {indent}$\\triangleright$ {}", latex_paragraph(&texts.join(" "))), None);
        }
    }

    fn declaration(&mut self, remarks: Remarks, keyword: &str, text: &str) {
        self.with_remarks(remarks, &mut |it| it.push(format!("\\Statex \\textbf{{{keyword}}} {text}"), None));
    }

    fn math(&self, expr: &Expr) -> String {
        format!("${}$", self.formulas.of(expr))
    }

    /// Adds the declarations and the code of one file.
    pub fn module(&mut self, id: ModuleId) {
        let module = &self.definition.modules[id.0];
        let file = &module.syntax;
        if !self.lines.is_empty() {
            self.push("\\Statex", None);
        }
        let alias = module.prefix.strip_suffix('.').map(|alias| format!(", as {}", in_font("textsc", alias)));
        let title = in_font("textsf", &file.name.text) + &alias.unwrap_or_default();
        self.declaration(Remarks::default(), file.kind.into(), &title);
        self.constants(file);
        file.variables.iter().for_each(|variable| self.variable(variable));
        for invariant in &file.invariants {
            let remarks = self.comments.take(invariant.span);
            self.declaration(remarks, "invariant", &self.math(invariant));
        }
        let top_level = Vec::from_iter(file.names.keys().cloned());
        for function in &file.functions {
            self.names = top_level.iter().chain(function.parameters.iter().map(|it| &it.text)).cloned().collect();
            let parameters = Vec::from_iter(function.parameters.iter().map(|it| format!("${}$", name(&it.text))));
            self.routine("Function", &function.name, &parameters.join(", "), &function.body);
        }
        for (title, section) in [("Recover", &file.recover), ("Entry", &file.entry), ("Exit", &file.exit)] {
            self.names.clone_from(&top_level);
            section.iter().for_each(|body| {
                self.routine("Procedure", &Name { text: title.to_owned(), span: body.start }, "", body)
            });
        }
    }

    fn constants(&mut self, file: &File) {
        file.requires
            .iter()
            .for_each(|condition| self.declaration(Remarks::default(), "requires", &self.math(condition)));
        for mode in &file.modes {
            let remarks = self.comments.take(mode.name.span);
            self.declaration(
                remarks,
                "mode",
                &format!("${}${}", name(&mode.name.text), if mode.is_shared { ", shared" } else { "" }),
            );
        }
        let is_mode = |name: &Name| file.modes.iter().any(|mode| mode.name.text == name.text);
        let constants =
            Vec::from_iter(file.constants.iter().filter(|it| it.kind != ConstantKind::Infinity && !is_mode(&it.name)));
        for group in constants.chunk_by(|a, b| matches!(a.kind, ConstantKind::Member(_)) && a.kind == b.kind) {
            let definitions = Vec::from_iter(
                group.iter().map(|it| format!("${} = {}$", name(&it.name.text), self.formulas.of(&it.value))),
            );
            let remarks = self.comments.take_since(group[0].name.span, group[group.len() - 1].name.span);
            self.declaration(
                remarks,
                if group[0].kind == ConstantKind::Param { "parameter" } else { "constant" },
                &definitions.join(", "),
            );
        }
        for used in &file.uses {
            let arguments = used
                .arguments
                .iter()
                .map(|(it, value)| format!(", with ${} = {}$", name(&it.text), self.formulas.of(value)));
            let text = format!(
                "{} as {}{}",
                in_font("textsf", &used.part.text),
                in_font("textsc", &used.alias.text),
                String::from_iter(arguments)
            );
            let remarks = self.comments.take(used.part.span);
            self.declaration(remarks, "uses", &text);
        }
    }

    fn variable(&mut self, variable: &Variable) {
        let ranges = variable.dimensions.iter().map(|range| self.formulas.range(range));
        let mut text =
            format!("${} \\gets {}$", element(&variable.name.text, ranges), self.formulas.of(&variable.initial));
        text.extend(variable.wraps.as_ref().map(|modulus| format!(", modulo {}", self.math(modulus))));
        text.extend(variable.home.as_ref().map(|home| format!(", local to {}", self.math(home))));
        if let Some(line) = &variable.line {
            text += &format!(
                ", in cache line ${}$",
                element(&line.name.text, line.indices.iter().map(|it| self.formulas.of(it)))
            );
        }
        let remarks = self.comments.take_for_variable(variable);
        self.declaration(remarks, if variable.is_shared { "shared" } else { "private" }, &text);
    }

    fn routine(&mut self, command: &str, title: &Name, parameters: &str, body: &Block) {
        self.push("\\Statex", None);
        self.start = title.span;
        let remarks = self.comments.take(title.span);
        self.with_remarks(remarks, &mut |it| {
            it.push(format!("\\{command}{{{}}}{{{parameters}}}", latex_text(&title.text)), None);
            it.block(body);
            it.push(format!("\\End{command}"), None);
        });
    }

    fn block(&mut self, block: &Block) {
        let outer_names = self.names.len();
        self.depth += 1;
        for statement in &block.statements {
            let remarks = self.comments.take_since(self.start, statement.span);
            self.with_remarks(remarks, &mut |it| it.statement(statement));
        }
        let closing = self.comments.take_since(self.start, block.end);
        self.with_remarks(closing, &mut |_| {});
        self.depth -= 1;
        self.names.truncate(outer_names);
    }

    fn statement(&mut self, Statement { kind, span }: &Statement) {
        let local = |it: &Option<Name>| name(it.as_ref().map_or("_", |it| &it.text));
        let keyword = |word: &str, operand: Option<&Expr>| {
            format!("\\textbf{{{word}}} {}", operand.map_or(String::new(), |it| self.math(it)))
        };
        let text = match kind {
            StatementKind::Let(target, value) => format!("${} \\gets {}$", local(target), self.formulas.of(value)),
            StatementKind::LetPair([first, second], value) => {
                format!("$({}, {}) \\gets {}$", local(first), local(second), self.formulas.of(value))
            }
            StatementKind::Assign(place, value) => {
                format!("${} \\gets {}$", self.formulas.place(place), self.formulas.of(value))
            }
            StatementKind::Call(call) => self.math(call),
            StatementKind::Break => keyword("break", None),
            StatementKind::Continue => keyword("continue", None),
            StatementKind::Return(value) => keyword("return", value.as_ref()),
            StatementKind::Await(condition) => keyword("await", Some(condition)),
            StatementKind::Assert(condition) => keyword("assert", Some(condition)),
            StatementKind::Label(label) => format!("${}$:", name(&label.text)),
            StatementKind::Goto(label) => format!("\\textbf{{goto}} ${}$", name(&label.text)),
            StatementKind::Fence => keyword("fence", None),
            StatementKind::Abort => keyword("abort", None),
            StatementKind::If(arms, otherwise) => return self.if_statement(arms, otherwise.as_ref()),
            StatementKind::While(None, body) => return self.enclosed("\\Loop", None, body, "\\EndLoop"),
            StatementKind::While(Some(condition), body) => {
                return self.enclosed(
                    &format!("\\While{{{}}}", self.math(condition)),
                    Some(condition.span),
                    body,
                    "\\EndWhile",
                );
            }
            StatementKind::Repeat(body, until) => return self.repeat_loop(body, until),
            StatementKind::For(range, body) => return self.for_loop(range, body),
            StatementKind::Either(branches) => return self.either(branches),
            StatementKind::Doorway(body) => return self.doorway(body),
        };
        let keyword = if self.declare(kind) { "\\textbf{let} " } else { "" };
        self.push(format!("\\State {keyword}{}", text.trim_end()), Some(*span));
    }

    /// Brings the names that a statement declares into scope, and returns whether one hides another. Papers leave `let`
    /// out, so it is written only where the statement would otherwise look like an assignment to the hidden variable.
    fn declare(&mut self, statement: &StatementKind) -> bool {
        let declared = Vec::from_iter(statement.declared_names().map(|name| name.text.clone()));
        let hides = declared.iter().any(|name| self.names.contains(name));
        self.names.extend(declared);
        hides
    }

    fn enclosed(&mut self, opening: &str, code: Option<Span>, body: &Block, closing: &str) {
        self.push(opening, code);
        self.block(body);
        self.push(closing, None);
    }

    fn doorway(&mut self, body: &Block) {
        self.enclosed("\\LockDoorway", None, body, "\\EndLockDoorway");
        // The variables of the doorway last until the end of the entry.
        body.statements.iter().for_each(|statement| _ = self.declare(&statement.kind));
    }

    fn if_statement(&mut self, arms: &[(Expr, Block)], otherwise: Option<&Block>) {
        for (position, (condition, body)) in arms.iter().enumerate() {
            self.push(
                format!("\\{}{{{}}}", if position == 0 { "If" } else { "ElsIf" }, self.math(condition)),
                Some(condition.span),
            );
            self.block(body);
        }
        match otherwise {
            Some(body) => self.enclosed("\\Else", None, body, "\\EndIf"),
            None => self.push("\\EndIf", None),
        }
    }

    fn repeat_loop(&mut self, body: &Block, until: &Expr) {
        self.push("\\Repeat", None);
        self.block(body);
        self.push(format!("\\Until{{{}}}", self.math(until)), Some(until.span));
    }

    /// Adds a `for`. The parser has rewritten its `where` as an `if` whose block has the braces of the loop.
    fn for_loop(&mut self, range: &Range, body: &Block) {
        let (filter, body) = match body.statements.first().map(|first| &first.kind) {
            Some(StatementKind::If(arms, None)) if arms[0].1.start == body.start => (Some(&arms[0].0), &arms[0].1),
            _ => (None, body),
        };
        self.names.push(range.index.text.clone());
        let head = range.first.span.to(filter.unwrap_or(&range.last).span);
        self.enclosed(
            &format!("\\For{{${}$}}", self.formulas.filtered_range(range, filter)),
            Some(head),
            body,
            "\\EndFor",
        );
        self.names.pop();
    }

    fn either(&mut self, branches: &[Block]) {
        for (position, branch) in branches.iter().enumerate() {
            self.push(if position == 0 { "\\LockEither" } else { "\\LockOr" }, None);
            self.block(branch);
        }
        self.push("\\EndLockEither", None);
    }
}
