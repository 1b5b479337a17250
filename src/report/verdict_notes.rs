//! Writes the notes above the verdicts of an exhaustive search: the symmetry used, and what the results do not cover.

use super::text::{limit_note, reconstruction_caveat, set_aside_note};
use super::verdicts::Verdicts;
use crate::lang::Definition;
use crate::program::{Asymmetry, AsymmetryKind, Program};
use crate::verify::{Answer, Growth, GrowthKind, Reduction, ShiftedCounters, SortOfIndices, UnreachedWrap};
use crate::vocabulary::{counted, grouped};

impl Verdicts<'_> {
    /// Returns `None` if symmetry was switched off.
    pub(super) fn symmetry_note(&self) -> Option<String> {
        self.search.result.reduction.as_ref().map(|reduction| describe_symmetry(self.program, reduction))
    }

    /// Lists what a reader must know before relying on the verdicts.
    pub(super) fn caveats(&self) -> Vec<String> {
        let definition = &self.program.definition;
        let result = &self.search.result;
        let mut caveats = Vec::new();
        caveats.extend(reconstruction_caveat(definition));
        caveats.extend(definition.fence_note(self.program.consistency));
        caveats.extend(self.program.lines_that_read_the_signal_too_early().into_iter().map(|line| {
            let place = definition.line_label(line);
            format!("{place}: `aborting` is always false here. A signal comes only within the entry, and is seen after its next step.")
        }));
        caveats.extend(self.buffer_note());
        caveats.extend(self.hardware_note());
        let asked = definition.claims().into_iter().filter(|&claim| result.properties().any(|(it, _)| it == claim));
        caveats.extend(asked.filter_map(|claim| set_aside_note(self.program, claim)));
        caveats.extend(result.growth.as_ref().map(growth_note));
        let unshifted = result.reduction.as_ref().and_then(|reduction| reduction.unshifted);
        caveats.extend(unshifted.map(|obstacle| unshifted_note(definition, obstacle)));
        caveats.extend(unreached_wraps_note(&result.unreached_wraps));
        if self.search.stopped_short_of_a_wrap() {
            let advice = "So nothing is proved of the lock as a whole. To ask only about a bound, give --passages.";
            caveats.push(advice.to_owned());
        }
        caveats.extend(result.limit.map(|limit| limit_note(limit, self.search.query.max_memory)));
        if let Some(bounded) = self.bounded() {
            let (passages, states) = (bounded.passages_phrase(), counted(bounded.search.result.states, "state"));
            caveats.push(format!("A search with {passages} did finish, in {states}."));
        }
        caveats.extend(self.fault().map(str::to_owned));
        caveats.extend_from_slice(&self.search.disputes);
        caveats
    }

    /// Says that real hardware may allow more, if any property holds under the weakest memory model that rmrsim has.
    fn hardware_note(&self) -> Option<String> {
        let searches = [self.search].into_iter().chain(self.search.up_to.as_deref());
        let mut answers = searches.flat_map(|search| search.result.answers.values());
        let note = self.program.consistency.weaker_hardware_note()?;
        answers.any(|answer| *answer == Answer::Holds).then(|| note.to_owned())
    }

    fn buffer_note(&self) -> Option<String> {
        let (result, size) = (&self.search.result, self.program.consistency.buffer()?);
        if result.buffer_filled {
            return Some(format!(
                "A write had to wait for room in a buffer of {size}, so larger ones may allow more. --buffer sets the size."
            ));
        }
        let note = format!(
            "No write had to wait for room in a buffer of {size}, so the results hold for buffers of any size."
        );
        result.is_all_decided().then_some(note)
    }
}

/// Says which variable made the search bound the passages, or stop.
fn growth_note(growth: &Growth) -> String {
    let (variable, values) = (&growth.variable, grouped(growth.values as u64));
    let cause = match growth.kind {
        GrowthKind::Endless => format!("`{variable}` seems to grow for ever (it took over {values} values)"),
        GrowthKind::Wraps { modulus } => {
            format!("`{variable}` wraps at {}, which makes too many states", grouped(modulus))
        }
        GrowthKind::Finite { size } => {
            format!("`{variable}` has up to {} values, which makes too many states", grouped(size))
        }
        GrowthKind::LoopIndex => {
            format!("The `for` index `{variable}` took over {values} values, which makes too many states")
        }
    };
    let consequence = match growth.kind {
        _ if !growth.despite_bound => "so passages are bounded. --passages sets the bound.",
        GrowthKind::Endless => "even within one passage, so no search can end. Bound it with `mod` or `wraps`.",
        _ => "even with passages bounded. Narrow its range or lower -n; `--passages unlimited` searches all of it.",
    };
    format!("{cause}, {consequence}")
}

fn unreached_wraps_note(wraps: &[UnreachedWrap]) -> Option<String> {
    if wraps.is_empty() {
        return None;
    }
    let variables: Vec<_> =
        wraps.iter().map(|wrap| format!("`{}` ({} values)", wrap.variable, grouped(wrap.size))).collect();
    Some(format!(
        "The wrap of {} was never reached, so nothing here covers it. To try it, use a small width, or a \
         start near the top of the range.",
        variables.join(" and of ")
    ))
}

/// Says which symmetry a search used, as in `Symmetry: the 3 processes; the 4 indices of Queue.`
fn describe_symmetry(program: &Program, reduction: &Reduction) -> String {
    let mut used = Vec::new();
    match reduction.processes {
        0 => {}
        count if count == program.n() as usize => used.push(format!("the {count} processes")),
        count => used.push(format!("{count} of the {} processes", program.n())),
    }
    for SortOfIndices { count, arrays } in &reduction.indices {
        used.push(format!("{count} indices of {}", arrays.join(", ")));
    }
    for ShiftedCounters { names, period } in &reduction.counters {
        let by = if *period == 1 { String::new() } else { format!(" by multiples of {period}") };
        used.push(format!("shifts of {}{by}", names.join(", ")));
    }

    let mut note = format!("Symmetry: {}.", if used.is_empty() { "none".to_owned() } else { used.join("; ") });
    if let Some(obstacle) = reduction.among_processes.filter(|_| program.n() > 1) {
        note += &format!(" The processes differ, as {}", reason(&program.definition, obstacle, "their numbers"));
    }
    note
}

/// Says why the search could not keep a growing variable small by shifting its values.
fn unshifted_note(definition: &Definition, obstacle: Asymmetry) -> String {
    format!("It cannot be shifted back, as {}", reason(definition, obstacle, "its values"))
}

/// Says what breaks a symmetry, as in `a.lock:9 computes with their numbers: await not Flag[1 - p]`.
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
