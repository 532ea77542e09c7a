//! Checks each stencil's machine code with a disassembler, trusting none of the earlier stages.
//!
//! It follows every path from the entry, and holds that:
//! - control leaves only through an exit, with the stack as it found it;
//! - no path runs off the end of a part or into the middle of an instruction;
//! - every patch lies on an operand that holds each of its values.

use std::collections::BTreeMap;

use metavar_runtime::format::image::{Part, Patch, StencilImage, Target};
use metavar_spec::ExitKind;

use crate::{
    fault::Fault,
    interface::{Interface, is_computed},
    isa::{Decoded, Machine, Stack, Transfer},
};

/// What the bytes of a stencil do not tell by themselves.
#[derive(Clone, Debug, Default)]
pub(crate) struct Outline {
    /// How much of the cold part is code. Jump tables follow it.
    pub cold_code: usize,
    /// The offsets in the hot part of the indirect jumps that stay inside the stencil.
    pub dispatches: Vec<usize>,
    /// The offsets in the hot part that those may lead to.
    pub landings: Vec<usize>,
}

type Place = (Part, usize);

pub(crate) fn check(
    machine: &dyn Machine,
    stencil: &StencilImage,
    outline: &Outline,
    interface: &Interface,
) -> Result<(), Fault> {
    let mut walk = Walk {
        machine,
        stencil,
        outline,
        interface,
        seen: BTreeMap::new(),
        pending: Vec::new(),
    };
    walk.pending.push(((Part::Hot, 0), Stack::ENTRY));
    while let Some((place, stack)) = walk.pending.pop() {
        walk.visit(place, stack)
            .map_err(|what| fault_at(place, what))?;
    }
    let mut previous_end = (Part::Hot, 0);
    for (&place, &(length, _)) in &walk.seen {
        if place < previous_end {
            return Err(fault_at(
                place,
                "a jump leads into the middle of an instruction",
            ));
        }
        previous_end = (place.0, place.1 + length);
    }
    stencil.patches.iter().try_for_each(|patch| {
        walk.check_patch(patch)
            .map_err(|what| fault_at((patch.part, patch.offset as usize), what))
    })?;
    [Part::Hot, Part::Cold].into_iter().try_for_each(|part| {
        let mut patches = stencil.patches.clone();
        patches.retain(|patch| patch.part == part);
        machine
            .audit(walk.code(part), &patches, interface)
            .map_err(|(offset, what)| fault_at((part, offset), what))
    })
}

fn fault_at((part, offset): Place, what: &str) -> Fault {
    let part = if part == Part::Hot { "hot" } else { "cold" };
    Fault::internal(format!("at byte {offset} of its {part} part, {what}"))
}

struct Walk<'a> {
    machine: &'a dyn Machine,
    stencil: &'a StencilImage,
    outline: &'a Outline,
    interface: &'a Interface,
    /// Each instruction's length, and the stack before it.
    seen: BTreeMap<Place, (usize, Stack)>,
    pending: Vec<(Place, Stack)>,
}

