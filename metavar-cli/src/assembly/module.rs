//! Cuts an assembly file into items: functions and pieces of data.

use std::collections::HashMap;

use super::{Instruction, origin::Tracker, syntax};
use crate::object_format::{Dialect, Storage};

/// An assembly file.
#[derive(Debug, Default)]
pub(crate) struct Module {
    pub(super) items: Vec<Item>,
    /// The item that defines each label.
    labels: HashMap<String, usize>,
    /// The directives that number the source files.
    pub(super) files: Vec<String>,
}

/// A function, or the data from one label to the next.
#[derive(Debug)]
pub(super) struct Item {
    pub name: String,
    pub storage: Storage,
    pub align: u32,
    pub lines: Vec<Line>,
}

#[derive(Debug)]
pub(super) enum Line {
    Label(String),
    Statement(Instruction),
}

/// Directives that say nothing about the bytes of an item.
const NOTES: &[&str] = &[
    ".addrsig",
    ".addrsig_sym",
    ".attribute",
    ".build_version",
    ".data_region",
    ".def",
    ".end_data_region",
    ".endef",
    ".file",
    ".global",
    ".globl",
    ".hidden",
    ".ident",
    ".linkonce",
    ".local",
    ".loh",
    ".macosx_version_min",
    ".no_dead_strip",
    ".private_extern",
    ".protected",
    ".scl",
    ".size",
    ".subsections_via_symbols",
    ".type",
    ".weak",
    ".weak_def_can_be_hidden",
    ".weak_definition",
    ".weak_reference",
];
const NOTE_PREFIXES: &[&str] = &[".cv_", ".seh_"];

impl Module {
    /// Never fails: what it does not understand stays in its item, for the assembler to judge.
    pub fn parse(text: &str, dialect: &Dialect) -> Self {
        let mut parser = Parser {
            dialect,
            module: Self::default(),
            section: Section::new(Storage::Code),
            suspended: Vec::new(),
            aliases: HashMap::new(),
            tracker: Tracker::default(),
            in_inline_assembly: false,
        };
        for line in text.lines() {
            let comment = line.trim().strip_prefix(dialect.comment);
            match comment.map(|comment| comment.trim_start_matches(['#', ' '])) {
                Some("APP" | "InlineAsm Start") => parser.in_inline_assembly = true,
                Some("NO_APP" | "InlineAsm End") => parser.in_inline_assembly = false,
                _ => {}
            }
            parser.line(syntax::strip_comment(line, dialect.comment));
        }
        parser.finish()
    }

    /// The index of the item that defines `label`.
    pub(super) fn find(&self, label: &str) -> Option<usize> {
        self.labels.get(label).copied()
    }

    /// The symbols that it does not define, in the operands of code that `is_wanted` accepts.
    pub fn undefined_in(
        &self,
        is_wanted: fn(&Instruction, &str) -> bool,
    ) -> impl Iterator<Item = &str> {
        let code = self
            .items
            .iter()
            .filter(|item| item.storage == Storage::Code);
        code.flat_map(Item::statements)
            .flat_map(move |statement| {
                let operands = statement.operands.iter();
                operands.filter(move |operand| is_wanted(statement, operand))
            })
            .flat_map(|operand| syntax::symbols(operand).map(|range| &operand[range]))
            .filter(|symbol| self.find(symbol).is_none())
    }

    /// The statements of the item that defines `label`.
    pub fn statements_of(
        &self,
        label: &str,
    ) -> Option<impl Iterator<Item = &Instruction> + use<'_>> {
        Some(self.items[self.find(label)?].statements())
    }

    /// The words of every marker.
    pub fn markers(&self) -> impl Iterator<Item = Vec<&str>> {
        self.items
            .iter()
            .flat_map(Item::statements)
            .filter_map(Instruction::marker)
    }
}

impl Item {
    pub fn statements(&self) -> impl Iterator<Item = &Instruction> {
        self.lines.iter().filter_map(|line| match line {
            Line::Statement(statement) => Some(statement),
            Line::Label(_) => None,
        })
    }

    pub fn symbols(&self) -> impl Iterator<Item = &str> {
        self.statements().flat_map(Instruction::symbols)
    }
}

struct Parser<'a> {
    dialect: &'a Dialect,
    module: Module,
    section: Section,
    /// What `.popsection` returns to.
    suspended: Vec<Section>,
    /// What `.set` has defined.
    aliases: HashMap<String, String>,
    tracker: Tracker,
    /// There, a label of any name belongs to the function around it.
    in_inline_assembly: bool,
}

#[derive(Clone, Copy)]
struct Section {
    storage: Storage,
    item: Option<usize>,
    /// An alignment that is yet to be given to an item.
    align: Option<u32>,
}

impl Section {
    fn new(storage: Storage) -> Self {
        Self {
            storage,
            item: None,
            align: None,
        }
    }
}

