//! The flags that clang gets, each with its reason.

use std::path::Path;

use metavar_runtime::Isa;
use metavar_spec::Plan;

use crate::{
    Error,
    isa::Machine,
    target::{System, Target},
};

/// The header that holds the built-in types. It is found through `-iquote`.
pub(crate) const PRELUDE: &str = "__metavar_prelude.h";

/// The meaning of a body, which a spec's flags may change.
const DEFAULTS: &[&str] = &[
    "-std=c++20",
    "-O2",
    // What virtual machines expect: overflow wraps, memory may alias, and floats round as written.
    "-fwrapv",
    "-fno-strict-aliasing",
    "-ffp-contract=off",
    // Otherwise `sqrt` keeps a call, for the sake of `errno`.
    "-fno-math-errno",
    // Otherwise `char` would differ between targets.
    "-fsigned-char",
    // Some builds of clang turn these on, and they would make libraries depend on the build.
    "-fno-stack-protector",
    "-fomit-frame-pointer",
    // Else scalar arithmetic on a float register is widened to its other lanes, which hold
    // anything, slow denormals too.
    "-mllvm",
    "-disable-vector-combine",
    // Bodies are about machines, where `++` on a volatile is at home.
    "-Wno-deprecated-volatile",
    // A helper that returns nothing would have its paths deleted.
    "-Werror=return-type",
    // A library must not depend on when it was built.
    "-Werror=date-time",
];

/// What the later stages rely on. These follow the spec's flags, so they win.
const REQUIRED: &[&str] = &[
    // What the spec defines cannot be interposed, so it is reached directly.
    "-fvisibility=hidden",
    // Generated frames have no landing pads.
    "-fno-exceptions",
    "-fno-rtti",
    "-fno-asynchronous-unwind-tables",
    "-fno-unwind-tables",
    "-g0",
    // Machine code, now, with any inline assembly reprinted in clang's own regular way.
    "-fno-lto",
    "-fintegrated-as",
    "-fno-verbose-asm",
    // Else clang would fold away a mutable static that one batch only reads and another writes.
    "-fkeep-persistent-storage-variables",
    // Dead registers are passed as uninitialized arguments, which must not make a path unreachable.
    "-Xclang",
    "-no-enable-noundef-analysis",
    // Diagnostics are parsed, and a crash is reported without a reproducer in the temporary folder.
    "-fno-color-diagnostics",
    "-fno-caret-diagnostics",
    "-fmessage-length=0",
    "-fdiagnostics-format=clang",
    "-ftemplate-backtrace-limit=0",
    "-fno-crash-diagnostics",
    // Lists the headers that were read.
    "-MMD",
    "-MT",
    "batch",
];

/// Puts a trap after a call that cannot return, which else would seem to go on to the next block.
pub(super) const TRAP_UNREACHABLE: [&str; 2] = ["-mllvm", "-trap-unreachable"];

/// These follow all others.
pub(super) const DEBUG_INFO: &[&str] = &[
    // Frames that are right at every instruction, and not only at calls.
    "-fasynchronous-unwind-tables",
    // Lines alone, in the version that the assembler is asked for, with relative paths.
    "-gline-tables-only",
    "-gdwarf-4",
    "-fdebug-compilation-dir=.",
];

/// More that is required, on one system.
fn for_system(target: Target) -> &'static [&'static str] {
    match target.system() {
        // As below. Also, exits must be direct jumps, and stack probes would overwrite r11.
        System::Linux if target.isa() == Isa::X86_64 => &[
            "-fPIC",
            "-fplt",
            "-mcmodel=small",
            "-fno-stack-clash-protection",
        ],
        // Code may be loaded anywhere, and imports may lie at any distance.
        System::Linux => &["-fPIC"],
        // Apple's clang would probe the stack through a function with a convention of its own.
        System::MacOs => &[
            "-fPIC",
            "-fno-stack-check",
            // For Mach-O, nothing else puts a trap after a call to an import that cannot return.
            "-fsanitize=unreachable",
            "-fsanitize-trap=unreachable",
        ],
        // Code is always position-independent. The system may write below the stack pointer.
        System::Windows => &["-mno-red-zone"],
    }
}

