//! The search for a step size whose step is usable, and either certifies the centre or is worth an evaluation.

use super::stopping::Verdict;
use super::wall::BACK_OFF;
use super::{Adaptive, Context, Exchange, FURTHEST, GROWTH, Need, QP_SLACK, Status, is_usable};
use crate::linalg::kernels::{largest, norm};
use crate::master::Forecast;

/// Solves of the subproblem for one proposal. Each retry changes t tenfold, so this spans every scale.
const MOST_SOLVES: usize = 100;
/// Rounding in the QP is t·spread² times the machine epsilon. That may be at most about 2% of the decrease.
const RESOLUTION: f64 = 1e14;
/// Trying larger step sizes for a certificate is costly, so it is done about this often in a run.
const PEEK_SPACING: u64 = 50;

impl Adaptive {
    /// Leaves the model solved, and its minimiser as the request. Fails with the run's ending if no step is usable.
    pub(super) fn find_step(&mut self, context: Context, exchange: &mut Exchange) -> Result<Verdict, Status> {
        // While larger step sizes are tried only for their certificates, `own` holds the one to return to.
        let (mut may_grow, mut own, iterations) = (true, None, self.state.iterations);
        let may_peek = iterations.is_multiple_of(1 + iterations / PEEK_SPACING)
            || self.stopping.claim_stands(Self::standing(&self.state, context));
        let back_off = if self.wall.longest_step.is_finite() { BACK_OFF } else { GROWTH.recip() };
        for _ in 0..MOST_SOLVES {
            let usable = self.solve_first(context, self.state.step_size, exchange);
            if context.watch.has_expired() || self.state.master.failure().is_some() {
                self.state.step_size = own.unwrap_or(self.state.step_size);
                return Err(Status::Stopped);
            }
            let verdict = usable.then(|| self.verdict(context, exchange));
            let can_grow = may_grow && self.can_resolve(GROWTH * self.state.step_size);
            let has_run_off = !usable && self.state.serious_steps > 0 && largest(&self.state.centre) > 1e-3 * FURTHEST;
            let t = &mut self.state.step_size;
            match (verdict, own) {
                (Some(claim @ (Verdict::Converged | Verdict::Unconfirmed)), _) => return Ok(claim),
                (Some(Verdict::TooShort | Verdict::Futile), _) if can_grow => *t *= GROWTH,
                (Some(Verdict::Near), _) if can_grow && may_peek => (own, *t) = (own.or(Some(*t)), *t * GROWTH),
                (_, Some(earlier)) => (own, *t, may_grow) = (None, earlier, false),
                (None, _) if has_run_off => return Err(Status::Unbounded),
                (None, _) => (*t, may_grow) = (*t * back_off, false),
                (Some(verdict), _) => {
                    if verdict == Verdict::TooShort {
                        self.stopping.discount_wait();
                    }
                    return Ok(verdict);
                }
            }
        }
        Err(if iterations == 0 { Status::NumericalFailure } else { Status::Stalled })
    }

    /// Whether the QP could still tell its decrease from rounding at the step size `t`.
    pub(super) fn can_resolve(&self, t: f64) -> bool {
        let Forecast { spread, slope, decrease, .. } = self.state.forecast;
        t * spread * spread < RESOLUTION * decrease.max(t * slope * slope)
    }

    /// Begins a request with the model's minimiser for the step size `t`. Returns whether it can be evaluated.
    pub(super) fn solve_first(&mut self, context: Context, t: f64, exchange: &mut Exchange) -> bool {
        exchange.request(1, Need::BOTH);
        self.state.solve(context, t, QP_SLACK, 0, &mut exchange.points[0]);
        let (state, trial) = (&mut self.state, &exchange.points[0]);
        let too_long = self.wall.longest_step.is_finite() && {
            state.aim_at(trial);
            norm(&state.step) > self.wall.longest_step
        };
        let usable = !too_long
            && !context.watch.has_expired()
            && state.forecast.decrease.is_finite()
            && is_usable(context, trial);
        if usable && !self.horizon.is_open() {
            self.horizon.open((&state.centre, state.value), trial, &mut state.master);
        }
        usable
    }
}
