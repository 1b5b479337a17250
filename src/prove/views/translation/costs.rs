//! Adds ghosts that count the RMRs of one passage, by the prices of [`CostRules::price`].
//!
//! Any passage may be chosen to be *measured* as it leaves the NCS. With caches, a ghost beside each cell holds the
//! state of the measured process's copy. That cache starts empty and is private, which is safe because an emptier cache
//! never pays less. In DSM, only a cell whose home is the process itself is taken to be local.

use crate::lang::code::Comparison;
use crate::machine::{CacheState, CostRules};
use crate::prove::views::model::{Charge, Expression, FieldId, Model, Op, Operand, Place, VariableId};
use crate::vocabulary::{AccessKind, Word};

const KINDS: [AccessKind; 4] = [AccessKind::Read, AccessKind::Write, AccessKind::Rmw, AccessKind::FailedCas];

/// The function that emits the payment of one RMR, given the operation that counts it.
type Payer<'a> = &'a dyn Fn(&mut Model, Op);

pub struct CostGhosts {
    rules: CostRules,
    /// The scalar that says whether some passage has been chosen.
    has_chosen: FieldId,
    pub is_measured: VariableId,
    paid: VariableId,
    /// The ghost beside each field of the lock. It holds the copies if the machine has caches, and the homes otherwise.
    beside: Vec<FieldId>,
    /// The states that a copy can have.
    states: Vec<CacheState>,
}

impl CostGhosts {
    /// Adds the ghosts to a model that has only the lock's own fields so far. `homes` has the home of each field's
    /// cells.
    pub fn new(model: &mut Model, rules: CostRules, homes: Vec<Expression>) -> CostGhosts {
        let mut beside = Vec::new();
        for (field, home) in model.fields.clone().into_iter().zip(homes) {
            let initial = if rules.has_caches() { Expression::Number(CacheState::Absent as Word) } else { home };
            beside.push(model.ghost_field(&field.name, field.dimensions, initial));
        }
        let mut states = vec![CacheState::Absent, CacheState::Shared, CacheState::Exclusive];
        let fullest = KINDS.map(|kind| rules.price(kind, false, CacheState::Shared).own_copy).into_iter().max();
        states.retain(|&state| Some(state) <= fullest);

        let (is_measured, paid) = (model.ghost_variable(0), model.ghost_variable(0));
        [is_measured, paid].iter().for_each(|variable| model.variables[variable.0].is_always_live = true);
        model.is_measured = Some(is_measured);
        let has_chosen = model.ghost_field("whether a passage is measured", Vec::new(), Expression::Number(0));
        CostGhosts { rules, has_chosen, is_measured, paid, beside, states }
    }

    /// Emits the effect of an access on the measured passage.
    pub fn charge(&self, model: &mut Model, place: &Place, kind: AccessKind, pay: Payer) {
        let ghost = self.ghost_beside(place);
        model.if_else(self.is_measured, Comparison::UNEQUAL, 0, &mut |model, is_measured| {
            if self.rules.has_caches() {
                self.update_copy(model, &ghost, kind, is_measured, pay);
            } else if is_measured {
                self.pay_unless_at_home(model, &ghost, kind, pay);
            }
        });
    }

    /// Stops the move if an access of one of `kinds` to `place` is sure to be local now. The ghosts follow no cache but
    /// that of the measured process, so any access of a rival may miss.
    pub fn require_remote(&self, model: &mut Model, place: &Place, kinds: &[AccessKind], is_measured: bool) {
        let ghost = self.ghost_beside(place);
        let is_local = |held: &&CacheState| kinds.iter().all(|&it| self.rules.price(it, false, **held).cause.is_none());
        if !self.rules.has_caches() {
            let home = home_in(model, &ghost);
            model.require(home, Comparison::UNEQUAL, Operand::P, Op::Stop);
        } else if is_measured {
            for &held in self.states.iter().filter(is_local) {
                let copy = model.load(ghost.clone());
                model.require(copy, Comparison::UNEQUAL, held as Word, Op::Stop);
            }
        }
    }

    fn ghost_beside(&self, place: &Place) -> Place {
        Place { field: self.beside[place.field.0], indices: place.indices.clone() }
    }

    pub fn begin_passage(&self, model: &mut Model) {
        let (has_chosen, past) = (model.load(self.has_chosen), model.label());
        model.branch(has_chosen, Comparison::UNEQUAL, 0, past);
        model.maybe(&mut |model| {
            model.assign(self.is_measured, 1);
            model.store(self.has_chosen, 1);
        });
        model.emit(Op::Label(past));
    }

    /// Nothing that happens after the measured passage matters.
    pub fn end_passage(&self, model: &mut Model) {
        model.require(self.is_measured, Comparison::EQUAL, 0, Op::Stop);
    }

    fn pay_unless_at_home(&self, model: &mut Model, home: &Place, kind: AccessKind, pay: Payer) {
        let home = home_in(model, home);
        model.if_else(home, Comparison::EQUAL, Operand::P, &mut |model, at_home| {
            let cause = self.rules.price(kind, at_home, CacheState::Absent).cause;
            cause.into_iter().for_each(|cause| pay(model, Op::Pay(self.paid, Charge::Rmr(cause))));
        });
    }

    /// Emits the effect of an access on the measured process's copy. It reads the copy only if the effect depends on
    /// it.
    fn update_copy(&self, model: &mut Model, copy: &Place, kind: AccessKind, is_measured: bool, pay: Payer) {
        let effect = |held: CacheState| {
            let price = self.rules.price(kind, false, held);
            (price.cause.filter(|_| is_measured), price.leaves(held, is_measured))
        };
        let emit = |model: &mut Model, held: CacheState, stores: bool| {
            let (cause, after) = effect(held);
            cause.into_iter().for_each(|cause| pay(model, Op::Pay(self.paid, Charge::Rmr(cause))));
            if stores {
                model.store(copy.clone(), after as Word);
            }
        };
        let (first_cause, first_state) = effect(CacheState::Absent);
        let keeps_state = self.states.iter().all(|&held| effect(held) == (first_cause, held));
        if keeps_state || self.states.iter().all(|&held| effect(held) == (first_cause, first_state)) {
            return emit(model, CacheState::Absent, !keeps_state);
        }
        let before = model.load(copy.clone());
        for &held in &self.states {
            let next = model.label();
            model.branch(before, Comparison::UNEQUAL, held as Word, next);
            emit(model, held, effect(held).1 != held);
            model.emit(Op::Label(next));
        }
    }
}

/// Returns the home that a ghost cell holds.
fn home_in(model: &mut Model, ghost: &Place) -> Operand {
    match model.fields[ghost.field.0].initial {
        Expression::Argument(position) => ghost.indices[position].clone(),
        Expression::Number(process) => process.into(),
        _ => model.load(ghost.clone()).into(),
    }
}
