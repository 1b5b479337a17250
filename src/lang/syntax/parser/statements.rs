//! Blocks and statements.

use super::Parser;
use crate::input::did_you_mean;
use crate::lang::limits::MAX_BRANCHES;
use crate::lang::source::Compiled;
use crate::lang::syntax::ast::{Block, Expr, ExprKind, Name, Place, Statement, StatementKind};
use crate::lang::syntax::desugar;
use crate::lang::syntax::hints::{advice_on, advice_on_fence};
use crate::lang::syntax::lexer::TokenKind;

const STATEMENTS: [&str; 16] = [
    "let", "if", "while", "loop", "repeat", "for", "either", "await", "assert", "break", "continue", "return", "goto",
    "doorway", "fence", "abort",
];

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
                    return Err(opening
                        .error("this `{` is never closed")
                        .hint("a `}` is missing here or in a block inside"));
                }
                let start = parser.peek().span;
                let kind = parser.statement()?;
                let ends_itself = matches!(
                    kind,
                    StatementKind::Label(_)
                        | StatementKind::If(..)
                        | StatementKind::While(..)
                        | StatementKind::For(..)
                        | StatementKind::Either(_)
                        | StatementKind::Doorway(_)
                );
                statements.push(Statement { kind, span: start.to(parser.previous_span()) });
                if !ends_itself {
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
        Ok(if self.eat("let") {
            self.let_statement()?
        } else if self.eat("if") {
            self.if_statement()?
        } else if self.eat("while") {
            StatementKind::While(Some(self.expression()?), self.block()?)
        } else if self.eat("loop") {
            StatementKind::While(None, self.block()?)
        } else if self.eat("for") {
            self.for_statement()?
        } else if self.eat_before_block("repeat") {
            self.repeat_statement()?
        } else if self.eat_before_block("either") {
            self.either_statement()?
        } else if self.eat("break") {
            StatementKind::Break
        } else if self.eat("continue") {
            StatementKind::Continue
        } else if self.eat("return") {
            StatementKind::Return(if self.at_end_of_statement() { None } else { Some(self.expression()?) })
        } else if self.eat("await") {
            StatementKind::Await(self.expression()?)
        } else if self.eat("assert") {
            StatementKind::Assert(self.expression()?)
        } else if self.eat("goto") {
            StatementKind::Goto(self.name()?)
        } else if self.eat("doorway") {
            StatementKind::Doorway(self.block()?)
        } else if self.eat("fence") {
            self.fence_statement()?
        } else if self.eat_alone("abort") {
            StatementKind::Abort
        } else {
            self.label_assignment_or_call()?
        })
    }

    fn fence_statement(&self) -> Compiled<StatementKind> {
        if self.at_end_of_statement() {
            return Ok(StatementKind::Fence);
        }
        Err(if self.at("(") {
            self.peek().span.error("`fence` is a statement, not a function").hint("write `fence`, with no brackets")
        } else {
            self.unexpected("the end of the line or `;`").hint(advice_on_fence(self.next_text()))
        })
    }

    /// A statement that begins with a variable never goes on with `{`.
    fn eat_before_block(&mut self, word: &str) -> bool {
        self.text_ahead(1) == "{" && self.eat(word)
    }

    /// A variable, a label or a function is never a statement by itself.
    fn eat_alone(&mut self, word: &str) -> bool {
        let goes_on = matches!(self.text_ahead(1), ":=" | ":" | "(" | "[" | ".");
        let ends = self.peek_ahead(1).starts_line || matches!(self.text_ahead(1), ";" | "}");
        ends && !goes_on && self.eat(word)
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
            _ => Err(keyword.error(format!("this has more than the limit of {MAX_BRANCHES} branches"))),
        }
    }

    fn let_statement(&mut self) -> Compiled<StatementKind> {
        if !self.eat("(") {
            let name = self.name_or_blank()?;
            if self.at("[") {
                return Err(self
                    .peek()
                    .span
                    .error("a local variable cannot be an array")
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
        let misplaced =
            |hint: &str| span.error(format!("expected a statement, found `{}`", &self.text[span.range()])).hint(hint);
        match (&self.peek().kind, first.as_str()) {
            (_, "else") => return Err(misplaced("`else` must follow the closing brace of an `if`")),
            (_, "(") => {
                return Err(misplaced(
                    "take a pair apart with `let (a, b) := e`, and then assign each half that you keep",
                ));
            }
            (TokenKind::Word(_), _) => {}
            _ => return Err(misplaced("a statement begins with a keyword or a name")),
        }
        if self.peek_ahead(1).kind == TokenKind::Symbol(":") {
            let label = self.name()?;
            self.advance();
            return Ok(StatementKind::Label(label));
        }
        self.terms = 0;
        let start = self.place_or_call();
        let hint = statement_hint(&first).filter(|_| !self.functions.contains(&first));
        match start.map_err(|error| error.maybe_hint(hint.clone()))? {
            Expr { kind: ExprKind::Place(place), .. } => self.assignment(place, hint),
            Expr { kind: ExprKind::Inspect(_), span } => {
                Err(span.error("this is not a statement").hint("only an `invariant` can look at a process"))
            }
            call => Ok(StatementKind::Call(call)),
        }
    }

    /// `hint` says what else the first word may have meant.
    fn assignment(&mut self, place: Place, hint: Option<String>) -> Compiled<StatementKind> {
        let seems_to_assign = [":=", "=", "==", "<"].contains(&self.next_text());
        if !seems_to_assign {
            let written = &self.text[place.span.range()];
            let general = || {
                format!(
                    "assign with `{written} := e`, or call with `f(...)`; any other statement begins with one of {}",
                    STATEMENTS.join(", ")
                )
            };
            return Err(place.span.error(format!("`{written}` is not a statement")).hint(hint.unwrap_or_else(general)));
        }
        let is_comparison = self.at("<") && self.text_ahead(1) != "-";
        let hint = is_comparison.then(|| "to wait for a condition, write `await c`".to_owned());
        self.expect_assignment().map_err(|error| error.maybe_hint(hint))?;
        Ok(StatementKind::Assign(place, self.expression()?))
    }
}

/// For a statement that begins with `word` and turns out to be no assignment.
fn statement_hint(word: &str) -> Option<String> {
    let fix = match word.to_lowercase().as_str() {
        "elif" | "elsif" | "elseif" => "write `else if`",
        "repeat" | "until" => "write `repeat { ... } until c`",
        "do" => "for `do ... while c`, write `repeat { ... } until not c`",
        "either" | "choose" => "write `either { ... } or { ... }`",
        "foreach" | "forall" => "write `for q in 0..N-1 { ... }`, or `for q in 0..N-1 where q != p { ... }`",
        "var" | "int" | "bool" | "local" => "declare a local variable with `let x := e`",
        "wait" | "spin" => "write `await c`",
        "pause" | "yield" | "relax" | "delay" | "sleep" => {
            "leave it out, as the scheduler may delay a process anywhere; a spin is `await c`"
        }
        "atomic" | "atomically" => {
            "one step touches one cell: write `fetch_and_phi(X, old => e)`, and keep two values in it as a pair"
        }
        "shared" | "private" | "const" | "param" | "enum" | "invariant" => {
            "declarations go at the top level of the file, outside any block"
        }
        "skip" | "pass" => "leave the block empty: `{ }`",
        _ => {
            return advice_on(word)
                .or_else(|| did_you_mean(word, STATEMENTS.into_iter().filter(|keyword| keyword.len() > 4)));
        }
    };
    Some(fix.to_owned())
}
