//! Bulk memory, tables and references. Most of these instructions call the host.

use wasmparser::{HeapType, RefType};

use super::Step;
use super::function::Compiler;
use super::operand::Operand;
use super::registers::Reg;
use crate::Trap;
use crate::ValType::{self, F32, F64, FuncRef, I32, I64};
use crate::machine::builtins::{self, Builtin};
use crate::stencils::{Area, Relation, Unary};

impl Compiler<'_> {
    /// The instructions that follow the prefix byte.
    #[inline(never)]
    pub fn prefixed(&mut self) -> Step {
        let opcode = self.reader.u32()?;
        match opcode {
            0..=7 => self.require("saturating-float-to-int")?,
            8..=14 => self.require("bulk-memory")?,
            15..=17 => self.require("reference-types")?,
            18 => return Err(self.reader.unsupported("memory-control")),
            19..=22 => return Err(self.reader.unsupported("wide-arithmetic")),
            _ => {
                return Err(self
                    .reader
                    .invalid(format_args!("illegal opcode 0xfc {opcode:#x}")));
            }
        }
        match opcode {
            0..=7 => {
                let op = [Unary::Saturate, Unary::SaturateUnsigned][opcode as usize & 1];
                self.unary(
                    op,
                    [I32, I64][opcode as usize >> 2],
                    [F32, F64][opcode as usize >> 1 & 1],
                )
            }
            8 => {
                let segment = self.data_segment()?;
                self.memory_index()?;
                self.builtin(builtins::memory_init, [segment, 0], &[I32; 3], &[])
            }
            9 => {
                let segment = self.data_segment()?;
                self.builtin(builtins::data_drop, [segment, 0], &[], &[])
            }
            10 => {
                self.memory_index()?;
                self.memory_index()?;
                self.pass(&[I32; 3])?;
                self.emit
                    .memory_copy(self.unit.trap(Trap::MemoryOutOfBounds));
                Ok(())
            }
            11 => {
                self.memory_index()?;
                self.pass(&[I32; 3])?;
                self.emit
                    .memory_fill(self.unit.trap(Trap::MemoryOutOfBounds));
                Ok(())
            }
            12 => {
                let (source, table) = (self.element_segment()?, self.table()?);
                self.copy_elements(builtins::table_init, table, source)
            }
            13 => {
                let (segment, _) = self.element_segment()?;
                self.builtin(builtins::elem_drop, [segment, 0], &[], &[])
            }
            14 => {
                let (table, source) = (self.table()?, self.table()?);
                self.copy_elements(builtins::table_copy, table, source)
            }
            _ => {
                let (table, element) = self.table()?;
                match opcode {
                    15 => self.builtin(builtins::table_grow, [table, 0], &[element, I32], &[I32]),
                    16 => self.builtin(builtins::table_size, [table, 0], &[], &[I32]),
                    _ => self.builtin(builtins::table_fill, [table, 0], &[I32, element, I32], &[]),
                }
            }
        }
    }

    fn builtin(
        &mut self,
        builtin: Builtin,
        indices: [u32; 2],
        params: &[ValType],
        results: &[ValType],
    ) -> Step {
        self.pass(params)?;
        self.emit.call_builtin(builtin, indices, self.unit.unwind);
        self.receive(results)
    }

    fn copy_elements(
        &mut self,
        builtin: Builtin,
        to: (u32, ValType),
        from: (u32, ValType),
    ) -> Step {
        if to.1 != from.1 {
            return Err(self.mismatch(&to.1, &from.1));
        }
        self.builtin(builtin, [to.0, from.0], &[I32; 3], &[])
    }

    fn memory_index(&mut self) -> Step {
        match self.reader.u32()? {
            0 => self.require_memory(),
            index => Err(self.reader.unknown("memory", index)),
        }
    }

    fn data_segment(&mut self) -> Step<u32> {
        let index = self.reader.u32()?;
        match self.unit.module.data_count {
            Some(count) if index < count => Ok(index),
            Some(_) => Err(self.reader.unknown("data segment", index)),
            None => Err(self.reader.invalid("data count section required")),
        }
    }

    fn element_segment(&mut self) -> Step<(u32, ValType)> {
        let index = self.reader.u32()?;
        let segment = self.unit.module.elements.get(index as usize);
        Ok((
            index,
            segment
                .ok_or_else(|| self.reader.unknown("element segment", index))?
                .ty,
        ))
    }

    /// Reads a table's index, and gives the type of its elements too.
    pub fn table(&mut self) -> Step<(u32, ValType)> {
        let index = self.reader.u32()?;
        let table = self.unit.module.tables.get(index as usize);
        Ok((
            index,
            table
                .ok_or_else(|| self.reader.unknown("table", index))?
                .element,
        ))
    }

    pub fn memory_grow(&mut self) -> Step {
        self.only_memory()?;
        self.builtin(builtins::memory_grow, [0, 0], &[I32], &[I32])
    }

    pub fn table_get(&mut self) -> Step {
        self.require("reference-types")?;
        let (table, element) = self.table()?;
        self.builtin(builtins::table_get, [table, 0], &[I32], &[element])
    }

    pub fn table_set(&mut self) -> Step {
        self.require("reference-types")?;
        let (table, element) = self.table()?;
        self.builtin(builtins::table_set, [table, 0], &[I32, element], &[])
    }

    pub fn ref_null(&mut self) -> Step {
        let reference = RefType::new(true, self.reader.parse::<HeapType>()?);
        let reference = reference.ok_or_else(|| self.reader.unsupported("function-references"))?;
        let ty = self.later_type(reference.into())?;
        self.push(Operand::of_constant(ty, 0))
    }

    pub fn ref_is_null(&mut self) -> Step {
        self.require("reference-types")?;
        let operand = self.pop_any()?;
        let ty = operand.ty().unwrap_or(FuncRef);
        if !ty.is_reference() {
            return Err(self.mismatch(&"a reference", &ty));
        }
        let condition = self.against_constant(ty, Relation::Eq, operand, 0);
        self.decide(condition)
    }

    pub fn ref_func(&mut self) -> Step {
        self.require("reference-types")?;
        let function = self.reader.u32()?;
        match self.unit.module.declared.get(function as usize) {
            Some(true) => {}
            Some(false) => {
                return Err(self
                    .reader
                    .invalid(format_args!("undeclared reference to function {function}")));
            }
            None => return Err(self.reader.unknown("function", function)),
        }
        let result = self.destination(FuncRef, Reg::NONE);
        self.emit.load_word(
            Area::Context,
            FuncRef,
            result,
            self.unit.layout.function(function),
        );
        self.push_register(FuncRef, result)
    }
}
