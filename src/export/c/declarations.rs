//! Writes the constants and the structs of the C.

use super::Translator;
use super::body::type_name;
use super::identifiers::Member;
use super::value::Value;
use crate::export::comments::Remarks;
use crate::export::indented;
use crate::lang::ast::{ConstantKind, ExprKind, Range, Variable};
use crate::lang::code::{Extent, Storage};
use crate::lang::{BinaryOp, ModuleId};
use crate::vocabulary::CellId;
use std::collections::BTreeMap;

const CELLS_PER_LINE: usize = 8;

/// A variable, with its module and its place in the layout. A private scalar has no extent.
struct Declared<'a> {
    module: ModuleId,
    variable: &'a Variable,
    extent: Option<&'a Extent>,
}

/// The positions in the array `packed` of the cells that have a `line` clause.
#[derive(Default)]
struct Packing {
    positions: BTreeMap<CellId, usize>,
    length: usize,
    has_overfull_line: bool,
}

impl<'a> Translator<'a> {
    /// Declares N and the constants. One `enum` holds them all, since compilers warn when members of two are compared.
    pub fn constants(&mut self) -> Vec<String> {
        let mut members =
            vec![format!("N = {},  // To change N, export the lock again.", self.program.n()), "nil = -1,".to_owned()];
        let mut large = Vec::new();
        for (module, values) in self.definition.modules.iter().zip(&self.constants) {
            for (constant, &value) in module.syntax.constants.iter().zip(values) {
                let span = constant.name.span;
                let (name, text) = (&self.identifiers.declared[&span], Value::number(value).text);
                let remarks =
                    if constant.kind == ConstantKind::Infinity { Remarks::default() } else { self.comments.take(span) };
                if i32::try_from(value).is_ok() {
                    members.extend(remarks.around(vec![format!("{name} = {text},")]));
                } else if self.used_constants.contains(&span) {
                    large.extend(remarks.around(vec![format!("static const int64_t {name} = {text};")]));
                }
            }
        }
        ["enum {".to_owned()].into_iter().chain(indented(members)).chain(["};".to_owned()]).chain(large).collect()
    }

