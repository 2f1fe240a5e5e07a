//! A square matrix B = B₀S₁S₂…, a product of *stages* that are folded into B₀ from time to time.
//!
//! A stage is a contraction I − shrink · wwᵀ or a diagonal matrix. It costs nothing to add, and one pass over its
//! vector to apply. B₀ is diagonal until the first fold.

use super::Form;
use crate::error::Result;
use crate::linalg::kernels::{
    axpy, axpy_and_dot_with, axpy_with, combine, dot_with, dots, kernel, multiply, norm, scale_rows,
};
use crate::linalg::products::{BLOCK_ROWS, multiply_by_low_rank};
use crate::linalg::storage::{Rows, filled, reserved};
use crate::linalg::vectors::Gradient;

/// Once B₀ is dense, one stage waits for every so many variables, within these limits.
const VARIABLES_PER_WAITING: usize = 8;
const WAITING: (usize, usize) = (3, 24);
/// The shrink that marks a stage as a diagonal matrix.
const SCALING: f64 = -1.0;

#[derive(Debug)]
pub struct Factored {
    /// B₀ while `matrix` is empty.
    pub diagonal: Vec<f64>,
    matrix: Rows,
    stages: Rows,
    shrinks: Vec<f64>,
    /// Space for some stages as diag(`vector`) · (I + Σₖ leftₖ rightₖᵀ).
    left: Rows,
    right: Rows,
    vector: Vec<f64>,
    work: Vec<f64>,
}

/// How many stages there may be before the first fold, and afterwards. Applying n/2 costs about as much as the
/// passes over a dense B₀ and the folds into it do.
fn most_stages(n: usize) -> (usize, usize) {
    let waiting = (n / VARIABLES_PER_WAITING).clamp(WAITING.0, WAITING.1);
    ((n / 2).max(waiting), waiting)
}

impl Factored {
    /// The identity.
    pub fn new(n: usize) -> Result<Self> {
        let (first, waiting) = most_stages(n);
        Ok(Self {
            diagonal: filled(n, 1.0)?,
            matrix: Rows::new(n, n)?,
            stages: Rows::new(first, n)?,
            shrinks: reserved(first)?,
            left: Rows::new(waiting, n)?,
            right: Rows::new(waiting, n)?,
            vector: filled(n, 0.0)?,
            work: reserved(Self::work(n))?,
        })
    }

    fn work(n: usize) -> usize {
        (most_stages(n).1 * BLOCK_ROWS.min(n)).max(n)
    }

    /// How many vectors of length n the matrix takes.
    pub fn vectors(n: usize) -> f64 {
        let (first, waiting) = most_stages(n);
        n as f64 + first as f64 + 2.0 * waiting as f64 + Self::work(n) as f64 / n as f64
    }

