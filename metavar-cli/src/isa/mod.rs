//! What differs between instruction sets. Each has a module that implements `Machine`.

mod aarch64;
mod constants;
mod riscv64;
mod x86_64;

use metavar_runtime::{
    Isa,
    format::image::{Encoding, Patch},
};

use self::constants::Constants;
use crate::{
    Error, Pass,
    assembly::{Function, Instruction, Site},
    interface::{Exit, Interface, Value},
    rename::Renamer,
    target::{System, Target},
};

/// Integer registers by their numbers in the ISA, and the condition flags.
pub(crate) type RegisterSet = u64;
pub(crate) const FLAGS: RegisterSet = 1 << 63;

/// Where the entry finds the float registers in the runtime's `Registers`. Integers start at 0.
const FLOATS_OFFSET: usize = 256;
/// Where it leaves the stack pointer and the address at which an escape resumes.
const RESUME_STACK_OFFSET: usize = 512;
const RESUME_ADDRESS_OFFSET: usize = 520;

/// An instruction set, as one system uses it.
pub(crate) trait Machine: Sync {
    fn convention(&self) -> &Convention;

    /// Flags for clang that the spec's may override.
    fn default_flags(&self) -> &'static [&'static str] {
        &[]
    }

    /// Flags for clang that come after the spec's.
    fn flags(&self) -> &'static [&'static str];

    /// The CPU features beyond the baseline, each with the macro that clang defines for it.
    fn features(&self) -> &'static [(&'static str, &'static str)];

    /// Directives that begin the assembly that we write.
    fn assembly_header(&self) -> &'static str {
        ""
    }

    fn instruction_align(&self) -> u32;

    /// The body of the entry from the C ABI. It calls hole 0, a label, and takes exit 0 to return.
    fn entry(&self, integers: usize, floats: usize, exit: &str) -> String;

    /// The assembly of the function that, on Windows, clang calls before it makes a large frame.
    /// A stencil that needs it brings it along, like any helper.
    fn stack_probe(&self) -> &'static str {
        ""
    }

    /// Where a symbol may begin in an operand. What comes before can only be spelt like one, as a
    /// register or a condition can.
    fn symbol_start(&self, _statement: &Instruction, _operand: usize) -> usize {
        0
    }

    fn flow(&self, instruction: &Instruction) -> Flow;

    /// Whether it calls the function that its last operand names.
    fn is_call(&self, instruction: &Instruction) -> bool;

    fn effects(&self, instruction: &Instruction) -> Effects;

    /// The conditional branch, without a target, that is taken when `test` is not. A branch that
    /// has no inverse is also never patched.
    fn invert(&self, test: &Instruction) -> Option<Instruction>;

    /// An unconditional jump, without a target.
    fn jump(&self) -> Instruction;

    fn trap(&self) -> Instruction;

    /// Gives `branch` a placeholder for its target, in its longest encoding.
    fn patchable_branch(&self, branch: Instruction) -> Instruction;

    /// What an exit that is not a plain jump does.
    fn leave(&self, exit: &Exit) -> Vec<Instruction>;

    /// Whether `pass` would keep every branch and address of `function` within reach.
    fn allows(&self, _pass: Pass, _function: &Function) -> bool {
        true
    }

    /// The pass [`Pass::DropKnownValues`], where clang lacks one.
    fn drop_known_values(&self, _: &mut Function, _: &Interface) {}

    /// The pass [`Pass::FoldHoles`].
    fn fold_holes(&self, function: &mut Function, interface: &Interface);

    /// For the pass [`Pass::RenameRegisters`].
    fn renamer(&self) -> Option<Renamer> {
        None
    }

    /// The instructions for which an [`Instruction::LOAD_HOLE`] stands.
    fn load_hole(&self, load: &Instruction) -> Vec<Instruction>;

    /// Finds `site` in the instruction that `code` begins with, and zeroes its field.
    fn open_field(&self, site: &Site, code: &mut [u8]) -> Option<OpenField>;

    /// Decodes the instruction that `code` begins with, given the stack before it.
    fn decode(&self, code: &[u8], stack: Stack) -> Option<Decoded>;

    /// Whether `patch`, `offset` bytes into the instruction that `code` begins with, covers exactly
    /// one operand, and that operand holds every value of the hole.
    fn holds(&self, code: &[u8], offset: usize, patch: &Patch, value: Option<Value>) -> bool;

    /// Checks what no one patch shows, given the code of a part and its patches in order. A fault
    /// has an offset and a cause.
    fn audit(
        &self,
        _code: &[u8],
        _patches: &[Patch],
        _interface: &Interface,
    ) -> Result<(), (usize, &'static str)> {
        Ok(())
    }
}

