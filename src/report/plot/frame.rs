//! The frame of one panel: it maps data to pixels, and draws the grid and the labels.
//!
//! Unbounded results have no place on the y axis. They go in a shaded band above it, with a lane for each series.

use super::figure::{Figure, Panel, SeriesPoint};
use super::scale::{XScale, YScale, tick_label};
use super::scene::{Align, Colour, Pixel, Scene, Shape, TextShape, fitted, text_width};

/// The height of one panel, including its labels.
pub const PANEL_HEIGHT: f64 = 430.0;
const TITLE_SIZE: f64 = 15.0;
const LABEL_SIZE: f64 = 13.0;
const TICK_SIZE: f64 = 11.5;
/// The gaps between the frame and the outermost points, in pixels.
const X_PADDING: f64 = 20.0;
const Y_PADDING: f64 = 12.0;
/// The height of one series' lane in the band of unbounded results.
const LANE: f64 = 11.0;

/// The axes that all panels of a figure share, so that the panels can be compared.
pub struct SharedAxes {
    x: XScale,
    pub y: YScale,
    /// Whether any result is unbounded, so that every panel needs the band.
    has_band: bool,
    /// The most lanes that any panel needs in its band of unbounded results.
    lane_count: usize,
    /// The width of the widest label on the y axis.
    widest_tick: f64,
}

impl SharedAxes {
    pub fn new(figure: &Figure) -> SharedAxes {
        let y = YScale::new(figure);
        let tick_widths = y.ticks().into_iter().map(|tick| text_width(&tick_label(tick), TICK_SIZE));
        SharedAxes {
            x: XScale::new(figure),
            has_band: figure.points().iter().any(|point| point.y.is_infinite()),
            lane_count: figure.panels.iter().map(|panel| unbounded_series(panel).len()).max().unwrap_or(0),
            widest_tick: tick_widths.fold(0.0, f64::max),
            y,
        }
    }
}

fn unbounded_series(panel: &Panel) -> Vec<usize> {
    let unbounded = panel.curves.iter().filter(|curve| curve.points.iter().any(|point| point.y.is_infinite()));
    unbounded.map(|curve| curve.series).collect()
}

/// The edges of one panel's plotting area, in pixels.
pub struct PanelFrame<'a> {
    axes: &'a SharedAxes,
    /// The series that have a lane in the band of unbounded results, from the top down.
    lanes: Vec<usize>,
    title_y: f64,
    left: f64,
    right: f64,
    top: f64,
    /// The height of the band of unbounded results, or 0 if there is no band.
    band_height: f64,
    bottom: f64,
}

impl<'a> PanelFrame<'a> {
    /// Fits a frame and its labels into the rectangle that starts at `top_left` and is `width` wide.
    pub fn new(axes: &'a SharedAxes, panel: &Panel, top_left: Pixel, width: f64) -> Self {
        const ROOM_FOR_THE_WORD_UNBOUNDED: f64 = 76.0;
        let Pixel { x, y } = top_left;
        let mut left_margin = axes.widest_tick + 34.0;
        let mut band_height = 0.0;
        if axes.has_band {
            left_margin = left_margin.max(ROOM_FOR_THE_WORD_UNBOUNDED);
            band_height = ((axes.lane_count + 1) as f64 * LANE).min(PANEL_HEIGHT / 4.0);
        }
        PanelFrame {
            axes,
            lanes: unbounded_series(panel),
            title_y: y + 12.0,
            left: x + left_margin,
            right: x + width - 14.0,
            top: y + 26.0,
            band_height,
            bottom: y + PANEL_HEIGHT - 54.0,
        }
    }

    fn band_bottom(&self) -> f64 {
        self.top + self.band_height
    }

    fn x(&self, x: u32) -> f64 {
        self.left + X_PADDING + self.axes.x.fraction(x) * (self.right - self.left - 2.0 * X_PADDING)
    }

    fn y(&self, y: f64) -> f64 {
        self.bottom - Y_PADDING - self.axes.y.fraction(y) * (self.bottom - self.band_bottom() - 2.0 * Y_PADDING)
    }

