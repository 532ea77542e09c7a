//! Text to the steps of a stack machine: `1 + 2 * x` becomes `1 2 x Mul Add`.

use crate::stencils::Op;

/// The parser recurses, so it stops long before a thread's stack would.
const DEEPEST: usize = 1_000;

/// Each operator, with how tightly it binds.
const OPERATORS: [(char, Op, u8); 5] = [
    ('+', Op::Add, 1),
    ('-', Op::Sub, 1),
    ('*', Op::Mul, 2),
    ('/', Op::Div, 2),
    ('%', Op::Rem, 2),
];

#[derive(Clone, Copy)]
pub enum Step {
    Number(f64),
    Variable(usize),
    Negate,
    Binary(Op),
}

pub fn parse(source: &str, variables: &[&str]) -> Result<Vec<Step>, String> {
    let mut parser = Parser {
        rest: source.trim_start(),
        variables,
        steps: Vec::new(),
    };
    let parsed = parser.expression(0, 0).and_then(|()| match parser.rest {
        "" => Ok(parser.steps),
        rest => Err(expected("an operator", rest)),
    });
    let column = source[..source.len() - parser.rest.len()].chars().count() + 1;
    parsed.map_err(|cause| format!("column {column}: {cause}"))
}

struct Parser<'a> {
    rest: &'a str,
    variables: &'a [&'a str],
    steps: Vec<Step>,
}

impl Parser<'_> {
    /// Operands joined by operators that bind tighter than `floor`.
    fn expression(&mut self, floor: u8, nesting: usize) -> Result<(), String> {
        self.operand(nesting)?;
        while let Some((_, op, power)) = OPERATORS
            .into_iter()
            .find(|&(sign, _, power)| power > floor && self.eat(sign))
        {
            self.expression(power, nesting)?;
            self.steps.push(Step::Binary(op));
        }
        Ok(())
    }

    fn operand(&mut self, nesting: usize) -> Result<(), String> {
        if nesting > DEEPEST {
            return Err(format!("nested more than {DEEPEST} deep"));
        }
        if self.eat('(') {
            self.expression(0, nesting + 1)?;
            return self
                .eat(')')
                .then_some(())
                .ok_or_else(|| expected("`)`", self.rest));
        }
        let step = if self.eat('-') {
            self.operand(nesting + 1)?;
            Step::Negate
        } else {
            self.number_or_variable()?
        };
        self.steps.push(step);
        Ok(())
    }

    fn number_or_variable(&mut self) -> Result<Step, String> {
        let text = self.rest;
        let is_number = text.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let in_word = |&(at, c): &(usize, char)| match c {
            '+' | '-' => is_number && text[..at].ends_with(['e', 'E']),
            _ => c.is_alphanumeric() || c == '_' || c == '.',
        };
        let end = text.char_indices().find(|next| !in_word(next));
        let (word, rest) = text.split_at(end.map_or(text.len(), |(at, _)| at));
        let step = if word.is_empty() {
            return Err(expected("a number, a variable or `(`", text));
        } else if is_number {
            Step::Number(
                word.parse()
                    .map_err(|_| format!("`{word}` is not a number"))?,
            )
        } else {
            let slot = self.variables.iter().position(|&name| name == word);
            Step::Variable(slot.ok_or_else(|| format!("the variable `{word}` has no value"))?)
        };
        self.rest = rest.trim_start();
        Ok(step)
    }

    fn eat(&mut self, sign: char) -> bool {
        let rest = self.rest.strip_prefix(sign);
        self.rest = rest.map_or(self.rest, str::trim_start);
        rest.is_some()
    }
}

fn expected(what: &str, rest: &str) -> String {
    match rest.chars().next() {
        Some(found) => format!("expected {what}, found `{}`", found.escape_debug()),
        None => format!("expected {what}, found the end"),
    }
}
