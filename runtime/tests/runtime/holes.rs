//! Values in holes: all three ways to emit must match a bit-by-bit oracle.

use fastrand::Rng;
use metavar_runtime::format::image::*;
use metavar_runtime::{Assembler, Error, Isa, Patcher};

use crate::images::{Draft, bits, find, link, patch, stencil};

fn number(scalar: Scalar, bits: u64) -> i128 {
    if scalar.is_signed() {
        (bits as i64).into()
    } else {
        bits.into()
    }
}

fn random_type(rng: &mut Rng) -> ValueType {
    let full = ValueType::full(Scalar::ALL[rng.usize(..10)]);
    if rng.bool() {
        return full;
    }
    let range = number(full.scalar, full.min)..=number(full.scalar, full.max);
    let (a, b) = (rng.i128(range.clone()), rng.i128(range));
    ValueType {
        min: a.min(b) as u64,
        max: a.max(b) as u64,
        multiple_of: 1 << rng.u32(..3),
        ..full
    }
}

/// Fields never overlap, but may share a byte or lie closer than a slot's eight bytes.
fn random_stencil(rng: &mut Rng) -> StencilImage {
    let mut image = stencil(&[], &[]);
    image.hot = (0..rng.usize(..80)).map(|_| rng.u8(..)).collect();
    image.values = (0..rng.usize(..6)).map(|_| random_type(rng)).collect();
    let mut bit = 0;
    for _ in 0..rng.usize(..=image.values.len() * 3 / 2) {
        bit += if rng.bool() {
            rng.usize(..8)
        } else {
            rng.usize(..100)
        };
        let offset = (bit / 8).saturating_sub(rng.usize(..3));
        let to = (bit - 8 * offset) as u8;
        let width = rng.u8(1..=64 - to);
        let bytes = rng.u8((to + width).div_ceil(8)..=8);
        if offset + usize::from(bytes) > image.hot.len() {
            break;
        }
        let encoding = bits(bytes, rng.u8(..=64 - width), to, width);
        let field = patch(
            offset,
            encoding,
            Target::Value(rng.u8(..image.values.len() as u8)),
        );
        image.patches.push(Patch {
            addend: [0, 0x800, rng.i64(..)][rng.usize(..3)],
            ..field
        });
        for _ in 0..width {
            image.hot[bit / 8] &= !(1 << (bit % 8));
            bit += 1;
        }
    }
    rng.shuffle(&mut image.patches);
    image
}

fn oracle(image: &StencilImage, values: &[u64]) -> Option<Vec<u8>> {
    for (value_type, &bits) in image.values.iter().zip(values) {
        let [min, max, value] =
            [value_type.min, value_type.max, bits].map(|bits| number(value_type.scalar, bits));
        if value < min || value > max || value % i128::from(value_type.multiple_of) != 0 {
            return None;
        }
    }
    let mut bytes = image.hot.clone();
    for patch in &image.patches {
        let (
            Target::Value(operand),
            Encoding::Bits {
                from, to, width, ..
            },
        ) = (patch.target, patch.encoding)
        else {
            unreachable!()
        };
        let value = values[usize::from(operand)].wrapping_add_signed(patch.addend);
        for bit in 0..width {
            let at = 8 * patch.offset as usize + usize::from(to + bit);
            bytes[at / 8] |= (((value >> (from + bit)) & 1) as u8) << (at % 8);
        }
    }
    Some(bytes)
}

fn edge_value(rng: &mut Rng, value_type: Option<&ValueType>) -> u64 {
    let Some(&ValueType {
        min,
        max,
        multiple_of,
        ..
    }) = value_type
    else {
        return rng.u64(..);
    };
    let inside = min.wrapping_add(rng.u64(..=max.wrapping_sub(min))) & !(multiple_of - 1);
    let edges = [
        min,
        max,
        min.wrapping_sub(1),
        max.wrapping_add(1),
        0,
        1,
        u64::MAX,
        1 << 63,
    ];
    edges.get(rng.usize(..24)).copied().unwrap_or(inside)
}

