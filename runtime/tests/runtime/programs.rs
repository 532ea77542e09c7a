//! Random programs must do, once assembled, what their source says: whatever the peepholes,
//! islands, veneers and forks between.

use fastrand::Rng;
use metavar_runtime::{Assembler, Error, Isa, Label};

use crate::images::{ISAS, find};
use crate::machine::{Event, Machine};
use crate::toys::{COLD_MARK, HELPER_MARK, MAX_MARK, toys};

const ADDRESS: u64 = 0x7000_0000_0000;
const EVENTS: usize = 12;

/// Labels are numbers, and a branch has one of three forms.
#[derive(Clone, Copy, Debug)]
enum Op {
    Bind(usize),
    Mark(u64),
    Branch(usize, usize),
    Inner(usize, usize, u64),
    Unlikely(usize, usize),
    Jump(usize),
    Call(usize),
    Host,
    Helper,
    Return,
    Skip(usize),
    Align(usize),
    FlushCold,
    /// Finishes early, which fails if a label is still unbound, and goes on.
    Finish,
    /// Emits a stencil with a value that it refuses.
    Refused(usize, usize),
    /// Returns, and goes on in a new fork.
    Fork,
}

struct Program {
    ops: Vec<Op>,
    /// The position in `ops` of each label.
    places: Vec<usize>,
}

impl Program {
    fn new(ops: Vec<Op>) -> Self {
        let mut places = vec![0; ops.iter().filter(|op| matches!(op, Op::Bind(_))).count()];
        for (position, op) in ops.iter().enumerate() {
            if let Op::Bind(label) = *op {
                places[label] = position;
            }
        }
        Self { ops, places }
    }

    /// `skips` is the number of sizes of skip to use. Half the branches are to a label close by.
    fn random(rng: &mut Rng, labels: usize, skips: usize, forks: bool) -> Self {
        let mut ops = vec![Op::Bind(0)];
        let mut next = 1;
        while next < labels {
            let near = (next + rng.usize(0..5)).saturating_sub(2).min(labels - 1);
            let (to, form) = (
                if rng.bool() {
                    near
                } else {
                    rng.usize(0..labels)
                },
                rng.usize(0..3),
            );
            ops.push(match rng.u32(0..100) {
                0..25 => {
                    next += 1;
                    Op::Bind(next - 1)
                }
                25..45 => Op::Branch(form, to),
                45..60 => Op::Jump(to),
                60..65 => Op::Inner(form, to, rng.u64(..=MAX_MARK)),
                65..72 => Op::Unlikely(form, to),
                72..75 => Op::Call(to),
                75 => Op::Host,
                76 => Op::Helper,
                77 => Op::Return,
                78 if skips > 0 => Op::Skip(rng.usize(0..skips)),
                79 if rng.u8(..4) == 0 => Op::Align(1 << rng.u32(0..7)),
                80 if rng.u8(..20) == 0 => Op::FlushCold,
                81 if forks && rng.usize(..labels) < 100 => Op::Fork,
                82 if rng.usize(..labels) < 100 => Op::Finish,
                83 => Op::Refused(form, to),
                _ => Op::Mark(rng.u64(..=MAX_MARK)),
            });
        }
        ops.push(Op::Return);
        Self::new(ops)
    }

    /// The events from `label` on. They stop early at a loop that has none.
    fn interpret(&self, label: usize, mut rng: Rng) -> Vec<Event> {
        let (mut next, mut events, mut stack) = (self.places[label], Vec::new(), Vec::new());
        let mut decide = |events: &mut Vec<Event>| {
            events.push(Event::Decision(rng.bool()));
            events.last() == Some(&Event::Decision(true))
        };
        for _ in 0..10 * EVENTS {
            next += 1;
            match self.ops[next - 1] {
                Op::Mark(mark) => events.push(Event::Mark(mark)),
                Op::Branch(_, to) if decide(&mut events) => next = self.places[to],
                Op::Inner(_, to, _) if decide(&mut events) => next = self.places[to],
                Op::Inner(_, _, mark) => events.push(Event::Mark(mark)),
                Op::Unlikely(_, to) if decide(&mut events) => {
                    events.push(Event::Mark(COLD_MARK));
                    if decide(&mut events) {
                        next = self.places[to];
                    } else {
                        decide(&mut events);
                    }
                }
                Op::Jump(to) => next = self.places[to],
                Op::Call(to) => stack.push(std::mem::replace(&mut next, self.places[to])),
                Op::Host => events.push(Event::Host),
                Op::Helper => {
                    events.push(Event::Mark(HELPER_MARK));
                    while decide(&mut events) {
                        events.push(Event::Mark(HELPER_MARK));
                    }
                    events.push(Event::Host);
                }
                Op::Return | Op::Fork if stack.is_empty() => {
                    events.push(Event::Returned);
                    break;
                }
                Op::Return | Op::Fork => next = stack.pop().unwrap(),
                _ => {}
            }
        }
        events.truncate(EVENTS);
        events
    }

