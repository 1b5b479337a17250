//! Checks that a lock, a queue or a part has the declarations that it needs, and none that it must not have.

use crate::input::did_you_mean;
use crate::lang::definition::Definition;
use crate::lang::definition::check_results::CheckResults;
use crate::lang::source::{Compiled, error_at};
use crate::lang::syntax::ast::{File, FileKind, Item, Name, Variable};
use crate::spec::{Property, QueueOp};

pub fn check(definition: &Definition) -> Compiled<()> {
    for (index, module) in definition.modules.iter().enumerate() {
        let file = &module.syntax;
        if (index == definition.lock.0) != (file.kind == FileKind::Lock) {
            return Err(error_at(file.name.span, "a queue must run under a lock"));
        }
        match file.kind {
            FileKind::Lock => check_lock(file)?,
            FileKind::Queue => check_sectionless(file, "queue").and_then(|()| check_queue(file))?,
            FileKind::Part => check_sectionless(file, "part")?,
        }
        check_claimed_modes(file)?;
        for &(property, span) in &file.claims {
            let (problem, hint) = match property {
                _ if file.kind == FileKind::Part => ("a part makes no claims", "move them to the lock that uses it"),
                // This claim is checked later, once the expressions have shown whether the lock reads `aborting`.
                Property::BoundedAbort => continue,
                _ if definition.applies(property) => continue,
                Property::ConcurrentEntering => {
                    ("`concurrent_entering` is claimed, but no mode is shared", "declare one: `mode read shared`")
                }
                Property::Fcfs => {
                    ("`fcfs` is claimed, but there is no doorway", "begin `entry` with `doorway { ... }`")
                }
                Property::Invariant => ("`invariant` is claimed, but there is none", "declare one: `invariant e`"),
                _ => ("only a queue can claim `linearizability`", "a queue begins with `queue NAME`"),
            };
            return Err(error_at(span, problem).hint(hint));
        }
    }
    Ok(())
}

fn check_claimed_modes(file: &File) -> Compiled<()> {
    let modes = || file.modes.iter().map(|mode| mode.name.text.as_str());
    match file.claimed_modes.iter().find(|claimed| modes().all(|mode| mode != claimed.text)) {
        Some(Name { text, span }) => Err(error_at(*span, format!("there is no mode `{text}`"))
            .hint(did_you_mean(text, modes()).unwrap_or_else(|| format!("a lock declares one with `mode {text}`")))),
        None => Ok(()),
    }
}

/// Checks that a cache line's name always has the same number of indices. Otherwise `Flags` and `Flags[0]` would be two
/// different lines, which is probably a mistake.
pub fn check_line(file: &File, variable: &Variable) -> Compiled<()> {
    let Some(line) = &variable.line else { return Ok(()) };
    let first = file.variables.iter().flat_map(|other| &other.line).find(|other| other.name.text == line.name.text);
    let Some(first) = first.filter(|first| first.indices.len() != line.indices.len()) else { return Ok(()) };
    let [here, there] = [line, first].map(|line| line.indices.len());
    let (name, number) = (&line.name.text, first.name.span.line);
    let message = format!("the number of indices of `{name}` is {here} here, but {there} on line {number}");
    Err(error_at(line.name.span, message))
}

pub fn check_claim_of_bounded_abort(definition: &Definition, checked: &CheckResults) -> Compiled<()> {
    let claims = definition.modules.iter().flat_map(|module| &module.syntax.claims);
    match claims.filter(|_| !checked.is_abortable).find(|(property, _)| *property == Property::BoundedAbort) {
        Some(&(_, span)) => Err(error_at(span, "`bounded_abort` is claimed, but nothing reads `aborting`")
            .hint("write `if aborting { abort }` in each wait")),
        None => Ok(()),
    }
}

fn check_lock(file: &File) -> Compiled<()> {
    for (section, name) in [(&file.entry, "entry"), (&file.exit, "exit")] {
        if section.is_none() {
            return Err(
                error_at(file.name.span, format!("this lock has no `{name}`")).hint(format!("add `{name} {{ ... }}`"))
            );
        }
    }
    match (file.uses_queue, QueueOp::ALL.iter().find(|op| file.names.contains_key(op.name()))) {
        (Some(span), Some(op)) => {
            Err(error_at(span, format!("`{}` comes from the queue, and is declared here too", op.name())))
        }
        _ => Ok(()),
    }
}

fn check_sectionless(file: &File, noun: &str) -> Compiled<()> {
    if let Some(span) = file.uses_queue {
        return Err(error_at(span, format!("a {noun} cannot have `uses queue`")));
    }
    if let Some(span) = file.modes.first().map(|mode| mode.name.span).or(file.recover.as_ref().map(|body| body.start)) {
        return Err(error_at(span, format!("a {noun} has no `mode` or `recover`; only a lock has")));
    }
    if file.entry.is_some() || file.exit.is_some() {
        return Err(error_at(file.name.span, format!("a {noun} has no `entry` or `exit`"))
            .hint(format!("to make it a lock, begin with `lock {}`", file.name.text)));
    }
    Ok(())
}

fn check_queue(file: &File) -> Compiled<()> {
    for name in QueueOp::ALL.map(QueueOp::name) {
        let Some(&Item::Function(index)) = file.names.get(name) else {
            return Err(error_at(file.name.span, format!("this queue has no function `{name}`"))
                .hint("a queue has `fn enqueue()`, `fn is_head()` and `fn dequeue()`"));
        };
        if let Some(parameter) = file.functions[index].parameters.first() {
            return Err(error_at(parameter.span, format!("`{name}` takes no parameters")).hint("`p` is the caller"));
        }
    }
    Ok(())
}
