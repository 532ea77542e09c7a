//! Arguments, the environment and random numbers.

use super::guest::GuestMemory;
use super::{Call, Outcome, errno::Errno};

fn write_sizes(
    memory: &mut GuestMemory<'_>,
    strings: &[Vec<u8>],
    count: u32,
    size: u32,
) -> Outcome {
    memory.write_size(count, strings.len())?;
    memory.write_size(size, strings.iter().map(|string| string.len() + 1).sum())
}

fn write_strings(
    memory: &mut GuestMemory<'_>,
    strings: &[Vec<u8>],
    pointers: u32,
    buffer: u32,
) -> Outcome {
    let (mut addresses, mut text) = (Vec::new(), Vec::new());
    for string in strings {
        addresses.extend(buffer.wrapping_add(text.len() as u32).to_le_bytes());
        text.extend(string.iter().chain(&[0]));
    }
    memory.write(buffer, &text)?;
    memory.write(pointers, &addresses)
}

impl Call<'_> {
    pub fn args_sizes_get(&mut self, count: u32, size: u32) -> Outcome {
        write_sizes(&mut self.memory, &self.wasi.arguments, count, size)
    }

    pub fn args_get(&mut self, pointers: u32, buffer: u32) -> Outcome {
        write_strings(&mut self.memory, &self.wasi.arguments, pointers, buffer)
    }

    pub fn environ_sizes_get(&mut self, count: u32, size: u32) -> Outcome {
        write_sizes(&mut self.memory, &self.wasi.environment, count, size)
    }

    pub fn environ_get(&mut self, pointers: u32, buffer: u32) -> Outcome {
        write_strings(&mut self.memory, &self.wasi.environment, pointers, buffer)
    }

    pub fn random_get(&mut self, buffer: u32, size: u32) -> Outcome {
        getrandom::fill(self.memory.bytes_mut(buffer, size as usize)?).map_err(|_| Errno::IO)
    }

    pub fn sched_yield(&mut self) -> Outcome {
        std::thread::yield_now();
        Ok(())
    }

    pub fn proc_raise(&mut self, _signal: u32) -> Outcome {
        Err(Errno::NOTSUP)
    }
}
