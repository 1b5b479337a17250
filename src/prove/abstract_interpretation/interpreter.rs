//! The abstract interpreter, what it records along the way, and its rules for single instructions.
//!
//! Other files add the rules for [memory accesses](super::memory_access), for [one iteration](super::iteration) of a
//! loop body, and for [whole loops](super::loops).
//!
//! A fault ends the history, so no cost is paid after one. A path may therefore continue as if there were no fault, and
//! may assume that each index is in range.

use super::access_summaries::{AccessSummaries, AccessSummary};
use super::path_cost::{PathCost, PricedAccess};
use super::state::State;
use crate::lang::code::{Address, Comparison, Instruction, Operand, Pc};
use crate::lang::symbolic::{SymbolicCode, VariableId};
use crate::machine::CostRules;
use crate::prove::algebra::{Algebra, Facts, Impossible, Interval, SizeRange, Term, ValueDomain, ValueSet};
use crate::prove::declarations::{Cell, Declarations};

/// The most work for the fixpoint, or for one pass that counts costs, in interpreter steps plus comparisons of terms.
/// This much takes a second or two.
const MOST_EFFORT: u64 = 3_000_000;

/// The analysis was abandoned because it would take too long, or its result would be too large.
#[derive(Clone, Copy)]
pub struct TooLarge;

/// One or more paths through the code, with an abstract state and a cost that cover all of them.
#[derive(Clone, Default)]
pub struct Path {
    pub state: State,
    /// The cost since the start of the current iteration of the innermost loop.
    pub cost: PathCost,
}

/// A loop that may repeat any number of times and pay in each iteration.
pub struct UnboundedLoop {
    pub head: Pc,
    /// Whether the loop is a `for` or a quantifier. If so, no bound is known on its range.
    pub is_counted: bool,
    /// An access in the loop that pays. Its `disturbed_by` lists only the accesses after which the loop may repeat.
    pub access: Option<(Pc, PricedAccess)>,
}

/// What limits the iterations of a loop that pays. A later variant says less about how the cost grows with N.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum LoopLimit<Place = Pc> {
    /// The loop has only a few iterations when N is small.
    #[default]
    Short,
    /// The text gives a large limit. The real number of iterations may grow with N until it reaches that limit.
    Long,
    /// The only limit on the loop at this place is the range of a variable, such as the width of a counter.
    RangeOfVariable(Place),
}

/// What the interpreter learned about a piece of code, apart from the paths that leave it.
#[derive(Default)]
pub struct Findings {
    pub summaries: Vec<AccessSummary>,
    pub unbounded_loops: Vec<UnboundedLoop>,
    /// The least informative limit of any loop that pays.
    pub loop_limit: LoopLimit,
    /// A cost that covers every path that never leaves the code, because it faults or waits for ever. The bound must
    /// cover such unfinished passages too.
    pub heaviest_unfinished: PathCost,
    /// The facts that hold whenever the code pays an RMR, or `None` if it never pays.
    pub when_paying: Option<Facts>,
}

impl Findings {
    pub fn note_unfinished(&mut self, cost: PathCost, algebra: &Algebra) {
        self.heaviest_unfinished = std::mem::take(&mut self.heaviest_unfinished).heavier(cost, algebra);
    }

    pub fn note_payment(&mut self, facts: &Facts, algebra: &Algebra) {
        let common = self.when_paying.as_ref().map_or_else(|| facts.clone(), |known| known.in_common(facts, algebra));
        self.when_paying = Some(common);
    }

    /// Adds the findings of a later piece of code, which was reached at the cost `so_far`.
    pub fn include(&mut self, later: Findings, so_far: &PathCost, algebra: &Algebra) {
        self.summaries.extend(later.summaries);
        self.unbounded_loops.extend(later.unbounded_loops);
        self.loop_limit = self.loop_limit.max(later.loop_limit);
        self.note_unfinished(so_far.followed_by(&later.heaviest_unfinished), algebra);
        if let Some(facts) = &later.when_paying {
            self.note_payment(facts, algebra);
        }
    }
}

