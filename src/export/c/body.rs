//! The state of the C function that is being written: its lines, its locals, and the effects of its code.

use super::Translator;
use super::identifiers::is_reserved;
use super::value::Value;
use crate::export::indented;
use crate::export::names::{Namespace, unused_identifier};
use crate::lang::ast::Name;
use crate::lang::{ModuleId, Span, Type};
use rustc_hash::FxHashMap;

/// What some code does besides computing a value. C leaves the order of operands open, so two operands whose effects
/// conflict must be put in separate statements.
#[derive(Clone, Copy, Default)]
pub struct Effects {
    /// The code accesses shared memory, or has another effect whose order matters, such as a choice.
    pub is_ordered: bool,
    pub reads_private: bool,
    pub writes_private: bool,
    pub may_abort: bool,
}

impl Effects {
    pub fn add(&mut self, other: Effects) {
        self.is_ordered |= other.is_ordered;
        self.reads_private |= other.reads_private;
        self.writes_private |= other.writes_private;
        self.may_abort |= other.may_abort;
    }

    pub fn must_precede(self, later: Effects) -> bool {
        (self.is_ordered && later.is_ordered)
            || (self.reads_private && later.writes_private)
            || (self.writes_private && (later.reads_private || later.writes_private || later.may_abort))
    }
}

/// A translated expression that has not been placed yet.
pub struct Fragment {
    /// The statements that must run before `value` is evaluated.
    pub statements: Vec<String>,
    pub value: Value,
    pub effects: Effects,
}

pub struct Local {
    /// The name in the lock. It is empty once the lock can no longer use the name, although C still has it in scope.
    pub name: String,
    pub identifier: String,
    pub is_read: bool,
}

#[derive(Default)]
pub struct Body {
    pub module: ModuleId,
    /// The beginning of the function. Comments from there on belong to its statements.
    pub start: Span,
    pub lines: Vec<String>,
    pub effects: Effects,
    pub locals: Vec<Local>,
    temporaries: Namespace,
    pub label_identifiers: Namespace,
    temporary_count: u32,
    /// The identifier of each label that some `goto` names.
    pub labels: FxHashMap<String, String>,
    /// The label that `continue` goes to in each enclosing loop, where C's own `continue` would skip the loop's test.
    pub continue_labels: Vec<Option<String>>,
    /// The statement that a `return` with no value becomes.
    pub plain_return: &'static str,
    /// The statement that leaves the function when the passage is aborted.
    pub abort_return: &'static str,
    pub is_section: bool,
    pub uses_lock: bool,
    pub uses_caller: bool,
    pub uses_self: bool,
}

impl Body {
    /// Starts a function that has `result`, whose text begins at `start`.
    pub fn of_function(module: ModuleId, start: Span, result: Option<Type>) -> Body {
        let abort_return = if result.is_some() { "return 0;" } else { "return;" };
        Body { module, start, plain_return: "return;", abort_return, ..Body::default() }
    }
}

pub fn type_name(of_type: Type) -> &'static str {
    if of_type == Type::BOOLEAN { "bool" } else { "int64_t" }
}

impl Translator<'_> {
    pub fn emit(&mut self, line: impl Into<String>) {
        self.body.lines.push(line.into());
    }

    /// Returns the lines that `write` emits, instead of emitting them.
    pub fn lines_of(&mut self, write: &mut dyn FnMut(&mut Self)) -> Vec<String> {
        let outer = std::mem::take(&mut self.body.lines);
        write(self);
        std::mem::replace(&mut self.body.lines, outer)
    }

    pub fn fragment(&mut self, translate: &mut dyn FnMut(&mut Self) -> Value) -> Fragment {
        let (outer_lines, outer_effects) =
            (std::mem::take(&mut self.body.lines), std::mem::take(&mut self.body.effects));
        let value = translate(self);
        let (statements, effects) = (std::mem::replace(&mut self.body.lines, outer_lines), self.body.effects);
        self.body.effects.add(outer_effects);
        Fragment { statements, value, effects }
    }

    /// Emits the statements of a fragment, and returns its value.
    pub fn place(&mut self, fragment: Fragment) -> Value {
        self.body.lines.extend(fragment.statements);
        fragment.value
    }

    /// Emits what `write` emits, one level deeper and in a scope of its own.
    pub fn nested(&mut self, write: &mut dyn FnMut(&mut Self)) {
        let outer_locals = self.body.locals.len();
        let lines = self.lines_of(&mut |it| {
            write(it);
            it.end_scope(outer_locals);
        });
        self.body.lines.extend(indented(lines));
    }

    /// Emits `head { ... }` around what `write` emits.
    pub fn braced(&mut self, head: &str, write: &mut dyn FnMut(&mut Self)) {
        self.emit(format!("{head} {{"));
        self.nested(write);
        self.emit("}");
    }

    /// Emits `if (condition) { statement }`.
    pub fn emit_if(&mut self, condition: &Value, statement: &str) {
        self.braced(&format!("if ({})", condition.text), &mut |it| it.emit(statement));
    }

    /// Ends the scope of all but the first `kept` locals. One that was never read is mentioned, to avoid a warning.
    pub fn end_scope(&mut self, kept: usize) {
        for Local { identifier, .. } in self.body.locals.split_off(kept).into_iter().filter(|local| !local.is_read) {
            self.emit(format!("(void){identifier};"));
        }
    }

    fn is_unavailable(&self, identifier: &str) -> bool {
        is_reserved(identifier)
            || self.identifiers.in_file.has(identifier)
            || self.body.temporaries.has(identifier)
            || self.body.locals.iter().any(|local| local.identifier == identifier)
    }

    /// Brings a local into scope, and returns its identifier, which hides no other.
    pub fn bind(&mut self, name: &str) -> String {
        let identifier = unused_identifier(name, &|it| self.is_unavailable(it));
        self.body.locals.push(Local { name: name.to_owned(), identifier: identifier.clone(), is_read: false });
        identifier
    }

    /// Binds a local that the generated code itself reads, such as the index of a loop.
    pub fn bind_as_read(&mut self, name: &str) -> String {
        let identifier = self.bind(name);
        self.body.locals.last_mut().expect("it has just been bound").is_read = true;
        identifier
    }

    pub fn declare(&mut self, name: &Name, value: &Value) {
        let identifier = self.bind(&name.text);
        self.emit(format!("{} {identifier} = {};", type_name(self.definition.type_of(name)), value.text));
    }

    /// Returns an identifier that nothing else in the function has, made of `stem` and a number.
    pub fn numbered(&mut self, stem: &str) -> String {
        self.body.temporary_count += 1;
        let identifier =
            unused_identifier(&format!("{stem}{}", self.body.temporary_count), &|it| self.is_unavailable(it));
        self.body.temporaries.add(&identifier, is_reserved)
    }

    /// Declares a temporary of the C type `of_type`, which holds `value`.
    pub fn temporary(&mut self, of_type: &str, value: &Value) -> Value {
        let identifier = self.numbered("t");
        self.emit(format!("{of_type} {identifier} = {};", value.text));
        Value::settled(identifier)
    }

    /// Returns an expression for the present value of `value`, which can be evaluated later and more than once.
    pub fn saved(&mut self, value: Value) -> Value {
        if value.is_settled { value } else { self.temporary("int64_t", &value) }
    }
}
