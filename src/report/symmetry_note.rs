//! Which symmetry a search used, or what rules it out.

use crate::lang::Definition;
use crate::program::{Asymmetry, AsymmetryKind, Program};
use crate::verify::{Reduction, ShiftedCounters, SortOfIndices};

/// `Symmetry: the 3 processes; the 4 indices of Queue.`
pub fn symmetry_note(program: &Program, reduction: &Reduction) -> String {
    let mut used = Vec::new();
    match reduction.processes {
        0 => {}
        count if count == program.n() as usize => used.push(format!("the {count} processes")),
        count => used.push(format!("{count} of the {} processes", program.n())),
    }
    used.extend(
        reduction
            .indices
            .iter()
            .map(|SortOfIndices { count, arrays }| format!("{count} indices of {}", arrays.join(", "))),
    );
    used.extend(reduction.counters.iter().map(shifts));

    let mut note = format!("Symmetry: {}.", if used.is_empty() { "none".to_owned() } else { used.join("; ") });
    if let Some(obstacle) = reduction.among_processes.filter(|_| program.n() > 1) {
        note += &format!(" The processes differ, as {}", reason(&program.definition, obstacle, "their numbers"));
    }
    note
}

fn shifts(ShiftedCounters { names, period }: &ShiftedCounters) -> String {
    let by = if *period == 1 { String::new() } else { format!(" by multiples of {period}") };
    format!("shifts of {}{by}", names.join(", "))
}

/// For a variable that grows.
pub fn unshifted_note(definition: &Definition, obstacle: Asymmetry) -> String {
    format!("It cannot be shifted back, as {}", reason(definition, obstacle, "its values"))
}

/// `a.lock:9 computes with their numbers: await not Flag[1 - p]`
fn reason(definition: &Definition, Asymmetry { line, kind }: Asymmetry, values: &str) -> String {
    let act = match kind {
        AsymmetryKind::SinglesOut => format!("singles out some of {values}"),
        AsymmetryKind::Orders => format!("puts {values} in order"),
        AsymmetryKind::Computes => format!("computes with {values}"),
        AsymmetryKind::IndexesPrivateArray => format!("indexes a private array with {values}"),
        AsymmetryKind::MayFaultInSomeOrder => "may fault or not, by the order in which it takes them".to_owned(),
        AsymmetryKind::ResetByCrash => return format!("a crash resets a private variable that holds {values}."),
    };
    format!("{} {act}: {}", definition.line_label(line), definition.line_text(line))
}
