//! A cutting-plane model of f over a few variables, with the others fixed at the centre.
//!
//! Only the kinks that those variables cross remain, so the cuts that fail to resolve the whole f resolve this one.

use super::active_set::qp::Qp;
use super::{GRAM_ROUNDING, NO_GROUP, Shape};
use crate::error::Result;
use crate::linalg::kernels::{combine, dot, norm};
use crate::linalg::products::gram;
use crate::linalg::storage::{Rows, filled, reserved};
use crate::linalg::vectors::Gradient;
use crate::problem::region::Region;

/// The most variables, and the most cuts that the model starts with and that it gains.
const VARIABLES: usize = 48;
const CUTS: (usize, usize) = (200, 80);
/// The step size grows fourfold at most this often in search of a decrease.
const MOST_SOLVES: usize = 40;

#[derive(Debug)]
pub struct Subspace {
    /// The variables, and the unit of each.
    variables: Vec<usize>,
    units: Vec<f64>,
    /// The first `normals` rows are those of the bounds, and the others are cuts. Each has an error at the centre.
    slopes: Rows,
    errors: Vec<f64>,
    normals: usize,
    /// The latest step, in the units.
    step: Vec<f64>,
    gram: Rows,
    qp: Qp,
    cost: Vec<f64>,
}

crate::records::persist!(Subspace: variables, units, slopes, errors, normals, step; where is_consistent);

impl Subspace {
    /// The most variables, the most cuts to start with, and the most rows, beside a master of this `shape`.
    pub fn sizes(shape: Shape) -> (usize, usize, usize) {
        if !shape.watches_drift {
            return (0, 0, 0);
        }
        let cuts = shape.cuts.max(shape.most_cuts);
        let (width, first) = (VARIABLES.min(cuts), CUTS.0.min(cuts));
        (width, first, 2 * width + first + CUTS.1.min(2 * cuts))
    }

    pub fn numbers(shape: Shape) -> f64 {
        let (width, _, rows) = Self::sizes(shape);
        (rows * (2 * rows + width + 48)) as f64
    }

    pub fn new(shape: Shape) -> Result<Self> {
        let (width, _, rows) = Self::sizes(shape);
        Ok(Self {
            variables: reserved(width)?,
            units: reserved(width)?,
            slopes: Rows::new(rows, width)?,
            errors: reserved(rows)?,
            normals: 0,
            step: filled(width, 0.0)?,
            gram: Rows::padded(rows, rows)?,
            qp: Qp::new(rows, 1)?,
            cost: reserved(rows)?,
        })
    }

    fn is_consistent(&self) -> bool {
        self.variables.len() == self.units.len()
            && self.variables.len() <= self.step.len()
            && self.errors.len() == self.slopes.len()
            && self.normals <= self.errors.len()
    }

    /// Begins a model without cuts at `centre`, over the first of these variables with their units.
    pub fn open(&mut self, variables: impl Iterator<Item = (usize, f64)>, region: &Region, centre: &[f64]) {
        self.variables.clear();
        self.units.clear();
        self.errors.clear();
        self.slopes.set_len(0);
        for (k, (i, unit)) in variables.take(self.step.len()).enumerate() {
            self.variables.push(i);
            self.units.push(unit);
            let (low, high) = region.interval(i);
            for (sign, room) in [(-1.0, centre[i] - low), (1.0, high - centre[i])] {
                if room.is_finite() {
                    let normal = self.slopes.push_blank();
                    normal.fill(0.0);
                    normal[k] = sign;
                    self.errors.push(room / unit);
                }
            }
        }
        self.normals = self.errors.len();
    }

    pub fn is_full(&self) -> bool {
        self.slopes.len() == self.slopes.capacity()
    }

    /// Adds a cut with this `error` at the centre.
    pub fn add_cut(&mut self, gradient: Gradient, error: f64) {
        let row = self.slopes.push_blank();
        row.fill(0.0);
        for (entry, (&i, unit)) in row.iter_mut().zip(self.variables.iter().zip(&self.units)) {
            *entry = unit * gradient.entry(i);
        }
        self.errors.push(error);
    }

    /// Adds the cut at the end of the latest step, where f is higher by `rise` than at the centre.
    pub fn add_cut_at_step(&mut self, gradient: Gradient, rise: f64) {
        self.add_cut(gradient, 0.0);
        let last = self.errors.len() - 1;
        self.errors[last] = dot(&self.slopes[last], &self.step) - rise;
    }

    /// Moves the centre by the latest step, which raises f by `rise`.
    pub fn move_centre(&mut self, rise: f64) {
        for (j, error) in self.errors.iter_mut().enumerate() {
            *error += if j < self.normals { 0.0 } else { rise } - dot(&self.slopes[j], &self.step);
        }
    }

    /// Finds a short step whose predicted decrease is `wanted`, or else as large as the model allows. Returns that.
    pub fn solve(&mut self, wanted: f64) -> f64 {
        let (rows, width) = (self.slopes.len(), self.slopes.width());
        self.gram.set_len(rows);
        gram(self.slopes.flat(), width, &mut self.gram);
        self.qp.clear();
        (0..rows).for_each(|j| self.qp.push(if j < self.normals { NO_GROUP } else { 0 }));
        let (mut t, mut decrease) = (wanted / width as f64, 0.0);
        for _ in 0..MOST_SOLVES {
            self.cost.clear();
            self.cost.extend(self.errors.iter().map(|error| error.max(0.0) / t));
            self.qp.solve(&self.gram, &self.cost, 0.0);
            let weights = self.qp.weights();
            self.step.fill(0.0);
            combine(self.slopes.flat(), width, weights, &mut self.step);
            let spread: f64 = (0..rows).map(|j| weights[j] * self.gram[j][j].sqrt()).sum();
            let slope = norm(&self.step);
            self.step.iter_mut().for_each(|entry| *entry *= -t);
            decrease = t * (slope * slope + dot(weights, &self.cost));
            if decrease >= wanted || slope <= GRAM_ROUNDING * spread {
                break;
            }
            t *= 4.0;
        }
        decrease
    }

    /// Adds the latest step to `point`, within the bounds.
    pub fn displace(&mut self, region: &Region, point: &mut [f64]) {
        for ((&i, unit), step) in self.variables.iter().zip(&self.units).zip(&mut self.step) {
            let ((low, high), from) = (region.interval(i), point[i]);
            point[i] = (from + unit * *step).clamp(low, high);
            *step = (point[i] - from) / unit;
        }
    }
}
