//! Typed expressions, with every conversion written out.

mod typing;

use std::sync::Arc;

use crate::Decimal;
use crate::value::Type;
pub use typing::{Comparison, date_literal, number_literal};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expr {
    pub op: Op,
    pub ty: Type,
    pub nullable: bool,
    /// Whether this or any part of it is nullable.
    pub meets_null: bool,
    /// The relations whose columns it reads, a bit for each.
    pub relations: u64,
    pub nodes: u32,
    pub depth: u32,
    pub operands: Arc<[Expr]>,
}

/// An operation gives NULL for a NULL operand, unless it says otherwise.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Null,
    /// A constant of any type but text.
    Word(i64),
    Text(String),
    Column(ColumnId),
    /// Found only until the query is grouped. `count(*)` has no operand.
    Aggregate(Aggregate),
    /// A key or an accumulator of a group.
    Field(usize),
    /// On the operands' words, so scales are settled beforehand.
    Arithmetic(Arithmetic),
    ToDouble,
    AddMonths,
    Extract(DatePart),
    Compare(Test),
    /// Whether a decimal's or a date's word is between these, or is one of them.
    Within(i64, i64),
    /// Whether the first operand is one of the others, which are constants.
    OneOf,
    /// With its escape character.
    Like(Option<char>),
    Not,
    /// Never NULL.
    IsNull,
    /// Of any number of terms, in three-valued logic.
    And(Evaluation),
    /// Likewise.
    Or(Evaluation),
    /// Pairs of a condition and a result, and then the result if no condition is true.
    Case,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ColumnId {
    pub relation: usize,
    pub column: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aggregate {
    Count,
    Sum,
    Avg,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Sub,
    Mul,
    /// Of doubles only.
    Div,
    /// NULL for an exact zero divisor.
    Rem,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DatePart {
    Year,
    Month,
    Day,
}

/// The other comparisons are these, swapped or negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Equal,
    Less,
    LessOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Evaluation {
    /// Stops at the term that decides.
    Lazy,
    /// Evaluates every term, with no branch to mispredict.
    Eager,
}

impl Arithmetic {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Rem => "%",
        }
    }
}

impl Expr {
    /// An operation on operands that have the types it needs.
    pub fn new(op: Op, ty: Type, operands: impl Into<Arc<[Self]>>) -> Self {
        let operands: Arc<[Self]> = operands.into();
        let nullable = match op {
            Op::Null => true,
            Op::IsNull => false,
            Op::Case => operands.chunks(2).any(|arm| arm[arm.len() - 1].nullable),
            Op::Arithmetic(Arithmetic::Rem)
                if ty != Type::Double && matches!(operands[1].word(), None | Some(0)) =>
            {
                true
            }
            _ => operands.iter().any(|operand| operand.nullable),
        };
        let mut expr = Self {
            relations: match op {
                Op::Column(id) => 1 << id.relation,
                _ => 0,
            },
            op,
            ty,
            nullable,
            meets_null: nullable,
            nodes: 1,
            depth: 1,
            operands,
        };
        for operand in expr.operands.iter() {
            expr.meets_null |= operand.meets_null;
            expr.relations |= operand.relations;
            expr.nodes = expr.nodes.saturating_add(operand.nodes);
            expr.depth = expr.depth.max(operand.depth + 1);
        }
        expr
    }

    pub fn leaf(op: Op, ty: Type) -> Self {
        Self::new(op, ty, [])
    }

    pub fn field(index: usize, ty: Type, nullable: bool) -> Self {
        Self {
            nullable,
            meets_null: nullable,
            ..Self::leaf(Op::Field(index), ty)
        }
    }

    pub fn null(ty: Type) -> Self {
        Self::leaf(Op::Null, ty)
    }

    pub fn boolean(value: bool) -> Self {
        Self::leaf(Op::Word(value.into()), Type::Boolean)
    }

    pub fn integer(value: i64) -> Self {
        Self::leaf(Op::Word(value), Type::INTEGER)
    }

    pub fn double(value: f64) -> Self {
        Self::leaf(Op::Word(value.to_bits() as i64), Type::Double)
    }

    pub fn predicate(op: Op, operands: impl Into<Arc<[Self]>>) -> Self {
        Self::new(op, Type::Boolean, operands)
    }

    pub fn equal(a: Self, b: Self) -> Self {
        Self::predicate(Op::Compare(Test::Equal), [a, b])
    }

    pub fn and(terms: Vec<Self>) -> Self {
        Self::connect(Op::And(Evaluation::Lazy), terms)
    }

    pub fn or(terms: Vec<Self>) -> Self {
        Self::connect(Op::Or(Evaluation::Lazy), terms)
    }

    /// Joins any number of conditions by `And` or `Or`.
    pub fn connect(op: Op, mut terms: Vec<Self>) -> Self {
        match terms.len() {
            0 => Self::boolean(matches!(op, Op::And(_))),
            1 => terms.remove(0),
            _ => Self::predicate(op, terms),
        }
    }

    /// The `NOT` of a condition.
    pub fn negated(self) -> Self {
        match self.op {
            Op::Not => self.operands[0].clone(),
            _ => Self::predicate(Op::Not, [self]),
        }
    }

    /// The same operation on other operands of the same types.
    pub fn with_operands(&self, operands: Vec<Self>) -> Self {
        if operands.is_empty() {
            return self.clone();
        }
        Self::new(self.op.clone(), self.ty, operands)
    }

    pub fn word(&self) -> Option<i64> {
        match self.op {
            Op::Word(word) => Some(word),
            _ => None,
        }
    }

    pub fn decimal(&self) -> Option<Decimal> {
        match (self.word(), self.ty) {
            (Some(units), Type::Decimal(scale)) => Some(Decimal { units, scale }),
            _ => None,
        }
    }

    pub fn column(&self) -> Option<ColumnId> {
        match self.op {
            Op::Column(id) => Some(id),
            _ => None,
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self.op, Op::Null | Op::Word(_) | Op::Text(_))
    }

    /// The two sides, if this is an `=`.
    pub fn equality(&self) -> Option<(&Self, &Self)> {
        (self.op == Op::Compare(Test::Equal)).then(|| (&self.operands[0], &self.operands[1]))
    }

    /// Whether this or any part of it passes the test.
    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands.iter().any(|operand| operand.contains(test))
    }
}
