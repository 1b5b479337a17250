//! Runs the commands and examples that the manual shows, and checks that they do what it says. Also
//! checks its links.
//!
//! In a `console` block, each line that begins with `$ ` is run in a shell, and the lines under it
//! must be in its output; `...` stands for any lines. A block that follows a line ending in
//! "`NAME`:" is first saved as that file.

use crate::support::{Output, Sandbox, project_file};
use std::path::Path;

const FIRST_GUIDE: &str = "docs/guides/first-lock.md";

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

/// Lists the README and every page of the manual, by their paths from the project's root.
fn pages() -> Vec<String> {
    let mut pages = vec!["README.md".to_owned()];
    for part in ["docs/guides", "docs/reference", "docs/internals"] {
        let names = std::fs::read_dir(project_file(part)).unwrap().map(|entry| entry.unwrap().file_name());
        pages.extend(names.map(|name| format!("{part}/{}", name.display())));
    }
    pages
}

/// Returns the text of a page without its code blocks.
fn prose_of(page: &Path) -> String {
    std::fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// Lists the targets of the links and pictures in `prose`.
fn links_in(prose: &str) -> impl Iterator<Item = &str> {
    prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0))
}

/// Whether the file that `link` names exists, and has the heading that it names.
fn resolves(link: &str, from: &Path) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { from.to_owned() } else { from.with_file_name(file) };
    let anchor_of = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    let has_heading = || prose_of(&target).lines().any(|line| line.starts_with('#') && anchor_of(line) == anchor);
    target.exists() && (anchor.is_empty() || has_heading())
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for page in pages().iter().map(|page| project_file(page)) {
        for link in links_in(&prose_of(&page)).filter(|link| !link.starts_with("http")) {
            assert!(resolves(link, &page), "{} has a broken link to {link}", page.display());
        }
    }
    let readme = project_file("README.md");
    assert!(!resolves("#no-such-heading", &readme) && !resolves("docs/no-such-page.md", &readme));
}

#[test]
fn the_readme_lists_every_page() {
    let readme = prose_of(&project_file("README.md"));
    for page in &pages()[1..] {
        assert!(links_in(&readme).any(|link| link == page), "the README has no link to {page}");
    }
}

#[test]
fn the_first_guide_runs_as_shown() {
    assert!(check_page(FIRST_GUIDE) >= 5);
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_other_pages_run_as_shown() {
    assert!(pages().iter().filter(|page| *page != FIRST_GUIDE).map(|page| check_page(page)).sum::<usize>() >= 50);
}
