//! The first rows [R Z] of the Cholesky factor of [I + YYᵀ, YGᵀ; GYᵀ, GGᵀ], for directions Y and columns G.
//!
//! What they leave of GGᵀ, which is GGᵀ − ZᵀZ, is the Gram matrix of the columns in the metric.

use crate::error::Result;
use crate::linalg::factor::Factor;
use crate::linalg::kernels::{combine, dots, kernel};
use crate::linalg::products::eliminate_panel;
use crate::linalg::storage::Rows;

/// The rows that a factorisation brings up to date by one matrix product.
const PANEL: usize = 48;

#[derive(Debug)]
pub struct Coupling {
    pub factor: Factor,
    /// Z: a row for each direction, with an entry for each column.
    pub shadows: Rows,
    pub columns: usize,
}

crate::records::persist!(Coupling: factor, shadows; where is_consistent);

impl Coupling {
    pub fn new(rank: usize, columns: usize) -> Result<Self> {
        Ok(Self { factor: Factor::new(rank)?, shadows: Rows::padded(rank, columns)?, columns: 0 })
    }

    fn is_consistent(&self) -> bool {
        self.factor.order() == self.shadows.len()
    }

    pub fn rank(&self) -> usize {
        self.shadows.len()
    }

    /// out = Z · weights.
    pub fn shadow_of(&self, weights: &[f64], out: &mut [f64]) {
        dots(self.shadows.flat(), self.shadows.width(), weights, &mut out[..self.rank()]);
    }

    /// out += Zᵀ · shares.
    pub fn add_shadows(&self, shares: &[f64], out: &mut [f64]) {
        combine(self.shadows.flat(), self.shadows.width(), &shares[..self.rank()], out);
    }

    /// Appends a direction: its column of R above the `pivot`, and its row of Z.
    pub fn push(&mut self, column: &[f64], pivot: f64, shadows: &[f64]) {
        let (rank, rows) = (self.rank(), &mut self.factor.rows);
        (0..rank).for_each(|k| rows[k][rank] = column[k]);
        rows.push_blank()[rank] = pivot;
        self.shadows.push_blank()[..shadows.len()].copy_from_slice(shadows);
    }

    /// Removes column `j` by moving the last column into its place.
    pub fn swap_remove(&mut self, j: usize) {
        self.columns -= 1;
        (0..self.rank()).for_each(|k| self.shadows[k][j] = self.shadows[k][self.columns]);
    }

    /// Factorises in place, when R holds YYᵀ and Z holds YGᵀ.
    pub fn factorise(&mut self, work: &mut [f64]) {
        let (rank, rows, columns) = (self.rank(), &mut self.factor.rows, self.columns);
        let (mut floors, mut done) = ([0.0; PANEL], 0);
        for k in 0..rank {
            if k % PANEL == 0 {
                let panel = k..rank.min(k + PANEL);
                // Every pivot is at least 1 in exact arithmetic. A smaller one would amplify rounding.
                panel.clone().for_each(|i| floors[i - k] = (64.0 * f64::EPSILON * rows[i][i]).max(1.0));
                done = if eliminate_panel((rows, rank), (&mut self.shadows, columns), panel) { k } else { 0 };
            }
            (0..k).for_each(|i| work[i] = if i < done { 0.0 } else { -rows[i][k] });
            rows[k][k] += 1.0;
            let pivot = eliminate(rows, k, k..rank, &work[..k])[0].max(floors[k % PANEL]).sqrt();
            rows[k][k..rank].iter_mut().for_each(|entry| *entry *= pivot.recip());
            rows[k][k] = pivot;
            eliminate(&mut self.shadows, k, 0..columns, &work[..k])
                .iter_mut()
                .for_each(|entry| *entry *= pivot.recip());
        }
    }

    /// Follows the gain (`sign` 1) or loss (−1) of a variable whose entries in Y and G are `a` and `b`. The Gram
    /// matrix gains or loses the square of what is left in `b`. Returns false, and is unusable, if rounding prevails.
    pub fn rotate(&mut self, sign: f64, a: &mut [f64], b: &mut [f64]) -> bool {
        rotate(self, sign, a, b)
    }
}

/// Adds `shares` of the rows before row `k` to that row's entries in `range`, and returns those entries.
fn eliminate<'a>(rows: &'a mut Rows, k: usize, range: std::ops::Range<usize>, shares: &[f64]) -> &'a mut [f64] {
    let stride = rows.width();
    let (earlier, row) = rows.flat_mut().split_at_mut(k * stride);
    combine(earlier.get(range.start..).unwrap_or_default(), stride, shares, &mut row[range.clone()]);
    &mut row[range]
}

kernel! {
    /// One plane or hyperbolic rotation a row, in the mixed form that is stable.
    fn rotate<'a, S>(_simd, coupling: &'a mut Coupling, sign: f64, a: &'a mut [f64], b: &'a mut [f64]) -> bool {
        let rank = coupling.rank();
        for k in 0..rank {
            let row = &mut coupling.factor.rows[k][k..rank];
            let ratio = a[k] / row[0];
            let square = 1.0 + sign * ratio * ratio;
            if square.is_nan() || square <= 1e-6 {
                return false;
            }
            let (growth, inverse) = (square.sqrt(), square.sqrt().recip());
            for (row, rest) in [(row, &mut a[k..rank]), (&mut coupling.shadows[k][..b.len()], &mut *b)] {
                if sign > 0.0 {
                    for (entry, x) in row.iter_mut().zip(rest) {
                        (*entry, *x) = ((*entry + ratio * *x) * inverse, (*x - ratio * *entry) * inverse);
                    }
                } else {
                    for (entry, x) in row.iter_mut().zip(rest) {
                        *entry = (*entry - ratio * *x) * inverse;
                        *x = growth * *x - ratio * *entry;
                    }
                }
            }
        }
        true
    }
}
