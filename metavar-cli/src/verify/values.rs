//! The values that are worth trying in a register, a hole or a word of memory.

use std::sync::LazyLock;

use fastrand::Rng;
use metavar_spec::{HoleRange, Scalar};

use super::trial::REGION_SIZE;

/// Where encodings and types end.
const BOUNDARY_BITS: [u32; 10] = [5, 6, 7, 8, 12, 15, 16, 31, 32, 63];

/// The values that one slot may take.
#[derive(Clone, Debug)]
pub(super) struct Values {
    /// The least and the greatest; for a float, of its bits.
    bounds: (i128, i128),
    step: i128,
    scalar: Scalar,
    pub edges: Vec<u64>,
    /// Whether the bits above the type belong to the slot, though the body does not read them.
    has_spare_bits: bool,
    /// The region that it should point into.
    home: Option<u64>,
}

impl Values {
    pub fn of_hole(range: HoleRange) -> Self {
        Self::new(
            range.scalar,
            (range.min, range.max),
            range.multiple_of.into(),
        )
    }

    pub fn of_register(scalar: Scalar) -> Self {
        static ALL: LazyLock<[Values; 10]> =
            LazyLock::new(|| Scalar::ALL.map(|scalar| Values::new(scalar, scalar.bounds(), 1)));
        Self {
            has_spare_bits: true,
            ..ALL[scalar as usize].clone()
        }
    }

    /// Memory has no type, so it takes the edges of integers and of floats.
    pub fn of_memory() -> Self {
        let mut values = Self::of_register(Scalar::I64);
        values
            .edges
            .extend(float_edges(Scalar::F32).chain(float_edges(Scalar::F64)));
        values
    }

    /// Draws only addresses in the region at `home`, though any address is allowed.
    pub fn pointing_at(self, home: u64) -> Self {
        Self {
            home: Some(home),
            ..self
        }
    }

    fn new(scalar: Scalar, (min, max): (i128, i128), step: i128) -> Self {
        let mut values = Self {
            bounds: (min, max),
            step,
            scalar,
            edges: Vec::new(),
            has_spare_bits: false,
            home: None,
        };
        values.edges = if scalar.is_float() {
            float_edges(scalar).collect()
        } else {
            let powers = BOUNDARY_BITS.iter().map(|bits| 1i128 << bits);
            let near_powers = powers.flat_map(|power| [power - step, power, -power, -power - step]);
            let edges = [
                min,
                min + step,
                max - step,
                max,
                0,
                step,
                2 * step,
                -step,
                -2 * step,
            ];
            let edges = edges.into_iter().chain(near_powers);
            edges.filter_map(|edge| values.admit(edge as u64)).collect()
        };
        values.edges.sort_unstable();
        values.edges.dedup();
        values
    }

    pub fn step(&self) -> u64 {
        self.step as u64
    }

    pub fn bits(&self) -> u32 {
        8 * self.scalar.size()
    }

    pub fn is_pointer(&self) -> bool {
        self.home.is_some()
    }

    /// `bits` wrapped to the type and rounded down to a step, if that is in the range.
    pub fn admit(&self, bits: u64) -> Option<u64> {
        let unused = 64 - self.bits();
        let value = match self.scalar.is_signed_integer() {
            true => i128::from(bits.cast_signed() << unused >> unused),
            false => i128::from(bits << unused >> unused),
        } & -self.step;
        let is_in_range = self.bounds.0 <= value && value <= self.bounds.1;
        is_in_range.then_some(if self.has_spare_bits {
            bits
        } else {
            value as u64
        })
    }

    /// A value that is likely to serve as an index, a count or a pointer.
    pub fn tame(&self, rng: &mut Rng) -> u64 {
        if let Some(home) = self.home {
            let offset = [0, 0, REGION_SIZE / 4, rng.u64(..REGION_SIZE / 2) & !7][rng.usize(..4)];
            return self
                .admit(home + offset)
                .unwrap_or_else(|| self.uniform(rng));
        }
        let small = [rng.u64(..8), rng.u64(..200), 8 * rng.u64(..128)][rng.usize(..3)];
        let number = (small as f64 - 3.0) / [1.0, 8.0, 100.0][rng.usize(..3)];
        let bits = match self.scalar {
            Scalar::F32 => (number as f32).to_bits().into(),
            Scalar::F64 => number.to_bits(),
            _ => small.wrapping_mul(self.step()),
        };
        self.admit(bits).unwrap_or_else(|| self.uniform(rng))
    }

    pub fn any(&self, rng: &mut Rng) -> u64 {
        let bits = match rng.u8(..10) {
            _ if self.is_pointer() => return self.tame(rng),
            0..4 => self.edges[rng.usize(..self.edges.len())],
            4..6 => self.tame(rng),
            6..8 if !self.scalar.is_float() => {
                let of_any_magnitude = (rng.i64(..) >> rng.u32(..64)).cast_unsigned();
                self.admit(of_any_magnitude)
                    .unwrap_or_else(|| self.uniform(rng))
            }
            _ => self.uniform(rng),
        };
        self.disguise(bits, rng)
    }

    /// Sometimes puts noise in the bits that the body does not read, and sometimes zeroes.
    pub fn disguise(&self, bits: u64, rng: &mut Rng) -> u64 {
        if !self.has_spare_bits || self.bits() == 64 {
            return bits;
        }
        let spare = !0 << self.bits();
        bits & !spare | if rng.bool() { rng.u64(..) & spare } else { 0 }
    }

    fn uniform(&self, rng: &mut Rng) -> u64 {
        (rng.i128(self.bounds.0..=self.bounds.1) & -self.step) as u64
    }
}

/// Both signs of: zero, the ends of the finite ranges, halves, the limits of integers with the
/// float below each, infinity, and quiet and signalling NaNs.
fn float_edges(scalar: Scalar) -> impl Iterator<Item = u64> {
    let bits_of = move |number: f64| match scalar {
        Scalar::F32 => u64::from((number as f32).to_bits()),
        _ => number.to_bits(),
    };
    let (sign, infinity) = (bits_of(-0.0), bits_of(f64::INFINITY));
    let least_normal = 1 << infinity.trailing_zeros();
    let quiet = infinity | least_normal >> 1;
    let limits = [31, 32, 63, 64].map(|bits| bits_of((1u128 << bits) as f64));
    let magnitudes = [
        0,
        1,
        least_normal,
        infinity - 1,
        infinity,
        infinity | 5,
        quiet,
        quiet | 9,
    ];
    (magnitudes.into_iter())
        .chain([0.5, 1.0, 1.5, 2.5, 2147483649.0].map(bits_of))
        .chain(limits)
        .chain(limits.map(|limit| limit - 1))
        .flat_map(move |magnitude| [magnitude, magnitude | sign])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_range_yields_both_its_ends_and_nothing_outside() {
        let values = Values::new(Scalar::I32, (-136, 4088), 8);
        for edge in [-136i64, -128, 0, 120, 128, 4088] {
            assert!(values.edges.contains(&edge.cast_unsigned()), "{edge}");
        }
        let mut rng = Rng::with_seed(1);
        for _ in 0..1000 {
            let value = values.any(&mut rng).cast_signed();
            assert!((-136..=4088).contains(&value) && value % 8 == 0, "{value}");
        }
    }
}
