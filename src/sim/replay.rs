//! Runs a history on the simulator, and checks that it shows what it is said to show.

use super::buffer_trace::BufferRoute;
use super::closure::{Advance, advances_in_a_round};
use super::trace::{TracedMove, Tracer};
use super::{Finding, World};
use crate::history::{Evidence, History, Shows};
use crate::machine::Machine;
use crate::program::{BrokenInvariant, Program};
use crate::spec::{Conflicts, LinearizabilityMonitor, MemoryModel, Property};
use crate::vocabulary::{Duty, Mode, Move, ProcessId, Ratio, Section, counted, distinct};
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, BTreeSet};

/// The linearizability monitor grows factorially, and no search reaches this many processes.
const MOST_LINEARIZED_PROCESSES: u32 = 9;

#[derive(Clone)]
pub struct Replay {
    /// The stem, then one round of the loop.
    pub moves: Vec<TracedMove>,
    /// The position in `moves` where the loop starts, if there is one.
    pub cycle_start: Option<usize>,
    /// The loop's second round, whose prices repeat for ever. The first may meet a cold cache.
    pub steady_round: Vec<TracedMove>,
    /// What the simulator saw, in a sentence: `Ok` if that is what was claimed.
    pub verdict: Result<String, String>,
    /// In its last state, if that is what it is said to show.
    pub broken_invariant: Option<BrokenInvariant>,
}

impl Replay {
    /// Puts `shows` into words, with the details that only the replayed loop can give.
    pub fn statement(&self, program: &Program, shows: Shows) -> String {
        if self.verdict.is_ok() { statement(program, shows, &self.steady_round) } else { shows.to_string() }
    }
}

/// A lockout is stated with the section and the mode that the process has in `round`.
fn statement(program: &Program, shows: Shows, round: &[TracedMove]) -> String {
    let Shows::Lockout { process } = shows else { return shows.to_string() };
    let own = || round.iter().filter(|made| made.process == process && made.action.runs_code());
    let Some(first) = own().next() else { return shows.to_string() };
    let section = match (own().any(|made| made.from.is_entry()), own().any(|made| made.from == Section::Exit)) {
        (true, true) => "passage",
        (true, false) => "entry",
        (false, _) => "exit",
    };
    let definition = &program.definition;
    let mode = if definition.has_modes() {
        format!(" in mode {}", definition.mode_name(first.intent.mode))
    } else {
        String::new()
    };
    format!("in a fair loop, {process} never gets through its {section}{mode}")
}

/// `Err` says what the simulator saw instead.
type Check = Result<(), String>;

pub fn replay(program: &Program, machine: &Machine, evidence: &Evidence) -> Replay {
    let monitored: &[Property] = match evidence.shows {
        Shows::TwoInCs | Shows::UnflushedData => &[Property::MutualExclusion],
        Shows::Overtaking => &[Property::Fcfs],
        Shows::Intrusion => &[Property::CsReentry],
        _ => &[],
    };
    let replay = replay_on(Tracer::new(program, machine, monitored), evidence);
    if replay.verdict.is_ok() || !may_flush_for_readers(program) {
        return replay;
    }
    let mut tracer = Tracer::new(program, machine, monitored);
    tracer.simulation.system.world.buffer_entries_for_readers();
    let as_old_witness = replay_on(tracer, evidence);
    let fits_better = as_old_witness.verdict.is_ok() || as_old_witness.moves.len() > replay.moves.len();
    if fits_better { as_old_witness } else { replay }
}

/// Earlier releases buffered a write for the CS of a reader too. A witness that they saved may flush that write, and
/// counts it in the positions of other flushes. Nothing in the file tells such a witness from a newer one.
fn may_flush_for_readers(program: &Program) -> bool {
    let conflicts = program.definition.conflicts();
    program.consistency.model() == MemoryModel::Pso
        && program.definition.modes().any(|mode| conflicts.is_read_only(mode))
}

