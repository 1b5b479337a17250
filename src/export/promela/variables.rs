//! Gives the registers of compiled code the names of the lock's variables, and finds out which values are pairs.
//!
//! One register holds different variables at different instructions. So the values of a register are first joined into
//! *webs*: a web has every assignment and every use between which a value can flow.

use crate::export::names::Namespace;
use crate::lang::ast::Variable;
use crate::lang::code::{Access, Code, Instruction, Operand, Operation, Register, Storage, reachable, successors};
use crate::lang::{BinaryOp, Type};
use crate::program::Program;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// Something that holds a value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Holder {
    /// A register, just before the instruction at this position.
    Before(usize, Register),
    /// A register, just after the instruction at this position has assigned it.
    After(usize, Register),
    Shared(usize),
    PrivateArray(usize),
    /// This stands in the class of the holders that are known to hold pairs.
    AnyPair,
}

impl Holder {
    /// Returns the holder of a declared variable while its process is in the NCS.
    fn of(storage: Storage) -> Holder {
        match storage {
            Storage::Shared(index) => Holder::Shared(index),
            Storage::PrivateArray(index) => Holder::PrivateArray(index),
            Storage::Register(register) => Holder::Before(0, register),
        }
    }
}

/// A partition of holders, as a union-find forest.
#[derive(Clone, Default)]
struct Partition {
    parents: FxHashMap<Holder, Holder>,
    sizes: FxHashMap<Holder, usize>,
}

impl Partition {
    fn root(&self, mut holder: Holder) -> Holder {
        while let Some(&parent) = self.parents.get(&holder) {
            holder = parent;
        }
        holder
    }

    fn join(&mut self, one: Holder, other: Holder) {
        let mut roots =
            [one, other].map(|holder| self.root(holder)).map(|root| (self.sizes.get(&root).map_or(1, |&it| it), root));
        if roots[0].0 > roots[1].0 {
            roots.reverse();
        }
        let [(smaller_size, smaller), (larger_size, larger)] = roots;
        if smaller != larger {
            self.parents.insert(smaller, larger);
            self.sizes.insert(larger, smaller_size + larger_size);
        }
    }
}

pub struct Variables<'a> {
    code: &'a Code,
    webs: Partition,
    /// The classes of holders that must have the same type.
    types: Partition,
    /// The identifier of each web whose value is used, by its root.
    identifiers: FxHashMap<Holder, String>,
    pub shared: Vec<String>,
    pub private_arrays: Vec<String>,
}

/// Makes the identifier for a name of the lock. It ends with an underscore, since the C code that SPIN generates has
/// macros with many ordinary names. `np_` is a keyword.
fn identifier(namespace: &mut Namespace, name: &str) -> String {
    namespace.add(name, |candidate| !candidate.ends_with('_') || candidate == "np_")
}

