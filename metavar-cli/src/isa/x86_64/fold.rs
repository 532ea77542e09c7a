//! Folds holes into the instructions that use them.
//!
//! ```text
//!     movl  $slot, %eax
//!     movl  $k, %ecx                      =>      cmpl  $k, slot(%r13)
//!     cmpl  (%r13,%rax), %ecx                     jg    otherwise
//!     jl    otherwise
//!
//!     movl  $slot, %eax
//!     addq  %r13, %rax                    =>      movq  slot(%r13,%r15,8), %r14
//!     movq  (%rax,%r15,8), %r14
//! ```
//!
//! Each step takes one definition (a hole's load, or a sum that makes an address), rewrites every
//! instruction that reads it, and deletes it. If any reader cannot be rewritten, nothing is.

use super::operand::{
    Address, Operand, Operation, RAX, RBP, RCX, RSP, Register, hole_load, loaded_hole, registers_in,
};
use crate::{
    assembly::{End, Function, Instruction},
    interface::{Interface, Value},
    isa::{FLAGS, Machine},
    optimize::dataflow::{Dataflow, Edit, Place, apply},
};

/// Past this many readers, repeating a hole takes more bytes and patches than a register does.
const MOST_USES: usize = 3;

pub(super) fn fold_holes(function: &mut Function, machine: &dyn Machine, interface: &Interface) {
    if interface.values().next().is_none() {
        return;
    }
    loop {
        let folder = Folder {
            function,
            flow: Dataflow::new(function, machine, interface),
        };
        let Some(edits) = folder.flow.places().find_map(|place| folder.fold(place)) else {
            return drop_unused_save(function, machine);
        };
        apply(function, edits);
    }
}

struct Folder<'a> {
    function: &'a Function,
    flow: Dataflow<'a>,
}

/// A register that holds a hole, as [`loaded_hole`] describes.
#[derive(Clone, Copy)]
struct Held {
    number: u8,
    value: Value,
    /// Whether all 64 bits are the value's, and not only the low 32.
    is_whole: bool,
}

