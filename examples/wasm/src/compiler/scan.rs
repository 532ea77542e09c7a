//! Looks ahead through a loop, to count the uses of each local.
//!
//! It gives up at a call or an inner loop, so no byte is scanned twice. It validates nothing: the
//! compiling pass reports whatever is wrong.

use super::Step;
use super::opcode::*;
use super::reader::Reader;

/// What the scan saw of one local.
#[derive(Clone, Copy, Default)]
struct Usage {
    weight: u32,
    is_set: bool,
    /// Whether it is read before it is set.
    flows_in: bool,
}

impl Usage {
    /// A value that goes round the loop would pay for its trip through memory in latency too.
    fn priority(self) -> u32 {
        self.weight + if self.is_set && self.flows_in { 3 } else { 0 }
    }
}

#[derive(Default)]
pub struct Scan {
    /// By local. All but those in `seen` are zero.
    usage: Vec<Usage>,
    /// The locals that the last loop mentions, each in the low bits of its rank.
    seen: Vec<u64>,
}

impl Scan {
    /// Reads up to the loop's end. Returns whether it has a `select`, if it can pin locals.
    pub fn run(&mut self, mut reader: Reader<'_>, locals: usize) -> Step<Option<bool>> {
        for local in self.seen.drain(..) {
            self.usage[usize::from(local as u16)] = Usage::default();
        }
        self.usage
            .resize(self.usage.len().max(locals), Usage::default());
        let (mut depth, mut selects) = (0, false);
        loop {
            match reader.byte()? {
                opcode @ (LOCAL_GET | LOCAL_SET | LOCAL_TEE) => {
                    let local = reader.u32()?;
                    let Some(usage) = self.usage[..locals].get_mut(local as usize) else {
                        return Ok(None);
                    };
                    if usage.weight == 0 {
                        usage.flows_in = opcode == LOCAL_GET;
                        self.seen.push(local.into());
                    }
                    usage.weight += 1;
                    usage.is_set |= opcode != LOCAL_GET;
                }
                BLOCK | IF => {
                    depth += 1;
                    reader.skip_number()?;
                }
                END if depth == 0 => return Ok(Some(selects)),
                END => depth -= 1,
                BR | BR_IF | GLOBAL_GET | GLOBAL_SET | MEMORY_SIZE | I32_CONST | I64_CONST => {
                    reader.skip_number()?;
                }
                I32_LOAD..=I64_STORE32 => _ = (reader.u32()?, reader.skip_number()?),
                F32_CONST => _ = reader.array::<4>()?,
                F64_CONST => _ = reader.array::<8>()?,
                BR_TABLE => (0..=reader.u32()?).try_for_each(|_| reader.skip_number())?,
                SELECT => selects = true,
                UNREACHABLE | NOP | ELSE | RETURN | DROP | I32_EQZ..=I64_EXTEND32_S => {}
                PREFIX if reader.u32()? < 8 => {}
                _ => return Ok(None),
            }
        }
    }

    pub fn busiest_first(&mut self) -> impl Iterator<Item = u16> {
        for local in &mut self.seen {
            *local |= u64::from(!self.usage[usize::from(*local as u16)].priority()) << u16::BITS;
        }
        self.seen.sort_unstable();
        self.seen.iter().map(|&local| local as u16)
    }

    pub fn is_set(&self, local: u16) -> bool {
        self.usage[usize::from(local)].is_set
    }
}
