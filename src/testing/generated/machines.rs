//! Random machines.

use crate::lang::{FencePlace, FencePlan};
use crate::machine::{FailedCas, Machine, MachineSettings, Model, NumaNodes, Queueing};
use crate::program::Program;
use crate::spec::{Consistency, MemoryModel};
use crate::testing::{compile, machine};
use proptest::prelude::*;
use proptest::sample::select;
use std::num::NonZeroU32;

/// 0 is a node for each process.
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

#[derive(Clone, Copy, Debug)]
pub struct Buffering {
    pub consistency: Consistency,
    /// A bit for each place, by its line, which says whether it gets a fence.
    fenced_lines: u32,
}

/// The buffers are small, so that they fill, and so that the states are few.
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

/// The fences are written into the text, so that a witness has them. The lock is in one file, and has none of its own.
pub fn with_fences_where(program: &Program, is_fenced: impl Fn(&FencePlace) -> bool) -> Program {
    let added = program.fence_places().map(|(_, place)| place).filter(is_fenced).collect();
    let files = program.definition.with_fences(&FencePlan { added, ..FencePlan::default() }, "fenced");
    compile(&files[0].lines.join("\n"), program.n())
        .under(program.consistency)
        .disrupted(program.disruptions.into())
        .unwrap()
}
