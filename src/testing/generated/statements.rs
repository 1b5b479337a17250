//! The generator's grammar rules for statements. One rule may write several lines.

use super::expressions::PRIMITIVES;
use super::long_hand::spelled;
use super::options::Feature::{Choices, Core, ForLoops, Functions, Jumps, Links, Locals, Pairs, Primitives, Waiting};
use super::ranges::for_loop;
use super::writer::Type::{self, Boolean, Integer, Pair};
use super::writer::{Return, Rule, Writer, braced, flat, nested};

pub const STATEMENTS: &[Rule] = &[
    flat("write", Core, 16, |w, handled| format!("{} := {}", w.cell(handled), w.operand(handled))),
    flat("write of any value", Core, 5, |w, handled| format!("{} := {}", w.cell(handled), w.value(handled))),
    flat("write of a pair", Core, 8, |w, _| format!("{} := {}", w.cell(Pair), w.operand(Pair))).only_for(Pair),
    flat("private assignment", Core, 8, |w, handled| format!("{} := {}", w.private(handled), w.value(handled))),
    flat("local assignment", Locals, 30, local_assignment)
        .only_if(|w, handled| !w.assignable_locals(handled).is_empty()),
    flat("primitive as statement", Primitives, 8, |w, handled| w.apply(PRIMITIVES, handled)),
    flat("discarded value", Locals, 2, |w, handled| format!("let _ := {}", w.access(handled))),
    flat("assert", Core, 2, |w, _| format!("assert {} >= nil", w.value(Integer))),
    flat("fence", Core, 2, |_, _| "fence".into()),
    flat("await", Waiting, 8, |w, _| format!("await {}", w.access(Boolean))),
    flat("break", Jumps, 20, |w, _| sometimes(w, "break")).only_if(|w, _| w.scope.in_loop),
    flat("continue", Jumps, 20, |w, _| sometimes(w, "continue")).only_if(|w, _| w.scope.in_loop),
    flat("second goto to a label", Jumps, 60, goto_label_ahead).only_if(|w, _| w.scope.label_ahead.is_some()),
    flat("bare return", Jumps, 2, |w, _| sometimes(w, "return")).only_if(|w, _| w.scope.returns == Return::Bare),
    flat("early return", Core, 50, early_return).only_if(|w, _| matches!(w.scope.returns, Return::Value(_))),
    flat("linked update", Links, 6, linked_update),
    nested("code between link and store", Links, 5, code_between_link_and_store),
    nested("either", Choices, 8, either),
    nested("loop of choices", Choices, 4, loop_of_choices).only_if(|w, _| w.has(Waiting)),
    nested("repeat", Waiting, 6, repeat),
    nested("if", Core, 6, |w, _| format!("if {} {}", w.condition(), w.block())),
    nested("else", Core, 2, |w, _| format!("if {} {} else {}", w.condition(), w.block(), w.block())),
    nested("else if", Core, 2, else_if),
    nested("let", Locals, 6, let_and_use),
    nested("unpacking", Pairs, 4, unpack_and_use),
    nested("call as statement", Functions, 4, |w, _| w.call(None)),
    nested("for", ForLoops, 10, for_loop),
    nested("while", Waiting, 3, |w, _| format!("while {} {}", w.access(Boolean), braced(&w.loop_body()))),
    nested("loop", Waiting, 3, loop_with_break),
    nested("goto forward", Jumps, 5, goto_forward),
    nested("goto back", Waiting, 2, goto_back),
];

impl Writer {
    /// Writes a statement, after resetting the number of nested rules that may be used.
    pub fn top_level_statement(&mut self) -> String {
        self.nesting_left = self.size.nesting;
        self.statement()
    }

    fn statement(&mut self) -> String {
        let handled = self.any_type();
        self.apply(STATEMENTS, handled)
    }

    /// Writes one or two statements for the body of another statement or of a function.
    pub fn inner_statements(&mut self) -> String {
        let mut text = self.statement();
        if self.size.statements > 1 && self.choices.chance(25) {
            text = format!("{text}\n{}", self.statement());
        }
        text
    }

    pub fn loop_body(&mut self) -> String {
        self.scoped(|w| {
            w.scope.in_loop = true;
            w.inner_statements()
        })
    }

    fn block(&mut self) -> String {
        braced(&self.inner_statements())
    }
}

fn sometimes(w: &mut Writer, jump: &str) -> String {
    format!("if {} {{ {jump} }}", w.condition())
}

fn local_assignment(w: &mut Writer, handled: Type) -> String {
    let names = w.assignable_locals(handled);
    format!("{} := {}", w.choices.pick(&names), w.value(handled))
}

