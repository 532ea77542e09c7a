//! Folds holes into the instructions that use them.
//!
//! ```text
//!     movz  x8, #slot                             ldr   w8, [x20, #slot]
//!     movz  w9, #k                        =>      cmp   w8, #k
//!     ldr   w8, [x20, x8]                         b.gt  otherwise
//!     cmp   w9, w8
//!     b.lt  otherwise
//!
//!     movz  x8, #index
//!     add   x8, x20, x8, lsl #4           =>      ldr   x21, [x20, #index * 16 + 8]
//!     ldr   x21, [x8, #8]
//! ```
//!
//! Each step takes a hole's load, rewrites every instruction that reads it, and deletes it. If any
//! reader cannot be rewritten, or the code would grow, nothing is.

use metavar_runtime::format::image::Encoding;

use super::{
    access::Access,
    hole::{Load, Term},
    operand::{Address, Extension, Modifier, Register, SP, immediate},
    partner,
};
use crate::{
    assembly::{End, Function, Instruction},
    interface::Interface,
    isa::{FLAGS, Machine},
    optimize::dataflow::{Dataflow, Edit, Place, apply},
};

pub(super) fn fold_holes(function: &mut Function, machine: &dyn Machine, interface: &Interface) {
    if interface.values().next().is_none() {
        return;
    }
    loop {
        let folder = Folder {
            function,
            flow: Dataflow::new(function, machine, interface),
        };
        let Some(edits) = folder.flow.places().find_map(|place| folder.step(place)) else {
            return;
        };
        apply(function, edits);
    }
}

struct Folder<'a> {
    function: &'a Function,
    flow: Dataflow<'a>,
}

/// An `add` of a hole to `base`, whose result serves only as the base of `accesses`.
struct Sum<'a> {
    base: Register,
    term: Term,
    /// Each with its displacement.
    accesses: Vec<(Place, Access<'a>, i64)>,
}

