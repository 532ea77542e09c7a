//! What differs between targets, and what `docs/targets.md` says of it.

use std::{fs, path::Path};

use crate::project::{Project, assert_holds, case, test_every_target};

/// The numbers of integer, pinned and float registers that the manual promises.
fn documented_limits(target: &str) -> [usize; 3] {
    let manual = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/targets.md");
    let manual = fs::read_to_string(manual).unwrap();
    let isa = match target.split('-').next().unwrap() {
        "x86_64" => "| x86-64 | ",
        "aarch64" => "| AArch64 | ",
        _ => "| RISC-V 64 | ",
    };
    let (_, section) = manual.split_once("## Registers").unwrap();
    let row = section.lines().find_map(|line| line.strip_prefix(isa));
    let mut cells = row.unwrap().split(" | ");
    [(); 3].map(|()| cells.next().unwrap().parse().unwrap())
}

fn spec(pinned: usize, int: usize, float: usize) -> String {
    let pinned: Vec<_> = (0..pinned).map(|n| format!("u64 p{n}")).collect();
    format!(
        "name = 'limits'\n[registers]\npinned = {pinned:?}\nint = {int}\nfloat = {float}\n\
         [stencils.step]\nvars = {{ n = '0..int' }}\n\
         body = 'p0++; set<u64>(n, 3 * get<u64>(n)); set<f64>(n % {float}, get<f64>(n % {float}) + 1);'\n"
    )
}

test_every_target!(the_largest_protocol_works_and_no_larger);

fn the_largest_protocol_works_and_no_larger(target: &str) {
    let [integers, pinned, floats] = documented_limits(target);
    let int = integers - 1;
    let project = Project::with_spec(&spec(1, int, floats));
    project
        .call(&format!("build spec.toml -o lib --target {target}"))
        .succeeds();
    let steps: String = (0..int)
        .map(|n| format!(" r{n}={} 'step n={n}'", n + 1))
        .collect();
    let done = project.call(&format!("run lib --json{steps}"));
    assert_eq!(done.register("p0"), int as u64);
    for n in 0..int {
        assert_eq!(done.register(&format!("r{n}")), 3 * (n as u64 + 1));
    }
    for n in 0..floats {
        let count = (n..int).step_by(floats).count() as f64;
        assert_eq!(done.register(&format!("f{n}")), count.to_bits());
    }

    for larger in [
        spec(1, integers, floats),
        spec(pinned + 1, 1, floats),
        spec(1, 1, floats + 1),
    ] {
        project.write("spec.toml", larger);
        project
            .call(&format!("check spec.toml --target {target}"))
            .fails(&["passes only"]);
    }
}

#[test]
fn clang_s_spelling_of_a_triple_builds_the_same_library() {
    let project = Project::with_answer(42);
    for (rust, clang) in [
        ("riscv64gc-unknown-linux-gnu", "riscv64-linux-gnu"),
        ("aarch64-apple-darwin", "arm64-apple-macosx14.0.0"),
        ("x86_64-pc-windows-msvc", "x86_64-pc-windows-msvc19.33.0"),
    ] {
        project
            .call(&format!("build spec.toml -o one --target {rust}"))
            .succeeds();
        project
            .call(&format!("build spec.toml -o other --target {clang}"))
            .succeeds();
        assert_eq!(project.read("one"), project.read("other"), "{clang}");
    }
}

#[test]
fn a_flag_that_moves_floats_elsewhere_is_caught_by_the_probe() {
    let spec =
        "flags = ['-Xclang', '-target-abi', '-Xclang', 'lp64']\n".to_owned() + &spec(1, 1, 2);
    Project::with_spec(&spec)
        .call("build spec.toml -o lib --target riscv64-linux-gnu")
        .fails(&["passes registers"]);
}

#[test]
fn another_system_s_library_is_not_given_this_one_s_functions() {
    let project = Project::new();
    let mut build = project.command("build -o lib --target x86_64-pc-windows-msvc");
    crate::project::Done::of(build.arg(case("hidden-calls.toml"))).succeeds();
    project
        .call("run lib remainder")
        .fails(&["`fmod`", "another system"]);
}

#[test]
fn risc_v_falls_through_and_is_disassembled_with_its_holes_named() {
    let project = Project::with_spec(
        "name = 'rv'\n[registers]\nint = 2\n[target.riscv64]\nfeatures = ['zbb']\n\
         [stencils.least]\nholes = { k = 'i64' }\nbody = 'set<i64>(0, get<i64>(0) < k ? get<i64>(0) : k);'\n\
         [stencils.add]\nbody = 'set<u64>(0, get<u64>(0) + get<u64>(1));'\n\
         [stencils.below]\nexits = ['next', 'taken']\nbody = 'return get<u64>(0) < get<u64>(1) ? taken : next;'\n",
    );
    project
        .call("build spec.toml -o lib --target riscv64-linux-gnu --debug --clang clang-22")
        .succeeds();
    let sizes = project.call("inspect lib --json").json();
    let size = |name: &str| {
        let mut stencils = sizes["stencils"].as_array().unwrap().iter();
        stencils.find(|stencil| stencil["name"] == name).unwrap()["size"].clone()
    };
    assert_eq!([size("add"), size("below")], [2, 4]);
    project
        .call("inspect lib below")
        .prints(&["bltu a0, a1", "taken"]);
    let least = project.call("inspect lib least").succeeds().stdout;
    assert_holds(&least, &["lui ", "min a0", "; k", "spec.toml:8"]);
    project.call("inspect lib").prints(&["zbb"]);
    assert_eq!(
        project.r0("r0=5 'least k=-4000000000000'"),
        -4_000_000_000_000_i64 as u64
    );
}
