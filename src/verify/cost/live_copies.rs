//! Finds the cached copies that are *live* at each vertex: those on which the price of a later access can depend.
//!
//! A copy is dead if every path overwrites its state before its holder accesses the cell, as when another process must
//! first write there. Forgetting a dead copy changes no price, and saves the states that differ only in it.

use super::caches::{Holding, renamed};
use crate::machine::{CacheState, CostRules};
use crate::verify::graph::{Graph, Label, RenamingId, Vertex};
use crate::verify::limits::{Allowance, Limit};
use crate::verify::state::Numbering;
use rustc_hash::FxHashMap;

/// A set of copies, with one bit for each of [`LiveCopies::holdings`].
type Copies = u128;

pub struct LiveCopies {
    /// The copies that are followed, in sorted order.
    holdings: Vec<Holding>,
    /// The position in `sets` of the live copies at each vertex.
    of_vertices: Vec<u32>,
    sets: Numbering<Copies>,
}

impl LiveCopies {
    /// Returns `None` if there is no copy to follow, or there are too many. Renaming must map `holdings` to themselves.
    pub fn find(
        graph: &Graph,
        holdings: Vec<Holding>,
        rules: CostRules,
        allowance: Allowance,
    ) -> Result<Option<LiveCopies>, Limit> {
        if holdings.is_empty() || holdings.len() > Copies::BITS as usize {
            return Ok(None);
        }
        allowance.afford((graph.vertex_count() * size_of::<(Copies, u32)>()) as u64)?;
        let effects = Vec::from_iter(graph.labels.iter().map(|label| Effect::of(label, &holdings, rules)));
        let (mut live, mut unrenamed) = (vec![0; graph.vertex_count()], FxHashMap::default());
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for vertex in graph.vertices().rev() {
                allowance.check_alarm_now_and_then(vertex as usize)?;
                let mut copies = 0;
                for (position, edge) in graph.edges_from(vertex).iter().enumerate() {
                    let Some(target) = edge.target() else { continue };
                    let key @ (after, renaming) = (live[target as usize], graph.renaming_at(vertex, position));
                    let after =
                        *unrenamed.entry(key).or_insert_with(|| before_renaming(graph, &holdings, after, renaming));
                    let Effect { reads, overwrites } = effects[edge.label().index()];
                    copies |= reads | after & !overwrites;
                }
                has_changed |= std::mem::replace(&mut live[vertex as usize], copies) != copies;
            }
        }
        let mut sets = Numbering::default();
        let of_vertices = live.into_iter().map(|copies| sets.insert_full(copies).0 as u32).collect();
        Ok(Some(LiveCopies { holdings, of_vertices, sets }))
    }

    /// Returns a number for the set of copies that are live at `vertex`.
    pub fn set_at(&self, vertex: Vertex) -> u32 {
        self.of_vertices[vertex as usize]
    }

    pub fn is_in_set(&self, holding: &Holding, set: u32) -> bool {
        self.holdings.binary_search(holding).is_ok_and(|bit| self.sets[set as usize] >> bit & 1 == 1)
    }
}

/// What one transition does with the copies.
#[derive(Clone, Copy, Default)]
struct Effect {
    /// The copy on which its price depends.
    reads: Copies,
    /// The copies whose states afterwards do not depend on their states before.
    overwrites: Copies,
}

impl Effect {
    fn of(label: &Label, holdings: &[Holding], rules: CostRules) -> Effect {
        let Some(step) = label.access() else { return Effect::default() };
        let overwrites = |is_own| {
            let after = |copy| rules.price(step.kind, false, copy).leaves(copy, is_own);
            after(CacheState::Absent) == after(CacheState::Exclusive)
        };
        let mut effect = Effect::default();
        for (bit, &(_, holder)) in holdings.iter().enumerate().filter(|(_, holding)| holding.0 == step.cell) {
            let is_own = holder == label.process;
            // A renaming can change who shares a node, so with nodes any holder may share the accessor's cache.
            let is_overwritten = overwrites(is_own) && (rules.nodes.are_private() || overwrites(true));
            effect.reads |= Copies::from(is_own && rules.copy_matters(step.kind)) << bit;
            effect.overwrites |= Copies::from(is_overwritten) << bit;
        }
        effect
    }
}

/// Returns the copies that `renaming` turns into those of `after`.
fn before_renaming(graph: &Graph, holdings: &[Holding], after: Copies, renaming: RenamingId) -> Copies {
    let Some(all) = &graph.renamings else { return after };
    let bit_before = |(bit, &holding): (usize, &Holding)| {
        let image = holdings.binary_search(&renamed(holding, &all.symmetry, all.get(renaming)));
        (after >> image.expect("renaming maps the holdings to themselves") & 1) << bit
    };
    holdings.iter().enumerate().map(bit_before).sum()
}
