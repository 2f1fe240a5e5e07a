//! The adaptive method: a proximal bundle method with a learned metric. See `docs/method.md`.
//!
//! One iteration is [`Adaptive::propose`] (solve the master, test, ask for x + d) and then [`Adaptive::absorb`] (move the
//! centre or not, add the cuts, update the step size and the metric). Each decision is left to a part of its own.

mod back_off;
mod checks;
mod criterion;
mod cuts;
mod domain_edge;
mod inset;
mod locality;
mod outcome;
mod progress;
mod sampling;
mod search;
mod slopes;
mod steering;
mod step_rule;

use super::Context;
use super::ending::{self, Obstacle};
use super::exchange::{Exchange, Shortfall};
use super::state::{FURTHEST, State};
use crate::error::Result;
use crate::linalg::kernels::largest;
use crate::linalg::storage::filled;
use crate::master::Shape;
use crate::records::{persist, persist_enum};
use crate::status::Status;
use back_off::BackOff;
use checks::{Claim, Finding, Inquiry, Use};
use criterion::Criterion;
use cuts::Intake;
use domain_edge::DomainEdge;
use inset::Inset;
use outcome::Outcome;
use progress::{Progress, Promise};
use sampling::Scatter;
use search::{GROWTH, Search};
use slopes::Slopes;
use steering::Steering;
use step_rule::StepRule;

/// Solves of the master for one proposal. Each retry changes t tenfold, so this spans every scale.
const MOST_SOLVES: usize = 100;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Awaiting {
    #[default]
    Start = 0,
    /// The model's minimiser, and with a batch its companions.
    Trial = 1,
    /// The points that a check has asked for.
    Check = 2,
    /// Samples that locate the edge of the domain.
    Survey = 3,
    /// A point that is to replace a centre whose answers are not all in.
    Centre = 4,
}

persist_enum!(Awaiting: Start, Trial, Check, Survey, Centre);

#[derive(Debug)]
pub struct Adaptive {
    pub state: State,
    awaiting: Awaiting,
    /// The model holds a metric, and perhaps cuts, from an earlier run.
    inherited: bool,
    has_turned_local: bool,
    step_rule: StepRule,
    steering: Steering,
    back_off: BackOff,
    inset: Inset,
    edge: DomainEdge,
    progress: Progress,
    slopes: Slopes,
    criterion: Criterion,
    claim: Claim,
    scatter: Scatter,
    intake: Intake,
    /// Space for a gradient of the whole f.
    gradient: Vec<f64>,
}

persist!(Adaptive: state, awaiting, inherited, has_turned_local, step_rule, steering, back_off, inset, edge, progress, slopes, criterion, claim);

/// The most points that one request holds.
pub fn largest_request(batch_size: i64) -> usize {
    (batch_size as usize).max(2)
}

/// How many vectors of length n the method holds for `n` variables, beyond a fixed few.
pub fn kept_vectors(n: usize) -> usize {
    Slopes::kept(n)
}

impl Adaptive {
    /// Solves the master and asks for its minimiser, unless the run is over.
    fn propose(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        let mut finding = self.examine(context, exchange, Claim::resume);
        loop {
            let ending = match finding {
                Finding::Asks => return self.await_for(Awaiting::Check),
                Finding::Failed(Obstacle::None) if self.progress.can_recover() => {
                    self.recover();
                    None
                }
                Finding::Failed(obstacle) => Some(obstacle),
                Finding::Passed => {
                    self.sharpen_certificate(context, exchange);
                    if !self.has_blunt_certificate(context) {
                        return ending::qualified(&mut self.state, context.options, Status::Converged);
                    }
                    self.recover();
                    None
                }
                Finding::Open => None,
            };
            if let Some(obstacle) = ending {
                return self.give_up(context, obstacle);
            }
            finding = match self.find_step(context, exchange) {
                Err(status) => return ending::qualified(&mut self.state, context.options, status),
                Ok(Promise::Large) => return self.request_trial(context, exchange),
                // Nothing is concluded at a centre whose answers are not all in.
                Ok(_) if self.state.value == f64::INFINITY => {
                    exchange.request_at(&self.state.centre);
                    return self.await_for(Awaiting::Centre);
                }
                Ok(Promise::Small | Promise::TooSmall) => return self.request_trial(context, exchange),
                Ok(Promise::Certified) => self.examine(context, exchange, Claim::test),
                Ok(Promise::Futile) => self.examine(context, exchange, Claim::rescue),
            };
        }
    }

