//! Follows the renamings along a path of stored states, so that its moves can be given to the processes that make them
//! in a real history. A shift of counters changes no move, and so needs no undoing.

use super::label::Label;
use crate::program::{Renaming, Symmetry};
use crate::vocabulary::{Move, ProcessId};

/// Who is who in the stored state that a path has come to.
#[derive(Clone)]
pub struct Naming<'a> {
    /// `None` if nothing is ever renamed.
    symmetry: Option<&'a Symmetry>,
    /// From the stored state to the real one.
    to_real: Renaming,
}

impl<'a> Naming<'a> {
    /// Everybody has their real name.
    pub fn new(symmetry: Option<&'a Symmetry>) -> Naming<'a> {
        Naming { symmetry, to_real: Renaming::identity(symmetry.map_or(0, Symmetry::element_count)) }
    }

    pub fn follow(&mut self, renaming: &Renaming) {
        if self.symmetry.is_some() {
            self.to_real = renaming.inverse().then(&self.to_real);
        }
    }

    pub fn real_process(&self, stored: ProcessId) -> ProcessId {
        self.symmetry.map_or(stored, |symmetry| symmetry.renamed_process(stored, &self.to_real))
    }

    /// `label` is that of a transition from the stored state.
    pub fn real_moves(&self, label: &Label) -> impl Iterator<Item = Move> + use<> {
        let process = self.real_process(label.process);
        label.moves().map(move |made| Move { process, ..made })
    }

    pub fn is_same_as(&self, other: &Naming) -> bool {
        self.to_real == other.to_real
    }
}
