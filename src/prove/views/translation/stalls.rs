//! Adds ghosts that count the stalls of the measured passage, on a machine that has a queue for each cell.
//!
//! Each RMR at a *wide* field is charged a stall for every rival. At any other field, the ghosts act out the queue:
//!
//! 1. the measured process *marks* the cell that it is about to access;
//! 2. each rival that is about to access the marked cell may *join*, once;
//! 3. the measured process takes the mark away, and pays for the rivals that have joined;
//! 4. those rivals make their accesses, and then the measured process makes its own.
//!
//! Any process may also make its access without these moves. `docs/proofs.md` argues that the count is an upper bound.

use super::costs::CostGhosts;
use crate::lang::code::Comparison;
use crate::prove::views::model::{Charge, Expression, Failure, FieldId, Label, Model, Op, Operand, Place, VariableId};
use crate::vocabulary::{AccessKind, NIL, Word};

/// The most rivals that are counted in one queue. If one more can join, the field has to be wide.
const MOST_AHEAD: Word = 2;

/// The stages of a process that rests before an access. Only the measured process marks.
const OUTSIDE: Word = 0;
const MARKING: Word = 1;
const QUEUED: Word = 2;

/// A set of the lock's fields. It always has those that come after the first 64.
#[derive(Clone, Copy, Default)]
pub struct WideFields(u64);

impl WideFields {
    pub fn insert(&mut self, field: FieldId) {
        self.0 |= 1 << field.0;
    }

    fn contains(self, field: FieldId) -> bool {
        field.0 >= u64::BITS as usize || self.0 >> field.0 & 1 == 1
    }
}

/// The pause before one access, to which each ghost move returns.
#[derive(Clone, Copy)]
pub struct Rest {
    label: Label,
    stage: VariableId,
}

impl Rest {
    /// Emits what comes just before the pause.
    pub fn begin(model: &mut Model) -> Rest {
        let rest = Rest { label: model.label(), stage: model.copy(OUTSIDE) };
        model.emit(Op::Label(rest.label));
        rest
    }

    fn resume_at(self, model: &mut Model, stage: Word) {
        model.assign(self.stage, stage);
        model.emit(Op::Jump(self.label));
    }
}

pub struct StallGhosts {
    snooping: bool,
    wide: WideFields,
    /// For each field of the lock, the scalars that hold the indices of its marked cell, or `NIL` if it has none. A
    /// field with no index has one such scalar, which is 0 while it is marked.
    marks: Vec<Vec<FieldId>>,
    /// The scalar that counts the rivals that have joined and have not yet made their access.
    ahead: FieldId,
    /// The stalls of the measured passage, with each RMR at a wide field counted as one.
    stalls: VariableId,
}

impl StallGhosts {
    /// Adds the ghosts to a model whose first `field_count` fields are the lock's own.
    pub fn new(model: &mut Model, field_count: usize, snooping: bool, wide: WideFields) -> StallGhosts {
        let mut marks = vec![Vec::new(); field_count];
        for (field, scalars) in marks.iter_mut().enumerate() {
            for _ in 0..model.fields[field].dimensions.len().max(1) {
                scalars.push(model.ghost_field("an index of the marked cell", Vec::new(), Expression::Number(NIL)));
            }
        }
        let ahead = model.ghost_field("the rivals ahead", Vec::new(), Expression::Number(0));
        let stalls = model.ghost_variable(0);
        model.variables[stalls.0].is_always_live = true;
        StallGhosts { snooping, wide, marks, ahead, stalls }
    }

    /// Emits the `payment` of an RMR of the measured process only if its field is wide.
    pub fn charge_rmr(&self, model: &mut Model, place: &Place, payment: Op) {
        if self.wide.contains(place.field) {
            model.emit(payment);
            model.emit(Op::Pay(self.stalls, Charge::EveryRival));
        }
    }

    /// Emits what comes between the pause of `rest` and an access to `place`, which will be of one of `kinds`.
    pub fn before_access(
        &self,
        model: &mut Model,
        costs: &CostGhosts,
        rest: Rest,
        place: &Place,
        kinds: &[AccessKind],
    ) {
        if self.wide.contains(place.field) {
            return;
        }
        model.if_else(costs.is_measured, Comparison::UNEQUAL, 0, &mut |model, is_measured| {
            let require_remote = &|model: &mut Model| costs.require_remote(model, place, kinds, is_measured);
            if is_measured {
                self.moves_of_the_measured(model, rest, place, require_remote);
            } else if !(self.snooping && kinds == [AccessKind::Read]) {
                self.moves_of_a_rival(model, rest, place, require_remote);
            }
        });
    }

    fn moves_of_the_measured(&self, model: &mut Model, rest: Rest, place: &Place, require_remote: &dyn Fn(&mut Model)) {
        let ahead = model.load(self.ahead);
        model.only_if(rest.stage, Comparison::EQUAL, MARKING, &mut |model| {
            model.require(ahead, Comparison::UNEQUAL, 0, Op::Stop);
            self.marks[place.field.0].iter().for_each(|&mark| model.store(mark, NIL));
            for count in 1..=MOST_AHEAD {
                let payment = Op::Pay(self.stalls, Charge::OneRival);
                model.only_if(ahead, Comparison::AT_LEAST, count, &mut |model| model.emit(payment.clone()));
            }
            rest.resume_at(model, QUEUED);
        });
        model.require(ahead, Comparison::EQUAL, 0, Op::Stop);
        model.only_if(rest.stage, Comparison::EQUAL, OUTSIDE, &mut |model| {
            model.maybe(&mut |model| {
                require_remote(model);
                self.mark_of(place).for_each(|(mark, index)| model.store(mark, index));
                rest.resume_at(model, MARKING);
            });
        });
    }

    fn moves_of_a_rival(&self, model: &mut Model, rest: Rest, place: &Place, require_remote: &dyn Fn(&mut Model)) {
        let crowded = Op::Fail(Failure::Crowded(place.field));
        model.if_else(rest.stage, Comparison::EQUAL, QUEUED, &mut |model, has_joined| {
            if has_joined {
                let mark = model.load(self.marks[place.field.0][0]);
                model.require(mark, Comparison::EQUAL, NIL, Op::Stop);
                return self.count_ahead(model, -1, Op::Stop);
            }
            model.maybe(&mut |model| {
                for (mark, index) in self.mark_of(place) {
                    let marked = model.load(mark);
                    model.require(marked, Comparison::EQUAL, index, Op::Stop);
                }
                require_remote(model);
                self.count_ahead(model, 1, crowded.clone());
                rest.resume_at(model, QUEUED);
            });
        });
    }

    /// Pairs each scalar that marks a cell of the field with the value that it has if `place` is marked.
    fn mark_of(&self, place: &Place) -> impl Iterator<Item = (FieldId, Operand)> {
        self.marks[place.field.0].iter().copied().zip(place.indices.iter().cloned().chain([0.into()]))
    }

    /// Adds `change` to the rivals ahead, or runs `otherwise` if that would leave their range. It emits no arithmetic,
    /// since [`super::counting`] takes the arithmetic of a step to be the lock's own.
    fn count_ahead(&self, model: &mut Model, change: Word, otherwise: Op) {
        let (ahead, end) = (model.load(self.ahead), model.label());
        for before in (0..=MOST_AHEAD).filter(|before| (0..=MOST_AHEAD).contains(&(before + change))) {
            model.only_if(ahead, Comparison::EQUAL, before, &mut |model| {
                model.store(self.ahead, before + change);
                model.emit(Op::Jump(end));
            });
        }
        model.emit(otherwise);
        model.emit(Op::Label(end));
    }
}
