//! Values whose type is known only at run time.

use std::fmt;

use super::typed::sealed::Bits;
use super::{Func, StoreId};
use crate::{Error, ValType};

/// A reference to something of the host's: a number that the guest can pass around but not forge.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ExternRef(pub u32);

/// A WebAssembly value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Val {
    /// A 32-bit integer.
    I32(i32),
    /// A 64-bit integer.
    I64(i64),
    /// A 32-bit float.
    F32(f32),
    /// A 64-bit float.
    F64(f64),
    /// A function, or null.
    FuncRef(Option<Func>),
    /// Something of the host's, or null.
    ExternRef(Option<ExternRef>),
}

impl Val {
    /// Its type.
    pub fn ty(&self) -> ValType {
        match self {
            Self::I32(_) => ValType::I32,
            Self::I64(_) => ValType::I64,
            Self::F32(_) => ValType::F32,
            Self::F64(_) => ValType::F64,
            Self::FuncRef(_) => ValType::FuncRef,
            Self::ExternRef(_) => ValType::ExternRef,
        }
    }

    /// Its bits, if it is a `ty` that may enter this store.
    pub(super) fn to_bits(self, ty: ValType, store: StoreId) -> Result<u64, Error> {
        match self {
            _ if self.ty() != ty => Err(Error::Usage(format!(
                "expected {ty}, but was given {}",
                self.ty()
            ))),
            Self::I32(value) => value.into_bits(store),
            Self::I64(value) => value.into_bits(store),
            Self::F32(value) => value.into_bits(store),
            Self::F64(value) => value.into_bits(store),
            Self::FuncRef(value) => value.into_bits(store),
            Self::ExternRef(value) => value.into_bits(store),
        }
    }

    /// # Safety
    ///
    /// The bits are those of a `ty` in this store.
    pub(super) unsafe fn from_bits(ty: ValType, bits: u64, store: StoreId) -> Self {
        // SAFETY: each arm reads the type that the caller vouches for.
        unsafe {
            match ty {
                ValType::I32 => Self::I32(Bits::of_bits(bits, store)),
                ValType::I64 => Self::I64(Bits::of_bits(bits, store)),
                ValType::F32 => Self::F32(Bits::of_bits(bits, store)),
                ValType::F64 => Self::F64(Bits::of_bits(bits, store)),
                ValType::FuncRef => Self::FuncRef(Bits::of_bits(bits, store)),
                ValType::ExternRef => Self::ExternRef(Bits::of_bits(bits, store)),
            }
        }
    }
}

impl fmt::Display for Val {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::I32(value) => value.fmt(f),
            Self::I64(value) => value.fmt(f),
            Self::F32(value) => value.fmt(f),
            Self::F64(value) => value.fmt(f),
            Self::FuncRef(None) | Self::ExternRef(None) => write!(f, "<null {}>", self.ty()),
            Self::FuncRef(Some(_)) | Self::ExternRef(Some(_)) => write!(f, "<{}>", self.ty()),
        }
    }
}
