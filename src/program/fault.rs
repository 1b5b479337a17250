//! Faults, which are the run-time errors of a lock's code, and their messages.

use super::{Program, frames};
use crate::lang::BinaryOp;
use crate::lang::code::{Dimension, Pc};
use crate::spec::QueueOp;
use crate::vocabulary::{NIL, Word, grouped};
use std::fmt;
use std::ops::Range;

/// A private loop that runs this many instructions is assumed never to reach a shared access.
pub(super) const MAX_PRIVATE_INSTRUCTIONS: u32 = 1 << 26;
/// An invariant that reads this many values in one state is assumed never to finish.
pub(super) const MAX_INVARIANT_READS: u32 = 1 << 24;

/// A fault as the interpreter reports it. [`Program::explain`] turns it into a [`Fault`] with a message.
#[derive(Clone, Copy, Debug)]
pub struct RawFault {
    pub(super) pc: Pc,
    pub(super) cause: Cause,
}

impl RawFault {
    /// Whether the fault is an endless private loop. Each takes long to detect, so a search stops at the first.
    pub fn is_endless_loop(&self) -> bool {
        matches!(self.cause, Cause::EndlessLoop)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Cause {
    Index { index: Word, dimension: Dimension },
    Arithmetic { op: BinaryOp, left: Word, right: Word },
    AddOverflow { old: Word, amount: Word },
    Assertion(usize),
    BrokenQueue(QueueOp),
    EndlessLoop,
    EmptyRange,
    NoSuchProcess(Word),
    EndlessInvariant,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub description: String,
    /// The instructions that evaluate the condition, if the fault is a failed `assert`.
    pub assertion: Option<Range<Pc>>,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.description)
    }
}

impl Program {
    /// Builds the message for a fault. `frame` must be as the fault left it.
    #[cold]
    pub fn explain(&self, fault: RawFault, frame: &[Word]) -> Box<Fault> {
        let (process, line) = (frames::process_of(frame), self.source_line(fault.pc));
        let (place, text) = (self.definition.line_label(line), self.definition.line_text(line));
        let cause = self.describe_cause(fault, frame);
        let assertion = match fault.cause {
            Cause::Assertion(index) => Some(self.code.assertions[index].start..fault.pc),
            _ => None,
        };
        Box::new(Fault { description: format!("{process} faults at {place}, `{text}`: {cause}"), assertion })
    }

    pub(super) fn describe_cause(&self, fault: RawFault, frame: &[Word]) -> String {
        let origin = &self.code.origins[fault.pc.index()];
        match fault.cause {
            Cause::Index { index, dimension } => {
                out_of_range(self.definition.text_at(origin.variable), index, dimension, self.n())
            }
            Cause::Arithmetic { op, left, right } => op.explain_failure(left, right),
            Cause::AddOverflow { old, amount } => BinaryOp::Add.explain_failure(old, amount),
            Cause::Assertion(index) => {
                self.code.assertions[index].mentions.iter().fold("the assertion fails".to_owned(), |text, mention| {
                    format!("{text}, {} = {}", mention.name, mention.value_format.show(mention.value.read(frame)))
                })
            }
            Cause::BrokenQueue(op) => format!("this `{}` breaks the MutexQueue's etiquette", op.name()),
            Cause::EndlessLoop => {
                let count = grouped(MAX_PRIVATE_INSTRUCTIONS.into());
                format!("a loop ran {count} instructions and reached no shared access")
            }
            Cause::EmptyRange => "a `max` or a `min` is over no value at all".to_owned(),
            Cause::NoSuchProcess(NIL) => "there is no process nil".to_owned(),
            Cause::NoSuchProcess(number) => format!("there is no process {number}; they are 0..{}", self.n() - 1),
            Cause::EndlessInvariant => {
                format!("it reads more than the limit of {} values", grouped(MAX_INVARIANT_READS.into()))
            }
        }
    }
}

fn out_of_range(array: &str, index: Word, Dimension { low, length }: Dimension, n: u32) -> String {
    let high = i128::from(low) + i128::from(length) - 1;
    let note = match index {
        NIL => " (nil is -1)",
        _ if index == Word::from(n) && i128::from(index) == high + 1 => {
            " (ranges include both ends: for N elements write `0..N-1`, not `0..N`)"
        }
        _ => "",
    };
    format!("index {index} is out of range for `{array}`, which has {low}..{high}{note}")
}
