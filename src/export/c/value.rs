//! A C expression as text, and the operators that build larger ones with the meaning that they have in a lock.

use crate::lang::BinaryOp;
use crate::vocabulary::Word;

/// How tightly the outermost operator of an expression binds, from the tightest to the loosest.
///
/// The order differs from C's where compilers warn about missing brackets, as in `!a == b` and `a & b + c`.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Binding {
    Primary,
    Unary,
    Product,
    Sum,
    Not,
    Comparison,
    And,
    Or,
    Loose,
}

#[derive(Clone)]
pub struct Value {
    pub text: String,
    binding: Binding,
    /// Whether the expression may have a type of only 32 bits, as a small literal has.
    is_narrow: bool,
    /// The value of the expression, if it is a constant.
    pub constant: Option<Word>,
    /// Whether the expression has no effects, and no later code changes its value.
    pub is_settled: bool,
    /// The negation of a comparison or of a `!`, which needs no further `!`.
    negation: Option<Box<Value>>,
}

impl Value {
    /// Makes a variable, an element or a call whose type is `int64_t` or `bool`.
    pub fn primary(text: String) -> Value {
        Value { text, binding: Binding::Primary, is_narrow: false, constant: None, is_settled: false, negation: None }
    }

    /// Makes `p` or a temporary.
    pub fn settled(identifier: String) -> Value {
        Value { is_settled: true, ..Value::primary(identifier) }
    }

    pub fn named_constant(name: &str, value: Word) -> Value {
        Value { is_narrow: i32::try_from(value).is_ok(), constant: Some(value), ..Value::settled(name.to_owned()) }
    }

    pub fn number(value: Word) -> Value {
        let text = if value == Word::MIN { "INT64_MIN".to_owned() } else { value.to_string() };
        Value {
            binding: if value < 0 { Binding::Unary } else { Binding::Primary },
            ..Value::named_constant(&text, value)
        }
    }

    pub fn boolean(value: bool) -> Value {
        Value::named_constant(&value.to_string(), value.into())
    }

    pub fn call(function: &str, arguments: &[Value]) -> Value {
        Value::primary(format!("{function}({})", Vec::from_iter(arguments.iter().map(|it| &*it.text)).join(", ")))
    }

    /// Returns the text, in brackets unless it binds at least as tightly as `loosest`.
    fn within(&self, loosest: Binding) -> String {
        if self.binding <= loosest { self.text.clone() } else { format!("({})", self.text) }
    }

    fn compound(text: String, binding: Binding) -> Value {
        Value { text, binding, is_narrow: true, constant: None, is_settled: false, negation: None }
    }

    pub fn not(&self) -> Value {
        let with_operator = || Value::compound(format!("!{}", self.within(Binding::Primary)), Binding::Not);
        let negated = self.negation.as_deref().cloned().unwrap_or_else(with_operator);
        Value { negation: Some(Box::new(Value { negation: None, ..self.clone() })), ..negated }
    }

    /// Joins two conditions with `&&` or `||`, as `binding` says.
    pub fn logical(&self, binding: Binding, right: &Value) -> Value {
        let operand = |it: &Value| it.within(if it.binding == binding { binding } else { Binding::Comparison });
        let operator = if binding == Binding::And { "&&" } else { "||" };
        Value::compound(format!("{} {operator} {}", operand(self), operand(right)), binding)
    }

    pub fn conditional(&self, first: &Value, second: &Value) -> Value {
        let [condition, if_true, if_false] = [self, first, second].map(|it| it.within(Binding::Or));
        let text = format!("{condition} ? {if_true} : {if_false}");
        Value { is_narrow: first.is_narrow && second.is_narrow, ..Value::compound(text, Binding::Loose) }
    }

    fn widened(&self) -> Value {
        let text = format!("(int64_t){}", self.within(Binding::Unary));
        if self.is_narrow {
            Value { text, binding: Binding::Unary, is_narrow: false, negation: None, ..*self }
        } else {
            self.clone()
        }
    }

    /// Applies `op`. If no operator of C means the same for these operands, the error names a support function.
    pub fn binary(&self, op: BinaryOp, right: &Value) -> Result<Value, &'static str> {
        use Binding::{Comparison, Loose, Product, Sum, Unary};
        let is_short_shift = right.constant.is_some_and(|bits| (0..63).contains(&bits));
        let (symbol, binding, [of_left, of_right]) = match op {
            BinaryOp::Add => ("+", Sum, [Sum, Product]),
            BinaryOp::Subtract => ("-", Sum, [Sum, Product]),
            BinaryOp::Multiply => ("*", Product, [Product, Unary]),
            BinaryOp::BitAnd => ("&", Loose, [Unary; 2]),
            BinaryOp::BitOr => ("|", Loose, [Unary; 2]),
            BinaryOp::BitXor => ("^", Loose, [Unary; 2]),
            BinaryOp::ShiftLeft if self.constant >= Some(0) && (is_short_shift || right.constant.is_none()) => {
                ("<<", Loose, [Unary; 2])
            }
            BinaryOp::ShiftRight if is_short_shift => (">>", Loose, [Unary; 2]),
            BinaryOp::Compare(comparison) => (comparison.symbol(), Comparison, [Sum; 2]),
            BinaryOp::ShiftLeft => return Err("shift_left"),
            BinaryOp::ShiftRight => return Err("shift_right"),
            BinaryOp::Divide => return Err("floor_div"),
            BinaryOp::Modulo => return Err("floor_mod"),
            BinaryOp::Min => return Err("minimum"),
            BinaryOp::Max => return Err("maximum"),
            BinaryOp::Log2Ceil => return Err("log2_ceil"),
            BinaryOp::Pair => return Err("pair"),
        };
        let constant = self.constant.zip(right.constant).and_then(|(left, right)| op.apply(left, right));
        let may_overflow = right.is_narrow && constant.is_none_or(|value| i32::try_from(value).is_err());
        let is_shift = matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight);
        let left = if is_shift || (binding <= Sum && may_overflow) { self.widened() } else { self.clone() };
        let (text, binding) = match (&*self.text, op) {
            ("0", BinaryOp::Subtract) if !may_overflow => (format!("-{}", right.within(Binding::Primary)), Unary),
            _ => (format!("{} {symbol} {}", left.within(of_left), right.within(of_right)), binding),
        };
        let negation = match op {
            BinaryOp::Compare(it) => {
                Some(format!("{} {} {}", self.within(Sum), it.negated().symbol(), right.within(Sum)))
            }
            _ => None,
        };
        let negation = negation.map(|text| Box::new(Value::compound(text, Comparison)));
        let (is_narrow, is_settled) = (left.is_narrow && right.is_narrow, self.is_settled && right.is_settled);
        Ok(Value { text, binding, is_narrow, constant, is_settled, negation })
    }
}
