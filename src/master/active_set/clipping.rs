//! Bounds under the limited-memory metric, without a column each.
//!
//! For weights λ on the columns and μ on the metric's directions, with aggregate v, the best step is
//! d = clip(−t·D²v) entry by entry. So the bounds' multipliers drop out, and the dual is a piecewise quadratic in
//! λ and μ. Each piece is the usual QP over the variables that no bound holds. Newton's method with an exact line
//! search goes from piece to piece.

use super::dual::Dual;
use crate::error::Result;
use crate::linalg::kernels::{axpy, dot, kernel, multiply};
use crate::linalg::storage::{filled, reserved};
use crate::linalg::vectors::{Gradient, Vectors};
use crate::master::{Bundle, Shape, Subproblem};
use crate::metric::Limited;

/// Pieces visited in one solve. A few suffice, except to meet linear constraints from afar. Without those, a solve
/// that takes more has a step size too large to be of use.
const MOST_PIECES: usize = 25;
const MOST_PIECES_WITH_ROWS: usize = 200;
/// The search ends when a Newton step promises less than this share of the predicted decrease.
const SETTLED: f64 = 1e-4;
/// With linear constraints, which must hold to rounding, it goes on to this share.
const SETTLED_WITH_ROWS: f64 = 1e-26;
/// If more than one variable in this many changes sides, a new Gram matrix is cheaper than updates.
const MANY_CHANGES: usize = 16;
/// The aggregate is summed afresh once its terms have shrunk by this factor.
const CANCELLATION: f64 = 1e2;
/// Cuts whose slopes differ by this factor are searched as closely as constraints: a weight that the dual hardly
/// feels may let the step climb a steep one.
const STEEP: f64 = 1e6;

fn has_steep_cuts(bundle: &Bundle) -> bool {
    let slopes = || bundle.notes.iter().map(|note| note.slope).filter(|&slope| slope > 0.0);
    slopes().fold(0.0, f64::max) > STEEP * slopes().fold(f64::INFINITY, f64::min)
}

fn parts(bundle: &mut Bundle) -> (&mut Limited, &Vectors) {
    (bundle.metric.clippable().expect("clipping is set up only under a metric that allows it"), &bundle.gradients)
}

/// A point of the dual, or a change of one.
#[derive(Debug)]
struct Point {
    weights: Vec<f64>,
    shares: Vec<f64>,
    aggregate: Vec<f64>,
}

impl Point {
    fn new(shape: Shape) -> Result<Self> {
        Ok(Self {
            weights: reserved(shape.columns())?,
            shares: reserved(shape.rank)?,
            aggregate: filled(shape.n, 0.0)?,
        })
    }

    fn sum_up(&mut self, (metric, columns): (&mut Limited, &Vectors)) {
        self.aggregate.fill(0.0);
        columns.combine(&self.weights, &mut self.aggregate);
        metric.directions.combine(&self.shares, &mut self.aggregate);
    }
}

/// Scratch space. Nothing in it outlives a step.
#[derive(Debug)]
pub struct Clipping {
    at: Point,
    change: Point,
    /// How far each variable can step down and up, and the factor −t·D² of its aggregate.
    low: Vec<f64>,
    high: Vec<f64>,
    rates: Vec<f64>,
    /// The step of each variable that a bound holds, and zero elsewhere.
    held: Vec<f64>,
    /// The same over t, by its nonzeros.
    positions: Vec<usize>,
    entries: Vec<f64>,
    pull: Vec<f64>,
    cost: Vec<f64>,
}

impl Clipping {
    pub fn new(shape: Shape) -> Result<Self> {
        let long = || filled(shape.n, 0.0);
        Ok(Self {
            at: Point::new(shape)?,
            change: Point::new(shape)?,
            low: long()?,
            high: long()?,
            rates: long()?,
            held: long()?,
            positions: reserved(shape.n)?,
            entries: reserved(shape.n)?,
            pull: filled(shape.rank, 0.0)?,
            cost: filled(shape.columns(), 0.0)?,
        })
    }

