//! Generates functions and calls. A function is declared when the generated code first needs to call it.

use super::long_hand::spelled;
use super::writer::{Return, Scope, Type, Writer, braced};

/// The names under which the coverage tests count the constructs that have no grammar rule.
pub const PARAMETER: &str = "parameter";
pub const SECOND_CALL: &str = "second call of a function";

#[derive(Clone)]
pub struct Function {
    name: String,
    parameters: Vec<Type>,
    result: Option<Type>,
}

impl Writer {
    /// Writes a call of an existing or a new function whose result has the given type.
    pub fn call(&mut self, result: Option<Type>) -> String {
        let known: Vec<_> = self.functions.iter().filter(|function| function.result == result).cloned().collect();
        let function = if known.is_empty() || self.choices.chance(25) {
            self.declare_function(result)
        } else {
            self.constructs.insert(SECOND_CALL);
            self.choices.pick(&known)
        };
        let arguments: Vec<_> = function.parameters.iter().map(|&parameter| self.operand(parameter)).collect();
        format!("{}({})", function.name, arguments.join(", "))
    }

    /// Declares a function that appears only in the long-hand text, and returns its name.
    pub fn declare_in_long_hand(&mut self, parameters: &str, body: &str) -> String {
        let name = self.fresh_name("f");
        self.declarations.push(spelled("", &format!("fn {name}({parameters}) {}", braced(body))));
        name
    }

    fn declare_function(&mut self, result: Option<Type>) -> Function {
        let name = self.fresh_name("f");
        let parameters: Vec<_> = (0..self.choices.between(0, 2)).map(|_| self.any_type()).collect();
        if !parameters.is_empty() {
            self.constructs.insert(PARAMETER);
        }

        let declaration = self.scoped(|w| {
            w.scope = Scope { returns: result.map_or(Return::Bare, Return::Value), ..Scope::default() };
            let names: Vec<_> = parameters.iter().map(|&parameter| w.bind(parameter, true)).collect();
            format!("fn {name}({}) {}", names.join(", "), braced(&w.function_body(result)))
        });
        self.declarations.push(declaration);

        let function = Function { name, parameters, result };
        self.functions.push(function.clone());
        function
    }

    fn function_body(&mut self, result: Option<Type>) -> String {
        match result {
            None => self.inner_statements(),
            Some(result) if self.choices.chance(60) => {
                format!("{}\nreturn {}", self.inner_statements(), self.value(result))
            }
            Some(result) => format!("return {}", self.value(result)),
        }
    }
}