impl Folder<'_> {
    fn instruction(&self, place: Place) -> &Instruction {
        &self.function.blocks[place.block].body[place.index]
    }

    fn are_flags_dead(&self, place: Place) -> bool {
        self.flow.live_after(place) & FLAGS == 0
    }

    fn fold(&self, definition: Place) -> Option<Vec<Edit>> {
        let mut edits = vec![(definition, Vec::new())];
        if let Some((register, value)) = loaded_hole(self.instruction(definition)) {
            let is_whole = register.bits == 64 || value.fits_unsigned(0, 32);
            let held = Held {
                number: register.number,
                value,
                is_whole,
            };
            for place in self.readers(definition, register, 0)? {
                edits.extend(self.substitute_hole(place, held)?);
            }
        } else {
            let (register, sum) = self.sum(definition)?;
            let readers = self.readers(definition, register, sum.registers());
            for place in readers.filter(|readers| !readers.is_empty())? {
                if restores(self.instruction(definition), self.instruction(place)) {
                    edits.push((place, Vec::new()));
                    continue;
                }
                let reader = match self.sum(place) {
                    Some((target, terms)) => {
                        Operation::new("leaq", [Operand::Memory(terms), Operand::Register(target)])
                    }
                    None => Operation::parse(self.instruction(place)),
                };
                let merged = substitute_sum(reader, register.number, sum)?;
                edits.push((
                    place,
                    vec![self.without(place, merged, register.number, sum)?],
                ));
            }
        }
        // Two rewrites of one instruction would each be made in ignorance of the other.
        let is_repeated =
            |(index, edit): (usize, &Edit)| edits[..index].iter().any(|other| other.0 == edit.0);
        (!edits.iter().enumerate().any(is_repeated)).then_some(edits)
    }

    fn readers(&self, definition: Place, register: Register, inputs: u64) -> Option<Vec<Place>> {
        let uses = self.flow.uses(definition, register.set(), inputs)?;
        let is_understood = |place: &Place| self.flow.effects(*place).writes != !0;
        (uses.len() <= MOST_USES && uses.iter().all(is_understood)).then_some(uses)
    }

    /// `rewritten`, provided that its address was the only way in which it read `register`.
    fn without(
        &self,
        place: Place,
        rewritten: Operation,
        register: u8,
        sum: Address,
    ) -> Option<Instruction> {
        let mut bare = rewritten.clone();
        for operand in &mut bare.operands {
            if matches!(operand, Operand::Memory(_)) {
                *operand = Operand::Memory(Address {
                    base: Some(RSP),
                    ..Address::default()
                });
            }
        }
        let still_reads = super::effects::of(&bare.into()).reads >> register & 1 == 1;
        let involves_hole = sum.hole.is_some() || !self.instruction(place).sites.is_empty();
        (involves_hole && !still_reads).then(|| rewritten.into())
    }

    /// The register that the instruction at `place` defines, if it makes it a sum of 64-bit terms.
    fn sum(&self, place: Place) -> Option<(Register, Address)> {
        let operation = Operation::parse(self.instruction(place));
        let [source, Operand::Register(register)] = &operation.operands[..] else {
            return None;
        };
        let itself = Address {
            base: Some(register.number),
            ..Address::default()
        };
        let sum = match (&*operation.mnemonic, source) {
            ("leaq", Operand::Memory(address)) => *address,
            ("movq", Operand::Register(other)) => Address {
                base: Some(other.number),
                ..Address::default()
            },
            ("addq", Operand::Hole(value)) if self.are_flags_dead(place) => Address {
                hole: Some(*value),
                ..itself
            },
            ("addq", Operand::Register(other)) if self.are_flags_dead(place) => Address {
                index: Some((other.number, 1)),
                ..itself
            },
            _ => return None,
        };
        (register.number != RSP && register.number != RBP).then_some((*register, sum))
    }

    fn substitute_hole(&self, place: Place, held: Held) -> Option<Vec<Edit>> {
        let operation = Operation::parse(self.instruction(place));
        let is_held = |operand: &Operand| matches!(operand, Operand::Register(register) if register.number == held.number);
        let mentions = |text: &&String| registers_in(text) >> held.number & 1 == 1;
        let in_address = |operand: &Operand| matches!(operand, Operand::Memory(address) if address.registers() >> held.number & 1 == 1);
        let one = |replacement: Instruction| Some(vec![(place, vec![replacement])]);

        if operation.operands.iter().any(in_address) {
            if !held.is_whole && operation.mnemonic != "leal" {
                return None;
            }
            let sum = Address {
                hole: Some(held.value),
                ..Address::default()
            };
            return one(self.without(
                place,
                substitute_sum(operation, held.number, sum)?,
                held.number,
                sum,
            )?);
        }
        if let Some(load) = copy(&operation, held) {
            return one(load);
        }
        let (name, bits) = operation.sized()?;
        if self
            .instruction(place)
            .operands
            .iter()
            .filter(mentions)
            .count()
            != 1
        {
            return None;
        }
        let hole = Operand::Hole(held.value);
        let with = |name: &str, operands: Vec<Operand>| -> Instruction {
            Operation::new(
                &format!(
                    "{name}{}",
                    &operation.mnemonic[operation.mnemonic.len() - 1..]
                ),
                operands,
            )
            .into()
        };
        // An immediate is at most 32 bits, extended by its sign.
        let fits = bits <= 32 || held.is_whole && held.value.fits_signed(0, 32);
        // Memory or a register, but no immediate and no vector register.
        let is_place = |operand: &Operand| match operand {
            Operand::Other(text) => text.ends_with(')'),
            other => !matches!(other, Operand::Hole(_)),
        };
        match (name, &operation.operands[..]) {
            ("shl" | "shr" | "sar" | "rol" | "ror", [count, target])
                if is_held(count) && held.number == RCX =>
            {
                one(with(name, vec![hole, target.clone()]))
            }
            ("shlx" | "shrx" | "sarx", [count, source, target])
                if is_held(count) && self.are_flags_dead(place) =>
            {
                let copy =
                    (source != target).then(|| with("mov", vec![source.clone(), target.clone()]));
                let shift = with(&name[..3], vec![hole, target.clone()]);
                Some(vec![(place, copy.into_iter().chain([shift]).collect())])
            }
            _ if !fits => None,
            (
                "mov" | "add" | "sub" | "and" | "or" | "xor" | "adc" | "sbb" | "cmp" | "test",
                [source, target],
            ) if is_held(source) && is_place(target) => one(with(name, vec![hole, target.clone()])),
            ("imul", [source, target]) if is_held(source) => {
                one(with(name, vec![hole, target.clone(), target.clone()]))
            }
            (_, [source, target]) if !is_held(target) || !is_place(source) => None,
            ("imul", [source, target]) => {
                one(with(name, vec![hole, source.clone(), target.clone()]))
            }
            ("test", [source, _]) => one(with(name, vec![hole, source.clone()])),
            ("cmp", [source, _]) => {
                let mut edits = self.mirror_conditions(place)?;
                edits.push((place, vec![with(name, vec![hole, source.clone()])]));
                Some(edits)
            }
            ("add", [Operand::Register(other), target])
                if bits >= 32 && self.are_flags_dead(place) =>
            {
                let sum = Address {
                    hole: Some(held.value),
                    base: Some(other.number),
                    ..Address::default()
                };
                one(with("lea", vec![Operand::Memory(sum), target.clone()]))
            }
            _ => None,
        }
    }

    /// Rewrites all that reads the flags of `compare`, for when its operands trade places.
    fn mirror_conditions(&self, compare: Place) -> Option<Vec<Edit>> {
        let block = &self.function.blocks[compare.block];
        let test = match &block.end {
            End::Branch { test, .. } => Some(test),
            _ => None,
        };
        let mut edits = Vec::new();
        for (index, instruction) in block
            .body
            .iter()
            .chain(test)
            .enumerate()
            .skip(compare.index + 1)
        {
            let place = Place { index, ..compare };
            let effects = self.flow.effects(place);
            if effects.reads & FLAGS != 0 {
                let mnemonic = mirrored(&instruction.mnemonic)?;
                edits.push((
                    place,
                    vec![Instruction {
                        mnemonic,
                        ..instruction.clone()
                    }],
                ));
            }
            if effects.kills & FLAGS != 0 {
                return Some(edits);
            }
        }
        (self.flow.live_out(compare.block) & FLAGS == 0).then_some(edits)
    }
}

