//! What is decided of one claim, and on what grounds.

use crate::history::Witness;
use crate::prove::Bound;

/// The verdict on a claim. The variants go from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Judgement {
    /// A proof or an exhaustive search establishes the claim.
    Met,
    /// Every history that was tried agrees with the claim, but not every history was tried.
    NotRefuted,
    /// The evidence is too thin, or casts doubt on the claim without refuting it.
    Undecided,
    Missed,
}

impl Judgement {
    pub(super) fn met_if(is_met: bool) -> Judgement {
        if is_met { Judgement::Met } else { Judgement::Missed }
    }
}

/// The kind of evidence behind a judgement, from the strongest to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// A bound for every N, or a replayed loop that pays for ever.
    Proved,
    /// Every history, or the code itself, at some sizes.
    Exact,
    Observed,
}

pub struct Ruling {
    pub judgement: Judgement,
    pub basis: Basis,
    /// It begins with "proved", "exact", "replayed" or "observed", which are different claims, unless it is about none of them.
    pub evidence: String,
    /// The history that decided it, if that is from a run that was added for the claim.
    pub witness: Option<Witness>,
}

impl Ruling {
    pub(super) fn proved(judgement: Judgement, evidence: String) -> Ruling {
        Ruling { judgement, basis: Basis::Proved, evidence, witness: None }
    }

    pub(super) fn exact(judgement: Judgement, evidence: String) -> Ruling {
        Ruling { judgement, basis: Basis::Exact, evidence, witness: None }
    }

    pub(super) fn observed(judgement: Judgement, evidence: String) -> Ruling {
        Ruling { judgement, basis: Basis::Observed, evidence, witness: None }
    }

    /// Adds a clause to the evidence.
    pub(super) fn noting(self, clause: &str) -> Ruling {
        Ruling { evidence: format!("{}; {clause}", self.evidence), ..self }
    }

    /// Makes the claim undecided if it would stand without a proof. `bound` is the one that was proved, if any.
    pub(super) fn unless_unproved(self, bound: Option<&Bound>) -> Ruling {
        if self.judgement > Judgement::NotRefuted || self.basis == Basis::Proved {
            return self;
        }
        let shortfall = bound.map_or("none was found".to_owned(), |bound| format!("the best gives only {bound}"));
        let evidence = format!("{}; but a proof is demanded, and {shortfall}", self.evidence);
        Ruling { judgement: Judgement::Undecided, evidence, ..self }
    }
}
