//! Resolves the names of variables and constants, declares locals, and explains names that are unknown.

use super::effects::Effect;
use super::type_inference::TypeVariable;
use super::{Checker, Context, Local};
use crate::input::did_you_mean;
use crate::lang::limits::{MAX_REGISTERS, too_many_variables};
use crate::lang::source::{Compiled, Diagnostic, Span, error_at};
use crate::lang::syntax::ast::{Decision, Expr, ExprKind, File, Item, Name, Place, Range, Variable};

#[derive(Clone, Copy, PartialEq)]
pub enum NameKind {
    Shared,
    /// A variable that is declared with `private`, and so keeps its value between passages.
    Private,
    Local,
    ReadOnly,
    Decision(Decision),
}

#[derive(Clone, Copy)]
pub struct ResolvedName {
    pub declaration: Span,
    pub dimensions: usize,
    pub kind: NameKind,
}

impl<'a> Checker<'a> {
    pub(super) fn file(&self) -> &'a File {
        self.definition.syntax(self.scope.module)
    }

    pub(super) fn in_declaration(&self) -> bool {
        matches!(self.scope.context, Context::Constant | Context::PerProcess)
    }

    pub(super) fn bind_index(&mut self, range: &'a Range) -> Compiled<()> {
        self.note_index(range);
        self.bind(&range.index, TypeVariable::INTEGER, false)
    }

    pub(super) fn bind(&mut self, name: &'a Name, of_type: TypeVariable, assignable: bool) -> Compiled<()> {
        let file = self.file();
        // A local must not hide a top-level variable. That would silently turn shared accesses into free private
        // computation, or lose a value that was meant to outlive the passage.
        match file.names.get(&name.text).filter(|_| !self.in_declaration()) {
            Some(Item::Variable(index)) => {
                let kind = if file.variables[*index].is_shared { "shared" } else { "private" };
                return Err(error_at(name.span, format!("`{}` is already a {kind} variable", name.text))
                    .hint(format!("assign to it with `{} := ...`, or choose another name", name.text)));
            }
            Some(Item::Decision(Decision::Mode, _)) => {
                return Err(error_at(name.span, "`mode` is the mode of the passage").hint("choose another name"));
            }
            Some(Item::Record) => {
                let message = format!("`{}` is already a record", name.text);
                return Err(error_at(name.span, message).hint("choose another name"));
            }
            _ => {}
        }
        if self.scope.locals.len() >= MAX_REGISTERS as usize {
            return Err(too_many_variables(name.span));
        }
        self.declared.insert(name.span, of_type);
        self.scope.locals.push(Local { name, assignable });
        Ok(())
    }

    pub(super) fn assignment(&mut self, place: &'a Place, value: &'a Expr) -> Compiled<()> {
        let (of_place, found) = self.place(place)?;
        let refusal = |hint| Err(error_at(place.span, format!("`{}` cannot be assigned", place.name.text)).hint(hint));
        match found.kind {
            NameKind::ReadOnly => return refusal("constants and loop indices are read-only; copy it with `let`"),
            NameKind::Decision(_) => {
                return refusal("the scheduler decides it; to use the name for a variable, declare it");
            }
            NameKind::Shared => self.note_effect(Effect::ChangesCell, place.span)?,
            NameKind::Private | NameKind::Local => {}
        }
        self.expect(value, of_place)?;
        self.note_flow(value, found.declaration);
        Ok(())
    }

    /// Checks a variable that the running process uses, and records the effect of using it.
    pub(super) fn place(&mut self, place: &'a Place) -> Compiled<(TypeVariable, ResolvedName)> {
        let (of_place, found) = self.element(place)?;
        match found.kind {
            NameKind::Shared => self.note_effect(Effect::TouchesCell, place.span)?,
            NameKind::Private | NameKind::Decision(_) => self.note_effect(Effect::NeedsCaller, place.span)?,
            NameKind::Local if self.scope.from_doorway.contains(&found.declaration) => {
                self.checked.outlast_doorway.insert(found.declaration);
            }
            NameKind::Local | NameKind::ReadOnly => {}
        }
        Ok((of_place, found))
    }

    /// Resolves the name of `place` and checks its indices, without recording an effect.
    pub(super) fn element(&mut self, place: &'a Place) -> Compiled<(TypeVariable, ResolvedName)> {
        let found = self.look_up(&place.name)?;
        self.checked.is_abortable |= found.kind == NameKind::Decision(Decision::Signal);
        let (text, _) = record_and_field(&place.name);
        if place.indices.len() != found.dimensions {
            let message = match found.dimensions {
                0 => format!("`{text}` is not an array"),
                1 => format!("`{text}` is an array, and needs one index"),
                count => format!("`{text}` is an array, and needs {count} indices"),
            };
            return Err(error_at(place.span, message));
        }
        let Some(&of_place) = self.declared.get(&found.declaration) else {
            return Err(error_at(place.name.span, format!("`{text}` is used before it is declared"))
                .hint("a constant may use only earlier constants"));
        };
        place.indices.iter().try_for_each(|index| self.expect(index, TypeVariable::INTEGER))?;
        Ok((of_place, found))
    }

    pub(super) fn look_up(&self, name: &Name) -> Compiled<ResolvedName> {
        let scalar = |declaration, kind| Ok(ResolvedName { declaration, dimensions: 0, kind });
        if let Some(local) = self.scope.locals.iter().rfind(|local| local.name.text == name.text) {
            return scalar(local.name.span, if local.assignable { NameKind::Local } else { NameKind::ReadOnly });
        }
        let file = self.file();
        let error = |problem: &str| error_at(name.span, format!("`{}` {problem}", name.text));
        match file.names.get(&name.text) {
            Some(&Item::Constant(index)) => scalar(file.constants[index].name.span, NameKind::ReadOnly),
            Some(Item::Variable(_) | Item::Decision(..)) if self.in_declaration() => {
                Err(error("is a variable, but a declaration may use only constants"))
            }
            Some(&Item::Variable(index)) => {
                let variable = &file.variables[index];
                let kind = if variable.is_shared { NameKind::Shared } else { NameKind::Private };
                Ok(ResolvedName { declaration: variable.name.span, dimensions: variable.dimensions.len(), kind })
            }
            Some(&Item::Decision(decision, declaration)) => scalar(declaration, NameKind::Decision(decision)),
            Some(Item::Function(_)) => Err(error("is a function").hint(format!("call it: `{}(...)`", name.text))),
            Some(Item::Part(_)) => {
                Err(error("is a part").hint(format!("call one of its functions: `{}.f(...)`", name.text)))
            }
            Some(Item::Record) => Err(error("is a record, and each of its fields is a variable of its own")
                .hint(format!("add one of {}", self.fields_of(&name.text)))),
            None => Err(self.unknown_name(name)),
        }
    }

    /// Lists the fields of a record for a message, as in "`.next`, `.locked`".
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
        error_at(name.span, problem).hint(hint)
    }

    fn unknown_name_hint(&self, typed: &str) -> String {
        if let Some(ended) = self.scope.ended.iter().rfind(|name| name.text == typed) {
            let line = ended.span.line;
            return format!("the `{typed}` of line {line} ended with its block; declare it `private` to keep it");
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

    /// Checks that no bound of an array uses one of the array's indices, since arrays are rectangular.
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
        Err(error_at(*span, format!("a range cannot use the index `{text}`"))
            .hint("give every row the greatest length, as in `A[i in 0..N-1][k in 0..N-1]`; unused cells cost nothing"))
    }
}

/// Splits a name such as `Node.next` into its record and its field. A plain name has no field.
fn record_and_field(name: &Name) -> (&str, Option<&str>) {
    name.text.split_once('.').map_or((&name.text, None), |(record, field)| (record, Some(field)))
}
