//! Telling the time, and waiting for it or for a descriptor.

use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::time::{ClockId, clock_getres, clock_gettime};

use super::{Call, Outcome, errno::Errno};

const SUBSCRIPTION_SIZE: usize = 48;
const EVENT_SIZE: usize = 32;
const CLOCK: u8 = 0;
const READABLE: u8 = 1;
const WRITABLE: u8 = 2;
const ABSOLUTE: u64 = 1;

fn clock(id: u32) -> Outcome<ClockId> {
    let clocks = [
        ClockId::Realtime,
        ClockId::Monotonic,
        ClockId::ProcessCPUTime,
        ClockId::ThreadCPUTime,
    ];
    clocks.get(id as usize).copied().ok_or(Errno::INVAL)
}

fn nanoseconds(time: Timespec) -> Outcome<u64> {
    Duration::try_from(time)
        .ok()
        .and_then(|time| time.as_nanos().try_into().ok())
        .ok_or(Errno::OVERFLOW)
}

/// What a subscription waits for.
enum Awaited {
    Time(Duration),
    /// A position among the descriptors that are polled.
    Descriptor(usize),
}

impl Call<'_> {
    /// The monotonic clock starts with the guest, which need not learn when the host did.
    fn now(&self, id: u32) -> Outcome<u64> {
        match clock(id)? {
            ClockId::Monotonic => Ok(self.wasi.started.elapsed().as_nanos() as u64),
            clock => nanoseconds(clock_gettime(clock)),
        }
    }

    pub fn clock_res_get(&mut self, id: u32, result: u32) -> Outcome {
        self.memory
            .write_words(result, [nanoseconds(clock_getres(clock(id)?))?])
    }

    pub fn clock_time_get(&mut self, id: u32, _precision: u64, result: u32) -> Outcome {
        self.memory.write_words(result, [self.now(id)?])
    }

    pub fn poll_oneoff(
        &mut self,
        subscriptions: u32,
        events: u32,
        count: u32,
        event_count: u32,
    ) -> Outcome {
        if count == 0 {
            return Err(Errno::INVAL);
        }
        self.memory.range(events, count as usize * EVENT_SIZE)?;
        let (words, _) = self
            .memory
            .bytes(subscriptions, count as usize * SUBSCRIPTION_SIZE)?
            .as_chunks::<8>();
        let (mut polled, mut waits) = (Vec::new(), Vec::new());
        for subscription in words.as_chunks::<6>().0 {
            let [tag, kind, id, timeout, _, flags] = subscription.map(u64::from_le_bytes);
            let awaited = match kind as u8 {
                CLOCK => self.now(id as u32).map(|now| {
                    Awaited::Time(Duration::from_nanos(
                        timeout.saturating_sub((flags & ABSOLUTE) * now),
                    ))
                }),
                kind @ (READABLE | WRITABLE) => {
                    self.wasi.descriptors.get(id as u32).map(|descriptor| {
                        polled.push(PollFd::new(
                            descriptor,
                            if kind == READABLE {
                                PollFlags::IN
                            } else {
                                PollFlags::OUT
                            },
                        ));
                        Awaited::Descriptor(polled.len() - 1)
                    })
                }
                _ => return Err(Errno::INVAL),
            };
            waits.push((tag, kind as u8, awaited));
        }

        let deadline = |awaited: &Outcome<Awaited>| match awaited {
            Ok(Awaited::Time(time)) => Some(*time),
            Ok(Awaited::Descriptor(_)) => None,
            Err(_) => Some(Duration::ZERO),
        };
        let soonest = waits
            .iter()
            .filter_map(|(_, _, awaited)| deadline(awaited))
            .min();
        let began = Instant::now();
        loop {
            let left = soonest.map(|soonest| soonest.saturating_sub(began.elapsed()));
            match poll(
                &mut polled,
                left.and_then(|left| left.try_into().ok()).as_ref(),
            ) {
                Ok(0) if left.is_some_and(|left| left.is_zero()) => break,
                Ok(0) | Err(rustix::io::Errno::INTR) => {}
                Ok(_) => break,
                Err(error) => return Err(error.into()),
            }
        }

        let (waited, mut ready) = (began.elapsed(), Vec::new());
        for (tag, kind, awaited) in waits {
            let (error, available, hung_up) = match awaited {
                Err(Errno(error)) => (error, 0, false),
                Ok(Awaited::Time(time)) if time <= waited => (0, 0, false),
                Ok(Awaited::Descriptor(index)) if !polled[index].revents().is_empty() => {
                    let available = rustix::io::ioctl_fionread(&polled[index])
                        .ok()
                        .filter(|_| kind == READABLE);
                    (
                        0,
                        available.unwrap_or(1),
                        polled[index].revents().contains(PollFlags::HUP),
                    )
                }
                Ok(_) => continue,
            };
            ready.extend(
                [
                    tag,
                    u64::from(error) | u64::from(kind) << 16,
                    available,
                    hung_up.into(),
                ]
                .map(u64::to_le_bytes),
            );
        }
        self.memory.write(events, ready.as_flattened())?;
        self.memory
            .write_size(event_count, ready.as_flattened().len() / EVENT_SIZE)
    }
}
