//! Checks the names, the types and the structure of a lock's files. These checks do not depend on N.

mod call_graph;
mod effects;
mod expressions;
mod file_structure;
mod invariants;
mod names;
mod statements;
mod type_inference;
mod value_sources;

use crate::input::did_you_mean;
use crate::lang::definition::check_results::{CheckResults, Type, ValueRange};
use crate::lang::definition::{Definition, ModuleId};
use crate::lang::source::{Compiled, Span, error_at};
use crate::lang::syntax::ast::{ConstantKind, Decision, Expr, FileKind, Item, Name, Variable};
use crate::spec::QueueOp;
use call_graph::CallGraph;
use effects::Context;
use invariants::Labels;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use type_inference::{Inference, TypeVariable};
use value_sources::ValueFlows;

pub fn check(definition: &Definition) -> Compiled<CheckResults> {
    file_structure::check(definition)?;
    let mut checker = Checker {
        definition,
        inference: Inference::new(),
        declared: FxHashMap::default(),
        results: FxHashMap::default(),
        calls: CallGraph::default(),
        flows: ValueFlows::default(),
        labels: Labels::default(),
        possible_moves: 0,
        ordered: Vec::new(),
        maybe_constants: Vec::new(),
        checked: CheckResults::default(),
        scope: Scope::default(),
    };
    let modules = (0..definition.modules.len()).map(ModuleId);
    // Modules are checked in reverse, because a part comes after the module that uses it, and that module needs the
    // types of the part's params.
    modules.clone().rev().try_for_each(|module| checker.declarations(module))?;
    modules.clone().rev().try_for_each(|module| checker.functions(module))?;
    checker.sections()?;
    modules.clone().try_for_each(|module| checker.invariants(module))?;
    checker.calls.check()?;
    std::mem::take(&mut checker.ordered).into_iter().try_for_each(|(span, found)| checker.check_order(span, found))?;
    file_structure::check_claim_of_bounded_abort(definition, &checker.checked)?;
    let (stored, compared) = checker.flows.solve();
    let is_pair = |&(_, found): &(Span, TypeVariable)| matches!(checker.inference.resolve(found), Type::Pair(..));
    Ok(CheckResults {
        pairs: checker.maybe_constants.iter().copied().filter(is_pair).map(|(span, _)| span).collect(),
        labels_without_moves: checker.labels.resolve(&checker.calls.run_by_processes())?,
        types: checker
            .declared
            .iter()
            .chain(&checker.results)
            .map(|(&name, &variable)| (name, checker.inference.resolve(variable)))
            .collect(),
        stored,
        compared,
        ..checker.checked
    })
}

struct Checker<'a> {
    definition: &'a Definition,
    inference: Inference,
    /// The type of each constant, variable and parameter, by the span of its declared name.
    declared: FxHashMap<Span, TypeVariable>,
    /// The result type of each function that returns a value, by the span of its name.
    results: FxHashMap<Span, TypeVariable>,
    calls: CallGraph<'a>,
    flows: ValueFlows,
    labels: Labels<'a>,
    /// The number of accesses, choices, fences and calls that have been checked so far. A statement that raises this
    /// number may make a move.
    possible_moves: usize,
    /// The operands whose types must have an order. They are checked again at the end, when all types are known.
    ordered: Vec<(Span, TypeVariable)>,
    /// The operations and names, any of which may be folded to a constant, with their types.
    maybe_constants: Vec<(Span, TypeVariable)>,
    checked: CheckResults,
    scope: Scope<'a>,
}

/// The checker's state within the current declaration, function or section.
#[derive(Default)]
struct Scope<'a> {
    module: ModuleId,
    context: Context,
    function: Option<&'a Name>,
    locals: Vec<Local<'a>>,
    /// The locals that have gone out of scope. They are kept to give a hint if one is used later.
    ended: Vec<&'a Name>,
    /// The locals that were declared in the doorway and are still in scope after it.
    from_doorway: Vec<Span>,
    loop_depth: usize,
    /// The labels so far, each with whether it is in the doorway.
    labels: BTreeMap<&'a str, bool>,
    /// The target of each `goto` so far, with whether the `goto` is in the doorway.
    gotos: Vec<(&'a Name, bool)>,
    in_doorway: bool,
    /// The span of the entry's first statement, which is the only place where a doorway is allowed.
    doorway_place: Option<Span>,
}

struct Local<'a> {
    name: &'a Name,
    assignable: bool,
}

impl Scope<'_> {
    fn new(module: ModuleId, context: Context) -> Self {
        Scope { module, context, ..Scope::default() }
    }
}

