//! The adaptive method: a proximal bundle method with a learned metric. See `docs/method.md`.
//!
//! One iteration is `propose` (solve the model, test for convergence, ask for x + d) and then `absorb`
//! (move the centre or not, add the cuts, adapt the metric and the step size).

mod absorb;
mod claim;
mod horizon;
mod kinks;
mod pace;
mod sampling;
mod scales;
mod step;
mod stopping;
mod tuning;
mod valley;
mod wall;

use super::Context;
use super::ending::Obstacle;
use super::exchange::{Exchange, Need};
use super::state::{FURTHEST, State};
use crate::error::Result;
use crate::linalg::kernels::largest;
use crate::linalg::storage::{filled, reserved};
use crate::master::{Master, Shape};
use crate::records::{persist, persist_enum};
use crate::status::Status;
use claim::Probes;
use horizon::Horizon;
use pace::Pace;
use scales::Scales;
use stopping::{Stopping, Verdict};
use valley::Valley;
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
    /// The centre again: for a tighter upper estimate, or to begin again in other units.
    Estimate = 5,
    NewUnits = 6,
    /// A step in a few variables, which looks for a valley among them.
    Valley = 7,
}

persist_enum!(Awaiting: Start, Trial, Samples, Probe, Survey, Estimate, NewUnits, Valley);

#[derive(Debug)]
pub struct Adaptive {
    pub state: State,
    awaiting: Awaiting,
    /// The model holds a metric, and perhaps cuts, from an earlier run.
    inherited: bool,
    null_run: u64,
    /// The iteration from which the next lower bound may be sought.
    next_proof: u64,
    horizon: Horizon,
    pace: Pace,
    stopping: Stopping,
    probes: Probes,
    scales: Scales,
    valley: Valley,
    wall: Wall,
    /// The columns of the cuts at the point that is being absorbed.
    fresh: Vec<usize>,
    /// Space for a gradient of the whole f, the certificate's gradient, and random numbers.
    gradient: Vec<f64>,
    residual: Vec<f64>,
    noise: Vec<f64>,
}

persist!(Adaptive: state, awaiting, inherited, null_run, next_proof, horizon, pace, stopping, probes, scales, valley, wall);

/// The most points that one request holds.
pub fn largest_request(batch_size: i64) -> usize {
    (batch_size as usize).max(2)
}

/// How many vectors of length n the method holds for `n` variables, beyond a fixed few.
pub fn kept_vectors(n: usize) -> usize {
    Scales::kept(n)
}

