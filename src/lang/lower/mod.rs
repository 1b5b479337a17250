//! From the checked syntax tree to instructions. Each mention of a shared cell becomes exactly
//! one access, in the order of evaluation.

mod accesses;
mod expressions;
mod fences;
mod invariants;
mod loops;
mod sections;
mod statements;

use crate::lang::code::constants::Constants;
use crate::lang::code::layout::{Layout, check_private_words};
use crate::lang::code::liveness::{is_plain_spin, live_registers};
use crate::lang::code::symbolic::{Counter, Passage};
use crate::lang::code::{
    Assertion, Binding, Code, Instruction, Operand, Origin, Pc, QuantifierLoop, Register, RegisterSet, Storage,
};
use crate::lang::definition::fences::{FencePlace, FencePlan};
use crate::lang::definition::{Definition, ModuleId};
use crate::lang::limits::{MAX_INLINED_DEPTH, MAX_INLINED_SIZE, MAX_REGISTERS, too_many_variables};
use crate::lang::source::{Compiled, Span};
use crate::lang::syntax::ast::{Block, Name};
use crate::spec::QueueOp;
use crate::vocabulary::Section;
use rustc_hash::FxHashMap;

pub fn lower(
    definition: &Definition,
    n: u32,
    constants: &Constants,
    layout: Layout,
    fences: Option<&FencePlan>,
) -> Compiled<Code> {
    let first_temporary = Register(Register::FIRST_FREE.0 + layout.private_scalars.len() as u32);
    let mut lowering = Lowering::new(definition, constants, &layout, first_temporary);
    lowering.fences = fences;
    let intent = lowering.reserve_intent()?;
    lowering.passage()?;
    // An invariant makes no move, even if it calls a function that has a fence.
    lowering.fences = None;
    let invariants = lowering.invariants()?;
    lowering.resolve_labels();
    let live = live_registers(&lowering.instructions, lowering.register_count, &lowering.assertions);
    lowering.check_skipped_declarations(&live)?;

    let Lowering {
        instructions,
        origins,
        register_count,
        assertions,
        mut bindings,
        labelled,
        quantifier_loops,
        storage_named,
        fence_places,
        ..
    } = lowering;
    let title = definition.syntax(definition.lock).name.span;
    check_private_words(u64::from(register_count) + u64::from(layout.private_array_words()), n, title)?;
    bindings.extend(layout.private_scalars.iter().zip(Register::FIRST_FREE.0..).map(|(name, register)| Binding {
        name: name.clone(),
        register: Register(register),
        instructions: Pc::NCS..Pc(instructions.len() as u32),
        is_loop_index: false,
    }));
    let plain_spins = (0..instructions.len()).map(|at| is_plain_spin(&instructions, &live[at], at)).collect();
    Ok(Code {
        n,
        layout,
        instructions,
        origins,
        live,
        plain_spins,
        register_count,
        intent,
        assertions,
        bindings,
        invariants,
        quantifier_loops,
        storage_named,
        labelled,
        fence_places,
    })
}

/// With N left open. The registers below `first_temporary` are taken.
pub fn lower_symbolic(definition: &Definition, constants: &Constants, layout: &Layout) -> Compiled<Passage> {
    let mut lowering = Lowering::new(definition, constants, layout, constants.next_register());
    lowering.passage()?;
    lowering.resolve_labels();
    let Lowering { instructions, origins, register_count, assertions, counters, .. } = lowering;
    let live = live_registers(&instructions, register_count, &assertions);
    Ok(Passage { instructions, origins, live, counters })
}

/// A jump target whose position may not be known yet. Until the end, jumps hold these as their `Pc`.
#[derive(Clone, Copy)]
struct Label(u32);

struct Local<'a> {
    name: &'a Name,
    register: Register,
    since: Pc,
    is_loop_index: bool,
}

struct Loop {
    next_round: Label,
    end: Label,
    first_continue: Option<Span>,
}

/// One inlined copy of a function, or a section.
struct Activation<'a> {
    module: ModuleId,
    locals: Vec<Local<'a>>,
    loops: Vec<Loop>,
    labels: FxHashMap<&'a str, Label>,
    /// The position in the text of each `goto` to a label.
    gotos: FxHashMap<&'a str, Vec<Span>>,
    /// The locals that are in scope at each label.
    in_scope: FxHashMap<&'a str, Vec<(&'a Name, Register)>>,
    /// Where the scope of each local ends in the text, by the span of its name.
    scope_ends: FxHashMap<Span, u32>,
    end: Label,
    result: Register,
}

