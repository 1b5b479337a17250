//! Exports a lock as a Promela model for SPIN.
//!
//! Each process is a loop with one atomic option for each of its moves. The variable `next_move` says which is enabled.

mod costs;
mod instructions;
mod moves;
mod variables;

use super::comments::{Comments, line_comment};
use super::support::SupportFile;
use super::{indented, paragraphs, subject};
use crate::input::InputError;
use crate::lang::code::{Code, Register, reachable};
use crate::machine::Machine;
use crate::program::Program;
use crate::vocabulary::{ProcessId, Word, grouped};
use std::collections::{BTreeMap, BTreeSet};
use variables::{Holder, Variables, declared};

const SUPPORT: SupportFile = SupportFile(include_str!("support.pml"));

/// SPIN runs at most 255 processes, and one of them starts the others.
const MOST_PROCESSES: u32 = 254;
/// The most words in a state of the model. SPIN could not search a model with larger states.
const MOST_STATE_WORDS: usize = 100_000;
/// The most bytes of the options of a process. Each option repeats the private code that it can reach.
const MOST_BYTES: usize = 20 << 20;

const PASSAGES: &str = "#ifdef PASSAGES
#define HAS_PASSAGES_LEFT (passages < PASSAGES)
#define COUNT_PASSAGE passages++
#else
#define HAS_PASSAGES_LEFT true
#define COUNT_PASSAGE skip
#endif";

struct Model<'a> {
    program: &'a Program,
    code: &'a Code,
    machine: Option<&'a Machine>,
    variables: Variables<'a>,
    /// The value of `next_move` at each pause that a process can reach.
    numbers: BTreeMap<usize, usize>,
    option_count: usize,
    /// The names of the definitions of `support.pml` that the model uses.
    support: BTreeSet<&'static str>,
    /// The error for the first value that Promela cannot hold.
    refusal: Option<InputError>,
}

/// Returns the text of a model of `program`. With a `machine`, the model also counts RMRs.
pub fn to_promela(program: &Program, machine: Option<&Machine>) -> Result<String, InputError> {
    check_can_be_expressed(program)?;
    let code = program.code();
    let pauses = reachable(&code.instructions).filter(|&at| code.instructions[at].is_pause());
    let mut model = Model {
        program,
        code,
        machine,
        variables: Variables::of(program),
        numbers: pauses.zip([0].into_iter().chain(2..)).collect(),
        option_count: 0,
        support: BTreeSet::new(),
        refusal: None,
    };
    let text = model.file()?;
    model.refusal.map_or(Ok(text), Err)
}

fn check_can_be_expressed(program: &Program) -> Result<(), InputError> {
    if program.consistency.has_buffers() {
        return Err(InputError::new("the Promela model has no store buffers").hint("export it with `--memory sc`"));
    }
    if program.n() > MOST_PROCESSES {
        return Err(InputError::new(format!("SPIN can run at most {MOST_PROCESSES} processes of a lock")));
    }
    if program.state_size() > MOST_STATE_WORDS {
        let limit = grouped(MOST_STATE_WORDS as u64);
        return Err(InputError::new(format!(
            "a state of {} has more than the limit of {limit} words for Promela",
            subject(program)
        )));
    }
    Ok(())
}

/// Writes statements one below the other, indented. An empty block is `skip`.
fn block(statements: Vec<String>) -> String {
    // SPIN merges consecutive assignments, and fails if they are more than 256. It does not merge across a `d_step`.
    let runs = Vec::from_iter(statements.chunks(50).map(|run| run.join(";\n")));
    let text = if runs.is_empty() { "skip".to_owned() } else { runs.join(";\nd_step { skip };\n") };
    Vec::from_iter(indented(text.lines().map(str::to_owned).collect())).join("\n")
}

fn selection(condition: &str, if_true: Vec<String>, if_false: Vec<String>) -> String {
    format!("if\n:: {condition} ->\n{}\n:: else ->\n{}\nfi", block(if_true), block(if_false))
}

fn inline(head: &str, statements: Vec<String>) -> String {
    format!("inline {head} {{\n{}\n}}", block(statements))
}

