//! The data from which `report.js` draws each lock's histogram of RMRs per passage, and its costs by source line.

use crate::input::Named;
use crate::report::row_labels::{grouped_by, memory_mark, varied_axes};
use crate::results::{Axis, Row};
use serde_json::{Value, json};

const MOST_CHOICES: usize = 300;

pub fn profiles(rows: &[Row]) -> Vec<Value> {
    let rows = Vec::from_iter(rows);
    let varied = varied_axes(&Axis::OF_THE_WORKLOAD, &rows);
    let groups = grouped_by(&rows, &|row| {
        let settings = Axis::OF_THE_WORKLOAD.map(|axis| axis.text_of(row).filter(|_| varied.contains(&axis)));
        format!("{:?}", (row.run.scheduler, row.consistency(), row.run.n, settings))
    });
    // The adversary's one history says the least about a typical passage, so it goes last.
    let (typical, adversarial): (Vec<_>, Vec<_>) =
        groups.values().partition(|runs| runs[0].run.scheduler.has_workload());
    typical.into_iter().chain(adversarial).take(MOST_CHOICES).map(|runs| choice(runs, &varied)).collect()
}

/// Returns one entry of the page's menu: a scheduler, an N and a workload. Only the runs with the first seed are shown.
fn choice(runs: &[&Row], varied: &[Axis]) -> Value {
    let Row { run: first, parameters, .. } = runs[0];
    let mut name = format!("{}, N = {}", first.scheduler.name(), first.n);
    if let (Some(cs), Some(ncs)) = (parameters.cs, parameters.ncs) {
        name += &format!(", cs {cs}, ncs {ncs}");
    }
    for &axis in varied {
        if let Some(value) = axis.text_of(runs[0]).filter(|_| axis.is_share() || axis == Axis::Jitter) {
            name += &format!(", {} {value}", axis.name().replace('_', " "));
        }
    }
    name += &format!(", seed {}{}", first.seed, memory_mark(runs[0].consistency()));
    let runs = runs.iter().filter(|row| row.run.seed == first.seed).map(|row| profile(row));
    json!({ "name": name, "n": first.n, "runs": Value::from_iter(runs) })
}

/// Returns the profile of one lock on one machine.
fn profile(row: &Row) -> Value {
    let costs = row.packed.costs_by_line();
    // Tuples make a smaller page than objects would.
    let lines = costs.iter().map(|(line, cost)| (line.file, line.number, cost.rmrs, cost.stalls));
    json!({
        "lock": row.run.lock,
        "machine": row.run.machine,
        "passages": row.measured.passages,
        // Each bucket is a range of RMRs, and the number of passages in that range.
        "histogram": row.packed.histogram(),
        "lines": Vec::from_iter(lines),
    })
}
