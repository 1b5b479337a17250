//! All the rounds of one loop.
//!
//! The rounds are taken in *phases*. A round that comes back with a copy of one more cell ends its phase, and the
//! next phase starts with that copy. So the first read of a wait is paid for once, and not in every round.
//! Within a phase, either no round that comes back pays anything, or those that do are counted, or there is no proof.

use super::head::Head;
use super::round::{Context, Round};
use super::{Obstacle, Path, TooLarge, WalkOutcome, Walker};
use crate::lang::code::Pc;
use crate::machine::CacheState;
use crate::prove::algebra::{Term, UnknownId};
use crate::prove::nesting::Loop;
use crate::prove::state::{SeenCell, State};
use crate::prove::tally::{Item, PricedAccess, Tally};
use std::sync::Arc;

/// The most phases that follow a first one.
const MOST_LATER_PHASES: u32 = 3;
/// A loop with more levels than this has one phase only, since the phases of nested loops multiply.
const DEEPEST_WAIT: usize = 2;
/// The most ways of ending one phase that are followed apart.
const MOST_NEXT_PHASES: usize = 3;

/// One phase of a loop, as far as it is known before its rounds are walked.
struct Phase<'a> {
    body: &'a Loop,
    context: Context,
    /// How many more phases may follow it.
    later_phases: u32,
    /// A cell whose indices have this unknown, or a later one, may be another cell in the next round.
    first_unknown: UnknownId,
}

/// A round from a state that stands for the start of any round of a phase.
pub struct AnyRound {
    pub start: State,
    /// The paths that come back within the phase.
    pub repeats: Vec<Path>,
    /// Those that come back to begin another.
    onward: Vec<Path>,
    pub outcome: WalkOutcome,
}

