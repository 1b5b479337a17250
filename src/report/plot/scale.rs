//! The scales of a plot's axes. Zero is a real result, so even a logarithmic axis has a place for it.

use super::figure::{Curve, Figure, greatest_finite};
use crate::vocabulary::{distinct, grouped};

/// The scale of the y axis, which is linear from 0 to `knee` and logarithmic from there to `top`.
pub struct YScale {
    knee: f64,
    top: f64,
    /// The fraction of the axis's height that is linear.
    linear_share: f64,
}

/// The largest value for which a linear axis still separates neighbouring whole numbers.
const LINEAR_UP_TO: f64 = 80.0;

impl YScale {
    pub fn new(figure: &Figure) -> YScale {
        let points = figure.points();
        let greatest = greatest_finite(&points);
        let least = points.iter().map(|point| point.y).fold(greatest, f64::min);
        if greatest <= LINEAR_UP_TO || greatest <= 10.0 * least {
            let step = round_step(greatest / 8.0);
            let top = (greatest / step).ceil() * step;
            return YScale { knee: top, top, linear_share: 1.0 };
        }
        let top = round_step(greatest);
        // A logarithmic axis would crowd the constant curves together, so they get a linear part.
        match figure.panels.iter().flat_map(|panel| &panel.curves).filter_map(low_level_of).reduce(f64::max) {
            Some(highest) => {
                let step = round_step(highest / 6.0);
                YScale { knee: ((highest / step).floor() + 1.0) * step, top, linear_share: 0.5 }
            }
            // The range from 0 to 1 gets as much room as each doubling above it.
            None => YScale { knee: 1.0, top, linear_share: 1.0 / (1.0 + top.log2()) },
        }
    }

    /// Returns the position of `y` on the axis, from 0 at the bottom to 1 at the top.
    pub fn fraction(&self, y: f64) -> f64 {
        if y <= self.knee {
            self.linear_share * y / self.knee
        } else {
            self.linear_share + (1.0 - self.linear_share) * (y / self.knee).ln() / (self.top / self.knee).ln()
        }
    }

    /// Returns the value at which the axis turns logarithmic, if it does so above 1.
    pub fn visible_knee(&self) -> Option<f64> {
        (self.knee > 1.0 && self.knee < self.top).then_some(self.knee)
    }

    /// Returns the sentence that the caption needs if the axis is not wholly linear.
    pub fn description(&self) -> Option<String> {
        (self.knee < self.top)
            .then(|| format!("The vertical axis is linear up to {} and logarithmic above.", self.knee))
    }

    pub fn ticks(&self) -> Vec<f64> {
        // These fractions of the axis keep ticks away from the knee and the top, so that their labels do not touch.
        const CLEAR_OF_KNEE: f64 = 0.04;
        const CLEAR_OF_TOP: f64 = 0.94;
        let most_linear_steps = if self.linear_share == 1.0 { 12.0 } else { 8.0 };
        let step = round_step(self.knee / most_linear_steps);
        let multiples = (0..).map(|count| f64::from(count) * step);
        let mut ticks: Vec<_> = multiples.take_while(|&tick| tick <= self.knee).collect();

        let decades = (1..).map(|power| 10f64.powi(power)).take_while(|&tick| tick <= self.top);
        ticks.extend(decades.filter(|&tick| self.fraction(tick) > self.linear_share + CLEAR_OF_KNEE));
        if ticks.last().is_some_and(|&last| self.fraction(last) < CLEAR_OF_TOP) {
            ticks.push(self.top);
        }
        ticks
    }
}

/// Returns the final height of a curve, if the curve ends flat to within 10% and low enough for a linear axis.
fn low_level_of(curve: &Curve) -> Option<f64> {
    let [.., before, last] = curve.points[..] else { return None };
    let is_level = (before.y - last.y).abs() <= 0.1 * last.y;
    let is_low = (2.0..LINEAR_UP_TO / 2.0).contains(&last.y);
    (is_level && is_low).then_some(before.y.max(last.y))
}

/// Rounds `least` up to the next of 1, 2, 5, 10, 20, 50 and so on.
fn round_step(least: f64) -> f64 {
    (0..)
        .flat_map(|power| [1.0, 2.0, 5.0].map(|digit| digit * 10f64.powi(power)))
        .find(|&step| step >= least)
        .unwrap_or(least)
}

/// The scale of the x axis. It is logarithmic, with room at the left for any zero, but linear if x is a share.
pub struct XScale {
    /// The distinct x values of the figure's points, in rising order.
    pub values: Vec<u32>,
    is_linear: bool,
    /// `low` and `high` are the base-2 logarithms of the two ends of the axis.
    low: f64,
    high: f64,
}

impl XScale {
    pub fn new(figure: &Figure) -> XScale {
        let mut values = distinct(figure.points().iter().map(|point| point.x));
        values.sort_unstable();
        let mut logarithms = values.iter().filter(|&&x| x > 0).map(|&x| f64::from(x).log2());
        let low = logarithms.next().unwrap_or(0.0);
        let high = logarithms.next_back().unwrap_or(low);
        let room_for_zero = if values.first() == Some(&0) { ((high - low) / 5.0).max(1.0) } else { 0.0 };
        XScale { values, is_linear: figure.x_is_share, low: low - room_for_zero, high }
    }

    /// Returns the position of `x` on the axis, from 0 at the left to 1 at the right.
    pub fn fraction(&self, x: u32) -> f64 {
        if self.values.len() == 1 {
            return 0.5;
        }
        if let [least, .., greatest] = self.values[..]
            && self.is_linear
        {
            return f64::from(x - least) / f64::from(greatest - least);
        }
        // The logarithm of 0 is minus infinity, which `max` brings to the left end.
        ((f64::from(x).log2() - self.low) / (self.high - self.low)).max(0.0)
    }
}

/// Formats the label of a tick, as in `1,500` or `2M`.
pub fn tick_label(value: f64) -> String {
    match value as u64 {
        round @ 1_000_000.. if round.is_multiple_of(1_000_000) => format!("{}M", grouped(round / 1_000_000)),
        other => grouped(other),
    }
}
