//! Builds an `.eh_frame` table and hands it to the process's unwinder.

use alloc::{boxed::Box, vec::Vec};

use gimli::write::{
    Address, CallFrameInstruction, CommonInformationEntry, EhFrame, EndianVec,
    FrameDescriptionEntry, FrameTable,
};
use gimli::{Encoding, Format, LittleEndian, Register};

use super::map::{Map, entry_frame};
use crate::Isa;
use crate::format::debug::Frame;

/// A well-formed table, with its terminator.
#[derive(Debug)]
pub(super) struct Table(Box<[u8]>);

/// A table that the unwinder knows until this is dropped.
#[derive(Debug)]
pub(super) struct Frames(Vec<u8>);

impl Table {
    pub fn new(map: &Map) -> gimli::write::Result<Self> {
        let return_address = Register(match map.isa {
            Isa::X86_64 => 16,
            Isa::Aarch64 => 30,
            Isa::Riscv64 => 1,
        });
        let encoding = Encoding {
            format: Format::Dwarf32,
            version: 1,
            address_size: 8,
        };
        let mut common = CommonInformationEntry::new(encoding, 1, -1, return_address);
        let entry = entry_frame(map.isa);
        changes(&Frame::default(), &entry).for_each(|change| common.add_instruction(change));
        let mut table = FrameTable::default();
        let common = table.add_cie(common);
        for function in &map.functions {
            let (start, length) = (
                function.range.start,
                function.range.end - function.range.start,
            );
            let mut description =
                FrameDescriptionEntry::new(Address::Constant(start), length as u32);
            let mut before = &entry;
            for (at, frame) in function
                .frames
                .iter()
                .filter(|(at, _)| function.range.contains(at))
            {
                changes(before, frame)
                    .for_each(|change| description.add_instruction((at - start) as u32, change));
                before = frame;
            }
            table.add_fde(common, description);
        }
        let mut section = EhFrame(EndianVec::new(LittleEndian));
        table.write_eh_frame(&mut section)?;
        let mut bytes = section.0.into_vec();
        bytes.extend([0; 4]);
        Ok(Self(bytes.into()))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn register(self) -> Frames {
        let frames = Frames(self.0.into_vec());
        for start in frames.starts() {
            // SAFETY: gimli wrote a well-formed table, and `frames` keeps it in place, unchanged,
            // until it is deregistered. It describes only code that is unsafe to call.
            unsafe { system::__register_frame(start) };
        }
        frames
    }
}

fn changes<'f>(from: &'f Frame, to: &'f Frame) -> impl Iterator<Item = CallFrameInstruction> + 'f {
    let restored = from
        .saved
        .iter()
        .filter(|(register, _)| to.saved.iter().all(|(other, _)| other != register));
    let restored =
        restored.map(|&(register, _)| CallFrameInstruction::SameValue(Register(register)));
    let saved = to.saved.iter().filter(|saved| !from.saved.contains(saved));
    // The most negative offset cannot be factored by -1.
    let saved = saved.map(|&(register, offset)| {
        CallFrameInstruction::Offset(Register(register), offset.max(-i32::MAX))
    });
    [CallFrameInstruction::Cfa(
        Register(to.register),
        to.offset.max(-i32::MAX),
    )]
    .into_iter()
    .chain(restored)
    .chain(saved)
}

impl Frames {
    /// What the unwinder is given: libgcc takes a table, and LLVM's libunwind one description.
    fn starts(&self) -> impl Iterator<Item = *const u8> {
        let next = |entry: &&'_ [u8]| -> Option<usize> {
            Some(4 + u32::from_le_bytes(*entry.first_chunk()?) as usize)
        };
        let entries =
            core::iter::successors(Some(&self.0[..]), move |entry| entry.get(next(entry)?..));
        let descriptions = entries.take_while(|entry| entry.len() > 4).skip(1);
        descriptions
            .take(if cfg!(target_env = "gnu") {
                1
            } else {
                usize::MAX
            })
            .map(<[u8]>::as_ptr)
    }
}

impl Drop for Frames {
    fn drop(&mut self) {
        for start in self.starts() {
            // SAFETY: `register` gave the unwinder this same pointer, once.
            unsafe { system::__deregister_frame(start) };
        }
    }
}

#[cfg(unix)]
mod system {
    unsafe extern "C" {
        pub fn __register_frame(start: *const u8);
        pub fn __deregister_frame(start: *const u8);
    }
}

/// No library for another system has debug information, so these are never reached.
#[cfg(not(unix))]
mod system {
    pub unsafe fn __register_frame(_: *const u8) {}
    pub unsafe fn __deregister_frame(_: *const u8) {}
}
