//! Finds inputs on which a reference runs to an exit, and that reach both sides of its branches.
//!
//! Nobody says which registers are pointers or which constants matter. Instead, each slot of an
//! input is nudged, to see which addresses and comparisons move, and how far: the slot is a *lever*
//! on those. A lever then moves a bad address into scratch memory, or one side of a comparison onto
//! the other. So `frame + slot` is tried with every edge of `slot`, and `frame` makes up for it.

use std::collections::HashMap;

use super::{
    bench::Bench,
    draw::Drawer,
    report::Inputs,
    subject::{Input, Subject},
    trial::{Event, Kind, Observation, REGION_SIZE, Status},
};
use crate::{
    Error,
    run::executor::{
        BREAK_ADDRESS, CODE_ADDRESS, REGION_STRIDE, REGISTERS_ADDRESS, RETURN_ADDRESS,
    },
};

/// The blocks that a reference may run, at first and if no input ends that soon.
pub(super) const FUEL: [u64; 2] = [5_000, 50_000_000];

/// How often an input is mended before it is given up; and so the longest chain of pointers.
const MOST_REPAIRS: usize = 10;
/// How often a site is probed for levers, or a comparison is steered to each of its outcomes.
const MOST_TRIES: u8 = 4;
const MOST_PROBES_A_ROUND: usize = 4;
const MOST_STEERED: usize = 256;
/// The inputs that are added when none has reached an exit, and how often.
const LAST_RESORT: usize = 256;
const MOST_FRESH_STARTS: usize = 5;
/// Each costs a process.
const MOST_TRAPS: usize = 2;

/// What a search has found.
#[derive(Default)]
pub(super) struct Found {
    /// The inputs on which the reference takes an exit.
    pub inputs: Vec<Input>,
    /// A few on which it traps on purpose.
    pub traps: Vec<Input>,
    /// What became of the others.
    pub counts: Inputs,
    pub fuel: u64,
}

/// An input, and the slots that were set on purpose, which a repair leaves alone.
#[derive(Clone)]
struct Candidate {
    input: Input,
    held: Vec<usize>,
}

/// What is known of a place in the reference.
#[derive(Default)]
struct Site {
    /// Slots, and how far the event's value moves when each grows by one.
    levers: Vec<(usize, i64)>,
    probes: u8,
    /// Whether it reads at a label. Its distance from scratch memory then changes with each link.
    is_in_code: bool,
    /// For a comparison: the tries at a difference of -1, 0 and 1, or all of them once it is met.
    tries: [u8; 3],
}

pub(super) struct Search<'a, 'b> {
    subject: &'a Subject<'a>,
    bench: &'a mut Bench<'b>,
    drawer: Drawer<'a>,
    sites: HashMap<u64, Site>,
    /// Inputs that took an exit, before their memory was settled.
    parents: Vec<Input>,
    steered: usize,
    found: Found,
}

impl<'a, 'b> Search<'a, 'b> {
    pub fn new(subject: &'a Subject<'a>, bench: &'a mut Bench<'b>, rng: fastrand::Rng) -> Self {
        Self {
            subject,
            bench,
            drawer: Drawer::new(subject, rng),
            sites: HashMap::new(),
            parents: Vec::new(),
            steered: 0,
            found: Found {
                fuel: FUEL[0],
                ..Found::default()
            },
        }
    }

    /// Tries `count` drawn inputs, every edge, and what they lead to.
    pub fn run(mut self, count: usize) -> Result<Found, Error> {
        // The first few show which slots matter.
        self.draw([4; 2])?;
        let count = if self.drawer.has_variety() {
            count
        } else {
            count.min(8)
        };
        self.draw((0..count).map(|index| [0, 0, 2, 4][index % 4]))?;
        if self.parents.is_empty() && self.found.counts.endless > 0 {
            self.found.fuel = FUEL[1];
            self.draw([4; 2])?;
        } else {
            for _ in 0..MOST_FRESH_STARTS {
                if !self.parents.is_empty() {
                    break;
                }
                // The levers may have been learnt from unlucky inputs.
                self.sites.clear();
                self.draw((0..LAST_RESORT).map(|index| [2, 4][index % 2]))?;
            }
        }
        if self.found.fuel == FUEL[0] && !self.parents.is_empty() {
            let parents: Vec<_> = self.parents.iter().collect();
            let edges = self.drawer.sweep(&parents).into_iter();
            self.pursue(
                edges
                    .map(|(input, slot)| Candidate {
                        input,
                        held: vec![slot],
                    })
                    .collect(),
            )?;
        }
        Ok(self.found)
    }

