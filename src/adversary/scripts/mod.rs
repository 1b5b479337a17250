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

/// Lets the victim wait behind this many rivals, from the initial state.
pub fn behind(evaluator: &mut Evaluator, rivals: usize) -> Result<(), Settled> {
    let script = Script::behind(Rivals::Newcomers(rivals), Victim::Process(ProcessId(0)));
    let limits = ScriptLimits { rivals, ..ALL_RIVALS };
    evaluator.consider_moves(run_script(&script, &evaluator.task.initial_world(), limits).moves)
}

/// Proposes the best scripts from the initial state. `examples` are the results of searches among more and more
/// processes.
pub fn from_the_start(evaluator: &mut Evaluator, initial: &World, examples: &[Example]) -> Result<(), Settled> {
    let n = u64::from(initial.program.n());
    let victims = [Victim::Last, Victim::Process(ProcessId(0))];
    let smaller = smaller_instance(initial.program, SEARCH_SIZE);
    let smaller_world = smaller.as_ref().map(|program| World::new(program, initial.memory.rules));
    let searched = smaller_world.as_ref().unwrap_or(initial);
    let best = best_scripts(searched, &victims, scripts_from(examples, searched), SEARCH_WORK, evaluator.task.seed);

    // A run at a large N is slow, so it is made only for a script whose cost has been seen to grow at the smaller N.
    let grows = |script: &Script| pays_for_each_rival(&run_with_best_rivals(script, searched));
    let classic = victims.map(|victim| Script::behind(Rivals::AllNewcomers, victim));
    let mut best_in_full = 0;
    for script in classic.iter().chain(best.iter().filter(|script| smaller.is_none() || grows(script))) {
        let run = run_with_best_rivals(script, initial);
        let cost = run.cost();
        evaluator.consider_moves(run.moves)?;
        if !run.was_cut_off {
            best_in_full = best_in_full.max(cost);
        } else if (cost >= n && cost > best_in_full) || (best_in_full < n / 2 && grows(script)) {
            // The limit on a history's length has limited the highest cost.
            evaluator.was_cut_off = true;
            return Ok(());
        }
    }

    if smaller.is_none() || best_in_full < n {
        for (script, target) in selection_targets(&best, searched) {
            if smaller.is_none() || pays_for_each_rival(&run_adding_rivals(&script, target, searched)) {
                evaluator.consider_moves(run_adding_rivals(&script, target, initial).moves)?;
            }
        }
    }
    Ok(())
}

/// Proposes the best scripts from `start`, which is just before a passage in which `victim` takes a rare path.
pub fn from_rare_path(evaluator: &mut Evaluator, start: &StartState, victim: ProcessId) -> Result<(), Settled> {
    let seed = evaluator.task.seed;
    for script in best_scripts(&start.world, &[Victim::Process(victim)], Vec::new(), SEARCH_WORK / 4, seed) {
        evaluator.consider_moves(start.followed_by(&run_with_best_rivals(&script, &start.world).moves))?;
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
