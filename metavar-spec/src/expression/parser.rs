//! Parses and type-checks an expression by precedence climbing.

use super::typing::{Type, Typed};
use super::{Binary, Formula, Lexer, Node, REG_SLOT, Step, Token, Unary};
use crate::limits::MAX_NESTING;
use crate::source::Text;
use crate::{Domain, Error, Scalar, Var};

const FUNCTIONS: [(&str, Unary, Type<'static>); 3] = [
    ("sizeof", Unary::SizeOf, Type::Int),
    ("is_float", Unary::IsFloat, Type::Bool),
    ("is_signed", Unary::IsSigned, Type::Bool),
];

/// The names that an expression sees.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub vars: &'a [Var],
    /// The spec's constants, and `int` and `float`.
    pub constants: &'a [(String, i64)],
    /// Whether this is the `where` of a live set.
    pub has_reg: bool,
}

pub(crate) fn parse_condition(text: &Text, scope: Scope<'_>) -> Result<Formula, Error> {
    let mut parser = Parser::new(text, scope)?;
    let value = parser.expression()?;
    parser.lexer.expect_end("an operator")?;
    Ok(Formula::new(
        parser.convert(value, Type::Bool)?,
        text.location().clone(),
    ))
}

pub(crate) fn parse_integer(text: &Text, scope: Scope<'_>) -> Result<Formula, Error> {
    let mut parser = Parser::new(text, scope)?;
    let value = parser.expression()?;
    parser.lexer.expect_end("an operator")?;
    Ok(Formula::new(
        parser.convert(value, Type::Int)?,
        text.location().clone(),
    ))
}

/// Parses `a..b` or `a..=b` into its first and its last value.
pub(crate) fn parse_range(text: &Text, scope: Scope<'_>) -> Result<[Formula; 2], Error> {
    let mut parser = Parser::new(text, scope)?;
    let first = parser.expression()?;
    let is_inclusive = parser.lexer.eat("..=")?;
    if !is_inclusive {
        parser.lexer.expect("..")?;
    }
    let last = parser.expression()?;
    parser.lexer.expect_end("an operator")?;
    let first = parser.convert(first, Type::Int)?;
    let mut last = parser.convert(last, Type::Int)?;
    if !is_inclusive {
        last = last.then(Step::Binary(Binary::Subtract, Node::Constant(1)));
    }
    Ok([first, last].map(|node| Formula::new(node, text.location().clone())))
}

#[derive(Clone, Copy)]
enum Infix {
    Or,
    And,
    In,
    Binary(Binary),
}

/// An operator and its precedence, which is C's; `in` stands with `<`.
fn infix(token: Token<'_>) -> Option<(Infix, u8)> {
    let (Token::Symbol(symbol) | Token::Word(symbol)) = token else {
        return None;
    };
    let (operator, precedence) = match symbol {
        "||" => return Some((Infix::Or, 1)),
        "&&" => return Some((Infix::And, 2)),
        "|" => (Binary::BitOr, 3),
        "^" => (Binary::BitXor, 4),
        "&" => (Binary::BitAnd, 5),
        "==" => (Binary::Equal, 6),
        "!=" => (Binary::NotEqual, 6),
        "in" => return Some((Infix::In, 7)),
        "<" => (Binary::Less, 7),
        "<=" => (Binary::LessOrEqual, 7),
        ">" => (Binary::Greater, 7),
        ">=" => (Binary::GreaterOrEqual, 7),
        "<<" => (Binary::ShiftLeft, 8),
        ">>" => (Binary::ShiftRight, 8),
        "+" => (Binary::Add, 9),
        "-" => (Binary::Subtract, 9),
        "*" => (Binary::Multiply, 10),
        "/" => (Binary::Divide, 10),
        "%" => (Binary::Remainder, 10),
        _ => return None,
    };
    Some((Infix::Binary(operator), precedence))
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    scope: Scope<'a>,
    depth: usize,
}

type Parsed<'a> = Result<Typed<'a>, Error>;

impl<'a> Parser<'a> {
    fn new(text: &'a Text, scope: Scope<'a>) -> Result<Self, Error> {
        Ok(Self {
            lexer: Lexer::new(text)?,
            scope,
            depth: 0,
        })
    }