    fn draw(&mut self, tameness: impl IntoIterator<Item = u8>) -> Result<(), Error> {
        let inputs = tameness
            .into_iter()
            .map(|tameness| self.drawer.fresh(tameness));
        let candidates = inputs
            .map(|input| Candidate {
                input,
                held: Vec::new(),
            })
            .collect();
        self.pursue(candidates)
    }

    /// Runs `candidates`, then what they suggest, and so on.
    fn pursue(&mut self, mut candidates: Vec<Candidate>) -> Result<(), Error> {
        while !candidates.is_empty() {
            let inputs: Vec<_> = candidates
                .iter()
                .map(|candidate| &candidate.input)
                .collect();
            let observations = self.bench.observe(self.subject, &inputs, self.found.fuel)?;
            let mut results = Vec::new();
            for (candidate, seen) in candidates.into_iter().zip(observations) {
                match seen {
                    Some(seen) => {
                        self.record(&candidate.input, &seen);
                        results.push((candidate, seen));
                    }
                    None => self.found.counts.faulted += 1,
                }
            }
            results.retain(|(candidate, _)| candidate.held.len() <= MOST_REPAIRS);
            self.probe(&results)?;
            candidates = Vec::new();
            for (candidate, seen) in &results {
                match seen.status {
                    Status::Left => self.steer(candidate, seen, &mut candidates),
                    _ => candidates.extend(self.repair(candidate, seen)),
                }
            }
        }
        Ok(())
    }

    fn record(&mut self, input: &Input, seen: &Observation) {
        self.drawer.learn(seen);
        if seen.status == Status::Trapped && self.found.traps.len() < MOST_TRAPS {
            self.found.traps.push(self.drawer.settle(input, seen));
        }
        let is_near_code = |event: &&Event| {
            event.kind == Kind::Load && event.value.abs_diff(CODE_ADDRESS) < 1 << 24
        };
        if let Some(event) = seen.events.last().filter(is_near_code) {
            self.sites.entry(event.site).or_default().is_in_code = true;
        }
        if seen.status != Status::Left {
            return self.found.counts.add_unusable(seen.status);
        }
        self.found.inputs.push(self.drawer.settle(input, seen));
        self.parents.push(input.clone());
        for event in seen
            .events
            .iter()
            .filter(|event| event.kind == Kind::Compare)
        {
            if let difference @ -1..=1 = distance(event, 0, event.value) {
                self.sites.entry(event.site).or_default().tries[(difference + 1) as usize] =
                    MOST_TRIES;
            }
        }
    }

    /// Looks for levers, by nudging each slot of a few inputs.
    fn probe(&mut self, results: &[(Candidate, Observation)]) -> Result<(), Error> {
        let (mut bases, mut nudges, mut probed) = (0, Vec::new(), Vec::new());
        for (candidate, seen) in results {
            let mut is_wanted = false;
            for event in goals(seen) {
                let site = self.sites.entry(event.site).or_default();
                // Levers that one input showed may be of no use to the rest.
                let is_in_doubt = site.levers.is_empty() || event.kind != Kind::Compare;
                if is_in_doubt && site.probes < MOST_TRIES && !probed.contains(&event.site) {
                    site.probes += 1;
                    probed.push(event.site);
                    is_wanted = true;
                }
            }
            if is_wanted {
                nudges.extend(self.drawer.slots.iter().filter_map(|&slot| {
                    let (input, step) = self.nudge(&candidate.input, slot)?;
                    Some((input, slot, step, seen))
                }));
                bases += 1;
                if bases == MOST_PROBES_A_ROUND {
                    break;
                }
            }
        }
        let inputs: Vec<_> = nudges.iter().map(|nudge| &nudge.0).collect();
        let nudged = self.bench.observe(self.subject, &inputs, self.found.fuel)?;
        for (&(_, slot, step, before), after) in nudges.iter().zip(nudged) {
            let pairs = before
                .events
                .iter()
                .zip(after.iter().flat_map(|after| &after.events));
            for (before, after) in pairs.take_while(|(before, after)| before.kind == after.kind) {
                let scale = distance(before, before.value, after.value).wrapping_div(step);
                let levers = &mut self.sites.entry(before.site).or_default().levers;
                // Clang copies blocks, so a nudge may lead to the same event at another site.
                // And a load that it shifts over other bytes changes by a leap, which is no lever.
                let is_exact = before.site == after.site && before.kind == Kind::Compare;
                let is_credible = is_exact || scale.unsigned_abs() < 256;
                if scale != 0 && is_credible && !levers.contains(&(slot, scale)) {
                    levers.push((slot, scale));
                }
            }
        }
        Ok(())
    }

