//! x86-64, in AT&T syntax.

mod decode;
mod effects;
mod entry;
mod features;
mod fold;
mod known_values;
mod operand;
mod rename;

use metavar_runtime::format::image::Patch;
use metavar_spec::ExitKind;

pub(super) use self::decode::disassemble;
use self::operand::{Operand, Operation, RBP, RSP, Register};
use super::{
    Argument, Convention, Decoded, Effects, Flow, Machine, OpenField, RESUME_ADDRESS_OFFSET,
    RESUME_STACK_OFFSET, Stack,
};
use crate::{
    assembly::{Field, Function, Instruction, Site, SiteTarget},
    interface::{Exit, Interface, Value},
    rename::Renamer,
};

pub(super) struct X86 {
    convention: Convention,
    abi: entry::Abi,
}

pub(super) static SYSTEM_V: X86 = X86 {
    convention: CONVENTION,
    abi: entry::SYSTEM_V,
};

pub(super) static WINDOWS: X86 = X86 {
    convention: CONVENTION,
    abi: entry::WINDOWS,
};

/// On Windows too, `preserve_none` passes vectors in xmm0 to xmm7, whatever the integers take.
const CONVENTION: Convention = Convention {
    attribute: "__attribute__((__preserve_none__))",
    // First those that survive a call to the host, with r12 last of them, since as a base it
    // costs a byte. At the end, those that division and shifts need.
    integer: &[
        argument("%r13", 13, 1),
        argument("%r14", 14, 2),
        argument("%r15", 15, 3),
        argument("%r12", 12, 0),
        argument("%rdi", 7, 4),
        argument("%rsi", 6, 5),
        argument("%r8", 8, 8),
        argument("%r9", 9, 9),
        argument("%r11", 11, 10),
        argument("%rdx", 2, 6),
        argument("%rcx", 1, 7),
        argument("%rax", 0, 11),
    ],
    parameter_count: 12,
    float_count: 8,
    float_prefix: "%xmm",
    float_constraint: "x",
    vector_floats: true,
    preserved: 1 << RSP | 1 << RBP,
};

const fn argument(name: &'static str, number: u8, position: usize) -> Argument {
    Argument {
        name,
        number,
        position,
    }
}

/// Each condition beside its opposite.
const CONDITIONS: [[&str; 2]; 8] = [
    ["o", "no"],
    ["b", "ae"],
    ["e", "ne"],
    ["be", "a"],
    ["s", "ns"],
    ["p", "np"],
    ["l", "ge"],
    ["le", "g"],
];

impl Machine for X86 {
    fn convention(&self) -> &Convention {
        &self.convention
    }

