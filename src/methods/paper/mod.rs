//! B-GS as Maleknia and Shamsi give it in their Algorithm 2, with the misprints mended (see `docs/method.md`).
//!
//! `Paper::execute` is the algorithm. Its steps are in `sampling` and `model`. Whatever is not in the paper is
//! in `guards`, and acts only outside the paper's assumptions.

mod guards;
mod model;
mod ray;
mod sampling;

pub use sampling::sample_size;

use super::exchange::{Exchange, Need};
use super::state::State;
use super::{Context, ending};
use crate::error::Result;
use crate::linalg::storage::{filled, reserved};
use crate::master::Shape;
use crate::options::Options;
use crate::records::{persist, persist_enum};
use crate::status::Status;
use guards::Guards;

/// A place in Algorithm 2.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Line {
    #[default]
    Start = 0,
    Sample = 1,
    CheckSamples = 2,
    BuildModel = 3,
    Direction = 4,
    Trial = 5,
    Perturb = 6,
    Test = 7,
    /// Not in the paper: see `ray`.
    FollowRay = 8,
    /// Not in the paper: the centre's gradient is taken again, after a checkpoint that lacks it.
    Recentre = 9,
}

persist_enum!(Line: Start, Sample, CheckSamples, BuildModel, Direction, Trial, Perturb, Test, FollowRay, Recentre);

/// What follows a line.
enum Next {
    Go(Line),
    /// The request is evaluated first.
    Evaluate(Line),
    End(Status),
}

#[derive(Debug)]
pub struct Paper {
    /// Its `step_size` is the sampling radius ε.
    pub state: State,
    /// Where the algorithm goes on once the request has been evaluated.
    line: Line,
    /// ∇f at the centre.
    gradient: Vec<f64>,
    /// x + d, and f there.
    trial: Vec<f64>,
    trial_value: f64,
    /// Steps of the current improvement process: i.
    improvements: u64,
    /// Tries to find a differentiable point.
    tries: u64,
    guards: Guards,
    order: Vec<usize>,
    weights: Vec<f64>,
}

persist!(Paper: state, line, gradient, trial, trial_value, improvements, tries, guards);

impl Paper {
    /// Whether the line that follows the request reads its gradients.
    pub fn awaits_gradients(&self) -> bool {
        matches!(self.line, Line::Start | Line::Recentre | Line::BuildModel | Line::Test)
    }

    /// Algorithm 2. The comments give its line numbers.
    fn execute(&mut self, line: Line, context: Context, exchange: &mut Exchange) -> Next {
        let options = context.options;
        match line {
            Line::Start | Line::Recentre => {
                self.begin(line, context, exchange);
                Next::Go(Line::Sample)
            }
            // 3–4: sample m differentiable points from the ball of radius ε.
            Line::Sample => self.guard_iteration(options, exchange).unwrap_or_else(|| self.draw(options, exchange)),
            Line::CheckSamples => self.redraw(exchange),
            // 7: a new model from the centre and the samples.
            Line::BuildModel => {
                self.build_model(exchange);
                Next::Go(Line::Direction)
            }
            // 7–8, 12–14 and 21–22: solve the dual, stop if v is small, and evaluate x + d.
            Line::Direction => {
                self.solve_dual(context);
                match () {
                    () if self.has_broken_down(options) => Next::End(Status::NumericalFailure),
                    () if self.stationarity() <= options.tolerance && !self.is_vacuous(options) => {
                        Next::End(ending::qualified(&mut self.state, options, Status::Converged))
                    }
                    () => self.ask_trial(options, exchange),
                }
            }
            // FDP1 and FDP2: move x + d to a differentiable point.
            Line::Trial | Line::Perturb => self.perturb(line, options, exchange),
            Line::Test => {
                self.take_refuge(exchange);
                if self.decreases(options, exchange.values[0]) {
                    // 15–18: a serious step.
                    self.guard_serious_step(options, exchange.values[0]);
                    self.move_to_trial(context, exchange);
                    self.state.serious_steps += 1;
                } else {
                    self.state.null_steps += 1;
                    if self.improve(options, exchange) {
                        // 19–23: a step of the improvement process.
                        return Next::Go(Line::Direction);
                    }
                    // 24–27: a smaller radius.
                    self.state.step_size *= if self.is_blocked(exchange) { 1.0 } else { options.radius_reduction };
                }
                self.state.iterations += 1;
                self.state.record_progress();
                Next::Go(Line::Sample)
            }
            Line::FollowRay => self.follow_ray(exchange),
        }
    }

    /// v = ½‖g̃‖² + ẽ.
    fn stationarity(&self) -> f64 {
        0.5 * self.state.forecast.slope.powi(2) + self.state.forecast.error
    }

    /// Line 15: f − f(x) ≤ βz.
    fn decreases(&self, options: &Options, value: f64) -> bool {
        value < self.state.value
            && value - self.state.value <= -options.sufficient_decrease * self.state.forecast.decrease
    }

    fn begin(&mut self, line: Line, context: Context, exchange: &Exchange) {
        if line == Line::Start {
            self.state.measure_start(exchange);
        }
        if exchange.is_defined(0) {
            self.move_to_trial(context, exchange);
        }
    }

    fn move_to_trial(&mut self, context: Context, exchange: &Exchange) {
        self.state.move_to(exchange, 0);
        self.state.audit(context.options);
        exchange.cuts.gradients.get(0).write_to(&mut self.gradient);
    }

    pub fn new(context: Context, shape: Shape) -> Result<Self> {
        let mut state = State::new(context, shape)?;
        state.step_size = context.options.sampling_radius;
        Ok(Self {
            state,
            line: Line::Start,
            gradient: filled(shape.n, 0.0)?,
            trial: filled(shape.n, 0.0)?,
            trial_value: 0.0,
            improvements: 0,
            tries: 0,
            guards: Guards::new(shape.n)?,
            order: reserved(shape.columns())?,
            weights: filled(shape.columns(), 0.0)?,
        })
    }

    /// Executes lines until one needs an evaluation or ends the run.
    pub fn advance(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        loop {
            match self.execute(self.line, context, exchange) {
                Next::Go(line) => self.line = line,
                Next::End(status) => return status,
                Next::Evaluate(line) => {
                    self.line = line;
                    return Status::Running;
                }
            }
        }
    }

    pub fn rebuild(&mut self) {
        self.line = if self.state.has_begun() { Line::Recentre } else { Line::Start };
    }

    pub fn reopen(&mut self, context: Context, exchange: &mut Exchange) -> Status {
        if self.line == Line::Recentre {
            exchange.request_at(&self.state.centre);
            return Status::Running;
        }
        self.line = Line::Sample;
        self.advance(context, exchange)
    }
}
