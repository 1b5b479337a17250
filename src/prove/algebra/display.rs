//! Writes a term as an expression of the lock language: `10 * log2_ceil(N) + 3`.

use super::term::{Atom, Summand, Term};
use crate::lang::BinaryOp;
use crate::lang::code::Comparison;
use crate::sorting::sort_by_key;
use std::fmt;

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.is_definite() {
            return f.write_str("?");
        }
        // Positive summands are written before negative ones, and faster growing ones before slower ones.
        let mut summands: Vec<_> = self.summands().iter().collect();
        sort_by_key(&mut summands, |summand| std::cmp::Reverse(summand.growth()));
        let is_alone = self.as_atom().is_some();
        let mut parts: Vec<_> =
            summands.into_iter().map(|summand| (summand.coefficient < 0, magnitude(summand, is_alone))).collect();
        if self.constant_part() != 0 || parts.is_empty() {
            parts.push((self.constant_part() < 0, self.constant_part().unsigned_abs().to_string()));
        }
        sort_by_key(&mut parts, |(is_negative, _)| *is_negative);

        for (position, (is_negative, text)) in parts.iter().enumerate() {
            let sign = match (position, is_negative) {
                (0, false) => "",
                (0, true) => "-",
                (_, false) => " + ",
                (_, true) => " - ",
            };
            write!(f, "{sign}{text}")?;
        }
        Ok(())
    }
}

/// Writes a summand without its sign. `is_alone` means that the whole term is one atom, which needs no brackets.
fn magnitude(summand: &Summand, is_alone: bool) -> String {
    let mut factors = Vec::new();
    if summand.coefficient.unsigned_abs() != 1 {
        factors.push(summand.coefficient.unsigned_abs().to_string());
    }
    for atom in summand.factors.iter() {
        factors.push(if is_alone || is_self_contained(atom) { atom.to_string() } else { format!("({atom})") });
    }
    factors.join(" * ")
}

/// Whether `atom` can be an operand without brackets around it.
fn is_self_contained(atom: &Atom) -> bool {
    match atom {
        Atom::ProcessCount | Atom::Caller | Atom::Unknown(_) => true,
        Atom::Operation(op, _) => matches!(op, BinaryOp::Min | BinaryOp::Max | BinaryOp::Log2Ceil | BinaryOp::Pair),
        Atom::If(_) => false,
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Atom::ProcessCount => f.write_str("N"),
            Atom::Caller => f.write_str("p"),
            Atom::Unknown(id) => write!(f, "x{}", id.0),
            Atom::If(parts) => write!(f, "if {} then {} else {}", condition(&parts[0]), parts[1], parts[2]),
            Atom::Operation(op, both) => {
                let [left, right] = &**both;
                match op {
                    BinaryOp::Min => write!(f, "min({left}, {right})"),
                    BinaryOp::Max => write!(f, "max({left}, {right})"),
                    BinaryOp::Log2Ceil => write!(f, "log2_ceil({left})"),
                    BinaryOp::Pair => write!(f, "({left}, {right})"),
                    BinaryOp::Compare(_) => write!(f, "if {} then 1 else 0", condition(&Term::atom(self.clone()))),
                    _ => write!(f, "{} {} {}", operand(left), symbol(*op), operand(right)),
                }
            }
        }
    }
}

/// Writes `term` as a boolean expression.
fn condition(term: &Term) -> String {
    match term.as_atom() {
        Some(Atom::Operation(op @ BinaryOp::Compare(_), both)) => {
            format!("{} {} {}", operand(&both[0]), symbol(*op), operand(&both[1]))
        }
        _ => format!("{} != 0", operand(term)),
    }
}

fn operand(term: &Term) -> String {
    let needs_no_brackets = term.as_number().is_some() || term.as_atom().is_some_and(is_self_contained);
    if needs_no_brackets { term.to_string() } else { format!("({term})") }
}

fn symbol(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Divide => "/",
        BinaryOp::Modulo => "mod",
        BinaryOp::ShiftLeft => "<<",
        BinaryOp::BitAnd => "&",
        BinaryOp::BitOr => "|",
        BinaryOp::BitXor => "^",
        BinaryOp::Compare(Comparison::LESS) => "<",
        BinaryOp::Compare(Comparison::AT_MOST) => "<=",
        BinaryOp::Compare(Comparison::EQUAL) => "==",
        BinaryOp::Compare(Comparison::UNEQUAL) => "!=",
        BinaryOp::Compare(Comparison::AT_LEAST) => ">=",
        BinaryOp::Compare(_) => ">",
        _ => unreachable!("no atom is written with this operator between its operands"),
    }
}
