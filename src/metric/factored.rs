//! A square matrix B = B₀(I + UWᵀ), where B₀ is diagonal until the low-rank part has grown too long.

use super::Form;
use crate::error::Result;
use crate::linalg::kernels::{axpy, combine, dots, multiply, norm, scale_rows};
use crate::linalg::products::{BLOCK_ROWS, multiply_by_low_rank};
use crate::linalg::storage::{Rows, filled, reserved};
use crate::linalg::vectors::Gradient;

/// Once B₀ is dense, this many updates wait and are then applied in one pass.
const WAITING_UPDATES: usize = 24;

#[derive(Debug)]
pub struct Factored {
    /// B₀ while `matrix` is empty.
    pub diagonal: Vec<f64>,
    matrix: Rows,
    left: Rows,
    right: Rows,
    work: Vec<f64>,
    vector: Vec<f64>,
}

impl Factored {
    /// The identity.
    pub fn new(n: usize) -> Result<Self> {
        // Three passes over U and W cost as much as the two over a dense B₀ at about this rank.
        let rank = n.div_ceil(4);
        Ok(Self {
            diagonal: filled(n, 1.0)?,
            matrix: Rows::new(n, n)?,
            left: Rows::new(rank, n)?,
            right: Rows::new(rank, n)?,
            work: reserved(rank * BLOCK_ROWS)?,
            vector: filled(n, 0.0)?,
        })
    }

    /// How many vectors of length n the matrix takes.
    pub fn vectors(n: usize) -> f64 {
        1.5 * n as f64 + BLOCK_ROWS as f64 / 4.0
    }

    pub fn form(&self) -> Form<'_> {
        let [matrix, left, right] = [&self.matrix, &self.left, &self.right].map(|rows| rows.flat().into());
        Form { scales: self.diagonal[..].into(), matrix, left, right, ..Form::default() }
    }

    /// Becomes `form`, unless its low-rank part is too long.
    pub fn adopt(&mut self, form: &Form) -> bool {
        let n = self.diagonal.len();
        let fits = form.left.len() / n < self.left.capacity() && form.weights.is_empty();
        if fits {
            self.diagonal.copy_from_slice(&form.scales);
            let parts =
                [(&mut self.matrix, &form.matrix), (&mut self.left, &form.left), (&mut self.right, &form.right)];
            for (rows, given) in parts {
                rows.set_len(given.len() / n);
                rows.flat_mut().copy_from_slice(given);
            }
        }
        fits
    }

    /// B = scale · I.
    pub fn reset(&mut self, scale: f64) {
        self.diagonal.fill(scale);
        [&mut self.matrix, &mut self.left, &mut self.right].into_iter().for_each(|rows| rows.set_len(0));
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

    /// out = Bᵀg. Rows of a dense B₀ where g is zero are not read.
    pub fn image(&mut self, g: Gradient, out: &mut [f64]) {
        out.fill(0.0);
        match g {
            Gradient::Dense(g) if self.matrix.is_empty() => multiply(&self.diagonal, g, out),
            Gradient::Dense(g) => combine(self.matrix.flat(), g.len(), g, out),
            Gradient::Sparse(..) if self.matrix.is_empty() => g.for_each(|i, entry| out[i] = self.diagonal[i] * entry),
            Gradient::Sparse(..) => g.for_each(|i, entry| axpy(entry, &self.matrix[i], out)),
        }
        low_rank(&self.left, &self.right, &mut self.work, out);
    }

    /// out = Bs.
    pub fn step(&mut self, s: &[f64], out: &mut [f64]) {
        self.vector.copy_from_slice(s);
        low_rank(&self.right, &self.left, &mut self.work, &mut self.vector);
        if self.matrix.is_empty() {
            multiply(&self.diagonal, &self.vector, out);
        } else {
            dots(self.matrix.flat(), s.len(), &self.vector, out);
        }
    }

    /// B ← B(I − shrink · wwᵀ), for a unit vector w.
    pub fn contract(&mut self, w: &[f64], shrink: f64) {
        self.vector.iter_mut().zip(w).for_each(|(u, w)| *u = -shrink * w);
        low_rank(&self.right, &self.left, &mut self.work, &mut self.vector);
        self.left.push(&self.vector);
        self.right.push(w);
        let rank = self.left.len();
        if rank == self.left.capacity() || (!self.matrix.is_empty() && rank >= WAITING_UPDATES.min(w.len() / 12)) {
            self.fold();
        }
    }

    /// B ← B · diag(factors), given their `inverses` too.
    pub fn rescale(&mut self, factors: &[f64], inverses: &[f64]) {
        scale_rows(if self.matrix.is_empty() { &mut self.diagonal } else { self.matrix.flat_mut() }, factors);
        scale_rows(self.right.flat_mut(), factors);
        scale_rows(self.left.flat_mut(), inverses);
    }

    /// B ← factor · B.
    pub fn magnify(&mut self, factor: f64) {
        let base = if self.matrix.is_empty() { &mut self.diagonal } else { self.matrix.flat_mut() };
        base.iter_mut().for_each(|entry| *entry *= factor);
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
