//! Points beside the model's minimiser: for idle workers, for differences, and around the centre.

use super::{Context, Exchange, Outcome, State};
use crate::error::Result;
use crate::linalg::kernels::{axpy, norm};
use crate::linalg::storage::filled;
use crate::methods::exchange::Need;
use crate::metric::Motion;
use crate::problem::region::Region;

/// With differences, a trial point is moved at random by as much as changes f by this share of the
/// predicted decrease. The model's minimiser lies on kinks, where a difference quotient mixes the pieces.
const JITTER: f64 = 0.1;
/// A point is moved at random by at most this share of the size of x.
const REACH: f64 = 1e-3;
/// In a batch, the ratio between the step sizes of neighbouring minimisers.
const RUNG: f64 = 3.0;
/// A batch's random points lie this far along the step, and that many step lengths from there.
const SCATTER: (f64, f64) = (0.4, 0.6);
/// The further factor for t when no point of a batch made a serious step.
const FAILED_BATCH: f64 = 0.85;

#[derive(Debug)]
pub struct Scatter {
    /// The latest random direction, and the way that a point takes for it.
    noise: Vec<f64>,
    way: Vec<f64>,
}

impl Scatter {
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { noise: filled(n, 0.0)?, way: filled(n, 0.0)? })
    }

    /// Fills a batch: minimisers for larger and smaller step sizes, then random points around the step.
    pub fn fill_batch(&mut self, state: &mut State, context: Context, exchange: &mut Exchange) {
        let (count, t, rungs) = (context.options.batch_size as usize, state.step_size, rungs(context));
        if count == 1 {
            return;
        }
        exchange.request(count, Need::BOTH);
        for point in (0..=rungs).rev() {
            state.solve(context, t * rung_factor(context, point), state.qp_slack(), point, &mut exchange.points[point]);
        }
        for point in rungs + 1..count {
            self.draw(state);
            let across = SCATTER.1 * t * state.forecast.slope / norm(&self.noise);
            place(state, context.region, (across, &mut self.noise), SCATTER.0 * t, exchange, point);
        }
        for point in 1..count {
            if !context.admits(&exchange.points[point]) {
                let n = exchange.points.width();
                exchange.points.flat_mut().copy_within(..n, point * n);
                state.master.follow(Motion::Repeats(point));
            }
        }
    }

    /// Moves each point of the request off the kinks that it lies on.
    pub fn jitter(&mut self, state: &mut State, region: &Region, refuge: &[f64], exchange: &mut Exchange) {
        for point in 0..exchange.points.len() {
            self.draw(state);
            let length = length_for(state, JITTER * state.forecast.decrease, 1.0);
            self.displace(state, region, refuge, length, &mut exchange.points[point]);
        }
    }

    /// Draws a new direction.
    pub fn draw(&mut self, state: &mut State) {
        state.sampler.normals(&mut self.noise);
    }

    /// Takes the direction in which the active cuts from afar rise, and the near ones fall. It is drawn if there is none.
    pub fn aim_at_far_cuts(&mut self, state: &mut State) {
        let cuts = || state.master.active().filter(|(.., note)| note.is_cut());
        let mean =
            cuts().map(|(_, weight, note)| weight * note.distance.powi(2)).sum::<f64>() / state.levels.len() as f64;
        self.noise.fill(0.0);
        for (j, weight, note) in cuts() {
            state.master.bundle.gradients.get(j).add_to(weight * (note.distance.powi(2) - mean), &mut self.noise);
        }
        self.noise.iter_mut().enumerate().for_each(|(i, entry)| *entry *= state.units().of(i));
        if !norm(&self.noise).is_normal() {
            self.draw(state);
        }
    }

    /// Moves `point` by `length` along the direction, which bounds reflect. Where linear constraints bar that way, it
    /// goes towards the `refuge` instead, or stays if that misses them too.
    pub fn displace(&mut self, state: &State, region: &Region, refuge: &[f64], length: f64, point: &mut [f64]) {
        let (units, scale) = (state.units(), length / norm(&self.noise));
        if !scale.is_finite() {
            return;
        }
        for (i, (way, x)) in self.way.iter_mut().zip(&*point).enumerate() {
            let (step, (low, high)) = (scale * self.noise[i] * units.of(i), region.interval(i));
            *way = if (low..=high).contains(&(x + step)) { step } else { -step };
        }
        let mut share = 1.0;
        if !region.allows(point, 1.0, &self.way) {
            self.way.iter_mut().zip(refuge.iter().zip(&*point)).for_each(|(way, (refuge, x))| *way = refuge - x);
            share = (length.abs() / units.length(&self.way)).min(0.5) * if length < 0.0 { 0.5 } else { 1.0 };
        }
        let moved = &mut self.way;
        moved.iter_mut().zip(&*point).for_each(|(moved, x)| *moved = x + share * *moved);
        region.clamp(moved);
        if region.admits(moved) {
            point.copy_from_slice(moved);
        }
    }
}

/// The length over which f changes by about `change`, within so many times the usual `reach`.
pub fn length_for(state: &State, change: f64, reach: f64) -> f64 {
    (change / state.master.typical_slope()).min(reach * REACH * state.units().largest(&state.centre).max(1.0))
}

/// Puts a point of the request `across` times the `noise` and `along` times the step for t = 1 from the centre, within
/// the bounds. The noise is used up.
pub fn place(
    state: &mut State,
    region: &Region,
    across: (f64, &mut [f64]),
    along: f64,
    exchange: &mut Exchange,
    point: usize,
) {
    state.master.scatter(across, along, point, &mut exchange.points[point]);
    axpy(1.0, &state.centre, &mut exchange.points[point]);
    region.clamp(&mut exchange.points[point]);
}

/// How many companions in a batch are minimisers. Random points would seldom meet linear constraints.
fn rungs(context: Context) -> usize {
    let companions = context.options.batch_size as usize - 1;
    if context.region.linear.is_empty() { companions.min(2) } else { companions }
}

/// The step size of a point of the batch, relative to t: alternately larger and smaller.
fn rung_factor(context: Context, point: usize) -> f64 {
    let pairs = rungs(context).div_ceil(2).max(1) as f64;
    let power = if point > rungs(context) { 0.0 } else { point.div_ceil(2) as f64 / pairs.sqrt() };
    RUNG.powf(if point % 2 == 1 { power } else { -power })
}

/// What a batch adds to the change of step size: t moves halfway to the size that won, or shrinks if none did.
pub fn batch_factor(context: Context, best: Outcome) -> f64 {
    match () {
        () if context.options.batch_size == 1 => 1.0,
        () if best.is_serious() => rung_factor(context, best.point).sqrt(),
        () => FAILED_BATCH,
    }
}
