//! A script's arguments, and the patterns that results must match.

use wast::core::{AbstractHeapType, HeapType, NanPattern, WastArgCore, WastRetCore};
use wast::{WastArg, WastRet};

use crate::{Error, ExternRef, Val};

pub fn argument(argument: &WastArg<'_>) -> Result<Val, Error> {
    let value = match argument {
        WastArg::Core(WastArgCore::I32(value)) => Some(Val::I32(*value)),
        WastArg::Core(WastArgCore::I64(value)) => Some(Val::I64(*value)),
        WastArg::Core(WastArgCore::F32(value)) => Some(Val::F32(f32::from_bits(value.bits))),
        WastArg::Core(WastArgCore::F64(value)) => Some(Val::F64(f64::from_bits(value.bits))),
        WastArg::Core(WastArgCore::RefExtern(number)) => {
            Some(Val::ExternRef(Some(ExternRef(*number))))
        }
        WastArg::Core(WastArgCore::RefNull(ty)) => null(ty),
        _ => None,
    };
    value.ok_or_else(|| Error::Usage(format!("unsupported argument {argument:?}")))
}

fn null(ty: &HeapType<'_>) -> Option<Val> {
    match ty {
        HeapType::Abstract {
            shared: false,
            ty: AbstractHeapType::Func,
        } => Some(Val::FuncRef(None)),
        HeapType::Abstract {
            shared: false,
            ty: AbstractHeapType::Extern,
        } => Some(Val::ExternRef(None)),
        _ => None,
    }
}

pub fn compare(actual: &[Val], expected: &[WastRet<'_>]) -> Result<(), Error> {
    let agree = |(&actual, expected): (&Val, &WastRet<'_>)| match expected {
        WastRet::Core(expected) => matches(actual, expected),
        _ => false,
    };
    if actual.len() == expected.len() && actual.iter().zip(expected).all(agree) {
        Ok(())
    } else {
        Err(Error::Usage(format!(
            "expected {expected:?}, but got {actual:?}"
        )))
    }
}

fn matches(actual: Val, expected: &WastRetCore<'_>) -> bool {
    match (actual, expected) {
        (Val::I32(actual), WastRetCore::I32(expected)) => actual == *expected,
        (Val::I64(actual), WastRetCore::I64(expected)) => actual == *expected,
        (Val::F32(actual), WastRetCore::F32(pattern)) => {
            float_matches(actual.to_bits().into(), 32, 0x7fc0_0000, pattern, |value| {
                value.bits.into()
            })
        }
        (Val::F64(actual), WastRetCore::F64(pattern)) => {
            float_matches(actual.to_bits(), 64, 0x7ff8 << 48, pattern, |value| {
                value.bits
            })
        }
        (Val::FuncRef(None) | Val::ExternRef(None), WastRetCore::RefNull(ty)) => {
            ty.as_ref().is_none_or(|ty| null(ty) == Some(actual))
        }
        (Val::ExternRef(Some(actual)), WastRetCore::RefExtern(number)) => {
            number.is_none_or(|number| number == actual.0)
        }
        (Val::FuncRef(Some(_)), WastRetCore::RefFunc(None)) => true,
        (_, WastRetCore::Either(choices)) => choices.iter().any(|choice| matches(actual, choice)),
        _ => false,
    }
}

fn float_matches<T>(
    bits: u64,
    width: u32,
    quiet_nan: u64,
    pattern: &NanPattern<T>,
    bits_of: fn(&T) -> u64,
) -> bool {
    match pattern {
        NanPattern::CanonicalNan => bits & !(1 << (width - 1)) == quiet_nan,
        NanPattern::ArithmeticNan => bits & quiet_nan == quiet_nan,
        NanPattern::Value(value) => bits == bits_of(value),
    }
}
