//! Ways in for `ci/fuzz`, to the stages that otherwise read only what clang wrote.

use std::sync::LazyLock;

use metavar_spec::{Plan, Spec};

use crate::{
    Pass,
    assembly::{self, Module},
    generate,
    interface::Interface,
    isa,
    object_format::Dialect,
    optimize::optimize,
    target::Target,
};

const SPEC: &str = r#"name = "fuzzed"
[registers]
pinned = ["u8* frame"]
int = 3
[stencils.any]
holes = { a = "offset", b = "i32", c = "u64", d = "label", e = { type = "i64", range = "-128..128" } }
exits = ["next", "taken", { name = "callee", kind = "call" }, { name = "away", kind = "indirect_jump" }]
body = ""
"#;

static PLAN: LazyLock<Plan> = LazyLock::new(|| {
    let spec = Spec::from_toml(SPEC, "fuzzed.toml");
    spec.and_then(|spec| spec.resolve("x86_64"))
        .expect("the spec is sound")
});

/// Parses, optimizes and prints the first stencil of `text`, for every target.
pub fn assembly(text: &str) {
    let generator = &PLAN.generators[0];
    let variant = generator.variants().next().expect("it has one variant");
    for &target in Target::ALL
        .iter()
        .filter(|target| !target.triple().ends_with("musl"))
    {
        let (machine, dialect) = (
            isa::machine(target).expect("it is known"),
            Dialect::of(target),
        );
        let interface = Interface::new(&PLAN, machine.convention(), generator, variant)
            .expect("it has a free register");
        let module = Module::parse(text, &dialect);
        if let Ok(mut stencil) = assembly::lift(
            &module,
            &dialect,
            machine,
            0,
            &interface,
            (&PLAN, Some(generator)),
        ) {
            optimize(&mut stencil.function, machine, &interface, Pass::ALL, true);
            let _ = assembly::print(&module, &dialect, machine, &[stencil], true);
        }
    }
}

/// The C++ for the helpers and bodies of `plan`.
pub fn source(plan: &Plan) -> String {
    let machine = isa::machine(Target::ALL[0]).expect("it is known");
    let bodies = plan
        .generators
        .iter()
        .map(|generator| generate::body(generator, &generate::register_vars(generator)));
    bodies.fold(
        generate::opening(plan, machine.convention()),
        |text, body| text + &body,
    )
}
