//! Estimates a growth class from the most expensive passages observed at several N. The result is evidence, not proof.

use crate::input::Named;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

/// How the worst case grows with N. The variants go from the slowest to the fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[serde(rename_all = "snake_case")]
pub enum GrowthClass {
    Constant,
    Logarithmic,
    Linear,
    Quadratic,
    Unbounded,
}

impl Named for GrowthClass {
    const NOUN: &'static str = "growth class";
}

/// The highest cost of one passage that was observed at one N.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CostAtSize {
    pub n: u32,
    pub cost: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trend {
    Class(GrowthClass),
    /// The cost rises steadily as this power of N, which fits none of the classes.
    Power(f64),
    Unclear,
    /// The cost is much lower at a greater N, so the runs missed an expensive history there.
    Falls {
        from: CostAtSize,
        to: CostAtSize,
    },
    /// The sizes are too few, or too close together, to show a class.
    TooNarrow,
}

/// A cost counts as constant if it does not rise while N grows by this factor up to the greatest size.
pub const CONSTANT_OVER_FACTOR: u32 = 8;
/// No class is estimated unless the greatest size is at least this.
const LEAST_GREATEST_SIZE: u32 = 32;

/// Estimates the trend of `points`, which must be in rising order of N.
///
/// A cost that has stopped rising is constant. Otherwise the curve `a + b N^x` is fitted to three sizes that are spread
/// evenly on a log scale. An exponent near 0 means logarithmic growth, one near 1 linear growth, and one near 2
/// quadratic growth.
pub fn classify(points: &[CostAtSize]) -> Trend {
    let [first, _, .., last] = points else { return Trend::TooNarrow };
    if let Some(fall) = large_fall(points) {
        return fall;
    }
    if last.n < LEAST_GREATEST_SIZE.max(CONSTANT_OVER_FACTOR * first.n) {
        return Trend::TooNarrow;
    }
    let most_up_to = |n: u32| points.iter().filter(|point| point.n <= n).map(|point| point.cost).max();
    if most_up_to(last.n / CONSTANT_OVER_FACTOR) == most_up_to(last.n) {
        return Trend::Class(GrowthClass::Constant);
    }
    if most_up_to(last.n / 4) == most_up_to(last.n) {
        // The cost has stopped rising, but over too short a range to count as constant.
        return Trend::Unclear;
    }
    // The cost of a tree lock rises in steps, so prefer sizes that are powers of two, where the steps are even.
    let powers_of_two: Vec<_> = points.iter().copied().filter(|point| point.n.is_power_of_two()).collect();
    let spans_the_range = powers_of_two.len() >= 3 && powers_of_two.last().is_some_and(|top| top.n > last.n / 4);
    trend_of_rise(if spans_the_range { &powers_of_two } else { points })
}

/// Finds a fall in cost of more than a fifth and more than 1. A smaller fall may be due to chance.
fn large_fall(points: &[CostAtSize]) -> Option<Trend> {
    let mut highest = *points.first()?;
    for &point in points {
        if highest.cost.saturating_sub(point.cost) > (highest.cost / 5).max(1) {
            return Some(Trend::Falls { from: highest, to: point });
        }
        if point.cost > highest.cost {
            highest = point;
        }
    }
    None
}

fn trend_of_rise(points: &[CostAtSize]) -> Trend {
    let [first, between @ .., last] = points else { return Trend::Unclear };
    let Some(middle) = most_central(first, between, last) else { return Trend::Unclear };
    if middle.cost <= first.cost {
        // The cost rises only at larger sizes, if at all, so fit the curve without the first point.
        return trend_of_rise(&points[1..]);
    }
    let ratio = last.cost.saturating_sub(middle.cost) as f64 / (middle.cost - first.cost) as f64;
    match exponent([first.n, middle.n, last.n].map(f64::from), ratio) {
        ..-0.35 => Trend::Unclear,
        ..0.3 => Trend::Class(GrowthClass::Logarithmic),
        0.75..1.25 => Trend::Class(GrowthClass::Linear),
        1.75..2.25 => Trend::Class(GrowthClass::Quadratic),
        power => Trend::Power(power),
    }
}

