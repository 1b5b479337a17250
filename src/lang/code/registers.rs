//! Registers, which hold a process's private scalars and temporaries, and the operands that read them.

use crate::vocabulary::Word;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Register(pub u32);

impl Register {
    /// The register that always holds 0.
    pub const ZERO: Register = Register(0);
    /// The register that always holds `p`, the number of the process.
    pub const CALLER: Register = Register(1);
    /// The register that receives unused results.
    pub const DISCARD: Register = Register(2);
    pub const FIRST_FREE: Register = Register(3);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A register or a constant. A constant is paired with `Register::ZERO`, and a register with the constant 0, so that
/// reading an operand is a bitwise or with no branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand {
    pub register: Register,
    constant: Word,
}

impl Operand {
    pub const fn constant(constant: Word) -> Operand {
        Operand { register: Register::ZERO, constant }
    }

    pub fn as_constant(self) -> Option<Word> {
        (self.register == Register::ZERO).then_some(self.constant)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn read(self, registers: &[Word]) -> Word {
        registers[self.register.index()] | self.constant
    }
}

impl From<Register> for Operand {
    fn from(register: Register) -> Operand {
        Operand { register, constant: 0 }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct RegisterSet(Box<[u64]>);

impl RegisterSet {
    pub fn empty(register_count: u32) -> Self {
        RegisterSet(vec![0; register_count.div_ceil(64) as usize].into())
    }

    pub fn contains(&self, register: Register) -> bool {
        self.0[register.index() / 64] >> (register.0 % 64) & 1 == 1
    }

    pub fn add_all(&mut self, others: &RegisterSet) {
        self.0.iter_mut().zip(&others.0).for_each(|(word, other)| *word |= other);
    }

    pub fn set(&mut self, register: Register, member: bool) {
        let (word, bit) = (&mut self.0[register.index() / 64], 1 << (register.0 % 64));
        *word = if member { *word | bit } else { *word & !bit };
    }

    pub fn iter(&self) -> impl Iterator<Item = Register> {
        self.0.iter().zip(0..).flat_map(|(&word, index)| {
            let rest = |&bits: &u64| Some(bits & (bits - 1)).filter(|&rest| rest != 0);
            std::iter::successors((word != 0).then_some(word), rest)
                .map(move |bits| Register(index * 64 + bits.trailing_zeros()))
        })
    }
}
