//! A sum of dense and sparse vectors, in time proportional to their entries.

use super::kernels::kernel;
use super::storage::{filled, reserved};
use super::vectors::Gradient;
use crate::error::Result;

/// A vector is sparse if at most one entry in this many is not zero.
pub const SPARSITY: usize = 6;

#[derive(Debug)]
pub struct Sum {
    /// All zero between sums.
    values: Vec<f64>,
    /// Where `values` may be nonzero, unless it `is_dense`. A position may be repeated.
    positions: Vec<usize>,
    entries: Vec<f64>,
    is_dense: bool,
}

impl Sum {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            values: filled(n, 0.0)?,
            positions: reserved(n / SPARSITY)?,
            entries: reserved(n / SPARSITY)?,
            is_dense: false,
        })
    }

    pub fn add(&mut self, scale: f64, vector: Gradient) {
        vector.add_to(scale, &mut self.values);
        match vector {
            Gradient::Sparse(positions, _)
                if self.positions.len() + positions.len() <= self.values.len() / SPARSITY =>
            {
                self.positions.extend_from_slice(positions);
            }
            _ => self.is_dense = true,
        }
    }

    /// Gives `receive` the sum, by its nonzeros if it is sparse, and begins another.
    pub fn finish<T>(&mut self, receive: impl FnOnce(Gradient) -> T) -> T {
        let values = &mut self.values;
        if std::mem::take(&mut self.is_dense) {
            self.positions.clear();
            if nonzeros(values) > values.len() / SPARSITY {
                let result = receive(Gradient::Dense(values));
                values.fill(0.0);
                return result;
            }
            self.positions.extend((0..values.len()).filter(|&i| values[i] != 0.0));
        }
        self.positions.sort_unstable();
        self.positions.dedup();
        self.positions.retain(|&i| values[i] != 0.0);
        self.entries.clear();
        self.entries.extend(self.positions.iter().map(|&i| std::mem::take(&mut values[i])));
        let result = receive(Gradient::Sparse(&self.positions, &self.entries));
        self.positions.clear();
        result
    }
}

kernel! {
    fn nonzeros<'a, S>(_simd, x: &'a [f64]) -> usize {
        x.iter().map(|&x| usize::from(x != 0.0)).sum()
    }
}
