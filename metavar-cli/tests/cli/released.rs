//! The commands still take the specs and libraries that each release left.

use crate::project::Project;

const FORMAT_1: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/../runtime/tests/released/format-1"
);

#[test]
fn format_1_runs_on_each_instruction_set_as_does_its_spec_today() {
    let project = Project::new();
    let steps = "--json r1=4 'top: apply T=i32 op=Add n=0 k=7' 'below n=0 limit=20 taken=top' prime 'sparse a=80000 b=80000'";
    for target in [
        "x86_64-unknown-linux-gnu",
        "aarch64-unknown-linux-gnu",
        "riscv64gc-unknown-linux-gnu",
    ] {
        let kept = shlex::try_quote(&format!("{FORMAT_1}/{target}.stencils"))
            .unwrap()
            .into_owned();
        let spec = shlex::try_quote(&format!("{FORMAT_1}/fixture.toml"))
            .unwrap()
            .into_owned();
        project.call(&format!("check {spec} {kept}")).succeeds();
        project
            .call(&format!("inspect {kept} below"))
            .prints(&["fixture.toml:"]);
        project
            .call(&format!("build {spec} -o rebuilt --target {target}"))
            .succeeds();
        for library in [kept.as_str(), "rebuilt"] {
            let done = project.call(&format!("run {library} {steps}"));
            assert_eq!(
                [done.register("r0"), done.register("r1")],
                [21 + 240_000, 11],
                "{target}: {library}"
            );
        }
    }
}
