//! The master problem: minimise the cutting-plane model plus ‖d‖²/2t, in the metric, over the feasible set.
//!
//! A method adds cuts, asks for a step and says what it saw. It does not know which engine or metric it has.

pub mod active_set;
mod bundle;
mod engine;
mod learning;
mod projection;
mod shape;
mod stored;
mod subproblem;
mod units;

pub use bundle::{Bundle, NO_GROUP, Note};
pub use shape::Shape;
pub use stored::Stored;
pub use subproblem::{Caution, Forecast, Subproblem};
pub use units::Units;

use crate::error::Result;
use crate::linalg::storage::filled;
use crate::linalg::vectors::Gradient;
use crate::metric::balance::Balance;
use crate::problem::region::Region;
use active_set::ActiveSet;
use engine::Engine;

#[derive(Debug)]
pub struct Master {
    pub bundle: Bundle,
    engine: Box<dyn Engine>,
    balance: Balance,
    /// One number for each column.
    row: Vec<f64>,
}

crate::records::persist!(Master: bundle, engine, balance; where is_consistent);

impl Master {
    pub fn new(shape: Shape, region: &Region) -> Result<Self> {
        Ok(Self {
            bundle: Bundle::new(shape)?,
            engine: Box::new(ActiveSet::new(shape, region)?),
            balance: Balance::new(shape.n)?,
            row: filled(shape.columns(), 0.0)?,
        })
    }

    fn is_consistent(&self) -> bool {
        self.weights().len() == self.bundle.len()
    }

    /// Solves the subproblem, and writes x + d to `trial`.
    pub fn solve(&mut self, subproblem: Subproblem, trial: &mut [f64]) -> Forecast {
        self.engine.solve(&mut self.bundle, subproblem, trial)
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
        self.engine.clear(&mut self.bundle);
    }

    fn remove(&mut self, j: usize) {
        self.bundle.swap_remove(j);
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
        self.engine.normalise();
    }

    /// Makes the next solve a cold one.
    pub fn restart(&mut self) {
        self.engine.restart();
    }

    /// Drops every cut but the one of each group that was taken nearest to the centre.
    pub fn keep_nearest_cuts(&mut self) {
        self.engine.restart();
        self.remove_if(|Bundle { notes, .. }, j| {
            let mut peers =
                (0..notes.len()).filter(|&i| i != j && notes[j].is_cut() && notes[i].group == notes[j].group);
            peers.any(|i| notes[i].distance <= notes[j].distance)
        });
        self.engine.seed();
    }

    /// Frees room for `count` cuts: drops the longest idle ones, or else merges the lightest.
    pub fn make_room(&mut self, count: usize) {
        self.engine.normalise();
        for _ in self.bundle.shape.cuts..self.bundle.cuts().count() + count {
            let (notes, weights) = (&self.bundle.notes, self.weights());
            let staleness = |j: &usize| (notes[*j].idle, notes[*j].error.max(0.0).to_bits());
            match self.bundle.cuts().filter(|&j| weights[j] == 0.0).max_by_key(staleness) {
                Some(j) => self.remove(j),
                None => self.merge_lightest(),
            }
        }
    }

    /// Replaces two active cuts of one group by their mean, which leaves the aggregate as it is.
    fn merge_lightest(&mut self) {
        let (bundle, weights, m) = (&self.bundle, self.engine.weights(), self.bundle.len());
        let (group, sizes) = (|j: usize| bundle.notes[j].group, &mut self.row[..bundle.shape.groups]);
        sizes.fill(0.0);
        bundle.cuts().for_each(|j| sizes[group(j)] += 1.0);
        let lighter = |a: &usize, b: &usize| weights[*a].total_cmp(&weights[*b]);
        let a = bundle.cuts().filter(|&j| sizes[group(j)] > 1.0).min_by(lighter).expect("a group has two cuts");
        let b = bundle.cuts().filter(|&j| j != a && group(j) == group(a)).min_by(lighter).expect("a has a peer");
        let (group, total, shares) = (group(a), weights[a] + weights[b], &mut self.row[..m]);
        shares.fill(0.0);
        (shares[a], shares[b]) = (weights[a] / total, weights[b] / total);
        self.bundle.push_mean(group, shares);
        self.engine.push_mean(&mut self.bundle, shares);
        self.engine.transfer_weight(m, total);
        self.remove(a.max(b));
        self.remove(a.min(b));
    }

    /// Counts a step for each column without weight, and drops those idle for more than `patience` steps.
    pub fn age(&mut self, patience: usize) {
        for (note, &weight) in self.bundle.notes.iter_mut().zip(self.engine.weights()) {
            note.idle = if weight > 0.0 { 0 } else { note.idle + 1 };
        }
        self.remove_if(|bundle, j| bundle.notes[j].idle > patience);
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
        let mut error = 0.0;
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
        for (_, weight, note) in self.active().filter(|(_, _, note)| !note.is_cut()) {
            if let Some(row) = region.constraint(note.origin) {
                out[row] += Region::sign(note.origin) * self.bundle.unit * weight;
            }
        }
    }
}
