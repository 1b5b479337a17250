//! Exports a lock as C11. Each mention of a shared cell becomes one operation of `<stdatomic.h>`, in the same order.

mod accesses;
mod body;
mod declarations;
mod expressions;
mod functions;
mod identifiers;
mod statements;
mod value;

use super::comments::{Comments, line_comment};
use super::support::SupportFile;
use super::{paragraphs, refusal, subject};
use crate::input::InputError;
use crate::lang::code::Layout;
use crate::lang::{Definition, Span};
use crate::program::Program;
use crate::spec::MemoryModel;
use crate::vocabulary::Word;
use body::{Body, Effects};
use functions::PublicFunction;
use identifiers::Identifiers;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

const SUPPORT: SupportFile = SupportFile(include_str!("support.c"));
const TEST_PROGRAM: &str = include_str!("test_program.c");

const INCLUDES: &str = "#ifdef RMRSIM_MAIN
#define _POSIX_C_SOURCE 200809L
#define RMRSIM_SPIN() rmrsim_spin()
void rmrsim_spin(void);
#endif

#include <assert.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>";

struct Translator<'a> {
    program: &'a Program,
    definition: &'a Definition,
    layout: &'a Layout,
    /// The values of the constants of each module.
    constants: Vec<Vec<Word>>,
    identifiers: Identifiers,
    comments: Comments,
    body: Body,
    /// The lines of each finished function. A function comes after those that it calls.
    functions: Vec<Vec<String>>,
    /// The effects of each finished function of the lock, by the span of its name.
    effects_of_functions: FxHashMap<Span, Effects>,
    /// The names of the definitions of `support.c` that the code uses.
    support: BTreeSet<&'static str>,
    used_constants: FxHashSet<Span>,
    /// The error for the first construct that C cannot express.
    refusal: Option<InputError>,
}

/// Returns the text of a C file that implements the lock for this N.
pub fn to_c(program: &Program) -> Result<String, InputError> {
    check_can_be_expressed(program)?;
    let definition = &*program.definition;
    let mut translator = Translator {
        program,
        definition,
        layout: &program.code().layout,
        constants: definition.constant_values(program.n(), &program.settings)?,
        identifiers: Identifiers::of(definition),
        comments: Comments::of(definition),
        body: Body::default(),
        functions: Vec::new(),
        effects_of_functions: FxHashMap::default(),
        support: BTreeSet::new(),
        used_constants: FxHashSet::default(),
        refusal: None,
    };
    let text = translator.file();
    translator.refusal.map_or(Ok(text), Err)
}

fn check_can_be_expressed(program: &Program) -> Result<(), InputError> {
    let definition = &program.definition;
    let lock = definition.syntax(definition.lock);
    if let Some(recover) = &lock.recover {
        let hint = "a thread cannot crash and start again while the others go on";
        return Err(refusal(definition, recover.start, "`recover` has no meaning in C", hint));
    }
    if let Some(uses_queue) = lock.uses_queue.filter(|_| program.has_atomic_queue()) {
        let hint = "export a queue that implements it, such as mqfs";
        return Err(refusal(definition, uses_queue, "C has no atomic MutexQueue", hint));
    }
    if program.consistency.model() == MemoryModel::Pso {
        return Err(InputError::new("C can be exported only with `--memory sc` or `--memory tso`")
            .hint("no memory order of C11 gives PSO on any processor"));
    }
    Ok(())
}

impl Translator<'_> {
    fn file(&mut self) -> String {
        let heading = self.heading();
        let public = self.public_functions();
        let structs = self.structs();
        let mut groups = vec![heading, vec![INCLUDES.to_owned()], self.constants()];
        groups.extend(structs);
        groups.push(public.iter().flat_map(prototype).collect());
        groups.extend(SUPPORT.select(&self.support));
        groups.append(&mut self.functions);
        groups.push(self.test_program());
        paragraphs(groups)
    }

    fn heading(&mut self) -> Vec<String> {
        let mut lines = Vec::new();
        for module in &self.definition.modules {
            let description = self.comments.take_for_file(&module.syntax);
            lines.extend(description.iter().cloned().chain(description.first().map(|_| String::new())));
        }
        lines.push(format!(
            "rmrsim exported this file from {}. Each thread has its own number p, from 0 to N - 1.",
            subject(self.program)
        ));
        lines.push(String::from(match self.program.consistency.has_buffers() {
            true => "Reads acquire, writes release, and the rest is sequentially consistent. That is TSO on x86, and weaker elsewhere.",
            false => "Every access to a shared cell is sequentially consistent.",
        }));
        lines.push("To test the lock: cc -std=c11 -O2 -pthread -DRMRSIM_MAIN FILE.c && ./a.out SECONDS".to_owned());
        lines.iter().map(|line| line_comment(line)).collect()
    }

    /// Returns the test program, after the definitions through which it uses this lock.
    fn test_program(&self) -> Vec<String> {
        let Identifiers { prefix, init, acquire, release, signal, .. } = &self.identifiers;
        let (definition, conflicts) = (self.definition, self.definition.conflicts());
        let shared = Vec::from_iter(definition.modes().map(|mode| conflicts.is_shared(mode).to_string())).join(", ");
        let (shared, mode) = if definition.has_modes() { (&*shared, ", mode") } else { ("false", "") };
        let entered = if definition.can_abort() { "" } else { ", true" };
        let signal =
            if definition.is_abortable() { format!("{signal}(&rmrsim_lock, p)") } else { "(void)(p)".to_owned() };
        vec![
            "#ifdef RMRSIM_MAIN".to_owned(),
            "// The rest of the file is a program that tests the lock.".to_owned(),
            format!("static struct {prefix}_lock rmrsim_lock;"),
            format!("static const bool rmrsim_mode_is_shared[] = {{{shared}}};"),
            format!("#define rmrsim_init() {init}(&rmrsim_lock)"),
            format!("#define rmrsim_acquire(p, mode) ({acquire}(&rmrsim_lock, p{mode}){entered})"),
            format!("#define rmrsim_release(p) {release}(&rmrsim_lock, p)"),
            format!("#define rmrsim_signal(p) {signal}\n"),
            format!("{TEST_PROGRAM}#endif"),
        ]
    }
}

fn prototype(PublicFunction { description, signature }: &PublicFunction) -> [String; 2] {
    [line_comment(description), format!("{signature};")]
}
