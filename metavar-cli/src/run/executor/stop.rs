//! Code that ends a call from any depth and tells where it ended.
//!
//! A stop stores its number beside the `Registers` and resumes the entry, as an `escape` exit
//! does. It changes no register of the protocol and runs at any address.

use std::mem::offset_of;

use metavar_runtime::{Isa, Registers};

use super::{REGISTERS_ADDRESS, STOP_OFFSET};

const RESUME_STACK: u32 = offset_of!(Registers, resume_stack) as u32;
const RESUME_ADDRESS: u32 = offset_of!(Registers, resume_address) as u32;
const STOP: u32 = STOP_OFFSET as u32;

/// The alignment that suits a stop on every ISA.
pub(crate) const STOP_ALIGNMENT: usize = 4;

/// Code that makes a call end in `Outcome::Stopped(number)`.
pub(crate) fn stop_code(isa: Isa, number: u32) -> Option<Vec<u8>> {
    match isa {
        Isa::X86_64 => Some(x86_64(number)),
        Isa::Aarch64 => Some(aarch64(number)),
        Isa::Riscv64 => Some(riscv64(number)),
        _ => None,
    }
}

/// No register is free, so `rax` waits in the word after the stop's number.
fn x86_64(number: u32) -> Vec<u8> {
    let spare = (REGISTERS_ADDRESS + u64::from(STOP) + 8).to_le_bytes();
    let registers = REGISTERS_ADDRESS.to_le_bytes();
    let store = [STOP.to_le_bytes(), number.to_le_bytes()].concat();
    let instructions: [[&[u8]; 2]; 7] = [
        [b"\x48\xa3", &spare],                          // movabs %rax, spare
        [b"\x48\xb8", &registers],                      // movabs $registers, %rax
        [b"\xc7\x80", &store],                          // movl $number, STOP(%rax)
        [b"\x48\x8b\xa0", &RESUME_STACK.to_le_bytes()], // mov RESUME_STACK(%rax), %rsp
        [b"\xff\xb0", &RESUME_ADDRESS.to_le_bytes()],   // push RESUME_ADDRESS(%rax)
        [b"\x48\xa1", &spare],                          // movabs spare, %rax
        [b"\xc3", &[]],                                 // ret
    ];
    instructions.as_flattened().concat()
}

fn aarch64(number: u32) -> Vec<u8> {
    let instructions = [
        0x5800_00f0,                              // ldr x16, registers
        0x1800_0111,                              // ldr w17, number
        0xb900_0211 | (STOP / 4) << 10,           // str w17, [x16, STOP]
        0xf940_0211 | (RESUME_STACK / 8) << 10,   // ldr x17, [x16, RESUME_STACK]
        0x9100_023f,                              // mov sp, x17
        0xf940_0211 | (RESUME_ADDRESS / 8) << 10, // ldr x17, [x16, RESUME_ADDRESS]
        0xd61f_0220,                              // br x17
    ];
    with_literals(&instructions, number)
}

fn riscv64(number: u32) -> Vec<u8> {
    let instructions = [
        0x0000_0317,                                        // auipc t1, 0
        0x0243_2383,                                        // lw t2, number(t1)
        0x01c3_3303,                                        // ld t1, registers(t1)
        0x0073_2023 | (STOP >> 5) << 25 | (STOP & 31) << 7, // sw t2, STOP(t1)
        0x0003_3103 | RESUME_STACK << 20,                   // ld sp, RESUME_STACK(t1)
        0x0003_3303 | RESUME_ADDRESS << 20,                 // ld t1, RESUME_ADDRESS(t1)
        0x0003_0067,                                        // jr t1
    ];
    with_literals(&instructions, number)
}

/// Appends `registers` at offset 28 and `number` at 36.
fn with_literals(instructions: &[u32; 7], number: u32) -> Vec<u8> {
    let code = instructions.iter().flat_map(|word| word.to_le_bytes());
    code.chain(REGISTERS_ADDRESS.to_le_bytes())
        .chain(number.to_le_bytes())
        .collect()
}

#[cfg(test)]
mod tests {
    use std::fs;

    use object::{Object, ObjectSection};

    use super::*;
    use crate::clang::Clang;

    #[test]
    fn each_stop_is_what_clang_assembles() {
        let x86_64 = "movabs %rax, REGISTERS + STOP + 8; movabs $REGISTERS, %rax
            movl $NUMBER, STOP(%rax); mov STACK(%rax), %rsp; push ADDRESS(%rax)
            movabs REGISTERS + STOP + 8, %rax; ret";
        let aarch64 = "ldr x16, 1f; ldr w17, 2f; str w17, [x16, STOP]; ldr x17, [x16, STACK]
            mov sp, x17; ldr x17, [x16, ADDRESS]; br x17; 1: .quad REGISTERS; 2: .long NUMBER";
        let riscv64 = ".option norvc; auipc t1, 0; lw t2, 36(t1); ld t1, 28(t1); sw t2, STOP(t1)
            ld sp, STACK(t1); ld t1, ADDRESS(t1); jr t1; .quad REGISTERS; .long NUMBER";
        let sources = [
            (Isa::X86_64, "x86_64-linux-gnu", x86_64),
            (Isa::Aarch64, "aarch64-linux-gnu", aarch64),
            (Isa::Riscv64, "riscv64-linux-gnu", riscv64),
        ];
        for (isa, triple, text) in sources {
            let clang = Clang::find(None, triple).unwrap();
            let folder = clang.scratch().unwrap();
            let symbols = format!(
                "REGISTERS = {REGISTERS_ADDRESS}; STOP = {STOP}; NUMBER = 123456
                STACK = {RESUME_STACK}; ADDRESS = {RESUME_ADDRESS}"
            );
            fs::write(folder.path().join("stop.s"), format!("{symbols}\n{text}\n")).unwrap();
            let arguments = ["-target", triple, "-c", "stop.s", "-o", "stop.o"].map(Into::into);
            let done = clang.run(&arguments, folder.path()).unwrap();
            assert!(
                done.status.success(),
                "{}",
                String::from_utf8_lossy(&done.stderr)
            );
            let bytes = fs::read(folder.path().join("stop.o")).unwrap();
            let object = object::File::parse(&*bytes).unwrap();
            let expected = object.section_by_name(".text").unwrap().data().unwrap();
            assert_eq!(stop_code(isa, 123456).unwrap(), expected, "{triple}");
        }
    }
}
