//! Compiles a [`Definition`] into instructions, either for one N or with N left unknown.

use super::code::constants::{Constants, Formula};
use super::code::layout::{SharedVariable, lay_out};
use super::code::symbolic::{SymbolicCode, SymbolicLine, Variable};
use super::code::{Binding, Code, Dimension, Extent, Layout, Operand, Pc, Register, Storage};
use super::definition::{Definition, Module, ModuleId, Settings};
use super::lower::{lower, lower_symbolic};
use super::source::{Compiled, Span, error_at};
use super::syntax::ast::{self, Expr};
use super::{FencePlan, MAX_PROCESSES, ValueFormat};
use crate::input::{InputError, did_you_mean};
use crate::vocabulary::{CellId, Word};

impl Definition {
    /// Returns the smallest N from 2 to 64 that the lock allows, so that there is contention, or 1 if it allows none.
    pub fn small_size(&self) -> u32 {
        (2..=64).find(|&n| matches!(self.ruled_out_by(n, &Settings::new()), Ok(None))).unwrap_or(1)
    }

    /// Returns the text of a `requires` condition that is false at `n`, if there is one.
    pub fn ruled_out_by(&self, n: u32, settings: &Settings) -> Result<Option<&str>, InputError> {
        Ok(self.constants(n, settings)?.err().map(|condition| self.text_at(condition)))
    }

    /// Compiles the lock for `n` processes. `fences` is `None` under sequential consistency, where a `fence` statement
    /// produces no instruction.
    pub fn compile(&self, n: u32, settings: &Settings, fences: Option<&FencePlan>) -> Result<Code, InputError> {
        let constants = self.allowed_constants(n, settings)?;
        let layout = lay_out(self, n, &constants).map_err(|error| self.locate(error))?;
        lower(self, n, &constants, layout, fences).map_err(|error| self.locate(error))
    }

    /// Compiles the lock with N left unknown. Callers should first compile `settings` at some fixed N, because that
    /// gives better error messages.
    pub fn compile_symbolic(&self, settings: &Settings) -> Result<SymbolicCode, InputError> {
        compile_symbolic(self, settings, false).map_err(|error| self.locate(error))
    }

    /// Compiles the lock as `compile_symbolic` does, and its invariants too.
    pub fn compile_symbolic_with_invariants(&self, settings: &Settings) -> Result<SymbolicCode, InputError> {
        compile_symbolic(self, settings, true).map_err(|error| self.locate(error))
    }

    /// Returns the values at `n` of the constants of each module.
    pub fn constant_values(&self, n: u32, settings: &Settings) -> Result<Vec<Vec<Word>>, InputError> {
        let constants = self.allowed_constants(n, settings)?;
        let of_module = |(module, Module { syntax, .. }): (usize, &Module)| {
            (0..syntax.constants.len())
                .filter_map(|index| constants.get(ModuleId(module), index).as_constant())
                .collect()
        };
        Ok(self.modules.iter().enumerate().map(of_module).collect())
    }

    fn allowed_constants(&self, n: u32, settings: &Settings) -> Result<Constants, InputError> {
        self.constants(n, settings)?
            .map_err(|condition| self.locate(error_at(condition, format!("`{}` does not allow N = {n}", self.name()))))
    }

    /// Checks `n` and `settings`, and evaluates the constants. The inner error is a `requires` condition that is false.
    fn constants(&self, n: u32, settings: &Settings) -> Result<Result<Constants, Span>, InputError> {
        if n == 0 || n > MAX_PROCESSES {
            return Err(InputError::new(format!("N = {n} is not allowed: N must be from 1 to {MAX_PROCESSES}")));
        }
        if let Some(unknown) = settings.keys().find(|name| self.params().all(|param| param != *name)) {
            return Err(InputError::new(format!("`{}` has no param `{unknown}`", self.name()))
                .maybe_hint(did_you_mean(unknown, self.params())));
        }
        Constants::evaluate(self, Operand::constant(n.into()), settings).map_err(|error| self.locate(error))
    }
}

