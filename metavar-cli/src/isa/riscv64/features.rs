//! The extensions beyond G and C that a library may use: those that the runtime can detect.

macro_rules! extensions {
    ($($name:literal)*) => {
        /// Each by LLVM's name, with the macro that clang defines when it may be used.
        pub(super) const FEATURES: &[(&str, &str)] = &[$(($name, concat!("__riscv_", $name))),*];

        /// The assembler refuses any other, so no library needs more than it lists.
        pub(super) const ASSEMBLE_ALL: &str =
            concat!(".option norelax\n.option arch, rv64gc", $("_", $name),*);
    };
}

extensions!("zba" "zbb" "zbc" "zbkb" "zbkc" "zbkx" "zbs" "zknd" "zkne" "zknh" "zksed" "zksh");
