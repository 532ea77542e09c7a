//! The registers that are known to hold constants.

/// By the registers' numbers. No frame is so large that 32 bits would not do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Constants {
    known: u32,
    /// Zero where unknown.
    values: [i32; 32],
}

impl Constants {
    pub const NONE: Self = Self {
        known: 0,
        values: [0; 32],
    };

    pub fn get(&self, register: u8) -> Option<i64> {
        (self.known >> register & 1 == 1).then(|| self.values[usize::from(register)].into())
    }

    pub fn set(&mut self, register: u8, value: Option<i64>) {
        let value = value.and_then(|value| i32::try_from(value).ok());
        self.known = self.known & !(1 << register) | u32::from(value.is_some()) << register;
        self.values[usize::from(register)] = value.unwrap_or(0);
    }

    /// What is known where two paths meet.
    pub fn merge(mut self, other: Self) -> Self {
        for register in 0..32 {
            if self.get(register) != other.get(register) {
                self.set(register, None);
            }
        }
        self
    }
}
