//! The flags that several commands share to choose a lock, its params, its memory model and its disruptions.

use super::{arguments, console};
use crate::input::{InputError, Named};
use crate::lang::Definition;
use crate::program::Setup;
use crate::spec::{Consistency, DisruptionOptions, Disruptions, MemoryModel};
use std::path::Path;
use std::sync::Arc;

#[derive(clap::Args)]
pub struct SetupFlags {
    /// A built-in lock or a .lock file
    lock: String,
    /// The memory model: sc, or tso or pso, in which writes wait in store buffers
    #[arg(long, value_name = "MODEL", default_value = "sc")]
    memory: String,
    /// The most writes that a store buffer holds, up to 200 [default: 4]
    #[arg(long, value_name = "K", allow_negative_numbers = true, value_parser = arguments::positive)]
    buffer: Option<u64>,
    /// 0 for no signals to abort [default: 1, which is any number for a lock that mentions `aborting`]
    #[arg(long, value_name = "0|1", value_parser = arguments::on_or_off)]
    aborts: Option<bool>,
    /// The most crashes in a history [default: 2 for a lock that has `recover` or claims cs_reentry, else 0]
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(0..=i64::from(Disruptions::MOST_CRASHES)))]
    crashes: Option<u32>,
    /// A value for a `param`
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = arguments::setting)]
    set: Vec<(String, String)>,
}

impl SetupFlags {
    pub fn load(&self) -> Result<Setup, InputError> {
        let definition = Arc::new(Definition::open(&self.lock, Path::new(""))?);
        let consistency = Consistency::new(MemoryModel::from_name(&self.memory)?, self.buffer)?;
        if self.buffer.is_some() && !consistency.has_buffers() {
            console::note("--buffer has no effect under sequential consistency; add --memory tso or --memory pso");
        }
        let disruptions = DisruptionOptions { aborts: self.aborts, crashes: self.crashes };
        Setup::new(definition, arguments::settings(&self.set)).with_model(consistency, disruptions)
    }
}
