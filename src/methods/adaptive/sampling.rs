//! Where the adaptive method samples: for idle workers, and for differences.

use super::{Adaptive, Awaiting, Context, Exchange, Need, QP_SLACK, Status, is_usable};
use crate::linalg::kernels::{axpy, norm};
use crate::metric::Journey;

/// With differences, a trial point is moved at random by as much as changes f by this share of the
/// predicted decrease. The model's minimiser lies on kinks, where a difference quotient mixes the pieces.
const JITTER: f64 = 0.1;
/// Samples stay within this share of the size of x.
const CONFIRM_REACH: f64 = 1e-3;
/// In a batch, the ratio between the step sizes of neighbouring minimisers.
const RUNG: f64 = 3.0;
/// A batch's random points lie this far along the step, and this many step lengths from there.
const ALONG: f64 = 0.4;
const SCATTER: f64 = 0.6;
/// The further factor for t when no point of a batch made a serious step.
const FAILED_BATCH: f64 = 0.85;

impl Adaptive {
    /// Completes the request whose first point is the model's minimiser.
    pub(super) fn request_trial(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let count = context.options.batch_size as usize;
        if count > 1 {
            self.add_companions(context, exchange, count);
        }
        if context.options.uses_differences() {
            let change = JITTER * self.state.forecast.decrease;
            for point in 0..exchange.points.len() {
                self.state.sampler.normals(&mut self.noise);
                self.displace(context, change, &mut exchange.points[point]);
            }
        }
        self.awaiting = Awaiting::Trial;
        Status::Running
    }

    /// Fills a batch: minimisers for larger and smaller step sizes, then random points around the step.
    fn add_companions(&mut self, context: Context, exchange: &mut Exchange, count: usize) {
        exchange.request(count, Need::BOTH);
        let (t, rungs) = (self.state.step_size, rungs(context));
        for point in (0..=rungs).rev() {
            self.state.solve(context, t * rung_factor(context, point), QP_SLACK, point, &mut exchange.points[point]);
        }
        for point in rungs + 1..count {
            self.state.sampler.normals(&mut self.noise);
            let across = SCATTER * t * self.state.forecast.slope / norm(&self.noise);
            self.place(context, (across, ALONG * t), exchange, point);
        }
        for point in 1..count {
            if !is_usable(context, &exchange.points[point]) {
                let n = exchange.points.width();
                exchange.points.flat_mut().copy_within(..n, point * n);
                self.state.master.follow(Journey::Repeats(point));
            }
        }
    }

    /// Puts a point of the request `across` times the noise and `along` times the step for t = 1 from the centre,
    /// within the bounds.
    pub(super) fn place(
        &mut self,
        context: Context,
        (across, along): (f64, f64),
        exchange: &mut Exchange,
        point: usize,
    ) {
        self.state.master.scatter((across, &mut self.noise), along, point, &mut exchange.points[point]);
        axpy(1.0, &self.state.centre, &mut exchange.points[point]);
        context.region.clamp(&mut exchange.points[point]);
    }

    /// Moves `point` along the noise, or against it, as far as changes f by about `change`, within the bounds.
    /// Where linear constraints bar that way, it goes towards an earlier centre instead.
    pub(super) fn displace(&mut self, Context { region, .. }: Context, change: f64, point: &mut [f64]) {
        let (units, haven) = (self.state.units(), self.horizon.far_point());
        let length =
            (change.abs() / self.typical_slope()).min(CONFIRM_REACH * units.largest(&self.state.centre).max(1.0));
        let (scale, way) = (length.copysign(change) / norm(&self.noise), &mut self.gradient);
        if !scale.is_finite() {
            return;
        }
        way.iter_mut().enumerate().for_each(|(i, way)| *way = self.noise[i] * units.of(i));
        if region.allows(point, scale, way) {
            axpy(scale, way, point);
        } else {
            way.iter_mut().zip(haven.iter().zip(&*point)).for_each(|(way, (haven, x))| *way = haven - x);
            axpy((length / units.length(way)).min(0.5) * if change < 0.0 { 0.5 } else { 1.0 }, way, point);
        }
        region.clamp(point);
    }

    /// The mean norm of the active gradients.
    pub(super) fn typical_slope(&self) -> f64 {
        self.state
            .master
            .active()
            .filter(|(_, _, note)| note.is_cut())
            .map(|(_, weight, note)| weight * note.slope)
            .sum()
    }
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
pub(super) fn batch_factor(context: Context, best: usize, serious: bool, adapting: bool) -> f64 {
    match () {
        () if context.options.batch_size == 1 || !adapting => 1.0,
        () if serious => rung_factor(context, best).sqrt(),
        () => FAILED_BATCH,
    }
}
