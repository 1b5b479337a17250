//! The generator's grammar rules for expressions. Every compound expression is bracketed, so it can stand anywhere.

use super::long_hand::spelled;
use super::options::Feature::{
    Arithmetic, Asymmetry, Booleans, Core, Functions, Links, Notation, Pairs, Primitives, Quantifiers,
};
use super::ranges::{forall_or_exists, max_or_min, sum};
use super::writer::Type::{self, Boolean, Integer, Pair};
use super::writer::{Rule, Writer, flat, nested};

/// The rules for operands. An operand takes no step, unless it comes from the one nested rule.
pub const OPERANDS: &[Rule] = &[
    flat("constant", Core, 8, Writer::constant),
    flat("p", Asymmetry, 4, |_, _| "p".into()).only_for(Integer),
    flat("N", Arithmetic, 1, |w, _| w.choices.pick(&["(N - 1)", "N"]).into()).only_for(Integer),
    flat("named constant", Arithmetic, 1, named_constant).only_for(Integer),
    flat("member of an enum", Notation, 1, member_of_an_enum).only_for(Integer),
    flat("private variable", Core, 4, Writer::private),
    flat("local", Core, 20, Writer::local).only_if(|w, wanted| !w.readable_locals(wanted).is_empty()),
    flat("pair of operands", Core, 8, pair_of_operands).only_for(Pair),
    nested("expression as operand", Core, 2, Writer::value),
];

/// The rules for expressions that always take at least one step. Only such an expression may keep a loop going.
pub const ACCESSES: &[Rule] = &[
    flat("read", Core, 8, Writer::cell).only_if(|w, wanted| wanted != Boolean || w.has(Booleans)),
    flat("comparison", Core, 12, comparison).only_for(Boolean),
    flat("comparison of pairs", Pairs, 5, comparison_of_pairs).only_for(Boolean),
    flat("not", Booleans, 3, |w, _| format!("(not {})", w.cell(Boolean))).only_for(Boolean),
    flat("read-modify-write", Primitives, 7, |w, wanted| w.apply(PRIMITIVES, wanted)),
    flat("order of pairs", Notation, 3, order_of_pairs).only_for(Boolean),
    flat("membership", Notation, 3, membership).only_for(Boolean),
    flat("load_linked", Links, 2, |w, wanted| format!("load_linked({})", w.cell(wanted))),
    flat("store_conditional", Links, 3, store_conditional).only_for(Boolean),
    nested("implies", Notation, 4, implication).only_for(Boolean),
    nested("and", Booleans, 6, |w, _| format!("({} and {})", w.access(Boolean), w.value(Boolean))).only_for(Boolean),
    nested("or", Booleans, 6, |w, _| format!("({} or {})", w.access(Boolean), w.value(Boolean))).only_for(Boolean),
];

/// The rules for read-modify-write primitives, which can be expressions or statements.
pub const PRIMITIVES: &[Rule] = &[
    flat("swap", Core, 3, |w, wanted| format!("swap({}, {})", w.cell(wanted), w.operand(wanted))),
    flat("swap of a pair", Core, 3, |w, _| format!("swap({}, {})", w.cell(Pair), pair_of_operands(w, Pair)))
        .only_for(Pair),
    flat("fetch_and_increment", Core, 3, |w, _| format!("fetch_and_increment({})", w.counter())).only_for(Integer),
    flat("fetch_and_add", Core, 2, |w, _| format!("fetch_and_add({}, {})", w.counter(), w.operand(Integer)))
        .only_for(Integer),
    flat("test_and_set", Booleans, 4, |w, _| format!("test_and_set({})", w.cell(Boolean))).only_for(Boolean),
    flat("compare_and_swap", Core, 8, compare_and_swap).only_for(Boolean),
    flat("fetch_and_phi", Core, 2, fetch_and_phi),
    flat("compare_exchange", Core, 2, |w, wanted| {
        format!("compare_exchange({}, {}, {})", w.cell(wanted), w.operand(wanted), w.operand(wanted))
    }),
    flat("fetch_and_or or fetch_and_and", Core, 3, fetch_and_bitwise).only_if(|_, wanted| wanted != Pair),
];

