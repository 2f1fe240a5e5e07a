//! The second half of an iteration: what the evaluated points change.

use super::tuning::Outcome;
use super::{Adaptive, Awaiting, Context, Exchange, sampling};
use crate::methods::exchange::Shortfall;

/// The metric and the step size stop changing after this many null steps in a row, plus n.
const SETTLING_RUN: u64 = 50;
/// The factor for t after a cut too steep to compute with.
const TOO_STEEP: f64 = 0.01;
/// The factor for t after a step into the infeasible, so that steps come to fit inside a curved edge.
const FENCED: f64 = 0.9;
/// f is vast once it has risen by this many times its size.
const VAST: f64 = 1e10;
/// The least factor for t after a serious step under nonlinear constraints.
const RESTORING: f64 = 1.3;
/// A cut is dropped after this many steps without weight. More saves few evaluations, and costs time.
const PATIENCE: usize = 50;
/// The sparse engine pays for idle cuts as for active ones.
const SPARSE_PATIENCE: usize = 6;

impl Adaptive {
    /// Takes in the evaluated points.
    pub(super) fn absorb(&mut self, context: Context, exchange: &Exchange) {
        self.state.iterations += 1;
        if exchange.shortfall == Shortfall::Fenced {
            return self.absorb_fenced(context, exchange);
        }
        let Some(best) = exchange.defined().min_by(|&a, &b| exchange.level(a).total_cmp(&exchange.level(b))) else {
            self.state.null_steps += 1;
            self.wall.touch(self.state.iterations);
            match self.awaiting {
                Awaiting::Trial => self.hit_wall(exchange),
                Awaiting::Probe => self.probes.fail(),
                _ => {}
            }
            return;
        };
        let (level, forecast, null_run) = (self.state.level(), self.state.forecast, self.null_run);
        let outcome_at = |point: usize| {
            let seen = (level - exchange.level(point)) / forecast.decrease;
            let agreement = if exchange.shortfall == Shortfall::Failed { seen.min(0.0) } else { seen };
            Outcome { agreement, after_serious: null_run == 0 }
        };
        if self.awaiting == Awaiting::Probe && exchange.level(best) - level > VAST * self.state.scale() {
            self.probes.excuse_failures();
        }
        let outcome = outcome_at(best);
        let adapting = self.awaiting == Awaiting::Trial && null_run < SETTLING_RUN + self.state.centre.len() as u64;
        let learning = adapting || self.awaiting == Awaiting::Probe;
        self.take_step(context, exchange, best, outcome.is_serious());

        if self.awaiting == Awaiting::Trial {
            self.state.master.age(if self.state.master.bundle.shape.is_sparse { SPARSE_PATIENCE } else { PATIENCE });
        }
        if self.awaiting == Awaiting::Samples && context.options.uses_differences() {
            self.state.master.clear();
        }
        self.state
            .master
            .make_room(exchange.defined().count() * exchange.groups + exchange.extras.len(), exchange.occupancy());
        for point in exchange.defined() {
            let usable = self.add_cuts(exchange, point);
            if point == best && self.awaiting == Awaiting::Trial {
                // A step back inside a curved constraint looks as if the cuts had confined it, however short it is.
                let least = if context.has_penalties && outcome.is_serious() { RESTORING } else { 0.0 };
                self.state.step_size *= if usable { self.step_factor(outcome, adapting).max(least) } else { TOO_STEEP };
                self.state.step_size *= sampling::batch_factor(context, best, outcome.is_serious(), adapting);
            }
            if learning && usable {
                let shrink = |cosine| outcome_at(point).contraction(&forecast, cosine, point == 0);
                self.state.master.learn(&self.fresh, &forecast, shrink);
            }
        }
        self.pace.observe(self.state.step_size, &forecast);
        self.add_extra_cuts(exchange);
        self.state.audit(context);
        if learning {
            let factor = self.state.master.rebalance(forecast);
            self.state.step_size *= factor;
            self.pace.follow(factor);
        }
    }

    /// Takes in a request that has brought feasibility cuts. It says nothing about the metric.
    fn absorb_fenced(&mut self, context: Context, exchange: &Exchange) {
        self.state.null_steps += 1;
        self.state.step_size *= if self.awaiting == Awaiting::Trial { FENCED } else { 1.0 };
        self.take_aside(context, exchange);
    }

