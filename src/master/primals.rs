//! The primal vector of each column. They can be far longer than the gradients, so only cuts take room.

use crate::error::Result;
use crate::linalg::storage::{Rows, filled, grow};
use std::ops::{Index, IndexMut};

const NONE: usize = usize::MAX;

#[derive(Debug)]
pub struct Primals {
    rows: Rows,
    /// The row of each column, or `NONE`, and the rows that no column has.
    places: Vec<usize>,
    free: Vec<usize>,
}

impl Primals {
    pub fn new(width: usize) -> Self {
        Self { rows: Rows::unbounded(width), places: Vec::new(), free: Vec::new() }
    }

    /// Makes room for so many more `columns`, of which so many are `cuts`.
    pub fn reserve(&mut self, columns: usize, cuts: usize) -> Result<()> {
        grow(&mut self.places, columns)?;
        grow(&mut self.free, self.rows.len() + cuts)?;
        self.rows.reserve(cuts.saturating_sub(self.free.len()))
    }

    /// Appends a column without a vector.
    pub fn push_none(&mut self) {
        self.places.push(NONE);
    }

    /// Appends a column whose vector is zero.
    pub fn push_zero(&mut self) {
        let row = self.free.pop().unwrap_or(self.rows.len());
        self.rows.set_len(self.rows.len().max(row + 1));
        self.rows[row].fill(0.0);
        self.places.push(row);
    }

    /// Appends the combination of the columns with these `weights`.
    pub fn push_mean(&mut self, weights: &[f64]) {
        self.push_zero();
        let (width, mean) = (self.rows.width(), self.places[self.places.len() - 1]);
        for (&row, &weight) in self.places.iter().zip(weights).filter(|&(&row, &weight)| weight != 0.0 && row != NONE) {
            if let Ok([term, sum]) =
                self.rows.flat_mut().get_disjoint_mut([row, mean].map(|row| row * width..(row + 1) * width))
            {
                crate::linalg::kernels::axpy(weight, term, sum);
            }
        }
    }

    /// Replaces the vector of cut `j` by `primal`, followed by zeros.
    pub fn set(&mut self, j: usize, primal: &[f64]) {
        let (given, rest) = self[j].split_at_mut(primal.len());
        given.copy_from_slice(primal);
        rest.fill(0.0);
    }

    pub fn swap_remove(&mut self, j: usize) {
        self.free.extend(Some(self.places.swap_remove(j)).filter(|&row| row != NONE));
    }

    pub fn clear(&mut self) {
        self.rows.set_len(0);
        self.places.clear();
        self.free.clear();
    }

    /// The vectors one after another, with zeros for the columns that have none.
    pub fn packed(&self) -> Result<Vec<f64>> {
        let width = self.rows.width();
        let mut packed = filled(self.places.len() * width, 0.0)?;
        (0..self.places.len()).for_each(|j| packed[j * width..][..self[j].len()].copy_from_slice(&self[j]));
        Ok(packed)
    }
}

impl Index<usize> for Primals {
    type Output = [f64];

    fn index(&self, j: usize) -> &[f64] {
        if self.places[j] == NONE { &[] } else { &self.rows[self.places[j]] }
    }
}

impl IndexMut<usize> for Primals {
    fn index_mut(&mut self, j: usize) -> &mut [f64] {
        if self.places[j] == NONE { &mut [] } else { &mut self.rows[self.places[j]] }
    }
}