/// The paths that leave a piece of code, each with its next instruction, and what was learned about that code.
#[derive(Default)]
pub struct Outcome {
    pub exits: Vec<(Pc, Path)>,
    pub findings: Findings,
}

impl Outcome {
    /// Adds the outcome of a later piece of code, which was reached at the cost `so_far`.
    pub fn include(&mut self, later: Outcome, so_far: &PathCost, algebra: &Algebra) {
        for (to, Path { state, cost }) in later.exits {
            self.exits.push((to, Path { state, cost: so_far.followed_by(&cost) }));
        }
        self.findings.include(later.findings, so_far, algebra);
    }
}

pub struct Interpreter<'a> {
    pub code: &'a SymbolicCode,
    pub declarations: Declarations<'a>,
    pub domain: ValueDomain,
    /// The accesses that the current pass assumes that any process may make.
    pub summaries: AccessSummaries,
    /// The cost rules. They are `None` during the fixpoint, which computes only values and treats every access as free.
    pub rules: Option<CostRules>,
    steps: u64,
    /// The effort at which the current work is abandoned as too large.
    effort_limit: u64,
}

impl<'a> Interpreter<'a> {
    pub fn new(code: &'a SymbolicCode, sizes: SizeRange) -> Interpreter<'a> {
        let mut domain = ValueDomain::new(Algebra::new(sizes));
        let declarations = Declarations::new(code, &mut domain);
        Interpreter {
            code,
            declarations,
            domain,
            summaries: AccessSummaries::default(),
            rules: None,
            steps: 0,
            effort_limit: 0,
        }
    }

    fn effort(&self) -> u64 {
        self.steps + self.domain.algebra.effort()
    }

    pub fn begin_pass(&mut self, rules: Option<CostRules>) {
        self.rules = rules;
        self.effort_limit = self.effort() + MOST_EFFORT;
    }

    pub fn spend(&mut self, steps: usize) -> Result<(), TooLarge> {
        self.steps += steps as u64;
        if self.effort() > self.effort_limit { Err(TooLarge) } else { Ok(()) }
    }

    pub fn has_caches(&self) -> bool {
        self.rules.is_some_and(CostRules::has_caches)
    }

    /// Executes the instruction `pc` on `path`.
    pub fn step(&mut self, pc: Pc, mut path: Path) -> Outcome {
        let mut outcome = Outcome::default();
        match self.code.passage.instructions[pc.index()] {
            Instruction::Jump(to) => outcome.exits.push((to, path.clone())),
            Instruction::Choose { branches, .. } => {
                outcome.exits.extend((1..=branches.into()).map(|branch: u32| (Pc(pc.0 + branch), path.clone())));
            }
            Instruction::Branch { when, left, right, to } => {
                outcome.exits.extend(self.path_where(&path, left, when, right).map(|path| (to, path)));
                outcome.exits.extend(self.path_where(&path, left, when.negated(), right).map(|path| (pc.next(), path)));
            }
            Instruction::FailAssertion(_) | Instruction::FailEmptyRange => {}
            Instruction::Access(access) => {
                let paths = self.access(pc, &access, &path, &mut outcome.findings);
                outcome.exits.extend(paths.into_iter().map(|path| (pc.next(), path)));
            }
            _ => {
                if self.compute(pc, &mut path.state, &mut outcome.findings).is_ok() {
                    outcome.exits.push((pc.next(), path));
                    return outcome;
                }
            }
        }
        // Record the cost of a path that certainly ends here. If a path only may fault, it also continues, and the
        // continuation costs at least as much.
        if outcome.exits.is_empty() {
            outcome.findings.heaviest_unfinished = path.cost;
        }
        outcome
    }

    /// Returns `path` with the comparison added to its facts, or `None` if the comparison cannot hold on it.
    fn path_where(&mut self, path: &Path, left: Operand, comparison: Comparison, right: Operand) -> Option<Path> {
        let (left, right) = (self.read(&path.state, left), self.read(&path.state, right));
        let mut path = path.clone();
        self.domain.assume(&mut path.state.facts, &left, comparison, &right).ok()?;
        Some(path)
    }

    /// Executes a private instruction: one that accesses no shared cell and continues with the next instruction.
    fn compute(&mut self, pc: Pc, state: &mut State, findings: &mut Findings) -> Result<(), Impossible> {
        match self.code.passage.instructions[pc.index()] {
            Instruction::Move { to, from } => {
                let value = self.read(state, from);
                state.assign(to, value);
            }
            Instruction::Binary { op, to, left, right } => {
                let (left, right) = (self.read(state, left), self.read(state, right));
                state.assign(to, self.domain.definite(self.domain.algebra.apply(op, &left, &right)));
            }
            Instruction::Unpack { first, second, pair } => {
                let pair = self.read(state, pair);
                for (register, half) in [first, second].into_iter().zip(self.domain.algebra.halves(&pair)) {
                    state.assign(register, self.domain.definite(half));
                }
            }
            Instruction::Locate { to, address, .. } => {
                let address = self.locate(state, &address)?;
                state.assign_address(to, address);
            }
            Instruction::LoadPrivate { to, address } => {
                let element = self.locate(state, &address)?;
                let value = self.load_private(state, element);
                state.assign(to, value);
            }
            Instruction::StorePrivate { address, from } => {
                let (element, value) = (self.locate(state, &address)?, self.read(state, from));
                findings.summaries.push(self.store_private(pc, state, element, value));
            }
            Instruction::EndPhi(value) => {
                let value = self.read(state, value);
                findings.summaries.push(self.finish_phi(pc, state, value));
            }
            Instruction::ReadDecision { to, most, .. } => {
                let range = Interval::new(Term::number(0), Term::number(most.into()));
                state.assign(to, self.domain.unknown(range.into()));
            }
            Instruction::Rest(_) | Instruction::ClearIntent(_) | Instruction::QueueReturn { .. } => {}
            Instruction::Inspect { .. } | Instruction::EndInvariant(_) => {
                unreachable!("symbolic code has no invariants")
            }
            Instruction::Jump(_)
            | Instruction::Fence(_)
            | Instruction::Choose { .. }
            | Instruction::Branch { .. }
            | Instruction::FailAssertion(_)
            | Instruction::FailEmptyRange
            | Instruction::Access(_) => unreachable!("`step` takes these itself"),
        }
        Ok(())
    }

    pub fn read(&mut self, state: &State, operand: Operand) -> Term {
        if let Some(constant) = operand.as_constant() {
            return Term::word(constant);
        }
        let known = self.declarations.fixed(operand.register).or_else(|| state.registers.get(&operand.register));
        known.cloned().unwrap_or_else(|| self.domain.unknown(ValueSet::any()))
    }

    /// Returns the cell at `address`, or the array with its first few indices if the address is incomplete. The state
    /// gains the fact that the index is in range.
    pub fn locate(&mut self, state: &mut State, address: &Address) -> Result<Cell, Impossible> {
        let mut cell = match address.base.as_constant() {
            Some(variable) => Cell { variable: VariableId(variable as usize), indices: Vec::new() },
            None => state.addresses[&address.base.register].clone(),
        };
        let dimensions = self.declarations.dimensions(cell.variable, &self.domain.algebra);
        if let Some(dimension) = dimensions.into_iter().nth(cell.indices.len()) {
            let index = self.read(state, address.index);
            if !index.is_fixed() {
                self.domain.restrict(&mut state.facts, &index, &dimension.into())?;
            }
            cell.indices.push(index);
        }
        Ok(cell)
    }
}
