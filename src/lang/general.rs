//! A lock compiled with N left open, for proofs about every N.
//!
//! It comes from the same lowering as [`Code`](super::Code), so it makes the same accesses in the same order.
//! There are three differences:
//! - N, and each constant that depends on it, is in a register that no instruction assigns.
//! - Nothing is laid out. The base of an address is a [`VariableId`], or a register in which a `Locate` has left
//!   a variable with its first few indices. Dimensions and moduli are found in the [`Variable`].
//! - Each loop begins with an instruction of its own that does nothing, and whose origin is the whole loop.

pub use super::formula::Formula;
pub use super::general_passage::{Counter, Passage};

use super::ast::{self, Expr};
use super::code::{Dimension, Extent, Layout, Operand, Register};
use super::definition::{Definition, ModuleId, Settings};
use super::formula::{AtOnce, Constants, Resolver};
use super::layout::{SharedVariable, Storage};
use super::lower::lower_in_general;
use super::source::{Compiled, Diagnostic, Span};
use super::spelling::Spelling;
use crate::input::InputError;
use crate::vocabulary::CellId;

#[derive(Debug)]
pub struct GeneralCode {
    pub passage: Passage,
    /// The register that holds N.
    pub n: Register,
    /// The constants that depend on N. Each may use those before it.
    pub constants: Vec<(Register, Formula)>,
    /// The `requires` conditions that depend on N.
    pub requirements: Vec<Formula>,
    /// Each with its initial value, whose one argument is `p`.
    pub private_scalars: Vec<(Register, Formula)>,
    pub variables: Vec<Variable>,
}

/// A position in [`GeneralCode::variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub usize);

/// A shared variable, or a private array. The arguments of its formulas are its indices, and then `p`.
#[derive(Debug)]
pub struct Variable {
    pub is_shared: bool,
    /// The least and the greatest of each index.
    pub dimensions: Vec<[Formula; 2]>,
    pub initial: Formula,
    /// With the place where it is written.
    pub home: Option<(Formula, Span)>,
    pub modulus: Option<Formula>,
    pub spelling: Spelling,
    pub line: Option<GeneralLine>,
}

/// The cache line of each cell of a variable.
#[derive(Debug)]
pub struct GeneralLine {
    /// The position of its module, and the name that it has there.
    pub name: (usize, String),
    pub indices: Vec<Formula>,
}

impl Variable {
    fn atomic_queue() -> Variable {
        Variable {
            is_shared: true,
            dimensions: Vec::new(),
            initial: Formula::Value(0),
            home: None,
            modulus: None,
            spelling: Spelling::INTEGER,
            line: None,
        }
    }
}

impl Definition {
    /// `settings` should be ones that [`Definition::compile`] accepts at some N, which gives the better errors.
    pub fn compile_in_general(&self, settings: &Settings) -> Result<GeneralCode, InputError> {
        compile(self, settings).map_err(|error| self.locate(error))
    }
}

fn compile(definition: &Definition, settings: &Settings) -> Compiled<GeneralCode> {
    let declared = definition.modules.iter().flat_map(|module| &module.syntax.variables);
    let n = Register(Register::FIRST_FREE.0 + declared.filter(|variable| is_in_a_register(variable)).count() as u32);
    let mut postponed = Postponed { next_register: Register(n.0 + 1), constants: Vec::new(), requirements: Vec::new() };
    let constants = Constants::evaluate(definition, n.into(), settings, &mut postponed)?
        .map_err(|condition| Diagnostic::new(condition, format!("`{}` allows no N", definition.name())))?;

    let declarations = Declarations::of(definition, &constants);
    Ok(GeneralCode {
        passage: lower_in_general(definition, &constants, &declarations.layout, postponed.next_register)?,
        n,
        constants: postponed.constants,
        requirements: postponed.requirements,
        private_scalars: declarations.private_scalars,
        variables: declarations.variables,
    })
}

fn is_in_a_register(variable: &ast::Variable) -> bool {
    !variable.is_shared && variable.dimensions.is_empty()
}

/// Keeps whatever depends on N for later.
struct Postponed {
    next_register: Register,
    constants: Vec<(Register, Formula)>,
    requirements: Vec<Formula>,
}

impl Resolver for Postponed {
    fn define(&mut self, value: Formula) -> Compiled<Operand> {
        if !value.depends_on_n() {
            return AtOnce.define(value);
        }
        let register = self.next_register;
        self.next_register.0 += 1;
        self.constants.push((register, value));
        Ok(register.into())
    }

    fn allows(&mut self, condition: Formula) -> Compiled<bool> {
        if !condition.depends_on_n() {
            return AtOnce.allows(condition);
        }
        self.requirements.push(condition);
        Ok(true)
    }
}

#[derive(Default)]
struct Declarations {
    private_scalars: Vec<(Register, Formula)>,
    variables: Vec<Variable>,
    /// For the lowering. Each variable takes up one place, which is thus its [`VariableId`].
    layout: Layout,
}

impl Declarations {
    fn of(definition: &Definition, constants: &Constants) -> Declarations {
        let mut declarations = Declarations::default();
        for (index, module) in definition.modules.iter().enumerate() {
            let declared = module.syntax.variables.iter();
            let storage =
                declared.map(|variable| declarations.add(definition, constants, ModuleId(index), variable)).collect();
            declarations.layout.storage.push(storage);
        }
        if definition.has_atomic_queue() {
            declarations.layout.queue_cell = Some(CellId(declarations.variables.len() as u32));
            declarations.variables.push(Variable::atomic_queue());
        }
        declarations
    }

    fn add(
        &mut self,
        definition: &Definition,
        constants: &Constants,
        module: ModuleId,
        declared: &ast::Variable,
    ) -> Storage {
        let file = &definition.modules[module.0].syntax;
        let of_element = |expr: &Expr| constants.formula(module, file, &declared.dimensions, expr);
        let of_array = |expr: &Expr| constants.formula(module, file, &[], expr);
        if is_in_a_register(declared) {
            let register = Register(Register::FIRST_FREE.0 + self.private_scalars.len() as u32);
            self.private_scalars.push((register, of_element(&declared.initial)));
            return Storage::Register(register);
        }

        let extent = Extent {
            name: declared.name.text.clone(),
            is_field: false,
            first: self.variables.len() as u32,
            dimensions: vec![Dimension { low: 0, length: 1 }; declared.dimensions.len()],
        };
        let spelling = definition.spelling(declared.name.span, constants);
        self.variables.push(Variable {
            is_shared: declared.is_shared,
            dimensions: declared.dimensions.iter().map(|range| [&range.first, &range.last].map(of_array)).collect(),
            initial: of_element(&declared.initial),
            home: declared.home.as_deref().map(|home| (of_element(home), home.span)),
            modulus: declared.wraps.as_ref().map(of_array),
            spelling: spelling.clone(),
            line: declared.line.as_ref().map(|line| GeneralLine {
                name: (module.0, line.name.text.clone()),
                indices: line.indices.iter().map(of_element).collect(),
            }),
        });
        if declared.is_shared {
            self.layout.shared.push(SharedVariable { extent, modulus: None, is_linkable: false, spelling });
            Storage::Shared(self.layout.shared.len() - 1)
        } else {
            self.layout.private_arrays.push(extent);
            Storage::PrivateArray(self.layout.private_arrays.len() - 1)
        }
    }
}
