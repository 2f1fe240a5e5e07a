//! Gathers the evidence that [`super::stopping`] judges, and puts a claim of convergence to the test.

use super::sampling::{CONFIRM_REACH, displace};
use super::stopping::{Proposal, Standing, Verdict};
use super::{Adaptive, Awaiting, Context, Exchange, GROWTH, Need, Status};
use crate::linalg::kernels::largest;
use crate::metric::Journey;

/// With primal recovery, the aggregate's entries must be below this many tolerances, in units of the first gradient.
const PRIMAL_RESIDUAL: f64 = 10.0;
/// The samples that confirm convergence lie where f changes by this many tolerances: far enough for a wrong
/// slope to show, and, by `CONFIRM_REACH`, near enough for curvature not to hide it.
const CONFIRM_CHANGE: f64 = 1e4;
/// The factor between the step sizes that a probe tries.
const PROBE_GROWTH: f64 = 4.0;
/// A probe promises this many tolerances. Much longer ones overshoot a shallow valley's walls.
const PROBE_PROMISE: f64 = 2.0;
/// A claim is probed this often, once more for each of the first few variables (each probe may only find
/// one more wall), and once more for every `STEPS_PER_PROBE` steps of the run.
const FEWEST_PROBES: u64 = 2;
const PROBED_VARIABLES: usize = 6;
const STEPS_PER_PROBE: u64 = 12;

/// The long steps that are still to test a claim, and the step size of the latest.
#[derive(Debug, Default)]
pub struct Probes {
    left: u64,
    pub step_size: f64,
}

crate::records::persist!(Probes: left, step_size);

impl Adaptive {
    pub(super) fn standing<'a>(&self, Context { options, .. }: Context<'a>) -> Standing<'a> {
        let state = &self.state;
        Standing {
            options,
            value: state.value,
            level: state.level(),
            scale: state.scale(),
            lower_bound: state.lower_bound,
            iterations: state.iterations,
            n: state.centre.len(),
        }
    }

    /// Judges the model that has just been solved. Its minimiser is the first point of `exchange`.
    pub(super) fn verdict(&mut self, context: Context, exchange: &Exchange) -> Verdict {
        let state = &mut self.state;
        let bound =
            state.bound_of_aggregate(context.region, &mut self.residual) - context.options.value_error * state.scale();
        state.lower_bound = if state.is_contradicted() { f64::NEG_INFINITY } else { state.lower_bound.max(bound) };
        let (at, decrease) = (self.standing(context), self.state.forecast.decrease);
        let certified = decrease <= at.tolerance() && self.is_certified(context, at);
        let moves = exchange.points[0] != self.state.centre[..];
        self.stopping.verdict(at, Proposal { decrease, moves, certified })
    }

    /// Whether no point within the horizon (or, with a proof, none at all) is lower by more than the tolerance.
    fn is_certified(&mut self, Context { options, region }: Context, at: Standing) -> bool {
        let (state, proven) = (&mut self.state, at.is_proven());
        let radius = state.master.distance(&state.centre, self.horizon.far_point());
        let fall = if state.forecast.slope > 0.0 { state.forecast.slope * radius } else { 0.0 };
        if !(proven || state.forecast.error + fall <= at.tolerance()) {
            return false;
        }
        state.certificate(region, (&state.centre, state.value), &mut self.residual, |_, _| {});
        let largest_residual = match options.residual_tolerance {
            0.0 if state.master.bundle.shape.primal > 0 => PRIMAL_RESIDUAL * options.tolerance * state.first_slope,
            0.0 => f64::INFINITY,
            given => given,
        };
        largest(&self.residual) <= largest_residual && (proven || !self.horizon.hides_a_slope(&self.residual))
    }

    /// Puts a certificate to the test: first by probes, and when it holds again, by samples.
    pub(super) fn confirm(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let at = self.standing(context);
        if !self.stopping.claim_stands(at) {
            self.stopping.open_claim(at);
            let count = FEWEST_PROBES + at.n.min(PROBED_VARIABLES) as u64 + at.iterations / STEPS_PER_PROBE;
            self.probes = Probes { left: if at.is_proven() || at.meets_gap() { 0 } else { count }, step_size: 0.0 };
            if self.probe(context, exchange) {
                return Status::Running;
            }
            // The probe has left the model solved for another step size.
            self.solve_first(context, self.state.step_size, exchange);
        }
        self.sample(context, exchange)
    }

    /// If a claim is on trial, asks for a step long enough to promise much more than the tolerance.
    /// A shallow valley that the run has not entered yet shows up here.
    pub(super) fn probe(&mut self, context: Context, exchange: &mut Exchange) -> bool {
        let (at, mut t) = (self.standing(context), self.state.step_size.max(self.probes.step_size / PROBE_GROWTH));
        if self.probes.left > 0 && self.stopping.claim_stands(at) {
            self.probes.left -= 1;
            while self.solve_first(context, t, exchange) && self.state.forecast.has_direction() {
                if self.state.forecast.decrease > PROBE_PROMISE * at.tolerance() {
                    (self.awaiting, self.probes.step_size) = (Awaiting::Probe, t);
                    return true;
                }
                t *= PROBE_GROWTH;
            }
        }
        self.probes.left = 0;
        false
    }

    /// Asks for two opposite points near the centre. If a gradient is wrong in some direction, one of their
    /// cuts passes above the centre. Cuts from differences are discarded, so that the claim has to be earned twice.
    fn sample(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.stopping.note_samples();
        let reach = CONFIRM_CHANGE * self.standing(context).tolerance() / self.typical_slope();
        let reach = reach.min(CONFIRM_REACH * largest(&self.state.centre).max(1.0));
        exchange.request(2, Need::BOTH);
        self.state.sampler.normals(&mut self.noise);
        for (point, sign) in [1.0, -1.0].into_iter().enumerate() {
            self.state.master.follow(Journey::Stays(point));
            exchange.points[point].copy_from_slice(&self.state.centre);
            displace(context, sign * reach, &self.noise, self.horizon.far_point(), &mut exchange.points[point]);
        }
        if exchange.points[0] == exchange.points[1] {
            return self.state.verdict(Status::Converged);
        }
        if context.options.uses_differences() {
            self.state.master.keep_nearest_cuts();
        }
        self.awaiting = Awaiting::Samples;
        Status::Running
    }

    /// Ends the run with the model solved for the largest step size that still certifies: the one whose
    /// aggregate gradient is shortest, so that the certificate, the multipliers and the primal are at their best.
    pub(super) fn conclude(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let mut t = self.state.step_size;
        while self.state.forecast.has_direction() && self.can_resolve(GROWTH * t) {
            if !(self.solve_first(context, GROWTH * t, exchange)
                && self.verdict(context, exchange) == Verdict::Converged)
            {
                self.solve_first(context, t, exchange);
                break;
            }
            t *= GROWTH;
        }
        self.state.verdict(Status::Converged)
    }
}