    /// Takes in a step: moves the centre or not, adds the cuts, and updates the step size and the metric.
    fn absorb(&mut self, context: Context, exchange: &Exchange, is_trial: bool) {
        let overshoot = self.back_off.observe(&mut self.state, context.region, exchange).filter(|_| is_trial);
        self.inset.observe(&self.state, context, exchange);
        let best = exchange.lowest();
        let (level, forecast) = (self.state.level(), self.state.forecast);
        let outcome_at = |point: usize| Outcome::of(exchange, point, level, forecast);
        let adapts = !is_trial || self.step_rule.is_adapting(&self.state);
        let is_serious = best.is_some_and(|best| outcome_at(best).is_serious());
        self.state.count_step(is_serious);
        if let Some(overshoot) = overshoot.filter(|_| adapts) {
            self.back_off.learn(&mut self.state, overshoot);
        }
        let Some(best) = best else {
            if exchange.shortfall == Shortfall::Infeasible {
                self.step_rule.follow_overshoot(&mut self.state, overshoot.unwrap_or(0.0));
            } else if is_trial {
                self.edge.hit(&mut self.state, &exchange.points[0]);
            }
            return self.take_aside(context, exchange);
        };
        if self.state.is_local() {
            self.state.aim_at(&exchange.points[best]);
            let length = self.state.units().length(&self.state.step);
            locality::follow(&mut self.state, length, forecast.decrease, is_trial);
        }
        if is_serious {
            self.state.move_to(exchange, best);
            // A master that has been enlarged for feasibility cuts no longer knows its steps.
            self.follow_move(context, Some(best).filter(|_| exchange.shortfall != Shortfall::Infeasible));
        }
        if is_trial {
            self.edge.miss();
            self.steering.observe(&self.state, exchange);
            self.state.master.age();
        }
        self.intake.make_room(&mut self.state, exchange);
        for point in exchange.defined() {
            self.observe_gradient(exchange, point);
            let fresh = self.intake.add_point(&mut self.state, exchange, point);
            match overshoot {
                Some(overshoot) if point == best && !is_serious => {
                    self.step_rule.follow_overshoot(&mut self.state, overshoot)
                }
                _ if point == best && is_trial => {
                    self.step_rule.follow(&mut self.state, context, outcome_at(best), fresh)
                }
                _ => {}
            }
            if fresh.is_some() && adapts && overshoot.is_none() {
                self.state
                    .master
                    .learn(self.intake.lagrangian(), &forecast, |cosine| outcome_at(point).contraction(cosine));
            }
        }
        self.intake.finish(&mut self.state, context, exchange);
        let factor = if adapts { self.state.master.rebalance(forecast) } else { 1.0 };
        self.step_rule.record(&mut self.state, factor);
    }

    /// Leaves the master solved for a step size whose step is usable, and either certifies the centre or is worth an
    /// evaluation. Fails with the run's ending if there is none.
    fn find_step(&mut self, context: Context, exchange: &mut Exchange) -> std::result::Result<Promise, Status> {
        if self.progress.is_stuck(&self.state, context.options) {
            return Ok(Promise::Futile);
        }
        let stands = self.claim.stands(&self.state, context.options);
        let mut search = Search::new(&self.state, stands, self.edge.back_off());
        for _ in 0..MOST_SOLVES {
            let is_usable = self.state.propose(context, search.step_size(), exchange)
                && self.edge.allows(&mut self.state, &exchange.points[0]);
            if context.watch.has_expired() || self.state.master.failure().is_some() {
                return Err(Status::Stopped);
            }
            if is_usable && self.steering.steer(&mut self.state, &exchange.points[0]) {
                continue;
            }
            if !is_usable && self.state.serious_steps > 0 && largest(&self.state.centre) > 1e-3 * FURTHEST {
                return Err(Status::Unbounded);
            }
            let promise = is_usable.then(|| self.judge(context, exchange));
            if let Some(promise) = search.settle(promise, &self.state.forecast) {
                if promise == Promise::Certified {
                    self.criterion.holds_at(search.step_size());
                }
                self.state.step_size = search.own_step_size();
                return Ok(promise);
            }
        }
        if self.state.iterations == 0 { Err(Status::NumericalFailure) } else { Ok(Promise::Futile) }
    }

