//! Decodes the bytes of one function body.

use std::{fmt::Display, ops::Range};

use wasmparser::{BinaryReader, FromReader};

use super::Step;
use crate::Error;

#[derive(Clone, Copy, Default)]
pub struct Reader<'m> {
    bytes: &'m [u8],
    /// Narrow, so that adding to it cannot overflow a `usize`. A body's size is a `u32`.
    cursor: u32,
    /// The offset of `bytes` in the module.
    start: usize,
}

impl<'m> Reader<'m> {
    pub fn new(module: &'m [u8], body: Range<usize>) -> Self {
        Self {
            start: body.start,
            bytes: &module[body],
            cursor: 0,
        }
    }

    /// The offset in the module.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.start + self.cursor as usize
    }

    fn rest(&self) -> &'m [u8] {
        self.bytes.get(self.cursor as usize..).unwrap_or_default()
    }

    pub fn remaining(&self) -> usize {
        self.rest().len()
    }

    /// The next byte, or at the end zero, which no lookahead acts on.
    #[inline(always)]
    pub fn peek(&self) -> u8 {
        self.peek_many().map_or(0, |&[byte]| byte)
    }

    #[inline(always)]
    pub fn peek_many<const N: usize>(&self) -> Option<&'m [u8; N]> {
        let cursor = self.cursor as usize;
        self.bytes.get(cursor..cursor + N)?.try_into().ok()
    }

    /// Passes bytes that a peek gave.
    #[inline(always)]
    pub fn skip(&mut self, count: usize) {
        self.cursor += count as u32;
    }

    /// Passes the next byte if it is `byte`.
    #[inline(always)]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek_many() == Some(&[byte]);
        if found {
            self.skip(1);
        }
        found
    }

    #[inline(always)]
    pub fn byte(&mut self) -> Step<u8> {
        self.array().map(|[byte]| byte)
    }

    #[inline(always)]
    pub fn array<const N: usize>(&mut self) -> Step<[u8; N]> {
        let bytes = *self.peek_many().ok_or_else(|| self.truncated())?;
        self.skip(N);
        Ok(bytes)
    }

    #[inline(always)]
    pub fn u32(&mut self) -> Step<u32> {
        match self.peek_many() {
            Some(&[byte @ ..0x80]) => {
                self.skip(1);
                Ok(byte.into())
            }
            _ => self.rare_u32(),
        }
    }

    #[inline(never)]
    fn rare_u32(&mut self) -> Step<u32> {
        self.long_u32()
    }

    /// As `u32`, for numbers whose length cannot be predicted.
    #[inline(always)]
    pub fn long_u32(&mut self) -> Step<u32> {
        match self.window() {
            Some((bits, length)) if bits >> 32 == 0 => {
                self.skip(length);
                Ok(bits as u32)
            }
            _ => self.integer(32, false).map(|value| value as u32),
        }
    }

    #[inline(always)]
    pub fn i32(&mut self) -> Step<i32> {
        if let Some(&[byte @ ..0x80]) = self.peek_many() {
            self.skip(1);
            return Ok(((byte << 1).cast_signed() >> 1).into());
        }
        match self
            .signed_window()
            .and_then(|(value, length)| Some((i32::try_from(value).ok()?, length)))
        {
            Some((value, length)) => {
                self.skip(length);
                Ok(value)
            }
            None => self.integer(32, true).map(|value| value as i32),
        }
    }

    #[inline(always)]
    pub fn i64(&mut self) -> Step<i64> {
        match self.signed_window() {
            Some((value, length)) => {
                self.skip(length);
                Ok(value)
            }
            None => self.integer(64, true),
        }
    }

    /// The bits and length of a LEB128 number of at most five bytes, found with no branch on its
    /// length, if eight bytes remain.
    #[inline(always)]
    fn window(&self) -> Option<(u64, usize)> {
        let word = u64::from_le_bytes(*self.peek_many()?);
        let last_bytes = !word & 0x80_8080_8080;
        if last_bytes == 0 {
            return None;
        }
        let word = word & (last_bytes ^ (last_bytes - 1));
        let bits = (0..5).fold(0, |bits, group| {
            bits | (word >> group) & (0x7f << (7 * group))
        });
        Some((bits, last_bytes.trailing_zeros() as usize / 8 + 1))
    }

    #[inline(always)]
    fn signed_window(&self) -> Option<(i64, usize)> {
        let (bits, length) = self.window()?;
        let spare = 64 - 7 * length;
        Some(((bits << spare).cast_signed() >> spare, length))
    }

    /// Passes a LEB128 number of any type.
    #[inline(always)]
    pub fn skip_number(&mut self) -> Step {
        match self.window() {
            Some((_, length)) => self.skip(length),
            None => _ = self.integer(64, true)?,
        }
        Ok(())
    }

    /// Any LEB128 number of `width` bits.
    #[inline(never)]
    pub fn integer(&mut self, width: u32, signed: bool) -> Step<i64> {
        let mut value = 0;
        for shift in (0..width).step_by(7) {
            let byte = self.byte()?;
            value |= i128::from(byte & 0x7f) << shift;
            if byte >= 0x80 {
                continue;
            }
            if signed && byte >= 0x40 {
                value -= 1 << (shift + 7);
            }
            return match value >> (width - u32::from(signed)) {
                0 | -1 => Ok(value as i64),
                _ => Err(self.invalid("integer too large")),
            };
        }
        Err(self.invalid("integer representation too long"))
    }

    /// Reads a type with `wasmparser`, which knows those of every proposal.
    #[cold]
    pub fn parse<T: FromReader<'m>>(&mut self) -> Step<T> {
        let mut reader = BinaryReader::new(self.rest(), self.position() as u64);
        let parsed = reader.read().map_err(Error::from_parser)?;
        self.skip(reader.current_position());
        Ok(parsed)
    }

    #[cold]
    #[inline(never)]
    fn truncated(&self) -> Box<Error> {
        self.invalid("unexpected end of the function body")
    }

    #[cold]
    #[inline(never)]
    pub fn invalid(&self, message: impl Display) -> Box<Error> {
        Box::new(Error::invalid(self.position(), message))
    }

    /// An index into a space that is too small.
    #[cold]
    #[inline(never)]
    pub fn unknown(&self, what: &str, index: u32) -> Box<Error> {
        self.invalid(format_args!("unknown {what} {index}"))
    }

    #[cold]
    #[inline(never)]
    pub fn unsupported(&self, proposal: &str) -> Box<Error> {
        Box::new(Error::unsupported(self.position(), proposal))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn integers_agree_with_wasmparser() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = [0, 1, 7, 8, 0xf, 0x10, 0x3f, 0x40, 0x77, 0x78, 0x7f];
        for _ in 0..100_000 {
            let continued = random.usize(..11);
            let byte = |index| {
                edges[random.usize(..edges.len())] | if index < continued { 0x80 } else { 0 }
            };
            let mut bytes: Vec<u8> = (0..12).map(byte).collect();
            bytes.truncate(random.usize(..=12));
            macro_rules! agree {
                ($ours:ident, $theirs:ident) => {
                    let (mut ours, mut theirs) = (
                        Reader::new(&bytes, 0..bytes.len()),
                        BinaryReader::new(&bytes, 0),
                    );
                    assert_eq!(
                        ours.$ours().ok().map(|value| (value, ours.position())),
                        theirs
                            .$theirs()
                            .ok()
                            .map(|value| (value, theirs.current_position())),
                        "{bytes:x?}"
                    );
                };
            }
            agree!(u32, read_var_u32);
            agree!(long_u32, read_var_u32);
            agree!(i32, read_var_i32);
            agree!(i64, read_var_i64);
        }
    }
}
