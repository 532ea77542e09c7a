//! Decides which of a batch's variants clang has to see.

use std::path::PathBuf;

use metavar_spec::{Generator, Variant};

use super::{Compiler, Failure, Recipe, reuse::digest};
use crate::{
    Pass, assembly::Stencil, extract::Unit, fault::BatchFault, generate, interface::Interface,
    rename,
};

/// Enough to make starting clang cheap, and few enough to keep every core busy to the end.
const MOST_IN_A_BATCH: u64 = 400;
/// The same, where most variants are derived.
const MOST_IN_A_RENAMED_BATCH: u64 = 2000;

/// What a batch yields.
#[derive(Clone, Debug, Default)]
pub(crate) struct Compiled {
    pub units: Vec<Unit>,
    /// The non-system headers that clang read: absolute, or relative to the spec.
    pub headers: Vec<PathBuf>,
    pub warnings: Vec<BatchFault>,
}

struct Batch<'a> {
    generator: &'a Generator,
    variants: Vec<(Variant, Interface)>,
    /// Whether the source has branch hints.
    hinted: bool,
}

impl Compiler<'_> {
    /// What clang makes of a function can depend on its neighbours. So this depends on nothing but
    /// the generator, and a library is the same whatever the number of jobs or the cache holds.
    pub fn most_in_a_batch(&self, generator: &Generator) -> u64 {
        match self.renaming(generator) {
            Some(_) => MOST_IN_A_RENAMED_BATCH,
            None => MOST_IN_A_BATCH,
        }
    }

    /// The metavars that only pick registers, if renaming is to be tried.
    fn renaming(&self, generator: &Generator) -> Option<Vec<usize>> {
        let is_on =
            self.machine.renamer().is_some() && self.passes.contains(&Pass::RenameRegisters);
        is_on
            .then(|| generate::register_vars(generator))
            .filter(|vars| !vars.is_empty())
    }

    pub fn batch(&self, generator: &Generator, variants: &[Variant]) -> Result<Compiled, Failure> {
        let mut batch = Batch {
            generator,
            variants: Vec::new(),
            hinted: generate::has_branch_hints(self.plan, generator),
        };
        for (index, &variant) in variants.iter().enumerate() {
            let interface =
                Interface::new(self.plan, self.machine.convention(), generator, variant);
            batch
                .variants
                .push((variant, interface.map_err(|fault| fault.of(index))?));
        }
        let all: Vec<_> = (0..variants.len()).collect();
        // Writing every wrapper would be most of a warm build. The first shows what they share,
        // and the facts are all that tells them apart.
        let domains: Vec<_> = generator.vars.iter().map(|var| &var.domain).collect();
        let recipe = Recipe {
            source: &self.source(&batch, &all[..all.len().min(1)], &[]),
            body: &generator.body.text,
            facts: digest(&(format!("{domains:?}"), &batch.variants, batch.hinted)),
            variants: variants.len(),
        };
        let mut warnings = Vec::new();
        let (units, headers) = self.reuse_or(recipe, || {
            let mut compiled = Compiled::default();
            let rest = match self.derive(&batch, &mut compiled) {
                Ok(rest) => rest,
                // Either the guess was wrong, or the mistake will now be met and worded as usual.
                Err(Failure::Faults(_)) => {
                    compiled = Compiled::default();
                    all
                }
                Err(other) => return Err(other),
            };
            if !rest.is_empty() {
                self.compile_each(&batch, &rest, &mut compiled).map_err(
                    |failure| match failure {
                        Failure::Faults(faults) => {
                            Failure::Faults(in_batch(faults, &rest).collect())
                        }
                        other => other,
                    },
                )?;
            }
            warnings = compiled.warnings;
            Ok((compiled.units, compiled.headers))
        })?;
        Ok(Compiled {
            units,
            headers,
            warnings,
        })
    }

    /// The C++ for the variants at `chosen`, in which the metavars `opaque` only pick registers.
    fn source(&self, batch: &Batch<'_>, chosen: &[usize], opaque: &[usize]) -> String {
        let variants = chosen.iter().map(|&index| &batch.variants[index]);
        let wrappers = generate::wrappers(
            self.plan,
            self.machine.convention(),
            batch.generator,
            variants,
            batch.hinted,
        );
        let mode = if opaque.is_empty() {
            ""
        } else {
            "#define __MV_RENAMING\n"
        };
        [
            mode,
            &self.opening,
            &generate::body(batch.generator, opaque),
            &wrappers,
        ]
        .concat()
    }

    fn compile_each(
        &self,
        batch: &Batch<'_>,
        chosen: &[usize],
        compiled: &mut Compiled,
    ) -> Result<(), Failure> {
        let folder = self.clang.scratch()?;
        let translation = self.translate(
            &folder,
            &self.source(batch, chosen, &[]),
            Some(batch.generator),
        )?;
        let stencils = self.stencils(
            &translation.module,
            &batch.interfaces(chosen),
            Some(batch.generator),
            batch.hinted,
        )?;
        let unit = self.unit(&folder, &translation.module, &stencils)?;
        compiled.add(batch, chosen, unit, translation.headers);
        compiled
            .warnings
            .extend(in_batch(translation.warnings, chosen));
        Ok(())
    }

    /// Compiles one variant of each family and derives what it can. Returns the variants left.
    fn derive(&self, batch: &Batch<'_>, compiled: &mut Compiled) -> Result<Vec<usize>, Failure> {
        let mut rest: Vec<_> = (0..batch.variants.len()).collect();
        let Some(vars) = self.renaming(batch.generator) else {
            return Ok(rest);
        };
        let families = rename::families(
            self.plan,
            self.machine.convention(),
            batch.generator,
            &vars,
            &batch.variants,
        );
        // Trying may cost two more runs of clang, which is the time of some dozens of variants.
        if families.len() + 32 > batch.variants.len() {
            return Ok(rest);
        }
        let models: Vec<_> = families.iter().map(|family| family.model).collect();
        let folder = self.clang.scratch()?;
        let translation = self.translate(
            &folder,
            &self.source(batch, &models, &vars),
            Some(batch.generator),
        )?;
        let mut stencils = self.stencils(
            &translation.module,
            &batch.interfaces(&models),
            Some(batch.generator),
            batch.hinted,
        )?;
        let mut made = models.clone();
        rest.clear();
        for (model, family) in families.into_iter().enumerate() {
            for (index, renaming) in family.others {
                match renaming.apply(self.machine, &stencils[model].function) {
                    Some(function) => {
                        let derived: Stencil<'_> =
                            stencils[model].sibling(function, &batch.variants[index].1);
                        stencils.push(derived);
                        made.push(index);
                    }
                    None => rest.push(index),
                }
            }
        }
        let unit = self.unit(&folder, &translation.module, &stencils)?;
        compiled.add(batch, &made, unit, translation.headers);
        compiled
            .warnings
            .extend(in_batch(translation.warnings, &models));
        rest.sort_unstable();
        Ok(rest)
    }
}

impl Batch<'_> {
    fn interfaces(&self, chosen: &[usize]) -> Vec<&Interface> {
        chosen
            .iter()
            .map(|&index| &self.variants[index].1)
            .collect()
    }
}

impl Compiled {
    fn add(&mut self, batch: &Batch<'_>, chosen: &[usize], mut unit: Unit, headers: Vec<PathBuf>) {
        unit.keys = chosen
            .iter()
            .map(|&index| batch.variants[index].0.key())
            .collect();
        self.units.push(unit);
        self.headers.extend(headers);
    }
}

/// Turns positions among `chosen` into positions in the batch.
fn in_batch(faults: Vec<BatchFault>, chosen: &[usize]) -> impl Iterator<Item = BatchFault> {
    faults.into_iter().map(|fault| BatchFault {
        variant: fault.variant.and_then(|index| chosen.get(index).copied()),
        ..fault
    })
}
