//! An interpreter for the instructions of the toy stencils and of the assembler's own making. It
//! decodes them from the manuals' tables, shares no code with the runtime, and knows one scratch
//! register, so a veneer that used another would be an unknown instruction.

use metavar_runtime::Isa;

/// What a run is seen to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Mark(u64),
    Decision(bool),
    Host,
    Returned,
}

pub struct Machine<'a> {
    pub isa: Isa,
    pub code: &'a [u8],
    pub address: u64,
    /// The address of the one import.
    pub host: u64,
}

enum Step {
    Next,
    Mark(u64),
    /// Jumps if the next decision is `on`.
    Branch {
        on: bool,
        to: u64,
    },
    Jump(u64),
    Call(u64),
    Return,
    SetScratch(u64),
    CheckScratch,
}

/// Bits `high` down to `low` of `word`.
fn unsigned(word: u32, high: u32, low: u32) -> u64 {
    u64::from(word << (31 - high) >> (31 - high + low))
}

fn signed(word: u32, high: u32, low: u32) -> u64 {
    i64::from((word as i32) << (31 - high) >> (31 - high + low)) as u64
}

impl Machine<'_> {
    /// Runs from `offset` until it returns or has made `limit` events.
    pub fn run(&self, offset: usize, mut decide: impl FnMut() -> bool, limit: usize) -> Vec<Event> {
        let (mut pc, mut scratch) = (self.address + offset as u64, 1);
        let (mut events, mut stack) = (Vec::new(), Vec::new());
        for _ in 0..10_000_000 {
            if events.len() >= limit || events.last() == Some(&Event::Returned) {
                return events;
            }
            let (size, step) = match self.isa {
                _ if pc == self.host => {
                    events.push(Event::Host);
                    (0, Step::Return)
                }
                Isa::X86_64 => self.x86(pc),
                Isa::Aarch64 => (4, self.aarch64(pc, scratch)),
                _ => (4, self.riscv(pc, scratch)),
            };
            pc += size;
            match step {
                Step::Next => {}
                Step::Mark(mark) => events.push(Event::Mark(mark)),
                Step::Branch { on, to } => {
                    let decision = decide();
                    events.push(Event::Decision(decision));
                    pc = if decision == on { to } else { pc };
                }
                Step::Jump(to) => pc = to,
                Step::Call(to) => stack.push(std::mem::replace(&mut pc, to)),
                Step::Return => match stack.pop() {
                    Some(to) => pc = to,
                    None => events.push(Event::Returned),
                },
                Step::SetScratch(value) => scratch = value,
                Step::CheckScratch => assert_eq!(scratch, 0, "clobbered before {pc:#x}"),
            }
        }
        panic!("no progress at {pc:#x}");
    }

    fn at(&self, address: u64) -> &[u8] {
        &self.code[(address - self.address) as usize..]
    }

    fn word(&self, address: u64) -> u32 {
        u32::from_le_bytes(*self.at(address).first_chunk().unwrap())
    }

    fn pointer(&self, address: u64) -> u64 {
        assert_eq!(address % 8, 0);
        u64::from_le_bytes(*self.at(address).first_chunk().unwrap())
    }

    fn x86(&self, pc: u64) -> (u64, Step) {
        let near = |size: u64| (pc + size).wrapping_add(signed(self.word(pc + size - 4), 31, 0));
        let short = |distance: u8| (pc + 2).wrapping_add_signed((distance as i8).into());
        match *self.at(pc) {
            [0xb8, ..] => (5, Step::Mark(self.word(pc + 1).into())),
            [0x0f, op @ (0x84 | 0x85), ..] => (
                6,
                Step::Branch {
                    on: op == 0x84,
                    to: near(6),
                },
            ),
            [op @ (0x74 | 0x75), by, ..] => (
                2,
                Step::Branch {
                    on: op == 0x74,
                    to: short(by),
                },
            ),
            [0xe9, ..] => (5, Step::Jump(near(5))),
            [0xeb, by, ..] => (2, Step::Jump(short(by))),
            [0xe8, ..] => (5, Step::Call(near(5))),
            [0xff, 0x25, ..] => (6, Step::Jump(self.pointer(near(6)))),
            [0xc3, ..] => (1, Step::Return),
            [0x90, ..] => (1, Step::Next),
            [0x66 | 0x2e, 0x2e | 0x90 | 0x0f, ..] => (1, Step::Next),
            [0x0f, 0x1f, modrm, ..] => (
                3 + u64::from(modrm & 7 == 4) + [0, 1, 4][usize::from(modrm >> 6)],
                Step::Next,
            ),
            _ => panic!("unknown instruction at {pc:#x}"),
        }
    }

    fn aarch64(&self, pc: u64, x16: u64) -> Step {
        let word = self.word(pc);
        let to = |high, low| pc.wrapping_add(signed(word, high, low) << 2);
        match word {
            0xd503_201f => Step::Next,
            0xd65f_03c0 => Step::Return,
            0xd61f_0200 => Step::Jump(x16),
            0xd280_0010 => Step::SetScratch(0),
            0xaa10_03e1 => Step::CheckScratch,
            _ if word & 0xffe0_001f == 0x5280_0000 => Step::Mark(unsigned(word, 20, 5)),
            _ if word >> 26 == 0b000101 => Step::Jump(to(25, 0)),
            _ if word >> 26 == 0b100101 => Step::Call(to(25, 0)),
            _ if word & 0xff00_001e == 0x5400_0000 => Step::Branch {
                on: word & 1 == 0,
                to: to(23, 5),
            },
            _ if word & 0xfe00_001f == 0x3400_0000 => Step::Branch {
                on: word >> 24 == 0x34,
                to: to(23, 5),
            },
            _ if word & 0xfef8_001f == 0x3600_0000 => Step::Branch {
                on: word >> 24 == 0x36,
                to: to(18, 5),
            },
            _ if word & 0x9f00_001f == 0x9000_0010 => {
                let pages = signed(word, 23, 5) << 2 | unsigned(word, 30, 29);
                Step::SetScratch((pc & !0xfff).wrapping_add(pages << 12))
            }
            _ if word & 0xffc0_03ff == 0x9100_0210 => {
                Step::SetScratch(x16 + unsigned(word, 21, 10))
            }
            _ if word & 0xff00_001f == 0x5800_0010 => Step::SetScratch(self.pointer(to(23, 5))),
            _ => panic!("unknown instruction {word:#010x} at {pc:#x}"),
        }
    }

    fn riscv(&self, pc: u64, t1: u64) -> Step {
        let word = self.word(pc);
        let field = |high, low| unsigned(word, high, low);
        let (sign, based) = (signed(word, 31, 31), t1.wrapping_add(signed(word, 31, 20)));
        let branch = sign << 12 | field(7, 7) << 11 | field(30, 25) << 5 | field(11, 8) << 1;
        let jal = sign << 20 | field(19, 12) << 12 | field(20, 20) << 11 | field(30, 21) << 1;
        match word {
            0x0000_0013 => Step::Next,
            0x0000_8067 => Step::Return,
            0x0000_0313 => Step::SetScratch(0),
            0x0003_0593 => Step::CheckScratch,
            _ if word & 0xf_ffff == 0x0_0513 => Step::Mark(field(31, 20)),
            _ if word & 0xf_ffff == 0x3_0067 => Step::Jump(based),
            _ if word & 0xf_ffff == 0x3_00e7 => Step::Call(based),
            _ if word & 0xf_ffff == 0x3_3303 => Step::SetScratch(self.pointer(based)),
            _ if word & 0xfff == 0x317 => {
                Step::SetScratch(pc.wrapping_add(signed(word, 31, 12) << 12))
            }
            _ if word & 0xfff == 0x06f => Step::Jump(pc.wrapping_add(jal)),
            _ if word & 0xfff == 0x0ef => Step::Call(pc.wrapping_add(jal)),
            _ if word & 0x01ff_e07f == 0x00b5_0063 => Step::Branch {
                on: field(12, 12) == 0,
                to: pc.wrapping_add(branch),
            },
            _ => panic!("unknown instruction {word:#010x} at {pc:#x}"),
        }
    }
}
