//! Compares `verify` with plain methods that use no reduction, and share no algorithm with it.
//!
//! | file | gives |
//! | --- | --- |
//! | [`state`] | the simulator's whole state, and its moves |
//! | [`graph`], [`properties`], [`disruptions`] | every state, and from them the properties of a lock and its worst case |
//! | [`histories`], [`linearizable`] | every history of a queue's operations, and whether one is linearizable |
//! | [`locks`], [`queues`], [`invariants`] | the comparisons |
//! | [`stalls`] | every order of issues and services, and the comparison of the worst-case stalls |

mod disruptions;
mod graph;
mod histories;
mod invariants;
mod linearizable;
mod locks;
mod properties;
mod queues;
mod stalls;
mod state;
