//! The Newton system with the variables eliminated, AE⁻¹Aᵀ + Δ = CCᵀ, by conjugate gradients.

use super::blocks::Blocks;
use super::{EQUALITY, Program, compliance};
use crate::error::Result;
use crate::linalg::kernels::{axpy, dot};
use crate::linalg::storage::filled;

pub struct ByRows {
    blocks: Blocks,
    /// E^−½, then Δ^½.
    scales: Vec<f64>,
    /// The latest solution under this diagonal, and CCᵀ times it. The next one starts from a multiple of it.
    solution: Vec<f64>,
    image: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
    /// Space for a number for each column of C.
    long: Vec<f64>,
    /// The iterations under this diagonal.
    iterations: usize,
}

impl ByRows {
    pub fn new(program: &Program) -> Result<Self> {
        let (short, long) = (|| filled(program.rows.len(), 0.0), || filled(program.lower.len(), 0.0));
        Ok(Self {
            blocks: Blocks::new(program)?,
            scales: long()?,
            solution: short()?,
            image: short()?,
            residual: short()?,
            direction: short()?,
            product: short()?,
            long: long()?,
            iterations: 0,
        })
    }

    /// The work of an iteration under this diagonal, in products with a sparse entry.
    pub fn work(&self) -> f64 {
        self.blocks.work() + self.long.len() as f64
    }

    pub fn set_diagonal(&mut self, program: &Program, diagonal: &[f64]) -> Result<()> {
        let (variables, (of_x, of_rows)) = (program.variables(), self.scales.split_at_mut(program.variables()));
        of_x.iter_mut().zip(diagonal).for_each(|(scale, stiffness)| *scale = stiffness.sqrt().recip());
        for (row, (scale, softness)) in of_rows.iter_mut().zip(&diagonal[variables..]).enumerate() {
            *scale = softness.max(EQUALITY * compliance(program, row, |i| of_x[i] * of_x[i])).sqrt();
        }
        self.solution.fill(0.0);
        self.iterations = 0;
        self.blocks.set(program, &self.scales)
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
        let (Self { blocks, scales, solution, image, residual, direction, product, long, iterations }, variables) =
            (self, program.variables());
        for (k, (long, scale)) in long.iter_mut().zip(&*scales).enumerate() {
            *long = if k < variables { x[k] * scale } else { -x[k] / scale };
        }
        blocks.multiply(long, residual);
        let enough = accuracy * accuracy * dot(residual, residual);

        let share =
            Some(dot(solution, residual) / dot(solution, image)).filter(|share| share.is_finite()).unwrap_or(0.0);
        solution.iter_mut().for_each(|y| *y *= share);
        for (image, residual) in image.iter_mut().zip(&mut *residual) {
            (*image, *residual) = (*residual, *residual - share * *image);
        }
        direction.copy_from_slice(residual);
        let mut square = dot(residual, residual);
        while square > enough && may_go_on(*iterations) {
            blocks.transpose(direction, long);
            blocks.multiply(long, product);
            let length = square / dot(direction, product);
            axpy(length, direction, solution);
            axpy(-length, product, residual);
            let next = dot(residual, residual);
            direction.iter_mut().zip(&*residual).for_each(|(old, new)| *old = new + next / square * *old);
            (square, *iterations) = (next, *iterations + 1);
        }
        axpy(-1.0, residual, image);
        let is_solved = square <= enough;
        if is_solved {
            blocks.transpose(solution, long);
            for (k, (long, scale)) in long.iter().zip(&*scales).enumerate() {
                x[k] = if k < variables { (x[k] * scale - long) * scale } else { long / scale };
            }
        }
        is_solved
    }
}
