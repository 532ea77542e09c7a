//! The machines and systems that libraries are built for.

use std::{env::consts, fmt};

use metavar_runtime::Isa;

use crate::Error;

/// An instruction set and an operating system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    /// As Rust spells it. Libraries record this spelling.
    triple: &'static str,
    clang_triple: &'static str,
    isa: Isa,
    system: System,
}

/// An operating system, which settles the object format and the C calling convention.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum System {
    Linux,
    MacOs,
    Windows,
}

impl Target {
    /// Every target that can be built for.
    pub const ALL: &[Self] = &[
        Self::new("x86_64-unknown-linux-gnu", Isa::X86_64, System::Linux),
        Self::new("x86_64-unknown-linux-musl", Isa::X86_64, System::Linux),
        // Without a version, clang would take the host's, or one too old to know `thread_local`.
        Self {
            clang_triple: "x86_64-apple-macosx10.12.0",
            ..Self::new("x86_64-apple-darwin", Isa::X86_64, System::MacOs)
        },
        Self::new("x86_64-pc-windows-msvc", Isa::X86_64, System::Windows),
        Self::new("aarch64-unknown-linux-gnu", Isa::Aarch64, System::Linux),
        Self::new("aarch64-unknown-linux-musl", Isa::Aarch64, System::Linux),
        Self {
            clang_triple: "aarch64-apple-macosx11.0.0",
            ..Self::new("aarch64-apple-darwin", Isa::Aarch64, System::MacOs)
        },
        Self::new("aarch64-pc-windows-msvc", Isa::Aarch64, System::Windows),
        Self {
            clang_triple: "riscv64-unknown-linux-gnu",
            ..Self::new("riscv64gc-unknown-linux-gnu", Isa::Riscv64, System::Linux)
        },
    ];

    const fn new(triple: &'static str, isa: Isa, system: System) -> Self {
        Self {
            triple,
            clang_triple: triple,
            isa,
            system,
        }
    }

    /// Reads a triple in Rust's spelling or in clang's.
    pub fn parse(triple: &str) -> Result<Self, Error> {
        let mut parts = triple.split('-');
        let isa = match parts.next() {
            Some("x86_64" | "amd64") => Some(Isa::X86_64),
            Some("aarch64" | "arm64") => Some(Isa::Aarch64),
            Some("riscv64" | "riscv64gc") => Some(Isa::Riscv64),
            _ => None,
        };
        let rest: Vec<_> = parts
            .map(|part| part.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'))
            .skip_while(|part| matches!(*part, "unknown" | "pc" | "apple"))
            .collect();
        let ending = match rest[..] {
            ["linux"] | ["linux", "gnu"] => Some("linux-gnu"),
            ["linux", "musl"] => Some("linux-musl"),
            ["darwin" | "macos" | "macosx"] => Some("darwin"),
            ["windows"] | ["windows", "msvc"] => Some("windows-msvc"),
            _ => None,
        };
        let fits = |target: &&Self| {
            Some(target.isa) == isa && ending.is_some_and(|end| target.triple.ends_with(end))
        };
        Self::ALL.iter().find(fits).copied().ok_or_else(|| {
            let known: Vec<_> = Self::ALL.iter().map(|target| target.triple).collect();
            metavar_spec::Error::new(format!("cannot build for the target `{triple}`"))
                .help(format!("the targets are {}", known.join(", ")))
                .into()
        })
    }

    /// The target that this program runs on.
    pub fn host() -> Result<Self, Error> {
        let library = if cfg!(target_env = "musl") {
            "-musl"
        } else {
            ""
        };
        Self::parse(&format!("{}-{}{library}", consts::ARCH, consts::OS))
    }

    /// The triple, as Rust spells it.
    pub fn triple(&self) -> &'static str {
        self.triple
    }

    /// The triple, as clang spells it.
    #[doc(hidden)]
    pub fn clang_triple(&self) -> &'static str {
        self.clang_triple
    }

    /// The instruction set.
    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// Linux on the same instruction set.
    pub(crate) fn on_linux(&self) -> Self {
        let is_alike = |other: &&Self| other.isa == self.isa && other.system == System::Linux;
        let mut candidates = [self].into_iter().chain(Self::ALL);
        *candidates.find(is_alike).unwrap_or(self)
    }

    pub(crate) fn system(&self) -> System {
        self.system
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.triple)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_spellings_name_the_same_target() {
        for target in Target::ALL {
            assert_eq!(Target::parse(target.triple()).unwrap(), *target);
            assert_eq!(Target::parse(target.clang_triple()).unwrap(), *target);
        }
        let debian = Target::parse("x86_64-pc-linux-gnu").unwrap();
        assert_eq!(debian.triple(), "x86_64-unknown-linux-gnu");
    }

    #[test]
    fn another_abi_is_not_mistaken_for_a_known_one() {
        for triple in [
            "x86_64-unknown-linux-gnux32",
            "aarch64_be-linux-gnu",
            "x86_64",
            "",
        ] {
            assert!(Target::parse(triple).is_err(), "{triple}");
        }
    }
}
