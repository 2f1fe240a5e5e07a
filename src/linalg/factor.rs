//! An upper-triangular Cholesky factor R of M = RᵀR, updated in O(k²) as M changes.

use super::kernels::{axpy_with, dot_with, dots_with, four, four_axpys_with, kernel};
use super::storage::Rows;
use crate::error::Result;

/// Row i holds R's entries from column i on; what lies left of them is never read.
#[derive(Debug)]
pub struct Factor {
    pub rows: Rows,
}

impl Factor {
    pub fn new(capacity: usize) -> Result<Self> {
        Ok(Self { rows: Rows::padded(capacity, capacity)? })
    }

    pub fn order(&self) -> usize {
        self.rows.len()
    }

    pub fn clear(&mut self) {
        self.rows.set_len(0);
    }

    /// Borders M with `column` (which is overwritten) and `corner`. If the column depends on the others,
    /// its squared pivot is raised to `floor`, which keeps R invertible.
    pub fn append(&mut self, column: &mut [f64], corner: f64, floor: f64) {
        let k = self.order();
        forward(&self.rows, column);
        let pivot = corner - super::kernels::dot(column, column);
        for (i, entry) in column.iter().enumerate() {
            self.rows[i][k] = *entry;
        }
        self.rows.push_blank()[k] = pivot.abs().max(floor).sqrt();
    }

    /// Deletes row and column `p` of M.
    pub fn delete(&mut self, p: usize) {
        delete(&mut self.rows, p);
    }

    /// Subtracts column `p` of R from the later columns c for which `marks[c]` is 1. Other marks are 0.
    pub fn subtract_column(&mut self, p: usize, marks: &[f64]) {
        let k = self.order();
        for i in 0..=p {
            let row = &mut self.rows[i];
            super::kernels::axpy(-row[p], &marks[p + 1..k], &mut row[p + 1..k]);
        }
    }

    /// Replaces `x` by M⁻¹x.
    pub fn solve(&self, x: &mut [f64]) {
        forward(&self.rows, x);
        backward(&self.rows, x);
    }

    /// Replaces `x` by R⁻ᵀx.
    pub fn forward(&self, x: &mut [f64]) {
        forward(&self.rows, x);
    }

    /// Replaces `x` by R⁻¹x.
    pub fn backward(&self, x: &mut [f64]) {
        backward(&self.rows, x);
    }

    /// M −= vvᵀ, overwriting `v`. Returns false, and leaves R unusable, if rounding makes M indefinite.
    pub fn downdate(&mut self, v: &mut [f64]) -> bool {
        downdate(&mut self.rows, v)
    }
}

kernel! {
    /// Solves Rᵀy = x in place, four rows at a time.
    fn forward<'a, S>(simd, r: &'a Rows, x: &'a mut [f64]) {
        let k = x.len();
        let blocked = k / 4 * 4;
        // Leading zeros stay zero.
        let first = x.iter().position(|&x| x != 0.0).unwrap_or(k) / 4 * 4;
        for i in (first..blocked).step_by(4) {
            let [a, b, c, d] = four!(j => &r[i + j][i..k]);
            let y0 = x[i] * a[0].recip();
            let y1 = (x[i + 1] - y0 * a[1]) * b[1].recip();
            let y2 = (x[i + 2] - y0 * a[2] - y1 * b[2]) * c[2].recip();
            let y3 = (x[i + 3] - y0 * a[3] - y1 * b[3] - y2 * c[3]) * d[3].recip();
            x[i..i + 4].copy_from_slice(&[y0, y1, y2, y3]);
            four_axpys_with(simd, [-y0, -y1, -y2, -y3], [&a[4..], &b[4..], &c[4..], &d[4..]], &mut x[i + 4..]);
        }
        for i in blocked..k {
            x[i] /= r[i][i];
            axpy_with(simd, -x[i], &r[i][i + 1..], &mut x[i + 1..]);
        }
    }
}

kernel! {
    /// Solves Ry = x in place, four rows at a time.
    fn backward<'a, S>(simd, r: &'a Rows, x: &'a mut [f64]) {
        let k = x.len();
        for i in (k % 4..k).step_by(4).rev() {
            let [a, b, c, d] = four!(j => &r[i + j][i..k]);
            let known = dots_with(simd, [&a[4..], &b[4..], &c[4..], &d[4..]], &x[i + 4..]);
            let y3 = (x[i + 3] - known[3]) * d[3].recip();
            let y2 = (x[i + 2] - known[2] - y3 * c[3]) * c[2].recip();
            let y1 = (x[i + 1] - known[1] - y3 * b[3] - y2 * b[2]) * b[1].recip();
            let y0 = (x[i] - known[0] - y3 * a[3] - y2 * a[2] - y1 * a[1]) * a[0].recip();
            x[i..i + 4].copy_from_slice(&[y0, y1, y2, y3]);
        }
        for i in (0..k % 4).rev() {
            x[i] = (x[i] - dot_with(simd, &x[i + 1..], &r[i][i + 1..])) / r[i][i];
        }
    }
}

kernel! {
    /// Closes the gap of column `p`, and rotates away the entries that this leaves below the diagonal.
    fn delete<'a, S>(_simd, r: &'a mut Rows, p: usize) {
        let (k, stride) = (r.len(), r.width());
        for i in 0..=p {
            r[i].copy_within(p + 1..k, p);
        }
        for i in p..k - 1 {
            let (upper, lower) = r.flat_mut()[i * stride..].split_at_mut(stride);
            let (upper, lower) = (&mut upper[i..k - 1], &mut lower[i..k]);
            let length = (upper[0] * upper[0] + lower[1] * lower[1]).sqrt();
            let (cos, sin) = (upper[0] / length, lower[1] / length);
            for (j, upper) in upper.iter_mut().enumerate() {
                let (a, b) = (*upper, lower[j + 1]);
                (*upper, lower[j]) = (cos * a + sin * b, cos * b - sin * a);
            }
        }
        r.set_len(k - 1);
    }
}

kernel! {
    /// One hyperbolic rotation a row, in the mixed form that is stable.
    fn downdate<'a, S>(_simd, r: &'a mut Rows, v: &'a mut [f64]) -> bool {
        let k = v.len();
        for i in 0..k {
            let (row, v) = (&mut r[i][i..k], &mut v[i..]);
            let tanh = v[0] * row[0].recip();
            let remaining = 1.0 - tanh * tanh;
            if remaining.is_nan() || remaining <= 1e-12 {
                return false;
            }
            let sech = remaining.sqrt();
            let cosh = sech * remaining.recip();
            for (entry, v) in row.iter_mut().zip(v) {
                *entry = (*entry - tanh * *v) * cosh;
                *v = sech * *v - tanh * *entry;
            }
        }
        true
    }
}
