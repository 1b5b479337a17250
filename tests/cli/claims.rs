//! Tests the verdicts on a scenario's claims: a false claim is never `met`, and a true one is never `MISSED`.

use crate::support::{Output, Sandbox, project_file, rmrsim};

/// Runs a scenario of `tests/data/faults`.
fn fault(scenario: &str) -> Output {
    let sandbox = Sandbox::new();
    Output::of(sandbox.command().arg("run").arg(project_file(&format!("tests/data/faults/{scenario}.toml"))))
}

fn scenario(text: &str) -> Output {
    beside_locks(&Sandbox::new(), text)
}

fn beside_locks(sandbox: &Sandbox, text: &str) -> Output {
    for lock in ["ttas-counted.lock", "rare-scan.lock"] {
        if !sandbox.path(lock).exists() {
            // The `assert` compares the counter with a constant, so the search cannot shift it and must bound passages.
            let source = std::fs::read_to_string(project_file("tests/data/faults").join(lock)).unwrap();
            sandbox.write(
                lock,
                source.replace("    fetch_and_increment(Count)\n", "    assert fetch_and_increment(Count) >= 0\n"),
            );
        }
    }
    sandbox.write("s.toml", format!("{text}\n[[plot]]\nmetric = \"rmr_max\"")).run("run s.toml")
}

/// Returns CLH with a write that disturbs waiters, but only above N = 5000. It costs 5 wherever a test can look, and it
/// has no constant bound to prove.
fn unprovable_clh() -> String {
    rmrsim("show clh").stdout.replace("    await not", "    if N > 5000 { Busy[Tail] := true }\n    await not")
}

fn about_unprovable_clh(sandbox: &Sandbox, sweep: &str, claim: &str) -> Output {
    beside_locks(sandbox.write("clh.lock", unprovable_clh()), &claim_on("clh.lock", sweep, claim))
}

