//! Finds good scripts by trying many with a small crowd.
//!
//! It keeps the script that costs the victim the most in all and, for each instruction in a loop, the
//! one that costs the most there: what grows with the crowd may be small beside the rest while the
//! crowd is. It begins with every plain script, and then changes kept ones at random.

use super::branches::Branches;
use super::lessons::crowd_pauses;
use super::peaks::RMRS_OF_A_WAIT;
use super::play::{Quota, play};
use super::script::{Crowd, Members, Moment, Order, Pause, Reach, Rivals, Script, Victim};
use crate::lang::code::Pc;
use crate::rng::SeededRng;
use crate::sim::World;
use crate::vocabulary::distinct;
use std::collections::BTreeMap;

/// The size of the crowd in a rehearsal.
const SAMPLE: usize = 8;
const MOST_PAUSES: usize = 6;
/// The search ends after this many random changes in a row that gain nothing, or five times as many
/// once some loop has paid more than a single wait does.
const PATIENCE: usize = 400;
/// A plain script stops the crowd after at most this many moves.
const MOST_MOVES_AHEAD: usize = 12;
const MIXTURES_OF_BRANCHES: usize = 6;

/// What a script is kept for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Merit {
    Total,
    PaidAt(Pc),
}

#[derive(Clone)]
struct Kept {
    script: Script,
    /// The RMRs that it is kept for, and then those of the whole passage.
    score: (u64, u64),
    moments: Vec<Moment>,
}

struct Rehearsal<'a, 'p> {
    start: &'a World<'p>,
    quota: Quota,
    loops: Vec<Pc>,
    kept: BTreeMap<Merit, Kept>,
    rng: SeededRng,
    /// Those that the plain scripts take for now.
    branches: Branches,
    /// In moves.
    work_left: usize,
    tries_since_gain: usize,
}

/// The best scripts for `victims` from `start`, beginning with `lessons`. `work` is a budget, in moves.
pub fn rehearse(start: &World, victims: &[Victim], lessons: Vec<Script>, work: usize, seed: u64) -> Vec<Script> {
    let mut rehearsal = Rehearsal {
        start,
        quota: quota(start, victims[0], work),
        loops: start.program.accesses_in_loops(),
        kept: BTreeMap::new(),
        rng: SeededRng::new(seed),
        branches: Branches::default(),
        work_left: work,
        tries_since_gain: 0,
    };
    for script in lessons {
        rehearsal.try_out(script);
    }
    for branches in rehearsal.plain_branches() {
        rehearsal.branches = branches;
        for &victim in victims {
            rehearsal.try_plain_scripts(victim);
            rehearsal.try_other_orders(victim);
        }
        rehearsal.try_halting_the_crowd(victims[0]);
    }
    // A script with many pauses may suit only a crowd of this size, so the best plain ones go on too.
    let plain = rehearsal.finalists();
    rehearsal.tries_since_gain = 0;
    while rehearsal.work_left > 0 && rehearsal.tries_since_gain < rehearsal.patience() {
        let script = rehearsal.changed_script();
        rehearsal.try_out(script);
    }
    let mut scripts = rehearsal.finalists();
    scripts.retain(|script| !plain.contains(script));
    [plain, scripts].concat()
}

/// Enough for each of the sample to pass through a few times.
fn quota(start: &World, victim: Victim, work: usize) -> Quota {
    let alone = play(&Script::alone(victim), start, Quota { rivals: 0, arrivals: 0, moves: work });
    let arrivals = 2 * SAMPLE;
    Quota { rivals: SAMPLE, arrivals, moves: 8 * arrivals * (alone.moves.len() + 8) }
}

impl Rehearsal<'_, '_> {
    /// The first and the last branches for each role, and a few mixtures.
    fn plain_branches(&mut self) -> Vec<Branches> {
        let program = self.start.program;
        let mut plain = Branches::uniform(program);
        for _ in 0..MIXTURES_OF_BRANCHES {
            let mixture = Branches::at_random(program, &mut self.rng);
            if !plain.contains(&mixture) {
                plain.push(mixture);
            }
        }
        plain
    }

