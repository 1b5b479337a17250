//! Puts a proof into words: why each line of the heaviest path costs what it does, or why a loop has no bound.

use super::access_summaries::AccessSummary;
use super::interpreter::{LoopLimit, UnboundedLoop};
use super::path_cost::{Charge, ChargeKind, PathCost, PricedAccess, sum_of};
use crate::lang::code::{Access, Instruction, Operation, Pc};
use crate::lang::symbolic::SymbolicCode;
use crate::lang::{Definition, SourceLine, ValueFormat};
use crate::machine::RmrCause;
use crate::prove::algebra::{AbstractValue, Atom, Interval, Term, ValueSet};
use crate::prove::bound::Bound;
use crate::sorting::sort_by_key;
use crate::vocabulary::{AccessKind, Word, distinct};
use indexmap::IndexMap;
use std::sync::Arc;

/// A source line on the heaviest path.
#[derive(Clone)]
pub struct ProofLine {
    pub line: SourceLine,
    /// The cost of the line, summed over all the times that the path executes it.
    pub cost: Bound,
    pub reason: String,
}

impl ProofLine {
    pub fn sum(lines: &[ProofLine]) -> Bound {
        lines.iter().fold(Bound::of_number(0), |sum, line| sum.plus(&line.cost))
    }
}

/// A loop for which no bound was found.
#[derive(Clone)]
pub struct Obstruction {
    /// The line on which the loop begins.
    pub line: SourceLine,
    /// A phrase that says why an iteration of the loop may pay and still be followed by another.
    pub reason: String,
}

pub struct Explainer<'a> {
    pub definition: &'a Definition,
    pub code: &'a SymbolicCode,
}

