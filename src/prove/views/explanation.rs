//! Puts the result of a fixpoint into the lock's own terms: why a proof failed, or which lines pay a bound.

use super::fixpoint::layout::{Layout, Location};
use super::fixpoint::moves::{Problem, register_of};
use super::fixpoint::state::{Name, Root, State, Value};
use super::fixpoint::views::Projection;
use super::fixpoint::{Alarm, Interruption};
use super::model::{BEYOND, Charge, Failure, Instruction, Model, Op, SortId, Unmodelled};
use crate::lang::code::Pc;
use crate::lang::symbolic::Passage;
use crate::lang::{Definition, SourceLine, ValueFormat};
use crate::machine::RmrCause;
use crate::prove::{Bound, ProofLine};
use crate::vocabulary::{NIL, Section, distinct};

const PROCESS_NAMES: [&str; 4] = ["p", "q", "r", "s"];

#[derive(Clone, Copy)]
pub struct Explainer<'a> {
    pub definition: &'a Definition,
    pub passage: &'a Passage,
}

impl Explainer<'_> {
    fn line(&self, source: Pc) -> SourceLine {
        self.passage.origins[source.index()].span.source_line()
    }

    pub fn label(&self, source: Pc) -> String {
        self.definition.line_label(self.line(source))
    }

    pub fn unmodelled(&self, Unmodelled { construct, source }: &Unmodelled) -> String {
        let place = source.map(|source| format!(" ({})", self.label(source)));
        format!("the proof by views does not model {construct}{}", place.unwrap_or_default())
    }

    pub fn interruption(&self, layout: &Layout, interruption: &Interruption) -> String {
        match interruption {
            Interruption::Unmodelled(unmodelled) => self.unmodelled(unmodelled),
            Interruption::Alarm(alarm) => self.alarm(layout, alarm),
            Interruption::NeedsRoots(_) => {
                "the proof by views cannot follow the values that the arrays hold".to_owned()
            }
            Interruption::OutOfWork => "the lock has too many views for the proof to finish".to_owned(),
            Interruption::OutOfMemory => "the proof by views reached the limit on memory".to_owned(),
            Interruption::Stopped => "the proof by views was stopped before it finished".to_owned(),
        }
    }

    fn alarm(&self, layout: &Layout, Alarm { problem, state, mover, position }: &Alarm) -> String {
        let location = |root: usize| &layout.locations[usize::from(state.roots[root].location)];
        let source = position.map(|position| layout.model.instructions[position].source);
        let place = self.label(source.or(mover.map(|root| location(root).source)).unwrap_or(Pc::NCS));
        let described = StateText { layout, state };
        let who = mover.map_or("an invariant", |root| described.process_name(root));
        let event = match problem {
            Problem::NumberGrows => {
                return format!("the proof by views keeps numbers exactly, and the one at {place} may keep growing");
            }
            Problem::TooManyRmrs => return format!("the proof by views finds no constant limit to what {place} pays"),
            Problem::PrivateLoop => return format!("the proof by views cannot follow the private loop at {place}"),
            Problem::TooLarge => return format!("the proof by views cannot hold all the names that {place} needs"),
            Problem::TooManyProcesses => return format!("{place} involves more processes at once than a view has"),
            Problem::OutOfView => return format!("{place} uses a cell or a process that the views do not hold"),
            Problem::Fails(Failure::RangeOfQuantifier) => {
                return format!("the proof by views models only quantifiers over processes, unlike the one at {place}");
            }
            Problem::Fails(Failure::Crowded(_)) => format!("{who} is one of many in a queue at {place}"),
            Problem::TwoInCs => format!("{who} enters the CS while another process is in it"),
            Problem::Fails(Failure::Invariant) => format!("the invariant at {place} is false"),
            Problem::Fails(Failure::Assertion) => format!("{who} fails the assertion at {place}"),
            Problem::Fails(Failure::QueueEtiquette) => format!("{who} uses the queue out of turn at {place}"),
            Problem::Fails(Failure::Overtaking) => format!("{who} enters the CS ahead of a process that came first"),
            Problem::Fails(Failure::AbortWithTicket) => format!("{who} aborts after it has taken a place in the order"),
            Problem::Fails(Failure::Response) => {
                format!("the operation that {who} calls at {place} returns what a MutexQueue would not")
            }
            Problem::Fails(Failure::IndexOutOfRange) | Problem::NotAName => {
                format!("{who} uses a value out of range at {place}")
            }
            Problem::Fails(Failure::EmptyRange) | Problem::ArithmeticFault => format!("{who} faults at {place}"),
        };
        format!("the proof by views cannot rule out that {event}, in a state where {}", self.state(layout, state))
    }

    /// Says where each process of a state is, and what its variables and the memory hold.
    pub fn state(&self, layout: &Layout, state: &State) -> String {
        let described = StateText { layout, state };
        let process = |root| Some(described.process(root, self.whereabouts(described.location(&state.roots[root]))?));
        Vec::from_iter((0..state.root_count).filter_map(process).chain(described.memory())).join("; ")
    }

    fn whereabouts(&self, location: &Location) -> Option<String> {
        Some(match location.pause?.1 {
            Section::Ncs => "in the NCS".to_owned(),
            Section::Cs => "in the CS".to_owned(),
            _ => format!("at {}", self.label(location.source)),
        })
    }

    /// Lists the lines of a path through a passage that pays `rmrs`, and `per_rival` more for each other process.
    /// `payments` has, for each instruction, a bit for each count of RMRs that some view reaches by paying there.
    pub fn paying_lines(&self, layout: &Layout, payments: &[u64], rmrs: u64, per_rival: u64) -> Vec<ProofLine> {
        let mut lines = self.lines_of_a_path(layout, payments, rmrs);
        let paying = Vec::from_iter((0..payments.len()).filter(|&position| payments[position] != 0));
        let is_on_a_loop = |&&position: &&usize| later_in_the_passage(layout.model, position)[position];
        if let Some(&position) = paying.iter().find(is_on_a_loop).or(paying.first()).filter(|_| per_rival > 0) {
            let line = self.line(layout.model.instructions[position].source);
            let reason = format!("while it waits, {per_rival} for each of the N - 1 passages that can be ahead");
            let after = lines.iter().position(|it| it.line == line).map_or(lines.len(), |position| position + 1);
            lines.insert(after, ProofLine { line, cost: Bound::linear(0, per_rival), reason });
        }
        lines
    }

    fn lines_of_a_path(&self, layout: &Layout, payments: &[u64], rmrs: u64) -> Vec<ProofLine> {
        let (model, mut path) = (layout.model, Vec::<usize>::new());
        for count in (1..=rmrs).rev() {
            let leads_on = |&position: &usize| path.last().is_none_or(|&it| later_in_the_passage(model, position)[it]);
            let paying = (0..payments.len()).rev().filter(|&position| payments[position] >> count & 1 == 1);
            let is_heavy =
                |&position: &usize| matches!(model.instructions[position].op, Op::Pay(_, Charge::EveryRival));
            path.extend(paying.clone().filter(is_heavy).chain(paying).find(leads_on));
        }
        let paid = |&position: &usize| match model.instructions[position].op {
            Op::Pay(_, charge) => (self.line(model.instructions[position].source), charge),
            _ => unreachable!("only `Pay` pays"),
        };
        let paid = Vec::from_iter(path.iter().rev().map(paid));
        let of_line = |line| {
            let charges = Vec::from_iter(paid.iter().filter(|(its_line, _)| *its_line == line).map(|(_, it)| *it));
            let per_rival = charges.iter().filter(|&&charge| charge == Charge::EveryRival).count();
            let cost = Bound::linear((charges.len() - per_rival) as u64, per_rival as u64);
            ProofLine { line, cost, reason: distinct(charges.into_iter().map(reason)).join("; ") }
        };
        distinct(paid.iter().map(|(line, _)| *line)).into_iter().map(of_line).collect()
    }
}

