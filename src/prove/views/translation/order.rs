//! Adds the ghosts that record the order in which processes arrive and enter the CS.
//!
//! A process *draws* a ghost ticket at some point of its entry. It must hold the lowest ticket that is out when it
//! enters the CS, and it must not return to the NCS with a ticket. The proof fails otherwise. These ghosts never block
//! a move.

use super::names::{constant_variable, temporary};
use crate::lang::code::{Comparison, Pc};
use crate::prove::views::model::{Domain, Expression, Failure, Model, Op, ProgressGhosts, SortKind, Tickets};
use crate::vocabulary::{NIL, Section};

/// The point at which a process draws its ticket. One that reaches the CS without a ticket draws it there.
#[derive(Clone, Copy, PartialEq)]
pub enum Draw {
    /// The process draws when this step first writes, or else as its doorway ends.
    InDoorway(Option<Pc>),
    /// The process draws when this step, which comes after any doorway, first writes.
    Later(Pc),
}

/// Adds the ghosts that the conditions for progress read.
pub fn add_progress_ghosts(model: &mut Model, draw: Option<Draw>) {
    let tickets = draw.map(|draw| add_tickets(model, draw));
    let sort = model.sort(SortKind::Opaque(Domain::PROCESSES));
    let identity = constant_variable(model, Expression::P, sort);
    let last = model.ghost_scalar("the last process to enter the CS", Expression::Number(NIL), sort);
    model.replace_each(&mut |model, op| {
        if op == Op::Pause(Section::Cs) {
            model.store(last, identity);
        } else if op == Op::Pause(Section::Ncs) {
            let latest = model.load(last);
            model.only_if(latest, Comparison::EQUAL, identity, &mut |model| model.store(last, NIL));
        }
        model.emit(op);
    });
    model.progress = Some(ProgressGhosts { tickets, last, identity });
}

pub fn add_tickets(model: &mut Model, draw: Draw) -> Tickets {
    let sort = model.sort(SortKind::Counter);
    let [head, tail] = ["the lowest ticket that is out", "the next ticket"]
        .map(|name| model.ghost_scalar(name, Expression::Number(0), sort));
    let tickets = Tickets { head, tail, held: temporary(model, sort) };
    let (step, by_the_end_of_the_doorway) = match draw {
        Draw::InDoorway(step) => (step, true),
        Draw::Later(step) => (Some(step), false),
    };
    model.replace_each(&mut |model, op| {
        match op {
            Op::Store { .. } if Some(model.source) == step => draw_unless_held(model, tickets),
            Op::Pause(Section::Waiting) if by_the_end_of_the_doorway => draw_unless_held(model, tickets),
            Op::Pause(Section::Cs) => enter_cs(model, tickets),
            Op::Pause(Section::Ncs) => {
                model.require(tickets.held, Comparison::EQUAL, NIL, Op::Fail(Failure::AbortWithTicket));
            }
            _ => {}
        }
        let is_in_the_ncs = op == Op::Pause(Section::Ncs);
        model.emit(op);
        if is_in_the_ncs {
            model.assign(tickets.held, NIL);
        }
    });
    tickets
}

fn draw_unless_held(model: &mut Model, tickets: Tickets) {
    model.only_if(tickets.held, Comparison::EQUAL, NIL, &mut |model| {
        let ticket = model.increment(tickets.tail);
        model.assign(tickets.held, ticket);
    });
}

fn enter_cs(model: &mut Model, tickets: Tickets) {
    draw_unless_held(model, tickets);
    let head = model.increment(tickets.head);
    model.require(tickets.held, Comparison::EQUAL, head, Op::Fail(Failure::Overtaking));
    model.assign(tickets.held, NIL);
}
