//! The cutting-plane model and its proximal subproblem: minimise model(x + d) + ‖d‖²/2t in the metric,
//! over the feasible set.

mod constraints;

use super::bundle::{Bundle, Note, Shape};
use super::clipping::{Clipping, Frame};
use super::kernels::{axpy, dot, dots, norm};
use super::metric::Metric;
use super::qp::NO_GROUP;
use super::region::Region;
use super::storage::filled;
use crate::error::Result;
use constraints::RIDGE;

/// The aggregate is refined against the columns once the terms of its square exceed the decrease this much.
const REFINE_ABOVE: f64 = 1e8;
/// Sweeps that take the constraints' normals out of an innovation.
const PROJECTION_SWEEPS: usize = 4;

/// How far an inherited metric is drawn back to its diagonal. A finished run has closed the directions across
/// its kinks, and the next one must leave some of those kinks.
const RELAXATION: f64 = 2.0;

/// How far the cuts are to be distrusted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Caution {
    /// The relative error of a gradient.
    pub gradient_error: f64,
    /// How strongly f has been seen to bend below its cuts. Zero for a convex f.
    pub concavity: f64,
}

crate::persist::persist!(Caution: gradient_error, concavity);

impl Caution {
    /// The error that the subproblem charges a cut.
    pub fn error(&self, note: &Note) -> f64 {
        let Note { error, distance, slope, .. } = *note;
        let base =
            if self.concavity > 0.0 { error.abs().max(self.concavity * distance * distance) } else { error.max(0.0) };
        base + self.gradient_error * slope * distance + f64::EPSILON * note.magnitude
    }
}

/// What the model predicts for its step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    /// The predicted decrease: −z in the paper.
    pub decrease: f64,
    /// The aggregate error ẽ, with the constraints' share.
    pub error: f64,
    /// The length of the aggregate gradient's image.
    pub slope: f64,
    /// Σλⱼ‖imageⱼ‖: the length that the aggregate would have without cancellation.
    pub spread: f64,
    /// How many more cuts are active than there are groups: the kinks that the step follows.
    pub kinks: usize,
}

impl Forecast {
    /// Whether the aggregate is more than the rounding error of its terms.
    pub fn has_direction(&self) -> bool {
        self.slope > 1e-12 * self.spread
    }
}

crate::persist::persist!(Forecast: decrease, error, slope, spread, kinks);

#[derive(Debug)]
pub struct Model {
    pub bundle: Bundle,
    pub metric: Metric,
    /// A typical gradient norm. Normals are scaled by it, so that all columns are of one size.
    pub unit: f64,
    /// The image p of the aggregate gradient.
    pub aggregate: Vec<f64>,
    clipping: Option<Clipping>,
    cost: Vec<f64>,
    work: Vec<f64>,
    spare: Vec<f64>,
    listed: Vec<bool>,
}

crate::persist::persist!(Model: bundle, metric, unit, aggregate);

/// What one solve is asked: the step from `x` within `region`, for the step size `t`.
#[derive(Clone, Copy)]
struct Subproblem<'a> {
    region: &'a Region,
    x: &'a [f64],
    t: f64,
    caution: Caution,
    /// The relative accuracy of the QP.
    slack: f64,
    /// The share by which `x` may miss a constraint without being steered back to it.
    tolerated_miss: f64,
}

impl Model {
    pub fn new(shape: Shape, region: &Region) -> Result<Self> {
        let (n, m) = (shape.n, shape.columns());
        Ok(Self {
            bundle: Bundle::new(shape)?,
            metric: Metric::new(n, shape.dense)?,
            unit: 1.0,
            aggregate: filled(n, 0.0)?,
            clipping: (region.has_bounds() && !shape.dense).then(|| Clipping::new(n, m)).transpose()?,
            cost: filled(m, 0.0)?,
            work: filled(m, 0.0)?,
            spare: filled(n, 0.0)?,
            listed: filled(if shape.normals > 0 { region.linear_sides().end } else { 0 }, false)?,
        })
    }

    /// Makes the metric Euclidean, with images of length 1 for gradients of length `unit`.
    pub fn reset_metric(&mut self) {
        self.metric.reset(self.unit.recip());
        self.bundle.adopt_metric(&mut self.metric);
    }

    /// Drops what the metric knows of directions.
    pub fn keep_scales_only(&mut self) {
        self.metric.keep_scales_only();
        self.bundle.adopt_metric(&mut self.metric);
    }

    /// Takes the metric out of `earlier`.
    pub fn inherit_metric(&mut self, earlier: &mut Self) {
        self.unit = earlier.unit;
        self.metric.inherit(&mut earlier.metric);
        self.metric.relax(RELAXATION);
        self.bundle.adopt_metric(&mut self.metric);
    }

