//! Finds where the values of each variable come from and what they are compared with, so that a trace can write
//! `nil` or the name of a constant where the lock's text means one.
//!
//! The analysis follows each value that is copied unchanged: through assignments, primitives, arguments, results and
//! the halves of pairs. It affects only how values are written.

use super::Checker;
use crate::lang::definition::Callee;
use crate::lang::definition::check_results::{Computed, Holder, Part, Source, Sources};
use crate::lang::operators::BinaryOp;
use crate::lang::source::Span;
use crate::lang::syntax::ast::{Constant, ConstantKind, Direction, Expr, ExprKind, Primitive, Range, Rmw};
use crate::vocabulary::{INFINITY, NIL, Word};
use rustc_hash::FxHashMap;

/// A variable with more constants and literals than this is taken to hold any value, which bounds the work.
const MOST_SOURCES: usize = 256;
const ANY: Source = Source::Computed(Computed::Any);

/// Where an expression takes its value from.
#[derive(Clone, Copy)]
enum Origin {
    Source(Source),
    Copy(Holder),
}

/// The flows of values that the checker has seen so far.
#[derive(Default)]
pub struct Flows {
    stores: Vec<(Origin, Holder)>,
    /// The origins of the two sides of each comparison.
    comparisons: Vec<[Vec<Origin>; 2]>,
    /// The source that each `const` and each member of an `enum` is, by the span of its name.
    constants: FxHashMap<Span, Source>,
    /// The range of each constant and each index, by the span of its name.
    read_only: FxHashMap<Span, Computed>,
}

impl Flows {
    pub fn add_computed(&mut self, range: Computed, target: Span) {
        self.stores.push((Origin::Source(Source::Computed(range)), (target, Part::Whole)));
    }

    pub fn add_copy(&mut self, source: Span, target: Span) {
        self.stores.extend(Part::ALL.map(|part| (Origin::Copy((source, part)), (target, part))));
    }

    /// Gives the sources that are stored in each holder, and those that it is compared with.
    pub fn solve(self) -> (Sources, Sources) {
        let (mut forward, mut backward, mut direct) = (Edges::default(), Edges::default(), Vec::new());
        for &(origin, target) in &self.stores {
            match origin {
                Origin::Source(source) => direct.push((target, source)),
                Origin::Copy(holder) => {
                    forward.entry(holder).or_default().push(target);
                    backward.entry(target).or_default().push(holder);
                }
            }
        }
        let stored = spread(direct, &forward);
        // A comparison also says what the variables that the value was copied from mean, unless they are counters.
        let is_counter = |holder: &Holder| stored.get(holder).is_some_and(|sources| sources.contains(&ANY));
        backward.values_mut().for_each(|holders| holders.retain(|holder| !is_counter(holder)));
        let compared = spread(self.names_compared(&stored), &backward);
        (stored, compared)
    }

    /// Pairs each holder that is compared with each name on the other side of the comparison.
    fn names_compared(&self, stored: &Sources) -> Vec<(Holder, Source)> {
        let is_name = |source: &Source| matches!(source, Source::Nil | Source::Constant { .. });
        let names_of = |origin: &Origin| match origin {
            Origin::Source(source) => Vec::from_iter(Some(*source).filter(is_name)),
            // Only a holder of nothing but names, such as the parameter of a function, stands for them.
            Origin::Copy(holder) => {
                stored.get(holder).filter(|all| all.iter().all(is_name)).into_iter().flatten().copied().collect()
            }
        };
        let mut found = Vec::new();
        for (side, other) in self.comparisons.iter().flat_map(|[left, right]| [(left, right), (right, left)]) {
            let names: Vec<_> = other.iter().flat_map(names_of).take(MOST_SOURCES).collect();
            for origin in side {
                if let Origin::Copy(holder) = origin {
                    found.extend(names.iter().map(|&name| (*holder, name)));
                }
            }
        }
        found
    }
}

type Edges = FxHashMap<Holder, Vec<Holder>>;

/// Carries each source along the edges, to every holder that it can reach.
fn spread(mut arriving: Vec<(Holder, Source)>, edges: &Edges) -> Sources {
    let mut reached = Sources::default();
    while let Some((holder, source)) = arriving.pop() {
        let sources = reached.entry(holder).or_default();
        let has_room = sources.len() < MOST_SOURCES || source == Source::Nil || sources.contains(&source);
        let source = if has_room { source } else { ANY };
        if sources.insert(source) {
            arriving.extend(edges.get(&holder).into_iter().flatten().map(|&next| (next, source)));
        }
    }
    reached
}