/// Whether the bend of `points` is closer to that of `other` than to that of `class`. Both curves must have the same
/// sizes.
///
/// The bend of a curve is its rise from a middle size to the last, divided by its rise from the first size to the
/// middle. Adding a constant to the curve, or multiplying it by a constant, does not change the bend.
pub fn is_shaped_more_like(points: &[CostAtSize], other: &[CostAtSize], class: GrowthClass) -> bool {
    let [first, between @ .., last] = points else { return false };
    let Some(middle) = most_central(first, between, last) else { return false };
    let sizes = [first.n, middle.n, last.n];
    let log_of_bend = |[a, b, c]: [f64; 3]| ((c - b) / (b - a)).ln();
    let of_curve = |curve: &[CostAtSize]| {
        log_of_bend(sizes.map(|n| curve.iter().find(|point| point.n == n).map_or(f64::NAN, |point| point.cost as f64)))
    };
    let height = |n: u32| match class {
        GrowthClass::Linear => f64::from(n),
        GrowthClass::Quadratic => f64::from(n).powi(2),
        _ => n.next_power_of_two().ilog2().into(),
    };
    let (observed, of_class) = (of_curve(points), log_of_bend(sizes.map(height)));
    (observed - of_curve(other)).abs() < (observed - of_class).abs()
}

/// Returns the point nearest to the middle on a log scale, among those at least a factor of two from both ends.
fn most_central(first: &CostAtSize, between: &[CostAtSize], last: &CostAtSize) -> Option<CostAtSize> {
    let log = |point: &CostAtSize| f64::from(point.n).ln();
    let from_centre = |point: &CostAtSize| (2.0 * log(point) - log(first) - log(last)).abs();
    let spread_out = between.iter().filter(|point| 2 * first.n <= point.n && 2 * point.n <= last.n);
    spread_out.min_by(|a, b| from_centre(a).total_cmp(&from_centre(b))).copied()
}

/// Finds by bisection the x for which `N^x` rises `ratio` times as much from the second size to the third as from the
/// first to the second.
fn exponent([a, b, c]: [f64; 3], ratio: f64) -> f64 {
    let (mut low, mut high) = (-2.0, 4.1);
    for _ in 0..30 {
        let x = f64::midpoint(low, high);
        if (c.powf(x) - b.powf(x)) / (b.powf(x) - a.powf(x)) < ratio { low = x } else { high = x }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::GrowthClass::{Constant, Linear, Logarithmic, Quadratic};
    use super::*;

    fn trend(sizes: &[u32], cost: fn(u64) -> u64) -> Trend {
        classify(&Vec::from_iter(sizes.iter().map(|&n| CostAtSize { n, cost: cost(n.into()) })))
    }

    #[test]
    fn each_class_is_told_from_the_others_whatever_its_constants() {
        for sizes in [&[4, 8, 16, 32, 64][..], &[3, 37, 256], &[4, 32, 1024], &[3, 4, 16, 17, 64, 256, 257]] {
            assert_eq!(trend(sizes, |n| if n < 3 { 4 } else { 10 }), Trend::Class(Constant));
            assert_eq!(trend(sizes, |n| 100 + u64::from(n.next_power_of_two().ilog2())), Trend::Class(Logarithmic));
            assert_eq!(trend(sizes, |n| 1000 + n), Trend::Class(Linear));
            assert_eq!(trend(sizes, |n| n * n / 2 + n), Trend::Class(Quadratic));
            assert!(matches!(trend(sizes, |n| n * n * n), Trend::Power(power) if (power - 3.0).abs() < 0.01));
        }
    }

    #[test]
    fn a_narrow_range_gives_no_class() {
        for sizes in [&[4, 64][..], &[5, 6, 7], &[4, 8, 17], &[64, 128, 256]] {
            assert_eq!(trend(sizes, |_| 5), Trend::TooNarrow);
            assert_eq!(trend(sizes, |n| n), Trend::TooNarrow);
        }
    }

    #[test]
    fn a_large_fall_gives_no_class_and_a_small_one_is_level() {
        let sizes = [4, 64, 1024];
        let fall = Trend::Falls { from: CostAtSize { n: 64, cost: 66 }, to: CostAtSize { n: 1024, cost: 4 } };
        assert_eq!(trend(&sizes, |n| if n < 1024 { n + 2 } else { 4 }), fall);
        assert_eq!(trend(&sizes, |n| if n == 4 { 71 } else { 66 }), Trend::Class(Constant));
    }

    #[test]
    fn a_late_rise_is_neither_level_nor_read_from_one_size() {
        assert_eq!(trend(&[4, 16, 64], |n| 5 + n / 64), Trend::Unclear);
        let step = |n| if n < 50 { 10 } else { 13 };
        assert_eq!(trend(&[4, 16, 64, 256], step), Trend::Unclear);
        assert_eq!(trend(&[4, 16, 64, 256, 1024], step), Trend::Class(Constant));
        assert_eq!(trend(&[4, 16, 64, 256, 1024], |n| if n < 100 { 10 } else { 10 + n }), Trend::Class(Linear));
    }
}
