//! Tests `rmrsim verify --stalls`, and the replay of its witnesses.

use crate::support::{Sandbox, csv_rows, project_file, rmrsim};
use serde_json::{Value, json};

const ONLY_STALLS: &str = "--stalls --check mutual_exclusion";

/// `tests/data/stalls.csv` has figures from a separate implementation of the model.
#[test]
fn every_known_figure_is_reproduced_and_its_witness_replays() {
    let rows = csv_rows(&std::fs::read_to_string(project_file("tests/data/stalls.csv")).unwrap());
    assert!(rows.len() > 40);
    for row in rows {
        let [lock, n, model, queue, snooping, figure] =
            ["lock", "n", "model", "queue", "snooping", "worst_stalls"].map(|column| &row[column]);
        let sandbox = Sandbox::new();
        sandbox.write("m.toml", format!("model = \"{model}\"\nqueue = \"{queue}\"\nsnooping = {snooping}\n"));
        let command = format!("verify {lock} -n {n} --machine m.toml {ONLY_STALLS} --out w --format json");
        let expected = figure.parse::<u64>().map_or(json!(figure), Value::from);
        assert_eq!(sandbox.run(&command).exits(0).json()["worst_stalls"], json!({ "m": expected }), "{row:?}");

        let confirmed = match expected.as_u64() {
            Some(count) => format!("incurs {count} stall"),
            None => "can incur any number of stalls".to_owned(),
        };
        let replayed = sandbox.run("replay w/stalls-m.json").exits(0);
        let ending = replayed.stdout.lines().last().unwrap();
        assert!(ending.starts_with("Confirmed") && ending.contains(&confirmed), "{row:?}: {ending}");
    }
}

#[test]
fn the_figure_names_its_queues_and_its_lines_add_up_to_it() {
    rmrsim(&format!("verify mcs -n 3 --machine dsm {ONLY_STALLS}"))
        .exits(0)
        .prints("Worst-case stalls per passage on dsm: exactly 4 (model dsm, failed CAS as rmw, queue by variable, no snooping)");
    let json = rmrsim("verify mcs -n 3 --stalls --format json").exits(0).json();
    let lines = json["worst_stalls_lines"]["cc"].as_array().unwrap();
    assert_eq!(lines.iter().map(|line| line["stalls"].as_u64().unwrap()).sum::<u64>(), 7);
    assert_eq!((&json["worst_rmr"]["cc"], &json["machines"]["cc"]["queue"]), (&json!(10), &json!("variable")));
    assert!(rmrsim("verify mcs --format json").json().get("worst_stalls").is_none());
}

#[test]
fn only_a_witness_about_stalls_has_version_3() {
    let sandbox = Sandbox::new();
    sandbox.run("verify mcs --machine cc --stalls --out w").exits(0);
    let version = |name| serde_json::from_str::<Value>(&sandbox.read(name)).unwrap()["version"].clone();
    assert_eq!((version("w/stalls-cc.json"), version("w/rmr-cc.json")), (json!(3), json!(1)));
}

#[test]
fn store_buffers_and_crashes_are_refused() {
    rmrsim("verify mcs --stalls --memory tso").exits(2).warns("stalls are not modelled with store buffers");
    rmrsim("verify owner --stalls").exits(2).warns("stalls are not modelled with crashes");
    rmrsim("verify owner --stalls --crashes 0").exits(0).prints("Worst-case stalls");
}

/// Saves a witness of `ttas` at N = 3 as `w.json`, with this schedule and this claim about process 0.
fn with_schedule(snooping: bool, schedule: Value, count: u64) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.toml", format!("model = \"dsm\"\nsnooping = {snooping}\n"));
    sandbox.run(&format!("verify ttas -n 3 --machine m.toml {ONLY_STALLS} --out w")).exits(0);
    let mut witness: Value = serde_json::from_str(&sandbox.read("w/stalls-m.json")).unwrap();
    (witness["schedule"], witness["loop"]) = (schedule, json!([]));
    witness["shows"] = json!({ "kind": "stalls", "process": 0, "count": count });
    sandbox.write("w.json", witness.to_string());
    sandbox
}

#[test]
fn a_replay_shows_who_waits_behind_whom() {
    let sandbox = with_schedule(false, json!([0, 1, 2, "2 issue", "1 issue", "0 issue", 2, 1, 0]), 2);
    sandbox
        .run("replay w.json --perfetto t.json --html page.html")
        .exits(0)
        .prints("issues a read of Held, behind p2 and p1  [2 stalls, 2 in this passage]")
        .prints("is served: reads Held = false");
    let trace: Value = serde_json::from_str(&sandbox.read("t.json")).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let wait = events.iter().find(|event| event["cat"] == "stall" && event["tid"] == 1).unwrap();
    assert_eq!(
        (&wait["name"], &wait["dur"]),
        (&json!("Stalled: issues a read of Held, behind p2 and p1"), &json!(2800))
    );
    assert!(sandbox.read("page.html").contains("behind p2 and p1"));
}

#[test]
fn a_replay_refuses_a_wrong_count_and_each_move_that_the_queues_rule_out() {
    for (snooping, schedule, problem) in [
        (false, json!([0, 1, "1 issue", "0 issue"]), "p0 incurs 1 stall in its latest passage"),
        (true, json!([0, 1, 2, "2 issue", "1 issue", "0 issue"]), "p0 incurs 0 stalls"),
        (false, json!([0, 1, "1 issue", "0 issue", 0]), "move 5, of p0, is the service of an access that is not first"),
        (false, json!([0, 1, "1 issue", 0]), "its queue is not empty"),
        (false, json!([0, "0 issue", "0 issue"]), "already in its queue"),
        (false, json!(["0 issue"]), "has no remote access to make"),
        (true, json!([0, 1, "1 issue", "0 issue", 1, 2]), "comes before the snooped read of p0"),
    ] {
        with_schedule(snooping, schedule, 2).run("replay w.json").exits(1).prints(problem);
    }
}
