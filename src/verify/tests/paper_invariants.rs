//! Checks the invariants of the paper's proofs, as printed, in every reachable state.
//!
//! The invariants refer to the history, so each state carries ghost variables: the queue as the paper's linearization
//! points leave it, and whatever else the invariants remember.

use crate::input::Kind;
use crate::lang::unpack;
use crate::program::Program;
use crate::sim::World;
use crate::spec::{MutexQueue, QueueOp};
use crate::testing::{compile, machine};
use crate::vocabulary::{CellId, Move, NIL, ProcessId, Section, Word};
use rustc_hash::FxHashSet;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Ghost {
    queue: MutexQueue,
    last_enqueued: Option<ProcessId>,
    /// The variable that the paper calls lastPred, for each process.
    last_predecessor: Vec<Option<ProcessId>>,
}

#[derive(Clone)]
struct State<'a> {
    world: World<'a>,
    ghost: Ghost,
}

type Check = Result<(), &'static str>;

fn require(holds: bool, clause: &'static str) -> Check {
    if holds { Ok(()) } else { Err(clause) }
}

impl State<'_> {
    fn everyone(&self) -> impl Iterator<Item = ProcessId> + Clone + use<> {
        ProcessId::all(self.world.program.n())
    }

    /// Returns whether the next step of `p` is on a source line that contains `text`.
    fn is_at(&self, p: ProcessId, text: &str) -> bool {
        let program = self.world.program;
        self.world.section(p).takes_steps()
            && program.definition.line_text(program.source_line(self.world.pending(p).pc)).contains(text)
    }

    fn shared(&self, name: &str, index: Word) -> Word {
        let variable =
            self.world.program.shared_variables().iter().find(|variable| variable.extent.name == name).unwrap();
        self.world.memory.value(CellId(variable.extent.first + index as u32))
    }

    fn private(&self, p: ProcessId, name: &str) -> Word {
        self.world.frame(p)[self.world.program.slot_named(name)]
    }

    fn position(&self, p: ProcessId) -> Option<usize> {
        self.ghost.queue.order().iter().position(|&member| member == p)
    }

    fn is_head(&self, p: ProcessId) -> bool {
        self.position(p) == Some(0)
    }

    fn neighbour(&self, p: ProcessId, offset: isize) -> Option<ProcessId> {
        self.ghost.queue.order().get(self.position(p)?.checked_add_signed(offset)?).copied()
    }

    /// Returns a key that is equal for states with the same future. MQFI uses its counter only modulo N.
    fn key(&self) -> (Vec<Word>, Ghost) {
        let program = self.world.program;
        let counter = program
            .shared_variables()
            .iter()
            .find(|variable| variable.extent.name == "Ctr")
            .map(|variable| variable.extent.first);
        let mut words: Vec<_> = self
            .world
            .memory
            .values()
            .zip(0..)
            .map(|(value, cell)| if Some(cell) == counter { value % Word::from(program.n()) } else { value })
            .collect();
        for p in self.everyone() {
            let (pending, frame) = self.world.local_state(p);
            words.push(pending.pc.0.into());
            words.extend(program.live_slots(pending).map(|slot| frame[slot]));
        }
        (words, self.ghost.clone())
    }
}

/// Returns the operation whose linearization point is the next step of a process, if there is one.
type Linearizes = fn(&State, ProcessId) -> Option<QueueOp>;

/// Checks `invariant` in every reachable state. Returns the number of states, or the first clause that fails.
fn check_everywhere(
    program: &Program,
    linearizes: Linearizes,
    invariant: fn(&State) -> Check,
) -> Result<usize, &'static str> {
    let n = program.n();
    let ghost = Ghost { queue: MutexQueue::new(n), last_enqueued: None, last_predecessor: vec![None; n as usize] };
    let mut start = State { world: World::new(program, machine("dsm").rules()), ghost };
    start.world.listen_to_queue();
    let (mut seen, mut unexplored) = (FxHashSet::from_iter([start.key()]), vec![start]);
    while let Some(state) = unexplored.pop() {
        invariant(&state)?;
        for p in state.everyone() {
            let mut next = state.clone();
            next.world.make_move(Move::proceeding(p));
            let returned = next.world.take_queue_returns();
            if let Some(op) = linearizes(&state, p) {
                let response = next.ghost.queue.apply(p, op).ok_or("the queue is never broken")?;
                require(
                    !program.definition.is_queue() || returned == [(op, response)],
                    "the linearization conforms to the type",
                )?;
                if op == QueueOp::Enqueue && !program.definition.is_queue() {
                    next.ghost.last_predecessor[p.index()] = next.ghost.last_enqueued.replace(p);
                }
            }
            if seen.insert(next.key()) {
                unexplored.push(next);
            }
        }
    }
    Ok(seen.len())
}

/// Asserts that the invariant holds at N = 2 and 3, and that it fails once `original` is replaced by `mistake`.
fn prove(lock: &str, linearizes: Linearizes, invariant: fn(&State) -> Check, (original, mistake): (&str, &str)) {
    let source = Kind::Lock.builtin(lock).unwrap().text;
    for n in [2, 3] {
        assert!(check_everywhere(&compile(source, n), linearizes, invariant).unwrap() > 50);
    }
    assert!(source.contains(original));
    assert!(check_everywhere(&compile(&source.replace(original, mistake), 2), linearizes, invariant).is_err());
}

