//! Tracks what is known about values that N and `p` do not determine.
//!
//! Each such value is an *unknown*, with a set in which it lies. The [`Facts`] of a path record what the tests along
//! that path have shown in addition. An unknown never changes, so a fact stays true: a variable that is assigned holds
//! a new term instead.

use super::abstract_value::AbstractValue;
use super::{Algebra, Atom, Interval, Term, UnknownId, ValueSet};
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use std::sync::Arc;

/// The most facts that a path keeps. Beyond that the oldest is forgotten, which loses only precision.
const MOST_FACTS: usize = 64;
/// The condition of an `if` expression is evaluated only if it has at most this many atoms, since each nested condition
/// doubles the work. For a longer condition, both values are taken to be possible.
const MOST_ATOMS_OF_A_CONDITION: usize = 8;

/// What the tests along one path through the code have shown: [terms](CoreAndOffset), each with a set it lies in.
#[derive(Clone, Default)]
pub struct Facts(Vec<(Term, Arc<ValueSet>)>);

impl Facts {
    fn about(&self, core: &Term) -> Option<&Arc<ValueSet>> {
        self.0.iter().find(|(term, _)| term == core).map(|(_, set)| set)
    }

    fn record(&mut self, core: Term, set: ValueSet) {
        self.0.retain(|(term, _)| *term != core);
        if self.0.len() == MOST_FACTS {
            self.0.remove(0);
        }
        self.0.push((core, Arc::new(set)));
    }

    /// Whether some test on the path has compared `unknown` with another unknown.
    pub fn compare_with_another_unknown(&self, unknown: &Term) -> bool {
        let Some(atom) = unknown.as_atom() else { return false };
        let has_several_unknowns = |core: &Term| core.summands().iter().filter(|it| it.has_unknowns()).count() > 1;
        self.0.iter().any(|(core, _)| core.mentions(atom) && has_several_unknowns(core))
    }

    /// Returns facts that are true on both paths, for use where the paths join.
    pub fn in_common(&self, other: &Facts, algebra: &Algebra) -> Facts {
        let mut common = Vec::new();
        for (core, ours) in &self.0 {
            match other.about(core) {
                Some(theirs) if Arc::ptr_eq(ours, theirs) => common.push((core.clone(), ours.clone())),
                Some(theirs) => common.push((core.clone(), Arc::new(algebra.union(ours, theirs)))),
                None => {}
            }
        }
        common.retain(|(_, set)| **set != ValueSet::any());
        Facts(common)
    }
}

/// An assumption contradicts what is known, so no history takes the path.
pub struct Impossible;

/// A term written as `offset + core` or `offset - core`, so that `x < 3` and `5 - x > 0` are both facts about `x`. The
/// core is the part with unknowns or, if there is no such part, the part with N and `p`.
struct CoreAndOffset {
    core: Term,
    op: BinaryOp,
    offset: Term,
}

impl CoreAndOffset {
    /// Returns `None` for a number or an indefinite term, which have no core.
    fn of(term: &Term) -> Option<CoreAndOffset> {
        let core = term.part(|summand| term.is_fixed() || summand.has_unknowns());
        let offset = term - &core;
        Some(if core.summands().first()?.coefficient > 0 {
            CoreAndOffset { core, op: BinaryOp::Add, offset }
        } else {
            CoreAndOffset { core: -&core, op: BinaryOp::Subtract, offset }
        })
    }

    fn values_of_whole(&self, of_core: &ValueSet, algebra: &Algebra) -> ValueSet {
        algebra.apply_to_sets(self.op, &ValueSet::only(self.offset.clone()), of_core)
    }

    fn values_of_core(&self, of_whole: &ValueSet, algebra: &Algebra) -> ValueSet {
        let offset = ValueSet::only(self.offset.clone());
        let (minuend, subtrahend) = if self.op == BinaryOp::Add { (of_whole, &offset) } else { (&offset, of_whole) };
        algebra.apply_to_sets(BinaryOp::Subtract, minuend, subtrahend)
    }
}

