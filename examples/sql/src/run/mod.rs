//! What a running query works on. Generated code reads and writes the public fields of these
//! structs, and calls their methods for whatever is rare.

mod hash_table;
mod output;
mod records;
mod texts;

pub use hash_table::{HASH, HEADER, HashTable, MULTIPLIER, NEXT};
pub use output::{Output, Slot};
pub use records::Records;
pub use texts::Texts;
