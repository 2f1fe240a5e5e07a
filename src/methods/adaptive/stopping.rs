//! When the adaptive method may claim convergence, and when it gives up.

use super::Adaptive;
use crate::knob;
use crate::methods::Context;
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
    /// The certificate holds, but samples have yet to test the cuts that it rests on.
    Unconfirmed,
    Converged,
}

/// The last time that f fell by an amount that matters, and what has been tried since.
#[derive(Debug)]
pub struct Progress {
    value: f64,
    iteration: u64,
    recovered: bool,
    /// f when the certificate was last put to the test.
    pub confirmed_at: f64,
}

crate::persist::persist!(Progress: value, iteration, recovered, confirmed_at);

impl Default for Progress {
    fn default() -> Self {
        Self { value: f64::INFINITY, iteration: 0, recovered: false, confirmed_at: f64::INFINITY }
    }
}

impl Progress {
    /// Whether too many steps have passed without progress. If so, the count begins again.
    pub fn is_stuck(&mut self, state: &State, context: Context) -> bool {
        if self.value - state.level() > (PROGRESS * context.options.tolerance).max(10.0 * ROUNDING) * state.scale() {
            (self.value, self.iteration, self.recovered) = (state.level(), state.iterations, false);
        }
        let stuck = state.iterations - self.iteration > PATIENCE + 3 * state.centre.len().min(PATIENT_VARIABLES) as u64;
        if stuck {
            self.iteration = state.iterations;
        }
        stuck
    }

    /// Allows one recovery between two moments of progress.
    pub fn may_recover(&mut self) -> bool {
        !std::mem::replace(&mut self.recovered, true)
    }
}

impl Adaptive {
    /// The gap in f that a claim of convergence allows.
    pub(super) fn tolerance(&self, Context { options, .. }: Context) -> f64 {
        let state = &self.state;
        (options.tolerance.max(options.value_error) * state.scale()).max(GAP_SHARE * (state.value - state.level()))
    }

    /// Judges the model that has just been solved. `moves` says whether its step changes x at all.
    pub(super) fn verdict(&mut self, context: Context, moves: bool) -> Verdict {
        let (tolerance, state, options) = (self.tolerance(context), &self.state, context.options);
        let bound = state.lower_bound(context.region, &mut self.spare) - options.value_error * state.scale();
        self.lower_bound = if state.is_contradicted() { f64::NEG_INFINITY } else { self.lower_bound.max(bound) };
        let gap = state.value - self.lower_bound;
        let (decrease, small) = (state.forecast.decrease, knob!(TRIG, 0.1) * tolerance);
        let certified = (options.gap_tolerance > 0.0 && gap <= options.gap_tolerance * (1.0 + state.value.abs()))
            || (decrease <= tolerance && self.is_certified(context, tolerance, gap <= tolerance));
        if certified {
            let confirmed = self.progress.confirmed_at - self.state.level() <= 10.0 * tolerance;
            return if confirmed { Verdict::Converged } else { Verdict::Unconfirmed };
        }
        if !moves || decrease <= ROUNDING * self.state.scale() {
            Verdict::Futile
        } else if decrease <= small {
            Verdict::TooShort
        } else if decrease <= tolerance {
            Verdict::Near
        } else {
            Verdict::Promising
        }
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