/// The rules for an expression of any form.
pub const VALUES: &[Rule] = &[
    flat("operand", Core, 6, Writer::operand),
    flat("access", Core, 8, Writer::access),
    flat("private comparison", Core, 3, |w, _| format!("({} != {})", w.private(Integer), w.operand(Integer)))
        .only_for(Boolean),
    flat("compare_exchange as a test", Primitives, 2, compare_exchange_as_test).only_for(Boolean),
    nested("forall or exists", Quantifiers, 8, forall_or_exists).only_for(Boolean),
    nested("max or min over a range", Quantifiers, 4, max_or_min).only_for(Integer),
    nested("sum over a range", Quantifiers, 3, sum).only_for(Integer),
    nested("complement", Notation, 2, complement).only_for(Integer),
    nested("inf", Notation, 2, infinity).only_for(Integer),
    nested("if-expression", Core, 2, if_expression),
    nested("call for a value", Functions, 3, |w, wanted| w.call(Some(wanted))),
    nested("binary arithmetic", Arithmetic, 4, binary_arithmetic).only_for(Integer),
    nested("unary arithmetic", Arithmetic, 2, unary_arithmetic).only_for(Integer),
    nested("min or max", Arithmetic, 2, min_or_max).only_for(Integer),
];

/// The rules for the condition of an `if`.
pub const CONDITIONS: &[Rule] = &[
    flat("access as condition", Core, 5, Writer::access),
    flat("value as condition", Core, 3, Writer::value),
    nested("quantifier as condition", Quantifiers, 3, forall_or_exists),
    nested("call as condition", Functions, 2, |w, _| w.call(Some(Boolean))),
];

impl Writer {
    pub fn operand(&mut self, wanted: Type) -> String {
        self.apply(OPERANDS, wanted)
    }

    pub fn access(&mut self, wanted: Type) -> String {
        self.apply(ACCESSES, wanted)
    }

    pub fn value(&mut self, wanted: Type) -> String {
        self.apply(VALUES, wanted)
    }

    pub fn condition(&mut self) -> String {
        self.apply(CONDITIONS, Boolean)
    }

    pub fn local(&mut self, wanted: Type) -> String {
        let names = self.readable_locals(wanted);
        self.choices.pick(&names)
    }

    /// Writes a literal. There are only a few, so that comparisons are often true and often false.
    pub fn constant(&mut self, wanted: Type) -> String {
        match wanted {
            Integer => self.choices.pick(&["0", "0", "0", "1", "1", "1", "nil"]).into(),
            Boolean => self.choices.pick(&["false", "true"]).into(),
            Pair => {
                let [first, second] = self.pair_halves.map(|half| self.constant(half));
                format!("({first}, {second})")
            }
        }
    }
}

fn named_constant(w: &mut Writer, _: Type) -> String {
    let name = w.fresh_name("C");
    let keyword = w.choices.pick(&["const", "param"]);
    let value = w.choices.pick(&["1", "N - 1", "log2_ceil(N)"]);
    w.declarations.push(format!("{keyword} {name} := {value}"));
    name
}

fn pair_of_operands(w: &mut Writer, _: Type) -> String {
    let [first, second] = w.pair_halves.map(|half| w.operand(half));
    format!("({first}, {second})")
}

fn comparison(w: &mut Writer, _: Type) -> String {
    let operator = w.choices.pick(&["==", "==", "==", "!=", "!=", "!=", "<", "<=", ">", ">="]);
    format!("({} {operator} {})", w.access(Integer), w.operand(Integer))
}

fn comparison_of_pairs(w: &mut Writer, _: Type) -> String {
    let operator = w.choices.pick(&["==", "!="]);
    format!("({} {operator} {})", w.access(Pair), w.operand(Pair))
}

fn compare_and_swap(w: &mut Writer, _: Type) -> String {
    let stored = w.any_type();
    format!("compare_and_swap({}, {}, {})", w.cell(stored), w.operand(stored), w.operand(stored))
}

fn fetch_and_phi(w: &mut Writer, wanted: Type) -> String {
    let cell = w.cell(wanted);
    // A nested operand could take a step, which is not allowed in the new value of a `fetch_and_phi`.
    let new_value = w.without_nesting(|w| match wanted {
        Integer if w.choices.chance(50) => format!("(old + {}) mod 3", w.operand(Integer)),
        Boolean if w.choices.chance(50) => "not old".into(),
        _ => format!("if old == {} then {} else old", w.operand(wanted), w.operand(wanted)),
    });
    format!("fetch_and_phi({cell}, old => {new_value})")
}

fn if_expression(w: &mut Writer, wanted: Type) -> String {
    format!("(if {} then {} else {})", w.condition(), w.value(wanted), w.value(wanted))
}

