//! Everything in a module but its function bodies.

mod sections;

use std::collections::BTreeMap;

use crate::types::{ExternType, GlobalType, Limits, TableType};
use crate::{FuncType, Spec, ValType};

pub(crate) use sections::read;

/// A module's validated sections. In each index space the imports come first.
#[derive(Default)]
pub(crate) struct Structure {
    pub spec: Spec,
    pub types: Vec<FuncType>,
    pub imports: Vec<Import>,
    /// The index of each function's type.
    pub functions: Vec<u32>,
    pub imported_functions: usize,
    /// For each function, whether `ref.func` may name it.
    pub declared: Vec<bool>,
    pub tables: Vec<TableType>,
    pub memory: Option<Limits>,
    pub globals: Vec<GlobalType>,
    pub imported_globals: usize,
    /// The initial values of the globals that are not imported.
    pub initializers: Vec<Constant>,
    pub exports: BTreeMap<Box<str>, Export>,
    pub start: Option<u32>,
    pub elements: Vec<ElementSegment>,
    pub data: Vec<DataSegment>,
    pub data_count: Option<u32>,
    pub code_size: usize,
}

impl Structure {
    pub fn function_type(&self, function: usize) -> &FuncType {
        &self.types[self.functions[function] as usize]
    }
}

pub(crate) struct Import {
    pub module: Box<str>,
    pub name: Box<str>,
    pub ty: ExternType,
}

#[derive(Clone, Copy)]
pub(crate) enum Export {
    Func(u32),
    Table(u32),
    Memory,
    Global(u32),
}

/// A constant expression.
#[derive(Clone, Copy)]
pub(crate) enum Constant {
    /// A number, or a null reference.
    Bits(u64),
    Global(u32),
    Function(u32),
}

pub(crate) struct ElementSegment {
    pub ty: ValType,
    pub mode: ElementMode,
    pub items: Vec<Constant>,
}

pub(crate) enum ElementMode {
    Passive,
    Active { table: u32, offset: Constant },
    Declared,
}

pub(crate) struct DataSegment {
    /// Where instantiation copies it, unless it is passive.
    pub offset: Option<Constant>,
    pub bytes: Box<[u8]>,
}