pub(crate) fn machine(target: Target) -> Result<&'static dyn Machine, Error> {
    match (target.isa(), target.system()) {
        (Isa::X86_64, System::Windows) => Ok(&x86_64::WINDOWS),
        (Isa::X86_64, _) => Ok(&x86_64::SYSTEM_V),
        (Isa::Aarch64, _) => Ok(&aarch64::Aarch64),
        (Isa::Riscv64, _) => Ok(&riscv64::Riscv64),
        _ => Err(Error::new(format!("cannot build for `{target}`"))),
    }
}

/// The offset, length and text of each instruction in `code`.
#[doc(hidden)]
pub fn disassemble(isa: Isa, code: &[u8]) -> Vec<(usize, usize, String)> {
    match isa {
        Isa::X86_64 => x86_64::disassemble(code),
        Isa::Aarch64 => aarch64::disassemble(code),
        Isa::Riscv64 => riscv64::disassemble(code),
        _ => Vec::new(),
    }
}

/// How stencils pass registers to each other.
#[derive(Debug)]
pub(crate) struct Convention {
    /// The C++ attribute that selects it.
    pub attribute: &'static str,
    /// The integer registers, in the order in which a protocol takes them.
    pub integer: &'static [Argument],
    /// How many of those, from the first, are parameters. Clang is told to keep off the others.
    pub parameter_count: usize,
    pub float_count: u32,
    /// Followed by its index, this names a float register.
    pub float_prefix: &'static str,
    /// What asks for a float register in inline assembly.
    pub float_constraint: &'static str,
    /// Whether a float register is carried as a 16-byte vector, and not as a double.
    pub vector_floats: bool,
    /// What a stencil must leave as it found it, besides the protocol's registers.
    pub preserved: RegisterSet,
}

impl Convention {
    /// The integer registers that are passed as arguments.
    pub fn parameters(&self) -> &[Argument] {
        &self.integer[..self.parameter_count]
    }
}

/// A register in which an argument arrives.
#[derive(Debug)]
pub(crate) struct Argument {
    pub name: &'static str,
    pub number: u8,
    /// Its place in the list of parameters.
    pub position: usize,
}

/// What an instruction's text says about control. A direct target is the last operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flow {
    /// Includes calls.
    Next,
    Jump,
    Branch,
    /// An indirect jump.
    Dispatch,
    Return,
    Trap,
}

/// What an instruction does to registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effects {
    /// What it may read.
    pub reads: RegisterSet,
    /// What it may change.
    pub writes: RegisterSet,
    /// What it is sure to replace whole.
    pub kills: RegisterSet,
}

impl Effects {
    /// Safe to assume of any instruction.
    pub const UNKNOWN: Self = Self {
        reads: !0,
        writes: !0,
        kills: 0,
    };
}

/// Where a site lies in its instruction.
#[derive(Debug)]
pub(crate) struct OpenField {
    pub offset: usize,
    pub encoding: Encoding,
    /// Added to the site's addend, where the ISA counts from elsewhere than the field.
    pub bias: i64,
}

/// What the static checks need to know of a machine instruction.
#[derive(Debug)]
pub(crate) struct Decoded {
    pub length: usize,
    pub transfer: Transfer,
    /// The stack after it.
    pub stack: Stack,
}

/// Where control goes. Distances count from the start of the instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transfer {
    /// Includes calls.
    Next,
    Jump(i64),
    Branch(i64),
    Indirect,
    Return,
    Trap,
}

/// The stack and frame pointers, where known, relative to the stack pointer on entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stack {
    pub pointer: Option<i64>,
    pub frame: Option<i64>,
    /// The size of a large frame is put in a register first.
    pub constants: Constants,
}

impl Stack {
    pub const ENTRY: Self = Self {
        pointer: Some(0),
        frame: None,
        constants: Constants::NONE,
    };

    /// What is known where two paths meet.
    pub fn merge(self, other: Self) -> Self {
        Self {
            pointer: self.pointer.filter(|_| self.pointer == other.pointer),
            frame: self.frame.filter(|_| self.frame == other.frame),
            constants: self.constants.merge(other.constants),
        }
    }
}