impl Explainer<'_> {
    pub fn lines(&self, cost: &PathCost) -> Vec<ProofLine> {
        let mut by_line = IndexMap::<SourceLine, Vec<&Charge>>::new();
        for charge in &cost.charges {
            by_line.entry(self.line_of(charge.pc)).or_default().push(charge);
        }
        by_line.into_iter().map(|(line, charges)| self.line(line, &charges)).collect()
    }

    fn line(&self, line: SourceLine, charges: &[&Charge]) -> ProofLine {
        let rmrs = Bound::new(sum_of(charges.iter().copied()));
        // If the path makes an access several times, show the most informative of its reasons.
        let mut by_access = IndexMap::<Pc, &Charge>::new();
        for &charge in charges {
            let chosen = by_access.entry(charge.pc).or_insert(charge);
            *chosen = std::cmp::max_by_key(charge, *chosen, |charge| informativeness(charge));
        }
        let reasons = distinct(by_access.values().map(|charge| self.reason(charge))).join("; ");
        let is_a_wait = charges.iter().filter_map(|charge| charge.as_paid_access()).any(|access| access.ends_wait);
        ProofLine { line, reason: if is_a_wait { format!("at most {rmrs}: {reasons}") } else { reasons }, cost: rmrs }
    }

    pub fn loop_limit(&self, limit: LoopLimit) -> LoopLimit<SourceLine> {
        match limit {
            LoopLimit::Short => LoopLimit::Short,
            LoopLimit::Long => LoopLimit::Long,
            LoopLimit::RangeOfVariable(head) => LoopLimit::RangeOfVariable(self.line_of(head)),
        }
    }

    fn reason(&self, charge: &Charge) -> String {
        let access = match &*charge.kind {
            ChargeKind::Iterations(rounds) if rounds.as_number() == Some(1) => {
                return "at most 1 round pays".to_owned();
            }
            ChargeKind::Iterations(rounds) => {
                return format!("at most {rounds} rounds pay, and the loop's lines count them all");
            }
            ChargeKind::Access(access) => access,
        };
        let (pc, cell) = (charge.pc, self.cell_at(charge.pc));
        match access.cause {
            Some(_) if access.ends_wait && access.disturbed_by.iter().all(|other| other.stored.is_some()) => {
                self.writes_that_end_a_wait(pc, access)
            }
            Some(_) if !access.disturbed_by.is_empty() => {
                let others = distinct(access.disturbed_by.iter().map(|other| self.access_of_another(pc, other)));
                format!("p may have lost its copy of {cell} to {}", first_few(others, " or "))
            }
            Some(RmrCause::NotAtHome) => self.not_at_home(pc, access),
            Some(RmrCause::NoCopy) => format!("p may have no copy of {cell}"),
            Some(RmrCause::NotExclusive) => format!("p may have no exclusive copy of {cell}"),
            Some(RmrCause::Write) if access.kind == AccessKind::Write => "every write is an RMR".to_owned(),
            Some(RmrCause::FailedCas) => "every compare-and-swap that fails is an RMR".to_owned(),
            Some(RmrCause::Write) => "every RMW is an RMR".to_owned(),
            None if access.is_at_home => format!("{cell} is at home with p"),
            None => format!("p still has its copy of {cell}"),
        }
    }

    fn not_at_home(&self, pc: Pc, access: &PricedAccess) -> String {
        let cell = self.cell_at(pc);
        match &self.code.variables[access.variable.0].home {
            Some((_, home)) => format!("the home of {cell}, `at {}`, may not be p", self.definition.text_at(*home)),
            None => format!("{cell} has no home"),
        }
    }

    fn writes_that_end_a_wait(&self, pc: Pc, access: &PricedAccess) -> String {
        let cell = self.cell_at(pc);
        let write = |other: &Arc<AccessSummary>| (self.stored_by(other), self.place(other.site.pc, pc));
        match &distinct(access.disturbed_by.iter().map(write))[..] {
            [(value, place)] => {
                format!("the only write that others make to {cell} stores {value}, on {place}, which ends the wait")
            }
            writes => {
                let writes: Vec<_> = writes.iter().map(|(value, place)| format!("{place} stores {value}")).collect();
                format!("each write that others make to {cell} ends the wait ({})", first_few(writes, ", "))
            }
        }
    }

    /// Returns one obstruction for each source line on which an unbounded loop begins, in the order of the code.
    pub fn obstructions(&self, unbounded_loops: &[UnboundedLoop]) -> Vec<Obstruction> {
        let mut by_line = IndexMap::<SourceLine, &UnboundedLoop>::new();
        for unbounded_loop in unbounded_loops {
            by_line.entry(self.line_of(unbounded_loop.head)).or_insert(unbounded_loop);
        }
        let mut by_line = Vec::from_iter(by_line);
        sort_by_key(&mut by_line, |(_, unbounded_loop)| unbounded_loop.head);
        by_line
            .into_iter()
            .map(|(line, unbounded_loop)| Obstruction { line, reason: self.why_unbounded(unbounded_loop) })
            .collect()
    }

    fn why_unbounded(&self, unbounded_loop: &UnboundedLoop) -> String {
        let payment = match &unbounded_loop.access {
            Some((pc, access)) => self.why_an_iteration_pays(unbounded_loop.head, *pc, access),
            None => "a loop within it pays".to_owned(),
        };
        if unbounded_loop.is_counted { format!("no bound is known on its range, and {payment}") } else { payment }
    }

    fn why_an_iteration_pays(&self, head: Pc, pc: Pc, access: &PricedAccess) -> String {
        let cell = self.cell_at(pc);
        if !access.disturbed_by.is_empty() {
            let others = distinct(access.disturbed_by.iter().map(|other| self.access_of_another(head, other)));
            return format!("{} may take away p's copy of {cell} without ending the loop", first_few(others, " or "));
        }
        let cause = match access.cause {
            Some(RmrCause::NotAtHome) => self.not_at_home(pc, access),
            Some(RmrCause::Write) if access.kind == AccessKind::Write => format!("each write of {cell} is an RMR"),
            Some(RmrCause::Write) => format!("each RMW of {cell} is an RMR"),
            Some(RmrCause::FailedCas) => format!("each compare-and-swap of {cell} that fails is an RMR"),
            _ => format!("p may have no copy of {cell} left from the round before"),
        };
        if self.line_of(pc) == self.line_of(head) { cause } else { format!("on {}, {cause}", self.place(pc, head)) }
    }

    /// Describes an access as in `another's write of true on line 7`, for a message about the instruction `from`.
    fn access_of_another(&self, from: Pc, other: &AccessSummary) -> String {
        let access = match (other.site.kind, self.operation_at(other.site.pc)) {
            (AccessKind::Read, _) => "read".to_owned(),
            (AccessKind::FailedCas, Some(Operation::StoreConditional(_))) => "failed store_conditional".to_owned(),
            (AccessKind::FailedCas, _) => "failed compare-and-swap".to_owned(),
            _ if other.stored.is_none() => "write to the same cache line".to_owned(),
            (AccessKind::Write | AccessKind::Rmw, _) => format!("write of {}", self.stored_by(other)),
        };
        format!("another's {access} on {}", self.place(other.site.pc, from))
    }

    fn stored_by(&self, summary: &AccessSummary) -> String {
        match &summary.stored {
            Some(AbstractValue::Words(set)) => {
                describe(set, &self.code.variables[summary.site.variable.0].value_format)
            }
            Some(AbstractValue::Pairs(_)) | None => "a pair".to_owned(),
        }
    }

    /// Names the line of `pc` as in `line 20`, or as in `gqme.lock:20` if the instruction `from` is in another file.
    fn place(&self, pc: Pc, from: Pc) -> String {
        let line = self.line_of(pc);
        if line.file == self.line_of(from).file {
            format!("line {}", line.number)
        } else {
            self.definition.line_label(line)
        }
    }

    fn line_of(&self, pc: Pc) -> SourceLine {
        self.code.passage.origins[pc.index()].span.source_line()
    }

    fn operation_at(&self, pc: Pc) -> Option<Operation> {
        match self.code.passage.instructions[pc.index()] {
            Instruction::Access(Access { operation, .. }) => Some(operation),
            _ => None,
        }
    }

    /// Returns the source text of the cell that the instruction `pc` accesses.
    fn cell_at(&self, pc: Pc) -> &str {
        match self.operation_at(pc) {
            Some(Operation::Queue(_)) => "the MutexQueue",
            _ => self.definition.text_at(self.code.passage.origins[pc.index()].span),
        }
    }
}

