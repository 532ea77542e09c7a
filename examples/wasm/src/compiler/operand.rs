//! A value on the operand stack: its type, to validate, and its place, to compile.

use super::cache::Key;
use super::registers::Reg;
use crate::ValType;

/// Packed so as to be written and read as one word: a type, a [`Key`], and a constant or a slot.
///
/// It is one of four things:
/// - a *local*, wherever that is, which has not been set since;
/// - a *temporary*, in a register that holds nothing else;
/// - a *constant*: an integer, sign-extended if it is an i64, or a null reference;
/// - in the *slot* of the frame that belongs to its position on the stack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Operand(u64);

impl Operand {
    /// Of any type, in code that cannot be reached.
    pub const UNKNOWN: Self = Self(0xff | (Key::SLOT.0 as u64) << 16);

    /// A local or a temporary.
    #[inline(always)]
    pub fn new(ty: ValType, key: Key) -> Self {
        Self(ty as u64 | u64::from(key.0) << 16)
    }

    #[inline(always)]
    pub fn of_constant(ty: ValType, value: i32) -> Self {
        Self(Self::new(ty, Key::CONSTANT).0 | u64::from(value.cast_unsigned()) << 32)
    }

    #[inline(always)]
    pub fn in_slot(ty: ValType, slot: u32) -> Self {
        Self(Self::new(ty, Key::SLOT).0 | u64::from(slot) << 32)
    }

    #[inline(always)]
    pub fn with_type(self, ty: ValType) -> Self {
        Self(self.0 & !0xff | ty as u64)
    }

    #[inline(always)]
    pub fn is(self, ty: ValType) -> bool {
        self.0 as u8 == ty as u8
    }

    #[inline(always)]
    pub fn ty(self) -> Option<ValType> {
        Some(match self.0 as u8 {
            0 => ValType::I32,
            1 => ValType::I64,
            2 => ValType::F32,
            3 => ValType::F64,
            4 => ValType::FuncRef,
            5 => ValType::ExternRef,
            _ => return None,
        })
    }

    #[inline(always)]
    pub fn key(self) -> Key {
        Key((self.0 >> 16) as u16)
    }

    #[inline(always)]
    pub fn temporary(self) -> Option<Reg> {
        self.key().temporary()
    }

    #[inline(always)]
    pub fn constant(self) -> Option<i32> {
        (self.key() == Key::CONSTANT).then_some((self.0 >> 32) as i32)
    }

    /// Whether it depends on no register and no local.
    #[inline(always)]
    pub fn is_settled(self) -> bool {
        self.key().0 >= Key::SLOT.0
    }

    /// The slot of a local, or of an operand that is in its own.
    #[inline(always)]
    pub fn slot(self) -> u32 {
        self.key().local().map_or((self.0 >> 32) as u32, u32::from)
    }
}
