//! Compiles bodies as ordinary functions, and the harness that runs them.
//!
//! A reference reads registers and holes from an array in memory. Clang takes it straight to an
//! object for Linux on the library's instruction set, with sanitizers that call the harness before
//! each access to memory, each comparison and each operation that could be undefined.

mod arithmetic;

use std::{ffi::OsString, fmt::Write, fs};

use metavar_runtime::Isa;
use metavar_spec::{ExitKind, Generator, Plan, Variant};

use super::trial;
use crate::{
    Error,
    clang::Clang,
    compile::flags,
    generate, isa,
    target::{System, Target},
};

/// Followed by a variant's position in its batch.
pub(super) const REFERENCE_PREFIX: &str = "__mv_reference_";

/// For all code that the executor's loader takes.
const LOADABLE: &[&str] = &[
    "-fPIC",
    "-fvisibility=hidden",
    "-fno-jump-tables",
    "-fno-exceptions",
    "-fno-rtti",
    "-fno-asynchronous-unwind-tables",
    "-fno-unwind-tables",
    "-fno-stack-protector",
    "-fno-lto",
    "-g0",
    // The build has given the warnings already.
    "-w",
    "-fno-color-diagnostics",
    "-fno-caret-diagnostics",
    "-fno-crash-diagnostics",
];

const WATCHED: &[&str] = &[
    // Undefined whatever the flags.
    "-fsanitize=integer-divide-by-zero,shift-exponent,float-cast-overflow,array-bounds,bool,enum",
    "-fsanitize=builtin,unreachable,vla-bound",
    "-fsanitize-trap=undefined",
    "-ftrap-function=__mv_undefined",
    "-fsanitize=local-bounds",
    // The harness judges these: overflow usually wraps, and most misalignment is harmless.
    "-fsanitize=signed-integer-overflow,alignment",
    "-fno-sanitize-trap=signed-integer-overflow,alignment",
    "-fsanitize-recover=signed-integer-overflow,alignment",
    // A call before each access to memory, and no shadow memory.
    "-fsanitize=kernel-address",
    "-mllvm",
    "-asan-instrumentation-with-call-threshold=0",
    "-mllvm",
    "-asan-stack=0",
    "-mllvm",
    "-asan-globals=0",
    "-mllvm",
    "-asan-kernel-mem-intrinsic-prefix",
    "-fsanitize-coverage=bb,no-prune,trace-pc,trace-cmp,indirect-calls",
    // Otherwise an endless loop would be deleted, and not found.
    "-fno-finite-loops",
    // Lets the loader part the constants, to show a read past the end of one.
    "-fdata-sections",
];

/// These precede the spec's headers, so that a deliberate trap is told from a sanitizer's.
const BUILTINS: &str = "#define __builtin_trap() __mv_trap()
#define __builtin_assume(condition) ((condition) ? void() : __mv_undefined())
";

const HARNESS: [&str; 4] = [
    include_str!("unwind.h"),
    include_str!("watch.h"),
    include_str!("imports.h"),
    include_str!("harness.cpp"),
];

/// Compiles the references of one spec.
pub(super) struct References<'a> {
    plan: &'a Plan,
    clang: &'a Clang,
    flags: Vec<String>,
    prelude: String,
    opening: String,
    /// The object that runs trials.
    pub harness: Vec<u8>,
}

impl<'a> References<'a> {
    pub fn new(plan: &'a Plan, target: Target, clang: &'a Clang) -> Result<Self, Error> {
        let linux = target.on_linux();
        // Relaxation is a linker's job.
        let rigid = (target.isa() == Isa::Riscv64).then_some("-mno-relax");
        let loadable = [LOADABLE, rigid.as_slice()].concat();
        let abi = match (target.isa(), target.system()) {
            (Isa::X86_64, System::Windows) => "__attribute__((__ms_abi__))",
            _ => "",
        };
        let is_native = Target::host().is_ok_and(|host| host.system() == target.system());
        let system = if is_native {
            ""
        } else {
            "#define __MV_OTHER_SYSTEM\n"
        };
        let shared = format!(
            "{system}#define __MV_STENCIL_ABI {abi}\n{}",
            include_str!("state.h")
        );
        let pinned = plan.registers.pinned.len();
        let mut references = Self {
            plan,
            clang,
            flags: flags::around(
                plan,
                linux,
                isa::machine(target)?,
                &[&loadable, WATCHED].concat(),
            )?,
            prelude: format!(
                "{}{shared}{BUILTINS}#define __MV_PINNED {pinned}\n",
                generate::prelude(plan)
            ),
            opening: generate::opening_around(
                plan,
                include_str!("support.h"),
                include_str!("registers.h"),
            ),
            harness: Vec::new(),
        };

        let source = [
            include_str!("../../generate/prelude.h"),
            &shared,
            &trial::declarations(plan),
            &HARNESS.concat(),
        ]
        .concat();
        let triple = format!("--target={}", linux.clang_triple());
        // It defines `memcpy`, so clang must not turn its loops into calls to that.
        let flags = [
            &loadable[..],
            &[
                "-std=c++20",
                "-O2",
                "-ffreestanding",
                "-fno-strict-aliasing",
                &triple,
                "-c",
            ],
        ]
        .concat();
        references.harness = references.run_clang(&source, &flags, "the harness")?;
        Ok(references)
    }

