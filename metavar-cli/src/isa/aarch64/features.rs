//! The extensions of AArch64 that clang uses by itself, or that intrinsics commonly ask for.

/// Each by LLVM's name, with the macro that clang defines when it may be used.
pub(super) const FEATURES: &[(&str, &str)] = &[
    ("aes", "__ARM_FEATURE_AES"),
    ("bf16", "__ARM_FEATURE_BF16"),
    ("complxnum", "__ARM_FEATURE_COMPLEX"),
    ("crc", "__ARM_FEATURE_CRC32"),
    ("cssc", "__ARM_FEATURE_CSSC"),
    ("dotprod", "__ARM_FEATURE_DOTPROD"),
    ("fp16fml", "__ARM_FEATURE_FP16_FML"),
    ("fptoint", "__ARM_FEATURE_FRINT"),
    ("fullfp16", "__ARM_FEATURE_FP16_SCALAR_ARITHMETIC"),
    ("i8mm", "__ARM_FEATURE_MATMUL_INT8"),
    ("jsconv", "__ARM_FEATURE_JCVT"),
    ("lse", "__ARM_FEATURE_ATOMICS"),
    ("mops", "__ARM_FEATURE_MOPS"),
    ("mte", "__ARM_FEATURE_MEMORY_TAGGING"),
    ("pauth", "__ARM_FEATURE_PAUTH"),
    ("rand", "__ARM_FEATURE_RNG"),
    ("rcpc", "__ARM_FEATURE_RCPC"),
    ("rdm", "__ARM_FEATURE_QRDMX"),
    ("sha2", "__ARM_FEATURE_SHA2"),
    ("sha3", "__ARM_FEATURE_SHA3"),
    ("sm4", "__ARM_FEATURE_SM4"),
    ("sve", "__ARM_FEATURE_SVE"),
    ("sve2", "__ARM_FEATURE_SVE2"),
];

/// The assembler refuses instructions that it was not told of. Which of them a stencil may use was
/// settled when it was compiled, so this allows all.
pub(super) const ASSEMBLE_ALL: &str = ".arch armv9.4-a+aes+sha2+sha3+sm4+fp16+fp16fml+rng+memtag\
    +mops+cssc+rcpc3+lse128+f32mm+f64mm+sve2-aes+sve2-bitperm+sve2-sha3+sve2-sm4";
