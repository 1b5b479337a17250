//! Makes one move of a root in a [`State`], in every way that the state leaves open. It also evaluates invariants.

use super::layout::{Layout, MOST_VARIABLES, Storage};
use super::state::{Cell, MOST_REGISTERS, Name, Root, State, TooLarge, Value};
use crate::lang::code::Comparison;
use crate::prove::views::model::{BEYOND, Failure, Label, Op, Operand, Owner, Place, SortKind, VariableId};
use crate::vocabulary::Word;

/// The most backward jumps in one move, and the most ways in which one move can go.
const MOST_JUMPS_BACK: usize = 2000;
const MOST_OUTCOMES: usize = 2000;
/// The most RMRs or stalls of a passage that are counted.
pub const MOST_RMRS: Word = 40;

/// Something that the views could not rule out, or a limit of theirs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Problem {
    Fails(Failure),
    ArithmeticFault,
    TwoInCs,
    NumberGrows,
    TooManyRmrs,
    /// A value outside the domain of its sort is counted with, or is used as an index.
    NotAName,
    /// The move needs a cell or a name that is not in view.
    OutOfView,
    /// The move, or the invariant, involves more processes than there are roots to stand for them.
    TooManyProcesses,
    PrivateLoop,
    TooLarge,
}

impl From<TooLarge> for Problem {
    fn from(_: TooLarge) -> Problem {
        Problem::TooLarge
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Status {
    Running,
    /// The root has come to its next pause.
    Paused,
    Stopped,
    /// The move peeks at a process that is not a root.
    NeedsOwner,
}

/// One way in which a move goes.
#[derive(Clone)]
pub struct Execution {
    pub state: State,
    pub status: Status,
    /// Whether the move may have changed a scalar or a cell.
    pub has_written: bool,
    /// A bit for each root that the move has looked at.
    pub peeked: u8,
    /// The position of the next instruction.
    position: usize,
    variables: [Value; MOST_VARIABLES],
    strangers_loaded: u8,
}

pub struct Mover<'a> {
    layout: &'a Layout<'a>,
    /// The outcomes of the latest move.
    pub executions: Vec<Execution>,
    /// The counts that the measured passage has had just after each `Pay` instruction, as one bit for each count.
    pub payments: Vec<u64>,
    /// The most RMRs that are of interest.
    most_rmrs: Word,
    jumps_back: usize,
}

/// A problem, with the position of the instruction at which it arose.
pub type ProblemAt = (Problem, usize);

impl<'a> Mover<'a> {
    pub fn new(layout: &'a Layout<'a>, most_rmrs: Word) -> Self {
        let payments = vec![0; layout.model.instructions.len()];
        Mover { layout, executions: Vec::new(), payments, most_rmrs, jumps_back: 0 }
    }

    /// Makes the next move of a root. A root that stands for a name has no move.
    pub fn make_move(&mut self, state: &State, root: usize) -> Result<(), ProblemAt> {
        self.executions.clear();
        let location = &self.layout.locations[usize::from(state.roots[root].location)];
        let Some((pause, _)) = location.pause else { return Ok(()) };
        let execution = self.executions.push_mut(Execution::new(state, pause + 1));
        for (variable, &value) in location.variables.iter().zip(&state.roots[root].registers) {
            execution.variables[usize::from(self.layout.slots[variable.0])] = value;
        }
        self.run_all(root)
    }

    /// Evaluates an invariant with its quantifiers ranging over the roots.
    pub fn check_invariant(&mut self, state: &State, start: Label) -> Result<(), ProblemAt> {
        self.executions.clear();
        self.executions.push(Execution::new(state, self.layout.labels[start.0]));
        self.run_all(0)?;
        // Any processes up to the number of roots are the roots of some view, so only one more than that can be missed.
        let is_missed = |it: &&Execution| it.status == Status::NeedsOwner && it.has_peeked_at_every_root();
        self.executions.iter().find(is_missed).map_or(Ok(()), |it| Err((Problem::TooManyProcesses, it.position - 1)))
    }

