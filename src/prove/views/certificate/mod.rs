//! Writes a proof of mutual exclusion as SMT-LIB, so that a solver can check it.
//!
//! The certificate says that the views are an inductive invariant of the model, over the integers and with N left open.
//! It is made from the model and the list of views alone, so it checks the joins, the moves and the initial views
//! of the fixpoint.

mod arithmetic;
mod listing;
mod moves;
mod roots;
mod state_terms;
mod states;
mod term;

use super::NotProved;
use super::fixpoint::layout::Layout;
use super::fixpoint::views::ViewSet;
use crate::lang::Definition;
use crate::spec::Conflicts;
use crate::vocabulary::{Mode, Section};
use listing::{Listing, hypotheses_with};
use moves::Move;
use roots::{Root, are_distinct, extra_roots, mixtures};
use state_terms::{AFTER, BEFORE, INITIAL};
use states::States;
use term::{Term, harmless, term};

pub fn write(definition: &Definition, layout: &Layout, views: &ViewSet, roots: &[usize]) -> Result<String, NotProved> {
    let pauses = layout.locations.iter().filter_map(|location| location.pause);
    let moves: Vec<_> = pauses.map(|(pause, _)| Move::from_pause(layout.model, pause)).collect::<Result<_, _>>()?;
    let (states, listing) = (States::new(layout, &moves), Listing::new(layout, views, roots));
    let mut script = Script { layout, states, listing, moves: &moves, lines: Vec::new() };
    script.introduce(definition.name(), roots.len());
    script.define_moves();
    script.lines.extend(script.listing.definition());

    let mixtures = mixtures(layout, roots.len());
    script.check_exclusion(&mixtures[0], definition.conflicts());
    script.check_matrices();
    for roots in &mixtures {
        script.check("The initial views are listed.", [are_distinct(layout, roots), script.unlisted(INITIAL, roots)]);
        script.check_moves_of_an_outsider(roots);
        // The hypothesis allows every order of the roots, so the moves of the first stand for those of all.
        if roots[0].is_a_process() {
            script.check_moves_of_the_first_root(roots);
        }
    }
    Ok(script.lines.join("\n") + "\n")
}

struct Script<'a> {
    layout: &'a Layout<'a>,
    states: States<'a>,
    listing: Listing,
    moves: &'a [Move<'a>],
    lines: Vec<String>,
}

