//! The Newton system with the variables eliminated, M = AE⁻¹Aᵀ + Δ, by conjugate gradients.
//!
//! The cuts of one group share their slack and most of their nonzeros, so each group's block of M is inverted exactly
//! in the preconditioner. Other rows give it their diagonal entry.

use super::{EQUALITY, Program, compliance};
use crate::error::Result;
use crate::linalg::kernels::{axpy, combine, dot, dots, multiply, scale_rows};
use crate::linalg::storage::{filled, reserved};
use crate::linalg::vectors::Gradient;
use std::ops::Range;

/// A pivot of a block is at least this share of its diagonal entry.
const LEAST_PIVOT: f64 = 1e-13;

/// The work of a preconditioner and of an iteration, in products with a sparse entry.
pub fn work(program: &Program) -> (f64, f64) {
    let of_row = |row: usize| match program.matrix.get(row) {
        Gradient::Dense(entries) => 0.2 * entries.len() as f64,
        Gradient::Sparse(_, entries) => entries.len() as f64,
    };
    let (mut setup, mut iteration) = (0.0, 3.0 * program.lower.len() as f64);
    for rows in program.blocks() {
        let count = rows.len() as f64;
        setup += 0.5 * count * (rows.map(of_row).sum::<f64>() + count * count);
        iteration += count * count;
    }
    (setup, iteration + 2.0 * (0..program.rows.len()).map(of_row).sum::<f64>())
}

/// M, and an approximate inverse of it.
struct System {
    /// E⁻¹ and Δ.
    compliances: Vec<f64>,
    softness: Vec<f64>,
    blocks: Vec<Range<usize>>,
    /// For each block in turn a square matrix W, for which WᵀW is the block's inverse.
    inverses: Vec<f64>,
    /// The reciprocals of the other rows' diagonal entries.
    singles: Vec<f64>,
    /// Space for a number for each variable, and for each row.
    long: Vec<f64>,
    short: Vec<f64>,
}

impl System {
    fn set(&mut self, program: &Program, diagonal: &[f64]) {
        let (stiffness, softness) = diagonal.split_at(program.variables());
        self.compliances.iter_mut().zip(stiffness).for_each(|(compliance, stiffness)| *compliance = stiffness.recip());
        self.softness.copy_from_slice(softness);
        let mut first = 0;
        self.long.fill(0.0);
        for rows in program.blocks() {
            self.invert_block(program, rows.clone(), first);
            first += rows.len().pow(2);
        }
        for (row, single) in (0..softness.len()).rev().zip(self.singles.iter_mut().rev()) {
            let added = compliance(program, row, |i| stiffness[i]);
            self.softness[row] = softness[row].max(EQUALITY * added);
            *single = (added + self.softness[row]).recip();
        }
    }

    /// Makes the block's `rows` orthonormal under M, one by one. Its W begins at entry `first`.
    fn invert_block(&mut self, program: &Program, rows: Range<usize>, first: usize) {
        let (count, shared) = (rows.len(), self.compliances[program.rows[rows.start].slack]);
        for (k, row) in rows.clone().enumerate() {
            let (vector, (column, shares)) = (program.matrix.get(row), self.short.split_at_mut(count));
            vector.for_each(|i, entry| self.long[i] = entry * self.compliances[i]);
            (0..=k).for_each(|j| column[j] = shared + program.matrix.get(rows.start + j).dot(&self.long));
            vector.for_each(|i, _| self.long[i] = 0.0);
            let (earlier, new) = self.inverses[first..][..(k + 1) * count].split_at_mut(k * count);
            let (corner, shares) = (column[k] + self.softness[row], &mut shares[..k]);
            dots(earlier, count, &column[..k], shares);
            let scale = (corner - dot(shares, shares)).max(LEAST_PIVOT * corner).sqrt().recip();
            shares.iter_mut().for_each(|share| *share *= -scale);
            new.fill(0.0);
            combine(earlier, count, shares, new);
            new[k] = scale;
        }
    }