fn compile_symbolic(definition: &Definition, settings: &Settings, with_invariants: bool) -> Compiled<SymbolicCode> {
    // The registers hold the private scalars, then N, then the constants that depend on N, and then the temporaries.
    let declared = definition.modules.iter().flat_map(|module| &module.syntax.variables);
    let n = Register(Register::FIRST_FREE.0 + declared.filter(|variable| is_in_a_register(variable)).count() as u32);
    let constants = Constants::evaluate(definition, n.into(), settings)?
        .map_err(|condition| error_at(condition, format!("`{}` allows no N", definition.name())))?;

    let declarations = Declarations::of(definition, &constants);
    let mut passage = lower_symbolic(definition, &constants, &declarations.layout, with_invariants)?;
    let everywhere = Pc::NCS..Pc(passage.instructions.len() as u32);
    for (&(register, _), name) in declarations.private_scalars.iter().zip(declarations.layout.private_scalars) {
        passage.bindings.push(Binding { name, register, instructions: everywhere.clone(), is_loop_index: false });
    }
    Ok(SymbolicCode {
        passage,
        n,
        constants: constants.symbolic,
        requirements: constants.symbolic_requirements,
        private_scalars: declarations.private_scalars,
        variables: declarations.variables,
    })
}

fn is_in_a_register(variable: &ast::Variable) -> bool {
    !variable.is_shared && variable.dimensions.is_empty()
}

/// The variables of a lock that is compiled with a symbolic N.
#[derive(Default)]
struct Declarations {
    private_scalars: Vec<(Register, Formula)>,
    variables: Vec<Variable>,
    /// A stand-in layout for the lowering. Each variable takes one position in it, so that its address is its
    /// `VariableId`.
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
            declarations.variables.push(Variable {
                name: "the queue".to_owned(),
                is_shared: true,
                dimensions: Vec::new(),
                initial: Formula::Value(0),
                home: None,
                modulus: None,
                value_format: ValueFormat::INTEGER,
                line: None,
            });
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
        let file = definition.syntax(module);
        let of_element = |expr: &Expr| constants.formula(module, file, &declared.dimensions, expr);
        let of_array = |expr: &Expr| constants.formula(module, file, &[], expr);
        let name = format!("{}{}", definition.modules[module.0].prefix, declared.name.text);
        if is_in_a_register(declared) {
            let register = Register(Register::FIRST_FREE.0 + self.private_scalars.len() as u32);
            self.private_scalars.push((register, of_element(&declared.initial)));
            self.layout.private_scalars.push(name);
            return Storage::Register(register);
        }

        let extent = Extent {
            name: declared.name.text.clone(),
            is_field: false,
            first: self.variables.len() as u32,
            dimensions: vec![Dimension { low: 0, length: 1 }; declared.dimensions.len()],
        };
        let value_format = definition.value_format(declared.name.span, constants);
        self.variables.push(Variable {
            name,
            is_shared: declared.is_shared,
            dimensions: declared.dimensions.iter().map(|range| [&range.first, &range.last].map(of_array)).collect(),
            initial: of_element(&declared.initial),
            home: declared.home.as_deref().map(|home| (of_element(home), home.span)),
            modulus: declared.wraps.as_ref().map(of_array),
            value_format: value_format.clone(),
            line: declared.line.as_ref().map(|line| SymbolicLine {
                name: (module.0, line.name.text.clone()),
                indices: line.indices.iter().map(of_element).collect(),
            }),
        });
        if declared.is_shared {
            self.layout.shared.push(SharedVariable { extent, modulus: None, is_linkable: false, value_format });
            Storage::Shared(self.layout.shared.len() - 1)
        } else {
            self.layout.private_arrays.push(extent);
            Storage::PrivateArray(self.layout.private_arrays.len() - 1)
        }
    }
}
