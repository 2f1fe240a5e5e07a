//! The master problem: minimise the cutting-plane model plus ‖d‖²/2t, in the metric, over the feasible set.
//!
//! A method adds cuts, asks for a step and says what it saw. It does not know which engine or metric it has.

pub mod active_set;
mod bundle;
mod engine;
mod interior;
mod learning;
mod primals;
mod projection;
mod pruning;
mod shape;
mod stored;
mod subproblem;
mod subspace;
mod units;

pub use bundle::{Bundle, GIVEN, NO_GROUP, Note};
pub use shape::Shape;
pub use stored::{Revision, Stored};
pub use subproblem::{Caution, Forecast, Subproblem};
pub use subspace::Subspace;
pub use units::Units;

use crate::error::{Error, Result};
use crate::linalg::storage::{copied, filled, reserved};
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
        self.bundle.primal.reserve(0, if self.bundle.shape.is_sparse { count + 1 } else { 0 })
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
            *note = note.moved(rise(note.group) - slope, length);
        }
    }

    /// Writes by how much the model of each group is higher `step` away than the group is at the centre.
    pub fn predict(&mut self, step: &[f64], caution: Caution, rises: &mut [f64]) {
        self.bundle.gradients.dots(step, &mut self.row[..self.bundle.len()]);
        rises.fill(f64::NEG_INFINITY);
        for (note, slope) in self.bundle.notes.iter().zip(&self.row).filter(|(note, _)| note.is_cut()) {
            rises[note.group] = rises[note.group].max(slope - caution.error(note));
        }
    }

    /// Multiplies the cuts of each group from `first` on by its factor, primal vectors included.
    pub fn scale_groups(&mut self, first: usize, factors: &[f64]) {
        let Bundle { notes, gradients, primal, .. } = &mut self.bundle;
        for (j, note) in notes.iter_mut().enumerate().filter(|(_, note)| note.is_cut() && note.group >= first) {
            let factor = factors[note.group - first];
            gradients.scale(j, factor);
            let sizes = [&mut note.error, &mut note.slope, &mut note.magnitude];
            primal[j].iter_mut().chain(sizes).for_each(|size| *size *= factor);
        }
        self.order.clear();
        self.engine.retrack(&mut self.bundle);
    }

    /// Lowers each cut that passes above f by more than is `excused`: as far below f as it was above, with room to spare.
    pub fn lower_false_cuts(&mut self, excused: f64, gradient_error: f64) {
        for note in &mut self.bundle.notes {
            if note.is_cut() && -note.error > excused + note.slope * gradient_error * note.distance {
                note.error = -note.error + note.slope * note.distance;
            }
        }
    }

    /// The sum over the groups of the mean norm of their active gradients.
    pub fn typical_slope(&self) -> f64 {
        self.active().filter(|(.., note)| note.is_cut()).map(|(_, weight, note)| weight * note.slope).sum()
    }

    /// Moves to the memory of a larger `shape`. The metric must then be told where the run stands.
    pub fn enlarge(&mut self, shape: Shape, region: &Region) -> Result<()> {
        // The primal vectors stay where they are.
        let (mut larger, old) = (Self::new(Shape { primal: 0, ..shape }, region)?, &mut self.bundle);
        larger.reserve(old.len(), old.gradients.occupancy())?;
        old.primal.reserve(shape.columns() - old.len(), shape.cuts + 1 - old.cuts().count())?;
        larger.bundle.metric.adopt(&old.metric.form());
        larger.engine.retrack(&mut larger.bundle);
        (0..old.len()).for_each(|j| larger.push_unlinked(old.gradients.get(j), &[], old.notes[j]));
        larger.link_all();
        larger.engine.set_weights(self.engine.weights(), self.engine.row_multipliers());
        (larger.bundle.shape, larger.bundle.unit) = (shape, old.unit);
        std::mem::swap(&mut larger.bundle.primal, &mut old.primal);
        std::mem::swap(&mut larger.bundle.units, &mut old.units);
        std::mem::swap(&mut larger.balance, &mut self.balance);
        std::mem::swap(&mut larger.drift, &mut self.drift);
        *self = larger;
        Ok(())
    }

    /// Forgets what it knows of the linear constraints, which are about to be numbered anew.
    pub fn forget_rows(&mut self, region: &Region) -> Result<()> {
        self.remove_if(|bundle, j| !bundle.notes[j].is_cut() && region.constraint(bundle.notes[j].origin).is_some());
        self.engine.set_weights(&copied(self.weights())?, &filled(region.linear.len(), 0.0)?);
        Ok(())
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

    /// The linear constraints that have a multiplier, with it: positive at an upper limit, negative at a lower one.
    pub fn multipliers(&self, region: &Region) -> impl Iterator<Item = (usize, f64)> {
        let of_columns = self.active().filter(|(.., note)| !note.is_cut()).filter_map(|(_, weight, note)| {
            region.constraint(note.origin).map(|row| (row, Region::sign(note.origin) * self.bundle.unit * weight))
        });
        self.engine.row_multipliers().iter().copied().enumerate().filter(|(_, y)| *y != 0.0).chain(of_columns)
    }
}
