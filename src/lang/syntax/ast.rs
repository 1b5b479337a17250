//! The syntax tree of one `.lock` file. It has only the core of the language: [`crate::lang::syntax::desugar`] writes
//! the other forms in terms of these.

use crate::input::Named;
use crate::lang::operators::BinaryOp;
use crate::lang::source::Span;
use crate::spec::Property;
use crate::vocabulary::{Section, Word};
use std::collections::BTreeMap;
use std::sync::Arc;
use strum::{IntoStaticStr, VariantArray};

#[derive(Clone, Debug, Default)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum FileKind {
    #[default]
    Lock,
    Queue,
    /// Variables and functions for locks to share.
    Part,
}

#[derive(Debug, Default)]
pub struct File {
    pub kind: FileKind,
    pub name: Name,
    pub provenance: Option<Provenance>,
    pub claims: Vec<(Property, Span)>,
    /// The mode of each claim `lockout_freedom(MODE)`.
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
    /// Every top-level name, with its index in the list of its kind.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    Constant(usize),
    Variable(usize),
    Function(usize),
    Part(usize),
    /// Each of its fields is a variable, with a name such as `Node.next`.
    Record,
    /// `mode` or `aborting`. The span stands for its declaration.
    Decision(Decision, Span),
}

/// What a process can tell of the scheduler's decisions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    Mode,
    Signal,
    /// Whether its passage began with a crash. No expression gives this.
    Restart,
}

/// Its name is also a constant, whose value is its position.
#[derive(Debug)]
pub struct ModeDeclaration {
    pub name: Name,
    pub is_shared: bool,
}

/// Where a lock's steps come from.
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

/// `uses PART(PARAM := e) as ALIAS`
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
    /// A member of the `enum` whose keyword is at this span.
    Member(Span),
    /// `inf`, which no file declares.
    Infinity,
}

#[derive(Debug)]
pub struct Variable {
    pub name: Name,
    pub is_shared: bool,
    /// The fields of a record share these, its home and its line.
    pub dimensions: Arc<[Range]>,
    pub initial: Expr,
    pub home: Option<Arc<Expr>>,
    pub wraps: Option<Expr>,
    pub line: Option<Arc<CacheLine>>,
}

/// `line Flags[i / 8]`. The cells of one module that have the same name and indices here are on one line.
#[derive(Debug)]
pub struct CacheLine {
    pub name: Name,
    pub indices: Vec<Expr>,
}

/// `index in first..last`, or `index in first downto last`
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
    /// The opening brace.
    pub start: Span,
    /// The closing brace.
    pub end: Span,
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    /// A name of `None` is `_`.
    Let(Option<Name>, Expr),
    LetPair([Option<Name>; 2], Expr),
    Assign(Place, Expr),
    Call(Expr),
    /// Each condition with its block, then the final `else`.
    If(Vec<(Expr, Block)>, Option<Block>),
    /// Without a condition it is `loop`.
    While(Option<Expr>, Block),
    /// The condition that ends it is within the scope of the block.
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

/// `-e` is parsed as `0 - e`, and `min`, `max`, `log2_ceil` and pairs as binary operators.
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
    /// The condition, then the two values.
    If(Box<[Expr; 3]>),
    Call(Call),
    Rmw(Box<Rmw>),
    Quantified(Box<Quantified>),
    /// `e in { a, b }`
    OneOf(Box<Expr>, Vec<Expr>),
    Inspect(Box<Inspection>),
}

/// `forall q in a..b where filter: body`
#[derive(Debug)]
pub struct Quantified {
    pub quantifier: Quantifier,
    pub range: Range,
    pub filter: Option<Expr>,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantifier {
    Forall,
    Max,
    Min,
    Sum,
}

/// What an invariant asks about one process.
#[derive(Debug)]
pub struct Inspection {
    pub process: Expr,
    pub subject: Subject,
}

#[derive(Debug)]
pub enum Subject {
    /// `in_entry(q)` and the like.
    Sections(&'static [Section]),
    /// `at(q, label)`
    Label(Name),
    /// `x@q`
    Private(Place),
}

pub const SECTION_TESTS: [(&str, &[Section]); 4] = [
    ("in_ncs", &[Section::Ncs]),
    ("in_entry", &[Section::Doorway, Section::Waiting]),
    ("in_cs", &[Section::Cs]),
    ("in_exit", &[Section::Exit]),
];

#[derive(Debug)]
pub struct Call {
    /// The alias in `Alias.function()`.
    pub part: Option<Name>,
    pub function: Name,
    pub arguments: Vec<Expr>,
}

#[derive(Debug)]
pub struct Rmw {
    pub primitive: Primitive,
    pub cell: Place,
    /// For `fetch_and_phi`, the name of the old value. The one argument is then the new value.
    pub old: Option<Name>,
    pub arguments: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
pub enum Primitive {
    Swap,
    FetchAndIncrement,
    FetchAndAdd,
    TestAndSet,
    CompareAndSwap,
    FetchAndPhi,
    FetchAndOr,
    FetchAndAnd,
    CompareExchange,
    LoadLinked,
    StoreConditional,
}

impl Primitive {
    /// Whether no function may have its name. A function with the name of any other hides it.
    pub fn is_reserved(self) -> bool {
        self <= Primitive::FetchAndPhi
    }

    /// Whether the primitive returns whether it stored. Every other primitive returns the old value.
    pub fn returns_success(self) -> bool {
        matches!(self, Primitive::CompareAndSwap | Primitive::StoreConditional)
    }

    /// What the machine has to provide for it.
    pub fn instruction(self) -> Primitive {
        if self == Primitive::CompareExchange { Primitive::CompareAndSwap } else { self }
    }
}

impl Named for Primitive {
    const NOUN: &'static str = "primitive";
}

pub const BUILTIN_FUNCTIONS: [(&str, BinaryOp); 3] =
    [("min", BinaryOp::Min), ("max", BinaryOp::Max), ("log2_ceil", BinaryOp::Log2Ceil)];

pub fn is_reserved_function(name: &str) -> bool {
    BUILTIN_FUNCTIONS.iter().any(|(builtin, _)| *builtin == name)
        || Primitive::ALL.iter().any(|primitive| primitive.is_reserved() && primitive.name() == name)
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
    /// The value of a number, a negated number or a truth value.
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

    /// Visits this expression and all within it.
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