    fn nudge(&self, input: &Input, slot: usize) -> Option<(Input, i64)> {
        let values = self.drawer.values(slot);
        let step = values.step().cast_signed();
        [step, step.wrapping_neg()].into_iter().find_map(|step| {
            let mut nudged = input.clone();
            nudged.slots[slot] = values.admit(input.slots[slot].wrapping_add_signed(step))?;
            Some((nudged, step))
        })
    }

    /// Aims at the outcomes of comparisons that no input has had: equal, and one either side.
    fn steer(&mut self, parent: &Candidate, seen: &Observation, children: &mut Vec<Candidate>) {
        for event in goals(seen) {
            let Some(site) = self.sites.get_mut(&event.site) else {
                continue;
            };
            let Some(outcome) = (0..3)
                .filter(|&outcome| site.tries[outcome] < MOST_TRIES)
                .min_by_key(|&outcome| site.tries[outcome])
            else {
                continue;
            };
            if self.steered < MOST_STEERED && !site.levers.is_empty() {
                site.tries[outcome] += 1;
                self.steered += 1;
                let parent = Candidate {
                    held: Vec::new(),
                    ..parent.clone()
                };
                children.extend(self.pull(&parent, event, (outcome as u64).wrapping_sub(1)));
            }
        }
    }

    /// Aims at what kept an input from reaching an exit.
    fn repair(&mut self, broken: &Candidate, seen: &Observation) -> Option<Candidate> {
        let rng = &mut self.drawer.rng;
        let event = *rng.choice(goals(seen).collect::<Vec<_>>())?;
        let wanted = match event.kind {
            Kind::Compare => rng.i64(-1..=1).cast_unsigned(),
            Kind::Jump if rng.bool() => RETURN_ADDRESS,
            Kind::Jump => BREAK_ADDRESS,
            Kind::Escape => REGISTERS_ADDRESS,
            Kind::Load | Kind::Store => {
                // Clear of both ends, since neighbouring fields will be next.
                let room = (REGION_SIZE / 2)
                    .checked_sub(event.size)
                    .filter(|&room| room > 0)?;
                let alignment = if rng.u8(..4) == 0 { 1 } else { 64 };
                // An offset reaches only the region that its base is in already.
                let mut earlier = seen.events.iter().rev().skip(1);
                let region = match earlier.find(|event| event.kind != Kind::Compare) {
                    Some(access) => access.value - access.value % REGION_STRIDE,
                    None => self.drawer.scratch,
                };
                region + REGION_SIZE / 4 + rng.u64(..room) / alignment * alignment
            }
        };
        self.pull(broken, &event, wanted)
    }

    /// `parent`, with one lever moved so that `event` should have the value `wanted`.
    fn pull(&mut self, parent: &Candidate, event: &Event, wanted: u64) -> Option<Candidate> {
        let mut levers = self
            .sites
            .get(&event.site)
            .filter(|site| !site.is_in_code)?
            .levers
            .clone();
        levers.retain(|(slot, _)| !parent.held.contains(slot));
        self.drawer.rng.shuffle(&mut levers);
        let gap = distance(event, event.value, wanted);
        levers.into_iter().find_map(|(slot, scale)| {
            let (values, shift) = (self.drawer.values(slot), gap.wrapping_div(scale));
            let is_long_enough = shift.unsigned_abs().checked_shr(values.bits()).unwrap_or(0) == 0;
            let value = values.admit(parent.input.slots[slot].wrapping_add_signed(shift));
            let value = value.filter(|_| is_long_enough && shift != 0)?;
            let mut child = parent.clone();
            child.input.slots[slot] = value;
            child.held.push(slot);
            Some(child)
        })
    }
}

/// The events whose values are worth changing, given how the reference ended.
fn goals(seen: &Observation) -> impl Iterator<Item = &Event> {
    let considered = match seen.status {
        Status::Left => seen.events.len(),
        Status::Faulted => 1,
        // A condition may be made of several comparisons, with no branch between them.
        Status::Rejected | Status::Undefined | Status::Trapped => 3,
        Status::Endless | Status::Called => 0,
    };
    let events = seen.events.iter().rev().take(considered);
    events.filter(|event| seen.status == Status::Faulted || event.kind == Kind::Compare)
}

/// `to - from`, in the width of the event's value.
fn distance(event: &Event, from: u64, to: u64) -> i64 {
    let unused = match event.kind {
        Kind::Compare => 64 - 8 * event.size.clamp(1, 8),
        _ => 0,
    };
    to.wrapping_sub(from).cast_signed() << unused >> unused
}