    fn flags(&self) -> &'static [&'static str] {
        &[
            "-masm=att",
            // Loads each hole just before its use. In source order they would all come first,
            // and clang would spill registers to hold what is about to be folded away.
            "-mllvm",
            "-pre-RA-sched=list-burr",
        ]
    }

    fn features(&self) -> &'static [(&'static str, &'static str)] {
        features::FEATURES
    }

    fn instruction_align(&self) -> u32 {
        1
    }

    fn entry(&self, integers: usize, floats: usize, exit: &str) -> String {
        entry::entry(self, integers, floats, exit)
    }

    fn stack_probe(&self) -> &'static str {
        entry::STACK_PROBE
    }

    fn flow(&self, instruction: &Instruction) -> Flow {
        let first = instruction.operands.first().map_or("", String::as_str);
        match &*instruction.mnemonic {
            "notrack" if first.starts_with("jmp") => Flow::Dispatch,
            "jmp" | "jmpq" if first.starts_with('*') => Flow::Dispatch,
            "jmp" | "jmpq" => Flow::Jump,
            "ret" | "retq" => Flow::Return,
            "ud2" | "ud1l" => Flow::Trap,
            name if name.starts_with('j') || name.starts_with("loop") || name == "xbegin" => {
                Flow::Branch
            }
            _ => Flow::Next,
        }
    }

    fn is_call(&self, instruction: &Instruction) -> bool {
        instruction.mnemonic == "callq"
    }

    fn effects(&self, instruction: &Instruction) -> Effects {
        effects::of(instruction)
    }

    fn invert(&self, test: &Instruction) -> Option<Instruction> {
        let condition = test.mnemonic.strip_prefix('j')?;
        let pair = CONDITIONS.iter().find(|pair| pair.contains(&condition))?;
        Some(Instruction::parse(&format!(
            "j{}",
            pair[usize::from(pair[0] == condition)]
        )))
    }

    fn jump(&self) -> Instruction {
        Instruction::parse("jmp")
    }

    fn trap(&self) -> Instruction {
        Instruction::parse("ud2")
    }

    fn patchable_branch(&self, branch: Instruction) -> Instruction {
        Instruction::parse(&format!("{{disp32}} {} .", branch.mnemonic))
    }

    fn leave(&self, exit: &Exit) -> Vec<Instruction> {
        let address = exit
            .address
            .map_or("", |register| self.convention.integer[register].name);
        // The extra word keeps the callee's stack aligned as every stencil's is. No protocol has r10.
        let around = |call| {
            let [before, after] = match self.abi.shadow_space {
                0 => ["pushq %rax".into(), "popq %r10".into()],
                shadow => ["subq", "addq"].map(|name| format!("{name} ${}, %rsp", shadow + 8)),
            };
            vec![
                Instruction::parse(&before),
                Instruction::parse(&format!(
                    ".cfi_def_cfa_offset {}",
                    self.abi.shadow_space + 16
                )),
                call,
                Instruction::parse(&after),
            ]
        };
        match (exit.kind, exit.label) {
            (ExitKind::Call, Some(label)) => around(
                Instruction::parse("callq .").with_site(Field::Branch, SiteTarget::Label(label)),
            ),
            (ExitKind::IndirectCall, _) => around(Instruction::parse(&format!("callq *{address}"))),
            (ExitKind::IndirectJump, _) => vec![Instruction::parse(&format!("jmpq *{address}"))],
            (ExitKind::Escape, _) => vec![
                Instruction::parse(&format!("movq {RESUME_STACK_OFFSET}({address}), %rsp")),
                Instruction::parse(&format!("jmpq *{RESUME_ADDRESS_OFFSET}({address})")),
            ],
            _ => vec![Instruction::parse("retq")],
        }
    }

    fn drop_known_values(&self, function: &mut Function, interface: &Interface) {
        known_values::drop_known_values(function, self, interface);
    }

    fn fold_holes(&self, function: &mut Function, interface: &Interface) {
        fold::fold_holes(function, self, interface);
    }

    fn renamer(&self) -> Option<Renamer> {
        Some(rename::rename)
    }

    fn load_hole(&self, load: &Instruction) -> Vec<Instruction> {
        let Some((register, value)) = operand::loaded_hole(load) else {
            let address = Instruction::parse(&format!("leaq 0(%rip), {}", load.operands[0]));
            return vec![address.with_site(Field::Displacement, load.sites[0].target.clone())];
        };
        let (mnemonic, bits) = match register.bits {
            64 if value.fits_unsigned(0, 32) => ("movl", 32),
            64 if value.fits_signed(0, 32) => ("movq", 64),
            64 => ("movabsq", 64),
            _ => ("movl", 32),
        };
        let operands = [
            Operand::Hole(value),
            Operand::Register(Register { bits, ..register }),
        ];
        vec![Operation::new(mnemonic, operands).into()]
    }

    fn open_field(&self, site: &Site, code: &mut [u8]) -> Option<OpenField> {
        decode::open_field(site, code)
    }

    fn decode(&self, code: &[u8], stack: Stack) -> Option<Decoded> {
        decode::decode(code, stack)
    }

    fn holds(&self, code: &[u8], offset: usize, patch: &Patch, value: Option<Value>) -> bool {
        decode::holds(code, offset, patch, value)
    }
}
