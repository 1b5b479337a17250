//! Tests `holds` in scenarios: a false claim about a property is never `met`, and a true one is never `MISSED`.

use crate::support::{Output, Sandbox, project_file, rmrsim};

/// Returns a scenario with one short run of `lock`, in which no two passages overlap, and with one `[[expect]]` table.
fn scenario(lock: &str, sweep: &str, table: &str) -> String {
    let sweep = if sweep.is_empty() { "n = 2" } else { sweep };
    format!(
        "locks = '{lock}'\nmachines = 'cc'\nschedulers = 'solo'\npassages = 1\n{sweep}
        [[plot]]\nmetric = 'rmr_max'\n[[expect]]\nlock = '{lock}'\n{table}\n"
    )
}

fn judged_in(sandbox: &Sandbox, lock: &str, sweep: &str, table: &str) -> Output {
    sandbox.write("s.toml", scenario(lock, sweep, table)).run("run s.toml")
}

fn judged(lock: &str, table: &str) -> Output {
    judged_in(&Sandbox::new(), lock, "", table)
}

fn judged_source(source: &str, sweep: &str, table: &str) -> Output {
    judged_in(Sandbox::new().write("t.lock", source), "t.lock", sweep, table)
}

/// Returns a ticket lock in which two processes hold the same ticket once N exceeds `modulus`.
fn ticket_that_wraps(modulus: u32) -> String {
    format!(
        "lock t\nshared Next := 0 wraps {modulus}\nshared Serving := 0 wraps {modulus}\nprivate ticket := 0
        entry {{ ticket := fetch_and_increment(Next); await Serving == ticket }}\nexit {{ Serving := ticket + 1 }}"
    )
}

/// Returns a test-and-set lock that runs `statement` first.
fn tas_after(statement: &str) -> String {
    format!(
        "lock t\nshared Held := false\nshared Count := 0
        entry {{\n{statement}\nawait not test_and_set(Held)\n}}\nexit {{ Held := false }}\n"
    )
}

/// Returns a lock that excludes up to N = 19, which is more than any search reaches, and does not from N = 20 up.
fn breaks_at_twenty() -> String {
    tas_after("if p == 19 { Held := false }")
}

#[test]
fn a_proof_meets_a_claim_for_every_n() {
    judged("clh", "holds = ['mutual_exclusion', 'FCFS', 'lockout-freedom']\nproved = true")
        .exits(0)
        .prints("Claims about correctness: 3 of 3 claims met (3 proved)")
        .prints("lockout_freedom for every N");
}

#[test]
fn a_search_meets_a_claim_at_one_n_and_says_nothing_of_the_next() {
    let at = |n| judged_source(&ticket_that_wraps(2), "", &format!("holds = 'mutual_exclusion'\nn = {n}"));
    at(2).exits(0).prints("1 of 1 claim met (1 exact)").prints("exact at N = 2: holds");
    at(3).exits(1).prints("replayed at N = 3: ");
}

