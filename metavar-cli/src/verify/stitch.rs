//! Links a copy of the stencil for each input, with the real assembler.
//!
//! A copy is laid out as `metavar run` lays out the steps that [`repeat`](super::repeat) prints.

use std::collections::HashMap;

use metavar_runtime::{Assembler, Label};
use metavar_spec::{ExitKind, HoleKind};

use super::{
    subject::{Input, Layout, Subject},
    trial::{Placement, TABLE_ENTRIES},
};
use crate::{
    Error,
    run::executor::{CODE_ADDRESS, STOP_ALIGNMENT, stop_code},
};

/// An exit's stop has the exit's number. Those that label holes lead to are numbered from here.
pub(super) const FIRST_LABEL_STOP: u32 = 1 << 16;

/// A [`Placement`] before linking.
struct Labels {
    entry: Label,
    holes: Vec<(usize, Label)>,
    destinations: Vec<Label>,
}

/// The code, for [`CODE_ADDRESS`], and where each of `inputs` finds its copy.
pub(super) fn link(
    subject: &Subject<'_>,
    inputs: &[&Input],
    imports: impl FnMut(&str) -> Option<u64>,
) -> Result<(Vec<u8>, Vec<Placement>), Error> {
    let mut stitcher = Stitcher {
        subject,
        asm: Assembler::new(subject.stencil.library()),
        stops: HashMap::new(),
    };
    // Inputs that differ only in registers and memory share a copy, which spares an emulator.
    let (mut copies, mut known, mut chosen) = (Vec::new(), HashMap::new(), Vec::new());
    for input in inputs {
        let index = *known
            .entry((&input.slots[subject.holes()], input.layout))
            .or_insert(copies.len());
        if index == copies.len() {
            copies.push(stitcher.copy(input)?);
        }
        chosen.push((index, input.layout));
    }
    let mut linker = stitcher.asm.finish()?;
    let mut code = vec![0; linker.size()];
    linker.write(&mut code, CODE_ADDRESS, imports)?;

    let address = |label| {
        linker
            .offset(label)
            .map(|offset| CODE_ADDRESS + offset as u64)
    };
    let place = |(index, layout): (usize, Layout)| {
        let Labels {
            entry,
            holes,
            destinations,
        } = &copies[index];
        let labels = holes
            .iter()
            .map(|&(slot, label)| Ok((slot, address(label)?)));
        let labels: Vec<_> = labels.collect::<Result<_, Error>>()?;
        Ok(Placement {
            entry: address(*entry)?,
            tables: labels
                .iter()
                .filter(|_| layout.has_tables)
                .map(|label| label.1)
                .collect(),
            labels,
            destinations: destinations
                .iter()
                .map(|&label| address(label))
                .collect::<Result<_, _>>()?,
        })
    };
    Ok((
        code,
        chosen
            .into_iter()
            .map(place)
            .collect::<Result<_, Error>>()?,
    ))
}

/// How many stops each label hole leads to.
pub(super) fn stops_a_label(layout: Layout) -> usize {
    if layout.has_tables { TABLE_ENTRIES } else { 1 }
}

struct Stitcher<'a> {
    subject: &'a Subject<'a>,
    asm: Assembler<'a>,
    stops: HashMap<u32, Label>,
}

impl Stitcher<'_> {
    fn copy(&mut self, input: &Input) -> Result<Labels, Error> {
        let (subject, layout) = (self.subject, input.layout);
        let start = self.asm.label();
        let entry = self.asm.entry(start)?;
        let (mut values, mut holes, mut destinations) = (Vec::new(), Vec::new(), Vec::new());
        for (slot, kind) in subject.hole_kinds() {
            if *kind != HoleKind::Label {
                values.push(input.slots[slot]);
                continue;
            }
            let targets: Vec<_> = (0..stops_a_label(layout))
                .map(|_| self.asm.label())
                .collect();
            holes.push((
                slot,
                if layout.has_tables {
                    self.asm.jump_table(&targets)?
                } else {
                    targets[0]
                },
            ));
            destinations.extend(targets);
        }

        // What follows the stencil: labels, each before a jump to a stop or else a return.
        let mut sequels = Vec::new();
        let mut labels: Vec<_> = holes.iter().map(|hole| hole.1).collect();
        for (exit, kind) in subject.labelled_exits() {
            let returns = kind == ExitKind::Call && layout.callee_returns;
            labels.push(if returns || layout.goes_elsewhere {
                let label = self.asm.label();
                sequels.push((label, (!returns).then_some(exit as u32)));
                label
            } else {
                self.stop(exit as u32)?
            });
        }
        sequels.extend(
            destinations
                .iter()
                .copied()
                .zip((FIRST_LABEL_STOP..).map(Some)),
        );

        self.asm.bind(start)?;
        self.asm.emit_slices(subject.stencil, &values, &labels)?;
        let first = self.asm.label();
        if layout.goes_elsewhere {
            self.asm.jump(first)?;
        }
        sequels.insert(
            if layout.goes_elsewhere {
                sequels.len()
            } else {
                0
            },
            (first, Some(0)),
        );
        for (label, stop) in sequels {
            self.asm.bind(label)?;
            match stop.map(|number| self.stop(number)).transpose()? {
                Some(stop) => self.asm.jump(stop)?,
                None => self.asm.ret()?,
            }
        }
        Ok(Labels {
            entry,
            holes,
            destinations,
        })
    }

    fn stop(&mut self, number: u32) -> Result<Label, Error> {
        if let Some(&label) = self.stops.get(&number) {
            return Ok(label);
        }
        let library = self.asm.library();
        let code = stop_code(library.isa(), number)
            .ok_or_else(|| Error::new(format!("cannot run code for {}", library.target())))?;
        let label = self.asm.constant(&code, STOP_ALIGNMENT)?;
        Ok(*self.stops.entry(number).or_insert(label))
    }
}
