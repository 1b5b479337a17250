//! The binary operators and what they compute. Constant folding and the running program share this code.

use crate::vocabulary::Word;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Min,
    Max,
    /// The base-2 logarithm of the left operand, rounded up. The right operand is ignored.
    Log2Ceil,
    /// Packs two 32-bit values into one word.
    Pair,
    Compare(Comparison),
}

/// A comparison operator, stored as one bit each for less, equal and greater, so that testing it needs no branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Comparison(u8);

impl Comparison {
    pub const LESS: Self = Comparison(0b001);
    pub const EQUAL: Self = Comparison(0b010);
    pub const GREATER: Self = Comparison(0b100);
    pub const AT_MOST: Self = Self::GREATER.negated();
    pub const UNEQUAL: Self = Self::EQUAL.negated();
    pub const AT_LEAST: Self = Self::LESS.negated();

    pub const fn negated(self) -> Self {
        Comparison(self.0 ^ 0b111)
    }

    /// Returns the comparison that gives the same result when the operands are exchanged, such as `>` for `<`.
    pub const fn mirrored(self) -> Self {
        Comparison((self.0 & 0b001) << 2 | self.0 & 0b010 | self.0 >> 2)
    }

    #[inline]
    pub fn holds(self, left: Word, right: Word) -> bool {
        self.0 >> (left.cmp(&right) as i8 + 1) & 1 == 1
    }

    /// Returns the operator as a lock, C and Promela all write it.
    pub fn symbol(self) -> &'static str {
        ["<", "==", "<=", ">", "!=", ">="][usize::from(self.0) - 1]
    }

    pub fn is_equality(self) -> bool {
        self == Self::EQUAL || self == Self::UNEQUAL
    }
}

impl BinaryOp {
    /// Returns `None` if the result is undefined or overflows. [`Self::explain_failure`] then gives the message.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn apply(self, left: Word, right: Word) -> Option<Word> {
        match self {
            BinaryOp::Add => left.checked_add(right),
            BinaryOp::Subtract => left.checked_sub(right),
            BinaryOp::Multiply => left.checked_mul(right),
            BinaryOp::Divide => {
                let rounded_up = left.checked_rem(right)? != 0 && (left < 0) != (right < 0);
                Some(left / right - Word::from(rounded_up))
            }
            BinaryOp::Modulo => (right != 0).then(|| match left.wrapping_rem(right) {
                rest if rest != 0 && (rest < 0) != (right < 0) => rest + right,
                rest => rest,
            }),
            BinaryOp::ShiftLeft => {
                let shifted = left.checked_shl(right.try_into().ok()?)?;
                (shifted >> right == left).then_some(shifted)
            }
            BinaryOp::ShiftRight => (right >= 0).then(|| left >> right.min(63)),
            BinaryOp::BitAnd => Some(left & right),
            BinaryOp::BitOr => Some(left | right),
            BinaryOp::BitXor => Some(left ^ right),
            BinaryOp::Min => Some(left.min(right)),
            BinaryOp::Max => Some(left.max(right)),
            BinaryOp::Log2Ceil => (left > 0).then(|| (Word::BITS - (left - 1).leading_zeros()).into()),
            BinaryOp::Pair => {
                let (first, second) = (i32::try_from(left).ok()?, i32::try_from(right).ok()?);
                Some(Word::from(first) << 32 | (Word::from(second) + SECOND_HALF_BIAS))
            }
            BinaryOp::Compare(comparison) => Some(comparison.holds(left, right).into()),
        }
    }

    pub fn explain_failure(self, left: Word, right: Word) -> String {
        match self {
            BinaryOp::Divide if right == 0 => format!("division by zero in {left} / 0"),
            BinaryOp::Modulo => format!("division by zero in {left} mod 0"),
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight if right < 0 => {
                format!("{left} is shifted by a negative amount, {right}")
            }
            BinaryOp::Log2Ceil => format!("log2_ceil({left}) is undefined"),
            BinaryOp::Pair => format!("overflow: each half of the pair ({left}, {right}) must fit 32 bits"),
            BinaryOp::Subtract => format!("overflow in {left} - {right}"),
            BinaryOp::Multiply => format!("overflow in {left} * {right}"),
            BinaryOp::Divide => format!("overflow in {left} / {right}"),
            BinaryOp::ShiftLeft => format!("overflow in {left} << {right}"),
            _ => format!("overflow in {left} + {right}"),
        }
    }
}

/// This offset makes the second half of a pair non-negative, so that packed pairs compare lexicographically.
const SECOND_HALF_BIAS: Word = 1 << 31;

/// Splits a packed pair into its two halves.
#[inline]
pub fn unpack(pair: Word) -> (Word, Word) {
    (pair >> 32, Word::from(pair as u32) - SECOND_HALF_BIAS)
}

#[cfg(test)]
mod tests {
    use super::BinaryOp::*;
    use super::*;

    #[test]
    fn division_rounds_down_and_mod_takes_the_sign_of_the_divisor() {
        for (a, b, quotient, rest) in [(7, 2, 3, 1), (-7, 2, -4, 1), (7, -2, -4, -1), (-7, -2, 3, -1), (-6, 2, -3, 0)] {
            assert_eq!((Divide.apply(a, b), Modulo.apply(a, b)), (Some(quotient), Some(rest)));
        }
    }

    #[test]
    fn results_that_do_not_exist_or_do_not_fit_are_faults() {
        let (min, max) = (Word::MIN, Word::MAX);
        for (op, a, b) in [
            (Add, max, 1),
            (Subtract, 0, min),
            (Multiply, max, 2),
            (Divide, min, -1),
            (Divide, 1, 0),
            (Modulo, 1, 0),
            (ShiftLeft, 1, 63),
            (ShiftRight, 1, -1),
            (Log2Ceil, 0, 0),
            (Pair, 1 << 31, 0),
        ] {
            assert_eq!(op.apply(a, b), None, "{op:?} {a} {b}");
        }
    }

    #[test]
    fn packed_pairs_are_in_lexicographic_order() {
        let halves = [i32::MIN.into(), -2, -1, 0, 1, i32::MAX.into()];
        let packed: Vec<_> = halves.iter().flat_map(|&a| halves.map(|b| Pair.apply(a, b).unwrap())).collect();
        assert!(packed.is_sorted_by(|a, b| a < b));
    }

    #[test]
    fn pairs_keep_negative_halves_and_logarithms_round_up() {
        assert_eq!(unpack(Pair.apply(-1, 5).unwrap()), (-1, 5));
        assert_eq!(unpack(Pair.apply(5, -1).unwrap()), (5, -1));
        assert_eq!([1, 2, 3, 4, 5].map(|n| Log2Ceil.apply(n, 0).unwrap()), [0, 1, 2, 2, 3]);
    }
}
