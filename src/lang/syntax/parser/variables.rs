//! Parses the declarations of variables and records.

use super::Parser;
use super::declarations::declare;
use crate::lang::limits::{MAX_DIMENSIONS, check_limit};
use crate::lang::source::{Compiled, error_at};
use crate::lang::syntax::ast::{CacheLine, Direction, Expr, File, Item, Name, Range, Variable};
use crate::lang::syntax::desugar;
use std::sync::Arc;

/// The optional clauses of a shared variable, `at h`, `wraps m` and `line L`, which may come in any order.
#[derive(Default)]
struct Clauses {
    home: Option<Arc<Expr>>,
    wraps: Option<Expr>,
    line: Option<Arc<CacheLine>>,
}

impl Parser<'_> {
    /// Parses the declaration of a variable or a record, after `shared` or `private`.
    pub(super) fn variable_or_record(&mut self, is_shared: bool, file: &mut File) -> Compiled<()> {
        let name = self.name()?;
        let dimensions = self.dimensions(&name)?;
        let variables = if self.eat("{") {
            declare(file, &name, Item::Record)?;
            self.record(&name, is_shared, dimensions)?
        } else {
            vec![self.variable(name, is_shared, dimensions)?]
        };
        for variable in variables {
            declare(file, &variable.name, Item::Variable(file.variables.len()))?;
            file.variables.push(variable);
        }
        Ok(())
    }

    fn dimensions(&mut self, name: &Name) -> Compiled<Arc<[Range]>> {
        let mut dimensions = Vec::new();
        while self.eat("[") {
            if self.text_ahead(1) != "in" {
                return Err(error_at(self.peek().span, "an array is declared with a named index and its range")
                    .hint(format!("write `{}[i in 0..N-1]`; ranges include both ends", name.text)));
            }
            let range = self.range(Self::expression)?;
            if range.direction == Direction::Down {
                return Err(error_at(range.first.span.to(range.last.span), "an array's range counts up")
                    .hint("write `low..high`"));
            }
            dimensions.push(range);
            self.expect("]")
                .map_err(|error| error.hint("each dimension has its own brackets: `A[i in 0..N-1][k in 0..1]`"))?;
        }
        let message = "this array has more than the limit of {} dimensions";
        check_limit(dimensions.len(), MAX_DIMENSIONS, name.span, message)?;
        Ok(dimensions.into())
    }

    /// Parses a variable's initial value and clauses, which follow its name and dimensions.
    fn variable(&mut self, name: Name, is_shared: bool, dimensions: Arc<[Range]>) -> Compiled<Variable> {
        if self.at_end_of_statement() || ["at", ":", ","].contains(&self.next_text()) {
            return Err(self.unexpected("`:=`").hint(
                "every variable needs an initial value, from which its type is inferred: add `:= 0`, `:= false` or `:= nil`",
            ));
        }
        self.expect_assignment()?;
        let initial = self.expression()?;
        let Clauses { home, wraps, line } = self.clauses(is_shared)?;
        Ok(Variable { name, is_shared, dimensions, initial, home, wraps, line })
    }

    /// Parses a record's fields and clauses, after its opening brace, and makes one variable for each field. For
    /// example, `shared Node[i in r] { next := e } at h` becomes `shared Node.next[i in r] := e at h`.
    fn record(&mut self, name: &Name, is_shared: bool, dimensions: Arc<[Range]>) -> Compiled<Vec<Variable>> {
        let fields = self.entries(|parser| parser.field(is_shared))?;
        let Clauses { home, wraps, line } = self.clauses(is_shared)?;
        if let Some(modulus) = wraps {
            return Err(error_at(modulus.span, "a whole record cannot wrap")
                .hint("put `wraps` after the field that does: `{ ticket := 0 wraps N }`"));
        }
        let variable = |field: Variable| Variable {
            name: desugar::field_name(name, &field.name, field.name.span),
            dimensions: dimensions.clone(),
            home: field.home.or_else(|| home.clone()),
            line: field.line.or_else(|| line.clone()),
            ..field
        };
        Ok(fields.into_iter().map(variable).collect())
    }

    fn field(&mut self, is_shared: bool) -> Compiled<Variable> {
        let name = self.name()?;
        if self.at("[") || self.at("{") {
            return Err(error_at(self.peek().span, "a field is one cell, and cannot be an array or a record")
                .hint("give the record another index, or declare an array beside it"));
        }
        self.variable(name, is_shared, Arc::new([]))
    }

    fn clauses(&mut self, is_shared: bool) -> Compiled<Clauses> {
        let mut clauses = Clauses::default();
        // A clause keyword that is followed by `:=` is really the name of the record's next field.
        while (self.at("at") || self.at("wraps") || self.at("line")) && self.text_ahead(1) != ":=" {
            let word = self.next_text().to_owned();
            let span = self.advance();
            if !is_shared {
                return Err(error_at(span, format!("`{word}` is only for shared variables")));
            }
            let is_repeated = match word.as_str() {
                "at" => clauses.home.replace(self.expression()?.into()).is_some(),
                "wraps" => clauses.wraps.replace(self.expression()?).is_some(),
                _ => clauses.line.replace(self.cache_line()?.into()).is_some(),
            };
            if is_repeated {
                return Err(error_at(span, format!("`{word}` is given twice")));
            }
        }
        Ok(clauses)
    }

    /// Parses a `line` clause, after its keyword.
    fn cache_line(&mut self) -> Compiled<CacheLine> {
        const HINT: &str = "write `line Counters`, or for an array `line Flags[i / 8]`";
        // Without this test, the keyword of the next declaration would be taken as the cache line's name.
        if self.at_end_of_statement() {
            return Err(self.unexpected("the name of a cache line").hint(HINT));
        }
        let name = self.name().map_err(|error| error.hint(HINT))?;
        let mut indices = Vec::new();
        while self.eat("[") {
            indices.push(self.expression()?);
            self.expect("]")?;
        }
        check_limit(indices.len(), MAX_DIMENSIONS, name.span, "this line has more than the limit of {} indices")?;
        Ok(CacheLine { name, indices })
    }
}
