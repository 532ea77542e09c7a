//! Locals and globals.

use super::Step;
use super::function::Compiler;
use super::registers::RegSet;
use super::stack::{Operand, Place};
use crate::ValType;
use crate::stencils::Area;
use crate::types::GlobalType;

impl Compiler<'_> {
    #[inline(always)]
    fn local(&mut self) -> Step<(u16, ValType)> {
        let index = self.reader.u32()?;
        match self.locals.get(index as usize) {
            Some(&ty) => Ok((index as u16, ty)),
            None => Err(self.reader.unknown("local", index)),
        }
    }

    #[inline(always)]
    pub fn local_get(&mut self) -> Step {
        let (local, ty) = self.local()?;
        self.push(ty, Place::Local(local))
    }

    /// `local.set`, or `local.tee`.
    #[inline(always)]
    pub fn local_set(&mut self, tee: bool) -> Step {
        let (local, ty) = self.local()?;
        let value = self.pop(ty)?;
        if value != Place::Local(local) {
            self.assign(local, ty, value);
        }
        match value {
            _ if !tee => Ok(()),
            Place::Constant(_) => self.push(ty, value),
            _ => self.push(ty, Place::Local(local)),
        }
    }

    #[inline(always)]
    fn assign(&mut self, local: u16, ty: ValType, value: Place) {
        for position in self.window()..self.stack.len() {
            if self.stack[position].place() == Place::Local(local) {
                self.preserve(position, local, ty);
            }
        }
        let home = self.cache.find(local);
        if let Some(register) = (RegSet::from(home) & self.pinned).first() {
            return self.load(register, ty, value);
        }
        self.cache.forget(home);
        let register = match value {
            Place::Register(register) => register,
            Place::Constant(value) => {
                return self.emit.store_slot_constant(ty, local.into(), value);
            }
            _ => self.read(ty, value, RegSet::EMPTY),
        };
        self.emit.store_slot(ty, local.into(), register);
        if self.temporaries.contains(register) {
            self.release(register);
            self.cache.insert(register, local);
        }
    }

    /// Gives an operand that stands for a local the value that the local is about to lose.
    #[inline(never)]
    fn preserve(&mut self, position: usize, local: u16, ty: ValType) {
        let register = match self.cache.find(local) {
            Some(home) if !self.pinned.contains(home) => {
                self.cache.forget(home);
                self.temporaries |= home;
                home
            }
            _ => self.own(ty, Place::Local(local), RegSet::EMPTY),
        };
        self.stack[position] = Operand::new(ty, Place::Register(register));
    }

    /// A global's type, and where it or the pointer to it lies in the context.
    fn global(&mut self) -> Step<(GlobalType, Area, u32)> {
        let index = self.reader.u32()?;
        let module = self.unit.module;
        let ty = *module
            .globals
            .get(index as usize)
            .ok_or_else(|| self.reader.unknown("global", index))?;
        let area = if (index as usize) < module.imported_globals {
            Area::Imported
        } else {
            Area::Context
        };
        Ok((ty, area, self.unit.layout.global(index)))
    }

    pub fn global_get(&mut self) -> Step {
        let (GlobalType { content, .. }, area, word) = self.global()?;
        let register = self.destination(content, None);
        self.emit.load_word(area, content, register, word);
        self.push_register(content, register)
    }

    pub fn global_set(&mut self) -> Step {
        let (GlobalType { content, mutable }, area, word) = self.global()?;
        if !mutable {
            return Err(self.reader.invalid("global is immutable"));
        }
        let value = self.pop(content)?;
        let register = self.read(content, value, RegSet::EMPTY);
        self.emit.store_word(area, content, word, register);
        self.release(register);
        Ok(())
    }
}
