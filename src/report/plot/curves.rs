//! Draws the data of one panel: its curves and markers, a ring round each exact result, and the proved bounds.
//!
//! Curves that coincide stay at their true height. They share the line as alternating dashes, and
//! their markers stand side by side.

use super::figure::{Curve, Figure, Panel, SeriesPoint};
use super::frame::PanelFrame;
use super::scene::{Colour, Pixel, Scene};
use super::style;
use crate::report::text::statistic;
use std::collections::BTreeMap;

const DASH_LENGTH: f64 = 6.0;
/// Markers that share a spot are at most this far apart, and together at most this wide.
const MARKER_SPACING: f64 = 8.0;
const MARKER_SPREAD: f64 = 26.0;

pub fn draw_curves(scene: &mut Scene, figure: &Figure, panel: &Panel, frame: &PanelFrame) {
    draw_bounds(scene, panel, frame);
    draw_lines(scene, &panel.curves, frame, Stroke::OBSERVED);
    draw_rings(scene, figure, panel, frame);
    draw_markers(scene, figure, panel, frame);
}

#[derive(Clone, Copy)]
struct Stroke {
    width: f64,
    colour: fn(usize) -> Colour,
}

impl Stroke {
    const OBSERVED: Stroke = Stroke { width: style::LINE_WIDTH, colour: style::colour };
    const BOUND: Stroke = Stroke { width: style::BOUND_WIDTH, colour: style::pale_colour };

    fn draw(self, scene: &mut Scene, series: usize, from: Pixel, to: Pixel) {
        scene.line(from, to, self.width, (self.colour)(series)).of_series(series);
    }
}

/// Draws the proved bounds. Each line extends a little past both ends, so that it shows even at a single size.
fn draw_bounds(scene: &mut Scene, panel: &Panel, frame: &PanelFrame) {
    const OVERHANG: f64 = 16.0;
    for &Curve { series, ref points } in &panel.bounds {
        for (end, outwards) in [(points.first(), -OVERHANG), (points.last(), OVERHANG)] {
            if let Some(&point) = end {
                let end = frame.place(SeriesPoint { series, point });
                Stroke::BOUND.draw(scene, series, end, end.right_by(outwards));
            }
        }
    }
    draw_lines(scene, &panel.bounds, frame, Stroke::BOUND);
}

/// A position, rounded so that positions which a reader could not tell apart are equal.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Spot {
    x: i32,
    y: i32,
}

impl Spot {
    fn of(pixel: Pixel) -> Spot {
        Spot { x: pixel.x.round() as i32, y: (pixel.y / 2.0).round() as i32 }
    }
}

/// The line between two neighbouring points of a series.
struct LineSegment {
    series: usize,
    from: Pixel,
    to: Pixel,
}

impl LineSegment {
    /// Draws this segment's share of the dashes, as number `turn` of `sharers` that coincide. A lone segment is solid.
    fn draw(&self, scene: &mut Scene, stroke: Stroke, turn: usize, sharers: usize) {
        let length = (self.to.x - self.from.x).hypot(self.to.y - self.from.y);
        let dashes_each =
            if sharers == 1 { 1 } else { (length / DASH_LENGTH / sharers as f64).round().max(1.0) as usize };
        let dashes = dashes_each * sharers;
        for dash in (turn..dashes).step_by(sharers) {
            let start = self.along(dash as f64 / dashes as f64);
            let end = self.along((dash + 1) as f64 / dashes as f64);
            stroke.draw(scene, self.series, start, end);
        }
    }

    fn along(&self, fraction: f64) -> Pixel {
        let LineSegment { from, to, .. } = self;
        Pixel::new(from.x + (to.x - from.x) * fraction, from.y + (to.y - from.y) * fraction)
    }
}

fn draw_lines(scene: &mut Scene, curves: &[Curve], frame: &PanelFrame, stroke: Stroke) {
    let mut by_ends = BTreeMap::<[Spot; 2], Vec<LineSegment>>::new();
    for curve in curves {
        let series = curve.series;
        for &[first, second] in curve.points.array_windows() {
            // No line joins a finite point to an unbounded one, because "unbounded" is not a value on the axis.
            if first.y.is_finite() == second.y.is_finite() {
                let from = frame.place(SeriesPoint { series, point: first });
                let to = frame.place(SeriesPoint { series, point: second });
                by_ends.entry([Spot::of(from), Spot::of(to)]).or_default().push(LineSegment { series, from, to });
            }
        }
    }
    for coinciding in by_ends.values() {
        for (turn, segment) in coinciding.iter().enumerate() {
            segment.draw(scene, stroke, turn, coinciding.len());
        }
    }
}

fn draw_rings(scene: &mut Scene, figure: &Figure, panel: &Panel, frame: &PanelFrame) {
    for &exact in &panel.exact {
        if frame.has_place_for(exact) {
            let ring = scene.add(style::ring(frame.place(exact)), Colour::INK).of_series(exact.series);
            ring.tip = Some(tip(figure, panel, exact, "exact at N"));
        }
    }
}

fn draw_markers(scene: &mut Scene, figure: &Figure, panel: &Panel, frame: &PanelFrame) {
    let mut by_spot = BTreeMap::<Spot, Vec<SeriesPoint>>::new();
    for curve in &panel.curves {
        for &point in &curve.points {
            let datum = SeriesPoint { series: curve.series, point };
            by_spot.entry(Spot::of(frame.place(datum))).or_default().push(datum);
        }
    }
    for coinciding in by_spot.values() {
        let gaps = (coinciding.len() - 1) as f64;
        let spacing = (MARKER_SPREAD / gaps).min(MARKER_SPACING);
        for (turn, &datum) in coinciding.iter().enumerate() {
            let mut centre = frame.place(datum);
            centre.x += (turn as f64 - gaps / 2.0) * spacing;
            let marker = scene.add(style::marker(datum.series, centre), style::colour(datum.series));
            marker.of_series(datum.series).tip = Some(tip(figure, panel, datum, figure.x_name));
        }
    }
}

/// Returns the tooltip of a point, as in `mcs on DSM, N = 8: 4`.
fn tip(figure: &Figure, panel: &Panel, datum: SeriesPoint, x_name: &str) -> String {
    let label = &figure.series[datum.series].label;
    format!("{label} on {}, {x_name} = {}: {}", panel.title, figure.x_text(datum.point.x), statistic(datum.point.y))
}
