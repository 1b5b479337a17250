//! Finds good scripts by trying many of them with a few rivals.
//!
//! The search tries every simple script, and then changes the kept ones at random. It keeps the script with the highest
//! total cost. For each instruction in a loop it also keeps the script that costs the most there, because a cost that
//! grows with N can be a small part of the total while there are few rivals.

use super::from_examples::pauses_for_all_rivals;
use super::interpreter::{ScriptLimits, run_script};
use super::script::{Arrivals, Members, Moment, Order, Pause, Reach, Rivals, Script, Victim};
use crate::adversary::evaluation::loop_peaks::RMRS_OF_A_WAIT;
use crate::adversary::schedule_choices::Branches;
use crate::lang::code::Pc;
use crate::rng::SeededRng;
use crate::sim::World;
use crate::sorting;
use crate::vocabulary::distinct;
use std::collections::BTreeMap;

/// The number of rivals that take part during the search.
const RIVALS: usize = 8;
const MOST_PAUSES: usize = 6;
/// The search ends after this many random changes in a row that gain nothing, or five times as many
/// once some loop has paid more than a single wait does.
const PATIENCE: usize = 400;
/// A script that stops its rivals in the middle of a passage does so after at most this many moves.
const MOST_MOVES_AHEAD: usize = 12;
/// The number of random mixtures of branches that the simple scripts are tried with.
const MIXTURES_OF_BRANCHES: usize = 6;

/// The measure by which a kept script is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Measure {
    Total,
    PaidAt(Pc),
}

#[derive(Clone)]
struct Kept {
    script: Script,
    /// The RMRs by the measure that the script is kept for, and the RMRs of the whole passage.
    score: (u64, u64),
    moments: Vec<Moment>,
}

struct ScriptSearch<'a, 'p> {
    start: &'a World<'p>,
    limits: ScriptLimits,
    loops: Vec<Pc>,
    kept: BTreeMap<Measure, Kept>,
    rng: SeededRng,
    /// The choices that the simple scripts are currently tried with.
    branches: Branches,
    /// The remaining budget, in moves.
    work_left: usize,
    tries_since_gain: usize,
}

/// Returns the best scripts for `victims` from `start`. `first_scripts` are tried first, and `work` is the budget in
/// moves.
pub fn best_scripts(
    start: &World,
    victims: &[Victim],
    first_scripts: Vec<Script>,
    work: usize,
    seed: u64,
) -> Vec<Script> {
    // The limits let each rival of the search make a few passages.
    let alone = run_script(&Script::alone(victims[0]), start, ScriptLimits { rivals: 0, arrivals: 0, moves: work });
    let arrivals = 2 * RIVALS;
    let mut search = ScriptSearch {
        start,
        limits: ScriptLimits { rivals: RIVALS, arrivals, moves: 8 * arrivals * (alone.moves.len() + 8) },
        loops: start.program.accesses_in_loops(),
        kept: BTreeMap::new(),
        rng: SeededRng::new(seed),
        branches: Branches::default(),
        work_left: work,
        tries_since_gain: 0,
    };
    for script in first_scripts {
        search.try_out(script);
    }
    for branches in search.plain_branches() {
        search.branches = branches;
        for &victim in victims {
            search.try_plain_scripts(victim);
            search.try_other_orders(victim);
        }
        search.try_stopping_the_rivals(victims[0]);
    }
    // A script with many pauses may work only with this number of rivals, so the best simple scripts are returned too.
    let plain = search.best();
    search.tries_since_gain = 0;
    while search.work_left > 0 && search.tries_since_gain < search.patience() {
        let script = search.changed_script();
        search.try_out(script);
    }
    let mut scripts = search.best();
    scripts.retain(|script| !plain.contains(script));
    [plain, scripts].concat()
}

impl ScriptSearch<'_, '_> {
    /// Lists the choices to try: the first or the last branch everywhere for each role, and a few random mixtures.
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

    /// Tries the victim behind none, one, two or all of the rivals, with at most one further pause.
    fn try_plain_scripts(&mut self, victim: Victim) {
        let ahead = [Rivals::Newcomers(0), Rivals::Newcomers(1), Rivals::Newcomers(2), Rivals::AllNewcomers];
        for rivals in ahead {
            let base = Script::behind(rivals, victim);
            let moments = self.try_plain(base.clone());
            if rivals == Rivals::AllNewcomers {
                self.try_returning_rivals(&base, &moments);
                continue;
            }
            for pause in distinct(moments.iter().map(|moment| moment.pc())).into_iter().flat_map(pauses_for_all_rivals)
            {
                if moments.contains(&pause.moment) {
                    self.try_plain(base.clone().with(pause));
                }
            }
        }
    }

