//! Tests the commands `rmrsim run`, `rmrsim list` and `rmrsim show`.

use crate::support::{Sandbox, rmrsim, sweep};

#[test]
fn alone_mqfs_costs_4_and_mqfi_5() {
    let output = sweep("--lock mqfs,mqfi --scheduler solo -n 1,16");
    assert_eq!(output.column("rmr_max"), "4 4 4 4 5 5 5 5");
    assert_eq!(output.column("rmr_min"), output.column("rmr_max"));
}

#[test]
fn under_contention_the_queues_reach_their_constants_and_never_pass_them() {
    for (lock, machine, most) in [("mqfs", "dsm", "5"), ("mqfi", "dsm", "7"), ("mqfs", "cc", "8"), ("mqfi", "cc", "10")]
    {
        let output = sweep(&format!("--lock {lock} --machine {machine} -n 2,3,16,128,1024"));
        assert_eq!(output.column("rmr_max"), [most; 5].join(" "), "{lock} on {machine}");
    }
}

#[test]
fn anderson_and_clh_are_flat_only_with_a_cache_and_ticket_never_is() {
    for (lock, machine, grows) in [
        ("anderson", "cc", false),
        ("clh", "cc", false),
        ("anderson", "dsm", true),
        ("clh", "dsm", true),
        ("ticket", "cc", true),
        ("ticket", "dsm", true),
    ] {
        let rows = sweep(&format!("--lock {lock} --machine {machine} -n 8,128 --passages 4")).rows();
        let [small, large] = [0, 1].map(|row| rows[row]["rmr_max"].parse::<u64>().unwrap());
        assert!(if grows { large > 8 * small } else { large <= 6 }, "{lock} on {machine}: {small}, {large}");
    }
}

#[test]
fn broken_locks_are_caught() {
    rmrsim("run --lock mqfi-wrap --set MODULUS=4 -n 3").exits(1).prints("is violated");
    assert_eq!(
        rmrsim("run --lock mcs-late-flag -n 2,3 --format csv").exits(1).column("status"),
        ["deadlock"; 4].join(" ")
    );
    let sandbox = Sandbox::new();
    sandbox.write("f.lock", "lock f\nshared A[i in 0..N-1] := 0\nentry { A[p + 1] := 1 }\nexit { }");
    sandbox.run("run --lock f.lock -n 2 --scheduler solo").exits(1).prints("p1 faults at f.lock:3");
}

#[test]
fn a_step_budget_that_runs_out_is_undecided() {
    let output = rmrsim("run --lock mqfs --machine cc -n 4 --max-steps 100 --format csv").exits(3);
    assert_eq!((output.column("status").as_str(), output.column("steps").as_str()), ("budget", "100"));
}

#[test]
fn a_copy_of_a_built_in_lock_gives_the_same_figures() {
    let sandbox = Sandbox::new();
    sandbox.write("copy.lock", rmrsim("show MQFI_wrap").exits(0).stdout);
    let rows = sandbox.run("run --lock mqfi-wrap,copy.lock --machine cc -n 5 --format csv").exits(0).rows();
    let differing: Vec<_> = rows[0].keys().filter(|column| rows[0][*column] != rows[1][*column]).collect();
    assert_eq!(differing, ["lock", "lock_source"]);
}

#[test]
fn a_scenario_writes_the_same_bytes_whatever_the_number_of_jobs() {
    let sandbox = Sandbox::new();
    sandbox.write("study/own.lock", rmrsim("show tas").stdout);
    sandbox.write(
        "study/small.toml",
        "locks = [\"mqfs\", \"own.lock\"]\nschedulers = [\"random\", \"timed\"]\nn = [1, 4]\npassages = 5\nseeds = 2",
    );
    sandbox.run("run study/small.toml --jobs 1").exits(0).prints("tas");
    sandbox.run("run study/small.toml --jobs 3 --out again").exits(0);
    let files = sandbox.files("plots/small");
    assert!(files == sandbox.files("again"));
    for name in ["results.csv", "rmr.svg", "rmr.png", "stalls.svg", "stalls.png", "response.svg", "response.png"] {
        assert!(files[name].len() > 1000, "{name}");
    }
    let header = "lock,machine,scheduler,n,seed,passages,rmr_min,rmr_mean,rmr_p50,rmr_p99,rmr_max,stalls_mean,stalls_max,response_mean,response_max,steps,status,";
    assert!(sandbox.read("again/results.csv").starts_with(header));
}

#[test]
fn flags_override_a_scenario_and_alone_write_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("s.toml", "lock = \"mqfs\"\nn = 8\npassages = 3\n[[plot]]\nmetric = \"rmr_mean\"");
    assert_eq!(sandbox.run("run --lock mcs -n 2 --format json").exits(0).json()[1]["machine"], "cc");
    assert!(!sandbox.path("plots").exists());
    assert_eq!(sandbox.run("run s.toml -n 2,4 --machine cc --format csv").exits(0).column("passages"), "6 12");
}

#[test]
fn sizes_that_one_lock_rules_out_are_skipped_with_a_note() {
    let sandbox = Sandbox::new();
    sandbox.write("two.lock", rmrsim("show tas").stdout + "requires N == 2\n");
    let output = sandbox
        .run("run --lock two.lock,mqfs --machine cc -n 2,3 --format csv")
        .exits(0)
        .warns("tas is skipped at N = 3: it requires N == 2");
    assert_eq!(output.column("n"), "2 2 3");
    sandbox.run("run --lock two.lock -n 3").exits(2).warns("does not allow N = 3");
}

#[test]
fn list_names_every_kind_of_built_in() {
    rmrsim("list").exits(0).prints("mqfi-subtract").prints("cc-write-back").prints("lockstep").prints("paper");
}
