//! Tests output to pipes and symbolic links, file permissions, `ulimit`, and the Slurm script with a fake `sbatch`.

use crate::support::{Output, Sandbox, project_file};
use std::fs::Permissions;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::Command;

/// Runs a shell script, in which `$RMRSIM` is the binary and the sandbox is first on the path.
fn shell(sandbox: &Sandbox, script: &str) -> Output {
    Output::of(
        Command::new("sh")
            .args(["-c", &format!("PATH=\"$PWD:$PATH\"\n{script}")])
            .env("RMRSIM", env!("CARGO_BIN_EXE_rmrsim"))
            .env("SLURM_SWEEP", project_file("scripts/slurm-sweep.sh"))
            .current_dir(sandbox.path("")),
    )
}

/// Returns a sandbox with the witness `w/rmr-cc.json`, and with its Perfetto trace in `plain.json`.
fn with_trace() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run("verify clh --out w").exits(0);
    sandbox.run("replay w/rmr-cc.json --perfetto plain.json").exits(0);
    sandbox
}

#[test]
fn a_link_is_written_through_and_a_mode_is_kept() {
    let sandbox = with_trace();
    for file in ["private.json", "o/results.csv"] {
        sandbox.write(file, "old");
        std::fs::set_permissions(sandbox.path(file), Permissions::from_mode(0o600)).unwrap();
    }
    for (link, target) in [("link.json", "private.json"), ("o/dangling.json", "new.json"), ("o/tables.md", "../t.md")] {
        symlink(target, sandbox.path(link)).unwrap();
    }
    sandbox.run("replay w/rmr-cc.json --perfetto link.json").exits(0);
    sandbox.run("replay w/rmr-cc.json --perfetto o/dangling.json").exits(0);
    sandbox.run("run --lock mcs -n 2 --out o").exits(0);

    assert!(["link.json", "o/dangling.json", "o/tables.md"].iter().all(|link| sandbox.path(link).is_symlink()));
    assert!(["private.json", "o/new.json"].iter().all(|file| sandbox.read(file) == sandbox.read("plain.json")));
    assert!(sandbox.read("t.md").contains("| mcs |") && sandbox.read("o/results.csv").starts_with("lock,"));
    for file in ["private.json", "o/results.csv"] {
        assert_eq!(sandbox.path(file).metadata().unwrap().permissions().mode() & 0o777, 0o600, "{file}");
    }

    symlink("loop", sandbox.path("loop")).unwrap();
    sandbox.run("replay w/rmr-cc.json --perfetto loop").exits(2).warns("form a loop");
}

#[test]
fn a_pipe_is_written_through() {
    let sandbox = with_trace();
    let script = "mkfifo pipe; cat pipe >received & \"$RMRSIM\" replay w/rmr-cc.json --perfetto pipe; wait";
    shell(&sandbox, script).exits(0);
    assert!(sandbox.path("pipe").metadata().unwrap().file_type().is_fifo());
    assert_eq!(sandbox.read("received"), sandbox.read("plain.json"));
}

