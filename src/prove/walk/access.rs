//! One access: what the process may find in the cell, what it pays, and what it leaves there.
//!
//! If the process has accessed the same cell earlier in this passage, there are two cases. Either no other process
//! has stored to it since, and it holds what it did. Or one has, and it holds something that another may store.
//! In each case the process keeps as little of its copy as the others' accesses to [its line](super::lines) allow.
//! Otherwise the cell holds
//! anything that it ever may, and there is no copy, since an emptier cache never pays less.

use super::{Findings, Path, Walker};
use crate::lang::code::{Access, Comparison, Operation, Pc};
use crate::machine::{CacheState, Price};
use crate::prove::algebra::{Term, ValueSet};
use crate::prove::contents::Contents;
use crate::prove::footprints::{Footprint, Site};
use crate::prove::state::{Cell, SeenCell, State};
use crate::prove::tally::{Item, PricedAccess};
use crate::vocabulary::AccessKind;
use std::sync::Arc;

/// One way in which the process may find a cell.
struct Situation {
    value: Term,
    copy: CacheState,
    /// The copy that it had before the others' accesses.
    earlier_copy: CacheState,
    others: Vec<Arc<Footprint>>,
}

/// One way in which an access may turn out.
struct Effect {
    state: State,
    kind: AccessKind,
    result: Term,
    stored: Option<Term>,
}

