//! Translates single instructions to Promela statements.

use super::Model;
use super::costs::counter_of;
use super::variables::Holder;
use crate::export::refusal;
use crate::lang::code::{Access, Address, Comparison, Decision, Extent, Instruction, Operand, Operation, Register};
use crate::lang::{BinaryOp, Span, unpack};
use crate::vocabulary::{AccessKind, INFINITY, Intent, Word};

/// The value that stands for `inf` in one half of a pair, which has 16 bits.
const HALF_INFINITY: Word = 32_767;

impl<'a> Model<'a> {
    /// Writes a constant. If it does not fit in Promela's integers, the export is refused at `span`.
    pub fn constant(&mut self, value: Word, is_pair: bool, span: Span) -> String {
        let narrowed = |half: Word| match half {
            INFINITY => Some(HALF_INFINITY),
            // The search of a `max` or a `min` over pairs begins with the word 0, whose second half is this.
            _ if half == Word::from(i32::MIN) => Some(-HALF_INFINITY - 1),
            _ => (half.abs() < HALF_INFINITY).then_some(half),
        };
        let (first, second) = unpack(value);
        let fitted = match is_pair {
            true => narrowed(first).zip(narrowed(second)).map(|(first, second)| (first << 16) + second + (1 << 15)),
            false => (value.unsigned_abs() <= INFINITY.cast_unsigned()).then_some(value),
        };
        if fitted.is_none() {
            let (message, hint) =
                ("a value here is too large for Promela", "an integer has 32 bits there, and each half of a pair 16");
            self.refusal.get_or_insert_with(|| refusal(&self.program.definition, span, message, hint));
        }
        // Within an inline SPIN drops spaces, and would read `a - -1` as `a--1`.
        fitted.filter(|&value| value < 0).map_or(fitted.unwrap_or(0).to_string(), |negative| format!("({negative})"))
    }

    /// Writes an operand of the instruction at `at`. A constant gets the type of `like`, or is an integer.
    fn typed(&mut self, at: usize, operand: Operand, like: Option<Holder>) -> String {
        match operand.as_constant() {
            Some(value) => {
                self.constant(value, like.is_some_and(|it| self.variables.holds_pairs(it)), self.code.origins[at].span)
            }
            None if operand.register == Register::CALLER => "p".to_owned(),
            None => {
                self.variables.identifier(Holder::Before(at, operand.register)).expect("an operand is live").to_owned()
            }
        }
    }

    fn integer(&mut self, at: usize, operand: Operand) -> String {
        self.typed(at, operand, None)
    }

    /// Writes a register that the instruction at `at` assigns. Promela's `_` discards a value that is never used.
    fn target(&self, at: usize, register: Register) -> String {
        self.variables.identifier(Holder::After(at, register)).unwrap_or("_").to_owned()
    }

    fn support_call(&mut self, name: &'static str, arguments: &[&str]) -> String {
        self.support.insert(name);
        format!("{name}({})", arguments.join(", "))
    }

    pub fn comparison(&mut self, at: usize, comparison: Comparison, left: Operand, right: Operand) -> String {
        if let Some((left, right)) = left.as_constant().zip(right.as_constant()) {
            return comparison.holds(left, right).to_string();
        }
        let like = |other: Operand| Some(Holder::Before(at, other.register));
        format!("{} {} {}", self.typed(at, left, like(right)), comparison.symbol(), self.typed(at, right, like(left)))
    }

