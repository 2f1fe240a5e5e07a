//! Storage that is reserved once, fallibly, so that a lack of memory is an error and never an abort.
//!
//! Reserved pages stay untouched until they are used, so a large capacity costs no time.

use crate::error::{Result, refuse};
use std::ops::{Index, IndexMut};

/// The numbers in a cache line. A vector load that straddles two takes twice as long.
const LINE: usize = 8;

/// Makes room for `more` further items.
pub fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    if items.try_reserve(more).is_err() {
        let megabytes = more as f64 * size_of::<T>() as f64 / 1e6;
        refuse!(OutOfMemory, "cannot allocate {megabytes:.1} MB: the problem is too large for the memory available");
    }
    Ok(())
}

/// An empty vector with room for `capacity` items.
pub fn reserved<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    grow(&mut items, capacity)?;
    Ok(items)
}

/// A vector of `len` copies of `value`.
pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut items = reserved(len)?;
    items.resize(len, value);
    Ok(items)
}

/// A copy of `source`.
pub fn copied<T: Clone>(source: &[T]) -> Result<Vec<T>> {
    let mut items = reserved(source.len())?;
    items.extend_from_slice(source);
    Ok(items)
}

/// A vector of these `items`.
pub fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut vector = reserved(items.len())?;
    vector.extend(items);
    Ok(vector)
}

/// A row-major matrix of fixed width that gains and loses rows within a fixed capacity.
#[derive(Debug, Default)]
pub struct Rows {
    /// The rows begin at entry `first`, on a cache line unless the matrix grows.
    data: Vec<f64>,
    first: usize,
    width: usize,
    len: usize,
    capacity: usize,
}

impl Rows {
    /// An empty matrix with room for `capacity` rows.
    pub fn new(capacity: usize, width: usize) -> Result<Self> {
        let mut data: Vec<f64> = reserved(capacity.saturating_mul(width).saturating_add(LINE))?;
        let first = data.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        data.resize(first, 0.0);
        Ok(Self { data, first, width, len: 0, capacity })
    }

    /// The same, with rows of at least this width. Each takes an odd number of cache lines, so that all are aligned
    /// and a column does not fall into one cache set.
    pub fn padded(capacity: usize, width: usize) -> Result<Self> {
        Self::new(capacity, (width.div_ceil(LINE) | 1).saturating_mul(LINE))
    }

    /// An empty matrix that grows. [`Self::reserve`] makes that fallible.
    pub fn unbounded(width: usize) -> Self {
        Self { data: Vec::new(), first: 0, width, len: 0, capacity: usize::MAX }
    }

    /// Makes room for `more` further rows, if the matrix grows.
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        let wanted = self.len.saturating_add(more).min(self.capacity).saturating_mul(self.width);
        let missing = wanted.saturating_sub(self.data.len() - self.first);
        grow(&mut self.data, missing)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    pub fn flat(&self) -> &[f64] {
        &self.data[self.first..][..self.len * self.width]
    }

    pub fn flat_mut(&mut self) -> &mut [f64] {
        &mut self.data[self.first..][..self.len * self.width]
    }

    /// Sets the number of rows. New rows hold leftovers, for the caller to overwrite.
    pub fn set_len(&mut self, len: usize) {
        assert!(len <= self.capacity, "a matrix outgrew its reserved capacity");
        if self.data.len() < self.first + len * self.width {
            self.data.resize(self.first + len * self.width, 0.0);
        }
        self.len = len;
    }

    /// Appends a row for the caller to overwrite.
    pub fn push_blank(&mut self) -> &mut [f64] {
        let last = self.len;
        self.set_len(last + 1);
        &mut self[last]
    }

    pub fn push(&mut self, row: &[f64]) {
        self.push_blank().copy_from_slice(row);
    }

    /// Appends a row and returns the earlier rows beside it.
    pub fn push_beside(&mut self) -> (&[f64], &mut [f64]) {
        let split = self.len * self.width;
        self.set_len(self.len + 1);
        let (earlier, last) = self.flat_mut().split_at_mut(split);
        (earlier, last)
    }

    pub fn scale_column(&mut self, i: usize, factor: f64) {
        let width = self.width;
        self.flat_mut().chunks_exact_mut(width).for_each(|row| row[i] *= factor);
    }

    /// Removes row `i` by moving the last row into its place.
    pub fn swap_remove(&mut self, i: usize) {
        self.len -= 1;
        if i != self.len {
            self.data[self.first..].copy_within(self.len * self.width..(self.len + 1) * self.width, i * self.width);
        }
    }
}

impl Index<usize> for Rows {
    type Output = [f64];

    #[inline(always)]
    fn index(&self, i: usize) -> &[f64] {
        debug_assert!(i < self.len);
        &self.data[self.first + i * self.width..][..self.width]
    }
}

impl IndexMut<usize> for Rows {
    #[inline(always)]
    fn index_mut(&mut self, i: usize) -> &mut [f64] {
        debug_assert!(i < self.len);
        &mut self.data[self.first + i * self.width..][..self.width]
    }
}
