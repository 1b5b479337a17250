//! Plots a sweep in three stages: rows become a `Figure`, which is laid out as a `Scene` of shapes, which is drawn.

mod curves;
mod draw;
mod figure;
mod frame;
mod layout;
mod scale;
mod scene;
mod style;

pub use draw::{to_png, to_svg};
pub use layout::Plot;
pub use scene::{Align, FONT_FAMILY, Mark, Pixel, Shape, TextShape};

#[cfg(test)]
mod tests;