    fn run_all(&mut self, root: usize) -> Result<(), ProblemAt> {
        self.jumps_back = 0;
        let mut current = 0;
        while current < self.executions.len() {
            while self.executions[current].status == Status::Running {
                let position = self.executions[current].position;
                self.execute(current, root).map_err(|problem| (problem, position))?;
                if self.jumps_back > MOST_JUMPS_BACK || self.executions.len() > MOST_OUTCOMES {
                    return Err((Problem::PrivateLoop, position));
                }
            }
            current += 1;
        }
        Ok(())
    }

    fn fork(&mut self, current: usize) -> &mut Execution {
        self.executions.extend_from_within(current..=current);
        self.executions.last_mut().expect("it was just added")
    }

    fn jump(&mut self, execution: usize, to: Label) {
        let (position, target) = (&mut self.executions[execution].position, self.layout.labels[to.0]);
        self.jumps_back += usize::from(target < *position);
        *position = target + 1;
    }

    /// Runs one instruction. An instruction with several outcomes adds an execution for each further one.
    fn execute(&mut self, current: usize, root: usize) -> Result<(), Problem> {
        let (layout, it) = (self.layout, &mut self.executions[current]);
        let position = it.position;
        it.position += 1;
        match &layout.model.instructions[position].op {
            Op::Label(_) | Op::Keep(_) => {}
            Op::Pause(_) => it.pause(layout, root, position),
            Op::Stop => it.status = Status::Stopped,
            Op::Fail(failure) => return Err(Problem::Fails(*failure)),
            Op::Jump(to) => self.jump(current, *to),
            Op::Choose(to) => self.branch(current, [true, true], *to),
            Op::Branch { when, left, right, to } => {
                let outcomes = it.outcomes(layout, it.read(layout, left), *when, it.read(layout, right));
                self.branch(current, outcomes, *to);
            }
            Op::Move { to, from } => it.assign(layout, *to, it.read(layout, from)),
            Op::Compute { op, to, left, right } => {
                let [left, right] =
                    [left, right].map(|operand| it.read(layout, operand).as_number().expect("it is data"));
                let result = op.apply(left, right).ok_or(Problem::ArithmeticFault)?;
                if result.saturating_abs() > layout.largest_number || !Value::NUMBERS.contains(&result) {
                    return Err(Problem::NumberGrows);
                }
                it.assign(layout, *to, Value::number(result));
            }
            Op::Step { to, from, is_up } => {
                let from = it.read(layout, from);
                self.step(current, *to, from, *is_up)?;
            }
            Op::CheckName(operand) if it.read(layout, operand).as_number().is_some() => return Err(Problem::NotAName),
            Op::CheckName(_) => {}
            Op::Load { to, place } => it.load(layout, *to, place)?,
            Op::Store { place, from } => it.store(layout, place, it.read(layout, from))?,
            Op::Peek { to, owner, variable } => {
                it.peek(layout, *to, owner, &|root| register_of(layout, root, *variable))
            }
            Op::IsAt { to, owner, pauses } => it.peek(layout, *to, owner, &|root| {
                Some(Value::number(pauses.contains(&layout.locations[usize::from(root.location)].source).into()))
            }),
            Op::Pick { to, identity } => self.pick(current, *to, identity),
            Op::Pay(counter, _) => {
                let paid = it.read(layout, &(*counter).into()).as_number().expect("it is data") + 1;
                if paid > self.most_rmrs {
                    return Err(Problem::TooManyRmrs);
                }
                it.assign(layout, *counter, Value::number(paid));
                self.payments[position] |= 1 << paid;
            }
            Op::Unpack { .. } | Op::CheckIndex { .. } => unreachable!("a finished model has no such operation"),
        }
        Ok(())
    }

    fn branch(&mut self, current: usize, [may_go_on, may_jump]: [bool; 2], to: Label) {
        if may_go_on && may_jump {
            self.fork(current);
        }
        if may_jump {
            self.jump(current, to);
        }
    }

    /// Gives each root that is a process in turn. The execution itself stands for the choice of any other process.
    fn pick(&mut self, current: usize, to: VariableId, identity: &Operand) {
        let layout = self.layout;
        for root in 0..self.executions[current].state.root_count {
            let roots = &self.executions[current].state.roots;
            if let Some(name) = identity.as_variable().and_then(|it| register_of(layout, &roots[root], it)) {
                let execution = self.fork(current);
                execution.assign(layout, to, name);
                execution.peeked |= 1 << root;
            }
        }
        self.executions[current].status = Status::NeedsOwner;
    }