impl Adaptive {
    pub fn new(context: Context, shape: Shape) -> Result<Self> {
        Ok(Self {
            state: State::new(context, shape)?,
            awaiting: Awaiting::Start,
            inherited: false,
            null_run: 0,
            next_proof: 0,
            wall: Wall::new(shape.n)?,
            valley: Valley::new(shape)?,
            scales: Scales::new(shape.n)?,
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
        let (count, load) = (old.master.bundle.len(), old.master.bundle.gradients.occupancy());
        if cuts && same_cuts && !old.is_contradicted() && new.master.reserve(count, load).is_ok() {
            new.centre.copy_from_slice(&old.centre);
            new.levels.copy_from_slice(&old.levels);
            new.master.inherit_cuts(&old.master);
        }
    }

    pub fn awaits_trial(&self) -> bool {
        self.awaiting == Awaiting::Trial
    }

    /// Moves the model to a master of this `shape`, for a region that has gained rows.
    pub fn enclose(&mut self, context: Context, shape: Shape) -> Result<()> {
        let mut master = Master::new(shape, context.region)?;
        master.fill(&self.state.master.stored()?)?;
        self.horizon.restate(&self.state.centre, &mut master);
        self.state.master = master;
        Ok(())
    }

    /// Takes in the answers to the request. Returns false if they are of a start that is unusable.
    pub fn take_in(&mut self, context: Context, exchange: &Exchange) -> bool {
        match self.awaiting {
            Awaiting::Start => {
                if !self.begin(context, exchange) {
                    return false;
                }
                self.awaiting = Awaiting::Trial;
            }
            Awaiting::Survey => {
                self.absorb(context, exchange);
                self.map_wall(exchange);
            }
            Awaiting::NewUnits | Awaiting::Estimate if !exchange.values[0].is_finite() => {}
            Awaiting::NewUnits => self.adopt_units(context, exchange),
            Awaiting::Valley => self.absorb_valley(context, exchange),
            Awaiting::Estimate => self.absorb_estimate(context, exchange),
            Awaiting::Trial | Awaiting::Samples | Awaiting::Probe => self.absorb(context, exchange),
        }
        true
    }

    /// Asks for `point`, where f is finite, in place of a centre that has turned out to be unusable.
    pub fn retreat_to(&mut self, point: &[f64], exchange: &mut Exchange) {
        exchange.request_at(point);
        self.awaiting = Awaiting::Estimate;
    }

    /// Makes the next request, unless the run is over.
    pub fn go_on(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        self.state.record_progress();
        if self.state.is_bottomless(self.state.value) {
            return Status::Unbounded;
        }
        let status = self.propose(context, exchange);
        exchange.resolution = self.state.forecast.decrease.max(0.01 * self.state.tolerance(context.options));
        status
    }

    pub fn rebuild(&mut self) {
        let state = &self.state;
        self.inherited = state.master.bundle.unit != 1.0;
        self.awaiting = if state.has_begun() { Awaiting::Trial } else { Awaiting::Start };
    }

    pub fn reopen(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        (self.stopping, self.probes) = Default::default();
        self.valley.forget();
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
        exchange.total_gradient(0, &mut self.gradient);
        state.first_slope = largest(&self.gradient);
        state.step_size = state.master.step_size_for(&self.gradient, context.options.initial_step);
        self.take_centre(context, exchange)
    }

    /// Makes the request's one point the centre of a run that begins. Returns false if its cuts are unusable.
    fn take_centre(&mut self, context: Context, exchange: &Exchange) -> bool {
        self.state.move_to(exchange, 0);
        exchange.total_gradient(0, &mut self.gradient);
        self.horizon.set_first_gradient(&self.gradient, self.state.units());
        self.add_all_cuts(context, exchange)
    }

    /// Solves the model and asks for its minimiser, unless the run is over.
    fn propose(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        if !self.state.master.bundle.covers_groups(&mut self.state.rises) {
            return Status::NumericalFailure;
        }
        if self.search_valley(context, exchange) {
            return Status::Running;
        }
        let at = Self::standing(&self.state, context);
        if self.stopping.is_hopeless(at, || Self::trend(&self.state)) {
            self.state.obstacle = Obstacle::Slowness;
            return self.state.verdict(context.options, Status::Stalled);
        }
        let mut is_stuck = self.stopping.is_stuck(at);
        if !is_stuck
            && (self.survey(context, exchange)
                || self.probe(context, exchange)
                || self.doubt_units(context, exchange, Verdict::Promising))
        {
            return Status::Running;
        }
        loop {
            let verdict =
                if std::mem::take(&mut is_stuck) { Ok(Verdict::Futile) } else { self.find_step(context, exchange) };
            return match verdict {
                Ok(Verdict::Promising) => self.request_trial(context, exchange),
                // Nothing is concluded at a centre whose answers are not all in.
                Ok(_) | Err(Status::Stalled) if self.state.value == f64::INFINITY => {
                    self.request_centre(exchange, Awaiting::Estimate);
                    Status::Running
                }
                Ok(Verdict::Near | Verdict::TooShort) => self.request_trial(context, exchange),
                Ok(last @ (Verdict::Converged | Verdict::Futile))
                    if self.doubt_valleys(context, exchange) || self.doubt_units(context, exchange, last) =>
                {
                    Status::Running
                }
                Ok(Verdict::Unconfirmed) => match self.confirm(context, exchange) {
                    Some(status) => status,
                    None if self.recover() => continue,
                    None => self.give_up(context),
                },
                Ok(Verdict::Converged) if self.doubt_estimate(context, exchange) => Status::Running,
                Ok(Verdict::Converged) if self.suspects_noise(context) => self.sample(context, exchange),
                Ok(Verdict::Converged) => self.conclude(context, exchange),
                Ok(Verdict::Futile) if self.recover() => continue,
                Ok(Verdict::Futile) | Err(Status::Stalled) => self.give_up(context),
                Err(ending) => self.state.verdict(context.options, ending),
            };
        }
    }

    fn give_up(&mut self, context: Context) -> Status {
        if self.wall.is_near(self.state.iterations) {
            self.state.obstacle = Obstacle::Edge;
        }
        self.state.verdict(context.options, Status::Stalled)
    }

    /// Goes on with the metric's scales alone, and the next time with no metric. Returns false after that.
    fn recover(&mut self) -> bool {
        let state = &mut self.state;
        match self.stopping.next_recovery() {
            0 => state.master.keep_scales_only(),
            1 => {
                state.master.reset_metric();
                state.step_size = state.master.bundle.unit
                    * state.units().length(&state.step).max(1e-8 * state.units().largest(&state.centre)).max(1e-100);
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
