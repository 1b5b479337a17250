//! Tests shards, resumed sweeps, `rmrsim plot`, and the formats in which results are exported.

use crate::support::{Sandbox, rmrsim};
use std::process::Stdio;

const SCENARIO: &str =
    "locks = [\"own.lock\", \"clh\"]\nschedulers = [\"random\", \"adversary\"]\nn = [2, 4, 8]\npassages = 5
[[plot]]\nmetric = \"rmr_max\"\n[[expect]]\nlock = \"clh\"\nmachine = \"cc\"\ngrowth = \"constant\"";

fn swept() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("own.lock", rmrsim("show mcs").stdout)
        .write("s.toml", SCENARIO)
        .run("run s.toml --out whole")
        .exits(0);
    sandbox
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn three_shards_merged_give_the_same_files_as_one_run() {
    let sandbox = swept();
    let sizes =
        [1, 2, 3].map(|shard| sandbox.run(&format!("run s.toml --shard {shard}/3 --format csv")).exits(0).rows().len());
    assert!(sizes.iter().sum::<usize>() == 24 && sizes.iter().all(|&size| size >= 4), "{sizes:?}");
    sandbox
        .run("plot plots/s/shard-3-of-3/results.csv plots/s/shard-1-of-3 plots/s/shard-2-of-3 --out merged")
        .exits(0)
        .prints("1 of 1 claim met (1 proved)");
    assert_eq!(sandbox.read("merged/results.csv"), sandbox.read("whole/results.csv"));
    assert!(
        sandbox.files("merged") == sandbox.files("whole")
            && sandbox.files("merged/witnesses") == sandbox.files("whole/witnesses")
    );
    sandbox.run("plot plots/s/shard-1-of-3 --out part").exits(0).warns("of the sweep's 24 runs");
    sandbox.run("run s.toml --shard 0/3").exits(2).warns("K from 1");
    assert_eq!(sandbox.run("run s.toml --shard 99/99 --format csv").exits(0).stdout.lines().count(), 1);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_sweep_that_is_killed_keeps_its_runs_and_the_earlier_results() {
    let sandbox = Sandbox::new();
    let sweep = "run --lock mqfs --machine cc -n 64 --passages 500 --seeds 30 --jobs 1";
    sandbox.run(&format!("{sweep} --out whole")).exits(0);
    sandbox.run("run --lock tas -n 2 --out cut").exits(0);
    let earlier = sandbox.read("cut/results.csv");
    let mut child =
        sandbox.command().args(sweep.split(' ')).args(["--out", "cut"]).stdout(Stdio::null()).spawn().unwrap();
    let journal = sandbox.path("cut/unfinished.jsonl");
    while std::fs::read_to_string(&journal).map_or(0, |text| text.lines().count()) < 4 {
        assert!(child.try_wait().unwrap().is_none(), "it ended before it could be killed");
        std::thread::yield_now();
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(sandbox.read("cut/results.csv"), earlier);
    // The journal gets half a line at its end, as a full disk would leave it.
    sandbox.write("cut/unfinished.jsonl", sandbox.read("cut/unfinished.jsonl") + "\n{\"row\":{\"lock\":\"mq");
    let resumed = sandbox.run(&format!("{sweep} --out cut --resume")).exits(0).warns("of 30 runs are already done");
    assert!(!resumed.stderr.contains("note: 0 of"));
    assert!(sandbox.files("cut") == sandbox.files("whole"));
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn resuming_notices_a_changed_lock_or_machine() {
    let sandbox = swept();
    let before = sandbox.files("whole");
    sandbox.run("run s.toml --out whole --resume").exits(0).warns("24 of 24");
    assert!(before == sandbox.files("whole"));
    sandbox.write("own.lock", sandbox.read("own.lock").replace("Next[p] := nil", "Next[p] := nil; Next[p] := nil"));
    sandbox.run("run s.toml --out whole --resume").exits(0).warns("the lock mcs has changed").warns("12 of 24");
    sandbox.write("cc.toml", "model = \"cc-write-back\"");
    sandbox
        .run("run s.toml --machine dsm,cc.toml --out whole --resume")
        .exits(0)
        .warns("the machine cc has changed")
        .warns("12 of 24");
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn plot_takes_a_repeated_row_once_and_refuses_rows_that_conflict() {
    let sandbox = swept();
    let results = sandbox.read("whole/results.csv");
    sandbox.run("plot whole whole/results.csv --out twice").exits(0);
    assert_eq!(sandbox.read("twice/results.csv"), results);
    sandbox.write("other.csv", results.replacen("mcs,dsm,random,2,1,10,", "mcs,dsm,random,2,1,11,", 1));
    sandbox
        .run("plot whole other.csv --out no")
        .exits(2)
        .warns("other.csv:2 conflicts with whole/results.csv:2")
        .warns("`passages` is 11 and 10");
    sandbox
        .write("own.lock", sandbox.read("own.lock") + "shared Extra := 0")
        .run("run s.toml -n 3 --scheduler solo --out edited");
    sandbox.run("plot whole edited --out no").exits(2).warns("different locks that are both called `mcs`");
    assert!(!sandbox.path("no").exists());
}

#[test]
fn users_text_stays_text_in_every_format() {
    let sandbox = Sandbox::new();
    let name = r#"=1+<script>&"$x_{y}%#\|"#;
    sandbox.write("a'b.lock", rmrsim("show mcs-late-flag").stdout).write("=m.toml", "model = \"cc\"");
    sandbox.write(
        "s.toml",
        format!(
            "title = '{name}'\nmachines = \"=m.toml\"\nn = [1, 2]\n[[variant]]\nname = '{name}'\nlock = \"a'b.lock\""
        ),
    );
    let output = sandbox.run("run s.toml --out o --format csv").exits(1);
    assert_eq!((&output.rows()[0]["lock"], output.rows()[0]["machine"].as_str()), (&format!("'{name}"), "'=m"));
    assert!(sandbox.read("o/rmr.svg").contains("=1+&lt;script&gt;&amp;&quot;"));
    assert_eq!(sandbox.read("o/report.html").matches("<script>").count(), 1);
    assert!(
        sandbox
            .read("o/tables.tex")
            .contains(r"=1+\textless{}script\textgreater{}\&\texttt{\char34}\$x\_\{y\}\%\#\textbackslash{}\textbar{}")
    );
    assert!(sandbox.read("o/tables.md").contains(r#"=1+\<script\>\&"\$x\_{y}%\#\\\|"#));
    assert_eq!(sandbox.run("plot o --out again --format json").exits(1).json()[0]["lock"], name);
    sandbox.run("run s.toml --max-steps 99999").exits(1).prints("rmrsim replay 'plots/s/witnesses/");
    sandbox.run("run --lock a'b.lock -n 2").exits(1).prints(r"--lock 'a'\''b.lock'");
}

#[test]
fn tables_come_as_markdown_and_latex() {
    let run =
        |format| rmrsim(&format!("run --lock mqfs --machine cc --scheduler solo -n 2 --format {format}")).exits(0);
    run("markdown").prints("| mqfs | solo | 2 | 4 | 4 | 0 | 3 |");
    run("latex").prints(r"mqfs & solo & 2 & 4 & 4 & 0 & 3 \\").prints(r"\multicolumn{4}{c}{cc}");
}

#[test]
fn a_history_exports_as_trace_events_with_a_flow_for_each_invalidation() {
    let sandbox = Sandbox::new();
    sandbox.run("verify clh --out w").exits(0);
    sandbox.run("replay w/rmr-cc.json --perfetto t.json --html t.html").exits(0);
    let trace: serde_json::Value = serde_json::from_str(&sandbox.read("t.json")).unwrap();
    let count = |key: &str, value: &str| {
        trace["traceEvents"].as_array().unwrap().iter().filter(|event| event[key] == value).count()
    };
    assert_eq!((count("ph", "s"), count("ph", "f"), count("name", "thread_name"), count("name", "CS")), (1, 1, 2, 2));
    assert_eq!(count("cat", "rmr"), sandbox.run("replay w/rmr-cc.json").stdout.matches("[RMR").count());
    sandbox.run("replay w/rmr-cc.json --html w/rmr-cc.json").exits(2).warns("the witness itself");
}