/// Ranks charges by how much their reasons tell a reader. A greater key is more informative.
fn informativeness(charge: &Charge) -> Option<(bool, bool)> {
    charge.as_paid_access().map(|access| (access.ends_wait, !access.disturbed_by.is_empty()))
}

/// Describes a set of values, as in `false`, `1 or 2`, or `nil or a value in 0..N - 1`.
fn describe(set: &ValueSet, value_format: &ValueFormat) -> String {
    let (p, n) = (Term::atom(Atom::Caller), Term::atom(Atom::ProcessCount));
    let others = [Interval::new(Term::number(0), p.plus(-1)), Interval::new(p.plus(1), n.plus(-1))];
    let has_others = others.iter().all(|side| set.intervals().contains(side));
    let as_word = |term: &Term| term.as_number().and_then(|number| Word::try_from(number).ok());
    let show = |term: &Term| as_word(term).map_or_else(|| term.to_string(), |word| value_format.show(word));

    let mut parts = Vec::new();
    for interval in set.intervals().iter().flat_map(Interval::listed) {
        let Interval { low, high } = &interval;
        parts.push(match (low.is_definite(), high.is_definite()) {
            _ if has_others && others.contains(&interval) => "another process's number".to_owned(),
            (true, true) if low == high => show(low),
            (true, true) => format!("a value in {low}..{high}"),
            (true, false) => format!("a value from {low} up"),
            (false, true) => format!("a value up to {high}"),
            (false, false) => "any value".to_owned(),
        });
    }
    distinct(parts).join(" or ")
}

/// Joins the first few of `phrases`, and counts the rest, so that a reason stays readable.
fn first_few(mut phrases: Vec<String>, separator: &str) -> String {
    const MOST_NAMED: usize = 6;
    if phrases.len() > MOST_NAMED {
        let rest = phrases.drain(MOST_NAMED - 1..).count();
        phrases.push(format!("{rest} more"));
    }
    phrases.join(separator)
}
