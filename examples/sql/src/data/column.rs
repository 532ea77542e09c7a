//! A column: its words in the narrowest integers that hold them all, and their statistics.

use metavar_lang::Type;

pub enum Cells {
    I8(Vec<i8>),
    I16(Vec<i16>),
    I32(Vec<i32>),
    I64(Vec<i64>),
}

macro_rules! with_cells {
    ($self:expr, $cells:ident => $body:expr) => {
        match $self {
            Cells::I8($cells) => $body,
            Cells::I16($cells) => $body,
            Cells::I32($cells) => $body,
            Cells::I64($cells) => $body,
        }
    };
}

impl Default for Cells {
    fn default() -> Self {
        Self::I8(Vec::new())
    }
}

impl Cells {
    pub fn push(&mut self, word: i64) {
        fn fits<T: TryFrom<i64>>(cells: &mut Vec<T>, word: i64) -> bool {
            T::try_from(word).map(|cell| cells.push(cell)).is_ok()
        }
        while !with_cells!(self, cells => fits(cells, word)) {
            *self = match self {
                Self::I8(cells) => Self::I16(cells.iter().map(|&cell| cell.into()).collect()),
                Self::I16(cells) => Self::I32(cells.iter().map(|&cell| cell.into()).collect()),
                Self::I32(cells) => Self::I64(cells.iter().map(|&cell| cell.into()).collect()),
                Self::I64(_) => unreachable!("every word fits"),
            };
        }
    }
}

pub struct Column {
    cells: Cells,
    pub statistics: Statistics,
}

#[derive(Clone, Copy)]
pub struct Statistics {
    pub min: i64,
    pub max: i64,
    /// At least 1.
    pub distinct: usize,
}

impl Column {
    pub fn new(mut cells: Cells) -> Self {
        with_cells!(&mut cells, cells => cells.shrink_to_fit());
        let statistics = with_cells!(&cells, cells => Statistics::of(cells));
        Self { cells, statistics }
    }

    /// The first cell, and the type of each.
    pub fn array(&self) -> (*const u8, Type) {
        match &self.cells {
            Cells::I8(cells) => (cells.as_ptr().cast(), Type::I8),
            Cells::I16(cells) => (cells.as_ptr().cast(), Type::I16),
            Cells::I32(cells) => (cells.as_ptr().cast(), Type::I32),
            Cells::I64(cells) => (cells.as_ptr().cast(), Type::I64),
        }
    }
}

impl Statistics {
    fn of<T: Copy + Ord + Into<i64>>(cells: &[T]) -> Self {
        let word = |cell: Option<&T>| cell.map_or(0, |&cell| cell.into());
        let (min, max) = (word(cells.iter().min()), word(cells.iter().max()));
        // Words that share a bit count as one, so the count is exact unless they are sparse.
        let bits = (cells.len() * 8).next_power_of_two().max(64);
        let mut seen = vec![0u64; bits / 64];
        for &cell in cells {
            let bit = cell.into().abs_diff(min) as usize & (bits - 1);
            seen[bit / 64] |= 1 << (bit % 64);
        }
        let distinct: usize = seen.iter().map(|word| word.count_ones() as usize).sum();
        Self {
            min,
            max,
            distinct: distinct.max(1),
        }
    }
}
