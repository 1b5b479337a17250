//! The evidence against which claims are judged: [`proofs`], exhaustive [`searches`], and [`runs`] of the simulator.
//! Those three are about cost, and [`properties`] gathers the same kinds of evidence about correctness.

mod proofs;
mod properties;
mod runs;
mod searches;

pub use proofs::{GrowthImplication, ProvedBound, ProvedBounds};
pub use properties::{Extent, PropertyEvidence};
pub use runs::{DisruptionLimits, ObservedRun, ObservedRuns, UnfinishedRuns, listed, most_expensive, sizes_of};
pub use searches::{
    ExactResult, ExactSearch, LARGEST_SEARCHED, SmallSearches, limits_phrase, search_for_a_claim, worst_case_query,
};

/// Everything that is known about the cost of one lock under one pricing.
pub struct CostEvidence<'a> {
    /// The proved bound, or else a phrase that says why there is none.
    pub proof: Result<&'a ProvedBound, &'a str>,
    /// The results of the searches that `exact` and `amortized` claims asked for.
    pub claimed_searches: Vec<&'a ExactResult>,
    /// The searches that were added because the proof left a claim open.
    pub small_searches: SmallSearches,
    pub runs: ObservedRuns<'a>,
}

impl CostEvidence<'_> {
    pub fn searches(&self) -> impl Iterator<Item = &ExactResult> + Clone {
        self.claimed_searches.iter().copied().chain(&self.small_searches.results)
    }

    /// Returns the greatest N that the scenario names, in its sweep or in a claim. An `at_most` claim covers every N up
    /// to this.
    pub fn largest_size(&self) -> Option<u32> {
        self.runs.row_sizes.iter().copied().chain(self.claimed_searches.iter().map(|search| search.n)).max()
    }

    /// Quotes the proved bound, or says why there is none.
    pub fn describe_proof(&self) -> String {
        self.proof.map_or_else(|reason| format!("no bound is proved, as {reason}"), ProvedBound::describe)
    }

    /// Returns a sentence if some history pays more than the proved bound, which would be a bug in rmrsim.
    pub fn dispute(&self) -> Option<String> {
        let proved = self.proof.ok()?;
        let of_searches = self.searches().map(|search| (search.n, search.cost));
        let of_runs = self.runs.all().map(|run| (run.n, run.cost));
        of_searches.chain(of_runs).filter_map(|(n, cost)| proved.refuted_by(n, cost)).min()
    }
}
