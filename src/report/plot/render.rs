//! Renders a plot: as SVG and PNG files with the plotters crate, and as SVG elements for the HTML report.

use super::layout::Plot;
use super::scene::{Align, LINE_HEIGHT, Mark, Pixel, Scene, Shape, TextShape, font};
use crate::input::InputError;
use crate::report::text::joined;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// The factor by which a scene is enlarged for drawing, before it is shrunk again. This is needed because plotters has
/// only whole-number coordinates, and does not smooth thick lines.
const OVERSIZE: f64 = 4.0;
/// The number of drawn pixels, in each direction, that are averaged into one pixel of a PNG file.
const SHRINK: usize = 2;

/// An adjustment of text size and position that makes the SVG and bitmap backends of plotters look alike.
#[derive(Clone, Copy)]
struct TextCorrection {
    scale: f64,
    /// The distance by which text is moved down, as a fraction of the font size.
    drop: f64,
}

/// The SVG backend divides every font size by 1.24, which this correction undoes.
const SVG_TEXT: TextCorrection = TextCorrection { scale: 1.24 / LINE_HEIGHT, drop: 0.08 };
/// The bitmap backend centres text a little too high, so this correction lowers it.
const BITMAP_TEXT: TextCorrection = TextCorrection { scale: 1.0, drop: 0.17 };

fn canvas_size(scene: &Scene) -> (u32, u32) {
    ((scene.width.ceil() * OVERSIZE) as u32, (scene.height.ceil() * OVERSIZE) as u32)
}

fn failure(cause: impl std::fmt::Display) -> InputError {
    InputError::new(format!("cannot draw a plot: {cause}"))
}

pub fn to_svg(scene: &Scene) -> Result<String, InputError> {
    let (width, height) = canvas_size(scene);
    let mut svg = String::new();
    draw(scene, &SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area(), SVG_TEXT).map_err(failure)?;
    // The `viewBox` stays oversize, so a viewer shrinks the drawing to its true size.
    let true_size = format!(r#"width="{}" height="{}""#, scene.width.ceil(), scene.height.ceil());
    Ok(svg.replacen(&format!(r#"width="{width}" height="{height}""#), &true_size, 1))
}

pub fn to_png(scene: &Scene) -> Result<Vec<u8>, InputError> {
    let (width, height) = canvas_size(scene);
    let mut pixels = vec![0; width as usize * height as usize * 3];
    draw(scene, &BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area(), BITMAP_TEXT)
        .map_err(failure)?;
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width / SHRINK as u32, height / SHRINK as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header().map_err(failure)?;
    writer.write_image_data(&shrunk(&pixels, width as usize * 3)).and_then(|()| writer.finish()).map_err(failure)?;
    Ok(file)
}

/// Averages each square of two by two RGB pixels.
fn shrunk(pixels: &[u8], row_bytes: usize) -> Vec<u8> {
    let mut small = Vec::with_capacity(pixels.len() / (SHRINK * SHRINK));
    for rows in pixels.chunks_exact(SHRINK * row_bytes) {
        let (upper, lower) = rows.split_at(row_bytes);
        for (a, b) in upper.as_chunks::<6>().0.iter().zip(lower.as_chunks::<6>().0) {
            for channel in 0..3 {
                let sum_of = |pair: &[u8; 6]| u16::from(pair[channel]) + u16::from(pair[channel + 3]);
                small.push(((sum_of(a) + sum_of(b)) / 4) as u8);
            }
        }
    }
    small
}

fn draw<B: DrawingBackend>(
    scene: &Scene,
    area: &DrawingArea<B, Shift>,
    correction: TextCorrection,
) -> Result<(), DrawingAreaErrorKind<B::ErrorType>> {
    area.fill(&WHITE)?;
    for mark in &scene.marks {
        let [_, red, green, blue] = mark.colour.0.to_be_bytes();
        let colour = RGBColor(red, green, blue);
        match &mark.shape {
            Shape::Line { points, width } => {
                let style = colour.stroke_width((width * OVERSIZE).round() as u32);
                area.draw(&PathElement::new(all_on_canvas(points), style))?;
            }
            Shape::Polygon(corners) => area.draw(&Polygon::new(all_on_canvas(corners), colour.filled()))?,
            Shape::Text(text) => draw_text(text, colour, area, correction)?,
        }
    }
    area.present()
}

fn draw_text<B: DrawingBackend>(
    shape: &TextShape,
    colour: RGBColor,
    area: &DrawingArea<B, Shift>,
    correction: TextCorrection,
) -> Result<(), DrawingAreaErrorKind<B::ErrorType>> {
    let horizontal = match shape.align {
        Align::Start => HPos::Left,
        Align::Middle => HPos::Center,
        Align::End => HPos::Right,
    };
    let drop = shape.size * correction.drop;
    let (turn, at) = if shape.upright {
        (FontTransform::None, Pixel::new(shape.at.x, shape.at.y + drop))
    } else {
        (FontTransform::Rotate270, shape.at.right_by(drop))
    };
    let style = font(shape.size * OVERSIZE * correction.scale)
        .transform(turn)
        .color(&colour)
        .pos(Pos::new(horizontal, VPos::Center));
    area.draw_text(&shape.text, &style, on_canvas(at))
}

fn on_canvas(pixel: Pixel) -> (i32, i32) {
    ((pixel.x * OVERSIZE).round() as i32, (pixel.y * OVERSIZE).round() as i32)
}

fn all_on_canvas(pixels: &[Pixel]) -> Vec<(i32, i32)> {
    pixels.iter().copied().map(on_canvas).collect()
}

/// An SVG element of the HTML report. The page's template escapes its values and its text.
pub struct SvgElement<'a> {
    pub tag: &'static str,
    /// The name and the value of each attribute.
    pub attributes: Vec<(&'static str, String)>,
    pub text: &'a str,
}

impl Plot {
    /// Converts a mark of this plot to an element. The element names its lock, so that the page can hide it.
    pub fn svg_element<'a>(&self, mark: &'a Mark) -> SvgElement<'a> {
        let colour = format!("#{:06x}", mark.colour.0);
        let (tag, mut attributes, text) = match &mark.shape {
            Shape::Line { points, width } => {
                let (points, width, fill) = (point_list(points), width.to_string(), "none".to_owned());
                ("polyline", vec![("points", points), ("stroke", colour), ("stroke-width", width), ("fill", fill)], "")
            }
            Shape::Polygon(corners) => ("polygon", vec![("points", point_list(corners)), ("fill", colour)], ""),
            Shape::Text(shape) => ("text", text_attributes(shape, colour), shape.text.as_str()),
        };
        if let Some(series) = mark.series {
            attributes.push(("data-lock", self.figure.series[series].lock.clone()));
        }
        if let Some(tip) = &mark.tip {
            attributes.push(("data-tip", tip.clone()));
        }
        SvgElement { tag, attributes, text }
    }
}

fn text_attributes(shape: &TextShape, colour: String) -> Vec<(&'static str, String)> {
    let turn = if shape.upright { "" } else { " rotate(-90)" };
    vec![
        ("transform", format!("translate({:.1} {:.1}){turn}", shape.at.x, shape.at.y)),
        ("font-size", shape.size.to_string()),
        ("text-anchor", shape.align.to_string()),
        ("fill", colour),
    ]
}

fn point_list(points: &[Pixel]) -> String {
    joined(points.iter().map(|point| format!("{:.1},{:.1}", point.x, point.y)), " ")
}
