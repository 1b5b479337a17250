//! Runs property tests with a fixed seed, and counts what their cases cover.
//!
//! A test runs a tenth of its cases unless `RMRSIM_ALL_CASES` is set, as it is in `.ci/run`. The shares of the labels
//! are checked only then, since a few cases cannot cover every label.
//!
//! For a longer campaign, set `PROPTEST_CASES` and `PROPTEST_RNG_SEED`. With `--nocapture`, each test that counts
//! prints the percentage of its cases that had each label.

use proptest::strategy::Strategy;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Debug;

/// `cargo test` divides the number of cases of each test by this.
const QUICK_DIVISOR: u32 = 10;

fn runs_all_cases() -> bool {
    ["RMRSIM_ALL_CASES", "PROPTEST_CASES"].iter().any(|variable| std::env::var_os(variable).is_some())
}

/// Returns a configuration that gives the same cases on every run, unless environment variables override it.
pub fn seeded(cases: u32) -> Config {
    // Proptest's default configuration already has the values of the environment variables.
    let given = Config::default();
    let is_set = |variable| std::env::var_os(variable).is_some();
    let cases = if runs_all_cases() { cases } else { cases.div_ceil(QUICK_DIVISOR) };
    Config {
        cases: if is_set("PROPTEST_CASES") { given.cases } else { cases },
        rng_seed: if is_set("PROPTEST_RNG_SEED") { given.rng_seed } else { RngSeed::Fixed(2012) },
        // Shrinking needs many rounds, because a generated lock has hundreds of choices that shrink one at a time. The
        // time limit is in milliseconds.
        max_shrink_iters: 10_000,
        max_shrink_time: 60_000,
        failure_persistence: None,
        ..given
    }
}

/// The number of test cases that had each label.
pub struct Tally<Label> {
    cases: u32,
    counts: BTreeMap<Label, u32>,
}

/// Runs a seeded property test, and counts the labels that `test` returns, which must be distinct within a case. A case
/// fails by panicking, and is then shrunk.
pub fn tally_cases<Cases: Strategy, Label: Ord + Debug>(
    cases: u32,
    strategy: Cases,
    test: impl Fn(Cases::Value) -> Vec<Label>,
) -> Tally<Label> {
    let tally = RefCell::new(Tally { cases: 0, counts: BTreeMap::new() });
    let outcome = TestRunner::new(seeded(cases)).run(&strategy, |case| {
        let labels = test(case);
        tally.borrow_mut().add_case(labels);
        Ok(())
    });
    if let Err(failure) = outcome {
        panic!("{failure}");
    }

    let tally = tally.into_inner();
    for label in tally.counts.keys() {
        println!("{:5.1}% of {} cases: {label:?}", tally.percent(label), tally.cases);
    }
    tally
}

impl<Label: Ord + Debug> Tally<Label> {
    fn add_case(&mut self, labels: Vec<Label>) {
        self.cases += 1;
        for label in labels {
            *self.counts.entry(label).or_default() += 1;
        }
    }

    fn percent(&self, label: &Label) -> f64 {
        let count = self.counts.get(label).copied().unwrap_or(0);
        100.0 * f64::from(count) / f64::from(self.cases)
    }

    #[track_caller]
    pub fn assert_at_least(&self, label: Label, percent: f64) {
        let found = self.percent(&label);
        let is_enough = found >= percent || !runs_all_cases();
        assert!(is_enough, "{label:?} is in {found:.1}% of the cases, and should be in at least {percent}%");
    }

    #[track_caller]
    pub fn assert_at_most(&self, label: Label, percent: f64) {
        let found = self.percent(&label);
        let is_rare_enough = found <= percent || (percent > 0.0 && !runs_all_cases());
        assert!(is_rare_enough, "{label:?} is in {found:.1}% of the cases, and should be in at most {percent}%");
    }
}