fn replay_on(mut tracer: Tracer, evidence: &Evidence) -> Replay {
    let program = tracer.world().program;
    let history = &evidence.history;
    tracer.run(&history.stem);

    let reaches_loop = !history.cycle.is_empty() && !tracer.has_stopped();
    let at_cycle = reaches_loop.then(|| tracer.world().clone());
    let cycle_start = reaches_loop.then_some(tracer.moves.len());
    tracer.run(&history.cycle);

    let shown = tracer.moves.len();
    let is_about_invariants = evidence.shows == Shows::BrokenInvariant && !tracer.has_stopped();
    let broken_invariant =
        is_about_invariants.then(|| program.broken_invariant(tracer.world(), &mut Vec::new())).flatten();
    let verdict = match &broken_invariant {
        Some(broken) => Ok(broken.to_string()),
        None => judge(&mut tracer, evidence, at_cycle.as_ref()),
    };
    let steady_round = tracer.moves.split_off(shown);
    Replay { moves: tracer.moves, cycle_start, steady_round, verdict, broken_invariant }
}

/// The tracer has made the stem and one round of the loop, which began at `at_cycle`.
fn judge(tracer: &mut Tracer, evidence: &Evidence, at_cycle: Option<&World>) -> Result<String, String> {
    let shows = evidence.shows;
    if let Some(refusal) = &tracer.refusal {
        return Err(refusal.clone());
    }
    match &tracer.simulation.finding {
        Some(finding) if finding.shows() == shows => return Ok(finding.to_string()),
        Some(fault @ Finding::Fault(_)) => return Err(fault.to_string()),
        _ => {}
    }
    match shows {
        Shows::TwoInCs => return Err("no two processes are in the CS together".to_owned()),
        Shows::UnflushedData => return Err("no process enters the CS before another's data is flushed".to_owned()),
        Shows::Overtaking => return Err("no process is overtaken".to_owned()),
        Shows::Intrusion => return Err("no process enters the CS before one that crashed there".to_owned()),
        Shows::Fault => return Err("nothing faults".to_owned()),
        Shows::BrokenInvariant => return Err("every invariant holds at its end".to_owned()),
        Shows::NotLinearizable if tracer.world().has_buffers() || tracer.world().program.disruptions.has_crashes() => {
            return Err("linearizability means nothing with store buffers or crashes".to_owned());
        }
        Shows::NotLinearizable => check_not_linearizable(tracer)?,
        Shows::Rmrs { process, count } if tracer.world().has_buffers() => {
            let paid =
                tracer.moves.iter().filter(|made| made.process == process).map(|made| made.rmrs).max().unwrap_or(0);
            let is_paid = paid == count || buffered_passage_paying(&tracer.moves, process, count).is_some();
            require(is_paid, &format!("{process} pays {} in its most expensive passage", counted(paid, "RMR")))?;
        }
        Shows::Fences { process, count } => {
            let own = tracer.moves.iter().rev().filter(|made| made.process == process);
            let latest_passage = own.take_while(|made| !made.begins_passage);
            let passed = latest_passage.filter(|made| made.route() == BufferRoute::Fence).count() as u64;
            require(passed == count, &format!("{process} passes {} in its latest passage", counted(passed, "fence")))?;
        }
        Shows::Rmrs { process, count } => {
            let paid = tracer.simulation.rmrs_of(process);
            require(paid == count, &format!("{process} pays {} in its latest passage", counted(paid, "RMR")))?;
        }
        _ => {
            let start = at_cycle.ok_or("the history has no loop")?;
            let round = Round::repeat(tracer, start, &evidence.history.cycle)?;
            round.check(shows)?;
            return Ok(statement(start.program, shows, round.moves) + &round.note_on_counters());
        }
    }
    Ok(shows.to_string())
}

/// Everything that one loop violates, whatever it was found for.
#[derive(Default)]
pub struct LoopViolations {
    pub properties: BTreeSet<Property>,
    /// The modes of the passages that the loop locks out.
    pub lockout_modes: BTreeSet<Mode>,
}

impl LoopViolations {
    /// The simulator must have confirmed `history`. A history with no loop violates nothing here.
    pub fn of(program: &Program, machine: &Machine, history: &History) -> LoopViolations {
        if history.cycle.is_empty() {
            return LoopViolations::default();
        }
        let mut tracer = Tracer::new(program, machine, &[]);
        tracer.run(&history.stem);
        let start = tracer.world().clone();
        tracer.run(&history.cycle);
        let round = Round::repeat(&mut tracer, &start, &history.cycle);
        let mut violations = round.map(|round| round.violations()).unwrap_or_default();
        violations.properties.retain(|&property| program.applies(property));
        violations
    }
}

