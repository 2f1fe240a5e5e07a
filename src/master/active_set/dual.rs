//! The Gram matrix of the columns' images and the QP over it, kept in step with the bundle.

use super::qp::Qp;
use crate::error::Result;
use crate::linalg::kernels::add_square;
use crate::linalg::storage::{Rows, filled, reserved};
use crate::master::{Bundle, Shape};

/// A Gram row is recomputed once updates have cancelled all but this share of its diagonal entry.
const CANCELLATION: f64 = 1e-3;

#[derive(Debug)]
pub struct Dual {
    pub gram: Rows,
    pub qp: Qp,
    /// What has been added to each column's diagonal entry.
    pub ridges: Vec<f64>,
    /// The largest diagonal entry since each Gram row was last computed.
    peaks: Vec<f64>,
    row: Vec<f64>,
}

crate::records::persist!(Dual: gram, qp, ridges, peaks; where is_consistent);

impl Dual {
    pub fn new(shape: Shape) -> Result<Self> {
        let m = shape.columns();
        let (gram, qp) = (Rows::padded(m, m)?, Qp::new(m, shape.groups)?);
        Ok(Self { gram, qp, ridges: reserved(m)?, peaks: reserved(m)?, row: filled(m, 0.0)? })
    }

    fn is_consistent(&self) -> bool {
        [self.gram.len(), self.ridges.len(), self.peaks.len()] == [self.qp.weights().len(); 3]
    }

    pub fn weight(&self, j: usize) -> f64 {
        self.qp.weights()[j]
    }

    pub fn push(&mut self, group: usize) {
        self.gram.push_blank();
        self.qp.push(group);
        self.ridges.push(0.0);
        self.peaks.push(0.0);
    }

    pub fn swap_remove(&mut self, j: usize) {
        let last = self.gram.len() - 1;
        self.qp.swap_remove(j);
        self.ridges.swap_remove(j);
        self.peaks.swap_remove(j);
        self.gram.swap_remove(j);
        (0..last).for_each(|i| self.gram[i][j] = self.gram[i][last]);
    }

    pub fn clear(&mut self) {
        self.gram.set_len(0);
        self.qp.clear();
        self.ridges.clear();
        self.peaks.clear();
    }

    /// Computes row and column `j` of the Gram matrix, in one pass over the bundle.
    pub fn link(&mut self, bundle: &mut Bundle, j: usize) {
        let row = &mut self.row[..bundle.len()];
        bundle.metric.products(&bundle.gradients, j, row);
        row[j] += self.ridges[j];
        self.peaks[j] = row[j];
        self.gram[j][..row.len()].copy_from_slice(row);
        row.iter().enumerate().for_each(|(i, &product)| self.gram[i][j] = product);
    }

    /// Recomputes the whole Gram matrix.
    pub fn refresh(&mut self, bundle: &mut Bundle) {
        bundle.metric.gram(&bundle.gradients, &mut self.gram);
        for (j, (peak, ridge)) in self.peaks.iter_mut().zip(&self.ridges).enumerate() {
            self.gram[j][j] += ridge;
            *peak = self.gram[j][j];
        }
        self.qp.invalidate();
    }

    /// Follows a contraction: the Gram matrix and the QP's factor lose the square of `lost`.
    pub fn downdate(&mut self, bundle: &mut Bundle, lost: &[f64]) {
        let stride = self.gram.width();
        add_square(self.gram.flat_mut(), stride, -1.0, lost);
        self.qp.follow_downdate(lost);
        self.repair(bundle);
    }

    /// Adds `sign` times the square of `change` to the Gram matrix. [`Self::repair`] must follow.
    pub fn update(&mut self, sign: f64, change: &[f64]) {
        let stride = self.gram.width();
        add_square(self.gram.flat_mut(), stride, sign, change);
        self.peaks.iter_mut().enumerate().for_each(|(j, peak)| *peak = peak.max(self.gram[j][j]));
        self.qp.invalidate();
    }

    /// Recomputes the Gram rows that updates have worn out.
    pub fn repair(&mut self, bundle: &mut Bundle) {
        for j in 0..bundle.len() {
            if self.gram[j][j] < CANCELLATION * self.peaks[j] {
                self.link(bundle, j);
            }
        }
    }
}
