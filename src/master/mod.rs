//! The master problem: minimise the cutting-plane model plus ‖d‖²/2t, in the metric, over the feasible set.
//!
//! A method adds cuts, asks for a step and says what it saw. It does not know which engine or metric it has.

pub mod active_set;
mod bundle;
mod engine;
mod interior;
mod learning;
mod projection;
mod pruning;
mod shape;
mod stored;
mod subproblem;
mod subspace;
mod units;

pub use bundle::{Bundle, NO_GROUP, Note};
pub use shape::Shape;
pub use stored::Stored;
pub use subproblem::{Caution, Forecast, Subproblem};
pub use subspace::Subspace;
pub use units::Units;

use crate::error::{Error, Result};
use crate::linalg::storage::{filled, reserved};
use crate::linalg::vectors::{Gradient, Load};
use crate::metric::balance::Balance;
use crate::metric::drift::Drift;
use crate::problem::region::Region;
use active_set::ActiveSet;
use engine::Engine;
use interior::Interior;

/// An aggregate below this share of its terms is the rounding error of a Gram matrix.
const GRAM_ROUNDING: f64 = 3e-7;

#[derive(Debug)]
pub struct Master {
    pub bundle: Bundle,
    engine: Box<dyn Engine>,
    balance: Balance,
    pub drift: Drift,
    /// One number for each column.
    row: Vec<f64>,
    /// Some of the columns, in an order.
    order: Vec<usize>,
}

crate::records::persist!(Master: bundle, engine, balance, drift; where is_consistent);

impl Master {
    pub fn new(shape: Shape, region: &Region) -> Result<Self> {
        Ok(Self {
            bundle: Bundle::new(shape)?,
            engine: if shape.is_sparse {
                Box::new(Interior::new(shape, region)?)
            } else {
                Box::new(ActiveSet::new(shape, region)?)
            },
            balance: Balance::new(shape.n)?,
            drift: Drift::new(if shape.watches_drift { shape.n } else { 0 })?,
            row: filled(shape.columns(), 0.0)?,
            order: reserved(shape.columns())?,
        })
    }

    fn is_consistent(&self) -> bool {
        self.weights().len() == self.bundle.len()
    }

    /// Solves the subproblem, and writes x + d to `trial`.
    pub fn solve(&mut self, subproblem: Subproblem, trial: &mut [f64]) -> Forecast {
        self.engine.solve(&mut self.bundle, subproblem, trial)
    }

    /// Whether the aggregate of a `forecast` is more than rounding. Clipping works from the Gram matrix alone, which
    /// holds half the digits.
    pub fn shows_a_way(&self, forecast: Forecast) -> bool {
        forecast.has_direction() && !(self.bundle.shape.clips && forecast.slope < GRAM_ROUNDING * forecast.spread)
    }

    /// Why a solve has failed, if it was for lack of memory.
    pub fn failure(&mut self) -> &mut Option<Error> {
        self.engine.failure()
    }

    /// Makes sure that the memory for `count` more cuts with this `load` can be had.
    pub fn reserve(&mut self, count: usize, load: Load) -> Result<()> {
        self.bundle.gradients.reserve(load + Load { dense: 1, entries: self.bundle.shape.n })?;
        self.bundle.primal.reserve(count + 1)
    }

    /// λ, one entry a column.
    pub fn weights(&self) -> &[f64] {
        self.engine.weights()
    }

    /// The columns that have weight, each with its number, its weight and its note.
    pub fn active(&self) -> impl Iterator<Item = (usize, f64, &Note)> {
        let columns = self.weights().iter().zip(&self.bundle.notes).enumerate();
        columns.filter(|(_, (weight, _))| **weight > 0.0).map(|(j, (&weight, note))| (j, weight, note))
    }

    /// Row `j` of the Gram matrix, or nothing if the engine keeps none.
    pub fn gram_row(&self, j: usize) -> &[f64] {
        self.engine.gram_row(j)
    }

    /// Adds a cut, and returns its column. Returns None, and adds nothing, if it is too steep to compute with.
    pub fn add_cut(&mut self, gradient: Gradient, primal: &[f64], note: Note) -> Option<usize> {
        if let Some(j) = self.twin_of(gradient, &note) {
            self.renew(j, primal, note);
            return Some(j);
        }
        let j = self.bundle.len();
        self.push_unlinked(gradient, primal, note);
        let usable = self.engine.link(&mut self.bundle, j) && note.error.is_finite();
        if !usable {
            self.remove(j);
        }
        usable.then_some(j)
    }

