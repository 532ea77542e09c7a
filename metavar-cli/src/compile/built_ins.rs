//! What every library holds besides its generators, and a check of what clang makes of the flags.

use std::{fmt::Write, path::PathBuf};

use metavar_spec::ExitKind;

use super::{Compiler, Failure, Recipe, reuse::Made};
use crate::{
    Error,
    assembly::Module,
    extract::Unit,
    generate::{self, EXIT_PREFIX, STENCIL_PREFIX},
    interface::{Exit, Hole, Interface},
};

#[derive(Clone, Debug)]
pub(crate) struct BuiltIns {
    /// The entry from the C ABI, then the return.
    pub unit: Unit,
    /// The CPU features that the spec's `features` and `flags` let clang use.
    pub features: Vec<String>,
    pub headers: Vec<PathBuf>,
}

impl Compiler<'_> {
    /// Also compiles the headers and helpers, so a mistake in them is met here first, and once.
    pub fn built_ins(&self) -> Result<BuiltIns, Failure> {
        let convention = self.machine.convention();
        let mut notes = String::new();
        for (name, defined) in self.machine.features() {
            let _ = writeln!(
                notes,
                "#ifdef {defined}\n__asm__ volatile(__MV_MARK(\"feature {name}\"));\n#endif"
            );
        }
        let source = self.opening.clone() + &generate::probe(self.plan, convention, &notes);
        let registers = &self.plan.registers;
        let recipe = Recipe {
            source: &source,
            body: "",
            facts: super::reuse::digest(&(registers.pinned.len(), registers.int, registers.float)),
            variants: 0,
        };
        let ((unit, features), headers) = self.reuse_or(recipe, || self.make_built_ins(&source))?;
        Ok(BuiltIns {
            unit,
            features,
            headers,
        })
    }

    fn make_built_ins(&self, source: &str) -> Made<(Unit, Vec<String>)> {
        let convention = self.machine.convention();
        let folder = self.clang.scratch()?;
        let probe = self.translate(&folder, source, None)?;
        let (mut features, mut confirmed) = (Vec::new(), 0);
        for marker in probe.module.markers() {
            match marker[..] {
                ["feature", name] => features.push(name.to_owned()),
                ["argument", index, register] => {
                    let expected = index
                        .parse()
                        .ok()
                        .and_then(|index: usize| convention.integer.get(index));
                    confirmed +=
                        usize::from(expected.is_some_and(|argument| argument.name == register));
                }
                ["float_argument", index, register] => {
                    confirmed +=
                        usize::from(register.strip_prefix(convention.float_prefix) == Some(index));
                }
                _ => {}
            }
        }
        // LLVM does not promise to keep the convention, and the entry and the optimizer rely on it.
        if confirmed != convention.parameter_count + self.plan.registers.float as usize {
            let message = format!(
                "`{}` passes registers in a way that MetaVar does not know",
                self.clang.name()
            );
            let help = "remove any flag that reserves registers or changes the convention, or use clang 19 to 22";
            return Err(Error::from(metavar_spec::Error::new(message).help(help)).into());
        }

        let registers = &self.plan.registers;
        let prefix = self.dialect.symbol_prefix;
        let exit = format!("{prefix}{EXIT_PREFIX}0");
        let entry = self.machine.entry(
            registers.pinned.len() + registers.int as usize,
            registers.float as usize,
            &exit,
        );
        let entry = entry.replace(".L", self.dialect.private_prefix);
        let text = format!(
            "{prefix}{STENCIL_PREFIX}0:\n{entry}\n{prefix}{STENCIL_PREFIX}1:\n{} {exit}\n",
            self.machine.jump()
        );
        let returns = Exit {
            kind: ExitKind::Return,
            unlikely: false,
            label: None,
            int: 0,
            float: 0,
            address: None,
            reads: !0,
        };
        let interfaces = [vec![Hole::Label(0)], Vec::new()].map(|holes| Interface {
            holes,
            exits: vec![returns.clone()],
        });
        let module = Module::parse(&text, &self.dialect);
        let unit = self.unit(
            &folder,
            &module,
            &self.stencils(&module, &interfaces.each_ref(), None, false)?,
        )?;
        Ok(((unit, features), probe.headers))
    }
}
