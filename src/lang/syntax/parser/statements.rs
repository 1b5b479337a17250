//! Parses blocks and statements.

use super::Parser;
use crate::input::did_you_mean;
use crate::lang::limits::MAX_BRANCHES;
use crate::lang::source::{Compiled, error_at};
use crate::lang::syntax::ast::{Block, Expr, ExprKind, Name, Place, Statement, StatementKind};
use crate::lang::syntax::desugar;
use crate::lang::syntax::hints::{advice_on_fence, hint_for_statement};
use crate::lang::syntax::lexer::TokenKind;

const STATEMENTS: [&str; 16] = [
    "let", "if", "while", "loop", "repeat", "for", "either", "await", "assert", "break", "continue", "return", "goto",
    "doorway", "fence", "abort",
];

/// Whether the statement ends with a block or a colon, so that another one may follow it with no `;`.
fn ends_itself(kind: &StatementKind) -> bool {
    use StatementKind::*;
    matches!(kind, Label(_) | If(..) | While(..) | For(..) | Either(_) | Doorway(_))
}

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Compiled<Block> {
        let opening =
            self.expect("{").map_err(|error| error.hint("a block goes in braces, even an empty one: `{ }`"))?;
        self.nested(|parser| {
            let mut statements = Vec::new();
            loop {
                while parser.eat(";") {}
                if parser.at("}") {
                    return Ok(Block { statements, start: opening, end: parser.advance() });
                }
                if parser.at_end_of_file() || parser.at_section_or_function() {
                    return Err(error_at(opening, "this `{` is never closed")
                        .hint("a `}` is missing here or in a block inside"));
                }
                let start = parser.peek().span;
                let kind = parser.statement()?;
                let statement = statements.push_mut(Statement { kind, span: start.to(parser.previous_span()) });
                if !ends_itself(&statement.kind) {
                    parser.end_statement()?;
                }
            }
        })
    }

    fn at_section_or_function(&self) -> bool {
        matches!(
            (self.next_text(), &self.peek_ahead(1).kind),
            ("recover" | "entry" | "exit", TokenKind::Symbol("{")) | ("fn", TokenKind::Word(_))
        )
    }

    fn statement(&mut self) -> Compiled<StatementKind> {
        let Some(keyword) = self.statement_keyword() else { return self.label_assignment_or_call() };
        self.advance();
        Ok(match keyword {
            "let" => self.let_statement()?,
            "if" => self.if_statement()?,
            "while" => StatementKind::While(Some(self.expression()?), self.block()?),
            "loop" => StatementKind::While(None, self.block()?),
            "for" => self.for_statement()?,
            "repeat" => self.repeat_statement()?,
            "either" => self.either_statement()?,
            "break" => StatementKind::Break,
            "continue" => StatementKind::Continue,
            "return" => StatementKind::Return(if self.at_end_of_statement() { None } else { Some(self.expression()?) }),
            "await" => StatementKind::Await(self.expression()?),
            "assert" => StatementKind::Assert(self.expression()?),
            "goto" => StatementKind::Goto(self.name()?),
            "doorway" => StatementKind::Doorway(self.block()?),
            "fence" => self.fence_statement()?,
            "abort" => StatementKind::Abort,
            _ => unreachable!("every keyword of `STATEMENTS` has an arm"),
        })
    }

    /// Returns the keyword that begins the next statement, if there is one. `repeat`, `either` and `abort` can also
    /// be names, so they count as keywords only where no name could stand: before a `{`, or as a whole statement.
    fn statement_keyword(&self) -> Option<&'static str> {
        let next = self.text_ahead(1);
        let ends = self.peek_ahead(1).starts_line || matches!(next, ";" | "}");
        STATEMENTS.into_iter().find(|keyword| self.at(keyword)).filter(|&keyword| match keyword {
            "repeat" | "either" => next == "{",
            "abort" => ends && !matches!(next, ":=" | ":" | "(" | "[" | "."),
            _ => true,
        })
    }

    fn fence_statement(&self) -> Compiled<StatementKind> {
        if self.at_end_of_statement() {
            return Ok(StatementKind::Fence);
        }
        Err(if self.at("(") {
            error_at(self.peek().span, "`fence` is a statement, not a function").hint("write `fence`, with no brackets")
        } else {
            self.unexpected("the end of the line or `;`").hint(advice_on_fence(self.next_text()))
        })
    }

    fn for_statement(&mut self) -> Compiled<StatementKind> {
        let range = self.range(Self::expression)?;
        Ok(match self.filter(Self::expression)? {
            Some(filter) => desugar::filtered_loop(range, filter, self.nested(Self::block)?),
            None => StatementKind::For(range, self.block()?),
        })
    }

    fn repeat_statement(&mut self) -> Compiled<StatementKind> {
        let body = self.block()?;
        self.expect("until").map_err(|error| error.hint("write `repeat { ... } until c`, or `loop { ... }`"))?;
        Ok(StatementKind::Repeat(body, self.expression()?))
    }

    fn either_statement(&mut self) -> Compiled<StatementKind> {
        let keyword = self.previous_span();
        let mut branches = vec![self.block()?];
        while self.eat("or") {
            branches.push(self.block()?);
        }
        match branches.len() {
            1 => Err(self.unexpected("`or`").hint("write `either { ... } or { ... }`; a branch may be empty")),
            2..=MAX_BRANCHES => Ok(StatementKind::Either(branches)),
            _ => Err(error_at(keyword, format!("this has more than the limit of {MAX_BRANCHES} branches"))),
        }
    }

    fn let_statement(&mut self) -> Compiled<StatementKind> {
        if !self.eat("(") {
            let name = self.name_or_blank()?;
            if self.at("[") {
                return Err(error_at(self.peek().span, "a local variable cannot be an array")
                    .hint("declare it at the top level of the file: `private a[i in 0..N-1] := 0`"));
            }
            if self.at_end_of_statement() && !self.at(":=") {
                return Err(self.unexpected("`:=`").hint("every variable needs an initial value: `let x := 0`"));
            }
            self.expect_assignment()?;
            return Ok(StatementKind::Let(name, self.expression()?));
        }
        let first = self.name_or_blank()?;
        self.expect(",")?;
        let second = self.name_or_blank()?;
        self.close_pair()?;
        self.expect_assignment()?;
        Ok(StatementKind::LetPair([first, second], self.expression()?))
    }

    fn name_or_blank(&mut self) -> Compiled<Option<Name>> {
        if self.eat("_") { Ok(None) } else { self.name().map(Some) }
    }

    fn if_statement(&mut self) -> Compiled<StatementKind> {
        let mut arms = Vec::new();
        loop {
            arms.push((self.expression()?, self.block()?));
            if !self.eat("else") {
                return Ok(StatementKind::If(arms, None));
            }
            if !self.eat("if") {
                return Ok(StatementKind::If(arms, Some(self.block()?)));
            }
        }
    }

    fn label_assignment_or_call(&mut self) -> Compiled<StatementKind> {
        let (first, span) = (self.next_text().to_owned(), self.peek().span);
        let misplaced = match (&self.peek().kind, first.as_str()) {
            (_, "else") => Some("`else` must follow the closing brace of an `if`"),
            (_, "(") => Some("take a pair apart with `let (a, b) := e`, and then assign each half that you keep"),
            (TokenKind::Word(_), _) => None,
            _ => Some("a statement begins with a keyword or a name"),
        };
        if let Some(hint) = misplaced {
            return Err(
                error_at(span, format!("expected a statement, found `{}`", &self.text[span.range()])).hint(hint)
            );
        }
        if self.peek_ahead(1).kind == TokenKind::Symbol(":") {
            let label = self.name()?;
            self.advance();
            return Ok(StatementKind::Label(label));
        }
        self.terms = 0;
        let start = self.place_or_call();
        let long_keywords = STATEMENTS.into_iter().filter(|keyword| keyword.len() > 4);
        let hint = hint_for_statement(&first).or_else(|| did_you_mean(&first, long_keywords));
        let hint = hint.filter(|_| !self.functions.contains(&first));
        match start.map_err(|error| error.maybe_hint(hint.clone()))? {
            Expr { kind: ExprKind::Place(place), .. } => self.assignment(place, hint),
            Expr { kind: ExprKind::Inspect(_), span } => {
                Err(error_at(span, "this is not a statement").hint("only an `invariant` can look at a process"))
            }
            call => Ok(StatementKind::Call(call)),
        }
    }

    /// Parses an assignment, after its target. If the statement is not an assignment, the error carries `hint`.
    fn assignment(&mut self, place: Place, hint: Option<String>) -> Compiled<StatementKind> {
        let seems_to_assign = [":=", "=", "==", "<"].contains(&self.next_text());
        if !seems_to_assign {
            let written = &self.text[place.span.range()];
            let keywords = STATEMENTS.join(", ");
            let general = format!(
                "assign with `{written} := e`, or call with `f(...)`; any other statement begins with one of {keywords}"
            );
            return Err(error_at(place.span, format!("`{written}` is not a statement")).hint(hint.unwrap_or(general)));
        }
        let is_comparison = self.at("<") && self.text_ahead(1) != "-";
        let hint = is_comparison.then(|| "to wait for a condition, write `await c`".to_owned());
        self.expect_assignment().map_err(|error| error.maybe_hint(hint))?;
        Ok(StatementKind::Assign(place, self.expression()?))
    }
}
