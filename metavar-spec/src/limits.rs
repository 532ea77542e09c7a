//! What a spec may not exceed. Each limit is refused with an error that states it.

/// The variants of a library.
pub const MAX_VARIANTS: u64 = 1 << 22;

/// The metavars of a generator.
pub const MAX_METAVARS: usize = 64;

/// The registers of a bank; pinned registers count as integer ones. A target may have fewer.
pub(crate) const MAX_REGISTERS: u32 = 32;

/// How deep an expression's brackets and operands nest. A flat chain, such as `a || b || c`, is
/// one level at any length.
pub const MAX_NESTING: usize = 256;

/// How deep templates extend templates, and how deep a C++ type's template arguments nest.
pub const MAX_TEMPLATE_DEPTH: usize = 32;

/// The bytes of a spec, and of each `source` or helper file.
pub(crate) const MAX_FILE_SIZE: u64 = 64 << 20;

/// The steps that the search for a library's variants may take, besides [`STEPS_PER_VARIANT`].
/// A step is about one operand or operator evaluated, so the verdict is the same on any machine.
pub(crate) const MAX_STEPS: u64 = 200_000_000;

/// The further steps that each variant found allows.
pub(crate) const STEPS_PER_VARIANT: u64 = 256;

/// Every `offset` hole is below this.
pub(crate) const OFFSET_LIMIT: u64 = 1 << 30;
