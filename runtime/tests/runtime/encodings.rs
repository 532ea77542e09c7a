//! Each encoding at the ends of its range. The expected words are from `llvm-mc`.

use metavar_runtime::format::image::Encoding::{self, *};
use metavar_runtime::format::image::Target;
use metavar_runtime::{Error, Isa, Patcher, Scalar, ValueType};

use crate::images::{Draft, find, patch, stencil};

const PLACE: u64 = 1 << 40;

fn encode(encoding: Encoding, blank: u64, distance: i64) -> Result<u64, Error> {
    let mut draft = Draft::new(encoding.isa().unwrap_or(Isa::X86_64));
    let mut field = patch(0, encoding, Target::Label(0));
    field.addend = 0;
    draft.add(
        "it",
        &stencil(&blank.to_le_bytes()[..encoding.size()], &[field]),
    );
    let (library, mut word) = (draft.open(), [0; 8]);
    let target = PLACE.wrapping_add_signed(distance);
    Patcher::new(library, &mut word, PLACE).emit(find(library, "it"), &[], &[target])?;
    Ok(u64::from_le_bytes(word))
}

#[test]
fn fields_match_llvm() {
    let pair = 0x0003_00e7_0000_0317;
    for (encoding, blank, distance, expected) in [
        (A64Branch26, 0x1400_0000, 134_217_724, 0x15ff_ffff),
        (A64Branch26, 0x9400_0000, -134_217_728, 0x9600_0000),
        (A64Branch19, 0x5400_0001, 1_048_572, 0x547f_ffe1),
        (A64Branch19, 0xb400_0003, -1_048_576, 0xb480_0003),
        (A64TailBranch19, 0x3500_0003, 349_524, 0x352a_aaa3),
        (A64Branch14, 0xb608_0003, 32_764, 0xb60b_ffe3),
        (A64TailBranch14, 0x3718_0003, -32_768, 0x371c_0003),
        (A64Adr21, 0x1000_0005, 1_048_575, 0x707f_ffe5),
        (A64Adr21, 0x1000_0005, -699_051, 0x30aa_aaa5),
        (A64Page21, 0x9000_0005, 4_294_963_200 + 4095, 0xf07f_ffe5),
        (A64Page21, 0x9000_0005, -2_863_312_896, 0xb0aa_aaa5),
        (A64Low12 { shift: 0 }, 0x9100_00a5, 4096 + 2749, 0x912a_f4a5),
        (A64Low12 { shift: 3 }, 0xf940_00a5, 4096 + 2744, 0xf945_5ca5),
        (A64Low12 { shift: 4 }, 0x3dc0_00a5, 2736, 0x3dc2_aca5),
        (RvBranch12, 0x00b5_0063, 4094, 0x7eb5_0fe3),
        (RvBranch12, 0x00b5_6063, -4096, 0x80b5_6063),
        (RvTailBranch12, 0x00b5_1063, 2730, 0x2ab5_15e3),
        (RvTailBranch12, 0x00b5_1063, -2732, 0xd4b5_1a63),
        (RvJal20, 0xef, 1_048_574, 0x7fff_f0ef),
        (RvJal20, 0x6f, -1_048_576, 0x8000_006f),
        (RvJal20, 0x6f, 699_050, 0x2aba_a06f),
        (RvJal20, 0x6f, -699_052, 0xd545_506f),
        (RvPair32, pair, 0x7fff_f7ff, 0x7ff3_00e7_7fff_f317),
        (RvPair32, pair, -0x8000_0800, 0x8003_00e7_8000_0317),
        (RvHigh20, 0x317, 0x1234_5abc, 0x1234_6317),
        (RvLow12, 0x0003_00e7, 0x1234_5abc, 0xabc3_00e7),
        (RvStoreLow12, 0x00a3_3023, 0x1234_5abc, 0xaaa3_3e23),
        (Rel32, 0, i32::MAX.into(), 0x7fff_ffff),
        (X86Branch32, 0, i32::MIN.into(), 0x8000_0000),
        (Rel64, 0, -2, u64::MAX - 1),
        (Abs64, 0, 5, PLACE + 5),
    ] {
        assert_eq!(
            encode(encoding, blank, distance),
            Ok(expected),
            "{encoding:?} by {distance}"
        );
    }
}

#[test]
fn a_target_out_of_reach_or_misaligned_is_an_error() {
    let cases: [(Encoding, &[i64]); 12] = [
        (A64Branch26, &[1 << 27, -(1 << 27) - 4, 2]),
        (A64Branch19, &[1 << 20, -(1 << 20) - 4, 2]),
        (A64Branch14, &[1 << 15, -(1 << 15) - 4, 1]),
        (A64Adr21, &[1 << 20, -(1 << 20) - 1]),
        (A64Page21, &[1 << 32, -(1 << 32) - 1]),
        (A64Low12 { shift: 3 }, &[4]),
        (RvBranch12, &[4096, -4098, 1]),
        (RvJal20, &[1 << 20, -(1 << 20) - 2, 1]),
        (RvPair32, &[0x7fff_f800, -0x8000_0801]),
        (RvHigh20, &[0x7fff_f800, -0x8000_0801]),
        (Rel32, &[1 << 31, -(1 << 31) - 1]),
        (X86Branch32, &[1 << 31, -(1 << 31) - 1, 1 << 32]),
    ];
    for (encoding, distances) in cases {
        for &distance in distances {
            let expected = Error::OutOfReach {
                from: PLACE,
                to: PLACE.wrapping_add_signed(distance),
            };
            assert_eq!(encode(encoding, 0, distance), Err(expected), "{encoding:?}");
        }
    }
}

#[test]
fn a_value_can_change_its_instruction() {
    for (encoding, blank, value, expected) in [
        (A64SignedAdd12, 0x9100_0041_u32, 4095_i64, 0x913f_fc41_u32),
        (A64SignedAdd12, 0x9100_0041, -4095, 0xd13f_fc41),
        (A64SignedAdd12, 0x7100_005f, 0, 0x7100_005f),
        (A64SignedAdd12, 0x7100_005f, -1, 0x3100_045f),
        (A64SignedMove16, 0xd280_0001, -65536, 0x929f_ffe1),
        (A64SignedMove16, 0x5280_0001, -1, 0x1280_0001),
        (A64SignedMove16, 0x5280_0001, 65535, 0x529f_ffe1),
        (A64ShiftLeft, 0xd37f_f841, 0, 0xd340_fc41),
        (A64ShiftLeft, 0xd37f_f841, 63, 0xd341_0041),
        (A64ShiftLeft, 0x531f_7841, -1, 0x5301_0041),
        (A64ShiftLeft, 0x531f_7841, 37, 0x531b_6841),
    ] {
        let mut image = stencil(
            &blank.to_le_bytes(),
            &[patch(0, encoding, Target::Value(0))],
        );
        image.values = vec![ValueType::full(Scalar::I64)];
        let mut draft = Draft::new(Isa::Aarch64);
        draft.add("it", &image);
        let (library, mut word) = (draft.open(), [0; 4]);
        let mut patcher = Patcher::new(library, &mut word, PLACE);
        patcher
            .emit(find(library, "it"), &[value as u64], &[])
            .unwrap();
        assert_eq!(
            u32::from_le_bytes(word),
            expected,
            "{encoding:?} of {value}"
        );
    }
}
