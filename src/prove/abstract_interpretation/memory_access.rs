//! Interprets one access: what the process may find in the cell, what it pays, and what it leaves there.
//!
//! If the process has accessed the same cell earlier in this passage, two cases are followed. Either no other process
//! has stored to the cell since, and its value is unchanged. Or one has, and the cell holds a value that another
//! process may store. In each case the process keeps the weakest copy that the others' accesses to the cache line could
//! leave it.
//!
//! If the cell is not known, it may hold any value that it can ever hold, and the process is taken to have no copy.
//! That is sound because an emptier cache never pays less.

use super::access_summaries::{AccessSite, AccessSummary};
use super::interpreter::{Findings, Interpreter, Path};
use super::path_cost::{ChargeKind, PricedAccess};
use super::state::{KnownCell, State};
use crate::lang::code::{Access, Comparison, Operation, Pc};
use crate::lang::symbolic::{Formula, SymbolicLine, Variable, VariableId};
use crate::machine::{CacheState, Price};
use crate::prove::algebra::{AbstractValue, Term, ValueSet};
use crate::prove::declarations::Cell;
use crate::vocabulary::AccessKind;
use std::sync::Arc;

/// One state in which the process may find a cell when it accesses it.
struct CellBefore {
    value: Term,
    copy: CacheState,
    /// The copy that the process had before the accesses in `others`.
    earlier_copy: CacheState,
    /// The accesses of other processes that may have reduced `earlier_copy` to `copy`.
    others: Vec<Arc<AccessSummary>>,
}

/// One possible outcome of an access, such as the success or the failure of a compare-and-swap.
struct AccessEffect {
    state: State,
    kind: AccessKind,
    result: Term,
    stored: Option<Term>,
}

