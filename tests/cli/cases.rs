//! Compares results with `tests/data/cases/expected.jsonl`, whose answers come from a separate implementation.

use crate::support::{Sandbox, project_file};
use serde_json::Value;

/// Returns a sandbox that holds a copy of the lock's file. The sandbox is empty if the lock is built in.
pub fn with_case(lock: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    if lock.ends_with(".lock") {
        sandbox.write(lock, std::fs::read(project_file("tests/data/cases").join(lock)).unwrap());
    }
    sandbox
}

/// Checks that `found` matches `expected`, except that an object in `found` may have more keys.
fn assert_has(found: &Value, expected: &Value, place: &str) {
    match expected.as_object() {
        Some(entries) => {
            entries.iter().for_each(|(key, value)| assert_has(&found[key], value, &format!("{place} {key}")))
        }
        None => assert_eq!(found, expected, "{place}"),
    }
}

fn assert_reproduced(topic: &str, count: usize, command: &str) {
    let text = std::fs::read_to_string(project_file("tests/data/cases/expected.jsonl")).unwrap();
    let all = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let cases: Vec<_> = all.filter(|case| case["topic"] == topic).collect();
    assert_eq!(cases.len(), count);
    for case in cases {
        let lock = case["lock"].as_str().unwrap();
        let mut flags: Vec<_> = case["flags"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap()).collect();
        if case["expect"].get("amortized_rmr").is_some() {
            flags.push("--amortized");
        }
        let command = format!("{command} {lock} -n {} {} --format json", case["n"], flags.join(" "));
        let sandbox = with_case(lock);
        let settings: String =
            case["machine"].as_object().unwrap().iter().map(|(key, value)| format!("{key} = {value}\n")).collect();
        for model in ["dsm", "cc", "cc-write-through", "cc-write-back"] {
            sandbox.write(&format!("{model}.toml"), format!("model = '{model}'\n{settings}"));
        }
        let output = sandbox.run(&command);
        assert_has(&output.json(), &case["expect"], &command);
        // With store buffers, signals or crashes, some of these locks break their claims.
        if !["buffers", "passages"].contains(&topic) {
            output.exits(0);
        }
    }
}

const VERIFY: &str = "verify --machine dsm.toml,cc.toml,cc-write-through.toml,cc-write-back.toml";

#[test]
fn locks_in_the_notation_of_their_papers_get_the_known_answers() {
    assert_reproduced("language", 6, VERIFY);
}

#[test]
fn locks_with_store_buffers_get_the_known_answers() {
    assert_reproduced("buffers", 12, VERIFY);
}

#[test]
fn locks_need_the_known_numbers_of_fences() {
    assert_reproduced("fences", 14, "fences");
}

#[test]
fn locks_with_aborts_crashes_and_modes_get_the_known_answers() {
    assert_reproduced("passages", 13, VERIFY);
}

#[test]
fn locks_with_shared_lines_and_on_nodes_get_the_known_answers() {
    assert_reproduced("machines", 7, VERIFY);
}