    /// Copies the cuts of `earlier`, as many as fit, if they are cuts on the same groups.
    pub fn inherit_cuts(&mut self, earlier: &Self) {
        let (old, shape) = (&earlier.bundle, self.bundle.shape);
        if (old.shape.groups, old.shape.primal) == (shape.groups, shape.primal) {
            let by_activity =
                old.cuts().filter(|&j| old.weight(j) > 0.0).chain(old.cuts().filter(|&j| old.weight(j) == 0.0));
            for j in by_activity.take(shape.cuts) {
                let note = Note { idle: 0, ..old.notes[j] };
                self.bundle.push_unlinked(
                    &mut self.metric,
                    old.qp.groups()[j],
                    &old.gradients[j],
                    &old.primal[j],
                    note,
                );
            }
            self.bundle.refresh();
        }
    }

    /// The step size t at which `gradient` alone gives a step of Euclidean length `length`.
    pub fn step_size_for(&mut self, gradient: &[f64], length: f64) -> f64 {
        self.metric.image(gradient, &mut self.aggregate);
        self.metric.step(&mut self.aggregate, &mut self.spare);
        self.aggregate.fill(0.0);
        let t = length / norm(&self.spare);
        if t.is_finite() && t > 0.0 { t } else { length * self.unit }
    }

    /// Drops every cut but the one of each group that was taken nearest to the centre.
    pub fn keep_nearest_cuts(&mut self) {
        self.bundle.qp.restart();
        self.bundle.remove_if(|bundle, j| {
            let mut peers = bundle.cuts().filter(|&i| i != j && bundle.qp.groups()[i] == bundle.qp.groups()[j]);
            peers.any(|i| bundle.notes[i].distance <= bundle.notes[j].distance)
        });
        self.cost.fill(0.0);
        self.bundle.qp.seed_groups(&self.bundle.gram, &self.cost);
    }

    /// Adds a cut. Returns false, and adds nothing, if it is too steep to compute with.
    pub fn add_cut(&mut self, group: usize, gradient: &[f64], primal: &[f64], note: Note) -> bool {
        let j = self.bundle.len();
        self.bundle.push_unlinked(&mut self.metric, group, gradient, primal, note);
        self.bundle.link(j);
        let usable = self.bundle.gram[j][j] < 1e200 && note.error.is_finite();
        if !usable {
            self.bundle.swap_remove(j);
        }
        usable
    }

    /// Frees room for `count` cuts: drops the longest idle ones, or else merges the lightest.
    pub fn make_room(&mut self, count: usize) {
        let bundle = &mut self.bundle;
        bundle.qp.normalise();
        for _ in bundle.shape.cuts..bundle.cuts().count() + count {
            let staleness = |j: &usize| (bundle.notes[*j].idle, bundle.notes[*j].error.max(0.0).to_bits());
            if let Some(j) = bundle.cuts().filter(|&j| bundle.weight(j) == 0.0).max_by_key(staleness) {
                bundle.swap_remove(j);
                continue;
            }
            let (groups, sizes) = (bundle.qp.groups(), &mut self.work[..bundle.shape.groups]);
            sizes.fill(0.0);
            bundle.cuts().for_each(|j| sizes[groups[j]] += 1.0);
            let lighter = |a: &usize, b: &usize| bundle.weight(*a).total_cmp(&bundle.weight(*b));
            let a = bundle.cuts().filter(|&j| sizes[groups[j]] > 1.0).min_by(lighter).expect("a group has two cuts");
            let b = bundle.cuts().filter(|&j| j != a && groups[j] == groups[a]).min_by(lighter).expect("a has a peer");
            bundle.merge(a, b, &mut self.work);
        }
    }

    /// Counts a step for each column without weight, and drops those idle for more than `patience` steps.
    pub fn age(&mut self, patience: usize) {
        for (note, &weight) in self.bundle.notes.iter_mut().zip(self.bundle.qp.weights()) {
            note.idle = if weight > 0.0 { 0 } else { note.idle + 1 };
        }
        self.bundle.remove_if(|bundle, j| bundle.notes[j].idle > patience);
    }

    /// Moves the cuts' errors to a centre `step` away, where group g's value is higher by `rise(g)`.
    pub fn move_centre(&mut self, step: &[f64], rise: impl Fn(usize) -> f64) {
        let (bundle, length) = (&mut self.bundle, norm(step));
        dots(bundle.gradients.flat(), step.len(), step, &mut self.work[..bundle.notes.len()]);
        for ((note, &group), slope) in bundle.notes.iter_mut().zip(bundle.qp.groups()).zip(&self.work) {
            if group != NO_GROUP {
                note.error += rise(group) - slope;
                note.distance += length;
                note.magnitude += note.slope * length;
            }
        }
    }