    /// What the solved master, whose minimiser is the request, says about going on.
    fn judge(&mut self, context: Context, exchange: &Exchange) -> Promise {
        let is_vouched = self.claim.has_earlier_certificate(&self.state, context.options);
        let is_certified = self.criterion.test(&mut self.state, context, &exchange.points[0], is_vouched);
        let moves = exchange.points[0] != self.state.centre[..];
        let promise = self.progress.judge(&self.state, context.options, moves);
        match is_certified {
            // One more step returns to the bounds.
            true if self.inset.was_applied && moves => Promise::Large,
            true => Promise::Certified,
            false => promise,
        }
    }

    /// Completes the request whose first point is the model's minimiser.
    fn request_trial(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.scatter.fill_batch(&mut self.state, context, exchange);
        self.back_off.apply(&mut self.state, context, &mut exchange.points[0]);
        self.inset.apply(&self.state, context, &mut exchange.points[0]);
        if context.options.uses_differences() {
            self.scatter.jitter(&mut self.state, context.region, self.criterion.anchor(), exchange);
        }
        self.await_for(Awaiting::Trial)
    }

    fn await_for(&mut self, awaiting: Awaiting) -> Status {
        self.awaiting = awaiting;
        Status::Running
    }

    /// Lets the checks look at the run in this `way`.
    fn examine(
        &mut self,
        context: Context,
        exchange: &mut Exchange,
        way: fn(&mut Claim, Inquiry) -> Finding,
    ) -> Finding {
        let Self { state, slopes, criterion, scatter, claim, .. } = self;
        way(claim, Inquiry { state, context, exchange, slopes, criterion, scatter })
    }

    /// Leaves the master solved for the largest step size that still certifies: the one whose aggregate
    /// gradient is shortest, so that the certificate, the multipliers and the primal are at their best.
    fn sharpen_certificate(&mut self, context: Context, exchange: &mut Exchange) {
        let mut t = self.criterion.step_size();
        while self.state.forecast.has_direction() && self.state.forecast.can_resolve(GROWTH * t) {
            if !(self.state.propose(context, GROWTH * t, exchange)
                && self.judge(context, exchange) == Promise::Certified)
            {
                self.state.propose(context, t, exchange);
                break;
            }
            t *= GROWTH;
        }
    }

    /// Whether a collapsed metric has left the multipliers of a proven run unbalanced. The same cuts then give better
    /// ones in a fresh metric.
    fn has_blunt_certificate(&mut self, context: Context) -> bool {
        self.state.is_proven(context.options)
            && self.progress.can_recover()
            && !self.slopes.dwarf_aggregate(&self.state, context.region, &mut self.gradient)
    }

    fn give_up(&mut self, context: Context, obstacle: Obstacle) -> Status {
        let is_at_edge = obstacle == Obstacle::None && self.edge.is_near(self.state.iterations);
        self.state.obstacle = if is_at_edge { Obstacle::Edge } else { obstacle };
        ending::qualified(&mut self.state, context.options, Status::Stalled)
    }

    /// Goes on with the metric's scales alone, and the next time with no metric.
    fn recover(&mut self) {
        if self.progress.count_recovery() == 0 {
            self.state.master.keep_scales_only();
        } else {
            self.forget_metric();
        }
        self.restart_master();
        if !self.state.has_valid_cuts() {
            self.state.master.keep_nearest_cuts();
        }
        self.step_rule.resume_adapting();
        self.edge.miss();
    }

    /// Follows a reset of the metric.
    fn restart_master(&mut self) {
        self.state.master.restart();
        self.criterion.restate(&mut self.state);
    }

    /// Resets the metric, with a step size for a step about as long as the latest.
    fn forget_metric(&mut self) {
        let state = &mut self.state;
        state.master.reset_metric();
        let length = state.units().length(&state.step).max(1e-8 * state.units().largest(&state.centre));
        state.step_size = state.master.bundle.unit * length.max(1e-100);
    }