impl Script<'_> {
    fn introduce(&mut self, lock: &str, k: usize) {
        let lock = harmless(lock);
        self.lines.push(format!("; Mutual exclusion of {lock}, for every N from k = {k} up that the lock allows."));
        self.lines.extend([include_str!("preface.txt").to_owned(), "(set-logic ALL)".to_owned()]);
        let constants = ["N", "mover", "row", "column"].map(str::to_owned).into_iter();
        let constants = constants.chain((0..k).map(|root| format!("root{root}")));
        self.lines.extend(constants.map(|name| format!("(declare-const {name} Int)")));
        self.lines.push("(declare-const faults Bool)".to_owned());
        self.lines.extend(arithmetic::definitions());
        let requirements = self.layout.model.requirements.iter().map(|it| arithmetic::evaluate(it, &[]));
        self.assume([term!("(>= N {k})")].into_iter().chain(requirements.map(|it| term!("(distinct {it} 0)"))));
        self.lines.extend(self.states.declarations());
    }

    fn define_moves(&mut self) {
        for Move { start, definitions, paths, faults, .. } in self.moves {
            let outcomes = Term::any(paths.iter().map(|path| self.states.follows(path)));
            self.lines.extend(definitions.iter().cloned());
            self.lines.push(format!("(define-fun move{start} () Bool {outcomes})"));
            self.lines.push(format!("(define-fun fault{start} () Bool {})", Term::any(faults.iter().cloned())));
        }
    }

    fn check_exclusion(&mut self, processes: &[Root], conflicts: Conflicts) {
        let (layout, pair) = (self.layout, [&processes[0].identity, &processes[1].identity]);
        let in_cs = layout.locations.iter().filter_map(|it| it.pause).filter(|(_, section)| *section == Section::Cs);
        let are_in_cs = pair.map(|process| Term::any(in_cs.clone().map(|(pause, _)| is_at(process, pause))));
        let mode =
            |process| layout.model.mode.map_or(Term::Number(0), |it| state_terms::variable(&BEFORE, it, process));
        let [one, other] = pair.map(mode);
        let shared = (0..u16::BITS as u8).filter(|&mode| conflicts.is_shared(Mode(mode)));
        let may_share = Term::any(shared.map(|mode| term!("(= {one} {other} {mode})")));
        let facts = [are_distinct(layout, processes), self.listing.has(BEFORE, processes), term!("(not {may_share})")];
        self.check("No two processes that conflict are in the CS.", facts.into_iter().chain(are_in_cs));
    }

    /// Justifies what the state before a move takes for granted about the values in a matrix.
    fn check_matrices(&mut self) {
        if self.layout.matrices.iter().any(|(_, values)| values.is_some()) {
            let [initial, after] = [INITIAL, AFTER].map(|state| self.states.matrices_have_their_values(&state));
            let moves = Term::any(self.moves.iter().map(|it| term!("move{}", it.start)));
            self.check("Each matrix keeps to its values.", [term!("(not (and {initial} (=> {moves} {after})))")]);
        }
    }

    fn check_moves_of_an_outsider(&mut self, roots: &[Root]) {
        let mover = Root::process(term!("mover"));
        self.open("A move of a process outside a view leads to a listed view.");
        self.assume([are_distinct(self.layout, &[roots, std::slice::from_ref(&mover)].concat())]);
        self.assume([self.listing.has(BEFORE, roots), self.unlisted(AFTER, roots)]);
        self.assume(hypotheses_with(self.layout, &self.listing, roots, &mover));
        for &Move { start, .. } in self.moves {
            self.check(&format!("It moves from pause {start}."), [is_at(&mover.identity, start), term!("move{start}")]);
        }
        self.close();
    }

    fn check_moves_of_the_first_root(&mut self, roots: &[Root]) {
        let mover = term!("mover");
        let roots = &[&[Root::process(mover.clone())], &roots[1..]].concat();
        self.open("A move of a root does not fault, and leads to a listed view.");
        self.assume([are_distinct(self.layout, roots), self.listing.has(BEFORE, roots)]);
        self.assume([term!("(or faults {})", self.unlisted(AFTER, roots))]);
        for it @ Move { start, .. } in self.moves {
            let extras = extra_roots(self.layout, it);
            let mut facts = vec![is_at(&mover, *start), term!("(ite faults fault{start} move{start})")];
            facts.extend(extras.iter().flat_map(|extra| hypotheses_with(self.layout, &self.listing, roots, extra)));
            self.check(&format!("It moves from pause {start}."), facts);
        }
        self.close();
    }

    fn unlisted(&self, state: Term, roots: &[Root]) -> Term {
        term!("(not {})", self.listing.has(state, roots))
    }

    /// Adds a query that gives `unsat` if the facts cannot all be true.
    fn check(&mut self, claim: &str, facts: impl IntoIterator<Item = Term>) {
        self.open(claim);
        self.assume(facts);
        self.lines.push("(check-sat)".to_owned());
        self.close();
    }

    fn open(&mut self, comment: &str) {
        self.lines.push(format!("; {comment}\n(push 1)"));
    }

    fn assume(&mut self, facts: impl IntoIterator<Item = Term>) {
        self.lines.extend(facts.into_iter().map(|fact| format!("(assert {fact})")));
    }

    fn close(&mut self) {
        self.lines.push("(pop 1)".to_owned());
    }
}

fn is_at(process: &Term, pause: usize) -> Term {
    term!("(= {} {pause})", state_terms::pause(&BEFORE, process))
}