impl Activation<'_> {
    fn new(module: ModuleId, end: Label, result: Register) -> Self {
        Activation {
            module,
            locals: Vec::new(),
            loops: Vec::new(),
            labels: Default::default(),
            gotos: Default::default(),
            in_scope: Default::default(),
            scope_ends: Default::default(),
            end,
            result,
        }
    }
}

/// A `goto` or a `continue` that enters the scope of a variable without passing its `let`.
struct Skip<'a> {
    goto: Span,
    target: Label,
    variable: &'a Name,
    register: Register,
}

struct Lowering<'a> {
    definition: &'a Definition,
    constants: &'a Constants,
    layout: &'a Layout,
    instructions: Vec<Instruction>,
    origins: Vec<Origin>,
    targets: Vec<Pc>,
    last_label: Pc,
    assertions: Vec<Assertion>,
    bindings: Vec<Binding>,
    counters: Vec<Counter>,
    /// `None` wherever a fence is nothing at all.
    fences: Option<&'a FencePlan>,
    fence_places: Vec<(Pc, FencePlace)>,
    quantifier_loops: Vec<QuantifierLoop>,
    storage_named: FxHashMap<Span, Storage>,
    /// While the exhaustive copy of an invariant is lowered.
    is_exhaustive: bool,
    skips: Vec<Skip<'a>>,
    /// The pauses of the statement that each label marks, in all its inlined copies. Kept only for invariants.
    labelled_pauses: FxHashMap<(ModuleId, &'a str), Vec<Pc>>,
    labelled: Vec<Vec<Pc>>,
    /// The registers of the `let`s that outlast the doorway, by the span of their names.
    reserved: FxHashMap<Span, Register>,
    /// Registers are handed out as a stack.
    free_register: u32,
    register_count: u32,
    /// Holds the value of `mode`, from the start of a passage.
    mode: Register,
    section: Section,
    queue_op: Option<QueueOp>,
    depth: usize,
    size: usize,
    activation: Activation<'a>,
}

impl<'a> Lowering<'a> {
    fn new(
        definition: &'a Definition,
        constants: &'a Constants,
        layout: &'a Layout,
        first_temporary: Register,
    ) -> Self {
        Lowering {
            definition,
            constants,
            layout,
            instructions: Vec::new(),
            origins: Vec::new(),
            targets: Vec::new(),
            last_label: Pc::NCS,
            assertions: Vec::new(),
            bindings: Vec::new(),
            counters: Vec::new(),
            fences: None,
            fence_places: Vec::new(),
            quantifier_loops: Vec::new(),
            storage_named: FxHashMap::default(),
            is_exhaustive: false,
            skips: Vec::new(),
            labelled_pauses: FxHashMap::default(),
            labelled: Vec::new(),
            reserved: FxHashMap::default(),
            free_register: first_temporary.0,
            register_count: first_temporary.0,
            mode: Register::ZERO,
            section: Section::Ncs,
            queue_op: None,
            depth: 0,
            size: 0,
            activation: Activation::new(definition.lock, Label(0), Register::DISCARD),
        }
    }

    fn here(&self) -> Pc {
        Pc(self.instructions.len() as u32)
    }

    fn emit(&mut self, instruction: Instruction, span: Span) -> &mut Origin {
        self.instructions.push(instruction);
        self.origins.push_mut(Origin { span, variable: span, primitive: None, queue_op: self.queue_op })
    }

    fn label(&mut self) -> Label {
        self.targets.push(Pc::NCS);
        Label(self.targets.len() as u32 - 1)
    }

    fn place_label(&mut self, label: Label) {
        self.last_label = self.here();
        self.targets[label.0 as usize] = self.last_label;
    }

    fn label_here(&mut self) -> Label {
        let label = self.label();
        self.place_label(label);
        label
    }

    /// A label that a later instruction jumps back to. `span` is that of the loop.
    fn loop_head(&mut self, span: Span) -> Label {
        let label = self.label_here();
        self.mark_loop_head(span);
        label
    }

    /// In general code, each loop begins with an instruction that does nothing, so that no two begin at one place.
    fn mark_loop_head(&mut self, span: Span) {
        if self.constants.n.as_constant().is_none() {
            self.emit(Instruction::Move { to: Register::DISCARD, from: Operand::constant(0) }, span);
        }
    }

    fn jump(&mut self, to: Label, span: Span) {
        self.emit(Instruction::Jump(Pc(to.0)), span);
    }

    fn copy(&mut self, to: Register, from: Operand, span: Span) {
        if to != Register::DISCARD && from != to.into() {
            self.emit(Instruction::Move { to, from }, span);
        }
    }

