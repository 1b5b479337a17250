//! Runs the commands and examples that the manual shows, and checks that they do what it says.
//!
//! In a `console` block, each line that begins with `$ ` is run in a shell, and the lines under it
//! must be in its output; `...` stands for any lines. A block that follows a line ending in
//! "`NAME`:" is first saved as that file.

use crate::support::{Output, Sandbox, project_file};

fn check_page(page: &str) -> usize {
    let (text, sandbox) = (std::fs::read_to_string(project_file(page)).unwrap(), Sandbox::new());
    let pieces: Vec<_> = text.split("```").collect();
    let mut commands = 0;
    for pair in pieces.chunks_exact(2) {
        let (kind, block) = pair[1].split_once('\n').unwrap();
        if kind == "console" {
            commands +=
                format!("\n{block}").split("\n$ ").skip(1).map(|example| check_command(&sandbox, example)).count();
        } else if let Some((_, name)) = pair[0].trim_end().strip_suffix("`:").and_then(|before| before.rsplit_once('`'))
        {
            sandbox.write(name, block);
        }
    }
    commands
}

fn check_command(sandbox: &Sandbox, example: &str) {
    let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
    let script = format!("rmrsim() {{ \"$RMRSIM\" \"$@\"; }}\n{command}");
    let output = Output::of(
        std::process::Command::new("sh")
            .args(["-c", &script])
            .env("RMRSIM", env!("CARGO_BIN_EXE_rmrsim"))
            .env_remove("COLUMNS")
            .current_dir(sandbox.path("")),
    );
    let expected_code = command.split_once("# exits ").map_or(0, |(_, code)| code.parse().unwrap());
    let Output { stdout, stderr, .. } = output.exits(expected_code);
    let mut printed = stdout.lines().chain(stderr.lines());
    for line in shown.lines().filter(|line| *line != "...") {
        assert!(printed.any(|printed| printed == line), "`{command}` does not print:\n{line}\nbut:\n{stdout}{stderr}");
    }
}

#[test]
fn the_tutorial_runs_as_shown() {
    assert!(check_page("docs/guides/first-lock.md") >= 5);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_other_pages_run_as_shown() {
    let pages = [
        "README.md",
        "docs/reference/language.md",
        "docs/reference/store-buffers.md",
        "docs/reference/passages.md",
        "docs/reference/layout.md",
        "docs/reference/symmetry.md",
        "docs/reference/commands.md",
        "docs/reference/export.md",
        "docs/guides/workbench.md",
        "docs/reference/formats.md",
        "docs/reference/claims.md",
        "docs/reference/verify.md",
        "docs/internals/bounds.md",
        "docs/internals/views.md",
        "docs/internals/progress.md",
        "docs/reference/stalls.md",
        "docs/reference/schedulers.md",
        "docs/guides/sweeps.md",
    ];
    assert!(pages.into_iter().all(|page| check_page(page) > 0));
}
