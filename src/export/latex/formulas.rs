//! Writes the expressions of a lock in LaTeX's mathematical notation.

use crate::lang::ast::{Direction, Expr, ExprKind, Inspection, Place, Quantified, Quantifier, Range, Rmw, Subject};
use crate::lang::{BinaryOp, Comparison, SECTION_TESTS};
use crate::program::Program;
use crate::report::latex_text;
use crate::vocabulary::{INFINITY, NIL};

/// A name that is longer than this may be broken between lines.
const LONGEST_WORD: usize = 24;

/// How tightly an operator binds, from the loosest to the tightest. The bitwise operators share a level, and so get
/// brackets when they are mixed.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Loosest,
    Or,
    And,
    Comparison,
    Bitwise,
    Sum,
    Product,
    Prefix,
    Primary,
}

/// Sets `text` with a font command such as `textit`, in a form that works both in text and in a formula.
pub fn in_font(command: &str, text: &str) -> String {
    let characters = Vec::from_iter(text.chars());
    let pieces = characters
        .chunks(LONGEST_WORD)
        .map(|piece| format!("\\{command}{{{}}}", latex_text(&String::from_iter(piece))));
    Vec::from_iter(pieces).join("\\allowbreak ")
}

/// Writes the name of a variable or a constant, for use in a formula.
pub fn name(text: &str) -> String {
    match text.len() {
        1 if text != "_" => text.to_owned(),
        ..=LONGEST_WORD if text.is_ascii() => format!("\\mathit{{{}}}", text.replace('_', "\\_")),
        _ => in_font("textit", text),
    }
}

/// Writes a keyword with a space on each side, for use in a formula. A line may break before it.
fn keyword(word: &str) -> String {
    format!("\\allowbreak\\ \\textbf{{{word}}}\\ ")
}

fn list(items: impl Iterator<Item = String>) -> String {
    Vec::from_iter(items).join(",\\allowbreak ")
}

/// Writes formulas without the dollar signs around them.
#[derive(Clone, Copy)]
pub struct Formulas<'a>(pub &'a Program);

