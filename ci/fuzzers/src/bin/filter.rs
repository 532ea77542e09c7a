//! No expression makes the parser, the type checker or the enumeration panic or miscount.

#![no_main]

use std::hint::black_box;

use metavar_spec::{DomainSpec, GeneratorSpec, HoleSpec, LiveSpec, Scalar, Spec};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let generator = || {
        GeneratorSpec::new("any")
            .var("T", "Num")
            .var("op", "Op")
            .var("n", "-3..int")
            .var("b", "bool")
            .body("")
    };
    let uses = [
        generator().filter(text),
        generator().live_int(LiveSpec::count(text)),
        generator().hole("k", HoleSpec::new("i64").range(text)),
    ];
    for generator in uses {
        let spec = Spec::builder("fuzzed")
            .int(4)
            .domain("Num", DomainSpec::types([Scalar::I32, Scalar::F64]))
            .domain("Op", DomainSpec::enumeration(["Add", "Rem"]));
        match spec
            .generator(generator)
            .build()
            .and_then(|spec| spec.resolve("x86_64"))
        {
            Ok(plan) => {
                let generator = &plan.generators[0];
                let live = generator
                    .variants()
                    .map(|variant| black_box(generator.live(variant, 0)));
                assert_eq!(live.count() as u64, generator.variant_count());
            }
            Err(error) => drop(black_box(error.to_string())),
        }
    }
});
