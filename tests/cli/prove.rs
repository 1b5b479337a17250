//! Tests the command `rmrsim prove`, and the use of proofs to judge a scenario's claims.

use crate::support::{Output, Sandbox, rmrsim};
use serde_json::json;

const WITH_A_PARAM: &str = "lock spins\nclaims deadlock_freedom\nparam TRIES := 3\nrequires N >= 2\nshared X := 0
entry { for i in 1..TRIES * N { X := 1 } }\nexit { }";

#[test]
fn the_json_has_a_status_a_bound_and_its_values_for_each_machine() {
    let proofs = &rmrsim("prove yang-anderson -n 2,1024 --format json").exits(3).json()["proofs"];
    assert_eq!(proofs["dsm"]["status"], "proved");
    assert_eq!(proofs["dsm"]["bound"], "10 * log2_ceil(N)");
    assert_eq!(proofs["dsm"]["at"], json!({ "2": 10, "1024": 100 }));
    assert_eq!(proofs["dsm"]["tight_at"], json!([2, 3]));
    assert_eq!(
        [&proofs["cc"]["status"], &proofs["cc"]["bound"], &proofs["cc"]["at"]],
        [&json!("undecided"), &json!(null), &json!({})]
    );
    assert_eq!(proofs["cc"]["loops"][0]["line"], 27);
    assert_eq!([&proofs["dsm"]["method"], &proofs["cc"]["method"]], [&json!("text"), &json!(null)]);
    assert!(proofs["cc"]["views_failure"].as_str().is_some_and(|reason| !reason.is_empty()));
}

fn assert_views_prove(lock: &str, bound: u64) {
    let proof = &rmrsim(&format!("prove {lock} --machine cc --format json")).exits(0).json()["proofs"]["cc"];
    assert_eq!([&proof["bound"], &proof["method"]], [&json!(bound.to_string()), &json!("views")], "{lock}");
    assert_eq!(proof["history"]["rmrs"], bound, "{lock}");
    let rmrs = |line: &serde_json::Value| line["rmrs"].as_str().unwrap().parse::<u64>().unwrap();
    assert_eq!(proof["lines"].as_array().unwrap().iter().map(rmrs).sum::<u64>(), bound, "{lock}");
}