#[test]
fn an_export_to_standard_output_has_it_to_itself() {
    let sandbox = with_trace();
    let output = sandbox.run("replay w/rmr-cc.json --perfetto /dev/fd/1").exits(0).warns("Confirmed");
    assert_eq!(output.stdout, sandbox.read("plain.json"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_long_history_is_exported_in_little_memory() {
    let sandbox = with_trace();
    let mut witness: serde_json::Value = serde_json::from_str(&sandbox.read("w/rmr-cc.json")).unwrap();
    witness["schedule"] = vec![0; 100_000].into();
    witness["shows"] = serde_json::json!({ "kind": "rmrs", "process": 1, "count": 0 });
    sandbox.write("long.json", witness.to_string());
    shell(&sandbox, "ulimit -v 100000; \"$RMRSIM\" replay long.json --perfetto t.json --html t.html").exits(0);
    assert!(sandbox.read("t.html").len() < 1_000_000);
    assert_eq!(sandbox.read("t.json").matches(r#""name":"CS""#).count(), 16_667);
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn a_search_fits_the_limits_of_its_process() {
    let sandbox = Sandbox::new();
    for (limit, flags) in [
        ("ulimit -v 400000", ""),
        ("ulimit -v 400000", "--jobs 64"),
        ("ulimit -v 100000", ""),
        ("ulimit -d 100000", ""),
        ("export SLURM_MEM_PER_NODE=60", ""),
    ] {
        let verify = |lock: &str| shell(&sandbox, &format!("{limit}; \"$RMRSIM\" verify {lock} {flags}"));
        verify("mqfs -n 4 --symmetry off").exits(3).prints("Stopped at the memory limit");
        verify("mcs -n 3").exits(0).prints("exactly 10");
    }
    shell(&sandbox, "ulimit -v 400000; \"$RMRSIM\" verify mcs --max-memory 8G").exits(0).warns("may be killed");
}

/// Returns a sandbox with a fake `sbatch`, which logs its flags to `submitted` and runs each task at once. It also
/// writes each job's name, array, dependency and log to `in-effect`. As in Slurm, a later flag overrides an earlier.
fn with_sbatch() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(
        "sbatch",
        r#"#!/bin/sh
echo "$*" >>submitted
while [ "$1" != "$SLURM_SWEEP" ]; do
    case $1 in
    --job-name) name=$2 ;;
    --array) array=$2 ;;
    --array=*) array=${1#*=} ;;
    --dependency | -d) after=$2 ;;
    --output) log=$2 ;;
    esac
    shift
done
echo "name=$name array=$array after=$after log=$log" >>in-effect
tasks=${array#1-}
tasks=${tasks%\%*}
for task in $(seq "${tasks:-1}"); do
    SLURM_ARRAY_TASK_ID=$task "$@" >>"$log" 2>&1 || exit
done
echo 7
"#,
    );
    std::fs::set_permissions(sandbox.path("sbatch"), Permissions::from_mode(0o755)).unwrap();
    sandbox.write("s.toml", "locks = [\"mcs\", \"clh\"]\nn = [2, 4]\npassages = 5");
    sandbox
}

#[test]
fn the_slurm_script_submits_nothing_that_is_bound_to_fail() {
    let sandbox = with_sbatch();
    for (arguments, complaint) in [
        ("nosuch.toml --jobs 4", "nosuch.toml"),
        ("s.toml --lock nosuch", "nosuch"),
        ("s.toml --jobs", "--jobs"),
        ("s.toml --out elsewhere", "leave out --out"),
        ("s.toml --shard=1/2", "leave out --shard"),
    ] {
        shell(&sandbox, &format!("\"$SLURM_SWEEP\" 8 out {arguments}")).exits(2).warns(complaint);
    }
    assert!(!sandbox.path("submitted").exists() && !sandbox.path("out").exists());
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_slurm_script_takes_the_flags_of_run() {
    let sandbox = with_sbatch();
    shell(&sandbox, "\"$SLURM_SWEEP\" 3 out s.toml --jobs 4 --resume --format=csv --seed 9")
        .exits(0)
        .prints("Submitted batch job 7");
    let whole = sandbox.run("run s.toml --seed 9 --format csv").exits(0).stdout;
    assert_eq!(sandbox.read("out/results.csv"), whole);
    assert!(sandbox.read("out/logs/merge.txt").contains(&whole));
    assert_eq!(sandbox.read("submitted").matches("--cpus-per-task=4").count(), 2);
}

#[test]
fn sbatch_flags_win_but_the_merge_stays_one_job_that_waits_for_the_array() {
    let sandbox = with_sbatch();
    let flags = "--array=1-2%1 --job-name mine -d afterany:3 --output my.log";
    shell(&sandbox, &format!("SBATCH_FLAGS='{flags}' \"$SLURM_SWEEP\" 2 out s.toml")).exits(0);
    assert_eq!(
        sandbox.read("in-effect"),
        "name=mine array=1-2%1 after=afterany:3 log=my.log\nname=mine array= after=afterok:7 log=my.log\n"
    );
    assert!(sandbox.path("out/results.csv").exists());
}
