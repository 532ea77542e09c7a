//! Host addresses for the symbols that stencils leave undefined.

use std::{borrow::ToOwned, collections::BTreeMap, string::String};

/// Binds the names that a library imports to host functions and data, at any distance.
///
/// ```
/// use metavar_runtime::Imports;
///
/// extern "C" fn log_value(value: i64) {
///     println!("{value}");
/// }
///
/// let mut imports = Imports::standard();
/// imports.bind("log_value", log_value as *const ());
/// assert!(imports.get("memcpy").is_some());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Imports {
    addresses: BTreeMap<String, usize>,
}

/// Binds C functions under their own names.
macro_rules! bind_c_functions {
    ($imports:ident: $($($name:ident)+: $parameters:tt -> $result:ty;)*) => {$($({
        unsafe extern "C" {
            fn $name $parameters -> $result;
        }
        $imports.bind(stringify!($name), $name as *const ());
    })+)*};
}

impl Imports {
    /// No bindings.
    pub const fn new() -> Self {
        Self {
            addresses: BTreeMap::new(),
        }
    }

    /// The C functions that clang calls when a body copies memory or uses a float built-in that
    /// the CPU lacks: `memcpy`, `memmove`, `memset`, `memcmp`, `bcmp` and `strlen`; and `ceil`,
    /// `floor`, `trunc`, `round`, `rint`, `nearbyint`, `sqrt`, `fmin`, `fmax`, `fmod` and `fma`,
    /// each also with the suffix `f`.
    pub fn standard() -> Self {
        use core::ffi::{c_char, c_int, c_void};

        let mut imports = Self::new();
        bind_c_functions! { imports:
            memcpy memmove: (_: *mut c_void, _: *const c_void, _: usize) -> *mut c_void;
            memset: (_: *mut c_void, _: c_int, _: usize) -> *mut c_void;
            memcmp: (_: *const c_void, _: *const c_void, _: usize) -> c_int;
            strlen: (_: *const c_char) -> usize;
            ceil floor trunc round rint nearbyint sqrt: (_: f64) -> f64;
            ceilf floorf truncf roundf rintf nearbyintf sqrtf: (_: f32) -> f32;
            fmin fmax fmod: (_: f64, _: f64) -> f64;
            fminf fmaxf fmodf: (_: f32, _: f32) -> f32;
            fma: (_: f64, _: f64, _: f64) -> f64;
            fmaf: (_: f32, _: f32, _: f32) -> f32;
        }
        // Not every C library has `bcmp`, and `memcmp` meets its contract.
        let memcmp = imports.addresses["memcmp"];
        imports.addresses.insert("bcmp".to_owned(), memcmp);
        imports
    }

    /// Binds `name`, as the body spells it, replacing any earlier binding. Only the imports that
    /// the installed code uses need one.
    pub fn bind<T>(&mut self, name: &str, address: *const T) -> &mut Self {
        self.addresses
            .insert(name.to_owned(), address.expose_provenance());
        self
    }

    /// The address bound to `name`.
    pub fn get(&self, name: &str) -> Option<u64> {
        self.addresses.get(name).map(|&address| address as u64)
    }
}
