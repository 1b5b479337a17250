//! Turns the declarations and the instructions of symbolic code into a first model, with one variable for each
//! register.

use super::atomic_queue::AtomicQueue;
use super::costs::CostGhosts;
use super::linearization::LinearizationGhosts;
use super::stalls::StallGhosts;
use crate::lang::BinaryOp;
use crate::lang::code::{self, Address, Comparison, Decision, Instruction, Pc, Register, reachable_from};
use crate::lang::symbolic::{self, Formula, SymbolicCode};
use crate::program::Setup;
use crate::prove::views::lemma::Lemma;
use crate::prove::views::model::{
    Domain, Expression, Failure, Field, FieldId, Label, Model, Obligation, Op, Operand, Place, SortId, Unmodelled,
    VariableId,
};
use crate::vocabulary::{Intent, NIL, Section, Word};
use rustc_hash::FxHashMap;

/// The ends of an array's range may be at most this far from 0 or from a small multiple of N.
const LARGEST_END: Word = 32;

pub struct Translator<'a> {
    pub setup: &'a Setup,
    pub code: &'a SymbolicCode,
    pub model: Model,
    /// The values of N and of the constants that depend on it.
    constants: Vec<(Register, Expression)>,
    /// The variable of each register.
    variables: FxHashMap<Register, VariableId>,
    /// The label of each instruction.
    pub labels: Vec<Label>,
    /// The field and the first indices that the latest `Locate` left in each register.
    located: FxHashMap<Register, Place>,
    /// The variable that says whether the process has been signalled to abort.
    pub signal: VariableId,
    /// The cell of the `fetch_and_phi` whose function is being translated.
    pub phi: Option<Place>,
    pub queue: Option<AtomicQueue>,
    pub costs: Option<CostGhosts>,
    pub stalls: Option<StallGhosts>,
    pub linearization: Option<LinearizationGhosts>,
}

pub fn translate(setup: &Setup, code: &SymbolicCode, lemma: Lemma) -> Result<Model, Unmodelled> {
    let mut translator = Translator::new(setup, code);
    translator.declare()?;
    if let Lemma::Cost { rules, .. } | Lemma::Stalls { rules, .. } = lemma {
        if rules.has_caches() && setup.definition.declares_lines() {
            return Err(Unmodelled::new("the cost of cells that share a cache line", None));
        }
        let home = |it: &symbolic::Variable| it.home.as_ref().map(|(home, _)| translator.expression(home));
        let homes = code.variables.iter().map(|it| home(it).unwrap_or(Expression::Number(NIL))).collect();
        translator.costs = Some(CostGhosts::new(&mut translator.model, rules, homes));
    }
    if let Lemma::Stalls { snooping, wide, .. } = lemma {
        translator.stalls = Some(StallGhosts::new(&mut translator.model, code.variables.len(), snooping, wide));
    }
    if let Lemma::Linearization(points) = lemma {
        translator.linearization = Some(LinearizationGhosts::new(&mut translator.model, points));
    }
    let passage = &code.passage;
    let invariants = passage.invariants.iter().map(|invariant| invariant.start.index());
    translator.model.invariants = invariants.clone().map(|start| translator.labels[start]).collect();
    for at in reachable_from(&passage.instructions, invariants.chain([Pc::NCS.index()]).collect()) {
        let pc = Pc(at as u32);
        translator.model.source = pc;
        translator.model.emit(Op::Label(translator.labels[at]));
        translator.instruction(pc).map_err(|construct| Unmodelled::new(construct, Some(pc)))?;
    }
    translator.name_variables();
    Ok(translator.model)
}

impl<'a> Translator<'a> {
    fn new(setup: &'a Setup, code: &'a SymbolicCode) -> Self {
        let mut model = Model::default();
        let mut constants = vec![(code.n, Expression::N)];
        for (register, formula) in &code.constants {
            constants.push((*register, Expression::of(formula, &constants)));
        }
        let labels = code.passage.instructions.iter().map(|_| model.label()).collect();
        let signal = model.ghost_variable(0);
        model.mode = setup.definition.has_modes().then(|| model.ghost_variable(0));
        let (variables, located) = Default::default();
        Translator {
            setup,
            code,
            model,
            constants,
            variables,
            labels,
            located,
            signal,
            phi: None,
            queue: None,
            costs: None,
            stalls: None,
            linearization: None,
        }
    }

    pub fn expression(&self, formula: &Formula) -> Expression {
        Expression::of(formula, &self.constants)
    }

    fn oblige(&mut self, expression: Expression, arguments: &[Domain], construct: String) {
        let described = Unmodelled::new(construct, None);
        self.model.obligations.push(Obligation { expression, arguments: arguments.to_vec(), described });
    }

