//! Adds ghosts that count the stalls of the measured passage, on a machine that has a queue for each cell.
//!
//! Each RMR at a *wide* field, or at a matrix, is charged a stall for every rival. At any other field, the ghosts act
//! out the queue:
//!
//! 1. the measured process *marks* the cell that it is about to access;
//! 2. each rival that is about to access the marked cell may *join*, once, and can make no other move;
//! 3. the measured process takes the mark away, and pays for the rivals that have joined;
//! 4. those rivals make their accesses, and then the measured process makes its own.
//!
//! The measured process may also make its access with no mark. `docs/internals/bounds.md` argues that the count is an
//! upper bound.

use super::costs::CostGhosts;
use crate::lang::code::Comparison;
use crate::prove::views::model::{Charge, Expression, Failure, Field, FieldId, Label, Model, Op, Place, VariableId};
use crate::vocabulary::{AccessKind, Word};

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

/// The ghosts beside one cell. They are not scalars, so that only the views that hold the cell depend on them.
struct Queue {
    is_marked: Place,
    /// The number of rivals that have joined and have not yet made their access.
    ahead: Place,
}

pub struct StallGhosts {
    snooping: bool,
    /// The two fields of the [`Queue`]s beside each field of the lock, or `None` if that field is wide.
    beside: Vec<Option<[FieldId; 2]>>,
    /// The stalls of the measured passage, with each RMR at a wide field counted as one.
    stalls: VariableId,
}

impl StallGhosts {
    /// Adds the ghosts to a model whose first `field_count` fields are the lock's own.
    pub fn new(model: &mut Model, field_count: usize, snooping: bool, wide: WideFields) -> StallGhosts {
        let mut beside = Vec::new();
        for field in (0..field_count).map(FieldId) {
            let Field { name, dimensions, .. } = model.fields[field.0].clone();
            // A cell of a matrix comes into view with every value that it could have, so it would always seem crowded.
            let is_a_matrix = dimensions.iter().filter(|dimension| dimension.grows_with_n()).count() > 1;
            let mut ghost = || model.ghost_field(&name, dimensions.clone(), Expression::Number(0));
            beside.push((!wide.contains(field) && !is_a_matrix).then(|| [ghost(), ghost()]));
        }
        let stalls = model.ghost_variable(0);
        model.variables[stalls.0].is_always_live = true;
        StallGhosts { snooping, beside, stalls }
    }

    /// Emits the `payment` of an RMR of the measured process only if its field is wide.
    pub fn charge_rmr(&self, model: &mut Model, place: &Place, payment: Op) {
        if self.beside[place.field.0].is_none() {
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
        let Some(ghosts) = self.beside[place.field.0] else { return };
        let [is_marked, ahead] = ghosts.map(|field| Place { field, indices: place.indices.clone() });
        let queue = Queue { is_marked, ahead };
        model.if_else(costs.is_measured, Comparison::UNEQUAL, 0, &mut |model, is_measured| {
            let require_remote = &|model: &mut Model| costs.require_remote(model, place, kinds, is_measured);
            if is_measured {
                queue.moves_of_the_measured(model, rest, self.stalls, require_remote);
            } else if !(self.snooping && kinds == [AccessKind::Read]) {
                queue.moves_of_a_rival(model, rest, place.field, require_remote);
            }
        });
    }
}

/// The function that emits a `Stop` for the case that the access is local.
type RequireRemote<'a> = &'a dyn Fn(&mut Model);

impl Queue {
    fn moves_of_the_measured(&self, model: &mut Model, rest: Rest, stalls: VariableId, require_remote: RequireRemote) {
        let ahead = model.load(self.ahead.clone());
        model.only_if(rest.stage, Comparison::EQUAL, MARKING, &mut |model| {
            model.require(ahead, Comparison::UNEQUAL, 0, Op::Stop);
            model.store(self.is_marked.clone(), 0);
            for count in 1..=MOST_AHEAD {
                let payment = Op::Pay(stalls, Charge::OneRival);
                model.only_if(ahead, Comparison::AT_LEAST, count, &mut |model| model.emit(payment.clone()));
            }
            rest.resume_at(model, QUEUED);
        });
        model.require(ahead, Comparison::EQUAL, 0, Op::Stop);
        model.only_if(rest.stage, Comparison::EQUAL, OUTSIDE, &mut |model| {
            model.maybe(&mut |model| {
                require_remote(model);
                model.store(self.is_marked.clone(), 1);
                rest.resume_at(model, MARKING);
            });
        });
    }

    fn moves_of_a_rival(&self, model: &mut Model, rest: Rest, field: FieldId, require_remote: RequireRemote) {
        let is_marked = model.load(self.is_marked.clone());
        model.if_else(rest.stage, Comparison::EQUAL, QUEUED, &mut |model, has_joined| {
            if has_joined {
                model.require(is_marked, Comparison::EQUAL, 0, Op::Stop);
                return self.count_ahead(model, -1, Op::Stop);
            }
            model.only_if(is_marked, Comparison::UNEQUAL, 0, &mut |model| {
                require_remote(model);
                self.count_ahead(model, 1, Op::Fail(Failure::Crowded(field)));
                rest.resume_at(model, QUEUED);
            });
        });
    }

    /// Adds `change` to the rivals ahead, or runs `otherwise` if that would leave their range. It emits no arithmetic,
    /// since [`super::counting`] takes the arithmetic of a step to be the lock's own.
    fn count_ahead(&self, model: &mut Model, change: Word, otherwise: Op) {
        let (ahead, end) = (model.load(self.ahead.clone()), model.label());
        for before in (0..=MOST_AHEAD).filter(|before| (0..=MOST_AHEAD).contains(&(before + change))) {
            model.only_if(ahead, Comparison::EQUAL, before, &mut |model| {
                model.store(self.ahead.clone(), before + change);
                model.emit(Op::Jump(end));
            });
        }
        model.emit(otherwise);
        model.emit(Op::Label(end));
    }
}
