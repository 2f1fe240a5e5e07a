//! The adaptive method: a proximal bundle method with a learned metric. See `docs/method.md`.
//!
//! One iteration is `propose` (solve the model, test for convergence, ask for x + d) and then `absorb`
//! (move the centre or not, add the cuts, adapt the metric and the step size).

mod horizon;
mod sampling;
mod stopping;
mod tuning;
mod wall;

use super::Context;
use super::exchange::{Exchange, Need};
use super::state::{FURTHEST, State};
use crate::error::Result;
use crate::parts::balance::Balance;
use crate::parts::bundle::Shape;
use crate::parts::kernels::{axpy, dot, largest, norm};
use crate::parts::model::Forecast;
use crate::parts::storage::{Rows, filled};
use crate::persist::{persist, persist_enum};
use crate::status::Status;
use horizon::Horizon;
use stopping::{Progress, Verdict};
use tuning::Outcome;
use wall::{BACK_OFF, Wall};

/// Solves of the subproblem for one proposal. Each retry changes t tenfold, so this spans every scale.
const MOST_SOLVES: usize = 100;
/// Rounding in the QP is t·spread² times the machine epsilon. That may be at most about 2% of the decrease.
const RESOLUTION: f64 = 1e14;
/// The metric and the step size stop changing after this many null steps in a row, plus n.
const SETTLING_RUN: u64 = 50;
/// B is rescaled as a whole when images drift this far from unit length.
const DRIFT: f64 = 1e30;
/// The factor by which t grows when a step would be too short to matter, and shrinks when it is unusable.
const GROWTH: f64 = 10.0;
/// The factor for t after a cut too steep to compute with.
const TOO_STEEP: f64 = 0.01;
/// A cut is dropped after this many steps without weight. More saves few evaluations, and costs time.
const PATIENCE: usize = 50;
/// The QP may leave out cuts that its solution misses by this share of the predicted decrease.
const QP_SLACK: f64 = 1e-2;
/// Trying larger step sizes for a certificate is costly, so it is done about this often in a run.
const PEEK_SPACING: u64 = 50;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Awaiting {
    #[default]
    Start = 0,
    /// The model's minimiser, and with a batch its companions.
    Trial = 1,
    /// Random points around the centre.
    Samples = 2,
    /// A long step, which looks beyond the horizon.
    Probe = 3,
    /// Random points around the centre, which locate the edge of the domain.
    Survey = 4,
}

persist_enum!(Awaiting: Start, Trial, Samples, Probe, Survey);

#[derive(Debug)]
pub struct Adaptive {
    pub state: State,
    /// The best proven lower bound on f*.
    pub lower_bound: f64,
    awaiting: Awaiting,
    /// The model holds a metric, and perhaps cuts, from an earlier run.
    inherited: bool,
    null_run: u64,
    /// The largest entry of the first gradient.
    first_slope: f64,
    balance: Balance,
    horizon: Horizon,
    progress: Progress,
    wall: Wall,
    /// B⁻¹(point − centre) for each requested point, with a dense metric.
    co_steps: Rows,
    spare: Vec<f64>,
}

persist!(Adaptive: state, lower_bound, awaiting, inherited, null_run, first_slope, balance,
    horizon, progress, wall, co_steps);

/// The most points that one request holds.
pub fn largest_request(batch_size: i64) -> usize {
    (batch_size as usize).max(2)
}

impl Adaptive {
    pub fn new(context: Context, shape: Shape) -> Result<Self> {
        Ok(Self {
            state: State::new(context, shape)?,
            lower_bound: f64::NEG_INFINITY,
            awaiting: Awaiting::Start,
            inherited: false,
            null_run: 0,
            wall: Wall::new(shape.n)?,
            first_slope: 0.0,
            balance: Balance::new(shape.n)?,
            horizon: Horizon::new(shape.n, shape.dense)?,
            progress: Progress::default(),
            co_steps: Rows::new(largest_request(context.options.batch_size), if shape.dense { shape.n } else { 0 })?,
            spare: filled(shape.n, 0.0)?,
        })
    }

