//! Makes inputs, spending its variety on the slots that the reference has been seen to read.

use fastrand::Rng;
use metavar_spec::{ExitKind, HoleKind, Scalar};

use super::{
    subject::{Input, Layout, Subject},
    trial::{Kind, Observation, REGION_SIZE, region_count},
    values::Values,
};
use crate::run::executor::{REGION_STRIDE, region_address};

/// Past this many registers and words of memory, edges are drawn at random and not each in turn.
const MOST_SWEPT: usize = 3;

pub(super) struct Drawer<'a> {
    subject: &'a Subject<'a>,
    pub rng: Rng,
    /// Noise, for the slots that do not matter.
    background: Vec<u64>,
    /// For each slot that matters, what it may hold.
    values: Vec<Option<Values>>,
    /// The slots that matter.
    pub slots: Vec<usize>,
    /// The address of the spare region.
    pub scratch: u64,
}

impl<'a> Drawer<'a> {
    pub fn new(subject: &'a Subject<'a>, mut rng: Rng) -> Self {
        let count = subject.supply().end;
        let mut drawer = Self {
            subject,
            background: (0..count).map(|_| rng.u64(..)).collect(),
            rng,
            values: vec![None; count],
            slots: Vec::new(),
            scratch: region_address(region_count(subject.plan) - 1),
        };
        let mut regions = (0..).map(region_address);
        for (slot, pinned) in subject.plan.registers.pinned.iter().enumerate() {
            let values =
                Values::of_register(Scalar::from_name(&pinned.c_type).unwrap_or(Scalar::U64));
            let home = pinned.is_pointer.then(|| regions.next()).flatten();
            drawer.add(slot, || home.into_iter().fold(values, Values::pointing_at));
        }
        for (index, (slot, kind)) in subject.hole_kinds().enumerate() {
            if !matches!(kind, HoleKind::Label | HoleKind::Function { .. }) {
                drawer.add(slot, || {
                    Values::of_hole(subject.generator.hole_range(subject.variant, index))
                });
            }
        }
        drawer
    }

    fn add(&mut self, slot: usize, values: impl FnOnce() -> Values) {
        if self.values[slot].is_none() {
            self.values[slot] = Some(values());
            self.slots.push(slot);
        }
    }

    pub fn values(&self, slot: usize) -> &Values {
        self.values[slot]
            .as_ref()
            .expect("only slots that matter are asked about")
    }

    /// Notes which slots the reference read, and what it took for its function holes.
    pub fn learn(&mut self, seen: &Observation) {
        let subject = self.subject;
        let integers = [Scalar::I8, Scalar::I16, Scalar::I32, Scalar::I64];
        let floats = [Scalar::F32, Scalar::F32, Scalar::F32, Scalar::F64];
        for size in (0..4).rev() {
            let mut rest = seen.read[size];
            while rest != 0 {
                let (slot, scalar) = match rest.trailing_zeros() as usize {
                    bit @ ..32 => (bit, integers[size]),
                    bit => (subject.floats().start + bit - 32, floats[size]),
                };
                if slot < subject.holes().start {
                    self.add(slot, || Values::of_register(scalar));
                }
                rest &= rest - 1;
            }
        }
        for slot in subject.supply().take(seen.supplied.len()) {
            self.add(slot, Values::of_memory);
        }
        for slot in subject.functions() {
            self.background[slot] = seen.slots[slot];
        }
    }

    /// Whether any slot but a pinned pointer matters.
    pub fn has_variety(&self) -> bool {
        self.slots
            .iter()
            .any(|&slot| !self.values(slot).is_pointer())
    }

    /// An input in which each slot is tame with the chance `tameness` in 4.
    pub fn fresh(&mut self, tameness: u8) -> Input {
        let mut input = Input {
            slots: self.background.clone(),
            memory: None,
            layout: self.layout(),
        };
        for &slot in &self.slots {
            let Some(values) = &self.values[slot] else {
                continue;
            };
            input.slots[slot] = match self.rng.u8(..4) < tameness {
                true => values.tame(&mut self.rng),
                false => values.any(&mut self.rng),
            };
        }
        if self.rng.u8(..3) == 0 {
            self.echo(&mut input);
        }
        input
    }

