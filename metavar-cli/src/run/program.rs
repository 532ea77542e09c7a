//! Stitches steps into code, with the same assembler as any user's compiler.

use std::{collections::HashMap, ops::Range};

use metavar_runtime::{Assembler, ExitKind, Label, Library};

use super::{
    executor::{CODE_ADDRESS, STOP_ALIGNMENT, stop_code},
    imports::Imports,
    step::{Action, BREAK, Destination, Step},
};
use crate::{Error, names::choices};

/// The exit by which a run ended.
#[derive(Clone, Copy)]
pub(super) struct Ending<'a> {
    /// The position of its step, where that is known.
    pub step: Option<usize>,
    pub exit: &'a str,
}

/// Steps that have been linked.
pub(super) struct Program<'a> {
    pub entry: u64,
    /// What each stop's number stands for.
    pub stops: Vec<Ending<'a>>,
    steps: &'a [Step<'a>],
    /// The addresses of each step's hot bytes.
    hot: Vec<Range<u64>>,
    whole: Range<u64>,
}

impl<'a> Program<'a> {
    /// Also gives the code, for [`CODE_ADDRESS`].
    pub(super) fn link(
        library: &'a Library<'a>,
        steps: &'a [Step<'a>],
        imports: &Imports<'_>,
    ) -> Result<(Self, Vec<u8>), Error> {
        let mut stitcher = Stitcher {
            asm: Assembler::new(library),
            labels: HashMap::new(),
            stops: Vec::new(),
        };
        let (entry, starts) = stitcher.stitch(steps)?;
        let mut linker = stitcher.asm.finish()?;
        let missing: Vec<_> = linker
            .imports()
            .filter(|name| imports.find(name).is_none())
            .collect();
        if !missing.is_empty() {
            let message = format!("found no import `{}`", missing.join("`, `"));
            let help = imports.executor.import_sources();
            return Err(metavar_spec::Error::new(message).help(help).into());
        }
        let mut code = vec![0; linker.size()];
        linker.write(&mut code, CODE_ADDRESS, |name| imports.find(name))?;

        let address = |label| {
            linker
                .offset(label)
                .map(|offset| CODE_ADDRESS + offset as u64)
        };
        let starts: Vec<_> = starts.into_iter().map(address).collect::<Result<_, _>>()?;
        let program = Self {
            entry: address(entry)?,
            stops: stitcher.stops,
            steps,
            hot: starts.windows(2).map(|pair| pair[0]..pair[1]).collect(),
            whole: CODE_ADDRESS..CODE_ADDRESS + code.len() as u64,
        };
        Ok((program, code))
    }

    /// How the run ended if it reached no stop. The code that returns leaves no trace of itself,
    /// so the exit is named only if the steps leave no doubt.
    pub(super) fn returned(&self) -> Ending<'a> {
        let candidates = self.steps.iter().enumerate().flat_map(|(position, step)| {
            let exits = step.exits();
            let returns =
                exits.filter(|exit| matches!(exit.kind(), ExitKind::Return | ExitKind::Escape));
            returns.map(move |exit| Ending {
                step: Some(position),
                exit: exit.name(),
            })
        });
        let unknown = Ending {
            step: None,
            exit: "return",
        };
        let merge = |a: Ending<'a>, b: Ending<'a>| Ending {
            step: a.step.filter(|_| a.step == b.step),
            exit: if a.exit == b.exit {
                a.exit
            } else {
                unknown.exit
            },
        };
        candidates.reduce(merge).unwrap_or(unknown)
    }

    /// Where the instruction at `address` came from.
    pub(super) fn describe(&self, address: u64) -> String {
        match self.hot.iter().position(|hot| hot.contains(&address)) {
            Some(step) => {
                let offset = address - self.hot[step].start;
                format!(
                    "at byte {offset} of step {} (`{}`)",
                    step + 1,
                    self.steps[step].text
                )
            }
            None if self.whole.contains(&address) => "in a cold part or a helper".to_owned(),
            None => format!("at {address:#x}: in an import, or after a stray jump"),
        }
    }
}

struct Stitcher<'a> {
    asm: Assembler<'a>,
    labels: HashMap<&'a str, Label>,
    stops: Vec<Ending<'a>>,
}

impl<'a> Stitcher<'a> {
    /// Gives the entry, and the start of each step followed by the end of the last.
    fn stitch(&mut self, steps: &[Step<'a>]) -> Result<(Label, Vec<Label>), Error> {
        let starts: Vec<_> = (0..=steps.len()).map(|_| self.asm.label()).collect();
        for (step, &start) in steps.iter().zip(&starts) {
            if let Some(name) = step.label
                && self.labels.insert(name, start).is_some()
            {
                return Err(Error::new(format!("two steps have the label `{name}`")));
            }
        }
        let entry = self.asm.entry(starts[0])?;
        for (position, step) in steps.iter().enumerate() {
            self.asm.bind(starts[position])?;
            self.emit(position, step)?;
        }
        self.asm.bind(starts[steps.len()])?;

        if let Some(last) = steps.last()
            && let Some(exit) = last.exits().next()
        {
            let stop = self.stop(steps.len() - 1, exit.name())?;
            self.asm.jump(stop)?;
        } else {
            self.asm.ret()?;
        }
        Ok((entry, starts))
    }

    fn emit(&mut self, position: usize, step: &Step<'a>) -> Result<(), Error> {
        let step = match &step.action {
            Action::Emit(emit) => emit,
            Action::Return => return Ok(self.asm.ret()?),
            Action::Break => {
                let stop = self.stop(position, step.label.unwrap_or(BREAK))?;
                return Ok(self.asm.jump(stop)?);
            }
        };
        let mut labels = Vec::new();
        for destination in &step.labels {
            labels.push(match destination {
                Destination::Label(name) => self.label(name)?,
                Destination::Stop(exit) => self.stop(position, exit)?,
                Destination::JumpTable(names) => {
                    let entries = names.iter().map(|name| self.label(name));
                    let entries = entries.collect::<Result<Vec<_>, _>>()?;
                    self.asm.jump_table(&entries)?
                }
            });
        }
        self.asm.emit_slices(step.stencil, &step.values, &labels)?;
        if let Some(name) = step.jump {
            self.asm.jump(self.label(name)?)?;
        }
        Ok(())
    }

    fn label(&self, name: &str) -> Result<Label, Error> {
        self.labels.get(name).copied().ok_or_else(|| {
            let mut known: Vec<_> = self.labels.keys().collect();
            known.sort();
            Error::new(format!(
                "no step has the label `{name}`; {}",
                choices(known)
            ))
        })
    }

    fn stop(&mut self, step: usize, exit: &'a str) -> Result<Label, Error> {
        let library = self.asm.library();
        let code = stop_code(library.isa(), self.stops.len() as u32)
            .ok_or_else(|| Error::new(format!("cannot run code for {}", library.target())))?;
        self.stops.push(Ending {
            step: Some(step),
            exit,
        });
        Ok(self.asm.constant(&code, STOP_ALIGNMENT)?)
    }
}
