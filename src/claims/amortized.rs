//! Judges the claim that the amortized cost at one N equals some figure, to four decimals. An exhaustive search settles
//! it.

use super::evidence::search_for_a_claim;
use super::judgement::{Judgement, Verdict};
use crate::machine::Machine;
use crate::program::Program;
use crate::results::to_four_decimals;
use crate::verify::{Answer, Query, Topic};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct AmortizedClaim {
    /// The claimed RMRs per passage, or `None` if the cost is claimed to be unbounded.
    pub cost: Option<f64>,
    pub n: u32,
}

impl AmortizedClaim {
    /// Parses a figure such as `7`, `7.5`, `15/2` or `unbounded`.
    pub fn parse(figure: &str, n: u32) -> Option<AmortizedClaim> {
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let cost = match figure.split_once('/') {
            _ if figure == "unbounded" => return Some(AmortizedClaim { cost: None, n }),
            Some((rmrs, passages)) => number(rmrs)? / number(passages)?,
            None => number(figure)?,
        };
        (0.0..1e12).contains(&cost).then(|| AmortizedClaim { cost: Some(to_four_decimals(cost)), n })
    }

    /// States the claim, as in `amortized 7 at N = 2`.
    pub fn describe(&self) -> String {
        format!("amortized {} at N = {}", self.cost.map_or("unbounded".to_owned(), |cost| cost.to_string()), self.n)
    }

    /// Searches `program`, which must be compiled for the claim's N, and compares the result with the claim.
    pub(super) fn judge(&self, program: &Program, machine: &Machine) -> Judgement {
        let query = Query::new(vec![machine.clone()], &[Topic::Amortized(0)]);
        let (search, n) = (search_for_a_claim(program, query), self.n);
        let (found, figure) = match search.result.answer(Topic::Amortized(0)) {
            Answer::Ratio(ratio, _) => (Some(to_four_decimals(ratio.as_f64())), ratio.to_string()),
            Answer::Unbounded(_) => (None, "unbounded".to_owned()),
            Answer::NotApplicable => {
                return Judgement::exact(Verdict::Missed, format!("at N = {n} no history goes on for ever"));
            }
            _ if search.witnesses.iter().any(|found| found.breaks(&program.definition)) => {
                return Judgement::exact(Verdict::Missed, format!("the lock is broken at N = {n}"));
            }
            _ => {
                let cause = if search.result.limit.is_some() { "reached a limit" } else { "had to bound the passages" };
                return Judgement::exact(Verdict::Undecided, format!("the search at N = {n} {cause}"));
            }
        };
        let buffers = if search.result.buffer_filled {
            format!(", {}", program.consistency.buffer_phrase())
        } else {
            String::new()
        };
        let evidence =
            format!("exact at N = {n}{buffers}{}{}: {figure}", program.disruptions_phrase(), program.lines_phrase());
        let witness = search.replayed(Topic::Amortized(0)).map(|replayed| replayed.witness.clone());
        Judgement { witness, ..Judgement::exact(Verdict::met_if(found == self.cost), evidence) }
    }
}
