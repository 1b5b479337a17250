//! Compares what exported locks do with what the engines do. The tests that need gcc or SPIN are ignored by default.

mod c_accesses;
mod margin;
mod spin;

use crate::program::Program;
use crate::testing::compile;
use std::path::Path;
use std::process::Command;

/// Compiles a lock of `tests/data/export/`.
fn given_lock(name: &str, n: u32) -> Program {
    let path = format!("{}/tests/data/export/{name}.lock", env!("CARGO_MANIFEST_DIR"));
    compile(&std::fs::read_to_string(path).unwrap(), n)
}

/// Runs a shell command in `folder`, and returns its standard output. The command must succeed.
fn shell(folder: &Path, command: &str) -> String {
    let output = Command::new("sh").args(["-c", command]).current_dir(folder).output().unwrap();
    let [printed, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success(), "`{command}` ended with {}:\n{errors}\n{printed}", output.status);
    printed
}