    fn variables(&self) -> Vec<Declared<'a>> {
        let layout = self.layout;
        let mut all = Vec::new();
        for (index, module) in self.definition.modules.iter().enumerate() {
            for (variable, storage) in module.syntax.variables.iter().zip(&layout.storage[index]) {
                let extent = match *storage {
                    Storage::Shared(position) => Some(&layout.shared[position].extent),
                    Storage::PrivateArray(position) => Some(&layout.private_arrays[position]),
                    Storage::Register(_) => None,
                };
                all.push(Declared { module: ModuleId(index), variable, extent });
            }
        }
        all
    }

    /// Declares the structs of a cell, a thread and the lock, and the tables of the cells that share lines.
    pub fn structs(&mut self) -> Vec<Vec<String>> {
        let prefix = self.identifiers.prefix.clone();
        let variables = self.variables();
        let (packed, plain): (Vec<_>, Vec<_>) = variables.iter().partition(|it| it.variable.line.is_some());
        let (shared, private): (Vec<_>, Vec<_>) = plain.into_iter().partition(|it| it.variable.is_shared);
        let (of_thread, packing) = (self.members_of_thread(&private), self.packing(&packed));

        let mut of_lock = self.members(&shared);
        if packing.has_overfull_line {
            of_lock.push(
                "// A line with more than eight cells does not fit in 64 bytes, and continues on the next.".to_owned(),
            );
        }
        of_lock.extend(
            (!packed.is_empty()).then(|| format!("_Alignas(64) _Atomic int64_t packed[{}];", packing.length.max(1))),
        );
        of_lock.extend(self.definition.is_abortable().then(|| format!("struct {prefix}_cell aborting[N];")));
        of_lock.extend((!of_thread.is_empty()).then(|| format!("struct {prefix}_thread thread[N];")));
        of_lock.extend(of_lock.is_empty().then(|| "char unused;".to_owned()));

        let of_cell = vec!["_Alignas(64) _Atomic int64_t value;".to_owned()];
        let structure = |comment: &str, name: &str, members: Vec<String>| {
            let head = [format!("// {comment}"), format!("struct {prefix}_{name} {{")];
            if members.is_empty() {
                members
            } else {
                head.into_iter().chain(indented(members)).chain(["};".to_owned()]).collect()
            }
        };
        vec![
            structure("A shared cell, on a cache line of its own.", "cell", of_cell),
            structure("The private variables of one thread.", "thread", of_thread),
            structure(
                "The lock. It must be aligned to 64 bytes, so get it from aligned_alloc and not from malloc.",
                "lock",
                of_lock,
            ),
            self.tables(&packed, &packing),
        ]
    }

    fn members_of_thread(&mut self, private: &[&Declared]) -> Vec<String> {
        let mut members = self.members(private);
        let extras = [
            (self.definition.has_modes(), "int64_t mode;"),
            (self.definition.is_abortable(), "bool is_in_entry;"),
            (self.aborts_in_functions(), "bool has_aborted;"),
            (self.definition.has_choices(), "uint64_t random;"),
        ];
        members.extend(extras.into_iter().filter(|(is_needed, _)| *is_needed).map(|(_, member)| member.to_owned()));
        if let Some(first) = members.iter_mut().find(|line| !line.starts_with("//")) {
            first.insert_str(0, "_Alignas(64) ");
        }
        members
    }

    /// Declares variables as the members of a struct. The fields of a record become the members of an inner struct.
    fn members(&mut self, variables: &[&Declared]) -> Vec<String> {
        let record_of = |declared: &Declared| match &self.identifiers.variables[&declared.variable.name.span] {
            Member::Field(record, _) => Some(record.clone()),
            Member::Plain(_) | Member::Packed(_) => None,
        };
        let groups = Vec::from_iter(variables.chunk_by(|a, b| record_of(a).is_some() && record_of(a) == record_of(b)));
        let mut lines = Vec::new();
        for group in groups {
            let lengths = self.lengths(group[0]);
            match self.identifiers.variables[&group[0].variable.name.span].clone() {
                Member::Field(record, _) => {
                    let fields = Vec::from_iter(group.iter().flat_map(|field| self.member(field.variable, "")));
                    lines.push("struct {".to_owned());
                    lines.extend(indented(fields));
                    lines.push(format!("}} {record}{lengths};"));
                }
                _ => lines.extend(self.member(group[0].variable, &lengths)),
            }
        }
        lines
    }

    fn member(&mut self, variable: &Variable, lengths: &str) -> Vec<String> {
        let of_type = match variable.is_shared {
            true => format!("struct {}_cell", self.identifiers.prefix),
            false => type_name(self.definition.type_of(&variable.name)).to_owned(),
        };
        let (Member::Plain(name) | Member::Field(_, name) | Member::Packed(name)) =
            &self.identifiers.variables[&variable.name.span];
        self.comments.take_for_variable(variable).around(vec![format!("{of_type} {name}{lengths};")])
    }

    /// Writes the lengths of an array in brackets. C has no empty array, so an empty dimension gets one element.
    fn lengths(&mut self, declared: &Declared) -> String {
        self.body.module = declared.module;
        let dimensions = declared.extent.into_iter().flat_map(|extent| &extent.dimensions);
        let mut brackets = String::new();
        for (range, dimension) in declared.variable.dimensions.iter().zip(dimensions) {
            let named = self.named_length(range).filter(|length| length.constant == Some(dimension.length.into()));
            let text = named.filter(|_| dimension.length > 0).map_or(dimension.length.max(1).to_string(), |it| it.text);
            brackets += &format!("[{text}]");
        }
        brackets
    }

    /// Returns the length of `0..M-1`, `0..M` or `1..M` in terms of M, where M is N or a constant.
    fn named_length(&mut self, range: &Range) -> Option<Value> {
        let (size, subtracted) = match &range.last.kind {
            ExprKind::Binary(BinaryOp::Subtract, both) => (&both[0], both[1].literal()?),
            _ => (&range.last, 0),
        };
        let size = matches!(size.kind, ExprKind::ProcessCount | ExprKind::Place(_)).then(|| self.value(size))?;
        match (range.first.literal()?, subtracted) {
            (0, 1) | (1, 0) => Some(size),
            (0, 0) => size.binary(BinaryOp::Add, &Value::number(1)).ok(),
            _ => None,
        }
    }

    fn packing(&self, variables: &[&Declared]) -> Packing {
        let mut by_line = BTreeMap::<_, Vec<_>>::new();
        for cell in variables.iter().flat_map(|declared| cells_of(declared)) {
            by_line.entry(self.program.placement().line(cell)).or_default().push(cell);
        }
        let mut packing = Packing::default();
        for cells in by_line.into_values() {
            packing.has_overfull_line |= cells.len() > CELLS_PER_LINE;
            packing.positions.extend(cells.iter().copied().zip(packing.length..));
            packing.length += cells.len().next_multiple_of(CELLS_PER_LINE);
        }
        packing
    }

    fn tables(&mut self, variables: &[&Declared], packing: &Packing) -> Vec<String> {
        let heading =
            "// These cells share cache lines. Each is at this position in `packed`, which has eight cells to a line.";
        let mut lines = Vec::from_iter(variables.first().map(|_| heading.to_owned()));
        for declared in variables {
            let mut entries = Vec::from_iter(cells_of(declared).map(|cell| packing.positions[&cell].to_string()));
            for dimension in declared.extent.iter().flat_map(|extent| &extent.dimensions).rev() {
                let rows = entries.chunks(dimension.length.max(1) as usize);
                entries = rows.map(|row| format!("{{{}}}", row.join(", "))).collect();
            }
            let Member::Packed(name) = self.identifiers.variables[&declared.variable.name.span].clone() else {
                continue;
            };
            let table = format!(
                "static const int {name}{} = {};",
                self.lengths(declared),
                entries.first().map_or("{0}", |it| it)
            );
            lines.extend(self.comments.take_for_variable(declared.variable).around(vec![table]));
        }
        lines
    }
}

fn cells_of(declared: &Declared) -> impl Iterator<Item = CellId> + use<> {
    declared.extent.map_or(0..0, |extent| extent.first..extent.first + extent.element_count()).map(CellId)
}