    /// Solves the subproblem with those constraints that are in the bundle.
    fn solve_listed(&mut self, subproblem: Subproblem, trial: &mut [f64]) -> Forecast {
        let Subproblem { region, x, t, caution, slack, .. } = subproblem;
        let (m, bundle) = (self.bundle.len(), &mut self.bundle);
        for (j, note) in bundle.notes.iter().enumerate() {
            self.cost[j] = if bundle.is_cut(j) { caution.error(note) } else { note.error } / t;
        }
        let mut held_decrease = 0.0;
        if let Some(clipping) = &mut self.clipping {
            clipping.solve(
                bundle,
                Frame { region, centre: x, scales: self.metric.diagonal(), t },
                &self.cost[..m],
                slack,
            );
            super::kernels::multiply(&bundle.visible, &clipping.aggregate, &mut self.aggregate);
            held_decrease = -dot(&clipping.aggregate, &clipping.held);
        } else {
            bundle.qp.solve(&bundle.gram, &self.cost[..m], slack);
            self.work[..m].copy_from_slice(bundle.qp.weights());
            self.aggregate.fill(0.0);
            bundle.add_images(&self.work[..m], &mut self.aggregate);
        }
        let error = t * dot(bundle.qp.weights(), &self.cost) + held_decrease;
        let (mut spread, mut cuts, mut normals) = (0.0, 0usize, false);
        for j in (0..m).filter(|&j| bundle.weight(j) > 0.0) {
            spread += bundle.weight(j) * bundle.gram[j][j].max(0.0).sqrt();
            if bundle.is_cut(j) { cuts += 1 } else { normals = true }
        }
        let cancelled = t * spread * spread > REFINE_ABOVE * (t * dot(&self.aggregate, &self.aggregate) + error);
        if self.clipping.is_none() && (normals || cancelled) {
            // The Gram matrix has lost half the digits that the columns hold: take them back.
            bundle.image_products(&self.aggregate, &mut self.work[..m]);
            axpy(1.0, &self.cost[..m], &mut self.work[..m]);
            if bundle.qp.correct(&mut self.work[..m]) {
                bundle.add_images(&self.work[..m], &mut self.aggregate);
            }
        }
        let (slope, kinks) = (norm(&self.aggregate), cuts.saturating_sub(bundle.shape.groups));
        self.spare.iter_mut().zip(&self.aggregate).for_each(|(s, p)| *s = -t * p);
        self.metric.step(&mut self.spare, trial);
        axpy(1.0, x, trial);
        if let Some(clipping) = &self.clipping {
            clipping.place_held(bundle, region, x, trial);
        }
        Forecast { decrease: t * slope * slope + error, error, slope, spread, kinks }
    }

    /// Writes the image of what the cuts from `first` on, one for each group, add to the aggregate:
    /// their sum less the aggregate, without its part across the active constraints.
    pub fn innovation(&mut self, first: usize, out: &mut [f64]) {
        let (m, bundle) = (self.bundle.len(), &mut self.bundle);
        self.work[..m].fill(0.0);
        self.work[first..first + bundle.shape.groups].fill(1.0);
        out.iter_mut().zip(&self.aggregate).for_each(|(y, p)| *y = -p);
        if bundle.shape.normals > 0 {
            // Gauss–Seidel on the active normals. A rough projection serves: this only shapes the metric.
            self.cost[..m]
                .iter_mut()
                .zip(&self.work)
                .zip(bundle.qp.weights())
                .for_each(|((c, new), old)| *c = new - old);
            for _ in 0..PROJECTION_SWEEPS {
                for j in bundle.normals().filter(|&j| bundle.weight(j) > 0.0 && bundle.gram[j][j] > 0.0) {
                    let change = -dot(&self.cost[..m], &bundle.gram[j]) / bundle.gram[j][j];
                    self.cost[j] += change;
                    self.work[j] += change;
                }
            }
        }
        bundle.add_images(&self.work[..m], out);
    }

    /// B ← B(I − shrink · wwᵀ), for a unit vector w.
    pub fn contract(&mut self, w: &[f64], shrink: f64) {
        self.metric.contract(w, shrink, &mut self.spare);
        self.bundle.contract(w, shrink);
        axpy(-shrink * dot(w, &self.aggregate), w, &mut self.aggregate);
    }

    /// B ← B · diag(factors).
    pub fn rescale(&mut self, factors: &[f64]) {
        self.metric.rescale(factors, &mut self.spare);
        if self.clipping.is_some() {
            for j in (0..self.bundle.len()).filter(|&j| self.bundle.qp.groups()[j] == NO_GROUP) {
                super::kernels::multiply(self.metric.diagonal(), &self.bundle.gradients[j], &mut self.spare);
                self.bundle.notes[j].ridge = RIDGE * dot(&self.spare, &self.spare);
            }
        }
        self.bundle.rescale(factors);
    }

    /// Writes the aggregate of the cuts and linear constraints, without the bounds. Returns its error at `x`.
    pub fn aggregate_without_bounds(&self, region: &Region, x: &[f64], caution: Caution, out: &mut [f64]) -> f64 {
        out.fill(0.0);
        let mut error = 0.0;
        for (j, note) in self.bundle.notes.iter().enumerate().filter(|(j, _)| self.bundle.weight(*j) > 0.0) {
            let own_error = match region.constraint(note.origin) {
                _ if self.bundle.is_cut(j) => caution.error(note),
                Some(_) => self.unit * region.slack(note.origin, x).0,
                None => continue,
            };
            error += self.bundle.weight(j) * own_error;
            axpy(self.bundle.weight(j), &self.bundle.gradients[j], out);
        }
        error
    }
}