/// With store buffers: the latest passage of `process` that pays just `count`, flushes included.
pub fn buffered_passage_paying(moves: &[TracedMove], process: ProcessId, count: u64) -> Option<u32> {
    let own = moves.iter().filter(|made| made.process == process).filter_map(|made| made.buffer.as_ref());
    let totals: BTreeMap<_, _> = own.map(|buffer| (buffer.passage, buffer.rmrs)).collect();
    totals.into_iter().rfind(|&(passage, total)| passage > 0 && total == count).map(|(passage, _)| passage)
}

fn check_not_linearizable(tracer: &Tracer) -> Check {
    let program = tracer.world().program;
    if program.n() > MOST_LINEARIZED_PROCESSES {
        return Err(format!("linearizability is checked only up to N = {MOST_LINEARIZED_PROCESSES}"));
    }
    let mut monitor = LinearizabilityMonitor::new(program.n());
    for made in &tracer.moves {
        let within = made.step.as_ref().and_then(|step| program.queue_op_at(step.pc));
        monitor.observe(made.process, within, &made.returns);
        if !monitor.holds() {
            return Ok(());
        }
    }
    Err("the history is linearizable".to_owned())
}

/// The second round of a loop. From there on the caches repeat too, and with them the prices.
struct Round<'a> {
    moves: &'a [TracedMove],
    /// Those outside the NCS as it begins.
    in_a_passage: Vec<ProcessId>,
    /// Theirs.
    modes: Vec<Mode>,
    conflicts: Conflicts,
    /// Those with a write in their buffer then.
    buffering: Vec<ProcessId>,
    advances: Vec<Advance>,
}

