//! Translates the reads and writes of variables, and the read-modify-write primitives, to C.

use super::Translator;
use super::body::Local;
use super::identifiers::Member;
use super::value::Value;
use crate::export::refusal;
use crate::lang::ast::{Expr, Item, Place, Rmw, Variable};
use crate::lang::{BinaryOp, Primitive};

impl<'a> Translator<'a> {
    pub fn lock(&mut self) -> Value {
        self.body.uses_lock = true;
        Value::primary("lock".to_owned())
    }

    /// Returns a member of the calling thread's own struct.
    pub fn own(&mut self, member: &str) -> Value {
        self.body.uses_self = true;
        Value::primary(format!("self->{member}"))
    }

    /// Returns the address of the flag that tells the calling thread to abort.
    pub fn signal_flag(&mut self) -> String {
        format!("&{}->aborting[{}].value", self.lock().text, self.caller().text)
    }

    fn variable(&self, place: &Place) -> &'a Variable {
        let file = self.definition.syntax(self.body.module);
        let Item::Variable(index) = file.names[&place.name.text] else { unreachable!("the place is a variable") };
        &file.variables[index]
    }

    /// Returns the address of a shared cell, or an element of a private variable. `indices` are as the lock counts.
    pub fn element(&mut self, variable: &Variable, indices: &[Value]) -> Value {
        let mut brackets = String::new();
        for (index, range) in indices.iter().zip(variable.dimensions.iter()) {
            let low = self.outside_scope(&range.first);
            let offset = if low.text == "0" { index.clone() } else { self.apply(BinaryOp::Subtract, index, &low) };
            brackets += &format!("[{}]", offset.text);
        }
        let path = match &self.identifiers.variables[&variable.name.span] {
            Member::Plain(name) => format!("{name}{brackets}"),
            Member::Field(record, field) => format!("{record}{brackets}.{field}"),
            Member::Packed(table) => format!("packed[{table}{brackets}]"),
        };
        if !variable.is_shared {
            return self.own(&path);
        }
        let member = if variable.line.is_some() { "" } else { ".value" };
        Value::primary(format!("&{}->{path}{member}", self.lock().text))
    }

    /// Translates an expression of a declaration, in which no local hides a constant.
    fn outside_scope(&mut self, expr: &Expr) -> Value {
        let locals = std::mem::take(&mut self.body.locals);
        let value = self.value(expr);
        self.body.locals = locals;
        value
    }

    /// Returns what `variable` stores when it is given `value`.
    pub fn wrapped(&mut self, variable: &Variable, value: &Value) -> Value {
        let Some(modulus) = &variable.wraps else { return value.clone() };
        let modulus = self.outside_scope(modulus);
        let is_in_range = value.constant.is_some_and(|value| value >= 0 && Some(value) < modulus.constant);
        if is_in_range { value.clone() } else { self.apply(BinaryOp::Modulo, value, &modulus) }
    }

    /// Translates the indices of `place` and then `arguments`. Returns the element and the arguments.
    fn operands(&mut self, place: &Place, arguments: &[Expr]) -> (Value, Vec<Value>) {
        let mut indices = self.in_order(&Vec::from_iter(place.indices.iter().chain(arguments)));
        let arguments = indices.split_off(place.indices.len());
        let variable = self.variable(place);
        self.body.effects.is_ordered |= variable.is_shared;
        (self.element(variable, &indices), arguments)
    }

    pub fn read_variable(&mut self, place: &Place) -> Value {
        let variable = self.variable(place);
        if variable.is_shared {
            let (cell, _) = self.operands(place, &[]);
            return self.plain_access("atomic_load", vec![cell], "memory_order_acquire");
        }
        let (element, _) = self.operands(place, &[]);
        self.body.effects.reads_private = true;
        element
    }

    pub fn assign(&mut self, place: &Place, value: &Expr) {
        if let Some(position) = self.local(&place.name.text) {
            let value = self.value(value);
            return self.emit(format!("{} = {};", self.body.locals[position].identifier, value.text));
        }
        let variable = self.variable(place);
        let (element, values) = self.operands(place, std::slice::from_ref(value));
        if variable.is_shared {
            let stored = self.wrapped(variable, &values[0]);
            let store = self.plain_access("atomic_store", vec![element, stored], "memory_order_release");
            self.emit(format!("{};", store.text));
        } else {
            self.body.effects.writes_private = true;
            self.emit(format!("{} = {};", element.text, values[0].text));
        }
    }

    /// Writes a load or a store, which is sequentially consistent unless the memory model has store buffers.
    fn plain_access(&self, function: &str, mut arguments: Vec<Value>, weak_order: &str) -> Value {
        if !self.program.consistency.has_buffers() {
            return Value::call(function, &arguments);
        }
        arguments.push(Value::primary(weak_order.to_owned()));
        Value::call(&format!("{function}_explicit"), &arguments)
    }

    pub fn rmw(&mut self, rmw: &Rmw) -> Value {
        let variable = self.variable(&rmw.cell);
        if rmw.primitive == Primitive::FetchAndPhi {
            return self.fetch_and_phi(rmw, variable);
        }
        let (cell, mut arguments) = self.operands(&rmw.cell, &rmw.arguments);
        let last = arguments.pop().unwrap_or(match rmw.primitive {
            Primitive::TestAndSet => Value::boolean(true),
            _ => Value::number(1),
        });
        match (rmw.primitive, &variable.wraps) {
            (Primitive::Swap | Primitive::TestAndSet, _) => {
                Value::call("atomic_exchange", &[cell, self.wrapped(variable, &last)])
            }
            (Primitive::FetchAndIncrement | Primitive::FetchAndAdd, None) => {
                Value::call("atomic_fetch_add", &[cell, last])
            }
            (Primitive::FetchAndIncrement | Primitive::FetchAndAdd, Some(modulus)) => {
                let modulus = self.outside_scope(modulus);
                self.support_call("fetch_and_add_modulo", &[cell, last, modulus])
            }
            // An `and` cannot take a value out of the range of a cell that wraps.
            (Primitive::FetchAndAnd, _) => Value::call("atomic_fetch_and", &[cell, last]),
            (Primitive::FetchAndOr, None) => Value::call("atomic_fetch_or", &[cell, last]),
            (Primitive::FetchAndOr, Some(_)) => {
                let bits = self.saved(last);
                self.retry_loop(variable, &cell, "old", &mut |it, old| it.apply(BinaryOp::BitOr, old, &bits))
            }
            (Primitive::CompareAndSwap | Primitive::CompareExchange, _) => {
                let desired = self.wrapped(variable, &last);
                self.support_call(rmw.primitive.into(), &[cell, arguments.remove(0), desired])
            }
            (Primitive::LoadLinked | Primitive::StoreConditional | Primitive::FetchAndPhi, _) => {
                let hint = "a compare-and-swap is not the same, since it misses a write of the same value";
                let error =
                    refusal(self.definition, rmw.cell.span, "C11 has no load-linked or store-conditional", hint);
                self.refusal.get_or_insert(error);
                last
            }
        }
    }

    fn fetch_and_phi(&mut self, rmw: &Rmw, variable: &Variable) -> Value {
        let (cell, _) = self.operands(&rmw.cell, &[]);
        let name = &rmw.old.as_ref().expect("`fetch_and_phi` names the old value").text;
        self.retry_loop(variable, &cell, name, &mut |it, _| {
            it.body.locals.last_mut().expect("the old value has just been bound").name.clone_from(name);
            it.value(&rmw.arguments[0])
        })
    }

    /// Emits a compare-and-swap loop that replaces the value of a cell by `new_value` of it, and returns the old value.
    /// The identifier of the old value is made from `name`.
    fn retry_loop(
        &mut self,
        variable: &Variable,
        cell: &Value,
        name: &str,
        new_value: &mut dyn FnMut(&mut Self, &Value) -> Value,
    ) -> Value {
        let mut cell = cell.clone();
        if !variable.dimensions.is_empty() {
            let pointer = self.numbered("cell");
            self.emit(format!("_Atomic int64_t *{pointer} = {};", cell.text));
            cell = Value::primary(pointer);
        }
        let old = Value::settled(self.numbered(name));
        self.emit(format!("int64_t {} = atomic_load({});", old.text, cell.text));

        let outer_locals = self.body.locals.len();
        self.body.locals.push(Local { name: String::new(), identifier: old.text.clone(), is_read: true });
        let attempt = self.fragment(&mut |it| {
            let new = new_value(it, &old);
            let (address, stored) = (Value::primary(format!("&{}", old.text)), it.wrapped(variable, &new));
            Value::call("atomic_compare_exchange_weak", &[cell.clone(), address, stored]).not()
        });
        self.body.locals.truncate(outer_locals);

        // An attempt that fails must not keep what it assigned to private variables.
        let thread = format!("struct {}_thread", self.identifiers.prefix);
        self.body.uses_self |= attempt.effects.writes_private;
        let before =
            attempt.effects.writes_private.then(|| self.temporary(&thread, &Value::primary("*self".to_owned())));
        self.while_loop(attempt, &mut |it| {
            before.iter().for_each(|before| it.emit(format!("*self = {};", before.text)))
        });
        old
    }
}
