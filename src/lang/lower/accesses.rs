//! Lowers the addressing of variables, and the read-modify-write primitives.

use super::{Lowering, ONE, ZERO};
use crate::lang::code::layout::{SharedVariable, Storage};
use crate::lang::code::{Access, Address, Dimension, Extent, Instruction, Operand, Operation, Origin, Register};
use crate::lang::operators::BinaryOp;
use crate::lang::source::{Compiled, Span};
use crate::lang::syntax::ast::{Expr, Item, Place, Rmw};
use crate::lang::syntax::builtin_functions::Primitive;
use crate::spec::QueueOp;

pub(super) enum Location {
    /// A constant, or a variable that lives in a register.
    Value(Operand),
    Private(Address),
    /// A shared cell. The access reads the cell and discards the value, until its user fills in what it needs.
    Shared(Access),
}

impl<'a> Lowering<'a> {
    /// Emits the code for a place's indices, and returns the place's location. `later` lists the expressions that will
    /// be evaluated before the location is used.
    pub(super) fn locate(&mut self, place: &'a Place, later: &[Expr]) -> Compiled<Location> {
        if let Some((value, _)) = self.scalar(&place.name) {
            return Ok(Location::Value(value));
        }
        let (module, layout) = (self.activation.module, self.layout);
        let Item::Variable(index) = self.definition.syntax(module).names[&place.name.text] else {
            unreachable!("the checker allows only variables and constants as places")
        };
        let storage = layout.storage[module.0][index];
        self.code.storage_named.insert(place.name.span, storage);
        Ok(match storage {
            Storage::Register(register) => Location::Value(register.into()),
            Storage::PrivateArray(array) => {
                Location::Private(self.address(&layout.private_arrays[array], place, later)?)
            }
            Storage::Shared(index) => {
                let SharedVariable { ref extent, modulus, is_linkable, .. } = layout.shared[index];
                let address = self.address(extent, place, later)?;
                Location::Shared(Access { modulus, is_linkable, ..self.read_of(address) })
            }
        })
    }

    fn address(&mut self, extent: &Extent, place: &'a Place, later: &[Expr]) -> Compiled<Address> {
        let mut address = single_cell(extent.first);
        for (position, index) in place.indices.iter().enumerate() {
            if position > 0 {
                let to = self.temporary(place.span)?;
                let stride =
                    extent.dimensions[position..].iter().fold(1, |stride, inner| inner.length.saturating_mul(stride));
                self.emit(Instruction::Locate { to, address, stride }, place.span).variable = place.name.span;
                address.base = to.into();
            }
            address.index = self.value_before(index, &[later])?;
            address.dimension = extent.dimensions[position];
        }
        Ok(address)
    }

    fn read_of(&self, address: Address) -> Access {
        let (result, operation) = (Register::DISCARD, Operation::Read);
        Access { result, address, operation, modulus: None, section: self.section, is_linkable: false }
    }

    pub(super) fn access(&mut self, access: Access, place: &Place) -> &mut Origin {
        let origin = self.emit(Instruction::Access(access), place.span);
        origin.variable = place.name.span;
        origin
    }

    pub(super) fn rmw(&mut self, rmw: &'a Rmw, to: Register, span: Span) -> Compiled<()> {
        let Location::Shared(cell) = self.locate(&rmw.cell, &rmw.arguments)? else {
            unreachable!("the checker allows primitives only on shared cells")
        };
        let arguments = &rmw.arguments;
        let operation = match rmw.primitive {
            Primitive::Swap => Operation::Swap(self.value(&arguments[0])?),
            Primitive::TestAndSet => Operation::Swap(ONE),
            Primitive::FetchAndIncrement => Operation::Add(ONE),
            Primitive::FetchAndAdd => Operation::Add(self.value(&arguments[0])?),
            Primitive::CompareAndSwap | Primitive::CompareExchange => Operation::CompareAndSwap {
                expected: self.value_before(&arguments[0], &[&arguments[1..]])?,
                new: self.value(&arguments[1])?,
                returns_old: rmw.primitive == Primitive::CompareExchange,
            },
            Primitive::LoadLinked => Operation::LoadLinked,
            Primitive::StoreConditional => Operation::StoreConditional(self.value(&arguments[0])?),
            Primitive::FetchAndOr => return self.bitwise_rmw(rmw, cell, BinaryOp::BitOr, to, span),
            Primitive::FetchAndAnd => return self.bitwise_rmw(rmw, cell, BinaryOp::BitAnd, to, span),
            Primitive::FetchAndPhi => {
                return self.phi(rmw, cell, to, span, |lowering, old| {
                    rmw.old.iter().for_each(|name| lowering.bind(name, old));
                    lowering.value(&arguments[0])
                });
            }
        };
        self.access(Access { operation, result: to, ..cell }, &rmw.cell).primitive = Some(rmw.primitive.instruction());
        Ok(())
    }

    /// Lowers `fetch_and_or` or `fetch_and_and` as a `fetch_and_phi` whose operand is evaluated before the step.
    fn bitwise_rmw(&mut self, rmw: &'a Rmw, cell: Access, op: BinaryOp, to: Register, span: Span) -> Compiled<()> {
        let right = self.value(&rmw.arguments[0])?;
        self.phi(rmw, cell, to, span, |lowering, old| {
            let new = lowering.temporary(span)?;
            lowering.emit(Instruction::Binary { op, to: new, left: old.into(), right }, span);
            Ok(new.into())
        })
    }

    /// Emits one atomic step that replaces a cell's value. `new_value` is given the register that holds the old value,
    /// and emits the code for the new one.
    fn phi(
        &mut self,
        rmw: &Rmw,
        cell: Access,
        to: Register,
        span: Span,
        new_value: impl FnOnce(&mut Self, Register) -> Compiled<Operand>,
    ) -> Compiled<()> {
        let old = self.temporary(span)?;
        self.access(Access { operation: Operation::Phi, result: old, ..cell }, &rmw.cell).primitive =
            Some(rmw.primitive);
        // The whole computation is one step, so a fence in a function that it calls is ignored.
        let fences = self.fences.take();
        let new = new_value(self, old)?;
        self.fences = fences;
        self.emit(Instruction::EndPhi(new), span);
        self.copy(to, old.into(), span);
        Ok(())
    }

    pub(super) fn atomic_queue_operation(&mut self, op: QueueOp, result: Register, span: Span) {
        let cell = self.layout.queue_cell.expect("a lock that uses the atomic queue has its cell");
        let access = Access { result, operation: Operation::Queue(op), ..self.read_of(single_cell(cell.0)) };
        self.emit(Instruction::Access(access), span);
    }
}

fn single_cell(position: u32) -> Address {
    Address { base: Operand::constant(position.into()), index: ZERO, dimension: Dimension { low: 0, length: 1 } }
}
