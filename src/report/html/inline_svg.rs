//! Converts a plot to SVG elements for the HTML report. Each mark is tagged with its lock, so the page can hide it.

use crate::report::plot::{Align, FONT_FAMILY, Mark, Pixel, Plot, Shape, TextShape};

pub struct InlinePlot {
    pub title: String,
    pub width: f64,
    pub height: f64,
    pub font: &'static str,
    pub elements: Vec<SvgElement>,
}

impl InlinePlot {
    pub fn new(plot: &Plot) -> InlinePlot {
        let mut elements = Vec::new();
        for mark in &plot.scene.marks {
            let mut element = SvgElement::of(mark);
            if let Some(series) = mark.series {
                element = element.with("data-lock", &plot.figure.series[series].lock);
            }
            if let Some(tip) = &mark.tip {
                element = element.with("data-tip", tip);
            }
            elements.push(element);
        }
        let title = plot.figure.title.clone();
        InlinePlot { title, width: plot.scene.width, height: plot.scene.height, font: FONT_FAMILY, elements }
    }
}

pub struct SvgElement {
    pub tag: &'static str,
    /// The name and the value of each attribute.
    pub attributes: Vec<(&'static str, String)>,
    pub text: String,
}

impl SvgElement {
    fn new(tag: &'static str) -> SvgElement {
        SvgElement { tag, attributes: Vec::new(), text: String::new() }
    }

    fn with(mut self, attribute: &'static str, value: impl ToString) -> SvgElement {
        self.attributes.push((attribute, value.to_string()));
        self
    }

    fn of(mark: &Mark) -> SvgElement {
        let colour = format!("#{:06x}", mark.colour.0);
        match &mark.shape {
            Shape::Line { points, width } => SvgElement::new("polyline")
                .with("points", point_list(points))
                .with("stroke", colour)
                .with("stroke-width", width)
                .with("fill", "none"),
            Shape::Polygon(corners) => {
                SvgElement::new("polygon").with("points", point_list(corners)).with("fill", colour)
            }
            Shape::Text(text) => SvgElement::of_text(text).with("fill", colour),
        }
    }

    fn of_text(shape: &TextShape) -> SvgElement {
        let anchor = match shape.align {
            Align::Start => "start",
            Align::Middle => "middle",
            Align::End => "end",
        };
        let turn = if shape.upright { "" } else { " rotate(-90)" };
        SvgElement { text: shape.text.clone(), ..SvgElement::new("text") }
            .with("transform", format!("translate({:.1} {:.1}){turn}", shape.at.x, shape.at.y))
            .with("font-size", shape.size)
            .with("text-anchor", anchor)
    }
}

fn point_list(points: &[Pixel]) -> String {
    points.iter().map(|point| format!("{:.1},{:.1}", point.x, point.y)).collect::<Vec<_>>().join(" ")
}