impl<'a> Variables<'a> {
    pub fn of(program: &'a Program) -> Variables<'a> {
        let code = program.code();
        let mut namespace = Namespace::default();
        let shared = code.layout.shared.iter().map(|it| identifier(&mut namespace, &it.extent.name)).collect();
        let private_arrays = code.layout.private_arrays.iter().map(|it| identifier(&mut namespace, &it.name)).collect();
        let webs = webs_of(code);
        let mut variables =
            Variables { code, types: webs.clone(), webs, identifiers: FxHashMap::default(), shared, private_arrays };
        variables.name_webs(&mut namespace);
        variables.infer_pairs(program);
        variables
    }

    /// Names each web after the variable that it belongs to, or else after its register. Webs can share an identifier
    /// only if they share a register, so no two that are live together do.
    fn name_webs(&mut self, namespace: &mut Namespace) {
        let code = self.code;
        let mut of_variables = FxHashMap::default();
        for binding in &code.bindings {
            let positions = binding.instructions.start.index()..binding.instructions.end.index();
            for at in positions.filter(|&at| code.live[at].contains(binding.register)) {
                let name = of_variables
                    .entry((&binding.name, binding.register))
                    .or_insert_with(|| identifier(namespace, &binding.name));
                self.identifiers
                    .entry(self.webs.root(Holder::Before(at, binding.register)))
                    .or_insert_with(|| name.clone());
            }
        }
        for at in reachable(&code.instructions) {
            for register in live_before(code, at) {
                self.identifiers
                    .entry(self.webs.root(Holder::Before(at, register)))
                    .or_insert_with(|| format!("t{}", register.0));
            }
        }
    }

    fn infer_pairs(&mut self, program: &Program) {
        for (variable, holder) in declared(program) {
            if let Type::Pair(..) = program.definition.type_of(&variable.name) {
                self.types.join(holder, Holder::AnyPair);
            }
        }
        for at in reachable(&self.code.instructions) {
            let mut alike = Vec::from_iter(self.holders_of_one_type(at).into_iter().flatten());
            // A constant has no type in the instructions, so the text tells whether it is a pair.
            let is_move = matches!(self.code.instructions[at], Instruction::Move { .. });
            alike
                .extend((is_move && program.definition.is_pair(self.code.origins[at].span)).then_some(Holder::AnyPair));
            alike.windows(2).for_each(|both| self.types.join(both[0], both[1]));
        }
    }

    /// Lists the operands and results of an instruction that must have the same type. A constant is listed as `None`.
    fn holders_of_one_type(&self, at: usize) -> Vec<Option<Holder>> {
        let used = |operand: Operand| {
            (operand.register >= Register::FIRST_FREE).then_some(Holder::Before(at, operand.register))
        };
        let (assigned, pair) = (|register| Some(Holder::After(at, register)), Some(Holder::AnyPair));
        match self.code.instructions[at] {
            Instruction::Move { to, from } => vec![assigned(to), used(from)],
            Instruction::Binary { op: BinaryOp::Pair, to, .. } => vec![assigned(to), pair],
            Instruction::Binary { op: BinaryOp::Min | BinaryOp::Max, to, left, right } => {
                vec![assigned(to), used(left), used(right)]
            }
            Instruction::Binary { op: BinaryOp::Compare(_), left, right, .. }
            | Instruction::Branch { left, right, .. } => {
                vec![used(left), used(right)]
            }
            Instruction::Unpack { pair: packed, .. } => vec![used(packed), pair],
            Instruction::LoadPrivate { to, .. } => vec![assigned(to), Some(self.accessed(at))],
            Instruction::StorePrivate { from, .. } => vec![used(from), Some(self.accessed(at))],
            Instruction::EndPhi(value) => vec![used(value), Some(self.accessed(self.start_of_phi(at)))],
            Instruction::Access(Access { result, operation, .. }) => {
                let mut alike = match operation {
                    Operation::Read | Operation::LoadLinked | Operation::Phi => vec![assigned(result)],
                    Operation::Write(value) | Operation::StoreConditional(value) => vec![used(value)],
                    Operation::Swap(value) => vec![used(value), assigned(result)],
                    Operation::CompareAndSwap { expected, new, returns_old } => {
                        vec![used(expected), used(new), assigned(result).filter(|_| returns_old)]
                    }
                    Operation::Add(_) | Operation::Queue(_) => Vec::new(),
                };
                alike.push(Some(self.accessed(at)));
                alike
            }
            _ => Vec::new(),
        }
    }

    /// Returns the position of the access whose `fetch_and_phi` ends at `end`. No access lies between the two.
    pub fn start_of_phi(&self, end: usize) -> usize {
        self.code.instructions[..end].iter().rposition(Instruction::is_pause).expect("an access begins it")
    }

    /// Returns the shared variable or the private array that the instruction at `at` addresses.
    pub fn accessed(&self, at: usize) -> Holder {
        // Only an operation of the atomic queue names no variable, and the queue's cell is the last.
        let storage = self.code.storage_named.get(&self.code.origins[at].variable).copied();
        storage.map_or_else(|| Holder::Shared(self.code.layout.shared.len() - 1), Holder::of)
    }

    pub fn holds_pairs(&self, holder: Holder) -> bool {
        self.types.root(holder) == self.types.root(Holder::AnyPair)
    }

    /// Returns the identifier of a register, or `None` if its value is never used.
    pub fn identifier(&self, holder: Holder) -> Option<&str> {
        self.identifiers.get(&self.webs.root(holder)).map(String::as_str)
    }

    /// Returns the identifiers of the registers that are live before the instruction at `at`.
    pub fn live_at(&self, at: usize) -> BTreeSet<String> {
        let holders = live_before(self.code, at).map(|register| Holder::Before(at, register));
        holders.filter_map(|holder| self.identifier(holder).map(str::to_owned)).collect()
    }

    pub fn all_registers(&self) -> BTreeSet<&str> {
        self.identifiers.values().map(String::as_str).collect()
    }
}

/// Lists the variables that the lock declares, each with its holder.
pub fn declared(program: &Program) -> impl Iterator<Item = (&Variable, Holder)> {
    let variables = program.definition.modules.iter().flat_map(|module| &module.syntax.variables);
    variables.zip(program.code().layout.storage.iter().flatten().copied().map(Holder::of))
}

fn live_before(code: &Code, at: usize) -> impl Iterator<Item = Register> {
    code.live[at].iter().filter(|&register| register >= Register::FIRST_FREE)
}

fn webs_of(code: &Code) -> Partition {
    let mut webs = Partition::default();
    for at in reachable(&code.instructions) {
        for next in successors(&code.instructions, at) {
            for register in live_before(code, next) {
                let is_assigned = code.instructions[at].written().any(|written| written == register);
                let source = if is_assigned { Holder::After(at, register) } else { Holder::Before(at, register) };
                webs.join(source, Holder::Before(next, register));
            }
        }
    }
    webs
}
