//! Draws the data of one panel: its curves and markers, a ring round each exact result, and the proved bounds.
//!
//! Curves that coincide stay at their true height. They share the line as alternating dashes, and
//! their markers stand side by side.

use super::figure::{Curve, DataPoint, Figure, Panel, SeriesPoint};
use super::frame::PanelFrame;
use super::scene::{Colour, Pixel, Scene};
use super::style;
use crate::report::text::statistic;
use crate::sorting;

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

/// The style of a line. `colour` gives the colour for the index of a series.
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

/// The line between two neighbouring points of a series, or a marker, in which case both ends are the same.
struct Segment {
    /// The data point at `from`.
    datum: SeriesPoint,
    from: Pixel,
    to: Pixel,
}

impl Segment {
    fn new(frame: &PanelFrame, series: usize, first: DataPoint, second: DataPoint) -> Segment {
        let datum = SeriesPoint { series, point: first };
        Segment { datum, from: frame.place(datum), to: frame.place(SeriesPoint { series, point: second }) }
    }

    /// Returns the two ends, rounded so that positions which a reader could not tell apart are equal.
    fn rounded_ends(&self) -> [(i32, i32); 2] {
        let rounded = |pixel: Pixel| (pixel.x.round() as i32, (pixel.y / 2.0).round() as i32);
        [rounded(self.from), rounded(self.to)]
    }

    /// Draws this segment's share of the dashes, as number `turn` of `sharers` that coincide. A lone segment is solid.
    fn draw(&self, scene: &mut Scene, stroke: Stroke, turn: usize, sharers: usize) {
        let Segment { datum, from, to } = *self;
        let length = (to.x - from.x).hypot(to.y - from.y);
        let dashes_each =
            if sharers == 1 { 1 } else { (length / DASH_LENGTH / sharers as f64).round().max(1.0) as usize };
        let dashes = dashes_each * sharers;
        let start_of = |dash: usize| {
            let fraction = dash as f64 / dashes as f64;
            Pixel::new(from.x + (to.x - from.x) * fraction, from.y + (to.y - from.y) * fraction)
        };
        for dash in (turn..dashes).step_by(sharers) {
            stroke.draw(scene, datum.series, start_of(dash), start_of(dash + 1));
        }
    }
}

/// Sorts `segments` by position, and returns each group of segments that coincide.
fn coinciding_groups(segments: &mut [Segment]) -> impl Iterator<Item = &[Segment]> {
    sorting::sort_by_key(segments, Segment::rounded_ends);
    segments.chunk_by(|a, b| a.rounded_ends() == b.rounded_ends())
}

fn draw_lines(scene: &mut Scene, curves: &[Curve], frame: &PanelFrame, stroke: Stroke) {
    let mut segments = Vec::new();
    for curve in curves {
        for &[first, second] in curve.points.array_windows() {
            // No line joins a finite point to an unbounded one, because "unbounded" is not a value on the axis.
            if first.y.is_finite() == second.y.is_finite() {
                segments.push(Segment::new(frame, curve.series, first, second));
            }
        }
    }
    for coinciding in coinciding_groups(&mut segments) {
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
    let mut markers = Vec::new();
    for curve in &panel.curves {
        for &point in &curve.points {
            markers.push(Segment::new(frame, curve.series, point, point));
        }
    }
    for coinciding in coinciding_groups(&mut markers) {
        let gaps = (coinciding.len() - 1) as f64;
        let spacing = (MARKER_SPREAD / gaps).min(MARKER_SPACING);
        for (turn, &Segment { datum, from, .. }) in coinciding.iter().enumerate() {
            let centre = from.right_by((turn as f64 - gaps / 2.0) * spacing);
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
