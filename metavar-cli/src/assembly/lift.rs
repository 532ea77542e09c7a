//! Builds a stencil's control-flow graph from its text, and reads the markers in it.

use std::collections::{HashMap, HashSet};

use metavar_spec::{Generator, Plan};

use super::{
    Block, Destination, End, Field, Function, Instruction, Module, Origin, SiteTarget,
    module::{Item, Line},
};
use crate::{
    fault::{Fault, source_name},
    generate::{EXIT_PREFIX, STENCIL_PREFIX, lines},
    interface::{Exit, Hole, Interface},
    isa::{Flow, Machine},
    object_format::{Dialect, Storage},
};

/// A stencil's code, and the data that is copied with it.
#[derive(Debug)]
pub(crate) struct Stencil<'a> {
    pub function: Function,
    pub interface: &'a Interface,
    /// The item that it was read from.
    pub(super) item: usize,
    /// The items that refer to its blocks: its jump tables.
    pub(super) tables: Vec<usize>,
}

impl Stencil<'_> {
    /// Another variant, whose code is a rewriting of this one's.
    pub fn sibling<'i>(&self, function: Function, interface: &'i Interface) -> Stencil<'i> {
        Stencil {
            function,
            interface,
            item: self.item,
            tables: Vec::new(),
        }
    }
}

/// Finds the stencil at `position` in its batch. `origin` serves to word faults.
pub(crate) fn lift<'a>(
    module: &Module,
    dialect: &Dialect,
    machine: &dyn Machine,
    position: usize,
    interface: &'a Interface,
    origin: (&Plan, Option<&Generator>),
) -> Result<Stencil<'a>, Fault> {
    let name = format!("{}{STENCIL_PREFIX}{position}", dialect.symbol_prefix);
    let index = module.find(&name).ok_or_else(|| {
        Fault::new("is missing from clang's output")
            .help("look for a flag that changes what clang writes")
    })?;
    let item = &module.items[index];
    if let Some(fault) = item
        .statements()
        .find_map(|statement| marked_fault(statement, interface, origin))
    {
        return Err(fault);
    }
    let is_block = |label: &&str| *label != name && module.find(label) == Some(index);
    let mut tables: Vec<_> = item
        .symbols()
        .filter_map(|symbol| module.find(symbol))
        .collect();
    tables.sort_unstable();
    tables.dedup();
    tables.retain(|&table| {
        let table = &module.items[table];
        table.storage == Storage::Constant && table.symbols().any(|symbol| is_block(&symbol))
    });

    let (branches, others): (Vec<_>, Vec<_>) = item
        .statements()
        .partition(|statement| matches!(machine.flow(statement), Flow::Jump | Flow::Branch));
    let addressed = others.into_iter().flat_map(Instruction::symbols);
    let addressed = addressed.chain(
        tables
            .iter()
            .flat_map(|&table| module.items[table].symbols()),
    );
    let lifter = Lifter {
        module,
        dialect,
        machine,
        interface,
        addressed: addressed.filter(is_block).collect(),
        branched_to: branches
            .into_iter()
            .flat_map(Instruction::symbols)
            .collect(),
    };
    let function = lifter.function(item)?;
    Ok(Stencil {
        function,
        interface,
        item: index,
        tables,
    })
}

struct Lifter<'a> {
    module: &'a Module,
    dialect: &'a Dialect,
    machine: &'a dyn Machine,
    interface: &'a Interface,
    addressed: HashSet<&'a str>,
    branched_to: HashSet<&'a str>,
}

