//! Makes imports reachable at any distance on Windows.
//!
//! There, clang takes whatever is not declared `dllimport` to lie near the code, and no flag says
//! otherwise. A call can go through a veneer, but a load or an address cannot. So a batch that has
//! such a reference is compiled again, with the declaration changed in LLVM's IR:
//!
//! ```text
//! @table = external dso_local global i64    =>    @table = external dllimport global i64
//!
//!     addq  table(%rip), %r13               =>    movq  __imp_table(%rip), %rax
//!                                                 addq  (%rax), %r13
//! ```

use std::collections::BTreeSet;

use crate::{assembly::Module, object_format::SLOT_PREFIX};

/// The undefined symbols whose addresses the code of `module` computes from its own.
pub(super) fn taken_as_near(module: &Module) -> BTreeSet<&str> {
    module
        .undefined_in(|instruction, operand| match &*instruction.mnemonic {
            "adrp" => instruction
                .operands
                .last()
                .is_some_and(|last| last == operand),
            _ => operand.ends_with("(%rip)"),
        })
        .map(|symbol| symbol.trim_matches('"'))
        .filter(|symbol| !symbol.starts_with(SLOT_PREFIX))
        .collect()
}

/// `ir` with each of `imports` declared `dllimport`.
pub(super) fn declare_far(ir: &str, imports: &BTreeSet<&str>) -> String {
    let imports: BTreeSet<_> = imports.iter().map(|name| escaped(name)).collect();
    let rewrite = |line: &str| match declared(line) {
        Some(name) if imports.contains(name) => line.replacen(" dso_local ", " dllimport ", 1),
        _ => line.to_owned(),
    };
    ir.split_inclusive('\n').map(rewrite).collect()
}

/// The name of the variable or function that a line of IR declares without defining.
fn declared(line: &str) -> Option<&str> {
    let is_declaration =
        line.starts_with("declare ") || line.starts_with('@') && line.contains(" = external ");
    let (_, rest) = line.split_once('@').filter(|_| is_declaration)?;
    let name = match rest.strip_prefix('"') {
        Some(quoted) => quoted.split('"').next()?,
        None => rest.split([' ', '(']).next()?,
    };
    // This marks a name that an `asm` label gave.
    Some(name.trim_start_matches("\\01"))
}

fn escaped(name: &str) -> String {
    let escape = |byte: u8| match byte {
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\{byte:02X}"),
    };
    name.bytes().map(escape).collect()
}
