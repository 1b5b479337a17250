//! Records the moves of a run.

use super::Observer;
use crate::vocabulary::Move;

#[derive(Default)]
pub struct HistoryRecorder {
    /// In the order in which they took effect.
    pub moves: Vec<Move>,
}

impl Observer for HistoryRecorder {
    type PerProcess = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn moved(&mut self, made: Move) {
        self.moves.push(made);
    }
}
