//! The opcodes that more than the dispatcher needs to recognize.

pub const UNREACHABLE: u8 = 0x00;
pub const NOP: u8 = 0x01;
pub const BLOCK: u8 = 0x02;
pub const LOOP: u8 = 0x03;
pub const IF: u8 = 0x04;
pub const ELSE: u8 = 0x05;
pub const END: u8 = 0x0b;
pub const BR: u8 = 0x0c;
pub const BR_IF: u8 = 0x0d;
pub const BR_TABLE: u8 = 0x0e;
pub const RETURN: u8 = 0x0f;
pub const DROP: u8 = 0x1a;
pub const SELECT: u8 = 0x1b;
pub const LOCAL_GET: u8 = 0x20;
pub const LOCAL_SET: u8 = 0x21;
pub const LOCAL_TEE: u8 = 0x22;
pub const GLOBAL_GET: u8 = 0x23;
pub const GLOBAL_SET: u8 = 0x24;
pub const I32_LOAD: u8 = 0x28;
pub const I64_STORE32: u8 = 0x3e;
pub const MEMORY_SIZE: u8 = 0x3f;
pub const I32_CONST: u8 = 0x41;
pub const I64_CONST: u8 = 0x42;
pub const F32_CONST: u8 = 0x43;
pub const F64_CONST: u8 = 0x44;
pub const I32_EQZ: u8 = 0x45;
pub const I32_ADD: u8 = 0x6a;
pub const I64_EXTEND32_S: u8 = 0xc4;
/// Saturating conversions, bulk memory and tables.
pub const PREFIX: u8 = 0xfc;

/// The proposal that gives a meaning to an opcode that WebAssembly 2.0 without SIMD lacks.
pub fn proposal(opcode: u8) -> Option<&'static str> {
    Some(match opcode {
        0x08 | 0x0a | 0x1f => "exceptions",
        0x06 | 0x07 | 0x09 | 0x18 | 0x19 => "legacy-exceptions",
        0x12 | 0x13 => "tail-call",
        0x14 | 0x15 | 0xd4..=0xd6 => "function-references",
        0xd3 | 0xfb => "gc",
        0xe0..=0xe6 => "stack-switching",
        0xfd => "simd",
        0xfe => "threads",
        _ => return None,
    })
}