    /// Takes over the metric of an `earlier` run, and with `cuts` its cuts too.
    pub fn inherit(&mut self, earlier: &mut Self, cuts: bool) {
        let (new, old) = (&mut self.state, &mut earlier.state);
        if !(old.has_begun() || earlier.inherited) {
            return;
        }
        self.inherited = true;
        new.model.inherit_metric(&mut old.model);
        if cuts && !old.is_contradicted() && new.levels.len() == old.levels.len() {
            new.centre.copy_from_slice(&old.centre);
            new.levels.copy_from_slice(&old.levels);
            new.model.inherit_cuts(&old.model);
        }
    }

    pub fn advance(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        match self.awaiting {
            Awaiting::Start => {
                if !self.begin(context, exchange) {
                    return Status::NumericalFailure;
                }
            }
            Awaiting::Survey => {
                self.absorb(context, exchange);
                self.map_wall(exchange);
            }
            _ => self.absorb(context, exchange),
        }
        if self.state.is_bottomless(self.state.value) {
            return Status::Unbounded;
        }
        self.propose(context, exchange)
    }

    pub fn reopen(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.progress = Progress::default();
        if self.awaiting == Awaiting::Start { Status::NumericalFailure } else { self.propose(context, exchange) }
    }

    /// Takes in the start. Returns false if its gradient is too large or too small to scale.
    fn begin(&mut self, context: Context, exchange: &Exchange) -> bool {
        let state = &mut self.state;
        let slope = state.measure_start(exchange);
        if !(slope == 0.0 || (1e-290..1e290).contains(&slope)) {
            return false;
        }
        if !self.inherited {
            state.model.unit = if slope > 0.0 { slope } else { 1.0 };
            state.model.reset_metric();
        }
        state.move_to(exchange, 0);
        total_gradient(exchange, 0, &mut self.spare);
        self.horizon.set_first_gradient(&self.spare);
        self.first_slope = largest(&self.spare);
        state.step_size = state.model.step_size_for(&self.spare, context.options.initial_step);
        state.model.make_room(exchange.groups + exchange.extras.len());
        let usable = self.add_cuts(exchange, 0);
        self.add_extra_cuts(exchange);
        self.state.audit(context);
        usable
    }

    /// Solves the model and asks for its minimiser, unless the run is over.
    fn propose(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        if self.progress.is_stuck(&self.state, context) && !self.recover() {
            return self.state.verdict(Status::Stalled);
        }
        if self.survey(context, exchange) || self.probe(context, exchange) {
            return Status::Running;
        }
        // While larger step sizes are tried only for their certificates, `own` holds the one to return to.
        let (mut may_grow, mut own) = (true, None);
        let may_peek = self.state.iterations.is_multiple_of(1 + self.state.iterations / PEEK_SPACING)
            || self.claim_stands(context);
        for _ in 0..MOST_SOLVES {
            let usable = self.solve_first(context, self.state.step_size, exchange);
            let verdict = if usable { Some(self.verdict(context, exchange)) } else { None };
            let can_grow = may_grow && self.can_resolve(GROWTH * self.state.step_size);
            let t = &mut self.state.step_size;
            match (verdict, own) {
                (Some(Verdict::Converged), _) => return self.conclude(context, exchange),
                (Some(Verdict::Unconfirmed), _) => return self.confirm(context, exchange),
                (Some(Verdict::TooShort | Verdict::Futile), _) if can_grow => *t *= GROWTH,
                (Some(Verdict::Near), _) if can_grow && may_peek => (own, *t) = (own.or(Some(*t)), *t * GROWTH),
                (_, Some(earlier)) => (own, *t, may_grow) = (None, earlier, false),
                (None, _) if self.state.serious_steps > 0 && largest(&self.state.centre) > 1e-3 * FURTHEST => {
                    return Status::Unbounded;
                }
                (None, _) => {
                    (*t, may_grow) =
                        (*t * if self.wall.longest_step.is_finite() { BACK_OFF } else { GROWTH.recip() }, false)
                }
                (Some(Verdict::Futile), _) if self.recover() => may_grow = true,
                (Some(Verdict::Futile), _) => return self.state.verdict(Status::Stalled),
                (Some(verdict), _) => {
                    if verdict == Verdict::TooShort {
                        self.progress.discount_wait();
                    }
                    return self.request_trial(context, exchange);
                }
            }
        }
        self.state.verdict(if self.state.iterations == 0 { Status::NumericalFailure } else { Status::Stalled })
    }

