//! Tests how each command handles `load_linked` and `store_conditional`.

use crate::support::Sandbox;

/// Writes a lock that a process takes by advancing `Version` from the value that it read before it saw the lock free.
/// `Version` has two values, so after two more acquisitions it looks unchanged.
fn versioned_lock(read: &str, take: &str) -> Sandbox {
    let source = format!(
        "lock t\nshared Version := 0 wraps 2\nshared Released := 0\nprivate seen := 0
        entry {{
            repeat {{ seen := {read} }} until Released == seen and {take}
        }}
        exit {{ Released := 1 - seen }}"
    );
    let sandbox = Sandbox::new();
    sandbox.write("t.lock", source);
    sandbox
}

fn with_compare_and_swap() -> Sandbox {
    versioned_lock("Version", "compare_and_swap(Version, seen, seen + 1)")
}

fn with_links() -> Sandbox {
    versioned_lock("load_linked(Version)", "store_conditional(Version, seen + 1)")
}

#[test]
fn a_lock_that_is_wrong_only_through_aba_fails_with_compare_and_swap_and_holds_with_links() {
    for n in [2, 3] {
        let verify = format!("verify t.lock -n {n} --format json");
        assert_eq!(with_compare_and_swap().run(&verify).exits(1).json()["properties"]["mutual_exclusion"], "violated");
        assert_eq!(with_links().run(&verify).exits(0).json()["properties"]["mutual_exclusion"], "holds");
    }
    // If two processes make one passage each, the version cannot return to an earlier value.
    with_compare_and_swap().run("verify t.lock -n 2 --passages 1").exits(0);
}

#[test]
fn the_simulator_tells_the_two_apart_as_well() {
    let run = "run --lock t.lock -n 4 --machine cc,cc-cas-reads --passages 500 --format csv --scheduler";
    assert_eq!(with_compare_and_swap().run(&format!("{run} pct")).exits(1).column("status"), "violation violation");
    with_links().run(&format!("{run} solo,random,lockstep,burst,timed,pct,adversary")).exits(0);
}

#[test]
fn a_failed_store_conditional_is_priced_as_a_failed_compare_and_swap() {
    let source = "lock t\nclaims deadlock_freedom\nshared X := 0
        entry { let _ := X; store_conditional(X, 1); store_conditional(X, 1) }\nexit { }";
    let sandbox = Sandbox::new();
    let found =
        sandbox.write("t.lock", source).run("verify t.lock -n 1 --machine cc,cc-cas-reads --format json").json();
    assert_eq!((&found["worst_rmr"]["cc"], &found["worst_rmr"]["cc-cas-reads"]), (&3.into(), &1.into()));
    let rows = sandbox.run("run --lock t.lock -n 1 --machine cc,cc-cas-reads --format csv");
    assert_eq!(rows.column("rmr_max"), "3 1");
}

#[test]
fn a_witness_with_links_stays_in_version_1_and_shows_them() {
    let sandbox = with_links();
    sandbox.run("verify t.lock --out w").exits(0);
    assert!(sandbox.read("w/lockout_freedom.json").contains("\"version\": 1,"));
    sandbox.run("replay w/lockout_freedom.json").exits(0).prints(", and links to it").prints("breaks the link of p");
}
