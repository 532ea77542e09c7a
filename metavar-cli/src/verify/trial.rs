//! What is said to the harness (`reference/harness.cpp`), and what it answers.

use std::{fmt::Write, ops::Range};

use metavar_spec::Plan;

use super::subject::{Input, Subject};
use crate::run::{
    Run,
    executor::{
        CODE_ADDRESS, IMAGE_ADDRESS, NO_STOP, REGION_STRIDE, REGISTERS_ADDRESS, STOP_OFFSET,
        region_address,
    },
};

/// As under `metavar run`, which must be able to repeat a trial.
pub(super) const REGION_SIZE: u64 = Run::DEFAULT_MEMORY_SIZE as u64;

/// How many of the words that a reference loads are chosen like its other inputs.
pub(super) const SUPPLY: usize = 16;

/// The entries of the jump table that fills a label hole.
pub(super) const TABLE_ENTRIES: usize = 8;

/// How far below the harness's frame the locals of a reference or a stencil may lie.
pub(super) const STACK_SIZE: u64 = 1 << 20;

/// A trial takes under 16 KiB each way.
pub(super) const MOST_TRIALS: usize = 512;
pub(super) const MAILBOX_SIZE: usize = MOST_TRIALS << 14;
pub(super) const REQUEST_ADDRESS: u64 = IMAGE_ADDRESS + (1 << 29);
pub(super) const REPLY_ADDRESS: u64 = REQUEST_ADDRESS + (1 << 28);

pub(super) const MOST_DIFFERENCES: usize = 64;
const MOST_EVENTS: u64 = 96;

/// How a reference ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Status {
    /// By an exit.
    Left,
    /// It broke an assumption.
    Rejected,
    Faulted,
    Undefined,
    Trapped,
    Endless,
    /// It called a function that is not there.
    Called,
}

const STATUSES: [Status; 7] = {
    use Status::*;
    [Left, Rejected, Faulted, Undefined, Trapped, Endless, Called]
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Compare,
    Load,
    Store,
    /// An indirect exit to where there is no code.
    Jump,
    /// An escape by other than the `Registers`.
    Escape,
}

const KINDS: [Kind; 5] = [
    Kind::Compare,
    Kind::Load,
    Kind::Store,
    Kind::Jump,
    Kind::Escape,
];

/// Something that a reference did. If it faulted, that is its last event.
#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub kind: Kind,
    /// Tells the place in the reference.
    pub site: u64,
    pub size: u64,
    /// The address, or the difference between the two sides of a comparison.
    pub value: u64,
}

/// What the reference made of an input.
#[derive(Clone, Debug)]
pub(super) struct Observation {
    pub status: Status,
    pub exit: usize,
    /// Where a computed exit led.
    pub address: u64,
    /// The registers read as 1, 2, 4 and 8 bytes, as masks in which the floats begin at bit 32.
    pub read: [u64; 4],
    /// The float registers last set as `f32` and as `f64`.
    pub set: [u64; 2],
    /// The registers and the holes, afterwards.
    pub slots: Vec<u64>,
    pub events: Vec<Event>,
    /// The address, size and value of each word of the supply that was used.
    pub supplied: Vec<[u64; 3]>,
}

/// What the stencil made of it.
#[derive(Clone, Debug)]
pub(super) struct Performance {
    /// Whether it called an import that is not there, and so did not finish.
    pub was_abandoned: bool,
    /// The stop that it reached, unless it returned.
    pub stop: Option<u32>,
    pub registers: Vec<u64>,
    pub memory: Vec<Discrepancy>,
}

/// A word of memory on which the two differ, between its neighbours.
#[derive(Clone, Debug)]
pub(super) struct Discrepancy {
    pub address: u64,
    pub expected: [u64; 3],
    pub actual: [u64; 3],
}

/// Where a linked stencil and its labels lie.
#[derive(Clone, Debug, Default)]
pub(super) struct Placement {
    pub entry: u64,
    /// The slot and the value of each label hole.
    pub labels: Vec<(usize, u64)>,
    pub tables: Vec<u64>,
    /// The labels that an indirect exit may lead to, in the order of their stops.
    pub destinations: Vec<u64>,
}

/// The constants and enums that the harness is compiled with.
pub(super) fn declarations(plan: &Plan) -> String {
    let registers = &plan.registers;
    let wrapping = plan
        .flags
        .iter()
        .map(String::as_str)
        .rfind(|flag| matches!(*flag, "-fwrapv" | "-fno-wrapv" | "-ftrapv"));
    let constants = [
        (
            "INTEGERS",
            registers.pinned.len() as u64 + u64::from(registers.int),
        ),
        ("FLOATS", registers.float.into()),
        (
            "OVERFLOW_WRAPS",
            wrapping.is_none_or(|flag| flag == "-fwrapv").into(),
        ),
        ("REGIONS", region_count(plan) as u64),
        ("FIRST_REGION", region_address(0)),
        ("REGION_STRIDE", REGION_STRIDE),
        ("REGION_SIZE", REGION_SIZE),
        ("REGISTERS", REGISTERS_ADDRESS),
        ("STOP_OFFSET", STOP_OFFSET as u64),
        ("NO_STOP", NO_STOP.into()),
        ("CODE", CODE_ADDRESS),
        ("IMAGE", IMAGE_ADDRESS),
        ("REQUEST", REQUEST_ADDRESS),
        ("REPLY", REPLY_ADDRESS),
        ("STACK_SIZE", STACK_SIZE),
        ("SUPPLY", SUPPLY as u64),
        ("TABLE_SIZE", 4 * TABLE_ENTRIES as u64),
        ("MOST_EVENTS", MOST_EVENTS),
        ("MOST_DIFFERENCES", MOST_DIFFERENCES as u64),
    ];
    let enumerators = |list: String| list.replace('[', "{").replace(']', "}");
    let statuses = enumerators(format!("{STATUSES:?}"));
    let kinds = enumerators(format!("{KINDS:?}"));
    let mut text = format!("enum Status : u64 {statuses};\nenum Kind : u64 {kinds};\n");
    for (name, value) in constants {
        let _ = writeln!(text, "constexpr u64 {name} = {value};");
    }
    text
}

