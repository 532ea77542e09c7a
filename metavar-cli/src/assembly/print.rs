//! Writes stencils, and all that they reach, as a [`Listing`].

use std::{
    collections::{HashMap, VecDeque},
    fmt::Write,
};

use super::{
    ALIAS_PREFIX, Destination, End, Field, Instruction, Listing, Module, Origin, Piece, Position,
    Role, SiteTarget, Stencil, listing::PlacedSite, module::Line, origin, syntax,
};
use crate::{
    fault::{BatchFault, Fault, source_name},
    isa::{Flow, Machine},
    object_format::{Dialect, Storage},
};

/// The runtime's memory starts on a page, so no more than this can be promised.
const MAX_ALIGN: u32 = 4096;

/// The stencils' exits and holes must have been lowered.
pub(crate) fn print(
    module: &Module,
    dialect: &Dialect,
    machine: &dyn Machine,
    stencils: &[Stencil<'_>],
    debug_info: bool,
) -> Result<Listing, BatchFault> {
    let mut printer = Printer {
        module,
        dialect,
        machine,
        listing: Listing::default(),
        aliases: HashMap::new(),
        is_placed: vec![false; module.items.len()],
        needed: VecDeque::new(),
        item_start: 0,
        origin: debug_info.then(Origin::default),
    };
    printer.listing.text = format!(".text\n{}\n", machine.assembly_header());
    if debug_info {
        printer.listing.text += ".cfi_sections .debug_frame\n";
        for file in &module.files {
            let _ = writeln!(printer.listing.text, "{file}");
        }
        // The table of lines then starts where the code does, and needs no relocation.
        if !module.files.is_empty() {
            printer.listing.text += ".loc 1 0\n";
        }
    }
    printer.position();
    for (index, stencil) in stencils.iter().enumerate() {
        printer
            .stencil(index, stencil)
            .map_err(|fault| fault.of(index))?;
    }
    let Printer { mut listing, .. } = printer;
    let prefix = dialect.private_prefix;
    listing.text += ".data\n";
    for position in 0..listing.position_count {
        let _ = writeln!(listing.text, ".long {prefix}mv{position}-{prefix}mv0");
    }
    Ok(listing)
}

struct Printer<'a> {
    module: &'a Module,
    dialect: &'a Dialect,
    machine: &'a dyn Machine,
    listing: Listing,
    aliases: HashMap<String, usize>,
    /// Whether each item is printed or waits in `needed`.
    is_placed: Vec<bool>,
    needed: VecDeque<usize>,
    item_start: Position,
    /// What the directives so far have said, if debug information is wanted.
    origin: Option<Origin>,
}

