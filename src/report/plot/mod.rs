//! Plots a sweep in three stages. The rows become a `Figure`, the figure is laid out as a `Scene` of shapes, and the
//! scene is rendered as SVG or PNG.

mod curves;
mod figure;
mod frame;
mod layout;
mod render;
mod scale;
mod scene;
mod style;

pub use layout::Plot;
pub use render::{to_png, to_svg};
pub use scene::FONT_FAMILY;

#[cfg(test)]
mod tests;
