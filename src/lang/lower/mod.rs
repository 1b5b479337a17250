//! Lowers the checked syntax tree to instructions. Each mention of a shared cell becomes exactly one access, in the
//! order of evaluation.

mod accesses;
mod expressions;
mod fences;
mod invariants;
mod loops;
mod sections;
mod skipped_declarations;
mod statements;

use crate::lang::code::constants::Constants;
use crate::lang::code::liveness::{is_plain_spin, live_registers};
use crate::lang::code::symbolic::{Counter, Passage};
use crate::lang::code::{Binding, Code, Instruction, Layout, Operand, Origin, Pc, Register};
use crate::lang::definition::fences::FencePlan;
use crate::lang::definition::{Definition, ModuleId};
use crate::lang::limits::{
    MAX_INLINED_DEPTH, MAX_INLINED_SIZE, MAX_REGISTERS, check_private_words, too_many_variables,
};
use crate::lang::source::{Compiled, Span, error_at};
use crate::lang::syntax::ast::{Block, Name};
use crate::spec::QueueOp;
use crate::vocabulary::Section;
use rustc_hash::FxHashMap;
use skipped_declarations::Skip;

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
    lowering.code.intent = lowering.reserve_intent()?;
    lowering.passage()?;
    // An invariant makes no move, even if it calls a function that has a fence.
    lowering.fences = None;
    lowering.invariants()?;
    lowering.finish();
    lowering.check_skipped_declarations()?;
    let words_each = u64::from(lowering.code.register_count) + u64::from(layout.private_array_words());
    check_private_words(words_each, n, lowering.lock_name())?;

    let mut code = lowering.code;
    code.bindings.extend(layout.private_scalars.iter().zip(Register::FIRST_FREE.0..).map(|(name, register)| Binding {
        name: name.clone(),
        register: Register(register),
        instructions: Pc::NCS..Pc(code.instructions.len() as u32),
        is_loop_index: false,
    }));
    let plain_spins = (0..code.live.len()).map(|at| is_plain_spin(&code.instructions, &code.live[at], at)).collect();
    Ok(Code { n, layout, plain_spins, ..code })
}

/// Lowers one passage with a symbolic N. Fences are left out.
pub fn lower_symbolic(
    definition: &Definition,
    constants: &Constants,
    layout: &Layout,
    with_invariants: bool,
) -> Compiled<Passage> {
    let mut lowering = Lowering::new(definition, constants, layout, constants.next_register());
    lowering.passage()?;
    if with_invariants {
        lowering.invariants()?;
    }
    lowering.finish();
    let Code { instructions, origins, live, bindings, invariants, labelled, .. } = lowering.code;
    Ok(Passage { instructions, origins, live, counters: lowering.counters, bindings, invariants, labelled })
}

const ZERO: Operand = Operand::constant(0);
const ONE: Operand = Operand::constant(1);

/// A jump target whose position may not be known yet. Jumps hold a label's number in place of a `Pc` until
/// `Lowering::finish` replaces it.
#[derive(Clone, Copy, Default)]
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

/// The lowering's state within one section, or within one inlined copy of a function.
#[derive(Default)]
struct Activation<'a> {
    module: ModuleId,
    locals: Vec<Local<'a>>,
    loops: Vec<Loop>,
    labels: FxHashMap<&'a str, Label>,
    /// The spans of the `goto`s that lead to each label.
    gotos: FxHashMap<&'a str, Vec<Span>>,
    /// The locals that are in scope at each label.
    in_scope: FxHashMap<&'a str, Vec<(&'a Name, Register)>>,
    /// The byte offset at which the scope of each local ends, by the span of the local's name.
    scope_ends: FxHashMap<Span, u32>,
    end: Label,
    result: Register,
}

