//! The Newton system with the rows and the groups' slacks eliminated, which leaves a dense matrix in z.

use super::equalities::Equalities;
use super::{Newton, Program};
use crate::error::Result;
use crate::linalg::ldl::DenseLdl;
use crate::linalg::storage::{Rows, filled};
use crate::linalg::sum::Sum;
use crate::linalg::vectors::Gradient;
use crate::master::interior::program::NONE;
use faer::MatRef;

/// Dense vectors wait until there are this many, and their squares are then added in one product.
const BLOCK: usize = 128;

/// A sum of squares of vectors.
struct Squares {
    matrix: DenseLdl,
    /// The dense vectors whose squares are yet to be added, and subtracted.
    waiting: [Rows; 2],
}

impl Squares {
    fn add(&mut self, weight: f64, vector: Gradient) {
        match vector {
            Gradient::Dense(entries) => {
                let (side, root) = (usize::from(weight < 0.0), weight.abs().sqrt());
                self.waiting[side].push_blank().iter_mut().zip(entries).for_each(|(out, entry)| *out = root * entry);
                if self.waiting[side].len() == BLOCK {
                    self.flush(side);
                }
            }
            Gradient::Sparse(positions, entries) => {
                let n = self.matrix.order;
                for (k, (&j, entry)) in positions.iter().zip(entries).enumerate() {
                    let (column, scale) = (&mut self.matrix.entries[j * n..][..n], weight * entry);
                    positions[k..].iter().zip(&entries[k..]).for_each(|(&i, entry)| column[i] += scale * entry);
                }
            }
        }
    }

    fn flush(&mut self, side: usize) {
        let rows = &mut self.waiting[side];
        let block = MatRef::from_row_major_slice(rows.flat(), rows.len(), rows.width());
        self.matrix.add_product([1.0, -1.0][side], block, block);
        rows.set_len(0);
    }
}

pub struct ByVariables {
    squares: Squares,
    equalities: Equalities,
    /// For each row, 1/Δ, or zero for an equality. For each slack, its E plus those of its rows.
    weights: Vec<f64>,
    totals: Vec<f64>,
    sum: Sum,
    row_values: Vec<f64>,
}

impl ByVariables {
    pub fn new(program: &Program) -> Result<Self> {
        let (n, m) = (program.n, program.rows.len());
        let squares = Squares { matrix: DenseLdl::new(n)?, waiting: [Rows::new(BLOCK, n)?, Rows::new(BLOCK, n)?] };
        let (weights, totals) = (filled(m, 0.0)?, filled(program.variables(), 0.0)?);
        Ok(Self {
            squares,
            equalities: Equalities::default(),
            weights,
            totals,
            sum: Sum::new(n)?,
            row_values: filled(m, 0.0)?,
        })
    }
}

impl Newton for ByVariables {
    fn factorise(&mut self, program: &Program, diagonal: &[f64]) -> Result<bool> {
        let (n, (stiffness, softness), squares) =
            (program.n, diagonal.split_at(program.variables()), &mut self.squares);
        squares.matrix.entries.fill(0.0);
        (0..n).for_each(|i| squares.matrix.entries[i * n + i] = stiffness[i]);
        self.weights
            .iter_mut()
            .zip(softness)
            .for_each(|(weight, softness)| *weight = if *softness > 0.0 { softness.recip() } else { 0.0 });
        let mut first = 0;
        for rows in program.rows.chunk_by(|a, b| a.slack == b.slack) {
            let (range, slack) = (first..first + rows.len(), rows[0].slack);
            first = range.end;
            if slack != NONE {
                self.totals[slack] = stiffness[slack] + self.weights[range.clone()].iter().sum::<f64>();
            }
            if slack != NONE && rows.len() == 1 {
                squares.add(
                    self.weights[range.start] * stiffness[slack] / self.totals[slack],
                    program.matrix.get(range.start),
                );
                continue;
            }
            range
                .clone()
                .filter(|&row| softness[row] > 0.0)
                .for_each(|row| squares.add(self.weights[row], program.matrix.get(row)));
            if slack != NONE {
                range.for_each(|row| self.sum.add(self.weights[row], program.matrix.get(row)));
                self.sum.finish(|sum| squares.add(-self.totals[slack].recip(), sum));
            }
        }
        (0..2).for_each(|side| squares.flush(side));
        Ok(squares.matrix.factorise() && self.equalities.factorise(program, softness, &squares.matrix)?)
    }

    fn solve(&mut self, program: &Program, x: &mut [f64]) {
        let (n, (x, y), values) = (program.n, x.split_at_mut(program.variables()), &mut self.row_values);
        let rows = || program.rows.iter().zip(&self.weights).enumerate();
        // Each slack's value if z were zero, and what the rows then ask of z.
        rows().filter(|(_, (row, _))| row.slack != NONE).for_each(|(k, (row, weight))| x[row.slack] -= weight * y[k]);
        x[n..].iter_mut().zip(&self.totals[n..]).for_each(|(w, total)| *w /= total);
        rows().for_each(|(k, (row, weight))| values[k] = weight * (y[k] + x.get(row.slack).unwrap_or(&0.0)));
        program.matrix.combine(values, &mut x[..n]);
        self.squares.matrix.forward(&mut x[..n]);
        self.equalities.solve(&mut x[..n], y);
        self.squares.matrix.backward(&mut x[..n]);
        program.matrix.dots(&x[..n], values);
        for (k, (row, weight)) in rows().filter(|(_, (row, _))| row.slack != NONE) {
            x[row.slack] += weight * values[k] / self.totals[row.slack];
        }
        for (k, (row, weight)) in rows().filter(|(_, (_, weight))| **weight > 0.0) {
            y[k] = weight * (values[k] - x.get(row.slack).unwrap_or(&0.0) - y[k]);
        }
    }
}