impl Printer<'_> {
    fn stencil(&mut self, index: usize, stencil: &Stencil<'_>) -> Result<(), Fault> {
        self.is_placed[stencil.item] = true;
        for &table in &stencil.tables {
            self.is_placed[table] = true;
        }
        self.begin(Role::Hot, index, 1);
        self.blocks(index, stencil, false);
        self.define(&self.label(index, Destination::FIRST_EXIT));
        self.end_code();
        self.end();

        let tables = stencil
            .tables
            .iter()
            .map(|&table| &self.module.items[table]);
        self.begin(
            Role::Cold,
            index,
            tables.map(|table| table.align).max().unwrap_or(1),
        );
        self.blocks(index, stencil, true);
        self.end_code();
        for &table in &stencil.tables {
            self.item(table)?;
        }
        self.end();

        while let Some(item) = self.needed.pop_front() {
            self.begin(Role::Blob, index, self.module.items[item].align);
            self.piece().identity = self.identity(&self.module.items[item].name);
            let is_code = self.module.items[item].storage == Storage::Code;
            if !is_code {
                self.end_code();
            }
            self.item(item)?;
            if is_code {
                self.end_code();
            }
            self.end();
        }
        Ok(())
    }

    /// A literal has none. What a body declares is one object for all variants in which it is equal.
    fn identity(&self, symbol: &str) -> String {
        match self.declared_name(symbol) {
            None => String::new(),
            Some(name) if name.contains("__mv_body") => source_name(name),
            Some(name) => name.to_owned(),
        }
    }

    /// `symbol` without the target's prefix, unless clang made it up.
    fn declared_name<'s>(&self, symbol: &'s str) -> Option<&'s str> {
        let symbol = symbol.trim_matches('"');
        let name = symbol.strip_prefix(self.dialect.symbol_prefix);
        name.filter(|_| !symbol.starts_with(self.dialect.private_prefix))
    }

    fn blocks(&mut self, index: usize, stencil: &Stencil<'_>, cold: bool) {
        let function = &stencil.function;
        for (number, next) in function.part(cold) {
            let block = &function.blocks[number];
            let start = self.define(&self.label(index, Destination::Block(number)));
            for label in &block.labels {
                self.define(label);
            }
            if !block.labels.is_empty() {
                self.piece().landings.push(start);
            }
            for (at, instruction) in block.body.iter().enumerate() {
                if matches!(block.end, End::Dispatch) && at + 1 == block.body.len() {
                    let position = self.position();
                    self.piece().dispatches.push(position);
                }
                let origin = block.body[at..]
                    .iter()
                    .find_map(|instruction| instruction.origin.as_ref());
                self.advance(origin.unwrap_or(&block.end_origin));
                self.statement(instruction, stencil.item);
            }
            let last = match &block.end {
                End::Jump(to) => *to,
                End::Branch {
                    test,
                    taken,
                    otherwise,
                } => {
                    let is_tail = next == Some(*otherwise)
                        && *otherwise == Destination::FIRST_EXIT
                        && function.edges_to(Destination::FIRST_EXIT) == 1
                        && matches!(taken, Destination::Exit(_));
                    self.advance(&block.end_origin);
                    let field = if is_tail {
                        Field::TailBranch
                    } else {
                        Field::Branch
                    };
                    self.transfer(index, stencil, test.clone(), *taken, field);
                    *otherwise
                }
                End::Dispatch | End::Leave | End::Stop => continue,
            };
            if next != Some(last) {
                self.advance(&block.end_origin);
                self.transfer(index, stencil, self.machine.jump(), last, Field::Branch);
            }
        }
    }

    /// Prints `branch`, which lacks its target. The assembler resolves it if it stays in its part.
    fn transfer(
        &mut self,
        index: usize,
        stencil: &Stencil<'_>,
        mut branch: Instruction,
        to: Destination,
        field: Field,
    ) {
        let (operand, is_cold) = match to {
            Destination::Exit(exit) => (stencil.interface.exits[exit].label, false),
            Destination::Block(block) => (None, stencil.function.blocks[block].cold),
        };
        let label = self.label(index, to);
        let target = match operand {
            Some(operand) => SiteTarget::Label(operand),
            None if is_cold != (self.piece().role == Role::Cold) => SiteTarget::Local(label),
            None => {
                branch.operands.push(label);
                return self.statement(&branch, stencil.item);
            }
        };
        let patchable = self
            .machine
            .patchable_branch(branch)
            .with_site(field, target);
        self.statement(&patchable, stencil.item);
    }

    fn label(&self, stencil: usize, destination: Destination) -> String {
        let prefix = self.dialect.private_prefix;
        match destination {
            Destination::Block(block) => format!("{prefix}mv{stencil}_{block}"),
            Destination::Exit(_) => format!("{prefix}mv{stencil}_end"),
        }
    }

    /// Prints a function that was not inlined, or constant data.
    fn item(&mut self, index: usize) -> Result<(), Fault> {
        let item = &self.module.items[index];
        let declared = self.declared_name(&item.name);
        let name = source_name(declared.unwrap_or(&item.name));
        match item.storage {
            Storage::ThreadLocal => return Err(Fault::thread_local(&name)),
            Storage::Mutable if declared.is_none() => {
                return Err(Fault::new(format!("uses mutable data that clang made, `{name}`"))
                    .help("look for a flag that instruments code; `-fsanitize-trap=all` needs no data"));
            }
            Storage::Mutable => {
                return Err(Fault::new(format!("uses the mutable static variable `{name}`")).help(
                    "make it `constexpr`, or `const` with a value that is known at compile time; \
                     to keep state, pass its address in a pinned register or a hole, or declare \
                     it `extern` and bind it as an import",
                ));
            }
            _ if item.align > MAX_ALIGN => {
                return Err(Fault::new(format!(
                    "uses `{name}`, which is aligned to more than {MAX_ALIGN} bytes"
                )));
            }
            _ if item
                .statements()
                .any(|statement| statement.marker().is_some()) =>
            {
                let place = match name.starts_with("__mv_body") {
                    true => "its body".to_owned(),
                    false => format!("`{name}`"),
                };
                return Err(Fault::new(format!("uses registers or holes in {place}, which clang cannot inline"))
                    .help("recursion, computed `goto`, `setjmp` and taking its address all keep a function out of line"));
            }
            Storage::Code
                if item
                    .statements()
                    .last()
                    .is_none_or(|last| self.goes_on(last)) =>
            {
                return Err(Fault::new(format!("uses `{name}`, whose code runs off its end"))
                    .help("in assembly outside a function, only a private label can lie within a routine"));
            }
            Storage::Code | Storage::Constant => {}
        }
        let _ = writeln!(self.listing.text, ".balign {}", item.align);
        self.item_start = self.position();
        self.record(&item.name, self.item_start);
        for line in &item.lines {
            match line {
                Line::Label(label) => drop(self.define(label)),
                Line::Statement(statement) if item.storage == Storage::Code => {
                    self.advance(&statement.origin.clone().unwrap_or_default());
                    self.statement(statement, index);
                }
                Line::Statement(statement) => self.datum(statement, index),
            }
        }
        Ok(())
    }

    /// Whether control may pass from `statement` to what follows. A call at the end cannot return.
    fn goes_on(&self, statement: &Instruction) -> bool {
        matches!(self.machine.flow(statement), Flow::Next | Flow::Branch)
            && !statement.mnemonic.starts_with('.')
            && !self.machine.is_call(statement)
    }

    fn datum(&mut self, datum: &Instruction, item: usize) {
        let own_name = &self.module.items[item].name;
        match datum.symbols().collect::<Vec<_>>()[..] {
            // The entry of a table of distances. What is left of the expression is its addend.
            [target, base]
                if base == own_name && self.module.find(target).is_some() && datum.is_word() =>
            {
                self.need(target);
                let mut entry = datum
                    .clone()
                    .with_site(Field::TableEntry, SiteTarget::Local(target.into()));
                entry.operands[0] =
                    syntax::rename_symbols(&entry.operands[0], |_| Some("0".into()));
                self.write(entry);
            }
            // A distance within one function, which the assembler knows.
            [one, other]
                if let Some(function) = self.module.find(one)
                    && self.module.find(other) == Some(function) =>
            {
                self.need(one);
                self.write(datum.clone());
            }
            _ => self.statement(datum, usize::MAX),
        }
    }

    /// Prints `statement`, naming by aliases all but the inner labels of the item `home`.
    fn statement(&mut self, original: &Instruction, home: usize) {
        let mut statement = original.clone();
        if !statement.holds_text() {
            for (index, operand) in statement.operands.iter_mut().enumerate() {
                let symbols = operand.split_off(self.machine.symbol_start(original, index));
                *operand += &syntax::rename_symbols(&symbols, |symbol| {
                    let item = self.module.find(symbol)?;
                    (item != home || symbol == self.module.items[item].name)
                        .then(|| self.alias(symbol))
                });
            }
        }
        self.write(statement);
    }

    fn write(&mut self, statement: Instruction) {
        let at = (!statement.sites.is_empty()).then(|| self.position());
        let _ = writeln!(self.listing.text, "\t{statement}");
        if let Some(at) = at {
            let item = self.item_start;
            let placed = statement
                .sites
                .into_iter()
                .map(|site| PlacedSite { site, at, item });
            self.piece().sites.extend(placed);
        }
    }

    fn advance(&mut self, next: &Origin) {
        if let Some(origin) = &mut self.origin {
            origin.advance(next, &mut self.listing.text);
        }
    }

    fn alias(&mut self, label: &str) -> String {
        self.need(label);
        let aliases = &mut self.listing.aliases;
        let index = *self.aliases.entry(label.to_owned()).or_insert_with(|| {
            aliases.push(label.to_owned());
            aliases.len() - 1
        });
        format!("{}{ALIAS_PREFIX}{index}", self.dialect.symbol_prefix)
    }

    fn need(&mut self, label: &str) {
        if let Some(item) = self.module.find(label)
            && !std::mem::replace(&mut self.is_placed[item], true)
        {
            self.needed.push_back(item);
        }
    }

    fn position(&mut self) -> Position {
        let position = self.listing.position_count;
        self.listing.position_count += 1;
        let _ = writeln!(
            self.listing.text,
            "{}mv{position}:",
            self.dialect.private_prefix
        );
        position
    }

    fn define(&mut self, label: &str) -> Position {
        let _ = writeln!(self.listing.text, "{label}:");
        let position = self.position();
        self.record(label, position);
        position
    }

    fn record(&mut self, label: &str, position: Position) {
        let piece = self.listing.pieces.len() - 1;
        self.listing
            .labels
            .insert(label.to_owned(), (piece, position));
    }

    fn begin(&mut self, role: Role, stencil: usize, align: u32) {
        let align = align.clamp(self.machine.instruction_align(), MAX_ALIGN);
        let _ = writeln!(self.listing.text, ".balign {align}");
        if let Some(current) = &mut self.origin {
            *current = Origin::default();
            self.listing.text += origin::START;
        }
        let start = self.position();
        self.listing.pieces.push(Piece {
            role,
            stencil,
            identity: String::new(),
            align,
            start,
            code_end: start,
            end: start,
            sites: Vec::new(),
            dispatches: Vec::new(),
            landings: Vec::new(),
        });
    }

    fn end_code(&mut self) {
        self.piece().code_end = self.position();
        if self.origin.is_some() {
            self.listing.text += origin::END;
        }
    }

    fn end(&mut self) {
        self.piece().end = self.position();
    }

    fn piece(&mut self) -> &mut Piece {
        self.listing
            .pieces
            .last_mut()
            .expect("a piece is begun before anything is printed")
    }
}
