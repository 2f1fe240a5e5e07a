//! The second half of an iteration: what the evaluated points change.

use super::tuning::Outcome;
use super::{Adaptive, Awaiting, Context, Exchange, sampling, total_gradient};
use crate::parts::kernels::{dot, norm};

/// The metric and the step size stop changing after this many null steps in a row, plus n.
const SETTLING_RUN: u64 = 50;
/// B is rescaled as a whole when images drift this far from unit length.
const DRIFT: f64 = 1e30;
/// The factor for t after a cut too steep to compute with.
const TOO_STEEP: f64 = 0.01;
/// A cut is dropped after this many steps without weight. More saves few evaluations, and costs time.
const PATIENCE: usize = 50;

impl Adaptive {
    /// Takes in the evaluated points.
    pub(super) fn absorb(&mut self, context: Context, exchange: &Exchange) {
        let defined = || (0..exchange.points.len()).filter(|&point| exchange.is_defined(point));
        self.state.iterations += 1;
        let Some(best) = defined().min_by(|&a, &b| exchange.level(a).total_cmp(&exchange.level(b))) else {
            self.state.null_steps += 1;
            if self.awaiting == Awaiting::Trial {
                self.hit_wall(exchange);
            }
            return;
        };
        let (level, forecast, null_run) = (self.state.level(), self.state.forecast, self.null_run);
        let outcome_at = |point: usize| Outcome {
            agreement: (level - exchange.level(point)) / forecast.decrease,
            after_serious: null_run == 0,
        };
        let outcome = outcome_at(best);
        let adapting = self.awaiting == Awaiting::Trial && null_run < SETTLING_RUN + self.spare.len() as u64;
        let learning = adapting || self.awaiting == Awaiting::Probe;
        self.take_step(context, exchange, best, outcome.is_serious());

        if self.awaiting == Awaiting::Trial {
            self.state.model.age(PATIENCE);
        }
        self.state.model.make_room(defined().count() * exchange.groups + exchange.extras.len());
        for point in defined() {
            let first = self.state.model.bundle.len();
            let usable = self.add_cuts(exchange, point);
            if point == best && self.awaiting == Awaiting::Trial {
                self.state.step_size *= if usable { self.step_factor(first, outcome, adapting) } else { TOO_STEEP };
                self.state.step_size *= sampling::batch_factor(context, best, outcome.is_serious(), adapting);
            }
            if learning && usable {
                self.learn(first, outcome_at(point), point == 0);
            }
        }
        self.add_extra_cuts(exchange);
        self.state.audit(context);
        if learning {
            self.rebalance();
        }
    }

    /// Moves the centre to `point` if the step is `serious`.
    fn take_step(&mut self, context: Context, exchange: &Exchange, point: usize, serious: bool) {
        if self.awaiting == Awaiting::Trial {
            self.wall.miss();
        }
        if !serious {
            self.state.null_steps += 1;
            self.null_run += u64::from(self.awaiting == Awaiting::Trial);
            return;
        }
        self.state.move_to(exchange, point);
        let tolerance = self.working_tolerance(context);
        self.horizon.advance((&self.state.centre, self.state.value), &self.co_steps[point], tolerance);
        (self.state.serious_steps, self.null_run) = (self.state.serious_steps + 1, 0);
        if self.awaiting == Awaiting::Probe {
            self.state.step_size = self.progress.probe_step_size;
        }
    }

    /// The factor for the step size, after a trial point whose cuts begin at column `first`.
    fn step_factor(&self, first: usize, outcome: Outcome, adapting: bool) -> f64 {
        let (state, forecast) = (&self.state, &self.state.forecast);
        let notes = state.model.bundle.notes[first..].iter();
        let (error, charged) =
            notes.fold((0.0, 0.0), |sum, note| (sum.0 + note.error, sum.1 + state.caution.error(note)));
        let factor = if adapting { outcome.step_factor(forecast, error / forecast.decrease) } else { 1.0 };
        let toothless = !outcome.is_serious() && charged - error > 0.5 * (1.0 - outcome.agreement) * forecast.decrease;
        let blurred = forecast.error > 0.5 * forecast.decrease && !self.can_resolve(state.step_size);
        if toothless || blurred { factor.min(0.5) } else { factor }
    }

    /// Adds the cut of each group at a point. Returns false if one was unusable.
    pub(super) fn add_cuts(&mut self, exchange: &Exchange, point: usize) -> bool {
        if self.horizon.wants_gradients() {
            total_gradient(exchange, point, &mut self.spare);
            self.horizon.observe(&self.spare);
        }
        self.state.aim_at(&exchange.points[point]);
        let first = point * exchange.groups;
        (0..exchange.groups)
            .fold(true, |usable, group| self.state.add_cut(&exchange.cuts, first + group, group) & usable)
    }

    pub(super) fn add_extra_cuts(&mut self, exchange: &Exchange) {
        for (k, owner) in exchange.extra_owners.iter().enumerate() {
            if exchange.is_defined(owner / exchange.groups) {
                self.state.aim_at(&exchange.points[owner / exchange.groups]);
                self.state.add_cut(&exchange.extras, k, owner % exchange.groups);
            }
        }
    }

    /// Contracts the metric along y = g(x + d) − g̃, whose cuts begin at column `first`.
    fn learn(&mut self, first: usize, outcome: Outcome, is_minimiser: bool) {
        let (model, y) = (&mut self.state.model, &mut self.spare);
        model.innovation(first, y);
        let (p_length, y_length) = (norm(&model.aggregate), norm(y));
        // Below this, y is the rounding error of the aggregate.
        if p_length < f64::MIN_POSITIVE || y_length <= (1e-12 * self.state.forecast.spread).max(f64::MIN_POSITIVE) {
            return;
        }
        self.balance.observe((&model.aggregate, p_length), (y, y_length));
        model.held_variables(|i| self.balance.forget(i));
        if model.metric.is_dense() {
            let cosine = -dot(&model.aggregate, y) / p_length / y_length;
            let shrink = outcome.contraction(&self.state.forecast, cosine, is_minimiser);
            if shrink > 0.0 {
                y.iter_mut().for_each(|y| *y *= y_length.recip());
                model.contract(y, shrink);
                self.horizon.contract(y, shrink);
            }
        }
    }

    /// Rescales coordinates that are out of balance, or all of them if the images have drifted.
    fn rebalance(&mut self) {
        let (state, factors) = (&mut self.state, &mut self.spare);
        let spread = state.forecast.spread;
        if spread > 1e-140 && !(DRIFT.recip()..DRIFT).contains(&spread) {
            factors.fill(spread.recip());
            state.step_size *= spread * spread;
        } else if !self.balance.verdict(factors) {
            return;
        }
        state.model.rescale(factors);
        self.horizon.rescale(factors);
    }
}
