//! Where the adaptive method samples: for idle workers, for differences, and to confirm convergence.

use super::{Adaptive, Awaiting, Context, Exchange, Need, Status};
use crate::knob;
use crate::parts::kernels::{axpy, dot, largest, norm};

/// With differences, a trial point is moved at random by as much as changes f by this share of the
/// predicted decrease. The model's minimiser lies on kinks, where a difference quotient mixes the pieces.
const JITTER: f64 = 0.1;
/// The samples that confirm convergence lie where f changes by this many tolerances: far enough for a wrong
/// slope to show, and, by `CONFIRM_REACH`, near enough for curvature not to hide it.
const CONFIRM_CHANGE: f64 = 1e4;
const CONFIRM_REACH: f64 = 1e-3;

impl Adaptive {
    /// Completes the request whose first point is the model's minimiser.
    pub(super) fn request_trial(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let count = context.options.batch_size as usize;
        if count > 1 {
            self.add_companions(context, exchange, count);
        }
        if context.options.uses_differences() {
            let reach = knob!(JIT, JITTER) * self.state.forecast.decrease / self.typical_slope();
            for point in 0..exchange.points.len() {
                self.state.sampler.normals(&mut self.spare);
                let length = reach.min(CONFIRM_REACH * largest(&self.state.centre).max(1.0));
                displace(context, length, &self.spare, &mut exchange.points[point]);
            }
        }
        self.awaiting = Awaiting::Trial;
        Status::Running
    }

    /// Fills a batch.
    fn add_companions(&mut self, context: Context, exchange: &mut Exchange, count: usize) {
        exchange.request(count, Need::BOTH);
        let t = self.state.step_size;
        let ladder =
            if context.region.linear.is_empty() { (knob!(LAD, 2.) as usize).min(count - 1) } else { count - 1 };
        for point in 1..=ladder {
            let power = point.div_ceil(2) as f64 * if point % 2 == 1 { 1.0 } else { -1.0 };
            self.solve(context, t * knob!(LADF, 3.).powf(power), exchange, point);
        }
        self.solve(context, t, exchange, 0);
        let state = &mut self.state;
        for point in ladder + 1..count {
            state.sampler.normals(&mut self.spare);
            if knob!(MIX, 0.) > 0. {
                let m = state.model.bundle.len();
                let mut w = vec![0.0; m];
                state.sampler.normals(&mut w);
                for j in 0..m {
                    w[j] *= if state.model.bundle.is_cut(j) { 1. / state.model.bundle.gram[j][j].sqrt() } else { 0. }
                }
                let mut v = vec![0.0; self.spare.len()];
                state.model.bundle.add_images(&w, &mut v);
                let c = knob!(MIX, 0.) * norm(&self.spare) / norm(&v);
                axpy(c, &v, &mut self.spare);
            }
            if knob!(SUB, 0.) > 0. {
                let m = state.model.bundle.len();
                let mut w = vec![0.0; m];
                state.sampler.normals(&mut w);
                for j in 0..m {
                    w[j] *= if state.model.bundle.weight(j) > 0. || knob!(SUB, 0.) > 1. {
                        1. / state.model.bundle.gram[j][j].sqrt()
                    } else {
                        0.
                    }
                }
                self.spare.fill(0.);
                state.model.bundle.add_images(&w, &mut self.spare);
            }
            let along = knob!(ALONG, 1.0) * knob!(ALF, 1.0).powf(2. * state.sampler.uniform() - 1.);
            let scale = knob!(SPREAD, 1.0) * t * state.forecast.slope / norm(&self.spare);
            self.spare.iter_mut().zip(&state.model.aggregate).for_each(|(s, p)| *s = scale * *s - along * t * p);
            self.co_steps[point].iter_mut().zip(&self.spare).for_each(|(co_step, s)| *co_step = *s);
            state.model.metric.step(&mut self.spare, &mut exchange.points[point]);
            axpy(1.0, &state.centre, &mut exchange.points[point]);
            context.region.clamp(&mut exchange.points[point]);
        }
        for point in 1..count {
            if !(largest(&exchange.points[point]) < super::FURTHEST
                && crate::parts::kernels::all_finite(&exchange.points[point])
                && context.region.admits(&exchange.points[point]))
            {
                let n = self.spare.len();
                exchange.points.flat_mut().copy_within(..n, point * n);
                let width = self.co_steps.width();
                self.co_steps.flat_mut().copy_within(..width, point * width);
            }
        }
    }

    /// Asks for two opposite points near the centre. If a gradient is wrong in some direction, one of their
    /// cuts passes above the centre. Cuts from differences are discarded, so that the claim has to be earned twice.
    pub(super) fn confirm(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.progress.confirmed_at = self.state.level();
        let reach = CONFIRM_CHANGE * self.tolerance(context) / self.typical_slope();
        let reach = reach.min(CONFIRM_REACH * largest(&self.state.centre).max(1.0));
        exchange.request(2, Need::BOTH);
        self.co_steps.set_len(2);
        self.co_steps.flat_mut().fill(0.0);
        self.state.sampler.normals(&mut self.spare);
        for (point, sign) in [1.0, -1.0].into_iter().enumerate() {
            exchange.points[point].copy_from_slice(&self.state.centre);
            displace(context, sign * reach, &self.spare, &mut exchange.points[point]);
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
        let _ = dot;
        bundle.cuts().map(|j| bundle.weight(j) * bundle.notes[j].slope).sum()
    }
}

/// Moves `point` by `length` along `direction`, as far as the feasible set allows.
fn displace(Context { region, .. }: Context, length: f64, direction: &[f64], point: &mut [f64]) {
    let scale = length / norm(direction) * region.room_along(point, length / norm(direction), direction);
    if scale.is_finite() {
        axpy(scale, direction, point);
        region.clamp(point);
    }
}
