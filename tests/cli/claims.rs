//! A false claim is never met, and a true one is not missed.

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
            // A count that is compared with a constant cannot be shifted, and so needs a bound on passages.
            let source = std::fs::read_to_string(project_file("tests/data/faults").join(lock)).unwrap();
            sandbox.write(
                lock,
                source.replace("    fetch_and_increment(Count)\n", "    assert fetch_and_increment(Count) >= 0\n"),
            );
        }
    }
    sandbox.write("s.toml", format!("{text}\n[[plot]]\nmetric = \"rmr_max\"")).run("run s.toml")
}

fn claim_on(lock: &str, sweep: &str, claim: &str) -> String {
    let name = lock.trim_end_matches(".lock");
    format!("locks = \"{lock}\"\nmachines = \"cc\"\n{sweep}\n[[expect]]\nlock = \"{name}\"\nmachine = \"cc\"\n{claim}")
}

#[test]
fn a_crowd_that_arrives_behind_the_victim_refutes_constant() {
    fault("qspin-growth").exits(1).prints("2 of 2 claims missed").prints("22, 42, 138, 522 (linear)");
}

#[test]
fn a_figure_that_a_budget_set_supports_nothing() {
    fault("unbounded-as-constant").exits(3).prints("1 of 1 claim undecided").prints("a budget set the figure");
}

#[test]
fn a_scan_in_every_hundredth_passage_is_found_at_every_size() {
    fault("linear-as-constant").exits(1).prints("N = 4, 16, 64, 256, 1024: 7, 19, 67, 259, 1027 (linear)");
}

#[test]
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
        .prints("the adversary finds no more");
}

#[test]
fn a_narrow_range_of_n_is_widened_before_a_class_is_read() {
    fault("log-missed").exits(0).prints("(logarithmic); adversary added at N = 64, 256");
    fault("log-as-linear").exits(1).prints("proved for every N: at most 10 * log2_ceil(N)");
}

#[test]
fn a_lock_that_allows_only_a_narrow_range_has_no_class() {
    let sandbox = Sandbox::new();
    sandbox.write("clh.lock", sandbox.run("show clh").stdout + "requires N <= 16\n");
    beside_locks(&sandbox, &claim_on("clh.lock", "n = [2, 4, 8]", "growth = \"constant\""))
        .exits(3)
        .prints("too narrow a range of N");
}

#[test]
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
    beside_locks(&sandbox, &claim_on("clh", sweep, "growth = \"constant\"")).exits(0);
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

#[test]
fn an_amortized_cost_above_a_bound_refutes_it() {
    // Only 20,000 passages in strict alternation reach the loop, and the adversary does not find them.
    let lock = "lock late
        shared Held := false
        shared Count := 0
        shared Y := 0
        shared Last := nil
        entry { if test_and_set(Held) { abort } }
        exit {
            let count := Count
            if count == 20000 { for i in 1..50 { Y := 1 } }
            else if swap(Last, p) != p { Count := count + 1 } else { Count := 0 }
            Held := false
        }";
    let about = "[[expect]]\nlock = 'late.lock'\nmachine = 'cc'";
    let text = format!(
        "locks = 'late.lock'\nmachines = 'cc'\nschedulers = 'solo'\nn = [2]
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
