//! Comparisons, which become branches when a branch follows them, and `select`.

use super::Step;
use super::function::Compiler;
use super::opcode::{BR_IF, I32_EQZ, IF, SELECT};
use super::operand::Operand;
use super::registers::{Reg, RegSet};
use crate::ValType;
use crate::stencils::{Binary, Relation};

/// A comparison that has not been emitted. Its registers are released, so nothing may be allocated
/// until it has been.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Condition {
    pub relation: Relation,
    pub ty: ValType,
    pub left: Reg,
    /// If this is [`Reg::NONE`], `constant` stands in its place.
    pub right: Reg,
    pub constant: i32,
}

impl Condition {
    #[inline(always)]
    pub fn negated(self) -> Self {
        use Relation::*;
        let relation = match (self.relation, self.ty.is_float()) {
            (Eq, _) => Ne,
            (Ne, _) => Eq,
            (Lt, true) => NotLt,
            (Le, true) => NotLe,
            (Lt, false) => Ge,
            (Le, false) => Gt,
            (Gt, _) | (NotLe, _) => Le,
            (Ge, _) | (NotLt, _) => Lt,
            (Below, _) => AboveEq,
            (BelowEq, _) => Above,
            (Above, _) => BelowEq,
            (AboveEq, _) => Below,
            (AnyBit, _) => NoBit,
            (NoBit, _) => AnyBit,
        };
        Self { relation, ..self }
    }

    /// The relation and the registers, swapped if need be so that the library has the relation.
    #[inline(always)]
    pub fn ordered(relation: Relation, left: Reg, right: Reg) -> (Relation, Reg, Reg) {
        use Relation::*;
        match relation {
            Gt | Ge | Above | AboveEq => (mirrored(relation), right, left),
            _ => (relation, left, right),
        }
    }
}

/// The relation that holds of `b` and `a` when this one holds of `a` and `b`.
#[inline(always)]
fn mirrored(relation: Relation) -> Relation {
    use Relation::*;
    match relation {
        Lt => Gt,
        Le => Ge,
        Gt => Lt,
        Ge => Le,
        Below => Above,
        BelowEq => AboveEq,
        Above => Below,
        AboveEq => BelowEq,
        symmetric => symmetric,
    }
}

