//! Finds the variables that hold only members of one `enum`, so that traces can show their values by name.
//!
//! It follows each value that is copied unchanged, from variable to variable. Anything computed may be any value.

use super::Checker;
use crate::lang::ast::{Constant, ConstantKind, Expr, ExprKind, Primitive, Rmw};
use crate::lang::definition::Callee;
use crate::lang::source::Span;
use crate::vocabulary::NIL;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq)]
enum Content {
    /// Of the `enum` whose keyword is here.
    Members(Span),
    AnyValue,
}

/// A variable, a constant or a function's result is known by the span of its declared name.
#[derive(Default)]
pub struct Flows {
    sources: Vec<(Span, Content)>,
    copied_to: FxHashMap<Span, Vec<Span>>,
}

impl Flows {
    pub fn add_any_value(&mut self, target: Span) {
        self.sources.push((target, Content::AnyValue));
    }

    pub fn add_member(&mut self, target: Span, keyword: Span) {
        self.sources.push((target, Content::Members(keyword)));
    }

    pub fn add_copy(&mut self, source: Span, target: Span) {
        self.copied_to.entry(source).or_default().push(target);
    }

    /// Each variable that holds only members, with the keyword of their `enum`.
    pub fn solve(self) -> FxHashMap<Span, Span> {
        let (mut contents, mut arriving) = (FxHashMap::default(), self.sources);
        while let Some((target, content)) = arriving.pop() {
            let joined =
                if contents.get(&target).is_none_or(|&held| held == content) { content } else { Content::AnyValue };
            if contents.insert(target, joined) != Some(joined) {
                arriving.extend(self.copied_to.get(&target).into_iter().flatten().map(|&next| (next, joined)));
            }
        }
        let enumerated = contents.into_iter().filter_map(|(variable, content)| match content {
            Content::Members(keyword) => Some((variable, keyword)),
            Content::AnyValue => None,
        });
        enumerated.collect()
    }
}

impl Checker<'_> {
    pub(super) fn note_constant(&mut self, constant: &Constant) {
        let name = constant.name.span;
        match constant.kind {
            ConstantKind::Member(keyword) => self.flows.add_member(name, keyword),
            ConstantKind::Plain => self.note_flow(&constant.value, name),
            ConstantKind::Param | ConstantKind::Infinity => self.flows.add_any_value(name),
        }
    }

    /// `value` has just been checked, and is stored in `target`.
    pub(super) fn note_flow(&mut self, value: &Expr, target: Span) {
        match &value.kind {
            ExprKind::Integer(NIL) => {}
            ExprKind::If(parts) => parts[1..].iter().for_each(|arm| self.note_flow(arm, target)),
            _ => match self.copied_from(value) {
                Some(source) => self.flows.add_copy(source, target),
                None => self.flows.add_any_value(target),
            },
        }
    }

    /// `cell` is the declaration of the variable that `rmw` works on.
    pub(super) fn note_what_is_stored(&mut self, rmw: &Rmw, cell: Span) {
        match (rmw.primitive, rmw.arguments.last()) {
            (Primitive::LoadLinked, _) => {}
            (Primitive::FetchAndAdd | Primitive::FetchAndOr | Primitive::FetchAndAnd, _) | (_, None) => {
                self.flows.add_any_value(cell);
            }
            (_, Some(stored)) => self.note_flow(stored, cell),
        }
    }

    fn copied_from(&self, value: &Expr) -> Option<Span> {
        let name = match &value.kind {
            ExprKind::Place(place) => &place.name,
            ExprKind::Rmw(rmw) if !matches!(rmw.primitive, Primitive::CompareAndSwap | Primitive::StoreConditional) => {
                &rmw.cell.name
            }
            ExprKind::Call(call) => {
                let Callee::Function(module, index) = self.definition.callee(self.scope.module, call)? else {
                    return None;
                };
                return Some(self.definition.modules[module.0].syntax.functions[index].name.span);
            }
            _ => return None,
        };
        self.look_up(name).ok().map(|found| found.declaration)
    }
}
