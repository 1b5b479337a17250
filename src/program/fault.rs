//! Faults: what stopped a process, put into words.

use super::{Program, frames};
use crate::lang::BinaryOp;
use crate::lang::code::{Dimension, Pc};
use crate::spec::QueueOp;
use crate::vocabulary::{NIL, Word, grouped};
use std::fmt;
use std::ops::Range;

/// A private loop that runs this many instructions is taken never to reach a shared access.
pub(super) const MAX_PRIVATE_INSTRUCTIONS: u32 = 1 << 26;
/// An invariant that reads this many values in one state is taken never to finish.
pub(super) const MAX_INVARIANT_READS: u32 = 1 << 24;

/// A fault as the interpreter reports it, with no text built yet.
#[derive(Clone, Copy, Debug)]
pub struct RawFault {
    pub(super) pc: Pc,
    pub(super) cause: Cause,
}

impl RawFault {
    /// Such a fault takes long to find, so a search does not go on to find more.
    pub fn is_endless_loop(&self) -> bool {
        matches!(self.cause, Cause::EndlessLoop)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Cause {
    Index {
        index: Word,
        dimension: Dimension,
    },
    Arithmetic {
        op: BinaryOp,
        left: Word,
        right: Word,
    },
    AddOverflow {
        old: Word,
        amount: Word,
    },
    Assertion(usize),
    BrokenQueue(QueueOp),
    EndlessLoop,
    EmptyRange,
    /// An invariant asks about this process, which does not exist.
    NoSuchProcess(Word),
    EndlessInvariant,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    description: String,
    /// The instructions that evaluate the condition, if the fault is a failed `assert`.
    pub assertion: Option<Range<Pc>>,
}

impl Fault {
    /// Adds the shared values that the condition of the `assert` read, each written as `X = 1`.
    pub fn add_reads(&mut self, reads: &[String]) {
        if !reads.is_empty() {
            self.description += &format!(", having read {}", reads.join(", "));
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.description)
    }
}

impl Program {
    /// `frame` is as the failure left it.
    #[cold]
    pub fn explain(&self, failure: RawFault, frame: &[Word]) -> Box<Fault> {
        let (process, line) = (frames::owner_of(frame), self.source_line(failure.pc));
        let (place, text) = (self.definition.line_label(line), self.definition.line_text(line));
        let cause = self.describe_cause(failure, frame);
        let assertion = match failure.cause {
            Cause::Assertion(index) => Some(self.code.assertions[index].start..failure.pc),
            _ => None,
        };
        Box::new(Fault { description: format!("{process} faults at {place}, `{text}`: {cause}"), assertion })
    }

    pub(super) fn describe_cause(&self, failure: RawFault, frame: &[Word]) -> String {
        let origin = &self.code.origins[failure.pc.index()];
        match failure.cause {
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
                format!(
                    "a loop ran {} instructions and reached no shared access",
                    grouped(MAX_PRIVATE_INSTRUCTIONS.into())
                )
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
