//! The metric H = BBᵀ, held through its factor B so that it stays positive definite.
//!
//! A gradient g has the *image* Bᵀg, and a step Bs the *co-image* s; in those terms the metric is Euclidean.
//! B = B₀(I + UWᵀ), where B₀ is diagonal until the low-rank part has grown too long, and dense afterwards.

use super::kernels::{combine, dots, multiply, norm, scale_rows};
use super::products::{BLOCK_ROWS, multiply_by_low_rank};
use super::storage::{Rows, filled, reserved};
use crate::error::Result;

/// Once B₀ is dense, this many updates wait and are then applied in one pass.
const WAITING_UPDATES: usize = 24;

#[derive(Debug, Default)]
pub struct Metric {
    /// B₀ while `matrix` is empty.
    diagonal: Vec<f64>,
    matrix: Rows,
    left: Rows,
    right: Rows,
    work: Vec<f64>,
}

crate::persist::persist!(Metric: diagonal, matrix, left, right; where is_consistent);

impl Metric {
    /// The identity. Only a `dense` metric can be contracted along a direction.
    pub fn new(n: usize, dense: bool) -> Result<Self> {
        // Three passes over U and W cost as much as the two over a dense B₀ at about this rank.
        let (order, rank) = if dense { (n, n.div_ceil(4)) } else { (0, 0) };
        Ok(Self {
            diagonal: filled(n, 1.0)?,
            matrix: Rows::new(order, n)?,
            left: Rows::new(rank, n)?,
            right: Rows::new(rank, n)?,
            work: reserved(rank * BLOCK_ROWS)?,
        })
    }

    /// How many vectors of length n a dense metric takes.
    pub fn dense_vectors(n: usize) -> f64 {
        1.5 * n as f64 + BLOCK_ROWS as f64 / 4.0
    }

    fn is_consistent(&self) -> bool {
        self.left.len() == self.right.len() && [0, self.diagonal.len()].contains(&self.matrix.len())
    }

    pub fn is_dense(&self) -> bool {
        self.matrix.capacity() > 0
    }

    /// B itself, for a metric that is not dense.
    pub fn diagonal(&self) -> &[f64] {
        &self.diagonal
    }

    /// B = scale · I.
    pub fn reset(&mut self, scale: f64) {
        self.diagonal.fill(scale);
        [&mut self.matrix, &mut self.left, &mut self.right].into_iter().for_each(|rows| rows.set_len(0));
    }

    /// B = diag(scales), for a metric that is still diagonal.
    pub fn set_diagonal(&mut self, scales: &[f64]) {
        self.diagonal.copy_from_slice(scales);
    }

    /// Adds `share` times each row's length to B's diagonal. That reopens the directions which a finished
    /// run has closed, and keeps its milder lessons.
    pub fn relax(&mut self, share: f64) {
        if !self.left.is_empty() {
            self.fold();
        }
        for i in 0..self.matrix.len() {
            self.matrix[i][i] += share * norm(&self.matrix[i]).copysign(self.matrix[i][i]);
        }
    }

    /// Drops what B knows of directions and keeps the length of each of its rows: the variables' scales.
    pub fn keep_scales_only(&mut self) {
        if !self.left.is_empty() {
            self.fold();
        }
        for i in 0..self.matrix.len() {
            self.diagonal[i] = norm(&self.matrix[i]);
        }
        self.matrix.set_len(0);
    }

    /// Takes over `other`, which is left in no particular state.
    pub fn inherit(&mut self, other: &mut Self) {
        if self.is_dense() == other.is_dense() {
            std::mem::swap(self, other);
        } else {
            other.keep_scales_only();
            self.diagonal.copy_from_slice(&other.diagonal);
        }
    }

    /// out = Bᵀg. Rows of a dense B₀ where g is zero are not read.
    pub fn image(&mut self, g: &[f64], out: &mut [f64]) {
        if self.matrix.is_empty() {
            multiply(&self.diagonal, g, out);
        } else {
            out.fill(0.0);
            combine(self.matrix.flat(), g.len(), g, out);
        }
        low_rank(&self.left, &self.right, &mut self.work, out);
    }

    /// out = Bs. Overwrites `s`.
    pub fn step(&mut self, s: &mut [f64], out: &mut [f64]) {
        low_rank(&self.right, &self.left, &mut self.work, s);
        if self.matrix.is_empty() {
            multiply(&self.diagonal, s, out);
        } else {
            dots(self.matrix.flat(), s.len(), s, out);
        }
    }

    /// B ← B(I − shrink · wwᵀ), for a unit vector w. Overwrites `spare`.
    pub fn contract(&mut self, w: &[f64], shrink: f64, spare: &mut [f64]) {
        spare.iter_mut().zip(w).for_each(|(u, w)| *u = -shrink * w);
        low_rank(&self.right, &self.left, &mut self.work, spare);
        self.left.push(spare);
        self.right.push(w);
        let rank = self.left.len();
        if rank == self.left.capacity() || (!self.matrix.is_empty() && rank >= WAITING_UPDATES.min(w.len() / 12)) {
            self.fold();
        }
    }

    /// B ← B · diag(factors). Leaves the reciprocals in `spare`.
    pub fn rescale(&mut self, factors: &[f64], spare: &mut [f64]) {
        spare.iter_mut().zip(factors).for_each(|(inverse, factor)| *inverse = factor.recip());
        scale_rows(if self.matrix.is_empty() { &mut self.diagonal } else { self.matrix.flat_mut() }, factors);
        scale_rows(self.right.flat_mut(), factors);
        scale_rows(self.left.flat_mut(), spare);
    }

    /// Moves the low-rank part into B₀.
    fn fold(&mut self) {
        let n = self.diagonal.len();
        if self.matrix.is_empty() {
            for i in 0..n {
                let row = self.matrix.push_blank();
                row.fill(0.0);
                row[i] = self.diagonal[i];
            }
        }
        self.work.resize(self.work.len().max(self.left.len() * BLOCK_ROWS), 0.0);
        multiply_by_low_rank(&mut self.matrix, &self.left, &self.right, &mut self.work);
        self.left.set_len(0);
        self.right.set_len(0);
    }
}

/// x += Σₖ outerₖ (innerₖᵀx).
fn low_rank(inner: &Rows, outer: &Rows, work: &mut Vec<f64>, x: &mut [f64]) {
    let rank = inner.len();
    if rank > 0 {
        work.resize(work.len().max(rank), 0.0);
        dots(inner.flat(), x.len(), x, &mut work[..rank]);
        combine(outer.flat(), x.len(), &work[..rank], x);
    }
}