    /// Behind none, one, two or all of the crowd, with at most one more pause.
    fn try_plain_scripts(&mut self, victim: Victim) {
        let ahead = [Rivals::Newcomers(0), Rivals::Newcomers(1), Rivals::Newcomers(2), Rivals::AllNewcomers];
        for rivals in ahead {
            let base = Script::behind(rivals, victim);
            let moments = self.try_plain(base.clone());
            if rivals == Rivals::AllNewcomers {
                self.try_a_returning_crowd(&base, &moments);
                continue;
            }
            for pause in distinct(moments.iter().map(|moment| moment.pc())).into_iter().flat_map(crowd_pauses) {
                if moments.contains(&pause.moment) {
                    self.try_plain(base.clone().with(pause));
                }
            }
        }
    }

    /// While the victim waits, each rival that is through arrives again at once. That may disturb the wait as much as leaving did.
    fn try_a_returning_crowd(&mut self, base: &Script, moments: &[Moment]) {
        for &moment in moments.iter().filter(|moment| matches!(moment, Moment::WaitingAt(_))) {
            let script = Script { crowd: Crowd { returns: true, ..Crowd::default() }, ..base.clone() };
            self.try_plain(script.with(Pause::each_time(moment, Rivals::AllNewcomers, Reach::IntoCs)));
        }
    }

    /// The whole crowd arrives at one moment, but not in ascending order.
    fn try_other_orders(&mut self, victim: Victim) {
        for moment in self.try_plain(Script::alone(victim)) {
            let shuffled = [(); 3].map(|()| self.any_shuffle());
            for order in [Order::Descending, Order::FromBothEnds].into_iter().chain(shuffled) {
                let script = Script { crowd: Crowd { order, ..Crowd::default() }, ..Script::alone(victim) };
                self.try_plain(script.with(Pause::once(moment, Rivals::AllNewcomers, Reach::IntoCs)));
            }
        }
    }

    /// The whole crowd is caught at the same point of its passage.
    fn try_halting_the_crowd(&mut self, victim: Victim) {
        for moment in self.try_plain(Script::alone(victim)) {
            for moves in 2..=MOST_MOVES_AHEAD {
                let pause = Pause::once(moment, Rivals::AllNewcomers, Reach::Moves(moves));
                self.try_plain(Script::alone(victim).with(pause));
            }
        }
    }

    fn try_plain(&mut self, script: Script) -> Vec<Moment> {
        self.try_out(Script { branches: self.branches.clone(), ..script })
    }

    /// Gives the moments that came.
    fn try_out(&mut self, script: Script) -> Vec<Moment> {
        if self.work_left == 0 {
            return Vec::new();
        }
        let played = play(&script, self.start, self.quota);
        self.work_left = self.work_left.saturating_sub(played.work);
        self.tries_since_gain += 1;

        let cost = played.cost();
        let in_loops = self.loops.iter().map(|&pc| (Merit::PaidAt(pc), played.paid[pc.index()]));
        for (merit, rmrs) in in_loops.filter(|&(_, rmrs)| rmrs > 0).chain([(Merit::Total, cost)]) {
            let best = self.kept.get(&merit).map(|kept| kept.score);
            if best < Some((rmrs, cost)) {
                self.tries_since_gain = 0;
            }
            // An equal one that is no longer replaces it too, so that the search can cross level ground.
            let is_no_longer =
                self.kept.get(&merit).is_some_and(|kept| script.pauses.len() <= kept.script.pauses.len());
            if best < Some((rmrs, cost)) || (best == Some((rmrs, cost)) && is_no_longer) {
                self.kept.insert(
                    merit,
                    Kept { script: script.clone(), score: (rmrs, cost), moments: played.moments.clone() },
                );
            }
        }
        played.moments
    }