    /// Tells the parts that the centre has moved: to this `point` of a step, or else aside.
    fn follow_move(&mut self, context: Context, point: Option<usize>) {
        self.slopes.follow(&self.state.step);
        self.back_off.follow(&self.state.centre);
        match point {
            Some(point) => {
                self.state.master.drift.follow(&self.state.step);
                let tolerance = self.progress.working_tolerance(&self.state, context.options);
                self.criterion.advance(&mut self.state, point, tolerance);
                self.step_rule.resume_adapting();
            }
            None => self.criterion.shift(&self.state.step),
        }
    }

    fn observe_gradient(&mut self, exchange: &Exchange, point: usize) {
        exchange.total_gradient(point, &mut self.gradient);
        self.criterion.observe(&self.gradient);
        // Far uphill, slopes say more about the overshoot than about the variables' units.
        if exchange.level(point) - self.state.first_value <= self.state.first_value.abs() + self.state.scale() {
            self.slopes.observe(&self.gradient);
        }
    }

    /// Takes in points that are no step of the model, and learns nothing from them. This one becomes the `centre`.
    fn take_points(&mut self, context: Context, exchange: &Exchange, centre: Option<usize>) {
        if let Some(point) = centre {
            self.state.move_to(exchange, point);
            self.follow_move(context, None);
        }
        self.intake.make_room(&mut self.state, exchange);
        exchange.defined().for_each(|point| _ = self.intake.add_point(&mut self.state, exchange, point));
        self.intake.finish(&mut self.state, context, exchange);
    }

    /// The same, where a point that is lower than the centre, or completes it, takes its place.
    pub fn take_aside(&mut self, context: Context, exchange: &Exchange) {
        let is_better = |&point: &usize| {
            exchange.level(point) < self.state.level() || exchange.points[point] == self.state.centre[..]
        };
        let lowest =
            exchange.complete().filter(is_better).min_by(|&a, &b| exchange.level(a).total_cmp(&exchange.level(b)));
        self.take_points(context, exchange, lowest);
    }

    /// Takes in the answers to the request. Returns false if they are of a start that is unusable.
    pub fn take_in(&mut self, context: Context, exchange: &mut Exchange) -> bool {
        match self.awaiting {
            Awaiting::Start => return self.begin(context, exchange),
            Awaiting::Trial => self.absorb(context, exchange, true),
            Awaiting::Centre => self.take_points(context, exchange, exchange.complete().next()),
            Awaiting::Survey => {
                self.state.count_step(false);
                self.take_aside(context, exchange);
                self.edge.map(&mut self.state.master, exchange);
            }
            Awaiting::Check => match self.claim.observe(&mut self.state, context, exchange) {
                Use::Step => self.absorb(context, exchange, false),
                Use::Points { centre } => {
                    self.state.count_step(centre.is_some());
                    exchange.defined().for_each(|point| self.observe_gradient(exchange, point));
                    self.take_points(context, exchange, centre);
                }
                Use::Restart { promise } => {
                    self.slopes.equalise(&mut self.state, context.region, promise);
                    (self.step_rule, self.progress) = Default::default();
                    self.take_first_centre(context, exchange);
                }
            },
        }
        true
    }

    /// Makes the next request, unless the run is over.
    pub fn go_on(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.state.record_progress();
        if self.state.is_contradicted() && !std::mem::replace(&mut self.has_turned_local, true) {
            // What the metric has learned, it has learned from false cuts.
            self.state.master.reset_metric();
            self.restart_master();
        }
        if locality::has_worn_out_metric(&self.state) {
            self.forget_metric();
            self.restart_master();
        }
        let status = match () {
            () if self.state.is_bottomless(self.state.value) => Status::Unbounded,
            () if !self.state.covers_groups() => Status::NumericalFailure,
            () if self.progress.is_hopeless(&self.state, context.options) => self.give_up(context, Obstacle::Slowness),
            () if self.edge.is_surveying() => match self.edge.ask_pair(&mut self.state, context, exchange) {
                true => self.await_for(Awaiting::Survey),
                false => self.propose(context, exchange),
            },
            () => self.propose(context, exchange),
        };
        exchange.resolution = self.state.forecast.decrease.max(0.01 * self.state.tolerance(context.options));
        status
    }

