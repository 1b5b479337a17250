//! Tests the library's options through its public interface.

use crate::{
    Cost, Error, Lock, Machine, PassageBound, Property, Scheduler, SearchLimit, SimulateOptions, Status, Verdict,
    VerifyOptions,
};

fn lock(name: &str) -> Lock {
    Lock::load(name).unwrap()
}

fn machine(name: &str) -> Machine {
    Machine::load(name).unwrap()
}

fn message<T>(result: Result<T, Error>) -> String {
    result.err().expect("it is refused").message().to_owned()
}

#[test]
fn each_option_of_a_simulation_reaches_its_run() {
    let options =
        SimulateOptions::new(&machine("cc")).scheduler(Scheduler::Pct).passages(7).seed(8).cs(9).ncs(10).depth(11);
    let row = lock("mcs").simulate_with(2, &options.max_steps(12)).unwrap().0.row;
    let parameters = row.parameters;
    assert_eq!((row.run.scheduler, row.run.seed, parameters.passages_each), (Scheduler::Pct, 8, Some(7)));
    assert_eq!((parameters.cs, parameters.ncs, parameters.depth), (Some(9), Some(10), Some(11)));
    assert_eq!((row.end.status, parameters.max_steps), (Status::Budget, Some(12)));
}

#[test]
fn the_builder_has_the_commands_defaults_and_simulate_takes_no_extra_turns() {
    let built = lock("mcs").simulate_with(4, &SimulateOptions::new(&machine("cc"))).unwrap();
    assert_eq!((built.passages(), built.0.row.parameters.cs), (4096, Some(2)));
    let plain = lock("mcs").simulate(4, &machine("cc"), Scheduler::Random, 10, 1).unwrap();
    assert_eq!((plain.passages(), plain.0.row.parameters.cs), (40, Some(0)));
}

#[test]
fn a_value_out_of_range_is_an_error() {
    let simulation = || SimulateOptions::new(&machine("cc"));
    let simulate = |options| message(lock("mcs").simulate_with(2, &options));
    assert_eq!(simulate(simulation().passages(0)), "the number of passages must be at least 1");
    assert_eq!(simulate(simulation().max_steps(0)), "the step budget must be at least 1");
    assert_eq!(simulate(simulation().depth(0)), "the depth must be from 1 to 1000");
    assert_eq!(simulate(simulation().depth(1001)), "the depth must be from 1 to 1000");

    let no_memory = VerifyOptions::new(&machine("cc")).max_memory(0);
    assert_eq!(message(lock("mcs").verify_with(2, &no_memory)), "the memory budget must be at least 1");
    assert_eq!(message(lock("mcs").verify(2, &machine("cc"), Some(0))), "the number of passages must be at least 1");
}

#[test]
fn one_search_prices_several_machines_and_no_others() {
    let options = VerifyOptions::new(&machine("dsm")).also_on(&machine("cc"));
    let exploration = lock("clh").verify_with(2, &options).unwrap();
    let cost_on = |name| exploration.worst_case_on(&machine(name)).map(|(cost, _)| cost);
    assert_eq!(["dsm", "cc", "cc-bus"].map(cost_on), [Some(Cost::Unbounded), Some(Cost::Finite(5)), None]);

    let (cost, witness) = exploration.worst_case().unwrap();
    assert_eq!((cost, witness.replays().unwrap()), (Cost::Unbounded, true));
    assert_eq!((exploration.limit(), exploration.disputes().len()), (None, 0));
}

#[test]
fn what_was_not_asked_is_undecided() {
    let options = VerifyOptions::new(&machine("cc")).properties([Property::LockoutFreedom]).worst_case(false);
    let exploration = lock("tas").verify_with(2, &options).unwrap();
    assert_eq!(exploration.verdict(Property::LockoutFreedom), Verdict::Violated);
    assert_eq!(exploration.verdict(Property::MutualExclusion), Verdict::Undecided);
    assert!(exploration.worst_case().is_none());
}

#[test]
fn a_counter_that_grows_for_ever_is_bounded_unless_that_is_forbidden() {
    let options = VerifyOptions::new(&machine("cc")).max_memory(32 << 20);
    let shifted = lock("ticket").verify_with(2, &options).unwrap();
    assert_eq!((shifted.passage_bound(), shifted.interchangeable_processes(), shifted.limit()), (None, 2, None));

    let options = options.symmetry(false);
    let bounded = lock("ticket").verify_with(2, &options).unwrap();
    assert!(bounded.passage_bound().is_some());
    assert_eq!((bounded.limit(), bounded.verdict(Property::MutualExclusion)), (None, Verdict::Holds));

    let unlimited = lock("ticket").verify_with(2, &options.max_memory(1 << 20).passages(PassageBound::Unlimited));
    let unlimited = unlimited.unwrap();
    assert_eq!((unlimited.passage_bound(), unlimited.limit()), (None, Some(SearchLimit::Memory)));
    assert_eq!(unlimited.verdict(Property::MutualExclusion), Verdict::Undecided);
}

#[test]
fn a_wrap_beyond_the_bound_on_passages_is_named() {
    let lock = lock(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/faults/ticket-wake-wrap.lock"));
    assert_eq!(lock.verify(2, &machine("cc"), Some(1)).unwrap().unreached_wraps(), ["Next", "Now"]);
}