    /// Whether the point can be drawn. An unbounded result can be drawn only if its series has a lane in the band.
    pub fn has_place_for(&self, datum: SeriesPoint) -> bool {
        datum.point.y.is_finite() || self.lanes.contains(&datum.series)
    }

    pub fn place(&self, datum: SeriesPoint) -> Pixel {
        let y = match self.lanes.iter().position(|&series| series == datum.series) {
            Some(lane) if datum.point.y.is_infinite() => {
                self.top + self.band_height * (lane + 1) as f64 / (self.lanes.len() + 1) as f64
            }
            _ => self.y(datum.point.y),
        };
        Pixel::new(self.x(datum.point.x), y)
    }

    pub fn draw(&self, scene: &mut Scene, figure: &Figure, panel: &Panel) {
        self.draw_labels(scene, figure, panel);
        if self.axes.has_band {
            self.draw_band(scene);
        }
        self.draw_x_ticks(scene, figure);
        self.draw_y_ticks(scene);

        let PanelFrame { left, right, top, bottom, .. } = *self;
        let points = vec![Pixel::new(left, top), Pixel::new(left, bottom), Pixel::new(right, bottom)];
        scene.add(Shape::Line { points, width: 1.0 }, Colour::FAINT_INK);
    }

    fn draw_labels(&self, scene: &mut Scene, figure: &Figure, panel: &Panel) {
        let middle = (self.left + self.right) / 2.0;
        let title = fitted(&panel.title, TITLE_SIZE, self.right - self.left);
        scene.text(Pixel::new(middle, self.title_y), &title, TITLE_SIZE, Align::Middle, Colour::INK);
        scene.text(Pixel::new(middle, self.bottom + 36.0), &figure.x_label, LABEL_SIZE, Align::Middle, Colour::INK);

        let y_label = TextShape {
            at: Pixel::new(self.left - self.axes.widest_tick - 22.0, (self.band_bottom() + self.bottom) / 2.0),
            text: figure.y_label.to_owned(),
            size: LABEL_SIZE,
            align: Align::Middle,
            upright: false,
        };
        scene.add(Shape::Text(y_label), Colour::INK);
    }

    fn draw_band(&self, scene: &mut Scene) {
        let PanelFrame { left, right, top, .. } = *self;
        let lower_left = Pixel::new(left, self.band_bottom());
        let lower_right = Pixel::new(right, self.band_bottom());
        let corners = vec![Pixel::new(left, top), Pixel::new(right, top), lower_right, lower_left];
        scene.add(Shape::Polygon(corners), Colour::SHADE);
        scene.line(lower_left, lower_right, 1.0, Colour::RULE);
        self.label_height(scene, (top + self.band_bottom()) / 2.0, "unbounded");
    }

    /// Draws the x ticks from the right, so that the largest value has a label. Labels that would touch are left out.
    fn draw_x_ticks(&self, scene: &mut Scene, figure: &Figure) {
        let mut free_until = f64::INFINITY;
        for &value in self.axes.x.values.iter().rev() {
            let x = self.x(value);
            let label = figure.x_text(value);
            let half_width = text_width(&label, TICK_SIZE) / 2.0 + 3.0;
            if x + half_width <= free_until {
                free_until = x - half_width;
                scene.line(Pixel::new(x, self.band_bottom()), Pixel::new(x, self.bottom), 1.0, Colour::GRID);
                scene.text(Pixel::new(x, self.bottom + 13.0), &label, TICK_SIZE, Align::Middle, Colour::INK);
            }
        }
    }

    fn draw_y_ticks(&self, scene: &mut Scene) {
        for tick in self.axes.y.ticks() {
            let y = self.y(tick);
            let colour = if self.axes.y.visible_knee() == Some(tick) { Colour::RULE } else { Colour::GRID };
            scene.line(Pixel::new(self.left, y), Pixel::new(self.right, y), 1.0, colour);
            self.label_height(scene, y, &tick_label(tick));
        }
    }

    fn label_height(&self, scene: &mut Scene, y: f64, label: &str) {
        scene.text(Pixel::new(self.left - 6.0, y), label, TICK_SIZE, Align::End, Colour::INK);
    }
}
