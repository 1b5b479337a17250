//! Runs the searches and proofs behind `rmrsim list --format markdown`.

use crate::crosscheck::{CheckedProofs, ConfirmedSearch, Deadline, EveryN, EveryNQuery};
use crate::fences::count_fences;
use crate::input::InputError;
use crate::machine::Machine;
use crate::program::Program;
use crate::report::{self, BROKEN, BuiltinLock, CORRECT, LockFigures, PROVED_PROPERTIES};
use crate::spec::{Consistency, MemoryModel};
use crate::verify::{Limit, Passages, Query, Topic, Unwatched};
use rayon::prelude::*;

/// The memory limit of each search, which keeps the page quick to write.
const MAX_MEMORY: u64 = 128 << 20;
/// The memory limit of each proof of a property.
const MAX_PROOF_MEMORY: u64 = 512 << 20;

pub fn locks_page() -> Result<String, InputError> {
    let machines = [Machine::load("dsm")?, Machine::load("cc")?];
    let (correct, broken) = (BuiltinLock::all_in(CORRECT)?, BuiltinLock::all_in(BROKEN)?);
    let correct: Vec<_> = correct.par_iter().map(|lock| figures(lock, &machines)).collect::<Result<_, _>>()?;
    let broken: Vec<_> = broken.par_iter().map(|lock| (lock, verify_quickly(&lock.program, &machines))).collect();
    Ok(report::locks_page(&correct, &broken))
}

fn figures<'a>(lock: &'a BuiltinLock, machines: &[Machine]) -> Result<LockFigures<'a>, InputError> {
    let program = &lock.program;
    // A number of fences that is too few under TSO is too few under PSO.
    let mut least = 0;
    let fences = [MemoryModel::Tso, MemoryModel::Pso].map(|model| {
        let setup = program.setup.under(Consistency::with_usual_buffer(model));
        count_fences(&program.recompile(&setup), MAX_MEMORY / 8, &mut least)
    });
    let proofs = CheckedProofs::attempt(&program.setup, machines, Deadline::NONE)?;
    let properties = prove_properties(program, machines)?;
    Ok(LockFigures { lock, search: verify_quickly(program, machines), proofs, properties, fences })
}

fn prove_properties(program: &Program, machines: &[Machine]) -> Result<EveryN, InputError> {
    let topics = PROVED_PROPERTIES.map(Topic::Property);
    let query = &Query { max_memory: Some(MAX_PROOF_MEMORY), ..Query::new(machines.to_vec(), &topics) };
    let (setup, on_stage) = (&program.setup, &|_: &str| {});
    EveryNQuery { setup, query, max_time: None, wants_certificate: false, watcher: &Unwatched, on_stage }
        .run_only_proofs()
}

/// Searches as `rmrsim verify` does, or with one passage for each process if that needs too much memory.
fn verify_quickly(program: &Program, machines: &[Machine]) -> ConfirmedSearch {
    let query = Query { max_memory: Some(MAX_MEMORY), ..Query::usual(machines.to_vec()) };
    let search = ConfirmedSearch::run(program, query, &Unwatched);
    if search.result.limit != Some(Limit::Memory) {
        return search;
    }
    ConfirmedSearch::run(program, Query { passages: Passages::AtMost(1), ..search.query }, &Unwatched)
}
