//! Tests the `adversary` and `pct` schedulers, and the claims that a scenario makes about their results.

use crate::support::{Output, Sandbox, project_file, rmrsim, sweep};

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_adversary_reaches_the_exact_worst_case_at_any_size() {
    for (lock, machine, worst) in [
        ("mcs", "cc", "10"),
        ("mcs", "dsm", "4"),
        ("mqfi-subtract", "cc", "11"),
        ("anderson", "cc", "6"),
        ("mcs-swap", "dsm", "5"),
    ] {
        let output = sweep(&format!("--lock {lock} --machine {machine} --scheduler adversary -n 3,64,1024"));
        assert_eq!(output.column("rmr_max"), [worst; 3].join(" "), "{lock} on {machine}");
    }
}

#[test]
fn it_does_so_for_a_lock_that_it_has_never_seen() {
    let sandbox = Sandbox::new();
    // This lock is CLH with two extra writes, which a process makes only if it must wait and its ticket is N - 1.
    let toll = "    let round := fetch_and_increment(Count)\n    if round == N - 1 and Busy[pred] { Toll := 1; Toll := 2 }\n    await not";
    sandbox.write(
        "toll.lock",
        rmrsim("show clh").stdout.replace("    await not", toll) + "shared Count := 0 wraps N\nshared Toll := 0\n",
    );
    let exact =
        sandbox.run("verify toll.lock -n 3 --check rmr --machine cc --format json").exits(0).json()["worst_rmr"]["cc"]
            .to_string();
    let found =
        sandbox.run("run --lock toll.lock --machine cc --scheduler adversary -n 3,64,1024 --format csv").exits(0);
    assert_eq!((exact.as_str(), found.column("rmr_max").as_str()), ("8", "8 8 8"));
}

#[test]
fn it_brings_in_every_process_for_a_linear_lock_and_one_a_level_for_a_tree() {
    assert_eq!(sweep("--lock ticket --machine cc --scheduler adversary -n 8,64").column("rmr_max"), "10 66");
    assert_eq!(sweep("--lock yang-anderson --machine dsm --scheduler adversary -n 64").column("rmr_max"), "60");
}

/// Returns the most RMRs that the adversary finds at N = 64 for a lock in `tests/data`.
fn found_for(lock: &str, flags: &str) -> u64 {
    let arguments = format!("run --scheduler adversary -n 64 --format csv {flags} --lock");
    let output =
        Output::of(Sandbox::new().command().args(arguments.split(' ')).arg(project_file("tests/data").join(lock)));
    output.exits(0).column("rmr_max").parse().unwrap()
}

#[test]
fn it_lets_the_rivals_arrive_behind_the_victim() {
    let by_hand =
        Output::of(Sandbox::new().command().arg("replay").arg(project_file("tests/data/faults/qspin-126.json")));
    by_hand.exits(0).prints("p0 pays 126 RMRs");
    assert!(found_for("faults/qspin-pending.lock", "--machine cc --set BOUNDED=true") >= 126);
}

/// Checks that p0 pays `rmrs` on dsm at N = 64 in a fixed schedule, and that the adversary finds at least as many.
/// Each of `turns` is a process and the number of moves that it makes in a row.
fn paid_by_hand(lock: &str, turns: &[(u32, usize)], rmrs: u64) {
    let sandbox = Sandbox::new();
    for file in [lock, "mcs-part.lock"] {
        sandbox.write(file, std::fs::read(project_file("tests/data/linear").join(file)).unwrap());
    }
    sandbox.run(&format!("verify {lock} --check rmr --machine dsm --out w")).exits(0);
    let mut witness: serde_json::Value = serde_json::from_str(&sandbox.read("w/rmr-dsm.json")).unwrap();
    witness["n"] = 64.into();
    witness["schedule"] = turns.iter().flat_map(|&(p, moves)| std::iter::repeat_n(p, moves)).collect();
    witness["shows"] = serde_json::json!({ "kind": "rmrs", "process": 0, "count": rmrs });
    sandbox.write("hand.json", witness.to_string()).run("replay hand.json").exits(0).prints("Confirmed");
    let found = found_for(&format!("linear/{lock}"), "--machine dsm");
    assert!(found >= rmrs, "{found}");
}

