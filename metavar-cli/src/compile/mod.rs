//! Takes one batch of variants through every stage, from C++ to checked stencils.

mod batch;
mod built_ins;
mod dependencies;
mod diagnostics;
mod far_imports;
pub(crate) mod flags;
mod quoted_includes;
mod reuse;

use std::{
    collections::BTreeSet,
    ffi::OsString,
    fmt::Display,
    fs,
    path::{Path, PathBuf},
    process::Output,
};

use metavar_spec::{Generator, Plan};
use tempfile::TempDir;

pub(crate) use self::built_ins::BuiltIns;
use self::reuse::Recipe;
use crate::{
    Error, Pass,
    assembly::{self, Module, Stencil},
    cache::Cache,
    check::check,
    clang::Clang,
    debug_info,
    extract::{Unit, extract},
    fault::{BatchFault, Fault},
    generate,
    interface::Interface,
    isa::{self, Flow, Machine},
    object_format::{Dialect, Object},
    optimize::optimize,
    target::{System, Target},
};

const OUTPUT: &str = "batch.s";
const RULES: &str = "batch.d";

/// All that the batches of one build share.
pub(crate) struct Compiler<'a> {
    pub plan: &'a Plan,
    pub target: Target,
    pub machine: &'static dyn Machine,
    clang: &'a Clang,
    passes: &'a [Pass],
    dialect: Dialect,
    pub debug_info: bool,
    /// For compiling C++. They hold no path that the spec does not.
    pub flags: Vec<String>,
    /// The C++ before the spec's headers.
    pub prelude: String,
    /// The C++ between the headers and a generator's body.
    pub opening: String,
    reuse: reuse::Reuse<'a>,
}

/// Why a batch yields nothing.
#[derive(Debug)]
pub(crate) enum Failure {
    /// Mistakes in the spec.
    Faults(Vec<BatchFault>),
    /// Trouble with the machine, such as a full disk.
    Other(Error),
}

