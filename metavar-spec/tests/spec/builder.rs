//! Specs declared in Rust.

use metavar_spec::{
    Assignment, DomainSpec, Error, ExitKind, ExitSpec, GeneratorSpec, HoleSpec, LiveSpec, Plan,
    Scalar, Spec, SpecBuilder, TargetSpec,
};

use crate::{PRELUDE, X86_64, assert_refused, resolve};

fn prelude() -> SpecBuilder {
    Spec::builder("test")
        .pinned(["u8* frame"])
        .int(4)
        .float(2)
        .constant("WIDTH", 12)
        .domain(
            "Num",
            DomainSpec::types([Scalar::I32, Scalar::U8, Scalar::F64]),
        )
        .domain("Op", DomainSpec::enumeration(["Add", "Sub", "Rem"]))
}

fn plan(generator: GeneratorSpec) -> Result<Plan, Error> {
    prelude().generator(generator).build()?.resolve(X86_64)
}

fn binary() -> GeneratorSpec {
    GeneratorSpec::new("g")
        .var("op", "Op")
        .var("n", 0..4)
        .body("")
}

#[test]
fn the_builder_yields_what_toml_does() {
    let read = resolve(&format!(
        r#"{PRELUDE}
        flags = ["-DA"]
        target.x86_64 = {{ features = ["bmi2"], registers.int = 5 }}
        templates.typed.vars.T = "Num"
        [stencils.g]
        extends = "typed"
        doc = "Doc."
        vars = {{ op = "Op", n = "0..=3", m = [4, 2], b = "bool" }}
        filter = "(!is_float(T) || n < float) && (b || op != 'Rem') && n != m"
        holes = {{ k = "T", j = {{ type = "i32", range = "0..64 * m", multiple_of = 4 }} }}
        live = {{ int = "n + 1", float = [1] }}
        exits = ["on", {{ name = "f", kind = "call", unlikely = true, live.int.where = "reg != n" }}]
        body = "return on;""#
    ))
    .unwrap();
    let generator = GeneratorSpec::new("g")
        .extends("typed")
        .doc("Doc.")
        .var("op", "Op")
        .var("n", 0..=3)
        .var("m", DomainSpec::integers([4, 2]))
        .var("b", "bool")
        .filter_on(["T", "n"], |v| {
            !v.scalar("T").is_float() || v.int("n") < v.int("float")
        })
        .filter_with(|v| v.bool("b") || !v.is("op", "Rem"))
        .filter("n != m")
        .hole("k", "T")
        .hole("j", HoleSpec::new("i32").range("0..64 * m").multiple_of(4))
        .live_int(LiveSpec::count("n + 1"))
        .live_float(LiveSpec::list([1]))
        .exit("on")
        .exit(
            ExitSpec::new("f")
                .kind(ExitKind::Call)
                .unlikely()
                .live_int(LiveSpec::matching("reg != n")),
        )
        .body("return on;");
    let builder = prelude()
        .flag("-DA")
        .target("x86_64", TargetSpec::new().feature("bmi2").int(5))
        .template(GeneratorSpec::new("typed").var("T", "Num"))
        .generator(generator);
    let built = builder.build().unwrap().resolve(X86_64).unwrap();

    let contents = |plan: Plan| {
        let g = plan.generators[0].clone();
        let variants = g.variants().map(|v| {
            (
                v,
                [0, 1].map(|index| (g.hole_range(v, index), g.live(v, index))),
            )
        });
        let variants: Vec<_> = variants.collect();
        let registers = (
            plan.registers.pinned,
            plan.registers.int,
            plan.registers.float,
        );
        let library = (
            plan.name,
            plan.flags,
            plan.features,
            plan.constants,
            plan.domains,
            registers,
        );
        (
            library,
            g.name,
            g.doc,
            g.vars,
            g.holes,
            g.exits,
            g.body.text,
            variants,
        )
    };
    assert_eq!(built.variant_count(), 90);
    assert_eq!(contents(built), contents(read));
}

#[test]
fn errors_point_at_the_call() {
    let mistakes = [
        (binary().filter("op == 'Rme'"), "`Rme`", line!()),
        (binary().var("T", "Nun"), "`Nun`", line!()),
        (binary().hole("k", "i33"), "`i33`", line!()),
        (binary().exit("if"), "keyword", line!()),
        (binary().var("n", 0..2), "duplicate", line!()),
    ];
    for (generator, word, line) in mistakes {
        assert_refused(
            plan(generator),
            &[word, &format!("--> {}:{line}:", file!())],
        );
    }
    let twice = prelude()
        .generator(binary())
        .generator(binary())
        .build()
        .unwrap();
    assert_refused(twice.resolve(X86_64), &["duplicate stencil `g`"]);
}

#[test]
fn a_closures_mistakes_are_errors() {
    let with = |test: fn(&Assignment<'_>) -> bool| plan(binary().filter_with(test));
    assert_refused(
        with(|v| v.is("op", "Rme")),
        &["`Rme`", "mean `Rem`", "builder.rs"],
    );
    assert_refused(with(|v| v.int("nn") > 9), &["mean `n`"]);
    assert_refused(with(|v| v.bool("n")), &["`n` as a boolean"]);
    assert_refused(with(|_| false), &["no variants"]);
    assert_refused(
        plan(binary().filter_on(["op"], |v| v.int("n") > 0)),
        &["without listing"],
    );
    assert_refused(plan(binary().filter_on(["po"], |_| true)), &["mean `op`"]);
}

#[test]
fn closures_that_list_their_metavars_prune() {
    let huge = ["a", "b", "c", "d"]
        .into_iter()
        .fold(binary(), |generator, name| {
            generator
                .var(name, 0..100_000)
                .filter_on([name], move |v| v.int(name) % 50_000 == 1)
        });
    assert_eq!(plan(huge).unwrap().variant_count(), 12 * 16);
}

#[test]
fn the_description_follows_the_library_and_not_the_line() {
    let text = |generator| plan(generator).unwrap().text;
    let below = |limit| text(binary().filter_with(move |v| v.int("n") < limit));
    assert_eq!(below(2), text(binary().filter("n < 2")));
    let counted = text(binary().live_int(LiveSpec::count("n")));
    assert_eq!(counted, text(binary().live_int(LiveSpec::count("n"))));
    let mut texts = vec![
        below(2),
        below(3),
        counted,
        text(binary()),
        text(binary().body(";")),
        text(binary().no_exits()),
    ];
    texts.sort();
    texts.dedup();
    assert_eq!(texts.len(), 6);
}
