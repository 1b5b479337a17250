//! Finds where the values of each variable come from and what they are compared with. A trace uses this to show `nil`
//! or the name of a constant in place of a number.
//!
//! The analysis follows every value that is copied unchanged, through assignments, primitives, arguments, results and
//! the halves of pairs. It affects only how values are shown.

use super::Checker;
use crate::lang::definition::Callee;
use crate::lang::definition::check_results::{Component, Slot, Source, Sources, ValueRange};
use crate::lang::operators::BinaryOp;
use crate::lang::source::Span;
use crate::lang::syntax::ast::{Constant, ConstantKind, Direction, Expr, ExprKind, Range, Rmw};
use crate::lang::syntax::builtin_functions::Primitive;
use crate::vocabulary::{INFINITY, NIL, Word};
use rustc_hash::FxHashMap;

/// The most constants and literals that are tracked for one variable. Beyond that, it is assumed to hold any value.
const MOST_SOURCES: usize = 256;
const ANY: Source = Source::Computed(ValueRange::Any);

/// Where an expression takes its value from: it either creates the value or copies it from a slot.
#[derive(Clone, Copy)]
enum Input {
    Source(Source),
    Copy(Slot),
}

/// The assignments and comparisons that the checker has seen so far.
#[derive(Default)]
pub struct ValueFlows {
    stores: Vec<(Input, Slot)>,
    /// The inputs of the left and the right side of each comparison.
    comparisons: Vec<[Vec<Input>; 2]>,
    /// The [`Source`] that stands for each `const` and each member of an `enum`, by the span of its name.
    constants: FxHashMap<Span, Source>,
    /// The range of each constant and each index, by the span of its name.
    read_only: FxHashMap<Span, ValueRange>,
}

impl ValueFlows {
    pub fn add_computed(&mut self, range: ValueRange, target: Span) {
        self.stores.push((Input::Source(Source::Computed(range)), (target, Component::Whole)));
    }

    pub fn add_copy(&mut self, source: Span, target: Span) {
        self.stores.extend(Component::ALL.map(|component| (Input::Copy((source, component)), (target, component))));
    }

    /// Returns the sources whose values are stored in each slot, and then the sources that each slot is compared with.
    pub fn solve(self) -> (Sources, Sources) {
        let (mut forward, mut backward, mut direct) = (Edges::default(), Edges::default(), Vec::new());
        for &(input, target) in &self.stores {
            match input {
                Input::Source(source) => direct.push((target, source)),
                Input::Copy(slot) => {
                    forward.entry(slot).or_default().push(target);
                    backward.entry(target).or_default().push(slot);
                }
            }
        }
        let stored = spread(direct, &forward);
        // If `x` is compared with a constant, that constant also names a value of each variable that `x` was copied
        // from. Counters are the exception, because they can reach the value by chance.
        let is_counter = |slot: &Slot| stored.get(slot).is_some_and(|sources| sources.contains(&ANY));
        backward.values_mut().for_each(|slots| slots.retain(|slot| !is_counter(slot)));
        let compared = spread(self.names_compared(&stored), &backward);
        (stored, compared)
    }

    /// Pairs each slot in a comparison with each named constant, or `nil`, on the other side.
    fn names_compared(&self, stored: &Sources) -> Vec<(Slot, Source)> {
        let is_name = |source: &Source| matches!(source, Source::Nil | Source::Constant { .. });
        let names_of = |input: &Input| match input {
            Input::Source(source) => Vec::from_iter(Some(*source).filter(is_name)),
            // A slot counts as its constants only if it holds nothing else, as a function's parameter often does.
            Input::Copy(slot) => {
                stored.get(slot).filter(|all| all.iter().all(is_name)).into_iter().flatten().copied().collect()
            }
        };
        let mut found = Vec::new();
        for (side, other) in self.comparisons.iter().flat_map(|[left, right]| [(left, right), (right, left)]) {
            let names: Vec<_> = other.iter().flat_map(names_of).take(MOST_SOURCES).collect();
            for input in side {
                if let Input::Copy(slot) = input {
                    found.extend(names.iter().map(|&name| (*slot, name)));
                }
            }
        }
        found
    }
}

type Edges = FxHashMap<Slot, Vec<Slot>>;

/// Propagates each source along the edges, to every slot that it can reach.
fn spread(mut arriving: Vec<(Slot, Source)>, edges: &Edges) -> Sources {
    let mut reached = Sources::default();
    while let Some((slot, source)) = arriving.pop() {
        let sources = reached.entry(slot).or_default();
        let has_room = sources.len() < MOST_SOURCES || source == Source::Nil || sources.contains(&source);
        let source = if has_room { source } else { ANY };
        if sources.insert(source) {
            arriving.extend(edges.get(&slot).into_iter().flatten().map(|&next| (next, source)));
        }
    }
    reached
}