impl<'a> Round<'a> {
    /// The tracer has just been round `cycle` once, from `start`.
    fn repeat(tracer: &'a mut Tracer, start: &World, cycle: &[Move]) -> Result<Round<'a>, String> {
        let movers = distinct(cycle.iter().map(|made| made.process));
        let advances = advances_in_a_round(start, tracer.world(), &movers)
            .ok_or("the loop does not end in the state where it began")?;
        let buffering = ProcessId::all(start.program.n()).filter(|&p| !start.buffer(p).0.is_empty()).collect();
        let first_move = tracer.moves.len();
        tracer.run(cycle);
        Ok(Round {
            moves: &tracer.moves[first_move..],
            in_a_passage: start.processes_in_a_passage(),
            modes: start.processes_in_a_passage().into_iter().map(|p| start.intent(p).mode).collect(),
            conflicts: start.program.definition.conflicts(),
            buffering,
            advances,
        })
    }

    /// ` (each round adds 2 to Next and Serving, which changes no later step)`, or nothing.
    fn note_on_counters(&self) -> String {
        let describe = |Advance { names, amount }: &Advance| {
            format!(
                "{amount} to {}",
                if names.is_empty() { "a private counter".to_owned() } else { names.join(" and ") }
            )
        };
        match Vec::from_iter(self.advances.iter().map(describe)).join(", and ") {
            nothing if nothing.is_empty() => nothing,
            added => format!(" (each round adds {added}, which changes no later step)"),
        }
    }

    fn check(&self, shows: Shows) -> Check {
        match shows {
            Shows::Deadlock => {
                self.check_fairness()?;
                let nobody_changes_section = self.moves.iter().all(|made| !made.from.differs_from(made.to));
                require(nobody_changes_section, "a process changes section in the loop")
            }
            Shows::Lockout { process } => {
                self.check_fairness()?;
                require(self.keeps(process, Section::takes_steps), "the process is not kept in its entry or its exit")
            }
            Shows::EndlessDoorway { process } => {
                let stays = self.keeps(process, |section| section == Section::Doorway);
                require(stays, "the process does not loop in its doorway")
            }
            Shows::EndlessExit { process } => {
                let stays = self.keeps(process, |section| section == Section::Exit);
                require(stays, "the process does not loop in its exit")
            }
            Shows::EndlessAbort { process } => {
                let is_signalled = self.moves_of(process).all(|made| made.intent.is_signalled);
                require(
                    self.keeps(process, Section::is_entry) && is_signalled,
                    "the process does not loop after a signal",
                )
            }
            Shows::EndlessEntry { process } => self.check_unopposed_wait(process),
            Shows::Amortized { .. } | Shows::UnboundedAmortized => self.check_ratio(shows),
            Shows::UnboundedRmrs { process } => {
                require(self.keeps(process, Section::takes_steps), "the process does not loop within one passage")?;
                let own = self.moves.iter().filter(|made| made.process == process);
                let mut steps = own.filter_map(|made| made.step.as_ref());
                require(steps.any(|step| step.reason.is_some()), "the loop costs the process nothing")
            }
            Shows::UnboundedFences { process } => {
                require(self.keeps(process, Section::takes_steps), "the process does not loop within one passage")?;
                require(
                    self.moves_of(process).any(|made| made.route() == BufferRoute::Fence),
                    "the loop has no fence of the process",
                )
            }
            _ => unreachable!("the other claims are about finite histories"),
        }
    }

    fn violations(&self) -> LoopViolations {
        let mut found = LoopViolations::default();
        for (&process, &mode) in self.in_a_passage.iter().zip(&self.modes) {
            let candidates = [
                (Shows::Deadlock, Property::DeadlockFreedom),
                (Shows::Lockout { process }, Property::LockoutFreedom),
                (Shows::EndlessDoorway { process }, Property::Fcfs),
                (Shows::EndlessExit { process }, Property::BoundedExit),
                (Shows::EndlessAbort { process }, Property::BoundedAbort),
                (Shows::EndlessEntry { process }, Property::ConcurrentEntering),
            ];
            for (_, property) in candidates.into_iter().filter(|&(shows, _)| self.check(shows).is_ok()) {
                found.properties.insert(property);
                found.lockout_modes.extend((property == Property::LockoutFreedom).then_some(mode));
            }
            found.properties.extend(self.overtakes(process, mode).then_some(Property::Fcfs));
        }
        found
    }

    /// Whether `p` waits unsignalled after its doorway while a rival enters the CS. That rival leaves the NCS in every
    /// round, and so after the doorway of `p` has ended.
    fn overtakes(&self, p: ProcessId, mode: Mode) -> bool {
        let rival_enters = |made: &TracedMove| {
            made.from != Section::Cs && made.to == Section::Cs && self.conflicts.between(mode, made.intent.mode)
        };
        self.keeps(p, |section| section == Section::Waiting)
            && self.moves_of(p).all(|made| !made.intent.is_signalled)
            && self.moves.iter().any(rival_enters)
    }

    fn check_unopposed_wait(&self, p: ProcessId) -> Check {
        require(self.keeps(p, Section::is_entry), "the process does not loop in its entry")?;
        let mode = self.moves_of(p).next().map(|made| made.intent.mode).unwrap_or_default();
        let begun = self.moves.iter().filter(|made| made.begins_passage).map(|made| made.intent.mode);
        let mut modes = self.modes.iter().copied().chain(begun);
        require(
            modes.all(|other| !self.conflicts.between(mode, other)),
            "its mode is not shared by all who are in a passage",
        )
    }

    fn check_ratio(&self, shows: Shows) -> Check {
        let paid = self.moves.iter().filter(|made| made.step.as_ref().is_some_and(|step| step.reason.is_some())).count()
            as u64;
        let begun = self.moves.iter().filter(|made| made.begins_passage).count() as u64;
        let is_right = match shows {
            Shows::Amortized { rmrs, passages } => {
                begun > 0 && passages > 0 && Ratio::new(paid, begun) == Ratio::new(rmrs, passages)
            }
            _ => begun == 0 && paid > 0,
        };
        require(is_right, &format!("the loop pays {} and begins {}", counted(paid, "RMR"), counted(begun, "passage")))
    }

    fn check_fairness(&self) -> Check {
        let met: FxHashSet<_> =
            self.moves.iter().filter_map(|made| Some((made.process, made.action.duty_met(made.from)?))).collect();
        let all_meet = |processes: &[ProcessId], duty| processes.iter().all(|&p| met.contains(&(p, duty)));
        require(
            all_meet(&self.in_a_passage, Duty::GoOn),
            "the loop is not fair: a process outside the NCS never moves",
        )?;
        require(all_meet(&self.buffering, Duty::FlushOldest), "the loop is not fair: a buffered write is never flushed")
    }

    /// Those in which it runs its code.
    fn moves_of(&self, p: ProcessId) -> impl Iterator<Item = &TracedMove> {
        self.moves.iter().filter(move |made| made.process == p && made.action.runs_code())
    }

    /// Whether `p` moves, and always from a section that is `inside`.
    fn keeps(&self, p: ProcessId, inside: fn(Section) -> bool) -> bool {
        self.moves_of(p).next().is_some() && self.moves_of(p).all(|made| inside(made.from))
    }
}

fn require(condition: bool, otherwise: &str) -> Check {
    if condition { Ok(()) } else { Err(otherwise.to_owned()) }
}
