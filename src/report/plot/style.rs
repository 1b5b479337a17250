//! The colour and the marker of each series.

use super::scene::{Colour, Pixel, Shape};
use std::f64::consts::TAU;

/// Okabe and Ito's palette for colour-blind readers. Dark red replaces its yellow, which is faint on white.
const COLOURS: [u32; 8] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0x882255];

/// The shapes of the markers. Nine shapes and eight colours give 72 series that all look different.
const MARKERS: [Outline; 9] = [
    Outline::polygon(20, 4.0),              // disc
    Outline::polygon(4, 5.0).turned(0.125), // square
    Outline::polygon(3, 5.4),               // triangle, pointing up
    Outline::polygon(4, 5.0),               // diamond
    Outline::polygon(3, 5.4).turned(0.5),   // triangle, pointing down
    Outline::star(5, 6.0, 2.6),
    Outline::polygon(3, 5.4).turned(0.25),    // triangle, pointing right
    Outline::star(4, 6.0, 2.0).turned(0.125), // cross
    Outline::polygon(3, 5.4).turned(0.75),    // triangle, pointing left
];

pub const LINE_WIDTH: f64 = 1.8;
pub const BOUND_WIDTH: f64 = 7.0;

pub fn colour(series: usize) -> Colour {
    Colour(COLOURS[series % COLOURS.len()])
}

/// Returns a pale version of a series' colour, a third of the way from white to that colour.
pub fn pale_colour(series: usize) -> Colour {
    let [_, channels @ ..] = colour(series).0.to_be_bytes();
    let [red, green, blue] = channels.map(|channel| u8::MAX - (u8::MAX - channel) / 3);
    Colour(u32::from_be_bytes([0, red, green, blue]))
}

pub fn marker(series: usize, centre: Pixel) -> Shape {
    Shape::Polygon(MARKERS[series % MARKERS.len()].corners_around(centre))
}

/// Returns the ring that marks an exact worst case. It is wide enough to surround any marker.
pub fn ring(centre: Pixel) -> Shape {
    let mut points = Outline::polygon(32, 7.5).corners_around(centre);
    // The line runs on past its start, so that it has no gap at the joint.
    points.extend_from_within(..2);
    Shape::Line { points, width: 1.2 }
}

/// A regular polygon or a star.
struct Outline {
    corners: u32,
    /// The angle of the first corner, clockwise from the top, as a fraction of a full turn.
    turn: f64,
    /// The distances of the even and the odd corners from the centre.
    radii: [f64; 2],
}

impl Outline {
    const fn polygon(corners: u32, radius: f64) -> Outline {
        Outline { corners, turn: 0.0, radii: [radius, radius] }
    }

    const fn star(points: u32, outer_radius: f64, inner_radius: f64) -> Outline {
        Outline { corners: 2 * points, turn: 0.0, radii: [outer_radius, inner_radius] }
    }

    const fn turned(self, turn: f64) -> Outline {
        Outline { turn, ..self }
    }

    fn corners_around(&self, centre: Pixel) -> Vec<Pixel> {
        let corner = |index: u32| {
            let (sine, cosine) = (TAU * (self.turn + f64::from(index) / f64::from(self.corners))).sin_cos();
            let radius = self.radii[index as usize % 2];
            Pixel::new(centre.x + radius * sine, centre.y - radius * cosine)
        };
        (0..self.corners).map(corner).collect()
    }
}
