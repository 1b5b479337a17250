//! Checks the expressions with which an invariant looks at a process: `in_cs(q)` and the like, `at(q, label)` and
//! `x@q`.

use super::effects::Effect;
use super::names::NameKind;
use super::type_inference::TypeVariable;
use super::{Checker, Scope};
use crate::input::did_you_mean;
use crate::lang::definition::ModuleId;
use crate::lang::source::{Compiled, Span, error_at};
use crate::lang::syntax::ast::{Inspection, Name, Subject};
use crate::lang::syntax::builtin_functions::SECTION_TESTS;
use rustc_hash::FxHashSet;

/// The statement labels that each module declares, and the labels that its invariants test with `at`.
#[derive(Default)]
pub struct Labels<'a> {
    declared: Vec<DeclaredLabel<'a>>,
    asked: Vec<(ModuleId, &'a Name)>,
}

struct DeclaredLabel<'a> {
    module: ModuleId,
    name: &'a Name,
    /// The function that contains the label, or `None` if the label is directly in a section.
    function: Option<Span>,
    /// Whether the labelled statement contains an access, a choice, a fence or a call.
    may_move: bool,
}

impl<'a> Labels<'a> {
    pub fn declare(&mut self, scope: &Scope, name: &'a Name, may_move: bool) {
        let function = scope.function.map(|function| function.span);
        self.declared.push(DeclaredLabel { module: scope.module, name, function, may_move });
    }

    /// Checks that each `at` refers to exactly one label. Returns the tested labels that no process can ever be at.
    pub fn resolve(&self, functions_run: &FxHashSet<Span>) -> Compiled<Vec<Span>> {
        let is_reached =
            |label: &DeclaredLabel| label.may_move && label.function.is_none_or(|it| functions_run.contains(&it));
        let mut without_moves = Vec::new();
        for &(module, Name { text, span }) in &self.asked {
            let in_module = || self.declared.iter().filter(|label| label.module == module);
            match in_module().filter(|label| label.name.text == *text).collect::<Vec<_>>()[..] {
                [] => {
                    let known = in_module().map(|label| label.name.text.as_str());
                    let general = || match SECTION_TESTS.iter().find(|(test, _)| test[3..] == text.to_lowercase()) {
                        Some((test, _)) => format!("for a section, write `{test}(q)`"),
                        None => format!("put `{text}:` before a statement"),
                    };
                    return Err(error_at(*span, format!("there is no label `{text}` in this file"))
                        .hint(did_you_mean(text, known).unwrap_or_else(general)));
                }
                [only] if !is_reached(only) && !without_moves.contains(&only.name.span) => {
                    without_moves.push(only.name.span)
                }
                [_] => {}
                [first, second, ..] => {
                    let lines = [first.name.span.line, second.name.span.line];
                    let message = format!("`{text}` labels both line {} and line {}", lines[0], lines[1]);
                    return Err(error_at(*span, message).hint("rename one of the labels"));
                }
            }
        }
        Ok(without_moves)
    }
}

impl<'a> Checker<'a> {
    pub(super) fn inspection(&mut self, inspection: &'a Inspection, span: Span) -> Compiled<TypeVariable> {
        if self.in_declaration() {
            let error = error_at(span, "only an `invariant` can look at a process");
            return Err(error.hint("write `at` to give a cell a home"));
        }
        self.note_effect(Effect::InspectsProcess, span)?;
        let of_subject = match &inspection.subject {
            Subject::Sections(_) => TypeVariable::BOOLEAN,
            Subject::Label(name) => {
                self.labels.asked.push((self.scope.module, name));
                TypeVariable::BOOLEAN
            }
            Subject::Private(place) => {
                let (of_place, found) = self.element(place)?;
                if !matches!(found.kind, NameKind::Private | NameKind::Decision(_)) {
                    return Err(error_at(place.span, format!("`{}` is not declared `private`", place.name.text))
                        .hint("only a private variable has a copy in each process; name anything else with no `@`"));
                }
                of_place
            }
        };
        self.expect(&inspection.process, TypeVariable::INTEGER)?;
        Ok(of_subject)
    }
}
