//! Sends each instruction to the code that validates and compiles it.

use super::Step;
use super::function::Compiler;
use super::opcode::{self, *};
use crate::ValType::{F32, F64, I32, I64};
use crate::stencils::{Binary, Division, Integer, Relation, Stored, Unary};

impl Compiler<'_> {
    /// Compiles up to the end of the function.
    pub fn instructions(&mut self) -> Step {
        loop {
            // These two are two fifths of all instructions, and a test is settled sooner than a jump.
            let opcode = self.reader.byte()?;
            if opcode == LOCAL_GET {
                let local = self.local_get()?;
                self.push(local)?;
                continue;
            }
            if opcode == I32_CONST {
                self.i32_const()?;
                continue;
            }
            match opcode {
                UNREACHABLE => self.unreachable(),
                NOP => Ok(()),
                BLOCK => self.block(),
                LOOP => self.loop_(),
                IF => self
                    .against_zero(I32, Relation::Ne)
                    .and_then(|condition| self.if_(condition)),
                ELSE => self.else_(),
                END if self.frames.len() == 1 => return self.end_function(),
                END => self.end(),
                BR => self.br(),
                BR_IF => self
                    .against_zero(I32, Relation::Ne)
                    .and_then(|condition| self.br_if(condition)),
                BR_TABLE => self.br_table(),
                RETURN => self.branch_to(0),
                0x10 => self.call(),
                0x11 => self.call_indirect(),

                DROP => self
                    .pop_any()
                    .map(|operand| self.release(self.locate(operand))),
                SELECT => self.select(),
                0x1c => self.typed_select(),

                LOCAL_SET => self.local_set().map(drop),
                LOCAL_TEE => self.local_set().and_then(|value| self.push(value)),
                GLOBAL_GET => self.global_get(),
                GLOBAL_SET => self.global_set(),
                0x25 => self.table_get(),
                0x26 => self.table_set(),

                I32_LOAD => self.load_memory(I32, Stored::U32),
                0x29 => self.any_load(I64, Stored::U64),
                0x2a => self.any_load(F32, Stored::F32),
                0x2b => self.any_load(F64, Stored::F64),
                0x2c => self.any_load(I32, Stored::I8),
                0x2d => self.any_load(I32, Stored::U8),
                0x2e => self.any_load(I32, Stored::I16),
                0x2f => self.any_load(I32, Stored::U16),
                0x30 => self.any_load(I64, Stored::I8),
                0x31 => self.any_load(I64, Stored::U8),
                0x32 => self.any_load(I64, Stored::I16),
                0x33 => self.any_load(I64, Stored::U16),
                0x34 => self.any_load(I64, Stored::I32),
                0x35 => self.any_load(I64, Stored::U32),
                0x36 => self.store_memory(I32, Stored::U32),
                0x37 => self.any_store(I64, Stored::U64),
                0x38 => self.any_store(F32, Stored::F32),
                0x39 => self.any_store(F64, Stored::F64),
                0x3a => self.any_store(I32, Stored::U8),
                0x3b => self.any_store(I32, Stored::U16),
                0x3c => self.any_store(I64, Stored::U8),
                0x3d => self.any_store(I64, Stored::U16),
                I64_STORE32 => self.any_store(I64, Stored::U32),
                MEMORY_SIZE => self.memory_size(),
                0x40 => self.memory_grow(),

                I64_CONST => self.i64_const(),
                F32_CONST => self.f32_const(),
                F64_CONST => self.f64_const(),

                I32_EQZ => self.is_zero(I32),
                0x46 => self.compare(I32, Relation::Eq),
                0x47 => self.compare(I32, Relation::Ne),
                0x48 => self.compare(I32, Relation::Lt),
                0x49 => self.compare(I32, Relation::Below),
                0x4a => self.compare(I32, Relation::Gt),
                0x4b => self.compare(I32, Relation::Above),
                0x4c => self.compare(I32, Relation::Le),
                0x4d => self.compare(I32, Relation::BelowEq),
                0x4e => self.compare(I32, Relation::Ge),
                0x4f => self.compare(I32, Relation::AboveEq),
                0x50 => self.is_zero(I64),
                0x51 => self.compare(I64, Relation::Eq),
                0x52 => self.compare(I64, Relation::Ne),
                0x53 => self.compare(I64, Relation::Lt),
                0x54 => self.compare(I64, Relation::Below),
                0x55 => self.compare(I64, Relation::Gt),
                0x56 => self.compare(I64, Relation::Above),
                0x57 => self.compare(I64, Relation::Le),
                0x58 => self.compare(I64, Relation::BelowEq),
                0x59 => self.compare(I64, Relation::Ge),
                0x5a => self.compare(I64, Relation::AboveEq),
                0x5b => self.compare(F32, Relation::Eq),
                0x5c => self.compare(F32, Relation::Ne),
                0x5d => self.compare(F32, Relation::Lt),
                0x5e => self.compare(F32, Relation::Gt),
                0x5f => self.compare(F32, Relation::Le),
                0x60 => self.compare(F32, Relation::Ge),
                0x61 => self.compare(F64, Relation::Eq),
                0x62 => self.compare(F64, Relation::Ne),
                0x63 => self.compare(F64, Relation::Lt),
                0x64 => self.compare(F64, Relation::Gt),
                0x65 => self.compare(F64, Relation::Le),
                0x66 => self.compare(F64, Relation::Ge),

                0x67 => self.unary(Unary::Clz, I32, I32),
                0x68 => self.unary(Unary::Ctz, I32, I32),
                0x69 => self.unary(Unary::Popcnt, I32, I32),
                I32_ADD => self.binary(I32, Binary::Add),
                0x6b => self.binary(I32, Binary::Sub),
                0x6c => self.binary(I32, Binary::Mul),
                0x6d => self.divide(I32, Division::DivS),
                0x6e => self.divide(I32, Division::DivU),
                0x6f => self.divide(I32, Division::RemS),
                0x70 => self.divide(I32, Division::RemU),
                0x71 => self.binary(I32, Binary::And),
                0x72 => self.binary(I32, Binary::Or),
                0x73 => self.binary(I32, Binary::Xor),
                0x74 => self.binary(I32, Binary::Shl),
                0x75 => self.binary(I32, Binary::ShrS),
                0x76 => self.binary(I32, Binary::ShrU),
                0x77 => self.binary(I32, Binary::Rotl),
                0x78 => self.binary(I32, Binary::Rotr),

                0x79 => self.unary(Unary::Clz, I64, I64),
                0x7a => self.unary(Unary::Ctz, I64, I64),
                0x7b => self.unary(Unary::Popcnt, I64, I64),
                0x7c => self.binary(I64, Binary::Add),
                0x7d => self.binary(I64, Binary::Sub),
                0x7e => self.binary(I64, Binary::Mul),
                0x7f => self.divide(I64, Division::DivS),
                0x80 => self.divide(I64, Division::DivU),
                0x81 => self.divide(I64, Division::RemS),
                0x82 => self.divide(I64, Division::RemU),
                0x83 => self.binary(I64, Binary::And),
                0x84 => self.binary(I64, Binary::Or),
                0x85 => self.binary(I64, Binary::Xor),
                0x86 => self.binary(I64, Binary::Shl),
                0x87 => self.binary(I64, Binary::ShrS),
                0x88 => self.binary(I64, Binary::ShrU),
                0x89 => self.binary(I64, Binary::Rotl),
                0x8a => self.binary(I64, Binary::Rotr),

                0x8b => self.unary(Unary::Abs, F32, F32),
                0x8c => self.unary(Unary::Neg, F32, F32),
                0x8d => self.unary(Unary::Ceil, F32, F32),
                0x8e => self.unary(Unary::Floor, F32, F32),
                0x8f => self.unary(Unary::Trunc, F32, F32),
                0x90 => self.unary(Unary::Nearest, F32, F32),
                0x91 => self.unary(Unary::Sqrt, F32, F32),
                0x92 => self.binary(F32, Binary::Add),
                0x93 => self.binary(F32, Binary::Sub),
                0x94 => self.binary(F32, Binary::Mul),
                0x95 => self.binary(F32, Binary::Div),
                0x96 => self.binary(F32, Binary::Min),
                0x97 => self.binary(F32, Binary::Max),
                0x98 => self.binary(F32, Binary::Copysign),

                0x99 => self.unary(Unary::Abs, F64, F64),
                0x9a => self.unary(Unary::Neg, F64, F64),
                0x9b => self.unary(Unary::Ceil, F64, F64),
                0x9c => self.unary(Unary::Floor, F64, F64),
                0x9d => self.unary(Unary::Trunc, F64, F64),
                0x9e => self.unary(Unary::Nearest, F64, F64),
                0x9f => self.unary(Unary::Sqrt, F64, F64),
                0xa0 => self.binary(F64, Binary::Add),
                0xa1 => self.binary(F64, Binary::Sub),
                0xa2 => self.binary(F64, Binary::Mul),
                0xa3 => self.binary(F64, Binary::Div),
                0xa4 => self.binary(F64, Binary::Min),
                0xa5 => self.binary(F64, Binary::Max),
                0xa6 => self.binary(F64, Binary::Copysign),

                0xa7 => self.unary(Unary::Cast, I32, I64),
                0xa8 => self.truncate(Integer::I32, F32),
                0xa9 => self.truncate(Integer::U32, F32),
                0xaa => self.truncate(Integer::I32, F64),
                0xab => self.truncate(Integer::U32, F64),
                0xac => self.unary(Unary::Cast, I64, I32),
                0xad => self.extend_unsigned(),
                0xae => self.truncate(Integer::I64, F32),
                0xaf => self.truncate(Integer::U64, F32),
                0xb0 => self.truncate(Integer::I64, F64),
                0xb1 => self.truncate(Integer::U64, F64),
                0xb2 => self.unary(Unary::Cast, F32, I32),
                0xb3 => self.unary(Unary::CastUnsigned, F32, I32),
                0xb4 => self.unary(Unary::Cast, F32, I64),
                0xb5 => self.unary(Unary::CastUnsigned, F32, I64),
                0xb6 => self.unary(Unary::Cast, F32, F64),
                0xb7 => self.unary(Unary::Cast, F64, I32),
                0xb8 => self.unary(Unary::CastUnsigned, F64, I32),
                0xb9 => self.unary(Unary::Cast, F64, I64),
                0xba => self.unary(Unary::CastUnsigned, F64, I64),
                0xbb => self.unary(Unary::Cast, F64, F32),
                0xbc => self.unary(Unary::Reinterpret, I32, F32),
                0xbd => self.unary(Unary::Reinterpret, I64, F64),
                0xbe => self.unary(Unary::Reinterpret, F32, I32),
                0xbf => self.unary(Unary::Reinterpret, F64, I64),
                0xc0 => self.extend_sign(Unary::Extend8, I32),
                0xc1 => self.extend_sign(Unary::Extend16, I32),
                0xc2 => self.extend_sign(Unary::Extend8, I64),
                0xc3 => self.extend_sign(Unary::Extend16, I64),
                I64_EXTEND32_S => self.extend_low_half(),

                0xd0 => self.ref_null(),
                0xd1 => self.ref_is_null(),
                0xd2 => self.ref_func(),
                PREFIX => self.prefixed(),
                other => Err(match opcode::proposal(other) {
                    Some(proposal) => self.reader.unsupported(proposal),
                    None => self.reader.invalid(format!("illegal opcode {other:#04x}")),
                }),
            }?;
        }
    }
}