    fn temporary(&mut self, span: Span) -> Compiled<Register> {
        if self.free_register >= MAX_REGISTERS {
            return Err(too_many_variables(span));
        }
        self.free_register += 1;
        self.register_count = self.register_count.max(self.free_register);
        Ok(Register(self.free_register - 1))
    }

    fn bind(&mut self, name: &'a Name, register: Register) {
        self.activation.locals.push(Local { name, register, since: self.here(), is_loop_index: false });
    }

    fn bind_loop_index(&mut self, name: &'a Name, register: Register) {
        self.activation.locals.push(Local { name, register, since: self.here(), is_loop_index: true });
    }

    /// Frees the locals and temporaries that `lower` takes. Their scope ends with `span`.
    fn scoped(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Compiled<()>) -> Compiled<()> {
        let (locals, free_register) = (self.activation.locals.len(), self.free_register);
        self.within_limits(span, lower)?;
        let here = self.here();
        for Local { name, register, since, is_loop_index } in self.activation.locals.drain(locals..) {
            self.activation.scope_ends.insert(name.span, span.end);
            self.bindings.push(Binding { name: name.text.clone(), register, instructions: since..here, is_loop_index });
        }
        self.free_register = free_register;
        Ok(())
    }

    fn within_limits<T>(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Compiled<T>) -> Compiled<T> {
        self.grow(1, span)?;
        if self.depth == MAX_INLINED_DEPTH {
            return Err(span.error(format!(
                "with its calls inlined, this is nested deeper than the limit of {MAX_INLINED_DEPTH} levels"
            )));
        }
        self.depth += 1;
        let lowered = lower(self);
        self.depth -= 1;
        lowered
    }

    fn grow(&mut self, amount: usize, span: Span) -> Compiled<()> {
        self.size += amount;
        if self.size > MAX_INLINED_SIZE {
            let message = format!(
                "with its calls inlined, this lock is larger than the limit of {MAX_INLINED_SIZE} statements and terms"
            );
            return Err(span.error(message));
        }
        Ok(())
    }

    fn inline(
        &mut self,
        module: ModuleId,
        body: &'a Block,
        parameters: Vec<(&'a Name, Register)>,
        result: Register,
    ) -> Compiled<()> {
        let end = self.label();
        let caller = std::mem::replace(&mut self.activation, Activation::new(module, end, result));
        self.scoped(body.end, |lowering| {
            parameters.into_iter().for_each(|(name, register)| lowering.bind(name, register));
            lowering.block(body)
        })?;
        // A `return` at the very end needs no jump. Labels on it stay right: they now mark the end.
        let past_the_end = self.last_label == self.here();
        if !past_the_end && matches!(self.instructions.last(), Some(Instruction::Jump(to)) if to.0 == end.0) {
            self.instructions.pop();
            self.origins.pop();
        }
        self.place_label(end);
        let finished = std::mem::replace(&mut self.activation, caller);
        self.note_skips(&finished)
    }

    fn note_skips(&mut self, finished: &Activation<'a>) -> Compiled<()> {
        for (label, gotos) in &finished.gotos {
            for &(variable, register) in &finished.in_scope[label] {
                let scope = variable.span.start..finished.scope_ends[&variable.span];
                if let Some(&goto) = gotos.iter().find(|goto| !scope.contains(&goto.start)) {
                    self.grow(1, goto)?;
                    self.skips.push(Skip { goto, target: finished.labels[label], variable, register });
                }
            }
        }
        Ok(())
    }

    fn check_skipped_declarations(&self, live: &[RegisterSet]) -> Compiled<()> {
        let harmful =
            self.skips.iter().filter(|skip| live[self.targets[skip.target.0 as usize].index()].contains(skip.register));
        match harmful.min_by_key(|skip| (skip.goto.start, skip.variable.span.start)) {
            Some(Skip { goto, variable, .. }) => {
                let is_continue = self.definition.text_at(*goto) == "continue";
                let (jump, use_of_it) =
                    if is_continue { ("continue", "by `until`") } else { ("goto", "after the label") };
                let message = format!(
                    "this `{jump}` skips the declaration of `{}` on line {}, which is used {use_of_it}",
                    variable.text, variable.span.line
                );
                Err(goto.error(message).hint(format!("declare the variable before the `{jump}`")))
            }
            None => Ok(()),
        }
    }

    fn resolve_labels(&mut self) {
        for instruction in &mut self.instructions {
            if let Instruction::Jump(to) | Instruction::Branch { to, .. } = instruction {
                *to = self.targets[to.index()];
            }
        }
    }
}
