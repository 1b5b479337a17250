//! The cost of a path through the code, with the list of charges that explains it.

use super::access_summaries::AccessSummary;
use crate::lang::BinaryOp;
use crate::lang::code::Pc;
use crate::lang::symbolic::VariableId;
use crate::machine::RmrCause;
use crate::prove::algebra::{Algebra, Integer, Summand, Term};
use crate::vocabulary::AccessKind;
use std::sync::Arc;

/// If neither of two costs is the greater at every N, their values at this N decide which is called heavier.
const LARGE_N: u32 = 1 << 30;
/// Two costs with more atoms than this together are covered by a sum if possible, since their `max` would be long.
const MOST_ATOMS_OF_A_MAX: usize = 16;

/// One access, and why it is or is not an RMR.
#[derive(Clone)]
pub struct PricedAccess {
    pub variable: VariableId,
    pub kind: AccessKind,
    pub is_at_home: bool,
    /// The reason why the access is an RMR, or `None` if it is free.
    pub cause: Option<RmrCause>,
    /// The accesses of other processes that may have taken away a copy with which this access would have been free.
    pub disturbed_by: Vec<Arc<AccessSummary>>,
    /// The value that the cell held before the access.
    pub found: Term,
    /// Whether the access is in a wait that is certain to end once this access has paid.
    pub ends_wait: bool,
}

pub enum ChargeKind {
    Access(PricedAccess),
    /// A note that at most this many iterations of a loop pay. It is free: the charges after it count them all.
    Iterations(Term),
}

/// One entry in the explanation of a cost.
#[derive(Clone)]
pub struct Charge {
    pub pc: Pc,
    pub kind: Arc<ChargeKind>,
    /// The number of times that the path incurs the charge.
    pub times: Term,
}

impl Charge {
    pub fn cost(&self) -> Term {
        self.times.times(self.as_paid_access().is_some().into())
    }

    pub fn as_paid_access(&self) -> Option<&PricedAccess> {
        match &*self.kind {
            ChargeKind::Access(access) if access.cause.is_some() => Some(access),
            ChargeKind::Access(_) | ChargeKind::Iterations(_) => None,
        }
    }
}

#[derive(Clone, Default)]
pub struct PathCost {
    /// The number of RMRs, as a term in N alone. It need be a bound only at those N at which the path can be taken.
    pub total: Term,
    /// The charges add up to `total`, unless this covers several paths of which none is the heaviest at every N.
    pub charges: Vec<Charge>,
}

impl PathCost {
    pub fn is_free(&self) -> bool {
        self.total.is_zero()
    }

    pub fn add(&mut self, pc: Pc, kind: ChargeKind) {
        let charge = Charge { pc, kind: Arc::new(kind), times: Term::number(1) };
        self.total = self.total.plus(charge.as_paid_access().is_some().into());
        self.charges.push(charge);
    }

    pub fn last_payment(&self) -> Option<Pc> {
        self.charges.iter().rfind(|charge| charge.as_paid_access().is_some()).map(|charge| charge.pc)
    }

    pub fn followed_by(&self, rest: &PathCost) -> PathCost {
        PathCost { total: &self.total + &rest.total, charges: [&self.charges[..], &rest.charges[..]].concat() }
    }

    pub fn repeated(&self, times: &Term, algebra: &Algebra) -> PathCost {
        // The total may be negative at an N at which the path cannot be taken. It must not then reduce another cost.
        let each = algebra.at_least_zero(&self.total);
        let charges = self.charges.iter().map(|charge| Charge { times: &charge.times * times, ..charge.clone() });
        PathCost { total: &each * times, charges: charges.collect() }
    }

    /// Returns a key that sorts paths by their cost at a large N.
    pub fn weight(&self, algebra: &Algebra) -> Integer {
        algebra.value_at(&self.total, LARGE_N).unwrap_or(Integer::MAX)
    }

    /// Returns a cost that covers both, with the charges of the heavier. A tie goes to the one with more charges.
    pub fn heavier(self, other: PathCost, algebra: &Algebra) -> PathCost {
        let total = greater_cost(&self.total, &other.total, algebra);
        let rank = |cost: &PathCost| (cost.total == total, cost.weight(algebra), cost.charges.len());
        let charges = if rank(&other) > rank(&self) { other.charges } else { self.charges };
        PathCost { total, charges }
    }
}

pub fn sum_of<'a>(charges: impl IntoIterator<Item = &'a Charge>) -> Term {
    charges.into_iter().fold(Term::number(0), |sum, charge| &sum + &charge.cost())
}

/// Returns a term that is at least `one` and at least `other` at every N.
fn greater_cost(one: &Term, other: &Term, algebra: &Algebra) -> Term {
    let greater = algebra.apply(BinaryOp::Max, one, other);
    if greater == *one || greater == *other || one.size() + other.size() <= MOST_ATOMS_OF_A_MAX {
        return greater;
    }
    // Avoid a long `max` by adding to `one` the positive summands of `other - one`. That is an upper bound on `other`
    // if each product of atoms is at least 0, so that its coefficient gives the sign of a summand.
    let excess = other - one;
    let is_natural = |summand: &Summand| algebra.is_at_least(&Term::product(summand.factors.to_vec(), 1), 0);
    if !excess.is_definite() || !excess.summands().iter().all(is_natural) {
        return greater;
    }
    one + &excess.part(|summand| summand.coefficient > 0).plus(excess.constant_part().max(0))
}