fn first_that_fits(state: &State, p: ProcessId, points: [&str; 3]) -> Option<QueueOp> {
    QueueOp::ALL.into_iter().zip(points).find(|(_, text)| state.is_at(p, text)).map(|(op, _)| op)
}

fn gqme_invariant(state: &State) -> Check {
    let in_exit_phase = |p| state.is_at(p, "Wait[next]");
    state.everyone().try_for_each(|p| {
        let wait = state.shared("Wait", p.0.into()) == 1;
        let doorway = state.is_at(p, "is_head()");
        let waiting = state.is_at(p, "Wait[p]");
        let near_ncs = state.world.section(p) == Section::Ncs || state.is_at(p, "enqueue()") || in_exit_phase(p);
        match state.position(p) {
            Some(0) if waiting => {
                require(wait == state.ghost.last_predecessor[p.index()].is_some_and(in_exit_phase), "(a), WAIT")
            }
            Some(0) => require(!near_ncs && wait, "(a)"),
            Some(_) => require(
                doorway != state.ghost.queue.is_visible(p) && waiting == state.ghost.queue.is_visible(p) && wait,
                "(b)",
            ),
            None => require(near_ncs && wait, "(c)"),
        }
    })
}

#[test]
fn the_invariant_of_gqme_holds() {
    let points: Linearizes = |state, p| first_that_fits(state, p, ["enqueue()", "is_head()", "dequeue()"]);
    prove("gqme", points, gqme_invariant, ("Wait[p] := true", "Wait[p] := false"));
}

fn stat_invariant(state: &State) -> Check {
    let (n, queue) = (Word::from(state.world.program.n()), &state.ghost.queue);
    let between_lines_6_and_7 = |p| state.is_at(p, "return Proc[next]");
    (0..n).try_for_each(|i| {
        let owners: Vec<_> = queue.order().iter().copied().filter(|&p| state.private(p, "index") == i).collect();
        require(owners.len() <= 1, "no two processes in the queue have one index")?;
        let expected = match owners.first() {
            Some(&p) if state.is_head(p) && queue.is_visible(p) => {
                if state.is_at(p, "Stat[next]") || between_lines_6_and_7(p) { 0 } else { 2 }
            }
            Some(&p) if queue.is_visible(p) => {
                if state.neighbour(p, -1).is_some_and(between_lines_6_and_7) {
                    2
                } else {
                    1
                }
            }
            Some(&p) => state.is_head(p).into(),
            None => (queue.order().is_empty() && i == state.shared("Ctr", 0) % n).into(),
        };
        require(state.shared("Stat", i) == expected, "Stat")
    })
}

#[test]
fn the_stat_invariant_of_mqfi_holds() {
    let points: Linearizes = |state, p| {
        let finds_nobody = state.is_at(p, "Stat[next]") && state.world.memory.value(state.world.pending(p).cell) != 1;
        first_that_fits(state, p, ["(Ctr)", "(Stat[index])", "Proc[next]"]).or(finds_nobody.then_some(QueueOp::Dequeue))
    };
    prove("mqfi", points, stat_invariant, ("Stat[index] := 0", "Stat[index] := 3"));
}

fn mqfs_lemma(state: &State) -> Check {
    let (mine, prev) = (|p| state.private(p, "mine"), |p| state.private(p, "prev"));
    let queued = |p| state.position(p).is_some();
    for (x, y) in state.everyone().flat_map(|x| state.everyone().map(move |y| (x, y))) {
        require(x == y || mine(x) != mine(y), "(1)")?;
        require(x == y || !queued(x) || !queued(y) || prev(x) != prev(y), "(2)")?;
        require(!queued(y) || mine(x) != prev(y) || state.neighbour(x, 1) == Some(y), "(3)")?;
        require(!queued(x) || mine(x) != prev(x), "(4)")?;
    }
    Ok(())
}

fn queue_invariant(state: &State) -> Check {
    (0..=Word::from(state.world.program.n())).try_for_each(|i| {
        let has_written = |p| state.position(p).is_some() || state.is_at(p, "swap(Last");
        let cell = unpack(state.shared("Queue", i));
        let Some(p) = state.everyone().find(|&p| state.private(p, "mine") == i && has_written(p)) else {
            return require(cell.0 != i, "Queue, otherwise");
        };
        let visible_successor = state.neighbour(p, 1).filter(|&s| state.ghost.queue.is_visible(s));
        require(cell == visible_successor.map_or((i, p.0.into()), |s| (state.private(s, "mine"), s.0.into())), "Queue")
    })
}

const MQFS_POINTS: Linearizes =
    |state, p| first_that_fits(state, p, ["swap(Last", "swap(Queue[prev]", "swap(Queue[mine]"]);

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_lemma_on_the_indices_of_mqfs_holds() {
    prove("mqfs", MQFS_POINTS, mqfs_lemma, ("mine := prev", "mine := mine"));
}

#[test]
#[ignore = "slow: `.ci/run` runs it"]
fn the_queue_invariant_of_mqfs_holds() {
    prove("mqfs", MQFS_POINTS, queue_invariant, ("Queue[mine] := (mine, p)", &format!("Queue[mine] := (mine, {NIL})")));
}