/// Whether `later` undoes the copy `earlier`, as when clang borrowed `rcx` for a shift's count.
fn restores(earlier: &Instruction, later: &Instruction) -> bool {
    let is_reversed = earlier.operands.iter().eq(later.operands.iter().rev());
    earlier.mnemonic == "movq" && later.mnemonic == "movq" && is_reversed
}

/// The load that does the same as `operation`, if that copies or extends the held hole.
fn copy(operation: &Operation, held: Held) -> Option<Instruction> {
    let Held {
        value, is_whole, ..
    } = held;
    let (source, target) = match (&*operation.mnemonic, &operation.operands[..]) {
        ("cltq", []) => (
            Register {
                number: RAX,
                bits: 32,
            },
            Register::whole(RAX),
        ),
        ("cwtl", []) => (
            Register {
                number: RAX,
                bits: 16,
            },
            Register {
                number: RAX,
                bits: 32,
            },
        ),
        (_, [Operand::Register(source), Operand::Register(target)]) => (*source, *target),
        _ => return None,
    };
    let bits = match &*operation.mnemonic {
        _ if source.number != held.number => return None,
        "movl" => 32,
        "movq" if is_whole => 64,
        "movq" => 32,
        "cltq" | "cwtl" | "movslq" | "movswq" | "movsbq" | "movswl" | "movsbl"
            if value.fits_signed(0, source.bits) =>
        {
            target.bits
        }
        "movzwl" | "movzbl" if value.fits_unsigned(0, source.bits) => 32,
        _ => return None,
    };
    Some(hole_load(Register { bits, ..target }, value))
}