    fn declare(&mut self) -> Result<(), Unmodelled> {
        let code = self.code;
        self.model.requirements = code.requirements.iter().map(|condition| self.expression(condition)).collect();
        for (_, constant) in self.constants.clone() {
            self.oblige(constant, &[], "a constant that depends on N in a way that is not linear".to_owned());
        }
        for (register, formula) in &code.private_scalars {
            let (variable, initial) = (self.variable(*register), self.expression(formula));
            self.model.variables[variable.0].initial = Some(initial.clone());
            let name = code.passage.bindings.iter().rfind(|binding| binding.register == *register).map(|it| &it.name);
            self.model.variables[variable.0].name = name.cloned();
            let construct = format!("the initial value of `{}`", name.map_or("", String::as_str));
            self.oblige(initial, &[Domain::PROCESSES], construct);
        }
        code.variables.iter().try_for_each(|variable| self.declare_field(variable))
    }

    /// Declares a shared variable, or a private array, which becomes a field whose last index is `p`.
    fn declare_field(&mut self, declared: &symbolic::Variable) -> Result<(), Unmodelled> {
        let name = &declared.name;
        let ranges: Option<Vec<_>> = declared.dimensions.iter().map(|ends| self.domain(ends)).collect();
        let mut dimensions = ranges.ok_or_else(|| Unmodelled::new(format!("the range of `{name}`"), None))?;
        dimensions.extend((!declared.is_shared).then_some(Domain::PROCESSES));

        let mut initial = self.expression(&declared.initial);
        if let Some(modulus) = declared.modulus.as_ref().map(|modulus| self.expression(modulus)) {
            let is_positive = modulus.clone().compare(Comparison::GREATER, Expression::Number(0));
            self.oblige(is_positive.required(), &[], format!("the modulus of `{name}`"));
            initial = initial.apply(BinaryOp::Modulo, modulus);
        }
        self.oblige(initial.clone(), &dimensions, format!("the initial value of `{name}`"));
        if let Some(home) = declared.home.as_ref().map(|(home, _)| self.expression(home)) {
            let is_below_n = home.clone().compare(Comparison::LESS, Expression::N).required();
            let is_valid = home.compare(Comparison::AT_LEAST, Expression::Number(NIL));
            let construct = format!("the home of `{name}`, which may be invalid at some N");
            self.oblige(is_valid.choose(is_below_n, Expression::Undefined), &dimensions, construct);
        }
        for index in declared.line.iter().flat_map(|line| &line.indices) {
            self.oblige(self.expression(index), &dimensions, format!("the cache line of `{name}`"));
        }

        let name = name.clone() + &"[_]".repeat(dimensions.len());
        let (format, sort) = (Some(declared.value_format.clone()), SortId::DATA);
        self.model.field(Field { name, dimensions, initial, is_ghost: false, format, sort, index_sorts: Vec::new() });
        Ok(())
    }

    /// Converts a range whose low end is a small constant, and whose high end is linear in N.
    fn domain(&self, [low, high]: &[Formula; 2]) -> Option<Domain> {
        let (low, high) = (self.expression(low).as_number()?, self.expression(high).affine()?);
        let is_small = |end: Word| (-LARGEST_END..=LARGEST_END).contains(&end);
        (is_small(low) && is_small(high.constant) && (0..=8).contains(&high.n)).then_some(Domain { low, high })
    }

    pub fn variable(&mut self, register: Register) -> VariableId {
        if register == Register::DISCARD {
            return self.model.temporary();
        }
        *self.variables.entry(register).or_insert_with(|| self.model.temporary())
    }

    /// Records which name each local variable has over which instructions.
    fn name_variables(&mut self) {
        for binding in &self.code.passage.bindings {
            if let Some(&variable) = self.variables.get(&binding.register) {
                self.model.bindings.push((variable, binding.instructions.clone(), binding.name.clone()));
            }
        }
    }

    pub fn operand(&mut self, operand: code::Operand) -> Operand {
        let constant = self.constants.iter().find(|(register, _)| *register == operand.register);
        match (operand.as_constant(), constant) {
            (Some(number), _) => number.into(),
            (_, Some((_, expression))) => expression.clone().into(),
            _ if operand.register == Register::CALLER => Operand::P,
            _ => self.variable(operand.register).into(),
        }
    }

    /// Checks the next index of an address, and returns the field with its indices so far.
    pub fn place(&mut self, address: Address) -> Place {
        let mut place = match address.base.as_constant() {
            Some(field) => Place::from(FieldId(field as usize)),
            None => self.located[&address.base.register].clone(),
        };
        let declared = &self.code.variables[place.field.0];
        if !declared.dimensions.is_empty() {
            // The copy keeps its value even if the step itself assigns the register.
            let index = self.operand(address.index);
            let index = Operand::from(self.model.copy(index));
            self.model.emit(Op::CheckIndex {
                field: place.field,
                dimension: place.indices.len(),
                index: index.clone(),
            });
            place.indices.push(index);
        }
        if !declared.is_shared && place.indices.len() == declared.dimensions.len() {
            place.indices.push(Operand::P);
        }
        place
    }