#[test]
fn every_path_stores_and_refuses_what_the_oracle_does() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        // The larger libraries have more kinds of field than there are classes.
        let images: Vec<_> = (0..10 + 2 * seed)
            .map(|_| random_stencil(&mut rng))
            .collect();
        let mut draft = Draft::new(Isa::X86_64);
        for image in &images {
            draft.add("g", image);
        }
        let library = draft.open();
        let (mut fast, mut slow) = (Assembler::new(library), Assembler::new(library));
        let (mut buffer, mut expected) = (vec![0; 300 * 80], Vec::new());
        let mut patcher = Patcher::new(library, &mut buffer, 0);
        for _ in 0..300 {
            let index = rng.usize(..images.len());
            let (image, stencil) = (&images[index], library.generator(index).select(0).unwrap());
            let v: [u64; 5] = std::array::from_fn(|i| edge_value(&mut rng, image.values.get(i)));
            let result = match rng.usize(image.values.len()..=5) {
                0 => fast.emit(stencil, [], []),
                1 => fast.emit(stencil, [v[0]], []),
                2 => fast.emit(stencil, [v[0], v[1]], []),
                3 => fast.emit(stencil, [v[0], v[1], v[2]], []),
                4 => fast.emit(stencil, [v[0], v[1], v[2], v[3]], []),
                _ => fast.emit(stencil, v, []),
            };
            assert_eq!(slow.emit_slices(stencil, &v, &[]), result);
            assert_eq!(patcher.emit(stencil, &v, &[]), result);
            if let Some(bytes) = oracle(image, &v) {
                assert_eq!(result, Ok(()));
                expected.extend(bytes);
                accepted += 1;
            } else {
                assert!(
                    matches!(result, Err(Error::ValueOutOfRange { .. })),
                    "{result:?}"
                );
                refused += 1;
            }
        }
        assert!(patcher.code() == expected, "seed {seed}");
        expected.push(0xcc);
        assert!(
            link(&mut fast) == expected && link(&mut slow) == expected,
            "seed {seed}"
        );
    }
    assert!(
        accepted > 5000 && refused > 2000,
        "{accepted} and {refused}"
    );
}

#[test]
fn errors_name_the_generator_the_hole_the_value_and_the_range() {
    let narrow = ValueType {
        scalar: Scalar::I32,
        min: -128i64 as u64,
        max: 120,
        multiple_of: 8,
    };
    let fields = [
        patch(0, bits(1, 0, 0, 8), Target::Value(1)),
        patch(1, Encoding::Rel32, Target::Label(0)),
    ];
    let image = StencilImage {
        values: vec![narrow; 2],
        ..stencil(&[0; 5], &fields)
    };
    let mut draft = Draft::new(Isa::X86_64);
    draft.add("load", &image);
    draft.add("a_name_that_is_far_too_longg\u{e9}\u{e9}_to_keep", &image);
    let library = draft.open();
    let (mut asm, load) = (Assembler::new(library), find(library, "load"));
    let label = asm.here();
    let message = |result: Result<(), Error>| result.unwrap_err().to_string();
    assert_eq!(
        message(asm.emit(load, [0, -136i64 as u64], [label])),
        "hole `k1` of `load` cannot hold -136: it takes i32 in -128..=120, a multiple of 8"
    );
    assert!(message(asm.emit(load, [4, 0], [label])).starts_with("hole `k0` of `load`"));
    assert_eq!(
        message(asm.emit(load, [0], [label])),
        "stencil `load` was given nothing for `k1`"
    );
    assert_eq!(
        message(asm.emit(load, [0, 0], [])),
        "stencil `load` was given nothing for `l0`"
    );
    assert_eq!(
        message(asm.emit(library.generator(1).select(0).unwrap(), [], [])),
        "stencil `a_name_that_is_far_too_longg\u{2026}` was given nothing for `k0`"
    );
    assert!(asm.is_empty());
}

#[test]
fn a_field_that_is_not_blank_is_replaced() {
    let field = patch(0, bits(2, 0, 4, 8), Target::Value(0));
    let image = StencilImage {
        values: vec![ValueType::full(Scalar::U8)],
        ..stencil(&[0xff; 2], &[field])
    };
    let mut draft = Draft::new(Isa::X86_64);
    draft.add("it", &image);
    let mut asm = Assembler::new(draft.open());
    // The first emit grows the buffer, so only the second could take the fast path.
    for _ in 0..2 {
        asm.emit(find(asm.library(), "it"), [0x12], []).unwrap();
    }
    assert_eq!(link(&mut asm)[..4], [0x2f, 0xf1, 0x2f, 0xf1]);
}

#[test]
fn handles_and_errors_are_small() {
    assert!(size_of::<metavar_runtime::Stencil>() <= 24);
    assert_eq!(size_of::<metavar_runtime::Label>(), 8);
    assert!(size_of::<Result<(), Error>>() <= 104);
}
