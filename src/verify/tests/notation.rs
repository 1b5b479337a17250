//! Notation adds no meaning: a generated lock gets the same answers as its long-hand, in which a `forall`
//! is a function with a `for`, a record is several arrays, and so on.

use super::{TooLarge, figure_of, moves_to_break_invariant, verify_everything};
use crate::machine::Machine;
use crate::rng::SeededRng;
use crate::sim::World;
use crate::testing::generated::{Generated, Options, Size, arbitrary_lock};
use crate::testing::{any_machine, compile, machine, seeded, tally_cases};
use crate::verify::Topic;
use crate::vocabulary::{AccessKind, CellId, ProcessId, Section, Word};
use proptest::prelude::*;

/// All that `verify` reports except the number of states, which depends on the temporaries of the compiled code.
#[derive(Debug, PartialEq)]
struct Answers {
    verdicts: Vec<&'static str>,
    exit_steps: Option<u64>,
    doorway_steps: Option<u64>,
    /// The worst-case RMRs, or `None` if they are unbounded.
    worst_case: Option<u64>,
    moves_to_break_invariant: Option<usize>,
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Case {
    Skipped,
    Compared,
}

fn answers(source: &str, machine: &Machine) -> Result<Answers, TooLarge> {
    let result = verify_everything(&compile(source, 2), machine)?;
    Ok(Answers {
        verdicts: result.properties().map(|(_, verdict)| verdict.name()).collect(),
        exit_steps: result.exit_steps,
        doorway_steps: result.doorway_steps,
        worst_case: figure_of(result.answer(Topic::WorstCase(0))),
        moves_to_break_invariant: moves_to_break_invariant(&result),
    })
}

fn lock_with_notation(size: Size) -> impl Strategy<Value = Generated> {
    let differs = |lock: &Generated| !lock.source.split_whitespace().eq(lock.long_hand.split_whitespace());
    arbitrary_lock(Options::of_size(size)).prop_filter("it has no notation", differs)
}

/// Returns the next access of `p`, and the whole memory.
fn seen(world: &World, p: ProcessId) -> (Section, CellId, AccessKind, Vec<Word>) {
    let next = world.pending(p);
    (next.section, next.cell, next.kind, world.memory.values().collect())
}

#[test]
fn a_lock_and_its_long_hand_get_the_same_answers() {
    let tally = tally_cases(150, (lock_with_notation(Size::SMALL), any_machine()), |(lock, machine)| {
        let (Ok(short), Ok(long)) = (answers(&lock.source, &machine), answers(&lock.long_hand, &machine)) else {
            return vec![Case::Skipped];
        };
        assert_eq!(short, long, "in long-hand:\n{}", lock.long_hand);
        vec![Case::Compared]
    });
    tally.assert_at_most(Case::Skipped, 8.0);
}

proptest! {
    #![proptest_config(seeded(300))]

    /// A wrong value seldom changes a verdict, so this compares every value, in locks too large to search.
    #[test]
    fn a_lock_and_its_long_hand_take_the_same_steps(lock in lock_with_notation(Size::LARGE), n in 1..5u32, seed: u64) {
        let (program, machine) = (compile(&lock.source, n), machine("cc"));
        let (mut world, mut rng) = (World::new(&program, machine.rules()), SeededRng::new(seed));
        let long_hand = compile(&lock.long_hand, n);
        let mut twin = World::new(&long_hand, machine.rules());
        for _ in 0..300 {
            let made = world.random_move(ProcessId(rng.below(n as usize) as u32), &mut rng);
            world.make_move(made);
            twin.make_move(made);
            prop_assert_eq!(seen(&world, made.process), seen(&twin, made.process), "in long-hand:\n{}", lock.long_hand);
        }
    }
}
