//! Finds the moves that a process may repeat for ever without leaving its section.

use crate::lang::code::{Instruction, Pc};
use crate::lang::symbolic::Passage;
use crate::prove::views::fixpoint::layout::Layout;
use crate::prove::views::model::{Model, Op, SortKind};
use crate::vocabulary::Section;

/// Whether the code has a loop in `section`, other than `for` loops whose ranges are bounded at each N.
///
/// A process that stays in a section for ever, or for any number of moves, keeps taking some backward jump that is not
/// that of such a `for` loop. Its next pause after that jump is in the section.
pub fn repeats_in_the_code(model: &Model, passage: &Passage, section: Section) -> bool {
    let mut heads = Vec::new();
    for (position, successors) in model.successors().into_iter().enumerate() {
        let is_open = |&target: &usize| {
            target <= position && !ends_a_bounded_for(model, passage, model.instructions[position].source)
        };
        heads.extend(successors.into_iter().filter(is_open));
    }
    let reached = model.reachable(heads, &|op| matches!(op, Op::Pause(_)));
    model.ops().zip(reached).any(|(op, is_reached)| is_reached && *op == Op::Pause(section))
}

/// Whether `jump` goes back to the head of a `for` loop whose index is data, or a name from a finite range.
fn ends_a_bounded_for(model: &Model, passage: &Passage, jump: Pc) -> bool {
    let Instruction::Jump(head) = passage.instructions[jump.index()] else { return false };
    // The instruction just before the jump steps the index. Only data is computed, and a view bounds all data.
    let steps_a_bounded_index = |op: &Op| match op {
        Op::Compute { .. } => true,
        Op::Step { to, .. } => {
            matches!(model.sorts[model.variables[to.0].sort.0].kind, SortKind::Ordered { high: Some(_), .. })
        }
        _ => false,
    };
    passage.counters.iter().any(|counter| counter.head == head)
        && model.instructions.iter().any(|it| it.source.next() == jump && steps_a_bounded_index(&it.op))
}

/// A move of a process from one location to another, each given by its position in [`Layout::locations`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Edge {
    pub from: u8,
    pub to: u8,
}

/// Returns those of `edges` that lie on a cycle of them within one section that can repeat.
pub fn edges_on_loops(layout: &Layout, passage: &Passage, edges: &[Edge]) -> Vec<Edge> {
    let mut within = Vec::new();
    for section in [Section::Doorway, Section::Waiting, Section::Exit] {
        if repeats_in_the_code(layout.model, passage, section) {
            let is_within = |edge: &&Edge| [edge.from, edge.to].iter().all(|&it| layout.section(it) == Some(section));
            within.extend(edges.iter().filter(is_within));
        }
    }
    within.iter().copied().filter(|edge| leads_to(&within, edge.to, edge.from)).collect()
}

fn leads_to(edges: &[Edge], start: u8, goal: u8) -> bool {
    let (mut is_reached, mut unexplored) = ([false; 256], vec![start]);
    while let Some(location) = unexplored.pop() {
        if !std::mem::replace(&mut is_reached[usize::from(location)], true) {
            unexplored.extend(edges.iter().filter(|edge| edge.from == location).map(|edge| edge.to));
        }
    }
    is_reached[usize::from(goal)]
}