impl Walker<'_> {
    /// `context` is what the loop is within.
    pub(super) fn enter_loop(
        &mut self,
        body: &Loop,
        context: Context,
        at: Pc,
        path: Path,
    ) -> Result<WalkOutcome, TooLarge> {
        let context =
            if body.counter.is_none() || context == Context::Wait { Context::Wait } else { Context::CountedLoop };
        let may_be_a_wait = body.counter.is_none() && body.depth <= DEEPEST_WAIT;
        let later_phases = if may_be_a_wait && self.has_caches() { MOST_LATER_PHASES } else { 0 };
        let mut outcome = WalkOutcome::default();
        outcome.findings.heaviest_unfinished = path.tally.clone();

        let mut arrivals = vec![path];
        if at != body.head {
            let Round { repeats, outcome: of_first_round } = self.walk_round(body, context, at, arrivals.remove(0))?;
            outcome.include(of_first_round, &Tally::default(), &self.values.algebra);
            arrivals = repeats;
        }
        self.walk_phases(body, context, later_phases, arrivals, &mut outcome)?;
        Ok(outcome)
    }

    /// Adds to `outcome` all that follows from `arrivals` at the head.
    fn walk_phases(
        &mut self,
        body: &Loop,
        context: Context,
        later_phases: u32,
        arrivals: Vec<Path>,
        outcome: &mut WalkOutcome,
    ) -> Result<(), TooLarge> {
        for Path { state, tally } in self.join_alike(body.head, arrivals, context, MOST_NEXT_PHASES) {
            let phase = Phase { body, context, later_phases, first_unknown: self.values.next_unknown() };
            let of_phase = self.walk_phase(&phase, state)?;
            outcome.include(of_phase, &tally, &self.values.algebra);
        }
        Ok(())
    }

    /// With the phases that follow it.
    fn walk_phase(&mut self, phase: &Phase, entry: State) -> Result<WalkOutcome, TooLarge> {
        let mut round = self.any_round(phase, &entry)?;
        let paying: Vec<_> = round.repeats.iter().filter(|path| !path.tally.is_free()).collect();
        let heaviest =
            paying.iter().fold(Tally::default(), |most, path| most.heavier(path.tally.clone(), &self.values.algebra));

        // What has been paid before the last round, and before a round that pays but is never finished.
        let (mut before_last, mut before_unfinished) = (Tally::default(), Tally::default());
        if let Some(path) = paying.first() {
            match self.count_rounds(phase.body, &entry, &round) {
                Some(count) => {
                    let findings = &mut round.outcome.findings;
                    findings.loop_limit = findings.loop_limit.max(count.limit(phase.body.head));
                    let repeated = |times| self.rounds_of(phase.body.head, &count.in_all, &heaviest, times);
                    (before_last, before_unfinished) =
                        (repeated(&count.before_last), repeated(&count.before_unfinished));
                }
                None => {
                    let obstacle = self.obstacle(phase.body, path);
                    round.outcome.findings.obstacles.push(obstacle);
                }
            }
        } else if round.onward.is_empty() && phase.body.counter.is_none() {
            round.outcome.exits.iter_mut().for_each(|(_, path)| mark_as_ending_a_wait(&mut path.tally));
        }

        let algebra = &self.values.algebra;
        let WalkOutcome { exits, findings } = round.outcome;
        let mut outcome = WalkOutcome::default();
        outcome.findings.heaviest_unfinished = before_last.clone();
        outcome.findings.include(findings, &before_unfinished, algebra);
        outcome.findings.note_unfinished(before_unfinished.followed_by(&heaviest), algebra);

        let mut last_round = WalkOutcome { exits, ..WalkOutcome::default() };
        let later_phases = phase.later_phases.saturating_sub(1);
        self.walk_phases(phase.body, phase.context, later_phases, round.onward, &mut last_round)?;
        outcome.include(last_round, &before_last, &self.values.algebra);
        Ok(outcome)
    }

    fn rounds_of(&self, head: Pc, in_all: &Term, round: &Tally, times: &Term) -> Tally {
        let mut heading = Tally::default();
        heading.add(head, Item::Rounds(in_all.clone()));
        heading.followed_by(&round.repeated(times, &self.values.algebra))
    }

    /// Grows the state at the head until a round from it comes back to nothing new.
    fn any_round(&mut self, phase: &Phase, entry: &State) -> Result<AnyRound, TooLarge> {
        let mut start = entry.clone();
        let mut variables = phase.body.variables.clone();
        if let Some(counter) = &phase.body.counter {
            let index = self.any_index(counter, entry);
            start.assign(counter.index, index);
            variables.remove(&counter.index);
        }

        let first_head = Head::new(start, variables, &self.values);
        let mut head = first_head.clone();
        let mut round = self.round_from(phase, &head)?;
        while head.cover(&round.repeats, &self.values) {
            round = self.round_from(phase, &head)?;
        }
        if head.has_leapt() {
            // What comes back from a head that covers too much is often just enough.
            let mut narrower = first_head;
            narrower.cover(&round.repeats, &self.values);
            let from_narrower = self.round_from(phase, &narrower)?;
            if !narrower.cover(&from_narrower.repeats, &self.values) {
                return Ok(from_narrower);
            }
        }
        Ok(round)
    }

    fn round_from(&mut self, phase: &Phase, head: &Head) -> Result<AnyRound, TooLarge> {
        let start = head.state(&mut self.values);
        let path = Path { state: start.clone(), tally: Tally::default() };
        let Round { repeats, outcome } = self.walk_round(phase.body, phase.context, phase.body.head, path)?;

        let is_gain = |seen: &SeenCell| {
            let is_private = !self.declarations.variable(seen.cell.variable).is_shared;
            let is_more = match head.copy_of(&seen.cell) {
                Some(copy) => seen.copy > copy,
                None => seen.copy > CacheState::Absent || is_private,
            };
            is_more && seen.cell.is_older_than(phase.first_unknown)
        };
        let (onward, repeats) =
            repeats.into_iter().partition(|path| phase.later_phases > 0 && path.state.seen.iter().any(is_gain));
        Ok(AnyRound { start, repeats, onward, outcome })
    }

    /// `path` is a round that pays, and comes back.
    fn obstacle(&self, body: &Loop, path: &Path) -> Obstacle {
        let mut paid = path.tally.charges.iter().filter_map(|charge| Some((charge.pc, charge.as_paid_access()?)));
        let disturbed = paid.clone().find(|(_, access)| !access.disturbed_by.is_empty());
        let access = disturbed.or_else(|| paid.next()).map(|(pc, access)| (pc, self.with_culprits_only(access, path)));
        Obstacle { head: body.head, is_counted: body.counter.is_some(), access }
    }

    /// Leaves out the stores of values with which `path` is not taken.
    fn with_culprits_only(&self, access: &PricedAccess, path: &Path) -> PricedAccess {
        let found = self.values.contents(&path.state.facts, &access.found);
        let mut culprits = access.disturbed_by.clone();
        culprits
            .retain(|other| other.stored.as_ref().is_none_or(|stored| stored.may_meet(&found, &self.values.algebra)));
        if culprits.is_empty() { access.clone() } else { PricedAccess { disturbed_by: culprits, ..access.clone() } }
    }
}

/// For a round that leaves a loop in which no round that pays comes back.
fn mark_as_ending_a_wait(tally: &mut Tally) {
    for charge in &mut tally.charges {
        if let Some(access) = charge.as_paid_access().filter(|access| !access.disturbed_by.is_empty()) {
            charge.item = Arc::new(Item::Access(PricedAccess { ends_wait: true, ..access.clone() }));
        }
    }
}
