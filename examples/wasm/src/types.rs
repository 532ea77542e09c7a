//! The types of values, functions, tables, memories and globals.

use std::{fmt, sync::Arc};

/// A version of the WebAssembly specification, which decides what is valid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spec {
    /// WebAssembly 1.0.
    V1,
    /// WebAssembly 2.0, less SIMD.
    #[default]
    V2,
}

impl Spec {
    pub(crate) fn features(self) -> wasmparser::WasmFeatures {
        use wasmparser::WasmFeatures;
        match self {
            Self::V1 => WasmFeatures::WASM1,
            Self::V2 => WasmFeatures::WASM2.difference(WasmFeatures::SIMD),
        }
    }
}

/// The type of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValType {
    /// A 32-bit integer.
    I32,
    /// A 64-bit integer.
    I64,
    /// A 32-bit float.
    F32,
    /// A 64-bit float.
    F64,
    /// A reference to a function, or null.
    FuncRef,
    /// A reference to something of the host's, or null.
    ExternRef,
}

impl ValType {
    pub(crate) const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub(crate) const fn is_reference(self) -> bool {
        matches!(self, Self::FuncRef | Self::ExternRef)
    }

    pub(crate) const fn is_wide(self) -> bool {
        !matches!(self, Self::I32 | Self::F32)
    }

    /// The same type, or the name of the proposal that it needs.
    pub(crate) fn from_parser(ty: wasmparser::ValType) -> Result<Self, &'static str> {
        use wasmparser::{AbstractHeapType, HeapType, ValType as Parsed};
        match ty {
            Parsed::I32 => Ok(Self::I32),
            Parsed::I64 => Ok(Self::I64),
            Parsed::F32 => Ok(Self::F32),
            Parsed::F64 => Ok(Self::F64),
            Parsed::FUNCREF => Ok(Self::FuncRef),
            Parsed::EXTERNREF => Ok(Self::ExternRef),
            Parsed::V128 => Err("simd"),
            Parsed::Ref(reference) => Err(match reference.heap_type() {
                HeapType::Abstract { shared: true, .. } => "shared-everything-threads",
                HeapType::Abstract { ty, .. } => match ty {
                    AbstractHeapType::Func | AbstractHeapType::Extern => "function-references",
                    AbstractHeapType::Exn | AbstractHeapType::NoExn => "exceptions",
                    AbstractHeapType::Cont | AbstractHeapType::NoCont => "stack-switching",
                    _ => "gc",
                },
                _ => "function-references",
            }),
        }
    }
}

impl fmt::Display for ValType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["i32", "i64", "f32", "f64", "funcref", "externref"][*self as usize])
    }
}

/// The type of a function. It is cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FuncType {
    types: Arc<[ValType]>,
    params: usize,
}

impl FuncType {
    /// The type of functions from `params` to `results`.
    pub fn new(
        params: impl IntoIterator<Item = ValType>,
        results: impl IntoIterator<Item = ValType>,
    ) -> Self {
        let mut types = Vec::from_iter(params);
        let params = types.len();
        types.extend(results);
        Self {
            types: types.into(),
            params,
        }
    }

    /// The types of the parameters.
    #[inline]
    pub fn params(&self) -> &[ValType] {
        &self.types[..self.params]
    }

    /// The types of the results.
    #[inline]
    pub fn results(&self) -> &[ValType] {
        &self.types[self.params..]
    }
}

impl fmt::Display for FuncType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |types: &[ValType]| {
            types
                .iter()
                .map(ValType::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        };
        write!(f, "({}) -> ({})", list(self.params()), list(self.results()))
    }
}

/// The sizes that a memory may have, in pages of 64 KiB, or a table, in elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Limits {
    pub min: u32,
    pub max: Option<u32>,
}

impl Limits {
    fn satisfies(self, wanted: Self) -> bool {
        self.min >= wanted.min
            && wanted
                .max
                .is_none_or(|wanted| self.max.is_some_and(|max| max <= wanted))
    }
}

impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.max {
            Some(max) => write!(f, "{} to {max}", self.min),
            None => write!(f, "{} or more", self.min),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TableType {
    pub element: ValType,
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct GlobalType {
    pub content: ValType,
    pub mutable: bool,
}

/// The type of an import or an export.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum ExternType {
    Func(FuncType),
    Table(TableType),
    Memory(Limits),
    Global(GlobalType),
}

impl ExternType {
    /// Whether something of this type can be imported as `wanted`.
    pub fn satisfies(&self, wanted: &Self) -> bool {
        match (self, wanted) {
            (Self::Table(given), Self::Table(wanted)) => {
                given.element == wanted.element && given.limits.satisfies(wanted.limits)
            }
            (Self::Memory(given), Self::Memory(wanted)) => given.satisfies(*wanted),
            _ => self == wanted,
        }
    }
}

impl fmt::Display for ExternType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Func(ty) => write!(f, "a function {ty}"),
            Self::Table(ty) => write!(f, "a table of {} {}s", ty.limits, ty.element),
            Self::Memory(limits) => write!(f, "a memory of {limits} pages"),
            Self::Global(GlobalType {
                content,
                mutable: true,
            }) => write!(f, "a mutable global {content}"),
            Self::Global(GlobalType { content, .. }) => write!(f, "a constant global {content}"),
        }
    }
}