/// Creates unknowns, and works out the possible values of terms that contain them.
pub struct ValueDomain {
    pub algebra: Algebra,
    /// The set in which each unknown lies, indexed by its id.
    sets: Vec<ValueSet>,
    /// An unknown for a process below `p` and one for a process above `p`, where such a process can exist. Together
    /// they stand for every process other than `p`.
    others: Vec<Term>,
}

impl ValueDomain {
    pub fn new(algebra: Algebra) -> ValueDomain {
        let (p, last) = (algebra.p(), algebra.n().plus(-1));
        let sides = [Interval::new(Term::number(0), p.plus(-1)), Interval::new(p.plus(1), last)];
        let mut domain = ValueDomain { algebra, sets: Vec::new(), others: Vec::new() };
        for side in sides {
            let set = domain.algebra.set_of([side]);
            if !set.is_empty() {
                let other = domain.unknown(set);
                domain.others.push(other);
            }
        }
        domain
    }

    pub fn has_other_processes(&self) -> bool {
        !self.others.is_empty()
    }

    /// Returns the id of the next unknown. Ids rise, so every existing unknown has a lower one.
    pub fn next_unknown(&self) -> UnknownId {
        UnknownId(self.sets.len())
    }

    pub fn unknown(&mut self, set: ValueSet) -> Term {
        let id = self.next_unknown();
        self.sets.push(set);
        Term::atom(Atom::Unknown(id))
    }

    /// Creates an unknown that lies in `values`, or a pair of unknowns if those are pairs.
    pub fn unknown_among(&mut self, values: &AbstractValue) -> Term {
        self.made_by(values, |domain, set| domain.unknown(set.clone()))
    }

    /// Returns a term for any one of `values`. Unlike `unknown_among`, it creates no unknown for a single value.
    pub fn one_of(&mut self, values: &AbstractValue) -> Term {
        let term = self.made_by(values, |domain, set| match set.as_one_value() {
            Some(value) => value.clone(),
            None => domain.unknown(set.clone()),
        });
        self.definite(term)
    }

    fn made_by(&mut self, values: &AbstractValue, make: impl Fn(&mut ValueDomain, &ValueSet) -> Term) -> Term {
        match values {
            AbstractValue::Words(set) => make(self, set),
            AbstractValue::Pairs([first, second]) => {
                let (first, second) = (make(self, first), make(self, second));
                self.algebra.apply(BinaryOp::Pair, &first, &second)
            }
        }
    }

    /// Returns `term`, or a new unknown with no limits if `term` is indefinite.
    pub fn definite(&mut self, term: Term) -> Term {
        if term.is_definite() { term } else { self.unknown(ValueSet::any()) }
    }

    pub fn abstract_value(&self, facts: &Facts, term: &Term) -> AbstractValue {
        match term.as_operation(BinaryOp::Pair) {
            Some(halves) => AbstractValue::Pairs(halves.each_ref().map(|half| self.range(facts, half))),
            None => AbstractValue::Words(self.range(facts, term)),
        }
    }

    /// Returns the values that `term` may have on a path with these `facts`.
    pub fn range(&self, facts: &Facts, term: &Term) -> ValueSet {
        match CoreAndOffset::of(term).filter(|_| !term.is_fixed()) {
            Some(parts) => parts.values_of_whole(&self.range_of_core(facts, &parts.core), &self.algebra),
            None => ValueSet::only(term.clone()),
        }
    }

    fn range_of_core(&self, facts: &Facts, core: &Term) -> ValueSet {
        let algebra = &self.algebra;
        let by_form = match core.as_atom() {
            _ if core.is_fixed() => ValueSet::only(core.clone()),
            Some(atom) => self.range_of_atom(facts, atom),
            None => core.summands().iter().fold(ValueSet::only(Term::number(0)), |sum, summand| {
                let factors = summand.factors.iter().map(|atom| self.range(facts, &Term::atom(atom.clone())));
                let coefficient = ValueSet::only(Term::number(summand.coefficient));
                let product =
                    factors.fold(coefficient, |rest, set| algebra.apply_to_sets(BinaryOp::Multiply, &set, &rest));
                algebra.apply_to_sets(BinaryOp::Add, &sum, &product)
            }),
        };
        match facts.about(core) {
            Some(known) => algebra.intersection(&by_form, known),
            None => by_form,
        }
    }

