//! Finds the variables whose values can still matter, and removes the operations that cannot.

use super::{Model, Op, VariableId};
use crate::lang::BinaryOp;
use crate::sorting::set_of;
use crate::vocabulary::Section;
use std::collections::BTreeSet;

pub type VariableSet = BTreeSet<VariableId>;

/// Adding a number up to this size is taken never to overflow, since that would take about 2^50 steps.
const LARGEST_HARMLESS_STEP: u64 = 1 << 12;

/// Returns the variables that are live just before each instruction. An operation that has no effect but a dead result
/// makes nothing live.
pub fn live_variables(model: &Model) -> Vec<VariableSet> {
    Liveness::of(model).live
}

/// Removes the operations that cannot be reached, and those that have no effect on anything that matters.
pub fn remove_dead_code(model: &mut Model) {
    let labels = model.label_positions();
    let starts = model.invariants.iter().map(|label| labels[label.0]).chain([model.ncs()]).collect();
    let reached = model.reachable(starts, &|_| false);
    keep_only(model, reached);
    let needed = Liveness::of(model).is_needed;
    keep_only(model, needed);
}

fn keep_only(model: &mut Model, is_kept: Vec<bool>) {
    let mut is_kept = is_kept.into_iter();
    model.instructions.retain(|_| is_kept.next() == Some(true));
}

struct Liveness {
    live: Vec<VariableSet>,
    /// Whether each instruction can have an effect.
    is_needed: Vec<bool>,
}

impl Liveness {
    fn of(model: &Model) -> Liveness {
        let (successors, count) = (model.successors(), model.instructions.len());
        let reads: Vec<_> = model.ops().map(|op| variables_read(model, op)).collect();
        let results: Vec<_> = model.ops().map(Op::results).collect();
        let mut liveness = Liveness { live: vec![VariableSet::new(); count], is_needed: vec![false; count] };
        let mut is_loaded = vec![false; model.fields.len()];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (position, instruction) in model.instructions.iter().enumerate().rev() {
                let after = successors[position].iter().flat_map(|&next| &liveness.live[next]);
                let mut live: VariableSet = set_of(after.copied());
                let is_needed = match &instruction.op {
                    Op::Store { place, .. } => is_loaded[place.field.0],
                    op => !is_pure(op) || results[position].iter().any(|result| live.contains(result)),
                };
                if is_needed {
                    live.retain(|variable| !results[position].contains(variable));
                    live.extend(&reads[position]);
                    if let Op::Load { place, .. } = &instruction.op {
                        is_loaded[place.field.0] = true;
                    }
                }
                has_changed |= live != liveness.live[position] || is_needed != liveness.is_needed[position];
                (liveness.live[position], liveness.is_needed[position]) = (live, is_needed);
            }
        }
        liveness
    }
}

/// Whether an operation does nothing but assign its results. It can neither fault nor branch.
fn is_pure(op: &Op) -> bool {
    match op {
        Op::Move { .. } | Op::Load { .. } | Op::Unpack { .. } | Op::Step { .. } | Op::Peek { .. } => true,
        Op::Compute { op: BinaryOp::Add | BinaryOp::Subtract, right, .. } => {
            right.as_number().is_some_and(|step| step.unsigned_abs() <= LARGEST_HARMLESS_STEP)
        }
        _ => false,
    }
}

fn variables_read(model: &Model, op: &Op) -> Vec<VariableId> {
    let Op::Pause(section) = op else { return op.operands().iter().filter_map(|it| it.as_variable()).collect() };
    let always_live = (0..model.variables.len()).filter(|&id| model.variables[id].is_always_live).map(VariableId);
    always_live.chain(model.mode.filter(|_| *section == Section::Cs)).collect()
}
