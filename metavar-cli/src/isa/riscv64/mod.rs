//! RISC-V 64, with the extensions G and C.
//!
//! Clang has no `preserve_none` here, and its GHC convention gives a function no stack frame. So
//! stencils are C functions, which pass eight integers and eight floats. Ten more integers stay in
//! s2 to s11, which clang is told to keep off and every C function preserves. No protocol has t1,
//! which veneers clobber.

mod audit;
mod decode;
mod entry;
mod features;
mod hole;

use metavar_runtime::format::image::Patch;
use metavar_spec::ExitKind;

pub(super) use self::decode::disassemble;
use super::{
    Argument, Convention, Decoded, Effects, Flow, Machine, OpenField, RESUME_ADDRESS_OFFSET,
    RESUME_STACK_OFFSET, Stack,
};
use crate::{
    Pass,
    assembly::{Block, Field, Function, Instruction, Site, SiteTarget},
    interface::{Exit, Interface, Value},
};

pub(super) struct Riscv64;

/// The integer registers, by number.
#[rustfmt::skip]
const NAMES: [&str; 32] = [
    "zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2", "s0", "s1", "a0", "a1", "a2", "a3", "a4", "a5",
    "a6", "a7", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11", "t3", "t4", "t5", "t6",
];
const ZERO: u8 = 0;
const RA: u8 = 1;
const SP: u8 = 2;
const S0: u8 = 8;
const S1: u8 = 9;
const A0: u8 = 10;

/// a0 to a7 and s2 to s11 have consecutive numbers.
const PROTOCOL: [Argument; 18] = {
    let mut all = [const {
        Argument {
            name: "",
            number: 0,
            position: 0,
        }
    }; _];
    let mut position = 0;
    while position < all.len() {
        let number = A0 + position as u8;
        all[position] = Argument {
            name: NAMES[number as usize],
            number,
            position,
        };
        position += 1;
    }
    all
};

static CONVENTION: Convention = Convention {
    attribute: "",
    integer: &PROTOCOL,
    parameter_count: 8,
    float_count: 8,
    float_prefix: "fa",
    float_constraint: "f",
    // A vector would travel in integer registers.
    vector_floats: false,
    preserved: 1 << RA | 1 << SP | 1 << S0 | 1 << S1,
};

/// Each conditional branch beside its opposite.
const BRANCHES: [[&str; 2]; 8] = [
    ["beq", "bne"],
    ["blt", "bge"],
    ["bltu", "bgeu"],
    ["bgt", "ble"],
    ["bgtu", "bleu"],
    ["beqz", "bnez"],
    ["bltz", "bgez"],
    ["bgtz", "blez"],
];

/// A conditional branch reaches 4 KiB. One that is patched must reach past its whole stencil, to a
/// veneer or the cold part, with room to spare for those of other stencils.
const MOST_BYTES_AROUND_A_BRANCH: usize = 1024;

/// No less than the size of `function`.
fn size_bound(function: &Function) -> usize {
    let size = |instruction: &Instruction| match &*instruction.mnemonic {
        Instruction::LOAD_HOLE => 4 * hole::load(instruction).len(),
        "call" => 8,
        _ => 4,
    };
    let blocks = function.order.iter().map(|&block| &function.blocks[block]);
    blocks
        .map(|block| block.body.iter().map(size).sum::<usize>() + 8)
        .sum()
}

/// Whether each `%pcrel_lo` has its `auipc` in the block. The distance between them must not change.
fn keeps_pairs_together(block: &Block) -> bool {
    let operands = block
        .body
        .iter()
        .flat_map(|instruction| &instruction.operands);
    operands
        .filter_map(|operand| operand.strip_prefix("%pcrel_lo(")?.split(')').next())
        .all(|anchor| {
            block
                .body
                .iter()
                .any(|line| line.mnemonic.strip_suffix(':') == Some(anchor))
        })
}

impl Machine for Riscv64 {
    fn convention(&self) -> &Convention {
        &CONVENTION
    }

