//! Whether this machine can run a library's code.

use std::env::consts::{ARCH, OS};

use crate::{InstallError, Library};

impl Library<'_> {
    /// Checks that this machine can run the library's code, as [`Pool::install`](crate::Pool::install) does.
    ///
    /// # Errors
    ///
    /// If it is for another target, or lists a CPU feature that is missing or cannot be detected.
    pub fn check_host(&self) -> Result<(), InstallError> {
        if !matches_target(self.target(), ARCH, OS) {
            return Err(InstallError::WrongTarget(self.target().into()));
        }
        self.check_cpu_features()
    }

    /// Checks only that this processor has the features that the library lists.
    ///
    /// # Errors
    ///
    /// If one is missing or cannot be detected.
    pub fn check_cpu_features(&self) -> Result<(), InstallError> {
        self.features()
            .try_for_each(|name| match has_feature(name) {
                Some(true) => Ok(()),
                Some(false) => Err(InstallError::MissingFeature(name.into())),
                None => Err(InstallError::UnknownFeature(name.into())),
            })
    }
}

/// The vendor and the C library make no difference.
fn matches_target(triple: &str, arch: &str, os: &str) -> bool {
    // Every install asks, and a small one takes only microseconds.
    if os == "linux" && triple.strip_suffix("-unknown-linux-gnu") == Some(arch) {
        return true;
    }
    let mut parts = triple.split('-');
    let same_isa = parts.next().is_some_and(|isa| match isa {
        "arm64" => arch == "aarch64",
        _ if isa.starts_with("riscv64") => arch == "riscv64",
        _ => isa == arch,
    });
    // The last is the most telling: `aarch64-linux-android` reserves a register that Linux does not.
    let system = parts.rev().find_map(|part| {
        let name = if part.starts_with("darwin") {
            "macos"
        } else {
            part
        };
        ["linux", "android", "macos", "windows"]
            .into_iter()
            .find(|system| name.starts_with(system))
    });
    same_isa && system == Some(os)
}

/// Whether the CPU has the feature that LLVM calls `name`, or `None` if we cannot tell.
fn has_feature(name: &str) -> Option<bool> {
    /// Lists the features that every such CPU has, those that LLVM and Rust name alike, and those
    /// that they do not, as `LLVM's => Rust's`.
    macro_rules! detect {
        ($detected:ident; [$($always:tt)*] [$($same:tt)*] $($llvm:tt => $rust:tt),*) => {
            match name {
                $($always)|* => Some(true),
                $($same => Some(std::arch::$detected!($same)),)*
                $($llvm => Some(std::arch::$detected!($rust)),)*
                _ => None,
            }
        };
    }

    core::cfg_select! {
        target_arch = "x86_64" => detect! {
            is_x86_feature_detected;
            ["64bit" "cmov" "cx8" "x87"]
            ["adx" "aes" "avx" "avx2" "avx512bf16" "avx512bitalg" "avx512bw" "avx512cd" "avx512dq"
             "avx512f" "avx512fp16" "avx512ifma" "avx512vbmi" "avx512vbmi2" "avx512vl" "avx512vnni"
             "avx512vp2intersect" "avx512vpopcntdq" "avxifma" "avxneconvert" "avxvnni"
             "avxvnniint16" "avxvnniint8" "bmi2" "f16c" "fma" "fxsr" "gfni" "kl" "lzcnt" "mmx"
             "movbe" "popcnt" "rdseed" "rtm" "sha" "sha512" "sm3" "sm4" "sse" "sse2" "sse3" "sse4.1"
             "sse4.2" "sse4a" "ssse3" "tbm" "vaes" "vpclmulqdq" "widekl" "xsave" "xsavec" "xsaveopt"
             "xsaves"]
            "bmi" => "bmi1", "crc32" => "sse4.2", "cx16" => "cmpxchg16b", "pclmul" => "pclmulqdq",
            "rdrnd" => "rdrand"
        },
        target_arch = "aarch64" => detect! {
            is_aarch64_feature_detected;
            ["v8a"]
            ["aes" "bf16" "bti" "crc" "dit" "dotprod" "f32mm" "f64mm" "flagm" "i8mm" "jsconv" "lse"
             "lse2" "mte" "neon" "rand" "rcpc" "rdm" "sb" "sha2" "sha3" "sm4" "ssbs" "sve" "sve2"
             "sve2-aes" "sve2-bitperm" "sve2-sha3" "sve2-sm4"]
            "ccdp" => "dpb2", "ccpp" => "dpb", "complxnum" => "fcma", "fp-armv8" => "fp",
            "fp16fml" => "fhm", "fptoint" => "frintts", "fullfp16" => "fp16", "pauth" => "paca",
            "rcpc-immo" => "rcpc2"
        },
        target_arch = "riscv64" => detect! {
            is_riscv_feature_detected;
            ["64bit" "i" "m" "a" "f" "d" "c" "zicsr" "zifencei" "zmmul" "zaamo" "zalrsc" "zca" "zcd"]
            ["zba" "zbb" "zbc" "zbkb" "zbkc" "zbkx" "zbs" "zknd" "zkne" "zknh" "zksed" "zksh"]
        },
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triple_matches_its_own_host_and_no_other() {
        let targets = [
            ("x86_64-unknown-linux-gnu", ("x86_64", "linux")),
            ("x86_64-linux-musl", ("x86_64", "linux")),
            ("x86_64-apple-darwin", ("x86_64", "macos")),
            ("x86_64-pc-windows-msvc", ("x86_64", "windows")),
            ("aarch64-unknown-linux-gnu", ("aarch64", "linux")),
            ("aarch64-linux-android21", ("aarch64", "android")),
            ("arm64-apple-macosx11.0.0", ("aarch64", "macos")),
            ("aarch64-pc-windows-msvc", ("aarch64", "windows")),
            ("riscv64gc-unknown-linux-gnu", ("riscv64", "linux")),
        ];
        for (triple, own) in targets {
            for (_, host) in targets {
                assert_eq!(
                    matches_target(triple, host.0, host.1),
                    own == host,
                    "{triple} on {host:?}"
                );
            }
        }
        assert!(!matches_target("", "x86_64", "linux"));
    }

    #[test]
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    fn features_agree_with_the_kernel() {
        let cpus = std::fs::read_to_string("/proc/cpuinfo").unwrap();
        let names = [
            ("bmi", "bmi1"),
            ("cx16", "cx16"),
            ("lzcnt", "abm"),
            ("sse4.1", "sse4_1"),
            ("sse4a", "sse4a"),
            ("tbm", "tbm"),
        ];
        for (llvm, kernel) in names {
            let listed = cpus.split_whitespace().any(|flag| flag == kernel);
            assert_eq!(has_feature(llvm), Some(listed), "{llvm}");
        }
        assert_eq!(has_feature("bmi3"), None);
    }
}