    /// Every recursion passes through here.
    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<'a>) -> Parsed<'a> {
        if self.depth == MAX_NESTING {
            let error = Error::new(format!(
                "the expression's nesting is deeper than the limit of {MAX_NESTING} levels"
            ));
            return Err(self.lexer.place(error, self.lexer.start));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn expression(&mut self) -> Parsed<'a> {
        let first = self.operators_above(0)?;
        if self.lexer.token == Token::Symbol("?") {
            self.choice(first)
        } else {
            Ok(first)
        }
    }

    fn choice(&mut self, mut last: Typed<'a>) -> Parsed<'a> {
        let start = last.start;
        let mut arms = Vec::new();
        while self.lexer.eat("?")? {
            let condition = self.convert(last, Type::Bool)?;
            arms.push((condition, self.nested(Self::expression)?));
            self.lexer.expect(":")?;
            last = self.nested(|parser| parser.operators_above(0))?;
        }
        let ty = Type::shared(arms.iter().map(|(_, value)| value.ty).chain([last.ty]));
        let arms = arms
            .into_iter()
            .map(|(condition, value)| Ok((condition, self.convert(value, ty)?)));
        let node = Node::Choice(
            arms.collect::<Result<_, Error>>()?,
            Box::new(self.convert(last, ty)?),
        );
        Ok(Typed { node, ty, start })
    }

    fn operators_above(&mut self, floor: u8) -> Parsed<'a> {
        let mut left = self.operand()?;
        while let Some((operator, precedence)) = infix(self.lexer.token)
            && precedence > floor
        {
            self.lexer.advance()?;
            left = if let Infix::In = operator {
                self.membership(left)?
            } else {
                let right = self.nested(|parser| parser.operators_above(precedence))?;
                self.combine(left, operator, right)?
            };
        }
        Ok(left)
    }

    fn combine(&self, left: Typed<'a>, operator: Infix, right: Typed<'a>) -> Parsed<'a> {
        let start = left.start;
        let (operands, ty) = match operator {
            Infix::Binary(operator) => Type::signature(operator, left.ty, right.ty),
            _ => (Some(Type::Bool), Type::Bool),
        };
        let convert = |value| match operands {
            Some(wanted) => self.convert(value, wanted),
            None => self.number(value),
        };
        let (left, right) = (convert(left)?, convert(right)?);
        let step = match operator {
            Infix::Binary(operator) => Step::Binary(operator, right),
            Infix::And => Step::And(right),
            _ => Step::Or(right),
        };
        Ok(Typed {
            node: left.then(step),
            ty,
            start,
        })
    }

    fn membership(&mut self, left: Typed<'a>) -> Parsed<'a> {
        self.lexer.expect("[")?;
        let mut items = Vec::new();
        while !self.lexer.eat("]")? {
            items.push(self.nested(Self::expression)?);
            if !self.lexer.eat(",")? && self.lexer.token != Token::Symbol("]") {
                return Err(self.lexer.unexpected("`,` or `]`"));
            }
        }
        let start = left.start;
        let ty = Type::shared([&left].into_iter().chain(&items).map(|value| value.ty));
        let left = self.convert(left, ty)?;
        let items = items.into_iter().map(|item| self.convert(item, ty));
        let node = left.then(Step::In(items.collect::<Result<_, _>>()?));
        Ok(Typed {
            node,
            ty: Type::Bool,
            start,
        })
    }

    fn operand(&mut self) -> Parsed<'a> {
        let (token, start) = (self.lexer.token, self.lexer.start);
        let (node, ty) = match token {
            Token::Symbol("(") => return self.parenthesised(),
            Token::Symbol(sign @ ("!" | "~" | "-" | "+")) => return self.prefixed(sign),
            Token::Word(name) => return self.named(name),
            Token::Number(value) => (Node::Constant(value), Type::Int),
            Token::Quoted(name) => (Node::Constant(0), Type::Quoted(name)),
            Token::Symbol(_) | Token::End => return Err(self.lexer.unexpected("a value")),
        };
        self.lexer.advance()?;
        Ok(Typed { node, ty, start })
    }

