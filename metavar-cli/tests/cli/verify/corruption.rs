//! A library that has been damaged, as a faulty toolchain might damage it, is caught.

use std::{path::Path, process::Command};

use metavar_cli::verify::Mismatch;
use metavar_runtime::{
    Library, Stencil,
    format::{Writer, image::*},
};
use serde_json::Value;

use super::{build, spec};
use crate::project::{Done, METAVAR, Project, assert_holds};

const SPEC: &str = r#"name = "victim"
registers = { pinned = ["u8* frame"], int = 2 }

[stencils.add]
vars = { n = "0..2" }
holes = { k = "u32", j = "u32" }
body = "set<u32>(n, (get<u32>(n) + k) ^ j);"

[stencils.store]
holes = { slot = "offset" }
body = "*(u64*)(frame + slot) = get<u64>(0);"

[stencils.branch]
exits = ["next", "taken"]
body = "return get<u64>(0) < get<u64>(1) ? taken : next;"
"#;

/// The library of [`SPEC`], with the last variant of the generator `victim` changed.
fn corrupted(victim: &str, change: impl Fn(&mut StencilImage)) -> Vec<u8> {
    let bytes = build(&spec(SPEC));
    let library = Library::open(&bytes).unwrap();
    let mut writer = Writer::new();
    let mut add = |stencil: Stencil<'_>, is_victim: bool| {
        let mut image = StencilImage {
            hot: stencil.hot().into(),
            cold: stencil.cold().into(),
            cold_align: stencil.cold_align() as u32,
            patches: stencil.patches().collect(),
            values: stencil.value_types().collect(),
        };
        if is_victim {
            change(&mut image);
        }
        writer.add_stencil(&image).unwrap()
    };
    let generators = library.generators().map(|generator| {
        let last = generator.variants().last().map(|(key, _)| key);
        let is_victim = |key| generator.name() == victim && Some(key) == last;
        GeneratorImage {
            name: generator.name().into(),
            doc: String::new(),
            vars: generator
                .vars()
                .map(|var| VarImage {
                    name: var.name().into(),
                    domain_name: String::new(),
                    domain: DomainImage::Range {
                        start: 0,
                        count: var.len(),
                    },
                })
                .collect(),
            holes: generator
                .holes()
                .map(|hole| HoleImage {
                    name: hole.name().into(),
                    kind: hole.kind(),
                    type_name: hole.type_name().into(),
                })
                .collect(),
            exits: generator
                .exits()
                .map(|exit| ExitImage {
                    name: exit.name().into(),
                    kind: exit.kind(),
                })
                .collect(),
            variants: generator
                .variants()
                .map(|(key, stencil)| (key, add(stencil, is_victim(key))))
                .collect(),
        }
    });
    let image = LibraryImage {
        generators: generators.collect(),
        name: library.name().into(),
        target: library.target().into(),
        protocol: ProtocolImage {
            pinned: vec![PinnedImage {
                name: "frame".into(),
                type_name: "u8*".into(),
            }],
            int: 2,
            float: 0,
        },
        entry: add(library.entry_stencil(), false),
        ret: add(library.return_stencil(), false),
        sources: library
            .sources()
            .map(|source| SourceImage {
                path: source.path.into(),
                digest: source.digest,
            })
            .collect(),
        ..LibraryImage::default()
    };
    writer.finish(&image).unwrap()
}

/// Runs a printed line with a shell, as its reader would.
fn run_line(line: &str) -> Done {
    let folder = Path::new(METAVAR).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    Done::of(
        Command::new("sh")
            .args(["-c", &format!("{line} --json")])
            .env("PATH", path),
    )
}

/// Checks that the mismatch's line gives just what the stencil was reported to give.
pub fn assert_repeats(mismatch: &Mismatch) {
    let done = run_line(&mismatch.repeat);
    for difference in &mismatch.differences {
        let (place, actual) = (difference.place.as_str(), difference.actual.as_str());
        if let Some(signal) = actual.strip_prefix("a crash with ") {
            return done.fails(&[signal]);
        }
        let result = done.json();
        let got = match place {
            "exit" => &result["exit"],
            _ if place.contains('+') => &result["memory"][place][0],
            _ => &result["registers"][place],
        };
        assert_eq!(got, actual, "{mismatch}");
        assert_ne!(difference.expected, actual);
    }
}

/// Checks that the command blames `variant` alone, and that its line repeats the fault in `place`.
fn assert_caught(library: &[u8], variant: &str, place: &str) {
    let project = Project::with_spec(SPEC);
    project.write("lib", library);
    let done = project.call("verify spec.toml --library lib");
    assert_eq!(done.status, Some(1), "{done:?}");
    assert_holds(
        &done.stdout,
        &[
            &format!("mismatch: stencil {variant}\n  {place}"),
            "3 of 4 variants verified, 1 wrong",
        ],
    );

    // The line needs nothing but what was kept.
    project.write("lib", "");
    let line = done
        .stdout
        .lines()
        .find(|line| line.starts_with("  metavar run "))
        .unwrap();
    let result = run_line(line).json();
    let (claim, _) = done.stdout.split_once(", but").unwrap();
    let actual = Value::from(claim.rsplit(' ').next().unwrap());
    let words = result["memory"]
        .as_object()
        .into_iter()
        .flat_map(|memory| memory.values());
    let mut shown = words
        .map(|word| &word[0])
        .chain([&result["exit"], &result["registers"][place]]);
    assert!(
        shown.any(|value| *value == actual),
        "{result}\n{}",
        done.stdout
    );
}

#[test]
fn a_faithful_copy_passes() {
    let project = Project::with_spec(SPEC);
    project.write("lib", corrupted("add", |_| {}));
    project
        .call("verify spec.toml --library lib")
        .prints(&["4 of 4 variants verified"]);
}

#[test]
fn a_patch_that_takes_the_wrong_hole_is_caught() {
    let library = corrupted("add", |stencil| {
        stencil
            .patches
            .iter_mut()
            .for_each(|patch| patch.target = Target::Value(0));
    });
    assert_caught(&library, "`add` (n=1)", "r1");
}

#[test]
fn a_wrong_addend_is_caught() {
    let library = corrupted("store", |stencil| {
        stencil
            .patches
            .iter_mut()
            .for_each(|patch| patch.addend += 1);
    });
    assert_caught(&library, "`store`", "");
}

/// Every ISA keeps the sense of a branch in one bit.
#[test]
fn a_wrong_branch_inversion_is_caught() {
    let library = corrupted("branch", |stencil| {
        let branch = stencil.patches[0];
        let (offset, bit) = match branch.encoding {
            Encoding::X86TailJcc32 => (branch.offset - 1, 1),
            Encoding::A64TailBranch19 => (branch.offset, 1),
            Encoding::RvTailBranch12 => (branch.offset + 1, 0x10),
            other => panic!("{other:?} is no closing branch"),
        };
        stencil.hot[offset as usize] ^= bit;
    });
    assert_caught(&library, "`branch`", "exit");
}

/// `jbe` for `jb` is what negating `a < b` as `a > b` gives: it is wrong only for equal operands.
#[cfg(target_arch = "x86_64")]
#[test]
fn an_inversion_that_forgets_equality_is_caught() {
    let library = corrupted("branch", |stencil| {
        let opcode = &mut stencil.hot[stencil.patches[0].offset as usize - 1];
        *opcode = match *opcode {
            0x82 => 0x86,
            0x87 => 0x83,
            other => panic!("{other:#x} is neither `jb` nor `ja`"),
        };
    });
    assert_caught(&library, "`branch`", "exit");
}