    fn default_flags(&self) -> &'static [&'static str] {
        // Some distributions' clangs assume a later profile.
        &["-march=rv64gc"]
    }

    fn flags(&self) -> &'static [&'static str] {
        &[
            "-mabi=lp64d",
            // Both would move parts of a stencil, its exits too, into functions of their own.
            "-mno-save-restore",
            "-mllvm",
            "-enable-machine-outliner=never",
            // s2 to s11.
            "-ffixed-x18",
            "-ffixed-x19",
            "-ffixed-x20",
            "-ffixed-x21",
            "-ffixed-x22",
            "-ffixed-x23",
            "-ffixed-x24",
            "-ffixed-x25",
            "-ffixed-x26",
            "-ffixed-x27",
        ]
    }

    fn features(&self) -> &'static [(&'static str, &'static str)] {
        features::FEATURES
    }

    fn assembly_header(&self) -> &'static str {
        features::ASSEMBLE_ALL
    }

    fn instruction_align(&self) -> u32 {
        2
    }

    fn entry(&self, integers: usize, floats: usize, exit: &str) -> String {
        entry::entry(&PROTOCOL[..integers], floats, exit)
    }

    fn symbol_start(&self, statement: &Instruction, operand: usize) -> usize {
        let (mnemonic, text) = (&*statement.mnemonic, &statement.operands[operand]);
        if mnemonic.starts_with('.') || matches!(mnemonic, "call" | "tail") {
            0
        } else {
            // As in `%pcrel_hi(symbol)`. A `%pcrel_lo` names only a label of its own function.
            text.find("_hi(").map_or(text.len(), |at| at + "_hi(".len())
        }
    }

    fn flow(&self, instruction: &Instruction) -> Flow {
        match &*instruction.mnemonic {
            "j" | "tail" => Flow::Jump,
            "jr" => Flow::Dispatch,
            "ret" => Flow::Return,
            "unimp" => Flow::Trap,
            name if BRANCHES.as_flattened().contains(&name) => Flow::Branch,
            _ => Flow::Next,
        }
    }

    fn is_call(&self, instruction: &Instruction) -> bool {
        instruction.mnemonic == "call"
    }

    fn effects(&self, _: &Instruction) -> Effects {
        Effects::UNKNOWN
    }

    fn invert(&self, test: &Instruction) -> Option<Instruction> {
        let pair = BRANCHES
            .iter()
            .find(|pair| pair.contains(&&*test.mnemonic))?;
        let mnemonic = pair[usize::from(pair[0] == test.mnemonic)].to_owned();
        Some(Instruction {
            mnemonic,
            ..test.clone()
        })
    }

    fn jump(&self) -> Instruction {
        Instruction::parse("j")
    }

    fn trap(&self) -> Instruction {
        Instruction::parse("unimp")
    }

    fn patchable_branch(&self, mut branch: Instruction) -> Instruction {
        // Too far for any compressed form.
        branch.operands.push("4000".into());
        branch
    }

    fn leave(&self, exit: &Exit) -> Vec<Instruction> {
        let address = exit.address.map_or("", |register| PROTOCOL[register].name);
        let parse = |text: &str| text.split("; ").map(Instruction::parse).collect::<Vec<_>>();
        // Between stencils, ra always holds where a return exit leads.
        let around = |call| {
            let before =
                "addi sp, sp, -16; .cfi_def_cfa_offset 16; sd ra, 8(sp); .cfi_offset ra, -8";
            [
                parse(before),
                vec![call],
                parse("ld ra, 8(sp); .cfi_restore ra; addi sp, sp, 16"),
            ]
            .concat()
        };
        match (exit.kind, exit.label) {
            (ExitKind::Call, Some(label)) => around(
                Instruction::parse("jal 4000").with_site(Field::Branch, SiteTarget::Label(label)),
            ),
            (ExitKind::IndirectCall, _) => around(Instruction::parse(&format!("jalr {address}"))),
            (ExitKind::IndirectJump, _) => parse(&format!("jr {address}")),
            (ExitKind::Escape, _) => parse(&format!(
                "ld t1, {RESUME_ADDRESS_OFFSET}({address}); ld sp, {RESUME_STACK_OFFSET}({address}); jr t1"
            )),
            _ => parse("ret"),
        }
    }

    fn allows(&self, pass: Pass, function: &Function) -> bool {
        // Clang's own conditional branches stay inside the stencil. Only these passes lead one out.
        let is_small = || size_bound(function) <= MOST_BYTES_AROUND_A_BRANCH;
        match pass {
            Pass::ThreadJumps => is_small(),
            Pass::SplitCold => is_small() && function.blocks.iter().all(keeps_pairs_together),
            _ => true,
        }
    }

    /// Holes are always loaded into a register.
    fn fold_holes(&self, _: &mut Function, _: &Interface) {}

    fn load_hole(&self, load: &Instruction) -> Vec<Instruction> {
        hole::load(load)
    }

    fn open_field(&self, site: &Site, code: &mut [u8]) -> Option<OpenField> {
        decode::open_field(site, code)
    }

    fn decode(&self, code: &[u8], stack: Stack) -> Option<Decoded> {
        decode::decode(code, stack)
    }

    fn holds(&self, code: &[u8], offset: usize, patch: &Patch, _: Option<Value>) -> bool {
        offset == 0 && audit::lies_on_operand(code, patch.encoding)
    }

    fn audit(
        &self,
        code: &[u8],
        patches: &[Patch],
        interface: &Interface,
    ) -> Result<(), (usize, &'static str)> {
        audit::audit(code, patches, interface)
    }
}