impl<'a> Checker<'a> {
    fn declarations(&mut self, id: ModuleId) -> Compiled<()> {
        let module = &self.definition.modules[id.0];
        let file = &module.syntax;
        self.scope = Scope::new(id, Context::Constant);
        for (index, constant) in file.constants.iter().enumerate() {
            let value = self.expression(&constant.value)?;
            if constant.kind == ConstantKind::Param && matches!(self.inference.resolve(value), Type::Pair(..)) {
                return Err(error_at(constant.value.span, "a param is an integer or a boolean"));
            }
            self.declared.insert(constant.name.span, value);
            self.note_constant(constant, index);
        }
        for item in file.names.values() {
            if let &Item::Decision(Decision::Mode, keyword) = item {
                self.note_modes(keyword, &file.constants);
                self.declared.insert(keyword, TypeVariable::INTEGER);
            } else if let &Item::Decision(_, declaration) = item {
                self.declared.insert(declaration, TypeVariable::BOOLEAN);
            }
        }
        file.requires.iter().try_for_each(|condition| self.expect(condition, TypeVariable::BOOLEAN))?;
        for (used, part) in file.uses.iter().zip(&module.parts) {
            used.arguments.iter().try_for_each(|(name, value)| self.part_argument(*part, name, value))?;
        }
        file.variables.iter().try_for_each(|variable| self.variable(id, variable))?;
        for function in &file.functions {
            for parameter in &function.parameters {
                self.declared.insert(parameter.span, self.inference.unknown());
            }
            let queue_op =
                QueueOp::ALL.into_iter().find(|op| file.kind == FileKind::Queue && op.name() == function.name.text);
            let result = match queue_op {
                Some(op) => queue_result(op),
                None => statements::returns_value(&function.body).then(|| self.inference.unknown()),
            };
            self.results.extend(result.map(|result| (function.name.span, result)));
        }
        Ok(())
    }

    fn variable(&mut self, module: ModuleId, variable: &'a Variable) -> Compiled<()> {
        self.scope = Scope::new(module, Context::Constant);
        self.check_bounds_use_no_index(variable)?;
        let bounds = variable.dimensions.iter().flat_map(|range| [&range.first, &range.last]);
        bounds.chain(&variable.wraps).try_for_each(|bound| self.expect(bound, TypeVariable::INTEGER))?;
        for range in variable.dimensions.iter() {
            self.bind_index(range)?;
        }
        variable.home.iter().try_for_each(|home| self.expect(home, TypeVariable::INTEGER))?;
        let mut indices_of_line = variable.line.iter().flat_map(|line| &line.indices);
        indices_of_line.try_for_each(|index| self.expect(index, TypeVariable::INTEGER))?;
        file_structure::check_line(self.definition.syntax(module), variable)?;
        if !variable.is_shared {
            self.scope.context = Context::PerProcess;
        }
        let initial = self.expression(&variable.initial)?;
        if variable.wraps.is_some() && !self.inference.unify(initial, TypeVariable::INTEGER) {
            return Err(error_at(variable.initial.span, "only an integer can wrap"));
        }
        self.declared.insert(variable.name.span, initial);
        self.note_flow(&variable.initial, variable.name.span);
        if variable.wraps.is_some() {
            self.flows.add_computed(ValueRange::NonNegative, variable.name.span);
        }
        Ok(())
    }

    fn part_argument(&mut self, part: ModuleId, name: &Name, value: &'a Expr) -> Compiled<()> {
        let file = self.definition.syntax(part);
        match file.params().find(|param| param.text == name.text) {
            Some(param) => self.expect(value, self.declared[&param.span]).map(|()| self.note_flow(value, param.span)),
            None => Err(error_at(name.span, format!("`{}` has no param `{}`", file.name.text, name.text))
                .maybe_hint(did_you_mean(&name.text, file.params().map(|param| param.text.as_str())))),
        }
    }

    fn functions(&mut self, id: ModuleId) -> Compiled<()> {
        for function in &self.definition.syntax(id).functions {
            self.scope = Scope { function: Some(&function.name), ..Scope::new(id, Context::Function) };
            for parameter in &function.parameters {
                self.bind(parameter, self.declared[&parameter.span], true)?;
            }
            self.body(&function.body, false)?;
        }
        Ok(())
    }

    fn sections(&mut self) -> Compiled<()> {
        let lock = self.definition.lock;
        let file = self.definition.syntax(lock);
        for (section, context, is_entry) in [
            (&file.recover, Context::Entry, false),
            (&file.entry, Context::Entry, true),
            (&file.exit, Context::Exit, false),
        ] {
            self.scope = Scope::new(lock, context);
            section.iter().try_for_each(|body| self.body(body, is_entry))?;
        }
        Ok(())
    }

    fn invariants(&mut self, id: ModuleId) -> Compiled<()> {
        self.scope = Scope::new(id, Context::Invariant);
        let invariants = &self.definition.syntax(id).invariants;
        invariants.iter().try_for_each(|invariant| self.expect(invariant, TypeVariable::BOOLEAN))
    }
}

fn queue_result(op: QueueOp) -> Option<TypeVariable> {
    match op {
        QueueOp::Enqueue => None,
        QueueOp::IsHead => Some(TypeVariable::BOOLEAN),
        QueueOp::Dequeue => Some(TypeVariable::INTEGER),
    }
}
