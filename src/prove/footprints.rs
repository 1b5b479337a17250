//! All that the text lets a process do to memory: for each access, the cells that it may reach and the values
//! that it may store. This is all that a proof knows about the other processes.

use super::algebra::{Algebra, ValueSet};
use super::contents::{Accumulated, Contents};
use super::values::Values;
use crate::lang::code::Pc;
use crate::lang::symbolic::VariableId;
use crate::vocabulary::AccessKind;
use std::collections::BTreeMap;
use std::sync::Arc;

/// An access in the code, with one of its outcomes: a compare-and-swap has two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub variable: VariableId,
    pub pc: Pc,
    pub kind: AccessKind,
}

#[derive(Clone, Debug)]
pub struct Footprint {
    pub site: Site,
    pub indices: Vec<ValueSet>,
    /// `None` for a read, for a compare-and-swap that fails, and for an access that is only beside the cell in question.
    pub stored: Option<Contents>,
}

impl Footprint {
    fn may_reach(&self, indices: &[ValueSet], algebra: &Algebra) -> bool {
        self.indices.iter().zip(indices).all(|(ours, theirs)| algebra.may_meet(ours, theirs))
    }
}

/// Footprints as they are gathered, in terms of the `p` of the process that makes the access.
#[derive(Default)]
pub struct GatheredFootprints(BTreeMap<Site, Gathered>);

struct Gathered {
    indices: Vec<Accumulated>,
    stored: Option<Accumulated>,
}

impl GatheredFootprints {
    /// Says whether there was anything new among them.
    pub fn add(&mut self, footprints: &[Footprint], algebra: &Algebra) -> bool {
        let mut has_grown = false;
        for Footprint { site, indices, stored } in one_for_each_site(footprints, algebra) {
            let indices = indices.into_iter().map(Contents::Words);
            let Some(gathered) = self.0.get_mut(&site) else {
                let gathered =
                    Gathered { indices: indices.map(Accumulated::new).collect(), stored: stored.map(Accumulated::new) };
                self.0.insert(site, gathered);
                has_grown = true;
                continue;
            };
            for (accumulated, more) in
                gathered.indices.iter_mut().chain(&mut gathered.stored).zip(indices.chain(stored))
            {
                has_grown |= accumulated.add(&more, algebra);
            }
        }
        has_grown
    }

    pub fn footprints(&self) -> Vec<Footprint> {
        let as_set = |index: &Accumulated| match index.contents() {
            Contents::Words(set) => set.clone(),
            Contents::Pairs(_) => ValueSet::any(),
        };
        let footprint = |(site, gathered): (&Site, &Gathered)| Footprint {
            site: *site,
            indices: gathered.indices.iter().map(as_set).collect(),
            stored: gathered.stored.as_ref().map(|stored| stored.contents().clone()),
        };
        self.0.iter().map(footprint).collect()
    }
}

fn one_for_each_site(footprints: &[Footprint], algebra: &Algebra) -> Vec<Footprint> {
    let mut by_site = BTreeMap::<Site, Footprint>::new();
    for footprint in footprints {
        let merge = |merged: &mut Footprint| {
            for (merged, more) in merged.indices.iter_mut().zip(&footprint.indices) {
                *merged = algebra.union(merged, more);
            }
            if let Some((merged, more)) = merged.stored.as_mut().zip(footprint.stored.as_ref()) {
                *merged = merged.union(more, algebra);
            }
        };
        by_site.entry(footprint.site).and_modify(merge).or_insert_with(|| footprint.clone());
    }
    by_site.into_values().collect()
}

/// The footprints of the process itself and those of every other process, all in terms of its own `p`.
#[derive(Default)]
pub struct Footprints {
    /// Both are in the order of their sites.
    own: Vec<Arc<Footprint>>,
    others: Vec<Arc<Footprint>>,
}

impl Footprints {
    pub fn new(footprints: &[Footprint], is_shared: impl Fn(VariableId) -> bool, values: &Values) -> Footprints {
        let own: Vec<_> = one_for_each_site(footprints, &values.algebra).into_iter().map(Arc::new).collect();
        let of_another = |footprint: &Arc<Footprint>| {
            let indices = footprint.indices.iter().map(|set| values.of_another_process(set)).collect();
            let stored = footprint.stored.as_ref().map(|stored| stored.map(|set| values.of_another_process(set)));
            Arc::new(Footprint { site: footprint.site, indices, stored })
        };
        let visible = own.iter().filter(|footprint| values.has_other_processes() && is_shared(footprint.site.variable));
        Footprints { others: visible.map(of_another).collect(), own }
    }

    /// The process's own accesses that may reach a cell with such indices.
    pub fn own_on(&self, variable: VariableId, indices: &[ValueSet], algebra: &Algebra) -> Vec<Arc<Footprint>> {
        reaching(&self.own, variable, indices, algebra)
    }

    /// The same, of every other process.
    pub fn others_on(&self, variable: VariableId, indices: &[ValueSet], algebra: &Algebra) -> Vec<Arc<Footprint>> {
        reaching(&self.others, variable, indices, algebra)
    }
}

fn reaching(
    all: &[Arc<Footprint>],
    variable: VariableId,
    indices: &[ValueSet],
    algebra: &Algebra,
) -> Vec<Arc<Footprint>> {
    let start = all.partition_point(|footprint| footprint.site.variable < variable);
    let of_variable = all[start..].iter().take_while(|footprint| footprint.site.variable == variable);
    of_variable.filter(|footprint| footprint.may_reach(indices, algebra)).cloned().collect()
}
