//! One run: a method, its pending request, and the budgets.

use super::Tasks;
use super::batch::Batch;
use super::layout::Layout;
use super::reply::Reply;
use crate::error::{Result, refuse};
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::reserved;
use crate::methods::exchange::{Exchange, Need};
use crate::methods::tally::Tally;
use crate::methods::{Context, Method};
use crate::options::Options;
use crate::problem::Problem;
use crate::status::Status;
use std::time::Instant;

/// How far a start whose gradient is not finite is moved at random, try by try, relative to the size of x.
const DETOURS: [f64; 3] = [1e-8, 1e-5, 1e-2];
/// The share of its step by which any other such point retreats.
const RETREAT: f64 = 1e-3;

#[derive(Debug)]
pub struct Run {
    /// The options and the problem as they were at the start, apart from changes to live options.
    pub options: Options,
    pub problem: Problem,
    pub layout: Layout,
    pub method: Method,
    pub tally: Tally,
    pub status: Status,
    /// No request is pending, because the method ended the run or has been rebuilt.
    concluded: bool,
    /// How often the pending point has been moved to find a gradient.
    detours: usize,
    exchange: Exchange,
    batch: Batch,
    replies: Vec<Reply>,
    clock: Instant,
    /// The time from the latest start or resumption to the latest tell.
    pub seconds: f64,
}

crate::records::persist!(Run: method, concluded, detours, exchange, batch; where is_consistent);

impl Run {
    /// A run that has no start yet.
    pub fn new(options: Options, problem: Problem, layout: Layout) -> Result<Self> {
        if !layout.can_be_allocated() {
            let (n, cuts, needed) = (layout.shape.n, layout.shape.cuts, layout.megabytes());
            refuse!(OutOfMemory, "cannot allocate {needed:.0} MB, which n = {n} with {cuts} cuts needs");
        }
        let batch = Batch::new(&options, &problem, layout.shape)?;
        Ok(Self {
            exchange: Exchange::new(layout.shape, layout.extras)?,
            method: Method::new(Context { options: &options, region: &problem.region }, layout.shape)?,
            tally: Tally::new(layout.shape.n)?,
            replies: reserved(batch.capacity.saturating_mul(problem.components))?,
            status: Status::Running,
            concluded: false,
            detours: 0,
            clock: Instant::now(),
            seconds: 0.0,
            options,
            problem,
            layout,
            batch,
        })
    }

    fn is_consistent(&self) -> bool {
        self.concluded || (self.batch.remaining(&self.exchange) > 0)
    }

    /// Asks for f at the feasible point nearest to `x`.
    pub fn begin_at(&mut self, x: &[f64]) -> Result<()> {
        self.method.state_mut().master.project(&self.problem.region, x, &mut self.tally.x)?;
        self.request_start();
        Ok(())
    }

    fn request_start(&mut self) {
        self.exchange.request(1, Need::BOTH);
        self.exchange.points[0].copy_from_slice(&self.tally.x);
    }

    /// Gets ready to go on from a checkpoint's lasting part alone. The results stay as they are until it does.
    pub fn rebuild(&mut self) {
        self.method.rebuild();
        self.concluded = self.method.state().has_begun();
        self.request_start();
    }

    /// Has the method make a request, if none is pending.
    fn reopen(&mut self) {
        if self.concluded && self.status == Status::Running {
            let context = Context { options: &self.options, region: &self.problem.region };
            self.status = self.method.reopen(context, &mut self.exchange);
            self.concluded = self.status != Status::Running;
        }
    }

