//! Random machines.

use crate::machine::{FailedCas, Machine, MachineSettings, Model, Nodes, Queueing};
use crate::testing::machine;
use proptest::prelude::*;
use proptest::sample::select;
use std::num::NonZeroU32;

pub fn any_machine() -> impl Strategy<Value = Machine> {
    let model = select(&[Model::Dsm, Model::Cc, Model::CcWriteThrough, Model::CcWriteBack][..]);
    let failed_cas = select(&[FailedCas::Rmw, FailedCas::Read, FailedCas::Remote][..]);
    let queue = select(&[Queueing::Variable, Queueing::Module, Queueing::Bus][..]);
    let nodes = select(&[0, 0, 0, 0, 1, 2, 2][..]).prop_map(|count| Nodes(NonZeroU32::new(count)));
    (model, failed_cas, queue, any::<bool>(), nodes).prop_map(|(model, failed_cas, queue, snooping, nodes)| Machine {
        settings: MachineSettings { model, failed_cas, queue, snooping, nodes, latency: Default::default() },
        ..machine("cc")
    })
}
