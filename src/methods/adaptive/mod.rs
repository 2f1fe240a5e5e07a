//! The adaptive method: a proximal bundle method with a learned metric. See `docs/method.md`.
//!
//! One iteration is `propose` (solve the model, test for convergence, ask for x + d) and then `absorb`
//! (move the centre or not, add the cuts, adapt the metric and the step size).

mod horizon;
mod sampling;
mod stopping;
mod tuning;

use super::Context;
use super::exchange::{Exchange, Need};
use super::state::{FURTHEST, State};
use crate::error::Result;
use crate::knob;
use crate::parts::balance::Balance;
use crate::parts::bundle::Shape;
use crate::parts::kernels::{all_finite, axpy, dot, largest, norm};
use crate::parts::storage::{Rows, filled};
use crate::persist::{persist, persist_enum};
use crate::status::Status;
use horizon::Horizon;
use stopping::{Progress, Verdict};
use tuning::Outcome;

/// Solves of the subproblem for one proposal. Each retry changes t tenfold, so this spans every scale.
const MOST_SOLVES: usize = 100;
/// Rounding in the QP is t·spread² times the machine epsilon. That may be at most about 2% of the decrease.
const RESOLUTION: f64 = 1e14;
/// The metric and the step size stop changing after this many null steps in a row, plus n.
const SETTLING_RUN: u64 = 50;
/// B is rescaled as a whole when images drift this far from unit length.
const DRIFT: f64 = 1e30;
/// A step to an undefined point is followed by one this much shorter.
const BACK_OFF: f64 = 0.4;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Awaiting {
    #[default]
    Start = 0,
    /// The model's minimiser, and with a batch its companions.
    Trial = 1,
    /// Random points around the centre.
    Samples = 2,
}

persist_enum!(Awaiting: Start, Trial, Samples);

#[derive(Debug)]
pub struct Adaptive {
    pub state: State,
    /// The best proven lower bound on f*.
    pub lower_bound: f64,
    awaiting: Awaiting,
    /// The model holds a metric, and perhaps cuts, from an earlier run.
    inherited: bool,
    null_run: u64,
    /// Undefined trial points in a row.
    undefined_run: u64,
    /// The longest step that may be proposed. Finite only after an undefined point.
    longest_step: f64,
    /// The largest entry of the first gradient.
    first_slope: f64,
    balance: Balance,
    horizon: Horizon,
    progress: Progress,
    /// B⁻¹(point − centre) for each requested point, with a dense metric.
    co_steps: Rows,
    spare: Vec<f64>,
}

