//! Where the adaptive method samples: for idle workers, for differences, and to confirm convergence.

use super::{Adaptive, Awaiting, Context, Exchange, Need, Status, is_usable};
use crate::parts::kernels::{axpy, largest, norm};

/// With differences, a trial point is moved at random by as much as changes f by this share of the
/// predicted decrease. The model's minimiser lies on kinks, where a difference quotient mixes the pieces.
const JITTER: f64 = 0.1;
/// The samples that confirm convergence lie where f changes by this many tolerances: far enough for a wrong
/// slope to show, and, by `CONFIRM_REACH`, near enough for curvature not to hide it.
const CONFIRM_CHANGE: f64 = 1e4;
const CONFIRM_REACH: f64 = 1e-3;
/// The factor between the step sizes that a probe tries.
const PROBE_GROWTH: f64 = 4.0;
/// A probe promises this many tolerances. Much longer ones overshoot a shallow valley's walls.
const PROBE_PROMISE: f64 = 2.0;
/// A claim is probed this often, once more for each of the first few variables (each probe may only find
/// one more wall), and once more for every `STEPS_PER_PROBE` steps of the run.
const FEWEST_PROBES: u64 = 2;
const PROBED_VARIABLES: usize = 6;
const STEPS_PER_PROBE: u64 = 12;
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
            let reach = JITTER * self.state.forecast.decrease / self.typical_slope();
            for point in 0..exchange.points.len() {
                self.state.sampler.normals(&mut self.spare);
                let length = reach.min(CONFIRM_REACH * largest(&self.state.centre).max(1.0));
                displace(context, length, &self.spare, self.horizon.far_point(), &mut exchange.points[point]);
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
            self.solve(context, t * rung_factor(context, point), exchange, point);
        }
        for point in rungs + 1..count {
            let state = &mut self.state;
            state.sampler.normals(&mut self.spare);
            let scale = SCATTER * t * state.forecast.slope / norm(&self.spare);
            self.spare.iter_mut().zip(&state.model.aggregate).for_each(|(s, p)| *s = scale * *s - ALONG * t * p);
            self.place(context, exchange, point);
        }
        for point in 1..count {
            if !is_usable(context, &exchange.points[point]) {
                for rows in [&mut exchange.points, &mut self.co_steps] {
                    let width = rows.width();
                    rows.flat_mut().copy_within(..width, point * width);
                }
            }
        }
    }

    /// Puts a point of the request where the co-step in `spare` leads from the centre, within the bounds.
    pub(super) fn place(&mut self, context: Context, exchange: &mut Exchange, point: usize) {
        self.co_steps[point].iter_mut().zip(&self.spare).for_each(|(co_step, s)| *co_step = *s);
        self.state.model.metric.step(&mut self.spare, &mut exchange.points[point]);
        axpy(1.0, &self.state.centre, &mut exchange.points[point]);
        context.region.clamp(&mut exchange.points[point]);
    }

    /// If a claim is on trial, asks for a step long enough to promise much more than the tolerance.
    /// A shallow valley that the run has not entered yet shows up here.
    pub(super) fn probe(&mut self, context: Context, exchange: &mut Exchange) -> bool {
        let mut t = self.state.step_size.max(self.progress.probe_step_size / PROBE_GROWTH);
        if self.progress.probes_left > 0 && self.claim_stands(context) {
            self.progress.probes_left -= 1;
            while self.solve_first(context, t, exchange) && self.state.forecast.has_direction() {
                if self.state.forecast.decrease > PROBE_PROMISE * self.tolerance(context) {
                    (self.awaiting, self.progress.probe_step_size) = (Awaiting::Probe, t);
                    return true;
                }
                t *= PROBE_GROWTH;
            }
        }
        self.progress.probes_left = 0;
        false
    }

    /// Puts a certificate to the test: first by probes, and when it holds again, by samples.
    pub(super) fn confirm(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        if !self.claim_stands(context) {
            (self.progress.certified_at, self.progress.sampled) = (self.state.level(), false);
            let proven = self.state.value - self.lower_bound <= self.tolerance(context).max(self.allowed_gap(context));
            let probes = if proven {
                0
            } else {
                FEWEST_PROBES + self.spare.len().min(PROBED_VARIABLES) as u64 + self.state.iterations / STEPS_PER_PROBE
            };
            (self.progress.probes_left, self.progress.probe_step_size) = (probes, 0.0);
            if self.probe(context, exchange) {
                return Status::Running;
            }
            // The probe has left the model solved for another step size.
            self.solve_first(context, self.state.step_size, exchange);
        }
        self.sample(context, exchange)
    }

    /// Asks for two opposite points near the centre. If a gradient is wrong in some direction, one of their
    /// cuts passes above the centre. Cuts from differences are discarded, so that the claim has to be earned twice.
    fn sample(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.progress.sampled = true;
        let reach = CONFIRM_CHANGE * self.tolerance(context) / self.typical_slope();
        let reach = reach.min(CONFIRM_REACH * largest(&self.state.centre).max(1.0));
        exchange.request(2, Need::BOTH);
        self.co_steps.set_len(2);
        self.co_steps.flat_mut().fill(0.0);
        self.state.sampler.normals(&mut self.spare);
        for (point, sign) in [1.0, -1.0].into_iter().enumerate() {
            exchange.points[point].copy_from_slice(&self.state.centre);
            displace(context, sign * reach, &self.spare, self.horizon.far_point(), &mut exchange.points[point]);
        }
        if exchange.points[0] == exchange.points[1] {
            return self.state.verdict(Status::Converged);
        }
        if context.options.uses_differences() {
            self.state.model.keep_nearest_cuts();
        }
        self.awaiting = Awaiting::Samples;
        Status::Running
    }

    /// The mean norm of the active gradients.
    fn typical_slope(&self) -> f64 {
        let bundle = &self.state.model.bundle;

        bundle.cuts().map(|j| bundle.weight(j) * bundle.notes[j].slope).sum()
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

/// Moves `point` by `length` along `direction`, within the bounds. Where linear constraints bar that way,
/// it goes towards `haven`, a feasible point, instead.
fn displace(Context { region, .. }: Context, length: f64, direction: &[f64], haven: &[f64], point: &mut [f64]) {
    let scale = length / norm(direction);
    if !scale.is_finite() {
        return;
    }
    if region.allows(point, scale, direction) {
        axpy(scale, direction, point);
    } else {
        let distance = point.iter().zip(haven).map(|(x, haven)| (haven - x).powi(2)).sum::<f64>().sqrt();
        let share = (length.abs() / distance).min(0.5) * if length < 0.0 { 0.5 } else { 1.0 };
        point.iter_mut().zip(haven).for_each(|(x, haven)| *x += share * (haven - *x));
    }
    region.clamp(point);
}
