//! Terms of SMT-LIB, and the terms for the values of a sort.

use crate::lang::code::Comparison;
use crate::prove::views::model::{Affine, BEYOND, SortKind};
use crate::vocabulary::Word;
use std::fmt;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Term {
    Number(Word),
    Text(String),
}

/// Formats a [`Term`].
macro_rules! term {
    ($($format:tt)*) => { Term::Text(format!($($format)*)) };
}
pub(super) use term;

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Term::Number(number @ ..0) => write!(f, "(- {})", number.unsigned_abs()),
            Term::Number(number) => write!(f, "{number}"),
            Term::Text(text) => f.write_str(text),
        }
    }
}

impl Term {
    pub fn apply(function: impl fmt::Display, arguments: impl IntoIterator<Item = Term>) -> Term {
        let arguments = String::from_iter(arguments.into_iter().map(|argument| format!(" {argument}")));
        if arguments.is_empty() { term!("{function}") } else { term!("({function}{arguments})") }
    }

    pub fn all(facts: impl IntoIterator<Item = Term>) -> Term {
        Term::joined("and", "true", Vec::from_iter(facts))
    }

    pub fn any(facts: impl IntoIterator<Item = Term>) -> Term {
        Term::joined("or", "false", Vec::from_iter(facts))
    }

    fn joined(connective: &str, neutral: &str, facts: Vec<Term>) -> Term {
        match &facts[..] {
            [] => term!("{neutral}"),
            [only] => only.clone(),
            _ => Term::apply(connective, facts),
        }
    }

    pub fn as_number(&self) -> Option<Word> {
        if let Term::Number(number) = self { Some(*number) } else { None }
    }

    pub fn plus(&self, amount: Word) -> Term {
        if amount == 0 { self.clone() } else { term!("(+ {self} {})", Term::Number(amount)) }
    }

    pub fn compare(&self, when: Comparison, right: &Term) -> Term {
        let relation = match [-1, 0, 1].map(|sign| when.holds(sign, 0)) {
            [true, false, false] => "<",
            [true, true, false] => "<=",
            [false, true, false] => "=",
            [true, false, true] => "distinct",
            [false, true, true] => ">=",
            [false, false, true] => ">",
            [always, ..] => return term!("{always}"),
        };
        term!("({relation} {self} {right})")
    }

    /// Converts an end of a domain, which does not depend on `p`.
    pub fn of_bound(bound: Affine) -> Term {
        if bound.n == 1 { term!("N") } else { term!("(* {} N)", Term::Number(bound.n)) }.plus(bound.constant)
    }

    /// Returns the integer that a number of the model or of a view stands for in a sort.
    pub fn of_number(number: Word, kind: SortKind) -> Term {
        match kind.domain() {
            Some(domain) if number >= BEYOND => Term::of_bound(domain.high.plus(number - BEYOND)),
            _ => Term::Number(number),
        }
    }

    pub fn is_a_name(&self, kind: SortKind) -> Term {
        match (kind.low().map(Term::Number), kind.domain()) {
            (Some(low), Some(domain)) => term!("(<= {low} {self} {})", Term::of_bound(domain.high)),
            (Some(low), None) => term!("(<= {low} {self})"),
            (None, _) => term!("{}", kind == SortKind::Counter),
        }
    }

    pub fn is_a_process(&self) -> Term {
        term!("(and (<= 0 {self}) (< {self} N))")
    }
}

/// Returns the declaration of integer parameters.
pub fn parameters(names: &[Term]) -> String {
    Vec::from_iter(names.iter().map(|name| format!("({name} Int)"))).join(" ")
}

/// Makes a user's name fit for a comment, which only a line break could end.
pub fn harmless(name: &str) -> String {
    name.replace(|it: char| !it.is_ascii_alphanumeric() && !" _-.,[]".contains(it), "?")
}
