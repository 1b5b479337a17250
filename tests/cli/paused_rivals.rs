//! Tests the adversary on locks whose cost comes from rivals that were paused earlier.

use crate::support::{Sandbox, project_file};

/// A process, and the number of moves that it makes in a row.
type Turn = (u32, usize);

/// Returns a folder in which `x.lock` is a copy of this file of `tests/data`.
fn with_lock(file: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("x.lock", std::fs::read(project_file("tests/data").join(file)).unwrap());
    sandbox
}

/// Returns what the adversary finds for `x.lock`, after checking that its witness replays.
fn found(sandbox: &Sandbox, machine: &str, n: u32) -> u64 {
    let flags = format!("--machine {machine} --scheduler adversary -n {n} --format csv --out o{n}");
    let row = sandbox.run(&format!("run --lock x.lock {flags}")).exits(0).rows().remove(0);
    sandbox.run(&format!("replay o{n}/{}", row["witness"])).exits(0).prints(&format!("{} RMRs", row["rmr_max"]));
    row["rmr_max"].parse().unwrap()
}

/// Checks that p0 pays `rmrs` in `turns` at N = 64, and that the adversary finds at least 95% of that.
fn assert_reaches_hand_schedule(lock: &str, machine: &str, turns: &[Vec<Turn>], rmrs: u64) {
    let sandbox = with_lock(&format!("linear/{lock}.lock"));
    sandbox.run(&format!("verify x.lock -n 2 --passages 1 --check rmr --machine {machine} --out w")).exits(0);
    let mut witness: serde_json::Value = serde_json::from_str(&sandbox.read(&format!("w/rmr-{machine}.json"))).unwrap();
    witness["n"] = 64.into();
    witness["schedule"] = turns.iter().flatten().flat_map(|&(p, moves)| std::iter::repeat_n(p, moves)).collect();
    witness["shows"] = serde_json::json!({ "kind": "rmrs", "process": 0, "count": rmrs });
    sandbox.write("hand.json", witness.to_string()).run("replay hand.json").exits(0).prints("Confirmed");
    let found = found(&sandbox, machine, 64);
    assert!(100 * found >= 95 * rmrs, "{found}");
}

/// Joins the turns of each rival from `first` to 63.
fn for_each_rival<const TURNS: usize>(first: u32, turns: impl Fn(u32) -> [Turn; TURNS]) -> Vec<Turn> {
    (first..64).flat_map(turns).collect()
}

#[test]
fn old_holders_of_twa_ring_the_same_bell_late() {
    let sandbox = with_lock("faults/twa.lock");
    assert_eq!([16, 64].map(|n| found(&sandbox, "cc", n)), [21, 69]);
}

#[test]
fn the_cost_of_twa_is_still_linear_at_256() {
    let output =
        with_lock("faults/twa.lock").run("run --lock x.lock --machine cc --scheduler adversary -n 256 --format csv");
    assert_eq!(output.exits(0).column("rmr_max"), "261");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn rivals_that_handed_the_lock_to_the_victim_wake_it_late() {
    // Each rival hands the lock to p0 and stops before the wake-up. Then p0 pays 4 to queue behind p1, 1 for each of
    // the 62 wake-ups, 1 to see its grant, and 1 to leave.
    let turns = [
        for_each_rival(2, |rival| [(rival, 3), (0, 5), (rival, 4), (0, 4)]),
        vec![(1, 3), (0, 6)],
        for_each_rival(2, |rival| [(rival, 1), (0, 3)]),
        vec![(1, 5), (0, 6)],
    ];
    assert_reaches_hand_schedule("late-wake", "dsm", &turns, 68);
}

#[test]
fn rivals_that_are_paused_in_the_entry_mark_a_recycled_node() {
    // All 62 rivals see the first node idle. p1 gets that node in one passage, and holds the lock with it in the next.
    // p0 pays 4 to queue behind p1, 1 for each mark, 1 to see the release, and 1 to leave.
    let turns = [
        for_each_rival(2, |rival| [(rival, 4)]),
        vec![(1, 12 + 10), (0, 6)],
        for_each_rival(2, |rival| [(rival, 2), (0, 1)]),
        vec![(1, 2), (0, 3)],
    ];
    assert_reaches_hand_schedule("idle-mark", "cc", &turns, 68);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn late_additions_defeat_the_compare_and_swap_of_a_holder() {
    // Each rival stops before its last step in slot 0, and p0 makes 63 passages to bring that slot round again.
    // p0 then pays 4 up to its first read of the tally, 1 for each of 63 failures, and 3 to succeed and leave.
    let turns = [
        for_each_rival(1, |rival| [(rival, 8), (0, 63 * 9)]),
        vec![(0, 5)],
        for_each_rival(1, |rival| [(rival, 1), (0, 2)]),
        vec![(0, 4)],
    ];
    assert_reaches_hand_schedule("shared-tally", "cc", &turns, 70);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn former_successors_keep_the_victim_in_its_exit() {
    // Each rival follows p0, and stops before its thanks. p0 then pays 1 to enter, 1 for each of 63, and 1 to leave.
    let turns = [
        for_each_rival(1, |rival| [(0, 4), (rival, 6), (0, 5), (rival, 7), (0, 1)]),
        vec![(0, 5)],
        for_each_rival(1, |rival| [(rival, 1), (0, 2)]),
        vec![(0, 4)],
    ];
    assert_reaches_hand_schedule("late-thanks", "dsm", &turns, 65);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn each_rival_is_paused_at_a_ticket_that_suits_it() {
    for late_write in ["Done[(t + p) mod N] := t", "if t mod 3 == 0 { Done[t mod N] := t }"] {
        let lock = format!(
            "lock partitioned-ticket
            shared Ticket := 0
            shared Grant[i in 0..N-1] := 0 line Slot[i]
            shared Done[i in 0..N-1] := 0 line Slot[i]
            private t := 0
            entry {{ t := fetch_and_increment(Ticket); await Grant[t mod N] == t }}
            exit {{ Grant[(t + 1) mod N] := t + 1; {late_write} }}"
        );
        let found = found(Sandbox::new().write("x.lock", lock), "cc", 64);
        assert!(found >= 64, "{late_write}: {found}");
    }
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_adversary_is_not_below_verify_among_a_few_processes() {
    for (lock, machine, n) in [("linear/late-wake", "dsm", 4), ("linear/late-thanks", "dsm", 3)] {
        let sandbox = with_lock(&format!("{lock}.lock"));
        let flags = format!("-n {n} --passages 2 --check rmr --machine {machine} --format json");
        let exact =
            sandbox.run(&format!("verify x.lock {flags}")).exits(0).json()["worst_rmr"][machine].as_u64().unwrap();
        assert!(found(&sandbox, machine, n) >= exact, "{lock}: {exact}");
    }
}
