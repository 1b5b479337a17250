//! Prints the exact worst-case RMRs of the MCS lock at N = 3, and the most that two schedulers observe at N = 256.
//!
//! Run it with `cargo run --release --example worst_case`.

use rmrsim::{Error, Lock, Machine, Property, Scheduler};

fn main() -> Result<(), Error> {
    let (lock, machine) = (Lock::load("mcs")?, Machine::load("cc")?);
    let exploration = lock.verify(3, &machine, None)?;
    println!("mutual exclusion: {:?}", exploration.verdict(Property::MutualExclusion));
    if let Some((cost, witness)) = exploration.worst_case() {
        println!("exactly {cost} RMRs at N = 3; its history replays: {}", witness.replays()?);
    }
    for scheduler in [Scheduler::Random, Scheduler::Adversary] {
        let most = lock.simulate(256, &machine, scheduler, 10, 1)?.rmr_max();
        println!("{scheduler:?} observes at most {most} at N = 256");
    }
    Ok(())
}
