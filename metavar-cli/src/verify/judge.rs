//! Compares what a stencil did with what its reference did.

use std::ops::Range;

use metavar_spec::{ExitKind, Scalar};

use super::{
    bench::Trial,
    report::Difference,
    stitch::FIRST_LABEL_STOP,
    subject::{Layout, Subject},
    trial::{Discrepancy, Kind, Performance, Status},
};
use crate::run::{
    BREAK, RETURN, Regions,
    executor::{
        BREAK_ADDRESS, BREAK_STOP, CODE_ADDRESS, IMAGE_ADDRESS, Outcome, RETURN_ADDRESS,
        describe_signal,
    },
    register_names,
};

/// Wider than any code or image.
const SPAN: u64 = 1 << 29;

pub(super) struct Judge<'a> {
    pub subject: &'a Subject<'a>,
    pub regions: &'a Regions<'a>,
    pub stack: Range<u64>,
    /// Whether the variant is taken to do arithmetic on floats, and so to be free in its NaNs.
    pub makes_nans: bool,
}

/// The name by which `metavar run` reports a stop.
pub(super) fn stop_name(subject: &Subject<'_>, stop: Option<u32>) -> String {
    match stop {
        None => RETURN.into(),
        Some(BREAK_STOP) => BREAK.into(),
        Some(number @ FIRST_LABEL_STOP..) => format!("label.{}", number - FIRST_LABEL_STOP),
        Some(exit) => subject
            .generator
            .exits
            .get(exit as usize)
            .map_or("end", |exit| &exit.name)
            .into(),
    }
}