impl Formulas<'_> {
    pub fn of(self, expr: &Expr) -> String {
        self.within(Binding::Loosest, expr)
    }

    /// Writes `expr`, in brackets unless it binds at least as tightly as `loosest`.
    fn within(self, loosest: Binding, expr: &Expr) -> String {
        let (text, binding) = self.with_binding(expr);
        if binding >= loosest { text } else { format!("({text})") }
    }

    fn with_binding(self, expr: &Expr) -> (String, Binding) {
        let text = match &expr.kind {
            ExprKind::Integer(NIL) => "\\bot".to_owned(),
            ExprKind::Integer(INFINITY) if self.0.definition.text_at(expr.span) == "∞" => "\\infty".to_owned(),
            ExprKind::Integer(value) => value.to_string(),
            ExprKind::Boolean(value) => format!("\\textbf{{{value}}}"),
            ExprKind::ProcessCount => "N".to_owned(),
            ExprKind::Caller => "p".to_owned(),
            ExprKind::Place(place) => self.place(place),
            ExprKind::Call(call) => {
                let part = call.part.iter().map(|part| format!("{}.", part.text));
                self.call(
                    &String::from_iter(part.chain([call.function.text.clone()])),
                    call.arguments.iter().map(|it| self.of(it)),
                )
            }
            ExprKind::Rmw(rmw) => self.rmw(rmw),
            ExprKind::Inspect(inspection) => self.inspection(inspection),
            ExprKind::Not(operand) => return self.negation(operand),
            ExprKind::Or(both) => return self.disjunction(both),
            ExprKind::And(both) => {
                return self.infix("\\wedge\\allowbreak", Binding::And, both, [Binding::And, Binding::Comparison]);
            }
            ExprKind::Binary(op, both) => return self.binary(*op, both),
            ExprKind::If(parts) => {
                let [condition, first, second] = parts.each_ref().map(|part| self.within(Binding::Or, part));
                let (then, otherwise) = (keyword("then"), keyword("else"));
                return (format!("\\textbf{{if}}\\ {condition}{then}{first}{otherwise}{second}"), Binding::Loosest);
            }
            ExprKind::Quantified(quantified) => return self.quantified(quantified),
            ExprKind::OneOf(value, members) => return self.membership("\\in", value, members),
        };
        (text, Binding::Primary)
    }

    fn infix(self, symbol: &str, binding: Binding, both: &[Expr; 2], [left, right]: [Binding; 2]) -> (String, Binding) {
        (format!("{} {symbol} {}", self.within(left, &both[0]), self.within(right, &both[1])), binding)
    }

    /// Writes `a or b`. The parser has rewritten `a implies b` in that form, with a `not` that has no text of its own.
    fn disjunction(self, both: &[Expr; 2]) -> (String, Binding) {
        match &both[0].kind {
            ExprKind::Not(premise) if premise.span == both[0].span => {
                (format!("{} \\Rightarrow {}", self.within(Binding::Or, premise), self.of(&both[1])), Binding::Loosest)
            }
            ExprKind::Or(_) => self.infix("\\vee\\allowbreak", Binding::Or, both, [Binding::Or, Binding::Comparison]),
            _ => self.infix("\\vee\\allowbreak", Binding::Or, both, [Binding::Comparison; 2]),
        }
    }

    fn negation(self, operand: &Expr) -> (String, Binding) {
        match &operand.kind {
            ExprKind::OneOf(value, members) => self.membership("\\notin", value, members),
            ExprKind::Quantified(all) if let ExprKind::Not(body) = &all.body.kind => {
                (format!("\\exists {} : {}", self.domain(all), self.of(body)), Binding::Loosest)
            }
            _ => (format!("\\neg {}", self.within(Binding::Prefix, operand)), Binding::Prefix),
        }
    }

    fn binary(self, op: BinaryOp, both @ [left, right]: &[Expr; 2]) -> (String, Binding) {
        use Binding::{Bitwise, Prefix, Primary, Product, Sum};
        let bitwise = |symbol| self.infix(symbol, Bitwise, both, [Product; 2]);
        let text = match (op, self.0.definition.text_at(left.span)) {
            (BinaryOp::Subtract, "-" | "−") => return (format!("{{-}}{}", self.within(Primary, right)), Prefix),
            (BinaryOp::BitXor, "~" | "∼") => return (format!("{{\\sim}}{}", self.within(Primary, right)), Prefix),
            (BinaryOp::ShiftLeft, "1") if !self.of(right).contains(['^', '(']) => {
                return (format!("2^{{{}}}", self.of(right)), Prefix);
            }
            (BinaryOp::Add, _) => return self.infix("+", Sum, both, [Sum, Product]),
            (BinaryOp::Subtract, _) => return self.infix("-", Sum, both, [Sum, Product]),
            (BinaryOp::Multiply, _) => return self.infix("\\cdot", Product, both, [Product, Prefix]),
            (BinaryOp::Modulo, _) => return self.infix("\\bmod", Bitwise, both, [Prefix; 2]),
            (BinaryOp::ShiftLeft, _) => return bitwise("\\ll"),
            (BinaryOp::ShiftRight, _) => return bitwise("\\gg"),
            (BinaryOp::BitAnd, _) => return bitwise("\\mathbin{\\&}"),
            (BinaryOp::BitOr, _) => return bitwise("\\mathbin{|}"),
            (BinaryOp::BitXor, _) => return bitwise("\\oplus"),
            (BinaryOp::Compare(it), _) => return self.infix(relation(it), Binding::Comparison, both, [Bitwise; 2]),
            (BinaryOp::Divide, _) => {
                format!("\\lfloor {} \\rfloor", self.infix("/", Product, both, [Product, Prefix]).0)
            }
            (BinaryOp::Log2Ceil, _) => format!("\\lceil \\log_2 {} \\rceil", self.within(Primary, left)),
            (BinaryOp::Min, _) => format!("\\min({})", list(both.iter().map(|it| self.of(it)))),
            (BinaryOp::Max, _) => format!("\\max({})", list(both.iter().map(|it| self.of(it)))),
            (BinaryOp::Pair, _) => format!("({}, {})", self.of(left), self.of(right)),
        };
        (text, Primary)
    }

    fn membership(self, symbol: &str, value: &Expr, members: &[Expr]) -> (String, Binding) {
        let members = list(members.iter().map(|member| self.of(member)));
        (format!("{} {symbol} \\{{{members}\\}}", self.within(Binding::Bitwise, value)), Binding::Comparison)
    }

    /// Writes `i \in a..b`, or `i \gets b downto a` for a range that counts down.
    pub fn range(self, Range { index, first, last, direction }: &Range) -> String {
        let [first, last] = [first, last].map(|end| self.within(Binding::Sum, end));
        match direction {
            Direction::Up => format!("{} \\in {first} \\mathinner{{\\ldotp\\ldotp}} {last}", name(&index.text)),
            Direction::Down => format!("{} \\gets {first}{}{last}", name(&index.text), keyword("downto")),
        }
    }

    pub fn filtered_range(self, range: &Range, filter: Option<&Expr>) -> String {
        let condition = filter.map(|filter| keyword("where") + &self.within(Binding::Or, filter));
        self.range(range) + &condition.unwrap_or_default()
    }

    fn domain(self, quantified: &Quantified) -> String {
        self.filtered_range(&quantified.range, quantified.filter.as_ref())
    }

    fn quantified(self, quantified: &Quantified) -> (String, Binding) {
        let (domain, body) = (self.domain(quantified), self.within(Binding::Or, &quantified.body));
        let operator = match quantified.quantifier {
            Quantifier::Forall => {
                return (format!("\\forall {domain} : {}", self.of(&quantified.body)), Binding::Loosest);
            }
            Quantifier::Max => "\\max",
            Quantifier::Min => "\\min",
            Quantifier::Sum => "\\sum",
        };
        (format!("{operator}({body} : {domain})"), Binding::Primary)
    }

    pub fn place(self, place: &Place) -> String {
        let is_built_in = self.0.definition.modules[usize::from(place.span.file)].syntax.has_infinity();
        if place.name.text == "inf" && is_built_in && self.0.code().bindings.iter().all(|local| local.name != "inf") {
            return "\\infty".to_owned();
        }
        element(&place.name.text, place.indices.iter().map(|index| self.of(index)))
    }

    fn call(self, function: &str, arguments: impl Iterator<Item = String>) -> String {
        format!("{}({})", in_font("textsc", function), list(arguments))
    }

    fn rmw(self, Rmw { primitive, cell, old, arguments }: &Rmw) -> String {
        let parameter = old.as_ref().map_or(String::new(), |old| format!("{} \\mapsto ", name(&old.text)));
        let arguments = arguments.iter().map(|argument| format!("{parameter}{}", self.of(argument)));
        self.call(&<&str>::from(primitive).replace('_', "-"), [self.place(cell)].into_iter().chain(arguments))
    }

    fn inspection(self, Inspection { process, subject }: &Inspection) -> String {
        match subject {
            Subject::Private(place) => format!("{}@{}", self.place(place), self.within(Binding::Primary, process)),
            Subject::Label(label) => self.call("at", [self.of(process), name(&label.text)].into_iter()),
            Subject::Sections(sections) => {
                let test =
                    SECTION_TESTS.iter().find(|(_, tested)| tested == sections).expect("the parser took it from there");
                self.call(&test.0.replace('_', "-"), [self.of(process)].into_iter())
            }
        }
    }
}

/// Writes a variable with its indices. The field of a record comes after them, as in `Node[q].next`.
pub fn element(variable: &str, indices: impl Iterator<Item = String>) -> String {
    let brackets = String::from_iter(indices.map(|index| format!("[{index}]")));
    match variable.split_once('.') {
        Some((record, field)) => format!("{}{brackets}.{}", name(record), name(field)),
        None => format!("{}{brackets}", name(variable)),
    }
}

fn relation(comparison: Comparison) -> &'static str {
    match comparison.symbol() {
        "==" => "=",
        "!=" => "\\neq",
        "<=" => "\\leq",
        ">=" => "\\geq",
        symbol => symbol,
    }
}
