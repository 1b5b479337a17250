//! The tables of the figures that a sweep's runs measured, with the machines side by side.

use crate::input::Named;
use crate::report::row_labels::{
    distinct_texts, grouped_by, grouped_by_machine, jitter_note, lines_note, lock_label, memory_model_note, rate_notes,
    reconstruction_note, rows_by_mode, schedulers_of, sizes_of, varied_axes,
};
use crate::report::table::{Column, Table};
use crate::report::text::{NO_FIGURE, statistic};
use crate::results::{Axis, Metric, Row, SchedulerChoice, Status};
use crate::vocabulary::{distinct, grouped};

/// Builds a table with a line for each lock, scheduler, N and workload. Runs that differ only in seed are combined.
pub fn detailed_table(rows: &[Row]) -> Table {
    DetailedLayout::new(rows).table()
}

/// Builds a table like [`detailed_table`] with a line for each mode. Returns `None` if no lock has modes.
pub fn table_by_mode(rows: &[Row]) -> Option<Table> {
    let rows = rows_by_mode(rows);
    let layout = DetailedLayout { metrics: vec![Metric::RmrMean, Metric::RmrMax], ..DetailedLayout::new(&rows) };
    (!rows.is_empty())
        .then(|| Table { title: "RMRs per passage in each mode, as observed".to_owned(), ..layout.table() })
}

/// The rows and columns of the detailed table. A column that would carry no information is left out.
struct DetailedLayout<'a> {
    rows: Vec<&'a Row>,
    /// The settings of the workload that vary among the rows. Each gets a column.
    axes: Vec<Axis>,
    machines: Vec<&'a str>,
    /// The metrics that get a column under each machine.
    metrics: Vec<Metric>,
    shows_status: bool,
    has_timed_runs: bool,
}

impl<'a> DetailedLayout<'a> {
    fn new(rows: &'a [Row]) -> Self {
        let rows = Vec::from_iter(rows);
        let has_timed_runs = rows.iter().any(|row| row.run.scheduler == SchedulerChoice::Timed);
        let mut metrics = vec![
            Metric::RmrMean,
            Metric::RmrMax,
            Metric::FencesMax,
            Metric::StallsMax,
            Metric::ResponseMean,
            Metric::Aborted,
            Metric::Crashed,
        ];
        if has_timed_runs {
            metrics.extend([Metric::CyclesMean, Metric::Throughput]);
        }
        metrics.retain(|metric| rows.iter().any(|row| metric.of(row).is_some()));
        DetailedLayout {
            axes: varied_axes(&Axis::OF_THE_WORKLOAD, &rows),
            machines: machines_of(&rows),
            metrics,
            shows_status: rows.iter().any(|row| row.end.status != Status::Ok),
            has_timed_runs,
            rows,
        }
    }

    fn table(&self) -> Table {
        let settings = |row: &Row| Axis::OF_THE_WORKLOAD.map(|axis| axis.text_of(row));
        let key = |row: &Row| format!("{:?}", (lock_label(row), row.run.scheduler, row.run.n, settings(row)));
        let rows = grouped_by(&self.rows, &key).values().map(|runs| self.line(runs)).collect();
        Table { title: self.title(), columns: self.columns(), rows, notes: notes(&self.rows) }
    }

    /// Whether the most RMRs and the most stalls are the only metrics, which happens when only adversaries ran.
    fn shows_only_maxima(&self) -> bool {
        self.metrics.iter().all(|metric| matches!(metric, Metric::RmrMax | Metric::StallsMax))
    }

    fn title(&self) -> String {
        if self.shows_only_maxima() {
            let nouns = Vec::from_iter(self.metrics.iter().map(|&metric| noun_of(metric)));
            return format!("Most {} observed in one passage", nouns.join(" and "));
        }
        let fences = if self.metrics.contains(&Metric::FencesMax) { "fences, " } else { "" };
        let mut title = format!("Per passage, as observed: RMRs, {fences}stalls, and mean response time in ticks");
        if self.has_timed_runs {
            title += "; mean cycles, and passages per million cycles";
        }
        title
    }

    fn heading(&self, metric: Metric) -> &'static str {
        match metric {
            Metric::RmrMean => "RMR mean",
            Metric::RmrMax if self.shows_only_maxima() => "RMR max",
            Metric::RmrMax => "max",
            Metric::StallsMax => "stalls max",
            Metric::FencesMax => "fences max",
            Metric::ResponseMean => "response",
            Metric::Aborted => "% aborted",
            Metric::Crashed => "% crashed",
            Metric::CyclesMean => "cycles",
            Metric::Throughput | Metric::FencesMean | Metric::StallsMean | Metric::ResponseMax => metric.name(),
        }
    }

    fn columns(&self) -> Vec<Column> {
        let mut columns = vec![Column::text("lock"), Column::text("scheduler"), Column::number("N")];
        columns.extend(self.axes.iter().map(|axis| Column::number(axis.name())));
        for machine in &self.machines {
            for &metric in &self.metrics {
                columns.push(Column::number(self.heading(metric)).under(machine));
            }
            if self.shows_status {
                columns.push(Column::text("status").under(machine));
            }
        }
        columns
    }

    /// Builds one line of the table from `runs`, which differ only in their machines and seeds.
    fn line(&self, runs: &[&Row]) -> Vec<String> {
        let first = runs[0];
        let mut cells = vec![lock_label(first), first.run.scheduler.name().to_owned(), grouped(first.run.n.into())];
        for axis in &self.axes {
            let text =
                if axis.is_share() { axis.text_of(first) } else { axis.of(first).map(|value| grouped(value.into())) };
            cells.push(text.unwrap_or_default());
        }
        for machine in &self.machines {
            let runs = on_machine(runs, machine);
            cells.extend(self.metrics.iter().map(|&metric| figure_cell(metric, &runs)));
            if self.shows_status {
                let otherwise = if runs.is_empty() { NO_FIGURE } else { Status::Ok.name() };
                cells.push(failed_statuses(&runs).unwrap_or(otherwise.to_owned()));
            }
        }
        cells
    }
}

