//! Makes the moves that involve one root more than a view has: writes from outside a view, and moves that need a
//! stranger.

use super::join::{Gluing, HeapJoin, all_but};
use super::moves::{Execution, Problem, Status};
use super::state::{Root, State, Value};
use super::views::{Heap, SkeletonId};
use super::{Fixpoint, Interruption, MoveTraits, alarm, too_large};

/// This many comparisons of heaps take about as long as one move.
const COMPARISONS_IN_A_MOVE: u64 = 32;

impl Fixpoint<'_> {
    /// Makes the moves of every joined state that has one of the new views of a skeleton, and only processed views.
    pub(super) fn join_with_known_views(
        &mut self,
        id: SkeletonId,
        heaps: &[Box<Heap>],
        join: &mut HeapJoin,
    ) -> Result<(), Interruption> {
        self.fill_prefix(id);
        let (layout, shared_names, mut glued) = (self.layout, self.projection.name_count, Vec::new());
        for second_id in self.by_prefix[&self.projection.key[..]].clone() {
            let (first, second) = (&self.views.skeletons[id.0].state, &self.views.skeletons[second_id.0].state);
            let is_active = |root: &Root| {
                let MoveTraits { writes, meets_strangers, peeks } = self.traits[usize::from(root.location)];
                writes || meets_strangers || peeks
            };
            if first.roots[..self.roots.len()].iter().chain([&second.roots[self.roots.len() - 1]]).any(is_active) {
                let mut gluing = Gluing { layout, second, shared_names, glued: &mut glued, placements: 0 };
                gluing.glue_to(first).map_err(too_large)?;
                let work = gluing.placements as u64;
                self.spend(work)?;
            }
            for state in &mut glued {
                let movers = (0..state.root_count).filter(|&root| self.may_affect_a_view(state, root));
                let movers = movers.fold(0_u8, |bits, root| bits | 1 << root);
                if movers != 0 {
                    join.run(layout, &self.views, state, heaps, second_id).map_err(too_large)?;
                    self.spend(std::mem::take(&mut join.comparisons) / COMPARISONS_IN_A_MOVE)?;
                    self.make_joined_moves(state, movers, join)?;
                }
            }
            glued.clear();
        }
        Ok(())
    }

    /// Whether the move of a root of a joined state can give a view that the root's own views do not give.
    fn may_affect_a_view(&self, state: &State, root: usize) -> bool {
        let location = usize::from(state.roots[root].location);
        let MoveTraits { writes, meets_strangers, peeks } = self.traits[location];
        let peeks_at_another_root = || {
            self.layout.locations[location].peeked.is_none_or(|register| {
                let peeked = &state.roots[root].registers[register..=register];
                (0..state.root_count).any(|other| other != root && self.is_named_in(peeked, state, other))
            })
        };
        writes || meets_strangers || (peeks && peeks_at_another_root())
    }

    /// Whether one of `values` is a name that the root owns or stands for.
    fn is_named_in(&self, values: &[Value], state: &State, root: usize) -> bool {
        let root = &state.roots[root];
        self.layout.locations[usize::from(root.location)]
            .identities
            .iter()
            .any(|&it| values.contains(&root.registers[it]))
    }

    fn make_joined_moves(&mut self, state: &mut State, movers: u8, join: &HeapJoin) -> Result<(), Interruption> {
        for result in 0..join.result_count {
            let values = &join.results[result * join.cells.len()..];
            join.cells.iter().zip(values).try_for_each(|(&cell, &value)| state.set(cell, value)).map_err(too_large)?;
            for root in (0..state.root_count).filter(|root| movers >> root & 1 == 1) {
                self.for_each_outcome(state, root, Self::record_joined_move)?;
            }
        }
        Ok(())
    }

    fn record_joined_move(&mut self, before: &State, root: usize, outcome: &Execution) -> Result<(), Interruption> {
        let (after, traits) = (&outcome.state, self.traits[usize::from(before.roots[root].location)]);
        let fail = |problem| alarm(before, Some(root), problem, None);
        match outcome.status {
            // A move that has peeked at one process outside its view cannot be followed to a second.
            Status::NeedsOwner if outcome.peeked & !(1 << root) != 0 => return Err(fail(Problem::TooManyProcesses)),
            Status::Paused => {}
            _ => return Ok(()),
        }
        if outcome.has_written {
            self.add(after, all_but(root, after.root_count)).map_err(fail)?;
        }
        for extra in (0..after.root_count).filter(|&extra| extra != root && (traits.peeks || traits.meets_strangers)) {
            let was_peeked_at = outcome.peeked >> extra & 1 == 1;
            let may_own_a_stranger =
                traits.meets_strangers && self.is_named_in(&after.roots[root].registers, after, extra);
            if !was_peeked_at && !may_own_a_stranger {
                continue;
            }
            // Where a stranger is left, the extra root is not its owner, and another joined state makes this move.
            if self.strangers(after, root).is_empty() {
                self.add(after, all_but(extra, after.root_count)).map_err(fail)?;
            } else if was_peeked_at {
                return Err(fail(Problem::TooManyProcesses));
            }
        }
        Ok(())
    }
}
