//! The content of a plot (its series, panels, points and caption), computed from result rows before any layout.

use crate::claims::{Assessment, ProvedBound, ProvedBounds};
use crate::input::Named;
use crate::report::row_labels::{
    RowGroups, distinct_texts, grouped_by, grouped_by_machine, jitter_note, lines_note, lock_label, machine_notes,
    memory_model_note, rate_notes, reconstruction_note, rows_by_mode, schedulers_of, sizes_of, varied_axes,
};
use crate::results::{Axis, Metric, Row, Status};
use crate::sweep::PlotSpec;
use crate::vocabulary::{CostMetric, counted, distinct};

pub struct Figure {
    pub title: String,
    pub x_label: String,
    /// Whether x is a share, such as an abort rate. Its values are then in millionths, and the axis is linear.
    pub x_is_share: bool,
    /// The short form of `x_label`, for tooltips.
    pub x_name: &'static str,
    pub y_label: &'static str,
    /// The entries of the legend. Every panel refers to a series by its index in this list.
    pub series: Vec<Series>,
    pub panels: Vec<Panel>,
    /// The sentences of the caption, which say what was measured and what was left out.
    pub caption: Vec<String>,
}

pub struct Series {
    pub label: String,
    pub lock: String,
}

/// The part of a figure that shows one machine.
pub struct Panel {
    pub title: String,
    pub curves: Vec<Curve>,
    /// The exact worst cases that exhaustive searches found.
    pub exact: Vec<SeriesPoint>,
    /// The proved upper bounds, evaluated at the same points as the curves of their series.
    pub bounds: Vec<Curve>,
}

pub struct Curve {
    pub series: usize,
    /// The points of the curve, in rising order of x.
    pub points: Vec<DataPoint>,
}

