//! Tests claims about growth on generated locks whose growth class is known by construction. A claim of the true class
//! must not be missed, and a claim of another class must not be met.
//!
//! Each lock is MCS with extra code that costs RMRs, called the toll. The toll may be paid only rarely, and a long path
//! of constant cost may hide it. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer campaign.

use crate::support::{Sandbox, project_file};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};

const CLASSES: [&str; 4] = ["constant", "logarithmic", "linear", "unbounded"];

const DECLARATIONS: &str = "lock generated
uses \"mcs-part.lock\" as Queue
shared Toll := 0
shared Rounds := 0
shared Busy := false
shared Count := 0
shared Deciding := 0
private rounds := 0
private other_rounds := 0
";

/// Generates code for the start of `entry`, whose cost grows as `class` on every machine that the test uses.
fn toll(class: &str) -> BoxedStrategy<String> {
    let paying = |times: String| format!("for i in 1..{times} {{ Toll := 0 }}");
    match class {
        "constant" => (0..40u32).prop_map(move |times: u32| paying(times.to_string())).boxed(),
        "logarithmic" => (1..4, 0..30).prop_map(move |(a, b)| paying(format!("{a} * log2_ceil(N) + {b}"))).boxed(),
        "linear" => prop_oneof![
            (1..20, 0..30).prop_map(move |(a, b)| paying(format!("N / {a} + {b}"))),
            Just(format!("{}; fetch_and_add(Deciding, 1); fetch_and_add(Deciding, -1)", paying("Deciding".to_owned()))),
            Just(
                "for i in 1..N { let seen := Count; if compare_and_swap(Count, seen, 1 - seen) { break } }".to_owned()
            ),
        ]
        .boxed(),
        _ => select(&[
            "await not test_and_set(Busy); Busy := false",
            "loop { let seen := Count; if compare_and_swap(Count, seen, seen + 1) { break } }",
            "let tries := 0; while test_and_set(Busy) { tries := tries + 1 }; Busy := false",
        ])
        .prop_map(str::to_owned)
        .boxed(),
    }
}

/// Generates a condition that holds in few passages, but in some at every large N.
fn rarely() -> impl Strategy<Value = String> {
    let period = || select(&[7, 100, 1000, 1_000_000][..]);
    prop_oneof![
        period().prop_map(|period| format!("rounds mod {period} == 0")),
        period().prop_map(|period| format!("(fetch_and_increment(Rounds) + 1) mod {period} == 0")),
        (5..60).prop_map(|least| format!("N >= {least}")),
        (5..60).prop_map(|least| format!("p >= {least}")),
    ]
}

#[derive(Debug)]
struct Case {
    source: String,
    machine: &'static str,
    sizes: &'static str,
    scheduler: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Twist {
    None,
    RareToll,
    RareLongPath,
}

fn case(class: &'static str, twist: Twist) -> impl Strategy<Value = Case> {
    let sweep = (select(&["dsm", "cc"][..]), select(&["2, 3, 4", "4, 8, 17", "3, 16, 64"][..]));
    let parts = (toll(class), rarely(), select(&[7, 100][..]), 20..600);
    (parts, sweep, select(&["solo", "random", "adversary"][..])).prop_map(
        move |((toll, rarely, period, length), (machine, sizes), scheduler)| {
            let long_path = format!("for i in 1..{length} {{ Toll := 1 }}");
            let body = match twist {
                Twist::None => toll,
                Twist::RareToll => format!("rounds := rounds + 1\nif {rarely} {{ {toll} }}"),
                Twist::RareLongPath => format!(
                    "other_rounds := (other_rounds + 1) mod {period}\nif other_rounds == 0 {{ {long_path} }} else {{\n{toll}\n}}"
                ),
            };
            let source = format!("{DECLARATIONS}entry {{\n{body}\nQueue.acquire()\n}}\nexit {{ Queue.release() }}\n");
            Case { source, machine, sizes, scheduler }
        },
    )
}

/// Claims each of `CLASSES` for the lock. Returns the four verdicts, and the output that they were read from.
fn verdicts(case: &Case) -> ([String; 4], String) {
    let Case { source, machine, sizes, scheduler } = case;
    let mut scenario = format!(
        "locks = \"x.lock\"\nmachines = \"{machine}\"\nschedulers = \"{scheduler}\"\nn = [{sizes}]\n\
         [[plot]]\nmetric = \"rmr_max\"\n"
    );
    for class in CLASSES {
        scenario += &format!("[[expect]]\nlock = \"generated\"\nmachine = \"{machine}\"\ngrowth = \"{class}\"\n");
    }
    let part = std::fs::read(project_file("tests/data/linear/mcs-part.lock")).unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("mcs-part.lock", part).write("x.lock", source).write("s.toml", scenario);
    let table = sandbox.run("run s.toml --format markdown").prints(" of 4 claims").stdout;
    let verdict = |class| {
        let row = table.lines().find(|line| line.contains(&format!("| {class} |"))).unwrap();
        row.trim_end_matches(" |").rsplit("| ").next().unwrap().to_owned()
    };
    (CLASSES.map(verdict), table)
}

/// Returns the verdicts that are acceptable for a claim of the class `claimed`, about a lock of the class `real`.
fn allowed_verdicts(real: &str, claimed: &str, twist: Twist) -> &'static [&'static str] {
    let rank = |class| CLASSES.iter().position(|other| *other == class);
    // A toll that is rare may never be seen, and a loop that counts never comes back to a state.
    let is_plain = twist == Twist::None && real != "unbounded";
    match (claimed == real, real) {
        (true, "constant") => &["met"],
        (true, "logarithmic") if is_plain => &["met"],
        (true, _) if is_plain => &["met", "not refuted"],
        (true, _) => &["met", "not refuted", "undecided"],
        // The proof gives a bound of the real class, which refutes a claim of any faster growth.
        (false, "constant" | "logarithmic") if rank(claimed) > rank(real) => &["MISSED"],
        (false, _) if is_plain && rank(claimed) < rank(real) => &["MISSED"],
        (false, _) => &["MISSED", "undecided"],
    }
}

fn check(class: &'static str) {
    let setting = |name: &str| std::env::var(name).ok().and_then(|value| value.parse().ok());
    let seed = setting("PROPTEST_RNG_SEED").unwrap_or(2012);
    let mut runner = TestRunner::new(Config { rng_seed: RngSeed::Fixed(seed), ..Config::default() });
    for _ in 0..setting("PROPTEST_CASES").unwrap_or(1) {
        for twist in [Twist::None, Twist::RareToll, Twist::RareLongPath] {
            let case = case(class, twist).new_tree(&mut runner).unwrap().current();
            let (verdicts, table) = verdicts(&case);
            for (claimed, verdict) in CLASSES.into_iter().zip(verdicts) {
                let allowed = allowed_verdicts(class, claimed, twist);
                assert!(allowed.contains(&verdict.as_str()), "{claimed} is {verdict}:\n{}\n{table}", case.source);
            }
        }
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_constant_lock_meets_no_other_claim() {
    check("constant");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_logarithmic_lock_meets_no_other_claim() {
    check("logarithmic");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_linear_lock_meets_no_other_claim() {
    check("linear");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn an_unbounded_lock_meets_no_other_claim() {
    check("unbounded");
}