    fn parenthesised(&mut self) -> Parsed<'a> {
        self.lexer.expect("(")?;
        let inner = self.nested(Self::expression)?;
        self.lexer.expect(")")?;
        Ok(inner)
    }

    fn prefixed(&mut self, sign: &str) -> Parsed<'a> {
        let start = self.lexer.start;
        self.lexer.advance()?;
        let operand = self.nested(Self::operand)?;
        let unary = |operator, node| Node::Unary(operator, Box::new(node));
        let (node, ty) = match sign {
            "!" => (
                unary(Unary::Not, self.convert(operand, Type::Bool)?),
                Type::Bool,
            ),
            "~" => (
                unary(Unary::Complement, self.convert(operand, Type::Int)?),
                Type::Int,
            ),
            "-" => (unary(Unary::Negate, self.number(operand)?), Type::Int),
            _ => (self.number(operand)?, Type::Int),
        };
        Ok(Typed { node, ty, start })
    }

    fn named(&mut self, name: &str) -> Parsed<'a> {
        let start = self.lexer.start;
        self.lexer.advance()?;
        if self.lexer.token != Token::Symbol("(") {
            let (node, ty) = self
                .scope
                .look_up(name)
                .map_err(|error| self.lexer.place(error, start))?;
            return Ok(Typed { node, ty, start });
        }
        let Some(&(_, function, ty)) = FUNCTIONS.iter().find(|function| function.0 == name) else {
            let error = Error::new(format!("unknown function `{name}`"))
                .suggest(name, FUNCTIONS.map(|function| function.0));
            return Err(self.lexer.place(error, start));
        };
        let argument = self.parenthesised()?;
        let node = Node::Unary(function, Box::new(self.convert(argument, Type::Scalar)?));
        Ok(Typed { node, ty, start })
    }

    fn convert(&self, value: Typed<'a>, wanted: Type<'a>) -> Result<Node, Error> {
        let start = value.start;
        value
            .convert(wanted)
            .map_err(|error| self.lexer.place(error, start))
    }

    /// An operand of arithmetic.
    fn number(&self, value: Typed<'a>) -> Result<Node, Error> {
        if value.ty == Type::Bool {
            Ok(value.node)
        } else {
            self.convert(value, Type::Int)
        }
    }
}

impl<'a> Scope<'a> {
    fn look_up(&self, name: &str) -> Result<(Node, Type<'a>), Error> {
        let var = self.vars.iter().position(|var| var.name == name);
        let constant = || self.constants.iter().find(|(constant, _)| constant == name);
        if self.has_reg && name == "reg" {
            if var.is_some() || constant().is_some() {
                return Err(Error::new(
                    "`reg` is ambiguous: in `where` it is the register under test",
                )
                .help("rename the metavar or constant `reg`"));
            }
            Ok((Node::Slot(REG_SLOT), Type::Int))
        } else if let Some(index) = var {
            Ok((Node::Slot(index), Type::of(&self.vars[index].domain)))
        } else if let Some(&(_, value)) = constant() {
            Ok((Node::Constant(value.into()), Type::Int))
        } else if let Some(scalar) = Scalar::from_name(name) {
            Ok((Node::Constant(scalar as i128), Type::Scalar))
        } else if let Ok(value) = name.parse::<bool>() {
            Ok((Node::Constant(value.into()), Type::Bool))
        } else {
            Err(self.unknown(name))
        }
    }

    fn unknown(&self, name: &str) -> Error {
        let error = Error::new(format!("unknown name `{name}`"));
        for var in self.vars {
            if let Domain::Enum {
                name: domain,
                values,
            } = &var.domain
                && let Some(value) = values.iter().find(|value| *value == name || domain == name)
            {
                return error.help(format!(
                    "an enum's value goes in quotes: `{} == '{value}'`",
                    var.name
                ));
            }
        }
        let vars = self.vars.iter().map(|var| var.name.as_str());
        let constants = self.constants.iter().map(|(name, _)| name.as_str());
        error.suggest(
            name,
            vars.chain(constants).chain(self.has_reg.then_some("reg")),
        )
    }
}