impl<'a> Folder<'a> {
    /// The place after a block's body is its branch.
    fn instruction(&self, place: Place) -> Option<&'a Instruction> {
        let block = &self.function.blocks[place.block];
        match &block.end {
            End::Branch { test, .. } if place.index == block.body.len() => Some(test),
            _ => block.body.get(place.index),
        }
    }

    fn step(&self, definition: Place) -> Option<Vec<Edit>> {
        let load = Load::parse(self.instruction(definition)?)?;
        let readers = self.flow.uses(definition, load.register.set(), 0)?;
        self.fold(definition, load, &readers)
            .or_else(|| self.absorb_displacement(definition, load, &readers))
    }

    fn fold(&self, definition: Place, load: Load, readers: &[Place]) -> Option<Vec<Edit>> {
        let mut edits = vec![(definition, Vec::new())];
        for &place in readers {
            edits.extend(self.substitute(place, load)?);
        }
        // Two rewrites of one instruction would each be made in ignorance of the other.
        edits.sort_by_key(|(place, _)| *place);
        let is_repeated = edits.windows(2).any(|pair| pair[0].0 == pair[1].0);
        let size = |instruction| Load::parse(instruction).map_or(1, |load| load.lower().len());
        let old = edits.iter().filter_map(|edit| self.instruction(edit.0));
        let new = edits.iter().flat_map(|edit| &edit.1);
        let grows = new.map(size).sum::<usize>() > old.map(size).sum();
        (!is_repeated && !grows).then_some(edits)
    }

    /// A hole too wide for a displacement can still be an index, and take a displacement with it.
    fn absorb_displacement(&self, at: Place, load: Load, readers: &[Place]) -> Option<Vec<Edit>> {
        let &[add] = readers else { return None };
        let sum = self.sum(add, load, load.register.set())?;
        let [(place, access, displacement)] = &sum.accesses[..] else {
            return None;
        };
        let index = Load {
            register: load.register.whole(),
            term: sum.term.plus(*displacement)?,
        };
        let fits = sum.term.shift == 0 && index.lower().len() <= load.lower().len();
        let rewritten = access.indexed(sum.base, index.register).filter(|_| fits)?;
        (!access.stores(load.register)).then(|| {
            vec![
                (at, vec![index.instruction()]),
                (add, Vec::new()),
                (*place, vec![rewritten]),
            ]
        })
    }

    fn substitute(&self, place: Place, load: Load) -> Option<Vec<Edit>> {
        let reader = self.instruction(place)?;
        let replace = |replacement| Some(vec![(place, replacement)]);
        if !reader.sites.is_empty() {
            return None;
        }
        if let Some(access) = Access::parse(reader) {
            return replace(self.displace(place, &access, load)?);
        }
        if let Some(copy) = copy(reader, load) {
            return replace(vec![copy.instruction()]);
        }
        let operands = &reader.operands[..];
        match &*reader.mnemonic {
            name @ ("add" | "sub" | "adds" | "subs") => self.fold_sum(place, load).or_else(|| {
                let (result, sources) = operands.split_first()?;
                let (other, term, is_swapped) = sides(sources, load)?;
                let result = Register::parse(result).filter(|result| result.number != SP)?;
                if is_swapped && name.starts_with("sub") {
                    return None;
                }
                replace(arithmetic(name, result, other, term)?)
            }),
            name @ ("cmp" | "cmn") => {
                let (other, term, is_swapped) = sides(operands, load)?;
                let mut edits = replace(vec![with_immediate(&format!("{name} {other}"), term)?])?;
                if is_swapped && name == "cmp" {
                    edits.extend(self.mirror_conditions(place)?);
                }
                Some(edits)
            }
            name @ ("ccmp" | "ccmn") => {
                let (other, term, is_swapped) = sides(operands.get(..2)?, load)?;
                let text = format!("{name} {other}, #0, {}", operands[2..].join(", "));
                let fits = !is_swapped && term.fits_unsigned(5);
                replace(vec![fits.then(|| term.bits_in(&text, 0, 16, 5))?])
            }
            "lsl" | "lsr" | "asr" | "ror" => replace(vec![shift(reader, load)?]),
            _ => None,
        }
    }

    /// `access`, which has the hole as its index, with a displacement instead.
    fn displace(&self, place: Place, access: &Access, load: Load) -> Option<Vec<Instruction>> {
        let Address::Indexed(left, right, modifier) = access.address else {
            return None;
        };
        let (base, term, _) = split(left, right, modifier, load)?;
        if access.stores(load.register) {
            return None;
        }
        if let Some(displaced) = access.displaced(base, term, 0) {
            return Some(vec![displaced]);
        }
        // 24 bits take two instructions, where a register would take three.
        let (spare, set) = (load.register.whole(), load.register.set());
        let is_spare = self.flow.live_after(place) & !self.flow.effects(place).kills & set == 0;
        access
            .displaced_through(spare, base, term)
            .filter(|_| is_spare && load.lower().len() > 1)
    }

    /// `more` is what must keep its value from the `add` to each access, besides the base.
    fn sum(&self, place: Place, load: Load, more: u64) -> Option<Sum<'a>> {
        let add = self
            .instruction(place)
            .filter(|add| add.mnemonic == "add")?;
        let (result, sources) = add.operands.split_first()?;
        let result = Register::parse(result)?;
        let (base, term, _) = sides(sources, load)?;
        if result.bits != 64 || result.number == SP {
            return None;
        }
        let access = |place| {
            let reader = self.instruction(place).filter(|it| it.sites.is_empty())?;
            let access = Access::parse(reader).filter(|access| !access.stores(result))?;
            match access.address {
                Address::Displaced(base, by) if base == result => Some((place, access, by)),
                _ => None,
            }
        };
        let readers = self.flow.uses(place, result.set(), base.set() | more)?;
        let accesses = readers.into_iter().map(access).collect::<Option<_>>()?;
        Some(Sum {
            base,
            term,
            accesses,
        })
    }

    fn fold_sum(&self, add: Place, load: Load) -> Option<Vec<Edit>> {
        let sum = self.sum(add, load, 0)?;
        let mut edits = vec![(add, Vec::new())];
        for (place, access, displacement) in sum.accesses {
            edits.push((
                place,
                vec![access.displaced(sum.base, sum.term, displacement)?],
            ));
        }
        Some(edits)
    }

    /// Rewrites all that reads the flags of `compare`, for when its operands trade places.
    fn mirror_conditions(&self, compare: Place) -> Option<Vec<Edit>> {
        const MIRRORS: [[&str; 2]; 6] = [
            ["eq", "eq"],
            ["ne", "ne"],
            ["lt", "gt"],
            ["le", "ge"],
            ["lo", "hi"],
            ["ls", "hs"],
        ];
        let mut edits = Vec::new();
        for index in compare.index + 1.. {
            let place = Place { index, ..compare };
            let Some(instruction) = self.instruction(place) else {
                break;
            };
            let effects = self.flow.effects(place);
            if effects.reads & FLAGS != 0 {
                let mut mirrored = instruction.clone();
                if let Some(condition) = instruction.mnemonic.strip_prefix("b.") {
                    mirrored.mnemonic = format!("b.{}", partner(&MIRRORS, condition)?);
                } else {
                    let condition = mirrored.operands.last_mut();
                    let condition = condition.filter(|_| effects.writes != !0)?;
                    *condition = partner(&MIRRORS, condition)?.to_owned();
                }
                edits.push((place, vec![mirrored]));
            }
            if effects.kills & FLAGS != 0 {
                return Some(edits);
            }
        }
        (self.flow.live_out(compare.block) & FLAGS == 0).then_some(edits)
    }
}

