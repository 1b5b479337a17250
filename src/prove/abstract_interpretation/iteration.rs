//! Interprets one iteration of a loop: every path from a given instruction until it leaves the loop or returns to its
//! head.
//!
//! Paths that meet are joined only if they have the same cost, or if there are too many. A path that has paid more thus
//! keeps the reason, such as that it found a cell changed, and takes only the branches that this allows.

use super::interpreter::{Interpreter, Outcome, Path, TooLarge};
use super::loop_nesting::Loop;
use crate::lang::code::Pc;
use crate::sorting::{map_of, sort_by_key};

/// The most paths that are kept apart at one instruction.
const MOST_PATHS: usize = 8;

/// The kind of loop that encloses an instruction. It decides how many paths are kept apart, which affects precision and
/// speed but never soundness.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Context {
    Passage,
    CountedLoop,
    /// A loop without a counter. It can be bounded only if its paying iterations are kept apart from its free ones.
    Wait,
}

impl Context {
    /// Limits the paths that enter an inner loop, because the loop is analysed once for each of them.
    fn most_paths_into_a_loop(self) -> usize {
        match self {
            Context::Passage => MOST_PATHS,
            Context::CountedLoop => 1,
            Context::Wait => 2,
        }
    }
}

#[derive(Default)]
pub struct Iteration {
    /// The paths that return to the head of the loop.
    pub repeats: Vec<Path>,
    pub outcome: Outcome,
}

impl Interpreter<'_> {
    /// Follows `path` from `start` through `body`. `context` applies to the instructions of `body`.
    pub fn interpret_iteration(
        &mut self,
        body: &Loop,
        context: Context,
        start: Pc,
        path: Path,
    ) -> Result<Iteration, TooLarge> {
        let mut iteration = Iteration::default();
        let mut worklist = map_of([(start, vec![path])]);
        while let Some((pc, paths)) = worklist.pop_first() {
            let inner = body.inner_at(pc);
            let most = if inner.is_some() { context.most_paths_into_a_loop() } else { MOST_PATHS };
            for path in self.join_alike(pc, paths, context, most) {
                self.spend(4 + path.cost.charges.len() / 8)?;
                let Outcome { exits, findings } = match inner {
                    Some(inner) => self.enter_loop(inner, context, pc, path)?,
                    None => self.step(pc, path),
                };
                iteration.outcome.findings.include(findings, &Default::default(), &self.domain.algebra);
                for (to, path) in exits {
                    if to == body.head {
                        iteration.repeats.push(path);
                    } else if body.contains(to) {
                        worklist.entry(to).or_default().push(path);
                    } else {
                        iteration.outcome.exits.push((to, path));
                    }
                }
            }
        }
        Ok(iteration)
    }

    /// Joins `paths`, which are all at `pc`, into at most `most` paths that cover them.
    pub fn join_alike(&mut self, pc: Pc, paths: Vec<Path>, context: Context, most: usize) -> Vec<Path> {
        let is_waiting_in_cache = context == Context::Wait && self.has_caches();
        let is_alike = |one: &Path, other: &Path| {
            let have_met_the_same =
                || one.state.has_the_copies_of(&other.state) && one.cost.last_payment() == other.cost.last_payment();
            one.cost.total == other.cost.total && (!is_waiting_in_cache || have_met_the_same())
        };
        let mut kept: Vec<Path> = Vec::new();
        for mut path in paths {
            path.state.keep_only(&self.code.passage.live[pc.index()]);
            if let Some(position) = kept.iter().position(|other| is_alike(other, &path)) {
                path = self.join_paths(kept.remove(position), path);
            }
            kept.push(path);
        }

        // The heaviest paths set the bound, and the lightest path is the free iteration of a wait. So join the paths
        // just above the lightest first.
        sort_by_key(&mut kept, |path| path.cost.weight(&self.domain.algebra));
        while kept.len() > most {
            let position = usize::from(most > 1);
            let (lighter, heavier) = (kept.remove(position), kept.remove(position));
            kept.insert(position, self.join_paths(lighter, heavier));
        }
        kept
    }

    fn join_paths(&mut self, one: Path, other: Path) -> Path {
        let state = one.state.joined(&other.state, &mut self.domain);
        Path { state, cost: one.cost.heavier(other.cost, &self.domain.algebra) }
    }
}