/// Marks the instructions that can follow the one at `position` in the same passage.
fn later_in_the_passage(model: &Model, position: usize) -> Vec<bool> {
    let reachable_from = |start| model.reachable(vec![start], &|op| *op == Op::Pause(Section::Ncs));
    let Instruction { op: Op::Pay(_, Charge::OneRival), source } = model.instructions[position] else {
        return reachable_from(position + 1);
    };
    // The ghosts of stalls jump back to the pause before the access, which is no loop of the lock.
    let end = position + model.instructions[position..].iter().take_while(|it| it.source == source).count();
    let mut later = reachable_from(end);
    later[position + 1..end].fill(true);
    later
}

fn reason(charge: Charge) -> &'static str {
    match charge {
        Charge::OneRival => "a rival may be ahead",
        Charge::EveryRival => "every rival may be ahead",
        Charge::Rmr(RmrCause::NotAtHome) => "the cell's home may be elsewhere",
        Charge::Rmr(RmrCause::NoCopy) => "a read that finds no copy",
        Charge::Rmr(RmrCause::Write) => "a write",
        Charge::Rmr(RmrCause::NotExclusive) => "a write without an exclusive copy",
        Charge::Rmr(RmrCause::FailedCas) => "a failed compare-and-swap",
    }
}

/// Writes the parts of a state. The processes are p, q, r and s, and the other names are a, b, c and so on.
struct StateText<'a> {
    layout: &'a Layout<'a>,
    state: &'a State,
}

