//! Turns what a run found into a history. A run does not record its moves, so that its memory use stays constant. A run
//! that finds something is repeated with recording turned on.

use super::deadlock::prove_stuck;
use super::{Ending, Finding, Outcome, RunSettings, Simulation, World};
use crate::history::{Evidence, History};
use crate::machine::Machine;
use crate::program::Program;
use crate::vocabulary::Move;

/// Repeats a run to get evidence of its finding. Returns `None` if it found nothing or is too long for a witness.
pub fn record_finding(
    program: &Program,
    machine: &Machine,
    settings: &RunSettings,
    outcome: &Outcome,
) -> Option<Evidence> {
    let Ending::Found(finding) = &outcome.ending else { return None };
    // A deadlock's history is cut down to where it begins, so it may fit even if the run was longer.
    if outcome.statistics.steps_and_free_moves() > 8 * Evidence::MAX_MOVES as u64 {
        return None;
    }
    evidence_of(finding, program, machine, record_moves(program, machine, settings))
}

/// Runs a simulation, and returns its moves in the order in which they took effect.
pub fn record_moves(program: &Program, machine: &Machine, settings: &RunSettings) -> Vec<Move> {
    record(settings.simulation(program, machine), machine, settings)
}

/// Does what [`record_moves`] does, and also records when each remote access was issued, which decides its stalls.
pub fn record_moves_with_issues(program: &Program, machine: &Machine, settings: &RunSettings) -> Vec<Move> {
    let mut simulation = settings.simulation(program, machine);
    simulation.records_issues = true;
    record(simulation, machine, settings)
}

fn record(mut simulation: Simulation, machine: &Machine, settings: &RunSettings) -> Vec<Move> {
    simulation.system.history = Some(Vec::new());
    settings.drive(&mut simulation, machine, &mut |_| {});
    simulation.system.history.unwrap_or_default()
}

/// Builds evidence from the `moves` that led to `finding`. Returns `None` if no history of it fits in a witness.
pub fn evidence_of(finding: &Finding, program: &Program, machine: &Machine, moves: Vec<Move>) -> Option<Evidence> {
    let history = match finding {
        Finding::Deadlock => endless_history(World::new(program, machine.rules()), &moves)?,
        _ => History::finite(moves),
    };
    let evidence = Evidence { shows: finding.shows(), history };
    (evidence.move_count() <= Evidence::MAX_MOVES).then_some(evidence)
}

/// Turns a deadlocked run into a stem and a loop. The run spun for long before the deadlock was noticed, so this cuts
/// it at the first of 0, 3, 15, 63, ... moves after the last change of section at which it is provably stuck.
fn endless_history(mut world: World, moves: &[Move]) -> Option<History> {
    let quiet_from = end_of_progress(world.clone(), moves);
    let step_limit = 4 * moves.len() as u64 + Evidence::MAX_MOVES as u64;
    let mut made = 0;
    let mut quiet_moves = 0;
    loop {
        let until = (quiet_from + quiet_moves).min(moves.len());
        world.make_moves(&moves[made..until]);
        made = until;
        if let Some(stuck) = prove_stuck(&world, step_limit) {
            return Some(stuck.after(&moves[..made], world));
        }
        if made == moves.len() {
            return None;
        }
        quiet_moves = 4 * quiet_moves + 3;
    }
}

/// Returns the position just after the last move that changes a section.
fn end_of_progress(mut world: World, moves: &[Move]) -> usize {
    let mut end = 0;
    for (position, &made) in moves.iter().enumerate() {
        let before = world.section(made.process);
        world.make_move(made);
        if before.differs_from(world.section(made.process)) {
            end = position + 1;
        }
    }
    end
}