fn claim_on(lock: &str, sweep: &str, claim: &str) -> String {
    let name = lock.trim_end_matches(".lock");
    format!("locks = \"{lock}\"\nmachines = \"cc\"\n{sweep}\n[[expect]]\nlock = \"{name}\"\nmachine = \"cc\"\n{claim}")
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn rivals_that_arrive_behind_the_victim_refute_constant() {
    fault("qspin-growth").exits(1).prints("2 of 2 claims missed").prints("22, 42, 138, 522 (linear)");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_figure_that_a_budget_set_supports_nothing() {
    scenario(&claim_on("ttas-counted.lock", "schedulers = \"adversary\"\nn = [2, 8, 64]", "growth = \"constant\""))
        .exits(3)
        .prints("1 of 1 claim undecided")
        .prints("a budget set the figure")
        .prints(" (at N = 1, ");
}

#[test]
fn a_search_shows_that_a_cost_which_outlasts_the_budget_is_unbounded() {
    fault("unbounded-as-constant").exits(1).prints("1 of 1 claim missed").prints("exact at N = 2: unbounded");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_scan_in_every_hundredth_passage_is_found_at_every_size() {
    fault("linear-as-constant").exits(1).prints("N = 4, 16, 64, 256, 1024: 7, 19, 67, 259, 1027 (linear)");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_claim_about_the_worst_case_is_judged_with_the_adversary() {
    fault("solo-constant")
        .exits(1)
        .prints("2 of 2 claims missed")
        .prints("(linear); adversary added at N = 4, 16, 32, 64, 256")
        .prints("a loop that pays for ever");
    scenario(&claim_on("mcs", "schedulers = \"solo\"\nn = 3", "at_most = 9"))
        .exits(1)
        .prints("observed at N = 3: 10, under adversary; adversary added at N = 3");
    scenario(&claim_on("ttas", "n = [2, 3, 4]", "growth = \"unbounded\"")).exits(0);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_search_under_a_bound_that_the_claim_did_not_state_settles_nothing_against_a_run() {
    fault("exact-bounded").exits(1).prints("1 of 1 claim missed").prints("exact at N = 2: unbounded");
    scenario(&claim_on("ttas-counted.lock", "n = 2", "exact = 12\nn = 2")).exits(1).prints("observed at N = 2:");
    let solo = "schedulers = \"solo\"\nn = 4";
    scenario(&claim_on("ttas-counted.lock", solo, "exact = 12\nn = 2")).exits(1).prints("adversary added at N = 2");
    scenario(&claim_on("ttas-counted.lock", solo, "exact = \"unbounded\"\nn = 2")).exits(3).prints("may cost more");
    scenario(&claim_on("ttas-counted.lock", "n = 2", "exact = 12\nn = 2\npassages = 4")).exits(0);
    let capped =
        rmrsim("show ticket").stdout.replace("Serving := ticket + 1", "Serving := ticket + 1; assert ticket >= 0");
    beside_locks(Sandbox::new().write("ticket.lock", capped), &claim_on("ticket.lock", solo, "exact = 4\nn = 2"))
        .exits(0)
        .prints("1 of 1 claim not refuted")
        .prints("the adversary finds no more");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_narrow_range_of_n_is_widened_before_a_class_is_read() {
    fault("log-missed").exits(0).prints("(logarithmic); adversary added at N = 64, 256");
    fault("log-as-linear").exits(1).prints("proved for every N: at most 10 * log2_ceil(N)");
}

#[test]
fn a_lock_that_allows_only_a_narrow_range_has_no_class() {
    let sandbox = Sandbox::new();
    // Views do not model the range of this array, so they prove nothing.
    sandbox.write("clh.lock", rmrsim("show clh").stdout + "requires N <= 16\nshared Unused[i in 0..N * N] := 0\n");
    beside_locks(&sandbox, &claim_on("clh.lock", "n = [2, 4, 8]", "growth = \"constant\""))
        .exits(3)
        .prints("too narrow a range of N");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_loop_that_no_history_reached_leaves_the_class_open() {
    let sandbox = Sandbox::new();
    let lock = std::fs::read_to_string(project_file("tests/data/faults/rare-scan.lock")).unwrap();
    sandbox.write("rare-scan.lock", lock.replace("mod 100", "mod 100000000"));
    beside_locks(&sandbox, &claim_on("rare-scan.lock", "n = [2, 4, 8]", "growth = \"constant\""))
        .exits(3)
        .prints("no history reached the loop at rare-scan.lock:16");
}

#[test]
fn a_fall_is_shown_as_it_was_measured_and_supports_nothing() {
    let sandbox = Sandbox::new();
    let sweep = "schedulers = \"adversary\"\nn = [4, 16, 64, 256]";
    about_unprovable_clh(&sandbox, sweep, "growth = \"constant\"").exits(0);
    let results = sandbox.read("plots/s/results.csv");
    let raise = |line: &str| {
        let mut cells: Vec<_> = line.split(',').collect();
        if cells[3] == "16" {
            cells[10] = "66";
        }
        cells.join(",") + "\n"
    };
    sandbox.write("plots/s/results.csv", results.lines().map(raise).collect::<String>());
    sandbox.run("plot plots/s --out again").exits(3).prints("5, 66, 5, 5 (it falls");
}

#[test]
fn a_primitive_that_only_some_sizes_use_is_seen() {
    fault("primitives").exits(1).prints("at N = 8 the program uses compare_and_swap");
    scenario("locks = \"gqme\"\nn = 2\n[[expect]]\nlock = \"gqme\"\nprimitives = []").exits(1).prints("MutexQueue");
}

#[test]
fn a_name_that_could_be_either_of_two_locks_is_refused() {
    fault("same-name").exits(2).warns("`mcs` could be the lock `MCS` or the lock `mcs`");
    let variant = |name: &str, lock: &str| format!("[[variant]]\nname = \"{name}\"\nlock = \"{lock}\"\n");
    let expect = |lock: &str| format!("[[expect]]\nlock = \"{lock}\"\nprimitives = [\"swap\"]");
    scenario(&format!("n = 2\n{}{}{}", variant("a", "clh"), variant("a", "tas"), expect("a")))
        .exits(2)
        .warns("could be");
    scenario(&format!("n = 2\n{}{}{}", variant("a", "clh"), variant("b", "clh"), expect("clh")))
        .exits(2)
        .warns("the lock `a` or the lock `b`");
}

/// Returns a lock that pays 50 more after `passages` passages in strict alternation at N = 2, and later at a larger N.
fn late_in_strict_alternation(passages: u32) -> String {
    let lock = "lock late
        shared Held := false
        shared Count := 0
        shared Y := 0
        shared Last := nil
        entry { if test_and_set(Held) { abort } }
        exit {
            let count := Count
            if count == PASSAGES * N / 2 { for i in 1..50 { Y := 1 } }
            else if swap(Last, p) != p { Count := count + 1 } else { Count := 0 }
            Held := false
        }";
    lock.replace("PASSAGES", &passages.to_string())
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn an_amortized_cost_above_a_bound_refutes_it() {
    // The adversary does not find so many passages in strict alternation.
    let lock = late_in_strict_alternation(20_000);
    let about = "[[expect]]\nlock = 'late.lock'\nmachine = 'cc'";
    let text = format!(
        "locks = 'late.lock'\nmachines = 'cc'\nschedulers = 'solo'\npassages = 1\nn = [1000]
        {about}\nat_most = 10\n{about}\namortized = 52\nn = 2"
    );
    let sandbox = Sandbox::new();
    sandbox.write("late.lock", lock).write("s.toml", text);
    sandbox.run("run s.toml").exits(1).prints("1 of 2 claims missed").prints("exact at N = 2: 53");
}

#[test]
fn a_bound_is_tried_at_the_size_where_the_proof_peaks() {
    let lock = "lock hump\nclaims bounded_exit\nshared X := 0
        entry { for i in 1..(N mod 7) * (40 - N) { X := 1 } }\nexit { }";
    let text = "locks = 'hump.lock'\nmachines = 'cc'\nschedulers = 'solo'\nn = [2, 42]
        [[expect]]\nlock = 'hump.lock'\nmachine = 'cc'\nat_most = 100";
    let sandbox = Sandbox::new();
    sandbox.write("hump.lock", lock).write("s.toml", text);
    sandbox.run("run s.toml").exits(1).prints("observed at N = 6: 204");
}

#[test]
fn a_claim_that_was_only_observed_is_not_refuted_and_never_met() {
    let sandbox = Sandbox::new();
    about_unprovable_clh(&sandbox, "n = [4, 16, 64]", "growth = \"constant\"\nat_most = 5")
        .exits(0)
        .prints("2 of 2 claims not refuted (only observed)")
        .prints("searched at N = 1, 2, 3, 4, 5, 6, 7, 8:")
        .prints("no bound is proved, as the loop at clh.lock:")
        .prints("and views give none either: ");
    for file in ["report.html", "tables.md", "tables.tex"] {
        let text = sandbox.read(&format!("plots/s/{file}"));
        assert!(text.contains("not refuted") && !text.split(|c: char| !c.is_alphabetic()).any(|word| word == "met"));
    }
}

#[test]
fn searches_of_every_history_at_every_size_meet_a_bound() {
    let judged = |claim| about_unprovable_clh(&Sandbox::new(), "n = [2, 4]", claim);
    judged("at_most = 5").exits(0).prints("1 of 1 claim met (1 exact)");
    judged("at_most = 5\nproved = true").exits(3).prints("a proof is demanded");
}

#[test]
fn runs_cannot_show_that_a_cost_grows_more_slowly_than_claimed() {
    about_unprovable_clh(&Sandbox::new(), "n = [2, 4, 8]", "growth = \"linear\"").exits(3).prints("may pay more");
    scenario(&claim_on("mcs", "n = [2, 4, 8]", "growth = \"linear\"")).exits(1).prints("proved for every N");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_lock_whose_cost_comes_from_paused_rivals_misses_both_claims() {
    fault("twa-growth").exits(1).prints("2 of 2 claims missed");
}

#[test]
fn a_search_that_no_claim_asked_for_refutes_a_bound() {
    // A search at N = 2 reaches the loop, and the adversary at N = 1000 does not.
    let sandbox = Sandbox::new();
    sandbox.write("late.lock", late_in_strict_alternation(3000));
    beside_locks(&sandbox, &claim_on("late.lock", "schedulers = 'solo'\npassages = 1\nn = 1000", "at_most = 10"))
        .exits(1)
        .prints("exact at N = 2: 53");
}

/// Judges `claim` about `cap.lock`, after replacing its loop with `toll`, which pays an RMR for each active rival.
fn paying_for_each_rival(toll: &str, claim: &str) -> Output {
    let lock = std::fs::read_to_string(project_file("tests/data/faults/cap.lock")).unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("cap.lock", lock.replace("for k in 1..fetch_and_increment(Count) { Log := 0 }", toll));
    beside_locks(&sandbox, &claim_on("cap.lock", "schedulers = 'solo'\nn = [4, 16, 64]", claim).replace("cc", "dsm"))
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_bound_from_the_range_of_a_variable_says_nothing_of_the_class() {
    let range = "but only a variable's range limits the loop at cap.lock:6";
    fault("cap").exits(1).prints("7, 19, 67, 259 (linear)").prints(range);
    let toll = "for k in 1..fetch_and_increment(Count) mod 1000000 { Log := 0 }";
    paying_for_each_rival(toll, "growth = 'linear'").exits(0).prints("1 of 1 claim not refuted").prints(range);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_large_limit_in_the_text_does_not_hide_a_cost_that_grows() {
    let capped = "let ahead := fetch_and_increment(Count); for k in 1..100000 { if k > ahead { break }; Log := 0 }";
    paying_for_each_rival(capped, "growth = 'constant'").exits(1).prints("(linear)");
    let fixed = "fetch_and_increment(Count); for k in 1..30 { Log := 0 }";
    paying_for_each_rival(fixed, "growth = 'constant'\nproved = true").exits(0).prints("met (1 proved)");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn costs_that_follow_a_faster_bound_do_not_pass_for_linear() {
    fault("nlogn").exits(1).prints("each is the proved bound").prints("at most N * log2_ceil(N) + 4");
    let loose = "for i in 1..N * log2_ceil(N) / 8 { Log := 0 }; if fetch_and_increment(Count) > N { Log := 0 }";
    paying_for_each_rival(loose, "growth = 'linear'").exits(3).prints("the costs rise as the proved bound does");
}

#[test]
fn a_search_that_stopped_short_of_a_wrap_settles_nothing() {
    fault("late").exits(3).prints("1 of 1 claim undecided").prints("short of the wrap of `Next`");
}

#[test]
fn the_proved_bound_settles_an_exact_claim_that_a_bounded_search_cannot() {
    let lock = "lock counted\nshared Count := 0\nentry { assert fetch_and_increment(Count) >= 0 }\nexit { }";
    let claim = |figure| claim_on("counted.lock", "schedulers = 'solo'\nn = 1", &format!("exact = {figure}\nn = 1"));
    let sandbox = Sandbox::new();
    sandbox.write("counted.lock", lock);
    beside_locks(&sandbox, &claim(1)).exits(0).prints("since a history pays the proved bound");
    beside_locks(&sandbox, &claim(2)).exits(1).prints("proved at N = 1: at most 1");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_proof_for_some_sizes_keeps_its_condition_everywhere() {
    let sandbox = Sandbox::new();
    let output = Output::of(sandbox.command().arg("run").arg(project_file("tests/data/faults/t4.toml"))).exits(0);
    let files = ["report.html", "tables.md", "rmr.svg"].map(|file| sandbox.read(&format!("plots/t4/{file}")));
    for text in files.iter().chain([&output.stdout]) {
        let all = text.matches("proved for every N").count();
        assert!(all > 0 && all == text.matches("proved for every N with N").count(), "{text}");
    }
}

#[test]
fn a_primitive_may_be_claimed_by_either_of_its_names() {
    fault("cx").exits(0).prints("2 of 2 claims met");
}

#[test]
fn a_primitive_that_no_tried_size_uses_keeps_the_claim_from_being_met() {
    let lock = |condition| {
        format!(
            "lock odd\nparam CAS := false\nshared X := 0\nentry {{ if {condition} {{ let _ := swap(X, 1) }} }}\nexit {{ }}"
        )
    };
    let run = |condition| {
        let text = "locks = 'odd.lock'\nschedulers = 'solo'\nn = 1\n[[expect]]\nlock = 'odd'\nprimitives = []";
        beside_locks(Sandbox::new().write("odd.lock", lock(condition)), text).exits(0)
    };
    run("N == 100").prints("1 of 1 claim not refuted").prints("at some other N it may use swap");
    run("CAS").prints("1 of 1 claim met");
}