impl Compiler<'_> {
    #[inline(never)]
    pub fn compare(&mut self, ty: ValType, relation: Relation) -> Step {
        let right = self.pop(ty)?;
        let left = self.pop(ty)?;
        if self.reader.peek() == SELECT
            && let Some(op) = self.extremum(ty, relation, [left, right])
        {
            self.reader.skip(1);
            self.stack.truncate(self.stack.len() - 2);
            return self.binary_general(ty, op, left, right);
        }
        let condition = match (left.constant(), right.constant()) {
            (_, Some(constant)) => self.against_constant(ty, relation, left, constant),
            (Some(constant), _) => self.against_constant(ty, mirrored(relation), right, constant),
            _ => {
                let left = self.read(ty, left, RegSet::EMPTY);
                let right = self.read(ty, right, left.into());
                self.release(RegSet::from(left) | right);
                // `negated` knows only the float relations that the library has.
                let (relation, left, right) = Condition::ordered(relation, left, right);
                Condition {
                    relation,
                    ty,
                    left,
                    right,
                    constant: 0,
                }
            }
        };
        self.decide(condition)
    }

    /// The minimum or maximum that a `select` makes, if it chooses between the integers compared.
    #[inline(never)]
    fn extremum(&self, ty: ValType, relation: Relation, compared: [Operand; 2]) -> Option<Binary> {
        use Relation::*;
        let relation = match *self.stack[self.floor..].last_chunk()? {
            _ if ty.is_float() => return None,
            choices if choices == compared => relation,
            [first, second] if [second, first] == compared => mirrored(relation),
            _ => return None,
        };
        match relation {
            Lt | Le => Some(Binary::Min),
            Gt | Ge => Some(Binary::Max),
            Below | BelowEq => Some(Binary::MinU),
            Above | AboveEq => Some(Binary::MaxU),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn against_constant(
        &mut self,
        ty: ValType,
        relation: Relation,
        left: Operand,
        constant: i32,
    ) -> Condition {
        let left = self.read(ty, left, RegSet::EMPTY);
        self.release(left);
        Condition {
            relation,
            ty,
            left,
            right: Reg::NONE,
            constant,
        }
    }

    /// Pops a value, as the condition that it stands in `relation` to zero.
    #[inline(always)]
    pub fn against_zero(&mut self, ty: ValType, relation: Relation) -> Step<Condition> {
        let value = self.pop(ty)?;
        Ok(self.against_constant(ty, relation, value, 0))
    }

    #[inline(always)]
    pub fn is_zero(&mut self, ty: ValType) -> Step {
        let condition = self.against_zero(ty, Relation::Eq)?;
        self.decide(condition)
    }

    /// Whether the next instruction cares only whether its operand is zero.
    #[inline(always)]
    pub fn only_truth_matters(&self) -> bool {
        matches!(self.reader.peek(), I32_EQZ | BR_IF | IF)
    }

    /// Hands a condition to the branch that follows, or else pushes its truth.
    #[inline(always)]
    pub fn decide(&mut self, condition: Condition) -> Step {
        if self.reader.eat(BR_IF) {
            self.br_if(condition)
        } else {
            self.decide_otherwise(condition)
        }
    }

    #[inline(never)]
    fn decide_otherwise(&mut self, mut condition: Condition) -> Step {
        while self.only_truth_matters() {
            match self.reader.byte()? {
                BR_IF => return self.br_if(condition),
                IF => return self.if_(condition),
                _ => condition = condition.negated(),
            }
        }
        self.vacate(Reg::SCRATCH, RegSet::from(condition.left) | condition.right);
        self.emit.compare(condition);
        self.push_fixed(ValType::I32, Reg::SCRATCH)
    }

    pub fn typed_select(&mut self) -> Step {
        self.require("reference-types")?;
        if self.reader.u32()? != 1 {
            return Err(self
                .reader
                .invalid("invalid result arity: `select` takes one type"));
        }
        let ty = self.value_type()?;
        self.choose(ty)
    }

    #[inline(never)]
    pub fn select(&mut self) -> Step {
        let choices = self.stack[self.floor..].iter().rev().skip(1).take(2);
        match choices.filter_map(|operand| operand.ty()).next() {
            Some(ty) if ty.is_reference() => {
                Err(self.mismatch(&"a number, as `select` names no type", &ty))
            }
            Some(ty) => self.choose(ty),
            None => {
                let condition = self.pop(ValType::I32)?;
                self.release(self.locate(condition));
                self.pop_any()?;
                self.pop_any()?;
                self.push(Operand::UNKNOWN)
            }
        }
    }

    fn choose(&mut self, ty: ValType) -> Step {
        let condition = self.pop(ValType::I32)?;
        self.check(&[ty, ty])?;
        if condition.temporary() != Some(Reg::SCRATCH) {
            if self.locate(condition) != Some(Reg::SCRATCH) {
                self.vacate(Reg::SCRATCH, self.locate(condition).into());
                self.load(Reg::SCRATCH, ValType::I32, condition);
            }
            self.take(Reg::SCRATCH);
        }
        let (if_zero, otherwise) = (self.pop(ty)?, self.pop(ty)?);
        let receiver = self.receiver(ty);
        let (kept, other, replace_if_zero) = if self.suits_better(if_zero, otherwise, receiver) {
            (if_zero, otherwise, false)
        } else {
            (otherwise, if_zero, true)
        };
        let (result, other) = self.two_address(ty, kept, other, receiver);
        self.emit.choose(replace_if_zero, result, other);
        self.release(RegSet::from(other) | Reg::SCRATCH);
        self.push_register(ty, result)
    }
}
