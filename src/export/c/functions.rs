//! Writes the functions of the C: those of the lock, and those that initialise, acquire and release it.

use super::Translator;
use super::body::{Body, Effects, type_name};
use super::value::Value;
use crate::export::comments::Remarks;
use crate::export::indented;
use crate::lang::ModuleId;
use crate::lang::ast::{Block, Function, StatementKind, Variable};

/// One of the functions that other C code calls.
pub struct PublicFunction {
    pub description: &'static str,
    pub signature: String,
}

impl Translator<'_> {
    /// Writes `function` if that has not been done yet, and returns its effects.
    pub fn function(&mut self, module: ModuleId, function: &Function) -> Effects {
        if let Some(&effects) = self.effects_of_functions.get(&function.name.span) {
            return effects;
        }
        let result = self.definition.result_type(function);
        let remarks = self.comments.take(function.name.span);
        let caller = std::mem::replace(&mut self.body, Body::of_function(module, function.name.span, result));

        let mut parameters = self.usual_parameters();
        for name in &function.parameters {
            parameters += &format!(", {} {}", type_name(self.definition.type_of(name)), self.bind(&name.text));
        }
        self.whole_block(&function.body);
        let name = &self.identifiers.declared[&function.name.span];
        let signature = format!("static {} {name}({parameters})", result.map_or("void", type_name));
        let effects = self.body.effects;
        self.finish_function(&signature, remarks, true);

        self.body = caller;
        self.effects_of_functions.insert(function.name.span, effects);
        effects
    }

    fn usual_parameters(&self) -> String {
        format!("struct {}_lock *lock, int64_t p", self.identifiers.prefix)
    }

    fn whole_block(&mut self, block: &Block) {
        self.name_labels(block);
        self.statements(block);
        self.end_scope(0);
    }

    /// Adds the function in `self.body` to the file. A parameter that it does not use is mentioned, to avoid a warning.
    fn finish_function(&mut self, signature: &str, remarks: Remarks, has_caller: bool) {
        let Body { lines, uses_lock, uses_caller, uses_self, .. } = std::mem::take(&mut self.body);
        let mut opening = Vec::new();
        if uses_self && has_caller {
            opening.push(self.declaration_of_self());
        } else {
            opening.extend((!uses_lock).then(|| "(void)lock;".to_owned()));
            opening.extend((has_caller && !uses_caller).then(|| "(void)p;".to_owned()));
        }
        let all = [format!("{signature} {{")].into_iter().chain(indented(opening)).chain(indented(lines));
        self.functions.push(remarks.around(all.chain(["}".to_owned()]).collect()));
    }

    fn declaration_of_self(&self) -> String {
        format!("struct {}_thread *self = &lock->thread[p];", self.identifiers.prefix)
    }

    /// Writes the public functions, and every function that they call.
    pub fn public_functions(&mut self) -> Vec<PublicFunction> {
        let mut all = vec![self.init(), self.acquire(), self.release()];
        all.extend(self.definition.is_abortable().then(|| self.signal()));
        all
    }

    fn begin_section(&mut self, block: &Block) -> Remarks {
        self.body = Body::of_function(self.definition.lock, block.start, None);
        self.body.is_section = true;
        self.comments.take(block.start)
    }

    fn acquire(&mut self) -> PublicFunction {
        let definition = self.definition;
        let entry = definition.syntax(definition.lock).entry.as_ref().expect("a lock has an entry");
        let remarks = self.begin_section(entry);
        if definition.has_modes() {
            let mode = self.own("mode");
            self.emit(format!("{} = mode;", mode.text));
        }
        if definition.is_abortable() {
            let flag = self.signal_flag();
            self.emit(format!("atomic_store_explicit({flag}, false, memory_order_relaxed);"));
        }
        self.set_is_in_entry(true);
        if self.aborts_in_functions() {
            let has_aborted = self.own("has_aborted");
            self.emit(format!("{} = false;", has_aborted.text));
        }
        if definition.can_abort() {
            (self.body.plain_return, self.body.abort_return) = ("return true;", "return false;");
        }
        self.whole_block(entry);

        let (result, description) = if definition.can_abort() {
            self.emit("return true;");
            ("bool", "Runs the entry as thread p. Returns true in the critical section, and false after an abort.")
        } else {
            ("void", "Runs the entry as thread p, and returns in the critical section.")
        };
        let mode = if definition.has_modes() { ", int64_t mode" } else { "" };
        let signature = format!("{result} {}({}{mode})", self.identifiers.acquire, self.usual_parameters());
        self.finish_function(&signature, remarks, true);
        PublicFunction { description, signature }
    }

    /// Records which section an abortable lock is in, since a signal counts only in the entry.
    fn set_is_in_entry(&mut self, is_in_entry: bool) {
        if self.definition.is_abortable() {
            let member = self.own("is_in_entry");
            self.emit(format!("{} = {is_in_entry};", member.text));
        }
    }

    /// Whether some function has an `abort`, and so needs the member `has_aborted`.
    pub fn aborts_in_functions(&self) -> bool {
        fn aborts(block: &Block) -> bool {
            let mut statements = block.statements.iter();
            statements.any(|it| matches!(it.kind, StatementKind::Abort) || it.inner_blocks().into_iter().any(aborts))
        }
        self.definition.modules.iter().flat_map(|module| &module.syntax.functions).any(|it| aborts(&it.body))
    }

    fn release(&mut self) -> PublicFunction {
        let exit = self.definition.syntax(self.definition.lock).exit.as_ref().expect("a lock has an exit");
        let remarks = self.begin_section(exit);
        self.set_is_in_entry(false);
        self.whole_block(exit);
        let signature = format!("void {}({})", self.identifiers.release, self.usual_parameters());
        self.finish_function(&signature, remarks, true);
        PublicFunction { description: "Runs the exit as thread p, which must be in the critical section.", signature }
    }

    fn signal(&mut self) -> PublicFunction {
        let flag = self.signal_flag();
        self.emit(format!("atomic_store_explicit({flag}, true, memory_order_relaxed);"));
        let signature = format!("void {}({})", self.identifiers.signal, self.usual_parameters());
        self.finish_function(&signature, Remarks::default(), true);
        PublicFunction {
            description: "Tells thread p to abort the entry that it is in. Any thread may call this.",
            signature,
        }
    }

    fn init(&mut self) -> PublicFunction {
        self.initialise_variables(true);
        let for_one_thread = self.lines_of(&mut |it| {
            it.initialise_variables(false);
            if it.definition.has_choices() {
                let random = it.own("random");
                it.emit(format!("{} = (uint64_t)p;", random.text));
            }
            if it.definition.is_abortable() {
                let flag = it.signal_flag();
                it.emit(format!("atomic_init({flag}, false);"));
            }
        });
        if !for_one_thread.is_empty() {
            self.body.uses_lock = true;
            self.braced("for (int64_t p = 0; p < N; p++)", &mut |it| {
                it.body.lines.extend(it.body.uses_self.then(|| it.declaration_of_self()));
                it.body.lines.extend_from_slice(&for_one_thread);
            });
        }
        let signature = format!("void {}(struct {}_lock *lock)", self.identifiers.init, self.identifiers.prefix);
        self.finish_function(&signature, Remarks::default(), false);
        PublicFunction {
            description: "Gives every variable its initial value. Call it before any thread uses the lock.",
            signature,
        }
    }

    fn initialise_variables(&mut self, shared: bool) {
        for (index, module) in self.definition.modules.iter().enumerate() {
            self.body.module = ModuleId(index);
            for variable in module.syntax.variables.iter().filter(|variable| variable.is_shared == shared) {
                self.initialise(variable, &mut Vec::new());
            }
        }
    }

    /// Initialises the elements of `variable` whose first indices are `indices`.
    fn initialise(&mut self, variable: &Variable, indices: &mut Vec<Value>) {
        if let Some(range) = variable.dimensions.get(indices.len()) {
            // The ends of a range cannot use the indices before it, even if those have the names of constants.
            let names = Vec::from_iter(self.body.locals.iter_mut().map(|local| std::mem::take(&mut local.name)));
            return self.for_loop(range, &mut |it| {
                it.body.locals.iter_mut().zip(&names).for_each(|(local, name)| local.name.clone_from(name));
                indices.push(Value::primary(it.body.locals[indices.len()].identifier.clone()));
                it.initialise(variable, indices);
            });
        }
        let (element, value) = (self.element(variable, indices), self.value(&variable.initial));
        if variable.is_shared {
            let stored = self.wrapped(variable, &value);
            self.emit(format!("atomic_init({}, {});", element.text, stored.text));
        } else {
            self.emit(format!("{} = {};", element.text, value.text));
        }
    }
}