/// Whether the C library's headers that clang would find are for another target. Its own
/// `<stdint.h>` and the like would defer to those, and fail.
fn lacks_system_headers(plan: &Plan, target: Target) -> bool {
    let is_near = |host: &Target| host.system() == target.system();
    let has_cross_library = || {
        let isa = target.clang_triple().split('-').next().unwrap_or_default();
        [
            format!("/usr/{isa}-linux-gnu/include"),
            format!("/usr/include/{isa}-linux-gnu"),
        ]
        .iter()
        .any(|folder| Path::new(folder).is_dir())
    };
    let is_served = Target::host().ok().filter(is_near).is_some_and(|host| {
        host.system() != System::Linux || host.isa() == target.isa() || has_cross_library()
    });
    !is_served && !plan.flags.iter().any(|flag| flag.contains("sysroot"))
}

pub(super) fn for_source(
    plan: &Plan,
    target: Target,
    machine: &dyn Machine,
) -> Result<Vec<String>, Error> {
    around(
        plan,
        target,
        machine,
        &[REQUIRED, for_system(target), machine.flags()].concat(),
    )
}

/// The flags that give bodies their meaning, with `overrides` after the spec's own.
pub(crate) fn around(
    plan: &Plan,
    target: Target,
    machine: &dyn Machine,
    overrides: &[&str],
) -> Result<Vec<String>, Error> {
    let mut flags = Vec::new();
    flags.extend(
        DEFAULTS
            .iter()
            .chain(machine.default_flags())
            .map(|&flag| flag.to_owned()),
    );
    // Before the spec's flags, so that a header which they include sees the built-in types.
    flags.extend(["-include".into(), PRELUDE.into()]);
    for feature in &plan.features {
        let known: Vec<_> = machine.features().iter().map(|(name, _)| *name).collect();
        if !known.contains(&feature.as_str()) {
            let unknown =
                metavar_spec::Error::new(format!("`{target}` has no CPU feature `{feature}`"));
            return Err(unknown
                .help(format!("its features are {}", known.join(", ")))
                .into());
        }
        flags.extend([
            "-Xclang".into(),
            "-target-feature".into(),
            "-Xclang".into(),
            format!("+{feature}"),
        ]);
    }
    flags.extend(super::quoted_includes::flags(plan)?);
    flags.extend(plan.flags.iter().cloned());
    flags.extend(
        overrides
            .iter()
            .chain(lacks_system_headers(plan, target).then_some(&"-nostdlibinc"))
            .map(|&flag| flag.to_owned()),
    );
    // Last, so that the spec's flags cannot change it behind the library's back.
    flags.extend(for_assembly(target));
    for include in &plan.includes {
        if include.text.contains(['"', '\n']) {
            let message = format!(
                "C++ cannot include `{}`, whose path holds a quote or a line break",
                include.text
            );
            let error = metavar_spec::Error::new(message).at(&include.location);
            return Err(error
                .help("name its folder with `-I` in `flags`, and include it by the rest")
                .into());
        }
        flags.extend(["-include".into(), include.text.clone()]);
    }
    Ok(flags)
}

/// For compiling IR that clang has optimized already. What the IR does not record is given again.
pub(super) fn for_optimized_ir(target: Target, machine: &dyn Machine) -> Vec<String> {
    let flags = [
        "-O2",
        "-Xclang",
        "-disable-llvm-passes",
        "-ffp-contract=off",
        "-fno-verbose-asm",
        "-fno-crash-diagnostics",
    ];
    let flags = flags
        .iter()
        .chain(&TRAP_UNREACHABLE)
        .chain(machine.flags())
        .map(|&flag| flag.to_owned());
    flags.chain(for_assembly(target)).collect()
}

pub(super) fn for_assembly(target: Target) -> Vec<String> {
    let mut flags = vec![format!("--target={}", target.clang_triple())];
    // No linker will come to shorten the code, so the assembler must settle every branch.
    flags.extend((target.isa() == metavar_runtime::Isa::Riscv64).then(|| "-mno-relax".into()));
    flags
}
