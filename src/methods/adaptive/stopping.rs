//! When the adaptive method may claim convergence, and when it gives up.

use super::Adaptive;
use crate::methods::Context;
use crate::methods::exchange::Exchange;
use crate::methods::state::State;
use crate::parts::kernels::largest;

/// A decrease below this share of the scale of f is lost in rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// An inexact oracle's gap cannot be closed, so the tolerance is at least this share of it.
const GAP_SHARE: f64 = 0.1;
/// With primal recovery, the aggregate's entries must be below this many tolerances, in units of the first gradient.
const PRIMAL_RESIDUAL: f64 = 10.0;
/// f makes progress when it falls by this share of the tolerance.
const PROGRESS: f64 = 0.1;
/// A step must promise this share of the working tolerance, or it is lengthened.
const SHORTEST_STEP: f64 = 0.1;
/// The working tolerance falls tenfold in this many steps plus this share of the run, at most `MOST_DECADES` times.
const DECADE_STEPS: f64 = 20.0;
const DECADE_SHARE: f64 = 0.15;
const MOST_DECADES: f64 = 3.0;
/// The steps allowed without progress: this many, plus three for each variable up to `PATIENT_VARIABLES`.
/// A maximum of n tied terms takes n steps before f can fall at all.
const PATIENCE: u64 = 100;
const PATIENT_VARIABLES: usize = 2000;

/// What the solved model says about going on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    /// The step promises a decrease that matters.
    Promising,
    /// It promises less than the tolerance, but the certificate fails. A larger t may give one that holds.
    Near,
    /// It promises so much less that the step itself should be longer.
    TooShort,
    /// It promises nothing that could be measured.
    Futile,
    /// The certificate holds, but has yet to be put to the test.
    Unconfirmed,
    Converged,
}

/// The last time that f fell by an amount that matters, and what has been tried since.
#[derive(Debug)]
pub struct Progress {
    value: f64,
    iteration: u64,
    recoveries: u64,
    /// f and the iteration when the model first promised less than the tolerance, since f last fell by more.
    near_value: f64,
    near_iteration: u64,
    /// f when the certificate first held. Its trial counts only while f stays within the tolerance of this.
    pub certified_at: f64,
    /// Long steps still to be tried, and the step size of the latest.
    pub probes_left: u64,
    pub probe_step_size: f64,
    /// Whether samples have tested the cuts.
    pub sampled: bool,
}

crate::persist::persist!(Progress: value, iteration, recoveries, near_value, near_iteration, certified_at, probes_left, probe_step_size, sampled);

impl Default for Progress {
    fn default() -> Self {
        Self {
            value: f64::INFINITY,
            iteration: 0,
            recoveries: 0,
            near_value: f64::INFINITY,
            near_iteration: 0,
            certified_at: f64::INFINITY,
            probes_left: 0,
            probe_step_size: 0.0,
            sampled: false,
        }
    }
}

impl Progress {
    /// Whether too many steps have passed without progress. If so, the count begins again.
    pub fn is_stuck(&mut self, state: &State, context: Context) -> bool {
        if self.value - state.level() > (PROGRESS * context.options.tolerance).max(10.0 * ROUNDING) * state.scale() {
            (self.value, self.iteration, self.recoveries) = (state.level(), state.iterations, 0);
        }
        let stuck = state.iterations - self.iteration > PATIENCE + 3 * state.centre.len().min(PATIENT_VARIABLES) as u64;
        if stuck {
            self.iteration = state.iterations;
        }
        stuck
    }

    /// Steps that rounding keeps too short are no sign that f has stopped falling.
    pub fn discount_wait(&mut self) {
        self.near_value = f64::INFINITY;
    }

    /// Counts a recovery. Returns how many there have been since the last progress.
    pub fn next_recovery(&mut self) -> u64 {
        self.recoveries += 1;
        self.recoveries - 1
    }
}

