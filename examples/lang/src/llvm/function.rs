//! A function's frame, entry and ways of failing.

use inkwell::attributes::{Attribute, AttributeLoc};
use inkwell::basic_block::BasicBlock;
use inkwell::builder::Builder;
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::types::{BasicMetadataTypeEnum, BasicTypeEnum, IntType};
use inkwell::values::{BasicValue, BasicValueEnum, FunctionValue, IntValue, PointerValue};
use inkwell::{AddressSpace, IntPredicate};

use super::statement::{Deferred, Loop};
use super::{Result, Run};
use crate::Type;
use crate::ast::{Definition, LocalId};
use crate::host::Trap;
use crate::program::Checked;

/// Inlining larger frames could add up to more than the stack's reserve.
const LARGEST_INLINED_FRAME: usize = 64 << 10;

pub(super) struct Lowerer<'a, 'c> {
    pub context: &'c Context,
    pub module: &'a Module<'c>,
    pub builder: &'a Builder<'c>,
    pub program: &'a Checked,
    pub functions: &'a [FunctionValue<'c>],
    pub definition: &'a Definition,
    function: FunctionValue<'c>,
    /// For each local of the program, its stack slot.
    slots: &'a mut [Option<PointerValue<'c>>],
    /// The array in which hosts are given their arguments.
    pub host_arguments: PointerValue<'c>,
    pub run: PointerValue<'c>,
    /// Where a failure goes from here.
    pub on_failure: BasicBlock<'c>,
    /// The blocks that raise a trap, each with where it then goes.
    traps: Vec<(Trap, BasicBlock<'c>, BasicBlock<'c>)>,
    pub deferred: Vec<Deferred<'c>>,
    pub innermost_loop: Option<Loop<'c>>,
    pub calls_functions: bool,
}

pub(super) fn lower_all<'c>(
    context: &'c Context,
    module: &Module<'c>,
    program: &Checked,
    names: &[String],
) -> Result<()> {
    let (word, pointer) = (
        context.i64_type(),
        context.ptr_type(AddressSpace::default()),
    );
    let flag = |name| context.create_enum_attribute(Attribute::get_named_enum_kind_id(name), 0);
    let declare = |(definition, name): (&Definition, &String)| {
        let passed = |&ty: &Type| -> BasicMetadataTypeEnum<'c> {
            if ty == Type::Pointer {
                pointer.into()
            } else {
                word.into()
            }
        };
        let parameters: Vec<_> = [Type::Pointer]
            .iter()
            .chain(&definition.parameters)
            .map(passed)
            .collect();
        let function = module.add_function(name, word.fn_type(&parameters, false), None);
        function
            .as_global_value()
            .set_visibility(inkwell::GlobalVisibility::Protected);
        function.add_attribute(AttributeLoc::Function, flag("nounwind"));
        function.add_attribute(AttributeLoc::Param(0), flag("noalias"));
        // Runaway recursion must not become an endless loop.
        function.add_attribute(
            AttributeLoc::Function,
            context.create_string_attribute("disable-tail-calls", "true"),
        );
        let locals = definition
            .locals
            .iter()
            .map(|&local| program.tree.local(local).size as usize);
        if locals.sum::<usize>() > LARGEST_INLINED_FRAME {
            function.add_attribute(AttributeLoc::Function, flag("noinline"));
        }
        function
    };
    let functions: Vec<_> = program
        .tree
        .functions
        .iter()
        .zip(names)
        .map(declare)
        .collect();
    let most_arguments = program
        .hosts
        .iter()
        .map(|host| host.parameters.len())
        .max()
        .unwrap_or(0);
    let builder = context.create_builder();
    let mut slots = vec![None; program.tree.locals.len()];
    for (definition, &function) in program.tree.functions.iter().zip(&functions) {
        builder.position_at_end(context.append_basic_block(function, ""));
        let lowerer = Lowerer {
            context,
            module,
            builder: &builder,
            program,
            functions: &functions,
            definition,
            function,
            slots: &mut slots,
            host_arguments: builder
                .build_alloca(word.array_type(most_arguments.max(1) as u32), "")?,
            run: function
                .get_first_param()
                .ok_or("no parameter")?
                .into_pointer_value(),
            on_failure: context.append_basic_block(function, ""),
            traps: Vec::new(),
            deferred: Vec::new(),
            innermost_loop: None,
            calls_functions: false,
        };
        lowerer.lower()?;
    }
    Ok(())
}