    /// Moves a value up or down by 1. The result is the neighbouring name of the state, or a new name before that one.
    fn step(&mut self, current: usize, to: VariableId, from: Value, is_up: bool) -> Result<(), Problem> {
        let (layout, state) = (self.layout, &self.executions[current].state);
        let sort = layout.model.variables[to.0].sort.0;
        let (kind, marker) = (layout.model.sorts[sort].kind, layout.end_markers[sort]);
        let start = match (from.as_name(), from.as_number(), marker) {
            (Some(name), ..) => name,
            (_, Some(number), Some(marker)) if Some(number) == just_outside(kind, !is_up) => marker,
            (_, Some(number), Some(_)) => {
                let number = Some(number + if is_up { 1 } else { -1 }).filter(|it| Value::NUMBERS.contains(it));
                self.executions[current].assign(layout, to, Value::number(number.ok_or(Problem::NumberGrows)?));
                return Ok(());
            }
            _ => return Err(Problem::NotAName),
        };
        let neighbour = if is_up { state.facts(start).next } else { state.previous(start) };
        let (lower, is_last) = (if is_up { start } else { neighbour }, Some(neighbour) == marker);
        if state.facts(lower).is_adjacent {
            self.executions[current].assign(layout, to, Value::name(neighbour));
            return Ok(());
        }
        if !kind.keeps_adjacency() {
            // The domain is not empty, so a step into it from outside gives a name.
            let outside = just_outside(kind, is_up).filter(|_| start != neighbour).map(Value::number);
            let known = if is_last { outside } else { Some(Value::name(neighbour)) };
            known.into_iter().for_each(|value| self.fork(current).assign(layout, to, value));
        } else if !is_last {
            let execution = self.fork(current);
            let name = execution.state.insert_after(lower, [true, true])?;
            execution.assign(layout, to, Value::name(name));
        }
        let touches = if kind.keeps_adjacency() { [is_up, !is_up] } else { [false, false] };
        let name = self.executions[current].state.insert_after(lower, touches)?;
        self.executions[current].assign(layout, to, Value::name(name));
        Ok(())
    }
}

/// Returns the number just above or just below the domain of an ordered sort, if the domain ends there.
fn just_outside(kind: SortKind, is_above: bool) -> Option<Word> {
    if is_above { kind.domain().map(|_| BEYOND + 1) } else { kind.low().map(|low| low - 1) }
}

/// Returns a root's value of a variable, unless the variable is dead or the root is not a process.
pub fn register_of(layout: &Layout, root: &Root, variable: VariableId) -> Option<Value> {
    let variables = &layout.locations[usize::from(root.location)].variables;
    variables.iter().position(|&it| it == variable).map(|position| root.registers[position])
}

impl Execution {
    fn new(state: &State, position: usize) -> Execution {
        let (state, variables) = (state.clone(), [Value::UNKNOWN; MOST_VARIABLES]);
        Execution {
            state,
            status: Status::Running,
            has_written: false,
            peeked: 0,
            position,
            variables,
            strangers_loaded: 0,
        }
    }

    fn has_peeked_at_every_root(&self) -> bool {
        self.peeked.count_ones() as usize == self.state.root_count
    }

    fn read(&self, layout: &Layout, operand: &Operand) -> Value {
        match operand {
            Operand::Variable(variable) => self.variables[usize::from(layout.slots[variable.0])],
            Operand::Fixed(number) => Value::number(number.as_number().expect("a finished model has only numbers")),
        }
    }

    fn assign(&mut self, layout: &Layout, to: VariableId, value: Value) {
        self.variables[usize::from(layout.slots[to.0])] = value;
    }

    fn pause(&mut self, layout: &Layout, root: usize, position: usize) {
        let (location, mut registers) = (layout.location_at[position], [Value::UNKNOWN; MOST_REGISTERS]);
        for (register, variable) in registers.iter_mut().zip(&layout.locations[usize::from(location)].variables) {
            *register = self.variables[usize::from(layout.slots[variable.0])];
        }
        (self.state.roots[root], self.status) = (Root { location, registers }, Status::Paused);
    }