/// Each of these is called just after its expressions have been checked, while their names are in scope.
impl Checker<'_> {
    /// `index` is the position of the constant in its file.
    pub(super) fn note_constant(&mut self, constant: &Constant, index: usize) {
        let name = constant.name.span;
        self.note_flow(&constant.value, name);
        let source = match constant.kind {
            // A param is a quantity, which a trace shows as a number.
            ConstantKind::Param => return self.flows.add_computed(Computed::Any, name),
            ConstantKind::Infinity => Source::Literal(INFINITY),
            ConstantKind::Plain | ConstantKind::Member(_) => Source::Constant { module: self.scope.module.0, index },
        };
        self.flows.constants.insert(name, source);
        self.flows.read_only.insert(name, self.range_of(&constant.value));
    }

    /// The variable `mode`, declared at `keyword`, holds each of the modes among `constants`.
    pub(super) fn note_modes(&mut self, keyword: Span, constants: &[Constant]) {
        for mode in constants.iter().filter(|constant| constant.kind == ConstantKind::Member(keyword)) {
            self.flows.stores.push((Origin::Source(self.flows.constants[&mode.name.span]), (keyword, Part::Whole)));
        }
    }

    pub(super) fn note_index(&mut self, Range { index, first, last, direction }: &Range) {
        let (low, high) = if *direction == Direction::Up { (first, last) } else { (last, first) };
        let ends_below_n = matches!(&high.kind, ExprKind::Binary(BinaryOp::Subtract, both)
            if matches!((&both[0].kind, both[1].literal()), (ExprKind::ProcessCount, Some(1..))));
        let range = match self.range_of(low) {
            Computed::Any => Computed::Any,
            _ if ends_below_n => Computed::Process,
            _ => Computed::NonNegative,
        };
        self.flows.read_only.insert(index.span, range);
        self.flows.add_computed(range, index.span);
    }

    /// `value` is stored in `target`.
    pub(super) fn note_flow(&mut self, value: &Expr, target: Span) {
        for part in Part::ALL {
            self.note_part(value, part, (target, part));
        }
    }

    /// One part of `value` is stored in `target`.
    pub(super) fn note_part(&mut self, value: &Expr, part: Part, target: Holder) {
        let origins = self.origins(value, part);
        self.flows.stores.extend(origins.into_iter().map(|origin| (origin, target)));
    }

    pub(super) fn note_comparison(&mut self, left: &Expr, right: &Expr) {
        for part in Part::ALL {
            self.flows.comparisons.push([self.origins(left, part), self.origins(right, part)]);
        }
    }

    /// `cell` is the declaration of the variable that `rmw` works on.
    pub(super) fn note_rmw(&mut self, rmw: &Rmw, cell: Span) {
        match (rmw.primitive, &rmw.arguments[..]) {
            (Primitive::LoadLinked | Primitive::TestAndSet, _) => {}
            (Primitive::FetchAndAdd | Primitive::FetchAndOr | Primitive::FetchAndAnd, _) | (_, []) => {
                self.flows.add_computed(Computed::Any, cell);
            }
            (_, [expected, new]) => {
                for part in Part::ALL {
                    self.flows.comparisons.push([vec![Origin::Copy((cell, part))], self.origins(expected, part)]);
                }
                self.note_flow(new, cell);
            }
            (_, [stored, ..]) => self.note_flow(stored, cell),
        }
    }

    fn origins(&self, value: &Expr, part: Part) -> Vec<Origin> {
        let of_all = |values: &[Expr]| values.iter().flat_map(|value| self.origins(value, part)).collect();
        let source = match (&value.kind, part) {
            (ExprKind::If(parts), _) => return of_all(&parts[1..]),
            (ExprKind::Binary(BinaryOp::Min | BinaryOp::Max, both), _) => return of_all(&both[..]),
            (ExprKind::Binary(BinaryOp::Pair, _), Part::Whole) => return Vec::new(),
            (ExprKind::Binary(BinaryOp::Pair, both), _) => {
                return self.origins(&both[usize::from(part == Part::Second)], Part::Whole);
            }
            _ if let Some(holder) = self.copied_from(value) => match self.flows.constants.get(&holder) {
                Some(&constant) if part == Part::Whole => constant,
                _ => return vec![Origin::Copy((holder, part))],
            },
            (_, Part::First | Part::Second) => return Vec::new(),
            (ExprKind::Integer(NIL), _) => Source::Nil,
            // The atomic queue gives a process or `nil`.
            (ExprKind::Call(_), _) => {
                return [Source::Nil, Source::Computed(Computed::Process)].map(Origin::Source).into();
            }
            _ => value.literal().map_or_else(|| Source::Computed(self.range_of(value)), Source::Literal),
        };
        vec![Origin::Source(source)]
    }

    /// The holder whose value `value` is, if there is one.
    fn copied_from(&self, value: &Expr) -> Option<Span> {
        let name = match &value.kind {
            ExprKind::Place(place) => &place.name,
            ExprKind::Rmw(rmw) if !matches!(rmw.primitive, Primitive::CompareAndSwap | Primitive::StoreConditional) => {
                &rmw.cell.name
            }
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

    /// What the form of an expression shows of its range. A variable in it may have any value.
    fn range_of(&self, value: &Expr) -> Computed {
        let is_non_negative = |operand: &Expr| self.range_of(operand) != Computed::Any;
        let is_it = match &value.kind {
            ExprKind::Caller => return Computed::Process,
            ExprKind::Place(_) => {
                let range = self.copied_from(value).and_then(|name| self.flows.read_only.get(&name));
                return range.copied().unwrap_or(Computed::Any);
            }
            ExprKind::Integer(0..=Word::MAX) | ExprKind::ProcessCount => true,
            ExprKind::Binary(BinaryOp::Modulo, both) => is_non_negative(&both[1]),
            ExprKind::Binary(op, both) => *op != BinaryOp::Subtract && both.iter().all(is_non_negative),
            _ => false,
        };
        if is_it { Computed::NonNegative } else { Computed::Any }
    }
}