impl Walk<'_> {
    fn code(&self, part: Part) -> &[u8] {
        match part {
            Part::Hot => &self.stencil.hot,
            Part::Cold => &self.stencil.cold[..self.outline.cold_code],
        }
    }

    fn visit(&mut self, place: Place, mut stack: Stack) -> Result<(), &'static str> {
        if place == (Part::Hot, self.stencil.hot.len()) && self.interface.falls_through() {
            return balanced(stack);
        }
        if let Some(&(_, earlier)) = self.seen.get(&place) {
            stack = stack.merge(earlier);
            if stack == earlier {
                return Ok(());
            }
        }
        let code = self
            .code(place.0)
            .get(place.1..)
            .filter(|code| !code.is_empty());
        let code = code.ok_or("control runs off the end")?;
        let Decoded {
            length,
            transfer,
            stack: after,
        } = self
            .machine
            .decode(code, stack)
            .ok_or("the bytes are no instruction")?;
        self.seen.insert(place, (length, stack));
        let has_exit = |is_wanted: fn(ExitKind) -> bool| {
            self.interface.exits.iter().any(|exit| is_wanted(exit.kind))
        };
        match transfer {
            Transfer::Next => {}
            Transfer::Trap => return Ok(()),
            Transfer::Jump(distance) => return self.follow(place, length, distance, after),
            Transfer::Branch(distance) => self.follow(place, length, distance, after)?,
            Transfer::Indirect
                if place.0 == Part::Hot && self.outline.dispatches.contains(&place.1) =>
            {
                self.pending.extend(
                    self.outline
                        .landings
                        .iter()
                        .map(|&landing| ((Part::Hot, landing), after)),
                );
                return Ok(());
            }
            // An escape has just replaced the stack.
            Transfer::Indirect
                if after.pointer.is_none() && has_exit(|kind| kind == ExitKind::Escape) =>
            {
                return Ok(());
            }
            Transfer::Indirect if has_exit(is_computed) => return balanced(stack),
            Transfer::Return if has_exit(|kind| kind == ExitKind::Return) => {
                return balanced(stack);
            }
            Transfer::Indirect | Transfer::Return => {
                return Err("control leaves, but not through an exit");
            }
        }
        self.pending.push(((place.0, place.1 + length), after));
        Ok(())
    }

    /// Follows the direct jump at `from`, to `distance` bytes from its start unless it is patched.
    fn follow(
        &mut self,
        from: Place,
        length: usize,
        distance: i64,
        stack: Stack,
    ) -> Result<(), &'static str> {
        let is_inside = |patch: &&Patch| {
            patch.part == from.0 && (from.1..from.1 + length).contains(&(patch.offset as usize))
        };
        let (part, offset) = match self.stencil.patches.iter().find(is_inside) {
            None => (from.0, from.1 as i64 + distance),
            Some(patch) => {
                // With its field zero, the jump leads to the point that the field is relative to.
                let past_target = patch.addend + from.1 as i64 + distance - i64::from(patch.offset);
                let is_exit = |label| {
                    let mut exits = self.interface.exits.iter();
                    exits.any(|exit| exit.kind == ExitKind::Jump && exit.label == Some(label))
                };
                match patch.target {
                    Target::Hot => (Part::Hot, past_target),
                    Target::Cold => (Part::Cold, past_target),
                    Target::Label(label) if is_exit(label) && past_target == 0 => {
                        return balanced(stack);
                    }
                    _ => return Err("a jump leaves, but not through an exit"),
                }
            }
        };
        let offset = usize::try_from(offset).map_err(|_| "a jump leads before the start")?;
        self.pending.push(((part, offset), stack));
        Ok(())
    }

    fn check_patch(&self, patch: &Patch) -> Result<(), &'static str> {
        let offset = patch.offset as usize;
        if patch.part == Part::Cold && offset >= self.outline.cold_code {
            return Ok(());
        }
        let holder = self
            .seen
            .range((patch.part, 0)..=(patch.part, offset))
            .next_back();
        let start = match holder {
            Some((&(_, start), &(length, _))) if offset < start + length => start,
            _ => return Err("a patch lies on no instruction that can run"),
        };
        let value = match patch.target {
            Target::Value(operand) => Some(
                self.interface
                    .values()
                    .nth(operand.into())
                    .ok_or("a patch has no hole")?,
            ),
            _ => None,
        };
        if self.machine.holds(
            &self.code(patch.part)[start..],
            offset - start,
            patch,
            value,
        ) {
            Ok(())
        } else {
            Err("a patch does not fit the operand that it lies on")
        }
    }
}

fn balanced(stack: Stack) -> Result<(), &'static str> {
    match stack.pointer {
        Some(0) => Ok(()),
        _ => Err("control leaves with the stack unbalanced"),
    }
}