    /// Appends a column. [`Self::link_all`] must come before the next solve.
    pub fn push_unlinked(&mut self, gradient: Gradient, primal: &[f64], note: Note) {
        self.bundle.push(gradient, primal, note);
        self.engine.push(&mut self.bundle);
    }

    pub fn link_all(&mut self) {
        self.engine.refresh(&mut self.bundle);
    }

    /// Appends the convex combination of the cuts of `group` that has these `weights`, as an inactive cut.
    pub fn push_mean(&mut self, group: usize, weights: &[f64]) {
        self.bundle.push_mean(group, weights);
        self.engine.push_mean(&mut self.bundle, weights);
    }

    pub fn clear(&mut self) {
        self.bundle.clear();
        self.order.clear();
        self.engine.clear(&mut self.bundle);
    }

    fn remove(&mut self, j: usize) {
        self.bundle.swap_remove(j);
        self.order.clear();
        self.engine.swap_remove(&mut self.bundle, j);
    }

    /// Removes the columns for which `unwanted` holds. It sees each once, at its index from before the call.
    pub fn remove_if(&mut self, unwanted: impl Fn(&Bundle, usize) -> bool) {
        for j in (0..self.bundle.len()).rev() {
            if unwanted(&self.bundle, j) {
                self.remove(j);
            }
        }
    }

    /// Makes each group's weights sum to 1 again, after the removal of active cuts.
    pub fn normalise(&mut self) {
        self.engine.normalise(&self.bundle);
    }

    /// Makes the next solve a cold one.
    pub fn restart(&mut self) {
        self.engine.restart();
    }

    /// Moves the cuts' errors to a centre `step` away, where group g's value is higher by `rise(g)`.
    pub fn move_centre(&mut self, step: &[f64], rise: impl Fn(usize) -> f64) {
        let (length, bundle) = (self.bundle.units.length(step), &mut self.bundle);
        bundle.gradients.dots(step, &mut self.row[..bundle.notes.len()]);
        for (note, slope) in bundle.notes.iter_mut().zip(&self.row).filter(|(note, _)| note.is_cut()) {
            note.error += rise(note.group) - slope;
            note.distance += length;
            note.magnitude += note.slope * length;
        }
    }

    /// Copies the cuts of `earlier`, which are on the same groups, as many as fit.
    pub fn inherit_cuts(&mut self, earlier: &Self) {
        let (old, weights) = (&earlier.bundle, earlier.weights());
        let by_activity = old.cuts().filter(|&j| weights[j] > 0.0).chain(old.cuts().filter(|&j| weights[j] == 0.0));
        for j in by_activity.take(self.bundle.shape.cuts) {
            self.push_unlinked(old.gradients.get(j), &old.primal[j], Note { idle: 0, ..old.notes[j] });
        }
        self.link_all();
    }

    /// Writes the aggregate of the cuts and linear constraints, without the bounds. Returns its error at `x`.
    pub fn aggregate_without_bounds(&self, region: &Region, x: &[f64], caution: Caution, out: &mut [f64]) -> f64 {
        out.fill(0.0);
        let mut error = region.add_rows(self.engine.row_multipliers(), x, out);
        for (j, weight, note) in self.active() {
            let own_error = match region.constraint(note.origin) {
                _ if note.is_cut() => caution.error(note),
                Some(_) => self.bundle.unit * region.slack(note.origin, x).0,
                None => continue,
            };
            error += weight * own_error;
            self.bundle.gradients.get(j).add_to(weight, out);
        }
        error
    }

    /// Adds each linear constraint's multiplier to `out`: positive at an upper limit, negative at a lower one.
    pub fn add_multipliers(&self, region: &Region, out: &mut [f64]) {
        out.iter_mut().zip(self.engine.row_multipliers()).for_each(|(out, multiplier)| *out += multiplier);
        for (_, weight, note) in self.active().filter(|(_, _, note)| !note.is_cut()) {
            if let Some(row) = region.constraint(note.origin) {
                out[row] += Region::sign(note.origin) * self.bundle.unit * weight;
            }
        }
    }
}