impl StateText<'_> {
    fn location(&self, root: &Root) -> &Location {
        &self.layout.locations[usize::from(root.location)]
    }

    fn process_name(&self, root: usize) -> &'static str {
        PROCESS_NAMES[self.state.roots[..root].iter().filter(|other| self.location(other).pause.is_some()).count()]
    }

    /// Returns the name of the root whose number is `name`, if there is one.
    fn root_numbered(&self, name: Name) -> Option<&'static str> {
        let (variable, 0) = self.layout.model.sorts[usize::from(self.state.facts(name).sort)].owner? else {
            return None;
        };
        let has_it = |root: &Root| register_of(self.layout, root, variable) == Some(Value::name(name));
        self.state.roots[..self.state.root_count].iter().position(has_it).map(|root| self.process_name(root))
    }

    fn name(&self, name: Name) -> String {
        let is_lettered = |&other: &Name| !self.layout.is_end_marker(other) && self.root_numbered(other).is_none();
        let position = (0..name).filter(is_lettered).count();
        let letter = || "abcdefghijklmno".get(position..=position).map_or(format!("a{position}"), str::to_owned);
        self.root_numbered(name).map_or_else(letter, str::to_owned)
    }

    fn value(&self, value: Value, sort: SortId, format: Option<&ValueFormat>) -> String {
        match (value.as_name(), value.as_number()) {
            (Some(name), _) => self.name(name),
            (_, Some(BEYOND..)) if sort != SortId::DATA => "a value above its range".to_owned(),
            (_, Some(NIL)) if sort != SortId::DATA && format.is_none() => "nil".to_owned(),
            (_, Some(number)) => format.map_or(number.to_string(), |format| format.show(number)),
            _ => "none of these".to_owned(),
        }
    }

    fn process(&self, root: usize, whereabouts: String) -> String {
        let (who, root) = (self.process_name(root), &self.state.roots[root]);
        let variables = self.location(root).variables.iter().map(|variable| &self.layout.model.variables[variable.0]);
        let values = variables.zip(root.registers).filter_map(|(variable, value)| {
            Some(format!(
                "{} = {}",
                variable.name.as_ref()?.replace("[_]", &format!("[{who}]")),
                self.value(value, variable.sort, None)
            ))
        });
        let values = distinct(values).join(", ");
        format!("{who} is {whereabouts}{}{values}", if values.is_empty() { "" } else { " with " })
    }

    /// Lists the scalars and the cells of the lock, and then the order of the names.
    fn memory(&self) -> Vec<String> {
        let (layout, state, mut projection) = (self.layout, self.state, Projection::new());
        projection.fill_cells(layout, state, &Vec::from_iter(0..state.root_count));
        let scalars = layout.scalars.iter().zip(state.scalars).map(|(&field, value)| (field, Vec::new(), value));
        let cells = projection.cells.iter().map(|&cell| {
            (layout.field_of(cell), Vec::from_iter([cell.row].into_iter().chain(cell.column)), state.get(cell))
        });
        let mut values = Vec::new();
        for (field, indices, value) in scalars.chain(cells).filter(|(field, ..)| !layout.model.fields[field.0].is_ghost)
        {
            let field = &layout.model.fields[field.0];
            let index = |cell: String, &index: &Name| cell.replacen("[_]", &format!("[{}]", self.name(index)), 1);
            let cell = indices.iter().fold(field.name.clone(), index);
            values.push(format!("{cell} = {}", self.value(value, field.sort, field.format.as_ref())));
        }
        let is_shown = |marker: &&Name| {
            let sort = SortId(state.facts(**marker).sort.into());
            layout.model.fields.iter().any(|field| field.sort == sort && !field.is_ghost)
                || layout.model.variables.iter().any(|variable| variable.sort == sort && variable.name.is_some())
        };
        let orders = layout.end_markers.iter().flatten().filter(is_shown).map(|&marker| {
            let names =
                Vec::from_iter(state.names_after(marker).filter(|&name| name != marker).map(|name| self.name(name)));
            if names.len() > 1 { names.join(" < ") } else { String::new() }
        });
        [values.join(", ")].into_iter().chain(orders).filter(|text| !text.is_empty()).collect()
    }
}
