//! Drops moves that give a register the value which a branch has just shown it to hold.
//!
//! Where `r == 0` is true, clang passes 0 to the exit in place of `r`, and then has to make it.
//!
//! ```text
//!     testq %r14, %r14            testq %r14, %r14
//!     jne   next          =>      jne   next
//!     xorl  %r14d, %r14d          jmp   taken
//!     jmp   taken
//! ```

use super::operand::Register;
use crate::{
    assembly::{Destination, End, Function, Instruction},
    interface::Interface,
    isa::{FLAGS, Machine},
    optimize::dataflow::{Dataflow, Place},
};

/// One side of an equality between 64-bit values.
#[derive(Clone, Copy, PartialEq)]
enum Term {
    Register(u8),
    Constant(i64),
}

pub(super) fn drop_known_values(
    function: &mut Function,
    machine: &dyn Machine,
    interface: &Interface,
) {
    for index in function.order.clone() {
        let Some((block, equality)) = proven_equality(function, index) else {
            continue;
        };
        let flow = Dataflow::new(function, machine, interface);
        let is_idle = |place: &Place| {
            let assigned = assignment(&function.blocks[block].body[place.index]);
            let keeps_flags = flow.effects(*place).writes & flow.live_after(*place) & FLAGS == 0;
            keeps_flags
                && assigned
                    .is_some_and(|[to, from]| [to, from] == equality || [from, to] == equality)
        };
        let registers = equality.iter().fold(0, |set, term| match term {
            Term::Register(number) => set | 1 << number,
            Term::Constant(_) => set,
        });
        let mut places = (0..function.blocks[block].body.len()).map(|index| Place { block, index });
        if let Some(place) = places
            .find(|place| flow.effects(*place).writes & registers != 0)
            .filter(is_idle)
        {
            function.blocks[block].body.remove(place.index);
        }
    }
}

/// The block that only the equal side of this one's branch leads to, and what is equal there.
fn proven_equality(function: &Function, index: usize) -> Option<(usize, [Term; 2])> {
    let block = &function.blocks[index];
    let End::Branch {
        test,
        taken,
        otherwise,
    } = &block.end
    else {
        return None;
    };
    let side = match &*test.mnemonic {
        "je" => *taken,
        "jne" => *otherwise,
        _ => return None,
    };
    let compare = block
        .body
        .last()
        .filter(|compare| compare.sites.is_empty())?;
    let equality = match (&*compare.mnemonic, &compare.operands[..]) {
        ("testq", [one, other]) if one == other => [term(one)?, Term::Constant(0)],
        ("cmpq", [one, other]) => [term(one)?, term(other)?],
        _ => return None,
    };
    match side {
        Destination::Block(equal @ 1..) if function.edges_to(side) == 1 => Some((equal, equality)),
        _ => None,
    }
}

/// The register that `instruction` sets whole, and its new value.
fn assignment(instruction: &Instruction) -> Option<[Term; 2]> {
    let ([source, target], []) = (&instruction.operands[..], &instruction.sites[..]) else {
        return None;
    };
    let value = match (&*instruction.mnemonic, term(source)?) {
        ("xorl", _) if source == target => Term::Constant(0),
        ("movl", Term::Constant(constant)) => Term::Constant((constant as u32).into()),
        ("movq", value) => value,
        _ => return None,
    };
    Some([Term::Register(Register::parse(target)?.number), value])
}

fn term(operand: &str) -> Option<Term> {
    match operand.strip_prefix('$') {
        Some(digits) => digits.parse().ok().map(Term::Constant),
        None => Register::parse(operand).map(|register| Term::Register(register.number)),
    }
}
