//! Generates shared and private variables. A variable is declared when the code first needs it, so none is unused.

use super::long_hand::spelled;
use super::options::Feature::{Arithmetic, Arrays, Asymmetry, Core, Functions, Notation};
use super::writer::Type::{self, Integer};
use super::writer::{Rule, Writer, flat, nested};

#[derive(Clone, Copy, PartialEq)]
enum Storage {
    Shared,
    Private,
}

#[derive(Clone)]
pub struct Variable {
    name: String,
    /// The name of the field, if `name` is the name of a record.
    field: Option<&'static str>,
    storage: Storage,
    of_type: Type,
    dimensions: &'static [Dimension],
    wraps: bool,
}

impl Variable {
    /// Writes an element of the variable. In long-hand, each field of a record is a separate variable.
    fn element(&self, subscripts: &str) -> String {
        let name = &self.name;
        match self.field {
            None => format!("{name}{subscripts}"),
            Some(field) => spelled(&format!("{name}{subscripts}.{field}"), &format!("{name}_{field}{subscripts}")),
        }
    }
}

/// The two fields that every generated record has. Both have the same type.
const FIELDS: [&str; 2] = ["left", "right"];

pub struct Dimension {
    low: i64,
    high: &'static str,
    length: &'static str,
}

const PER_PROCESS: Dimension = Dimension { low: 0, high: "N-1", length: "N" };
const FROM_ONE: Dimension = Dimension { low: 1, high: "N", length: "N" };
const WITH_A_SPARE: Dimension = Dimension { low: 0, high: "N", length: "(N + 1)" };
const FROM_MINUS_ONE: Dimension = Dimension { low: -1, high: "0", length: "2" };

/// The name that a declaration gives to the index of each dimension.
const INDEX_NAMES: [&str; 2] = ["i", "k"];

pub const SHAPES: &[Rule<&[Dimension]>] = &[
    flat("scalar", Core, 8, |_, _| &[]),
    flat("array over the processes", Arrays, 6, |_, _| &[PER_PROCESS]),
    flat("array from 1", Arrays, 1, |_, _| &[FROM_ONE]),
    flat("array of N + 1", Arrays, 1, |_, _| &[WITH_A_SPARE]),
    flat("array from -1", Arrays, 1, |_, _| &[FROM_MINUS_ONE]),
    flat("array of two dimensions", Arrays, 1, |_, _| &[PER_PROCESS, FROM_MINUS_ONE]),
];

pub const HOMES: &[Rule<&str>] = &[
    flat("no home", Core, 3, |_, _| ""),
    flat("home at nil", Core, 1, |_, _| " at nil"),
    flat("home at the first process", Asymmetry, 2, |_, _| " at 0"),
    flat("home at the last process", Asymmetry, 1, |_, _| " at N - 1"),
];

pub const ARRAY_HOMES: &[Rule<&str>] = &[
    flat("home by index", Core, 4, |_, _| " at i mod N"),
    flat("home at a neighbour", Asymmetry, 1, |_, _| " at (i + 1) mod N"),
    flat("one home for an array", Core, 2, |w, wanted| w.apply(HOMES, wanted)),
];

pub const MODULI: &[Rule<&str>] =
    &[flat("wraps 2", Core, 3, |_, _| "2"), flat("wraps 3", Core, 1, |_, _| "3"), flat("wraps N", Core, 1, |_, _| "N")];

/// The rules for an array index. Any integer is safe, because `subscript` reduces it to the dimension's range.
pub const INDICES: &[Rule] = &[
    flat("own index", Core, 6, |_, _| "p".into()),
    flat("neighbour's index", Asymmetry, 3, |_, _| "(p + 1)".into()),
    flat("constant index", Asymmetry, 1, |w, _| w.constant(Integer)),
    flat("local as index", Core, 10, |w, _| w.local(Integer)).only_if(|w, _| !w.readable_locals(Integer).is_empty()),
    nested("private variable as index", Asymmetry, 3, |w, _| w.private(Integer)),
    nested("access as index", Asymmetry, 2, |w, _| w.access(Integer)),
    nested("call as index", Functions, 2, |w, _| w.call(Some(Integer))),
    nested("sum as index", Arithmetic, 1, |w, _| format!("(p + {})", w.value(Integer))),
];

/// Whether a shared integer must be declared with `wraps`.
#[derive(Clone, Copy, PartialEq)]
enum Wrapping {
    Required,
    Optional,
}

impl Writer {
    /// Writes a shared cell, such as `X1` or `X2[p]`.
    pub fn cell(&mut self, wanted: Type) -> String {
        self.place(Storage::Shared, wanted, Wrapping::Optional)
    }

    /// Writes a shared integer that wraps, so that adding to it keeps the number of states finite.
    pub fn counter(&mut self) -> String {
        self.place(Storage::Shared, Integer, Wrapping::Required)
    }

    /// Writes a private variable, or an element of a private array.
    pub fn private(&mut self, wanted: Type) -> String {
        self.place(Storage::Private, wanted, Wrapping::Optional)
    }

    pub fn has_shared_variable(&self) -> bool {
        self.variables.iter().any(|variable| variable.storage == Storage::Shared)
    }

    pub fn has_private_variable(&self) -> bool {
        self.variables.iter().any(|variable| variable.storage == Storage::Private)
    }

    /// Writes a shared cell that is already declared, and returns it with its type. Each subscript is made from
    /// `index`.
    pub fn any_cell_of(&mut self, index: &str) -> (String, Type) {
        self.any_declared(Storage::Shared, index)
    }