impl Walker<'_> {
    /// Gives the paths after the access.
    pub(super) fn access(&mut self, pc: Pc, access: &Access, path: &Path, findings: &mut Findings) -> Vec<Path> {
        let mut state = path.state.clone();
        let Ok(cell) = self.locate(&mut state, &access.address) else { return Vec::new() };
        let mut paths = Vec::new();
        for situation in self.situations(&state, &cell) {
            for Effect { mut state, kind, result, stored } in
                self.effects(&state, &cell, access.operation, &situation.value)
            {
                let mut tally = path.tally.clone();
                let mut copy = CacheState::Absent;
                if let Some((price, priced)) = self.price(&state, &cell, kind, &situation) {
                    if price.cause.is_some() {
                        findings.note_payment(&state.facts, &self.values.algebra);
                    }
                    tally.add(pc, Item::Access(priced));
                    copy = price.own_copy;
                }

                let value = stored.clone().unwrap_or_else(|| situation.value.clone());
                if matches!(access.operation, Operation::Phi) {
                    state.phi_cell = Some(cell.clone());
                    state.see(SeenCell { cell: cell.clone(), value, copy });
                } else {
                    let seen = SeenCell { cell: cell.clone(), value, copy };
                    findings.footprints.push(self.leave_cell(pc, kind, &mut state, seen, stored.is_some()));
                }
                state.assign(access.result, result);
                paths.push(Path { state, tally });
            }
        }
        paths
    }

    fn situations(&mut self, state: &State, cell: &Cell) -> Vec<Situation> {
        let others = self.footprints.others_on(cell.variable, &self.indices(state, cell), &self.values.algebra);
        let Some(seen) = state.seen(cell) else {
            let value = self.any_value_of(state, cell, &others);
            return vec![Situation {
                value,
                copy: CacheState::Absent,
                earlier_copy: CacheState::Absent,
                others: Vec::new(),
            }];
        };

        let (stores, mut looks): (Vec<_>, Vec<_>) = others.into_iter().partition(|other| other.stored.is_some());
        looks.extend(self.others_beside(state, cell));
        let mut situations = vec![self.after_others(seen, seen.value.clone(), looks)];
        if !stores.is_empty() {
            let value = self.values.one_of(&self.stored_by(&stores));
            // A store leaves others with no copy, so what else they have done makes no difference.
            situations.push(self.after_others(seen, value, stores));
        }
        situations
    }

    fn after_others(&self, seen: &SeenCell, value: Term, mut others: Vec<Arc<Footprint>>) -> Situation {
        let leaves = |other: &Arc<Footprint>| match self.rules {
            Some(rules) => rules.price(other.site.kind, false, CacheState::Absent).others_keep,
            None => CacheState::Absent,
        };
        let copy = others.iter().map(leaves).fold(seen.copy, CacheState::min);
        others.retain(|other| leaves(other) == copy);
        Situation { value, copy, earlier_copy: seen.copy, others }
    }

    /// Its initial value, or one that the process or one of `others` may store.
    fn any_value_of(&mut self, state: &State, cell: &Cell, others: &[Arc<Footprint>]) -> Term {
        let algebra = &self.values.algebra;
        let initial = self.values.contents(&state.facts, &self.declarations.initial_value(cell, algebra));
        let own = self.footprints.own_on(cell.variable, &self.indices(state, cell), algebra);
        let contents = initial.union(&self.stored_by(&own), algebra).union(&self.stored_by(others), algebra);
        self.values.one_of(&contents)
    }

    fn stored_by(&self, footprints: &[Arc<Footprint>]) -> Contents {
        let stored = footprints.iter().filter_map(|footprint| footprint.stored.as_ref());
        stored.fold(Contents::nothing(), |all, more| all.union(more, &self.values.algebra))
    }

    fn indices(&self, state: &State, cell: &Cell) -> Vec<ValueSet> {
        cell.indices.iter().map(|index| self.values.range(&state.facts, index)).collect()
    }

    /// The ways in which `operation` may turn out, on a cell that holds `old`.
    fn effects(&mut self, state: &State, cell: &Cell, operation: Operation, old: &Term) -> Vec<Effect> {
        let effect =
            |kind, result: &Term, stored| Effect { state: state.clone(), kind, result: result.clone(), stored };
        let (no, yes) = (Term::number(0), Term::number(1));
        let mut stored = |operand, added_to: &Term| {
            let value = &self.read(state, operand) + added_to;
            Some(self.values.definite(self.declarations.wrapped(cell.variable, value, &self.values.algebra)))
        };
        match operation {
            Operation::Read | Operation::LoadLinked => vec![effect(AccessKind::Read, old, None)],
            Operation::Write(value) => vec![effect(AccessKind::Write, old, stored(value, &no))],
            Operation::Swap(value) => vec![effect(AccessKind::Rmw, old, stored(value, &no))],
            Operation::Add(amount) => vec![effect(AccessKind::Rmw, old, stored(amount, old))],
            // Its store is made at the end of its function.
            Operation::Phi => vec![effect(AccessKind::Rmw, old, None)],
            // Nothing is known of links.
            Operation::StoreConditional(value) => {
                vec![effect(AccessKind::Rmw, &yes, stored(value, &no)), effect(AccessKind::FailedCas, &no, None)]
            }
            Operation::CompareAndSwap { expected, new, returns_old } => {
                let success = effect(AccessKind::Rmw, if returns_old { old } else { &yes }, stored(new, &no));
                let failure = effect(AccessKind::FailedCas, if returns_old { old } else { &no }, None);
                let expected = self.read(state, expected);
                let mut possible = Vec::new();
                for (mut effect, comparison) in [(success, Comparison::EQUAL), (failure, Comparison::UNEQUAL)] {
                    if self.values.assume(&mut effect.state.facts, old, comparison, &expected).is_ok() {
                        possible.push(effect);
                    }
                }
                possible
            }
            // Nor is anything known of the atomic queue, or of its responses.
            Operation::Queue(_) => {
                let (response, queue) = (self.values.unknown(ValueSet::any()), self.values.unknown(ValueSet::any()));
                vec![effect(AccessKind::Rmw, &response, Some(queue))]
            }
        }
    }

    /// `None` while only values are worked out.
    fn price(
        &self,
        state: &State,
        cell: &Cell,
        kind: AccessKind,
        situation: &Situation,
    ) -> Option<(Price, PricedAccess)> {
        let (rules, algebra) = (self.rules?, &self.values.algebra);
        let is_at_home = !rules.has_caches()
            && self.values.is_sure(
                &state.facts,
                &self.declarations.home(cell, algebra),
                Comparison::EQUAL,
                &algebra.p(),
            );
        let price = rules.price(kind, is_at_home, situation.copy);
        let was_disturbed =
            price.cause.is_some() && rules.price(kind, is_at_home, situation.earlier_copy).cause.is_none();
        let priced = PricedAccess {
            variable: cell.variable,
            kind,
            is_at_home,
            cause: price.cause,
            disturbed_by: if was_disturbed { situation.others.clone() } else { Vec::new() },
            found: situation.value.clone(),
            ends_wait: false,
        };
        Some((price, priced))
    }

    /// Notes how an access has left its cell, and gives its footprint.
    fn leave_cell(&self, pc: Pc, kind: AccessKind, state: &mut State, seen: SeenCell, has_stored: bool) -> Footprint {
        let (variable, indices) = (seen.cell.variable, self.indices(state, &seen.cell));
        let stored = has_stored.then(|| self.values.contents(&state.facts, &seen.value));
        if has_stored {
            // A cell that is written differently may be the same one.
            let may_be_this = |other: &Cell| {
                let may_be_equal =
                    |(ours, theirs)| !self.values.is_sure(&state.facts, ours, Comparison::UNEQUAL, theirs);
                other.variable == variable && seen.cell.indices.iter().zip(&other.indices).all(may_be_equal)
            };
            state.seen = state.seen.iter().filter(|other| !may_be_this(&other.cell)).cloned().collect();
        }
        state.see(seen);
        Footprint { site: Site { variable, pc, kind }, indices, stored }
    }

    /// The function of a `fetch_and_phi` has given `value`.
    pub(super) fn finish_phi(&mut self, pc: Pc, state: &mut State, value: Term) -> Footprint {
        let cell = state.phi_cell.take().expect("only a `fetch_and_phi` leads to the end of its function");
        let value = self.values.definite(self.declarations.wrapped(cell.variable, value, &self.values.algebra));
        let copy = state.seen(&cell).map_or(CacheState::Absent, |seen| seen.copy);
        self.leave_cell(pc, AccessKind::Rmw, state, SeenCell { cell, value, copy }, true)
    }

    /// A private array is followed as a shared one would be that nobody else accesses.
    pub(super) fn load_private(&mut self, state: &mut State, element: Cell) -> Term {
        let value = match state.seen(&element) {
            Some(seen) => seen.value.clone(),
            None => self.any_value_of(state, &element, &[]),
        };
        state.see(SeenCell { cell: element, value: value.clone(), copy: CacheState::Absent });
        value
    }

    pub(super) fn store_private(&self, pc: Pc, state: &mut State, element: Cell, value: Term) -> Footprint {
        self.leave_cell(pc, AccessKind::Write, state, SeenCell { cell: element, value, copy: CacheState::Absent }, true)
    }
}