    /// Tries scripts in which each rival that finishes arrives again at once while the victim waits. An arrival can
    /// disturb a wait as much as an exit does.
    fn try_returning_rivals(&mut self, base: &Script, moments: &[Moment]) {
        for &moment in moments.iter().filter(|moment| matches!(moment, Moment::WaitingAt(_))) {
            let script = Script { arrivals: Arrivals { returns: true, ..Arrivals::default() }, ..base.clone() };
            self.try_plain(script.with(Pause::each_time(moment, Rivals::AllNewcomers, Reach::IntoCs)));
        }
    }

    /// Tries scripts in which all the rivals arrive at one moment, in an order other than ascending.
    fn try_other_orders(&mut self, victim: Victim) {
        for moment in self.try_plain(Script::alone(victim)) {
            let shuffled = [(); 3].map(|()| self.any_shuffle());
            for order in [Order::Descending, Order::FromBothEnds].into_iter().chain(shuffled) {
                let script = Script { arrivals: Arrivals { order, ..Arrivals::default() }, ..Script::alone(victim) };
                self.try_plain(script.with(Pause::once(moment, Rivals::AllNewcomers, Reach::IntoCs)));
            }
        }
    }

    /// Tries scripts in which every rival is stopped at the same point of its passage.
    fn try_stopping_the_rivals(&mut self, victim: Victim) {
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

    /// Runs `script`, keeps it wherever it is the best, and returns the moments that occurred.
    fn try_out(&mut self, script: Script) -> Vec<Moment> {
        if self.work_left == 0 {
            return Vec::new();
        }
        let run = run_script(&script, self.start, self.limits);
        self.work_left = self.work_left.saturating_sub(run.work);
        self.tries_since_gain += 1;

        let cost = run.cost();
        let in_loops = self.loops.iter().map(|&pc| (Measure::PaidAt(pc), run.paid[pc.index()]));
        for (measure, rmrs) in in_loops.filter(|&(_, rmrs)| rmrs > 0).chain([(Measure::Total, cost)]) {
            let (score, kept) = ((rmrs, cost), self.kept.get(&measure));
            if kept.is_none_or(|kept| kept.score < score) {
                self.tries_since_gain = 0;
            } else if kept.is_some_and(|kept| kept.score > score || kept.script.pauses.len() < script.pauses.len()) {
                continue;
            }
            // A script of equal score and no more pauses also replaces the kept one, so the search can leave a plateau.
            self.kept.insert(measure, Kept { script: script.clone(), score, moments: run.moments.clone() });
        }
        run.moments
    }

    fn promising(&self) -> impl Iterator<Item = &Kept> {
        let pays_more_than_a_wait = |kept: &&Kept| kept.score.0 > RMRS_OF_A_WAIT;
        self.kept.range(Measure::PaidAt(Pc::NCS)..).map(|(_, kept)| kept).filter(pays_more_than_a_wait)
    }

    fn patience(&self) -> usize {
        if self.promising().next().is_some() { 5 * PATIENCE } else { PATIENCE }
    }

    fn best(&self) -> Vec<Script> {
        const MOST_RETURNED: usize = 3;
        let mut promising: Vec<_> = self.promising().collect();
        sorting::sort_by_key(&mut promising, |kept| std::cmp::Reverse(kept.score));
        let mut scripts = Vec::new();
        for kept in self.kept.get(&Measure::Total).into_iter().chain(promising) {
            if scripts.len() < MOST_RETURNED && !scripts.contains(&kept.script) {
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
            0 => script.arrivals.order = self.any_order(),
            1 => script.arrivals.members = self.any_members(),
            2 => script.arrivals.returns = !script.arrivals.returns,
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
        let (moment, repeats) = (self.rng.pick(moments), self.rng.below(2) == 0);
        Pause { moment, repeats, rivals: self.any_rivals(), reach: self.any_reach() }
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
        let (one, two, all) = (Rivals::Newcomers(1), Rivals::Newcomers(2), Rivals::AllNewcomers);
        self.rng.pick(&[one, one, two, all, all, Rivals::Earliest, Rivals::AllArrived, Rivals::Owner])
    }

    fn any_reach(&mut self) -> Reach {
        let moves = Reach::Moves(1 + self.rng.below(MOST_MOVES_AHEAD));
        self.rng.pick(&[moves, Reach::IntoCs, Reach::Through])
    }
}
