//! The syntax tree of one `.lock` file. The tree has only the core of the language, because the parser rewrites the
//! other forms with [`super::desugar`].

use super::builtin_functions::Primitive;
use crate::input::Named;
use crate::lang::operators::BinaryOp;
use crate::lang::source::Span;
use crate::spec::Property;
use crate::vocabulary::{Section, Word};
use std::collections::BTreeMap;
use std::sync::Arc;
use strum::{EnumString, IntoStaticStr, VariantArray};

#[derive(Clone, Debug, Default)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum FileKind {
    #[default]
    Lock,
    Queue,
    /// A library of variables and functions, which a lock includes with `uses`.
    Part,
}

#[derive(Debug, Default)]
pub struct File {
    pub kind: FileKind,
    pub name: Name,
    pub provenance: Option<Provenance>,
    pub claims: Vec<(Property, Span)>,
    /// The modes that are named in claims of the form `lockout_freedom(MODE)`.
    pub claimed_modes: Vec<Name>,
    pub modes: Vec<ModeDeclaration>,
    pub uses_queue: Option<Span>,
    pub uses: Vec<Use>,
    pub requires: Vec<Expr>,
    pub invariants: Vec<Expr>,
    pub constants: Vec<Constant>,
    pub variables: Vec<Variable>,
    pub functions: Vec<Function>,
    pub recover: Option<Block>,
    pub entry: Option<Block>,
    pub exit: Option<Block>,
    /// What each top-level name refers to.
    pub names: BTreeMap<String, Item>,
}

impl File {
    /// Whether the file mentions `inf`, which is then its first constant.
    pub fn has_infinity(&self) -> bool {
        self.constants.first().is_some_and(|first| first.kind == ConstantKind::Infinity)
    }

    pub fn params(&self) -> impl Iterator<Item = &Name> {
        self.constants.iter().filter(|constant| constant.kind == ConstantKind::Param).map(|constant| &constant.name)
    }
}

/// The meaning of a top-level name. A number is an index into the matching list of [`File`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Constant(usize),
    Variable(usize),
    Function(usize),
    Part(usize),
    /// The name of a record. Each field is a separate variable, with a name such as `Node.next`.
    Record,
    /// The built-in name `mode` or `aborting`. Neither has a declaration, so the span identifies it instead.
    Decision(Decision, Span),
}

/// A decision of the scheduler that a process can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// The mode of the current passage, which the lock reads as `mode`.
    Mode,
    /// Whether the process has been signalled to abort, which the lock reads as `aborting`.
    Signal,
    /// Whether the process is restarting after a crash. Only the test that guards `recover` reads this.
    Restart,
}

/// A `mode` declaration. The mode's name is also a constant, whose value is the mode's position in the file.
#[derive(Debug)]
pub struct ModeDeclaration {
    pub name: Name,
    pub is_shared: bool,
}