    fn range_of_atom(&self, facts: &Facts, atom: &Atom) -> ValueSet {
        let range = |term| self.range(facts, term);
        match atom {
            Atom::Unknown(id) => self.sets[id.0].clone(),
            Atom::Operation(op, both) => self.algebra.apply_to_sets(*op, &range(&both[0]), &range(&both[1])),
            Atom::If(parts) => {
                let condition = Some(&parts[0]).filter(|condition| condition.size() <= MOST_ATOMS_OF_A_CONDITION);
                match condition.and_then(|condition| self.truth(facts, condition)) {
                    Some(holds) => range(&parts[if holds { 1 } else { 2 }]),
                    None => self.algebra.union(&range(&parts[1]), &range(&parts[2])),
                }
            }
            Atom::ProcessCount | Atom::Caller => ValueSet::only(Term::atom(atom.clone())),
        }
    }

    /// Returns the value of a boolean term, if `facts` determine it.
    pub fn truth(&self, facts: &Facts, condition: &Term) -> Option<bool> {
        let is_surely = |comparison| self.is_sure(facts, condition, comparison, &Term::number(0));
        [(Comparison::UNEQUAL, true), (Comparison::EQUAL, false)]
            .into_iter()
            .find_map(|(comparison, truth)| is_surely(comparison).then_some(truth))
    }

    /// Whether the comparison is proved to hold, because its negation contradicts `facts`.
    pub fn is_sure(&self, facts: &Facts, left: &Term, comparison: Comparison, right: &Term) -> bool {
        self.assume(&mut facts.clone(), left, comparison.negated(), right).is_err()
    }

    /// Adds to `facts` that the comparison holds.
    pub fn assume(
        &self,
        facts: &mut Facts,
        left: &Term,
        comparison: Comparison,
        right: &Term,
    ) -> Result<(), Impossible> {
        let is_of_pairs = [left, right].iter().any(|side| side.as_operation(BinaryOp::Pair).is_some());
        if is_of_pairs && comparison.is_equality() {
            self.assume_of_halves(facts, self.algebra.halves(left), comparison, self.algebra.halves(right))?;
        }
        self.restrict(facts, &(left - right), &self.algebra.signs(comparison))
    }

    /// Equal pairs have equal halves. If pairs differ and agree in one half, they differ in the other half.
    fn assume_of_halves(
        &self,
        facts: &mut Facts,
        left: [Term; 2],
        comparison: Comparison,
        right: [Term; 2],
    ) -> Result<(), Impossible> {
        for (half, other) in [(0, 1), (1, 0)] {
            if comparison == Comparison::EQUAL || self.is_sure(facts, &left[other], Comparison::EQUAL, &right[other]) {
                self.assume(facts, &left[half], comparison, &right[half])?;
            }
        }
        Ok(())
    }

    /// Adds to `facts` that `term` lies in `set`.
    pub fn restrict(&self, facts: &mut Facts, term: &Term, set: &ValueSet) -> Result<(), Impossible> {
        let algebra = &self.algebra;
        let Some(parts) = CoreAndOffset::of(term) else {
            return if algebra.may_overlap(&ValueSet::only(term.clone()), set) { Ok(()) } else { Err(Impossible) };
        };
        let (core, allowed) = (&parts.core, parts.values_of_core(set, algebra));
        let before = self.range_of_core(facts, core);
        let known = facts.about(core).map_or(allowed.clone(), |known| algebra.intersection(known, &allowed));
        if !algebra.may_overlap(&before, &known) {
            return Err(Impossible);
        }
        if algebra.is_subset(&before, &allowed) {
            return Ok(());
        }
        self.restrict_parts(facts, core, &known)?;
        facts.record(core.clone(), known);
        Ok(())
    }

