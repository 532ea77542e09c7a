//! The switches of the copy-and-patch back end.

/// Something that copy-and-patch does to make its code faster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Optimization {
    /// `alignment`: functions and loops begin at aligned addresses.
    Alignment,
    /// `slot-reuse`: a frame slot is used again once its value is dead.
    SlotReuse,
    /// `mem2reg`: the most used variables live in registers.
    Mem2Reg,
    /// `supernodes`: one stencil covers several nodes.
    Supernodes,
    /// `temporaries`: intermediate results stay in registers.
    Temporaries,
    /// `jump-removal`: a stencil runs into the next, and a loop jumps only once an iteration.
    JumpRemoval,
}

impl Optimization {
    /// Every optimization, the most basic last.
    pub const ALL: &[Self] = &[
        Self::Alignment,
        Self::SlotReuse,
        Self::Mem2Reg,
        Self::Supernodes,
        Self::Temporaries,
        Self::JumpRemoval,
    ];

    /// The name, as in the back end `jit-no-mem2reg`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Alignment => "alignment",
            Self::SlotReuse => "slot-reuse",
            Self::Mem2Reg => "mem2reg",
            Self::Supernodes => "supernodes",
            Self::Temporaries => "temporaries",
            Self::JumpRemoval => "jump-removal",
        }
    }
}

/// A set of [`Optimization`]s.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Optimizations {
    disabled: u8,
}

impl Optimizations {
    /// All of them.
    pub const ALL: Self = Self { disabled: 0 };

    /// This set, less one.
    #[must_use]
    pub const fn without(self, optimization: Optimization) -> Self {
        Self {
            disabled: self.disabled | 1 << optimization as u8,
        }
    }

    /// Whether `optimization` is on.
    pub const fn contains(self, optimization: Optimization) -> bool {
        self.disabled & 1 << optimization as u8 == 0
    }
}

impl std::fmt::Debug for Optimizations {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set()
            .entries(
                Optimization::ALL
                    .iter()
                    .filter(|&&each| self.contains(each)),
            )
            .finish()
    }
}