    /// Ends a move. A signal can arrive while the process rests in its entry. The model lets it arrive at the start of
    /// the rest, so that an invariant sees it too.
    pub fn pause(&mut self, section: Section) {
        if section.is_entry() && self.setup.disruptions.signals && self.setup.definition.is_abortable() {
            self.model.maybe(&mut |model| model.assign(self.signal, 1));
        }
        self.model.emit(Op::Pause(section));
    }

    fn instruction(&mut self, pc: Pc) -> Result<(), String> {
        if self.quantifier_instruction(pc)? {
            return Ok(());
        }
        match self.code.passage.instructions[pc.index()] {
            Instruction::Rest(Section::Ncs) => self.leave_ncs(),
            Instruction::Rest(section) | Instruction::Fence(section) => self.pause(section),
            Instruction::Access(access) => self.access(access)?,
            Instruction::EndPhi(value) => self.end_phi(value),
            Instruction::Choose { .. } if self.checked_operation().is_some() => {
                return Err("an `either` within an operation of a queue".to_owned());
            }
            Instruction::Choose { branches, section } => {
                self.pause(section);
                (2..=usize::from(branches))
                    .for_each(|branch| self.model.emit(Op::Choose(self.labels[pc.index() + branch])));
            }
            Instruction::ReadDecision { to, decision, .. } => {
                let (to, from) = (self.variable(to), self.holder_of(decision));
                self.model.assign(to, from.map_or(0.into(), Operand::from));
            }
            Instruction::ClearIntent(bits) => {
                let signal = (bits & Intent::SIGNAL != 0).then_some(self.signal);
                let mode = self.model.mode.filter(|_| bits & Intent::MODE != 0);
                signal.into_iter().chain(mode).for_each(|variable| self.model.assign(variable, 0));
            }
            Instruction::Move { to, from } => {
                let (to, from) = (self.variable(to), self.operand(from));
                self.model.assign(to, from);
            }
            Instruction::Binary { op, to, left, right } => {
                let (to, left, right) = (self.variable(to), self.operand(left), self.operand(right));
                self.model.emit(Op::Compute { op, to, left, right });
            }
            Instruction::Unpack { first, second, pair } => {
                let (to, pair) = ([self.variable(first), self.variable(second)], self.operand(pair));
                self.model.emit(Op::Unpack { to, pair });
            }
            Instruction::Locate { to, address, .. } => {
                let place = self.place(address);
                self.located.insert(to, place);
            }
            Instruction::LoadPrivate { to, address } => {
                let (to, place) = (self.variable(to), self.place(address));
                self.model.emit(Op::Load { to, place });
            }
            Instruction::StorePrivate { address, from } => {
                let (place, from) = (self.place(address), self.operand(from));
                self.model.store(place, from);
            }
            Instruction::Jump(to) => self.model.emit(Op::Jump(self.labels[to.index()])),
            Instruction::Branch { when, left, right, to } => {
                let (left, right) = (self.operand(left), self.operand(right));
                self.model.branch(left, when, right, self.labels[to.index()]);
            }
            Instruction::FailAssertion(_) => self.model.emit(Op::Fail(Failure::Assertion)),
            Instruction::FailEmptyRange => self.model.emit(Op::Fail(Failure::EmptyRange)),
            Instruction::QueueReturn { op, value } => self.queue_return(op, value),
            Instruction::Inspect { to, process, probe } => self.inspect(to, process, probe)?,
            Instruction::EndInvariant(holds) => {
                let holds = self.operand(holds);
                self.model.require(holds, Comparison::UNEQUAL, 0, Op::Fail(Failure::Invariant));
                self.model.emit(Op::Stop);
            }
        }
        Ok(())
    }

    /// Returns the variable that holds a decision of the scheduler, or `None` if the decision is always 0.
    pub fn holder_of(&self, decision: Decision) -> Option<VariableId> {
        match decision {
            Decision::Mode => self.model.mode,
            Decision::Signal => Some(self.signal),
            Decision::Restart => None,
        }
    }

    fn leave_ncs(&mut self) {
        self.costs.iter().for_each(|costs| costs.end_passage(&mut self.model));
        self.pause(Section::Ncs);
        self.costs.iter().for_each(|costs| costs.begin_passage(&mut self.model));
        if let Some(variable) = self.model.mode {
            self.model.assign(variable, 0);
            for mode in self.setup.definition.modes().skip(1) {
                self.model.maybe(&mut |model| model.assign(variable, Word::from(mode.0)));
            }
        }
    }
}
