//! What each name in a place means.

use super::effects::Effect;
use super::{Checker, Context};
use crate::input::did_you_mean;
use crate::lang::definition::types::TypeVariable;
use crate::lang::source::{Compiled, Diagnostic, Span};
use crate::lang::syntax::ast::{Decision, Expr, ExprKind, File, Item, Name, Place, Variable};

#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    Shared,
    /// Declared with `private`.
    Private,
    Local,
    ReadOnly,
    Decision(Decision),
}

#[derive(Clone, Copy)]
pub struct Found {
    pub declaration: Span,
    pub dimensions: usize,
    pub storage: Storage,
}

impl<'a> Checker<'a> {
    fn file(&self) -> &'a File {
        &self.definition.syntax(self.scope.module)
    }

    pub(super) fn in_declaration(&self) -> bool {
        matches!(self.scope.context, Context::Constant | Context::PerProcess)
    }

    pub(super) fn assignment(&mut self, place: &'a Place, value: &'a Expr) -> Compiled<()> {
        let (of_place, found) = self.place(place)?;
        match found.storage {
            Storage::ReadOnly => {
                return Err(place
                    .span
                    .error(format!("`{}` cannot be assigned", place.name.text))
                    .hint("constants and loop indices are read-only; copy it with `let`"));
            }
            Storage::Decision(_) => {
                return Err(place
                    .span
                    .error(format!("`{}` cannot be assigned", place.name.text))
                    .hint("the scheduler decides it; to use the name for a variable, declare it"));
            }
            Storage::Shared => self.note_effect(Effect::ChangesCell, place.span)?,
            Storage::Private | Storage::Local => {}
        }
        self.expect(value, of_place)?;
        self.note_flow(value, found.declaration);
        Ok(())
    }

    /// A place that the running process names.
    pub(super) fn place(&mut self, place: &'a Place) -> Compiled<(TypeVariable, Found)> {
        let (of_place, found) = self.element(place)?;
        match found.storage {
            Storage::Shared => self.note_effect(Effect::TouchesCell, place.span)?,
            Storage::Private | Storage::Decision(_) => self.note_effect(Effect::NeedsCaller, place.span)?,
            Storage::Local if self.scope.from_doorway.contains(&found.declaration) => {
                self.checked.outlast_doorway.insert(found.declaration);
            }
            Storage::Local | Storage::ReadOnly => {}
        }
        Ok((of_place, found))
    }

    /// Checks the name and the indices.
    pub(super) fn element(&mut self, place: &'a Place) -> Compiled<(TypeVariable, Found)> {
        let found = self.look_up(&place.name)?;
        self.checked.is_abortable |= found.storage == Storage::Decision(Decision::Signal);
        let (text, _) = record_and_field(&place.name);
        if place.indices.len() != found.dimensions {
            let message = match found.dimensions {
                0 => format!("`{text}` is not an array"),
                1 => format!("`{text}` is an array, and needs one index"),
                count => format!("`{text}` is an array, and needs {count} indices"),
            };
            return Err(place.span.error(message));
        }
        let Some(&of_place) = self.declared.get(&found.declaration) else {
            return Err(place
                .name
                .span
                .error(format!("`{text}` is used before it is declared"))
                .hint("a constant may use only earlier constants"));
        };
        place.indices.iter().try_for_each(|index| self.expect(index, TypeVariable::INTEGER))?;
        Ok((of_place, found))
    }

    pub(super) fn look_up(&self, name: &Name) -> Compiled<Found> {
        let scalar = |declaration, storage| Ok(Found { declaration, dimensions: 0, storage });
        if let Some(local) = self.scope.locals.iter().rfind(|local| local.name.text == name.text) {
            return scalar(local.name.span, if local.assignable { Storage::Local } else { Storage::ReadOnly });
        }
        let file = self.file();
        let error = |problem: &str| name.span.error(format!("`{}` {problem}", name.text));
        match file.names.get(&name.text) {
            Some(&Item::Constant(index)) => scalar(file.constants[index].name.span, Storage::ReadOnly),
            Some(Item::Variable(_) | Item::Decision(..)) if self.in_declaration() => {
                Err(error("is a variable, but a declaration may use only constants"))
            }
            Some(&Item::Variable(index)) => {
                let variable = &file.variables[index];
                let storage = if variable.is_shared { Storage::Shared } else { Storage::Private };
                Ok(Found { declaration: variable.name.span, dimensions: variable.dimensions.len(), storage })
            }
            Some(&Item::Decision(decision, declaration)) => scalar(declaration, Storage::Decision(decision)),
            Some(Item::Function(_)) => Err(error("is a function").hint(format!("call it: `{}(...)`", name.text))),
            Some(Item::Part(_)) => {
                Err(error("is a part").hint(format!("call one of its functions: `{}.f(...)`", name.text)))
            }
            Some(Item::Record) => Err(error("is a record, and each of its fields is a variable of its own")
                .hint(format!("add one of {}", self.fields_of(&name.text)))),
            None => Err(self.unknown_name(name)),
        }
    }

    /// "`.next`, `.locked`"
    fn fields_of(&self, record: &str) -> String {
        let names = self.file().variables.iter().map(|variable| record_and_field(&variable.name));
        let fields = names.filter_map(|(owner, field)| field.filter(|_| owner == record));
        fields.map(|field| format!("`.{field}`")).collect::<Vec<_>>().join(", ")
    }

    fn unknown_name(&self, name: &Name) -> Diagnostic {
        let (text, field) = record_and_field(name);
        let is_local = self.scope.locals.iter().any(|local| local.name.text == text);
        let (problem, hint) = match (field, self.file().names.get(text)) {
            (Some(field), Some(Item::Record)) => {
                (format!("`{text}` has no field `{field}`"), format!("it has {}", self.fields_of(text)))
            }
            (Some(_), Some(Item::Part(_))) => (
                format!("the variables of the part `{text}` are its own"),
                format!("call one of its functions: `{text}.f(...)`"),
            ),
            (Some(field), item) if item.is_some() || is_local => (
                format!("`{text}` is not a record, so it has no fields"),
                format!("declare `shared Node[i in 0..N-1] {{ {field} := 0 }}`, and index it: `Node[q].{field}`"),
            ),
            _ => (format!("unknown name `{text}`"), self.unknown_name_hint(text)),
        };
        name.span.error(problem).hint(hint)
    }

    fn unknown_name_hint(&self, typed: &str) -> String {
        if let Some(ended) = self.scope.ended.iter().rfind(|name| name.text == typed) {
            return format!(
                "the `{typed}` of line {} ended with its block; declare it `private` to keep it",
                ended.span.line
            );
        }
        match typed.to_lowercase().as_str() {
            "null" | "none" => return "write `nil`".to_owned(),
            "mode" => {
                return "a lock declares its modes, as in `mode read shared`; a part takes one as an argument"
                    .to_owned();
            }
            "infinity" | "infty" => return "write `inf`".to_owned(),
            _ => {}
        }
        let top_level = self.file().names.keys().map(String::as_str).filter(|name| !name.contains('.'));
        let locals = self.scope.locals.iter().map(|local| local.name.text.as_str());
        let general = match self.scope.context {
            Context::Invariant => "an invariant sees constants, and variables that are declared `shared` or `private`",
            _ => "declare it with `shared`, `private` or `let`; the calling process is `p`",
        };
        did_you_mean(typed, top_level.chain(locals).chain(["N", "p", "nil", "true", "false"]))
            .unwrap_or_else(|| general.to_owned())
    }

    /// An array is a box: the range of one index cannot depend on another.
    pub(super) fn check_bounds_use_no_index(&self, variable: &Variable) -> Compiled<()> {
        let is_index = |name: &Name| {
            !self.file().names.contains_key(&name.text)
                && variable.dimensions.iter().any(|range| range.index.text == name.text)
        };
        let mut misused = None;
        for bound in variable.dimensions.iter().flat_map(|range| [&range.first, &range.last]) {
            bound.walk(&mut |inner| match &inner.kind {
                ExprKind::Place(place) if misused.is_none() && is_index(&place.name) => misused = Some(&place.name),
                _ => {}
            });
        }
        let Some(Name { text, span }) = misused else { return Ok(()) };
        Err(span
            .error(format!("a range cannot use the index `{text}`"))
            .hint("give every row the greatest length, as in `A[i in 0..N-1][k in 0..N-1]`; unused cells cost nothing"))
    }
}

/// The name as it was written, and the field that followed it, if any.
fn record_and_field(name: &Name) -> (&str, Option<&str>) {
    name.text.split_once('.').map_or((&name.text, None), |(record, field)| (record, Some(field)))
}
