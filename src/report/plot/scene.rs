//! A picture as a list of lines, polygons and texts, and the font that measures them. The origin is the top left.

use crate::report::text::printable;
use plotters::style::{FontDesc, FontFamily, FontStyle, register_font};
use std::sync::{LazyLock, Once};
use ttf_parser::Face;

/// The font list that SVG files name. PNG files are drawn with DejaVu Sans, which is compiled in.
pub const FONT_FAMILY: &str = "DejaVu Sans, Verdana, sans-serif";

/// The line height of DejaVu Sans, as a multiple of the font size.
pub const LINE_HEIGHT: f64 = 1.164;

/// A position in the picture, in pixels. The coordinates may be fractional.
#[derive(Clone, Copy)]
pub struct Pixel {
    pub x: f64,
    pub y: f64,
}

impl Pixel {
    pub fn new(x: f64, y: f64) -> Pixel {
        Pixel { x, y }
    }

    pub fn right_by(self, distance: f64) -> Pixel {
        Pixel::new(self.x + distance, self.y)
    }
}

/// A colour, written as `0xRRGGBB`.
#[derive(Clone, Copy)]
pub struct Colour(pub u32);

impl Colour {
    pub const INK: Colour = Colour(0x222222);
    pub const FAINT_INK: Colour = Colour(0x555555);
    pub const RULE: Colour = Colour(0x999999);
    pub const GRID: Colour = Colour(0xe6e6e6);
    pub const SHADE: Colour = Colour(0xf3f3f3);
}

/// The part of a text that lies at its anchor point. The names are SVG's values of `text-anchor`.
#[derive(Clone, Copy, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum Align {
    Start,
    Middle,
    End,
}

pub enum Shape {
    Line { points: Vec<Pixel>, width: f64 },
    Polygon(Vec<Pixel>),
    Text(TextShape),
}

pub struct TextShape {
    /// The anchor point of the text, halfway up its height.
    pub at: Pixel,
    pub text: String,
    pub size: f64,
    pub align: Align,
    /// Whether the text is horizontal. If not, it is rotated to read from bottom to top.
    pub upright: bool,
}

pub struct Mark {
    pub shape: Shape,
    pub colour: Colour,
    /// The series that the mark belongs to, so that the HTML report can hide a whole series.
    pub series: Option<usize>,
    /// The tooltip that the HTML report shows when the pointer is over the mark.
    pub tip: Option<String>,
}

impl Mark {
    pub fn of_series(&mut self, series: usize) -> &mut Mark {
        self.series = Some(series);
        self
    }
}

#[derive(Default)]
pub struct Scene {
    pub width: f64,
    pub height: f64,
    pub marks: Vec<Mark>,
}

impl Scene {
    pub fn add(&mut self, shape: Shape, colour: Colour) -> &mut Mark {
        self.marks.push_mut(Mark { shape, colour, series: None, tip: None })
    }

    pub fn line(&mut self, from: Pixel, to: Pixel, width: f64, colour: Colour) -> &mut Mark {
        self.add(Shape::Line { points: vec![from, to], width }, colour)
    }

    pub fn text(&mut self, at: Pixel, text: &str, size: f64, align: Align, colour: Colour) -> &mut Mark {
        self.add(Shape::Text(TextShape { at, text: printable(text), size, align, upright: true }), colour)
    }

    /// Adds to `lacking`, once each, the scene's characters that the built-in font lacks. A PNG shows them as boxes.
    pub fn add_characters_not_in_font(&self, lacking: &mut Vec<char>) {
        for mark in &self.marks {
            let Shape::Text(shape) = &mark.shape else { continue };
            for character in shape.text.chars() {
                if !is_in_font(character) && !lacking.contains(&character) {
                    lacking.push(character);
                }
            }
        }
    }
}

/// Returns the built-in font at `size`, as CSS measures it. The plotters crate sizes a font by line height instead.
pub fn font(size: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| assert!(register_font(FONT_FAMILY, FontStyle::Normal, dejavu::sans::regular()).is_ok()));
    FontDesc::new(FontFamily::Name(FONT_FAMILY), size * LINE_HEIGHT, FontStyle::Normal)
}

fn is_in_font(character: char) -> bool {
    static FACE: LazyLock<Face> =
        LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the font is compiled in"));
    FACE.glyph_index(character).is_some()
}

/// Measures `text` in pixels. A character that the font lacks counts as a full square, which it takes in an SVG file.
pub fn text_width(text: &str, size: f64) -> f64 {
    let (known, lacking): (String, String) = printable(text).chars().partition(|&character| is_in_font(character));
    // plotters measures in whole pixels, so the text is measured at ten times its size.
    let known_width = font(size * 10.0).box_size(&known).map_or(0.0, |(width, _)| f64::from(width) / 10.0);
    known_width + size * lacking.chars().count() as f64
}

/// Returns `text`, cut short with an ellipsis if it is wider than `width`.
pub fn fitted(text: &str, size: f64, width: f64) -> String {
    // The loop below measures the whole text after each character that it drops, so very long text is cut first.
    const MOST_CHARACTERS: usize = 400;
    let mut kept: String = text.chars().take(MOST_CHARACTERS).collect();
    if text_width(&kept, size) <= width {
        return kept;
    }
    // The ellipsis is as wide as the font's size.
    while !kept.is_empty() && text_width(&kept, size) > width - size {
        kept.pop();
    }
    kept + "…"
}
