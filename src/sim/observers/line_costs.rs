//! Adds up what each instruction pays, from which reports give the cost of each source line.

use super::Observer;
use crate::lang::code::Pc;
use crate::program::Program;
use crate::sim::{SiteCost, Statistics};

pub struct LineCosts {
    /// By instruction.
    sites: Vec<SiteCost>,
}

impl LineCosts {
    pub fn new(program: &Program) -> Self {
        LineCosts { sites: vec![SiteCost::default(); program.instruction_count()] }
    }
}

impl Observer for LineCosts {
    type PerProcess = ();

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn charged(&mut self, pc: Pc, rmrs: u64, stalls: u64) {
        let site = &mut self.sites[pc.index()];
        site.rmrs += rmrs;
        site.stalls += stalls;
    }

    fn report(&self, statistics: &mut Statistics) {
        statistics.sites.clone_from(&self.sites);
    }
}
