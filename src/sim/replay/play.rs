//! Plays a schedule that a user has chosen, and says what it cost, what it violated, and which moves can follow it.

use super::tracer::Tracer;
use super::{Replay, check_not_linearizable, replay};
use crate::history::{Evidence, History, Shows};
use crate::machine::Machine;
use crate::program::{MoveKind, Pending, Program};
use crate::spec::Property;
use crate::vocabulary::{Action, Move, ProcessId};

pub struct Played {
    /// The moves that could be made. The claim is their violation if they have one, and else the cost of a passage.
    pub evidence: Evidence,
    pub replay: Replay,
    /// Why the next move of the schedule could not be made, if it could not.
    pub refusal: Option<String>,
    pub processes: Vec<PlayedProcess>,
}

/// One process at the end of a schedule.
pub struct PlayedProcess {
    pub pending: Pending,
    /// The RMRs of its latest passage, and of all its passages.
    pub latest_rmrs: u64,
    pub rmrs: u64,
    /// The stalls of all its passages.
    pub stalls: u64,
    /// The moves that it can make next, each with its kind.
    pub offers: Vec<(Action, MoveKind)>,
    /// Whether it has issued an access that has not been served yet.
    pub is_queued: bool,
}

impl Played {
    /// Makes the moves of `schedule`, up to a fault or to the first that is not possible.
    pub fn schedule(program: &Program, machine: &Machine, schedule: &[Move]) -> Played {
        let mut monitored = program.claims();
        monitored.push(Property::MutualExclusion);
        let mut tracer = Tracer::new(program, machine, &monitored);
        tracer.run(schedule);

        let processes = Vec::from_iter(ProcessId::all(program.n()).map(|p| PlayedProcess::of(&tracer, p)));
        let shows = violation(&tracer).unwrap_or_else(|| most_expensive_passage(&tracer));
        let evidence = Evidence { shows, history: History::finite(schedule[..tracer.moves.len()].to_vec()) };
        let refusal = tracer.refusal.or_else(|| {
            let next = tracer.moves.len() + 1;
            (next <= schedule.len()).then(|| format!("move {next} comes after a fault"))
        });
        Played { replay: replay(program, machine, &evidence), evidence, refusal, processes }
    }

    /// Says what the schedule violates, if anything.
    pub fn violation(&self) -> Option<&str> {
        self.replay.verdict.as_deref().ok().filter(|_| !matches!(self.evidence.shows, Shows::Rmrs { .. }))
    }

    /// Whether the schedule faults, or violates something that the lock claims.
    pub fn breaks_lock(&self, program: &Program) -> bool {
        let is_about_exclusion = matches!(self.evidence.shows, Shows::TwoInCs | Shows::UnflushedData);
        self.violation().is_some() && (!is_about_exclusion || program.claims().contains(&Property::MutualExclusion))
    }

    pub fn total_rmrs(&self) -> u64 {
        self.processes.iter().map(|process| process.rmrs).sum()
    }
}

impl PlayedProcess {
    fn of(tracer: &Tracer, process: ProcessId) -> PlayedProcess {
        let (world, own) = (tracer.world(), || tracer.moves.iter().filter(|made| made.process == process));
        let is_offered = |&action: &Action| !tracer.has_faulted() && tracer.simulation.offers(Move { process, action });
        let actions = world.program.actions().into_iter().chain([Action::Issue]).filter(is_offered);
        PlayedProcess {
            pending: world.pending(process),
            latest_rmrs: tracer.simulation.rmrs_of(process),
            rmrs: own().filter(|made| made.is_rmr()).count() as u64,
            stalls: own().map(|made| made.own_stalls()).sum(),
            offers: actions.map(|action| (action, world.kind_of(Move { process, action }))).collect(),
            is_queued: tracer.simulation.is_queued(process),
        }
    }
}

/// Returns the first violation that a monitor saw, or else one that the last state or the queue's responses show.
fn violation(tracer: &Tracer) -> Option<Shows> {
    let program = tracer.world().program;
    let breaks_invariant = || program.broken_invariant(tracer.world(), &mut Vec::new()).map(|_| Shows::BrokenInvariant);
    let breaks_queue = || {
        let is_claimed = program.claims().contains(&Property::Linearizability);
        (is_claimed && check_not_linearizable(tracer).is_ok()).then_some(Shows::NotLinearizable)
    };
    tracer.simulation.finding.as_ref().map(|finding| finding.shows()).or_else(breaks_invariant).or_else(breaks_queue)
}

/// Returns the claim about the process whose latest passage has paid the most. With store buffers, a claim about RMRs
/// is about the most expensive passage of its process.
fn most_expensive_passage(tracer: &Tracer) -> Shows {
    let paid = |process| match tracer.world().has_buffers() {
        true => tracer.moves.iter().filter(|made| made.process == process).map(|made| made.rmrs).max().unwrap_or(0),
        false => tracer.simulation.rmrs_of(process),
    };
    let process = ProcessId::all(tracer.world().program.n()).rev().max_by_key(|&p| paid(p)).expect("N is at least 1");
    Shows::Rmrs { process, count: paid(process) }
}
