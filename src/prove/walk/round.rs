//! One round of a loop: every path from a given instruction, up to where it leaves the loop or comes back to its head.
//!
//! Paths that meet are joined only if they have paid the same. So a path that has paid more still knows why,
//! such as that it found a cell changed, and takes only the branches that this allows.

use super::{Path, TooLarge, WalkOutcome, Walker};
use crate::lang::code::Pc;
use crate::prove::nesting::Loop;
use std::collections::BTreeMap;

/// The most paths that are kept apart at one instruction.
const MOST_PATHS: usize = 8;

/// What a loop is within. It decides how many paths are worth keeping apart, and never affects soundness.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Context {
    Passage,
    CountedLoop,
    /// A loop that is bounded only if its paying rounds can be told from the others.
    Wait,
}

impl Context {
    /// An inner loop is worked out once for each path that enters it.
    fn most_paths_into_a_loop(self) -> usize {
        match self {
            Context::Passage => MOST_PATHS,
            Context::CountedLoop => 1,
            Context::Wait => 2,
        }
    }
}

#[derive(Default)]
pub struct Round {
    /// The paths that come back to the head.
    pub repeats: Vec<Path>,
    pub outcome: WalkOutcome,
}

impl Walker<'_> {
    /// `context` is that of the instructions of `body`.
    pub(super) fn walk_round(
        &mut self,
        body: &Loop,
        context: Context,
        start: Pc,
        path: Path,
    ) -> Result<Round, TooLarge> {
        let mut round = Round::default();
        let mut waiting = BTreeMap::from([(start, vec![path])]);
        while let Some((pc, paths)) = waiting.pop_first() {
            let inner = body.inner_at(pc);
            let most = if inner.is_some() { context.most_paths_into_a_loop() } else { MOST_PATHS };
            for path in self.join_alike(pc, paths, context, most) {
                self.spend(4 + path.tally.charges.len() / 8)?;
                let WalkOutcome { exits, findings } = match inner {
                    Some(inner) => self.enter_loop(inner, context, pc, path)?,
                    None => self.step(pc, path),
                };
                round.outcome.findings.include(findings, &Default::default(), &self.values.algebra);
                for (to, path) in exits {
                    if to == body.head {
                        round.repeats.push(path);
                    } else if body.contains(to) {
                        waiting.entry(to).or_default().push(path);
                    } else {
                        round.outcome.exits.push((to, path));
                    }
                }
            }
        }
        Ok(round)
    }

    /// Gives at most `most` paths, which cover those that are given.
    pub(super) fn join_alike(&mut self, pc: Pc, paths: Vec<Path>, context: Context, most: usize) -> Vec<Path> {
        let is_waiting_in_cache = context == Context::Wait && self.has_caches();
        let is_alike = |one: &Path, other: &Path| {
            let have_met_the_same =
                || one.state.has_the_copies_of(&other.state) && one.tally.last_payment() == other.tally.last_payment();
            one.tally.cost == other.tally.cost && (!is_waiting_in_cache || have_met_the_same())
        };
        let mut kept: Vec<Path> = Vec::new();
        for mut path in paths {
            path.state.keep_only(&self.code.passage.live[pc.index()]);
            if let Some(position) = kept.iter().position(|other| is_alike(other, &path)) {
                path = self.join_paths(kept.remove(position), path);
            }
            kept.push(path);
        }

        // The heaviest paths set the bound, and the lightest is the free round of a wait. The rest matter less.
        kept.sort_by_cached_key(|path| path.tally.weight(&self.values.algebra));
        while kept.len() > most {
            let position = usize::from(most > 1);
            let (lighter, heavier) = (kept.remove(position), kept.remove(position));
            kept.insert(position, self.join_paths(lighter, heavier));
        }
        kept
    }

    fn join_paths(&mut self, one: Path, other: Path) -> Path {
        let state = one.state.joined(&other.state, &mut self.values);
        Path { state, tally: one.tally.heavier(other.tally, &self.values.algebra) }
    }
}
