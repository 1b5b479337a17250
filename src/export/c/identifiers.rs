//! Chooses the C identifier of everything that a lock declares at its top level.

use super::SUPPORT;
use crate::export::names::{Namespace, in_ascii};
use crate::lang::ast::Variable;
use crate::lang::{Definition, Span};
use rustc_hash::FxHashMap;

/// The keywords of C up to C23 and of GNU C, and the macros of the headers that programs most often include.
const RESERVED: &str = "alignas alignof asm assert auto bool break case char const constexpr continue default defined do \
    double else enum errno extern false float for goto i386 if inline int kill_dependency linux long main nullptr \
    offsetof register restrict return short signed sizeof static static_assert stderr stdin stdout struct switch \
    thread_local true typedef typeof typeof_unqual union unix unreachable unsigned void volatile while \
    EOF FILE NDEBUG NULL";

/// The beginnings of the names that C, POSIX and the test program keep for themselves.
const RESERVED_PREFIXES: &str =
    "atomic_ ATOMIC_ memory_order pthread_ PTHREAD_ sched_ clock_ timer_ timespec_ posix_ rmrsim_ RMRSIM_";

/// The functions of the included headers whose names could be made from the name of a lock and one of its own names.
const LIBRARY_FUNCTIONS: &str = "aligned_alloc quick_exit at_quick_exit on_exit open_memstream call_once";

/// Whether a header or the compiler may give `identifier` a meaning. No such name ends with an underscore.
pub fn is_reserved(identifier: &str) -> bool {
    let begins = |prefixes: &str| prefixes.split(' ').any(|prefix| identifier.starts_with(prefix));
    let ends = |suffixes: &str| suffixes.split(' ').any(|suffix| identifier.ends_with(suffix));
    let is_limit = begins("INT UINT SIZE_ PTRDIFF_ SIG_ATOMIC_ WCHAR_ WINT_") && ends("_MIN _MAX _WIDTH _C");
    let is_listed = RESERVED.split(' ').chain(LIBRARY_FUNCTIONS.split(' ')).any(|word| word == identifier);
    !identifier.ends_with('_') && (is_listed || is_limit || begins(RESERVED_PREFIXES) || ends("_t"))
}

/// Whether `identifier` cannot be declared outside a function. The library has reentrant forms of many functions.
fn is_reserved_in_file(identifier: &str) -> bool {
    is_reserved(identifier) || ["_r", "_l", "_unlocked"].iter().any(|suffix| identifier.ends_with(suffix))
}

/// Where a variable is in the C.
#[derive(Clone)]
pub enum Member {
    Plain(String),
    /// A field of a record, with the names of the record and the field.
    Field(String, String),
    /// A variable with a `line` clause. Its cells are in the array `packed`, at the positions in the named table.
    Packed(String),
}

pub struct Identifiers {
    /// The name of the lock, which begins the name of each function and type.
    pub prefix: String,
    pub init: String,
    pub acquire: String,
    pub release: String,
    pub signal: String,
    /// Every identifier that is declared outside a function.
    pub in_file: Namespace,
    /// The identifier of each constant and function, by the span of its declared name.
    pub declared: FxHashMap<Span, String>,
    pub variables: FxHashMap<Span, Member>,
}

impl Identifiers {
    pub fn of(definition: &Definition) -> Identifiers {
        let prefix = in_ascii(definition.name());
        let own = Vec::from_iter(["N", "nil", "p", "lock", "self"].into_iter().chain(SUPPORT.names()));
        let mut in_file = Namespace::with(&own);
        let [init, acquire, release, signal] = ["init", "acquire", "release", "signal"]
            .map(|function| in_file.add(&format!("{prefix}_{function}"), is_reserved_in_file));
        let (declared, variables) = Default::default();
        let mut all = Identifiers { prefix, init, acquire, release, signal, in_file, declared, variables };
        all.name_constants_and_functions(definition);
        all.name_variables(definition, true, Namespace::with(&["packed", "thread", "aborting"]));
        all.name_variables(definition, false, Namespace::with(&["mode", "is_in_entry", "has_aborted", "random"]));
        all
    }

    fn name_constants_and_functions(&mut self, definition: &Definition) {
        for module in &definition.modules {
            let constants = module.syntax.constants.iter().map(|constant| (&constant.name, true));
            for (name, is_constant) in constants.chain(module.syntax.functions.iter().map(|it| (&it.name, false))) {
                let mut wanted = format!("{}{}", module.prefix, name.text);
                // The library's functions are in lower case, so only a constant in capitals is safe without the prefix.
                if !is_constant || name.text.contains(char::is_lowercase) {
                    wanted = format!("{}_{wanted}", self.prefix);
                }
                self.declared.insert(name.span, self.in_file.add(&wanted, is_reserved_in_file));
            }
        }
    }

    /// Names the shared variables or the private ones, each of which are the members of one struct.
    fn name_variables(&mut self, definition: &Definition, shared: bool, mut members: Namespace) {
        for module in &definition.modules {
            let mut records = FxHashMap::default();
            for Variable { name, line, .. } in module.syntax.variables.iter().filter(|it| it.is_shared == shared) {
                let in_module = |name: &str| format!("{}{name}", module.prefix);
                let member = if line.is_some() {
                    Member::Packed(
                        self.in_file.add(&in_module(&format!("{}_position", name.text)), is_reserved_in_file),
                    )
                } else if let Some((record, field)) = name.text.split_once('.') {
                    let (record, fields) = records
                        .entry(record)
                        .or_insert_with(|| (members.add(&in_module(record), is_reserved), Namespace::default()));
                    Member::Field(record.clone(), fields.add(field, is_reserved))
                } else {
                    Member::Plain(members.add(&in_module(&name.text), is_reserved))
                };
                self.variables.insert(name.span, member);
            }
        }
    }
}
