//! Tests what a figure shows of its rows, how its axes are scaled, and where its marks go.

use super::Plot;
use super::figure::{DataPoint, Figure, SeriesPoint};
use super::scale::{XScale, YScale, tick_label};
use super::scene::Shape;
use crate::claims::{GrowthImplication, ProvedBound, ProvedBounds};
use crate::prove::Bound;
use crate::report::tests::{exact_assessment, row, with};
use crate::results::{Axis, Cost, Metric, Row, SchedulerChoice, Status};
use crate::sweep::PlotSpec;
use crate::testing::machine;

fn spec(metric: Metric) -> PlotSpec {
    PlotSpec { name: "plot".to_owned(), title: None, metric, x: Axis::N, scheduler: None, by_mode: false }
}

/// Builds a figure with one lock for each list of costs. The costs are at N = 2, 4, 8 and so on.
fn figure_of(curves: &[&[u64]]) -> Figure {
    let mut rows = Vec::new();
    for (lock, costs) in curves.iter().enumerate() {
        for (step, &rmrs) in costs.iter().enumerate() {
            rows.push(row(&lock.to_string(), "cc", 2 << step, rmrs));
        }
    }
    Figure::new(&spec(Metric::RmrMax), &rows, &[], &ProvedBounds::default())
}

fn labels(figure: &Figure) -> Vec<&str> {
    figure.series.iter().map(|series| series.label.as_str()).collect()
}

#[test]
fn small_costs_get_a_linear_axis() {
    let scale = YScale::new(&figure_of(&[&[0, 37]]));
    assert_eq!(scale.ticks(), [0.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, 35.0, 40.0]);
    assert_eq!([0.0, 10.0, 40.0].map(|y| scale.fraction(y)), [0.0, 0.25, 1.0]);
    assert_eq!((scale.visible_knee(), scale.description()), (None, None));
}

#[test]
fn a_level_curve_beside_a_steep_one_gets_the_lower_half_of_the_axis() {
    let scale = YScale::new(&figure_of(&[&[5, 5], &[4, 1000]]));
    assert_eq!(scale.ticks(), [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 10.0, 100.0, 1000.0]);
    assert_eq!([3.0, 6.0, 1000.0].map(|y| scale.fraction(y)), [0.25, 0.5, 1.0]);
    assert_eq!(scale.description().unwrap(), "The vertical axis is linear up to 6 and logarithmic above.");
}

#[test]
fn a_logarithmic_axis_still_has_a_zero() {
    let scale = YScale::new(&figure_of(&[&[0, 128]]));
    assert_eq!(scale.ticks(), [0.0, 1.0, 10.0, 100.0, 200.0]);
    assert_eq!((scale.fraction(0.0), scale.visible_knee()), (0.0, None));
    assert_eq!([1500.0, 2e6, 2.5e6].map(tick_label), ["1,500", "2M", "2,500,000"]);
}

#[test]
fn the_x_axis_is_logarithmic_with_room_for_zero() {
    let scale = XScale::new(&figure_of(&[&[1, 1, 1]]));
    assert_eq!([2, 4, 8].map(|x| scale.fraction(x)), [0.0, 0.5, 1.0]);
    assert_eq!(XScale::new(&figure_of(&[&[1]])).fraction(2), 0.5);

    let rows = [0, 1, 8].map(|cs| with(row("a", "cc", 2, 1), |row| row.parameters.cs = Some(cs)));
    let scale = XScale::new(&Figure::new(
        &PlotSpec { x: Axis::Cs, ..spec(Metric::RmrMax) },
        &rows,
        &[],
        &ProvedBounds::default(),
    ));
    assert_eq!([0, 1, 8].map(|x| scale.fraction(x)), [0.0, 0.25, 1.0]);
}

#[test]
fn maxima_are_combined_over_schedulers_and_means_are_not() {
    let burst = with(row("a", "cc", 2, 9), |row| row.run.scheduler = SchedulerChoice::Burst);
    let rows = [row("a", "cc", 4, 5), row("a", "cc", 2, 3), burst];

    let maxima = Figure::new(&spec(Metric::RmrMax), &rows, &[], &ProvedBounds::default());
    assert_eq!(labels(&maxima), ["a"]);
    assert_eq!(maxima.points(), [DataPoint { x: 2, y: 9.0 }, DataPoint { x: 4, y: 5.0 }]);
    assert_eq!(
        labels(&Figure::new(&spec(Metric::RmrMean), &rows, &[], &ProvedBounds::default())),
        ["a, random", "a, burst"]
    );
}

