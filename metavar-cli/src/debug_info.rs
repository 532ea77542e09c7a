//! Reads each piece's call frames and source lines from the object file.

use std::{collections::BTreeMap, error::Error};

use gimli::{
    BaseAddresses, CfaRule, CieOrFde, DebugFrame, DebugLine, DebugLineOffset, EndianSlice,
    LittleEndian, RegisterRule, UnwindContext, UnwindSection,
};
use metavar_runtime::format::{Part, debug::Frame};
use object::{Object as _, ObjectSection as _};

use crate::assembly::{Listing, Role};

/// What holds from one offset of a stencil or blob on.
#[derive(Clone, Debug, PartialEq, Eq, bincode::Encode, bincode::Decode)]
pub(crate) struct Row {
    pub part: Part,
    pub offset: u32,
    pub frame: Frame,
    /// As clang names it, which for the spec's own text is in the terms of `generate::lines`.
    pub line: Option<(String, u32)>,
}

type Result<T> = std::result::Result<T, Box<dyn Error>>;
type Bytes<'a> = EndianSlice<'a, LittleEndian>;

/// The rows of each of the listing's pieces.
///
/// No relocation is applied. The listing describes one frame for each piece, in order, and its
/// one sequence of lines starts where the code does.
pub(crate) fn read(file: &[u8], listing: &Listing, positions: &[usize]) -> Result<Vec<Vec<Row>>> {
    let file = object::File::parse(file)?;
    // Only an address, which is not read, may be left to a linker.
    let is_distance = |(_, relocation): (u64, object::Relocation)| {
        relocation.kind() != object::RelocationKind::Absolute
    };
    let tables = [".debug_frame", ".debug_line"]
        .into_iter()
        .filter_map(|name| file.section_by_name(name));
    if file.architecture() == object::Architecture::Riscv64
        && tables
            .flat_map(|table| table.relocations())
            .any(is_distance)
    {
        return Err(
            "this clang leaves RISC-V's debug information to a linker; use clang 22".into(),
        );
    }
    let section = |name| {
        Ok::<_, object::Error>(
            file.section_by_name(name)
                .map(|section| section.data())
                .transpose()?
                .unwrap_or_default(),
        )
    };
    let frames = frames(section(".debug_frame")?)?;
    let lines = lines(section(".debug_line")?)?;
    if frames.len() != listing.pieces.len() {
        return Err("there is not one frame description for each piece".into());
    }
    let pieces = listing.pieces.iter().zip(frames).map(|(piece, frames)| {
        let (start, end) = (positions[piece.start], positions[piece.code_end]);
        let line_starts = lines.range(start..end).map(|(at, _)| at - start);
        let mut offsets: Vec<_> = frames
            .keys()
            .copied()
            .chain(line_starts)
            .filter(|offset| start + offset < end)
            .collect();
        offsets.sort_unstable();
        let mut rows: Vec<_> = offsets
            .into_iter()
            .map(|offset| Row {
                part: if piece.role == Role::Cold {
                    Part::Cold
                } else {
                    Part::Hot
                },
                offset: offset as u32,
                frame: frames
                    .range(..=offset)
                    .next_back()
                    .map(|(_, frame)| frame.clone())
                    .unwrap_or_default(),
                line: lines
                    .range(start..=start + offset)
                    .next_back()
                    .map(|(_, line)| line.clone()),
            })
            .collect();
        rows.dedup_by(|row, before| (&row.frame, &row.line) == (&before.frame, &before.line));
        rows
    });
    Ok(pieces.collect())
}

/// For each frame description, its frames by offset.
fn frames(section: &[u8]) -> Result<Vec<BTreeMap<usize, Frame>>> {
    let mut section = DebugFrame::new(section, LittleEndian);
    section.set_address_size(8);
    let (bases, mut context) = (BaseAddresses::default(), UnwindContext::new());
    let mut entries = section.entries(&bases);
    let mut described = Vec::new();
    while let Some(entry) = entries.next()? {
        let CieOrFde::Fde(entry) = entry else {
            continue;
        };
        let entry = entry.parse(DebugFrame::cie_from_offset)?;
        let mut table = entry.rows(&section, &bases, &mut context)?;
        let mut frames = BTreeMap::new();
        while let Some(row) = table.next_row()? {
            let &CfaRule::RegisterAndOffset { register, offset } = row.cfa() else {
                return Err("a frame's address is an expression".into());
            };
            let mut saved = Vec::new();
            for (register, rule) in row.registers() {
                match rule {
                    RegisterRule::Offset(offset) => {
                        saved.push((register.0, i32::try_from(*offset)?))
                    }
                    RegisterRule::SameValue => {}
                    _ => {
                        return Err(
                            "a register is saved other than at a fixed place in the frame".into(),
                        );
                    }
                }
            }
            saved.sort_unstable();
            let frame = Frame {
                register: register.0,
                offset: offset.try_into()?,
                saved,
            };
            frames.insert(
                (row.start_address() - entry.initial_address()) as usize,
                frame,
            );
        }
        described.push(frames);
    }
    Ok(described)
}

/// Files and lines, by the offset at which each starts to hold.
fn lines(section: &[u8]) -> Result<BTreeMap<usize, (String, u32)>> {
    let mut lines = BTreeMap::new();
    if section.is_empty() {
        return Ok(lines);
    }
    let text = |value: gimli::AttributeValue<Bytes<'_>>| match value {
        gimli::AttributeValue::String(text) => text.to_string_lossy().into_owned(),
        _ => String::new(),
    };
    let mut rows = DebugLine::new(section, LittleEndian)
        .program(DebugLineOffset(0), 8, None, None)?
        .rows();
    while let Some((header, row)) = rows.next_row()? {
        if let (Some(file), Some(line), false) = (row.file(header), row.line(), row.end_sequence())
        {
            let folder = file
                .directory(header)
                .map(text)
                .filter(|folder| !folder.is_empty());
            let path =
                folder.map(|folder| folder + "/").unwrap_or_default() + &text(file.path_name());
            lines.insert(
                row.address() as usize,
                (path.trim_start_matches("./").to_owned(), line.get() as u32),
            );
        }
    }
    Ok(lines)
}
