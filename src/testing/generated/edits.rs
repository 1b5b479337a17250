//! Makes random edits to the lines of a real lock or queue.

use super::long_hand::spelled;
use super::options::Feature;
use super::writer::{Writer, braced};

#[derive(Clone, Copy, PartialEq)]
pub enum Edits {
    /// The edits must preserve mutual exclusion, deadlock freedom and linearizability. Costs and states may change.
    Harmless,
    /// The edits may also be ones that often break the algorithm.
    Any,
}

/// The statements of a section or of a queue's function.
pub type Lines = Vec<String>;

pub struct Edit {
    pub name: &'static str,
    is_harmless: bool,
    /// Whether the edit can be applied to a line with the given text.
    fits: fn(&str) -> bool,
    make: fn(&mut Writer, &mut [Lines], Position),
}

/// The position of a line among the sections that are being edited.
#[derive(Clone, Copy)]
struct Position {
    section: usize,
    line: usize,
}

pub const EDITS: &[Edit] = &[
    Edit { name: "insert unrelated code", is_harmless: true, fits: |_| true, make: insert_unrelated_code },
    Edit { name: "respell a wait", is_harmless: true, fits: |line| line.starts_with("await "), make: respell_wait },
    Edit { name: "move into a function", is_harmless: true, fits: has_no_return, make: move_into_function },
    Edit { name: "drop a line", is_harmless: false, fits: |_| true, make: drop_line },
    Edit { name: "repeat a line", is_harmless: false, fits: |_| true, make: repeat_line },
    Edit { name: "delay a line", is_harmless: false, fits: |_| true, make: delay_line },
    Edit { name: "move a line up", is_harmless: false, fits: has_no_return, make: move_line_up },
    Edit { name: "make a line optional", is_harmless: false, fits: |_| true, make: make_optional },
    Edit { name: "skip a line in one process", is_harmless: false, fits: |_| true, make: skip_in_one_process },
];

/// Makes one or more random edits to `sections`, which must be in the order in which they run.
pub fn edit(w: &mut Writer, sections: &mut [Lines], allowed: Edits) {
    for _ in 0..w.choices.between(1, w.size.edits) {
        let is_harmless = allowed == Edits::Harmless || !w.choices.chance(45);
        let mut candidates = Vec::new();
        for edit in EDITS.iter().filter(|edit| edit.is_harmless == is_harmless) {
            candidates.extend(positions_that_fit(edit, sections).into_iter().map(|at| (edit, at)));
        }
        if candidates.is_empty() {
            return;
        }

        let (edit, at) = w.choices.pick(&candidates);
        w.constructs.insert(edit.name);
        (edit.make)(w, sections, at);
    }
}

fn positions_that_fit(edit: &Edit, sections: &[Lines]) -> Vec<Position> {
    let mut positions = Vec::new();
    for (section, lines) in sections.iter().enumerate() {
        let fitting = (0..lines.len()).filter(|&line| (edit.fits)(&lines[line]));
        positions.extend(fitting.map(|line| Position { section, line }));
    }
    positions
}

/// Whether a line can move to another function or section. A `return` would change its meaning there.
fn has_no_return(line: &str) -> bool {
    !line.contains("return")
}

/// Inserts a random statement that uses only variables of its own, never waits, and cannot return.
fn insert_unrelated_code(w: &mut Writer, sections: &mut [Lines], at: Position) {
    w.features.retain(|&feature| feature != Feature::Waiting);
    let code = w.top_level_statement();
    let line = at.line + w.choices.between(0, 1);
    sections[at.section].insert(line, code);
}

fn respell_wait(w: &mut Writer, sections: &mut [Lines], at: Position) {
    let line = &mut sections[at.section][at.line];
    let condition = line.trim_start_matches("await ");
    *line = match w.choices.below(4) {
        0 => format!("while not ({condition}) {{ }}"),
        1 => format!("loop {{ if {condition} {{ break }} }}"),
        2 => spelled(&format!("repeat {{ }} until {condition}"), line),
        _ => {
            let label = w.fresh_name("again");
            format!("{label}: if not ({condition}) {{ goto {label} }}")
        }
    };
}

fn move_into_function(w: &mut Writer, sections: &mut [Lines], at: Position) {
    let line = &mut sections[at.section][at.line];
    let name = w.fresh_name("f");
    w.declarations.push(format!("fn {name}() {}", braced(line)));
    *line = format!("{name}()");
}

fn drop_line(_: &mut Writer, sections: &mut [Lines], at: Position) {
    sections[at.section].remove(at.line);
}

/// Runs the line twice by wrapping it in a loop. Copying the line would declare its labels twice.
fn repeat_line(w: &mut Writer, sections: &mut [Lines], at: Position) {
    let line = &mut sections[at.section][at.line];
    *line = format!("for {} in 1..2 {}", w.fresh_name("round"), braced(line));
}

/// Moves the line after the next one. The last line of a section moves to the start of the next section, or to the
/// start of its own section if there is no next.
fn delay_line(_: &mut Writer, sections: &mut [Lines], at: Position) {
    let is_last = at.line + 1 == sections[at.section].len();
    if !is_last {
        sections[at.section].swap(at.line, at.line + 1);
    } else if at.section + 1 < sections.len() {
        let line = sections[at.section].remove(at.line);
        sections[at.section + 1].insert(0, line);
    } else {
        sections[at.section].rotate_right(1);
    }
}

/// Moves the line to the end of the previous section, or to the start of the first section if it is already in that
/// one. This can leave a queue operation with no step, or put a wait in the doorway.
fn move_line_up(_: &mut Writer, sections: &mut [Lines], at: Position) {
    let line = sections[at.section].remove(at.line);
    match at.section {
        0 => sections[0].insert(0, line),
        section => sections[section - 1].push(line),
    }
}

fn skip_in_one_process(w: &mut Writer, sections: &mut [Lines], at: Position) {
    let line = &mut sections[at.section][at.line];
    *line = format!("if p != {} {}", w.choices.pick(&["0", "N - 1", "2"]), braced(line));
}

fn make_optional(w: &mut Writer, sections: &mut [Lines], at: Position) {
    let line = &mut sections[at.section][at.line];
    let mut branches = [braced(line), "{ }".to_owned()];
    branches.rotate_left(w.choices.below(2));
    *line = format!("either {}", branches.join(" or "));
}
