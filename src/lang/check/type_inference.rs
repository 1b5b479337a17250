//! Infers the types of values by unification.

use crate::lang::definition::check_results::{Scalar, Type};

/// A type that may not be known yet.
#[derive(Clone, Copy, PartialEq)]
pub struct TypeVariable(usize);

impl TypeVariable {
    pub const INTEGER: Self = TypeVariable(0);
    pub const BOOLEAN: Self = TypeVariable(1);
}

#[derive(Clone, Copy)]
enum Knowledge {
    Nothing,
    /// The type is that of one half of a pair, so it is an integer or a boolean.
    SomeScalar,
    Scalar(Scalar),
    Pair(TypeVariable, TypeVariable),
    SameAs(TypeVariable),
}

pub struct Inference(Vec<Knowledge>);

impl Inference {
    pub fn new() -> Self {
        Inference(vec![Knowledge::Scalar(Scalar::Integer), Knowledge::Scalar(Scalar::Boolean)])
    }

    fn add(&mut self, knowledge: Knowledge) -> TypeVariable {
        self.0.push(knowledge);
        TypeVariable(self.0.len() - 1)
    }

    pub fn unknown(&mut self) -> TypeVariable {
        self.add(Knowledge::Nothing)
    }

    /// Makes a new pair type, and returns it with the types of its two halves.
    pub fn pair(&mut self) -> (TypeVariable, [TypeVariable; 2]) {
        let halves = [self.add(Knowledge::SomeScalar), self.add(Knowledge::SomeScalar)];
        (self.add(Knowledge::Pair(halves[0], halves[1])), halves)
    }

    fn root(&self, mut variable: TypeVariable) -> (TypeVariable, Knowledge) {
        loop {
            match self.0[variable.0] {
                Knowledge::SameAs(other) => variable = other,
                knowledge => return (variable, knowledge),
            }
        }
    }

    /// Makes two types equal. Returns `false` if they are already known to differ.
    pub fn unify(&mut self, a: TypeVariable, b: TypeVariable) -> bool {
        let ((a, of_a), (b, of_b)) = (self.root(a), self.root(b));
        let (vaguer, other) = match (of_a, of_b) {
            _ if a == b => return true,
            (Knowledge::Nothing, _) => (a, b),
            (_, Knowledge::Nothing) => (b, a),
            (Knowledge::SomeScalar, Knowledge::SomeScalar | Knowledge::Scalar(_)) => (a, b),
            (Knowledge::Scalar(_), Knowledge::SomeScalar) => (b, a),
            (Knowledge::Pair(a1, a2), Knowledge::Pair(b1, b2)) => return self.unify(a1, b1) && self.unify(a2, b2),
            _ => return false,
        };
        self.0[vaguer.0] = Knowledge::SameAs(other);
        true
    }

    /// Returns the inferred type. A type that is still unknown becomes an integer, which is harmless because no value
    /// of that type is ever computed.
    pub fn resolve(&self, variable: TypeVariable) -> Type {
        let scalar = |variable| match self.root(variable).1 {
            Knowledge::Scalar(scalar) => scalar,
            _ => Scalar::Integer,
        };
        match self.root(variable).1 {
            Knowledge::Pair(first, second) => Type::Pair(scalar(first), scalar(second)),
            _ => Type::Scalar(scalar(variable)),
        }
    }

    pub fn describe(&self, variable: TypeVariable) -> String {
        let half = |variable| match self.root(variable).1 {
            Knowledge::Scalar(Scalar::Integer) => "integer",
            Knowledge::Scalar(Scalar::Boolean) => "boolean",
            _ => "_",
        };
        match self.root(variable).1 {
            Knowledge::Scalar(Scalar::Integer) => "an integer".to_owned(),
            Knowledge::Scalar(Scalar::Boolean) => "a boolean".to_owned(),
            Knowledge::Pair(first, second) => format!("a pair ({}, {})", half(first), half(second)),
            _ => "an integer or a boolean".to_owned(),
        }
    }
}