    /// Translates an instruction that neither jumps nor pauses. `is_restart` says whether the move follows a crash.
    pub fn private_statements(&mut self, at: usize, is_restart: bool) -> Vec<String> {
        match self.code.instructions[at] {
            Instruction::Move { to, .. } if self.target(at, to) == "_" => Vec::new(),
            Instruction::Move { to, from } => {
                vec![format!("{} = {}", self.target(at, to), self.typed(at, from, Some(Holder::After(at, to))))]
            }
            Instruction::Binary { op, to, left, right } => vec![self.binary(at, op, to, [left, right])],
            Instruction::Unpack { first, second, pair } => {
                let pair = self.typed(at, pair, Some(Holder::AnyPair));
                let halves = [(first, "FIRST"), (second, "SECOND")]
                    .map(|(to, half)| format!("{} = {}", self.target(at, to), self.support_call(half, &[&pair])));
                halves.into_iter().filter(|statement| !statement.starts_with("_ ")).collect()
            }
            Instruction::Locate { to, address, stride } => {
                let (mut statements, position) = self.position(at, address, stride);
                statements.push(format!("{} = {position}", self.target(at, to)));
                statements
            }
            Instruction::LoadPrivate { to, address } => {
                let (mut statements, position) = self.position(at, address, 1);
                statements.push(format!("{} = {}", self.target(at, to), self.element(at, &position)));
                statements
            }
            Instruction::StorePrivate { address, from } => {
                let (mut statements, position) = self.position(at, address, 1);
                let value = self.typed(at, from, Some(self.variables.accessed(at)));
                statements.push(format!("{} = {value}", self.element(at, &position)));
                statements
            }
            Instruction::ReadDecision { to, decision, .. } => {
                let value = match decision {
                    Decision::Mode => "mode",
                    Decision::Signal => "aborting",
                    Decision::Restart if is_restart => "true",
                    Decision::Restart => "false",
                };
                vec![format!("{} = {value}", self.target(at, to))]
            }
            Instruction::ClearIntent(bits) => {
                let cleared = [(Intent::SIGNAL, "aborting = false"), (Intent::MODE, "mode = 0")];
                cleared.into_iter().filter(|(mask, _)| bits & mask != 0).map(|(_, it)| it.to_owned()).collect()
            }
            Instruction::EndPhi(value) => {
                let start = self.variables.start_of_phi(at);
                let value = self.typed(at, value, Some(self.variables.accessed(start)));
                let mut statements = self.store(start, "position", &value);
                statements.push("position = 0".to_owned());
                statements
            }
            Instruction::FailAssertion(_) | Instruction::FailEmptyRange => vec!["assert(false)".to_owned()],
            Instruction::QueueReturn { .. } | Instruction::Jump(_) => Vec::new(),
            Instruction::Rest(_)
            | Instruction::Access(_)
            | Instruction::Choose { .. }
            | Instruction::Fence(_)
            | Instruction::Branch { .. }
            | Instruction::Inspect { .. }
            | Instruction::EndInvariant(_) => unreachable!("this instruction is not the private code of a process"),
        }
    }

    fn binary(&mut self, at: usize, op: BinaryOp, to: Register, [left, right]: [Operand; 2]) -> String {
        let target = self.target(at, to);
        if let BinaryOp::Compare(comparison) = op {
            return format!("{target} = ({})", self.comparison(at, comparison, left, right));
        }
        let like = matches!(op, BinaryOp::Min | BinaryOp::Max).then_some(Holder::After(at, to));
        let (a, b) = (self.typed(at, left, like), self.typed(at, right, like));
        let inline = match op {
            BinaryOp::BitAnd => return format!("{target} = {a} & {b}"),
            BinaryOp::BitOr => return format!("{target} = {a} | {b}"),
            BinaryOp::BitXor => return format!("{target} = {a} ^ {b}"),
            BinaryOp::Min => return format!("{target} = ({a} < {b} -> {a} : {b})"),
            BinaryOp::Max => return format!("{target} = ({a} > {b} -> {a} : {b})"),
            BinaryOp::Add => "add",
            BinaryOp::Subtract => "subtract",
            BinaryOp::Multiply => "multiply",
            BinaryOp::Divide => "divide",
            BinaryOp::Modulo => "modulo",
            BinaryOp::ShiftLeft => "shift_left",
            BinaryOp::ShiftRight => "shift_right",
            BinaryOp::Log2Ceil => "log2_ceil",
            BinaryOp::Pair => "pair",
            BinaryOp::Compare(_) => unreachable!("a comparison has been written above"),
        };
        self.support_call(inline, &[&target, &a, &b])
    }

    fn extent(&self, at: usize) -> (&'a Extent, &str) {
        match self.variables.accessed(at) {
            Holder::PrivateArray(index) => {
                (&self.code.layout.private_arrays[index], &self.variables.private_arrays[index])
            }
            Holder::Shared(index) => (&self.code.layout.shared[index].extent, &self.variables.shared[index]),
            _ => unreachable!("an instruction addresses a shared variable or a private array"),
        }
    }

    /// Writes the position of an address within its variable, after the assertion that it needs. Every array is flat,
    /// so SPIN's own check of an index is enough only for an array that has one dimension.
    fn position(
        &mut self,
        at: usize,
        Address { base, index, dimension }: Address,
        stride: u32,
    ) -> (Vec<String>, String) {
        let (extent, span) = (self.extent(at).0, self.code.origins[at].span);
        let offset = match dimension.low {
            0 => self.integer(at, index),
            low => format!("({} - {})", self.integer(at, index), self.constant(low, false, span)),
        };
        let needs_assertion = extent.dimensions.len() > 1 || dimension.length == 0;
        let assertion = needs_assertion.then(|| format!("assert({offset} >= 0 && {offset} < {})", dimension.length));
        let scaled = if stride == 1 { offset } else { format!("{offset} * {stride}") };
        let position =
            if base.as_constant().is_some() { scaled } else { format!("{} + {scaled}", self.integer(at, base)) };
        (Vec::from_iter(assertion), position)
    }

