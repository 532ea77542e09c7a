//! AArch64, for every system.
//!
//! No protocol has `x16` or `x17`, which veneers clobber, and no code touches `x18`, which belongs
//! to the system on Apple's platforms and Windows, and to the shadow call stack where Linux has one.

mod access;
mod audit;
mod decode;
mod effects;
mod features;
mod fold;
mod hole;
mod operand;
mod rename;

use std::fmt::Write;

use metavar_runtime::format::image::{Encoding, Patch};
use metavar_spec::ExitKind;

pub(super) use self::decode::disassemble;
use self::{
    hole::Load,
    operand::{FP, LR, SP},
};
use super::{
    Argument, Convention, Decoded, Effects, FLOATS_OFFSET, Flow, Machine, OpenField,
    RESUME_ADDRESS_OFFSET, RESUME_STACK_OFFSET, Stack,
};
use crate::{
    Pass,
    assembly::{Field, Function, Instruction, Site, SiteTarget},
    interface::{Exit, Interface, Value},
    rename::Renamer,
};

pub(super) struct Aarch64;

/// Names each register `x` and its number, in the order of the parameters.
macro_rules! arguments {
    ($($number:literal)*) => {{
        let mut all = [$(Argument { name: concat!("x", $number), number: $number, position: 0 }),*];
        let mut position = 0;
        while position < all.len() {
            all[position].position = position;
            position += 1;
        }
        all
    }};
}

static CONVENTION: Convention = Convention {
    attribute: "__attribute__((__preserve_none__))",
    // The first nine survive a call to the host. The convention goes on with x9 and x15, but
    // prologues and stack probes need those, and LLVM's releases differ on them.
    integer: &arguments![20 21 22 23 24 25 26 27 28 0 1 2 3 4 5 6 7 10 11 12 13 14],
    parameter_count: 22,
    float_count: 8,
    float_prefix: "v",
    float_constraint: "w",
    vector_floats: true,
    preserved: 1 << SP | 1 << FP | 1 << LR,
};

/// Each condition beside its opposite.
const CONDITIONS: [[&str; 2]; 7] = [
    ["eq", "ne"],
    ["hs", "lo"],
    ["mi", "pl"],
    ["vs", "vc"],
    ["hi", "ls"],
    ["ge", "lt"],
    ["gt", "le"],
];

/// The operand of the `brk` that `__builtin_debugtrap` makes, after which control goes on.
const DEBUG_TRAP: u16 = 0xf000;

/// `tbz` reaches 8192 instructions. One that is patched must reach past its whole stencil, in which
/// a hole may yet become four instructions.
const MOST_INSTRUCTIONS_AROUND_A_BRANCH: usize = 1024;