impl Model<'_> {
    fn file(&mut self) -> Result<String, InputError> {
        let (process, init, private) = (self.process()?, self.init(), self.private_initialisation());
        let sizes = format!(
            "#define N {}\n#define CELLS {}\n#define INT_MOST 2147483647",
            self.program.n(),
            self.program.cell_count().max(1)
        );
        let mut groups = vec![self.heading(), vec![sizes], vec![PASSAGES.to_owned()], self.globals(), self.exclusion()];
        groups.push(match self.machine.map(Machine::rules) {
            Some(rules) => {
                vec![costs::definitions(self.program, rules), String::new(), costs::placement(self.program, rules)]
            }
            None => vec![
                "#ifdef BOUND\n#error \"this model counts no RMRs: export it again with --machine\"\n#endif".to_owned(),
            ],
        });
        groups.extend(SUPPORT.select(&self.support));
        groups.extend([vec![private], process, vec![init]]);
        Ok(paragraphs(groups))
    }

    fn heading(&self) -> Vec<String> {
        let definition = &self.program.definition;
        let mut lines = Comments::of(definition).take_for_file(&definition.modules[0].syntax);
        lines.extend(lines.first().map(|_| String::new()));
        lines.push(format!(
            "rmrsim exported this model from {}{}, under sequential consistency.",
            subject(self.program),
            self.program.disruptions_phrase()
        ));
        lines.push(
            "It asserts mutual exclusion, and that no process faults. The lock's own names end with an underscore."
                .to_owned(),
        );
        lines.push(format!(
            "    spin -a FILE.pml && cc -O2 -DSAFETY{} -o pan pan.c && ./pan -b -m1000000",
            self.vector_flag()
        ));
        lines.push(
            "With -b, a search that needs more than the depth of -m is an error, and cannot pass for a complete one."
                .to_owned(),
        );
        lines.push(
            "With `spin -DPASSAGES=K`, each process makes at most K passages. A lock whose counters grow needs that."
                .to_owned(),
        );
        if let Some(machine) = self.machine {
            lines.push(format!(
                "With `spin -DBOUND=K`, it asserts that no passage pays more than K RMRs on {} ({}).",
                machine.name(),
                machine.rules().describe()
            ));
        }
        lines.iter().map(|line| line_comment(line)).collect()
    }

    /// Returns the flag that gives the verifier room for a state, if its default of 1,024 bytes may be too little.
    fn vector_flag(&self) -> String {
        let (n, cells) = (self.program.n() as usize, self.program.cell_count());
        let registers = self.variables.all_registers().len();
        let bytes = 4 * (self.program.state_size() + n * (registers + 16)) + 2 * n * cells + 64;
        if bytes < 1024 { String::new() } else { format!(" -DVECTORSZ={}", bytes.next_multiple_of(1024)) }
    }

    fn globals(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (variable, name) in self.code.layout.shared.iter().zip(&self.variables.shared) {
            let extent = &variable.extent;
            lines.push(match extent.dimensions.len() {
                _ if self.code.layout.queue_cell.is_some_and(|cell| cell.0 == extent.first)
                    && extent.dimensions.is_empty() =>
                {
                    "byte queue[N + 1], queue_length, membership[N];".to_owned()
                }
                0 => format!("int {name};"),
                _ => format!("int {name}[{}];", extent.element_count().max(1)),
            });
        }
        lines.extend(self.program.has_links().then(|| "bool linked[CELLS * N];".to_owned()));
        lines.extend(self.program.disruptions.has_crashes().then(|| "int crashes;".to_owned()));
        lines
    }

    /// Writes the check of mutual exclusion. Processes may be in the CS together only if they have one shared mode.
    fn exclusion(&self) -> Vec<String> {
        let shared =
            Vec::from_iter(self.program.definition.shared_modes().map(|mode| format!("mode == {}", mode.index())));
        let (mut enter, mut leave) =
            (vec!["assert(in_cs == 0)".to_owned(), "in_cs++".to_owned()], vec!["in_cs--".to_owned()]);
        if !shared.is_empty() {
            enter[0] = format!("assert(in_cs == 0 || (mode == mode_in_cs && ({})))", shared.join(" || "));
            enter.push("mode_in_cs = mode".to_owned());
            leave.push("mode_in_cs = (in_cs == 0 -> 0 : mode_in_cs)".to_owned());
        }
        let declaration = if shared.is_empty() { "byte in_cs;" } else { "byte in_cs, mode_in_cs;" };
        vec![declaration.to_owned(), inline("enter_cs()", enter), inline("leave_cs()", leave)]
    }

    fn process(&mut self) -> Result<Vec<String>, InputError> {
        let (mut options, mut bytes) = (Vec::new(), 0);
        for at in Vec::from_iter(self.numbers.keys().copied()) {
            let moves = self.moves_at(at);
            bytes += moves.iter().map(String::len).sum::<usize>();
            if bytes > MOST_BYTES {
                return Err(InputError::new(format!(
                    "the Promela of this lock is larger than the limit of {} MiB",
                    MOST_BYTES >> 20
                )));
            }
            options.extend(moves);
        }
        options.extend(self.disruptions());

        let mut lines = self.locals();
        lines.extend(["atomic { initialise_private_variables() };", "end: do"].map(String::from));
        lines.extend(options.iter().flat_map(|option| option.lines().map(str::to_owned)));
        lines.push("od".to_owned());
        Ok(["proctype process(byte p) {".to_owned()]
            .into_iter()
            .chain(indented(lines))
            .chain(["}".to_owned()])
            .collect())
    }

    fn locals(&self) -> Vec<String> {
        let mut lines = Vec::from(
            [
                "int next_move, passages, rmrs;",
                "byte mode;",
                "bool aborting;",
                "// These hold a value only within one move.",
                "int counter, old, total, position;",
                "// These are the lock's private variables, and its temporaries.",
            ]
            .map(String::from),
        );
        lines.extend(self.variables.all_registers().into_iter().map(|register| format!("int {register};")));
        for (extent, name) in self.code.layout.private_arrays.iter().zip(&self.variables.private_arrays) {
            lines.push(format!("int {name}[{}];", extent.element_count().max(1)));
        }
        lines
    }

    /// Lists each private scalar that is live in the NCS and each element of a private array, with its slot in a frame.
    fn private_words(&self) -> Vec<(String, Holder, usize)> {
        let mut words = Vec::new();
        for register in self.code.live[0].iter().filter(|&register| register >= Register::FIRST_FREE) {
            let holder = Holder::Before(0, register);
            words.extend(self.variables.identifier(holder).map(|name| (name.to_owned(), holder, register.index())));
        }
        for (index, extent) in self.code.layout.private_arrays.iter().enumerate() {
            let (name, first) =
                (&self.variables.private_arrays[index], (self.code.register_count + extent.first) as usize);
            words.extend(
                (0..extent.element_count() as usize)
                    .map(|it| (format!("{name}[{it}]"), Holder::PrivateArray(index), first + it)),
            );
        }
        words
    }

    fn private_initialisation(&mut self) -> String {
        let words = self.private_words();
        let mut cases = String::new();
        for p in ProcessId::all(self.program.n()) {
            let frame = self.program.initial_frame(p);
            let statements =
                words.iter().map(|(name, holder, slot)| self.assignment(name, *holder, frame[*slot])).collect();
            cases += &format!(":: p == {} ->\n{}\n", p.0, block(statements));
        }
        inline("initialise_private_variables()", Vec::from_iter(words.first().map(|_| format!("if\n{cases}fi"))))
    }

    fn assignment(&mut self, name: &str, holder: Holder, value: Word) -> String {
        let declaration = declared(self.program).find(|(_, other)| *other == holder);
        let span = declaration.map_or(self.code.origins[0].span, |(variable, _)| variable.initial.span);
        format!("{name} = {}", self.constant(value, self.variables.holds_pairs(holder), span))
    }

    fn init(&mut self) -> String {
        let mut statements = Vec::from_iter(self.machine.map(|_| "place_cells()".to_owned()));
        for (index, variable) in self.code.layout.shared.iter().enumerate() {
            let (extent, name) = (&variable.extent, self.variables.shared[index].clone());
            for offset in 0..extent.element_count() {
                let element = if extent.dimensions.is_empty() { name.clone() } else { format!("{name}[{offset}]") };
                let value = self.program.initial_values()[(extent.first + offset) as usize];
                statements.extend((value != 0).then(|| self.assignment(&element, Holder::Shared(index), value)));
            }
        }
        statements.extend(ProcessId::all(self.program.n()).map(|p| format!("run process({})", p.0)));
        format!("init {{\n{}\n}}", block(vec![format!("atomic {{\n{}\n}}", block(statements))]))
    }
}