/// Names what `RmrMax` or `StallsMax` counts.
fn noun_of(maximum: Metric) -> &'static str {
    if maximum == Metric::StallsMax { "stalls" } else { "RMRs" }
}

/// Builds a table of the most RMRs, unless only the stall adversary ran, and one of the most stalls if it ran.
pub fn overview_tables(rows: &[Row]) -> Vec<Table> {
    let is_for_stalls = |row: &Row| row.run.scheduler == SchedulerChoice::StallAdversary;
    let mut tables = Vec::new();
    if rows.is_empty() || !rows.iter().all(is_for_stalls) {
        tables.push(overview_table(rows, Metric::RmrMax));
    }
    if rows.iter().any(is_for_stalls) {
        tables.push(overview_table(rows, Metric::StallsMax));
    }
    tables
}

/// Builds a table with a line for each lock: the `maximum` of a passage at a few sizes, and its most fences if any.
fn overview_table(rows: &[Row], maximum: Metric) -> Table {
    let rows = Vec::from_iter(rows.iter().filter(|row| maximum.is_meaningful_under(row.run.scheduler)));
    let machines = machines_of(&rows);
    let sizes = spread_of(sizes_of(&rows), if machines.len() > 2 { 3 } else { 4 });
    let has_fences = rows.iter().any(|row| Metric::FencesMax.of(row).is_some_and(|fences| fences > 0.0));

    let mut columns = vec![Column::text("lock")];
    for heading in machines.iter().copied().chain(has_fences.then_some("fences")) {
        columns.extend(sizes.iter().map(|n| Column::number(&format!("N={n}")).under(heading)));
    }
    let mut lines = Vec::new();
    for (lock, runs) in &grouped_by(&rows, &lock_label) {
        let mut cells = vec![lock.clone()];
        for machine in &machines {
            cells.extend(overview_cells(maximum, &on_machine(runs, machine), &sizes));
        }
        if has_fences {
            cells.extend(overview_cells(Metric::FencesMax, runs, &sizes));
        }
        lines.push(cells);
    }

    let and_fences = if has_fences { " and fences" } else { "" };
    let title =
        format!("Most {}{and_fences} observed in one passage ({})", noun_of(maximum), schedulers_of(&rows).join(", "));
    Table { title, columns, rows: lines, notes: notes(&rows) }
}

/// Returns the figure of `runs` at each size. If a run failed, its status replaces the misleading figure.
fn overview_cells(metric: Metric, runs: &[&Row], sizes: &[u32]) -> Vec<String> {
    let cell = |&n: &u32| {
        let runs: Vec<_> = runs.iter().copied().filter(|row| row.run.n == n).collect();
        failed_statuses(&runs).unwrap_or_else(|| figure_cell(metric, &runs))
    };
    sizes.iter().map(cell).collect()
}

/// Picks at most `count` of the sorted `sizes`, evenly spaced. N = 1 has no contention, so it is the first to go.
fn spread_of(mut sizes: Vec<u32>, count: usize) -> Vec<u32> {
    if sizes.len() <= count {
        return sizes;
    }
    sizes.retain(|&n| n > 1);
    (0..count).map(|step| sizes[step * (sizes.len() - 1) / (count - 1)]).collect()
}

fn machines_of<'a>(rows: &[&'a Row]) -> Vec<&'a str> {
    distinct(rows.iter().map(|row| row.run.machine.as_str()))
}

fn on_machine<'a>(rows: &[&'a Row], machine: &str) -> Vec<&'a Row> {
    rows.iter().copied().filter(|row| row.run.machine == machine).collect()
}

fn figure_cell(metric: Metric, rows: &[&Row]) -> String {
    metric.over(rows).map_or(NO_FIGURE.to_owned(), statistic)
}

/// Lists the statuses of the rows that did not end well, as in `deadlock, budget`.
fn failed_statuses(rows: &[&Row]) -> Option<String> {
    let names = distinct_texts(rows, &|row| (row.end.status != Status::Ok).then(|| row.end.status.name().to_owned()));
    if names.is_empty() { None } else { Some(names.join(", ")) }
}

fn notes(rows: &[&Row]) -> Vec<String> {
    let mut notes = Vec::new();
    for (machine, runs) in &grouped_by_machine(rows) {
        if let Some(settings) = runs[0].machine_settings() {
            notes.push(format!("{machine}: {}.", settings.describe()));
        }
    }
    notes.push(memory_model_note(rows));
    notes.extend(lines_note(rows));
    notes.extend(jitter_note(rows));
    notes.extend(rate_notes(rows));
    notes.extend(reconstruction_note(rows));
    notes
}
