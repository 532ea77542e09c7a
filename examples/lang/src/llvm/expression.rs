//! IR for expressions other than arithmetic.

use inkwell::basic_block::BasicBlock;
use inkwell::values::{BasicMetadataValueEnum, BasicValueEnum, IntValue, StructValue};
use inkwell::{AddressSpace, IntPredicate};

use super::function::Lowerer;
use super::{Result, Site};
use crate::ast::{ArgumentList, ExprId, ExprKind};
use crate::host::{Thunk, Trap};
use crate::{Type, UnaryOp};

impl<'c> Lowerer<'_, 'c> {
    fn type_of(&self, id: ExprId) -> Type {
        self.program.tree.expression(id).ty
    }

    /// `()` is a zero word.
    pub(super) fn expression(&mut self, id: ExprId) -> Result<BasicValueEnum<'c>> {
        let ty = self.type_of(id);
        match self.program.tree.expression(id).kind {
            ExprKind::Constant(bits) => self.decode(self.word(bits), ty),
            ExprKind::Local(local) => self.load(self.slot(local), ty),
            ExprKind::AddressOf(local) => Ok(self.slot(local).into()),
            ExprKind::Load(address) => {
                let address = self.expression(address)?;
                self.load(address.into_pointer_value(), ty)
            }
            ExprKind::Offset(base, 0) => self.expression(base),
            ExprKind::Offset(base, bytes) => {
                let base = self.expression(base)?.into_pointer_value();
                Ok(self.offset(base, self.word(bytes as u64))?.into())
            }
            ExprKind::Element(base, index, stride) => {
                let (base, index) = (
                    self.expression(base)?.into_pointer_value(),
                    self.encoded(index)?,
                );
                // SAFETY: one index is right for any element type.
                Ok(unsafe {
                    self.builder.build_gep(
                        self.context.i8_type().array_type(stride),
                        base,
                        &[index],
                        "",
                    )
                }?
                .into())
            }
            ExprKind::Unary(op, a) => {
                let a = self.expression(a)?;
                self.unary(op, a)
            }
            ExprKind::Binary(op, a, b) => {
                let (a, b) = (self.expression(a)?, self.expression(b)?);
                self.binary(op, ty, a, b)
            }
            ExprKind::Compare(comparison, a, b) => {
                let (ty, a, b) = (self.type_of(a), self.expression(a)?, self.expression(b)?);
                Ok(self.compare(comparison, ty, a, b)?.into())
            }
            ExprKind::AndThen(a, b) => self.choose(ty, a, [Ok(b), Err(false)]),
            ExprKind::OrElse(a, b) => self.choose(ty, a, [Err(true), Ok(b)]),
            ExprKind::Select(condition, a, b) => self.choose(ty, condition, [Ok(a), Ok(b)]),
            ExprKind::Cast(a) => {
                let (from, a) = (self.type_of(a), self.expression(a)?);
                self.cast(a, from, ty)
            }
            ExprKind::Call(function, arguments) => self.call(function as usize, arguments, ty),
            ExprKind::HostCall(host, arguments) => self.host_call(host, arguments, ty),
        }
    }

    /// The canonical bits of an expression.
    pub(super) fn encoded(&mut self, id: ExprId) -> Result<IntValue<'c>> {
        let value = self.expression(id)?;
        self.encode(value, self.type_of(id))
    }

    pub(super) fn branch(
        &mut self,
        condition: ExprId,
        yes: BasicBlock<'c>,
        no: BasicBlock<'c>,
    ) -> Result<()> {
        match self.program.tree.expression(condition).kind {
            ExprKind::Unary(UnaryOp::Not, a) => self.branch(a, no, yes),
            kind @ (ExprKind::AndThen(a, b) | ExprKind::OrElse(a, b)) => {
                let second = self.block();
                let (first_yes, first_no) = if matches!(kind, ExprKind::AndThen(..)) {
                    (second, no)
                } else {
                    (yes, second)
                };
                self.branch(a, first_yes, first_no)?;
                self.begin(second)?;
                self.branch(b, yes, no)
            }
            _ => {
                let condition = self.expression(condition)?.into_int_value();
                self.builder.build_conditional_branch(condition, yes, no)?;
                Ok(())
            }
        }
    }

    /// Evaluates one of two arms, each an expression or a truth value.
    fn choose(
        &mut self,
        ty: Type,
        condition: ExprId,
        arms: [std::result::Result<ExprId, bool>; 2],
    ) -> Result<BasicValueEnum<'c>> {
        let (blocks, after) = ([self.block(), self.block()], self.block());
        self.branch(condition, blocks[0], blocks[1])?;
        self.builder.position_at_end(after);
        let result = self.builder.build_phi(self.value_type(ty), "")?;
        for (block, arm) in blocks.into_iter().zip(arms) {
            self.begin(block)?;
            let value = match arm {
                Ok(id) => self.expression(id)?,
                Err(truth) => self
                    .context
                    .bool_type()
                    .const_int(truth.into(), false)
                    .into(),
            };
            result.add_incoming(&[(&value, self.current()?)]);
            self.builder.build_unconditional_branch(after)?;
        }
        self.begin(after)?;
        Ok(result.as_basic_value())
    }

    fn call(
        &mut self,
        function: usize,
        arguments: ArgumentList,
        ty: Type,
    ) -> Result<BasicValueEnum<'c>> {
        self.calls_functions = true;
        let mut passed: Vec<BasicMetadataValueEnum<'c>> = vec![self.run.into()];
        for &argument in self.program.tree.arguments(arguments) {
            passed.push(match self.type_of(argument) {
                Type::Pointer => self.expression(argument)?.into(),
                _ => self.encoded(argument)?.into(),
            });
        }
        let result = self
            .builder
            .build_call(self.functions[function], &passed, "")?;
        self.fail_if(self.load(self.run, Type::Bool)?.into_int_value())?;
        self.decode(
            result.try_as_basic_value().unwrap_basic().into_int_value(),
            ty,
        )
    }

    fn host_call(
        &mut self,
        index: u32,
        arguments: ArgumentList,
        ty: Type,
    ) -> Result<BasicValueEnum<'c>> {
        let host = &self.program.hosts[index as usize];
        let mut operands = Vec::new();
        for &argument in self.program.tree.arguments(arguments) {
            operands.push(self.expression(argument)?);
        }
        let site = Site {
            module: self.module,
            builder: self.builder,
            operands: &operands,
        };
        if let Some(node) = &host.node
            && let Some(built) = node.build_llvm(&site)?
        {
            let value = built.value.unwrap_or(self.word(0).into());
            if value.get_type() != self.value_type(ty) {
                return Err(format!(
                    "the node `{}` did not build a value of type {ty}",
                    host.name
                )
                .into());
            }
            if let Some(failed) = built.failed {
                self.trap_if(failed, Trap::Node(index))?;
            }
            return Ok(value);
        }
        for ((offset, operand), &ty) in (0..).step_by(8).zip(operands).zip(&host.parameters) {
            self.store(
                self.offset(self.host_arguments, self.word(offset))?,
                self.encode(operand, ty)?.into(),
            )?;
        }
        let outcome = self.call_thunk(host.thunk, host.state())?;
        let field = |index| {
            self.builder
                .build_extract_value(outcome, index, "")
                .map(BasicValueEnum::into_int_value)
        };
        let value = field(0)?;
        self.fail_if(self.builder.build_int_compare(
            IntPredicate::NE,
            field(1)?,
            self.word(0),
            "",
        )?)?;
        self.decode(value, ty)
    }

    pub(super) fn call_thunk(&self, thunk: Thunk, state: *const ()) -> Result<StructValue<'c>> {
        let (word, pointer) = (
            self.context.i64_type(),
            self.context.ptr_type(AddressSpace::default()),
        );
        let signature = self
            .context
            .struct_type(&[word.into(); 2], false)
            .fn_type(&[pointer.into(); 2], false);
        let [thunk, state] = [thunk as usize, state as usize]
            .map(|address| self.word(address as u64).const_to_pointer(pointer));
        let call = self.builder.build_indirect_call(
            signature,
            thunk,
            &[state.into(), self.host_arguments.into()],
            "",
        )?;
        Ok(call.try_as_basic_value().unwrap_basic().into_struct_value())
    }
}
