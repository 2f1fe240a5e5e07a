//! The dense engine: a warm-started active-set method on the dual, over the Gram matrix of the columns.

mod clipping;
mod dual;
mod normals;
pub mod qp;

use super::engine::Engine;
use super::{Bundle, Forecast, Shape, Subproblem};
use crate::error::{Error, Result};
use crate::linalg::kernels::{axpy, dot, norm};
use crate::linalg::storage::filled;
use crate::linalg::sum::Sum;
use crate::metric::{Innovation, Judge};
use crate::problem::region::{Region, Side};
use clipping::Clipping;
use dual::Dual;

/// The aggregate is refined against the columns once the terms of its square exceed the decrease this much.
const REFINE_ABOVE: f64 = 1e8;
/// Sweeps that take the constraints' normals out of an innovation.
const PROJECTION_SWEEPS: usize = 4;
/// If more than one scale in this many changes, a new Gram matrix is cheaper than an update for each.
const MANY_SCALES: usize = 7;
/// A column whose image has a larger square is too steep to compute with.
const STEEPEST: f64 = 1e200;

#[derive(Debug)]
pub struct ActiveSet {
    dual: Dual,
    clipping: Option<Clipping>,
    /// One number for each column, three times.
    cost: Vec<f64>,
    row: Vec<f64>,
    lost: Vec<f64>,
    /// For each side of a constraint, whether its normal is in the bundle.
    listed: Vec<bool>,
    normal: Sum,
    failure: Option<Error>,
}

crate::records::persist!(ActiveSet: dual);

impl ActiveSet {
    pub fn new(shape: Shape, region: &Region) -> Result<Self> {
        let (m, clips) = (shape.columns(), shape.clips);
        Ok(Self {
            dual: Dual::new(shape)?,
            clipping: clips.then(|| Clipping::new(shape)).transpose()?,
            cost: filled(m, 0.0)?,
            row: filled(m, 0.0)?,
            lost: filled(m, 0.0)?,
            listed: filled(if shape.normals > 0 { region.linear_sides().end } else { 0 }, false)?,
            normal: Sum::new(if shape.normals > 0 { shape.n } else { 0 })?,
            failure: None,
        })
    }

    /// Solves the subproblem with those constraints that are in the bundle.
    fn solve_listed(&mut self, bundle: &mut Bundle, subproblem: Subproblem, trial: &mut [f64]) -> Forecast {
        let (Subproblem { centre, t, caution, slack, point, .. }, m) = (subproblem, bundle.len());
        for (cost, note) in self.cost.iter_mut().zip(&bundle.notes) {
            *cost = if note.is_cut() { caution.error(note) } else { note.error } / t;
        }
        let held_decrease = if let Some(clipping) = &mut self.clipping {
            clipping.solve(&mut self.dual, bundle, subproblem, &self.cost[..m])
        } else {
            self.dual.qp.solve_within(&self.dual.gram, &self.cost[..m], slack, subproblem.watch);
            bundle.aggregate.fill(0.0);
            bundle.metric.add_images(&bundle.gradients, self.dual.qp.weights(), &mut bundle.aggregate);
            0.0
        };
        let error = t * dot(self.dual.qp.weights(), &self.cost) + held_decrease;
        let (mut spread, mut cuts, mut normals) = (0.0, 0usize, false);
        for j in (0..m).filter(|&j| self.dual.weight(j) > 0.0) {
            spread += self.dual.weight(j) * self.dual.gram[j][j].max(0.0).sqrt();
            if bundle.notes[j].is_cut() { cuts += 1 } else { normals = true }
        }
        let cancelled = t * spread * spread > REFINE_ABOVE * (t * dot(&bundle.aggregate, &bundle.aggregate) + error);
        if self.clipping.is_none() && (normals || cancelled) {
            self.refine(bundle);
        }
        let (slope, kinks) = (norm(&bundle.aggregate), cuts.saturating_sub(bundle.shape.groups));
        bundle.metric.step(-t, &bundle.aggregate, point, trial);
        axpy(1.0, centre, trial);
        if let Some(clipping) = &self.clipping {
            clipping.place_held(bundle, subproblem, trial);
        }
        Forecast { decrease: t * slope * slope + error, error, slope, spread, kinks }
    }

    /// The Gram matrix has lost half the digits that the columns hold: takes them back into the aggregate.
    fn refine(&mut self, bundle: &mut Bundle) {
        let row = &mut self.row[..bundle.len()];
        bundle.metric.image_products(&bundle.gradients, &bundle.aggregate, row);
        axpy(1.0, &self.cost, row);
        if self.dual.qp.correct(row) {
            bundle.metric.add_images(&bundle.gradients, row, &mut bundle.aggregate);
        }
    }
}

impl Engine for ActiveSet {
    fn solve(&mut self, bundle: &mut Bundle, subproblem: Subproblem, trial: &mut [f64]) -> Forecast {
        self.solve_constrained(bundle, subproblem, trial)
    }

    fn failure(&mut self) -> &mut Option<Error> {
        &mut self.failure
    }

    fn weights(&self) -> &[f64] {
        self.dual.qp.weights()
    }