    pub fn tasks(&self) -> Tasks<'_> {
        if self.batch.len == 0 { Tasks::NONE } else { self.batch.tasks(&self.problem, &self.exchange) }
    }

    pub fn tasks_and_replies(&mut self) -> (Tasks<'_>, &mut [Reply]) {
        let tasks = if self.batch.len == 0 { Tasks::NONE } else { self.batch.tasks(&self.problem, &self.exchange) };
        (tasks, &mut self.replies[..tasks.len()])
    }

    /// Puts out a batch, unless the run is over.
    pub fn ask(&mut self) {
        self.batch.len = 0;
        self.reopen();
        self.check_limits();
        if self.status == Status::Running {
            self.batch.fill(&self.problem, &self.exchange, self.budget(), &mut self.replies);
        }
    }

    /// How many evaluations the next batch may hold.
    fn budget(&self) -> usize {
        let left = (self.options.max_evaluations as u64).saturating_sub(self.tally.evaluations);
        if self.batch.need(&self.exchange).value { usize::try_from(left).unwrap_or(usize::MAX) } else { usize::MAX }
    }

    /// Takes the replies to the batch. If one is incomplete, the batch stays out.
    pub fn tell(&mut self) -> Result<()> {
        let tasks = self.batch.answered(&self.problem, &self.exchange, &self.replies)?;
        let replies = &self.replies[..tasks];
        if self.options.method == "paper"
            && self.batch.need(&self.exchange) == Need::BOTH
            && replies.iter().any(|reply| reply.cut_count() > 1 || reply.is_inexact())
        {
            refuse!(Unsupported, "method=paper does not support inexact values or several cuts; use method=adaptive");
        }
        let stop = replies.last().is_some_and(|reply| reply.stop);
        self.batch.collect(&self.problem, &mut self.exchange, &mut self.tally, replies);
        self.seconds = self.clock.elapsed().as_secs_f64();
        let start_is_undefined =
            self.batch.done > 0 && !self.method.state().has_begun() && !self.exchange.is_defined(0);
        if start_is_undefined || self.batch.remaining(&self.exchange) == 0 {
            self.batch.done = 0;
            match () {
                () if self.step_round_gradient() => {}
                () if self.batch.review(&self.problem, &mut self.exchange) => {}
                () if start_is_undefined => return self.refuse_start(),
                () => self.advance(),
            }
        }
        self.check_limits();
        if stop {
            self.stop();
        }
        Ok(())
    }

    fn advance(&mut self) {
        let context = Context { options: &self.options, region: &self.problem.region };
        self.status = self.method.advance(context, &mut self.exchange);
        (self.concluded, self.detours) = (self.status != Status::Running, 0);
        self.batch.prepare(&self.exchange);
    }

    /// If the one point of the request has a finite f but no finite gradient, as automatic differentiation gives on
    /// a kink, moves it a little. Returns whether it did.
    fn step_round_gradient(&mut self) -> bool {
        let (exchange, state) = (&mut self.exchange, self.method.state_mut());
        let has_value = exchange.points.len() == 1 && exchange.need == Need::BOTH && exchange.level(0).is_finite();
        let is_finite = || exchange.cuts.gradients.iter().all(|gradient| all_finite(gradient.entries()));
        if !has_value || exchange.is_defined(0) || is_finite() || self.options.uses_differences() {
            return false;
        }
        let Some(&reach) = DETOURS.get(self.detours).filter(|_| !state.has_begun() || self.detours == 0) else {
            return false;
        };
        self.detours += 1;
        let (region, point) = (&self.problem.region, &mut exchange.points[0]);
        if state.has_begun() {
            point.iter_mut().zip(&state.centre).for_each(|(x, centre)| *x += RETREAT * (centre - *x));
            return self.options.method != "paper";
        }
        state.sampler.normals(&mut state.centre);
        for (i, (moved, x)) in state.centre.iter_mut().zip(&self.tally.x).enumerate() {
            let (step, (low, high)) = (reach * x.abs().max(1.0) * *moved, region.interval(i));
            *moved = if (low..=high).contains(&(x + step)) { x + step } else { x - step };
        }
        let placed = state.master.project(region, &state.centre, point).is_ok();
        if !placed {
            point.copy_from_slice(&self.tally.x);
        }
        placed
    }

    /// After the oracle has failed: keeps the replies that came before the failure, and stops.
    pub fn salvage(&mut self) {
        let need = self.batch.need(&self.exchange);
        let replies = &self.replies[..self.tasks().len()];
        let good = replies.iter().take_while(|reply| reply.touched && reply.missing(need).is_none()).count();
        if good > 0 && good < replies.len() {
            self.batch.collect(&self.problem, &mut self.exchange, &mut self.tally, &replies[..good]);
        }
        self.stop();
    }

    /// Explains why the start is unusable. It remains the pending request.
    fn refuse_start(&mut self) -> Result<()> {
        (self.status, self.detours) = (Status::Stopped, 0);
        self.exchange.points[0].copy_from_slice(&self.tally.x);
        if self.tally.value.is_nan() {
            let values = self.replies[..self.problem.components].iter().map(Reply::upper);
            match values.sum::<f64>() {
                value if value.is_nan() => refuse!(BadStart, "f is NaN or undefined at the start"),
                value => refuse!(BadStart, "f is {value} at the start"),
            }
        }
        let mut culprit = None;
        for gradient in self.exchange.cuts.gradients.iter() {
            gradient.for_each(|i, entry| culprit = culprit.or((!entry.is_finite()).then_some((i, entry))));
        }
        let how = if self.options.uses_differences() { ", by differences," } else { "" };
        let nearby = if self.options.uses_differences() { "" } else { ", and near it" };
        match culprit {
            Some((i, entry)) => refuse!(BadStart, "entry {i} of the gradient{how} is {entry} at the start{nearby}"),
            None => refuse!(BadStart, "the cut at the start has a level or a primal entry that is not finite"),
        }
    }

    /// Ends a run that has reached its target or a limit.
    fn check_limits(&mut self) {
        let (options, state) = (&self.options, self.method.state());
        if self.status != Status::Running {
            return;
        }
        self.status = if self.tally.value <= options.target_value {
            Status::TargetReached
        } else if self.budget() == 0 {
            Status::EvaluationLimit
        } else if state.has_begun() && state.iterations >= options.max_iterations as u64 {
            Status::IterationLimit
        } else if self.tally.evaluations > 0 && self.seconds > options.max_seconds {
            Status::TimeLimit
        } else {
            Status::Running
        };
    }

    /// Ends the run at the caller's wish. A batch that is out is withdrawn, and asked again on resuming.
    pub fn stop(&mut self) {
        self.batch.len = 0;
        if self.status == Status::Running {
            self.status = Status::Stopped;
        }
    }

    /// Lets a run that has ended go on.
    pub fn resume(&mut self) {
        (self.clock, self.seconds, self.batch.len, self.status) = (Instant::now(), 0.0, 0, Status::Running);
        self.reopen();
    }
}
