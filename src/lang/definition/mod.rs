//! A parsed and checked lock, with the queries about it whose answers do not depend on N.

pub mod check_results;
mod digest;
pub mod fences;
mod warnings;

use crate::input::{InputError, TextFile};
use crate::lang::definition::check_results::{CheckResults, Type};
use crate::lang::source::{Diagnostic, SourceLine, Span};
use crate::lang::syntax::ast::{Call, ConstantKind, File, FileKind, Function, Item, Name, Provenance, StatementKind};
use crate::sorting::{set_of, sort_by_key};
use crate::spec::{Conflicts, DisruptionOptions, Disruptions, Property, QueueOp};
use crate::vocabulary::Mode;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The values that the user gave to `param`s, by name and still as text.
pub type Settings = BTreeMap<String, String>;

/// A copy of a source file, in the form that witnesses and reports store.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoredSource {
    pub file: String,
    pub lines: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ModuleId(pub usize);

/// The module of the file that the user named.
pub(super) const ROOT: ModuleId = ModuleId(0);

/// One instance of a file. A part that is used twice gives two modules, with separate variables. Module `i` is parsed
/// from `Definition::files[i]`.
#[derive(Debug)]
pub struct Module {
    pub syntax: File,
    /// The prefix that output puts before the names of this module's variables, such as `Node.`.
    pub prefix: String,
    /// The module that each entry of `syntax.uses` created.
    pub parts: Vec<ModuleId>,
}

pub enum Callee {
    Function(ModuleId, usize),
    AtomicQueue(QueueOp),
}

/// A lock or a queue that has been parsed and checked, together with every file that it uses.
#[derive(Debug)]
pub struct Definition {
    pub(super) files: Vec<TextFile>,
    pub modules: Vec<Module>,
    /// The module that has the `entry` and the `exit`. For a queue, this is the wrapper lock and not the user's file.
    pub lock: ModuleId,
    pub(super) checked: CheckResults,
}

impl Definition {
    pub(super) fn locate(&self, Diagnostic { error, span }: Diagnostic) -> InputError {
        self.files[usize::from(span.file)].locate(error, span.range())
    }

    pub fn syntax(&self, module: ModuleId) -> &File {
        &self.modules[module.0].syntax
    }

    /// Returns the type of the constant, variable or parameter that is declared as `name`.
    pub fn type_of(&self, name: &Name) -> Type {
        self.checked.types[&name.span]
    }

    /// Whether the text at `span` is an operation, or the use of a name, whose value is a pair.
    pub fn is_pair(&self, span: Span) -> bool {
        self.checked.pairs.contains(&span)
    }

    /// Returns the type of a function's result, if it has one.
    pub fn result_type(&self, function: &Function) -> Option<Type> {
        self.checked.types.get(&function.name.span).copied()
    }

    fn root(&self) -> &File {
        self.syntax(ROOT)
    }

    pub fn name(&self) -> &str {
        &self.root().name.text
    }

    pub fn is_queue(&self) -> bool {
        self.root().kind == FileKind::Queue
    }

    /// Whether the lock calls the built-in atomic MutexQueue, rather than a queue that is written in the language.
    pub(super) fn has_atomic_queue(&self) -> bool {
        self.syntax(self.lock).uses_queue.is_some() && !self.is_queue()
    }

    pub fn provenance(&self) -> Option<&Provenance> {
        self.root().provenance.as_ref()
    }

    pub fn has_doorway(&self) -> bool {
        let first = self.syntax(self.lock).entry.as_ref().and_then(|entry| entry.statements.first());
        first.is_some_and(|statement| matches!(statement.kind, StatementKind::Doorway(_)))
    }

    pub fn has_invariants(&self) -> bool {
        self.modules.iter().any(|module| !module.syntax.invariants.is_empty())
    }

    /// Whether the lock has an `either`, at which the scheduler picks a branch.
    pub fn has_choices(&self) -> bool {
        self.checked.has_choices
    }

    /// Whether the lock reads `aborting`, and so can be signalled to abort.
    pub fn is_abortable(&self) -> bool {
        self.checked.is_abortable
    }

