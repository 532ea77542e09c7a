//! Locals and globals.

use super::Step;
use super::cache::Key;
use super::function::Compiler;
use super::operand::Operand;
use super::registers::{Reg, RegSet};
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
    pub fn local_get(&mut self) -> Step<Operand> {
        let (local, ty) = self.local()?;
        Ok(Operand::new(ty, Key::of_local(local)))
    }

    /// Returns what a `local.tee` would push.
    #[inline(always)]
    pub fn local_set(&mut self) -> Step<Operand> {
        let (local, ty) = self.local()?;
        let (value, key) = (self.pop(ty)?, Key::of_local(local));
        let home = self.cache.find(key).unwrap_or(Reg::NONE);
        match value.temporary() {
            Some(register) if !self.pinned.contains(home) && !self.is_awaited(key) => {
                self.cache.forget(home);
                self.release(register);
                self.cache.insert(register, key);
                self.emit.store_slot(ty, local.into(), register);
            }
            _ if value.key() == key => {}
            _ => {
                self.assign(local, ty, value);
                if value.constant().is_some() {
                    return Ok(value);
                }
            }
        }
        Ok(Operand::new(ty, key))
    }

    #[inline(never)]
    fn assign(&mut self, local: u16, ty: ValType, value: Operand) {
        let key = Key::of_local(local);
        if self.is_awaited(key) {
            self.preserve(key, ty);
        }
        let home = self.cache.find(key).unwrap_or(Reg::NONE);
        if self.pinned.contains(home) {
            return self.load(home, ty, value);
        }
        self.cache.forget(home);
        if let Some(value) = value.constant() {
            return self.emit.store_slot_constant(ty, local.into(), value);
        }
        let register = self.read(ty, value, RegSet::EMPTY);
        if self.temporaries.contains(register) {
            self.release(register);
            self.cache.insert(register, key);
        }
        self.emit.store_slot(ty, local.into(), register);
    }

    /// Gives each operand that stands for a local the value that the local is about to lose.
    #[inline(never)]
    fn preserve(&mut self, local: Key, ty: ValType) {
        for position in self.window()..self.stack.len() {
            let operand = self.stack[position];
            if operand.key() != local {
                continue;
            }
            let register = match self.cache.find(local) {
                Some(home) if !self.pinned.contains(home) => {
                    self.take(home);
                    home
                }
                _ => self.own(ty, operand, RegSet::EMPTY),
            };
            self.stack[position] = Operand::new(ty, Key::of_temporary(register));
        }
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
        let register = self.destination(content, Reg::NONE);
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