#[test]
fn a_figure_has_a_panel_for_each_machine_and_its_caption_says_what_it_leaves_out() {
    let cut_short = with(row("b", "cc", 4, 99), |row| row.end.status = Status::Budget);
    let rows = [row("a", "dsm", 2, 3), row("b", "cc", 2, 4), cut_short];
    let figure =
        Figure::new(&spec(Metric::RmrMax), &rows, &[exact_assessment("b", 7, Some(2))], &ProvedBounds::default());

    assert_eq!(Vec::from_iter(figure.panels.iter().map(|panel| &panel.title)), ["DSM", "CC"]);
    assert_eq!(figure.panels[0].exact, []);
    assert_eq!(figure.panels[1].exact, [SeriesPoint { series: 1, point: DataPoint { x: 3, y: 7.0 } }]);
    let expected = [
        "Observed under the random scheduler.",
        "All figures assume sequential consistency.",
        "A ring marks an exact worst case, from an exhaustive search (with passages bounded for b).",
        "Not drawn: 1 run that failed or ran out of steps.",
    ];
    assert_eq!(figure.caption, expected);
}

/// Returns the tooltip and the centre of each marker, rounded to whole pixels.
fn markers(rows: &[Row]) -> Vec<(String, i32, i32)> {
    let mut markers = Vec::new();
    for mark in Plot::new(&spec(Metric::RmrMax), rows, &[], &ProvedBounds::default()).scene.marks {
        if let (Some(tip), Shape::Polygon(corners)) = (mark.tip, mark.shape) {
            let count = corners.len() as f64;
            let x = corners.iter().map(|corner| corner.x).sum::<f64>() / count;
            let y = corners.iter().map(|corner| corner.y).sum::<f64>() / count;
            markers.push((tip, x.round() as i32, y.round() as i32));
        }
    }
    markers
}

#[test]
fn markers_that_coincide_stand_side_by_side_and_an_unbounded_one_lies_above_the_axis() {
    let unbounded = with(row("c", "cc", 2, 0), |row| row.measured.rmr_max = Cost::Unbounded);
    let expected = [
        ("c on CC, N = 2: unbounded".to_owned(), 391, 77),
        ("a on CC, N = 2: 4".to_owned(), 387, 100),
        ("b on CC, N = 2: 4".to_owned(), 395, 100),
    ];
    assert_eq!(markers(&[row("a", "cc", 2, 4), row("b", "cc", 2, 4), unbounded]), expected);
}

#[test]
fn a_proved_bound_is_drawn_with_the_most_rmrs_unless_it_is_far_above_them() {
    let proved = |lock: &str, rmrs| ProvedBound {
        metric: Default::default(),
        lock: lock.to_owned(),
        machine: machine("cc"),
        bound: Bound::of_number(rmrs),
        sizes: if lock == "a" { "every N" } else { "every N with N <= 4" }.to_owned(),
        implication: GrowthImplication::Limits,
        is_from_text: true,
    };
    let mut bounds = ProvedBounds::default();
    bounds.standing = vec![proved("a", 500), proved("b", 7)];
    let rows = [row("a", "cc", 2, 3), row("b", "dsm", 2, 4), row("b", "cc", 4, 5), row("b", "cc", 2, 4)];

    let figure = Figure::new(&spec(Metric::RmrMax), &rows, &[], &bounds);
    let drawn = |panel: usize| {
        Vec::from_iter(figure.panels[panel].bounds.iter().map(|bound| (bound.series, bound.points.clone())))
    };
    assert_eq!(drawn(0), [(1, vec![DataPoint { x: 2, y: 7.0 }, DataPoint { x: 4, y: 7.0 }])]);
    assert_eq!(drawn(1), []);
    assert!(
        figure.caption[2].ends_with("proved for every N (a), or for every N with N <= 4 (b).")
            && figure.caption[3].starts_with("Not drawn: a proved bound")
    );
    assert!(Figure::new(&spec(Metric::RmrMean), &rows, &[], &bounds).panels[0].bounds.is_empty());
}
