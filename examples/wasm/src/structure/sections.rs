//! Reads a module's sections with `wasmparser`, which also validates all but the function bodies.

use std::ops::Range;

use wasmparser::{
    ConstExpr, DataKind, Element, ElementItems, ElementKind, ExternalKind, Operator, Parser,
    Payload, TypeRef, Validator, WasmFeatures,
};

use super::{Constant, DataSegment, ElementMode, ElementSegment, Export, Import, Structure};
use crate::types::{ExternType, GlobalType, Limits, TableType};
use crate::{Error, FuncType, Spec, ValType};

/// Lets `?` convert the parser's errors without making its type part of our interface.
struct Refusal(Error);

impl From<wasmparser::Error> for Refusal {
    fn from(error: wasmparser::Error) -> Self {
        Self(Error::from_parser(error))
    }
}

/// The module's structure, and where in `bytes` each function body lies.
pub(crate) fn read(bytes: &[u8], spec: Spec) -> Result<(Structure, Vec<Range<usize>>), Error> {
    if Parser::is_component(bytes) {
        return Err(Error::unsupported(4, "component-model"));
    }
    let structure = Structure {
        spec,
        ..Structure::default()
    };
    let mut sections = Sections {
        structure,
        bodies: Vec::new(),
        offset: 0,
    };
    let mut validator = Validator::new_with_features(spec.features());
    let mut parser = Parser::new(0);
    parser.set_features(spec.features());
    for payload in parser.parse_all(bytes) {
        let explain = |error| explain(error, bytes, spec.features());
        let payload = payload.map_err(explain)?;
        validator.payload(&payload).map_err(explain)?;
        sections.add(payload).map_err(|refusal| refusal.0)?;
    }
    Ok((sections.structure, sections.bodies))
}

/// The parser does not always say that a proposal would have let it go on, so this tries each.
#[cold]
fn explain(error: wasmparser::Error, bytes: &[u8], features: WasmFeatures) -> Error {
    use WasmFeatures as F;
    let gets_further = |proposal: WasmFeatures| {
        let mut validator = Validator::new_with_features(features | proposal);
        let mut parser = Parser::new(0);
        parser.set_features(features | proposal);
        let outcome = parser
            .parse_all(bytes)
            .try_for_each(|payload| validator.payload(&payload?).map(drop));
        outcome
            .err()
            .is_none_or(|later| later.offset() > error.offset())
    };
    let suspects = [
        ("bulk-memory", F::BULK_MEMORY),
        ("reference-types", F::REFERENCE_TYPES),
        ("multi-memory", F::MULTI_MEMORY),
        ("custom-page-sizes", F::CUSTOM_PAGE_SIZES),
        ("compact-imports", F::COMPACT_IMPORTS),
        ("exceptions", F::EXCEPTIONS),
        ("function-references", F::FUNCTION_REFERENCES),
        ("gc", F::GC | F::FUNCTION_REFERENCES),
    ];
    if error.missing_wasm_feature().is_none()
        && let Some((name, _)) = suspects
            .into_iter()
            .find(|&(_, proposal)| !features.contains(proposal) && gets_further(proposal))
    {
        return Error::unsupported(error.offset() as usize, name);
    }
    Error::from_parser(error)
}

/// Gathers sections that the validator has accepted, so their indices are in range.
struct Sections {
    structure: Structure,
    bodies: Vec<Range<usize>>,
    /// Of the current section.
    offset: usize,
}

