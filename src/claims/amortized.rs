//! The claim that the amortized cost at one N is some figure, to four decimals. An exhaustive search settles it.

use super::exact::search_for_a_claim;
use super::ruling::{Judgement, Ruling};
use crate::machine::Machine;
use crate::program::Program;
use crate::results::to_four_decimals;
use crate::verify::{Answer, Query, Topic};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct AmortizedClaim {
    /// `None` is unbounded.
    pub cost: Option<f64>,
    pub n: u32,
}

impl AmortizedClaim {
    /// From `7`, `7.5`, `15/2` or `unbounded`.
    pub fn parse(figure: &str, n: u32) -> Option<AmortizedClaim> {
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let cost = match figure.split_once('/') {
            _ if figure == "unbounded" => return Some(AmortizedClaim { cost: None, n }),
            Some((rmrs, passages)) => number(rmrs)? / number(passages)?,
            None => number(figure)?,
        };
        (0.0..1e12).contains(&cost).then(|| AmortizedClaim { cost: Some(to_four_decimals(cost)), n })
    }

    /// `amortized 7 at N = 2`
    pub fn describe(&self) -> String {
        format!("amortized {} at N = {}", self.cost.map_or("unbounded".to_owned(), |cost| cost.to_string()), self.n)
    }

    /// `program` is for the claim's N.
    pub(super) fn judge(&self, program: &Program, machine: &Machine) -> Ruling {
        let query = Query::new(vec![machine.clone()], &[Topic::Amortized(0)]);
        let (search, n) = (search_for_a_claim(program, query), self.n);
        let (found, figure) = match search.result.answer(Topic::Amortized(0)) {
            Answer::Ratio(ratio, _) => (Some(to_four_decimals(ratio.as_f64())), ratio.to_string()),
            Answer::Unbounded(_) => (None, "unbounded".to_owned()),
            Answer::NotApplicable => {
                return Ruling::exact(Judgement::Missed, format!("at N = {n} no history goes on for ever"));
            }
            _ if search.witnesses.iter().any(|found| found.breaks(&program.definition)) => {
                return Ruling::exact(Judgement::Missed, format!("the lock is broken at N = {n}"));
            }
            _ => {
                let cause = if search.result.limit.is_some() { "reached a limit" } else { "had to bound the passages" };
                return Ruling::exact(Judgement::Undecided, format!("the search at N = {n} {cause}"));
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
        Ruling { witness, ..Ruling::exact(Judgement::met_if(found == self.cost), evidence) }
    }
}
