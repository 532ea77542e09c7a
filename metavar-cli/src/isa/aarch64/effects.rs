//! What each instruction reads and writes. One that is not listed may do anything.

use super::operand::{Register, float_size_log, registers_in};
use crate::{
    assembly::Instruction,
    isa::{Effects, FLAGS},
};

/// These replace their first operand and read the rest.
const COMPUTING: &str = "adc adcs add adds adr adrp and ands asr bic bics cinc cinv cls clz cneg \
    csel cset csetm csinc csinv csneg eon eor extr fcvtas fcvtau fcvtms fcvtmu fcvtns fcvtnu \
    fcvtps fcvtpu fcvtzs fcvtzu fmov lsl lsr madd mneg mov movn movz msub mul mvn neg negs ngc \
    ngcs orn orr rbit rev rev16 rev32 ror sbc sbcs sbfiz sbfx sdiv smaddl smnegl smov smsubl \
    smulh smull sub subs sxtb sxth sxtw ubfiz ubfx udiv umaddl umnegl umov umsubl umulh umull \
    uxtb uxth ldr ldrb ldrh ldrsb ldrsh ldrsw ldur ldurb ldurh ldursb ldursh ldursw ldar ldarb \
    ldarh";
/// These read their first operand too.
const INSERTING: &str = "bfc bfi bfxil movk";
const LOADING_PAIRS: &str = "ldnp ldp ldpsw";
/// These replace none of their operands.
const READING: &str = "br brk cbnz cbz ccmn ccmp cmn cmp dmb nop prfm stlr stlrb stlrh stnp stp \
    str strb strh stur sturb sturh tbnz tbz tst";

const READING_FLAGS: &str = "adc adcs ccmn ccmp cinc cinv cneg csel cset csetm csinc csinv csneg \
    fccmp fccmpe fcsel ngc ngcs sbc sbcs";
const SETTING_FLAGS: &str =
    "adcs adds ands bics ccmn ccmp cmn cmp fccmp fccmpe fcmp fcmpe negs ngcs sbcs subs tst";

pub(super) fn of(instruction: &Instruction) -> Effects {
    let (mnemonic, operands) = (&*instruction.mnemonic, &instruction.operands[..]);
    let is = |list: &str| list.split(' ').any(|name| name == mnemonic);
    if is("bl blr") {
        // Any register may be an argument, in some convention.
        return Effects {
            reads: !FLAGS,
            writes: !0,
            kills: FLAGS,
        };
    }
    let is_branch = mnemonic.starts_with("b.");
    let first = operands.first().map_or("", String::as_str);
    let (results, reads_results) = if is(COMPUTING) || mnemonic == Instruction::LOAD_HOLE {
        (1, false)
    } else if is(INSERTING) {
        (1, true)
    } else if is(LOADING_PAIRS) {
        (2, false)
    } else if is_branch || is(READING) || is_vector(first) && !mnemonic.starts_with('.') {
        (0, false)
    } else {
        return Effects::UNKNOWN;
    };
    let Some((results, sources)) = operands.split_at_checked(results) else {
        return Effects::UNKNOWN;
    };
    // A result is always whole, since writing a `w` register clears the rest.
    let (mut reads, mut kills) = (registers_in(sources), registers_in(results));
    if reads_results {
        reads |= kills;
    }
    if is_branch || is(READING_FLAGS) {
        reads |= FLAGS;
    }
    if is(SETTING_FLAGS) {
        kills |= FLAGS;
    }
    kills |= updated_base(sources).map_or(0, Register::set);
    Effects {
        reads,
        writes: kills,
        kills,
    }
}

/// Whether it is a float or Neon register, or a list of them.
fn is_vector(operand: &str) -> bool {
    let name = operand.trim_start_matches(['{', ' ']);
    let is_arranged = name
        .strip_prefix('v')
        .and_then(|rest| rest.split_once('.'))
        .is_some_and(|(number, _)| number.parse::<u8>().is_ok());
    is_arranged || float_size_log(name).is_some()
}

/// The base of an address that is indexed before (`[x0, #8]!`) or after (`[x0], #8`) its use.
fn updated_base(operands: &[String]) -> Option<Register> {
    let at = operands.iter().position(|text| text.starts_with('['))?;
    let base = Register::parse(operands[at][1..].split([',', ']']).next()?)?;
    (operands[at].ends_with('!') || at + 1 < operands.len()).then_some(base)
}
