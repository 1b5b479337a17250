//! Checks the properties about aborts, crashes and modes, and the amortized cost, on the unreduced graph.

use super::graph::{Edge, Graph, INITIAL_STATE};
use crate::vocabulary::{Action, Mode, ProcessId, Section};
use rustc_hash::FxHashSet;

impl Graph {
    /// Returns the most steps from a signal to the end of the entry, or `None` if the moves there are unbounded.
    pub fn most_steps_after_signal(&self) -> Option<u64> {
        let is_after_signal = |edge: &Edge| edge.intent.is_signalled && edge.action.runs_code();
        // This call checks that the moves are bounded. The restart after a crash is one move, and is not a step.
        self.most_in_a_passage(None, is_after_signal)?;
        self.most_in_a_passage(None, |edge| is_after_signal(edge) && edge.is_step)
    }

    /// Whether some process can enter the CS while one that conflicts with it has crashed there, and is not back.
    pub fn has_intrusion(&self) -> bool {
        self.processes().any(|p| self.can_intrude_on(p))
    }

    fn can_intrude_on(&self, victim: ProcessId) -> bool {
        // Each state is paired with the mode in which the victim crashed in the CS, until the victim is back there.
        let start = (INITIAL_STATE, None);
        let (mut seen, mut unexplored) = (FxHashSet::from_iter([start]), vec![start]);
        while let Some((state, crashed_in)) = unexplored.pop() {
            for edge in &self.edges[state] {
                let enters = edge.to == Section::Cs && edge.from != Section::Cs;
                let next = match crashed_in {
                    _ if edge.mover == victim && edge.action == Action::Crash && edge.from == Section::Cs => {
                        Some(edge.intent.mode)
                    }
                    _ if edge.mover == victim && enters => None,
                    Some(mode) if enters && self.are_in_conflict(mode, edge.intent.mode) => return true,
                    unchanged => unchanged,
                };
                if seen.insert((edge.target, next)) {
                    unexplored.push((edge.target, next));
                }
            }
        }
        false
    }

    /// Whether an entry in a shared mode can go on for ever while everyone outside the NCS has that mode.
    pub fn has_needless_wait(&self) -> bool {
        self.shared_modes.iter().any(|&mode| self.processes().any(|p| self.can_wait_without_conflict(p, mode)))
    }

    fn can_wait_without_conflict(&self, waiter: ProcessId, mode: Mode) -> bool {
        let is_compatible = |state, p| self.section(state, p) == Section::Ncs || self.mode(state, p) == mode;
        let is_allowed = |edge: &Edge| {
            (edge.action.is_flush() || edge.intent.mode == mode)
                && (edge.mover != waiter || edge.from.is_entry())
                && self.section(edge.target, waiter).is_entry()
                && self.processes().all(|p| is_compatible(edge.target, p))
        };
        let incoming = self.incoming(is_allowed);
        let mut kept = vec![true; self.edges.len()];
        loop {
            let next =
                self.states_that_reach(|_, edge| edge.mover == waiter && edge.action.runs_code(), &incoming, &kept);
            if next == kept {
                return kept.contains(&true);
            }
            kept = next;
        }
    }

    /// Whether some cycle has a positive weight, if each RMR and each beginning of a passage has the weight given.
    pub fn has_cycle_that_gains(&self, of_rmr: i64, of_passage: i64) -> bool {
        // Each state has the weight and the length of the heaviest walk found so far that ends there.
        let mut heaviest = vec![(0, 0); self.edges.len()];
        loop {
            let before = heaviest.clone();
            for (source, edges) in self.edges.iter().enumerate() {
                for edge in edges {
                    let (weight, length) = heaviest[source];
                    let weight =
                        weight + of_rmr * i64::from(edge.is_remote) + of_passage * i64::from(edge.begins_passage);
                    if weight > heaviest[edge.target].0 {
                        heaviest[edge.target] = (weight, length + 1);
                    }
                }
            }
            // A walk that is longer than the number of states has returned to some state with a greater weight.
            if heaviest.iter().any(|&(_, length)| length > self.edges.len()) {
                return true;
            }
            if heaviest == before {
                return false;
            }
        }
    }
}
