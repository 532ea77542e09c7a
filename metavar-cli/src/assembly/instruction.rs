//! One statement of assembly, and the places in it that are patched.

use std::fmt;

use metavar_runtime::format::image::Encoding;

use super::{Origin, syntax};
use crate::interface::Value;

/// An instruction or a data directive.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Instruction {
    pub mnemonic: String,
    pub operands: Vec<String>,
    pub sites: Vec<Site>,
    /// An instruction without one has that of the next, so it must not change the frame.
    pub origin: Option<Origin>,
}

/// A field that is filled at emit time. Its operand holds a placeholder of the right size.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Site {
    pub field: Field,
    pub target: SiteTarget,
    pub addend: i64,
}

/// Which part of an instruction a site is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Immediate,
    Displacement,
    Branch,
    /// A conditional branch that ends the hot part and is the only way to that end.
    TailBranch,
    /// A field whose encoding is known without decoding the instruction.
    Encoded(Encoding),
    /// A word of data that holds a distance from the start of its table.
    TableEntry,
}

/// What fills a site.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum SiteTarget {
    Value(Value),
    /// A label operand.
    Label(u8),
    /// A label of the assembly text.
    Local(String),
}

impl Instruction {
    /// The mnemonic of the stand-in that puts a hole in its only operand, a register. It has one
    /// site. The optimizer may fold it away; the ISA lowers those that remain.
    pub const LOAD_HOLE: &str = "mv.hole";

    /// Reads a statement that has no label and no comment.
    pub fn parse(text: &str) -> Self {
        let (mnemonic, operands) = text.split_once([' ', '\t']).unwrap_or((text, ""));
        Self {
            mnemonic: mnemonic.to_owned(),
            operands: syntax::split_operands(operands),
            ..Self::default()
        }
    }

    pub fn with_site(mut self, field: Field, target: SiteTarget) -> Self {
        self.sites.push(Site {
            field,
            target,
            addend: 0,
        });
        self
    }

    /// The words of a note that the generated C++ left for this stage.
    pub fn marker(&self) -> Option<Vec<&str>> {
        let text = self
            .operands
            .first()
            .filter(|_| self.mnemonic == ".ascii")?;
        Some(
            text.strip_prefix("\"mv.")?
                .strip_suffix('"')?
                .split(' ')
                .collect(),
        )
    }

    pub(super) fn holds_text(&self) -> bool {
        matches!(&*self.mnemonic, ".ascii" | ".asciz" | ".string" | ".base64")
    }

    /// Whether it is four bytes of data.
    pub(super) fn is_word(&self) -> bool {
        matches!(&*self.mnemonic, ".long" | ".word") && self.operands.len() == 1
    }

    /// The words among the operands that could be symbols.
    pub(super) fn symbols(&self) -> impl Iterator<Item = &str> {
        let operands = if self.holds_text() {
            &[]
        } else {
            &self.operands[..]
        };
        operands
            .iter()
            .flat_map(|operand| syntax::symbols(operand).map(|range| &operand[range]))
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.mnemonic)?;
        for (index, operand) in self.operands.iter().enumerate() {
            f.write_str(if index == 0 { " " } else { ", " })?;
            f.write_str(operand)?;
        }
        Ok(())
    }
}
