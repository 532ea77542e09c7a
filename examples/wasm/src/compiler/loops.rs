//! Keeps the busiest locals of an innermost loop in registers alone.
//!
//! The locals that a `scan` chooses are loaded before the loop and *pinned*: setting one no longer
//! writes its slot. Every way out of the loop writes back those that the loop sets.

use metavar_runtime::Label;

use super::cache::{Holdings, Key};
use super::function::Compiler;
use super::registers::{Reg, RegSet};
use super::scan::Scan;

/// The registers of a bank that any instruction can make do with. `select` needs one more.
const MIN_UNPINNED: usize = 2;

#[derive(Default)]
pub struct Loops {
    scan: Scan,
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
    holdings: Holdings,
    written: RegSet,
    target: Label,
}

impl Compiler<'_> {
    /// Sets the holdings at a loop's head. No temporary is live.
    pub fn enter_loop(&mut self) {
        debug_assert!(self.pinned.is_empty() && self.temporaries.is_empty());
        if let Ok(Some(selects)) = self.loops.scan.run(self.reader, self.locals.len()) {
            self.pin(MIN_UNPINNED + usize::from(selects));
            self.emit.align_loop();
        }
        self.cache.keep_only(self.pinned);
    }

    fn pin(&mut self, unpinned: usize) {
        // Those already in a register go first, so that loading the others displaces none of them.
        let mut room = [false, true].map(|float| RegSet::bank(float).len() - unpinned);
        let (mut absent, mut absent_count) = ([0; Reg::END], 0);
        self.cache.forget(Reg::SCRATCH);
        for local in self.loops.scan.busiest_first() {
            let room = &mut room[usize::from(self.locals[usize::from(local)].is_float())];
            if *room > 0 {
                *room -= 1;
                match self.cache.find(Key::of_local(local)) {
                    Some(register) => self.pinned |= register,
                    None => (absent[absent_count], absent_count) = (local, absent_count + 1),
                }
            }
        }
        self.cache.keep_only(self.pinned);
        for &local in &absent[..absent_count] {
            let ty = self.locals[usize::from(local)];
            let register = self.cache_local(ty, local, Reg::SCRATCH.into());
            self.pinned |= register;
        }
        let holdings = self.cache.holdings();
        let is_set = |&register: &Reg| self.loops.scan.is_set(holdings.pinned_local(register));
        self.loops.written = self
            .pinned
            .iter()
            .filter(is_set)
            .fold(RegSet::EMPTY, |set, register| set | register);
        (self.loops.depth, self.loops.offset) = (self.frames.len(), self.reader.position());
    }

    /// Runs off the end of a loop.
    pub fn leave_loop(&mut self) {
        if self.reachable {
            self.write_back(&self.cache.holdings(), self.pinned & self.loops.written);
        }
        self.pinned = RegSet::EMPTY;
    }

    fn write_back(&mut self, holdings: &Holdings, registers: RegSet) {
        for register in registers.iter() {
            let local = holdings.pinned_local(register);
            self.emit
                .store_slot(self.locals[usize::from(local)], local.into(), register);
        }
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
        self.loops.exits.push(Exit {
            label: exit,
            holdings: self.cache.holdings(),
            written,
            target: label,
        });
        self.junctions[target].loop_exit = Some((offset, exit));
        exit
    }

    pub fn emit_loop_exits(&mut self) {
        while let Some(Exit {
            label,
            holdings,
            written,
            target,
        }) = self.loops.exits.pop()
        {
            self.emit.bind(label);
            self.write_back(&holdings, written);
            self.emit.jump(target);
        }
    }
}
