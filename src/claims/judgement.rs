//! The verdict on one claim, with the evidence for it.

use crate::history::Witness;
use crate::prove::Bound;

/// The verdict on a claim. The variants go from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// A proof or an exhaustive search establishes the claim.
    Met,
    /// Every history that was tried agrees with the claim, but not every history was tried.
    NotRefuted,
    /// The evidence is too thin, or casts doubt on the claim without refuting it.
    Undecided,
    Missed,
}

impl Verdict {
    pub(super) fn met_if(is_met: bool) -> Verdict {
        if is_met { Verdict::Met } else { Verdict::Missed }
    }
}

/// The kind of evidence behind a verdict. The variants go from the strongest to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// The evidence is a proof for every N, or a replayed loop that pays for ever.
    Proved,
    /// The evidence is an exhaustive search, or the compiled code itself, at some sizes.
    Exact,
    /// The evidence covers only some of the histories or sizes that the claim is about.
    Observed,
}

pub struct Judgement {
    pub verdict: Verdict,
    pub basis: Basis,
    /// The evidence in words. If it quotes a result, it begins with "proved", "exact", "replayed" or "observed", which
    /// tell the reader how strong the result is.
    pub evidence: String,
    /// The history that decided the verdict, if it comes from a search or from a run that was added for the claim.
    pub witness: Option<Witness>,
}

impl Judgement {
    pub(super) fn proved(verdict: Verdict, evidence: String) -> Judgement {
        Judgement { verdict, basis: Basis::Proved, evidence, witness: None }
    }

    pub(super) fn exact(verdict: Verdict, evidence: String) -> Judgement {
        Judgement { verdict, basis: Basis::Exact, evidence, witness: None }
    }

    pub(super) fn observed(verdict: Verdict, evidence: String) -> Judgement {
        Judgement { verdict, basis: Basis::Observed, evidence, witness: None }
    }

    /// Adds a clause to the evidence.
    pub(super) fn noting(self, clause: &str) -> Judgement {
        Judgement { evidence: format!("{}; {clause}", self.evidence), ..self }
    }

    /// Makes the verdict undecided if the claim is met or not refuted on anything less than a proof. `bound` is the
    /// bound that was proved, if any.
    pub(super) fn unless_unproved(self, bound: Option<&Bound>) -> Judgement {
        if self.verdict > Verdict::NotRefuted || self.basis == Basis::Proved {
            return self;
        }
        let shortfall = bound.map_or("none was found".to_owned(), |bound| format!("the best gives only {bound}"));
        let evidence = format!("{}; but a proof is demanded, and {shortfall}", self.evidence);
        Judgement { verdict: Verdict::Undecided, evidence, ..self }
    }
}
