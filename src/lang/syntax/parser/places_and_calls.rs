//! Parses the expressions that begin with a name: variables, calls, primitives, and an invariant's tests of a process.

use super::Parser;
use crate::input::Named;
use crate::lang::operators::BinaryOp;
use crate::lang::source::{Compiled, Diagnostic, Span, error_at};
use crate::lang::syntax::ast::{Call, Expr, ExprKind, Inspection, Name, Place, Rmw, Subject};
use crate::lang::syntax::builtin_functions::{BUILTIN_FUNCTIONS, Primitive, SECTION_TESTS};
use crate::lang::syntax::desugar;
use crate::lang::syntax::hints::{METHOD_HINT, advice_on};
use crate::vocabulary::Section;

impl Parser<'_> {
    pub(super) fn place_or_call(&mut self) -> Compiled<Expr> {
        let name = self.name()?;
        let start = name.span;
        let kind = if self.at(".") && self.text_ahead(2) == "(" {
            self.advance();
            let function = self.name()?;
            self.advance();
            ExprKind::Call(Call { part: Some(name), function, arguments: self.list(")", Self::inner_expression)? })
        } else if self.at_on_this_line("(") {
            self.advance();
            self.call(name)?
        } else {
            let place = self.place(name)?;
            if self.eat("@") {
                inspect(self.nested(Self::operand)?, Subject::Private(place))
            } else {
                ExprKind::Place(place)
            }
        };
        self.finish(kind, start)
    }

    fn place(&mut self, mut name: Name) -> Compiled<Place> {
        let mut indices = Vec::new();
        while self.eat("[") {
            indices.push(self.inner_expression()?);
            let two_indices = self.at(",").then(|| "each index has its own brackets: `A[i][k]`".to_owned());
            self.expect("]").map_err(|error| error.maybe_hint(two_indices))?;
        }
        if self.eat(".") {
            name = desugar::field_name(&name, &self.name()?, name.span);
            self.check_nothing_follows_field()?;
        }
        Ok(Place { span: name.span.to(self.previous_span()), name, indices })
    }

    fn check_nothing_follows_field(&self) -> Compiled<()> {
        let (problem, hint) = match self.next_text() {
            "(" if !self.peek().starts_line => ("a variable has no methods", METHOD_HINT),
            "." => ("a field has no fields", "to follow a pointer, use it as an index: `Node[Node[q].next].locked`"),
            "[" => (
                "a field is not an array",
                "every index comes before the field, as in `Node[q][k].next`; only a part itself can name its variables",
            ),
            _ => return Ok(()),
        };
        Err(error_at(self.peek().span, problem).hint(hint))
    }

    /// Parses a call, after its opening bracket.
    fn call(&mut self, function: Name) -> Compiled<ExprKind> {
        let name = function.text.as_str();
        let is_declared = self.functions.contains(name);
        let primitive = name.parse::<Primitive>().ok();
        if let Some(primitive) = primitive.filter(|primitive| primitive.is_reserved() || !is_declared) {
            return self.rmw(primitive, function.span);
        }
        if let Some(&(_, op)) = BUILTIN_FUNCTIONS.iter().find(|(builtin, _)| *builtin == name) {
            return self.builtin(op, &function);
        }
        match SECTION_TESTS.iter().find(|(test, _)| *test == name) {
            Some((_, sections)) if !is_declared => self.section_test(sections, name),
            _ if name == "at" && !is_declared => self.label_test(),
            _ => {
                // A call of another language's function may have arguments that do not parse, such as `&X`.
                let advice = |error: Diagnostic| error.maybe_hint(advice_on(name).filter(|_| !is_declared));
                let arguments = self.list(")", Self::inner_expression).map_err(advice)?;
                Ok(ExprKind::Call(Call { part: None, function, arguments }))
            }
        }
    }

    fn builtin(&mut self, op: BinaryOp, function: &Name) -> Compiled<ExprKind> {
        let mut arguments = self.list(")", Self::inner_expression)?;
        let Name { text, span } = function;
        let misuse = if op == BinaryOp::Log2Ceil {
            arguments.push(desugar::integer(0, *span));
            error_at(*span, format!("`{text}` takes one argument"))
        } else {
            error_at(*span, format!("`{text}` takes two arguments"))
                .hint(format!("over an array, write `{text} q in 0..N-1: A[q]`"))
        };
        Ok(ExprKind::Binary(op, arguments.try_into().map_err(|_| misuse)?))
    }

    fn section_test(&mut self, sections: &'static [Section], name: &str) -> Compiled<ExprKind> {
        let usage = |error: Diagnostic| error.hint(format!("write `{name}(q)`, where q is a process"));
        let process = self.inner_expression().map_err(usage)?;
        self.expect(")").map_err(usage)?;
        Ok(inspect(process, Subject::Sections(sections)))
    }

    fn label_test(&mut self) -> Compiled<ExprKind> {
        let usage = |error: Diagnostic| error.hint("write `at(q, label)`, where q is a process");
        let process = self.inner_expression().map_err(usage)?;
        self.expect(",").map_err(usage)?;
        let label = self.name().map_err(usage)?;
        self.expect(")").map_err(usage)?;
        Ok(inspect(process, Subject::Label(label)))
    }

    fn rmw(&mut self, primitive: Primitive, span: Span) -> Compiled<ExprKind> {
        let (count, form) = match primitive {
            Primitive::FetchAndIncrement | Primitive::TestAndSet | Primitive::LoadLinked => (0, "X"),
            Primitive::Swap | Primitive::FetchAndOr | Primitive::FetchAndAnd | Primitive::StoreConditional => {
                (1, "X, v")
            }
            Primitive::FetchAndAdd => (1, "X, d"),
            Primitive::FetchAndPhi => (1, "X, old => e"),
            Primitive::CompareAndSwap | Primitive::CompareExchange => (2, "X, old, new"),
        };
        let usage =
            |error: Diagnostic| error.hint(format!("write `{}({form})`, where X is a shared cell", primitive.name()));
        let name = self.name().map_err(usage)?;
        let cell = self.place(name)?;
        if !self.at(")") {
            self.expect(",").map_err(usage)?;
        }
        let mut old = None;
        if primitive == Primitive::FetchAndPhi {
            old = Some(self.bound_name().map_err(usage)?);
            self.expect("=>").map_err(usage)?;
        }
        let arguments = self.list(")", Self::inner_expression)?;
        if arguments.len() != count {
            return Err(usage(error_at(span, format!("wrong number of arguments to `{}`", primitive.name()))));
        }
        Ok(ExprKind::Rmw(Box::new(Rmw { primitive, cell, old, arguments })))
    }
}

fn inspect(process: Expr, subject: Subject) -> ExprKind {
    ExprKind::Inspect(Box::new(Inspection { process, subject }))
}