impl Judge<'_> {
    /// Empty if the stencil was right, or was not entered.
    pub fn differences(&self, layout: Layout, trial: &Trial) -> Vec<Difference> {
        let exit = |expected: String, actual: String| {
            vec![Difference {
                place: "exit".into(),
                expected,
                actual,
            }]
        };
        let Some(stencil) = &trial.stencil else {
            return Vec::new();
        };
        if trial.seen.status == Status::Trapped {
            return match stencil {
                Err(Outcome::Crashed {
                    signal: libc::SIGILL | libc::SIGTRAP,
                    ..
                }) => Vec::new(),
                Err(outcome) => exit("a trap".into(), describe(outcome)),
                Ok(performance) => exit("a trap".into(), stop_name(self.subject, performance.stop)),
            };
        }
        let (stop, passed) = self.route(layout, trial);
        let name = |stop| stop_name(self.subject, stop);
        match stencil {
            Err(outcome) => exit(name(stop), describe(outcome)),
            Ok(performance) if performance.was_abandoned => Vec::new(),
            Ok(performance) if performance.stop != stop => exit(name(stop), name(performance.stop)),
            Ok(performance) => {
                let mut differences = self.registers(trial, performance, passed);
                differences.extend(
                    performance
                        .memory
                        .iter()
                        .filter_map(|word| self.memory(trial, word)),
                );
                differences
            }
        }
    }

    /// The stop that the stencil should reach, unless it should return, and the exits on the way.
    fn route(&self, layout: Layout, trial: &Trial) -> (Option<u32>, [usize; 2]) {
        let (exit, address) = (trial.seen.exit, trial.seen.address);
        let after_call = (Some(0), [exit, 0]);
        let stop = match self.subject.generator.exits[exit].kind {
            ExitKind::Call if layout.callee_returns => return after_call,
            ExitKind::IndirectCall if address == RETURN_ADDRESS => return after_call,
            ExitKind::Jump | ExitKind::Call => Some(exit as u32),
            ExitKind::Return | ExitKind::Escape => None,
            _ if address == BREAK_ADDRESS => Some(BREAK_STOP),
            ExitKind::IndirectJump | ExitKind::IndirectCall => {
                let label = trial
                    .placement
                    .destinations
                    .iter()
                    .position(|&label| label == address);
                label.map(|index| FIRST_LABEL_STOP + index as u32)
            }
            _ => crate::unknown_to_this_version(),
        };
        (stop, [exit; 2])
    }

    fn registers(
        &self,
        trial: &Trial,
        performance: &Performance,
        passed: [usize; 2],
    ) -> Vec<Difference> {
        let subject = self.subject;
        let mut differences = Vec::new();
        for (slot, &actual) in performance.registers.iter().enumerate() {
            let expected = trial.seen.slots[slot];
            if expected == actual {
                continue;
            }
            let [first, second] = passed.map(|exit| subject.generator.live(subject.variant, exit));
            let pinned = &subject.plan.registers.pinned;
            // How many bytes count, and whether the body has set them as a float.
            let (bytes, is_float) = if let Some(pinned) = pinned.get(slot) {
                (
                    Scalar::from_name(&pinned.c_type).map_or(8, Scalar::size),
                    false,
                )
            } else if let Some(n) = slot.checked_sub(subject.floats().start) {
                let [single, double] = trial.seen.set.map(|mask| mask >> n & 1 == 1);
                let is_live = (first.float & second.float) >> n & 1 == 1;
                (
                    u32::from(is_live) * if single { 4 } else { 8 },
                    single || double,
                )
            } else {
                (
                    8 * ((first.int & second.int) >> (slot - pinned.len()) & 1) as u32,
                    false,
                )
            };
            let [expected, actual] = [expected, actual].map(|bits| low_bytes(bits, bytes));
            let is_same = if slot < subject.floats().start {
                let is_zero_extended = (expected | actual) >> 32 == 0;
                self.is_alike(8, expected, actual)
                    || is_zero_extended && self.is_alike(4, expected, actual)
            } else {
                is_float && self.makes_nans && is_nan(bytes, expected) && is_nan(bytes, actual)
            };
            if expected != actual && !is_same {
                let place = register_names(subject.stencil.library())
                    .concat()
                    .swap_remove(slot);
                differences.push(Difference::of_bits(place, expected, actual));
            }
        }
        differences
    }

    /// A word is excused if each byte that differs is part of a value, stored by the reference,
    /// that [`is_alike`](Self::is_alike).
    fn memory(&self, trial: &Trial, word: &Discrepancy) -> Option<Difference> {
        let [expected, actual] =
            [word.expected, word.actual].map(|side| side.map(u64::to_le_bytes));
        let (expected, actual) = (expected.as_flattened(), actual.as_flattened());
        let was_stored = |address: u64, bytes: u64| {
            let mut stores = trial
                .seen
                .events
                .iter()
                .filter(|event| event.kind == Kind::Store);
            address.is_multiple_of(bytes)
                || stores.any(|store| {
                    let offset = address.wrapping_sub(store.value);
                    offset < store.size && offset.is_multiple_of(bytes)
                })
        };
        let is_excused = |byte: usize| {
            [4, 8].into_iter().any(|bytes| {
                (byte + 1 - bytes..=byte).any(|start| {
                    let value = |side: &[u8]| {
                        side[start..][..bytes]
                            .iter()
                            .rfold(0, |bits, &byte| bits << 8 | u64::from(byte))
                    };
                    was_stored(word.address - 8 + start as u64, bytes as u64)
                        && self.is_alike(bytes as u32, value(expected), value(actual))
                })
            })
        };
        let is_wrong = (8..16).any(|byte| expected[byte] != actual[byte] && !is_excused(byte));
        let place = self.regions.describe(word.address).filter(|_| is_wrong)?;
        Some(Difference::of_bits(place, word.expected[1], word.actual[1]))
    }

    /// Whether values of unknown type are both NaNs that arithmetic made, and so quiet, or both
    /// addresses of the body's own constants or locals.
    fn is_alike(&self, bytes: u32, expected: u64, actual: u64) -> bool {
        let is_quiet =
            |bits: u64| is_nan(bytes, bits) && bits >> if bytes == 4 { 22 } else { 51 } & 1 == 1;
        self.makes_nans && is_quiet(expected) && is_quiet(actual)
            || is_in_image(expected)
                && (actual.wrapping_sub(CODE_ADDRESS) < SPAN || is_in_image(actual))
            || self.stack.contains(&expected) && self.stack.contains(&actual)
    }
}

pub(super) fn is_in_image(bits: u64) -> bool {
    bits.wrapping_sub(IMAGE_ADDRESS) < SPAN
}

fn low_bytes(bits: u64, bytes: u32) -> u64 {
    bits & !u64::MAX.checked_shl(8 * bytes).unwrap_or(0)
}

fn is_nan(bytes: u32, bits: u64) -> bool {
    match bytes {
        4 => f32::from_bits(bits as u32).is_nan(),
        _ => f64::from_bits(bits).is_nan(),
    }
}

fn describe(outcome: &Outcome) -> String {
    match outcome {
        Outcome::Crashed { signal, .. } => format!("a crash with {}", describe_signal(*signal)),
        Outcome::TimedOut { .. } => "an endless loop".into(),
        _ => "the end of its process".into(),
    }
}
