//! A dense matrix H that is a sum of squares of vectors, factorised as H⁻¹ = WᵀW.
//!
//! Adding up the squares loses half the digits that the vectors hold. Where that drowns a pivot, the vectors are
//! multiplied by this first W and their squares are added up again, as in the shifted Cholesky QR method.

use crate::error::Result;
use crate::linalg::ldl::DenseLdl;
use crate::linalg::storage::{Rows, filled};
use crate::linalg::vectors::Gradient;
use faer::MatRef;

/// Dense vectors wait until there are this many, and their squares are then added in one product.
const BLOCK: usize = 128;
/// This share of its terms is added to each diagonal entry, so that rounding leaves the matrix positive definite.
const SHIFT: f64 = 2e-14;
/// A pivot is drowned if the shift is this share of it.
const DROWNED: f64 = 1e-3;

pub struct Squares {
    first: DenseLdl,
    second: Option<DenseLdl>,
    is_second_pass: bool,
    /// The dense vectors whose squares are yet to be added, and subtracted.
    waiting: [Rows; 2],
    /// What has been subtracted from the diagonal, and then the shift.
    shifts: Vec<f64>,
}

impl Squares {
    pub fn new(n: usize) -> Result<Self> {
        let waiting = [Rows::new(BLOCK, n)?, Rows::new(BLOCK, n)?];
        Ok(Self { first: DenseLdl::new(n)?, second: None, is_second_pass: false, waiting, shifts: filled(n, 0.0)? })
    }

    /// Factorises the sum of the squares that `terms` adds, twice if it `may_repeat`. Returns false if that is not finite.
    pub fn factorise(&mut self, may_repeat: bool, mut terms: impl FnMut(&mut Self)) -> Result<bool> {
        let n = self.first.order;
        self.is_second_pass = false;
        self.first.entries.fill(0.0);
        self.shifts.fill(0.0);
        terms(self);
        (0..2).for_each(|side| self.flush(side));
        for (entry, shift) in self.first.entries.iter_mut().step_by(n + 1).zip(&mut self.shifts) {
            *shift = SHIFT * (entry.abs() + *shift);
            *entry += *shift;
        }
        let is_finite = self.first.factorise();
        if !(is_finite && may_repeat && (0..n).any(|i| self.shifts[i] > DROWNED * self.first.pivot(i))) {
            return Ok(is_finite);
        }
        let mut second = self.second.take().map_or_else(|| DenseLdl::new(n), Ok)?;
        second.entries.fill(0.0);
        (self.second, self.is_second_pass) = (Some(second), true);
        terms(self);
        self.flush(0);
        Ok(self.second.as_mut().is_some_and(DenseLdl::factorise))
    }

    /// Whether every digit counts. No weight may then be negative, and sparse vectors gain nothing.
    pub fn is_second_pass(&self) -> bool {
        self.is_second_pass
    }

    pub fn add(&mut self, weight: f64, vector: Gradient) {
        if weight < 0.0 {
            vector.for_each(|i, entry| self.shifts[i] -= weight * entry * entry);
        }
        let (n, side, root) = (self.first.order, usize::from(weight < 0.0), weight.abs().sqrt());
        match vector {
            Gradient::Sparse(positions, entries) if !self.is_second_pass => {
                for (k, (&j, entry)) in positions.iter().zip(entries).enumerate() {
                    let (column, scale) = (&mut self.first.entries[j * n..][..n], weight * entry);
                    positions[k..].iter().zip(&entries[k..]).for_each(|(&i, entry)| column[i] += scale * entry);
                }
            }
            _ => {
                let row = self.waiting[side].push_blank();
                row.fill(0.0);
                vector.add_to(root, row);
                if self.waiting[side].len() == BLOCK {
                    self.flush(side);
                }
            }
        }
    }

    fn flush(&mut self, side: usize) {
        let rows = &mut self.waiting[side];
        let sum = match &mut self.second {
            Some(second) if self.is_second_pass => {
                self.first.forward(rows.flat_mut());
                second
            }
            _ => &mut self.first,
        };
        let block = MatRef::from_row_major_slice(rows.flat(), rows.len(), rows.width());
        sum.add_product([1.0, -1.0][side], block, block);
        rows.set_len(0);
    }

    fn factors(&self) -> impl DoubleEndedIterator<Item = &DenseLdl> {
        std::iter::once(&self.first).chain(self.second.as_ref().filter(|_| self.is_second_pass))
    }

    /// Multiplies each of the vectors that follow each other in `x` by W.
    pub fn forward(&self, x: &mut [f64]) {
        self.factors().for_each(|factor| factor.forward(x));
    }

    /// Replaces `x` by Wᵀx.
    pub fn backward(&self, x: &mut [f64]) {
        self.factors().rev().for_each(|factor| factor.backward(x));
    }
}
