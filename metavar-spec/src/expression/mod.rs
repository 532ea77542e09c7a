//! The language of filters, ranges and live sets.
//!
//! One pass parses and type-checks text into a tree over integers: a boolean is 0 or 1, an enum's
//! value is its position, and a type is its index in [`Scalar::ALL`](crate::Scalar::ALL).
//! Arithmetic is 128 bits wide
//! and checked, so the bounds of every hole type can be written and nothing wraps.

mod bounds;
mod evaluate;
mod lexer;
mod parser;
mod typing;

use std::fmt;

pub(crate) use lexer::{Lexer, Token};
pub(crate) use parser::{Scope, parse_condition, parse_integer, parse_range};

use crate::limits::MAX_METAVARS;
use crate::{Error, Location};

/// The value of each metavar, as [`Domain::code`](crate::Domain::code) gives it, and of `reg`.
pub(crate) type Codes = [i64; MAX_METAVARS + 1];

/// Where [`Codes`] holds the `reg` of a live set's `where`.
pub(crate) const REG_SLOT: usize = MAX_METAVARS;

/// A set of metavars, one bit an index.
pub(crate) type VarSet = u64;

#[derive(Clone, Debug)]
enum Node {
    Constant(i128),
    Slot(usize),
    Unary(Unary, Box<Node>),
    /// A value and the steps that are applied to it in turn. Being flat, a long chain takes no
    /// stack to evaluate, clone or drop.
    Chain(Box<Node>, Vec<Step>),
    /// `a ? b : c ? d : e`, also flat.
    Choice(Vec<(Node, Node)>, Box<Node>),
}

#[derive(Clone, Debug)]
enum Step {
    And(Node),
    Or(Node),
    In(Vec<Node>),
    Binary(Binary, Node),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Unary {
    Not,
    Negate,
    Complement,
    SizeOf,
    IsFloat,
    IsSigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Binary {
    Multiply,
    Divide,
    Remainder,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    BitAnd,
    BitXor,
    BitOr,
}

/// A checked expression.
#[derive(Clone)]
pub(crate) struct Formula {
    node: Node,
    /// The metavars that it reads.
    pub vars: VarSet,
    /// The most steps that evaluating it takes.
    pub cost: u64,
    pub location: Location,
}

impl Formula {
    fn new(node: Node, location: Location) -> Self {
        let (mut vars, mut cost) = (0, 0);
        node.visit(&mut |node| {
            cost += 1;
            if let Node::Slot(index @ ..REG_SLOT) = node {
                vars |= 1 << index;
            }
        });
        Self {
            node,
            vars,
            cost,
            location,
        }
    }

    pub fn evaluate(&self, codes: &Codes) -> Result<i128, Error> {
        self.node
            .evaluate(codes)
            .map_err(|fault| Error::new(fault.message()).at(&self.location))
    }

    /// Whether a condition holds, if it can be evaluated.
    pub fn holds(&self, codes: &Codes) -> Option<bool> {
        self.node.evaluate(codes).ok().map(|value| value != 0)
    }

    /// Whether a condition is surely false while each metavar stays within its `span`.
    pub fn is_refuted(&self, span: &impl Fn(usize) -> (i64, i64)) -> bool {
        self.node.bounds(span) == Some((0, 0))
    }

    /// Splits a condition at every outermost `&&`.
    pub fn into_terms(self) -> Vec<Self> {
        let mut terms = Vec::new();
        let mut pending = vec![self.node];
        while let Some(node) = pending.pop() {
            match node {
                Node::Chain(first, steps) if steps.is_empty() => pending.push(*first),
                Node::Chain(first, mut steps) if matches!(steps.last(), Some(Step::And(_))) => {
                    if let Some(Step::And(last)) = steps.pop() {
                        pending.extend([last, Node::Chain(first, steps)]);
                    }
                }
                term => terms.push(Self::new(term, self.location.clone())),
            }
        }
        terms
    }
}

/// Omits the location, so that a spec's description does not change when its code moves.
impl fmt::Debug for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.node.fmt(f)
    }
}

impl Node {
    fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        match self {
            Self::Constant(_) | Self::Slot(_) => {}
            Self::Unary(_, operand) => operand.visit(visitor),
            Self::Chain(first, steps) => {
                first.visit(visitor);
                for step in steps {
                    match step {
                        Step::And(right) | Step::Or(right) | Step::Binary(_, right) => {
                            right.visit(visitor)
                        }
                        Step::In(items) => items.iter().for_each(|item| item.visit(visitor)),
                    }
                }
            }
            Self::Choice(arms, otherwise) => {
                for (condition, value) in arms {
                    condition.visit(visitor);
                    value.visit(visitor);
                }
                otherwise.visit(visitor);
            }
        }
    }

    fn then(self, step: Step) -> Self {
        match self {
            Self::Chain(first, mut steps) => {
                steps.push(step);
                Self::Chain(first, steps)
            }
            first => Self::Chain(Box::new(first), vec![step]),
        }
    }
}
