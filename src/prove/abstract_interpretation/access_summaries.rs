//! Summarises what a process can do to memory: for each access in the code, the cells that it may reach and the values
//! that it may store. These summaries are all that the analysis knows about the other processes.

use crate::lang::code::Pc;
use crate::lang::symbolic::{SymbolicCode, VariableId};
use crate::prove::algebra::{AbstractValue, Algebra, ValueDomain, ValueSet, Widening};
use crate::vocabulary::AccessKind;
use std::collections::BTreeMap;
use std::sync::Arc;

/// An access in the code, with one of its outcomes. A compare-and-swap has two sites: success and failure.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct AccessSite {
    pub variable: VariableId,
    pub pc: Pc,
    pub kind: AccessKind,
}

/// The indices that one access site may reach, and the values that it may store.
#[derive(Clone)]
pub struct AccessSummary {
    pub site: AccessSite,
    pub indices: Vec<ValueSet>,
    /// The values that may be stored. This is `None` for a read, for a failed compare-and-swap, and for an access that
    /// is listed only because it touches another cell on the same cache line.
    pub stored: Option<AbstractValue>,
}

/// The summaries of all passes so far, widened so that they converge. Here `p` is the process that makes the access.
#[derive(Default)]
pub struct WidenedSummaries(BTreeMap<AccessSite, WidenedSummary>);

struct WidenedSummary {
    indices: Vec<Widening>,
    stored: Option<Widening>,
}

impl WidenedSummaries {
    /// Adds `summaries`, and returns whether any of them was not yet covered.
    pub fn add(&mut self, summaries: &[AccessSummary], algebra: &Algebra) -> bool {
        let mut has_grown = false;
        for AccessSummary { site, indices, stored } in one_for_each_site(summaries, algebra) {
            let indices = indices.into_iter().map(AbstractValue::Words);
            let Some(widened) = self.0.get_mut(&site) else {
                let widened =
                    WidenedSummary { indices: indices.map(Widening::new).collect(), stored: stored.map(Widening::new) };
                self.0.insert(site, widened);
                has_grown = true;
                continue;
            };
            for (widening, more) in widened.indices.iter_mut().chain(&mut widened.stored).zip(indices.chain(stored)) {
                has_grown |= widening.add(&more, algebra);
            }
        }
        has_grown
    }

    pub fn summaries(&self) -> Vec<AccessSummary> {
        let as_set = |index: &Widening| match index.values() {
            AbstractValue::Words(set) => set.clone(),
            AbstractValue::Pairs(_) => ValueSet::any(),
        };
        let summary = |(site, widened): (&AccessSite, &WidenedSummary)| AccessSummary {
            site: *site,
            indices: widened.indices.iter().map(as_set).collect(),
            stored: widened.stored.as_ref().map(|stored| stored.values().clone()),
        };
        self.0.iter().map(summary).collect()
    }
}

/// Merges the summaries that have the same site, and sorts the result by site.
fn one_for_each_site(summaries: &[AccessSummary], algebra: &Algebra) -> Vec<AccessSummary> {
    let mut by_site = BTreeMap::<AccessSite, AccessSummary>::new();
    for summary in summaries {
        let merge = |merged: &mut AccessSummary| {
            for (merged, more) in merged.indices.iter_mut().zip(&summary.indices) {
                *merged = algebra.union(merged, more);
            }
            if let Some((merged, more)) = merged.stored.as_mut().zip(summary.stored.as_ref()) {
                *merged = merged.union(more, algebra);
            }
        };
        by_site.entry(summary.site).and_modify(merge).or_insert_with(|| summary.clone());
    }
    by_site.into_values().collect()
}

/// The accesses that a pass assumes of the analysed process and of all others. `p` always means the analysed process.
#[derive(Default)]
pub struct AccessSummaries {
    pub own: SummaryList,
    pub others: SummaryList,
}

impl AccessSummaries {
    /// Every process runs the same code, so the accesses of the others are `summaries` with another process in place of
    /// `p`. Accesses to private arrays are left out of the list for the others.
    pub fn new(summaries: &[AccessSummary], code: &SymbolicCode, domain: &ValueDomain) -> AccessSummaries {
        let own: Vec<_> = one_for_each_site(summaries, &domain.algebra).into_iter().map(Arc::new).collect();
        let of_another = |summary: &Arc<AccessSummary>| {
            let indices = summary.indices.iter().map(|set| domain.of_another_process(set)).collect();
            let stored = summary.stored.as_ref().map(|stored| stored.map(|set| domain.of_another_process(set)));
            Arc::new(AccessSummary { site: summary.site, indices, stored })
        };
        let is_shared = |variable: VariableId| code.variables[variable.0].is_shared;
        let visible = own.iter().filter(|summary| domain.has_other_processes() && is_shared(summary.site.variable));
        AccessSummaries { others: SummaryList(visible.map(of_another).collect()), own: SummaryList(own) }
    }
}

/// Summaries, sorted by site and therefore by variable.
#[derive(Default)]
pub struct SummaryList(Vec<Arc<AccessSummary>>);

impl SummaryList {
    /// Returns the accesses to `variable` that may reach a cell whose indices lie in `indices`.
    pub fn reaching(&self, variable: VariableId, indices: &[ValueSet], algebra: &Algebra) -> Vec<Arc<AccessSummary>> {
        let start = self.0.partition_point(|summary| summary.site.variable < variable);
        let of_variable = self.0[start..].iter().take_while(|summary| summary.site.variable == variable);
        let may_reach = |summary: &&Arc<AccessSummary>| {
            summary.indices.iter().zip(indices).all(|(ours, theirs)| algebra.may_overlap(ours, theirs))
        };
        of_variable.filter(may_reach).cloned().collect()
    }
}
