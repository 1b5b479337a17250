//! Draws the workbench's plot of the cost against N.

use crate::claims::{CostSubject, ProvedBounds};
use crate::crosscheck::Deadline;
use crate::input::InputError;
use crate::program::Setup;
use crate::report::{Plot, to_svg};
use crate::results::{ConfiguredLock, Inventory, Row, SchedulerChoice};
use crate::sweep::{LoadedMachine, PlotSpec, RunOptions, run_all};
use crate::vocabulary::CostMetric;
use crate::workbench::question::{Question, Subject};
use serde_json::{Value, json};
use std::sync::Arc;

const PLOTTED_SIZES: [u32; 8] = [1, 2, 3, 4, 8, 16, 32, 64];

/// Plots the most RMRs that the adversary finds at each N that there is time for, with the bounds that can be proved.
pub fn plot(subject: &Subject, setup: &Setup) -> Result<Value, InputError> {
    let time_limit = Question::Plot.time_limit();
    let [for_runs, for_proofs] = [time_limit / 2, time_limit].map(|time| Deadline::after(Some(time)));
    // Each run chooses its own memory model and crashes, from the options.
    let plain = Setup::new(setup.definition.clone(), setup.settings.clone());
    let lock = Arc::new(ConfiguredLock::new(setup.definition.name().to_owned(), plain));

    let (rows, mut notes) = observe(subject, &lock, for_runs)?;
    let (inventory, observed) = (Inventory { locks: vec![lock.stored()], machines: subject.machines()? }, rows.clone());
    let bounds = for_proofs.within(move || prove(&inventory, &observed)).unwrap_or_default();
    notes.extend(bounds.disputes.iter().cloned());

    let plot = Plot::new(&PlotSpec::defaults()[0], &rows, &[], &bounds);
    Ok(json!({ "svg": to_svg(&plot.scene)?, "title": plot.figure.title, "notes": notes }))
}

/// Runs the adversary at rising sizes until the deadline. Returns its rows, and notes about those that are missing.
fn observe(
    subject: &Subject,
    lock: &Arc<ConfiguredLock>,
    deadline: Deadline,
) -> Result<(Vec<Row>, Vec<String>), InputError> {
    let machines =
        subject.machines()?.into_iter().map(|machine| LoadedMachine { source: machine.name.clone(), machine });
    let machines = Vec::from_iter(machines.map(Arc::new));
    let options = RunOptions {
        schedulers: vec![SchedulerChoice::Adversary],
        memories: vec![subject.memory],
        disruptions: subject.disruptions()?,
        ..RunOptions::default()
    };

    let (mut rows, mut notes) = (Vec::new(), Vec::new());
    let sizes = Vec::from_iter(PLOTTED_SIZES.into_iter().filter(|&n| lock.setup.compile(n).is_ok()));
    let runs = options.runs(lock, &machines, &sizes)?;
    for n in sizes {
        let of_size = Vec::from_iter(runs.iter().filter(|run| run.n == n).cloned());
        let results = run_all(&of_size, deadline, |_| Ok(()))?;
        if results.iter().any(Option::is_none) {
            notes.push(format!("There was no time for N = {n} and above. `rmrsim run` has no such limit."));
            break;
        }
        rows.extend(results.into_iter().flatten().map(|result| result.row));
    }
    notes.extend(rows.iter().find(|row| row.end.status.shows_broken_lock()).map(Row::describe_failure));
    Ok((rows, notes))
}

fn prove(inventory: &Inventory, rows: &[Row]) -> ProvedBounds {
    let (lock, metric) = (&inventory.locks[0].label, CostMetric::Rmrs);
    let subjects = inventory.machines.iter().map(|machine| CostSubject { lock, machine: &machine.name, metric });
    ProvedBounds::attempt(&Vec::from_iter(subjects), inventory, rows)
}
