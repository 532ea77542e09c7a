//! A table's references, as their bits.

use crate::types::{Limits, TableType};
use crate::{Error, ValType};

/// Web engines agree on this limit.
const MAX_ELEMENTS: u32 = 10_000_000;

#[repr(C)]
pub struct Elements {
    /// These two mirror `items`, for generated code.
    start: *const u64,
    size: u64,
    items: Vec<u64>,
    max: Option<u32>,
    pub ty: ValType,
}

impl Elements {
    /// A table of nulls.
    pub fn new(TableType { element, limits }: TableType) -> Result<Self, Error> {
        if limits.min > MAX_ELEMENTS {
            return Err(Error::System(format!(
                "a table of {limits} elements passes the limit of {MAX_ELEMENTS}"
            )));
        }
        let items = vec![0; limits.min as usize];
        Ok(Self {
            start: items.as_ptr(),
            size: limits.min.into(),
            items,
            max: limits.max,
            ty: element,
        })
    }

    /// Its type, with its current size as the minimum.
    pub fn table_type(&self) -> TableType {
        TableType {
            element: self.ty,
            limits: Limits {
                min: self.size as u32,
                max: self.max,
            },
        }
    }

    /// Returns the earlier size, if it could grow.
    pub fn grow(&mut self, count: u32, value: u64) -> Option<u32> {
        let before = self.size as u32;
        let max = self.max.map_or(MAX_ELEMENTS, |max| max.min(MAX_ELEMENTS));
        let after = before.checked_add(count).filter(|&after| after <= max)?;
        self.items.try_reserve(count as usize).ok()?;
        self.items.resize(after as usize, value);
        (self.start, self.size) = (self.items.as_ptr(), after.into());
        Some(before)
    }

    pub fn items(&self) -> &[u64] {
        &self.items
    }

    pub fn items_mut(&mut self) -> &mut [u64] {
        &mut self.items
    }
}