    fn promising(&self) -> impl Iterator<Item = &Kept> {
        let pays_more_than_a_wait = |kept: &&Kept| kept.score.0 > RMRS_OF_A_WAIT;
        self.kept.range(Merit::PaidAt(Pc::NCS)..).map(|(_, kept)| kept).filter(pays_more_than_a_wait)
    }

    fn patience(&self) -> usize {
        if self.promising().next().is_some() { 5 * PATIENCE } else { PATIENCE }
    }

    fn finalists(&self) -> Vec<Script> {
        const MOST_FINALISTS: usize = 3;
        let mut promising: Vec<_> = self.promising().collect();
        promising.sort_by_key(|kept| std::cmp::Reverse(kept.score));
        let mut scripts = Vec::new();
        for kept in self.kept.get(&Merit::Total).into_iter().chain(promising) {
            if scripts.len() < MOST_FINALISTS && !scripts.contains(&kept.script) {
                scripts.push(kept.script.clone());
            }
        }
        scripts
    }

    fn changed_script(&mut self) -> Script {
        let position = self.rng.below(self.kept.len());
        let Kept { mut script, moments, .. } = self.kept.values().nth(position).expect("one is kept").clone();
        for _ in 0..=self.rng.below(3) {
            self.change(&mut script, &moments);
        }
        script
    }

    fn change(&mut self, script: &mut Script, moments: &[Moment]) {
        if Branches::matter_to(self.start.program) && self.rng.below(3) == 0 {
            return script.branches.change_one(self.start.program, &mut self.rng);
        }
        let count = script.pauses.len();
        let position = self.rng.below(count.max(1));
        match self.rng.below(12) {
            0 => script.crowd.order = self.any_order(),
            1 => script.crowd.members = self.any_members(),
            2 => script.crowd.returns = !script.crowd.returns,
            3 | 4 if count > 0 => {
                script.pauses.remove(position);
            }
            5 | 6 if count > 0 => script.pauses[position].reach = self.any_reach(),
            7 if count > 0 => script.pauses[position].rivals = self.any_rivals(),
            _ if moments.is_empty() => {}
            _ if count == MOST_PAUSES => script.pauses[position] = self.any_pause(moments),
            _ => script.pauses.insert(self.rng.below(count + 1), self.any_pause(moments)),
        }
    }

    fn any_pause(&mut self, moments: &[Moment]) -> Pause {
        Pause {
            moment: self.rng.pick(moments),
            repeats: self.rng.below(2) == 0,
            rivals: self.any_rivals(),
            reach: self.any_reach(),
        }
    }

    fn any_shuffle(&mut self) -> Order {
        Order::Shuffled(self.rng.below(1 << 16) as u64)
    }

    fn any_order(&mut self) -> Order {
        match self.rng.below(4) {
            0 => Order::Ascending,
            1 => Order::Descending,
            2 => Order::FromBothEnds,
            _ => self.any_shuffle(),
        }
    }

    fn any_members(&mut self) -> Members {
        let modulus = self.rng.pick(&[2, 2, 3, 4]);
        self.rng.pick(&[Members::Everyone, Members::LikeVictim(modulus), Members::UnlikeVictim(modulus)])
    }

    fn any_rivals(&mut self) -> Rivals {
        use Rivals::{AllArrived, AllNewcomers, Earliest, Newcomers, Owner};
        self.rng.pick(&[
            Newcomers(1),
            Newcomers(1),
            Newcomers(2),
            AllNewcomers,
            AllNewcomers,
            Earliest,
            AllArrived,
            Owner,
        ])
    }

    fn any_reach(&mut self) -> Reach {
        let moves = Reach::Moves(1 + self.rng.below(MOST_MOVES_AHEAD));
        self.rng.pick(&[moves, Reach::IntoCs, Reach::Through])
    }
}
