//! Computes the worst case when there are store buffers.
//!
//! A write is priced when it is flushed, and is charged to the passage that issued it. So a passage may go on paying
//! after it has ended, and it does not pay for the older writes that are flushed during it. The graph whose RMRs are
//! flagged is therefore paired with a second monitor, which follows one passage from each vertex at which a passage can
//! begin, until that passage has ended and all its writes are flushed.

use crate::program::{Renaming, Symmetry};
use crate::verify::graph::{
    BYTES_PER_VERTEX, Edge, Graph, Heaviest, Label, Lasso, Monitor, PassagePart, Path, Vertex, for_each_beginning,
    heaviest_from_roots, product_from,
};
use crate::verify::limits::{Allowance, Limit};
use crate::vocabulary::{Action, ProcessId, Section};

/// Returns the passage with the most RMRs, including its late flushes. The flagged edges of `priced` must be the RMRs
/// of `participant`, and no edge may rename `participant`.
pub fn heaviest_with_flushes(
    priced: &Graph,
    participant: usize,
    passage: PassagePart,
    allowance: Allowance,
) -> Result<Heaviest, Limit> {
    let mut beginnings = Vec::new();
    for_each_beginning(priced, priced.vertices(), participant, passage, |vertex, _| beginnings.push(vertex));
    beginnings.dedup();
    let monitor = OnePassage { owner: priced.processes[participant], passage };
    let paired = product_from(priced, &monitor, &beginnings, allowance, BYTES_PER_VERTEX)?;

    let in_priced = |lasso: Lasso| {
        let mut stem = priced.path_from_start(beginnings[lasso.stem.start as usize]);
        project(priced, &lasso.stem.edges, &mut stem);
        let mut cycle = Path::starting_at(stem.end);
        project(priced, &lasso.cycle.edges, &mut cycle);
        Lasso { stem, cycle }
    };
    Ok(match heaviest_from_roots(&paired, participant, passage, allowance)? {
        Some(Heaviest::Bounded(count, lasso)) => Heaviest::Bounded(count, in_priced(lasso)),
        Some(Heaviest::Unbounded(lasso)) => Heaviest::Unbounded(in_priced(lasso)),
        None => Heaviest::Bounded(0, Lasso::finite(Path::starting_at(0))),
    })
}

/// Extends `path`, which lies in `graph`, by the same moves as `edges`, which belong to a product of `graph`.
fn project(graph: &Graph, edges: &[Edge], path: &mut Path) {
    for edge in edges {
        let twin = graph.edges_from(path.end).iter().find(|other| other.label() == edge.label());
        path.push(*twin.expect("a product has the moves of its graph"));
    }
}

/// Flags the moves that belong to one passage of `owner`, including the flushes of that passage's writes.
struct OnePassage {
    owner: ProcessId,
    passage: PassagePart,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Stage {
    /// The passage must begin with the next move, or else the history is dropped.
    Beginning,
    /// The buffer holds `older` writes of earlier passages, then `own` writes of this one, then those of later ones.
    Active {
        older: u8,
        own: u8,
        has_ended: bool,
    },
    Done,
}

impl Monitor for OnePassage {
    type State = Stage;
    const STATE_BYTES: usize = 16;
    const NARROWS_FLAGS: bool = true;

    fn initial(&self, _root: Vertex) -> Stage {
        Stage::Beginning
    }

    fn renamed(&self, stage: &Stage, _: &Symmetry, _: &Renaming) -> Stage {
        *stage
    }

    fn is_final(&self, stage: &Stage) -> bool {
        *stage == Stage::Done
    }

    fn track(&self, stage: &mut Stage, label: &Label) -> bool {
        let is_own = label.process == self.owner;
        if *stage == Stage::Beginning {
            let begins = is_own && self.passage.is_begun_by(label);
            *stage =
                if begins { Stage::Active { older: label.buffered, own: 0, has_ended: false } } else { Stage::Done };
        }
        let Stage::Active { older, own, has_ended } = stage else { return false };
        let belongs = match label.action {
            _ if !is_own => false,
            Action::Flush(position) if position < *older => {
                *older -= 1;
                false
            }
            Action::Flush(position) if position < *older + *own => {
                *own -= 1;
                true
            }
            action if *has_ended || !action.runs_code() => false,
            _ => {
                *own += u8::from(label.adds_to_buffer);
                *has_ended = label.to == Section::Ncs;
                true
            }
        };
        if *has_ended && *own == 0 {
            *stage = Stage::Done;
        }
        belongs
    }
}
