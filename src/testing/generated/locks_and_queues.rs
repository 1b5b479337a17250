//! Generates the whole text of a lock or a queue, either from the grammar or by editing a real algorithm.

use super::edits::{Edits, Lines, edit};
use super::invariants;
use super::long_hand::spelled;
use super::options::Feature::{Invariants, Locals};
use super::real_algorithms::{LOCKS, QUEUES};
use super::writer::{Return, Type, Writer, braced};

/// The names under which the coverage tests count the constructs that have no grammar rule.
pub const DOORWAY: &str = "doorway";
pub const NO_DOORWAY: &str = "no doorway";
pub const LET_OF_DOORWAY: &str = "let of a doorway, used after it";
pub const INVARIANT: &str = "invariant";

/// Writes a lock from the grammar. The lock has at least one shared cell.
pub fn arbitrary_lock(w: &mut Writer) -> String {
    w.scope.returns = Return::Bare;
    let mut doorway = w.choices.chance(60).then(|| arbitrary_lines(w, 0, w.size.statements.div_ceil(2)));
    let mut entry = arbitrary_lines(w, 1, w.size.statements);
    if let Some(doorway) = &mut doorway
        && w.sometimes_uses(Locals, 20, LET_OF_DOORWAY)
    {
        carry_a_value(w, doorway, &mut entry);
    }
    let mut exit = arbitrary_lines(w, 0, w.size.statements);
    if !w.has_shared_variable() {
        exit.push(format!("{} := 1", w.cell(Type::Integer)));
    }
    lock_file(w, doorway, entry, exit, &[])
}

/// Adds a `let` at the start of the doorway, and stores its variable at the end of the entry. The long-hand uses a
/// private variable instead.
fn carry_a_value(w: &mut Writer, doorway: &mut Lines, entry: &mut Lines) {
    let (name, of_type) = (w.fresh_name("v"), w.any_type());
    let declaration = format!("private {name} := {}", w.constant(of_type));
    w.declarations.push(spelled("", &declaration));
    doorway.insert(0, format!("{}{name} := {}", spelled("let ", ""), w.value(of_type)));
    entry.push(format!("{} := {name}", w.cell(of_type)));
}

pub fn edited_lock(w: &mut Writer, edits: Edits) -> String {
    let lock = &LOCKS[w.choices.below(LOCKS.len())];
    w.constructs.insert(lock.name);
    w.declarations.extend(owned(lock.declarations));

    let mut sections = [lock.doorway, lock.entry, lock.exit].map(owned);
    edit(w, &mut sections, edits);

    // An empty doorway is sometimes added, so that `fcfs` is also checked on locks that do not satisfy it.
    let [doorway, entry, exit] = sections;
    let has_doorway = !doorway.is_empty() || w.choices.chance(50);
    lock_file(w, has_doorway.then_some(doorway), entry, exit, lock.invariants)
}

pub fn arbitrary_queue(w: &mut Writer) -> String {
    let [enqueue, mut is_head, mut dequeue] = [(); 3].map(|()| arbitrary_lines(w, 0, w.size.statements.div_ceil(2)));
    is_head.push(format!("first := {}", w.value(Type::Boolean)));
    // The wrapper lock, GQME, uses the successor as an array index, so it must be `nil` or a process.
    dequeue.push(format!("successor := {} mod (N + 1) - 1", w.value(Type::Integer)));
    queue_file(w, [enqueue, is_head, dequeue])
}

pub fn edited_queue(w: &mut Writer, edits: Edits) -> String {
    let queue = &QUEUES[w.choices.below(QUEUES.len())];
    w.constructs.insert(queue.name);
    w.declarations.extend(owned(queue.declarations));

    let mut functions = [queue.enqueue, queue.is_head, queue.dequeue].map(owned);
    edit(w, &mut functions, edits);
    queue_file(w, functions)
}

fn arbitrary_lines(w: &mut Writer, least: usize, most: usize) -> Lines {
    (0..w.choices.between(least, most)).map(|_| w.top_level_statement()).collect()
}

fn owned(lines: &[&str]) -> Lines {
    lines.iter().map(|&line| line.to_owned()).collect()
}

/// Assembles the text of a lock, which may get one of the `known` invariants. The last line of `entry` comes just
/// before the first line of `exit`, because tests search for that point to insert code.
fn lock_file(w: &mut Writer, doorway: Option<Lines>, mut entry: Lines, mut exit: Lines, known: &[&str]) -> String {
    // Most locks get no invariant, because `verify` uses a different search for a lock that has one.
    if w.sometimes_uses(Invariants, 45, INVARIANT) {
        invariants::declare(w, known, [&mut entry, &mut exit]);
    }
    w.constructs.insert(if doorway.is_some() { DOORWAY } else { NO_DOORWAY });
    if let Some(doorway) = doorway {
        entry.insert(0, format!("doorway {}", braced(&doorway.join("\n"))));
    }
    let declarations = w.declarations.join("\n");
    let [entry, exit] = [entry, exit].map(|lines| braced(&lines.join("\n")));
    format!("lock generated\nclaims deadlock_freedom\n{declarations}\nentry {entry}\nexit {exit}\n")
}

fn queue_file(w: &Writer, [enqueue, mut is_head, mut dequeue]: [Lines; 3]) -> String {
    is_head.push("return first".into());
    dequeue.push("return successor".into());
    let declarations = w.declarations.join("\n");
    let [enqueue, is_head, dequeue] = [enqueue, is_head, dequeue].map(|lines| braced(&lines.join("\n")));
    format!(
        "queue generated\nclaims linearizability\nprivate first := false\nprivate successor := nil\n{declarations}\n\
         fn enqueue() {enqueue}\nfn is_head() {is_head}\nfn dequeue() {dequeue}\n"
    )
}
