//! The protocol's registers as the host sees them, before and after a call.

/// What an entry loads into the machine's registers, and stores back when it returns.
///
/// ```
/// use metavar_runtime::Registers;
///
/// let mut registers = Registers::new();
/// registers.set(0, -1i32);
/// registers.set(0, 1.5f64); // The type picks the bank.
/// assert_eq!(registers.integer[0], 0xffff_ffff);
/// assert_eq!(registers.get::<f64>(0), 1.5);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[repr(C)]
#[non_exhaustive]
pub struct Registers {
    /// The pinned registers in the spec's order, then `r0`, `r1` and so on.
    pub integer: [u64; 32],
    /// The raw bits of `f0`, `f1` and so on. Above an `f32` they are unspecified.
    pub float: [u64; 32],
    /// The stack pointer with which to continue at `resume_address`. The entry writes it.
    pub resume_stack: u64,
    /// Where to continue so as to abandon all generated frames and return from the entry, as an
    /// `escape` exit or a signal handler does. The entry writes it.
    pub resume_address: u64,
}

impl Registers {
    /// Registers that are all zero.
    pub const fn new() -> Self {
        Self {
            integer: [0; 32],
            float: [0; 32],
            resume_stack: 0,
            resume_address: 0,
        }
    }

    /// Reads `float[index]` if `T` is a float, and otherwise `integer[index]`.
    ///
    /// # Panics
    ///
    /// If `index` is 32 or more.
    #[inline]
    pub fn get<T: RegisterValue>(&self, index: usize) -> T {
        T::read(self, index)
    }

    /// Writes `float[index]` if `T` is a float, and otherwise `integer[index]`. A narrow integer
    /// is zero-extended, as `set` does in a body.
    ///
    /// # Panics
    ///
    /// If `index` is 32 or more.
    #[inline]
    pub fn set<T: RegisterValue>(&mut self, index: usize, value: T) -> &mut Self {
        value.write(self, index);
        self
    }
}

/// What a register can hold: an integer of at most 64 bits, a float or a thin raw pointer.
pub trait RegisterValue: sealed::Stored {}

mod sealed {
    pub trait Stored {
        fn read(registers: &super::Registers, index: usize) -> Self;
        fn write(self, registers: &mut super::Registers, index: usize);
    }
}

macro_rules! register_values {
    ($($(<$generic:ident>)? [$type:ty] in $bank:ident: $from_bits:expr, $to_bits:expr;)*) => {$(
        impl$(<$generic>)? RegisterValue for $type {}

        impl$(<$generic>)? sealed::Stored for $type {
            #[inline]
            fn read(registers: &Registers, index: usize) -> Self {
                $from_bits(registers.$bank[index])
            }

            #[inline]
            fn write(self, registers: &mut Registers, index: usize) {
                registers.$bank[index] = $to_bits(self);
            }
        }
    )*};
}

register_values! {
    [u8] in integer: |bits| bits as u8, u64::from;
    [u16] in integer: |bits| bits as u16, u64::from;
    [u32] in integer: |bits| bits as u32, u64::from;
    [u64] in integer: u64::from, u64::from;
    [usize] in integer: |bits| bits as usize, |value| value as u64;
    [i8] in integer: |bits| bits as i8, |value| u64::from(value as u8);
    [i16] in integer: |bits| bits as i16, |value| u64::from(value as u16);
    [i32] in integer: |bits| bits as i32, |value| u64::from(value as u32);
    [i64] in integer: u64::cast_signed, i64::cast_unsigned;
    [isize] in integer: |bits| bits as isize, |value| value as u64;
    [f32] in float: |bits| f32::from_bits(bits as u32), |value| u64::from(f32::to_bits(value));
    [f64] in float: f64::from_bits, f64::to_bits;
    <T> [*const T] in integer: |bits| bits as *const T, |pointer| pointer as u64;
    <T> [*mut T] in integer: |bits| bits as *mut T, |pointer| pointer as u64;
}

#[cfg(test)]
mod tests {
    use super::Registers;
    use core::mem::offset_of;

    #[test]
    fn layout_is_the_one_compiled_into_entries() {
        assert_eq!(offset_of!(Registers, integer), 0);
        assert_eq!(offset_of!(Registers, float), 256);
        assert_eq!(offset_of!(Registers, resume_stack), 512);
        assert_eq!(offset_of!(Registers, resume_address), 520);
    }

    #[test]
    fn narrow_values_are_zero_extended_and_read_from_the_low_bits() {
        let mut registers = Registers::new();
        registers.set(0, -1i8).set(1, -2i16).set(0, -0.0f32);
        assert_eq!(registers.integer[..2], [0xff, 0xfffe]);
        assert_eq!(registers.float[0], 0x8000_0000);
        assert_eq!(registers.get::<i16>(1), -2);
        registers.float[1] = 0xdead_beef_3fc0_0000;
        assert_eq!(registers.get::<f32>(1), 1.5);
    }
}