impl From<BatchFault> for Failure {
    fn from(fault: BatchFault) -> Self {
        Self::Faults(vec![fault])
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

/// The assembly for some C++.
struct Translation {
    module: Module,
    headers: Vec<PathBuf>,
    warnings: Vec<BatchFault>,
}

impl<'a> Compiler<'a> {
    pub fn new(
        plan: &'a Plan,
        target: Target,
        clang: &'a Clang,
        passes: &'a [Pass],
        cache: Option<&'a Cache>,
    ) -> Result<Self, Error> {
        let machine = isa::machine(target)?;
        Ok(Self {
            flags: flags::for_source(plan, target, machine)?,
            prelude: generate::prelude(plan),
            opening: generate::opening(plan, machine.convention()),
            dialect: Dialect::of(target),
            reuse: reuse::Reuse::new(cache),
            debug_info: false,
            plan,
            target,
            machine,
            clang,
            passes,
        })
    }

    /// Makes every unit carry call frames and source lines.
    pub fn keep_debug_info(&mut self) -> Result<(), Error> {
        if self.target.system() != System::Linux {
            return Err(Error::new(format!(
                "debug information is for ELF targets, and `{}` is not one",
                self.target
            )));
        }
        self.flags
            .extend(flags::DEBUG_INFO.iter().map(|&flag| flag.to_owned()));
        self.debug_info = true;
        Ok(())
    }

    /// Runs clang on `source`, after the prelude and the spec's headers. In `folder`, it writes to
    /// [`OUTPUT`] and lists what it read in [`RULES`].
    fn run_on(&self, folder: &TempDir, source: &str, mode: &[&str]) -> Result<Output, Error> {
        let [prelude, input, output, rules] =
            [flags::PRELUDE, "batch.cpp", OUTPUT, RULES].map(|name| folder.path().join(name));
        write(&prelude, &self.prelude)?;
        write(&input, source)?;
        let mut arguments: Vec<OsString> = self.flags.iter().map(OsString::from).collect();
        arguments.extend(mode.iter().map(OsString::from));
        for (flag, path) in [("-iquote", folder.path()), ("-MF", &rules), ("-o", &output)] {
            arguments.extend([flag.into(), path.into()]);
        }
        arguments.push(input.into());
        self.clang.run(&arguments, &self.plan.directory)
    }

    /// Compiles `source`, after the prelude and the spec's headers, to assembly.
    fn translate(
        &self,
        folder: &TempDir,
        source: &str,
        generator: Option<&Generator>,
    ) -> Result<Translation, Failure> {
        let done = self.run_on(
            folder,
            source,
            &[&["-S"], &flags::TRAP_UNREACHABLE[..]].concat(),
        )?;
        let log = String::from_utf8_lossy(&done.stderr);
        let reported = diagnostics::parse(&log, self.plan, generator);
        if !done.status.success() {
            return Err(match reported.errors.is_empty() {
                true => diagnostics::crash(self.clang, &done).into(),
                false => Failure::Faults(reported.errors),
            });
        }
        let headers = files_read(folder)?;
        let mut module = self.read_module(folder)?;
        if generator.is_some() {
            self.refuse_undefined(folder, source, &module)?;
        }
        if self.target.system() == System::Windows {
            let near = far_imports::taken_as_near(&module);
            if !near.is_empty() {
                self.translate_with_far_imports(folder, source, &near)?;
                module = self.read_module(folder)?;
            }
        }
        Ok(Translation {
            module,
            headers,
            warnings: reported.warnings,
        })
    }

    /// A stencil that only traps was either meant to, or has nothing but undefined behaviour.
    /// Without the traps that we ask for, the latter is empty.
    fn refuse_undefined(
        &self,
        folder: &TempDir,
        source: &str,
        module: &Module,
    ) -> Result<(), Failure> {
        let prefix = self.dialect.symbol_prefix;
        let name = |index: usize| format!("{prefix}{}{index}", generate::STENCIL_PREFIX);
        let is_trap = |statement| self.machine.flow(statement) == Flow::Trap;
        let suspects: Vec<_> = (0..)
            .map_while(|index| Some((index, module.statements_of(&name(index))?.all(is_trap))))
            .filter_map(|(index, only_traps)| only_traps.then_some(index))
            .collect();
        if suspects.is_empty() {
            return Ok(());
        }
        let done = self.run_on(folder, source, &["-S"])?;
        if !done.status.success() {
            return Err(diagnostics::crash(self.clang, &done).into());
        }
        let plain = self.read_module(folder)?;
        let is_empty = |&index: &usize| {
            let statements = plain.statements_of(&name(index));
            statements.is_some_and(|statements| statements.count() == 0)
        };
        match suspects.into_iter().find(is_empty) {
            Some(index) => Err(Fault::undefined().of(index).into()),
            None => Ok(()),
        }
    }

    fn read_module(&self, folder: &TempDir) -> Result<Module, Error> {
        let mut text = read_output(folder)?;
        if self.target.system() == System::Windows {
            text = text + "\n.text\n" + self.machine.stack_probe();
        }
        Ok(Module::parse(&text, &self.dialect))
    }

    /// Compiles `source` again, by way of IR, and replaces the assembly in `folder`.
    fn translate_with_far_imports(
        &self,
        folder: &TempDir,
        source: &str,
        imports: &BTreeSet<&str>,
    ) -> Result<(), Error> {
        let succeeded = |done: Output| match done.status.success() {
            true => Ok(()),
            false => Err(diagnostics::crash(self.clang, &done)),
        };
        succeeded(self.run_on(folder, source, &["-S", "-emit-llvm"])?)?;
        let ir = far_imports::declare_far(&read_output(folder)?, imports);
        write(&folder.path().join("batch.ll"), &ir)?;
        let flags = flags::for_optimized_ir(self.target, self.machine);
        let files = ["-S", "batch.ll", "-o", OUTPUT].map(OsString::from);
        let arguments: Vec<_> = flags.into_iter().map(OsString::from).chain(files).collect();
        succeeded(self.clang.run(&arguments, folder.path())?)
    }

    /// Finds the stencils of `module` and optimizes them.
    fn stencils<'i>(
        &self,
        module: &Module,
        interfaces: &[&'i Interface],
        generator: Option<&Generator>,
        hinted: bool,
    ) -> Result<Vec<Stencil<'i>>, Failure> {
        let (mut stencils, mut faults) = (Vec::new(), Vec::new());
        for (index, interface) in interfaces.iter().enumerate() {
            match assembly::lift(
                module,
                &self.dialect,
                self.machine,
                index,
                interface,
                (self.plan, generator),
            ) {
                Ok(stencil) => stencils.push(stencil),
                Err(fault) => faults.push(fault.of(index)),
            }
        }
        if !faults.is_empty() {
            return Err(Failure::Faults(faults));
        }
        for stencil in &mut stencils {
            optimize(
                &mut stencil.function,
                self.machine,
                stencil.interface,
                self.passes,
                hinted,
            );
        }
        Ok(stencils)
    }

    /// Assembles, extracts and checks `stencils`.
    fn unit(
        &self,
        folder: &TempDir,
        module: &Module,
        stencils: &[Stencil<'_>],
    ) -> Result<Unit, Failure> {
        let interfaces: Vec<_> = stencils.iter().map(|stencil| stencil.interface).collect();
        let listing = assembly::print(
            module,
            &self.dialect,
            self.machine,
            stencils,
            self.debug_info,
        )?;
        let file = self.assemble(folder, &listing.text)?;
        let unreadable = |cause: &dyn Display| {
            Fault::internal(format!("its object file cannot be read: {cause}")).of_batch()
        };
        let object = Object::read(&file, self.target).map_err(|cause| unreadable(&cause))?;
        let (mut unit, outlines) = extract(self.machine, &listing, &object, &interfaces)?;
        if self.debug_info {
            let rows = debug_info::read(&file, &listing, &object.positions);
            unit.add_rows(&listing, rows.map_err(|cause| unreadable(&cause))?);
        }
        for (index, stencil) in unit.stencils.iter().enumerate() {
            check(self.machine, stencil, &outlines[index], interfaces[index])
                .map_err(|fault| fault.of(index))?;
        }
        Ok(unit)
    }

    fn assemble(&self, folder: &TempDir, text: &str) -> Result<Vec<u8>, Failure> {
        write(&folder.path().join("final.s"), text)?;
        let mut arguments: Vec<OsString> = flags::for_assembly(self.target)
            .into_iter()
            .map(OsString::from)
            .collect();
        // Version 5 would name files through relocations.
        let rest = [
            "-fdebug-default-version=4",
            "-c",
            "final.s",
            "-o",
            "final.o",
        ];
        arguments.extend(rest.map(OsString::from));
        let done = self.clang.run(&arguments, folder.path())?;
        if !done.status.success() {
            let log = String::from_utf8_lossy(&done.stderr);
            return Err(
                match log.lines().position(|line| line.starts_with("final.s:")) {
                    Some(first) => {
                        let mut fault = Fault::internal("the assembler refuses it");
                        fault.notes.extend(
                            log.lines()
                                .skip(first)
                                .take(2)
                                .map(|line| line.trim().to_owned()),
                        );
                        fault.of_batch().into()
                    }
                    None => diagnostics::crash(self.clang, &done).into(),
                },
            );
        }
        Ok(read(&folder.path().join("final.o"))?)
    }
}

/// The files that clang's last run in `folder` listed, but for our own.
fn files_read(folder: &TempDir) -> Result<Vec<PathBuf>, Error> {
    let rules = read(&folder.path().join(RULES))?;
    let mut files = dependencies::parse(&String::from_utf8_lossy(&rules));
    files.retain(|file| !file.ends_with(flags::PRELUDE) && !file.starts_with(folder.path()));
    Ok(files)
}

fn write(path: &Path, text: &str) -> Result<(), Error> {
    fs::write(path, text).map_err(|cause| Error::io("write", path, cause))
}

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    fs::read(path).map_err(|cause| Error::io("read", path, cause))
}

fn read_output(folder: &TempDir) -> Result<String, Error> {
    Ok(String::from_utf8_lossy(&read(&folder.path().join(OUTPUT))?).into_owned())
}
