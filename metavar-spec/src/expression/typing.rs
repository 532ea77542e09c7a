//! The types of expressions. A boolean counts as 0 or 1 in arithmetic, as in C, but an integer is
//! never a condition and compares with no boolean: `n & 1 == 0` and `a < b < c` are errors.

use std::fmt;

use super::{Binary, Node};
use crate::{Domain, Error, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Type<'a> {
    Bool,
    Int,
    Scalar,
    Enum(&'a str, &'a [String]),
    /// `'Name'`, until it meets the enum or the type that it is compared with.
    Quoted(&'a str),
}

impl<'a> Type<'a> {
    pub fn of(domain: &'a Domain) -> Self {
        match domain {
            Domain::Bool => Self::Bool,
            Domain::Range { .. } | Domain::List(_) => Self::Int,
            Domain::Types(_) => Self::Scalar,
            Domain::Enum { name, values } => Self::Enum(name, values),
        }
    }

    /// The one type that all of `types` must have.
    pub fn shared(mut types: impl Iterator<Item = Self>) -> Self {
        types
            .find(|ty| !matches!(ty, Self::Quoted(_)))
            .unwrap_or(Self::Scalar)
    }

    /// The type that both operands must have, and that of the result.
    pub fn signature(operator: Binary, left: Self, right: Self) -> (Option<Self>, Self) {
        use Binary::*;
        match operator {
            Equal | NotEqual => (Some(Self::shared([left, right].into_iter())), Self::Bool),
            Less | LessOrEqual | Greater | GreaterOrEqual => (Some(Self::Int), Self::Bool),
            BitAnd | BitXor | BitOr if left == Self::Bool => (Some(Self::Bool), Self::Bool),
            BitAnd | BitXor | BitOr => (Some(Self::Int), Self::Int),
            Multiply | Divide | Remainder | Add | Subtract | ShiftLeft | ShiftRight => {
                (None, Self::Int)
            }
        }
    }
}

impl fmt::Display for Type<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("a boolean"),
            Self::Int => f.write_str("an integer"),
            Self::Scalar => f.write_str("a type"),
            Self::Enum(name, _) => write!(f, "a value of `{name}`"),
            Self::Quoted(name) => write!(f, "the name `'{name}'`"),
        }
    }
}

pub(super) struct Typed<'a> {
    pub node: Node,
    pub ty: Type<'a>,
    /// Its offset in the text.
    pub start: usize,
}

impl Typed<'_> {
    pub fn convert(self, wanted: Type<'_>) -> Result<Node, Error> {
        let position = match (self.ty, wanted) {
            (found, _) if found == wanted => return Ok(self.node),
            (Type::Quoted(name), Type::Scalar) => Scalar::from_name(name)
                .map(|scalar| scalar as usize)
                .ok_or_else(|| {
                    Error::new(format!("`{name}` is not a built-in type"))
                        .suggest(name, Scalar::ALL.map(Scalar::name))
                }),
            (Type::Quoted(name), Type::Enum(domain, values)) => values
                .iter()
                .position(|value| value == name)
                .ok_or_else(|| {
                    Error::new(format!("`{name}` is not a value of `{domain}`"))
                        .suggest(name, values.iter().map(String::as_str))
                }),
            (found, _) => {
                let error = Error::new(format!("expected {wanted}, found {found}"));
                Err(match (found, wanted) {
                    (Type::Int, Type::Bool) => error.help("compare an integer to make a boolean: `n != 0`"),
                    (Type::Bool, Type::Int) => error.help("comparisons do not chain, and bind tighter than `&`, `^` and `|`: write `a < b && b < c`, `(n & 1) == 0`"),
                    _ => error,
                })
            }
        };
        Ok(Node::Constant(position? as i128))
    }
}