    pub fn form(&self) -> Form<'_> {
        let [scales, matrix, stages, shrinks] =
            [&self.diagonal, self.matrix.flat(), self.stages.flat(), &self.shrinks].map(Into::into);
        Form { scales, matrix, stages, shrinks, ..Form::default() }
    }

    /// Becomes `form`, unless that has directions, or a low-rank part that is longer than n.
    pub fn adopt(&mut self, form: &Form) -> bool {
        let n = self.diagonal.len();
        if !form.weights.is_empty() || form.left.len() / n > n {
            return false;
        }
        self.reset(1.0);
        self.diagonal.copy_from_slice(&form.scales);
        self.matrix.set_len(form.matrix.len() / n);
        self.matrix.flat_mut().copy_from_slice(&form.matrix);
        if !form.left.is_empty() {
            self.make_dense();
            multiply_by_low_rank(&mut self.matrix, &[], (&form.left, &form.right), &mut self.work);
        }
        for (stage, &shrink) in form.stages.chunks_exact(n).zip(&*form.shrinks) {
            self.push(shrink).copy_from_slice(stage);
        }
        true
    }

    /// B = scale · I.
    pub fn reset(&mut self, scale: f64) {
        self.diagonal.fill(scale);
        self.matrix.set_len(0);
        self.stages.set_len(0);
        self.shrinks.clear();
    }

    /// Adds `share` times each row's length to B's diagonal. That reopens the directions which a finished
    /// run has closed, and keeps its milder lessons.
    pub fn relax(&mut self, share: f64) {
        self.fold();
        for i in 0..self.matrix.len() {
            self.matrix[i][i] += share * norm(&self.matrix[i]).copysign(self.matrix[i][i]);
        }
    }

    /// Drops what B knows of directions and keeps the length of each of its rows: the variables' scales.
    pub fn keep_scales_only(&mut self) {
        self.fold();
        for i in 0..self.matrix.len() {
            self.diagonal[i] = norm(&self.matrix[i]);
        }
        self.matrix.set_len(0);
    }

    /// out = Bᵀg. Rows of a dense B₀ where g is zero are not read.
    pub fn image(&self, g: Gradient, out: &mut [f64]) {
        out.fill(0.0);
        match g {
            Gradient::Dense(g) if self.matrix.is_empty() => multiply(&self.diagonal, g, out),
            Gradient::Dense(g) => combine(self.matrix.flat(), g.len(), g, out),
            Gradient::Sparse(..) if self.matrix.is_empty() => g.for_each(|i, entry| out[i] = self.diagonal[i] * entry),
            Gradient::Sparse(..) => g.for_each(|i, entry| axpy(entry, &self.matrix[i], out)),
        }
        apply_stages(&self.stages, &self.shrinks, false, out);
    }

    /// out = Bs.
    pub fn step(&mut self, s: &[f64], out: &mut [f64]) {
        self.vector.copy_from_slice(s);
        apply_stages(&self.stages, &self.shrinks, true, &mut self.vector);
        if self.matrix.is_empty() {
            multiply(&self.diagonal, &self.vector, out);
        } else {
            dots(self.matrix.flat(), s.len(), &self.vector, out);
        }
    }

    /// B ← B(I − shrink · wwᵀ), for a unit vector w.
    pub fn contract(&mut self, w: &[f64], shrink: f64) {
        self.push(shrink).copy_from_slice(w);
    }

    /// A diagonal matrix that B ends with, for the caller to multiply.
    pub fn last_scales(&mut self) -> &mut [f64] {
        match self.shrinks.last() {
            None if self.matrix.is_empty() => return &mut self.diagonal,
            Some(&SCALING) => {}
            _ => self.push(SCALING).fill(1.0),
        }
        &mut self.stages[self.shrinks.len() - 1]
    }

    /// B ← factor · B.
    pub fn magnify(&mut self, factor: f64) {
        let base = if self.matrix.is_empty() { &mut self.diagonal } else { self.matrix.flat_mut() };
        base.iter_mut().for_each(|entry| *entry *= factor);
    }

    /// Appends a stage, whose vector the caller writes.
    fn push(&mut self, shrink: f64) -> &mut [f64] {
        let room = if self.matrix.is_empty() { &self.stages } else { &self.left }.capacity();
        if self.stages.len() >= room {
            self.fold();
        }
        self.shrinks.push(shrink);
        self.stages.push_blank()
    }

    fn make_dense(&mut self) {
        self.work.resize(Self::work(self.diagonal.len()), 0.0);
        for i in self.matrix.len()..self.diagonal.len() {
            let row = self.matrix.push_blank();
            row.fill(0.0);
            row[i] = self.diagonal[i];
        }
    }

    /// Moves the stages into B₀, as many at a time as make one matrix product.
    fn fold(&mut self) {
        for first in (0..self.stages.len()).step_by(self.left.capacity()) {
            self.make_dense();
            let is_scaled = self.gather(first..self.stages.len().min(first + self.left.capacity()));
            let scales = if is_scaled { &self.vector[..] } else { &[] };
            multiply_by_low_rank(&mut self.matrix, scales, (self.left.flat(), self.right.flat()), &mut self.work);
        }
        self.stages.set_len(0);
        self.shrinks.clear();
    }

    /// Writes the product of these `stages` to `vector`, `left` and `right`. Returns false if `vector` is all ones.
    fn gather(&mut self, stages: std::ops::Range<usize>) -> bool {
        let Self { left, right, vector, work, .. } = self;
        let n = vector.len();
        [&mut *left, &mut *right].into_iter().for_each(|rows| rows.set_len(0));
        vector.fill(1.0);
        for k in stages.clone() {
            let (stage, shrink) = (&self.stages[k], self.shrinks[k]);
            if shrink == SCALING {
                work.iter_mut().zip(stage).for_each(|(inverse, factor)| *inverse = factor.recip());
                scale_rows(vector, stage);
                scale_rows(right.flat_mut(), stage);
                scale_rows(left.flat_mut(), &work[..n]);
                continue;
            }
            let ((earlier, new), shares) = (left.push_beside(), &mut work[..right.len()]);
            new.iter_mut().zip(stage).for_each(|(u, w)| *u = -shrink * w);
            dots(right.flat(), n, new, shares);
            combine(earlier, n, shares, new);
            right.push(stage);
        }
        self.shrinks[stages].contains(&SCALING)
    }
}

kernel! {
    /// Multiplies `x` by each stage in turn, the last one first if `backwards`.
    fn apply_stages<'a, S>(simd, stages: &'a Rows, shrinks: &'a [f64], backwards: bool, x: &'a mut [f64]) {
        // A contraction's change waits for the pass that the next stage makes.
        let mut waiting: Option<(f64, &[f64])> = None;
        for k in 0..shrinks.len() {
            let k = if backwards { shrinks.len() - 1 - k } else { k };
            let (stage, shrink) = (&stages[k], shrinks[k]);
            let along = match waiting {
                Some((scale, w)) => axpy_and_dot_with::<S, true>(simd, scale, w, x, stage),
                None => dot_with(simd, x, stage),
            };
            waiting = (shrink != SCALING).then_some((-shrink * along, stage));
            if shrink == SCALING {
                x.iter_mut().zip(stage).for_each(|(x, factor)| *x *= factor);
            }
        }
        if let Some((scale, w)) = waiting {
            axpy_with(simd, scale, w, x);
        }
    }
}