fn early_return(w: &mut Writer, _: Type) -> String {
    let Return::Value(result) = w.scope.returns else { unreachable!("the rule applies only where there is a result") };
    let jump = format!("return {}", w.operand(result));
    sometimes(w, &jump)
}

fn else_if(w: &mut Writer, _: Type) -> String {
    let arms = format!("if {} {} else if {} {}", w.condition(), w.block(), w.condition(), w.block());
    if w.choices.chance(50) { format!("{arms} else {}", w.block()) } else { arms }
}

/// Writes a `let` and the only statements that use its variable, so that no `goto` can skip the `let` and reach a use.
fn let_and_use(w: &mut Writer, handled: Type) -> String {
    let value = w.value(handled);
    w.scoped(|w| format!("let {} := {value}\n{}", w.bind(handled, true), w.inner_statements()))
}

fn unpack_and_use(w: &mut Writer, _: Type) -> String {
    let pair = w.value(Pair);
    w.scoped(|w| {
        let [first, second] =
            w.pair_halves.map(|half| if w.choices.chance(20) { "_".into() } else { w.bind(half, true) });
        format!("let ({first}, {second}) := {pair}\n{}", w.inner_statements())
    })
}

/// Writes a `loop` that begins with its exit test, so that a `continue` cannot skip the step that the test takes.
fn loop_with_break(w: &mut Writer, _: Type) -> String {
    let body = format!("if {} {{ break }}\n{}", w.access(Boolean), w.loop_body());
    format!("loop {}", braced(&body))
}

fn goto_forward(w: &mut Writer, handled: Type) -> String {
    let label = w.fresh_name("skip");
    w.scoped(|w| {
        w.scope.label_ahead = Some(label.clone());
        format!("{}\n{}\n{label}:", goto_label_ahead(w, handled), w.inner_statements())
    })
}

fn goto_label_ahead(w: &mut Writer, _: Type) -> String {
    let jump = format!("goto {}", w.scope.label_ahead.as_ref().expect("the rule applies only before a label"));
    sometimes(w, &jump)
}

fn goto_back(w: &mut Writer, _: Type) -> String {
    let label = w.fresh_name("again");
    format!("{label}:\n{}\nif {} {{ goto {label} }}", w.inner_statements(), w.access(Boolean))
}

/// Writes a `repeat` loop whose test begins with a step. The body's `let` comes first, so that no `continue` skips it.
fn repeat(w: &mut Writer, handled: Type) -> String {
    let (value, placeholder, is_first) = (w.value(handled), w.constant(handled), w.fresh_name("is_first"));
    w.scoped(|w| {
        let name = w.bind(handled, true);
        let skip = if w.choices.chance(30) { sometimes(w, "continue") } else { String::new() };
        let body = format!("{name} := {value}\n{skip}\n{}", w.loop_body());
        let test = format!("{} or {name} == {}", w.access(Boolean), w.operand(handled));

        let rounds = format!("while {is_first} or not ({test}) {}", braced(&format!("{is_first} := false\n{body}")));
        let long_hand = format!("let {name} := {placeholder}\nlet {is_first} := true\n{rounds}");
        // The `if true` turns the long-hand into one statement, so that a label marks all of it.
        spelled(
            &format!("repeat {} until {test}", braced(&format!("let {body}"))),
            &format!("if true {}", braced(&long_hand)),
        )
    })
}

fn either(w: &mut Writer, _: Type) -> String {
    let count = w.choices.pick(&[2, 2, 3]);
    let branches: Vec<_> = (0..count).map(|_| if w.choices.chance(70) { w.block() } else { "{ }".into() }).collect();
    format!("either {}", branches.join(" or "))
}

/// Writes a loop around an `either`, which may repeat without taking any step.
fn loop_of_choices(w: &mut Writer, _: Type) -> String {
    let body = if w.choices.chance(50) { w.loop_body() } else { String::new() };
    let mut branches = ["{ break }".to_owned(), braced(&body)];
    branches.rotate_left(w.choices.below(2));
    format!("loop {{ either {} }}", branches.join(" or "))
}

/// Writes a `load_linked` and a `store_conditional`, followed by a write that happens only if the store fails.
fn linked_update(w: &mut Writer, handled: Type) -> String {
    let cell = w.cell(handled);
    let store = format!("store_conditional({cell}, {})", w.operand(handled));
    format!("load_linked({cell})\nif not {store} {{ {cell} := {} }}", w.operand(handled))
}

fn code_between_link_and_store(w: &mut Writer, handled: Type) -> String {
    let (cell, between) = (w.cell(handled), w.inner_statements());
    format!("load_linked({cell})\n{between}\nif store_conditional({cell}, {}) {}", w.operand(handled), w.block())
}
