//! Finds costs that grow with N. A [script](script) describes a schedule for any number of rivals. This strategy
//! [searches](search) for good scripts with a few rivals, and then runs the best ones with all N processes.

pub mod from_examples;
pub mod interpreter;
mod rival_selection;
mod rival_states;
pub mod script;
mod search;

use super::evaluation::{Evaluator, Settled};
use crate::adversary::start_states::StartState;
use crate::history::History;
use crate::program::Program;
use crate::sim::World;
use crate::vocabulary::ProcessId;
use from_examples::{Example, scripts_from};
use interpreter::{ALL_RIVALS, ScriptLimits, ScriptRun, run_script};
use rival_selection::{run_adding_rivals, run_with_best_rivals, selection_targets};
use script::{Rivals, Script, Victim};
use search::best_scripts;

/// Above this N, the search for scripts uses the lock compiled for this N, where a run is quick even if the lock scans.
const SEARCH_SIZE: u32 = 64;
/// The number of moves that one search for scripts may make.
const SEARCH_WORK: usize = 1_500_000;
/// If one instruction pays this many RMRs at N = `SEARCH_SIZE`, the script's cost is taken to grow with N.
const RMRS_OF_A_GROWING_LOOP: u64 = 16;

/// Lets the victim wait behind one rival. That shows a remote spin at once, however large a state is.
pub fn behind_one_rival(evaluator: &mut Evaluator, initial: &StartState) -> Result<(), Settled> {
    let script = Script::behind(Rivals::Newcomers(1), Victim::Process(ProcessId(0)));
    let moves = run_script(&script, &initial.world, ScriptLimits { rivals: 1, ..ALL_RIVALS }).moves;
    evaluator.consider(History::finite(moves))
}

/// Proposes the best scripts from the initial state. `examples` are the results of searches among more and more
/// processes.
pub fn from_the_start(
    evaluator: &mut Evaluator,
    initial: &StartState,
    examples: &[Example],
    seed: u64,
) -> Result<(), Settled> {
    let victims = [Victim::Last, Victim::Process(ProcessId(0))];
    let smaller = smaller_instance(initial.world.program, SEARCH_SIZE);
    let smaller_world = smaller.as_ref().map(|program| World::new(program, initial.world.memory.rules));
    let searched = smaller_world.as_ref().unwrap_or(&initial.world);

    let best = best_scripts(searched, &victims, scripts_from(examples, searched), SEARCH_WORK, seed);
    let instances = Instances { searched, full_size: &initial.world };
    let classic = victims.map(|victim| Script::behind(Rivals::AllNewcomers, victim));
    let worthwhile = best.iter().filter(|script| instances.have_the_same_n() || instances.grows(script));
    let most_paid = instances.propose_all(evaluator, classic.iter().chain(worthwhile))?;
    if most_paid.is_some_and(|rmrs| instances.have_the_same_n() || rmrs < instances.n()) {
        instances.propose_with_selected_rivals(evaluator, &best)?;
    }
    Ok(())
}

/// The initial states at the N of the search and at the N that was asked for. A run at a large N is slow, so it is made
/// only for a script whose cost has been seen to grow at the smaller N.
struct Instances<'a, 'p> {
    searched: &'a World<'p>,
    full_size: &'a World<'p>,
}

impl Instances<'_, '_> {
    fn n(&self) -> u64 {
        self.full_size.program.n().into()
    }

    fn have_the_same_n(&self) -> bool {
        self.searched.program.n() == self.full_size.program.n()
    }

    fn grows(&self, script: &Script) -> bool {
        pays_for_each_rival(&run_with_best_rivals(script, self.searched))
    }

    /// Proposes each script, and returns the highest cost. Returns `None` if the limit on a history's length has
    /// limited that cost.
    fn propose_all<'s>(
        &self,
        evaluator: &mut Evaluator,
        scripts: impl Iterator<Item = &'s Script>,
    ) -> Result<Option<u64>, Settled> {
        let mut best_in_full = 0;
        for script in scripts {
            let run = run_with_best_rivals(script, self.full_size);
            let (cost, was_cut_off) = (run.cost(), run.was_cut_off);
            evaluator.consider(History::finite(run.moves))?;
            if !was_cut_off {
                best_in_full = best_in_full.max(cost);
            } else if (cost >= self.n() && cost > best_in_full) || (best_in_full < self.n() / 2 && self.grows(script)) {
                evaluator.note_cut_off();
                return Ok(None);
            }
        }
        Ok(Some(best_in_full))
    }

    fn propose_with_selected_rivals(&self, evaluator: &mut Evaluator, best: &[Script]) -> Result<(), Settled> {
        for selection in selection_targets(best, self.searched) {
            let mut run = run_adding_rivals(&selection, self.searched);
            if !self.have_the_same_n() {
                if !pays_for_each_rival(&run) {
                    continue;
                }
                run = run_adding_rivals(&selection, self.full_size);
            }
            evaluator.consider(History::finite(run.moves))?;
        }
        Ok(())
    }
}

/// Proposes the best scripts from `start`, which is just before a passage in which `victim` takes a rare path.
pub fn from_rare_path(
    evaluator: &mut Evaluator,
    start: &StartState,
    victim: ProcessId,
    seed: u64,
) -> Result<(), Settled> {
    for script in best_scripts(&start.world, &[Victim::Process(victim)], Vec::new(), SEARCH_WORK / 4, seed) {
        evaluator.consider(start.before(History::finite(run_with_best_rivals(&script, &start.world).moves)))?;
    }
    Ok(())
}

/// Compiles the same lock for `n` processes, if `program` has more and the lock has the same instructions there.
pub fn smaller_instance(program: &Program, n: u32) -> Option<Program> {
    if program.n() <= n {
        return None;
    }
    let smaller = program.setup.compile(n).ok()?;
    smaller.has_the_instructions_of(program).then_some(smaller)
}

fn pays_for_each_rival(run: &ScriptRun) -> bool {
    run.most_at_one_instruction() >= RMRS_OF_A_GROWING_LOOP
}