    /// Works like `any_cell_of`, but for a private variable.
    pub fn any_private_of(&mut self, index: &str) -> (String, Type) {
        self.any_declared(Storage::Private, index)
    }

    fn any_declared(&mut self, storage: Storage, index: &str) -> (String, Type) {
        let declared: Vec<_> = self.variables.iter().filter(|variable| variable.storage == storage).collect();
        let variable = self.choices.pick(&declared);
        let indices: String = variable.dimensions.iter().map(|dimension| subscript(dimension, index)).collect();
        (variable.element(&indices), variable.of_type)
    }

    fn place(&mut self, storage: Storage, wanted: Type, wrapping: Wrapping) -> String {
        let variable = self.find_or_declare(storage, wanted, wrapping);
        if storage == Storage::Private && !variable.dimensions.is_empty() {
            self.constructs.insert(PRIVATE_ARRAY);
        }
        let any_subscript = |dimension| subscript(dimension, &self.apply(INDICES, Integer));
        variable.element(&variable.dimensions.iter().map(any_subscript).collect::<String>())
    }

    /// Usually picks an existing variable, because processes interact only through variables that are used more than
    /// once.
    fn find_or_declare(&mut self, storage: Storage, wanted: Type, wrapping: Wrapping) -> Variable {
        let suits = |variable: &&Variable| {
            variable.storage == storage
                && variable.of_type == wanted
                && (variable.wraps || wrapping == Wrapping::Optional)
        };
        let known: Vec<Variable> = self.variables.iter().filter(suits).cloned().collect();
        if known.is_empty() || (known.len() < self.size.variables && self.choices.chance(20)) {
            return match storage {
                Storage::Shared => self.declare_shared(wanted, wrapping),
                Storage::Private => self.declare_private(wanted),
            };
        }
        self.choices.pick(&known)
    }

    fn declare_shared(&mut self, of_type: Type, wrapping: Wrapping) -> Variable {
        let name = self.fresh_name("X");
        let dimensions = self.apply(SHAPES, of_type);
        let is_array = !dimensions.is_empty();
        let home = self.apply(if is_array { ARRAY_HOMES } else { HOMES }, of_type);

        let wraps = of_type == Integer && (wrapping == Wrapping::Required || self.choices.chance(60));
        let mut initial = self.initial_value(of_type, is_array.then_some("i"));
        let mut modulus_clause = String::new();
        if wraps {
            let modulus = self.apply(MODULI, of_type);
            initial = format!("{initial} mod {modulus}");
            modulus_clause = format!(" wraps {modulus}");
        }

        let variable = Variable { name, field: None, storage: Storage::Shared, of_type, dimensions, wraps };
        self.declare(variable, &(initial + &modulus_clause), home)
    }

    fn declare_private(&mut self, of_type: Type) -> Variable {
        let name = self.fresh_name("x");
        let dimensions = if self.choices.chance(50) { self.apply(SHAPES, of_type) } else { &[] };
        let initial = self.initial_value(of_type, Some("p"));
        let variable = Variable { name, field: None, storage: Storage::Private, of_type, dimensions, wraps: false };
        self.declare(variable, &initial, "")
    }

    /// Declares the variable and returns it. Sometimes it declares a record of two such variables, and returns one
    /// field.
    fn declare(&mut self, variable: Variable, initial: &str, home: &str) -> Variable {
        let keyword = if variable.storage == Storage::Shared { "shared" } else { "private" };
        let (name, bounds) = (&variable.name, bounds(variable.dimensions));
        let plain = |name: &str| format!("{keyword} {name}{bounds} := {initial}{home}");
        if self.sometimes_uses(Notation, 15, RECORD) {
            let fields = FIELDS.map(|field| format!("{field} := {initial}")).join("; ");
            let apart = FIELDS.map(|field| plain(&format!("{name}_{field}"))).join("\n");
            self.declarations.push(spelled(&format!("{keyword} {name}{bounds} {{ {fields} }}{home}"), &apart));
            self.variables.extend(FIELDS.map(|field| Variable { field: Some(field), ..variable.clone() }));
        } else {
            self.declarations.push(plain(name));
            self.variables.push(variable);
        }
        self.variables.last().expect("it was just added").clone()
    }

    /// Writes an initial value, which is a constant or depends on `index`.
    fn initial_value(&mut self, of_type: Type, index: Option<&str>) -> String {
        let Some(index) = index.filter(|_| self.has(Asymmetry) && self.choices.chance(30)) else {
            return self.constant(of_type);
        };
        match of_type {
            Integer => index.into(),
            Type::Boolean => format!("{index} == 0"),
            Type::Pair => {
                let [first, second] = self.pair_halves.map(|half| self.initial_value(half, Some(index)));
                format!("({first}, {second})")
            }
        }
    }
}

/// The names under which the coverage tests count the constructs that have no grammar rule.
pub const PRIVATE_ARRAY: &str = "private array";
pub const RECORD: &str = "record";

/// Writes a subscript that reduces `index` to the range of the dimension.
fn subscript(dimension: &Dimension, index: &str) -> String {
    match dimension.low {
        0 if index == "p" => "[p]".into(),
        0 => format!("[{index} mod {}]", dimension.length),
        low => format!("[{low} + {index} mod {}]", dimension.length),
    }
}

/// Writes the dimensions of a declaration, as in `[i in 0..N-1][k in -1..0]`.
fn bounds(dimensions: &[Dimension]) -> String {
    let named = dimensions.iter().zip(INDEX_NAMES);
    named.map(|(dimension, index)| format!("[{index} in {}..{}]", dimension.low, dimension.high)).collect()
}
