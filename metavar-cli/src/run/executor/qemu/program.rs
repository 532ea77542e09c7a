//! Makes `worker.c` into an executable with clang alone: no linker, no headers, no C library.

use std::{collections::HashMap, fmt::Write, fs};

use object::{Object, ObjectSection, ObjectSymbol, elf};

use super::{super::wire, imports};
use crate::{Error, cache::Cache, clang::Clang};

/// Where the executable is loaded: out of reach of a null pointer and of a direct call.
const BASE: u64 = super::super::CODE_ADDRESS / 2;

// The executable is an ELF header, one program header, the handler's address, and the code.
const PROGRAM_HEADER: usize = 64;
const HANDLER: usize = PROGRAM_HEADER + 56;
const CODE: usize = HANDLER + 8;

const FLAGS: &[&str] = &[
    "-std=c17",
    "-O1",
    "-fno-strict-aliasing",
    "-g0",
    "-fno-lto",
    // Each of these would bring a call to a library or a reference to data.
    "-ffreestanding",
    "-fno-jump-tables",
    "-fno-stack-protector",
    "-fno-sanitize=all",
    "-fno-function-sections",
];

pub(super) struct Program {
    pub file: Vec<u8>,
    /// The address of each function that is not static.
    symbols: HashMap<String, u64>,
}

impl Program {
    /// `triple` names Linux on some instruction set.
    pub fn compile(clang: &Clang, triple: &str) -> Result<Self, Error> {
        let source = source();
        let key =
            blake3::hash(format!("{:?}", (clang.identity(), triple, FLAGS, &source)).as_bytes());
        let cache = Cache::from_environment();
        if let Some(program) = cache
            .as_ref()
            .and_then(|cache| Self::link(&cache.get(&key)?))
        {
            return Ok(program);
        }
        let folder = clang.scratch()?;
        let [input, output] = ["worker.c", "worker.o"].map(|name| folder.path().join(name));
        fs::write(&input, source).map_err(|cause| Error::io("write", &input, cause))?;
        let mut arguments = vec!["-target", triple, "-c", "worker.c", "-o", "worker.o"];
        arguments.extend(FLAGS);
        // Otherwise even a call within the file is left to the linker.
        arguments.extend(triple.starts_with("riscv").then_some("-mno-relax"));
        let arguments: Vec<_> = arguments.into_iter().map(Into::into).collect();
        let done = clang.run(&arguments, folder.path())?;
        let failed = |cause: &str| {
            let name = clang.name();
            Error::new(format!(
                "`{name}` cannot build the program that runs code for {triple}: {cause}"
            ))
        };
        if !done.status.success() {
            return Err(failed(String::from_utf8_lossy(&done.stderr).trim()));
        }
        let object = fs::read(&output).map_err(|cause| Error::io("read", &output, cause))?;
        // Without a cache the next run is only slower.
        let _ = cache.map(|cache| cache.put(&key, &object));
        Self::link(&object).ok_or_else(|| failed("its object file needs a linker"))
    }

    pub fn import(&self, name: &str) -> Option<u64> {
        let symbol = format!("{}{name}", imports::PREFIX);
        self.symbols.get(&symbol).copied()
    }

    fn link(bytes: &[u8]) -> Option<Self> {
        let object = object::File::parse(bytes).ok()?;
        let text = object.section_by_name(".text")?;
        let code = text.data().ok()?;
        if text.relocations().next().is_some() {
            return None;
        }
        let symbols: HashMap<_, _> = object
            .symbols()
            .filter(|symbol| symbol.is_global() && symbol.section_index() == Some(text.index()))
            .filter_map(|symbol| {
                let address = BASE + CODE as u64 + symbol.address();
                Some((symbol.name().ok()?.to_owned(), address))
            })
            .collect();

        // The object's own header has the right class, machine and flags.
        let mut file = bytes.get(..PROGRAM_HEADER)?.to_vec();
        let mut set = |at: usize, field: &[u8]| file[at..][..field.len()].copy_from_slice(field);
        set(16, &elf::ET_EXEC.to_le_bytes());
        set(24, &symbols.get("start")?.to_le_bytes());
        // Where the program headers are, and no section headers.
        set(32, &(PROGRAM_HEADER as u128).to_le_bytes());
        // The size and number of the one kind, and of the other.
        set(
            54,
            &[(HANDLER - PROGRAM_HEADER) as u8, 0, 1, 0, 0, 0, 0, 0, 0, 0],
        );
        let size = (CODE + code.len()) as u64;
        let kind = u64::from(elf::PT_LOAD) | u64::from(elf::PF_R | elf::PF_X) << 32;
        let segment = [kind, 0, BASE, BASE, size, size, 1 << 16];
        file.extend(segment.map(u64::to_le_bytes).as_flattened());
        file.extend(symbols.get("on_signal")?.to_le_bytes());
        file.extend(code);
        Some(Self { file, symbols })
    }
}

fn source() -> String {
    let constants = [
        ("MAP", wire::MAP),
        ("UNMAP", wire::UNMAP),
        ("SEAL", wire::SEAL),
        ("WRITE", wire::WRITE),
        ("READ", wire::READ),
        ("CALL", wire::CALL),
        ("RETURNED", wire::RETURNED),
        ("SIGNALLED", wire::SIGNALLED),
        ("REFUSED", wire::REFUSED),
        ("WALL_BASE", wire::WALL_BASE),
        ("WALL_UNIT", wire::WALL_UNIT),
        ("SLOTS", imports::SLOTS as u64),
        ("HANDLER_ADDRESS", BASE + HANDLER as u64),
    ];
    let mut text = String::new();
    for (name, value) in constants {
        let _ = writeln!(text, "#define {name} {value}");
    }
    text + include_str!("worker.c") + &imports::stubs()
}