/// The checker calls each of these methods just after it checks the expressions, while their names are in scope.
impl Checker<'_> {
    /// Records a constant, whose position in its file is `index`.
    pub(super) fn note_constant(&mut self, constant: &Constant, index: usize) {
        let name = constant.name.span;
        self.note_flow(&constant.value, name);
        let source = match constant.kind {
            // A trace shows a param's value as a number, because a param is a quantity rather than a name for a value.
            ConstantKind::Param => return self.flows.add_computed(ValueRange::Any, name),
            ConstantKind::Infinity => Source::Literal(INFINITY),
            ConstantKind::Plain | ConstantKind::Member(_) => Source::Constant { module: self.scope.module.0, index },
        };
        self.flows.constants.insert(name, source);
        self.flows.read_only.insert(name, self.range_of(&constant.value));
    }

    /// Records that the variable `mode`, which is identified by `keyword`, can hold each of the lock's modes.
    pub(super) fn note_modes(&mut self, keyword: Span, constants: &[Constant]) {
        for mode in constants.iter().filter(|constant| constant.kind == ConstantKind::Member(keyword)) {
            self.flows.stores.push((Input::Source(self.flows.constants[&mode.name.span]), (keyword, Component::Whole)));
        }
    }

    pub(super) fn note_index(&mut self, Range { index, first, last, direction }: &Range) {
        let (low, high) = if *direction == Direction::Up { (first, last) } else { (last, first) };
        let ends_below_n = matches!(&high.kind, ExprKind::Binary(BinaryOp::Subtract, both)
            if matches!((&both[0].kind, both[1].literal()), (ExprKind::ProcessCount, Some(1..))));
        let range = match self.range_of(low) {
            ValueRange::Any => ValueRange::Any,
            _ if ends_below_n => ValueRange::Process,
            _ => ValueRange::NonNegative,
        };
        self.flows.read_only.insert(index.span, range);
        self.flows.add_computed(range, index.span);
    }

    /// Records that `value` is stored in the variable that is declared at `target`.
    pub(super) fn note_flow(&mut self, value: &Expr, target: Span) {
        for component in Component::ALL {
            self.note_component(value, component, (target, component));
        }
    }

    /// Records that one component of `value` is stored in `target`.
    pub(super) fn note_component(&mut self, value: &Expr, component: Component, target: Slot) {
        let inputs = self.inputs(value, component);
        self.flows.stores.extend(inputs.into_iter().map(|input| (input, target)));
    }

    pub(super) fn note_comparison(&mut self, left: &Expr, right: &Expr) {
        for component in Component::ALL {
            self.flows.comparisons.push([self.inputs(left, component), self.inputs(right, component)]);
        }
    }

    /// Records what `rmw` stores and compares. `cell` is the declaration of the variable that it accesses.
    pub(super) fn note_rmw(&mut self, rmw: &Rmw, cell: Span) {
        match (rmw.primitive, &rmw.arguments[..]) {
            (Primitive::LoadLinked | Primitive::TestAndSet, _) => {}
            (Primitive::FetchAndAdd | Primitive::FetchAndOr | Primitive::FetchAndAnd, _) | (_, []) => {
                self.flows.add_computed(ValueRange::Any, cell);
            }
            (_, [expected, new]) => {
                for component in Component::ALL {
                    let sides = [vec![Input::Copy((cell, component))], self.inputs(expected, component)];
                    self.flows.comparisons.push(sides);
                }
                self.note_flow(new, cell);
            }
            (_, [stored, ..]) => self.note_flow(stored, cell),
        }
    }

    fn inputs(&self, value: &Expr, component: Component) -> Vec<Input> {
        let of_all = |values: &[Expr]| values.iter().flat_map(|value| self.inputs(value, component)).collect();
        let source = match (&value.kind, component) {
            (ExprKind::If(parts), _) => return of_all(&parts[1..]),
            (ExprKind::Binary(BinaryOp::Min | BinaryOp::Max, both), _) => return of_all(&both[..]),
            (ExprKind::Binary(BinaryOp::Pair, _), Component::Whole) => return Vec::new(),
            (ExprKind::Binary(BinaryOp::Pair, both), _) => {
                return self.inputs(&both[usize::from(component == Component::Second)], Component::Whole);
            }
            _ if let Some(slot) = self.copied_from(value) => match self.flows.constants.get(&slot) {
                Some(&constant) if component == Component::Whole => constant,
                _ => return vec![Input::Copy((slot, component))],
            },
            (_, Component::First | Component::Second) => return Vec::new(),
            (ExprKind::Integer(NIL), _) => Source::Nil,
            // A call that is not of a declared function is an operation of the atomic queue, which returns a process or
            // `nil`.
            (ExprKind::Call(_), _) => {
                return [Source::Nil, Source::Computed(ValueRange::Process)].map(Input::Source).into();
            }
            _ => value.literal().map_or_else(|| Source::Computed(self.range_of(value)), Source::Literal),
        };
        vec![Input::Source(source)]
    }

    /// Returns the variable, function or quantifier that `value` is an unchanged copy of, if there is one.
    fn copied_from(&self, value: &Expr) -> Option<Span> {
        let name = match &value.kind {
            ExprKind::Place(place) => &place.name,
            ExprKind::Rmw(rmw) if !rmw.primitive.returns_success() => &rmw.cell.name,
            ExprKind::Quantified(quantified) => return Some(quantified.body.span),
            ExprKind::Call(call) => {
                let Callee::Function(module, index) = self.definition.callee(self.scope.module, call)? else {
                    return None;
                };
                return Some(self.definition.syntax(module).functions[index].name.span);
            }
            _ => return None,
        };
        self.look_up(name).ok().map(|found| found.declaration)
    }

    /// Estimates the range of an expression from its syntax alone. An assignable variable may have any value.
    fn range_of(&self, value: &Expr) -> ValueRange {
        let is_non_negative = |operand: &Expr| self.range_of(operand) != ValueRange::Any;
        let is_it = match &value.kind {
            ExprKind::Caller => return ValueRange::Process,
            ExprKind::Place(_) => {
                let range = self.copied_from(value).and_then(|name| self.flows.read_only.get(&name));
                return range.copied().unwrap_or(ValueRange::Any);
            }
            ExprKind::Integer(0..=Word::MAX) | ExprKind::ProcessCount => true,
            ExprKind::Binary(BinaryOp::Modulo, both) => is_non_negative(&both[1]),
            ExprKind::Binary(op, both) => *op != BinaryOp::Subtract && both.iter().all(is_non_negative),
            _ => false,
        };
        if is_it { ValueRange::NonNegative } else { ValueRange::Any }
    }
}