    /// An object that defines a reference for each of `variants`.
    pub fn object(&self, generator: &Generator, variants: &[Variant]) -> Result<Vec<u8>, Error> {
        self.compile(generator, variants, &["-c"])
    }

    /// For each of `variants`, whether it does arithmetic on floats.
    pub fn float_arithmetic(
        &self,
        generator: &Generator,
        variants: &[Variant],
    ) -> Result<Vec<bool>, Error> {
        let module = self.compile(generator, variants, &["-S", "-emit-llvm"])?;
        let module = String::from_utf8_lossy(&module);
        let found = arithmetic::functions_with_float_arithmetic(&module);
        let has = |index| found.contains(format!("{REFERENCE_PREFIX}{index}").as_str());
        Ok((0..variants.len()).map(has).collect())
    }

    fn compile(
        &self,
        generator: &Generator,
        variants: &[Variant],
        output: &[&str],
    ) -> Result<Vec<u8>, Error> {
        let mut source =
            self.opening.clone() + &generate::body_after(generator, &[], &assumptions(generator));
        for (index, &variant) in variants.iter().enumerate() {
            self.write_function(&mut source, index, generator, variant);
        }
        let flags: Vec<_> = self
            .flags
            .iter()
            .map(String::as_str)
            .chain(output.iter().copied())
            .collect();
        self.run_clang(
            &source,
            &flags,
            &format!("the reference for stencil `{}`", generator.name),
        )
    }

    fn write_function(
        &self,
        text: &mut String,
        index: usize,
        generator: &Generator,
        variant: Variant,
    ) {
        let pinned = || self.plan.registers.pinned.iter().enumerate();
        let _ = write!(
            text,
            "extern \"C\" void {REFERENCE_PREFIX}{index}() {{ __mv_stencil __s; __s.__mv_address = 0; "
        );
        for (n, pinned) in pinned() {
            let _ = write!(
                text,
                "__s.{} = ({})__mv_now.__registers[{n}]; ",
                pinned.name, pinned.c_type
            );
        }
        let arguments = generate::template_arguments(generator, variant);
        let _ = write!(text, "int __e = (int)__s.__mv_body{arguments}(); ");
        for (n, pinned) in pinned() {
            let _ = write!(
                text,
                "__mv_now.__registers[{n}] = (u64)__s.{}; ",
                pinned.name
            );
        }
        *text += "__mv_leave(__e, ";
        for (number, exit) in generator.exits.iter().enumerate() {
            let _ = match exit.kind {
                ExitKind::IndirectJump | ExitKind::IndirectCall => {
                    write!(text, "__e == {number} ? __mv_code : ")
                }
                ExitKind::Escape => write!(text, "__e == {number} ? __mv_registers : "),
                _ => Ok(()),
            };
        }
        *text += "__mv_nowhere, __s.__mv_address); }\n";
    }

    fn run_clang(&self, source: &str, flags: &[&str], what: &str) -> Result<Vec<u8>, Error> {
        let folder = self.clang.scratch()?;
        let [prelude, input, output] =
            [flags::PRELUDE, "reference.cpp", "reference.out"].map(|name| folder.path().join(name));
        for (path, text) in [(&prelude, self.prelude.as_str()), (&input, source)] {
            fs::write(path, text).map_err(|cause| Error::io("write", path, cause))?;
        }
        let mut arguments: Vec<_> = flags.iter().map(OsString::from).collect();
        arguments.extend([
            "-iquote".into(),
            folder.path().into(),
            "-o".into(),
            output.clone().into(),
            input.into(),
        ]);
        let done = self.clang.run(&arguments, &self.plan.directory)?;
        if !done.status.success() {
            let log = String::from_utf8_lossy(&done.stderr);
            let error = metavar_spec::Error::new(format!("{what} does not compile"));
            let lines = log
                .lines()
                .skip_while(|line| log.contains("error: ") && !line.contains("error: "));
            return Err(lines
                .take(1)
                .fold(error, |error, line| error.note(line))
                .into());
        }
        fs::read(&output).map_err(|cause| Error::io("read", &output, cause))
    }
}

/// Statements that end the reference unless the generator's assumptions hold. Clang's messages
/// about them name their places in the spec.
fn assumptions(generator: &Generator) -> String {
    let mut text = String::new();
    for assumption in &generator.assumptions {
        let place = &assumption.location;
        let file = place.file.to_string_lossy();
        let file: String = file.bytes().map(|byte| format!("\\{byte:03o}")).collect();
        let indent = " ".repeat(place.column.saturating_sub(1) as usize);
        let _ = writeln!(
            text,
            "if (!(\n#line {} \"{file}\"\n{indent}{}\n)) __mv_reject();",
            place.line, assumption.text
        );
    }
    text
}