    fn element(&self, at: usize, position: &str) -> String {
        let (extent, name) = self.extent(at);
        if extent.dimensions.is_empty() { name.to_owned() } else { format!("{name}[{position}]") }
    }

    /// Writes the number of a cell among all the cells of the lock.
    fn cell(&self, at: usize, position: &str) -> String {
        let (extent, _) = self.extent(at);
        if extent.dimensions.is_empty() { extent.first.to_string() } else { format!("{} + {position}", extent.first) }
    }

    /// Counts an access of `kind` if the model counts RMRs.
    fn count(&self, at: usize, position: &str, kind: AccessKind) -> Vec<String> {
        Vec::from_iter(self.machine.map(|_| format!("{}({})", counter_of(kind), self.cell(at, position))))
    }

    /// Stores `value` in the cell of the access at `at`, and breaks the links to that cell.
    fn store(&mut self, at: usize, position: &str, value: &str) -> Vec<String> {
        let Instruction::Access(access) = self.code.instructions[at] else { unreachable!("only an access stores") };
        let modulus = access.modulus.map(|modulus| self.constant(modulus, false, self.code.origins[at].span));
        let stored = modulus.map_or(value.to_owned(), |modulus| self.support_call("REMAINDER", &[value, &modulus]));
        let cell = self.cell(at, position);
        let unlink = access.is_linkable.then(|| self.support_call("break_links", &[&cell]));
        unlink.into_iter().chain([format!("{} = {stored}", self.element(at, position))]).collect()
    }

    /// Translates the access at `at`.
    pub fn step(&mut self, at: usize, access: Access) -> Vec<String> {
        let (mut statements, position) = self.position(at, access.address, 1);
        // The result goes through `old` if the access still needs the variable that receives it.
        let result = self.target(at, access.result);
        let is_overwritten = self.variables.live_at(at).contains(&result);
        let must_wait = is_overwritten && !matches!(access.operation, Operation::Read | Operation::Phi);
        statements.extend(self.operation(at, access.operation, &position, if must_wait { "old" } else { &result }));
        if must_wait {
            statements.extend([format!("{result} = old"), "old = 0".to_owned()]);
        }
        statements
    }

    fn operation(&mut self, at: usize, operation: Operation, position: &str, result: &str) -> Vec<String> {
        let (element, like) = (self.element(at, position), Some(self.variables.accessed(at)));
        let link = format!("linked[({}) * N + p]", self.cell(at, position));
        let read = format!("{result} = {element}");
        let (kind, statements) = match operation {
            Operation::Read => (AccessKind::Read, vec![read]),
            Operation::LoadLinked => (AccessKind::Read, vec![format!("{link} = true"), read]),
            Operation::Write(value) => {
                let value = self.typed(at, value, like);
                (AccessKind::Write, self.store(at, position, &value))
            }
            Operation::Swap(value) => {
                let value = self.typed(at, value, like);
                (AccessKind::Rmw, [vec![read], self.store(at, position, &value)].concat())
            }
            Operation::Add(amount) => {
                let amount = self.integer(at, amount);
                let sum = self.support_call("add", &["total", &element, &amount]);
                (
                    AccessKind::Rmw,
                    [vec![read, sum], self.store(at, position, "total"), vec!["total = 0".to_owned()]].concat(),
                )
            }
            Operation::Phi => (AccessKind::Rmw, vec![format!("position = {position}"), read]),
            Operation::Queue(op) => (AccessKind::Rmw, vec![self.support_call(op.name(), &[result])]),
            Operation::CompareAndSwap { expected, new, returns_old } => {
                let succeeds = format!("{element} == {}", self.typed(at, expected, like));
                let outcome = if returns_old { read } else { format!("{result} = ({succeeds})") };
                return vec![outcome, self.conditional_store(at, position, &succeeds, new)];
            }
            Operation::StoreConditional(value) => {
                return vec![format!("{result} = {link}"), self.conditional_store(at, position, &link, value)];
            }
        };
        [self.count(at, position, kind), statements].concat()
    }

    fn conditional_store(&mut self, at: usize, position: &str, succeeds: &str, value: Operand) -> String {
        let value = self.typed(at, value, Some(self.variables.accessed(at)));
        let success = [self.count(at, position, AccessKind::Rmw), self.store(at, position, &value)].concat();
        super::selection(succeeds, success, self.count(at, position, AccessKind::FailedCas))
    }
}
