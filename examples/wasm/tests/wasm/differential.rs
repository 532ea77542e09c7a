//! Modules from `wasm-smith`, and mutations of them, against `wasmi` and `wasmparser`.

use std::ops::Range;

use fastrand::Rng;
use metavar_wasm::{Config, Module, Spec};
use wasmparser::{Parser, Payload, Validator, WasmFeatures};

use crate::oracle::{self, Tally};

const MUTANTS: usize = 8;
const VERSION_2: WasmFeatures = WasmFeatures::WASM2.difference(WasmFeatures::SIMD);

fn generate(random: &mut Rng) -> Vec<u8> {
    let is_version_2 = random.u8(..4) != 0;
    let config = wasm_smith::Config {
        bulk_memory_enabled: is_version_2,
        multi_value_enabled: is_version_2,
        reference_types_enabled: is_version_2,
        saturating_float_to_int_enabled: is_version_2,
        sign_extension_ops_enabled: is_version_2,
        compact_imports_enabled: false,
        custom_descriptors_enabled: false,
        custom_page_sizes_enabled: false,
        exceptions_enabled: false,
        extended_const_enabled: false,
        gc_enabled: false,
        memory64_enabled: false,
        relaxed_simd_enabled: false,
        shared_everything_threads_enabled: false,
        simd_enabled: false,
        tail_call_enabled: false,
        threads_enabled: false,
        wide_arithmetic_enabled: false,

        allow_floats: random.bool(),
        canonicalize_nans: true,
        disallow_traps: random.bool(),
        allow_start_export: random.u8(..8) == 0,
        export_everything: true,
        min_types: 1,
        max_types: 8,
        min_funcs: 3,
        max_funcs: 8,
        max_imports: 4,
        max_globals: 6,
        max_instructions: 300,
        max_data_segments: 2,
        max_element_segments: 2,
        min_memories: random.u32(..=1),
        max_memories: 1,
        max_memory32_bytes: 4 << 16,
        memory_max_size_required: true,
        max_tables: if is_version_2 { 3 } else { 1 },
        max_table_elements: 50,
        table_max_size_required: true,
        ..wasm_smith::Config::default()
    };
    loop {
        let mut entropy = vec![0; 8192];
        random.fill(&mut entropy);
        if let Ok(module) =
            wasm_smith::Module::new(config.clone(), &mut arbitrary::Unstructured::new(&entropy))
        {
            return module.to_bytes();
        }
    }
}

fn bodies(bytes: &[u8]) -> Vec<Range<usize>> {
    let body = |payload| match payload {
        Ok(Payload::CodeSectionEntry(body)) => {
            Some(body.range().start as usize..body.range().end as usize)
        }
        _ => None,
    };
    Parser::new(0).parse_all(bytes).filter_map(body).collect()
}

/// Changes bytes in place, so that the sizes of sections stay right.
fn mutate(bytes: &mut [u8], random: &mut Rng) {
    let (at, other) = (random.usize(..bytes.len()), random.usize(..bytes.len()));
    match random.u8(..6) {
        0 => bytes[at] = random.u8(..),
        1 => bytes[at] ^= 1 << random.u8(..8),
        2 => bytes[at] = bytes[at].wrapping_add_signed(random.i8(-2..=2)),
        3 => bytes[at] = bytes[other],
        4 => bytes[at.min(other)..=at.max(other)].rotate_left(1),
        // Control instructions, which make the rest of a block unreachable or end it early.
        _ => {
            bytes[at] = random
                .choice([0x00, 0x01, 0x05, 0x0b, 0x0c, 0x0d, 0x0f, 0x1a, 0x1b])
                .unwrap()
        }
    }
}

fn is_valid(bytes: &[u8], features: WasmFeatures) -> bool {
    Validator::new_with_features(features)
        .validate_all(bytes)
        .is_ok()
}

fn compare_validity(bytes: &[u8], spec: Spec) -> bool {
    let features = if spec == Spec::V1 {
        WasmFeatures::WASM1
    } else {
        VERSION_2
    };
    let theirs = Validator::new_with_features(features)
        .validate_all(bytes)
        .err();
    let ours = Module::with_config(bytes, Config::new().spec(spec)).err();
    assert_eq!(
        ours.is_none(),
        theirs.is_none(),
        "under {spec:?}, we say {ours:?} and wasmparser {theirs:?}"
    );
    ours.is_none()
}

#[test]
fn generated_modules_and_their_mutants_agree() {
    let (mut originals, mut mutants, mut refused) = (Tally::default(), Tally::default(), 0);
    oracle::for_seeds(0..300, |random| {
        let bytes = generate(random);
        assert!(compare_validity(&bytes, Spec::V2));
        compare_validity(&bytes, Spec::V1);
        oracle::compare(&bytes, random, &mut originals);

        let bodies = bodies(&bytes);
        for index in 0..MUTANTS {
            let mut mutant = bytes.clone();
            let body = random.choice(&bodies).filter(|_| index > 0);
            for _ in 0..random.u8(1..=2) {
                mutate(&mut mutant[body.cloned().unwrap_or(8..bytes.len())], random);
            }
            if !compare_validity(&mutant, if index == 1 { Spec::V1 } else { Spec::V2 }) {
                refused += 1;
            } else if body.is_some()
                && is_valid(&mutant, VERSION_2.difference(WasmFeatures::FLOATS))
            {
                // A mutant with floats may expose a NaN's bits, which each engine chooses; one with
                // other sections may ask for gigabytes.
                oracle::compare(&mutant, random, &mut mutants);
            }
        }
    });
    println!("originals: {originals:?}; mutants: {mutants:?}, and {refused} refused");
    assert!(
        [
            originals.returns,
            originals.traps,
            mutants.returns,
            mutants.traps,
            refused
        ]
        .iter()
        .all(|&count| count > 0)
    );
}
