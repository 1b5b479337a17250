//! Writes each move of a process as one atomic option of its loop: a step, and the private code up to the next move.

use super::variables::Holder;
use super::{Model, block, selection};
use crate::export::comments::line_comment;
use crate::lang::code::{Instruction, Pc, successors};
use crate::vocabulary::{Action, Mode, Section};
use std::collections::{BTreeMap, BTreeSet};

/// Private code that is nested more deeply than this is reached by a `goto` instead.
const MOST_NESTING: usize = 8;

/// The value of the variable `next_move` after a crash. The NCS has 0, and the other moves follow from 2.
const RESTART: usize = 1;

/// The private code that one move can run.
struct PrivateCode {
    /// A number that tells the labels of this move from those of all others.
    number: usize,
    is_restart: bool,
    /// The number of ways to each instruction. One that has several is written once, under a label.
    ways_to: BTreeMap<usize, usize>,
    /// The instructions that have labels, and those of them that have not been written yet.
    labelled: BTreeSet<usize>,
    unwritten: BTreeSet<usize>,
    /// The registers that may not be zero at some point of the move.
    touched: BTreeSet<String>,
}

impl Model<'_> {
    /// Writes the options of the move that the process makes at the instruction `at`.
    pub fn moves_at(&mut self, at: usize) -> Vec<String> {
        let definition = &self.program.definition;
        let line = self.program.source_line(Pc(at as u32));
        let source = format!("{}: {}", definition.line_label(line), definition.line_text(line));
        let guard = format!("next_move == {}", self.numbers[&at]);
        match self.code.instructions[at] {
            Instruction::Rest(Section::Ncs) if definition.has_modes() => {
                let begin = |mode: Mode| {
                    let what = format!("Leave the NCS in the mode {}.", definition.mode_name(mode));
                    let first = vec!["COUNT_PASSAGE".to_owned(), format!("mode = {}", mode.index())];
                    self.option(&what, &format!("{guard} && HAS_PASSAGES_LEFT"), first, Some(at), at + 1)
                };
                definition.modes().map(begin).collect()
            }
            Instruction::Rest(Section::Ncs) => {
                let first = vec!["COUNT_PASSAGE".to_owned()];
                vec![self.option("Leave the NCS.", &format!("{guard} && HAS_PASSAGES_LEFT"), first, Some(at), at + 1)]
            }
            Instruction::Rest(_) => {
                vec![self.option("Leave the CS.", &guard, vec!["leave_cs()".to_owned()], Some(at), at + 1)]
            }
            Instruction::Choose { branches, .. } => (1..=usize::from(branches))
                .map(|branch| self.option(&source, &guard, Vec::new(), Some(at), at + branch))
                .collect(),
            Instruction::Access(access) => {
                let step = self.step(at, access);
                vec![self.option(&source, &guard, step, Some(at), at + 1)]
            }
            _ => unreachable!("without store buffers, a process pauses nowhere else"),
        }
    }

    /// Writes the options by which a process is signalled, crashes and restarts, as far as the setup allows them.
    pub fn disruptions(&mut self) -> Vec<String> {
        let is_cs = |at: &&usize| matches!(self.code.instructions[**at], Instruction::Rest(Section::Cs));
        let cs = self.numbers.keys().find(is_cs).map_or(self.numbers.len() + 1, |at| self.numbers[at]);
        let mut options = Vec::new();
        if self.program.disruptions.signals {
            let guard = format!("next_move > 0 && next_move < {cs} && !aborting");
            options.push(atomic_option("Receive the signal to abort.", &guard, vec!["aborting = true".to_owned()]));
        }
        if self.program.disruptions.has_crashes() {
            let crash = self.crash(cs);
            options.push(atomic_option(
                "Crash.",
                &format!("next_move > 0 && crashes < {}", self.program.disruptions.crashes),
                crash,
            ));
            options.push(self.option("Restart.", &format!("next_move == {RESTART}"), Vec::new(), None, 1));
        }
        options
    }

    fn crash(&mut self, cs: usize) -> Vec<String> {
        let mut statements = vec![
            "crashes++".to_owned(),
            selection(&format!("next_move == {cs}"), vec!["leave_cs()".to_owned()], Vec::new()),
        ];
        statements.extend(self.variables.all_registers().into_iter().map(|register| format!("{register} = 0")));
        statements.extend(["initialise_private_variables()".to_owned(), "aborting = false".to_owned()]);
        if self.program.has_links() {
            statements.extend((0..self.program.cell_count()).map(|cell| format!("linked[{cell} * N + p] = false")));
        }
        statements.extend(self.machine.map(|_| "end_passage()".to_owned()));
        statements.extend(
            self.machine.filter(|it| it.rules().empties_cache(Action::Crash)).map(|_| "empty_cache()".to_owned()),
        );
        statements.push(format!("next_move = {RESTART}"));
        statements
    }

    /// Writes one option. It runs `statements`, which are the move at `pause`, and then the private code from `start`.
    /// A restart after a crash has no pause.
    fn option(
        &mut self,
        what: &str,
        guard: &str,
        mut statements: Vec<String>,
        pause: Option<usize>,
        start: usize,
    ) -> String {
        self.option_count += 1;
        let (is_restart, pause) = (pause.is_none(), pause.unwrap_or(Pc::NCS.index()));
        let mut private = PrivateCode { is_restart, ..self.private_code(pause, start) };
        let mut nonzero = self.variables.live_at(pause);
        nonzero.extend(self.assigned_by(pause));
        statements.extend(self.path_from(start, &mut private, nonzero, 0));

        // The paths that need a label follow the main one, so each must jump over those that come after it.
        let end = format!("move{}_end", private.number);
        while let Some(at) = private.unwritten.pop_first() {
            statements.extend([format!("goto {end}"), format!("move{}_at{at}: skip", private.number)]);
            let nonzero = private.touched.clone();
            statements.extend(self.path_through(at, &mut private, nonzero, 0));
        }
        statements.extend(private.labelled.first().map(|_| format!("{end}: skip")));
        atomic_option(what, guard, statements)
    }

    fn assigned_by(&self, at: usize) -> Vec<String> {
        let holders = self.code.instructions[at].written().map(|register| Holder::After(at, register));
        holders.filter_map(|holder| self.variables.identifier(holder).map(str::to_owned)).collect()
    }

    /// Follows the jumps from `at`, unless they go round in a loop.
    fn past_jumps(&self, mut at: usize) -> usize {
        for _ in 0..MOST_NESTING {
            if let Instruction::Jump(to) = self.code.instructions[at] {
                at = to.index();
            }
        }
        at
    }

    fn private_code(&self, pause: usize, start: usize) -> PrivateCode {
        let (mut ways_to, mut unexplored) = (BTreeMap::new(), vec![start]);
        let mut touched = self.variables.live_at(pause);
        touched.extend(self.assigned_by(pause));
        while let Some(at) = unexplored.pop().map(|at| self.past_jumps(at)) {
            let ways = ways_to.entry(at).or_insert(0);
            *ways += 1;
            if *ways == 1 && !self.code.instructions[at].is_pause() {
                touched.extend(self.assigned_by(at));
                unexplored.extend(successors(&self.code.instructions, at));
            }
        }
        let (labelled, unwritten) = Default::default();
        PrivateCode { number: self.option_count, is_restart: false, ways_to, labelled, unwritten, touched }
    }

    /// Writes the code from `at` on, or a jump to it if it has a label. `nonzero` has the registers that may not be
    /// zero.
    fn path_from(
        &mut self,
        at: usize,
        private: &mut PrivateCode,
        nonzero: BTreeSet<String>,
        depth: usize,
    ) -> Vec<String> {
        let at = self.past_jumps(at);
        if self.code.instructions[at].is_pause() {
            return self.arrival(at, &nonzero);
        }
        if private.ways_to[&at] == 1 && depth <= MOST_NESTING {
            return self.path_through(at, private, nonzero, depth);
        }
        if private.labelled.insert(at) {
            private.unwritten.insert(at);
        }
        vec![format!("goto move{}_at{at}", private.number)]
    }

    /// Writes the instruction at `at`, and the code that follows it.
    fn path_through(
        &mut self,
        mut at: usize,
        private: &mut PrivateCode,
        mut nonzero: BTreeSet<String>,
        depth: usize,
    ) -> Vec<String> {
        let mut statements = Vec::new();
        loop {
            if let Instruction::Branch { when, left, right, to } = self.code.instructions[at] {
                let falls_through = self.comparison(at, when.negated(), left, right);
                let [first, second] =
                    [at + 1, to.index()].map(|next| self.path_from(next, private, nonzero.clone(), depth + 1));
                statements.push(selection(&falls_through, first, second));
                return statements;
            }
            statements.extend(self.private_statements(at, private.is_restart));
            nonzero.extend(self.assigned_by(at));
            let Some(next) = successors(&self.code.instructions, at).next() else {
                // The process has faulted, and makes no further move.
                statements.push("next_move = -1".to_owned());
                return statements;
            };
            at = self.past_jumps(next);
            if self.code.instructions[at].is_pause() || private.ways_to[&at] > 1 {
                statements.extend(self.path_from(at, private, nonzero, depth));
                return statements;
            }
        }
    }

    /// Ends a move before the pause at `at`. Registers that are no longer needed are cleared, which saves SPIN states.
    fn arrival(&self, at: usize, nonzero: &BTreeSet<String>) -> Vec<String> {
        let mut statements =
            Vec::from_iter(nonzero.difference(&self.variables.live_at(at)).map(|dead| format!("{dead} = 0")));
        match self.code.instructions[at] {
            Instruction::Rest(Section::Cs) => statements.push("enter_cs()".to_owned()),
            Instruction::Rest(_) => statements.extend(self.machine.map(|_| "end_passage()".to_owned())),
            _ => {}
        }
        statements.push(format!("next_move = {}", self.numbers[&at]));
        statements
    }
}

fn atomic_option(what: &str, guard: &str, statements: Vec<String>) -> String {
    format!("{}\n:: atomic {{ {guard} ->\n{}\n}}", line_comment(what), block(statements))
}
