//! Generators and their variants.

use crate::expression::Codes;
use crate::limits::MAX_METAVARS;
use crate::rules::{ExemptionRule, HoleRule, LiveRule};
use crate::space::{Space, Variants};
use crate::{Domain, Location, Scalar, Source, Value};

/// A body with metavars, each admitted assignment of which becomes a stencil.
///
/// The methods that take a [`Variant`] may panic if it is another generator's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Generator {
    /// Its name.
    pub name: String,
    /// Its documentation, for the bindings.
    pub doc: Option<String>,
    /// Where it is declared.
    pub location: Location,
    /// Its metavars, in declaration order.
    pub vars: Vec<Var>,
    /// Its holes, in declaration order.
    pub holes: Vec<Hole>,
    /// Its exits, in declaration order.
    pub exits: Vec<Exit>,
    /// Its C++ statements.
    pub body: Source,
    /// C++ conditions that the inputs of `metavar verify` must meet.
    pub assumptions: Vec<Source>,
    pub(crate) exemptions: Vec<ExemptionRule>,
    pub(crate) space: Space,
    /// One for each hole.
    pub(crate) hole_rules: Vec<HoleRule>,
    /// One for each exit.
    pub(crate) live_rules: Vec<LiveRule>,
    pub(crate) count: u64,
}

/// A metavar of a generator.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Var {
    /// Its name.
    pub name: String,
    /// Its values. Where the product of a generator's domains passes
    /// [`MAX_VARIANTS`](crate::limits::MAX_VARIANTS), an integer domain may omit values that the
    /// filter rules out.
    pub domain: Domain,
    /// The domain's name under `[metavars]`, if it has one.
    pub domain_name: Option<String>,
}

/// A value that is patched in when a stencil is emitted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hole {
    /// Its name.
    pub name: String,
    /// Its type.
    pub kind: HoleKind,
}

/// The type of a hole.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum HoleKind {
    /// A built-in type.
    Scalar(Scalar),
    /// The value of the type metavar at this index of [`Generator::vars`].
    Metavar(usize),
    /// A `u64` below 2^30 that folds into an addressing mode.
    Offset,
    /// A pointer, by its whole C++ type, such as `const Vm*`.
    Pointer(String),
    /// A host function.
    Function {
        /// The C++ types of its parameters.
        parameters: Vec<String>,
        /// The C++ type of its result, unless it has none.
        result: Option<String>,
    },
    /// The address of a label.
    Label,
}

/// The values that a hole takes in one variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct HoleRange {
    /// The type; `u64` for offsets, pointers, functions and labels.
    pub scalar: Scalar,
    /// The least value; for a float, of its raw bits. A multiple of `multiple_of`.
    pub min: i128,
    /// The greatest value; for a float, of its raw bits. A multiple of `multiple_of`.
    pub max: i128,
    /// A power of two that divides every value.
    pub multiple_of: u64,
}

/// A way out of a stencil.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Exit {
    /// Its name.
    pub name: String,
    /// Where it leads.
    pub kind: ExitKind,
    /// Whether it is kept off the straight path.
    pub unlikely: bool,
}

/// Where an exit leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ExitKind {
    /// To a label or, as the first exit, to the next stencil.
    Jump,
    /// Calls a label, then goes on to the first exit.
    Call,
    /// Returns from the innermost call, or to the entry.
    Return,
    /// To an address that the body computes.
    IndirectJump,
    /// Calls an address that the body computes, then goes on to the first exit.
    IndirectCall,
    /// Abandons all generated frames and returns from the entry.
    Escape,
}

impl ExitKind {
    /// Every kind.
    pub(crate) const ALL: [Self; 6] = [
        Self::Jump,
        Self::Call,
        Self::Return,
        Self::IndirectJump,
        Self::IndirectCall,
        Self::Escape,
    ];

    /// The name in specs.
    pub const fn name(self) -> &'static str {
        [
            "jump",
            "call",
            "return",
            "indirect_jump",
            "indirect_call",
            "escape",
        ][self as usize]
    }
}

/// The registers that survive an exit, as bit masks. Pinned registers always do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Live {
    /// Bit `n` is set if `r<n>` survives.
    pub int: u64,
    /// Bit `n` is set if `f<n>` survives.
    pub float: u64,
}

/// One admitted assignment of a generator's metavars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variant(pub(crate) u64);

impl Variant {
    /// The positions of the metavars' values in their domains, as a mixed-radix number in which
    /// the first metavar is the most significant.
    pub const fn key(self) -> u64 {
        self.0
    }
}

impl Generator {
    /// The number of variants.
    pub fn variant_count(&self) -> u64 {
        self.count
    }

    /// The position of each metavar's value in its domain.
    pub fn positions(&self, variant: Variant) -> Vec<u64> {
        let mut positions = vec![0; self.vars.len()];
        let mut rest = variant.key();
        for (position, var) in positions.iter_mut().zip(&self.vars).rev() {
            *position = rest % var.domain.len();
            rest /= var.domain.len();
        }
        positions
    }

    /// The value of each metavar.
    pub fn values(&self, variant: Variant) -> Vec<Value<'_>> {
        let positions = self.vars.iter().zip(self.positions(variant));
        positions
            .map(|(var, position)| var.domain.value(position))
            .collect()
    }

    /// Streams the variants in ascending order of key.
    pub fn variants(&self) -> Variants<'_> {
        Variants::new(self)
    }

    /// The variant as messages show it: `T=i32, n=0`.
    pub fn describe(&self, variant: Variant) -> String {
        let pairs = self.vars.iter().zip(self.values(variant));
        let pairs: Vec<_> = pairs
            .map(|(var, value)| format!("{}={value}", var.name))
            .collect();
        pairs.join(", ")
    }

    /// The values that the hole at this index of [`holes`](Self::holes) takes.
    pub fn hole_range(&self, variant: Variant, hole: usize) -> HoleRange {
        let range = self.hole_rules[hole].range(&self.holes[hole], &self.codes(variant));
        range.expect("resolving checked every variant's holes")
    }

    /// The registers that survive the exit at this index of [`exits`](Self::exits).
    pub fn live(&self, variant: Variant, exit: usize) -> Live {
        let live = self.live_rules[exit].live(&mut self.codes(variant));
        live.expect("resolving checked every variant's live registers")
    }

    /// Why `metavar verify` is to leave this variant out, if it is.
    pub fn exemption(&self, variant: Variant) -> Option<&str> {
        let mut rules = self.exemptions.iter();
        let rule = rules.find(|rule| rule.covers(&self.codes(variant)))?;
        Some(&rule.reason)
    }

    fn codes(&self, variant: Variant) -> Codes {
        let mut codes = [0; MAX_METAVARS + 1];
        let mut rest = variant.key();
        for (code, var) in codes.iter_mut().zip(&self.vars).rev() {
            let len = var.domain.len();
            *code = var.domain.code(rest % len);
            rest /= len;
        }
        codes
    }
}
