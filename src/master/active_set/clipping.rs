//! Bounds under a diagonal metric, in memory and time linear in n.
//!
//! For weights λ with aggregate v, the best step is d = clip(−t·B²v) entry by entry, so the bounds'
//! multipliers drop out and the dual is a piecewise quadratic in λ alone. Each piece is the usual QP over
//! the variables that no bound holds. Newton's method with an exact line search goes from piece to piece.

use super::dual::Dual;
use crate::error::Result;
use crate::linalg::kernels::{axpy, dot, multiply};
use crate::linalg::storage::filled;
use crate::master::{Bundle, Subproblem};
use crate::metric::Diagonal;

/// Pieces visited in one solve. A few suffice, except to meet linear constraints from afar.
const MOST_PIECES: usize = 200;
/// The search ends when a Newton step promises less than this share of the predicted decrease.
const SETTLED: f64 = 1e-4;
/// With linear constraints, which must hold to rounding, it goes on to this share.
const SETTLED_WITH_ROWS: f64 = 1e-26;
/// If more than one variable in this many changes sides, a new Gram matrix is cheaper than updates.
const MANY_CHANGES: usize = 16;

/// The step of variable `i` for the aggregate entry `v`, and whether a bound holds it.
#[inline(always)]
fn step(Subproblem { region, centre, t, .. }: Subproblem, scales: &[f64], i: usize, v: f64) -> (f64, bool) {
    let wanted = -t * scales[i] * (scales[i] * v);
    let (low, high) = (region.bounds.lower[i] - centre[i], region.bounds.upper[i] - centre[i]);
    (wanted.max(low).min(high), wanted < low || wanted > high || low == high)
}

fn metric(bundle: &mut Bundle) -> &mut Diagonal {
    bundle.metric.clippable().expect("clipping is set up only under a metric that allows it")
}

/// Scratch space. Nothing in it outlives a step.
#[derive(Debug)]
pub struct Clipping {
    /// The aggregate v at the current weights.
    aggregate: Vec<f64>,
    /// The step of each variable that a bound holds, and zero elsewhere.
    held: Vec<f64>,
    change: Vec<f64>,
    weights: Vec<f64>,
    cost: Vec<f64>,
}

impl Clipping {
    pub fn new(n: usize, columns: usize) -> Result<Self> {
        let (long, short) = (|| filled(n, 0.0), || filled(columns, 0.0));
        Ok(Self { aggregate: long()?, held: long()?, change: long()?, weights: short()?, cost: short()? })
    }

    /// Solves the subproblem whose errors over t are `cost`. Leaves the weights in the QP, and the
    /// aggregate's image in the bundle. Returns the decrease that the held variables add.
    pub fn solve(&mut self, dual: &mut Dual, bundle: &mut Bundle, frame: Subproblem, cost: &[f64]) -> f64 {
        let m = bundle.len();
        let settled = if bundle.normals().next().is_some() { SETTLED_WITH_ROWS } else { SETTLED };
        dual.qp.seed_groups(&dual.gram, cost);
        dual.qp.normalise();
        self.weights[..m].copy_from_slice(dual.qp.weights());
        self.aggregate.fill(0.0);
        bundle.gradients.combine(&self.weights[..m], &mut self.aggregate);
        self.classify(dual, bundle, frame);
        let mut length = 1.0;
        for _ in 0..MOST_PIECES {
            self.cost[..m].fill(0.0);
            if self.held.iter().any(|&held| held != 0.0) {
                bundle.gradients.dots(&self.held, &mut self.cost[..m]);
            }
            // A normal's ridge is centred on its current weight, so it damps the step and moves no solution.
            (0..m).for_each(|j| self.cost[j] = cost[j] - self.cost[j] / frame.t - dual.ridges[j] * self.weights[j]);
            dual.qp.solve(&dual.gram, &self.cost[..m], frame.slack);

            (0..m).for_each(|j| self.cost[j] = dual.weight(j) - self.weights[j]);
            self.change.fill(0.0);
            bundle.gradients.combine(&self.cost[..m], &mut self.change);
            let error_change = frame.t * dot(&self.cost[..m], cost);
            let scales = &metric(bundle).scales;
            let (promise, decrease) = self.slope(frame, scales, error_change, 0.0);
            length = self.line_search(frame, scales, error_change, promise);
            axpy(length, &self.cost[..m], &mut self.weights[..m]);
            axpy(length, &self.change, &mut self.aggregate);
            let exact = self.classify(dual, bundle, frame) && length == 1.0 && settled == SETTLED;
            if exact || -promise <= settled * (decrease.abs() + frame.t * dot(&self.weights[..m], cost).abs()) {
                break;
            }
        }
        if length < 1.0 {
            dual.qp.set_weights(&self.weights[..m]);
        }
        let visible = &bundle.metric.clippable().expect("the metric clips").visible;
        multiply(visible, &self.aggregate, &mut bundle.aggregate);
        -dot(&self.aggregate, &self.held)
    }