impl Interpreter<'_> {
    /// Executes `access` on `path`, and returns a path for each state of the cell and each outcome.
    pub fn access(&mut self, pc: Pc, access: &Access, path: &Path, findings: &mut Findings) -> Vec<Path> {
        let mut state = path.state.clone();
        let Ok(cell) = self.locate(&mut state, &access.address) else { return Vec::new() };
        let mut paths = Vec::new();
        for before in self.cases_before(&state, &cell) {
            for AccessEffect { mut state, kind, result, stored } in
                self.effects(&state, &cell, access.operation, &before.value)
            {
                let mut cost = path.cost.clone();
                let mut copy = CacheState::Absent;
                if let Some((price, priced)) = self.price(&state, &cell, kind, &before) {
                    if price.cause.is_some() {
                        findings.note_payment(&state.facts, &self.domain.algebra);
                    }
                    cost.add(pc, ChargeKind::Access(priced));
                    copy = price.own_copy;
                }

                let value = stored.clone().unwrap_or_else(|| before.value.clone());
                let known = KnownCell { cell: cell.clone(), value, copy };
                if matches!(access.operation, Operation::Phi) {
                    state.phi_cell = Some(cell.clone());
                    state.remember(known);
                } else {
                    findings.summaries.push(self.record_access(pc, kind, &mut state, known, stored.is_some()));
                }
                state.assign(access.result, result);
                paths.push(Path { state, cost });
            }
        }
        paths
    }

    fn cases_before(&mut self, state: &State, cell: &Cell) -> Vec<CellBefore> {
        let others = self.summaries.others.reaching(cell.variable, &self.indices(state, cell), &self.domain.algebra);
        let Some(known) = state.known_cell(cell) else {
            let value = self.any_value_of(state, cell, &others);
            let copy = CacheState::Absent;
            return vec![CellBefore { value, copy, earlier_copy: copy, others: Vec::new() }];
        };

        let (stores, mut non_stores): (Vec<_>, Vec<_>) = others.into_iter().partition(|other| other.stored.is_some());
        non_stores.extend(self.others_on_same_line(state, cell));
        let mut cases = vec![self.after_others(known, known.value.clone(), non_stores)];
        if !stores.is_empty() {
            let value = self.domain.one_of(&self.stored_by(&stores));
            // A store already destroys the copy, so the other accesses make no difference in this case.
            cases.push(self.after_others(known, value, stores));
        }
        cases
    }

    /// Returns the state of a known cell that holds `value`, after any of the accesses in `others`.
    fn after_others(&self, known: &KnownCell, value: Term, mut others: Vec<Arc<AccessSummary>>) -> CellBefore {
        let leaves = |other: &Arc<AccessSummary>| match self.rules {
            Some(rules) => rules.price(other.site.kind, false, CacheState::Absent).others_keep,
            None => CacheState::Absent,
        };
        let copy = others.iter().map(leaves).fold(known.copy, CacheState::min);
        others.retain(|other| leaves(other) == copy);
        CellBefore { value, copy, earlier_copy: known.copy, others }
    }

    /// Returns a term for any value of `cell`: its initial value, or one that this process or `others` may store.
    fn any_value_of(&mut self, state: &State, cell: &Cell, others: &[Arc<AccessSummary>]) -> Term {
        let algebra = &self.domain.algebra;
        let initial = self.domain.abstract_value(&state.facts, &self.declarations.initial_value(cell, algebra));
        let own = self.summaries.own.reaching(cell.variable, &self.indices(state, cell), algebra);
        let values = initial.union(&self.stored_by(&own), algebra).union(&self.stored_by(others), algebra);
        self.domain.one_of(&values)
    }

    fn stored_by(&self, summaries: &[Arc<AccessSummary>]) -> AbstractValue {
        let stored = summaries.iter().filter_map(|summary| summary.stored.as_ref());
        stored.fold(AbstractValue::nothing(), |all, more| all.union(more, &self.domain.algebra))
    }

    fn indices(&self, state: &State, cell: &Cell) -> Vec<ValueSet> {
        cell.indices.iter().map(|index| self.domain.range(&state.facts, index)).collect()
    }

    /// Returns the possible outcomes of `operation` on a cell that holds `old`.
    fn effects(&mut self, state: &State, cell: &Cell, operation: Operation, old: &Term) -> Vec<AccessEffect> {
        let effect =
            |kind, result: &Term, stored| AccessEffect { state: state.clone(), kind, result: result.clone(), stored };
        let (no, yes) = (Term::number(0), Term::number(1));
        let mut stored = |operand, added_to: &Term| {
            let value = &self.read(state, operand) + added_to;
            Some(self.domain.definite(self.declarations.wrapped(cell.variable, value, &self.domain.algebra)))
        };
        match operation {
            Operation::Read | Operation::LoadLinked => vec![effect(AccessKind::Read, old, None)],
            Operation::Write(value) => vec![effect(AccessKind::Write, old, stored(value, &no))],
            Operation::Swap(value) => vec![effect(AccessKind::Rmw, old, stored(value, &no))],
            Operation::Add(amount) => vec![effect(AccessKind::Rmw, old, stored(amount, old))],
            // `finish_phi` makes the store, once the function of the `fetch_and_phi` has been evaluated.
            Operation::Phi => vec![effect(AccessKind::Rmw, old, None)],
            // Links are not tracked, so a `store_conditional` may always succeed or fail.
            Operation::StoreConditional(value) => {
                vec![effect(AccessKind::Rmw, &yes, stored(value, &no)), effect(AccessKind::FailedCas, &no, None)]
            }
            Operation::CompareAndSwap { expected, new, returns_old } => {
                let success = effect(AccessKind::Rmw, if returns_old { old } else { &yes }, stored(new, &no));
                let failure = effect(AccessKind::FailedCas, if returns_old { old } else { &no }, None);
                let expected = self.read(state, expected);
                let mut possible = Vec::new();
                for (mut effect, comparison) in [(success, Comparison::EQUAL), (failure, Comparison::UNEQUAL)] {
                    if self.domain.assume(&mut effect.state.facts, old, comparison, &expected).is_ok() {
                        possible.push(effect);
                    }
                }
                possible
            }
            // The atomic queue is not tracked, so its state and its response may be anything.
            Operation::Queue(_) => {
                let (response, queue) = (self.domain.unknown(ValueSet::any()), self.domain.unknown(ValueSet::any()));
                vec![effect(AccessKind::Rmw, &response, Some(queue))]
            }
        }
    }

    /// Prices an access by the machine's own rule. Returns `None` in a pass that has no cost rules.
    fn price(
        &self,
        state: &State,
        cell: &Cell,
        kind: AccessKind,
        before: &CellBefore,
    ) -> Option<(Price, PricedAccess)> {
        let (rules, algebra) = (self.rules?, &self.domain.algebra);
        let home = || self.declarations.home(cell, algebra);
        let is_at_home =
            !rules.has_caches() && self.domain.is_sure(&state.facts, &home(), Comparison::EQUAL, &algebra.p());
        let price = rules.price(kind, is_at_home, before.copy);
        let was_disturbed = price.cause.is_some() && rules.price(kind, is_at_home, before.earlier_copy).cause.is_none();
        let priced = PricedAccess {
            variable: cell.variable,
            kind,
            is_at_home,
            cause: price.cause,
            disturbed_by: if was_disturbed { before.others.clone() } else { Vec::new() },
            found: before.value.clone(),
            ends_wait: false,
        };
        Some((price, priced))
    }

    /// Records in `state` how an access has left its cell, and returns the summary of the access.
    fn record_access(
        &self,
        pc: Pc,
        kind: AccessKind,
        state: &mut State,
        known: KnownCell,
        has_stored: bool,
    ) -> AccessSummary {
        let (variable, indices) = (known.cell.variable, self.indices(state, &known.cell));
        let stored = has_stored.then(|| self.domain.abstract_value(&state.facts, &known.value));
        if has_stored {
            // Forget every known cell that may be an alias of this one, since the store may have changed it.
            let may_be_this = |other: &Cell| {
                let may_be_equal =
                    |(ours, theirs)| !self.domain.is_sure(&state.facts, ours, Comparison::UNEQUAL, theirs);
                other.variable == variable && known.cell.indices.iter().zip(&other.indices).all(may_be_equal)
            };
            state.known_cells.retain(|other| !may_be_this(&other.cell));
        }
        state.remember(known);
        AccessSummary { site: AccessSite { variable, pc, kind }, indices, stored }
    }

    /// Completes a `fetch_and_phi` by storing `value`, which is the result of its function.
    pub fn finish_phi(&mut self, pc: Pc, state: &mut State, value: Term) -> AccessSummary {
        let cell = state.phi_cell.take().expect("only a `fetch_and_phi` leads to the end of its function");
        let value = self.domain.definite(self.declarations.wrapped(cell.variable, value, &self.domain.algebra));
        let copy = state.known_cell(&cell).map_or(CacheState::Absent, |known| known.copy);
        self.record_access(pc, AccessKind::Rmw, state, KnownCell { cell, value, copy }, true)
    }

    /// Reads an element of a private array, which is treated as a shared array that no other process accesses.
    pub fn load_private(&mut self, state: &mut State, element: Cell) -> Term {
        let value = match state.known_cell(&element) {
            Some(known) => known.value.clone(),
            None => self.any_value_of(state, &element, &[]),
        };
        state.remember(KnownCell { cell: element, value: value.clone(), copy: CacheState::Absent });
        value
    }

    pub fn store_private(&self, pc: Pc, state: &mut State, element: Cell, value: Term) -> AccessSummary {
        let known = KnownCell { cell: element, value, copy: CacheState::Absent };
        self.record_access(pc, AccessKind::Write, state, known, true)
    }

    /// Returns the accesses of other processes that may reach another cell on the cache line of `cell`. They can take
    /// away the copy but cannot change the value of `cell`, so their `stored` is cleared.
    fn others_on_same_line(&mut self, state: &State, cell: &Cell) -> Vec<Arc<AccessSummary>> {
        let variables = &self.code.variables;
        let Some(line) = variables[cell.variable.0].line.as_ref().filter(|_| self.has_caches()) else {
            return Vec::new();
        };
        let ours = self.indices_of_line(line, &cell.indices, state);

        let mut on_same_line = Vec::new();
        for (variable, id) in variables.iter().zip((0..).map(VariableId)) {
            let Some(their_line) = variable.line.as_ref().filter(|theirs| theirs.name == line.name) else { continue };
            if id == cell.variable && has_one_cell_on_each_line(variable, line) {
                continue;
            }
            for other in self.summaries.others.reaching(id, &[], &self.domain.algebra) {
                let indices: Vec<_> = other.indices.iter().map(|set| self.domain.unknown(set.clone())).collect();
                let theirs = self.indices_of_line(their_line, &indices, state);
                if ours.iter().zip(&theirs).all(|(ours, theirs)| self.domain.algebra.may_overlap(ours, theirs)) {
                    on_same_line.push(Arc::new(AccessSummary { stored: None, ..AccessSummary::clone(&other) }));
                }
            }
        }
        on_same_line
    }

    /// Returns the possible values of each index of the cache line, for the cell with the indices `of_cell`.
    fn indices_of_line(&mut self, line: &SymbolicLine, of_cell: &[Term], state: &State) -> Vec<ValueSet> {
        let range = |formula| {
            let index = self.domain.definite(self.declarations.evaluate(formula, of_cell, &self.domain.algebra));
            self.domain.range(&state.facts, &index)
        };
        line.indices.iter().map(range).collect()
    }
}

/// Whether no two cells of `variable` share a line. That holds if each index of the cell is also an index of the line.
fn has_one_cell_on_each_line(variable: &Variable, line: &SymbolicLine) -> bool {
    let is_named =
        |position| line.indices.iter().any(|index| matches!(index, Formula::Argument(it) if *it == position));
    (0..variable.dimensions.len()).all(is_named)
}
