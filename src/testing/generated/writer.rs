//! The engine of the lock generator. It tracks what is declared and in scope, and picks among the grammar rules that
//! apply.

use super::functions::Function;
use super::options::{Feature, Options, Size};
use super::random_choices::Choices;
use super::variables::Variable;
use std::collections::BTreeSet;

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Integer,
    Boolean,
    /// A pair whose halves have the types in [`Writer::pair_halves`].
    Pair,
}

/// A parameter, the index of a `for`, or the variable of a `let`.
#[derive(Clone)]
pub struct Local {
    pub name: String,
    pub of_type: Type,
    pub is_assignable: bool,
}

/// The form of `return` that is allowed in the current scope.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Return {
    #[default]
    Forbidden,
    Bare,
    Value(Type),
}

/// What the code at one place may mention, and where it may jump.
#[derive(Clone, Default)]
pub struct Scope {
    pub locals: Vec<Local>,
    /// Whether `break` and `continue` are allowed.
    pub in_loop: bool,
    /// The nearest label after this point, which a forward `goto` may jump to.
    pub label_ahead: Option<String>,
    pub returns: Return,
}

/// The function that writes a rule's text. It is given the type of the expression to write, or of the value that the
/// statement handles.
type Write<Output> = fn(&mut Writer, Type) -> Output;

/// One alternative of the grammar. A table of rules is a nonterminal.
pub struct Rule<Output = String> {
    pub name: &'static str,
    pub feature: Feature,
    /// How often the rule is picked, relative to the other rules of its table that apply.
    pub weight: usize,
    pub is_nested: bool,
    pub only_type: Option<Type>,
    pub condition: fn(&Writer, Type) -> bool,
    pub write: Write<Output>,
}

/// Makes a rule that cannot recurse, except through a nested rule.
pub const fn flat<Output>(name: &'static str, feature: Feature, weight: usize, write: Write<Output>) -> Rule<Output> {
    Rule { name, feature, weight, is_nested: false, only_type: None, condition: |_, _| true, write }
}

/// Makes a rule that can recurse. Each use counts against `Size::nesting`, so that generation terminates.
pub const fn nested(name: &'static str, feature: Feature, weight: usize, write: Write<String>) -> Rule {
    Rule { is_nested: true, ..flat(name, feature, weight, write) }
}

impl<Output> Rule<Output> {
    pub const fn only_for(self, wanted: Type) -> Self {
        Rule { only_type: Some(wanted), ..self }
    }

    pub const fn only_if(self, condition: fn(&Writer, Type) -> bool) -> Self {
        Rule { condition, ..self }
    }
}

pub struct Writer {
    pub choices: Choices,
    pub size: Size,
    pub features: Vec<Feature>,
    pub pair_halves: [Type; 2],
    pub scope: Scope,
    /// How many more nested rules the current top-level statement may use.
    pub nesting_left: usize,
    pub variables: Vec<Variable>,
    /// The functions that may be called. A function is added only when its body is complete, which rules out recursion.
    pub functions: Vec<Function>,
    /// The text of each declaration so far.
    pub declarations: Vec<String>,
    /// The names of the rules and edits used so far.
    pub constructs: BTreeSet<&'static str>,
    names_made: usize,
}

impl Writer {
    pub fn new(mut choices: Choices, options: Options) -> Writer {
        let mut features = vec![Feature::Core];
        features.extend(options.features.iter().filter(|_| choices.chance(70)));
        let halves = [Type::Integer, Type::Integer, Type::Boolean];
        let pair_halves = [choices.pick(&halves), choices.pick(&halves)];
        Writer {
            choices,
            size: options.size,
            features,
            pair_halves,
            scope: Scope::default(),
            nesting_left: 0,
            variables: Vec::new(),
            functions: Vec::new(),
            declarations: Vec::new(),
            constructs: BTreeSet::new(),
            names_made: 0,
        }
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// Decides whether to use `construct` here. If `feature` is on, the answer is yes in `percent` cases out of a
    /// hundred.
    pub fn sometimes_uses(&mut self, feature: Feature, percent: usize, construct: &'static str) -> bool {
        let uses_it = self.has(feature) && self.choices.chance(percent);
        if uses_it {
            self.constructs.insert(construct);
        }
        uses_it
    }

    /// Picks one of the table's rules that apply here, and returns what that rule writes.
    pub fn apply<Output>(&mut self, table: &[Rule<Output>], wanted: Type) -> Output {
        let applicable: Vec<_> = table.iter().filter(|rule| self.can_apply(rule, wanted)).collect();
        let rule = self.choices.pick_by_weight(&applicable, |rule| rule.weight);

        self.constructs.insert(rule.name);
        if rule.is_nested {
            self.nesting_left -= 1;
        }
        (rule.write)(self, wanted)
    }

    fn can_apply<Output>(&self, rule: &Rule<Output>, wanted: Type) -> bool {
        self.has(rule.feature)
            && (self.nesting_left > 0 || !rule.is_nested)
            && rule.only_type.is_none_or(|only| only == wanted)
            && (rule.condition)(self, wanted)
    }

    /// Picks a type that the enabled features allow.
    pub fn any_type(&mut self) -> Type {
        let mut types = vec![Type::Integer, Type::Integer];
        if self.has(Feature::Booleans) {
            types.push(Type::Boolean);
        }
        if self.has(Feature::Pairs) {
            types.push(Type::Pair);
        }
        self.choices.pick(&types)
    }

    /// Returns a new name, which is `prefix` followed by a number that no other name has.
    pub fn fresh_name(&mut self, prefix: &str) -> String {
        self.names_made += 1;
        format!("{prefix}{}", self.names_made)
    }

    /// Runs `write`, and then undoes what it did to the scope.
    pub fn scoped<Output>(&mut self, write: impl FnOnce(&mut Writer) -> Output) -> Output {
        let outer = self.scope.clone();
        let output = write(self);
        self.scope = outer;
        output
    }

    /// Runs `write` with the nested rules turned off.
    pub fn without_nesting(&mut self, write: impl FnOnce(&mut Writer) -> String) -> String {
        let nesting_left = std::mem::take(&mut self.nesting_left);
        let text = write(self);
        self.nesting_left = nesting_left;
        text
    }

    /// Brings a new local into scope, and returns its name.
    pub fn bind(&mut self, of_type: Type, is_assignable: bool) -> String {
        let name = self.fresh_name("v");
        self.scope.locals.push(Local { name: name.clone(), of_type, is_assignable });
        name
    }

    pub fn readable_locals(&self, wanted: Type) -> Vec<String> {
        let locals = self.scope.locals.iter().filter(|local| local.of_type == wanted);
        locals.map(|local| local.name.clone()).collect()
    }

    pub fn assignable_locals(&self, wanted: Type) -> Vec<String> {
        let locals = self.scope.locals.iter().filter(|local| local.of_type == wanted && local.is_assignable);
        locals.map(|local| local.name.clone()).collect()
    }
}

/// Indents the lines of `body` and wraps them in braces.
pub fn braced(body: &str) -> String {
    let lines = body.lines().filter(|line| !line.is_empty());
    let indented: String = lines.map(|line| format!("    {line}\n")).collect();
    format!("{{\n{indented}}}")
}
