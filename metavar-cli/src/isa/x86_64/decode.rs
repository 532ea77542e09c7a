//! Machine code, read with iced.

use iced_x86::{
    Code, ConstantOffsets, Decoder, DecoderOptions, FlowControl, Formatter, GasFormatter,
    Instruction, InstructionInfoFactory, Mnemonic, OpAccess, OpKind, Register,
};
use metavar_runtime::format::image::{Encoding, Patch};

use super::operand::RAX;
use crate::{
    assembly::{Field, Site, SiteTarget},
    interface::Value,
    isa::{Decoded, OpenField, Stack, Transfer},
};

fn first(code: &[u8]) -> Option<(Instruction, ConstantOffsets)> {
    let mut decoder = Decoder::new(64, code, DecoderOptions::NONE);
    let instruction = decoder.decode();
    (!instruction.is_invalid()).then(|| (instruction, decoder.get_constant_offsets(&instruction)))
}

fn whole_bytes(size: usize) -> Encoding {
    Encoding::Bits {
        bytes: size as u8,
        from: 0,
        to: 0,
        width: 8 * size as u8,
    }
}

pub(super) fn open_field(site: &Site, code: &mut [u8]) -> Option<OpenField> {
    let (instruction, constants) = first(code)?;
    let (offset, size) = match site.field {
        Field::Displacement => (
            constants.displacement_offset(),
            constants.displacement_size(),
        ),
        _ => (constants.immediate_offset(), constants.immediate_size()),
    };
    code[offset..offset + size].fill(0);
    let encoding = match (&site.target, site.field, size) {
        (SiteTarget::Value(_), _, 1..) => {
            return Some(OpenField {
                offset,
                encoding: whole_bytes(size),
                bias: 0,
            });
        }
        (_, Field::Displacement, 4) => Encoding::Rel32,
        (_, Field::Branch, 4) => Encoding::X86Branch32,
        (_, Field::TailBranch, 4) => Encoding::X86TailJcc32,
        _ => return None,
    };
    Some(OpenField {
        offset,
        encoding,
        bias: offset as i64 - instruction.len() as i64,
    })
}

pub(super) fn holds(code: &[u8], offset: usize, patch: &Patch, value: Option<Value>) -> bool {
    let Some((instruction, constants)) = first(code) else {
        return false;
    };
    let is_immediate =
        |size| (constants.immediate_offset(), constants.immediate_size()) == (offset, size);
    let is_displacement = |size| {
        (
            constants.displacement_offset(),
            constants.displacement_size(),
        ) == (offset, size)
    };
    let is_branch = instruction.op0_kind() == OpKind::NearBranch64;
    match (patch.encoding, value) {
        (Encoding::Bits { bytes, width, .. }, Some(value))
            if patch.encoding == whole_bytes(bytes.into()) =>
        {
            let fits = value.fits_signed(patch.addend, width.into());
            // Where the field is as wide as the operation, the operation itself drops the rest.
            if is_immediate(bytes.into()) {
                let is_extended = |kind| {
                    matches!(
                        kind,
                        OpKind::Immediate8to16
                            | OpKind::Immediate8to32
                            | OpKind::Immediate8to64
                            | OpKind::Immediate32to64
                    )
                };
                !is_branch && (fits || !instruction.op_kinds().any(is_extended))
            } else {
                let wraps = instruction.mnemonic() == Mnemonic::Lea
                    && instruction.op0_register().size() <= bytes.into();
                is_displacement(bytes.into())
                    && !instruction.is_ip_rel_memory_operand()
                    && (fits || wraps)
            }
        }
        (Encoding::Abs64, None) => is_immediate(8) || is_displacement(8),
        (Encoding::Rel32, None) => is_displacement(4) && instruction.is_ip_rel_memory_operand(),
        (Encoding::X86Branch32, None) => is_branch && is_immediate(4),
        (Encoding::X86TailJcc32, None) => {
            instruction.is_jcc_near() && is_immediate(4) && code.len() == 6
        }
        _ => false,
    }
}

pub(super) fn decode(code: &[u8], stack: Stack) -> Option<Decoded> {
    let (instruction, _) = first(code)?;
    let distance = instruction.near_branch_target() as i64;
    let transfer = match instruction.flow_control() {
        FlowControl::UnconditionalBranch => Transfer::Jump(distance),
        FlowControl::ConditionalBranch => Transfer::Branch(distance),
        FlowControl::XbeginXabortXend if instruction.mnemonic() == Mnemonic::Xbegin => {
            Transfer::Branch(distance)
        }
        FlowControl::IndirectBranch => Transfer::Indirect,
        FlowControl::Return => Transfer::Return,
        FlowControl::Exception => Transfer::Trap,
        _ => Transfer::Next,
    };
    Some(Decoded {
        length: instruction.len(),
        transfer,
        stack: stack_after(&instruction, stack),
    })
}

fn stack_after(instruction: &Instruction, before: Stack) -> Stack {
    let known = |register| match register {
        Register::RSP => before.pointer,
        Register::RBP => before.frame,
        _ => None,
    };
    let moved = |register, by: i64| known(register)?.checked_add(by);
    let destination = instruction.op0_register();
    // Windows passes the size of a large frame to its stack probe in rax, which keeps it.
    let constant = || match instruction.op1_register() {
        Register::RAX => before.constants.get(RAX),
        _ => instruction
            .try_immediate(1)
            .ok()
            .map(|constant| constant as i64),
    };
    let result = match instruction.mnemonic() {
        Mnemonic::Call => return before,
        Mnemonic::Leave => {
            return Stack {
                pointer: moved(Register::RBP, 8),
                frame: None,
                ..before
            };
        }
        Mnemonic::Add => constant().and_then(|constant| moved(destination, constant)),
        Mnemonic::Sub => {
            constant().and_then(|constant| moved(destination, constant.wrapping_neg()))
        }
        Mnemonic::Mov => known(instruction.op1_register()),
        Mnemonic::Lea if instruction.memory_index() == Register::None => moved(
            instruction.memory_base(),
            instruction.memory_displacement64() as i64,
        ),
        _ => None,
    };
    let mut after = before;
    for used in InstructionInfoFactory::new()
        .info(instruction)
        .used_registers()
    {
        let result = result.filter(|_| destination == used.register());
        match used.register().full_register() {
            _ if matches!(used.access(), OpAccess::Read | OpAccess::CondRead) => {}
            Register::RSP if instruction.is_stack_instruction() => {
                after.pointer = moved(Register::RSP, instruction.stack_pointer_increment().into());
            }
            Register::RSP => after.pointer = result,
            Register::RBP => after.frame = result,
            Register::RAX => {
                let is_load = instruction.code() == Code::Mov_r32_imm32;
                after
                    .constants
                    .set(RAX, is_load.then(|| instruction.immediate32().into()));
            }
            _ => {}
        }
    }
    after
}

pub(in crate::isa) fn disassemble(code: &[u8]) -> Vec<(usize, usize, String)> {
    let mut formatter = GasFormatter::new();
    let options = formatter.options_mut();
    options.set_space_after_operand_separator(true);
    options.set_branch_leading_zeros(false);
    options.set_uppercase_hex(false);
    options.set_rip_relative_addresses(true);
    options.set_show_zero_displacements(true);
    let instructions = Decoder::new(64, code, DecoderOptions::NONE).into_iter();
    instructions
        .map(|instruction| {
            let mut text = String::new();
            formatter.format(&instruction, &mut text);
            (instruction.ip() as usize, instruction.len(), text)
        })
        .collect()
}
