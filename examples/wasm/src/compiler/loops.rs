//! Keeps the busiest locals of an innermost loop in registers alone.
//!
//! A quick scan ahead counts the uses of each local. It gives up at a call or an inner loop, so no
//! byte is scanned twice. The chosen locals are loaded before the loop and *pinned*: setting one
//! no longer writes its slot. Every way out of the loop writes back those that the loop sets.

use std::cmp::Reverse;

use metavar_runtime::Label;

use super::Step;
use super::function::Compiler;
use super::opcode::*;
use super::reader::Reader;
use super::registers::{Reg, RegSet};

/// The registers of a bank that any instruction can make do with. `select` needs one more.
const MIN_UNPINNED: usize = 2;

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
pub struct Loops {
    /// By local. All are zero between scans.
    usage: Vec<Usage>,
    /// The locals that the scan met.
    seen: Vec<u16>,
    /// Of the loop that has pinned locals: its frame's position, and its offset in the module.
    depth: usize,
    offset: usize,
    /// The pinned registers that the loop sets.
    written: RegSet,
    /// The ways out of this function's loops, which go after its end.
    exits: Vec<Exit>,
}

struct Exit {
    label: Label,
    stores: Vec<(u16, Reg)>,
    target: Label,
}

impl Loops {
    /// Counts uses up to the loop's end. Returns whether it has a `select`, if it can pin locals.
    fn scan(&mut self, mut reader: Reader<'_>, locals: usize) -> Step<Option<bool>> {
        let (mut depth, mut selects) = (0, false);
        loop {
            match reader.byte()? {
                opcode @ (LOCAL_GET | LOCAL_SET | LOCAL_TEE) => {
                    let local = reader.u32()? as usize;
                    let Some(usage) = self.usage[..locals].get_mut(local) else {
                        return Ok(None);
                    };
                    if usage.weight == 0 {
                        usage.flows_in = opcode == LOCAL_GET;
                        self.seen.push(local as u16);
                    }
                    usage.weight += 1;
                    usage.is_set |= opcode != LOCAL_GET;
                }
                BLOCK | IF => {
                    depth += 1;
                    reader.i64()?;
                }
                END if depth == 0 => return Ok(Some(selects)),
                END => depth -= 1,
                BR | BR_IF | GLOBAL_GET | GLOBAL_SET | MEMORY_SIZE | I32_CONST | I64_CONST => {
                    _ = reader.i64()?
                }
                I32_LOAD..=I64_STORE32 => _ = (reader.u32()?, reader.long_u32()?),
                F32_CONST => _ = reader.array::<4>()?,
                F64_CONST => _ = reader.array::<8>()?,
                BR_TABLE => (0..=reader.u32()?).try_for_each(|_| reader.u32().map(drop))?,
                SELECT => selects = true,
                UNREACHABLE | NOP | ELSE | RETURN | DROP | I32_EQZ..=I64_EXTEND32_S => {}
                PREFIX if reader.u32()? < 8 => {}
                _ => return Ok(None),
            }
        }
    }
}

impl Compiler<'_> {
    /// Sets the holdings at a loop's head. No temporary is live.
    pub fn enter_loop(&mut self) {
        if self.loops.usage.len() < self.locals.len() {
            self.loops.usage.resize(self.locals.len(), Usage::default());
        }
        debug_assert!(self.pinned.is_empty() && self.temporaries.is_empty());
        // The compiling pass reports whatever stops the scan.
        if let Ok(Some(selects)) = self.loops.scan(self.reader, self.locals.len()) {
            self.pin(MIN_UNPINNED + usize::from(selects));
            self.emit.align_loop();
        }
        self.cache.holdings.valid = self.pinned;
        for local in self.loops.seen.drain(..) {
            self.loops.usage[usize::from(local)] = Usage::default();
        }
    }

    fn pin(&mut self, unpinned: usize) {
        let Loops { usage, seen, .. } = &mut self.loops;
        seen.sort_unstable_by_key(|&local| (Reverse(usage[usize::from(local)].priority()), local));
        // Those already in a register go first, so that loading the others displaces none of them.
        let mut room = [false, true].map(|float| RegSet::bank(float).len() - unpinned);
        let mut absent = Vec::new();
        self.cache.forget(Reg::SCRATCH);
        for &local in &*seen {
            let room = &mut room[usize::from(self.locals[usize::from(local)].is_float())];
            if *room > 0 {
                *room -= 1;
                match self.cache.find(local) {
                    Some(register) => self.pinned |= register,
                    None => absent.push(local),
                }
            }
        }
        self.cache.holdings.valid = self.pinned;
        for local in absent {
            let ty = self.locals[usize::from(local)];
            let register = self.allocate(ty, Reg::SCRATCH.into());
            self.emit.load_slot(ty, register, local.into());
            self.cache.insert(register, local);
            self.pinned |= register;
        }
        let is_set = |&register: &Reg| {
            self.loops.usage[usize::from(self.cache.holdings.local(register))].is_set
        };
        self.loops.written = self
            .pinned
            .iter()
            .filter(is_set)
            .fold(RegSet::EMPTY, |set, register| set | register);
        (self.loops.depth, self.loops.offset) = (self.frames.len(), self.reader.position());
    }

    /// Runs off the end of a loop.
    #[inline(always)]
    pub fn leave_loop(&mut self) {
        if self.reachable {
            for register in (self.pinned & self.loops.written).iter() {
                self.write_back(self.cache.holdings.local(register), register);
            }
        }
        self.pinned = RegSet::EMPTY;
    }

    fn write_back(&mut self, local: u16, register: Reg) {
        self.emit
            .store_slot(self.locals[usize::from(local)], local.into(), register);
    }

    /// Where a branch from a loop with pinned locals must jump to reach the frame's `label`.
    #[inline(never)]
    pub fn route_out_of_loop(&mut self, target: usize, label: Label) -> Label {
        let Loops {
            depth,
            offset,
            written,
            ..
        } = self.loops;
        if target >= depth || target == 0 || written.is_empty() {
            return label;
        }
        if let Some((_, exit)) = self.junctions[target]
            .loop_exit
            .filter(|exit| exit.0 == offset)
        {
            return exit;
        }
        let exit = self.emit.label();
        let stores = written
            .iter()
            .map(|register| (self.cache.holdings.local(register), register))
            .collect();
        self.loops.exits.push(Exit {
            label: exit,
            stores,
            target: label,
        });
        self.junctions[target].loop_exit = Some((offset, exit));
        exit
    }

    pub fn emit_loop_exits(&mut self) {
        while let Some(Exit {
            label,
            stores,
            target,
        }) = self.loops.exits.pop()
        {
            self.emit.bind(label);
            for (local, register) in stores {
                self.write_back(local, register);
            }
            self.emit.jump(target);
        }
    }
}
