//! The worst case with store buffers. A write is priced when it is flushed, and charged to the passage that issued it.
//! So a passage may go on paying after it has ended, and does not pay for the older writes that are flushed during it.
//!
//! The graph whose RMRs are flagged is paired once more, with what one passage still owes. That is followed from each
//! vertex at which a passage may begin, until it has ended and owes nothing.

use crate::program::{Renaming, Symmetry};
use crate::verify::graph::components;
use crate::verify::graph::heaviest_path::{Heaviest, beginnings, heaviest_from_roots};
use crate::verify::graph::label::Label;
use crate::verify::graph::monitor::Monitor;
use crate::verify::graph::passage_part::PassagePart;
use crate::verify::graph::paths::{Lasso, Path};
use crate::verify::graph::product::product_from;
use crate::verify::graph::{Edge, Graph, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{Action, ProcessId, Section};

/// The flagged edges of `priced` are the RMRs of `participant`, whom no edge renames.
pub fn heaviest_with_flushes(
    priced: &Graph,
    participant: usize,
    passage: PassagePart,
    allowance: Allowance,
) -> Result<Heaviest, Limit> {
    let mut beginnings: Vec<_> =
        beginnings(priced, priced.vertices(), participant, passage).map(|(vertex, _)| vertex).collect();
    beginnings.dedup();
    let debts = Debts { owner: priced.processes[participant], passage };
    let owing = product_from(priced, &debts, &beginnings, allowance, components::BYTES_PER_VERTEX)?;

    let in_priced = |lasso: Lasso| {
        let mut stem = priced.path_from_start(beginnings[lasso.stem.start as usize]);
        retrace(priced, &lasso.stem.edges, &mut stem);
        let mut cycle = Path::starting_at(stem.end);
        retrace(priced, &lasso.cycle.edges, &mut cycle);
        Lasso { stem, cycle }
    };
    Ok(match heaviest_from_roots(&owing, participant, passage, allowance)? {
        Some(Heaviest::Bounded(count, lasso)) => Heaviest::Bounded(count, in_priced(lasso)),
        Some(Heaviest::Unbounded(lasso)) => Heaviest::Unbounded(in_priced(lasso)),
        None => Heaviest::Bounded(0, Lasso::finite(Path::starting_at(0))),
    })
}

/// Extends `path` by the same moves as `edges`, which are of a product of `graph`.
fn retrace(graph: &Graph, edges: &[Edge], path: &mut Path) {
    for edge in edges {
        let twin = graph.edges_from(path.end).iter().find(|other| other.label() == edge.label());
        path.push(*twin.expect("a product has the moves of its graph"));
    }
}

/// Flags the moves that belong to one passage of `owner`.
struct Debts {
    owner: ProcessId,
    passage: PassagePart,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Debt {
    /// The passage must begin with the next move.
    Opening,
    /// The buffer holds `older` writes, then `owed` of this passage, and then those of later ones.
    Open {
        older: u8,
        owed: u8,
        has_ended: bool,
    },
    Settled,
}

impl Monitor for Debts {
    type State = Debt;
    const STATE_BYTES: usize = 16;
    const NARROWS_FLAGS: bool = true;

    fn initial(&self, _root: Vertex) -> Debt {
        Debt::Opening
    }

    fn renamed(&self, account: &Debt, _: &Symmetry, _: &Renaming) -> Debt {
        *account
    }

    fn is_final(&self, account: &Debt) -> bool {
        *account == Debt::Settled
    }

    fn track(&self, account: &mut Debt, label: &Label) -> bool {
        let is_own = label.process == self.owner;
        if *account == Debt::Opening {
            let begins = is_own && self.passage.is_begun_by(label);
            *account =
                if begins { Debt::Open { older: label.buffered, owed: 0, has_ended: false } } else { Debt::Settled };
        }
        let Debt::Open { older, owed, has_ended } = account else { return false };
        let belongs = match label.action {
            _ if !is_own => false,
            Action::Flush(position) if position < *older => {
                *older -= 1;
                false
            }
            Action::Flush(position) if position < *older + *owed => {
                *owed -= 1;
                true
            }
            action if *has_ended || !action.runs_code() => false,
            _ => {
                *owed += u8::from(label.adds_to_buffer);
                *has_ended = label.to == Section::Ncs;
                true
            }
        };
        if *has_ended && *owed == 0 {
            *account = Debt::Settled;
        }
        belongs
    }
}
