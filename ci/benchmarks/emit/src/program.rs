//! A random program, in the form in which a compiler's front end might hand it over.

use fastrand::Rng;

use crate::mix::Op;

pub const REGISTERS: u8 = 4;
pub const FRAME_WORDS: usize = 512;
/// A branch goes to the end of its block, which has this many operations.
pub const BLOCK: usize = 16;

#[derive(Clone, Copy)]
pub enum Kind {
    Constant,
    Load,
    Store,
    StoreConst,
    Binary,
    BinaryConst,
    BranchLess,
}

/// A kind with its operator, so that an assembler can dispatch with one jump.
#[derive(Clone, Copy)]
#[rustfmt::skip]
pub enum Form {
    Constant, Load, Store, StoreConst, BranchLess,
    Add, Sub, Mul, And, Xor,
    AddConst, SubConst, MulConst, AndConst, XorConst,
}

/// Decoded in advance in the way that suits each compiler, so that none pays for decoding.
#[derive(Clone, Copy)]
pub struct Operation {
    pub kind: Kind,
    pub op: Op,
    pub form: Form,
    /// Numbers every combination of kind, operator and registers, the last varying fastest.
    pub opcode: u16,
    pub a: u8,
    pub b: u8,
    /// The values of its holes, in order: the slot if it has one, then the constant.
    pub values: [i32; 2],
}

/// With `branches`, one operation in sixteen is a branch.
pub fn random(length: usize, branches: bool) -> Vec<Operation> {
    let mut rng = Rng::with_seed(1);
    let operation = |_| {
        let (slot, k) = (8 * rng.i32(0..FRAME_WORDS as i32), rng.i32(..));
        let (kind, values) = match rng.u8(..15 + u8::from(branches)) {
            0 => (Kind::Constant, [k, 0]),
            1..4 => (Kind::Load, [slot, 0]),
            4..6 => (Kind::Store, [slot, 0]),
            6 => (Kind::StoreConst, [slot, k]),
            7..11 => (Kind::Binary, [0, 0]),
            11..15 => (Kind::BinaryConst, [k, 0]),
            _ => (Kind::BranchLess, [k, 0]),
        };
        let (op, a, b) = (
            Op::ALL[rng.usize(..Op::ALL.len())],
            rng.u8(..REGISTERS),
            rng.u8(..REGISTERS),
        );
        let row = kind as u16 * Op::ALL.len() as u16 + op as u16;
        let opcode = row * u16::from(REGISTERS * REGISTERS) + u16::from(a * REGISTERS + b);
        Operation {
            kind,
            op,
            form: form(kind, op),
            opcode,
            a,
            b,
            values,
        }
    };
    (0..length).map(operation).collect()
}

fn form(kind: Kind, op: Op) -> Form {
    use Form::*;
    match kind {
        Kind::Constant => Constant,
        Kind::Load => Load,
        Kind::Store => Store,
        Kind::StoreConst => StoreConst,
        Kind::Binary => [Add, Sub, Mul, And, Xor][op as usize],
        Kind::BinaryConst => [AddConst, SubConst, MulConst, AndConst, XorConst][op as usize],
        Kind::BranchLess => BranchLess,
    }
}