    /// Each label is made by the root or, at random, by the fork that binds it.
    fn assemble(&self, root: &mut Assembler<'static>, slices: bool) -> Result<Vec<Label>, Error> {
        let pieces: Vec<_> = self
            .ops
            .split_inclusive(|op| matches!(op, Op::Fork))
            .collect();
        let mut forks: Vec<_> = pieces[1..].iter().map(|_| root.fork()).collect();
        let mut labels: Vec<_> = self.places.iter().map(|_| root.label()).collect();
        let mut rng = Rng::with_seed(0);
        for (fork, piece) in forks.iter_mut().zip(&pieces[1..]) {
            for op in *piece {
                if let Op::Bind(label) = *op
                    && rng.bool()
                {
                    labels[label] = fork.label();
                }
            }
        }
        // Joining a fork that is still empty lets the root use labels that forks have made.
        if !forks.is_empty() {
            root.join(root.fork())?;
        }
        for (asm, piece) in [&mut *root].into_iter().chain(&mut forks).zip(pieces) {
            emit(asm, piece, &labels, slices)?;
        }
        // Some forks reach the root by way of another.
        while let Some(fork) = forks.pop() {
            forks
                .last_mut()
                .filter(|_| rng.bool())
                .unwrap_or(root)
                .join(fork)?;
        }
        Ok(labels)
    }

    /// Runs from each label with several sets of decisions. Returns the code.
    fn check(&self, asm: &mut Assembler<'static>, host: u64, runs: u64) -> Vec<u8> {
        let (isa, labels) = (asm.library().isa(), self.assemble(asm, false).unwrap());
        let mut linker = asm.finish().unwrap();
        let (mut code, address) = (vec![0; linker.size()], ADDRESS + linker.align() as u64);
        linker.write(&mut code, address, |_| Some(host)).unwrap();
        let machine = Machine {
            isa,
            code: &code,
            address,
            host,
        };
        for (number, &label) in labels.iter().enumerate() {
            for run in 0..runs {
                let mut rng = Rng::with_seed(number as u64 * runs + run);
                let expected = self.interpret(number, rng.clone());
                let found =
                    machine.run(linker.offset(label).unwrap(), || rng.bool(), expected.len());
                assert_eq!(found, expected, "{isa:?}, from label {number}");
            }
        }
        code
    }
}

fn emit(
    asm: &mut Assembler<'static>,
    ops: &[Op],
    labels: &[Label],
    slices: bool,
) -> Result<(), Error> {
    let library = asm.library();
    let family = |name: &str, count| -> Vec<_> {
        (0..count)
            .map(|form| find(library, &format!("{name}{form}")))
            .collect()
    };
    let (branch, inner, unlikely) = (
        family("branch", 3),
        family("inner", 3),
        family("unlikely", 3),
    );
    let [mark, call, host, helper] =
        ["mark", "call", "host", "helper"].map(|name| find(library, name));
    let skip = family("skip", 5);
    ops.iter().try_for_each(|op| {
        let (stencil, value, label) = match *op {
            Op::Bind(label) => return asm.bind(labels[label]),
            Op::Jump(to) => return asm.jump(labels[to]),
            Op::Return | Op::Fork => return asm.ret(),
            Op::Align(align) => return asm.align(align),
            Op::FlushCold => return asm.flush_cold(),
            Op::Finish => {
                return match asm.finish() {
                    Ok(_) | Err(Error::UnboundLabel { .. } | Error::ForeignLabel) => Ok(()),
                    Err(error) => Err(error),
                };
            }
            Op::Refused(form, to) => {
                let refusal = asm.emit(inner[form], [MAX_MARK + 1], [labels[to]]);
                assert!(matches!(refusal, Err(Error::ValueOutOfRange { .. })));
                return Ok(());
            }
            Op::Mark(value) => (mark, value, 0),
            Op::Branch(form, to) => (branch[form], 0, to),
            Op::Inner(form, to, value) => (inner[form], value, to),
            Op::Unlikely(form, to) => (unlikely[form], 0, to),
            Op::Call(to) => (call, 0, to),
            Op::Host => (host, 0, 0),
            Op::Helper => (helper, 0, 0),
            Op::Skip(size) => (skip[size], 0, 0),
        };
        if slices {
            asm.emit_slices(stencil, &[value], &[labels[label]])
        } else {
            asm.emit(stencil, [value], [labels[label]])
        }
    })
}