    /// Adds to `facts` what follows for the parts of `core`, given that `core` lies in `set`.
    fn restrict_parts(&self, facts: &mut Facts, core: &Term, set: &ValueSet) -> Result<(), Impossible> {
        if let Some(Atom::Operation(BinaryOp::Compare(comparison), both)) = core.as_atom() {
            for (excluded, remaining) in [(0, *comparison), (1, comparison.negated())] {
                if !self.algebra.may_overlap(set, &ValueSet::only(Term::number(excluded))) {
                    self.assume(facts, &both[0], remaining, &both[1])?;
                }
            }
        }
        if let Some((operand, allowed)) = self.operand_for(core, set).filter(|_| !core.is_fixed()) {
            self.restrict(facts, operand, &allowed.into())?;
        }
        if core.summands().len() == 2 && !core.is_fixed() {
            for summand in core.summands() {
                let part = core.part(|other| other == summand);
                let of_rest = self.range(facts, &(core - &part));
                self.restrict(facts, &part, &self.algebra.apply_to_sets(BinaryOp::Subtract, set, &of_rest))?;
            }
        }
        Ok(())
    }

    /// Inverts a term of the form `x / k` or `1 << x`, where k is a positive number. Returns x, and an interval in
    /// which x lies whenever `term` lies in `set`.
    fn operand_for<'t>(&self, term: &'t Term, set: &ValueSet) -> Option<(&'t Term, Interval)> {
        let Some(Atom::Operation(op, both)) = term.as_atom() else { return None };
        let hull = || self.algebra.hull(set);
        match (op, both.each_ref().map(Term::as_number)) {
            (BinaryOp::Divide, [_, Some(divisor @ 1..)]) => {
                let Interval { low, high } = hull()?;
                Some((&both[0], Interval::new(low.times(divisor), high.times(divisor).plus(divisor - 1))))
            }
            (BinaryOp::ShiftLeft, [Some(1), _]) => {
                let too_large = self.algebra.log2_ceil(&hull()?.high.plus(1));
                Some((&both[1], Interval::new(Term::indefinite(), too_large.plus(-1))))
            }
            _ => None,
        }
    }

    /// Translates `set`, in which `p` means some other process, into a set in which `p` means the analysed process.
    pub fn of_another_process(&self, set: &ValueSet) -> ValueSet {
        self.with_caller_among(set, &self.others)
    }

    /// Returns a set without `p` that contains `set`, whichever process `p` is.
    pub fn of_any_process(&mut self, set: &ValueSet) -> ValueSet {
        let anybody = self.unknown(Interval::new(Term::number(0), self.algebra.n().plus(-1)).into());
        self.with_caller_among(set, &[anybody])
    }

    /// Returns the union of the sets that result from replacing `p` in `set` by each of `callers`.
    fn with_caller_among(&self, set: &ValueSet, callers: &[Term]) -> ValueSet {
        let (algebra, no_facts) = (&self.algebra, Facts::default());
        let mut union = ValueSet::default();
        for caller in callers {
            let range = |end| self.range(&no_facts, &algebra.substitute(end, &Atom::Caller, caller));
            for interval in set.intervals() {
                let part = match interval.as_one_value() {
                    Some(value) => range(value),
                    None => {
                        let ends = algebra.hull(&range(&interval.low)).zip(algebra.hull(&range(&interval.high)));
                        algebra.set_of(ends.map(|(of_low, of_high)| Interval::new(of_low.low, of_high.high)))
                    }
                };
                union = algebra.union(&union, &part);
            }
        }
        union
    }

    /// Returns an upper bound on `term` that mentions only N. The result is indefinite if no bound is known.
    pub fn ceiling(&mut self, facts: &Facts, term: &Term) -> Term {
        let set = self.of_any_process(&self.range(facts, term));
        self.algebra.hull(&set).map_or_else(Term::indefinite, |hull| hull.high)
    }
}
