//! Derives variants that differ only in their registers from one that was compiled.
//!
//! ```text
//! set<i64>(a, get<i64>(a) + get<i64>(b))
//!
//! a=0, b=1:  addq %r14, %r13      =>      a=2, b=0:  addq %r13, %r15
//! ```
//!
//! Clang's time goes mostly to passing registers through, so this makes a generator over two or
//! three registers many times quicker to build. The permutation must take each picked register to
//! its counterpart and live registers to live ones, and may not move a register that some
//! instruction cannot do without. A variant for which there is none is compiled as usual.

use std::collections::HashMap;

use metavar_spec::{Generator, Plan, Value, Variant};

use crate::{
    assembly::{End, Function, Instruction},
    interface::{Exit, Interface},
    isa::{Convention, Machine, RegisterSet},
};

/// An instruction with its registers renamed, unless it needs one that moves.
pub(crate) type Renamer = fn(&Instruction, &Renaming) -> Option<Instruction>;

/// What becomes of each register, by its number in the instruction set.
#[derive(Clone, Debug)]
pub(crate) struct Renaming {
    pub integer: [u8; 32],
    pub float: [u8; 32],
}

impl Renaming {
    pub fn moves_any(&self, registers: RegisterSet) -> bool {
        (0..32).any(|number| {
            registers >> number & 1 == 1 && usize::from(self.integer[number]) != number
        })
    }

    fn of_set(&self, registers: RegisterSet) -> RegisterSet {
        let renamed = |set, (from, &to): (usize, &u8)| set | (registers >> from & 1) << to;
        self.integer
            .iter()
            .enumerate()
            .fold(registers >> 32 << 32, renamed)
    }

    pub fn apply(&self, machine: &dyn Machine, function: &Function) -> Option<Function> {
        let renamer = machine.renamer()?;
        // Labels that jump tables name could not be told from the original's.
        let mut renamed = (!function.has_labels()).then(|| function.clone())?;
        for block in &mut renamed.blocks {
            let test = match &mut block.end {
                End::Branch { test, .. } => Some(test),
                _ => None,
            };
            for instruction in block.body.iter_mut().chain(test) {
                let before = machine.effects(instruction);
                *instruction = renamer(instruction, self)?;
                // A second reader of the operands, in case the first has passed over a register.
                let after = machine.effects(instruction);
                if [before.reads, before.writes].map(|set| self.of_set(set))
                    != [after.reads, after.writes]
                {
                    return None;
                }
            }
        }
        Some(renamed)
    }
}

/// A variant that is compiled, and those that may be derived from it, by position in the batch.
pub(crate) struct Family {
    pub model: usize,
    pub others: Vec<(usize, Renaming)>,
}

/// Sorts `variants` into families. `vars` are the metavars that only pick registers.
pub(crate) fn families(
    plan: &Plan,
    convention: &Convention,
    generator: &Generator,
    vars: &[usize],
    variants: &[(Variant, Interface)],
) -> Vec<Family> {
    let mut families: Vec<Family> = Vec::new();
    let mut picks = Vec::new();
    let mut candidates: HashMap<_, Vec<usize>> = HashMap::new();
    for (index, (variant, interface)) in variants.iter().enumerate() {
        let mut rest = generator.values(*variant);
        let take = |&var: &usize| match std::mem::replace(&mut rest[var], Value::Int(0)) {
            Value::Int(number) => number,
            _ => -1,
        };
        picks.push(vars.iter().map(take).collect::<Vec<_>>());
        let candidates = candidates.entry((rest, &interface.holes)).or_default();
        let found = candidates.iter().find_map(|&family| {
            let model = families[family].model;
            let [from, to] = [model, index].map(|index| (&picks[index][..], &variants[index].1));
            Some((family, renaming(plan, convention, from, to)?))
        });
        match found {
            Some((family, renaming)) => families[family].others.push((index, renaming)),
            None => {
                candidates.push(families.len());
                families.push(Family {
                    model: index,
                    others: Vec::new(),
                });
            }
        }
    }
    families
}

/// The registers that a variant picks, and its exits.
type Picks<'a> = (&'a [i64], &'a Interface);

fn renaming(
    plan: &Plan,
    convention: &Convention,
    from: Picks<'_>,
    to: Picks<'_>,
) -> Option<Renaming> {
    let unmoved = std::array::from_fn(|number| number as u8);
    let mut renaming = Renaming {
        integer: unmoved,
        float: unmoved,
    };
    let physical = &convention.integer[plan.registers.pinned.len()..];
    for (one, other) in permutation(plan.registers.int, from, to, |exit| exit.int)?
        .into_iter()
        .enumerate()
    {
        renaming.integer[usize::from(physical[one].number)] = physical[other].number;
    }
    for (one, other) in permutation(plan.registers.float, from, to, |exit| exit.float)?
        .into_iter()
        .enumerate()
    {
        renaming.float[one] = other as u8;
    }
    let keeps_address = |(one, other): (&Exit, &Exit)| {
        let number = |exit: &Exit| {
            exit.address
                .map(|register| convention.integer[register].number)
        };
        number(one).map(|number| renaming.integer[usize::from(number)]) == number(other)
    };
    from.1
        .exits
        .iter()
        .zip(&to.1.exits)
        .all(keeps_address)
        .then_some(renaming)
}

/// For one bank of `count` registers. Which bank a metavar picks from is not known, so it must
/// work for both, unless the model's number is past this bank's end and so cannot be meant for it.
fn permutation(
    count: u32,
    from: Picks<'_>,
    to: Picks<'_>,
    live: fn(&Exit) -> u64,
) -> Option<Vec<usize>> {
    let mut permutation: Vec<_> = (0..count as usize).collect();
    let in_bank = |number: i64| {
        usize::try_from(number)
            .ok()
            .filter(|&number| number < count as usize)
    };
    let pairs = from
        .0
        .iter()
        .zip(to.0)
        .filter_map(|(&one, &other)| Some((in_bank(one)?, in_bank(other))));
    for (one, other) in pairs.clone() {
        let holder = permutation
            .iter()
            .position(|&target| Some(target) == other)?;
        permutation.swap(one, holder);
    }
    let keeps_live = |(one, other): (&Exit, &Exit)| {
        permutation
            .iter()
            .enumerate()
            .all(|(register, &target)| live(one) >> register & 1 == live(other) >> target & 1)
    };
    let is_sound = pairs
        .into_iter()
        .all(|(one, other)| Some(permutation[one]) == other)
        && from.1.exits.iter().zip(&to.1.exits).all(keeps_live);
    is_sound.then_some(permutation)
}