fn check_random(seeds: u64, labels: usize, skips: usize) {
    for isa in ISAS {
        let mut asm = Assembler::new(toys(isa));
        for seed in 0..seeds {
            let program = Program::random(&mut Rng::with_seed(seed), labels, skips, seed % 2 == 1);
            let host = if seed % 3 == 0 {
                ADDRESS - 0x1000
            } else {
                0x1000
            };
            asm.reset();
            program.check(&mut asm, host, 2);
        }
    }
}

#[test]
fn small_programs_do_what_they_say() {
    check_random(300, 20, 1);
}

#[test]
fn programs_past_the_reach_of_test_branches_do() {
    check_random(2, 3000, 0);
    check_random(6, 1000, 3);
}

#[test]
fn programs_past_the_reach_of_conditional_branches_do() {
    check_random(4, 1000, 4);
}

#[test]
fn every_branch_crosses_more_than_128_mib_both_ways() {
    let branches = |first: usize, to| {
        let forms = (0..3).flat_map(|form| [Op::Branch(form, to), Op::Unlikely(form, to)]);
        let ops = forms
            .chain([Op::Jump(to), Op::Call(to), Op::Host, Op::Helper])
            .enumerate();
        ops.flat_map(move |(n, op)| [Op::Bind(first + n), op, Op::Mark((first + n) as u64)])
            .collect()
    };
    for (isa, middle) in [
        (Isa::Aarch64, Op::Mark(0)),
        (Isa::Aarch64, Op::Fork),
        (Isa::Riscv64, Op::Fork),
    ] {
        let skips = vec![Op::Skip(4); if isa == Isa::Aarch64 { 17 } else { 1 }];
        let ops: [Vec<_>; 5] = [
            branches(0, 19),
            skips,
            vec![middle],
            branches(10, 9),
            vec![Op::Return],
        ];
        let code = Program::new(ops.concat()).check(&mut Assembler::new(toys(isa)), 0x1000, 16);
        assert!(isa != Isa::Aarch64 || code.len() > 1 << 27);
    }
}

/// Veneers are three times the size of the branches that need them.
#[test]
fn code_that_is_all_branches_leaves_room_for_its_veneers() {
    for isa in ISAS {
        for kind in [Op::Branch as fn(usize, usize) -> Op, Op::Unlikely] {
            let count = 9000;
            let branches = (0..count).flat_map(|n| [Op::Bind(n), kind(2, count + n)]);
            let targets = (0..count).flat_map(|n| [Op::Bind(count + n), Op::Mark(n as u64 % 999)]);
            let ops = branches
                .chain([Op::Skip(2); 2])
                .chain(targets)
                .chain([Op::Return]);
            Program::new(ops.collect()).check(&mut Assembler::new(toys(isa)), 0x1000, 1);
        }
    }
}

#[test]
fn the_code_depends_on_neither_the_path_nor_the_assembler_s_past() {
    let bytes = |asm: &mut Assembler| {
        let mut linker = asm.finish().unwrap();
        let mut code = vec![0; linker.size()];
        linker.write(&mut code, ADDRESS, |_| Some(0x1000)).unwrap();
        code
    };
    let mut reused = ISAS.map(|isa| Assembler::new(toys(isa)));
    for seed in 0..6 {
        let program = Program::random(&mut Rng::with_seed(seed), 1500, 2, seed % 2 == 1);
        for reused in &mut reused {
            // Islands fall where the limit does, which the slower path approaches in larger steps.
            let slices = reused.library().isa() == Isa::X86_64;
            let mut fresh = Assembler::new(reused.library());
            program.assemble(&mut fresh, slices).unwrap();
            reused.reset();
            program.assemble(reused, false).unwrap();
            let first = bytes(reused);
            assert!(
                first == bytes(&mut fresh) && first == bytes(reused),
                "seed {seed}"
            );
        }
    }
}
