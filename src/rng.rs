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
        self.bits().below(bound)
    }

    /// Draws 64 bits, from which the caller can take several small numbers.
    #[inline]
    pub fn bits(&mut self) -> RandomBits {
        RandomBits(self.0.next_u64())
    }

    /// Draws one of `choices`, which must not be empty.
    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

/// The bits of one draw that are still unused, as a fraction from 0 to 1.
#[derive(Clone, Copy)]
pub struct RandomBits(u64);

impl RandomBits {
    /// Draws a number in `0..bound`, and keeps the bits that are left. The numbers from one draw are as good as
    /// independent while the product of their bounds is far below 2^64.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        let scaled = u128::from(self.0) * bound as u128;
        self.0 = scaled as u64;
        (scaled >> 64) as usize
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
