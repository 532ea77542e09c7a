//! What each instruction reads and writes. One that is not listed may do anything.

use super::{
    CONDITIONS,
    operand::{RAX, RDX, RSP, Register, registers_in},
};
use crate::{
    assembly::Instruction,
    isa::{Effects, FLAGS, RegisterSet},
};

/// What happens to the last operand, or to the flags.
#[derive(Clone, Copy, PartialEq)]
enum Access {
    Untouched,
    Read,
    /// Changed in a way that may depend on what was there.
    Updated,
    Replaced,
}

use Access::{Read, Replaced, Untouched, Updated};

pub(super) fn of(instruction: &Instruction) -> Effects {
    let operands = &instruction.operands[..];
    let named = operands
        .iter()
        .fold(0, |set, operand| set | registers_in(operand));
    if let Some(effects) = implicit(&instruction.mnemonic, operands, named) {
        return effects;
    }
    let Some((mut last, flags)) = explicit(instruction) else {
        return Effects::UNKNOWN;
    };
    let mut effects = Effects::default();
    apply(&mut effects, flags, FLAGS);
    let Some((destination, sources)) = operands.split_last() else {
        return effects;
    };
    let is_zeroing =
        matches!(&*instruction.mnemonic, "xorl" | "xorq") && sources == [destination.as_str()];
    if is_zeroing {
        last = Replaced;
    } else {
        effects.reads |= sources
            .iter()
            .fold(0, |set, operand| set | registers_in(operand));
    }
    let is_whole = Register::parse(destination).is_some_and(|register| register.bits >= 32);
    if destination.contains('(') {
        last = Read;
    } else if last == Replaced && !is_whole {
        last = Updated;
    }
    apply(&mut effects, last, registers_in(destination));
    if last == Updated && is_whole {
        effects.kills |= registers_in(destination);
    }
    effects
}

/// The registers that `instruction` uses, or may use, without naming them.
pub(super) fn unnamed(instruction: &Instruction) -> RegisterSet {
    match implicit(&instruction.mnemonic, &instruction.operands, 0) {
        Some(effects) => effects.reads | effects.writes,
        None if explicit(instruction).is_some() => 0,
        None => !0,
    }
}

fn apply(effects: &mut Effects, access: Access, registers: RegisterSet) {
    if matches!(access, Read | Updated) {
        effects.reads |= registers;
    }
    if matches!(access, Updated | Replaced) {
        effects.writes |= registers;
    }
    if access == Replaced {
        effects.kills |= registers;
    }
}

/// Instructions that use registers which they do not name.
fn implicit(mnemonic: &str, operands: &[String], named: RegisterSet) -> Option<Effects> {
    let (rax, rdx, rsp) = (1 << RAX, 1 << RDX, 1 << RSP);
    let replaces = |reads, kills| Effects {
        reads,
        writes: kills,
        kills,
    };
    Some(match (mnemonic, operands.len()) {
        ("cltq" | "cwtl", 0) => replaces(rax, rax),
        ("cltd" | "cqto", 0) => replaces(rax, rdx),
        ("mull" | "mulq" | "imull" | "imulq", 1) => replaces(named | rax, rax | rdx | FLAGS),
        ("divl" | "divq" | "idivl" | "idivq", 1) => replaces(named | rax | rdx, rax | rdx | FLAGS),
        ("pushq", 1) => replaces(named | rsp, rsp),
        ("popq", 1) if Register::parse(&operands[0]).is_some() => replaces(rsp, named | rsp),
        // Any register may be an argument, in some convention.
        ("callq", 1) => Effects {
            reads: !FLAGS,
            writes: !0,
            kills: FLAGS,
        },
        ("jmpq", 1) => replaces(named, 0),
        ("ud2" | "endbr64" | "vzeroupper", 0) => Effects::default(),
        _ => return None,
    })
}

/// How an instruction that names all its registers treats its last operand, and the flags.
fn explicit(instruction: &Instruction) -> Option<(Access, Access)> {
    let (mnemonic, operands) = (&*instruction.mnemonic, &instruction.operands);
    let is_condition = |name: &str| CONDITIONS.as_flattened().contains(&name);
    if mnemonic == Instruction::LOAD_HOLE {
        return Some((Replaced, Untouched));
    }
    if operands
        .iter()
        .any(|operand| operand.starts_with("%xmm") || operand.starts_with("%ymm"))
    {
        return vector(mnemonic);
    }
    if mnemonic.strip_prefix('j').is_some_and(is_condition) {
        return Some((Untouched, Read));
    }
    if mnemonic.strip_prefix("set").is_some_and(is_condition) {
        return Some((Replaced, Read));
    }
    let name = mnemonic.strip_suffix(['b', 'w', 'l', 'q'])?;
    Some(match (name, operands.len()) {
        (
            "mov" | "movabs" | "movbe" | "lea" | "movsb" | "movsw" | "movsl" | "movzb" | "movzw",
            2,
        ) => {
            // These are also the names of the string moves.
            (!operands[1].starts_with("%es:")).then_some((Replaced, Untouched))?
        }
        ("shlx" | "shrx" | "sarx" | "rorx" | "pdep" | "pext", 3) => (Replaced, Untouched),
        ("not" | "bswap", 1) => (Updated, Untouched),
        ("cmp" | "test", 2) => (Read, Replaced),
        ("add" | "sub" | "and" | "or" | "xor" | "imul" | "bsf" | "bsr", 2) | ("neg", 1) => {
            (Updated, Replaced)
        }
        ("imul" | "andn" | "bzhi" | "bextr", 3)
        | ("popcnt" | "lzcnt" | "tzcnt" | "blsr" | "blsi", 2) => (Replaced, Replaced),
        ("bt", 2) => (Read, Updated),
        ("adc" | "sbb" | "bts" | "btr" | "btc", 2) | ("inc" | "dec", 1) => (Updated, Updated),
        ("shl" | "shr" | "sar" | "rol" | "ror", 1 | 2) => {
            // A count of zero leaves the flags as they were, and a rotation leaves some.
            let count = operands[0]
                .strip_prefix('$')
                .and_then(|count| count.parse::<u8>().ok());
            let always_sets = name.starts_with('s')
                && (operands.len() == 1 || count.is_some_and(|count| (1..32).contains(&count)));
            (Updated, if always_sets { Replaced } else { Updated })
        }
        (_, 2) if name.strip_prefix("cmov").is_some_and(is_condition) => (Updated, Read),
        _ => return None,
    })
}

/// A general register in last place is always a plain destination here.
fn vector(mnemonic: &str) -> Option<(Access, Access)> {
    let name = mnemonic.strip_prefix('v').unwrap_or(mnemonic);
    let begins = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    if begins(&[
        "pcmpestr",
        "pcmpistr",
        "maskmov",
        "aes",
        "encodekey",
        "loadiwkey",
        "lock",
        "rep",
    ]) {
        None
    } else if begins(&["ucomi", "comi", "ptest", "testp"]) {
        Some((Read, Replaced))
    } else {
        Some((Replaced, Untouched))
    }
}