#[test]
fn it_brings_in_only_those_waiters_that_a_scan_skips() {
    // p0 enters, the 32 odd processes queue behind it, and p0 reads the link of each. It pays 1 + 32 + 1 RMRs.
    let odd = (1..64).step_by(2).map(|p| (p, 5));
    let turns: Vec<_> = [(0, 3)].into_iter().chain(odd).chain([(0, 37)]).collect();
    paid_by_hand("skip-scan.lock", &turns, 34);
}

#[test]
fn it_pauses_the_victim_between_two_steps_of_each_round_of_a_loop() {
    // Each of the 63 rivals changes the count between p0's read and its compare-and-swap, which costs p0 2 RMRs.
    let rounds = (1..64).flat_map(|p| [(0, 1), (p, 3), (0, 1)]);
    paid_by_hand("retry.lock", &[(0, 1)].into_iter().chain(rounds).collect::<Vec<_>>(), 126);
}

#[test]
fn it_lets_the_rivals_pass_through_first() {
    // All 63 rivals make a passage and join a list. p0 pays for the queue, for the list, and 2 RMRs for each entry.
    let turns: Vec<_> = (1..64).map(|p| (p, 10)).chain([(0, 5 + 126)]).collect();
    paid_by_hand("janitor.lock", &turns, 128);
}

#[test]
fn it_pauses_every_rival_in_the_middle_of_a_doorway() {
    // p0 pays 4 RMRs to enter. All 63 rivals then stop just after adding themselves to a count, and p0 pays 1 + 63.
    let turns: Vec<_> = [(0, 6)].into_iter().chain((1..64).map(|p| (p, 3))).chain([(0, 65)]).collect();
    paid_by_hand("hesitant.lock", &turns, 68);
}

#[test]
fn it_finds_the_order_of_arrival_that_a_scan_needs() {
    for order in ["next < waiter", "2 * next / N != 2 * waiter / N", "next == (waiter + 5) mod N"] {
        let lock = with_exit(&format!(
            "let waiter := p
            loop {{ let next := Queue.behind(waiter); if next == nil or not ({order}) {{ break }}; waiter := next }}"
        ));
        let found = lock.run("run --lock x.lock --machine dsm --scheduler adversary -n 64 --format csv").exits(0);
        // The 65 RMRs are the swap, a read for each of the 63 other processes, and the hand-over.
        assert!(found.column("rmr_max").parse::<u64>().unwrap() >= 65, "{order}: {}", found.column("rmr_max"));
    }
}

