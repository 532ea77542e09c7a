//! The same few stencils, written by hand for each instruction set, for `machine` to run.

use std::sync::LazyLock;

use metavar_runtime::format::image::Encoding::*;
use metavar_runtime::format::image::*;
use metavar_runtime::{Isa, Library};

use crate::images::{Draft, ISAS, bits, patch};

/// The marks that stencils other than `mark` leave.
pub const COLD_MARK: u64 = 2001;
pub const HELPER_MARK: u64 = 2002;
pub const MAX_MARK: u64 = 2000;
/// `skip0`, `skip1`.. take this many bytes, and jump over them.
pub const SKIPS: [usize; 5] = [56, 2_000, 24_000, 400_000, 1 << 23];

pub fn toys(isa: Isa) -> &'static Library<'static> {
    static ALL: LazyLock<[&Library; 3]> =
        LazyLock::new(|| ISAS.map(|isa| draft(isa, &SKIPS).open()));
    ALL.iter().find(|library| library.isa() == isa).unwrap()
}

/// Each stencil's comment says what it does; `if` takes one of the machine's decisions.
pub fn draft(isa: Isa, skips: &[usize]) -> Draft {
    let mut draft = Draft::new(isa);
    let toy = || Toy {
        isa,
        image: StencilImage::default(),
        part: Part::Hot,
    };
    let label = Target::Label(0);
    let mut add = |name: &str, toy: Toy| {
        draft.add(name, &toy.image);
    };
    add("mark", toy().mark_hole());
    for form in 0..3 {
        // if: goto l0
        add(&format!("branch{form}"), toy().branch(form, true, label, 0));
        // if: goto l0. Then mark k0
        add(
            &format!("inner{form}"),
            toy().branch(form, false, label, 0).mark_hole(),
        );
        // if: { mark; if: goto l0; if: nothing }. The scratch register is live throughout.
        let hot = toy().set_scratch().branch(form, false, Target::Cold, 0);
        let resume = hot.image.hot.len();
        let cold = hot.check_scratch().cold().check_scratch().mark(COLD_MARK);
        let cold = cold
            .branch(form, false, label, 0)
            .branch(form, false, Target::Hot, resume);
        add(&format!("unlikely{form}"), cold.jump(Target::Hot, resume));
    }
    add("call", toy().call(label));
    add("host", toy().call(Target::Import(0)));
    add("helper", toy().call(Target::Blob(0)));
    for (index, &size) in skips.iter().enumerate() {
        let mut skip = if size < 1 << 20 {
            toy().jump(Target::Hot, size)
        } else {
            toy().far_jump(size)
        };
        skip.image.hot.resize(size, 0);
        add(&format!("skip{index}"), skip);
    }
    // The blobs refer to each other: { mark; goto second } and { if: goto first; goto host }.
    let first = toy().mark(HELPER_MARK).jump(Target::Blob(1), 0);
    let second = toy()
        .branch(0, false, Target::Blob(0), 0)
        .jump(Target::Import(0), 0);
    let blob = |toy: Toy| BlobImage {
        bytes: toy.image.hot,
        align: 16,
        patches: toy.image.patches,
    };
    draft.image.blobs = vec![blob(first), blob(second)];
    draft.image.imports = vec!["host".into()];
    draft
}

struct Toy {
    isa: Isa,
    image: StencilImage,
    part: Part,
}

impl Toy {
    fn cold(self) -> Self {
        Self {
            part: Part::Cold,
            ..self
        }
    }

    fn bytes(&mut self) -> &mut Vec<u8> {
        if self.part == Part::Hot {
            &mut self.image.hot
        } else {
            &mut self.image.cold
        }
    }

    fn op(mut self, x86: &[u8], aarch64: u32, riscv: u32) -> Self {
        match self.isa {
            Isa::X86_64 => self.bytes().extend(x86),
            Isa::Aarch64 => self.bytes().extend(aarch64.to_le_bytes()),
            _ => self.bytes().extend(riscv.to_le_bytes()),
        }
        self
    }

    /// Makes a field of the last bytes.
    fn field(mut self, encodings: [Encoding; 3], target: Target, offset: usize) -> Self {
        let encoding = encodings[ISAS.iter().position(|&isa| isa == self.isa).unwrap()];
        let patch = patch(self.bytes().len() - encoding.size(), encoding, target);
        let addend = patch.addend + offset as i64;
        self.image.patches.push(Patch {
            part: self.part,
            addend,
            ..patch
        });
        self
    }

    /// `mov eax`, `movz w0` or `li a0`.
    fn mark(self, mark: u64) -> Self {
        let [low, high] = (mark as u16).to_le_bytes();
        self.op(
            &[0xb8, low, high, 0, 0],
            0x5280_0000 | (mark as u32) << 5,
            0x513 | (mark as u32) << 20,
        )
    }

    fn mark_hole(mut self) -> Self {
        self.image.values = vec![ValueType {
            max: MAX_MARK,
            ..ValueType::full(Scalar::U32)
        }];
        let fields = [bits(4, 0, 0, 32), bits(4, 0, 5, 16), bits(4, 0, 20, 12)];
        self.mark(0).field(fields, Target::Value(0), 0)
    }

    /// `je`; `b.eq`, `cbz` or `tbz`; `beq`.
    fn branch(self, form: usize, tail: bool, target: Target, offset: usize) -> Self {
        let fields = match (tail, form) {
            (true, 2) => [X86TailJcc32, A64TailBranch14, RvTailBranch12],
            (true, _) => [X86TailJcc32, A64TailBranch19, RvTailBranch12],
            (false, 2) => [X86Branch32, A64Branch14, RvBranch12],
            (false, _) => [X86Branch32, A64Branch19, RvBranch12],
        };
        let aarch64 = [0x5400_0000, 0x3400_0000, 0x3600_0000][form];
        self.op(&[0x0f, 0x84, 0, 0, 0, 0], aarch64, 0x00b5_0063)
            .field(fields, target, offset)
    }

    fn jump(self, target: Target, offset: usize) -> Self {
        let fields = [X86Branch32, A64Branch26, RvJal20];
        self.op(&[0xe9, 0, 0, 0, 0], 0x1400_0000, 0x6f)
            .field(fields, target, offset)
    }

    /// `auipc t1` and a `jalr` that links to `rd`.
    fn riscv_pair(self, rd: u32, target: Target, offset: usize) -> Self {
        self.op(&[], 0, 0x317)
            .op(&[], 0, 0x3_0067 | rd << 7)
            .field([RvPair32; 3], target, offset)
    }

    fn far_jump(self, offset: usize) -> Self {
        match self.isa {
            Isa::Riscv64 => self.riscv_pair(0, Target::Hot, offset),
            _ => self.jump(Target::Hot, offset),
        }
    }

    fn call(self, target: Target) -> Self {
        if self.isa == Isa::Riscv64 && matches!(target, Target::Import(_)) {
            return self.riscv_pair(1, target, 0);
        }
        let fields = [X86Branch32, A64Branch26, RvJal20];
        self.op(&[0xe8, 0, 0, 0, 0], 0x9400_0000, 0xef)
            .field(fields, target, 0)
    }

    /// `mov x16, 0` or `li t1, 0`.
    fn set_scratch(self) -> Self {
        self.op(&[], 0xd280_0010, 0x0000_0313)
    }

    /// `mov x1, x16` or `mv a1, t1`, at which the machine asserts that it is still zero.
    fn check_scratch(self) -> Self {
        self.op(&[], 0xaa10_03e1, 0x0003_0593)
    }
}