    /// Solves the subproblem whose errors over t are `cost`. Leaves the weights in the QP, and the aggregate's
    /// image in the bundle. Returns the decrease that the held variables add.
    pub fn solve(&mut self, dual: &mut Dual, bundle: &mut Bundle, subproblem: Subproblem, cost: &[f64]) -> f64 {
        let (t, has_rows) = (subproblem.t, bundle.normals().next().is_some());
        let is_delicate = has_rows || has_steep_cuts(bundle);
        let settled = if is_delicate { SETTLED_WITH_ROWS } else { SETTLED };
        self.begin(dual, bundle, subproblem, cost);
        if has_rows {
            self.take_up_weights(dual, bundle);
        }
        let mut length = 1.0;
        for piece in 0..if has_rows { MOST_PIECES_WITH_ROWS } else { MOST_PIECES } {
            self.solve_piece(dual, bundle, subproblem, cost);
            let (at, change) = (&self.at, &self.change);
            let smooth = (
                t * (dot(&change.weights, cost) + dot(&change.shares, &at.shares)),
                t * dot(&change.shares, &change.shares),
            );
            let (promise, decrease) = self.slope(smooth, 0.0);
            // Without rows the first piece is a guess, which starts from nothing.
            let is_guess = piece == 0 && !has_rows;
            length = if is_guess { 1.0 } else { self.line_search(smooth, promise) };
            self.advance(dual, bundle, length);
            let rest = t * (dot(&self.at.weights, cost).abs() + dot(&self.at.shares, &self.at.shares));
            let exact = self.classify(dual, bundle) && length == 1.0 && !has_rows;
            if exact || subproblem.watch.has_expired() || (!is_guess && -promise <= settled * (decrease.abs() + rest)) {
                break;
            }
        }
        if length < 1.0 {
            dual.qp.set_weights(&self.at.weights);
        } else if is_delicate {
            self.refine(dual, bundle, t, cost);
        }
        let (plain, absorbed) = bundle.aggregate.split_at_mut(self.held.len());
        multiply(&bundle.metric.clippable().expect("the metric clips").visible, &self.at.aggregate, plain);
        absorbed.fill(0.0);
        absorbed[..self.at.shares.len()].copy_from_slice(&self.at.shares);
        -dot(&self.at.aggregate, &self.held)
    }

    /// Goes this share of the way to the piece's minimum, whose weights are in the QP.
    fn advance(&mut self, dual: &Dual, bundle: &mut Bundle, length: f64) {
        let spread =
            |weights: &[f64]| weights.iter().zip(&bundle.notes).map(|(weight, note)| weight * note.slope).sum::<f64>();
        let before = spread(&self.at.weights);
        self.at.weights.iter_mut().zip(dual.qp.weights()).for_each(|(at, to)| *at = (1.0 - length) * *at + length * to);
        axpy(length, &self.change.shares, &mut self.at.shares);
        if before > CANCELLATION * spread(&self.at.weights) {
            // A steep cut has lost its weight, and would leave its rounding error behind.
            self.at.sum_up(parts(bundle));
        } else {
            axpy(length, &self.change.aggregate, &mut self.at.aggregate);
        }
    }

    /// The Gram matrix has lost half the digits that the columns hold: takes them back into the aggregate.
    fn refine(&mut self, dual: &mut Dual, bundle: &mut Bundle, t: f64, cost: &[f64]) {
        let ((metric, columns), Point { weights, shares, aggregate: step }) = (parts(bundle), &mut self.change);
        for (i, step) in step.iter_mut().enumerate() {
            *step = if metric.visible[i] == 0.0 { self.held[i] } else { self.rates[i] * self.at.aggregate[i] };
        }
        columns.dots(step, weights);
        weights.iter_mut().zip(cost).for_each(|(gradient, cost)| *gradient = cost - *gradient / t);
        if dual.qp.correct(weights) {
            self.pull.fill(0.0);
            metric.settle(weights, &self.pull, shares);
            self.change.sum_up((metric, columns));
            axpy(1.0, &self.change.shares, &mut self.at.shares);
            axpy(1.0, &self.change.aggregate, &mut self.at.aggregate);
        }
    }

    /// Starts on the piece of the last solve, with each held variable at its nearer bound.
    fn begin(
        &mut self,
        dual: &mut Dual,
        bundle: &mut Bundle,
        Subproblem { region, centre, t, .. }: Subproblem,
        cost: &[f64],
    ) {
        dual.qp.seed_groups(&dual.gram, cost);
        let (metric, columns) = parts(bundle);
        for (i, x) in centre.iter().enumerate() {
            let (low, high) = (region.bounds.lower[i] - x, region.bounds.upper[i] - x);
            (self.low[i], self.high[i], self.rates[i]) = (low, high, -t * metric.scales[i] * metric.scales[i]);
            self.held[i] = if metric.visible[i] != 0.0 {
                0.0
            } else if -low < high {
                low
            } else {
                high
            };
        }
        for point in [&mut self.at, &mut self.change] {
            point.weights.clear();
            point.weights.resize(columns.len(), 0.0);
            point.shares.clear();
            point.shares.resize(metric.directions.len(), 0.0);
        }
        self.at.aggregate.fill(0.0);
    }

    /// Starts from the last solve's weights. A guessed piece may leave the rows no solution, and their weights
    /// would then grow until rounding swamps the aggregate.
    fn take_up_weights(&mut self, dual: &mut Dual, bundle: &mut Bundle) {
        dual.qp.normalise();
        self.at.weights.copy_from_slice(dual.qp.weights());
        self.pull.fill(0.0);
        parts(bundle).0.settle(&self.at.weights, &self.pull, &mut self.at.shares);
        self.at.sum_up(parts(bundle));
        self.classify(dual, bundle);
    }

