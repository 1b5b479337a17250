//! The functions that the language provides: the atomic primitives, arithmetic helpers and section tests.

use crate::input::Named;
use crate::lang::operators::BinaryOp;
use crate::vocabulary::Section;
use strum::{EnumString, IntoStaticStr, VariantArray};

/// The functions with which an invariant tests a process's section, each with the sections in which it is true.
pub const SECTION_TESTS: [(&str, &[Section]); 4] = [
    ("in_ncs", &[Section::Ncs]),
    ("in_entry", &[Section::Doorway, Section::Waiting]),
    ("in_cs", &[Section::Cs]),
    ("in_exit", &[Section::Exit]),
];

/// An atomic operation on one shared cell, other than a plain read or write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Primitive {
    Swap,
    FetchAndIncrement,
    FetchAndAdd,
    TestAndSet,
    CompareAndSwap,
    FetchAndPhi,
    FetchAndOr,
    FetchAndAnd,
    CompareExchange,
    LoadLinked,
    StoreConditional,
}

impl Primitive {
    /// Whether the primitive's name is reserved. A lock may declare a function that hides any other primitive.
    pub fn is_reserved(self) -> bool {
        self <= Primitive::FetchAndPhi
    }

    /// Whether the primitive returns whether it stored. Every other primitive returns the old value.
    pub fn returns_success(self) -> bool {
        matches!(self, Primitive::CompareAndSwap | Primitive::StoreConditional)
    }

    /// Returns the hardware primitive that this one needs. `compare_exchange` needs only `compare_and_swap`.
    pub fn instruction(self) -> Primitive {
        if self == Primitive::CompareExchange { Primitive::CompareAndSwap } else { self }
    }
}

impl Named for Primitive {
    const NOUN: &'static str = "primitive";
}

pub const BUILTIN_FUNCTIONS: [(&str, BinaryOp); 3] =
    [("min", BinaryOp::Min), ("max", BinaryOp::Max), ("log2_ceil", BinaryOp::Log2Ceil)];

pub fn is_reserved_function(name: &str) -> bool {
    BUILTIN_FUNCTIONS.iter().any(|(builtin, _)| *builtin == name) || name.parse().is_ok_and(Primitive::is_reserved)
}
