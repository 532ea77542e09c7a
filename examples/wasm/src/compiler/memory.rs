//! Loads and stores.
//!
//! An address is a zero-extended i32 plus a 32-bit offset, so it cannot leave the reservation that
//! surrounds a memory, and whatever lies in there beyond the memory's size faults.

use super::Step;
use super::function::Compiler;
use super::operand::Operand;
use super::registers::{Reg, RegSet};
use crate::ValType::{self, I32, I64};
use crate::stencils::{Binary, Stored};

/// An `offset` hole is below this.
const OFFSET_END: u32 = 1 << 30;

impl Compiler<'_> {
    #[inline(always)]
    pub fn require_memory(&self) -> Step {
        if self.has_memory {
            Ok(())
        } else {
            Err(self.reader.unknown("memory", 0))
        }
    }

    /// Reads the byte that would say which memory an instruction means.
    pub fn only_memory(&mut self) -> Step {
        match self.reader.byte()? {
            0 => self.require_memory(),
            _ => Err(self
                .reader
                .invalid("zero byte expected: there can be only one memory")),
        }
    }

    /// Reads an access's alignment and offset, and returns the offset.
    #[inline(always)]
    fn offset(&mut self, stored: Stored) -> Step<u32> {
        let natural = match stored {
            Stored::U8 | Stored::I8 => 0,
            Stored::U16 | Stored::I16 => 1,
            Stored::U32 | Stored::I32 | Stored::F32 => 2,
            Stored::U64 | Stored::F64 => 3,
        };
        if let Some(&[alignment, offset @ ..0x80]) = self.reader.peek_many()
            && u32::from(alignment) <= natural
            && self.has_memory
        {
            self.reader.skip(2);
            return Ok(offset.into());
        }
        self.any_offset(natural)
    }

    #[inline(always)]
    fn any_offset(&mut self, natural: u32) -> Step<u32> {
        match self.reader.u32()? {
            alignment if alignment <= natural => self.require_memory()?,
            0x40..0x80 => return Err(self.reader.unsupported("multi-memory")),
            _ => {
                return Err(self
                    .reader
                    .invalid("alignment must not be larger than natural"));
            }
        }
        self.reader.long_u32()
    }

    /// A register and an offset that fits a hole, whose sum is the effective address.
    #[inline(always)]
    fn address(&mut self, base: Operand, offset: u32, keep: RegSet) -> (Reg, u32) {
        if offset < OFFSET_END {
            (self.read(I32, base, keep), offset)
        } else {
            self.far_address(base, offset, keep)
        }
    }

    #[cold]
    #[inline(never)]
    fn far_address(&mut self, base: Operand, offset: u32, keep: RegSet) -> (Reg, u32) {
        let register = self.own(I32, base, keep);
        for _ in 0..offset / OFFSET_END {
            self.emit.binary_constant(
                Binary::Add,
                I64,
                register,
                register,
                OFFSET_END.cast_signed(),
            );
        }
        (register, offset % OFFSET_END)
    }

    #[inline(always)]
    pub fn load_memory(&mut self, ty: ValType, stored: Stored) -> Step {
        let offset = self.offset(stored)?;
        let base = self.pop(I32)?;
        let wide = ty == I64 && matches!(stored, Stored::I8 | Stored::I16 | Stored::I32);
        if let Some(address) = fixed_address(base, offset) {
            let result = self.destination(ty, Reg::NONE);
            self.emit.load_fixed(stored, wide, result, address);
            return self.push_register(ty, result);
        }
        let (base, offset) = self.address(base, offset, RegSet::EMPTY);
        let result = self.destination(ty, base);
        self.emit.load(stored, wide, result, base, offset);
        self.push_register(ty, result)
    }

    #[inline(never)]
    pub fn any_load(&mut self, ty: ValType, stored: Stored) -> Step {
        self.load_memory(ty, stored)
    }

    #[inline(always)]
    pub fn store_memory(&mut self, ty: ValType, stored: Stored) -> Step {
        let offset = self.offset(stored)?;
        let value = self.pop(ty)?;
        let base = self.pop(I32)?;
        if let Some(address) = fixed_address(base, offset) {
            let value = self.read(ty, value, RegSet::EMPTY);
            self.emit.store_fixed(stored, address, value);
            self.release(value);
            return Ok(());
        }
        let (base, offset) = self.address(base, offset, RegSet::EMPTY);
        if let Some(value) = value.constant() {
            self.emit.store_constant(stored, base, offset, value);
        } else {
            let value = self.read(ty, value, base.into());
            self.emit.store(stored, base, offset, value);
            self.release(value);
        }
        self.release(base);
        Ok(())
    }

    #[inline(never)]
    pub fn any_store(&mut self, ty: ValType, stored: Stored) -> Step {
        self.store_memory(ty, stored)
    }

    pub fn memory_size(&mut self) -> Step {
        self.only_memory()?;
        let result = self.destination(I32, Reg::NONE);
        self.emit.memory_size(result);
        self.push_register(I32, result)
    }
}

/// The effective address, if it is known and fits a hole.
#[inline(always)]
fn fixed_address(base: Operand, offset: u32) -> Option<u32> {
    base.constant()?
        .cast_unsigned()
        .checked_add(offset)
        .filter(|&address| address < OFFSET_END)
}