    /// Whether the lock has an `abort` statement.
    pub fn can_abort(&self) -> bool {
        self.checked.can_abort
    }

    /// Whether the lock is meant to survive crashes.
    pub fn is_recoverable(&self) -> bool {
        self.root().recover.is_some() || self.root().claims.iter().any(|(claim, _)| *claim == Property::CsReentry)
    }

    /// Fills in the options that the user left unset with the defaults for this lock.
    pub fn disruptions(&self, options: DisruptionOptions) -> Disruptions {
        Disruptions {
            signals: self.is_abortable() && options.aborts != Some(false),
            crashes: options.crashes.unwrap_or(if self.is_recoverable() { Disruptions::USUAL_CRASHES } else { 0 }),
        }
    }

    /// Returns the settings of `disruptions` that a result must mention. A setting that does not affect this lock is
    /// `None`.
    pub fn disruptions_to_state(&self, disruptions: Disruptions) -> DisruptionOptions {
        DisruptionOptions {
            aborts: self.is_abortable().then_some(disruptions.signals),
            crashes: (disruptions.has_crashes() || self.is_recoverable()).then_some(disruptions.crashes),
        }
    }

    /// Returns a phrase such as `, with signals` or `, with up to 2 crashes`. It is empty if neither affects this lock.
    pub fn disruptions_phrase(&self, disruptions: Disruptions) -> String {
        let stated = self.disruptions_to_state(disruptions);
        let signals = stated.aborts.map(|is_on| if is_on { "signals" } else { "no signals" }.to_owned());
        let phrases = Vec::from_iter(signals.into_iter().chain(stated.crashes.map(|_| disruptions.crashes_phrase())));
        if phrases.is_empty() { String::new() } else { format!(", with {}", phrases.join(" and ")) }
    }

    /// Whether any variable has a `line` clause. Even then, every cell may have a cache line to itself at a given N.
    pub fn declares_lines(&self) -> bool {
        self.modules.iter().flat_map(|module| &module.syntax.variables).any(|variable| variable.line.is_some())
    }

    /// Returns the modes that the lock declares.
    pub fn modes(&self) -> impl ExactSizeIterator<Item = Mode> + Clone + use<> {
        (0..self.root().modes.len() as u8).map(Mode)
    }

    pub fn has_modes(&self) -> bool {
        !self.root().modes.is_empty()
    }

    pub fn mode_name(&self, mode: Mode) -> &str {
        &self.root().modes[mode.index()].name.text
    }