#[test]
fn views_give_a_bound_where_the_text_gives_none() {
    assert_views_prove("clh", 5);
    rmrsim("prove clh --machine cc,cc-bus")
        .exits(0)
        .prints("On cc-bus: proved for every N: at most 5, tight")
        .prints("await not Busy[pred]")
        .prints("views of 2 processes, and a search of every history at N = 1");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn views_give_the_exact_cost_of_the_queue_locks_with_a_cache() {
    for (lock, bound) in
        [("graunke-thakkar", 5), ("anderson", 6), ("m-lock", 6), ("hemlock", 8), ("mcs", 10), ("mcs-swap", 11)]
    {
        assert_views_prove(lock, bound);
    }
    rmrsim("prove mcs --machine cc").prints("The text gives 11");
    rmrsim("prove ticket --machine cc")
        .exits(0)
        .prints("proved for every N: at most N + 2")
        .prints("tight at N = 2, 3, 4");
    rmrsim("prove ticket-one-line --machine cc").exits(3).prints("Views give no bound either: ");
}

#[test]
fn views_give_no_bound_with_store_buffers_or_crashes() {
    for model in ["--memory tso", "--crashes 1"] {
        let on_cc =
            |lock| rmrsim(&format!("prove {lock} --machine cc {model} --format json")).json()["proofs"]["cc"].take();
        assert_eq!(on_cc("mcs")["method"], "text", "{model}");
        assert_eq!(on_cc("clh")["bound"], json!(null), "{model}");
    }
}

#[test]
fn an_unbounded_cost_comes_with_a_history_that_replays() {
    let sandbox = Sandbox::new();
    let proofs = &sandbox.run("prove ttas --format json --out w").exits(0).json()["proofs"];
    assert_eq!(proofs["cc"]["status"], "unbounded");
    sandbox.run("replay w/rmr-cc.json").exits(0).prints("can pay any number of RMRs");
    assert!(sandbox.read("w/witnesses.html").contains("Histories of ttas"));
}

#[test]
fn params_and_requirements_are_heeded() {
    let sandbox = Sandbox::new();
    sandbox.write("spins.lock", WITH_A_PARAM);
    sandbox.run("prove spins.lock").exits(0).prints("proved for every N with N >= 2: at most 3 * N");
    let result = sandbox.run("prove spins.lock --set TRIES=5 -n 1,4 --format json").exits(0).json();
    assert_eq!(result["proofs"]["cc"]["at"], json!({ "1": null, "4": 20 }));
    assert_eq!(result["notes"], json!(["The lock does not allow N = 1."]));

    sandbox.run("prove spins.lock --set TRIS=5").exits(2).warns("has no param `TRIS`");
    sandbox.run("prove spins.lock --set TRIES=many").exits(2).warns("must be an integer");
    sandbox.run("prove spins.lock -n 0").exits(2).warns("each N must be a whole number");
    sandbox
        .write("never.lock", WITH_A_PARAM.replace("N >= 2", "N < 0"))
        .run("prove never.lock")
        .exits(2)
        .warns("allows no N");
}

#[test]
fn a_lock_for_two_processes_is_proved_by_a_search_where_its_text_is_not_enough() {
    rmrsim("prove peterson --machine cc")
        .exits(0)
        .prints("with N == 2: at most 7, tight")
        .prints("every history was searched");
}

#[test]
fn a_broken_lock_still_has_a_cost_and_is_said_to_be_broken() {
    rmrsim("prove check-then-set").exits(0).prints("The lock is broken at N = 2").prints("not correctness");
}

fn claims(lock: &str, machine: &str, claims: &[&str]) -> (Sandbox, Output) {
    claims_in("n = [2, 4, 8]", lock, machine, claims)
}

fn claims_in(sweep: &str, lock: &str, machine: &str, claims: &[&str]) -> (Sandbox, Output) {
    let mut scenario = format!(
        "locks = \"{lock}\"\nmachines = \"{machine}\"\n{sweep}\npassages = 5\n[[plot]]\nmetric = \"rmr_max\"\n"
    );
    for claim in claims {
        scenario += &format!("[[expect]]\nlock = \"{lock}\"\nmachine = \"{machine}\"\n{claim}\n");
    }
    let sandbox = Sandbox::new();
    let output = sandbox.write("s.toml", scenario).run("run s.toml --format markdown");
    (sandbox, output)
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn each_verdict_says_whether_it_is_proved_exact_or_only_observed() {
    let (sandbox, output) =
        claims("mcs", "cc", &["growth = \"constant\"\nproved = true", "exact = 10\nn = 2", "at_most = 10"]);
    output
        .exits(0)
        .prints("3 of 3 claims met (2 proved, 1 exact)")
        .prints("| constant | proved for every N: at most 10 | proved | met |");
    assert!(sandbox.read("plots/s/rmr_max.svg").contains("A pale, wide line"));

    claims("ticket-one-line", "cc", &["exact = 3\nn = 2", "growth = \"linear\""])
        .1
        .exits(0)
        .prints("1 of 2 claims met (1 exact), 1 not refuted (only observed)")
        .prints("| observed | not refuted |");
}

#[test]
fn a_bound_from_views_is_neither_claimed_nor_drawn_with_store_buffers_or_crashes() {
    let judged = |sweep: &str| claims_in(&format!("n = 2\n{sweep}"), "clh", "cc", &["at_most = 5\nproved = true"]);
    let is_drawn = |sandbox: &Sandbox| sandbox.read("plots/s/rmr_max.svg").contains("A pale, wide line");

    let (sandbox, output) = judged("");
    output.exits(0).prints("1 of 1 claim met (1 proved)");
    assert!(is_drawn(&sandbox));

    let (sandbox, output) = judged("memory = \"tso\"");
    output.exits(3).prints("views do not cover store buffers or crashes");
    assert!(!is_drawn(&sandbox));

    let output = judged("crashes = 1").1;
    assert!(output.stdout.contains("views do not cover") && !output.stderr.contains("BUG"), "{}", output.stdout);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_claim_that_demands_a_proof_is_not_met_by_observation() {
    let (sandbox, output) =
        claims_in("n = 2\nmemory = [\"sc\", \"tso\"]", "mcs", "cc", &["at_most = 10\nproved = true"]);
    // Views prove the claim under sequential consistency. Under TSO there is only the bound from the text.
    output.exits(3).prints("at most 10 | proved | met |").prints("a proof is demanded, and the best gives only 11");
    sandbox.run("plot plots/s --out again").exits(3).prints("a proof is demanded");
    claims("ticket-one-line", "cc", &["at_most = 15\nproved = true"]).1.exits(3).prints("and none was found");
    claims("mcs", "cc", &["exact = 10\nn = 2\nproved = true"]).1.exits(2).warns("`proved` goes only with");
}

#[test]
fn a_bound_refutes_faster_growth_and_settles_at_most_up_to_the_greatest_size() {
    claims("mqfs", "dsm", &["growth = \"linear\"", "growth = \"unbounded\""]).1.exits(1).prints("2 of 2 claims missed");
    claims("yang-anderson", "dsm", &["at_most = 30\nproved = true"]).1.exits(0).prints("so 30 up to N = 8");
    claims("yang-anderson", "dsm", &["at_most = 29"]).1.exits(1).prints("observed at N = 8: 30");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_history_above_a_proved_bound_is_a_fault_in_rmrsim() {
    let (sandbox, output) = claims("mqfs", "dsm", &["at_most = 6"]);
    output.exits(0);
    let raise = |line: &str| {
        let mut cells: Vec<_> = line.split(',').collect();
        if cells[3] == "4" {
            cells[10] = "6";
        }
        cells.join(",") + "\n"
    };
    sandbox.write("plots/s/results.csv", sandbox.read("plots/s/results.csv").lines().map(raise).collect::<String>());
    sandbox
        .run("plot plots/s --out again")
        .exits(3)
        .warns("BUG: mqfs was proved to pay at most 5 on dsm, but at N = 4 a passage pays 6")
        .prints("1 of 1 claim not refuted (only observed)");
    assert!(sandbox.read("again/report.html").contains("a fault in rmrsim itself"));
}

#[test]
fn a_long_reason_is_cut_and_a_value_that_is_too_large_is_named() {
    let writes: String = (1..=20).map(|value| format!("X := {value}\n")).collect();
    let sandbox = Sandbox::new();
    sandbox.write("long.lock", format!("lock long\nshared X := 0\nentry {{ {writes} }}\nexit {{ }}"));
    sandbox.run("prove long.lock --machine cc-write-back").exits(0).prints(" or 15 more");

    let nested = "for a in 1..N * N { for b in 1..N * N { X := 1 } }";
    sandbox.write("deep.lock", format!("lock deep\nshared X := 0\nentry {{ {nested} }}\nexit {{ }}"));
    sandbox
        .run("prove deep.lock --machine dsm -n 2,1000000")
        .prints("16 at N = 2, too large to work out at N = 1000000");
}

#[test]
fn the_answer_is_wrapped_to_columns_or_else_to_120() {
    let sandbox = Sandbox::new();
    for (columns, width) in [("80", 80), ("200", 200), ("wide", 120), ("0", 120)] {
        let output = Output::of(sandbox.command().args(["prove", "mqfs", "--trace"]).env("COLUMNS", columns)).exits(0);
        let widest = output.stdout.lines().map(|line| line.chars().count()).max().unwrap();
        assert!((width - 30..=width).contains(&widest), "{columns}:\n{}", output.stdout);
    }
    let list = Output::of(sandbox.command().arg("list").env("COLUMNS", "40"));
    assert_eq!(list.stdout, rmrsim("list").stdout, "other commands do not wrap what goes to a pipe");
}

#[test]
fn each_history_is_under_the_answer_for_its_machine() {
    let output = rmrsim("prove clh --trace").exits(0);
    let headings = ["On dsm:", "A history, priced on dsm:", "On cc:", "A history, priced on cc:"];
    assert!(headings.map(|heading| output.stdout.find(heading).unwrap()).is_sorted(), "{}", output.stdout);
}

#[test]
fn stalls_are_bounded_beside_the_rmrs_and_their_histories_are_saved() {
    let sandbox = Sandbox::new();
    let found = sandbox.run("prove clh --stalls --machine dsm,cc-bus -n 1,64 --out w --format json").exits(0).json();
    assert_eq!(found["proofs"]["dsm"]["status"], "unbounded");
    let (dsm, bus) = (&found["stall_proofs"]["dsm"], &found["stall_proofs"]["cc-bus"]);
    assert_eq!([&dsm["bound"], &dsm["method"], &dsm["at"]["64"]], [&json!("N + 1"), &json!("views"), &json!(65)]);
    assert_eq!(Vec::from_iter(dsm["lines"].as_array().unwrap().iter().map(|it| &it["stalls"])), ["N - 1", "1", "1"]);
    assert_eq!([&bus["bound"], &bus["method"], &bus["at"]["1"]], [&json!("5 * N - 5"), &json!("rmrs"), &json!(0)]);
    assert_eq!(found["machines"]["cc-bus"]["queue"], "bus");
    sandbox.run("replay w/stalls-dsm.json").exits(0).prints("stalls");
    assert!(rmrsim("prove clh --machine dsm --format json").json().get("stall_proofs").is_none());
}

#[test]
fn verify_for_every_n_ends_with_the_bounds_on_stalls() {
    let command = "verify clh -n all --check mutual_exclusion --stalls --machine dsm";
    rmrsim(command).exits(0).prints("Stalls per passage on dsm: proved for every N: at most N + 1");
    let found = rmrsim(&format!("{command} --format json")).json();
    assert_eq!([&found["stall_proofs"]["dsm"]["bound"], &found["proofs"]], [&json!("N + 1"), &json!({})]);
}

#[test]
fn stalls_that_are_neither_bounded_nor_unbounded_are_undecided() {
    let sandbox = Sandbox::new();
    sandbox.write("bus.toml", "model = \"dsm\"\nqueue = \"bus\"\n");
    sandbox.write("late.lock", "lock late\nshared X := 0\nentry { if p == 0 { await X == 1 } }\nexit { }");
    sandbox.run("prove late.lock --machine bus.toml").exits(0);
    sandbox.run("prove late.lock --machine bus.toml --stalls").exits(3).prints("a queue for each cell");
}

#[test]
fn stalls_are_refused_with_store_buffers_or_crashes() {
    for command in ["prove", "verify -n all"] {
        rmrsim(&format!("{command} mcs --stalls --memory tso")).exits(2).warns("not modelled with store buffers");
        rmrsim(&format!("{command} mcs --stalls --crashes 1")).exits(2).warns("not modelled with crashes");
    }
}
