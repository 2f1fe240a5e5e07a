//! What clipping needs of the limited-memory metric. See `master::active_set::clipping`.

use super::Limited;
use crate::linalg::vectors::Vectors;

impl Limited {
    /// Hides variable `i` from the images, or shows it again. The Gram matrix loses or gains the square of what is
    /// written to `change`. Returns false if it must be computed afresh instead.
    pub fn flip(&mut self, columns: &Vectors, i: usize, change: &mut [f64]) -> bool {
        let (scale, shown, directions) = (self.scales[i], self.visible[i] == 0.0, &self.directions);
        self.visible[i] = if shown { scale } else { 0.0 };
        change.iter_mut().zip(columns.iter()).for_each(|(change, column)| *change = scale * column.entry(i));
        (0..directions.len())
            .for_each(|k| self.shares[k] = scale * directions.weights[k] * f64::from(directions.row(k)[i]));
        self.coupling.rotate(if shown { 1.0 } else { -1.0 }, &mut self.shares, change)
    }

    /// Works in the steps over t of the variables that bounds hold, which are `held` at these `positions`: writes
    /// their `pull` on the directions, and adds what that costs each column.
    pub fn pull(&self, (positions, held): (&[usize], &[f64]), pull: &mut [f64], cost: &mut [f64]) {
        let pull = &mut pull[..self.directions.len()];
        pull.fill(0.0);
        if !positions.is_empty() {
            for (k, pull) in pull.iter_mut().enumerate() {
                let row = self.directions.row(k);
                *pull = self.directions.weights[k]
                    * positions.iter().zip(held).map(|(&i, held)| f64::from(row[i]) * held).sum::<f64>();
            }
            self.coupling.factor.forward(pull);
            self.coupling.add_shadows(pull, cost);
        }
    }

    /// Writes the best μ for the columns' `weights` under this `pull`.
    pub fn settle(&self, weights: &[f64], pull: &[f64], shares: &mut [f64]) {
        let shares = &mut shares[..self.directions.len()];
        self.coupling.shadow_of(weights, shares);
        shares.iter_mut().zip(pull).for_each(|(share, pull)| *share = pull - *share);
        self.coupling.factor.backward(shares);
    }
}
