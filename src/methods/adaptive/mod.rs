//! The adaptive method: a proximal bundle method with a learned metric. See `docs/method.md`.
//!
//! One iteration is `propose` (solve the model, test for convergence, ask for x + d) and then `absorb`
//! (move the centre or not, add the cuts, adapt the metric and the step size).

mod absorb;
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
use crate::parts::kernels::{axpy, largest, norm};
use crate::parts::model::Forecast;
use crate::parts::storage::{Rows, filled};
use crate::persist::{persist, persist_enum};
use crate::status::Status;
use horizon::Horizon;
use stopping::{Progress, Verdict};
use wall::{BACK_OFF, Wall};

/// Solves of the subproblem for one proposal. Each retry changes t tenfold, so this spans every scale.
const MOST_SOLVES: usize = 100;
/// Rounding in the QP is t·spread² times the machine epsilon. That may be at most about 2% of the decrease.
const RESOLUTION: f64 = 1e14;
/// The factor by which t grows when a step would be too short to matter, and shrinks when it is unusable.
const GROWTH: f64 = 10.0;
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
                self.awaiting = Awaiting::Trial;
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