#[test]
fn a_small_search_refutes_a_claim_for_every_n() {
    let sandbox = Sandbox::new();
    judged_in(&sandbox, "tas", "", "holds = ['deadlock_freedom', 'lockout_freedom']")
        .exits(1)
        .prints("1 of 2 claims missed (the others: 1 proved)")
        .prints("replayed at N = 2: ");
    assert!(sandbox.read("plots/s/report.html").contains("<h2 id=\"histories\">"));
    for modulus in [2, 3] {
        let output = judged_source(&ticket_that_wraps(modulus), "", "holds = 'mutual_exclusion'");
        output.exits(1).prints(&format!("replayed at N = {}: ", modulus + 1));
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn each_property_is_missed_by_a_lock_that_lacks_it() {
    let cases = [
        ("check-then-set", "mutual_exclusion"),
        ("flags-only", "deadlock_freedom"),
        ("mcs-swap", "fcfs"),
        ("mcs", "bounded_exit"),
        ("mq-blind", "linearizability"),
    ];
    for (lock, property) in cases {
        for size in ["", if property == "fcfs" { "n = 3" } else { "n = 2" }] {
            judged(lock, &format!("holds = '{property}'\n{size}")).exits(1).prints("1 of 1 claim missed");
        }
    }
}

#[test]
fn a_false_claim_that_no_search_reaches_is_undecided() {
    judged_source(&breaks_at_twenty(), "", "holds = 'mutual_exclusion'")
        .exits(3)
        .prints("not proved: ")
        .prints("small searches up to N = 8 find no violation");
}

#[test]
fn a_run_of_the_sweep_or_the_search_for_another_claim_refutes_a_claim() {
    let sandbox = Sandbox::new();
    let text = scenario("t.lock", "n = 20", "holds = 'mutual_exclusion'");
    sandbox.write("t.lock", breaks_at_twenty()).write("s.toml", text);
    let output = sandbox.run("run s.toml --scheduler random --passages 50 --cs 20");
    output.exits(1).prints("1 of 1 claim missed").prints("observed at N = 20, under random: mutual_exclusion is");

    let both = "holds = 'mutual_exclusion'\n[[expect]]\nlock = 't'\nholds = 'mutual_exclusion'\nn = 20";
    judged_source(&breaks_at_twenty(), "", both).exits(1).prints("2 of 2 claims missed");
}

#[test]
fn a_fault_misses_any_property() {
    for size in ["", "n = 3"] {
        judged_source(&tas_after("assert p < 2"), "", &format!("holds = 'deadlock_freedom'\n{size}"))
            .exits(1)
            .prints("replayed at N = 3: ");
    }
}

#[test]
fn a_search_that_stops_at_one_violation_meets_no_other_claim() {
    judged("check-then-set", "holds = ['mutual_exclusion', 'deadlock_freedom']\nn = 2")
        .exits(1)
        .prints("1 of 2 claims missed, 1 undecided")
        .prints("stopped at another violation");
}

#[test]
fn a_search_that_had_to_bound_the_passages_does_not_meet_the_claim() {
    let late = tas_after("if fetch_and_increment(Count) == 1000000 { Held := false }");
    let table = "holds = 'mutual_exclusion'\nn = 2";
    judged_source(&late, "", table).exits(0).prints("1 of 1 claim not refuted").prints("passages each: holds");
    judged_source(&late, "", &format!("{table}\npassages = 2"))
        .exits(0)
        .prints("1 of 1 claim met")
        .prints("exact at N = 2, up to 2 passages each: holds");
    let wrapping = std::fs::read_to_string(project_file("tests/data/faults/late.lock")).unwrap();
    judged_source(&wrapping, "", table).exits(3).prints("short of the wrap of `Next`");
}

#[test]
fn a_history_with_more_passages_than_a_claim_states_does_not_refute_it() {
    let table = "holds = 'mutual_exclusion'\nn = 2";
    let both = format!("{table}\npassages = 1\n[[expect]]\nlock = 't'\n{table}");
    judged_source(&tas_after("if fetch_and_increment(Count) == 3 { Held := false }"), "", &both)
        .exits(1)
        .prints("1 of 2 claims missed (the others: 1 exact)");
}

#[test]
fn a_search_that_reaches_a_limit_is_undecided() {
    judged("tas", "holds = 'mutual_exclusion'\nn = 1000").exits(3).prints("the search at N = 1000 reached a limit");
}

#[test]
fn a_claim_is_made_for_each_memory_model_and_names_a_buffer_that_filled() {
    let under = |lock, sweep: &str, table| judged_in(&Sandbox::new(), lock, &format!("n = 2\n{sweep}"), table);
    let both = "memory = ['sc', 'tso']";
    under("peterson", both, "holds = 'mutual_exclusion'").exits(1).prints("1 of 2 claims missed");
    under("peterson", both, "holds = 'mutual_exclusion'\nmemory = 'sc'").exits(0).prints("1 of 1 claim met");
    under("tas", "memory = 'tso'", "holds = 'mutual_exclusion'").exits(3).prints("not proved: ");
    under("peterson-fenced", "memory = 'tso'\nbuffer = 1", "holds = 'mutual_exclusion'\nn = 2")
        .exits(0)
        .prints("exact at N = 2, with up to 1 buffered write: holds");
}

#[test]
fn a_claim_has_the_crashes_and_the_signals_that_it_states() {
    judged("owner", "holds = 'cs_reentry'\nn = 2").exits(0).prints("exact at N = 2, with up to 2 crashes: holds");
    judged("owner", "holds = 'mutual_exclusion'").exits(3).prints("not proved: ");
    judged("tas", "holds = 'deadlock_freedom'\ncrashes = 1").exits(1).prints("with up to 1 crash: ");
    judged("clh", "holds = 'fcfs'\ncrashes = 1\nn = 2").exits(3).prints("it does not apply with crashes");

    let lock = tas_after("Count := 1; if aborting { Held := false; abort }");
    let table = "holds = 'mutual_exclusion'\nn = 3";
    judged_source(&lock, "", table).exits(1).prints("with signals: ");
    judged_source(&lock, "", &format!("{table}\naborts = false")).exits(0).prints("with no signals: holds");
}

#[test]
fn a_claim_is_about_the_params_of_the_sweep() {
    let lock = tas_after("if CHEATS { Held := false }") + "param CHEATS := false\n";
    let table = "holds = 'mutual_exclusion'";
    judged_source(&lock, "", table).exits(0);
    judged_source(&lock, "n = 2\nset = { CHEATS = true }", table).exits(1).prints("1 of 1 claim missed");
}

#[test]
fn lockout_freedom_may_be_claimed_for_one_mode() {
    judged("readers-first", "holds = 'lockout_freedom(write)'").exits(1).prints("in mode write");
    judged("phase-fair", "holds = 'lockout_freedom(write)'\nn = 2\npassages = 2").exits(0).prints("1 of 1 claim met");
}

#[test]
fn a_condition_on_n_is_quoted_with_the_proof() {
    judged("peterson", "holds = 'lockout_freedom'").exits(0).prints("proved for every N with N == 2");
    let sandbox = Sandbox::new();
    sandbox.write("pair.lock", "part pair\nrequires N == 2\n");
    sandbox.write("t.lock", tas_after("") + "uses \"pair.lock\" as Pair\n");
    judged_in(&sandbox, "t.lock", "", "holds = 'mutual_exclusion'").exits(0).prints("proved for every N with N == 2");
}

#[test]
fn a_bad_claim_is_refused_before_any_run() {
    let cases = [
        ("tas", "holds = [\"fcfz\"]", "did you mean `fcfs`?"),
        ("tas", "holds = [\"mutual_exclusion\", \"fcfz\"]", "s.toml:10:30"),
        ("tas", "holds = []", "`holds` names no property"),
        ("tas", "holds = 'fcfs'", "`fcfs` does not apply to tas: there is no doorway"),
        ("tas", "holds = 'lockout_freedom(read)'", "tas has no mode `read`"),
        ("readers-first", "holds = 'lockout_freedom(writ)'", "did you mean `write`?"),
        ("readers-first", "holds = 'fcfs(write)'", "only `lockout_freedom` can be checked for one mode"),
        ("peterson", "holds = 'fcfs'\nn = 3", "N == 2"),
        ("clh", "holds = 'fcfs'\npassages = 2", "always about unlimited passages"),
        ("clh", "holds = 'fcfs'\nn = 2\nproved = true", "`holds` without `n`"),
        ("clh", "holds = 'fcfs'\nat_most = 5", "this expectation names no machine"),
        ("clh", "holds = 'fcfs'\nmemory = 'tso'", "which the scenario's `memory` does not list"),
    ];
    for (lock, table, message) in cases {
        Sandbox::new().write("s.toml", scenario(lock, "", table)).run("run s.toml --dry-run").exits(2).warns(message);
    }
}

const BESIDE_COST: &str = "machine = 'cc'\nholds = ['mutual_exclusion', 'fcfs']\nat_most = 5";

#[test]
fn every_format_shows_correctness_beside_cost() {
    let sandbox = Sandbox::new();
    let title = "Claims about correctness and RMRs per passage: 3 of 3 claims met (3 proved)";
    judged_in(&sandbox, "clh", "", BESIDE_COST).exits(0).prints(title).prints("clh  │ ME FCFS ");
    for file in ["report.html", "tables.md", "tables.tex"] {
        let text = sandbox.read(&format!("plots/s/{file}"));
        assert!(text.contains("ME FCFS") && text.contains("FCFS is fcfs"), "{file}");
    }
    assert!(sandbox.read("plots/s/report.html").contains("<td class=\"prose\">proved for every N</td>"));
    assert_eq!(sandbox.run("run s.toml --format csv").exits(0).warns(title).rows().len(), 1);
    assert!(sandbox.run("run s.toml --format json").exits(0).warns(title).json().is_array());
}

#[test]
fn the_summary_gives_each_property_its_own_outcome_if_they_differ() {
    let table = "holds = ['mutual_exclusion', 'lockout_freedom']
        [[expect]]\nlock = 'tas'\nmachine = 'cc'\nholds = 'deadlock_freedom'\nexact = 'unbounded'\nn = 2";
    let output = judged("tas", table).exits(1).prints("ME for every N; LF not as claimed; DF at N = 2");
    assert!(!output.stdout.contains("properties that hold"));
    let all_met = judged("tas", &table.replace(", 'lockout_freedom'", "")).exits(0);
    all_met.prints("for every N, or as noted").prints("ME; DF at N = 2");
}

#[test]
fn merged_shards_and_a_resumed_sweep_give_the_same_verdicts() {
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", rmrsim("show clh").stdout).write("s.toml", scenario("t.lock", "n = [2, 3]", BESIDE_COST));
    sandbox.run("run s.toml --out whole").exits(0);
    assert!(!sandbox.run("run s.toml --shard 1/2 --out a").exits(0).stdout.contains("Claims"));
    sandbox.run("run s.toml --shard 2/2 --out b").exits(0);
    let tables = sandbox.read("whole/tables.md");
    sandbox.run("run s.toml --out whole --resume").exits(0).prints("3 of 3 claims met");
    std::fs::remove_file(sandbox.path("t.lock")).unwrap();
    sandbox.run("plot a/results.csv b/results.csv --out merged").exits(0);
    assert_eq!(sandbox.read("merged/tables.md"), tables);
}

#[test]
fn a_run_that_contradicts_a_proof_leaves_no_property_of_the_lock_met() {
    let sandbox = Sandbox::new();
    judged_in(&sandbox, "clh", "", "holds = ['mutual_exclusion', 'deadlock_freedom']").exits(0);
    sandbox.write("plots/s/results.csv", sandbox.read("plots/s/results.csv").replace(",ok,", ",deadlock,"));
    let output = sandbox.run("plot plots/s --out again").exits(1).warns("This is a fault in rmrsim itself");
    output.prints("1 of 2 claims missed, 1 undecided").prints("the evidence was withdrawn");
}
