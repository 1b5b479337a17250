//! A shortest history to a state that a search has found. No parents are stored: each is found in the level before.

use super::packing::{Key, Packing};
use super::successors::{reduced, successor};
use crate::history::History;
use crate::program::Renaming;
use crate::verify::automaton::Automaton;
use crate::verify::graph::label::LabelId;
use crate::verify::graph::naming::Naming;
use crate::verify::reduction::Workspace;
use rayon::prelude::*;

/// `levels` are all those before the one that `state` is in. `last` is a transition from it to end with.
pub fn retrace<const W: usize>(
    automaton: &Automaton,
    packing: &Packing,
    levels: &[Vec<Key<W>>],
    mut state: Key<W>,
    last: Option<LabelId>,
) -> History {
    let mut backwards = Vec::new();
    for level in levels.iter().rev() {
        let first_parent = level.par_chunks(1024).find_map_first(|states| {
            let mut workspace = Workspace::default();
            states
                .iter()
                .find_map(|from| Some((*from, transition_between(automaton, packing, from, &state, &mut workspace)?)))
        });
        let (parent, transition) = first_parent.expect("every state has a parent in the level before");
        backwards.push(transition);
        state = parent;
    }

    let mut naming = Naming::new(automaton.renaming_symmetry().map(|symmetry| &**symmetry));
    let mut moves = Vec::new();
    for (label, renaming) in backwards.into_iter().rev() {
        moves.extend(naming.real_moves(automaton.label(label)));
        naming.follow(&renaming);
    }
    moves.extend(last.into_iter().flat_map(|label| naming.real_moves(automaton.label(label))));
    History::finite(moves)
}

/// With the renaming that follows it.
fn transition_between<const W: usize>(
    automaton: &Automaton,
    packing: &Packing,
    from: &Key<W>,
    to: &Key<W>,
    workspace: &mut Workspace,
) -> Option<(LabelId, Renaming)> {
    let successors = automaton.move_ids().map(|id| successor(automaton, packing, from, id));
    let leading_there = successors.filter(|next| next.key != *from).find(|next| match &automaton.reducer {
        Some(reducer) => reduced(reducer, packing, next.key, workspace) == Some(*to),
        None => next.key == *to,
    })?;
    Some((leading_there.transition?.label, workspace.renaming.clone()))
}
