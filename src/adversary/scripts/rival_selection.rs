//! Chooses which rivals take part in a script, and in what order. This matters for a lock that treats some rivals
//! differently from others, such as one that scans the waiters until it meets one from its own socket.

use super::interpreter::{ALL_RIVALS, ScriptRun, run_script};
use super::script::{Arrivals, Members, Moment, Order, Pause, Reach, Rivals, Script, Victim};
use crate::adversary::evaluation::loop_peaks::RMRS_OF_A_WAIT;
use crate::lang::code::Pc;
use crate::sim::World;
use crate::sorting;
use crate::vocabulary::ProcessId;
use std::collections::BTreeSet;

/// The number of moves that one selection of rivals may spend.
const WORK: usize = 2_000_000;
/// Removing rivals stops after this many removals in a row that gain nothing.
const REMOVAL_PATIENCE: usize = 12;

/// Runs the script with its own rivals, and with some of them removed, and returns the more expensive run.
pub fn run_with_best_rivals(script: &Script, start: &World) -> ScriptRun {
    let run = run_script(script, start, ALL_RIVALS);
    if may_gain_by_choosing(&run, start) {
        std::cmp::max_by_key(run_removing_rivals(script, start), run, ScriptRun::cost)
    } else {
        run
    }
}

/// Says whether another set of rivals could cost more. That is unlikely once the victim pays an RMR for each rival.
fn may_gain_by_choosing(run: &ScriptRun, start: &World) -> bool {
    let pays_in_a_loop = run.most_at_one_instruction() > RMRS_OF_A_WAIT;
    pays_in_a_loop && !run.was_cut_off && run.cost() < start.program.n().into()
}

/// Runs the script with every rival, and then removes each rival that adds nothing to the cost.
fn run_removing_rivals(script: &Script, start: &World) -> ScriptRun {
    let everyone = Arrivals { members: Members::Everyone, ..script.arrivals.clone() };
    let mut script = Script { arrivals: everyone.clone(), ..script.clone() };
    let mut best = run_script(&script, start, ALL_RIVALS);
    let (mut work, mut tries_since_gain) = (0, 0);
    let n = start.program.n();
    for rival in everyone.rivals_in_order(n, script.victim.among(n)) {
        if work > WORK || tries_since_gain > REMOVAL_PATIENCE {
            break;
        }
        script.arrivals.absent.push(rival);
        let run = run_script(&script, start, ALL_RIVALS);
        work += run.work;
        tries_since_gain += 1;
        if run.cost() > best.cost() {
            (best, tries_since_gain) = (run, 0);
        } else if run.cost() < best.cost() {
            script.arrivals.absent.pop();
        }
    }
    best
}

/// Lists scripts to select rivals for, each with the instruction at which the victim should pay. Each loop gets a
/// script in which the rivals arrive just before it, because the search with few rivals misses a loop that only one
/// rival in N prolongs. The script of `best` that makes a loop pay the most is listed too.
pub fn selection_targets(best: &[Script], start: &World) -> Vec<(Script, Pc)> {
    let alone = Script::alone(Victim::Last);
    let solo = run_script(&alone, start, ALL_RIVALS);
    let loops = start.program.accesses_in_loops().into_iter();
    let before = |target| {
        // A solo passage may not reach the loop. The rivals then arrive at the last instruction before it.
        let pc = solo.moments.iter().map(|moment| moment.pc()).filter(|&pc| pc <= target).max().unwrap_or(Pc::NCS);
        (alone.clone().with(Pause::once(Moment::Before(pc), Rivals::AllNewcomers, Reach::IntoCs)), target)
    };
    // A loop that repeats even in a solo passage has already been tried by the search for scripts.
    let mut targets: Vec<_> = loops.filter(|pc| solo.paid[pc.index()] <= 1).map(before).collect();

    let runs = best.iter().map(|script| (script, run_script(script, start, ALL_RIVALS)));
    if let Some((script, run)) = runs.max_by_key(|(_, run)| run.most_at_one_instruction())
        && may_gain_by_choosing(&run, start)
    {
        let hottest = (0..run.paid.len()).max_by_key(|&instruction| run.paid[instruction]).unwrap_or(0);
        targets.push((script.clone(), Pc(hottest as u32)));
    }
    targets
}

/// Runs the script with no rival, and then adds rivals one at a time, each of which raises the cost at `target`.
pub fn run_adding_rivals(script: &Script, target: Pc, start: &World) -> ScriptRun {
    let n = start.program.n();
    let victim = script.victim.among(n);
    let run_with = |rivals: &[ProcessId]| {
        let arrivals = Arrivals { order: Order::Listed(rivals.to_vec()), ..Arrivals::default() };
        run_script(&Script { arrivals, ..script.clone() }, start, ALL_RIVALS)
    };
    let mut left: BTreeSet<_> = sorting::set_of(ProcessId::all(n).filter(|&p| p != victim));
    // The list begins with the victim, so that the first rivals to be tried have numbers close to the victim's.
    let mut chosen = vec![victim];
    let mut best = run_with(&[]);
    let mut work = 0;
    loop {
        let mut added = None;
        for candidate in candidates(&chosen, &left) {
            let run = run_with(&[&chosen[1..], &[candidate]].concat());
            work += run.work;
            if run.paid[target.index()] > best.paid[target.index()] {
                (best, added) = (run, Some(candidate));
            }
            // Each further rival makes a run longer, so the first rivals get only a small share of the budget.
            if added.is_some() || work > WORK.min(chosen.len() * WORK / 32) {
                break;
            }
        }
        let Some(added) = added.filter(|_| work <= WORK) else { return best };
        left.remove(&added);
        chosen.push(added);
    }
}

/// Orders the remaining rivals by how close their numbers are to the last two that were chosen, since patterns tend to
/// continue.
fn candidates(chosen: &[ProcessId], left: &BTreeSet<ProcessId>) -> Vec<ProcessId> {
    let latest = &chosen[chosen.len().saturating_sub(2)..];
    let mut candidates: Vec<_> = left.iter().copied().collect();
    sorting::sort_by_key(&mut candidates, |candidate| latest.iter().map(|p| p.0.abs_diff(candidate.0)).min());
    candidates
}