    /// Sets `change` to the way to the minimum of the current piece.
    fn solve_piece(
        &mut self,
        dual: &mut Dual,
        bundle: &mut Bundle,
        Subproblem { t, slack, watch, .. }: Subproblem,
        cost: &[f64],
    ) {
        let ((metric, columns), own_cost) = (parts(bundle), &mut self.cost[..cost.len()]);
        self.positions.clear();
        self.positions.extend((0..self.held.len()).filter(|&i| self.held[i] != 0.0));
        self.entries.clear();
        self.entries.extend(self.positions.iter().map(|&i| self.held[i] / t));
        for (j, column) in columns.iter().enumerate() {
            let gain = match column {
                Gradient::Dense(dense) => Gradient::Sparse(&self.positions, &self.entries).dot(dense),
                sparse => sparse.dot(&self.held) / t,
            };
            // A normal's ridge is centred on its current weight, so it damps the step and moves no solution.
            own_cost[j] = cost[j] - gain - dual.ridges[j] * self.at.weights[j];
        }
        metric.pull((&self.positions, &self.entries), &mut self.pull, own_cost);
        dual.qp.solve_within(&dual.gram, own_cost, slack, watch);
        self.change.weights.copy_from_slice(dual.qp.weights());
        metric.settle(&self.change.weights, &self.pull, &mut self.change.shares);
        axpy(-1.0, &self.at.weights, &mut self.change.weights);
        axpy(-1.0, &self.at.shares, &mut self.change.shares);
        self.change.sum_up((metric, columns));
    }

    /// Puts each variable of `trial` that a bound holds exactly on that bound.
    pub fn place_held(&self, bundle: &mut Bundle, Subproblem { region, .. }: Subproblem, trial: &mut [f64]) {
        let visible = &parts(bundle).0.visible;
        for i in (0..trial.len()).filter(|&i| visible[i] == 0.0) {
            trial[i] = if self.held[i] == self.low[i] { region.bounds.lower[i] } else { region.bounds.upper[i] };
        }
    }

    /// The dual's derivative at `length` along the change, and −vᵀd there. `smooth` holds the derivative and the
    /// curvature of the terms that clipping does not touch.
    fn slope(&self, smooth: (f64, f64), length: f64) -> (f64, f64) {
        let (along, decrease) = clipped_products(self, length);
        (smooth.0 + length * smooth.1 - along, -decrease)
    }

    /// Where the dual is least along the change, by the Illinois rule on its increasing derivative.
    fn line_search(&self, smooth: (f64, f64), initial: f64) -> f64 {
        let (mut low, mut high) = ((0.0, initial), (1.0, self.slope(smooth, 1.0).0));
        if initial >= 0.0 || high.1 <= -0.01 * initial {
            return 1.0;
        }
        let mut length = 0.0;
        for _ in 0..60 {
            length = low.0 + (high.0 - low.0) * low.1 / (low.1 - high.1);
            let (slope, _) = self.slope(smooth, length);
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
    fn classify(&mut self, dual: &mut Dual, bundle: &mut Bundle) -> bool {
        let ((metric, columns), n, mut same) = (parts(bundle), self.held.len(), true);
        self.positions.clear();
        for i in 0..n {
            let (wanted, low, high) = (self.rates[i] * self.at.aggregate[i], self.low[i], self.high[i]);
            let is_held = wanted < low || wanted > high || low == high;
            let held = if is_held { wanted.max(low).min(high) } else { 0.0 };
            same &= std::mem::replace(&mut self.held[i], held) == held;
            if is_held != (metric.visible[i] == 0.0) {
                self.positions.push(i);
            }
        }
        let (mut follows, change) = (self.positions.len() <= n / MANY_CHANGES, &mut self.cost[..columns.len()]);
        for &i in &self.positions {
            if follows {
                follows = metric.flip(columns, i, change);
                dual.update(if metric.visible[i] == 0.0 { -1.0 } else { 1.0 }, change);
            } else {
                metric.visible[i] = metric.scales[i] - metric.visible[i];
            }
        }
        if follows {
            dual.repair(bundle)
        } else {
            dual.refresh(bundle)
        }
        same && self.positions.is_empty()
    }
}

kernel! {
    /// The products of the clipped step at `length` along the change with that change, and with the aggregate.
    fn clipped_products<'a, S>(_simd, clipping: &'a Clipping, length: f64) -> (f64, f64) {
        let Clipping { at, change, low, high, rates, .. } = clipping;
        let (n, mut sums) = (low.len(), [[0.0; 4]; 2]);
        let [at, change, high, rates] = [&at.aggregate[..n], &change.aggregate[..n], &high[..n], &rates[..n]];
        for i in 0..n {
            let wanted = rates[i] * (at[i] + length * change[i]);
            let step = if wanted < low[i] { low[i] } else { wanted };
            let step = if step > high[i] { high[i] } else { step };
            sums[0][i % 4] += change[i] * step;
            sums[1][i % 4] += at[i] * step;
        }
        (sums[0].iter().sum(), sums[1].iter().sum())
    }
}
