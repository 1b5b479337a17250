//! Adds the one arithmetic fact that the views need: at most N processes are in a passage.
//!
//! Take a counter on a ring of at least N places that changes only by increments, at most one in each passage. Call
//! such an increment a *draw*. A ghost `done` advances whenever a passage with a draw ends, so the counter is ahead of
//! `done` by the number of processes that hold a draw. A ghost `is_full` says that this number has reached the size of
//! the ring. A process that is about to draw holds none, so `is_full` is false then, and the moves in which it is true
//! are dropped.

use super::sorts::NameArithmetic;
use crate::lang::code::{Access, Comparison, Instruction, Operation, Pc};
use crate::lang::symbolic::Passage;
use crate::prove::views::model::{Domain, Expression, Field, FieldId, Model, Op, Operand, SortKind, VariableId};
use crate::vocabulary::{Section, Word};

/// A counter, with the instructions that draw from it.
pub struct DrawnCounter {
    field: FieldId,
    draws: Vec<Pc>,
}

/// Finds the counters that the fact applies to. The model's arithmetic must not have been rewritten yet.
pub fn counters_drawn_once(model: &Model, passage: &Passage) -> Vec<DrawnCounter> {
    let is_on_a_large_ring = |field: &FieldId| match model.sorts[model.fields[field.0].sort.0].kind {
        SortKind::Ring(domain) => domain.contains(Domain::PROCESSES),
        _ => false,
    };
    let counters = (0..model.fields.len()).map(FieldId).filter(is_on_a_large_ring);
    counters.filter_map(|field| Some(DrawnCounter { field, draws: draws_from(field, model, passage)? })).collect()
}

/// Returns `None` unless every write to the counter is a draw or adds a multiple of the ring's size, and no passage can
/// draw twice.
fn draws_from(counter: FieldId, model: &Model, passage: &Passage) -> Option<Vec<Pc>> {
    let mut draws = Vec::new();
    for (position, store) in model.instructions.iter().enumerate() {
        if !matches!(&store.op, Op::Store { place, .. } if place.field == counter) {
            continue;
        }
        let Instruction::Access(Access { operation: Operation::Add(_), .. }) =
            passage.instructions[store.source.index()]
        else {
            return None;
        };
        let same_step = model.instructions.iter().filter(|instruction| instruction.source == store.source);
        match same_step.filter_map(|instruction| NameArithmetic::of(&instruction.op)).next()?.0 {
            NameArithmetic::Add(amount) if amount.as_number() == Some(1) => draws.push(position),
            NameArithmetic::Add(amount) if amount.n != 0 => {}
            _ => return None,
        }
    }
    let later = model.reachable(draws.iter().map(|draw| draw + 1).collect(), &|op| *op == Op::Pause(Section::Ncs));
    let is_drawn_once = !draws.is_empty() && draws.iter().all(|&draw| !later[draw]);
    is_drawn_once.then(|| draws.iter().map(|&draw| model.instructions[draw].source).collect())
}

pub fn add_ghosts(model: &mut Model, counters: &[DrawnCounter]) {
    for counter in counters {
        let ghosts = Ghosts::new(model, counter.field);
        model.replace_each(&mut |model, op| {
            match &op {
                Op::Pause(Section::Ncs) => ghosts.end_passage(model),
                Op::Store { place, from } if place.field == counter.field && counter.draws.contains(&model.source) => {
                    ghosts.draw(model, from);
                }
                _ => {}
            }
            model.emit(op);
        });
    }
}

struct Ghosts {
    done: FieldId,
    is_full: FieldId,
    has_drawn: VariableId,
}

impl Ghosts {
    fn new(model: &mut Model, counter: FieldId) -> Ghosts {
        let Field { initial, sort, .. } = model.fields[counter.0].clone();
        let done = model.ghost_scalar("the passages that are done", initial, sort);
        let is_full = model.ghost_field("whether the ring is full", Vec::new(), Expression::Number(0));
        Ghosts { done, is_full, has_drawn: model.ghost_variable(0) }
    }

    fn draw(&self, model: &mut Model, new_count: &Operand) {
        let is_full = model.load(self.is_full);
        model.require(is_full, Comparison::EQUAL, 0, Op::Stop);
        model.assign(self.has_drawn, 1);
        let done = model.load(self.done);
        model.if_else(new_count.clone(), Comparison::EQUAL, done, &mut |model, has_caught_up| {
            model.store(self.is_full, Word::from(has_caught_up));
        });
    }

    fn end_passage(&self, model: &mut Model) {
        model.only_if(self.has_drawn, Comparison::UNEQUAL, 0, &mut |model| {
            model.increment(self.done);
            model.store(self.is_full, 0);
        });
        model.assign(self.has_drawn, 0);
    }
}
