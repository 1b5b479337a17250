//! Lists the steps at which a ghost may be attached, with the likeliest first.
//!
//! Soundness does not depend on these lists. With a wrong step, a check of the ghosts fails and the next step is tried.

use super::translation::{Draw, LinearizationPoints};
use crate::lang::code::{Access, Instruction, Operation, Pc, reachable};
use crate::lang::symbolic::Passage;
use crate::spec::QueueOp;
use crate::vocabulary::Section;

/// The most draws in one section, and the most choices of linearization points, that are tried.
const MOST_DRAWS: usize = 4;
const MOST_POINTS: usize = 18;

/// Lists the read-modify-writes of the doorway, and then its end.
pub fn draws_in_the_doorway(passage: &Passage) -> Vec<Draw> {
    let steps = atomic_steps_in(passage, Section::Doorway).into_iter().map(Some).chain([None]);
    steps.map(Draw::InDoorway).collect()
}

/// Lists the read-modify-writes of the rest of the entry.
pub fn later_draws(passage: &Passage) -> Vec<Draw> {
    atomic_steps_in(passage, Section::Waiting).into_iter().map(Draw::Later).collect()
}

fn atomic_steps_in(passage: &Passage, section: Section) -> Vec<Pc> {
    let mut steps = steps_where(passage, &|_, access| access.section == section && is_atomic(access));
    steps.truncate(MOST_DRAWS);
    steps
}

/// Lists the ways to choose one point in each operation of a queue: a read-modify-write, the last step, or a write.
pub fn linearization_points(passage: &Passage) -> Vec<LinearizationPoints> {
    let [enqueue, is_head, dequeue] = QueueOp::ALL.map(|op| {
        let steps = |is_wanted: fn(&Access) -> bool| {
            let is_a_step_of_op = |pc: Pc| passage.origins[pc.index()].queue_op == Some(op);
            steps_where(passage, &|pc, access| is_a_step_of_op(pc) && is_wanted(access)).into_iter().map(Some)
        };
        let writes = steps(|access| matches!(access.operation, Operation::Write(_)));
        Vec::from_iter(steps(is_atomic).chain([None]).chain(writes))
    });
    // The choices are in order of the sum of their positions in the three lists.
    let mut choices = Vec::new();
    for sum in 0..MOST_POINTS {
        for (first, &enqueue) in enqueue.iter().enumerate().take(sum + 1) {
            for (second, &is_head) in is_head.iter().enumerate().take(sum + 1 - first) {
                let dequeue = dequeue.get(sum - first - second);
                choices.extend(dequeue.map(|&dequeue| LinearizationPoints([enqueue, is_head, dequeue])));
            }
        }
    }
    choices.truncate(MOST_POINTS);
    choices
}

fn is_atomic(access: &Access) -> bool {
    !matches!(access.operation, Operation::Read | Operation::Write(_))
}

fn steps_where(passage: &Passage, is_wanted: &dyn Fn(Pc, &Access) -> bool) -> Vec<Pc> {
    let is_a_wanted_step =
        |pc: &Pc| matches!(&passage.instructions[pc.index()], Instruction::Access(access) if is_wanted(*pc, access));
    reachable(&passage.instructions).map(|at| Pc(at as u32)).filter(is_a_wanted_step).collect()
}
