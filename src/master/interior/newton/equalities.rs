//! The equalities of a Newton system whose other rows have been eliminated into a dense matrix H = W⁻¹W⁻ᵀ.
//!
//! They are met by a stiff penalty. Added to H, that would drown its small pivots. So it is added in the variables
//! u = W⁻ᵀz, in which H is the identity.

use super::Program;
use super::squares::Squares;
use crate::error::Result;
use crate::linalg::kernels::{combine, dots, norm};
use crate::linalg::ldl::DenseLdl;
use crate::linalg::storage::{Rows, grow};
use faer::MatRef;

/// The penalty on a row of unit length. Refinement takes its effect out again.
const PENALTY: f64 = 1e8;

#[derive(Default)]
pub struct Equalities {
    /// The rows' numbers, their unit vectors in u, and the reciprocals of their lengths there.
    rows: Vec<usize>,
    vectors: Rows,
    scales: Vec<f64>,
    matrix: Option<DenseLdl>,
    values: Vec<f64>,
}

impl Equalities {
    /// Takes the rows whose `softness` is zero, for the factorised H. Returns false if the numbers are not finite.
    pub fn factorise(&mut self, program: &Program, softness: &[f64], h: &Squares) -> Result<bool> {
        let (n, rows) = (program.n, (0..softness.len()).filter(|&row| softness[row] == 0.0));
        let count = rows.clone().count();
        self.rows.clear();
        if count == 0 {
            return Ok(true);
        }
        if count > self.vectors.capacity() {
            (self.vectors, self.matrix) = (Rows::new(count, n)?, Some(DenseLdl::new(n)?));
            grow(&mut self.rows, count)?;
            [&mut self.scales, &mut self.values].into_iter().try_for_each(|numbers| grow(numbers, count))?;
        }
        self.rows.extend(rows);
        self.values.resize(count, 0.0);
        self.vectors.set_len(0);
        self.rows.iter().for_each(|&row| program.matrix.get(row).write_to(self.vectors.push_blank()));
        h.forward(self.vectors.flat_mut());
        self.scales.clear();
        for vector in self.vectors.flat_mut().chunks_exact_mut(n) {
            let scale = norm(vector).max(f64::MIN_POSITIVE).recip();
            vector.iter_mut().for_each(|entry| *entry *= scale);
            self.scales.push(scale);
        }
        let (matrix, vectors) =
            (self.matrix.as_mut().expect("made above"), MatRef::from_row_major_slice(self.vectors.flat(), count, n));
        matrix.entries.fill(0.0);
        (0..n).for_each(|i| matrix.entries[i * n + i] = 1.0);
        matrix.add_product(PENALTY, vectors, vectors);
        Ok(matrix.factorise())
    }

    /// Replaces the right-hand sides for `u`, and the equalities' entries of those in `y`, by the solution.
    pub fn solve(&mut self, u: &mut [f64], y: &mut [f64]) {
        let Some(matrix) = self.matrix.as_ref().filter(|_| !self.rows.is_empty()) else { return };
        let rows = || self.rows.iter().zip(&self.scales);
        self.values.iter_mut().zip(rows()).for_each(|(value, (&row, scale))| *value = PENALTY * scale * y[row]);
        combine(self.vectors.flat(), u.len(), &self.values, u);
        matrix.solve(u);
        dots(self.vectors.flat(), u.len(), u, &mut self.values);
        for (value, (&row, scale)) in self.values.iter().zip(rows()) {
            y[row] = PENALTY * scale * (value - scale * y[row]);
        }
    }
}
