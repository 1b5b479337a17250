//! Liveness analysis, which finds the registers whose values may still be used at each instruction.
//!
//! Both the simulator's parking and the exhaustive search treat two local states as equal if they differ only in dead
//! registers.

use crate::lang::code::{Access, Address, Assertion, Instruction, Operation, Probe, Register, RegisterSet, successors};
use crate::sorting::set_of;

fn read(instruction: &Instruction, assertions: &[Assertion]) -> Vec<Register> {
    let operands = match *instruction {
        Instruction::Rest(_)
        | Instruction::Fence(_)
        | Instruction::ReadDecision { .. }
        | Instruction::ClearIntent(_)
        | Instruction::Choose { .. }
        | Instruction::Jump(_)
        | Instruction::FailEmptyRange => return Vec::new(),
        Instruction::Inspect { process, probe: Probe::Element(address), .. } => {
            vec![process, address.base, address.index]
        }
        Instruction::Inspect { process, .. } => vec![process],
        Instruction::Access(Access { address: Address { base, index, .. }, operation, .. }) => match operation {
            Operation::Write(value)
            | Operation::Swap(value)
            | Operation::Add(value)
            | Operation::StoreConditional(value) => vec![base, index, value],
            Operation::CompareAndSwap { expected, new, .. } => vec![base, index, expected, new],
            Operation::Read | Operation::LoadLinked | Operation::Phi | Operation::Queue(_) => vec![base, index],
        },
        Instruction::EndPhi(value)
        | Instruction::EndInvariant(value)
        | Instruction::Move { from: value, .. }
        | Instruction::Unpack { pair: value, .. }
        | Instruction::QueueReturn { value, .. } => vec![value],
        Instruction::Binary { left, right, .. } | Instruction::Branch { left, right, .. } => vec![left, right],
        Instruction::Locate { address, .. } | Instruction::LoadPrivate { address, .. } => {
            vec![address.base, address.index]
        }
        Instruction::StorePrivate { address, from } => vec![address.base, address.index, from],
        Instruction::FailAssertion(index) => assertions[index].mentions.iter().map(|mention| mention.value).collect(),
    };
    operands.iter().map(|operand| operand.register).filter(|register| register.0 >= Register::FIRST_FREE.0).collect()
}

/// Returns the registers that an invariant reads with `@`. These are live at every instruction.
fn inspected(code: &[Instruction], register_count: u32) -> RegisterSet {
    let mut set = RegisterSet::empty(register_count);
    for instruction in code {
        if let Instruction::Inspect { probe: Probe::Register(register), .. } = instruction {
            set.set(*register, true);
        }
    }
    set
}

pub fn live_registers(code: &[Instruction], register_count: u32, assertions: &[Assertion]) -> Vec<RegisterSet> {
    let mut predecessors = vec![Vec::new(); code.len()];
    for at in 0..code.len() {
        successors(code, at).for_each(|next| predecessors[next].push(at));
    }
    let inspected = inspected(code, register_count);
    let mut live = vec![RegisterSet::empty(register_count); code.len()];
    let mut pending = set_of(0..code.len());
    while let Some(at) = pending.pop_last() {
        let mut set = RegisterSet::empty(register_count);
        for next in successors(code, at) {
            set.add_all(&live[next]);
        }
        code[at].written().for_each(|register| set.set(register, false));
        read(&code[at], assertions).into_iter().for_each(|register| set.set(register, true));
        set.add_all(&inspected);
        if set != live[at] {
            live[at] = set;
            pending.extend(&predecessors[at]);
        }
    }
    live
}

/// Whether the live state is sure to be unchanged whenever the access at `at` leads back to itself with no other pause
/// between. Answering `false` is always safe, because the simulator then compares the states.
pub fn is_plain_spin(code: &[Instruction], live: &RegisterSet, at: usize) -> bool {
    const MOST_VISITED: usize = 64;
    let disturbs = |instruction: &Instruction| {
        matches!(instruction, Instruction::StorePrivate { .. })
            || instruction.written().any(|register| live.contains(register))
    };
    if !matches!(code[at], Instruction::Access(_)) {
        return false;
    }
    // Each entry is an instruction, and whether the live state was changed on the way to it.
    let mut visited = vec![(at + 1, disturbs(&code[at]))];
    for position in 0..MOST_VISITED {
        let Some(&(here, disturbed)) = visited.get(position) else { return true };
        if here == at && disturbed {
            return false;
        }
        for next in successors(code, here).filter(|_| !code[here].is_pause()) {
            let entry = (next, disturbed || disturbs(&code[here]));
            if !visited.contains(&entry) {
                visited.push(entry);
            }
        }
    }
    false
}