fn binary_arithmetic(w: &mut Writer, _: Type) -> String {
    let operator = w.choices.pick(&["+", "+", "-", "*", "&", "|", "^"]);
    let modulus = w.choices.pick(&["2", "3", "N"]);
    format!("(({} {operator} {}) mod {modulus})", w.value(Integer), w.value(Integer))
}

fn unary_arithmetic(w: &mut Writer, _: Type) -> String {
    let forms = ["(# / 2)", "(# >> 1)", "(1 << (# mod 2))", "((-#) mod 3)", "log2_ceil(max(#, 1))"];
    w.choices.pick(&forms).replace('#', &w.value(Integer))
}

fn min_or_max(w: &mut Writer, _: Type) -> String {
    format!("{}({}, {})", w.choices.pick(&["min", "max"]), w.value(Integer), w.value(Integer))
}

fn member_of_an_enum(w: &mut Writer, _: Type) -> String {
    let members = [(); 3].map(|()| w.fresh_name("E"));
    w.declarations.push(spelled(&format!("enum {{ {} }}", members.join(", ")), ""));
    let value = w.choices.below(members.len());
    spelled(&members[value], &value.to_string())
}

fn order_of_pairs(w: &mut Writer, _: Type) -> String {
    let (operator, strictly) = w.choices.pick(&[("<", "<"), ("<=", "<"), (">", ">"), (">=", ">")]);
    let mut halves = [w.access(Integer), w.operand(Integer), w.operand(Integer), w.operand(Integer)];
    halves.rotate_right(w.choices.below(4));
    let [a, b, c, d] = halves;
    let function =
        w.declare_in_long_hand("a, b, c, d", &format!("return a {strictly} c or (a == c and b {operator} d)"));
    spelled(&format!("(({a}, {b}) {operator} ({c}, {d}))"), &format!("{function}({a}, {b}, {c}, {d})"))
}

/// Writes a test of membership. The members take no step, so it does not matter that the long-hand evaluates them all.
fn membership(w: &mut Writer, _: Type) -> String {
    let (operator, negation) = w.choices.pick(&[("in", ""), ("∈", ""), ("not in", "not ")]);
    let of_type = w.choices.pick(&[Integer, Integer, if w.has(Pairs) { Pair } else { Integer }]);
    let value = w.access(of_type);
    let members = w.without_nesting(|w| format!("{}, {}", w.operand(of_type), w.operand(of_type)));
    let function = w.declare_in_long_hand("e, a, b", &format!("return {negation}(e == a or e == b)"));
    spelled(&format!("({value} {operator} {{ {members} }})"), &format!("{function}({value}, {members})"))
}

fn implication(w: &mut Writer, _: Type) -> String {
    let (premise, conclusion) = (w.access(Boolean), w.value(Boolean));
    spelled(&format!("({premise} implies {conclusion})"), &format!("(if {premise} then {conclusion} else true)"))
}

fn complement(w: &mut Writer, _: Type) -> String {
    format!("(({}{}) mod 3)", spelled("~", "-1 - "), w.value(Integer))
}

/// Writes an expression that uses `inf` but never has that value, because a loop up to `inf` would be too long.
fn infinity(w: &mut Writer, _: Type) -> String {
    let infinity = spelled(w.choices.pick(&["inf", "∞"]), "1000");
    format!("min(if {} then {infinity} else 0, {})", w.condition(), w.value(Integer))
}

fn store_conditional(w: &mut Writer, _: Type) -> String {
    let stored = w.any_type();
    format!("store_conditional({}, {})", w.cell(stored), w.operand(stored))
}

fn compare_exchange_as_test(w: &mut Writer, _: Type) -> String {
    let stored = w.any_type();
    let (cell, expected) = (w.cell(stored), w.constant(stored));
    let arguments = format!("{cell}, {expected}, {}", w.operand(stored));
    spelled(&format!("(compare_exchange({arguments}) == {expected})"), &format!("compare_and_swap({arguments})"))
}

fn fetch_and_bitwise(w: &mut Writer, wanted: Type) -> String {
    let (word, symbol) = w.choices.pick(&[("or", "|"), ("and", "&")]);
    let (cell, operator) = if wanted == Integer { (w.counter(), symbol) } else { (w.cell(wanted), word) };
    let mask = w.without_nesting(|w| w.operand(wanted));
    spelled(
        &format!("fetch_and_{word}({cell}, {mask})"),
        &format!("fetch_and_phi({cell}, old => old {operator} {mask})"),
    )
}
