//! Operators and casts, each as Rust's own on the matching type.

use super::Failed;
use super::operand::{Evaluate, Operand, combine, map};
use crate::error::{Error, Failure};
use crate::types::{with_integer, with_number, with_type};
use crate::{BinaryOp, Comparison, Returnable, Type, UnaryOp, failure};

#[cold]
pub(super) fn raise(error: Error) -> Failed {
    failure::raise(Failure::Error(error));
    Failed
}

fn total<T: Returnable, R: Returnable>(
    a: Operand,
    b: Operand,
    apply: impl Fn(T, T) -> R + Send + Sync + 'static,
) -> Evaluate {
    combine(a, b, move |a, b| {
        Ok(apply(T::decode(a), T::decode(b)).encode())
    })
}

fn dividing<T: Returnable>(
    a: Operand,
    b: Operand,
    apply: impl Fn(T, T) -> T + Send + Sync + 'static,
) -> Evaluate {
    combine(a, b, move |a, b| match b {
        0 => Err(raise(Error::DivisionByZero)),
        _ => Ok(apply(T::decode(a), T::decode(b)).encode()),
    })
}

pub(super) fn unary(op: UnaryOp, ty: Type, a: Operand) -> Evaluate {
    match (op, ty) {
        (UnaryOp::Neg, Type::F32) => map(a, |a| Ok((-f32::decode(a)).encode())),
        (UnaryOp::Neg, Type::F64) => map(a, |a| Ok((-f64::decode(a)).encode())),
        (UnaryOp::Neg, _) => {
            with_integer!(ty, T => map(a, |a| Ok(T::decode(a).wrapping_neg().encode())))
        }
        (UnaryOp::Not, Type::Bool) => map(a, |a| Ok(a ^ 1)),
        (UnaryOp::Not, _) => with_integer!(ty, T => map(a, |a| Ok((!T::decode(a)).encode()))),
    }
}

pub(super) fn binary(op: BinaryOp, ty: Type, a: Operand, b: Operand) -> Evaluate {
    macro_rules! float {
        ($T:ty) => {
            match op {
                BinaryOp::Add => total(a, b, |a: $T, b| a + b),
                BinaryOp::Sub => total(a, b, |a: $T, b| a - b),
                BinaryOp::Mul => total(a, b, |a: $T, b| a * b),
                _ => total(a, b, |a: $T, b| a / b),
            }
        };
    }
    match op {
        _ if ty == Type::F32 => float!(f32),
        _ if ty == Type::F64 => float!(f64),
        BinaryOp::Add => with_integer!(ty, T => total(a, b, T::wrapping_add)),
        BinaryOp::Sub => with_integer!(ty, T => total(a, b, T::wrapping_sub)),
        BinaryOp::Mul => with_integer!(ty, T => total(a, b, T::wrapping_mul)),
        BinaryOp::Div => with_integer!(ty, T => dividing(a, b, T::wrapping_div)),
        BinaryOp::Rem => with_integer!(ty, T => dividing(a, b, T::wrapping_rem)),
        BinaryOp::And => total(a, b, |a: u64, b| a & b),
        BinaryOp::Or => total(a, b, |a: u64, b| a | b),
        BinaryOp::Xor => total(a, b, |a: u64, b| a ^ b),
        BinaryOp::Shl => {
            with_integer!(ty, T => total(a, b, |a: T, b| a.wrapping_shl(b.encode() as u32)))
        }
        BinaryOp::Shr => {
            with_integer!(ty, T => total(a, b, |a: T, b| a.wrapping_shr(b.encode() as u32)))
        }
    }
}

pub(super) fn compare(comparison: Comparison, ty: Type, a: Operand, b: Operand) -> Evaluate {
    // Canonical bits compare as 64-bit integers do.
    let wide = if ty.is_signed() { Type::I64 } else { ty };
    with_type!(wide, T => match comparison {
        Comparison::Eq => total(a, b, |a: T, b| a == b),
        Comparison::Ne => total(a, b, |a: T, b| a != b),
        Comparison::Lt => total(a, b, |a: T, b| a < b),
        Comparison::Le => total(a, b, |a: T, b| a <= b),
        Comparison::Gt => total(a, b, |a: T, b| a > b),
        Comparison::Ge => total(a, b, |a: T, b| a >= b),
    }; I64: i64, F32: f32, F64: f64)
}

#[allow(clippy::unnecessary_cast)] // Among all pairs of types, some are equal.
pub(super) fn cast(from: Type, to: Type, a: Operand) -> Evaluate {
    let wide = if from.is_signed() { Type::I64 } else { from };
    with_type!(wide, Source => {
        with_number!(to, Target => map(a, |a| Ok((Source::decode(a) as Target).encode())))
    }; I64: i64, F32: f32, F64: f64)
}
