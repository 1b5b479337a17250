//! Tests the exact text of the reports. This file builds the rows and claims that the tests share.

mod claims;
mod histories;
mod tables;

use crate::claims::{Assessment, Basis, Claim, ExactClaim, ExactResult, Expectation, Judgement, Verdict};
use crate::history::{Evidence, History, Shows, Witness};
use crate::results::{Cost, Row, RunName, SchedulerChoice};
use crate::testing::{builtin, machine};

/// Returns the row of a successful run under `random`, with ten passages that each cost `rmrs`.
pub fn row(lock: &str, machine: &str, n: u32, rmrs: u64) -> Row {
    let (lock, machine) = (lock.to_owned(), machine.to_owned());
    let mut row =
        Row { run: RunName { lock, machine, scheduler: SchedulerChoice::Random, n, seed: 1 }, ..Row::default() };
    row.measured.passages = 10;
    row.measured.rmr_max = Cost::Finite(rmrs);
    row.measured.rmr_mean = Some(rmrs as f64);
    row
}

pub fn with(mut row: Row, change: impl FnOnce(&mut Row)) -> Row {
    change(&mut row);
    row
}

/// Returns a claim about `lock` on the machine `cc`, with the given verdict.
pub fn assessment(lock: &str, claim: Claim, verdict: Verdict) -> Assessment {
    Assessment {
        expectation: Expectation {
            metric: Default::default(),
            consistency: Default::default(),
            disruptions: Default::default(),
            limits_crashes: false,
            lock: lock.to_owned(),
            machine: Some("cc".to_owned()),
            claim,
            note: None,
            demands_proof: false,
        },
        judgement: Judgement { verdict, basis: Basis::Observed, evidence: "seen".to_owned(), witness: None },
        exact: None,
        primitives: None,
        scope: None,
    }
}

/// Returns an exact claim about N = 3 that a search has met. Its witness is only a placeholder.
pub fn exact_assessment(lock: &str, rmrs: u64, passages: Option<u64>) -> Assessment {
    let cost = Cost::Finite(rmrs);
    let evidence = Evidence { shows: Shows::Fault, history: History::default() };
    let witness = Witness::new(&builtin("mcs", 3), &machine("cc"), evidence);
    let claim = Claim::Exact(ExactClaim { cost, n: 3, passages });
    Assessment {
        exact: Some(ExactResult {
            n: 3,
            cost,
            states: 1,
            passages,
            unreached_wraps: Vec::new(),
            buffer_filled: false,
            disruptions: Default::default(),
            witness,
        }),
        ..assessment(lock, claim, Verdict::Met)
    }
}