impl<'c> Lowerer<'_, 'c> {
    fn lower(mut self) -> Result<()> {
        let builder = self.builder;
        for &id in &self.definition.locals {
            let local = self.program.tree.local(id);
            let slot = match local.ty {
                Type::Unit => {
                    builder.build_alloca(self.context.i8_type().array_type(local.size), "")?
                }
                ty => builder.build_alloca(self.memory_type(ty), "")?,
            };
            set_alignment(slot.into(), local.align.into())?;
            self.slots[id.index()] = Some(slot);
        }
        for (&local, passed) in self
            .definition
            .locals
            .iter()
            .zip(self.function.get_param_iter().skip(1))
        {
            let ty = self.program.tree.local(local).ty;
            let value = if ty == Type::Pointer {
                passed
            } else {
                self.decode(passed.into_int_value(), ty)?
            };
            self.store(self.slot(local), value)?;
        }
        let (entry, body, failed) = (self.current()?, self.block(), self.on_failure);
        self.begin(body)?;
        self.scope(self.definition.body())?;
        builder.build_return(Some(&self.word(0)))?;

        self.begin(failed)?;
        self.set_failed(true)?;
        builder.build_return(Some(&self.word(0)))?;

        builder.position_at_end(entry);
        if self.calls_functions {
            let limit = self.offset(
                self.run,
                self.word(std::mem::offset_of!(Run, native_limit) as u64),
            )?;
            let limit = builder
                .build_load(self.context.i64_type(), limit, "")?
                .into_int_value();
            let position = builder.build_ptr_to_int(
                builder.build_alloca(self.context.i8_type(), "")?,
                limit.get_type(),
                "",
            )?;
            let overflow = self.trap_block(Trap::StackOverflow);
            self.branch_rarely(
                builder.build_int_compare(IntPredicate::ULT, position, limit, "")?,
                overflow,
                body,
            )?;
        } else {
            builder.build_unconditional_branch(body)?;
        }
        for (trap, block, next) in std::mem::take(&mut self.traps) {
            self.begin(block)?;
            let (thunk, state) = trap.thunk(&self.program.hosts);
            self.call_thunk(thunk, state)?;
            builder.build_unconditional_branch(next)?;
        }
        Ok(())
    }

    pub fn slot(&self, local: LocalId) -> PointerValue<'c> {
        self.slots[local.index()].expect("a function uses only its own locals")
    }

    pub fn word(&self, bits: u64) -> IntValue<'c> {
        self.context.i64_type().const_int(bits, false)
    }

    pub fn integer_type(&self, ty: Type) -> IntType<'c> {
        match ty.size() {
            _ if ty == Type::Bool => self.context.bool_type(),
            1 => self.context.i8_type(),
            2 => self.context.i16_type(),
            4 => self.context.i32_type(),
            _ => self.context.i64_type(),
        }
    }

    pub fn value_type(&self, ty: Type) -> BasicTypeEnum<'c> {
        match ty {
            Type::F32 => self.context.f32_type().into(),
            Type::F64 => self.context.f64_type().into(),
            Type::Pointer => self.context.ptr_type(AddressSpace::default()).into(),
            _ => self.integer_type(ty).into(),
        }
    }

    fn memory_type(&self, ty: Type) -> BasicTypeEnum<'c> {
        self.value_type(if ty == Type::Bool { Type::U8 } else { ty })
    }

    pub fn load(&self, address: PointerValue<'c>, ty: Type) -> Result<BasicValueEnum<'c>> {
        let value = self.builder.build_load(self.memory_type(ty), address, "")?;
        set_alignment(value, 1)?;
        if ty == Type::Bool {
            self.decode(value.into_int_value(), ty)
        } else {
            Ok(value)
        }
    }

    pub fn store(&self, address: PointerValue<'c>, mut value: BasicValueEnum<'c>) -> Result<()> {
        if value.get_type() == self.context.bool_type().into() {
            value = self
                .builder
                .build_int_z_extend(value.into_int_value(), self.context.i8_type(), "")?
                .into();
        }
        Ok(self.builder.build_store(address, value)?.set_alignment(1)?)
    }

    pub fn offset(&self, base: PointerValue<'c>, bytes: IntValue<'c>) -> Result<PointerValue<'c>> {
        // SAFETY: one index is right for a byte.
        Ok(unsafe {
            self.builder
                .build_gep(self.context.i8_type(), base, &[bytes], "")
        }?)
    }

    pub fn set_failed(&self, failed: bool) -> Result<()> {
        self.store(
            self.run,
            self.context
                .i8_type()
                .const_int(failed.into(), false)
                .into(),
        )
    }

    pub fn block(&self) -> BasicBlock<'c> {
        self.context.append_basic_block(self.function, "")
    }

    pub fn current(&self) -> Result<BasicBlock<'c>> {
        Ok(self.builder.get_insert_block().ok_or("no block")?)
    }

    /// Continues in `block`, placed last, because -O0 keeps blocks in their order.
    pub fn begin(&self, block: BasicBlock<'c>) -> Result<()> {
        let last = self.function.get_last_basic_block().ok_or("no block")?;
        if last != block {
            block
                .move_after(last)
                .map_err(|()| "a block has no function")?;
        }
        self.builder.position_at_end(block);
        Ok(())
    }

    fn branch_rarely(
        &self,
        condition: IntValue<'c>,
        rare: BasicBlock<'c>,
        usual: BasicBlock<'c>,
    ) -> Result<()> {
        let weight = |weight| self.context.i32_type().const_int(weight, false).into();
        let weights = [
            self.context.metadata_string("branch_weights").into(),
            weight(1),
            weight(2000),
        ];
        let branch = self
            .builder
            .build_conditional_branch(condition, rare, usual)?;
        Ok(branch.set_metadata(
            self.context.metadata_node(&weights),
            self.context.get_kind_id("prof"),
        )?)
    }

    fn leave_if(&self, condition: IntValue<'c>, target: BasicBlock<'c>) -> Result<()> {
        let next = self.block();
        self.branch_rarely(condition, target, next)?;
        self.begin(next)
    }

    /// Passes on a failure that is already raised.
    pub fn fail_if(&self, condition: IntValue<'c>) -> Result<()> {
        self.leave_if(condition, self.on_failure)
    }

    pub fn trap_if(&mut self, condition: IntValue<'c>, trap: Trap) -> Result<()> {
        let block = self.trap_block(trap);
        self.leave_if(condition, block)
    }

    fn trap_block(&mut self, trap: Trap) -> BasicBlock<'c> {
        let mut recent = self.traps.iter().rev().take(8);
        if let Some(&(_, block, _)) =
            recent.find(|known| (known.0, known.2) == (trap, self.on_failure))
        {
            return block;
        }
        let block = self.block();
        self.traps.push((trap, block, self.on_failure));
        block
    }
}

fn set_alignment(value: BasicValueEnum<'_>, bytes: u32) -> Result<()> {
    Ok(value
        .as_instruction_value()
        .ok_or("not an instruction")?
        .set_alignment(bytes)?)
}