    /// out = My.
    fn multiply(&mut self, program: &Program, y: &[f64], out: &mut [f64]) {
        self.long.fill(0.0);
        program.add_transposed(y, &mut self.long);
        scale_rows(&mut self.long, &self.compliances);
        program.multiply(&self.long, out);
        out.iter_mut().zip(self.softness.iter().zip(y)).for_each(|(out, (softness, y))| *out += softness * y);
    }

    /// Writes about M⁻¹ times the `residual`, and returns the product of the two.
    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) -> f64 {
        let (mut matrices, grouped) = (&self.inverses[..], residual.len() - self.singles.len());
        out[..grouped].fill(0.0);
        for rows in self.blocks.iter().cloned() {
            let (count, shares) = (rows.len(), &mut self.short[..rows.len()]);
            dots(matrices, count, &residual[rows.clone()], shares);
            combine(matrices, count, shares, &mut out[rows]);
            matrices = &matrices[count * count..];
        }
        multiply(&self.singles, &residual[grouped..], &mut out[grouped..]);
        dot(residual, out)
    }
}

pub struct ByRows {
    system: System,
    /// The latest solution under this diagonal, and M times it. The next one starts from a multiple of it.
    solution: Vec<f64>,
    image: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
    /// The iterations under this diagonal.
    pub iterations: usize,
}

impl ByRows {
    pub fn new(program: &Program) -> Result<Self> {
        let (variables, m) = (program.variables(), program.rows.len());
        let mut ranges = reserved(variables - program.n)?;
        ranges.extend(program.blocks());
        let system = System {
            compliances: filled(variables, 0.0)?,
            softness: filled(m, 0.0)?,
            inverses: filled(ranges.iter().map(|rows| rows.len().pow(2)).sum(), 0.0)?,
            singles: filled(m - ranges.last().map_or(0, |rows| rows.end), 0.0)?,
            long: filled(variables, 0.0)?,
            short: filled(2 * m, 0.0)?,
            blocks: ranges,
        };
        let vector = || filled(m, 0.0);
        Ok(Self {
            system,
            solution: vector()?,
            image: vector()?,
            residual: vector()?,
            direction: vector()?,
            product: vector()?,
            iterations: 0,
        })
    }

    pub fn set_diagonal(&mut self, program: &Program, diagonal: &[f64]) {
        self.system.set(program, diagonal);
        self.solution.fill(0.0);
        self.iterations = 0;
    }

    /// Replaces a right-hand side by the solution, to this relative `accuracy`. Returns false, and leaves it as it is,
    /// unless it `may_go_on` after each number of iterations.
    pub fn solve(
        &mut self,
        program: &Program,
        x: &mut [f64],
        accuracy: f64,
        may_go_on: impl Fn(usize) -> bool,
    ) -> bool {
        let (Self { system, solution, image, residual, direction, product, iterations }, (x, y)) =
            (self, x.split_at_mut(program.variables()));
        multiply(&system.compliances, x, &mut system.long);
        program.multiply(&system.long, residual);
        axpy(-1.0, y, residual);
        let enough = accuracy * accuracy * system.precondition(residual, product);

        let share =
            Some(dot(solution, residual) / dot(solution, image)).filter(|share| share.is_finite()).unwrap_or(0.0);
        solution.iter_mut().for_each(|y| *y *= share);
        for (image, residual) in image.iter_mut().zip(&mut *residual) {
            (*image, *residual) = (*residual, *residual - share * *image);
        }
        let mut square = system.precondition(residual, direction);
        while square > enough && may_go_on(*iterations) {
            system.multiply(program, direction, product);
            let length = square / dot(direction, product);
            axpy(length, direction, solution);
            axpy(-length, product, residual);
            let next = system.precondition(residual, product);
            direction
                .iter_mut()
                .zip(&*product)
                .for_each(|(direction, new)| *direction = new + next / square * *direction);
            (square, *iterations) = (next, *iterations + 1);
        }
        axpy(-1.0, residual, image);
        let is_solved = square <= enough;
        if is_solved {
            y.copy_from_slice(solution);
            system.long.fill(0.0);
            program.add_transposed(y, &mut system.long);
            axpy(-1.0, &system.long, x);
            scale_rows(x, &system.compliances);
        }
        is_solved
    }
}