impl Lifter<'_> {
    fn function(&self, item: &Item) -> Result<Function, Fault> {
        let (runs, starts) = self.cut(item);
        if runs.iter().all(|run| run.statements.is_empty()) {
            return Err(Fault::undefined());
        }
        let count = runs.len();
        let mut blocks = Vec::new();
        let origins: Vec<_> = (0..count)
            .map(|index| self.end_origin(&runs[index..]))
            .collect();
        for ((index, run), end_origin) in runs.into_iter().enumerate().zip(origins) {
            let block = self.block(run, (index + 1 < count).then_some(index + 1), &starts)?;
            blocks.push(Block {
                end_origin,
                ..block
            });
        }
        let mut function = Function {
            order: (0..count).collect(),
            blocks,
        };
        function.prune();
        Ok(function)
    }

    /// The origin of the first run's transfer, or else of the statement that it falls into.
    fn end_origin(&self, runs: &[Run<'_>]) -> Origin {
        let last = runs[0].statements.last();
        let transfer = last.filter(|last| self.machine.flow(last) != Flow::Next);
        let next = || runs[1..].iter().find_map(|run| run.statements.first());
        transfer
            .or_else(next)
            .or(last)
            .and_then(|statement| statement.origin.clone())
            .unwrap_or_default()
    }

    /// Cuts after each transfer of control and before each label that is used. The last run never
    /// ends in a transfer, so every conditional branch has a run to fall into.
    fn cut<'a>(&self, item: &'a Item) -> (Vec<Run<'a>>, HashMap<&'a str, usize>) {
        let mut runs = Vec::new();
        let mut run = Run::default();
        let mut starts = HashMap::from([(item.name.as_str(), 0)]);
        for line in &item.lines {
            match line {
                Line::Label(label) => {
                    let is_addressed = self.addressed.contains(label.as_str());
                    if is_addressed || self.branched_to.contains(label.as_str()) {
                        if !run.statements.is_empty() {
                            runs.push(std::mem::take(&mut run));
                        }
                        starts.insert(label, runs.len());
                        run.labels.extend(is_addressed.then(|| label.clone()));
                    }
                }
                Line::Statement(statement) => {
                    run.statements.push(statement);
                    if self.machine.flow(statement) != Flow::Next {
                        runs.push(std::mem::take(&mut run));
                    }
                }
            }
        }
        runs.push(run);
        (runs, starts)
    }

    fn block(
        &self,
        mut run: Run<'_>,
        next: Option<usize>,
        starts: &HashMap<&str, usize>,
    ) -> Result<Block, Fault> {
        let flow = run
            .statements
            .last()
            .map_or(Flow::Next, |last| self.machine.flow(last));
        let transfer = run
            .statements
            .pop_if(|_| matches!(flow, Flow::Jump | Flow::Branch));
        let mut body = Vec::new();
        for statement in run.statements {
            body.extend(self.instruction(statement)?);
        }
        let goes_on = !body.last().is_some_and(|last| self.never_returns(last));
        let end = match (flow, transfer, next.map(Destination::Block)) {
            (Flow::Branch, Some(branch), Some(otherwise)) => {
                let mut test = branch.clone();
                test.operands.pop();
                End::Branch {
                    test,
                    taken: self.destination(branch, starts)?,
                    otherwise,
                }
            }
            (_, Some(jump), _) => End::Jump(self.destination(jump, starts)?),
            (Flow::Next, _, Some(next)) if goes_on => End::Jump(next),
            // Clang ends a path that cannot be taken, or a call that cannot return, with nothing.
            (Flow::Next, ..) => {
                body.push(self.machine.trap());
                End::Stop
            }
            (Flow::Dispatch, ..) if !self.addressed.is_empty() => End::Dispatch,
            (Flow::Trap, ..) => End::Stop,
            _ => {
                let last = body.last().map(Instruction::to_string).unwrap_or_default();
                return Err(Fault::new(format!(
                    "leaves by `{last}`, which is not one of its exits"
                )));
            }
        };
        Ok(Block {
            labels: run.labels,
            body,
            end,
            ..Block::default()
        })
    }

    /// Whether it calls a function of the module that has no way out. For Mach-O, clang follows
    /// such a call with whatever block comes next.
    fn never_returns(&self, call: &Instruction) -> bool {
        let callee = call.operands.last().filter(|_| self.machine.is_call(call));
        let Some(index) = callee.and_then(|name| self.module.find(name)) else {
            return false;
        };
        let stays = |statement: &Instruction| match self.machine.flow(statement) {
            // Raw bytes may be a return.
            Flow::Next => !statement.mnemonic.starts_with('.'),
            Flow::Trap => true,
            Flow::Jump | Flow::Branch => {
                let target = statement.operands.last();
                target.and_then(|label| self.module.find(label)) == Some(index)
            }
            Flow::Dispatch | Flow::Return => false,
        };
        self.module.items[index].statements().all(stays)
    }

    fn destination(
        &self,
        transfer: &Instruction,
        starts: &HashMap<&str, usize>,
    ) -> Result<Destination, Fault> {
        let target = transfer.operands.last().map_or("", String::as_str);
        if let Some(&block) = starts.get(target) {
            return Ok(Destination::Block(block));
        }
        let symbol = transfer.symbols().last().unwrap_or(target);
        let exit = symbol
            .strip_prefix(self.dialect.symbol_prefix)
            .and_then(|name| name.strip_prefix(EXIT_PREFIX));
        match exit.and_then(|number| number.parse().ok()) {
            Some(exit) if exit < self.interface.exits.len() => Ok(Destination::Exit(exit)),
            _ => Err(Fault::new(format!(
                "jumps to `{}`, which is not one of its exits",
                source_name(
                    symbol
                        .strip_prefix(self.dialect.symbol_prefix)
                        .unwrap_or(symbol)
                )
            ))),
        }
    }

    fn instruction(&self, statement: &Instruction) -> Result<Option<Instruction>, Fault> {
        let Some(words) = statement.marker() else {
            return Ok(Some(statement.clone()));
        };
        let hole = |index: &str| self.interface.holes.get(index.parse::<usize>().ok()?);
        match words[..] {
            // A `set` that is still marked here was found to be sound.
            ["exit"] | ["int" | "float", ..] => Ok(None),
            ["hole", index, register] if let Some(hole) = hole(index) => {
                let target = match *hole {
                    Hole::Value(value) => SiteTarget::Value(value),
                    Hole::Label(operand) => SiteTarget::Label(operand),
                };
                let mut load =
                    Instruction::parse(&format!("{} {register}", Instruction::LOAD_HOLE));
                load.origin.clone_from(&statement.origin);
                Ok(Some(load.with_site(Field::Immediate, target)))
            }
            _ => Err(Fault::new(format!(
                "holds the unknown marker `{statement}`"
            ))),
        }
    }
}

