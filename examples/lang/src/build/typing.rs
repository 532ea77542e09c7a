//! The checker's rules for expressions.

use super::draft::{Draft, Fault};
use super::{AnyFunction, Callee};
use crate::ast::{ArgumentList, ExprId, ExprKind, Expression};
use crate::{BinaryOp, Comparison, Type, UnaryOp, Value, limits, types};

type Typed = Result<ExprId, Fault>;

impl Draft {
    pub fn ty(&self, id: ExprId) -> Type {
        self.tree().expression(id).ty
    }

    pub fn kind(&self, id: ExprId) -> ExprKind {
        self.tree().expression(id).kind
    }

    /// Adds an expression whose types are right.
    pub fn add(&mut self, kind: ExprKind, ty: Type) -> Typed {
        let (calls, writes) = match kind {
            ExprKind::Call(..) => (true, true),
            ExprKind::HostCall(host, arguments) => {
                (!self.host(host).has_stencil || arguments.len > 2, true)
            }
            _ => (false, false),
        };
        let mut expression = Expression {
            kind,
            ty,
            calls,
            writes,
            depth: 1,
        };
        let mut size = 1;
        self.tree().for_each_operand(kind, |id| {
            let operand = self.tree().expression(id);
            expression.calls |= operand.calls;
            expression.writes |= operand.writes;
            expression.depth = expression.depth.max(operand.depth + 1);
            size += self.sizes[id.0 as usize] as usize;
        });
        if usize::from(expression.depth) > limits::NESTING {
            return Err(format!(
                "an expression nests more than {} deep; keep part of it in a variable",
                limits::NESTING
            ));
        }
        if size.max(self.sizes.len()).max(self.tree().arguments.len()) > limits::NODES {
            return Err(too_large());
        }
        self.sizes.push(size as u32);
        self.tree_mut().expressions.push(expression);
        Ok(ExprId(self.sizes.len() as u32 - 1))
    }

    pub fn expect(&self, id: ExprId, expected: Type, what: &str) -> Result<(), Fault> {
        match self.ty(id) {
            found if found == expected => Ok(()),
            found => Err(format!("{what} must be {expected}, but is {found}")),
        }
    }

    /// The type of two values that must have the same one.
    fn shared_type(&self, a: ExprId, b: ExprId) -> Result<Type, Fault> {
        match (self.ty(a), self.ty(b)) {
            (a, b) if a == b => value_type(a),
            (a, b) => Err(format!("the operands are {a} and {b}; cast one of them")),
        }
    }

    pub fn constant(&mut self, value: Value) -> Typed {
        self.add(ExprKind::Constant(value.bits()), value_type(value.ty())?)
    }

    pub fn unary(&mut self, op: UnaryOp, a: ExprId) -> Typed {
        let ty = self.ty(a);
        let applies = ty.is_integer()
            || match op {
                UnaryOp::Neg => ty.is_float(),
                UnaryOp::Not => ty == Type::Bool,
            };
        if !applies {
            return Err(format!("`{op:?}` does not apply to {ty}"));
        }
        self.add(ExprKind::Unary(op, a), ty)
    }

    pub fn binary(&mut self, op: BinaryOp, a: ExprId, b: ExprId) -> Typed {
        use BinaryOp::*;
        let ty = self.shared_type(a, b)?;
        let applies = ty.is_integer()
            || match op {
                Add | Sub | Mul | Div => ty.is_float(),
                And | Or | Xor => ty == Type::Bool,
                Rem | Shl | Shr => false,
            };
        if !applies {
            return Err(format!("`{op:?}` does not apply to {ty}"));
        }
        self.add(ExprKind::Binary(op, a, b), ty)
    }

    pub fn compare(&mut self, comparison: Comparison, a: ExprId, b: ExprId) -> Typed {
        self.shared_type(a, b)?;
        self.add(ExprKind::Compare(comparison, a, b), Type::Bool)
    }

    pub fn select(&mut self, condition: ExprId, then: ExprId, otherwise: ExprId) -> Typed {
        let ty = self.shared_type(then, otherwise)?;
        self.add(ExprKind::Select(condition, then, otherwise), ty)
    }

