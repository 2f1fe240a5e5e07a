//! Problems that cross every feature with every other, around a planted answer.
//!
//! A problem is built in natural coordinates z = (x − x*) / units, in which x* is 0 and slopes and distances are near 1.
//! What is public is in the user's units, and in the sense of minimising.

mod planting;
mod shapes;
#[cfg(test)]
mod tests;
mod traits;

pub use traits::{DIFFERENCES, Trait, Traits};

use crate::constrained::Rows;
use crate::{add, dot};
use shapes::Convex;

/// A component is finite up to this far beyond an edge of its domain, in natural units, as an LP solver's answers are.
pub const EDGE_TOLERANCE: f64 = 1e-7;

/// A value and a subgradient at some point.
pub struct Cut {
    pub level: f64,
    pub gradient: Vec<f64>,
}

/// The constraint unit · function ≤ 0.
struct Edge {
    function: Convex,
    unit: f64,
}

/// A component: weight · function + Σ price · max(0, penalty), within its domain.
#[derive(Default)]
struct Term {
    weight: f64,
    function: Convex,
    penalties: Vec<(f64, Convex)>,
    domain: Vec<Edge>,
}

/// Multipliers, with the library's signs.
#[derive(Default)]
pub struct Prices {
    pub bounds: Vec<f64>,
    pub rows: Vec<f64>,
    pub nonlinear: Vec<f64>,
}

#[derive(Default)]
pub struct Crossed {
    pub traits: Traits,
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub rows: Rows,
    pub linear: Vec<f64>,
    terms: Vec<Term>,
    nonlinear: Vec<Edge>,
    /// The units of x, and that of f.
    pub units: Vec<f64>,
    pub unit: f64,
    /// x*, f* and one set of multipliers. They mean nothing if the problem is infeasible.
    pub solution: Vec<f64>,
    pub optimum: f64,
    pub prices: Prices,
    /// A point that meets the equalities, and is well inside every other constraint.
    pub inside: Vec<f64>,
    /// The sum of all multipliers in natural units: what missing every constraint by 1 could buy.
    pub total_price: f64,
}

impl Crossed {
    pub fn n(&self) -> usize {
        self.solution.len()
    }

    pub fn components(&self) -> usize {
        self.terms.len()
    }

    pub fn constraints(&self) -> usize {
        self.nonlinear.len()
    }

    /// The point with the natural coordinates `z`.
    pub fn point(&self, z: &[f64]) -> Vec<f64> {
        (0..self.n()).map(|i| self.solution[i] + self.units[i] * z[i]).collect()
    }

    pub fn natural(&self, x: &[f64]) -> Vec<f64> {
        (0..self.n()).map(|i| (x[i] - self.solution[i]) / self.units[i]).collect()
    }

    /// The cut at `x` of a `function` that takes z, and adds its subgradient to zeros.
    fn cut(&self, x: &[f64], function: impl FnOnce(&[f64], &mut [f64]) -> f64) -> Cut {
        let mut gradient = vec![0.0; self.n()];
        let level = function(&self.natural(x), &mut gradient);
        gradient.iter_mut().zip(&self.units).for_each(|(entry, unit)| *entry /= unit);
        Cut { level, gradient }
    }

    /// Component `k`, as if it had no domain.
    pub fn component(&self, k: usize, x: &[f64]) -> Cut {
        let Term { weight, function, penalties, .. } = &self.terms[k];
        self.cut(x, |z, g| {
            let own = function.evaluate(self.unit * weight, z, g);
            let due = penalties.iter().filter(|(_, penalty)| penalty.value(z) > 0.0);
            own + due.map(|(price, penalty)| penalty.evaluate(self.unit * price, z, g)).sum::<f64>()
        })
    }

    /// One for each edge of component `k`'s domain that `x` is beyond.
    pub fn feasibility_cuts(&self, k: usize, x: &[f64]) -> Vec<Cut> {
        let cut = |edge: &Edge| {
            let cut = self.cut(x, |z, g| edge.function.evaluate(edge.unit, z, g));
            (cut.level > EDGE_TOLERANCE * edge.unit).then_some(cut)
        };
        self.terms[k].domain.iter().filter_map(cut).collect()
    }

    pub fn constraint(&self, j: usize, x: &[f64]) -> Cut {
        self.cut(x, |z, g| self.nonlinear[j].function.evaluate(self.nonlinear[j].unit, z, g))
    }

    pub fn is_in_domain(&self, x: &[f64]) -> bool {
        (0..self.components()).all(|k| self.feasibility_cuts(k, x).is_empty())
    }

    /// The whole f, as if it had no domain.
    pub fn objective(&self, x: &[f64]) -> Cut {
        let mut whole = Cut { level: dot(&self.linear, x), gradient: self.linear.clone() };
        for cut in (0..self.components()).map(|k| self.component(k, x)) {
            whole.level += cut.level;
            add(1.0, &cut.gradient, &mut whole.gradient);
        }
        whole
    }

    /// The most by which a nonlinear constraint exceeds 0.
    pub fn violation(&self, x: &[f64]) -> f64 {
        (0..self.constraints()).map(|j| self.constraint(j, x).level).fold(0.0, f64::max)
    }

    /// Row `r` times `x`, and the row's unit.
    pub fn row(&self, r: usize, x: &[f64]) -> (f64, f64) {
        let entries = self.rows.entries(r);
        entries.fold((0.0, 0.0), |(sum, unit), (i, entry)| (sum + entry * x[i], unit + entry.abs() * self.units[i]))
    }

    /// The most by which `x` misses a row, in that row's unit.
    pub fn row_miss(&self, x: &[f64]) -> f64 {
        let miss = |r: usize| {
            let (value, unit) = self.row(r, x);
            (self.rows.lower[r] - value).max(value - self.rows.upper[r]) / unit
        };
        (0..self.rows.lower.len()).map(miss).fold(0.0, f64::max)
    }

    /// What the Lagrangian adds to f at `x`. A limit that is missing is taken to be 100 units away, so that a price of
    /// the wrong sign costs in proportion to its size.
    pub fn charge(&self, prices: &Prices, x: &[f64]) -> f64 {
        let charge = |price: f64, (value, unit): (f64, f64), lower: f64, upper: f64| {
            let excess = value - if price > 0.0 { upper } else { lower };
            price * if excess.is_finite() { excess } else { 100.0 * unit.copysign(excess) }
        };
        let bound = |(i, &price): (usize, &f64)| charge(price, (x[i], self.units[i]), self.lower[i], self.upper[i]);
        let row = |(r, &price): (usize, &f64)| charge(price, self.row(r, x), self.rows.lower[r], self.rows.upper[r]);
        let edge = |(j, &price): (usize, &f64)| {
            charge(price, (self.constraint(j, x).level, self.nonlinear[j].unit), f64::NEG_INFINITY, 0.0)
        };
        prices.bounds.iter().enumerate().map(bound).sum::<f64>()
            + prices.rows.iter().enumerate().map(row).sum::<f64>()
            + prices.nonlinear.iter().enumerate().map(edge).sum::<f64>()
    }
}
