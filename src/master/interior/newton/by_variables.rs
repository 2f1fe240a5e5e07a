//! The Newton system with the rows and the groups' slacks eliminated, which leaves a dense matrix in z.

use super::equalities::Equalities;
use super::squares::Squares;
use super::{Factors, Program};
use crate::error::Result;
use crate::linalg::storage::filled;
use crate::linalg::sum::Sum;
use crate::linalg::vectors::Gradient;
use crate::master::interior::program::NONE;

/// A second pass treats every row as dense. It is made if that takes at most this many products, or at most this many
/// times those of the first pass.
const AFFORDABLE: (f64, f64) = (2e9, 8.0);

pub struct ByVariables {
    squares: Squares,
    equalities: Equalities,
    /// For each row, 1/Δ, or zero for an equality. For each slack, its E plus those of its rows.
    weights: Vec<f64>,
    totals: Vec<f64>,
    may_repeat: bool,
    sum: Sum,
    mean: Vec<f64>,
    row_values: Vec<f64>,
}

impl ByVariables {
    pub fn new(program: &Program) -> Result<Self> {
        let (n, m) = (program.n, program.rows.len());
        let products = |rows: usize| (n as f64).powi(2) * (rows + n) as f64;
        Ok(Self {
            squares: Squares::new(n)?,
            equalities: Equalities::default(),
            weights: filled(m, 0.0)?,
            totals: filled(program.variables(), 0.0)?,
            may_repeat: products(m) <= AFFORDABLE.0.max(AFFORDABLE.1 * products(program.matrix.occupancy().dense)),
            sum: Sum::new(n)?,
            mean: filled(n, 0.0)?,
            row_values: filled(m, 0.0)?,
        })
    }
}

impl Factors for ByVariables {
    fn factorise(&mut self, program: &Program, diagonal: &[f64]) -> Result<bool> {
        let Self { squares, equalities, weights, totals, may_repeat, sum, mean, .. } = self;
        let (stiffness, softness) = diagonal.split_at(program.variables());
        for (weight, softness) in weights.iter_mut().zip(softness) {
            *weight = if *softness > 0.0 { softness.recip() } else { 0.0 };
        }
        let terms = |squares: &mut Squares| {
            (0..program.n).for_each(|i| squares.add(stiffness[i], Gradient::Sparse(&[i], &[1.0])));
            for block in program.blocks() {
                // With its slack eliminated, a group adds the variance of its rows and of a row of zeros.
                let (slack, rows) =
                    (program.rows[block.start].slack, || block.clone().map(|j| (weights[j], program.matrix.get(j))));
                let total = stiffness[slack] + weights[block.clone()].iter().sum::<f64>();
                totals[slack] = total;
                if block.len() == 1 {
                    rows().for_each(|(weight, row)| squares.add(weight * stiffness[slack] / total, row));
                    continue;
                }
                rows().for_each(|(weight, row)| sum.add(weight / total, row));
                if squares.is_second_pass() {
                    sum.finish(|sum| sum.write_to(mean));
                    for (weight, row) in rows().chain([(stiffness[slack], Gradient::Sparse(&[], &[]))]) {
                        sum.add(1.0, row);
                        sum.add(-1.0, Gradient::Dense(mean));
                        sum.finish(|centred| squares.add(weight, centred));
                    }
                } else {
                    rows().for_each(|(weight, row)| squares.add(weight, row));
                    sum.finish(|mean| squares.add(-total, mean));
                }
            }
            let others = (0..weights.len()).filter(|&j| program.rows[j].slack == NONE && weights[j] > 0.0);
            others.for_each(|j| squares.add(weights[j], program.matrix.get(j)));
        };
        Ok(squares.factorise(*may_repeat, terms)? && equalities.factorise(program, softness, squares)?)
    }

    fn solve(&mut self, program: &Program, x: &mut [f64]) {
        let (n, (x, y), values) = (program.n, x.split_at_mut(program.variables()), &mut self.row_values);
        let rows = || program.rows.iter().zip(&self.weights).enumerate();
        // Each slack's value if z were zero, and what the rows then ask of z.
        rows().filter(|(_, (row, _))| row.slack != NONE).for_each(|(k, (row, weight))| x[row.slack] -= weight * y[k]);
        x[n..].iter_mut().zip(&self.totals[n..]).for_each(|(w, total)| *w /= total);
        rows().for_each(|(k, (row, weight))| values[k] = weight * (y[k] + x.get(row.slack).unwrap_or(&0.0)));
        program.matrix.combine(values, &mut x[..n]);
        self.squares.forward(&mut x[..n]);
        self.equalities.solve(&mut x[..n], y);
        self.squares.backward(&mut x[..n]);
        program.matrix.dots(&x[..n], values);
        for (k, (row, weight)) in rows().filter(|(_, (row, _))| row.slack != NONE) {
            x[row.slack] += weight * values[k] / self.totals[row.slack];
        }
        for (k, (row, weight)) in rows().filter(|(_, (_, weight))| **weight > 0.0) {
            y[k] = weight * (values[k] - x.get(row.slack).unwrap_or(&0.0) - y[k]);
        }
    }
}
