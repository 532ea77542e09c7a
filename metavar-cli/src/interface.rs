//! What one variant takes and gives, in machine terms: the facts that every stage agrees on.

use metavar_runtime::format::image::{Scalar, ValueType};
use metavar_spec::{ExitKind, Generator, HoleKind, HoleRange, Plan, Variant};

use crate::{
    fault::Fault,
    isa::{Convention, RegisterSet},
};

/// A variant's holes and exits.
#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct Interface {
    pub holes: Vec<Hole>,
    pub exits: Vec<Exit>,
}

/// Which operand of an emit fills a hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Hole {
    Value(Value),
    Label(u8),
}

/// A value operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Value {
    pub operand: u8,
    pub scalar: Scalar,
    /// The inclusive range; for a float, that of its bits.
    pub min: i128,
    pub max: i128,
    pub multiple_of: u64,
}

/// One way out of a variant.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Exit {
    pub kind: ExitKind,
    pub unlikely: bool,
    /// Its label operand, unless it falls through or its kind takes none.
    pub label: Option<u8>,
    /// The protocol's registers that survive it, as a bit mask for each bank.
    pub int: u64,
    pub float: u64,
    /// For a computed exit, the index in the convention of the register that holds the address.
    pub address: Option<usize>,
    /// The integer registers that it reads.
    pub reads: RegisterSet,
}

impl Interface {
    pub fn new(
        plan: &Plan,
        convention: &Convention,
        generator: &Generator,
        variant: Variant,
    ) -> Result<Self, Fault> {
        let (mut values, mut labels) = (0..u8::MAX, 0..u8::MAX);
        let too_many = || Fault::new("has more than 255 holes, or more than 255 labels");
        let mut interface = Self::default();
        for (index, hole) in generator.holes.iter().enumerate() {
            interface.holes.push(if hole.kind == HoleKind::Label {
                Hole::Label(labels.next().ok_or_else(too_many)?)
            } else {
                let operand = values.next().ok_or_else(too_many)?;
                Hole::Value(Value::new(operand, generator.hole_range(variant, index)))
            });
        }
        let pinned = plan.registers.pinned.len();
        for (index, exit) in generator.exits.iter().enumerate() {
            let live = generator.live(variant, index);
            let carried = ((live.int + 1) << pinned) - 1;
            let is_carried = |register: &usize| carried >> register & 1 == 1;
            let registers = 0..convention.integer.len();
            let address = if is_computed(exit.kind) {
                let free = registers.clone().rfind(|register| !is_carried(register));
                Some(free.ok_or_else(|| no_register_for_address(&exit.name))?)
            } else {
                None
            };
            let takes_label =
                exit.kind == ExitKind::Call || exit.kind == ExitKind::Jump && index > 0;
            let read = registers.filter(is_carried).chain(address);
            interface.exits.push(Exit {
                kind: exit.kind,
                unlikely: exit.unlikely,
                label: takes_label
                    .then(|| labels.next().ok_or_else(too_many))
                    .transpose()?,
                int: live.int,
                float: live.float,
                address,
                reads: read.fold(convention.preserved, |set, register| {
                    set | 1 << convention.integer[register].number
                }),
            });
        }
        Ok(interface)
    }

    /// The value operands, in order.
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.holes.iter().filter_map(|hole| match hole {
            Hole::Value(value) => Some(*value),
            Hole::Label(_) => None,
        })
    }

    /// Whether control may leave by the end of the hot part.
    pub fn falls_through(&self) -> bool {
        self.exits
            .first()
            .is_some_and(|exit| exit.kind == ExitKind::Jump)
    }
}

/// Whether the body gives this kind of exit an address.
pub(crate) fn is_computed(kind: ExitKind) -> bool {
    matches!(
        kind,
        ExitKind::IndirectJump | ExitKind::IndirectCall | ExitKind::Escape
    )
}

fn no_register_for_address(exit: &str) -> Fault {
    Fault::new(format!(
        "has no free register for the address that the exit `{exit}` takes"
    ))
    .help("use `live` to make one integer register dead at that exit")
}

impl Value {
    fn new(operand: u8, range: HoleRange) -> Self {
        Self {
            operand,
            scalar: stored_scalar(range.scalar),
            min: range.min,
            max: range.max,
            multiple_of: range.multiple_of,
        }
    }

    /// Whether every value, plus `addend`, is a signed integer of `bits` bits.
    pub fn fits_signed(&self, addend: i64, bits: u32) -> bool {
        let bound = 1 << (bits - 1);
        self.min + i128::from(addend) >= -bound && self.max + i128::from(addend) < bound
    }

    /// Whether every value, plus `addend`, is an unsigned integer of `bits` bits.
    pub fn fits_unsigned(&self, addend: i64, bits: u32) -> bool {
        self.min + i128::from(addend) >= 0 && self.max + i128::from(addend) < 1 << bits
    }

    pub fn value_type(&self) -> ValueType {
        ValueType {
            scalar: self.scalar,
            min: self.min as u64,
            max: self.max as u64,
            multiple_of: self.multiple_of,
        }
    }
}

/// The library format's name for a built-in type.
pub(crate) fn stored_scalar(scalar: metavar_spec::Scalar) -> Scalar {
    use metavar_spec::Scalar as Spec;
    match scalar {
        Spec::I8 => Scalar::I8,
        Spec::I16 => Scalar::I16,
        Spec::I32 => Scalar::I32,
        Spec::I64 => Scalar::I64,
        Spec::U8 => Scalar::U8,
        Spec::U16 => Scalar::U16,
        Spec::U32 => Scalar::U32,
        Spec::U64 => Scalar::U64,
        Spec::F32 => Scalar::F32,
        Spec::F64 => Scalar::F64,
        _ => crate::unknown_to_this_version(),
    }
}