    pub fn mode_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.modes().map(|mode| self.mode_name(mode))
    }

    pub fn mode_named(&self, name: &str) -> Option<Mode> {
        self.modes().find(|&mode| self.mode_name(mode) == name)
    }

    pub fn conflicts(&self) -> Conflicts {
        Conflicts::sharing(self.modes().filter(|mode| self.root().modes[mode.index()].is_shared))
    }

    pub fn shared_modes(&self) -> impl Iterator<Item = Mode> + use<> {
        let conflicts = self.conflicts();
        self.modes().filter(move |&mode| conflicts.is_shared(mode))
    }

    /// Returns the modes that the lock names in claims of the form `lockout_freedom(MODE)`.
    pub fn claimed_modes(&self) -> BTreeSet<Mode> {
        set_of(self.root().claimed_modes.iter().filter_map(|name| self.mode_named(&name.text)))
    }

    /// Returns the name of the claim of lockout freedom for one mode, such as `lockout_freedom(write)`.
    pub fn lockout_freedom_in(&self, mode: Mode) -> String {
        format!("{}({})", Property::LockoutFreedom, self.mode_name(mode))
    }

    /// Returns the names of all the lock's claims. The claims about single modes come last.
    pub fn claim_names(&self) -> Vec<String> {
        self.with_claims_about_modes(&self.claims())
    }

    /// Returns the names of `claims`, followed by the names of the lock's claims about single modes.
    pub fn with_claims_about_modes<'a>(&self, claims: impl IntoIterator<Item = &'a Property>) -> Vec<String> {
        let of_modes = self.claimed_modes().into_iter().map(|mode| self.lockout_freedom_in(mode));
        claims.into_iter().map(Property::to_string).chain(of_modes).collect()
    }

    /// Whether `property` means anything for this lock. For example, FCFS needs a doorway.
    pub fn applies(&self, property: Property) -> bool {
        self.why_not_applicable(property).is_none()
    }

    /// Says what the lock lacks, if `property` means nothing for it.
    pub fn why_not_applicable(&self, property: Property) -> Option<&'static str> {
        match property {
            Property::Fcfs if !self.has_doorway() => Some("there is no doorway"),
            Property::Linearizability if !self.is_queue() => Some("this is not a queue"),
            Property::Invariant if !self.has_invariants() => Some("none is declared"),
            Property::BoundedAbort if !self.is_abortable() => Some("nothing reads `aborting`"),
            Property::ConcurrentEntering if self.shared_modes().next().is_none() => Some("no mode is shared"),
            _ => None,
        }
    }

    /// Returns the properties that the lock claims, or the default claims if it states none. Invariants are always
    /// claimed.
    pub fn claims(&self) -> Vec<Property> {
        let mut claims: Vec<_> = self.root().claims.iter().map(|(property, _)| *property).collect();
        if claims.is_empty() && self.root().claimed_modes.is_empty() {
            claims = vec![Property::MutualExclusion, Property::DeadlockFreedom, Property::Linearizability];
            claims.retain(|&property| self.applies(property));
        }
        if self.has_invariants() {
            claims.push(Property::Invariant);
        }
        sort_by_key(&mut claims, |claim| *claim);
        claims.dedup();
        claims
    }

    pub fn params(&self) -> impl Iterator<Item = &str> {
        self.root().params().map(|name| name.text.as_str())
    }

    /// Lists the name of each param with the text of its default value.
    pub fn params_with_defaults(&self) -> impl Iterator<Item = (&str, &str)> {
        let params = self.root().constants.iter().filter(|constant| constant.kind == ConstantKind::Param);
        params.map(|param| (param.name.text.as_str(), self.text_at(param.value.span)))
    }

    /// Returns the text of each `requires` condition in the lock's own file.
    pub fn requirements(&self) -> Vec<&str> {
        self.root().requires.iter().map(|condition| self.text_at(condition.span)).collect()
    }

    /// Returns every source file of the lock, starting with the one that the user named.
    pub fn files(&self) -> &[TextFile] {
        &self.files
    }

    pub fn text_at(&self, span: Span) -> &str {
        &self.files[usize::from(span.file)].text[span.range()]
    }

    /// Names a source line, as in `mcs.lock:12`.
    pub fn line_label(&self, line: SourceLine) -> String {
        format!("{}:{}", self.files[line.file].base_name(), line.number)
    }

    /// Returns the text of a source line, without its indentation and its comment.
    pub fn line_text(&self, line: SourceLine) -> &str {
        let text = self.files[line.file].text.lines().nth(line.number as usize - 1).unwrap_or("");
        text.split('#').next().unwrap_or(text).trim()
    }

    pub fn stored_sources(&self) -> Vec<StoredSource> {
        let lines = |file: &TextFile| file.text.lines().map(str::to_owned).collect();
        self.files.iter().map(|file| StoredSource { file: file.base_name().to_owned(), lines: lines(file) }).collect()
    }

    /// Finds the function or the queue operation that a call in the module `from` refers to.
    pub fn callee(&self, from: ModuleId, call: &Call) -> Option<Callee> {
        let module = &self.modules[from.0];
        let function_in = |id: ModuleId| match self.syntax(id).names.get(&call.function.text)? {
            Item::Function(index) => Some(Callee::Function(id, *index)),
            _ => None,
        };
        if let Some(alias) = &call.part {
            let Item::Part(index) = module.syntax.names.get(&alias.text)? else { return None };
            return function_in(module.parts[*index]);
        }
        match QueueOp::ALL.into_iter().find(|op| op.name() == call.function.text && module.syntax.uses_queue.is_some())
        {
            Some(_) if self.is_queue() => function_in(ROOT),
            Some(op) => Some(Callee::AtomicQueue(op)),
            None => function_in(from),
        }
    }
}