/// Of two registers, of which only the right can have a modifier: the one that is not the hole, the
/// hole's worth, and whether the hole was on the left.
fn split(
    left: Register,
    right: Register,
    modifier: Modifier,
    load: Load,
) -> Option<(Register, Term, bool)> {
    if left.number != load.register.number {
        Some((left, load.read_as(right, modifier)?, false))
    } else if right.number != left.number && modifier == Modifier::default() {
        Some((right, load.read_as(left, modifier)?, true))
    } else {
        None
    }
}

/// [`split`], for operands as text.
fn sides(operands: &[String], load: Load) -> Option<(Register, Term, bool)> {
    let [left, right, rest @ ..] = operands else {
        return None;
    };
    let (left, right) = (Register::parse(left)?, Register::parse(right)?);
    split(left, right, Modifier::parse(rest)?, load)
}

/// The load that does the same as `reader`, if that copies the hole, extends it or adds a constant.
fn copy(reader: &Instruction, load: Load) -> Option<Load> {
    let [result, source, rest @ ..] = &reader.operands[..] else {
        return None;
    };
    let register = Register::parse(result).filter(|result| result.number != SP)?;
    let source = Register::parse(source)?;
    let read = |extension| {
        load.read_as(
            source,
            Modifier {
                extension,
                shift: 0,
            },
        )
    };
    let term = match (&*reader.mnemonic, rest) {
        ("mov", []) => read(None)?,
        (name, []) => read(Some(Extension::parse(name)?))?,
        ("add", [constant]) => read(None)?.plus(immediate(constant)?)?,
        ("sub", [constant]) => read(None)?.plus(immediate(constant)?.checked_neg()?)?,
        ("and", [mask]) => {
            let bits = immediate(mask)?.trailing_ones();
            let is_signed = false;
            read(Some(Extension { is_signed, bits }))?
        }
        _ => return None,
    };
    Some(Load { register, term })
}

/// The addition, subtraction or comparison that begins with `start`, with `term` as its immediate.
fn with_immediate(start: &str, term: Term) -> Option<Instruction> {
    let (min, max) = term.bounds();
    if term.fits_unsigned(12) {
        Some(term.bits_in(&format!("{start}, #0"), 0, 10, 12))
    } else if term.fits_unsigned(24) && term.zeros() >= 12 {
        Some(term.bits_in(&format!("{start}, #0, lsl #12"), 12, 10, 12))
    } else if term.shift == 0 && min > -4096 && max < 4096 {
        Some(term.encoded_in(&format!("{start}, #0"), Encoding::A64SignedAdd12))
    } else {
        None
    }
}

fn arithmetic(
    name: &str,
    result: Register,
    other: Register,
    term: Term,
) -> Option<Vec<Instruction>> {
    if let Some(single) = with_immediate(&format!("{name} {result}, {other}"), term) {
        return Some(vec![single]);
    }
    let sets_flags = name.ends_with('s');
    (!sets_flags && term.fits_unsigned(24)).then(|| {
        vec![
            term.bits_in(
                &format!("{name} {result}, {other}, #0, lsl #12"),
                12,
                10,
                12,
            ),
            term.bits_in(&format!("{name} {result}, {result}, #0"), 0, 10, 12),
        ]
    })
}

/// A shift by a register takes the count modulo its width, as does the patch, so any hole folds.
fn shift(reader: &Instruction, load: Load) -> Option<Instruction> {
    let [result, source, count] = &reader.operands[..] else {
        return None;
    };
    let (source, count) = (Register::parse(source)?, Register::parse(count)?);
    if count.number != load.register.number || source.number == count.number {
        return None;
    }
    let (name, width) = (&*reader.mnemonic, count.bits.ilog2());
    let text = |count| format!("{name} {result}, {source}, #{count}");
    Some(match name {
        // With a count of 0, it would be listed as a shift to the right.
        "lsl" => load.term.encoded_in(&text(1), Encoding::A64ShiftLeft),
        "ror" => load.term.bits_in(&text(0), 0, 10, width),
        _ => load.term.bits_in(&text(0), 0, 16, width),
    })
}