    pub fn cast(&mut self, a: ExprId, to: Type) -> Typed {
        let from = value_type(self.ty(a))?;
        let is_number = |ty: Type| ty.is_integer() || ty.is_float();
        let is_address = |ty| matches!(ty, Type::Pointer | Type::I64 | Type::U64);
        if from == to {
            Ok(a)
        } else if to == Type::Bool {
            let zero = self.add(ExprKind::Constant(0), from)?;
            self.compare(Comparison::Ne, a, zero)
        } else if is_number(to) && from != Type::Pointer || is_address(from) && is_address(to) {
            self.add(ExprKind::Cast(a), to)
        } else {
            Err(format!("{from} cannot be cast to {to}"))
        }
    }

    pub fn load(&mut self, address: ExprId, ty: Type) -> Typed {
        self.expect(address, Type::Pointer, "an address")?;
        self.add(ExprKind::Load(address), value_type(ty)?)
    }

    pub fn offset(&mut self, base: ExprId, bytes: i64) -> Typed {
        self.expect(base, Type::Pointer, "an address")?;
        match self.kind(base) {
            _ if bytes == 0
                && !matches!(self.kind(base), ExprKind::Local(_) | ExprKind::Load(_)) =>
            {
                Ok(base)
            }
            ExprKind::Offset(base, first) => self.add(
                ExprKind::Offset(base, first.wrapping_add(bytes)),
                Type::Pointer,
            ),
            _ => self.add(ExprKind::Offset(base, bytes), Type::Pointer),
        }
    }

    pub fn element(&mut self, base: ExprId, index: ExprId, stride: usize) -> Typed {
        self.expect(base, Type::Pointer, "an address")?;
        if !self.ty(index).is_integer() {
            return Err(format!(
                "an index must be an integer, but is {}",
                self.ty(index)
            ));
        }
        let stride = i32::try_from(stride)
            .map_err(|_| format!("an element of {stride} bytes is 2 GiB or more"))?
            as u32;
        match self.kind(index) {
            ExprKind::Constant(index) => {
                self.offset(base, index.wrapping_mul(stride.into()) as i64)
            }
            _ => self.add(ExprKind::Element(base, index, stride), Type::Pointer),
        }
    }

    pub fn address(&mut self, place: ExprId) -> Typed {
        match self.kind(place) {
            ExprKind::Load(address) => Ok(address),
            ExprKind::Local(local) => {
                self.tree_mut().locals[local.index()].in_memory = true;
                self.add(ExprKind::AddressOf(local), Type::Pointer)
            }
            _ => Err("only a variable or a place in memory has an address".into()),
        }
    }

    pub fn call(&mut self, function: AnyFunction, arguments: &[ExprId]) -> Typed {
        let callee = self.callee(function)?;
        let (name, parameters, result) = match callee {
            Callee::Defined(index) => {
                let definition = &self.tree().functions[index as usize];
                (&definition.name, &definition.parameters, definition.result)
            }
            Callee::Host(index) => {
                let host = self.host(index);
                (&host.name, &host.parameters, host.result)
            }
        };
        let given = arguments.iter().map(|&id| self.ty(id));
        if !given.clone().eq(parameters.iter().copied()) {
            let given = types::list(&given.collect::<Vec<_>>());
            return Err(format!(
                "`{name}` takes {}, but is given {given}",
                types::list(parameters)
            ));
        }
        let list = ArgumentList {
            start: self.tree().arguments.len() as u32,
            len: arguments.len() as u8,
        };
        self.tree_mut().arguments.extend(arguments);
        let kind = match callee {
            Callee::Defined(index) => ExprKind::Call(index, list),
            Callee::Host(index) => ExprKind::HostCall(index, list),
        };
        self.add(kind, result)
    }
}

pub(super) fn value_type(ty: Type) -> Result<Type, Fault> {
    match ty {
        Type::Unit => Err("() is not a value".into()),
        ty => Ok(ty),
    }
}

pub(super) fn too_large() -> Fault {
    format!(
        "the program has more than {} nodes; an expression counts each time it is used, so keep a shared one in a variable",
        limits::NODES
    )
}