impl Curve {
    /// Adds a point in its place, unless the curve already has one at that x.
    fn add(&mut self, x: u32, y: f64) {
        if let Err(place) = self.points.binary_search_by_key(&x, |point| point.x) {
            self.points.insert(place, DataPoint { x, y });
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DataPoint {
    pub x: u32,
    /// The plotted value. Infinity stands for "unbounded".
    pub y: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SeriesPoint {
    pub series: usize,
    pub point: DataPoint,
}

impl Figure {
    pub fn new(spec: &PlotSpec, rows: &[Row], assessments: &[Assessment], bounds: &ProvedBounds) -> Figure {
        let (rows, assessments) = if spec.by_mode { (&rows_by_mode(rows)[..], &[][..]) } else { (rows, assessments) };
        let data = PlotData::new(spec, rows, assessments, bounds);
        let mut panels = data.panels();
        let has_dropped_bounds = drop_bounds_far_above(&mut panels);
        let (default_title, y_label) = metric_wording(spec.metric);
        let (x_name, x_label) = spec.x.name_and_label();
        Figure {
            title: spec.title.clone().unwrap_or(default_title.to_owned()),
            x_label: x_label.to_owned() + &data.name_of_first_mode(),
            x_is_share: spec.x.is_share(),
            x_name,
            y_label,
            series: data.series(),
            caption: data.caption(&panels, has_dropped_bounds),
            panels,
        }
    }

    /// Formats a value of x, as in `64` or `12.5%`.
    pub fn x_text(&self, x: u32) -> String {
        if self.x_is_share { format!("{}%", (f64::from(x) / 100.0).round() / 100.0) } else { x.to_string() }
    }

    /// Returns the points of every curve, exact result and bound.
    pub fn points(&self) -> Vec<DataPoint> {
        let mut points = Vec::new();
        for panel in &self.panels {
            for curve in panel.curves.iter().chain(&panel.bounds) {
                points.extend_from_slice(&curve.points);
            }
            points.extend(panel.exact.iter().map(|exact| exact.point));
        }
        points
    }
}

/// Returns the greatest finite y of the points, or 1 if that is greater.
pub fn greatest_finite(points: &[DataPoint]) -> f64 {
    points.iter().map(|point| point.y).filter(|y| y.is_finite()).fold(1.0, f64::max)
}

/// Removes the bounds that are so high that they would flatten the observed curves. Returns whether it removed any.
fn drop_bounds_far_above(panels: &mut [Panel]) -> bool {
    const MOST_TIMES_HIGHER: f64 = 10.0;
    let observed = panels.iter().flat_map(|panel| &panel.curves).map(|curve| greatest_finite(&curve.points));
    let ceiling = MOST_TIMES_HIGHER * observed.fold(1.0, f64::max);
    let is_too_high = |bound: &mut Curve| bound.points.iter().any(|point| point.y > ceiling);
    panels.iter_mut().map(|panel| panel.bounds.extract_if(.., is_too_high).count()).sum::<usize>() > 0
}

/// The rows that one plot draws, and how they divide into series.
struct PlotData<'a> {
    spec: &'a PlotSpec,
    assessments: &'a [Assessment],
    bounds: &'a ProvedBounds,
    drawn: Vec<&'a Row>,
    /// The number of runs that are not drawn because they did not end well.
    failed_count: usize,
    naming: SeriesNaming,
    /// The drawn rows, grouped by the label of their series.
    by_series: RowGroups<'a>,
}

impl<'a> PlotData<'a> {
    fn new(spec: &'a PlotSpec, rows: &'a [Row], assessments: &'a [Assessment], bounds: &'a ProvedBounds) -> Self {
        let chosen = rows.iter().filter(|row| spec.scheduler.is_none_or(|only| row.run.scheduler == only));
        let (mut drawn, failed): (Vec<_>, Vec<_>) = chosen.partition(|row| row.end.status == Status::Ok);
        drawn.retain(|row| spec.metric.of(row).is_some() && spec.x.of(row).is_some());
        let naming = SeriesNaming::new(spec, &drawn);
        let by_series = grouped_by(&drawn, &|row| naming.label(row));
        PlotData { spec, assessments, bounds, drawn, failed_count: failed.len(), naming, by_series }
    }

    /// Returns the name of the mode whose share is on the x axis, to end the axis label. It is empty for other axes.
    fn name_of_first_mode(&self) -> String {
        if self.spec.x != Axis::Mix {
            return String::new();
        }
        distinct_texts(&self.drawn, &|row| Some(format!(" {}", row.passage_kinds.first_mode()?.0))).join(" or")
    }

    fn series(&self) -> Vec<Series> {
        let series =
            |(label, runs): (&String, &Vec<&Row>)| Series { label: label.clone(), lock: runs[0].run.lock.clone() };
        self.by_series.iter().map(series).collect()
    }

    fn series_of(&self, row: &Row) -> usize {
        self.by_series.get_index_of(&self.naming.label(row)).expect("every drawn row is in a series")
    }

    fn panels(&self) -> Vec<Panel> {
        let by_machine = grouped_by_machine(&self.drawn);
        let are_acronyms = by_machine.keys().all(|machine| machine == "dsm" || machine == "cc");
        let mut panels = Vec::new();
        for (machine, runs) in &by_machine {
            let (mut curves, mut bounds) = (Vec::new(), Vec::new());
            for runs in grouped_by(runs, &|row| self.naming.label(row)).values() {
                curves.push(self.curve(runs));
                bounds.extend(self.bound(runs));
            }
            let title = if are_acronyms { machine.to_uppercase() } else { machine.clone() };
            panels.push(Panel { title, curves, exact: self.exact_points(machine), bounds });
        }
        panels
    }

    /// Returns the observed curve of `runs`, which are one series on one machine.
    fn curve(&self, runs: &[&Row]) -> Curve {
        let mut curve = Curve { series: self.series_of(runs[0]), points: Vec::new() };
        for runs in grouped_by(runs, &|row| format!("{:?}", self.spec.x.of(row))).values() {
            if let (Some(x), Some(y)) = (self.spec.x.of(runs[0]), self.spec.metric.over(runs)) {
                curve.add(x, y);
            }
        }
        curve
    }

    /// Returns the cost of which the plot shows the most, if it is one that has worst cases and bounds.
    fn cost_metric(&self) -> Option<CostMetric> {
        match self.spec.metric {
            Metric::RmrMax => Some(CostMetric::Rmrs),
            Metric::StallsMax => Some(CostMetric::Stalls),
            _ => None,
        }
    }

    fn proved_for(&self, runs: &[&Row]) -> Option<&ProvedBound> {
        self.bounds.for_rows(runs, self.cost_metric()?)
    }

    /// Returns the proved bound for `runs`, which are one series on one machine. Only a plot of a worst case has one.
    fn bound(&self, runs: &[&Row]) -> Option<Curve> {
        let bound = &self.proved_for(runs)?.bound;
        let mut curve = Curve { series: self.series_of(runs[0]), points: Vec::new() };
        for row in runs {
            // Runs of one series that have the same x also have the same N, and so the same bound.
            curve.add(self.spec.x.of(row)?, bound.at(row.run.n)? as f64);
        }
        Some(curve)
    }

    /// Returns the exact worst cases, each in its lock's first series. Only a plot of a worst case against N has any.
    fn exact_points(&self, machine: &str) -> Vec<SeriesPoint> {
        let Some(metric) = self.cost_metric().filter(|_| self.spec.x == Axis::N) else { return Vec::new() };
        let mut points = Vec::new();
        for assessment in self.assessments {
            if let Some(exact) = &assessment.exact
                && let Some(row) =
                    self.drawn.iter().find(|row| assessment.is_about(&row.run.lock, machine, row.consistency(), metric))
            {
                let point = DataPoint { x: exact.n, y: exact.cost.as_f64() };
                points.push(SeriesPoint { series: self.series_of(row), point });
            }
        }
        points
    }

    fn caption(&self, panels: &[Panel], has_dropped_bounds: bool) -> Vec<String> {
        let observed = match schedulers_of(&self.drawn).as_slice() {
            [] => "This sweep has no finished run that measures this figure.".to_owned(),
            [only] => format!("Observed under the {only} scheduler."),
            several => format!("Observed under the schedulers {}.", several.join(", ")),
        };
        // When x is a share and all runs have one N, only the caption can say what N is.
        let observed = match sizes_of(&self.drawn)[..] {
            [n] if self.spec.x.is_share() => format!("N = {n}. {observed}"),
            _ => observed,
        };
        let mut caption = vec![observed, memory_model_note(&self.drawn)];
        caption.extend(machine_notes(&self.drawn));
        caption.extend(lines_note(&self.drawn));
        caption.extend(jitter_note(&self.drawn));
        if !self.spec.x.is_share() {
            caption.extend(rate_notes(&self.drawn));
        }
        if panels.iter().any(|panel| !panel.exact.is_empty()) {
            caption.push(self.note_on_rings());
        }
        if panels.iter().any(|panel| !panel.bounds.is_empty()) {
            caption.push(self.note_on_bounds());
        }
        if has_dropped_bounds {
            caption.push("Not drawn: a proved bound that is far above all that was observed.".to_owned());
        }
        if self.failed_count > 0 {
            caption.push(format!("Not drawn: {} that failed or ran out of steps.", counted(self.failed_count, "run")));
        }
        caption.extend(reconstruction_note(&self.drawn));
        caption
    }

    /// Explains the lines of proved bounds, and names the sizes that each bound covers, as a lock may allow only some.
    fn note_on_bounds(&self) -> String {
        let mut scopes = distinct_texts(&self.drawn, &|row| Some(self.proved_for(&[row])?.sizes.clone()));
        if scopes.len() > 1 {
            for sizes in &mut scopes {
                let lock_of = |row: &Row| Some(self.proved_for(&[row]).filter(|it| it.sizes == *sizes)?.lock.clone());
                let locks = distinct_texts(&self.drawn, &lock_of);
                *sizes += &format!(" ({})", locks.join(", "));
            }
        }
        format!("A pale, wide line is an upper bound that is proved for {}.", scopes.join(", or for "))
    }

    fn note_on_rings(&self) -> String {
        let mut bounded = Vec::new();
        for assessment in self.assessments.iter().filter(|it| Some(it.expectation.metric) == self.cost_metric()) {
            if assessment.exact.as_ref().is_some_and(|exact| exact.passages.is_some()) {
                bounded.push(assessment.expectation.lock.as_str());
            }
        }
        let mut note = "A ring marks an exact worst case, from an exhaustive search".to_owned();
        if !bounded.is_empty() {
            note += &format!(" (with passages bounded for {})", distinct(bounded).join(", "));
        }
        note + "."
    }
}

/// The settings that a series' label gives after the lock. They are the settings that vary among the rows, other than
/// x. The scheduler counts only for means, since a maximum is taken over all schedulers.
struct SeriesNaming {
    by_scheduler: bool,
    axes: Vec<Axis>,
}

impl SeriesNaming {
    fn new(spec: &PlotSpec, rows: &[&Row]) -> SeriesNaming {
        let mut axes = varied_axes(&[&[Axis::N], &Axis::OF_THE_WORKLOAD[..]].concat(), rows);
        axes.retain(|&axis| axis != spec.x);
        SeriesNaming { by_scheduler: schedulers_of(rows).len() > 1 && !spec.metric.is_maximum(), axes }
    }

    /// Returns the label of a row's series, as in `mcs, random, cs=2`.
    fn label(&self, row: &Row) -> String {
        let mut label = lock_label(row);
        if self.by_scheduler {
            label += &format!(", {}", row.run.scheduler.name());
        }
        for axis in &self.axes {
            if let Some(value) = axis.text_of(row) {
                label += &format!(", {}={value}", axis.name());
            }
        }
        label
    }
}

/// Returns the default title of a plot of `metric`, and the label of its y axis.
fn metric_wording(metric: Metric) -> (&'static str, &'static str) {
    match metric {
        Metric::RmrMax => ("Remote memory references per passage", "most RMRs in one passage"),
        Metric::RmrMean => ("Mean remote memory references per passage", "mean RMRs per passage"),
        Metric::StallsMax => ("Memory stalls per passage", "most stalls in one passage"),
        Metric::StallsMean => ("Mean memory stalls per passage", "mean stalls per passage"),
        Metric::ResponseMax => ("Response time", "longest response time (ticks)"),
        Metric::ResponseMean => ("Mean response time", "mean response time (ticks)"),
        Metric::CyclesMean => ("Time per passage", "mean cycles per passage"),
        Metric::FencesMax => ("Fences per passage", "most fences in one passage"),
        Metric::FencesMean => ("Mean fences per passage", "mean fences per passage"),
        Metric::Aborted => ("Passages that abort", "percent of passages"),
        Metric::Crashed => ("Passages that end in a crash", "percent of passages"),
        Metric::Throughput => ("Throughput", "passages per million cycles"),
    }
}