/// `operation` with `register`, in its address, replaced by `sum`, if the result can be encoded.
fn substitute_sum(mut operation: Operation, register: u8, sum: Address) -> Option<Operation> {
    let wraps = operation.mnemonic == "leal";
    // The prefix that reaches `r8` and up would turn `ah` into `spl`.
    if operation.operands.iter().any(Operand::is_high_byte) && sum.registers() >> 8 != 0 {
        return None;
    }
    let address = operation
        .operands
        .iter_mut()
        .find_map(|operand| match operand {
            Operand::Memory(address) => Some(address),
            _ => None,
        })?;
    let (replaced, kept): (Vec<_>, Vec<_>) = address.terms().partition(|term| term.0 == register);
    if replaced != [(register, 1)] || address.hole.is_some() && sum.hole.is_some() {
        return None;
    }
    let mut terms: Vec<_> = sum.terms().chain(kept).collect();
    // The stack pointer can only be a base.
    terms.sort_by_key(|&(register, scale)| (scale, register != RSP));
    let (base, index) = match terms[..] {
        [(base, 1)] => (Some(base), None),
        [index] => (None, Some(index)),
        [(base, 1), index] if index.0 != RSP => (Some(base), Some(index)),
        _ => return None,
    };
    let (hole, displacement) = (
        address.hole.or(sum.hole),
        address.displacement + sum.displacement,
    );
    let fits = match hole {
        Some(value) => wraps || value.fits_signed(displacement, 32),
        None => i32::try_from(displacement).is_ok(),
    };
    *address = Address {
        hole,
        displacement,
        base,
        index,
    };
    fits.then_some(operation)
}

/// The `jcc`, `setcc` or `cmovcc` that asks the same of a comparison with its operands swapped.
fn mirrored(mnemonic: &str) -> Option<String> {
    const PAIRS: [[&str; 2]; 6] = [
        ["e", "e"],
        ["ne", "ne"],
        ["l", "g"],
        ["le", "ge"],
        ["b", "a"],
        ["be", "ae"],
    ];
    let prefix = ["j", "set", "cmov"]
        .into_iter()
        .find(|prefix| mnemonic.starts_with(prefix))?;
    let rest = &mnemonic[prefix.len()..];
    let (condition, size) =
        rest.split_at_checked(rest.len().checked_sub(usize::from(prefix == "cmov"))?)?;
    let pair = PAIRS.iter().find(|pair| pair.contains(&condition))?;
    Some(format!(
        "{prefix}{}{size}",
        pair[usize::from(pair[0] == condition)]
    ))
}

/// Short of scratch registers, clang saves `rbp` to hold a hole, which may now be folded away.
fn drop_unused_save(function: &mut Function, machine: &dyn Machine) {
    let is_save = |instruction: &Instruction| {
        matches!(&*instruction.mnemonic, "pushq" | "popq") && instruction.operands == ["%rbp"]
    };
    let minds = |instruction: &Instruction| {
        let effects = machine.effects(instruction);
        !is_save(instruction) && (effects.reads | effects.writes) & (1 << RSP | 1 << RBP) != 0
    };
    if !function
        .blocks
        .iter()
        .flat_map(|block| &block.body)
        .any(minds)
    {
        for block in &mut function.blocks {
            block.body.retain(|instruction| !is_save(instruction));
        }
        function.forget_frame();
    }
}