    /// Makes one slot equal to another, or next to it.
    fn echo(&mut self, input: &mut Input) {
        let free: Vec<_> = self
            .slots
            .iter()
            .copied()
            .filter(|&slot| !self.values(slot).is_pointer())
            .collect();
        let (Some(&first), Some(&second)) = (self.rng.choice(&free), self.rng.choice(&free)) else {
            return;
        };
        let nudge = [0, 0, 1, -1][self.rng.usize(..4)];
        for (to, from) in [(first, second), (second, first)] {
            if let Some(value) = self
                .values(to)
                .admit(input.slots[from].wrapping_add_signed(nudge))
            {
                input.slots[to] = value;
                return;
            }
        }
    }

    /// Each edge of each hole and of a few other slots, put into one of `parents`, with its slot.
    pub fn sweep(&mut self, parents: &[&Input]) -> Vec<(Input, usize)> {
        let holes = self.subject.holes();
        let free = self
            .slots
            .iter()
            .copied()
            .filter(|&slot| !self.values(slot).is_pointer());
        let (holes, mut others): (Vec<_>, Vec<_>) = free.partition(|slot| holes.contains(slot));
        self.rng.shuffle(&mut others);
        others.truncate(MOST_SWEPT);
        let mut inputs = Vec::new();
        for slot in holes.into_iter().chain(others) {
            let values = self.values(slot).clone();
            for &edge in &values.edges {
                let mut input = parents[self.rng.usize(..parents.len())].clone();
                input.slots[slot] = values.disguise(edge, &mut self.rng);
                inputs.push((input, slot));
            }
        }
        inputs
    }

    fn layout(&mut self) -> Layout {
        let subject = self.subject;
        Layout {
            goes_elsewhere: self.rng.bool() && subject.falls_through(),
            callee_returns: self.rng.bool() && subject.has_exit(ExitKind::Call),
            has_tables: self.rng.bool() && subject.has_labels(),
        }
    }

    /// `input` with the memory that its reference saw, and noise around all that it touched: an
    /// access that is too wide, or just misses, would not show against zeroes.
    pub fn settle(&mut self, input: &Input, seen: &Observation) -> Input {
        const MOST_WORDS: usize = 96;
        let mut memory: Vec<[u64; 2]> = Vec::new();
        let word_at = |address: u64, rng: &mut Rng, memory: &mut Vec<[u64; 2]>| {
            memory
                .iter()
                .position(|word| word[0] == address)
                .unwrap_or_else(|| {
                    memory.push([address, rng.u64(..)]);
                    memory.len() - 1
                })
        };
        for &[start, size, value] in &seen.supplied {
            for (address, byte) in (start..start + size).zip(value.to_le_bytes()) {
                let (index, shift) = (
                    word_at(address & !7, &mut self.rng, &mut memory),
                    address % 8 * 8,
                );
                memory[index][1] = memory[index][1] & !(0xff << shift) | u64::from(byte) << shift;
            }
        }
        let accesses = seen
            .events
            .iter()
            .filter(|event| matches!(event.kind, Kind::Load | Kind::Store));
        for access in accesses {
            let (first, last) = (access.value & !7, (access.value + access.size - 1) & !7);
            let inside = [first + 8, first + 16, first + 24, last - 8]
                .into_iter()
                .filter(|&word| first < word && word < last);
            for address in [first - 8, first, last, last + 8].into_iter().chain(inside) {
                if address % REGION_STRIDE < REGION_SIZE && memory.len() < MOST_WORDS {
                    word_at(address, &mut self.rng, &mut memory);
                }
            }
        }
        let mut settled = Input {
            memory: Some(memory),
            ..input.clone()
        };
        for slot in self.subject.functions() {
            settled.slots[slot] = seen.slots[slot];
        }
        settled
    }
}