/// The other of the pair that `name` is in.
fn partner(pairs: &[[&'static str; 2]], name: &str) -> Option<&'static str> {
    let pair = pairs.iter().find(|pair| pair.contains(&name))?;
    Some(pair[usize::from(pair[0] == name)])
}

/// Loads or stores (`verb` is `ld` or `st`) `registers` as consecutive words, two at a time.
fn transfer(verb: &str, registers: &[String], base: &str, start: usize) -> String {
    let mut text = String::new();
    for (offset, group) in (start..).step_by(16).zip(registers.chunks(2)) {
        let kind = if group.len() == 2 { 'p' } else { 'r' };
        let group = group.join(", ");
        let _ = writeln!(text, "{verb}{kind} {group}, [{base}, #{offset}]");
    }
    text
}

impl Machine for Aarch64 {
    fn convention(&self) -> &Convention {
        &CONVENTION
    }

    fn flags(&self) -> &'static [&'static str] {
        &[
            "-ffixed-x18",
            // An outlined sequence would take a hole's marker or an exit with it.
            "-mno-outline",
            // Else atomics call into libgcc, but only where clang finds one installed.
            "-mno-outline-atomics",
            // Each constant stays an item of its own, which is placed only if it is used.
            "-mno-global-merge",
            // Byte-sized entries rely on clang's order of blocks, and on its guess at their sizes.
            "-mllvm",
            "-aarch64-enable-compress-jump-tables=false",
            // Apple has its own spelling of vector instructions.
            "-mllvm",
            "-aarch64-neon-syntax=generic",
        ]
    }

    fn features(&self) -> &'static [(&'static str, &'static str)] {
        features::FEATURES
    }

    fn assembly_header(&self) -> &'static str {
        features::ASSEMBLE_ALL
    }

    fn instruction_align(&self) -> u32 {
        4
    }

    fn entry(&self, integers: usize, floats: usize, exit: &str) -> String {
        // The frame record, x19 to x28, d8 to d15, and the argument.
        const FRAME: usize = 176;
        const ARGUMENT: usize = 160;
        let names = |bank: char, numbers: std::ops::Range<usize>| -> Vec<_> {
            numbers.map(|number| format!("{bank}{number}")).collect()
        };
        let saved = [names('x', 19..29), names('d', 8..16)].concat();
        let integers = CONVENTION.integer[..integers].iter();
        let integers: Vec<_> = integers.map(|register| register.name.to_owned()).collect();
        let protocol = |verb| {
            transfer(verb, &integers, "x19", 0)
                + &transfer(verb, &names('d', 0..floats), "x19", FLOATS_OFFSET)
        };
        let (save, restore) = (
            transfer("st", &saved, "sp", 16),
            transfer("ld", &saved, "sp", 16),
        );
        let (load, store) = (protocol("ld"), protocol("st"));
        let (mut note_saved, mut note_restored) = (String::new(), String::new());
        for (index, name) in names('x', 29..31).iter().chain(&saved).enumerate() {
            let _ = writeln!(note_restored, ".cfi_restore {name}");
            if index >= 2 {
                let _ = writeln!(note_saved, ".cfi_offset {name}, -{}", FRAME - 8 * index);
            }
        }
        format!(
            "stp x29, x30, [sp, #-{FRAME}]!\n\
             .cfi_def_cfa_offset {FRAME}\n\
             .cfi_offset x29, -{FRAME}\n\
             .cfi_offset x30, 8-{FRAME}\n\
             mov x29, sp\n\
             {save}\
             {note_saved}\
             str x0, [sp, #{ARGUMENT}]\n\
             mov x19, x0\n\
             str x29, [x19, #{RESUME_STACK_OFFSET}]\n\
             adr x16, .Lresume\n\
             str x16, [x19, #{RESUME_ADDRESS_OFFSET}]\n\
             {load}\
             .ascii \"mv.hole 0 x16\"\n\
             blr x16\n\
             .Lresume:\n\
             ldr x19, [sp, #{ARGUMENT}]\n\
             {store}\
             {restore}\
             ldp x29, x30, [sp], #{FRAME}\n\
             .cfi_def_cfa_offset 0\n\
             {note_restored}\
             b {exit}"
        )
    }

    fn symbol_start(&self, statement: &Instruction, operand: usize) -> usize {
        operand::symbol_start(statement, operand)
    }

    /// Touches each page of a new frame of `16 * x15` bytes, from the top.
    fn stack_probe(&self) -> &'static str {
        "__chkstk:
            lsl x16, x15, #4
            mov x17, sp
            b .Lchkstk_test
        .Lchkstk_page:
            sub x17, x17, #4096
            ldr xzr, [x17]
            sub x16, x16, #4096
        .Lchkstk_test:
            cmp x16, #4096
            b.hi .Lchkstk_page
            sub x17, x17, x16
            ldr xzr, [x17]
            ret"
    }

    fn flow(&self, instruction: &Instruction) -> Flow {
        let first = instruction.operands.first();
        match &*instruction.mnemonic {
            "b" => Flow::Jump,
            "br" | "braa" | "brab" | "braaz" | "brabz" => Flow::Dispatch,
            "ret" | "retaa" | "retab" => Flow::Return,
            "brk" if first.and_then(|code| operand::immediate(code)) == Some(DEBUG_TRAP.into()) => {
                Flow::Next
            }
            "brk" | "udf" => Flow::Trap,
            "cbz" | "cbnz" | "tbz" | "tbnz" => Flow::Branch,
            name if name.starts_with("b.") || name.starts_with("bc.") => Flow::Branch,
            _ => Flow::Next,
        }
    }

    fn is_call(&self, instruction: &Instruction) -> bool {
        instruction.mnemonic == "bl"
    }

    fn effects(&self, instruction: &Instruction) -> Effects {
        effects::of(instruction)
    }

    fn invert(&self, test: &Instruction) -> Option<Instruction> {
        let mnemonic = match test.mnemonic.strip_prefix("b.") {
            Some(condition) => format!("b.{}", partner(&CONDITIONS, condition)?),
            None => partner(&[["cbz", "cbnz"], ["tbz", "tbnz"]], &test.mnemonic)?.to_owned(),
        };
        Some(Instruction {
            mnemonic,
            ..test.clone()
        })
    }

    fn jump(&self) -> Instruction {
        Instruction::parse("b")
    }

    fn trap(&self) -> Instruction {
        Instruction::parse("brk #1")
    }

    fn patchable_branch(&self, mut branch: Instruction) -> Instruction {
        branch.operands.push("#0".into());
        branch
    }

    fn leave(&self, exit: &Exit) -> Vec<Instruction> {
        let address = exit
            .address
            .map_or("", |register| CONVENTION.integer[register].name);
        // Between stencils, x30 always holds where a return exit leads.
        let around = |call| {
            vec![
                Instruction::parse("str x30, [sp, #-16]!"),
                Instruction::parse(".cfi_def_cfa_offset 16"),
                Instruction::parse(".cfi_offset x30, -16"),
                call,
                Instruction::parse("ldr x30, [sp], #16"),
            ]
        };
        match (exit.kind, exit.label) {
            (ExitKind::Call, Some(label)) => around(
                Instruction::parse("bl #0").with_site(Field::Branch, SiteTarget::Label(label)),
            ),
            (ExitKind::IndirectCall, _) => around(Instruction::parse(&format!("blr {address}"))),
            (ExitKind::IndirectJump, _) => vec![Instruction::parse(&format!("br {address}"))],
            (ExitKind::Escape, _) => vec![
                Instruction::parse(&format!("ldr x16, [{address}, #{RESUME_STACK_OFFSET}]")),
                Instruction::parse(&format!("ldr x17, [{address}, #{RESUME_ADDRESS_OFFSET}]")),
                Instruction::parse("mov sp, x16"),
                Instruction::parse("br x17"),
            ],
            _ => vec![Instruction::parse("ret")],
        }
    }

    fn allows(&self, pass: Pass, function: &Function) -> bool {
        // Only these passes lead a conditional branch out of its part.
        let leads_out = matches!(pass, Pass::ThreadJumps | Pass::SplitCold);
        let length = function
            .blocks
            .iter()
            .map(|block| block.body.len() + 2)
            .sum::<usize>();
        !leads_out || length <= MOST_INSTRUCTIONS_AROUND_A_BRANCH
    }

    fn fold_holes(&self, function: &mut Function, interface: &Interface) {
        fold::fold_holes(function, self, interface);
    }

    fn renamer(&self) -> Option<Renamer> {
        Some(rename::rename)
    }

    fn load_hole(&self, load: &Instruction) -> Vec<Instruction> {
        if let Some(load) = Load::parse(load) {
            return load.lower();
        }
        let register = &load.operands[0];
        let part = |text: String, encoding| {
            Instruction::parse(&text)
                .with_site(Field::Encoded(encoding), load.sites[0].target.clone())
        };
        vec![
            part(format!("adrp {register}, #0"), Encoding::A64Page21),
            part(
                format!("add {register}, {register}, #0"),
                Encoding::A64Low12 { shift: 0 },
            ),
        ]
    }

    fn open_field(&self, site: &Site, code: &mut [u8]) -> Option<OpenField> {
        decode::open_field(site, code)
    }

    fn decode(&self, code: &[u8], stack: Stack) -> Option<Decoded> {
        decode::decode(code, stack)
    }

    fn holds(&self, code: &[u8], offset: usize, patch: &Patch, value: Option<Value>) -> bool {
        offset == 0 && audit::lies_on_operand(code, patch, value.is_some())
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
