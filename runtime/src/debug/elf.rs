//! Describes installed code as an ELF file, which is what GDB's JIT interface takes.

use alloc::{boxed::Box, vec::Vec};
use core::{error::Error, ops::Range};

use gimli::write::{
    Address, AttributeValue, DwarfUnit, EndianVec, LineProgram, LineString, Sections,
};
use gimli::{Encoding, Format, LineEncoding, LittleEndian};
use object::build::elf::{Builder, SectionData, SectionId};
use object::{Endianness, elf};

use super::map::Map;
use crate::Isa;

type Result<T> = core::result::Result<T, Box<dyn Error + Send + Sync>>;

pub(super) fn machine(isa: Isa) -> u16 {
    match isa {
        Isa::X86_64 => elf::EM_X86_64,
        Isa::Aarch64 => elf::EM_AARCH64,
        Isa::Riscv64 => elf::EM_RISCV,
    }
}

/// `text` as a C string can hold it, and on one line.
pub(super) fn plain(text: &str) -> Vec<u8> {
    let text = if text.is_empty() { "?" } else { text };
    text.bytes()
        .map(|byte| if byte.is_ascii_control() { b' ' } else { byte })
        .collect()
}

/// The file has symbols, frames and lines. The debugger reads the code itself from memory.
pub(super) fn image(map: &Map, frames: &[u8]) -> Result<Vec<u8>> {
    let mut builder = Builder::new(Endianness::Little, true);
    builder.header.e_type = elf::ET_EXEC;
    builder.header.e_machine = machine(map.isa);
    add_section(
        &mut builder,
        ".shstrtab",
        elf::SHT_STRTAB,
        SectionData::SectionString,
    );
    add_section(
        &mut builder,
        ".symtab",
        elf::SHT_SYMTAB,
        SectionData::Symbol,
    );
    add_section(
        &mut builder,
        ".strtab",
        elf::SHT_STRTAB,
        SectionData::String,
    );
    add_section(
        &mut builder,
        ".eh_frame",
        elf::SHT_PROGBITS,
        SectionData::Data(frames.to_vec().into()),
    );
    let size = SectionData::UninitializedData(map.range.end - map.range.start);
    let text = add_section(&mut builder, ".text", elf::SHT_NOBITS, size);
    let section = builder.sections.get_mut(text);
    section.sh_flags = (elf::SHF_ALLOC | elf::SHF_EXECINSTR).into();
    section.sh_addr = map.range.start;
    for function in &map.functions {
        let symbol = builder.symbols.add();
        symbol.name = plain(&function.name).into();
        symbol.section = Some(text);
        symbol.set_st_info(elf::STB_GLOBAL, elf::STT_FUNC);
        (symbol.st_value, symbol.st_size) = (
            function.range.start,
            function.range.end - function.range.start,
        );
    }
    dwarf(map)?.for_each(|id, bytes| {
        if !bytes.slice().is_empty() {
            add_section(
                &mut builder,
                id.name(),
                elf::SHT_PROGBITS,
                SectionData::Data(bytes.slice().to_vec().into()),
            );
        }
        Result::Ok(())
    })?;
    let mut file = Vec::new();
    builder.write(&mut file)?;
    Ok(file)
}

fn add_section(
    builder: &mut Builder<'static>,
    name: &'static str,
    kind: u32,
    data: SectionData<'static>,
) -> SectionId {
    let section = builder.sections.add();
    (section.name, section.sh_type, section.data) = (name.into(), kind, data);
    section.sh_addralign = if kind == elf::SHT_STRTAB { 1 } else { 8 };
    section.id()
}

fn dwarf(map: &Map) -> Result<Sections<EndianVec<LittleEndian>>> {
    let encoding = Encoding {
        format: Format::Dwarf32,
        version: 4,
        address_size: 8,
    };
    let string = |text: &str| LineString::String(plain(text));
    let mut program = LineProgram::new(
        encoding,
        LineEncoding::default(),
        string("."),
        None,
        string("generated"),
        None,
    );
    let folder = program.default_directory();
    let files: Vec<_> = map
        .files
        .iter()
        .map(|file| program.add_file(string(file), folder, None))
        .collect();

    let mut dwarf = DwarfUnit::new(encoding);
    let root = dwarf.unit.root();
    let mut describe = |tag: Option<gimli::DwTag>, name: &str, range: &Range<u64>| {
        let id = tag.map_or(root, |tag| dwarf.unit.add(root, tag));
        let entry = dwarf.unit.get_mut(id);
        entry.set(gimli::DW_AT_name, AttributeValue::String(plain(name)));
        entry.set(
            gimli::DW_AT_low_pc,
            AttributeValue::Address(Address::Constant(range.start)),
        );
        entry.set(
            gimli::DW_AT_high_pc,
            AttributeValue::Udata(range.end - range.start),
        );
    };
    describe(None, "generated", &map.range);
    for function in &map.functions {
        describe(
            Some(gimli::DW_TAG_subprogram),
            &function.name,
            &function.range,
        );
        program.begin_sequence(Some(Address::Constant(function.range.start)));
        for &(at, file, line) in function
            .lines
            .iter()
            .filter(|(at, ..)| function.range.contains(at))
        {
            let row = program.row();
            (row.address_offset, row.file, row.line) =
                (at - function.range.start, files[file], line.into());
            program.generate_row();
        }
        program.end_sequence(function.range.end - function.range.start);
    }
    dwarf.unit.get_mut(root).set(
        gimli::DW_AT_language,
        AttributeValue::Language(gimli::DW_LANG_C99),
    );
    dwarf.unit.line_program = program;
    let mut sections = Sections::new(EndianVec::new(LittleEndian));
    dwarf.write(&mut sections)?;
    Ok(sections)
}
