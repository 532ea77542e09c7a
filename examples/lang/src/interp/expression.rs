//! Closures for expressions.

use super::arithmetic::{self, raise};
use super::operand::{Evaluate, Operand, Source, combine, map, specialize};
use super::statement::Flow;
use super::{Failed, Frame, PARAMETERS, Preparer};
use crate::ast::{ArgumentList, ExprId, ExprKind};
use crate::stack::{self, FRAME_BUDGET};
use crate::types::with_number;
use crate::{Error, Returnable, Type};

/// Used only within closures, which a [`Frame`] entitles to trust the program's pointers.
#[inline(always)]
fn read<T: Returnable>(address: u64) -> Result<u64, Failed> {
    // SAFETY: whoever began the run vouches for the address.
    Ok(unsafe { (address as *const T).read_unaligned() }.encode())
}

#[inline(always)]
pub(super) fn element(base: u64, index: u64, stride: u32) -> u64 {
    base.wrapping_add(index.wrapping_mul(stride.into()))
}

impl Preparer<'_> {
    /// The closure for an expression that is no [`Operand`] of a simpler kind.
    pub(super) fn nested(&mut self, id: ExprId) -> Evaluate {
        let tree = self.tree;
        let ty = tree.expression(id).ty;
        match tree.expression(id).kind {
            ExprKind::Constant(bits) => Box::new(move |_| Ok(bits)),
            ExprKind::Local(local) => {
                let offset = self.offset(local);
                with_number!(ty, T => Box::new(move |frame| read::<T>(frame.address(offset) as u64)))
            }
            ExprKind::AddressOf(local) => {
                let offset = self.offset(local);
                Box::new(move |frame| Ok(frame.address(offset) as u64))
            }
            ExprKind::Load(address) => self.load(ty, address),
            ExprKind::Offset(base, bytes) => map(self.operand(base), move |base| {
                Ok(base.wrapping_add_signed(bytes))
            }),
            ExprKind::Element(base, index, stride) => combine(
                self.operand(base),
                self.operand(index),
                move |base, index| Ok(element(base, index, stride)),
            ),
            ExprKind::Unary(op, a) => arithmetic::unary(op, ty, self.operand(a)),
            ExprKind::Binary(op, a, b) => {
                arithmetic::binary(op, ty, self.operand(a), self.operand(b))
            }
            ExprKind::Compare(comparison, a, b) => arithmetic::compare(
                comparison,
                tree.expression(a).ty,
                self.operand(a),
                self.operand(b),
            ),
            ExprKind::AndThen(a, b) => {
                let (a, b) = (self.closure(a), self.closure(b));
                Box::new(move |frame| if a(frame)? != 0 { b(frame) } else { Ok(0) })
            }
            ExprKind::OrElse(a, b) => {
                let (a, b) = (self.closure(a), self.closure(b));
                Box::new(move |frame| if a(frame)? != 0 { Ok(1) } else { b(frame) })
            }
            ExprKind::Select(condition, a, b) => {
                let (condition, a, b) = (self.closure(condition), self.operand(a), self.operand(b));
                Box::new(move |frame| {
                    if condition(frame)? != 0 {
                        a.get(frame)
                    } else {
                        b.get(frame)
                    }
                })
            }
            ExprKind::Cast(a) => arithmetic::cast(tree.expression(a).ty, ty, self.operand(a)),
            ExprKind::Call(function, arguments) => self.call(function as usize, arguments),
            ExprKind::HostCall(host, arguments) => self.host_call(host as usize, arguments),
        }
    }

    pub(super) fn closure(&mut self, id: ExprId) -> Evaluate {
        self.operand(id).into_closure()
    }

    /// Splits an address into a base and a constant.
    pub(super) fn displaced(&mut self, address: ExprId) -> (Operand, i64) {
        match self.tree.expression(address).kind {
            ExprKind::Offset(base, bytes) => (self.operand(base), bytes),
            _ => (self.operand(address), 0),
        }
    }

    fn load(&mut self, ty: Type, address: ExprId) -> Evaluate {
        if let ExprKind::Element(base, index, stride) = self.tree.expression(address).kind {
            let (base, index) = (self.operand(base), self.operand(index));
            return with_number!(ty, T => combine(base, index, move |base, index| read::<T>(element(base, index, stride))));
        }
        let (base, bytes) = self.displaced(address);
        with_number!(ty, T => map(base, move |base| read::<T>(base.wrapping_add_signed(bytes))))
    }

    /// Gives each argument the next slot from `start`, above which later ones may make calls.
    fn arguments(&mut self, list: ArgumentList, start: usize) -> Arguments {
        let top = self.top;
        let tree = self.tree;
        let operands = tree
            .arguments(list)
            .iter()
            .enumerate()
            .map(|(index, &argument)| {
                self.top = start + 8 * index;
                self.operand(argument)
            });
        let arguments = Arguments {
            start,
            operands: operands.collect(),
        };
        self.peak = self.peak.max(start + 8 * usize::from(list.len));
        self.top = top;
        arguments
    }

    fn call(&mut self, function: usize, list: ArgumentList) -> Evaluate {
        let base = self.top.next_multiple_of(16);
        let returns = self.tree.functions[function].result != Type::Unit;
        let enter = move |frame: Frame| {
            let callee = Frame {
                base: frame.address(base),
                ..frame
            };
            // SAFETY: the run outlives its frames, and has a closure for each function.
            let (body, limit) = unsafe {
                (
                    &*(*frame.run).functions.add(function),
                    (*frame.run).native_limit,
                )
            };
            if callee.base.addr() & FRAME_BUDGET != 0 || stack::native_position() < limit {
                return Err(raise(Error::StackOverflow));
            }
            match body(callee) {
                Flow::Failed => Err(Failed),
                _ if returns => Ok(callee.get(0)),
                _ => Ok(0),
            }
        };
        self.arguments(list, base + PARAMETERS).then(enter)
    }

    fn host_call(&mut self, host: usize, list: ArgumentList) -> Evaluate {
        let host = &self.program.hosts[host];
        let (thunk, state, start) = (host.thunk, host.state() as usize, self.top);
        self.arguments(list, start).then(move |frame| {
            // SAFETY: the executable keeps the host alive, and the arguments are of its types.
            let outcome = unsafe { thunk(state as *const (), frame.address(start).cast()) };
            if outcome.failed == 0 {
                Ok(outcome.value)
            } else {
                Err(Failed)
            }
        })
    }
}

struct Arguments {
    start: usize,
    operands: Vec<Operand>,
}

impl Arguments {
    /// A closure that puts the arguments in their slots and then runs `call`.
    fn then(self, call: impl Fn(Frame) -> Result<u64, Failed> + Send + Sync + 'static) -> Evaluate {
        let start = self.start;
        match <[Operand; 1]>::try_from(self.operands) {
            Ok([only]) => specialize!(only, |only| Box::new(move |frame| {
                frame.set(start, only.get(frame)?);
                call(frame)
            })),
            Err(operands) => Box::new(move |frame| {
                for (index, operand) in operands.iter().enumerate() {
                    frame.set(start + 8 * index, operand.get(frame)?);
                }
                call(frame)
            }),
        }
    }
}
