//! What a path has paid, and for what.

use super::algebra::{Algebra, Integer, Summand, Term};
use super::footprints::Footprint;
use crate::lang::BinaryOp;
use crate::lang::code::Pc;
use crate::lang::symbolic::VariableId;
use crate::machine::RmrCause;
use crate::vocabulary::AccessKind;
use std::sync::Arc;

/// Of two costs that cross, the one that is greater at this N is called the heavier.
const LARGE_N: u32 = 1 << 30;
/// The most atoms of a `max` of two costs.
const MOST_ATOMS_OF_A_MAX: usize = 16;

/// One access, and why it is or is not an RMR.
#[derive(Clone, Debug)]
pub struct PricedAccess {
    pub variable: VariableId,
    pub kind: AccessKind,
    pub is_at_home: bool,
    /// `None` if it is free.
    pub cause: Option<RmrCause>,
    /// The accesses of other processes that may have taken away a copy with which it would have been free.
    pub disturbed_by: Vec<Arc<Footprint>>,
    /// What the cell held.
    pub found: Term,
    /// It is in a loop that it surely ends.
    pub ends_wait: bool,
}

#[derive(Clone, Debug)]
pub enum Item {
    Access(PricedAccess),
    /// The most rounds of a loop that can cost anything. The charges that follow count them all.
    Rounds(Term),
}

#[derive(Clone, Debug)]
pub struct Charge {
    pub pc: Pc,
    pub item: Arc<Item>,
    /// How often the path makes it.
    pub times: Term,
}

impl Charge {
    pub fn cost(&self) -> Term {
        self.times.times(self.as_paid_access().is_some().into())
    }

    pub fn as_paid_access(&self) -> Option<&PricedAccess> {
        match &*self.item {
            Item::Access(access) if access.cause.is_some() => Some(access),
            Item::Access(_) | Item::Rounds(_) => None,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// A term in N alone. It need be a bound only at those N at which the path can be taken.
    pub cost: Term,
    /// They add up to `cost`, unless the tally stands for several paths of which none is the heaviest at every N.
    pub charges: Vec<Charge>,
}

impl Tally {
    pub fn is_free(&self) -> bool {
        self.cost.is_zero()
    }

    pub fn add(&mut self, pc: Pc, item: Item) {
        let charge = Charge { pc, item: Arc::new(item), times: Term::number(1) };
        self.cost = self.cost.plus(charge.as_paid_access().is_some().into());
        self.charges.push(charge);
    }

    pub fn last_payment(&self) -> Option<Pc> {
        self.charges.iter().rfind(|charge| charge.as_paid_access().is_some()).map(|charge| charge.pc)
    }

    pub fn sum_of_charges(&self) -> Term {
        self.charges.iter().fold(Term::number(0), |sum, charge| &sum + &charge.cost())
    }

    pub fn followed_by(&self, rest: &Tally) -> Tally {
        Tally { cost: &self.cost + &rest.cost, charges: [&self.charges[..], &rest.charges[..]].concat() }
    }

    pub fn repeated(&self, times: &Term, algebra: &Algebra) -> Tally {
        // At an N at which the path cannot be taken its cost may be negative, and must take nothing off another's.
        let each = algebra.apply(BinaryOp::Max, &self.cost, &Term::number(0));
        let charges = self.charges.iter().map(|charge| Charge { times: &charge.times * times, ..charge.clone() });
        Tally { cost: &each * times, charges: charges.collect() }
    }

    /// Puts tallies in order of cost.
    pub fn weight(&self, algebra: &Algebra) -> Integer {
        algebra.value_at(&self.cost, LARGE_N).unwrap_or(Integer::MAX)
    }

    /// A tally that covers both. Of two with the same cost it takes the one with more to show.
    pub fn heavier(self, other: Tally, algebra: &Algebra) -> Tally {
        let cost = greater_cost(&self.cost, &other.cost, algebra);
        let rank = |tally: &Tally| (tally.cost == cost, tally.weight(algebra), tally.charges.len());
        let charges = if rank(&other) > rank(&self) { other.charges } else { self.charges };
        Tally { cost, charges }
    }
}

fn greater_cost(one: &Term, other: &Term, algebra: &Algebra) -> Term {
    let greater = algebra.apply(BinaryOp::Max, one, other);
    if greater == *one || greater == *other || one.size() + other.size() <= MOST_ATOMS_OF_A_MAX {
        return greater;
    }
    // Add to the one whatever part of the difference may be positive, if the parts all have known signs.
    let excess = other - one;
    let is_natural =
        |summand: &Summand| algebra.is_at_least(&Term::of(vec![Summand { coefficient: 1, ..summand.clone() }], 0), 0);
    if !excess.is_definite() || !excess.summands().iter().all(is_natural) {
        return greater;
    }
    one + &excess.part(|summand| summand.coefficient > 0).plus(excess.constant_part().max(0))
}
