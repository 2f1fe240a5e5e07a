//! The paper's random points: the samples, and the perturbations of FDP1 and FDP2.

use super::{Exchange, Line, Need, Next, Options, Paper, Status};
use crate::linalg::kernels::all_finite;

/// Up to this n the paper's experiments take 2n samples, and n/10 beyond it.
const SMALL_PROBLEM: usize = 50;
/// Tries to find a differentiable point, after which the last one is taken as it is.
const MOST_TRIES: u64 = 30;

/// The sample size m.
pub fn sample_size(options: &Options, n: usize) -> usize {
    usize::try_from(options.sample_size).unwrap_or(if n <= SMALL_PROBLEM { 2 * n } else { n.div_ceil(10) })
}

impl Paper {
    /// Line 3: m points, uniform in the ball of radius ε.
    pub(super) fn draw(&mut self, options: &Options, exchange: &mut Exchange) -> Next {
        exchange.request(sample_size(options, self.trial.len()), Need::BOTH);
        if exchange.points.is_empty() {
            return Next::Go(Line::BuildModel);
        }
        exchange.differentiable.fill(false);
        self.tries = if options.check_differentiability == 1 { 0 } else { MOST_TRIES };
        self.redraw(exchange)
    }

    /// Line 4: where the paper stops at a sample that is not differentiable, draw that one again.
    pub(super) fn redraw(&mut self, exchange: &mut Exchange) -> Next {
        let state = &mut self.state;
        let settled = self.tries >= MOST_TRIES || exchange.differentiable.iter().all(|&smooth| smooth);
        for j in (0..exchange.points.len()).filter(|&j| !exchange.differentiable[j]) {
            state.sampler.in_ball(&state.centre, state.step_size, &mut exchange.points[j]);
        }
        if !all_finite(exchange.points.flat()) {
            return Next::End(Status::NumericalFailure);
        }
        self.tries += 1;
        exchange.need = if settled { Need::BOTH } else { Need { differentiability: true, ..Need::NOTHING } };
        Next::Evaluate(if settled { Line::BuildModel } else { Line::CheckSamples })
    }

    pub(super) fn ask_trial(&mut self, options: &Options, exchange: &mut Exchange) -> Next {
        let checked = Need { differentiability: true, ..Need::VALUE };
        exchange.request(1, if options.check_differentiability == 1 { checked } else { Need::BOTH });
        exchange.points[0].copy_from_slice(&self.trial);
        Next::Evaluate(Line::Trial)
    }

    /// FDP1 and FDP2: perturb x + d until it is differentiable and on the same side of the test as before.
    pub(super) fn perturb(&mut self, line: Line, options: &Options, exchange: &mut Exchange) -> Next {
        if line == Line::Trial {
            (self.trial_value, self.tries) = (exchange.values[0], 0);
        }
        if exchange.need.gradient || self.trial_value.is_nan() {
            return Next::Go(Line::Test);
        }
        let same_side = self.decreases(options, exchange.values[0]) == self.decreases(options, self.trial_value);
        if (exchange.differentiable[0] && exchange.is_defined(0) && same_side) || self.tries == MOST_TRIES {
            exchange.need = Need { gradient: true, ..Need::NOTHING };
            return Next::Evaluate(Line::Test);
        }
        let reach = options.perturbation * 0.5f64.powi(self.tries as i32);
        self.state.sampler.in_ball(&self.trial, reach, &mut exchange.points[0]);
        self.tries += 1;
        if all_finite(&exchange.points[0]) {
            Next::Evaluate(Line::Perturb)
        } else {
            Next::End(Status::NumericalFailure)
        }
    }
}
