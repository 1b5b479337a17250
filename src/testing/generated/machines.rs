//! Generates random machines, and random store buffers and fences for a lock.

use crate::lang::{FencePlace, FencePlan};
use crate::machine::{FailedCas, Machine, MachineSettings, Model, NumaNodes, Queueing};
use crate::program::Program;
use crate::spec::{Consistency, MemoryModel};
use crate::testing::{compile, machine};
use proptest::prelude::*;
use proptest::sample::select;
use std::num::NonZeroU32;

/// The numbers of NUMA nodes to pick from. A 0 gives each process a node of its own.
const NODE_COUNTS: [u32; 8] = [0, 0, 0, 0, 0, 1, 2, 2];

pub fn any_machine() -> impl Strategy<Value = Machine> {
    let model = select(&[Model::Dsm, Model::Cc, Model::CcWriteThrough, Model::CcWriteBack][..]);
    let failed_cas = select(&[FailedCas::Rmw, FailedCas::Read, FailedCas::Rmw, FailedCas::Remote][..]);
    let with_nodes = |queue| NODE_COUNTS.map(|count| (queue, NumaNodes(NonZeroU32::new(count))));
    let queue_and_nodes = select([Queueing::Variable, Queueing::Module, Queueing::Bus].map(with_nodes).concat());
    (model, failed_cas, queue_and_nodes, any::<bool>()).prop_map(|(model, failed_cas, (queue, nodes), snooping)| {
        Machine {
            settings: MachineSettings { model, failed_cas, queue, snooping, nodes, latency: Default::default() },
            ..machine("cc")
        }
    })
}

/// A memory model with store buffers, and a choice of fences to add to a lock.
#[derive(Clone, Copy, Debug)]
pub struct Buffering {
    pub consistency: Consistency,
    /// A bit mask of the source lines that get a fence. Line numbers are taken modulo 32.
    fenced_lines: u32,
}

/// Generates TSO or PSO with small buffers, so that the buffers fill up and the number of states stays low.
pub fn any_buffering() -> impl Strategy<Value = Buffering> {
    let fenced_lines = prop_oneof![Just(0), any::<u32>()];
    (select(&[MemoryModel::Tso, MemoryModel::Pso][..]), 1..4u64, fenced_lines).prop_map(
        |(model, buffer, fenced_lines)| Buffering {
            consistency: Consistency::new(model, Some(buffer)).unwrap(),
            fenced_lines,
        },
    )
}

impl Buffering {
    pub fn apply(self, program: &Program) -> Program {
        let is_fenced = |place: &FencePlace| self.fenced_lines.rotate_right(place.line.number) & 1 == 1;
        with_fences_where(&program.under(self.consistency), is_fenced)
    }
}

/// Adds a fence at each place that `is_fenced` accepts. The fences are written into the text, so that a witness
/// includes them. The lock must be a single file with no fences of its own.
pub fn with_fences_where(program: &Program, is_fenced: impl Fn(&FencePlace) -> bool) -> Program {
    let added = program.fence_places().map(|(_, place)| place).filter(is_fenced).collect();
    let files = program.definition.sources_with_fences(&FencePlan { added, ..FencePlan::default() }, "fenced");
    compile(&files[0].lines.join("\n"), program.n())
        .under(program.consistency)
        .disrupted(program.disruptions.into())
        .unwrap()
}