    /// Ends the run with the model solved for the largest step size that still certifies: the one whose
    /// aggregate gradient is shortest, so that the certificate, the multipliers and the primal are at their best.
    fn conclude(&mut self, context: Context, exchange: &mut Exchange) -> Status {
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

    /// Whether the QP could still tell its decrease from rounding at the step size `t`.
    fn can_resolve(&self, t: f64) -> bool {
        let Forecast { spread, slope, decrease, .. } = self.state.forecast;
        t * spread * spread < RESOLUTION * decrease.max(t * slope * slope)
    }

    /// Begins a request with the model's minimiser for the step size `t`. Returns whether it can be evaluated.
    fn solve_first(&mut self, context: Context, t: f64, exchange: &mut Exchange) -> bool {
        exchange.request(1, Need::BOTH);
        self.solve(context, t, exchange, 0);
        let (state, trial) = (&mut self.state, &exchange.points[0]);
        let too_long = self.wall.longest_step.is_finite() && {
            state.aim_at(trial);
            norm(&state.step) > self.wall.longest_step
        };
        let usable = !too_long && state.forecast.decrease.is_finite() && is_usable(context, trial);
        if usable && !self.horizon.is_open() {
            self.horizon.open((&state.centre, state.value), trial, &self.co_steps[0]);
        }
        usable
    }

    /// Writes the model's minimiser for the step size `t` as point number `point`.
    fn solve(&mut self, context: Context, t: f64, exchange: &mut Exchange, point: usize) {
        let state = &mut self.state;
        state.forecast =
            state.model.solve(context.region, &state.centre, t, state.caution, QP_SLACK, &mut exchange.points[point]);
        self.co_steps.set_len(exchange.points.len());
        self.co_steps[point].iter_mut().zip(&state.model.aggregate).for_each(|(s, p)| *s = -t * p);
    }

    /// Takes in the evaluated points.
    fn absorb(&mut self, context: Context, exchange: &Exchange) {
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
    fn add_cuts(&mut self, exchange: &Exchange, point: usize) -> bool {
        if self.horizon.wants_gradients() {
            total_gradient(exchange, point, &mut self.spare);
            self.horizon.observe(&self.spare);
        }
        self.state.aim_at(&exchange.points[point]);
        let first = point * exchange.groups;
        (0..exchange.groups)
            .fold(true, |usable, group| self.state.add_cut(&exchange.cuts, first + group, group) & usable)
    }

    fn add_extra_cuts(&mut self, exchange: &Exchange) {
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

    /// Goes on with the metric's scales alone, and the next time with no metric. Returns false after that.
    fn recover(&mut self) -> bool {
        let state = &mut self.state;
        match self.progress.next_recovery() {
            0 => state.model.keep_scales_only(),
            1 => {
                state.model.reset_metric();
                state.step_size = state.model.unit * norm(&state.step).max(1e-8 * largest(&state.centre)).max(1e-100);
            }
            _ => return false,
        }
        state.model.bundle.qp.restart();
        if state.caution.gradient_error > 0.0 || state.is_contradicted() {
            state.model.keep_nearest_cuts();
        }
        self.horizon.adopt_scales(&state.centre, state.model.metric.diagonal());
        (self.null_run, self.wall.longest_step) = (0, f64::INFINITY);
        true
    }
}

/// Whether the oracle may be sent to `point`, which is within the bounds.
fn is_usable(context: Context, point: &[f64]) -> bool {
    point.iter().fold(true, |near, x| near & (x.abs() < FURTHEST)) && context.region.admits(point)
}

/// The sum of the groups' gradients at a point.
fn total_gradient(exchange: &Exchange, point: usize, out: &mut [f64]) {
    out.copy_from_slice(&exchange.cuts.gradients[point * exchange.groups]);
    (1..exchange.groups).for_each(|group| axpy(1.0, &exchange.cuts.gradients[point * exchange.groups + group], out));
}