/// Statements of which only the last may transfer control.
#[derive(Default)]
struct Run<'a> {
    labels: Vec<String>,
    statements: Vec<&'a Instruction>,
}

/// The fault that `statement` reports, if it is such a marker.
fn marked_fault(
    statement: &Instruction,
    interface: &Interface,
    (plan, generator): (&Plan, Option<&Generator>),
) -> Option<Fault> {
    let words = statement.marker()?;
    let (bank, letter, count) = match *words.first()? {
        "int" => ("int", 'r', plan.registers.int),
        "float" => ("float", 'f', plan.registers.float),
        "fixed" => return Some(Fault::new("picks a register other than by a metavar")),
        "section" => {
            let fault = Fault::new("has inline assembly that puts code in another section");
            return Some(fault.help("keep the code in line, and jump around it"));
        }
        "end" => {
            let fault = Fault::new("can run off the end of its body, with no first exit to take");
            return Some(fault.help(
                "end every path with `return`, `__builtin_trap()` or a call that never returns",
            ));
        }
        _ => return None,
    };
    let constant = |index: usize| {
        words
            .get(index)?
            .trim_start_matches(['$', '#'])
            .parse::<i64>()
            .ok()
    };
    let is_kept = |n: i64| {
        let live = |exit: &Exit| if letter == 'r' { exit.int } else { exit.float };
        interface.exits.iter().any(|exit| live(exit) >> n & 1 == 1)
    };
    let fault = match constant(1) {
        // Once the address of a pinned register has escaped, clang cannot tell what is live.
        Some(n) if (0..count.into()).contains(&n) && is_kept(n) => return None,
        None => Fault::new("picks a register by a number that is not a constant")
            .help("the number given to `get` or `set` may depend only on metavars"),
        Some(n) if (0..count.into()).contains(&n) => Fault::new(format!(
            "sets the register `{letter}{n}`, which is dead at every exit"
        ))
        .help("keep it alive with `live`, or do not set it"),
        Some(n) => Fault::new(format!(
            "uses the register `{letter}{}`, which is outside the protocol",
            n as i32
        ))
        .help(format!(
            "`[registers]` has `{bank} = {count}`; raise that, or filter this variant out"
        )),
    };
    let line = constant(2).and_then(|line| u32::try_from(line).ok());
    let place = line.and_then(|line| lines::locate(plan, generator, line, 1));
    Some(fault.at(place.map(|(location, _)| location)))
}
