//! Random machines.

use crate::machine::{FailedCas, Machine, MachineSettings, Model, NumaNodes, Queueing};
use crate::testing::machine;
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
