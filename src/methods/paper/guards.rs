//! What the paper's method does where f is unbounded, undefined, nonconvex or beyond floating point.

use super::ray::Ray;
use super::{Exchange, Line, Next, Options, Paper, Status};
use crate::error::Result;
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::filled;
use crate::linalg::vectors::Gradient;
use crate::master::Note;
use crate::methods::ending;

/// The improvement process may run for ever in theory, at a minimiser, and in rounding anywhere.
/// After this many steps for each cut that the bundle can hold, the radius shrinks instead. Without
/// convexity the process has no certificate to reach, and gets one step a cut.
const IMPROVEMENTS_PER_CUT: u64 = 100;
/// At the edge of the domain, new samples get this many iterations to find a way along it before the radius shrinks.
const BLOCKED_ITERATIONS: u64 = 16;
/// A last step this many first radii long shows that the gradients are beyond the method's range.
const OVERSHOOT: f64 = 1e3;
/// A sample with a steeper gradient is left out of the model.
const STEEPEST: f64 = 1e150;

#[derive(Debug)]
pub struct Guards {
    /// The largest gradient norm seen.
    steepest: f64,
    /// The lowest sample of this iteration, with its gradient and value.
    refuge: Vec<f64>,
    refuge_gradient: Vec<f64>,
    refuge_value: f64,
    /// Iterations in a row that ended at an undefined point.
    blocked: u64,
    ray: Ray,
}

crate::records::persist!(Guards: steepest, refuge, refuge_gradient, refuge_value, blocked, ray);

impl Guards {
    pub fn new(n: usize) -> Result<Self> {
        let (refuge, refuge_gradient, ray) = (filled(n, 0.0)?, filled(n, 0.0)?, Ray::new(n)?);
        Ok(Self { steepest: 0.0, refuge, refuge_gradient, refuge_value: f64::INFINITY, blocked: 0, ray })
    }
}

impl Paper {
    /// What happens in place of an iteration, if f is unbounded or the radius is exhausted.
    pub(super) fn guard_iteration(&mut self, options: &Options, exchange: &mut Exchange) -> Option<Next> {
        let state = &mut self.state;
        if state.is_bottomless(state.value) {
            return Some(Next::End(Status::Unbounded));
        }
        if state.step_size < options.min_radius.max(f64::MIN_POSITIVE) {
            // With huge gradients even the smallest radius gives a step that leaves the first ball.
            let last_step = state.step_size.powf(options.step_exponent) * state.forecast.slope;
            let overshoots = state.serious_steps == 0 && last_step > OVERSHOOT * options.sampling_radius;
            return Some(Next::End(if overshoots {
                Status::NumericalFailure
            } else {
                ending::qualified(state, options, Status::RadiusLimit)
            }));
        }
        self.guards.ray.watch(state, exchange).then_some(Next::Evaluate(Line::FollowRay))
    }

    pub(super) fn follow_ray(&mut self, exchange: &mut Exchange) -> Next {
        match () {
            () if self.state.is_bottomless(exchange.values[0]) => Next::End(Status::Unbounded),
            () if self.guards.ray.follow(&self.state, exchange) => Next::Evaluate(Line::FollowRay),
            () => Next::Go(Line::Sample),
        }
    }

    /// Drops the samples that cannot be computed with, and notes the steepest and the lowest.
    pub(super) fn guard_model(&mut self, exchange: &Exchange) {
        let (master, guards) = (&mut self.state.master, &mut self.guards);
        master.remove_if(|bundle, j| j > 0 && !(bundle.notes[j].slope < STEEPEST && bundle.notes[j].error.is_finite()));
        guards.steepest = master.bundle.notes.iter().fold(guards.steepest, |top, note| top.max(note.slope));
        guards.refuge_value = f64::INFINITY;
        if let Some(j) = exchange.defined().min_by(|&a, &b| exchange.values[a].total_cmp(&exchange.values[b])) {
            guards.refuge.copy_from_slice(&exchange.points[j]);
            exchange.cuts.gradients.get(j).write_to(&mut guards.refuge_gradient);
            guards.refuge_value = exchange.values[j];
        }
    }

    /// If no gradient can make v exceed the tolerance, the stopping test says nothing about the point.
    pub(super) fn is_vacuous(&self, options: &Options) -> bool {
        let steepest = self.guards.steepest;
        steepest > 0.0 && 0.5 * steepest * steepest <= options.tolerance
    }

    pub(super) fn has_broken_down(&self, options: &Options) -> bool {
        !(self.state.forecast.decrease.is_finite() && all_finite(&self.trial))
            || (self.is_vacuous(options) && self.trial == self.state.centre)
    }

    /// Puts the lowest sample in place of an undefined trial point: a smaller radius alone would jam at the edge.
    pub(super) fn take_refuge(&self, exchange: &mut Exchange) {
        let Guards { refuge, refuge_gradient, refuge_value, .. } = &self.guards;
        if !exchange.is_defined(0) && *refuge_value < self.state.value {
            exchange.points[0].copy_from_slice(refuge);
            exchange.cuts.gradients.truncate(0);
            exchange.cuts.gradients.push(Gradient::Dense(refuge_gradient));
            (exchange.values[0], exchange.cuts.levels[0]) = (*refuge_value, *refuge_value);
        }
    }

    /// Lets the radius grow again if f is not convex: a bend passed long ago must not cap the steps for good.
    pub(super) fn guard_serious_step(&mut self, options: &Options, value: f64) {
        let state = &mut self.state;
        if state.is_contradicted() && state.value - value > 0.5 * state.forecast.decrease {
            state.step_size = (state.step_size / options.radius_reduction).min(options.sampling_radius);
        }
        self.guards.blocked = 0;
    }

    /// Whether the improvement process can gain from the cut with this `note`, taken where f is `value`.
    pub(super) fn can_improve(&self, note: &Note, value: f64) -> bool {
        let state = &self.state;
        let per_cut = if state.is_contradicted() { 1 } else { IMPROVEMENTS_PER_CUT };
        let patient = self.improvements < per_cut * state.master.bundle.shape.cuts as u64;
        // A step lost in rounding, or a cut that caution lowers below the model, would not change the next direction.
        let lowered = state.caution.error(note) - note.error;
        let bites = value - lowered > state.value - state.forecast.decrease;
        patient && note.distance > 0.0 && (bites || !state.is_contradicted())
    }

    /// Whether the radius is kept, because the step failed at the edge of the domain and new samples may do better.
    pub(super) fn is_blocked(&mut self, exchange: &Exchange) -> bool {
        self.guards.blocked = if exchange.is_defined(0) { 0 } else { self.guards.blocked + 1 };
        !self.guards.blocked.is_multiple_of(BLOCKED_ITERATIONS)
    }
}