persist!(Adaptive: state, lower_bound, awaiting, inherited, null_run, undefined_run, longest_step, first_slope, balance,
    horizon, progress, co_steps);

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
            undefined_run: 0,
            longest_step: f64::INFINITY,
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
        if cuts && !old.is_contradicted() {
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
            Awaiting::Trial | Awaiting::Samples => self.absorb(context, exchange),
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
        let mut may_grow = true;
        let mut own_step_size = None;
        for _ in 0..MOST_SOLVES {
            exchange.request(1, Need::BOTH);
            self.solve(context, self.state.step_size, exchange, 0);
            let (state, trial) = (&mut self.state, &exchange.points[0]);
            let in_range = all_finite(trial) && trial.iter().fold(true, |near, x| near & (x.abs() < FURTHEST));
            if !in_range && state.serious_steps > 0 && largest(&state.centre) > 1e-3 * FURTHEST {
                return Status::Unbounded;
            }
            let too_long = self.longest_step.is_finite() && {
                state.aim_at(trial);
                norm(&state.step) > self.longest_step
            };
            if !(in_range && state.forecast.decrease.is_finite() && context.region.admits(trial)) || too_long {
                state.step_size *= if too_long { BACK_OFF } else { 0.1 };
                may_grow = false;
                continue;
            }
            if !self.horizon.is_open() {
                self.horizon.open((&state.centre, state.value), trial, &self.co_steps[0]);
            }
            let moves = *trial != state.centre[..];
            let resolvable =
                10.0 * state.step_size * state.forecast.spread.powi(2) < RESOLUTION * state.forecast.decrease;
            match self.verdict(context, moves) {
                Verdict::Converged => return self.state.verdict(Status::Converged),
                Verdict::Unconfirmed => return self.confirm(context, exchange),
                Verdict::TooShort | Verdict::Futile if may_grow && resolvable => {
                    self.state.step_size *= knob!(BOOST, 10.)
                }
                Verdict::Near if may_grow && resolvable && knob!(PEEK, 1.) > 0. => {
                    own_step_size.get_or_insert(self.state.step_size);
                    self.state.step_size *= knob!(BOOST2, 10.);
                }
                _ if own_step_size.is_some() => {
                    (self.state.step_size, may_grow) = (own_step_size.take().unwrap_or(0.0), false)
                }
                Verdict::Futile if self.recover() => may_grow = true,
                Verdict::Futile => return self.state.verdict(Status::Stalled),
                Verdict::TooShort | Verdict::Near | Verdict::Promising => return self.request_trial(context, exchange),
            }
        }
        self.state.verdict(if self.state.iterations == 0 { Status::NumericalFailure } else { Status::Stalled })
    }

    /// Writes the model's minimiser for the step size `t` as point number `point`.
    fn solve(&mut self, context: Context, t: f64, exchange: &mut Exchange, point: usize) {
        let state = &mut self.state;
        state.forecast = state.model.solve(
            context.region,
            &state.centre,
            t,
            state.caution,
            knob!(SLACK, 1e-3),
            &mut exchange.points[point],
        );
        self.co_steps.set_len(exchange.points.len());
        self.co_steps[point].iter_mut().zip(&state.model.aggregate).for_each(|(s, p)| *s = -t * p);
    }

    /// Takes in the evaluated points.
    fn absorb(&mut self, context: Context, exchange: &Exchange) {
        let (count, forecast) = (exchange.points.len(), self.state.forecast);
        let defined = || (0..count).filter(|&point| exchange.is_defined(point));
        let is_trial = self.awaiting == Awaiting::Trial;
        self.state.iterations += 1;
        let Some(best) = defined().min_by(|&a, &b| exchange.level(a).total_cmp(&exchange.level(b))) else {
            return self.back_off(exchange);
        };
        (self.undefined_run, self.longest_step) = (0, f64::INFINITY);
        let (level, null_run) = (self.state.level(), self.null_run);
        let agreement = |point: usize| (level - exchange.level(point)) / forecast.decrease;
        let outcome = |point: usize, overshoot: f64| Outcome { agreement: agreement(point), overshoot, null_run };

        let serious = outcome(best, 0.0).is_serious();
        if serious {
            self.state.move_to(exchange, best);
            let tolerance = self.tolerance(context);
            self.horizon.advance((&self.state.centre, self.state.value), &self.co_steps[best], tolerance);
            (self.state.serious_steps, self.null_run) = (self.state.serious_steps + 1, 0);
        } else {
            (self.state.null_steps, self.null_run) = (self.state.null_steps + 1, null_run + 1);
        }
        let adapting = null_run < SETTLING_RUN + self.spare.len() as u64;

        self.state.model.age(self.patience(context));
        self.state.model.make_room(defined().count() * exchange.groups + exchange.extras.len());
        let mut factor = 1.0;
        for point in defined() {
            let first = self.state.model.bundle.len();
            if !self.add_cuts(exchange, point) {
                factor = if point == best { 0.01 } else { factor };
                continue;
            }
            let notes = &self.state.model.bundle.notes[first..];
            let (error, charged) =
                notes.iter().fold((0.0, 0.0), |(a, b), note| (a + note.error, b + self.state.caution.error(note)));
            let outcome = outcome(point, error / forecast.decrease);
            if is_trial && point == best {
                factor = if adapting { outcome.step_factor(&forecast) } else { 1.0 };
                // A cut that caution lowers this much leaves the trial point standing: only a shorter step helps.
                if !serious && charged - error > 0.5 * (1.0 - outcome.agreement) * forecast.decrease {
                    factor = factor.min(0.5);
                }
            }
            if is_trial && point == best && count > 1 {
                factor *= if serious { knob!(BTS, 1.) } else { knob!(BTN, 1.) };
                if serious && point >= 1 && point <= knob!(LAD, 2.) as usize {
                    factor *= knob!(LADF, 3.)
                        .powf(knob!(LADK, 0.) * point.div_ceil(2) as f64 * if point % 2 == 1 { 1.0 } else { -1.0 })
                }
            }
            if adapting && is_trial {
                self.learn(first, outcome, point);
            }
        }
        if self.state.step_size * forecast.spread.powi(2) > RESOLUTION * forecast.decrease {
            factor = factor.min(0.7);
        }
        self.state.step_size *= factor;
        self.add_extra_cuts(exchange);
        self.state.audit(context);
        if adapting {
            self.rebalance();
        }
    }

    /// How many steps a cut may stay idle.
    fn patience(&self, context: Context) -> usize {
        let _ = context;
        knob!(IDLE, 50.) as usize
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
    fn learn(&mut self, first: usize, outcome: Outcome, point: usize) {
        let (model, y) = (&mut self.state.model, &mut self.spare);
        model.innovation(first, y);
        let (p_length, y_length) = (norm(&model.aggregate), norm(y));
        // Below this, y is the rounding error of the aggregate.
        if p_length < f64::MIN_POSITIVE || y_length <= (1e-12 * self.state.forecast.spread).max(f64::MIN_POSITIVE) {
            return;
        }
        self.balance.observe((&model.aggregate, p_length), (y, y_length));
        if model.metric.is_dense() {
            let cosine = -dot(&model.aggregate, y) / p_length / y_length;
            let cosine = if point > knob!(LAD, 2.) as usize && knob!(OWN, 0.) > 0. {
                dot(&self.co_steps[point], y) / norm(&self.co_steps[point]) / y_length
            } else {
                cosine
            };
            let shrink = outcome.contraction(&self.state.forecast, cosine);
            let shrink = if point > 0 {
                1. - (1. - shrink).powf(if point <= knob!(LAD, 2.) as usize { knob!(CSL, 1.) } else { knob!(CS, 1.) })
            } else {
                shrink
            };
            if shrink > 1e-3 {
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
        } else if !self.balance.verdict(!state.model.metric.is_dense(), factors) {
            return;
        }
        state.model.rescale(factors);
        self.horizon.rescale(factors);
    }

    /// f is undefined at every point: the next step must be shorter.
    fn back_off(&mut self, exchange: &Exchange) {
        self.state.null_steps += 1;
        if self.awaiting == Awaiting::Trial {
            self.undefined_run += 1;
            self.state.aim_at(&exchange.points[0]);
            self.longest_step = BACK_OFF * norm(&self.state.step);
        }
    }

    /// Starts afresh from the centre with the metric's scales alone. Returns false if that has been tried.
    fn recover(&mut self) -> bool {
        if !self.progress.may_recover() {
            return false;
        }
        let state = &mut self.state;
        state.model.metric.keep_scales_only();
        state.model.bundle.adopt_metric(&mut state.model.metric);
        state.model.bundle.qp.restart();
        if state.caution.gradient_error > 0.0 || state.is_contradicted() {
            state.model.keep_nearest_cuts();
        }
        self.horizon.adopt_scales(&state.centre, state.model.metric.diagonal());
        (self.null_run, self.longest_step) = (0, f64::INFINITY);
        true
    }
}

/// The sum of the groups' gradients at a point.
fn total_gradient(exchange: &Exchange, point: usize, out: &mut [f64]) {
    out.copy_from_slice(&exchange.cuts.gradients[point * exchange.groups]);
    (1..exchange.groups).for_each(|group| axpy(1.0, &exchange.cuts.gradients[point * exchange.groups + group], out));
}
