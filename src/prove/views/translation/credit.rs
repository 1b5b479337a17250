//! Lets the measured passage pay some RMRs from a credit, so that the count of its other RMRs can stay below a
//! constant.
//!
//! While the measured process holds a ghost ticket, each other process that begins its exit adds a fixed amount to the
//! credit. None can do so twice, because its next ticket is higher. So the credit covers at most N - 1 times that
//! amount.

use super::order::add_tickets;
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use crate::prove::views::lemma::Credit;
use crate::prove::views::model::{Expression, FieldId, Model, Op, VariableId};
use crate::vocabulary::{NIL, Section, Word};

pub fn add_credit(model: &mut Model, credit: Credit) {
    let held = add_tickets(model, credit.draw).held;
    let is_measured = model.is_measured.expect("the model counts RMRs");
    let ghosts = CreditGhosts {
        balance: model.ghost_field("the credit", Vec::new(), Expression::Number(CLOSED)),
        has_left_cs: model.ghost_variable(0),
        rmrs: credit.rmrs,
    };
    model.replace_each(&mut |model, op| match op {
        Op::Pay(..) => ghosts.pay(model, op),
        Op::Move { to, ref from } if to == held => {
            let balance = if from.as_number() == Some(NIL) { CLOSED } else { 0 };
            model.only_if(is_measured, Comparison::UNEQUAL, 0, &mut |model| model.store(ghosts.balance, balance));
            model.emit(op);
        }
        Op::Pause(Section::Cs) => {
            model.emit(op);
            model.assign(ghosts.has_left_cs, 1);
        }
        Op::Pause(Section::Exit) => {
            model.emit(op);
            ghosts.grant(model);
        }
        Op::Pause(Section::Ncs) => {
            ghosts.grant(model);
            model.emit(op);
        }
        op => model.emit(op),
    });
}

/// The balance while the measured process holds no ticket.
const CLOSED: Word = -1;

struct CreditGhosts {
    balance: FieldId,
    /// Whether the process has left the CS, and has not yet added to the credit.
    has_left_cs: VariableId,
    rmrs: Word,
}

impl CreditGhosts {
    /// Adds to the credit. The balance is capped, which keeps the views finite and can only raise the count.
    fn grant(&self, model: &mut Model) {
        model.only_if(self.has_left_cs, Comparison::UNEQUAL, 0, &mut |model| {
            let balance = model.load(self.balance);
            model.only_if(balance, Comparison::UNEQUAL, CLOSED, &mut |model| {
                let raised = model.compute(BinaryOp::Add, balance, self.rmrs);
                let capped = model.compute(BinaryOp::Min, raised, 2 * self.rmrs);
                model.store(self.balance, capped);
            });
        });
        model.assign(self.has_left_cs, 0);
    }

    fn pay(&self, model: &mut Model, payment: Op) {
        let balance = model.load(self.balance);
        model.if_else(balance, Comparison::GREATER, 0, &mut |model, has_credit| {
            if has_credit {
                let lowered = model.compute(BinaryOp::Subtract, balance, 1);
                model.store(self.balance, lowered);
            } else {
                model.emit(payment.clone());
            }
        });
    }
}