impl Sections {
    fn add(&mut self, payload: Payload<'_>) -> Result<(), Refusal> {
        if let Some((_, range)) = payload.as_section() {
            self.offset = range.start as usize;
        }
        match payload {
            Payload::CodeSectionEntry(body) => self
                .bodies
                .push(body.range().start as usize..body.range().end as usize),
            Payload::CodeSectionStart {
                unchecked_range: range,
                ..
            } => {
                self.structure.code_size = (range.end - range.start) as usize;
            }
            Payload::TypeSection(types) => {
                for ty in types.into_iter_err_on_gc_types() {
                    let ty = ty?;
                    let list = |types: &[_]| {
                        types
                            .iter()
                            .map(|&ty| self.value_type(ty))
                            .collect::<Result<Vec<_>, _>>()
                    };
                    let ty = FuncType::new(list(ty.params())?, list(ty.results())?);
                    self.structure.types.push(ty);
                }
            }
            Payload::ImportSection(imports) => {
                for import in imports.into_imports() {
                    let import = import?;
                    let ty = self.declare(import.ty)?;
                    self.structure.imports.push(Import {
                        module: import.module.into(),
                        name: import.name.into(),
                        ty,
                    });
                }
                self.structure.imported_functions = self.structure.functions.len();
                self.structure.imported_globals = self.structure.globals.len();
            }
            Payload::FunctionSection(functions) => {
                for ty in functions {
                    self.declare_function(ty?);
                }
            }
            Payload::TableSection(tables) => {
                for table in tables {
                    self.declare(TypeRef::Table(table?.ty))?;
                }
            }
            Payload::MemorySection(memories) => {
                for memory in memories {
                    self.declare(TypeRef::Memory(memory?))?;
                }
            }
            Payload::GlobalSection(globals) => {
                for global in globals {
                    let global = global?;
                    self.declare(TypeRef::Global(global.ty))?;
                    let value = self.constant(&global.init_expr)?;
                    self.structure.initializers.push(value);
                }
            }
            Payload::ExportSection(exports) => {
                for export in exports {
                    self.export(export?)?;
                }
            }
            Payload::StartSection { func, .. } => self.structure.start = Some(func),
            Payload::ElementSection(elements) => {
                for element in elements {
                    self.element(element?)?;
                }
            }
            Payload::DataCountSection { count, .. } => self.structure.data_count = Some(count),
            Payload::DataSection(segments) => {
                for segment in segments {
                    let segment = segment?;
                    let offset = match segment.kind {
                        DataKind::Passive => None,
                        DataKind::Active { offset_expr, .. } => Some(self.constant(&offset_expr)?),
                    };
                    self.structure.data.push(DataSegment {
                        offset,
                        bytes: segment.data.into(),
                    });
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn unsupported(&self, proposal: &str) -> Refusal {
        Refusal(Error::unsupported(self.offset, proposal))
    }

    fn value_type(&self, ty: wasmparser::ValType) -> Result<ValType, Refusal> {
        ValType::from_parser(ty).map_err(|proposal| self.unsupported(proposal))
    }

    fn limits(&self, min: u64, max: Option<u64>) -> Result<Limits, Refusal> {
        let narrow = |size| u32::try_from(size).map_err(|_| self.unsupported("memory64"));
        Ok(Limits {
            min: narrow(min)?,
            max: max.map(narrow).transpose()?,
        })
    }

    fn declare_function(&mut self, ty: u32) {
        self.structure.functions.push(ty);
        self.structure.declared.push(false);
    }

    /// Adds an item to its index space.
    fn declare(&mut self, ty: TypeRef) -> Result<ExternType, Refusal> {
        Ok(match ty {
            TypeRef::Func(ty) => {
                self.declare_function(ty);
                ExternType::Func(self.structure.types[ty as usize].clone())
            }
            TypeRef::Table(ty) => {
                let element = self.value_type(ty.element_type.into())?;
                let ty = TableType {
                    element,
                    limits: self.limits(ty.initial, ty.maximum)?,
                };
                self.structure.tables.push(ty);
                ExternType::Table(ty)
            }
            TypeRef::Memory(ty) => {
                let limits = self.limits(ty.initial, ty.maximum)?;
                ExternType::Memory(*self.structure.memory.insert(limits))
            }
            TypeRef::Global(ty) => {
                let ty = GlobalType {
                    content: self.value_type(ty.content_type)?,
                    mutable: ty.mutable,
                };
                self.structure.globals.push(ty);
                ExternType::Global(ty)
            }
            TypeRef::Tag(_) => return Err(self.unsupported("exceptions")),
            TypeRef::FuncExact(_) => return Err(self.unsupported("custom-descriptors")),
        })
    }

    fn export(&mut self, export: wasmparser::Export<'_>) -> Result<(), Refusal> {
        let item = match export.kind {
            ExternalKind::Func => {
                self.reference(export.index);
                Export::Func(export.index)
            }
            ExternalKind::Table => Export::Table(export.index),
            ExternalKind::Memory => Export::Memory,
            ExternalKind::Global => Export::Global(export.index),
            ExternalKind::Tag => return Err(self.unsupported("exceptions")),
            ExternalKind::FuncExact => return Err(self.unsupported("custom-descriptors")),
        };
        self.structure.exports.insert(export.name.into(), item);
        Ok(())
    }

    fn element(&mut self, element: Element<'_>) -> Result<(), Refusal> {
        let mode = match element.kind {
            ElementKind::Passive => ElementMode::Passive,
            ElementKind::Declared => ElementMode::Declared,
            ElementKind::Active {
                table_index,
                offset_expr,
            } => ElementMode::Active {
                table: table_index.unwrap_or(0),
                offset: self.constant(&offset_expr)?,
            },
        };
        let (ty, items): (_, Result<_, Refusal>) = match element.items {
            ElementItems::Functions(functions) => (
                ValType::FuncRef,
                functions
                    .into_iter()
                    .map(|function| Ok(self.reference(function?)))
                    .collect(),
            ),
            ElementItems::Expressions(ty, items) => (
                self.value_type(ty.into())?,
                items
                    .into_iter()
                    .map(|item| self.constant(&item?))
                    .collect(),
            ),
        };
        self.structure.elements.push(ElementSegment {
            ty,
            mode,
            items: items?,
        });
        Ok(())
    }

    fn reference(&mut self, function: u32) -> Constant {
        self.structure.declared[function as usize] = true;
        Constant::Function(function)
    }

    fn constant(&mut self, expression: &ConstExpr<'_>) -> Result<Constant, Refusal> {
        let mut operators = expression.get_operators_reader();
        let constant = match operators.read()? {
            Operator::I32Const { value } => Constant::Bits(value.cast_unsigned().into()),
            Operator::I64Const { value } => Constant::Bits(value.cast_unsigned()),
            Operator::F32Const { value } => Constant::Bits(value.bits().into()),
            Operator::F64Const { value } => Constant::Bits(value.bits()),
            Operator::RefNull { .. } => Constant::Bits(0),
            Operator::RefFunc { function_index } => self.reference(function_index),
            Operator::GlobalGet { global_index } => Constant::Global(global_index),
            _ => return Err(self.unsupported("extended-const")),
        };
        match operators.read()? {
            Operator::End => Ok(constant),
            _ => Err(self.unsupported("extended-const")),
        }
    }
}