/// Returns a sandbox in which `x.lock` is MCS with `code` at the start of its exit.
fn with_exit(code: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("mcs-part.lock", std::fs::read(project_file("tests/data/linear/mcs-part.lock")).unwrap());
    let declarations = "uses \"mcs-part.lock\" as Queue\nshared Count := 0\nshared Toll := 0\nprivate seen := 0";
    sandbox.write(
        "x.lock",
        format!("lock x\n{declarations}\nentry {{ Queue.acquire() }}\nexit {{ {code}\nQueue.release() }}"),
    );
    sandbox
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_cost_that_builds_up_without_end_is_not_passed_off_as_a_measurement() {
    let put_off = "if Queue.behind(p) == nil { for i in 1..swap(Count, 0) { Toll := 0 } } else { Count := Count + 1 }";
    let made_up_for = |most: &str| {
        format!(
            "let now := fetch_and_increment(Count); for i in 1..min(now - seen, {most}) {{ Toll := 0 }}; seen := now"
        )
    };
    let attack =
        |code: &str| with_exit(code).run("run --lock x.lock --machine dsm --scheduler adversary -n 64 --format csv");
    assert_eq!(attack(put_off).exits(3).column("status"), "budget");
    assert_eq!(attack(&made_up_for("1 << 40")).exits(3).column("status"), "budget");
    assert!(attack(&made_up_for("16 * N")).exits(0).column("rmr_max").parse::<u64>().unwrap() > 16 * 64);
}

#[test]
fn pct_does_not_starve_a_process_behind_a_retry_loop_that_wakes_another() {
    let sandbox = Sandbox::new();
    sandbox.write("x.lock", std::fs::read(project_file("tests/data/eisenberg-mcguire.lock")).unwrap());
    sandbox.run("run --lock x.lock --machine cc --scheduler pct -n 8 --passages 1000 --max-steps 5000000").exits(0);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn it_is_never_below_random_or_pct() {
    for (locks, sizes) in [("kim-anderson,bakery,filter", "5"), ("mcs-swap,ticket,yang-anderson", "40")] {
        let rows = sweep(&format!("--lock {locks} --machine cc --scheduler random,pct,adversary -n {sizes}")).rows();
        for runs in rows.chunks(3) {
            let [random, pct, adversary] = [0, 1, 2].map(|run| runs[run]["rmr_max"].parse::<u64>().unwrap());
            assert!(adversary >= random.max(pct), "{}: {random}, {pct}, {adversary}", runs[0]["lock"]);
        }
    }
}

#[test]
fn a_retry_loop_is_repeated_until_the_lock_ends_it_or_the_budget_does() {
    let retrying = |rounds: &str| {
        let lock = format!(
            "lock r\nclaims deadlock_freedom\nshared C := 0\n\
             entry {{ {rounds} {{ let seen := C; if compare_and_swap(C, seen, seen + 1) {{ break }} }} }}\nexit {{ }}"
        );
        Sandbox::new()
            .write("r.lock", lock)
            .run("run --lock r.lock --machine dsm --scheduler adversary -n 4 --format csv")
    };
    assert_eq!(retrying("for i in 1..3000").exits(0).column("rmr_max"), "6000");
    assert_eq!(retrying("loop").exits(3).column("status"), "budget");
}

#[test]
fn what_it_reports_replays_and_an_endless_cost_is_called_unbounded() {
    let sandbox = Sandbox::new();
    let output = sandbox.run("run --lock clh,ttas,bakery --scheduler adversary -n 8 --format csv --out o").exits(0);
    assert!(output.column("rmr_max").starts_with("unbounded 5 unbounded unbounded unbounded "));
    for row in output.rows() {
        let claim = row["rmr_max"].replace("unbounded", "any number of") + " RMRs in one passage";
        sandbox.run(&format!("replay o/{}", row["witness"])).exits(0).prints(&claim);
    }
    assert!(sandbox.read("o/rmr.svg").contains("unbounded"));
}

#[test]
fn a_remote_spin_that_counts_its_rounds_is_not_passed_off_as_a_measurement() {
    let sandbox = Sandbox::new();
    sandbox.write("count.lock", "lock count\nshared L := false\nentry { let tries := 0; while test_and_set(L) { tries := tries + 1 } }\nexit { L := false }");
    assert_eq!(
        sandbox
            .run("run --lock count.lock --machine cc --scheduler adversary -n 4 --format csv")
            .exits(3)
            .column("status"),
        "budget"
    );
}

#[test]
fn pct_finds_a_planted_bug_that_random_misses() {
    let sandbox = Sandbox::new();
    sandbox.write("planted.lock", std::fs::read(project_file("tests/data/planted.lock")).unwrap());
    let finds = |flags: &str| {
        sandbox
            .run(&format!("run --lock planted.lock --machine cc -n 16 --passages 1024 --seeds 20 --format csv {flags}"))
            .column("status")
            .split(' ')
            .filter(|status| matches!(*status, "violation" | "deadlock"))
            .count()
    };
    assert!(finds("--scheduler pct --depth 3") >= 17);
    assert_eq!(finds("--scheduler pct --depth 1"), 0);
    assert!(finds("--scheduler random") <= 10);
}

fn expecting(expectation: &str, flags: &str) -> Output {
    let scenario = format!(
        "locks = [\"clh\", \"ticket\"]\nschedulers = \"adversary\"\nn = [4, 8, 16]\n[[plot]]\nmetric = \"rmr_max\"\n[[expect]]\n{expectation}"
    );
    Sandbox::new().write("s.toml", scenario).run(&format!("run s.toml {flags}"))
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_false_expectation_exits_1_with_its_evidence() {
    for (expectation, evidence) in [
        ("lock = \"clh\"\nmachine = \"dsm\"\ngrowth = \"constant\"", "a loop that pays for ever"),
        (
            "lock = \"ticket\"\nmachine = \"cc\"\ngrowth = \"logarithmic\"",
            "observed at N = 4, 8, 16, 64, 256: 6, 10, 18, 66, 258 (linear)",
        ),
        ("lock = \"clh\"\nmachine = \"cc\"\nat_most = 4", "observed at N = 4: 5"),
        ("lock = \"clh\"\nmachine = \"cc\"\nexact = 6\nn = 3", "exact at N = 3: 5"),
        ("lock = \"clh\"\nprimitives = []", "the program uses swap"),
    ] {
        expecting(expectation, "").exits(1).prints("MISSED").prints(evidence);
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn an_expectation_is_met_undecided_left_out_or_refused() {
    let constant = "lock = \"clh\"\nmachine = \"cc\"\ngrowth = \"constant\"";
    expecting(&format!("{constant}\nat_most = 5"), "").exits(0).prints("2 of 2 claims met (2 proved)");
    let unproved = "lock = \"ticket-one-line\"\nmachine = \"cc\"\nat_most = 31";
    expecting(unproved, "--lock ticket-one-line").exits(0).prints("observed at N = 4, 8, 16: at most 31");
    let dearer_than_any_run = "lock = \"ticket\"\nmachine = \"cc\"\nat_most = 4\nexact = 5\nn = 3";
    expecting(dearer_than_any_run, "-n 2").exits(1).prints("1 of 2 claims missed");
    expecting(&constant.replace("clh", "ticket"), "-n 4").exits(3).prints("needs three sizes");
    expecting(constant, "--machine dsm").exits(0).warns("that this run leaves out");
    expecting(&constant.replace("clh", "chl"), "").exits(2).warns("did you mean `clh`?");
}

#[test]
fn it_uses_every_crash_that_it_is_allowed_and_no_more() {
    // A passage pays 2 RMRs, and 2 more for each time that a rival recovers between its read and its compare-and-swap.
    let lock = "lock recount
        claims deadlock_freedom
        shared Recoveries := 0
        recover { fetch_and_increment(Recoveries) }
        entry { repeat { let seen := Recoveries } until compare_and_swap(Recoveries, seen, seen) }
        exit { }";
    let sandbox = Sandbox::new();
    sandbox.write("x.lock", lock);
    for (rate, crashes, rmrs) in [("0", "0", "2"), ("0.1", "2", "6")] {
        let flags = format!("--machine dsm --scheduler adversary -n 2 --crash-rate {rate} --format csv");
        let output = sandbox.run(&format!("run --lock x.lock {flags}")).exits(0);
        assert_eq!([output.column("crashes"), output.column("rmr_max")], [crashes, rmrs]);
    }
}

#[test]
fn a_stretch_with_a_crash_is_repeated_only_while_crashes_are_left() {
    // The adversary must not repeat a crash more often than is allowed. A debug build panics on such a move.
    let output = sweep("--lock lamport-fast --machine two-socket --scheduler adversary -n 2 --crash-rate 0.1");
    assert_eq!([output.column("status"), output.column("rmr_max")], ["ok", "unbounded"]);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_fault_that_exists_only_under_sequential_consistency_is_not_reported_under_another_model() {
    let sandbox = Sandbox::new();
    sandbox.write("x.lock", std::fs::read(project_file("tests/data/faults/fence-loop.lock")).unwrap());
    let status = |memory: &str| {
        let flags = format!("-n 1 --memory {memory} --machine cc --scheduler adversary --format csv --out {memory}");
        let row = sandbox.run(&format!("run --lock x.lock {flags}")).rows().remove(0);
        sandbox.run(&format!("replay {memory}/{}", row["witness"])).prints("Confirmed");
        row["status"].clone()
    };
    // Where a fence is a move, the process goes round its loop for ever, as `verify` and `random` also report.
    assert_eq!([status("sc"), status("tso")], ["fault", "deadlock"]);
}

#[test]
fn a_search_from_a_late_passage_knows_the_links_that_earlier_ones_left() {
    let lock = "lock link
        shared Held := false
        shared X[i in 0..N-1] := 0
        shared Count := 0 wraps 50
        shared Y := 0
        entry {
            if store_conditional(X[p], 0) { Y := 1 } else { either { Y := 2; Y := 3 } or { } }
            if test_and_set(Held) { abort }
        }
        exit {
            if fetch_and_increment(Count) == 49 { Y := 4; Y := 5 }
            load_linked(X[p])
            Held := false
        }";
    let sandbox = Sandbox::new();
    sandbox.write("link.lock", lock);
    let output = sandbox.run("run --lock link.lock --machine cc --scheduler adversary -n 2 --format csv").exits(0);
    assert_eq!(output.column("rmr_max"), "8");
}