impl Parser<'_> {
    fn line(&mut self, line: &str) {
        if line.is_empty() {
            return;
        }
        // The label of a RISC-V `auipc` is no place for control to go. It stays with its instruction.
        if let Some(label) = line
            .strip_suffix(':')
            .filter(|_| !line.starts_with(".Lpcrel_hi"))
        {
            return self.label(label);
        }
        let mut statement = Instruction::parse(line);
        if self.tracker.follow(&statement) {
            return;
        }
        statement.origin = Some(self.tracker.current.clone());
        let operand = |index: usize| statement.operands.get(index).map_or("", String::as_str);
        match &*statement.mnemonic {
            ".text" | ".subsection" => self.switch(Storage::Code),
            ".data" | ".bss" => self.switch(Storage::Mutable),
            ".section" | ".pushsection" => self.switch((self.dialect.storage)(&statement.operands)),
            ".popsection" | ".previous" => {
                self.section = self.suspended.pop().unwrap_or(self.section)
            }
            ".comm" | ".lcomm" => drop(self.add_item(operand(0), Storage::Mutable, 1)),
            ".zerofill" => drop(self.add_item(operand(2), Storage::Mutable, 1)),
            ".tbss" => drop(self.add_item(operand(0), Storage::ThreadLocal, 1)),
            ".set" => drop(self.aliases.insert(operand(0).into(), operand(1).into())),
            name if operand(0).starts_with('=') => {
                self.aliases
                    .insert(name.into(), operand(0)[1..].trim().into());
            }
            ".file" if !operand(0).starts_with('"') => self.module.files.push(line.to_owned()),
            ".p2align" => {
                let align = operand(0)
                    .parse()
                    .ok()
                    .and_then(|log: u32| 1_u32.checked_shl(log));
                self.section.align = self.section.align.max(align);
            }
            name if NOTES.contains(&name)
                || NOTE_PREFIXES.iter().any(|prefix| name.starts_with(prefix)) => {}
            _ => self.push(Line::Statement(statement)),
        }
    }

    /// Inline assembly may leave a function for another section and come back. Clang prints that
    /// as two plain switches, so code is always resumed where it left off.
    fn switch(&mut self, storage: Storage) {
        // Code that is meant to lie elsewhere would be spliced into the function.
        if self.in_inline_assembly && [self.section.storage, storage] == [Storage::Code; 2] {
            self.push(Line::Statement(Instruction::parse(
                r#".ascii "mv.section""#,
            )));
        }
        let last_function = self
            .module
            .items
            .iter()
            .rposition(|item| item.storage == Storage::Code);
        self.suspended.push(self.section);
        self.section = Section::new(storage);
        if storage == Storage::Code {
            self.section.item = last_function;
        }
    }

    fn label(&mut self, label: &str) {
        let storage = self.section.storage;
        let is_inside = match self.section.item {
            Some(_) if storage == Storage::Code => {
                self.in_inline_assembly || self.dialect.is_inner_label(label)
            }
            Some(item) => self.module.items[item].lines.is_empty() && self.section.align.is_none(),
            None => false,
        };
        match self.section.item {
            Some(item) if is_inside => {
                self.module.labels.insert(label.to_owned(), item);
                self.push(Line::Label(label.to_owned()));
            }
            _ => {
                // Mach-O keeps jump tables among the code.
                let is_table = storage == Storage::Code && self.dialect.is_pool_label(label);
                let storage = if is_table { Storage::Constant } else { storage };
                // Within a run of constants or jump tables, clang states the alignment only once.
                let inherited = self
                    .section
                    .item
                    .filter(|_| self.dialect.is_pool_label(label));
                let inherited = inherited.map(|item| self.module.items[item].align);
                let align = self.section.align.take().max(inherited).unwrap_or(1);
                self.section.item = Some(self.add_item(label, storage, align));
            }
        }
    }

    fn add_item(&mut self, name: &str, storage: Storage, align: u32) -> usize {
        let index = self.module.items.len();
        self.module.labels.insert(name.to_owned(), index);
        self.module.items.push(Item {
            name: name.to_owned(),
            storage,
            align,
            lines: Vec::new(),
        });
        index
    }

    fn push(&mut self, line: Line) {
        let Some(item) = self.section.item else {
            return;
        };
        let item = &mut self.module.items[item];
        // Aligning a loop means nothing in code that is copied to any address.
        if let Some(align) = self
            .section
            .align
            .take()
            .filter(|_| item.storage != Storage::Code)
        {
            item.align = item.align.max(align);
            item.lines.push(Line::Statement(Instruction::parse(&format!(
                ".balign {align}"
            ))));
        }
        item.lines.push(line);
    }

    fn finish(mut self) -> Module {
        if self.aliases.is_empty() {
            return self.module;
        }
        for line in self
            .module
            .items
            .iter_mut()
            .flat_map(|item| &mut item.lines)
        {
            let Line::Statement(statement) = line else {
                continue;
            };
            if !statement.holds_text() {
                for operand in &mut statement.operands {
                    *operand =
                        syntax::rename_symbols(operand, |name| self.aliases.get(name).cloned());
                }
            }
        }
        self.module
    }
}