/// A `provenance` declaration, which says what source the lock's code was taken from.
#[derive(Clone, Debug)]
pub struct Provenance {
    pub sourcing: Sourcing,
    pub note: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Sourcing {
    Paper,
    Secondary,
    Reconstruction,
}

impl Named for Sourcing {
    const NOUN: &'static str = "provenance";
}

/// The inclusion of a part: `uses PART(PARAM := e) as ALIAS`.
#[derive(Debug)]
pub struct Use {
    pub part: Name,
    pub arguments: Vec<(Name, Expr)>,
    pub alias: Name,
}

#[derive(Debug)]
pub struct Constant {
    pub name: Name,
    pub value: Expr,
    pub kind: ConstantKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConstantKind {
    Plain,
    Param,
    /// A member of an `enum`, or a mode. The span is that of the keyword, and tells one `enum` from another.
    Member(Span),
    /// The built-in constant `inf`.
    Infinity,
}

#[derive(Debug)]
pub struct Variable {
    pub name: Name,
    pub is_shared: bool,
    /// The index ranges of an array. The fields of a record share their ranges, home and line, hence the `Arc`s.
    pub dimensions: Arc<[Range]>,
    pub initial: Expr,
    pub home: Option<Arc<Expr>>,
    pub wraps: Option<Expr>,
    pub line: Option<Arc<CacheLine>>,
}

/// A `line` clause, such as `line Flags[i / 8]`. Two cells of one module share a cache line if their clauses have the
/// same name and the same index values.
#[derive(Debug)]
pub struct CacheLine {
    pub name: Name,
    pub indices: Vec<Expr>,
}

/// An inclusive range with a named index: `index in first..last` or `index in first downto last`.
#[derive(Debug)]
pub struct Range {
    pub index: Name,
    pub first: Expr,
    pub last: Expr,
    pub direction: Direction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Up,
    Down,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: Block,
}

#[derive(Debug)]
pub struct Block {
    pub statements: Vec<Statement>,
    /// The position of the opening brace.
    pub start: Span,
    /// The position of the closing brace.
    pub end: Span,
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    /// A `let`. The name is `None` in `let _ := e`.
    Let(Option<Name>, Expr),
    LetPair([Option<Name>; 2], Expr),
    Assign(Place, Expr),
    Call(Expr),
    /// An `if`: the condition and block of each arm, and then the block of the final `else`.
    If(Vec<(Expr, Block)>, Option<Block>),
    /// A `while`, or a `loop` if there is no condition.
    While(Option<Expr>, Block),
    /// A `repeat ... until`. The condition can use the variables that the block declares.
    Repeat(Block, Expr),
    For(Range, Block),
    Either(Vec<Block>),
    Break,
    Continue,
    Return(Option<Expr>),
    Await(Expr),
    Assert(Expr),
    Label(Name),
    Goto(Name),
    Doorway(Block),
    Fence,
    Abort,
}

/// A name with its array indices, such as `x` or `A[i][k]`.
#[derive(Debug)]
pub struct Place {
    pub name: Name,
    pub indices: Vec<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// The forms of an expression. Negation, `min`, `max`, `log2_ceil` and pairs are all stored as binary operators.
#[derive(Debug)]
pub enum ExprKind {
    Integer(Word),
    Boolean(bool),
    ProcessCount,
    Caller,
    Place(Place),
    Not(Box<Expr>),
    And(Box<[Expr; 2]>),
    Or(Box<[Expr; 2]>),
    Binary(BinaryOp, Box<[Expr; 2]>),
    /// The three operands of `if c then a else b`, in that order.
    If(Box<[Expr; 3]>),
    Call(Call),
    Rmw(Box<Rmw>),
    Quantified(Box<Quantified>),
    /// A test of membership: `e in { a, b }`.
    OneOf(Box<Expr>, Vec<Expr>),
    Inspect(Box<Inspection>),
}

/// A quantifier over a range, such as `forall q in a..b where filter: body`.
#[derive(Debug)]
pub struct Quantified {
    pub quantifier: Quantifier,
    pub range: Range,
    pub filter: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumString)]
#[strum(serialize_all = "snake_case")]
pub enum Quantifier {
    Forall,
    Max,
    Min,
    Sum,
}

/// An expression with which an invariant looks at the local state of one process.
#[derive(Debug)]
pub struct Inspection {
    pub process: Expr,
    pub subject: Subject,
}

#[derive(Debug)]
pub enum Subject {
    /// Whether the process is in one of these sections, as in `in_entry(q)`.
    Sections(&'static [Section]),
    /// Whether the process is at a labelled statement, as in `at(q, label)`.
    Label(Name),
    /// The value of one of the process's private variables, as in `x@q`.
    Private(Place),
}

#[derive(Debug)]
pub struct Call {
    /// The alias of the part, in a call of the form `Alias.function()`.
    pub part: Option<Name>,
    pub function: Name,
    pub arguments: Vec<Expr>,
}

/// A call of a read-modify-write primitive.
#[derive(Debug)]
pub struct Rmw {
    pub primitive: Primitive,
    pub cell: Place,
    /// The name that `fetch_and_phi` gives to the old value. Its one argument then computes the new value.
    pub old: Option<Name>,
    pub arguments: Vec<Expr>,
}

impl StatementKind {
    /// Lists the variables that a `let` declares.
    pub fn declared_names(&self) -> impl Iterator<Item = &Name> {
        let names = match self {
            StatementKind::Let(name, _) => std::slice::from_ref(name),
            StatementKind::LetPair(names, _) => names,
            _ => &[],
        };
        names.iter().flatten()
    }
}

impl Statement {
    pub fn inner_blocks(&self) -> Vec<&Block> {
        match &self.kind {
            StatementKind::If(arms, otherwise) => arms.iter().map(|(_, block)| block).chain(otherwise).collect(),
            StatementKind::Either(branches) => branches.iter().collect(),
            StatementKind::While(_, block)
            | StatementKind::Repeat(block, _)
            | StatementKind::For(_, block)
            | StatementKind::Doorway(block) => vec![block],
            _ => Vec::new(),
        }
    }
}

impl Expr {
    /// Returns the value of this expression if it is a number, a negated number, `true` or `false`.
    pub fn literal(&self) -> Option<Word> {
        match &self.kind {
            ExprKind::Integer(value) => Some(*value),
            ExprKind::Boolean(value) => Some((*value).into()),
            ExprKind::Binary(BinaryOp::Subtract, both) if matches!(both[0].kind, ExprKind::Integer(0)) => {
                both[1].literal()?.checked_neg()
            }
            _ => None,
        }
    }

    /// Calls `visit` on this expression and on every expression inside it.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        visit(self);
        let (first, second): (&[Expr], &[Expr]) = match &self.kind {
            ExprKind::Integer(_) | ExprKind::Boolean(_) | ExprKind::ProcessCount | ExprKind::Caller => return,
            ExprKind::Place(place) => (&place.indices, &[]),
            ExprKind::Not(inner) => (std::slice::from_ref(inner), &[]),
            ExprKind::And(both) | ExprKind::Or(both) | ExprKind::Binary(_, both) => (&both[..], &[]),
            ExprKind::If(parts) => (&parts[..], &[]),
            ExprKind::Call(call) => (&call.arguments, &[]),
            ExprKind::Rmw(rmw) => (&rmw.cell.indices, &rmw.arguments),
            ExprKind::OneOf(value, members) => (std::slice::from_ref(value), members),
            ExprKind::Quantified(quantified) => {
                let Quantified { range, filter, body, .. } = &**quantified;
                let parts = [&range.first, &range.last].into_iter().chain(filter).chain([body]);
                return parts.for_each(|inner| inner.walk(visit));
            }
            ExprKind::Inspect(inspection) => match &inspection.subject {
                Subject::Private(place) => (&place.indices, std::slice::from_ref(&inspection.process)),
                Subject::Sections(_) | Subject::Label(_) => (std::slice::from_ref(&inspection.process), &[]),
            },
        };
        first.iter().chain(second).for_each(|inner| inner.walk(visit));
    }

    pub fn has_call(&self) -> bool {
        let mut found = false;
        self.walk(&mut |inner| found |= matches!(inner.kind, ExprKind::Call(_)));
        found
    }
}
