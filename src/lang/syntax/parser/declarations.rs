//! Parses the heading of a file and its top-level declarations.

use super::Parser;
use crate::input::{Named, did_you_mean};
use crate::lang::limits::{MAX_DECLARATIONS, check_limit};
use crate::lang::source::{Compiled, Diagnostic, Span, error_at};
use crate::lang::syntax::ast::{
    Constant, ConstantKind, Decision, File, FileKind, Function, Item, ModeDeclaration, Name, Provenance, Sourcing, Use,
};
use crate::lang::syntax::builtin_functions::is_reserved_function;
use crate::lang::syntax::desugar;
use crate::lang::syntax::lexer::{TokenKind, plain_letters};
use crate::spec::Property;
use crate::vocabulary::Mode;

const DECLARATIONS: &str = "claims, mode, provenance, requires, uses, const, param, enum, shared, private, \
                            invariant, fn, recover, entry, exit";

impl Parser<'_> {
    pub(super) fn file(&mut self) -> Compiled<File> {
        let Ok(kind) = self.next_text().parse::<FileKind>() else {
            let error = self.unexpected("`lock NAME` or `queue NAME`");
            return Err(error.hint("begin the file with a line such as `lock my-lock`"));
        };
        self.advance();
        let mut file = File { kind, name: self.hyphenated_name()?, ..File::default() };
        self.end_statement()?;
        self.provide_infinity(&mut file);
        loop {
            while self.eat(";") {}
            if self.at_end_of_file() {
                self.provide_signal(&mut file);
                return Ok(file);
            }
            self.declaration(&mut file)?;
        }
    }

    /// Declares `inf` if the file mentions it. A later declaration of that name replaces it.
    fn provide_infinity(&self, file: &mut File) {
        if self.tokens.iter().any(|token| matches!(token.text(), "inf" | "∞")) {
            let end_of_file = self.peek_ahead(self.tokens.len()).span;
            let infinity = desugar::infinity(end_of_file);
            file.names.insert(infinity.name.text.clone(), Item::Constant(0));
            file.constants.push(infinity);
        }
    }

    /// Declares `aborting` if the file mentions it, unless the file has its own declaration of that name.
    fn provide_signal(&self, file: &mut File) {
        if let Some(first) = self.tokens.iter().find(|token| token.text() == "aborting") {
            let place = Span { end: first.span.start, ..first.span };
            file.names.entry("aborting".to_owned()).or_insert(Item::Decision(Decision::Signal, place));
        }
    }

    fn claim(&mut self, file: &mut File) -> Compiled<()> {
        let claim = self.name_run()?;
        let property = Property::from_name(&claim.text).map_err(|error| Diagnostic { error, span: claim.span })?;
        if !self.at_on_this_line("(") {
            file.claims.push((property, claim.span));
            return Ok(());
        }
        let bracket = self.advance();
        if property != Property::LockoutFreedom {
            return Err(error_at(bracket, "only `lockout_freedom` can be claimed for one mode"));
        }
        file.claimed_modes.push(self.name()?);
        self.expect(")").map(drop)
    }

    /// Parses a mode declaration, after its keyword. The modes become the members of one `enum`, which is identified by
    /// the first `mode` keyword.
    fn mode(&mut self, keyword: Span, file: &mut File) -> Compiled<()> {
        let name = self.name().map_err(|error| error.hint("write `mode read shared`, or `mode write`"))?;
        check_limit(file.modes.len() + 1, Mode::MOST, name.span, "this is more than the limit of {} modes")?;
        if file.modes.is_empty() {
            declare(file, &Name { text: "mode".to_owned(), span: keyword }, Item::Decision(Decision::Mode, keyword))?;
        }
        let Item::Decision(_, first) = file.names["mode"] else { unreachable!("it has just been declared") };
        declare(file, &name, Item::Constant(file.constants.len()))?;
        file.constants.push(desugar::member(first, name.clone(), file.modes.len()));
        file.modes.push(ModeDeclaration { name, is_shared: self.at_on_this_line("shared") && self.eat("shared") });
        Ok(())
    }

    fn declaration(&mut self, file: &mut File) -> Compiled<()> {
        let keyword = self.next_text().to_owned();
        let span = self.advance();
        match keyword.as_str() {
            "claims" => loop {
                self.claim(file)?;
                if !self.eat(",") {
                    break;
                }
            },
            "mode" => self.mode(span, file)?,
            "provenance" => file.provenance = Some(self.provenance()?),
            "requires" => file.requires.push(self.expression()?),
            "invariant" => file.invariants.push(self.expression()?),
            "enum" => self.enumeration(span, file)?,
            "uses" if self.eat("queue") => file.uses_queue = Some(span.to(self.previous_span())),
            "uses" => {
                let used = self.use_of_part()?;
                declare(file, &used.alias, Item::Part(file.uses.len()))?;
                file.uses.push(used);
            }
            "const" | "param" => {
                let name = self.name()?;
                declare(file, &name, Item::Constant(file.constants.len()))?;
                self.expect_assignment()?;
                let kind = if keyword == "param" { ConstantKind::Param } else { ConstantKind::Plain };
                file.constants.push(Constant { name, value: self.expression()?, kind });
            }
            "shared" | "private" => self.variable_or_record(keyword == "shared", file)?,
            "fn" => {
                let name = self.name()?;
                if is_reserved_function(&name.text) {
                    return Err(error_at(name.span, format!("`{}` is a built-in function", name.text))
                        .hint("choose another name"));
                }
                declare(file, &name, Item::Function(file.functions.len()))?;
                self.expect("(")?;
                let parameters = self.list(")", Self::name)?;
                file.functions.push(Function { name, parameters, body: self.block()? });
                return Ok(());
            }
            "recover" | "entry" | "exit" => {
                let section = match keyword.as_str() {
                    "recover" => &mut file.recover,
                    "entry" => &mut file.entry,
                    _ => &mut file.exit,
                };
                return match section.replace(self.block()?) {
                    Some(_) => Err(error_at(span, format!("`{keyword}` is given twice"))),
                    None => Ok(()),
                };
            }
            _ => {
                return Err(error_at(span, format!("expected a declaration, found `{}`", &self.text[span.range()]))
                    .hint(format!("a declaration begins with one of {DECLARATIONS}"))
                    .maybe_hint(did_you_mean(&keyword, DECLARATIONS.split(", "))));
            }
        }
        self.end_statement()
    }

    /// Parses an `enum`, after its keyword.
    fn enumeration(&mut self, keyword: Span, file: &mut File) -> Compiled<()> {
        let example = |error: Diagnostic| error.hint("write `enum { IDLE, WANT }`, for the constants 0 and 1");
        self.expect("{").map_err(example)?;
        let members = self.entries(Self::name).map_err(example)?;
        for (position, name) in members.into_iter().enumerate() {
            declare(file, &name, Item::Constant(file.constants.len()))?;
            file.constants.push(desugar::member(keyword, name, position));
        }
        Ok(())
    }

    /// Parses one or more entries that are separated by commas, semicolons or line ends, up to and including `}`.
    pub(super) fn entries<T>(&mut self, mut entry: impl FnMut(&mut Self) -> Compiled<T>) -> Compiled<Vec<T>> {
        let mut entries = Vec::new();
        loop {
            entries.push(entry(self)?);
            let is_separated = self.eat(",") || self.eat(";") || self.peek().starts_line;
            if self.eat("}") {
                return Ok(entries);
            }
            if !is_separated {
                return Err(self.unexpected("`,`, `;` or `}`"));
            }
        }
    }

    /// Parses the name of a lock or a part, such as `mq-2n`, which must be on the current line.
    fn hyphenated_name(&mut self) -> Compiled<Name> {
        if self.peek().starts_line { Err(self.unexpected("a name")) } else { self.name_run() }
    }

    /// Joins adjacent words, numbers and hyphens into one name.
    fn name_run(&mut self) -> Compiled<Name> {
        let mut name = Name { text: String::new(), span: self.peek().span };
        while name.text.is_empty() || self.peek().span.start == name.span.end {
            match &self.peek().kind {
                TokenKind::Word(_) | TokenKind::Number(_) => {
                    name.text += &plain_letters(&self.text[self.peek().span.range()])
                }
                TokenKind::Symbol("-") if !name.text.is_empty() => name.text.push('-'),
                _ => break,
            }
            name.span = name.span.to(self.advance());
        }
        if name.text.is_empty() { Err(self.unexpected("a name")) } else { Ok(name) }
    }

    fn quoted(&mut self) -> Option<Name> {
        let TokenKind::Quoted(text) = &self.peek().kind else { return None };
        Some(Name { text: text.clone(), span: self.advance() })
    }

    fn provenance(&mut self) -> Compiled<Provenance> {
        let word = self.name()?;
        let sourcing = Sourcing::from_name(&word.text).map_err(|error| Diagnostic { error, span: word.span })?;
        let note = self.quoted().ok_or_else(|| self.unexpected("the source in \"quotes\""))?;
        Ok(Provenance { sourcing, note: note.text })
    }

    fn use_of_part(&mut self) -> Compiled<Use> {
        let part = match self.quoted() {
            Some(path) => path,
            None => self.hyphenated_name()?,
        };
        let argument = |parser: &mut Self| {
            let name = parser.name()?;
            parser.expect_assignment()?;
            Ok((name, parser.expression()?))
        };
        let arguments = if self.eat("(") { self.list(")", argument)? } else { Vec::new() };
        self.expect("as")
            .map_err(|error| error.hint("write `uses queue`, `uses PART as NAME`, or `uses \"file.lock\" as NAME`"))?;
        Ok(Use { part, arguments, alias: self.name()? })
    }
}

pub(super) fn declare(file: &mut File, name: &Name, item: Item) -> Compiled<()> {
    let earlier = file.names.insert(name.text.clone(), item);
    let is_infinity = |item| file.has_infinity() && item == Item::Constant(0);
    if earlier.is_some_and(|earlier| !is_infinity(earlier)) {
        return Err(error_at(name.span, format!("`{}` is declared twice", name.text)));
    }
    let count = file.names.len() - usize::from(file.names.get("inf").copied().is_some_and(is_infinity));
    check_limit(count, MAX_DECLARATIONS, name.span, "this file has more than the limit of {} declarations")
}
