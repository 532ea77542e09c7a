//! The imports that a worker under qemu has this process compute for it.
//!
//! With no C library for its instruction set, the worker has a stub for each function of numbers
//! alone. A stub sends [`SLOTS`] little-endian `u128`s: the arguments, and last its own index.

use std::{
    fmt::Write as _,
    io::{self, Read, Write},
    os::unix::net::UnixStream,
};

pub(super) const SLOTS: usize = 4;

/// Precedes an import's name in the worker.
pub(super) const PREFIX: &str = "import_";

/// The types have the same names in the worker.
struct Import {
    name: &'static str,
    parameters: &'static [&'static str],
    result: &'static str,
    compute: fn(&[[u8; 16]]) -> Vec<u8>,
}

/// Lists functions by their names, signatures and bodies.
macro_rules! imports {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {
        &[$(Import {
            name: stringify!($name),
            parameters: &[$(stringify!($type)),*],
            result: stringify!($result),
            compute: |slots| {
                let mut slots = slots.iter();
                $(let $argument = <$type>::from_le_bytes(low_bytes(slots.next()));)*
                <$result>::to_le_bytes($body).to_vec()
            },
        }),*]
    };
}

/// Lists functions of this system's C library that have one signature.
macro_rules! from_c {
    (@one $name:ident($($argument:ident: $type:ty),*) -> $result:ty) => {{
        // SAFETY: the signature is the C standard's, and the function takes any numbers.
        unsafe extern "C" {
            safe fn $name($($argument: $type),*) -> $result;
        }
        imports!($name($($argument: $type),*) -> $result = $name($($argument),*);)
    }};
    ($parameters:tt -> $result:ty: $($name:ident)*) => {
        &[$(from_c!(@one $name $parameters -> $result)),*]
    };
}

fn low_bytes<const N: usize>(slot: Option<&[u8; 16]>) -> [u8; N] {
    std::array::from_fn(|byte| slot.map_or(0, |slot| slot[byte]))
}

const C_LIBRARY: &[&[&[Import]]] = &[
    from_c!((x: f64) -> f64: acos acosh asin asinh atan atanh cbrt ceil cos cosh erf erfc exp exp2
        expm1 fabs floor log log10 log1p log2 logb nearbyint rint round sin sinh sqrt tan tanh
        tgamma trunc),
    from_c!((x: f32) -> f32: acosf acoshf asinf asinhf atanf atanhf cbrtf ceilf cosf coshf erff
        erfcf expf exp2f expm1f fabsf floorf logf log10f log1pf log2f logbf nearbyintf rintf roundf
        sinf sinhf sqrtf tanf tanhf tgammaf truncf),
    from_c!((x: f64, y: f64) -> f64: atan2 copysign fdim fmax fmin fmod hypot nextafter pow
        remainder),
    from_c!((x: f32, y: f32) -> f32: atan2f copysignf fdimf fmaxf fminf fmodf hypotf nextafterf powf
        remainderf),
    from_c!((x: f64, y: f64, z: f64) -> f64: fma),
    from_c!((x: f32, y: f32, z: f32) -> f32: fmaf),
    from_c!((x: f64, n: i32) -> f64: ldexp scalbn),
    from_c!((x: f32, n: i32) -> f32: ldexpf scalbnf),
    from_c!((x: f64) -> i64: llrint llround lrint lround),
    from_c!((x: f32) -> i64: llrintf llroundf lrintf lroundf),
];

/// Where C leaves the result undefined, these give zero or the nearest number.
const WRITTEN_HERE: &[Import] = imports! {
    abs(a: i32) -> i32 = a.wrapping_abs();
    labs(a: i64) -> i64 = a.wrapping_abs();
    llabs(a: i64) -> i64 = a.wrapping_abs();
    roundeven(x: f64) -> f64 = x.round_ties_even();
    roundevenf(x: f32) -> f32 = x.round_ties_even();
    __divti3(a: i128, b: i128) -> i128 = a.checked_div(b).unwrap_or(0);
    __modti3(a: i128, b: i128) -> i128 = a.checked_rem(b).unwrap_or(0);
    __udivti3(a: u128, b: u128) -> u128 = a.checked_div(b).unwrap_or(0);
    __umodti3(a: u128, b: u128) -> u128 = a.checked_rem(b).unwrap_or(0);
    __fixdfti(x: f64) -> i128 = x as i128;
    __fixsfti(x: f32) -> i128 = x as i128;
    __fixunsdfti(x: f64) -> u128 = x as u128;
    __fixunssfti(x: f32) -> u128 = x as u128;
    __floattidf(a: i128) -> f64 = a as f64;
    __floattisf(a: i128) -> f32 = a as f32;
    __floatuntidf(a: u128) -> f64 = a as f64;
    __floatuntisf(a: u128) -> f32 = a as f32;
    __powidf2(x: f64, n: i32) -> f64 = x.powi(n);
    __powisf2(x: f32, n: i32) -> f32 = x.powi(n);
};

fn all() -> impl Iterator<Item = &'static Import> {
    let from_c = C_LIBRARY.iter().copied().flatten().copied().flatten();
    from_c.chain(WRITTEN_HERE)
}

/// The stubs, in C.
pub(super) fn stubs() -> String {
    let mut text = String::new();
    for (index, import) in all().enumerate() {
        let (mut parameters, mut stores) = (Vec::new(), String::new());
        for (slot, kind) in import.parameters.iter().enumerate() {
            parameters.push(format!("{kind} a{slot}"));
            let _ = write!(stores, "*({kind}*)&slots[{slot}] = a{slot}; ");
        }
        let Import { name, result, .. } = import;
        let _ = writeln!(
            text,
            "{result} {PREFIX}{name}({}) {{ u128 slots[SLOTS]; {stores}\
             ask({index}, slots); return *({result}*)slots; }}",
            parameters.join(", ")
        );
    }
    text
}

/// Answers stubs until the worker ends or talks nonsense.
pub(super) fn serve(mut worker: UnixStream) -> io::Result<()> {
    let mut slots = [[0; 16]; SLOTS];
    loop {
        worker.read_exact(slots.as_flattened_mut())?;
        let index = u128::from_le_bytes(slots[SLOTS - 1]) as usize;
        let import = all().nth(index).ok_or(io::ErrorKind::InvalidData)?;
        let mut result = (import.compute)(&slots);
        result.resize(size_of::<u128>(), 0);
        worker.write_all(&result)?;
    }
}