impl Adaptive {
    /// The gap in f that a claim of convergence allows.
    pub(super) fn tolerance(&self, Context { options, .. }: Context) -> f64 {
        let state = &self.state;
        (options.tolerance.max(options.value_error) * state.scale()).max(GAP_SHARE * (state.value - state.level()))
    }

    /// The tolerance that the steps work to. It tightens for as long as f stays put without a certificate.
    ///
    /// With more kinks than cuts, a wide horizon may never be certified. The run then converges further
    /// instead, and the horizon follows it down.
    pub(super) fn working_tolerance(&self, context: Context) -> f64 {
        let (tolerance, progress) = (self.tolerance(context), &self.progress);
        if progress.near_value - self.state.level() > tolerance {
            return tolerance;
        }
        let waited = (self.state.iterations - progress.near_iteration) as f64;
        let decades = waited / (DECADE_STEPS + DECADE_SHARE * progress.near_iteration as f64);
        tolerance * 0.1f64.powf(decades.min(MOST_DECADES))
    }

    /// The proven gap that is enough whatever else holds.
    pub(super) fn allowed_gap(&self, context: Context) -> f64 {
        if context.options.gap_tolerance > 0.0 {
            context.options.gap_tolerance * (1.0 + self.state.value.abs())
        } else {
            f64::NEG_INFINITY
        }
    }

    /// Judges the model that has just been solved. Its minimiser is the first point of `exchange`.
    pub(super) fn verdict(&mut self, context: Context, exchange: &Exchange) -> Verdict {
        let (tolerance, state, options) = (self.tolerance(context), &self.state, context.options);
        let bound = state.lower_bound(context.region, &mut self.spare) - options.value_error * state.scale();
        self.lower_bound = if state.is_contradicted() { f64::NEG_INFINITY } else { self.lower_bound.max(bound) };
        let gap = state.value - self.lower_bound;
        let (decrease, small) = (state.forecast.decrease, SHORTEST_STEP * self.working_tolerance(context));
        if decrease <= tolerance && self.progress.near_value - state.level() > tolerance {
            (self.progress.near_value, self.progress.near_iteration) = (state.level(), state.iterations);
        }
        let certified = gap < self.allowed_gap(context)
            || (decrease <= tolerance && self.is_certified(context, tolerance, gap <= tolerance));
        if certified {
            let confirmed = self.progress.sampled && (self.claim_stands(context) || gap < self.allowed_gap(context));
            return if confirmed { Verdict::Converged } else { Verdict::Unconfirmed };
        }
        if exchange.points[0] == self.state.centre[..] || decrease <= ROUNDING * self.state.scale() {
            Verdict::Futile
        } else if decrease <= small {
            Verdict::TooShort
        } else if decrease <= tolerance {
            Verdict::Near
        } else {
            Verdict::Promising
        }
    }

    /// Whether f is still within the tolerance of where it was when the certificate first held.
    pub(super) fn claim_stands(&self, context: Context) -> bool {
        self.progress.certified_at - self.state.level() <= self.tolerance(context)
    }

    /// Whether no point within the horizon (or, if `proven`, none at all) is lower by more than `tolerance`.
    fn is_certified(&mut self, Context { options, region }: Context, tolerance: f64, proven: bool) -> bool {
        let state = &self.state;
        let radius = self.horizon.radius(&state.centre, &state.model.metric, &mut self.spare);
        let fall = if state.forecast.slope > 0.0 { state.forecast.slope * radius } else { 0.0 };
        if !(proven || state.forecast.error + fall <= tolerance) {
            return false;
        }
        state.certificate(region, (&state.centre, state.value), &mut self.spare, |_, _| {});
        let largest_residual = match options.residual_tolerance {
            0.0 if state.model.bundle.shape.primal > 0 => PRIMAL_RESIDUAL * options.tolerance * self.first_slope,
            0.0 => f64::INFINITY,
            given => given,
        };
        largest(&self.spare) <= largest_residual && (proven || !self.horizon.hides_a_slope(&self.spare))
    }
}
