//! The generator's only source of randomness, which is a list of numbers that proptest draws in advance.
//!
//! Proptest shrinks a failing case by lowering those numbers, and 0 always picks the first alternative. Every list of
//! alternatives should therefore start with the simplest.

use proptest::prelude::*;

#[derive(Clone, Debug)]
pub struct Choices(std::vec::IntoIter<u16>);

pub fn any_choices(count: usize) -> impl Strategy<Value = Choices> {
    prop::collection::vec(any::<u16>(), count).prop_map(|numbers| Choices(numbers.into_iter()))
}

impl Choices {
    /// Returns a number in `0..bound`, or 0 once the list is used up.
    pub fn below(&mut self, bound: usize) -> usize {
        let number = usize::from(self.0.next().unwrap_or(0));
        (number * bound) >> u16::BITS
    }

    pub fn between(&mut self, least: usize, most: usize) -> usize {
        least + self.below(most - least + 1)
    }

    /// Returns true in about `percent` cases out of a hundred.
    pub fn chance(&mut self, percent: usize) -> bool {
        self.below(100) >= 100 - percent
    }

    pub fn pick<T: Clone>(&mut self, alternatives: &[T]) -> T {
        alternatives[self.below(alternatives.len())].clone()
    }

    /// Picks an alternative with a probability that is proportional to its weight.
    pub fn pick_by_weight<T: Copy>(&mut self, alternatives: &[T], weight: impl Fn(T) -> usize) -> T {
        let total = alternatives.iter().map(|&alternative| weight(alternative)).sum();
        let mut rest = self.below(total);
        for &alternative in alternatives {
            if rest < weight(alternative) {
                return alternative;
            }
            rest -= weight(alternative);
        }
        panic!("there is no alternative to pick")
    }
}