/// One for each pinned pointer, and a spare one.
pub(super) fn region_count(plan: &Plan) -> usize {
    plan.registers
        .pinned
        .iter()
        .filter(|pinned| pinned.is_pointer)
        .count()
        + 1
}

/// A list of trials of one variant.
pub(super) struct Request {
    pub bytes: Vec<u8>,
}

impl Request {
    /// The stencil is entered after each reference that ends as `enters_after`.
    pub fn new(
        image: &Range<u64>,
        reference: u64,
        fuel: u64,
        enters_after: Status,
        trials: usize,
    ) -> Self {
        let mut request = Self { bytes: Vec::new() };
        request.words(&[
            image.start,
            image.end - image.start,
            reference,
            fuel,
            enters_after as u64,
            trials as u64,
        ]);
        request
    }

    /// With an `entry` of zero, only the reference runs.
    pub fn add(
        &mut self,
        subject: &Subject<'_>,
        input: &Input,
        entry: u64,
        placement: &Placement,
        landings: &[u64],
    ) {
        let (slots, supply) = input.slots.split_at(subject.supply().start);
        let mut slots = slots.to_vec();
        for &(slot, address) in &placement.labels {
            slots[slot] = address;
        }
        self.words(&[entry]);
        self.list(&slots);
        self.list(input.memory.as_deref().unwrap_or_default().as_flattened());
        self.list(if input.memory.is_some() { &[] } else { supply });
        self.list(&placement.tables);
        self.list(&[&placement.destinations, landings].concat());
    }

    fn list(&mut self, words: &[u64]) {
        self.words(&[words.len() as u64]);
        self.words(words);
    }

    fn words(&mut self, words: &[u64]) {
        for word in words {
            self.bytes.extend_from_slice(&word.to_le_bytes());
        }
    }
}

/// The harness's answer, read from the front.
pub(super) struct Reply<'a> {
    words: &'a [[u8; 8]],
    /// The stack pointer with which references and stencils begin.
    pub stack: u64,
}

impl<'a> Reply<'a> {
    pub fn new(bytes: &'a [u8]) -> Option<Self> {
        let mut reply = Self {
            words: bytes.as_chunks().0,
            stack: 0,
        };
        [_, reply.stack, _, _] = reply.array()?;
        Some(reply)
    }

    pub fn trial(&mut self, subject: &Subject<'_>) -> Option<(Observation, Option<Performance>)> {
        let [status, exit, address] = self.array()?;
        let observation = Observation {
            status: *STATUSES.get(status as usize)?,
            exit: exit as usize,
            address,
            read: self.array()?,
            set: self.array()?,
            slots: self.vector(subject.supply().start)?,
            events: self.list(Self::event)?,
            supplied: self.list(Self::array)?,
        };
        if self.array()? == [0] {
            return Some((observation, None));
        }
        let [status, stop] = self.array()?;
        let performance = Performance {
            was_abandoned: status != Status::Left as u64,
            stop: Some(stop as u32).filter(|&stop| stop != NO_STOP),
            registers: self.vector(subject.holes().start)?,
            memory: self.list(Self::discrepancy)?,
        };
        Some((observation, Some(performance)))
    }

    fn event(&mut self) -> Option<Event> {
        let [kind, site, size, first, second] = self.array()?;
        Some(Event {
            kind: *KINDS.get(kind as usize)?,
            site,
            size,
            value: first.wrapping_sub(second),
        })
    }

    fn discrepancy(&mut self) -> Option<Discrepancy> {
        let [address] = self.array()?;
        Some(Discrepancy {
            address,
            expected: self.array()?,
            actual: self.array()?,
        })
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let [count] = self.array()?;
        (0..count).map(|_| item(self)).collect()
    }

    fn vector(&mut self, count: usize) -> Option<Vec<u64>> {
        let mut words = vec![0; count];
        self.fill(&mut words).map(|()| words)
    }

    fn array<const N: usize>(&mut self) -> Option<[u64; N]> {
        let mut words = [0; N];
        self.fill(&mut words).map(|()| words)
    }

    fn fill(&mut self, words: &mut [u64]) -> Option<()> {
        let taken = self.words.split_off(..words.len())?;
        for index in 0..words.len() {
            words[index] = u64::from_le_bytes(taken[index]);
        }
        Some(())
    }
}