struct Lowering<'a> {
    definition: &'a Definition,
    constants: &'a Constants,
    layout: &'a Layout,
    /// The code that has been produced so far. Its layout is filled in only at the end.
    code: Code,
    /// The position of each [`Label`].
    targets: Vec<Pc>,
    last_label: Pc,
    counters: Vec<Counter>,
    /// The fence plan. It is `None` wherever a `fence` produces no instruction.
    fences: Option<&'a FencePlan>,
    /// Whether the current code is the copy of an invariant in which no quantifier stops early.
    is_exhaustive: bool,
    skips: Vec<Skip<'a>>,
    /// The pauses of each labelled statement, over all its inlined copies. They are recorded only if there are
    /// invariants.
    labelled_pauses: FxHashMap<(ModuleId, &'a str), Vec<Pc>>,
    /// The registers of the doorway's variables that are used after the doorway, by the span of their names.
    reserved: FxHashMap<Span, Register>,
    /// The next unused register. Registers are allocated and freed like a stack.
    free_register: u32,
    /// The register that holds `mode` from the start of a passage.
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
            code: Code { register_count: first_temporary.0, ..Code::default() },
            targets: Vec::new(),
            last_label: Pc::NCS,
            counters: Vec::new(),
            fences: None,
            is_exhaustive: false,
            skips: Vec::new(),
            labelled_pauses: FxHashMap::default(),
            reserved: FxHashMap::default(),
            free_register: first_temporary.0,
            mode: Register::ZERO,
            section: Section::Ncs,
            queue_op: None,
            depth: 0,
            size: 0,
            activation: Activation { module: definition.lock, ..Activation::default() },
        }
    }

    fn here(&self) -> Pc {
        Pc(self.code.instructions.len() as u32)
    }

    fn emit(&mut self, instruction: Instruction, span: Span) -> &mut Origin {
        self.code.instructions.push(instruction);
        self.code.origins.push_mut(Origin { span, variable: span, primitive: None, queue_op: self.queue_op })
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

    /// Places a label for a later instruction to jump back to. `span` is the span of the loop.
    fn loop_head(&mut self, span: Span) -> Label {
        let label = self.label_here();
        self.mark_loop_head(span);
        label
    }

    /// Marks the start of a loop in symbolic code with an instruction that does nothing, so that no two loops begin at
    /// the same instruction.
    fn mark_loop_head(&mut self, span: Span) {
        if self.constants.n.as_constant().is_none() {
            self.emit(Instruction::Move { to: Register::DISCARD, from: ZERO }, span);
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
        self.code.register_count = self.code.register_count.max(self.free_register);
        Ok(Register(self.free_register - 1))
    }

    fn bind(&mut self, name: &'a Name, register: Register) {
        self.activation.locals.push(Local { name, register, since: self.here(), is_loop_index: false });
    }

    fn bind_loop_index(&mut self, name: &'a Name, register: Register) {
        self.activation.locals.push(Local { name, register, since: self.here(), is_loop_index: true });
    }

    /// Runs `lower`, and then frees the locals and temporaries that it allocated. Their scope ends where `span` does.
    fn scoped(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Compiled<()>) -> Compiled<()> {
        let (locals, free_register) = (self.activation.locals.len(), self.free_register);
        self.descend(span)?;
        lower(self)?;
        self.depth -= 1;
        self.free_register = free_register;
        self.end_scope(locals, span);
        Ok(())
    }

    /// Ends the scope of every local except the first `locals`.
    fn end_scope(&mut self, locals: usize, span: Span) {
        let here = self.here();
        for Local { name, register, since, is_loop_index } in self.activation.locals.drain(locals..) {
            self.activation.scope_ends.insert(name.span, span.end);
            self.code.bindings.push(Binding {
                name: name.text.clone(),
                register,
                instructions: since..here,
                is_loop_index,
            });
        }
    }

    /// Goes one level deeper, unless that exceeds a limit. The caller decrements `depth` afterwards.
    fn descend(&mut self, span: Span) -> Compiled<()> {
        self.grow(1, span)?;
        if self.depth == MAX_INLINED_DEPTH {
            return Err(error_at(
                span,
                format!("with its calls inlined, this is nested deeper than the limit of {MAX_INLINED_DEPTH} levels"),
            ));
        }
        self.depth += 1;
        Ok(())
    }

    fn grow(&mut self, amount: usize, span: Span) -> Compiled<()> {
        self.size += amount;
        if self.size > MAX_INLINED_SIZE {
            let message = format!(
                "with its calls inlined, this lock is larger than the limit of {MAX_INLINED_SIZE} statements and terms"
            );
            return Err(error_at(span, message));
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
        let caller =
            std::mem::replace(&mut self.activation, Activation { module, end, result, ..Activation::default() });
        self.scoped(body.end, |lowering| {
            parameters.into_iter().for_each(|(name, register)| lowering.bind(name, register));
            lowering.block(body)
        })?;
        // A `return` at the very end needs no jump. A label on the removed jump stays correct, as it now marks the end.
        let past_the_end = self.last_label == self.here();
        if !past_the_end && matches!(self.code.instructions.last(), Some(Instruction::Jump(to)) if to.0 == end.0) {
            self.code.instructions.pop();
            self.code.origins.pop();
        }
        self.place_label(end);
        let finished = std::mem::replace(&mut self.activation, caller);
        self.note_skips(&finished)
    }

    /// Replaces the label in each jump by its position, and works out which registers are live.
    fn finish(&mut self) {
        for instruction in &mut self.code.instructions {
            if let Instruction::Jump(to) | Instruction::Branch { to, .. } = instruction {
                *to = self.targets[to.index()];
            }
        }
        self.code.live = live_registers(&self.code.instructions, self.code.register_count, &self.code.assertions);
    }
}
