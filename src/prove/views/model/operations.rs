//! The operations of a model, and their operands.

use super::{Affine, Expression};
use crate::lang::BinaryOp;
use crate::lang::code::{Comparison, Pc};
use crate::machine::RmrCause;
use crate::vocabulary::{Section, Word};

/// A private variable, of which each process has its own copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub usize);

/// A shared scalar, array or matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FieldId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Label(pub usize);

#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Variable(VariableId),
    /// A value that depends only on N and `p`. In a finished model it is always a number.
    Fixed(Expression),
}

/// One cell of a field.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub field: FieldId,
    pub indices: Vec<Operand>,
}

/// The reason that a `Fail` ends a proof.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Assertion,
    IndexOutOfRange,
    QueueEtiquette,
    EmptyRange,
    Invariant,
    /// A quantifier of an invariant ranges over something other than processes.
    RangeOfQuantifier,
    /// A process enters the CS while another holds a lower ghost ticket.
    Overtaking,
    AbortWithTicket,
    /// An operation of a queue returns something other than what the ghost queue does.
    Response,
    /// More rivals are ahead of the measured process, at a cell of this field of the lock, than the ghosts count.
    Crowded(FieldId),
}

/// What a `Pay` counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Charge {
    Rmr(RmrCause),
    /// One stall, behind a rival that has joined the queue.
    OneRival,
    /// An access that is charged a stall for each of the N - 1 rivals.
    EveryRival,
}

/// The process that an operation looks at: the one whose `identity`, which is its `p`, is equal to `name`.
#[derive(Clone, Debug, PartialEq)]
pub struct Owner {
    pub name: Operand,
    pub identity: Operand,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Pause(Section),
    Label(Label),
    Jump(Label),
    Branch {
        when: Comparison,
        left: Operand,
        right: Operand,
        to: Label,
    },
    /// The move may go on either with the next operation or at the label.
    Choose(Label),
    /// The move, or the evaluation of an invariant, is of no further interest.
    Stop,
    Fail(Failure),
    Move {
        to: VariableId,
        from: Operand,
    },
    /// Applies an operator. In a finished model, the operands and the result are data.
    Compute {
        op: BinaryOp,
        to: VariableId,
        left: Operand,
        right: Operand,
    },
    /// Takes a pair apart. A finished model has none.
    Unpack {
        to: [VariableId; 2],
        pair: Operand,
    },
    /// Adds 1 to a value of an ordered sort or a ring, or subtracts 1.
    Step {
        to: VariableId,
        from: Operand,
        is_up: bool,
    },
    /// Does nothing, but keeps a half of a pair in the views, which shows that it fits 32 bits.
    Keep(Operand),
    /// Fails unless `index` is in the range of one dimension of a field.
    CheckIndex {
        field: FieldId,
        dimension: usize,
        index: Operand,
    },
    /// Fails unless the operand is a name. A finished model has this in place of `CheckIndex`.
    CheckName(Operand),
    Load {
        to: VariableId,
        place: Place,
    },
    Store {
        place: Place,
        from: Operand,
    },
    /// Reads a private variable of some process.
    Peek {
        to: VariableId,
        owner: Owner,
        variable: VariableId,
    },
    /// Says whether some process is at one of the pauses that come from these instructions.
    IsAt {
        to: VariableId,
        owner: Owner,
        pauses: Vec<Pc>,
    },
    /// Gives the `identity` of any one process. A quantifier of an invariant begins with this.
    Pick {
        to: VariableId,
        identity: Operand,
    },
    /// Adds 1 to a variable that counts a cost of the measured passage.
    Pay(VariableId, Charge),
}

/// An operation, with the instruction of the compiled lock that it comes from.
#[derive(Clone, Debug)]
pub struct Instruction {
    pub op: Op,
    pub source: Pc,
}

impl Op {
    /// Lists the operands that the operation reads from the process's own variables.
    pub fn operands_mut(&mut self) -> Vec<&mut Operand> {
        match self {
            Op::Pause(_) | Op::Label(_) | Op::Jump(_) | Op::Choose(_) | Op::Stop | Op::Fail(_) | Op::Pay(..) => vec![],
            Op::Branch { left, right, .. } | Op::Compute { left, right, .. } => vec![left, right],
            Op::Move { from: operand, .. }
            | Op::Unpack { pair: operand, .. }
            | Op::Step { from: operand, .. }
            | Op::Keep(operand)
            | Op::CheckIndex { index: operand, .. }
            | Op::CheckName(operand)
            | Op::Pick { identity: operand, .. } => vec![operand],
            Op::Load { place, .. } => place.indices.iter_mut().collect(),
            Op::Store { place, from } => place.indices.iter_mut().chain([from]).collect(),
            Op::Peek { owner, .. } | Op::IsAt { owner, .. } => vec![&mut owner.name, &mut owner.identity],
        }
    }

    /// Lists the variables that the operation assigns. `Pay` is left out, since its variable is always live.
    pub fn results_mut(&mut self) -> &mut [VariableId] {
        match self {
            Op::Move { to, .. }
            | Op::Compute { to, .. }
            | Op::Step { to, .. }
            | Op::Load { to, .. }
            | Op::Peek { to, .. }
            | Op::IsAt { to, .. }
            | Op::Pick { to, .. } => std::slice::from_mut(to),
            Op::Unpack { to, .. } => to,
            _ => &mut [],
        }
    }

    pub fn operands(&self) -> Vec<Operand> {
        self.clone().operands_mut().into_iter().map(|operand| operand.clone()).collect()
    }

    pub fn results(&self) -> Vec<VariableId> {
        self.clone().results_mut().to_vec()
    }
}

impl Operand {
    pub const P: Operand = Operand::Fixed(Expression::P);

    pub fn as_variable(&self) -> Option<VariableId> {
        if let Operand::Variable(variable) = self { Some(*variable) } else { None }
    }

    pub fn as_fixed(&self) -> Option<&Expression> {
        if let Operand::Fixed(expression) = self { Some(expression) } else { None }
    }

    pub fn as_number(&self) -> Option<Word> {
        self.as_fixed()?.as_number()
    }

    pub fn affine(&self) -> Option<Affine> {
        self.as_fixed()?.affine()
    }
}

impl From<VariableId> for Operand {
    fn from(variable: VariableId) -> Operand {
        Operand::Variable(variable)
    }
}

impl From<Expression> for Operand {
    fn from(expression: Expression) -> Operand {
        Operand::Fixed(expression)
    }
}

impl From<Word> for Operand {
    fn from(number: Word) -> Operand {
        Operand::Fixed(Expression::Number(number))
    }
}

impl From<FieldId> for Place {
    fn from(scalar: FieldId) -> Place {
        Place { field: scalar, indices: Vec::new() }
    }
}
