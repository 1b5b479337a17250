//! The checks that need the whole call graph: no function is recursive, and no call leads to an effect that is
//! forbidden where the call stands.

use super::effects::{Context, Effect};
use crate::lang::limits::{MAX_CALL_DEPTH, check_limit};
use crate::lang::source::{Compiled, Span, error_at};
use crate::lang::syntax::ast::Name;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The calls between a lock's functions. A function is identified by the span of its declared name.
#[derive(Default)]
pub struct CallGraph<'a> {
    calls: Vec<CallSite<'a>>,
    by_caller: FxHashMap<Span, Vec<usize>>,
    /// The effects that each function has directly, not counting those of the functions that it calls.
    effects: FxHashMap<Span, BTreeSet<Effect>>,
}

pub struct CallSite<'a> {
    pub callee: &'a Name,
    pub span: Span,
    pub context: Context,
}

/// The call depth and the effects of a function, including everything that it calls.
#[derive(Clone)]
struct Summary {
    depth: usize,
    effects: BTreeSet<Effect>,
}

impl<'a> CallGraph<'a> {
    pub fn add_call(&mut self, caller: Option<&Name>, site: CallSite<'a>) {
        if let Some(caller) = caller {
            self.by_caller.entry(caller.span).or_default().push(self.calls.len());
        }
        self.calls.push(site);
    }

    pub fn add_effect(&mut self, function: Option<&Name>, effect: Effect) {
        if let Some(function) = function {
            self.effects.entry(function.span).or_default().insert(effect);
        }
    }

    /// Returns the functions that `entry`, `exit` or `recover` calls, directly or indirectly.
    pub fn run_by_processes(&self) -> FxHashSet<Span> {
        let in_a_section = |site: &&CallSite| matches!(site.context, Context::Entry | Context::Exit);
        let mut unexplored: Vec<_> = self.calls.iter().filter(in_a_section).collect();
        let mut run = FxHashSet::default();
        while let Some(site) = unexplored.pop() {
            if run.insert(site.callee.span) {
                unexplored
                    .extend(self.by_caller.get(&site.callee.span).into_iter().flatten().map(|&call| &self.calls[call]));
            }
        }
        run
    }

    pub fn check(&self) -> Compiled<()> {
        let mut known = FxHashMap::default();
        for site in &self.calls {
            let effects = self.explore(site, &mut Vec::new(), &mut known)?.effects;
            effects.into_iter().try_for_each(|effect| site.context.check(effect, site.span))?;
        }
        Ok(())
    }

    fn explore(
        &self,
        site: &CallSite,
        callers: &mut Vec<Span>,
        known: &mut FxHashMap<Span, Summary>,
    ) -> Compiled<Summary> {
        let function = site.callee.span;
        if callers.contains(&function) {
            return Err(error_at(site.span, format!("`{}` is recursive, which is not allowed", site.callee.text))
                .hint("use a loop"));
        }
        let summary = known.get(&function).cloned();
        let depth = callers.len() + summary.as_ref().map_or(1, |summary| summary.depth);
        check_limit(depth, MAX_CALL_DEPTH, site.span, "calls are nested deeper than the limit of {}")?;
        if let Some(summary) = summary {
            return Ok(summary);
        }
        let mut summary = Summary { depth: 1, effects: self.effects.get(&function).cloned().unwrap_or_default() };
        callers.push(function);
        for &call in self.by_caller.get(&function).into_iter().flatten() {
            let inner = self.explore(&self.calls[call], callers, known)?;
            summary.depth = summary.depth.max(inner.depth + 1);
            summary.effects.extend(inner.effects);
        }
        callers.pop();
        known.insert(function, summary.clone());
        Ok(summary)
    }
}