    /// Takes in the start. Returns false if its gradient is too large or too small to scale.
    fn begin(&mut self, context: Context, exchange: &mut Exchange) -> bool {
        let state = &mut self.state;
        self.steering.begin(state, exchange);
        let slope = state.measure_start(exchange);
        if !(slope == 0.0 || (1e-290..1e290).contains(&slope)) {
            return false;
        }
        if !self.inherited {
            state.master.bundle.unit = if slope > 0.0 { slope } else { 1.0 };
            state.master.reset_metric();
        }
        exchange.total_gradient(0, &mut self.gradient);
        let length = step_rule::first_length(state, context, exchange, &self.gradient);
        state.step_size = state.master.step_size_for(&self.gradient, length);
        self.inset.observe(&self.state, context, exchange);
        self.take_first_centre(context, exchange);
        self.awaiting = Awaiting::Trial;
        true
    }

    /// Makes the request's one point the centre of a run that begins, or begins again.
    fn take_first_centre(&mut self, context: Context, exchange: &Exchange) {
        self.state.move_to(exchange, 0);
        self.observe_gradient(exchange, 0);
        self.criterion.begin(&self.gradient, self.state.units());
        self.take_points(context, exchange, None);
    }

    pub fn new(context: Context, shape: Shape) -> Result<Self> {
        Ok(Self {
            state: State::new(context, shape)?,
            awaiting: Awaiting::Start,
            inherited: false,
            has_turned_local: false,
            step_rule: StepRule::default(),
            steering: Steering::new(context.penalties.len())?,
            back_off: BackOff::new(shape.n)?,
            inset: Inset::new(context)?,
            edge: DomainEdge::new(shape.n)?,
            progress: Progress::default(),
            slopes: Slopes::new(shape.n)?,
            criterion: Criterion::new(shape.n)?,
            claim: Claim::new(shape)?,
            scatter: Scatter::new(shape.n)?,
            intake: Intake::new(shape.groups, context.penalties.len())?,
            gradient: filled(shape.n, 0.0)?,
        })
    }

    /// Takes over the metric of an `earlier` run, and with `cuts` its cuts too.
    pub fn inherit(&mut self, earlier: &mut Self, cuts: bool) {
        let (new, old) = (&mut self.state, &mut earlier.state);
        if !(old.has_begun() || earlier.inherited) {
            return;
        }
        self.inherited = true;
        new.master.inherit_metric(&mut old.master);
        let same_cuts =
            new.levels.len() == old.levels.len() && new.master.bundle.shape.primal == old.master.bundle.shape.primal;
        let (count, load) = (old.master.bundle.len(), old.master.bundle.gradients.occupancy());
        if cuts && same_cuts && !old.is_local() && new.master.reserve(count, load).is_ok() {
            new.centre.copy_from_slice(&old.centre);
            new.levels.copy_from_slice(&old.levels);
            new.master.inherit_cuts(&old.master);
        }
    }

    pub fn awaits_trial(&self) -> bool {
        self.awaiting == Awaiting::Trial
    }

    /// Whether the run has seen enough of f for its estimate of the gap to mean anything.
    pub fn can_estimate(&self, context: Context) -> bool {
        !(checks::awaits_probes(&self.state) || self.slopes.may_hide_a_valley(&self.state, context))
    }

    /// Moves the master to the memory of a larger `shape`.
    pub fn enlarge(&mut self, context: Context, shape: Shape) -> Result<()> {
        self.state.master.enlarge(shape, context.region).map(|()| self.criterion.restate(&mut self.state))
    }

    /// Asks for `point`, where f is finite, in place of a centre that has turned out to be unusable.
    pub fn retreat_to(&mut self, point: &[f64], exchange: &mut Exchange) {
        exchange.request_at(point);
        self.awaiting = Awaiting::Centre;
    }

    pub fn rebuild(&mut self) {
        self.inherited = self.state.master.bundle.unit != 1.0;
        self.awaiting = if self.state.has_begun() { Awaiting::Trial } else { Awaiting::Start };
    }

    pub fn reopen(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.progress = Progress::default();
        self.claim.withdraw();
        if self.awaiting == Awaiting::Start { Status::NumericalFailure } else { self.go_on(context, exchange) }
    }
}