    /// Takes in points that are not the outcome of the latest step. One that is lower than the centre, or completes
    /// it, becomes the centre.
    pub fn take_aside(&mut self, context: Context, exchange: &Exchange) {
        for point in (0..exchange.points.len()).filter(|&point| exchange.values[point].is_finite()) {
            if exchange.level(point) < self.state.level() || exchange.points[point] == self.state.centre[..] {
                self.state.move_to(exchange, point);
            }
        }
        self.state
            .master
            .make_room(exchange.defined().count() * exchange.groups + exchange.extras.len(), exchange.occupancy());
        exchange.defined().for_each(|point| _ = self.add_cuts(exchange, point));
        self.add_extra_cuts(exchange);
        self.state.audit(context);
    }

    /// Takes in a point next to the centre, which takes its place if its upper estimate is lower.
    pub(super) fn absorb_estimate(&mut self, context: Context, exchange: &Exchange) {
        if exchange.values[0] < self.state.value {
            self.state.move_to(exchange, 0);
        }
        self.add_all_cuts(context, exchange);
    }

    /// Adds the cuts at the request's one point, and learns nothing from them. Returns false if one was unusable.
    pub(super) fn add_all_cuts(&mut self, context: Context, exchange: &Exchange) -> bool {
        self.state.master.make_room(exchange.groups + exchange.extras.len(), exchange.occupancy());
        let usable = self.add_cuts(exchange, 0);
        self.add_extra_cuts(exchange);
        self.state.audit(context);
        usable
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
        self.scales.follow(&self.state.step);
        self.state.master.drift.follow(&self.state.step);
        let tolerance = self.stopping.working_tolerance(Self::standing(&self.state, context));
        let value = if self.state.value.is_finite() { self.state.value } else { self.state.level() };
        self.horizon.advance((&self.state.centre, value), point, tolerance, &mut self.state.master);
        (self.state.serious_steps, self.null_run) = (self.state.serious_steps + 1, 0);
        if self.awaiting == Awaiting::Probe {
            self.state.step_size = self.probes.step_size;
        }
    }

    /// The factor for the step size, after the trial point whose cuts are the fresh ones.
    fn step_factor(&self, outcome: Outcome, adapting: bool) -> f64 {
        let (state, forecast) = (&self.state, &self.state.forecast);
        let notes = self.fresh.iter().map(|&j| &state.master.bundle.notes[j]);
        let (error, charged) =
            notes.fold((0.0, 0.0), |sum, note| (sum.0 + note.error, sum.1 + state.caution.error(note)));
        let gain = state.history.gain(state.iterations, self.pace.window(), state.level()).unwrap_or(0.0);
        let adapted = outcome.step_factor(forecast, error / forecast.decrease, state.levels.len());
        let factor = if adapting { self.pace.temper(adapted, state, gain) } else { 1.0 };
        let toothless = !outcome.is_serious() && charged - error > 0.5 * (1.0 - outcome.agreement) * forecast.decrease;
        let blurred = forecast.error > 0.5 * forecast.decrease && !self.can_resolve(state.step_size);
        if toothless || blurred { factor.min(0.5) } else { factor }
    }

    /// Adds the cut of each group at a point, and makes them the fresh ones. Returns false if one was unusable.
    fn add_cuts(&mut self, exchange: &Exchange, point: usize) -> bool {
        exchange.total_gradient(point, &mut self.gradient);
        self.horizon.observe(&self.gradient);
        // Far uphill, slopes say more about the overshoot than about the variables' units.
        if exchange.level(point) - self.state.first_value <= self.state.first_value.abs() + self.state.scale() {
            self.scales.observe(&self.gradient, self.awaiting == Awaiting::Samples);
        }
        self.state.aim_at(&exchange.points[point]);
        let first = point * exchange.groups;
        self.fresh.clear();
        self.fresh
            .extend((0..exchange.groups).filter_map(|group| self.state.add_cut(&exchange.cuts, first + group, group)));
        self.fresh.len() == exchange.groups
    }

    fn add_extra_cuts(&mut self, exchange: &Exchange) {
        for (k, owner) in exchange.extra_owners.iter().enumerate() {
            if exchange.is_defined(owner / exchange.groups) {
                self.state.aim_at(&exchange.points[owner / exchange.groups]);
                self.state.add_cut(&exchange.extras, k, owner % exchange.groups);
            }
        }
    }
}
