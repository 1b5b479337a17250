//! Sets of integers, each stored as a few intervals. A single interval could not express "anything but nil".
//!
//! Every operation over-approximates: its result may contain extra values, but never omits one.

use super::comparison::Algebra;
use super::interval::{Interval, signs};
use super::term::Term;
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use crate::vocabulary::NIL;

const MOST_INTERVALS: usize = 6;

/// A union of intervals. The default is the empty set.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ValueSet(Vec<Interval>);

impl From<Interval> for ValueSet {
    fn from(interval: Interval) -> ValueSet {
        ValueSet(vec![interval])
    }
}

impl ValueSet {
    pub fn any() -> ValueSet {
        Interval::any().into()
    }

    pub fn only(value: Term) -> ValueSet {
        Interval::only(value).into()
    }

    pub fn intervals(&self) -> &[Interval] {
        &self.0
    }

    /// Whether the set has no intervals. A set that has some may still be empty at some N, or at every N.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn as_one_value(&self) -> Option<&Term> {
        if let [interval] = &self.0[..] { interval.as_one_value() } else { None }
    }
}

impl Algebra {
    pub fn set_of(&self, intervals: impl IntoIterator<Item = Interval>) -> ValueSet {
        let mut set = ValueSet::default();
        for interval in intervals {
            if !self.is_less(&interval.high, &interval.low) {
                self.insert(&mut set, interval);
            }
        }
        set
    }

    /// Returns the values of x for which `comparison` holds between x and 0.
    pub fn signs(&self, comparison: Comparison) -> ValueSet {
        self.set_of(signs(comparison))
    }

    fn insert(&self, set: &mut ValueSet, interval: Interval) {
        for position in 0..set.0.len() {
            let present = &set.0[position];
            if let Some(joined) = self.joined(present, &interval).or_else(|| self.joined(&interval, present)) {
                if joined != *present {
                    set.0.remove(position);
                    self.insert(set, joined);
                }
                return;
            }
        }
        set.0.push(interval);
        if set.0.len() > MOST_INTERVALS {
            self.fill_gaps(set);
        }
    }

    /// Shortens `set` by filling all its gaps, except those around nil and 0, which waits most often test for.
    fn fill_gaps(&self, set: &mut ValueSet) {
        let within = |band: Interval| self.hull(&self.intersection(set, &band.into()));
        set.0 = bands().into_iter().filter_map(within).collect();
    }

    pub fn union(&self, one: &ValueSet, other: &ValueSet) -> ValueSet {
        let mut union = one.clone();
        for interval in &other.0 {
            self.insert(&mut union, interval.clone());
        }
        union
    }

    pub fn intersection(&self, one: &ValueSet, other: &ValueSet) -> ValueSet {
        let overlaps = one.0.iter().flat_map(|ours| other.0.iter().filter_map(|theirs| self.overlap(ours, theirs)));
        let overlaps: Vec<_> = overlaps.collect();
        // If either set is a single interval, there is nothing to join. `fill_gaps` relies on this: joining would merge
        // again the bands that it keeps apart.
        if one.0.len() == 1 || other.0.len() == 1 { ValueSet(overlaps) } else { self.set_of(overlaps) }
    }

    pub fn may_overlap(&self, one: &ValueSet, other: &ValueSet) -> bool {
        one.0.iter().any(|ours| other.0.iter().any(|theirs| self.overlap(ours, theirs).is_some()))
    }

    pub fn is_subset(&self, inner: &ValueSet, outer: &ValueSet) -> bool {
        inner.0.iter().all(|ours| outer.0.iter().any(|theirs| self.is_within(ours, theirs)))
    }

    /// Returns one interval that contains the whole set, or `None` for the empty set.
    pub fn hull(&self, set: &ValueSet) -> Option<Interval> {
        set.0.iter().cloned().reduce(|hull, interval| self.spanning(&hull, &interval))
    }

    /// The widening operator. The result contains both sets, and drops each end of `old` that `new` exceeds, so that a
    /// value that keeps growing soon stops changing the set.
    pub fn widened(&self, old: &ValueSet, new: &ValueSet) -> ValueSet {
        let Some(reach) = self.hull(old) else { return new.clone() };
        let if_kept = |end: Term, is_kept: bool| if is_kept { end } else { Term::indefinite() };
        let keeps_low = new.0.iter().all(|interval| self.is_at_most(&reach.low, &interval.low));
        let keeps_high = new.0.iter().all(|interval| self.is_at_most(&interval.high, &reach.high));
        let limits = Interval::new(if_kept(reach.low, keeps_low), if_kept(reach.high, keeps_high));

        let mut widened = old.clone();
        for interval in new.0.iter().filter(|&interval| !self.is_subset(&interval.clone().into(), old)) {
            let touched = self.set_of(bands().into_iter().filter(|band| self.overlap(band, interval).is_some()));
            widened = self.union(&widened, &self.intersection(&touched, &limits.clone().into()));
        }
        self.union(&widened, new)
    }

    /// Returns a set that contains `x op y` for every x in `left` and every y in `right`.
    pub fn apply_to_sets(&self, op: BinaryOp, left: &ValueSet, right: &ValueSet) -> ValueSet {
        let is_linear = match op {
            BinaryOp::Add | BinaryOp::Subtract => true,
            BinaryOp::Multiply => {
                right.as_one_value().and_then(Term::as_number).is_some_and(|factor| factor.abs() == 1)
            }
            _ => false,
        };
        let parts = |set: &ValueSet| -> Vec<_> {
            if is_linear { set.0.clone() } else { set.0.iter().flat_map(Interval::listed).collect() }
        };
        let (left, right) = (parts(left), parts(right));
        self.set_of(left.iter().flat_map(|a| right.iter().map(move |b| self.apply_to_intervals(op, a, b))))
    }
}

/// Partitions the integers, in order: the values below nil, nil, 0, and the values above 0.
fn bands() -> [Interval; 4] {
    let only = |value| Interval::only(Term::word(value));
    [Interval::at_most((NIL - 1).into()), only(NIL), only(0), Interval::at_least(1)]
}
