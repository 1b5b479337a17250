//! Sequential consistency: each request takes effect at once, on the one copy of its cell.

use super::Host;
use super::fault::Cause;
use super::requester::{AccessAnswer, AccessRequest, LinkableRequest, Requester, wrapped};
use crate::vocabulary::{AccessKind, Word};

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn answer(request: AccessRequest, cell: &mut Word, process: &mut Requester<impl Host>) -> AccessAnswer {
    let old = *cell;
    let mut kind = process.pending.kind;
    let result = match request {
        AccessRequest::Plain { stores, value } => {
            *cell = std::hint::select_unpredictable(stores, value, old);
            Ok(old)
        }
        AccessRequest::Add { amount, modulus } => match sum(old, amount, modulus) {
            Some(sum) => Ok(std::mem::replace(cell, sum)),
            None => Err(process.failure(Cause::AddOverflow { old, amount })),
        },
        AccessRequest::CompareAndSwap { expected, new, returns_old } => {
            if old == expected {
                *cell = new;
            } else {
                kind = AccessKind::FailedCas;
            }
            Ok(if returns_old { old } else { (old == expected).into() })
        }
        AccessRequest::Apply => process.new_value(old).map(|new| std::mem::replace(cell, new)),
        AccessRequest::Queue(op) => process.apply_to_queue(op, cell),
        AccessRequest::OnLinkableCell => return answer_with_links(cell, process),
    };
    AccessAnswer { kind, result }
}

#[inline(never)]
fn answer_with_links(cell: &mut Word, process: &mut Requester<impl Host>) -> AccessAnswer {
    let (p, id) = (process.process(), process.pending.cell);
    let answer = match process.linkable_request() {
        LinkableRequest::LoadLinked => {
            process.links().add(p, id);
            AccessAnswer { kind: AccessKind::Read, result: Ok(*cell) }
        }
        LinkableRequest::StoreConditional(value) if process.links().has(p, id) => {
            *cell = value;
            AccessAnswer { kind: AccessKind::Rmw, result: Ok(true.into()) }
        }
        LinkableRequest::StoreConditional(_) => AccessAnswer { kind: AccessKind::FailedCas, result: Ok(false.into()) },
        LinkableRequest::Other(request) => answer(request, cell, process),
    };
    // Even a store of the value that the cell held already breaks them.
    if matches!(answer.kind, AccessKind::Write | AccessKind::Rmw) {
        process.links().break_all(id);
    }
    answer
}

/// `None` if it overflows a cell that does not wrap.
#[cfg_attr(not(debug_assertions), inline(always))]
fn sum(old: Word, amount: Word, modulus: Option<Word>) -> Option<Word> {
    match old.checked_add(amount) {
        Some(sum) => Some(wrapped(sum, modulus)),
        None => Some((i128::from(old) + i128::from(amount)).rem_euclid(modulus?.into()) as Word),
    }
}