    /// Says whether a comparison may be false, and whether it may be true.
    fn outcomes(&self, layout: &Layout, left: Value, when: Comparison, right: Value) -> [bool; 2] {
        debug_assert!(left != Value::UNKNOWN && right != Value::UNKNOWN);
        let side = |number: Word| if number >= BEYOND { 1 } else { -1 };
        let signs: &[Word] = match (left.as_number(), right.as_number()) {
            _ if left == right => &[0],
            (Some(left), Some(right)) => &[left - right],
            (Some(left), None) => &[side(left)],
            (None, Some(right)) => &[-side(right)],
            _ if left.is_stranger() && right.is_stranger() => &[-1, 0, 1],
            _ => match left.as_name().zip(right.as_name()).and_then(|names| self.is_before(layout, names)) {
                Some(is_before) => &[if is_before { -1 } else { 1 }],
                None => &[-1, 1],
            },
        };
        [false, true].map(|outcome| signs.iter().any(|&sign| when.holds(sign, 0) == outcome))
    }

    /// Says whether one name is less than another, if their sort keeps a linear order.
    fn is_before(&self, layout: &Layout, (one, other): (Name, Name)) -> Option<bool> {
        let marker = layout.end_markers[usize::from(self.state.facts(one).sort)]?;
        Some(self.state.names_after(marker).find(|&name| name == one || name == other) == Some(one))
    }

    fn cell(&self, layout: &Layout, field: u8, indices: &[Operand]) -> Result<Cell, Problem> {
        let name = |index| self.read(layout, index).as_name().ok_or(Problem::OutOfView);
        Ok(Cell { field, row: name(&indices[0])?, column: indices.get(1).map(name).transpose()? })
    }

    fn load(&mut self, layout: &Layout, to: VariableId, place: &Place) -> Result<(), Problem> {
        let mut value = match layout.storage[place.field.0] {
            Storage::Scalar(position) => self.state.scalars[usize::from(position)],
            Storage::Array(field) | Storage::Matrix(field) => {
                self.state.get(self.cell(layout, field, &place.indices)?)
            }
            Storage::Unused => unreachable!("the layout has every field that is loaded"),
        };
        if value == Value::UNKNOWN {
            return Err(Problem::OutOfView);
        }
        if value == Value::OTHER {
            value = Value::stranger(self.strangers_loaded).ok_or(Problem::TooManyProcesses)?;
            self.strangers_loaded += 1;
        }
        self.assign(layout, to, value);
        Ok(())
    }

    fn store(&mut self, layout: &Layout, place: &Place, value: Value) -> Result<(), Problem> {
        let old = match layout.storage[place.field.0] {
            Storage::Scalar(_) if value.is_stranger() => return Err(Problem::OutOfView),
            Storage::Scalar(position) => std::mem::replace(&mut self.state.scalars[usize::from(position)], value),
            Storage::Array(field) | Storage::Matrix(field) => {
                let cell = self.cell(layout, field, &place.indices)?;
                let old = self.state.get(cell);
                self.state.set(cell, if value.is_stranger() { Value::OTHER } else { value })?;
                old
            }
            Storage::Unused => unreachable!("a field that is never loaded is never stored"),
        };
        self.has_written |= old != value || value.is_stranger();
        Ok(())
    }

    fn peek(&mut self, layout: &Layout, to: VariableId, owner: &Owner, read: &dyn Fn(&Root) -> Option<Value>) {
        let (name, identity) = (self.read(layout, &owner.name), owner.identity.as_variable());
        let is_owner = |root: &Root| identity.and_then(|identity| register_of(layout, root, identity)) == Some(name);
        let Some(root) = self.state.roots[..self.state.root_count].iter().position(is_owner) else {
            self.status = Status::NeedsOwner;
            return;
        };
        self.peeked |= 1 << root;
        self.assign(layout, to, read(&self.state.roots[root]).expect("a variable that is peeked at is always live"));
    }
}
