//! Prepares the instructions for the interpreter, which spends its time on dispatch and on mispredicted branches.
//! Instructions that do nothing are skipped, and reads, writes and swaps are given one form.

use crate::lang::code::{Access, Instruction, Operand, Operation, Pc};
use crate::vocabulary::AccessKind;

/// An instruction, with the facts that the interpreter would otherwise work out each time that it runs it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prepared {
    pub instruction: Instruction,
    pub next: Pc,
    /// Where a branch goes if it is taken, or where the function of a `fetch_and_phi` begins.
    pub branch: Pc,
    /// The kind of the access. It is meaningless for any other instruction.
    pub kind: AccessKind,
    /// The value to store, if this is a plain access: a read, or a write or swap that needs no wrapping, on a cell
    /// without links. A read ignores the value.
    pub plain_access: Option<Operand>,
}

pub(super) fn prepare(code: &[Instruction], skips_queue_returns: bool) -> Vec<Prepared> {
    // A loop of jumps never ends, so skipping stops here and leaves the interpreter to report the loop.
    const MOST_SKIPPED: usize = 8;
    let skip = |&pc: &Pc| match code.get(pc.index())? {
        Instruction::Jump(to) => Some(*to),
        Instruction::QueueReturn { .. } if skips_queue_returns => Some(pc.next()),
        _ => None,
    };
    let land = |pc| std::iter::successors(Some(pc), skip).take(MOST_SKIPPED).last().unwrap_or(pc);
    let prepare_one = |(&instruction, at): (&Instruction, u32)| {
        let (next, branch) = match instruction {
            Instruction::Jump(to) => (to, to),
            Instruction::Branch { to, .. } => (Pc(at).next(), to),
            Instruction::Access(Access { operation: Operation::Phi, .. }) => {
                (end_of_phi(code, at).next(), Pc(at).next())
            }
            _ => (Pc(at).next(), Pc(at).next()),
        };
        let (kind, plain_access) =
            if let Instruction::Access(access) = &instruction { classify(access) } else { (AccessKind::Read, None) };
        Prepared { instruction, next: land(next), branch: land(branch), kind, plain_access }
    };
    code.iter().zip(0..).map(prepare_one).collect()
}

fn end_of_phi(code: &[Instruction], start: u32) -> Pc {
    let end = (start..).find(|&at| matches!(code[at as usize], Instruction::EndPhi(_)));
    Pc(end.expect("every function has an end"))
}

fn classify(access: &Access) -> (AccessKind, Option<Operand>) {
    let unless_it_wraps = |value| access.modulus.is_none().then_some(value);
    let (kind, plain_access) = match access.operation {
        Operation::Read => (AccessKind::Read, Some(Operand::constant(0))),
        Operation::LoadLinked => (AccessKind::Read, None),
        Operation::Write(value) => (AccessKind::Write, unless_it_wraps(value)),
        Operation::Swap(value) => (AccessKind::Rmw, unless_it_wraps(value)),
        _ => (AccessKind::Rmw, None),
    };
    (kind, plain_access.filter(|_| !access.is_linkable))
}