    /// Puts each variable of `trial` that a bound holds exactly on that bound.
    pub fn place_held(&self, bundle: &mut Bundle, Subproblem { region, centre, .. }: Subproblem, trial: &mut [f64]) {
        let visible = &metric(bundle).visible;
        for i in (0..trial.len()).filter(|&i| visible[i] == 0.0) {
            let ((low, high), reached) = (region.interval(i), centre[i] + self.held[i]);
            trial[i] = if reached - low < high - reached { low } else { high };
        }
    }

    /// The dual's derivative at `length` along the change, and −vᵀd there.
    fn slope(&self, frame: Subproblem, scales: &[f64], error_change: f64, length: f64) -> (f64, f64) {
        let terms = self.aggregate.iter().zip(&self.change).enumerate();
        terms.fold((error_change, 0.0), |(slope, decrease), (i, (v, change))| {
            let (step, _) = step(frame, scales, i, v + length * change);
            (slope - change * step, decrease - v * step)
        })
    }

    /// Where the dual is least along the change, by the Illinois rule on its increasing derivative.
    fn line_search(&self, frame: Subproblem, scales: &[f64], error_change: f64, initial: f64) -> f64 {
        let (mut low, mut high) = ((0.0, initial), (1.0, self.slope(frame, scales, error_change, 1.0).0));
        if initial >= 0.0 || high.1 <= -0.01 * initial {
            return 1.0;
        }
        let mut length = 0.0;
        for _ in 0..60 {
            length = low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1);
            let (slope, _) = self.slope(frame, scales, error_change, length);
            if slope.abs() <= -0.01 * initial {
                break;
            }
            (low, high) = if slope < 0.0 {
                ((length, slope), (high.0, 0.5 * high.1))
            } else {
                ((low.0, 0.5 * low.1), (length, slope))
            };
        }
        length
    }

    /// Finds the variables that a bound holds, and hides them from the Gram matrix. Returns true if nothing changed.
    fn classify(&mut self, dual: &mut Dual, bundle: &mut Bundle, frame: Subproblem) -> bool {
        let (n, m, mut flips, mut same) = (self.held.len(), bundle.len(), 0, true);
        let Diagonal { scales, visible, .. } = bundle.metric.clippable().expect("the metric clips");
        for i in 0..n {
            let (step, is_held) = step(frame, scales, i, self.aggregate[i]);
            let (held, scale) = if is_held { (step, 0.0) } else { (0.0, scales[i]) };
            let flipped = is_held != (visible[i] == 0.0);
            flips += usize::from(flipped);
            same &= !flipped && held == self.held[i];
            self.held[i] = held;
            let before = std::mem::replace(&mut visible[i], scale);
            if flipped && flips <= n / MANY_CHANGES {
                (0..m).for_each(|j| self.cost[j] = bundle.gradients.get(j).entry(i) * scale.max(before));
                dual.update(if is_held { -1.0 } else { 1.0 }, &self.cost[..m]);
            }
        }
        if flips > n / MANY_CHANGES {
            dual.refresh(bundle)
        } else {
            dual.repair(bundle)
        }
        same
    }
}
