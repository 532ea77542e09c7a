//! What a MetaVar stencil library is to contain.
//!
//! A [`Spec`] is read from TOML or declared in Rust. [Resolving](Spec::resolve) it for a target
//! checks it and gives a [`Plan`], whose [`Generator`]s stream their [`Variant`]s. This crate knows
//! no compiler and no ISA.
//!
//! ```
//! use metavar_spec::{DomainSpec, GeneratorSpec, Scalar, Spec};
//!
//! let spec = Spec::builder("calc")
//!     .int(4)
//!     .float(2)
//!     .domain("Num", DomainSpec::types([Scalar::I32, Scalar::F64]))
//!     .generator(
//!         GeneratorSpec::new("constant")
//!             .var("T", "Num")
//!             .var("n", 0..4)
//!             .filter_with(|v| !v.scalar("T").is_float() || v.int("n") < v.int("float"))
//!             .hole("k", "T")
//!             .body("set<T>(n, k);"),
//!     )
//!     .build()?;
//!
//! let plan = spec.resolve("x86_64-unknown-linux-gnu")?;
//! let constant = &plan.generators[0];
//! let last = constant.variants().last().unwrap();
//! assert_eq!(constant.variant_count(), 6);
//! assert_eq!(constant.describe(last), "T=f64, n=1");
//! # Ok::<(), metavar_spec::Error>(())
//! ```

#![forbid(unsafe_code)]

mod declare;
mod domain;
mod encoding;
mod error;
mod expression;
mod generator;
pub mod limits;
mod names;
mod plan;
mod reader;
mod resolve;
mod rules;
mod scalar;
mod source;
mod space;

pub use declare::{
    DomainSpec, ExitSpec, GeneratorSpec, HoleSpec, LiveSpec, Spec, SpecBuilder, TargetSpec,
};
pub use domain::{Domain, Value};
#[doc(hidden)]
pub use encoding::{decode_text, read_text};
pub use error::Error;
pub use generator::{Exit, ExitKind, Generator, Hole, HoleKind, HoleRange, Live, Var, Variant};
pub use plan::{InputFile, NamedDomain, Pinned, Plan, Registers};
pub use scalar::Scalar;
pub use source::{Location, Source};
pub use space::{Assignment, Variants};

#[cfg(doctest)]
#[doc = include_str!("../../docs/spec.md")]
struct Manual;
