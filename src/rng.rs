//! Seeded random choices that are the same in every release and on every platform.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A seeded generator. It fixes the algorithm and the mapping to a range, since `rand` may change its defaults for
/// both.
#[derive(Clone)]
pub struct SeededRng(Xoshiro256PlusPlus);

impl SeededRng {
    pub fn new(seed: u64) -> Self {
        SeededRng(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Draws a number in `0..bound`. The bias is at most `bound / 2^64`.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.0.next_u64()) * bound as u128) >> 64) as usize
    }

    /// Draws one of `choices`, which must not be empty.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_seed_gives_the_same_numbers_in_every_release() {
        let mut rng = super::SeededRng::new(1);
        assert_eq!([0; 4].map(|_| rng.below(1000)), [811, 747, 100, 746]);
    }
}
