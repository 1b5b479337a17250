//! Lays a figure out from top to bottom: the title, the panels, the legend and the caption.
//!
//! Each part is placed at the scene's current height, and then adds its own height to the scene.

use super::curves::draw_curves;
use super::figure::Figure;
use super::frame::{PANEL_HEIGHT, PanelFrame, SharedAxes};
use super::scene::{Align, Colour, Pixel, Scene, fitted, text_width};
use super::style;
use crate::claims::{Assessment, ProvedBounds};
use crate::results::Row;
use crate::sweep::PlotSpec;

const MARGIN: f64 = 16.0;
const TITLE_HEIGHT: f64 = 40.0;
const TITLE_SIZE: f64 = 17.0;
const LEGEND_SIZE: f64 = 13.0;
const CAPTION_SIZE: f64 = 11.5;
/// The length of the piece of line that the legend shows of each series.
const SAMPLE_LENGTH: f64 = 30.0;
/// The most panels and legend entries that are drawn. More could not be told apart, and would not fit a picture.
const MOST_PANELS: usize = 12;
const MOST_LEGEND_ENTRIES: usize = 112;

/// The content of a plot (`figure`), together with the shapes that show it (`scene`).
pub struct Plot {
    pub figure: Figure,
    pub scene: Scene,
}

impl Plot {
    pub fn new(spec: &PlotSpec, rows: &[Row], assessments: &[Assessment], bounds: &ProvedBounds) -> Plot {
        let figure = Figure::new(spec, rows, assessments, bounds);
        let (columns, width) = match figure.panels.len() {
            0 | 1 => (1, 720.0),
            2 | 4 => (2, 1040.0),
            _ => (3, 1280.0),
        };
        let axes = SharedAxes::new(&figure);
        let mut scene = Scene { width, ..Scene::default() };
        add_title(&mut scene, &figure.title);
        add_panels(&mut scene, &figure, &axes, columns);
        add_legend(&mut scene, &figure);
        add_caption(&mut scene, &caption(&figure, &axes));
        Plot { figure, scene }
    }
}

fn add_title(scene: &mut Scene, title: &str) {
    let title = fitted(title, TITLE_SIZE, scene.width - 2.0 * MARGIN);
    scene.text(Pixel::new(scene.width / 2.0, 22.0), &title, TITLE_SIZE, Align::Middle, Colour::INK);
    scene.height += TITLE_HEIGHT;
}

fn add_panels(scene: &mut Scene, figure: &Figure, axes: &SharedAxes, columns: usize) {
    let shown = &figure.panels[..figure.panels.len().min(MOST_PANELS)];
    let width = (scene.width - 2.0 * MARGIN) / columns as f64;
    for row in shown.chunks(columns) {
        for (column, panel) in row.iter().enumerate() {
            let top_left = Pixel::new(MARGIN + column as f64 * width, scene.height);
            let frame = PanelFrame::new(axes, panel, top_left, width);
            frame.draw(scene, figure, panel);
            draw_curves(scene, figure, panel, &frame);
        }
        scene.height += PANEL_HEIGHT;
    }
}

/// Adds a centred legend, in as few rows as possible.
fn add_legend(scene: &mut Scene, figure: &Figure) {
    const ROW_HEIGHT: f64 = 22.0;
    const WIDEST_LABEL: f64 = 280.0;
    let named = figure.series.iter().take(MOST_LEGEND_ENTRIES);
    let labels: Vec<_> = named.map(|series| fitted(&series.label, LEGEND_SIZE, WIDEST_LABEL)).collect();
    let label_width = labels.iter().map(|label| text_width(label, LEGEND_SIZE)).fold(0.0, f64::max);
    let entry_width = label_width + SAMPLE_LENGTH + 30.0;

    let most_columns = ((scene.width - 2.0 * MARGIN) / entry_width) as usize;
    let rows = labels.len().div_ceil(most_columns).max(1);
    let columns = labels.len().div_ceil(rows).max(1);
    let left = (scene.width - columns as f64 * entry_width + 24.0) / 2.0;
    for (series, label) in labels.iter().enumerate() {
        let x = left + (series % columns) as f64 * entry_width;
        let y = scene.height + ((series / columns) as f64 + 0.5) * ROW_HEIGHT;
        add_legend_entry(scene, series, label, Pixel::new(x, y));
    }
    scene.height += rows as f64 * ROW_HEIGHT + 8.0;
}

fn add_legend_entry(scene: &mut Scene, series: usize, label: &str, start: Pixel) {
    let colour = style::colour(series);
    let end = start.right_by(SAMPLE_LENGTH);
    scene.line(start, end, style::LINE_WIDTH, colour).of_series(series);
    scene.add(style::marker(series, start.right_by(SAMPLE_LENGTH / 2.0)), colour).of_series(series);
    scene.text(end.right_by(6.0), label, LEGEND_SIZE, Align::Start, Colour::INK).of_series(series);
}

/// Joins the figure's caption with notes on the scale of the y axis and on what did not fit.
fn caption(figure: &Figure, axes: &SharedAxes) -> String {
    let mut sentences = figure.caption.clone();
    sentences.extend(axes.y.description());
    if figure.panels.len() > MOST_PANELS || figure.series.len() > MOST_LEGEND_ENTRIES {
        sentences.push(format!(
            "Only the first {MOST_PANELS} machines are drawn, and the first {MOST_LEGEND_ENTRIES} series named."
        ));
    }
    // No line may end between a footnote's mark and its first words.
    sentences.join(" ").replace("† A ", "†\u{a0}A\u{a0}")
}

fn add_caption(scene: &mut Scene, caption: &str) {
    const ROW_HEIGHT: f64 = 16.0;
    for line in wrapped(caption, scene.width - 6.0 * MARGIN) {
        let at = Pixel::new(scene.width / 2.0, scene.height + ROW_HEIGHT / 2.0);
        scene.text(at, line.trim(), CAPTION_SIZE, Align::Middle, Colour::FAINT_INK);
        scene.height += ROW_HEIGHT;
    }
    scene.height += 10.0;
}

fn wrapped(caption: &str, width: f64) -> Vec<String> {
    let mut lines = Vec::new();
    let mut line = String::new();
    for word in caption.split(' ') {
        let longer = format!("{line} {word}");
        if text_width(&longer, CAPTION_SIZE) < width {
            line = longer;
        } else {
            lines.push(line);
            line = word.to_owned();
        }
    }
    lines.push(line);
    lines
}
