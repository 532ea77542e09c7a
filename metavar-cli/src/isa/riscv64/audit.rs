//! Checks that patches lie on the right instructions, and that those compute their holes.

use metavar_runtime::format::image::{Encoding, Patch, Target};

use super::{
    decode::{Operand, Operation},
    hole::is_narrow,
};
use crate::interface::{Interface, Value};

pub(super) fn lies_on_operand(code: &[u8], encoding: Encoding) -> bool {
    let read =
        |at: usize| Operation::read(code.get(at..)?).filter(|operation| operation.length == 4);
    let Some(operation) = read(0) else {
        return false;
    };
    let is_load = [
        "lb", "lbu", "lh", "lhu", "lw", "lwu", "ld", "flh", "flw", "fld",
    ]
    .contains(&operation.name);
    match encoding {
        Encoding::Bits {
            bytes: 4,
            to: 12,
            width: 20,
            ..
        } => operation.name == "lui",
        Encoding::Bits {
            bytes: 4,
            to: 20,
            width: ..=12,
            ..
        } => ["addi", "addiw", "ori"].contains(&operation.name),
        Encoding::RvBranch12 => operation.is_branch(),
        Encoding::RvTailBranch12 => operation.is_branch() && code.len() == 4,
        Encoding::RvJal20 => operation.name == "jal",
        Encoding::RvHigh20 => operation.name == "auipc",
        Encoding::RvLow12 => operation.name == "addi" || is_load,
        Encoding::RvStoreLow12 => operation.is_store(),
        Encoding::RvPair32 => {
            let completes = |second: Operation| {
                ["addi", "jalr"].contains(&second.name)
                    && second.operands[1..].contains(&operation.operands[0])
            };
            operation.name == "auipc" && read(4).is_some_and(completes)
        }
        _ => false,
    }
}

/// Runs each sequence that loads a hole, at the values where pieces carry or change sign.
pub(super) fn audit(
    code: &[u8],
    mut patches: &[Patch],
    interface: &Interface,
) -> Result<(), (usize, &'static str)> {
    while let Some(first) = patches.first() {
        let mut used = 1;
        if let Target::Value(operand) = first.target {
            let fault = (
                first.offset as usize,
                "the instructions do not compute their hole",
            );
            let value = interface.values().nth(operand.into()).ok_or(fault)?;
            let sequence = Sequence::read(code, patches).ok_or(fault)?;
            if !edges(value).all(|edge| sequence.loads(value, edge)) {
                return Err(fault);
            }
            used = sequence
                .0
                .iter()
                .filter(|(_, patch)| patch.is_some())
                .count();
        }
        patches = &patches[used..];
    }
    Ok(())
}

fn edges(value: Value) -> impl Iterator<Item = i64> {
    let powers = (0..64).flat_map(|bit| [1_i128 << bit, (1 << bit) - 1, -1 << bit]);
    let all = powers.chain([value.min, value.max]);
    all.filter(move |edge| (value.min..=value.max).contains(edge))
        .map(|edge| edge as i64)
}

/// Instructions that build one value in one register, each with its patch.
struct Sequence<'a>(Vec<(Operation, Option<&'a Patch>)>);

impl<'a> Sequence<'a> {
    /// Reads from the first of `patches` to the one with the value's lowest bit, and then the pair
    /// of shifts that clears the upper half, if they follow.
    fn read(code: &[u8], patches: &'a [Patch]) -> Option<Self> {
        let (mut at, target) = (patches.first()?.offset as usize, patches[0].target);
        let mut steps = Vec::new();
        loop {
            let patch = patches
                .iter()
                .take(5)
                .find(|patch| patch.offset as usize == at && patch.target == target);
            let operation = Operation::read(code.get(at..)?)?;
            at += operation.length;
            steps.push((operation, patch));
            if patch.is_some_and(|patch| matches!(patch.encoding, Encoding::Bits { from: 0, .. })) {
                break;
            }
        }
        let register = steps[0].0.operands.first().copied()?;
        let shift = |at: usize, name| {
            let operation = Operation::read(code.get(at..)?)?;
            (operation.name == name
                && operation.operands == [register, register, Operand::Constant(32)])
            .then_some(operation)
        };
        if let Some(left) = shift(at, "slli")
            && let Some(right) = shift(at + left.length, "srli")
        {
            steps.extend([(left, None), (right, None)]);
        }
        steps
            .iter()
            .all(|(operation, _)| operation.operands.first() == Some(&register))
            .then_some(Self(steps))
    }

    /// Whether the register holds `edge` at the end, or before shifts that are the body's own.
    fn loads(&self, value: Value, edge: i64) -> bool {
        let mut held = None;
        let mut is_right = false;
        for (operation, patch) in &self.0 {
            let mut filled = operation.clone();
            if let (Some(patch), Some(last)) = (patch, filled.operands.last_mut())
                && let Encoding::Bits { from, width, .. } = patch.encoding
            {
                let bits = edge.wrapping_add(patch.addend) >> from & ((1 << width) - 1);
                *last = Operand::Constant(if width == 12 { bits << 52 >> 52 } else { bits });
            }
            held = filled
                .result(|register| held.filter(|_| operation.destination() == Some(register)));
            let is_equal = |held: i64| {
                if is_narrow(value) {
                    held as i32 == edge as i32
                } else {
                    held == edge
                }
            };
            is_right = held.is_some_and(is_equal) || is_right && patch.is_none();
        }
        is_right
    }
}
