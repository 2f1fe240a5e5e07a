//! The adaptive method: a proximal bundle method with a learned metric. See `docs/method.md`.
//!
//! One iteration is `propose` (solve the model, test for convergence, ask for x + d) and then `absorb`
//! (move the centre or not, add the cuts, adapt the metric and the step size).

mod absorb;
mod claim;
mod horizon;
mod pace;
mod sampling;
mod step;
mod stopping;
mod tuning;
mod wall;

use super::Context;
use super::exchange::{Exchange, Need};
use super::state::{FURTHEST, State};
use crate::error::Result;
use crate::linalg::kernels::{largest, norm};
use crate::linalg::storage::{filled, reserved};
use crate::master::Shape;
use crate::records::{persist, persist_enum};
use crate::status::Status;
use claim::Probes;
use horizon::Horizon;
use pace::Pace;
use stopping::{Stopping, Verdict};
use wall::Wall;

/// The factor by which t grows when a step would be too short to matter, and shrinks when it is unusable.
const GROWTH: f64 = 10.0;
/// The QP may leave out cuts that its solution misses by this share of the predicted decrease.
const QP_SLACK: f64 = 1e-2;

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
    awaiting: Awaiting,
    /// The model holds a metric, and perhaps cuts, from an earlier run.
    inherited: bool,
    null_run: u64,
    horizon: Horizon,
    pace: Pace,
    stopping: Stopping,
    probes: Probes,
    wall: Wall,
    /// The columns of the cuts at the point that is being absorbed.
    fresh: Vec<usize>,
    /// Space for a gradient of the whole f, the certificate's gradient, and random numbers.
    gradient: Vec<f64>,
    residual: Vec<f64>,
    noise: Vec<f64>,
}

persist!(Adaptive: state, awaiting, inherited, null_run, horizon, pace, stopping, probes, wall);

/// The most points that one request holds.
pub fn largest_request(batch_size: i64) -> usize {
    (batch_size as usize).max(2)
}

impl Adaptive {
    pub fn new(context: Context, shape: Shape) -> Result<Self> {
        Ok(Self {
            state: State::new(context, shape)?,
            awaiting: Awaiting::Start,
            inherited: false,
            null_run: 0,
            wall: Wall::new(shape.n)?,
            horizon: Horizon::new(shape.n)?,
            pace: Pace::default(),
            stopping: Stopping::default(),
            probes: Probes::default(),
            fresh: reserved(shape.groups)?,
            gradient: filled(shape.n, 0.0)?,
            residual: filled(shape.n, 0.0)?,
            noise: filled(shape.n, 0.0)?,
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
        if cuts && same_cuts && !old.is_contradicted() {
            new.centre.copy_from_slice(&old.centre);
            new.levels.copy_from_slice(&old.levels);
            new.master.inherit_cuts(&old.master);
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
        self.state.record_progress();
        if self.state.is_bottomless(self.state.value) {
            return Status::Unbounded;
        }
        self.propose(context, exchange)
    }

    pub fn rebuild(&mut self) {
        let state = &self.state;
        self.inherited = state.master.bundle.unit != 1.0;
        self.awaiting = if state.has_begun() { Awaiting::Trial } else { Awaiting::Start };
    }

    pub fn reopen(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        (self.stopping, self.probes) = Default::default();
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
            state.master.bundle.unit = if slope > 0.0 { slope } else { 1.0 };
            state.master.reset_metric();
        }
        state.move_to(exchange, 0);
        exchange.total_gradient(0, &mut self.gradient);
        self.horizon.set_first_gradient(&self.gradient);
        state.first_slope = largest(&self.gradient);
        state.step_size = state.master.step_size_for(&self.gradient, context.options.initial_step);
        state.master.make_room(exchange.groups + exchange.extras.len());
        let usable = self.add_cuts(exchange, 0);
        self.add_extra_cuts(exchange);
        self.state.audit(context);
        usable
    }

    /// Solves the model and asks for its minimiser, unless the run is over.
    fn propose(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        if self.stopping.is_stuck(self.standing(context)) && !self.recover() {
            return self.state.verdict(Status::Stalled);
        }
        if self.survey(context, exchange) || self.probe(context, exchange) {
            return Status::Running;
        }
        loop {
            return match self.find_step(context, exchange) {
                Ok(Verdict::Converged) => self.conclude(context, exchange),
                Ok(Verdict::Unconfirmed) => self.confirm(context, exchange),
                Ok(Verdict::Futile) if self.recover() => continue,
                Ok(Verdict::Futile) => self.state.verdict(Status::Stalled),
                Ok(Verdict::Promising | Verdict::Near | Verdict::TooShort) => self.request_trial(context, exchange),
                Err(ending) => ending,
            };
        }
    }

    /// Goes on with the metric's scales alone, and the next time with no metric. Returns false after that.
    fn recover(&mut self) -> bool {
        let state = &mut self.state;
        match self.stopping.next_recovery() {
            0 => state.master.keep_scales_only(),
            1 => {
                state.master.reset_metric();
                state.step_size =
                    state.master.bundle.unit * norm(&state.step).max(1e-8 * largest(&state.centre)).max(1e-100);
            }
            _ => return false,
        }
        state.master.restart();
        if state.caution.gradient_error > 0.0 || state.is_contradicted() {
            state.master.keep_nearest_cuts();
        }
        self.horizon.restate(&state.centre, &mut state.master);
        (self.null_run, self.wall.longest_step) = (0, f64::INFINITY);
        true
    }
}

/// Whether the oracle may be sent to `point`, which is within the bounds.
fn is_usable(context: Context, point: &[f64]) -> bool {
    point.iter().fold(true, |near, x| near & (x.abs() < FURTHEST)) && context.region.admits(point)
}