    fn set_weights(&mut self, weights: &[f64], _: &[f64]) {
        self.dual.qp.set_weights(weights);
    }

    fn transfer_weight(&mut self, j: usize, weight: f64) {
        self.dual.qp.adopt(&self.dual.gram, j, weight);
    }

    fn normalise(&mut self, _: &Bundle) {
        self.dual.qp.normalise();
    }

    fn restart(&mut self) {
        self.dual.qp.restart();
    }

    fn seed(&mut self, _: &Bundle) {
        self.cost.fill(0.0);
        self.dual.qp.seed_groups(&self.dual.gram, &self.cost);
    }

    fn push(&mut self, bundle: &mut Bundle) {
        let j = bundle.len() - 1;
        bundle.metric.track(bundle.gradients.get(j));
        self.dual.push(bundle.notes[j].group);
    }

    fn push_mean(&mut self, bundle: &mut Bundle, weights: &[f64]) {
        let j = bundle.len() - 1;
        bundle.metric.track_mean(weights, bundle.gradients.get(j));
        self.dual.push(bundle.notes[j].group);
        self.dual.link(bundle, j);
    }

    fn link(&mut self, bundle: &mut Bundle, j: usize) -> bool {
        self.set_ridge(bundle, j);
        self.dual.link(bundle, j);
        self.dual.gram[j][j] < STEEPEST
    }

    fn refresh(&mut self, bundle: &mut Bundle) {
        (0..bundle.len()).for_each(|j| self.set_ridge(bundle, j));
        self.dual.refresh(bundle);
    }

    fn rescale(&mut self, bundle: &mut Bundle, factors: &[f64]) {
        let (mut changed, change) = ((0..factors.len()).filter(|&i| factors[i] != 1.0), &mut self.row[..bundle.len()]);
        let are_few = changed.clone().count() * MANY_SCALES <= factors.len();
        let follow = |i: usize| {
            let follows = bundle.metric.rescale_one(i, factors[i], change);
            if follows {
                self.dual.update((factors[i] - 1.0).signum(), change);
            }
            follows
        };
        if are_few && changed.all(follow) {
            return self.dual.repair(bundle);
        }
        bundle.metric.rescale(factors);
        self.refresh(bundle);
    }

    fn retrack(&mut self, bundle: &mut Bundle) {
        bundle.metric.retrack(&bundle.gradients);
        self.dual.refresh(bundle);
    }

    fn swap_remove(&mut self, bundle: &mut Bundle, j: usize) {
        bundle.metric.untrack(j);
        self.dual.swap_remove(j);
    }

    fn clear(&mut self, bundle: &mut Bundle) {
        bundle.metric.untrack_all();
        self.dual.clear();
    }

    fn learn(&mut self, bundle: &mut Bundle, fresh: &[(usize, f64)], judge: Judge) {
        let (Dual { gram, qp, .. }, m) = (&self.dual, bundle.len());
        let (shares, change) = (&mut self.row[..m], &mut self.cost[..m]);
        shares.fill(0.0);
        fresh.iter().for_each(|&(j, share)| shares[j] = share);
        // Gauss–Seidel on the active normals. A rough projection serves: this only shapes the metric.
        change.iter_mut().zip(&*shares).zip(qp.weights()).for_each(|((change, new), old)| *change = new - old);
        for _ in 0..if bundle.shape.normals > 0 { PROJECTION_SWEEPS } else { 0 } {
            for j in bundle.normals().filter(|&j| qp.weights()[j] > 0.0 && gram[j][j] > 0.0) {
                let across = -dot(change, &gram[j]) / gram[j][j];
                change[j] += across;
                shares[j] += across;
            }
        }
        let (innovation, lost) =
            (Innovation { fresh: shares, aggregate: &mut bundle.aggregate, change }, &mut self.lost[..m]);
        if bundle.metric.learn(&bundle.gradients, innovation, judge, lost) {
            self.dual.downdate(bundle, lost);
        }
    }

    fn contract(&mut self, bundle: &mut Bundle, w: &[f64], shrink: f64) {
        let lost = &mut self.row[..bundle.len()];
        if bundle.metric.contract(&bundle.gradients, w, shrink, &mut bundle.aggregate, lost) {
            self.dual.downdate(bundle, lost);
        } else {
            self.refresh(bundle);
        }
    }

    fn gram_row(&self, j: usize) -> &[f64] {
        &self.dual.gram[j][..self.dual.gram.len()]
    }

    fn culprit(&self, bundle: &Bundle, Subproblem { region, .. }: Subproblem) -> Option<Side> {
        // Weights grow without limit along a proof of infeasibility, so the heaviest normals are in it.
        let heft = |j: &usize| self.dual.weight(*j) * bundle.notes[*j].slope;
        let rows = bundle.normals().filter(|&j| region.constraint(bundle.notes[j].origin).is_some() && heft(&j) > 0.0);
        let hollow = bundle.normals().find(|&j| bundle.notes[j].slope == 0.0);
        hollow.or(rows.max_by(|a, b| heft(a).total_cmp(&heft(b)))).map(|j| bundle.notes[j].origin)
    }
}
