//! One run: a method, its pending request, and the budgets.

use super::Tasks;
use super::batch::Batch;
use super::layout::Layout;
use super::reply::Reply;
use crate::error::{Result, refuse};
use crate::linalg::storage::{copied, reserved};
use crate::methods::exchange::{Exchange, Need};
use crate::methods::tally::Tally;
use crate::methods::{Context, Method};
use crate::options::Options;
use crate::problem::Problem;
use crate::status::Status;
use crate::watch::{Interrupter, Watch};
use std::time::Instant;

#[derive(Debug)]
pub struct Run {
    /// The options and the problem as they were at the start, apart from changes to live options.
    pub options: Options,
    pub problem: Problem,
    pub layout: Layout,
    pub method: Method,
    pub tally: Tally,
    pub status: Status,
    /// No request is pending, because the method ended the run, was interrupted or has been rebuilt.
    pub(super) concluded: bool,
    /// How often the pending point has been moved to find a gradient.
    pub(super) detours: usize,
    pub(super) exchange: Exchange,
    pub(super) batch: Batch,
    pub(super) replies: Vec<Reply>,
    pub(super) interrupter: Interrupter,
    clock: Instant,
    /// The time from the latest start or resumption to the latest tell.
    pub seconds: f64,
}

crate::records::persist!(Run: method, concluded, detours, exchange, batch; where is_consistent);

impl Run {
    /// A run that has no start yet.
    pub fn new(options: Options, problem: Problem, layout: Layout, interrupter: Interrupter) -> Result<Self> {
        if !layout.can_be_allocated() {
            let (n, cuts, needed) = (layout.shape.n, layout.shape.cuts, layout.megabytes());
            refuse!(OutOfMemory, "cannot allocate {needed:.0} MB, which n = {n} with {cuts} cuts needs");
        }
        let batch = Batch::new(&options, &problem, layout.shape)?;
        Ok(Self {
            exchange: Exchange::new(layout.shape, layout.extras)?,
            method: Method::new(
                Context { options: &options, region: &problem.region, watch: &Watch::endless() },
                layout.shape,
            )?,
            tally: Tally::new(layout.shape.n)?,
            replies: reserved(batch.capacity.saturating_mul(problem.components))?,
            status: Status::Running,
            concluded: false,
            detours: 0,
            clock: Instant::now(),
            seconds: 0.0,
            interrupter,
            options,
            problem,
            layout,
            batch,
        })
    }

    fn is_consistent(&self) -> bool {
        self.concluded || (self.batch.remaining(&self.exchange) > 0)
    }

    /// Gets ready to go on from a checkpoint's lasting part alone. The results stay as they are until it does.
    pub fn rebuild(&mut self) {
        self.method.rebuild();
        self.concluded = true;
        self.exchange.request(1, Need::BOTH);
    }

    pub fn tasks(&self) -> Tasks<'_> {
        if self.batch.len == 0 { Tasks::NONE } else { self.batch.tasks(&self.problem, &self.exchange) }
    }

    pub fn tasks_and_replies(&mut self) -> (Tasks<'_>, &mut [Reply]) {
        let tasks = if self.batch.len == 0 { Tasks::NONE } else { self.batch.tasks(&self.problem, &self.exchange) };
        (tasks, &mut self.replies[..tasks.len()])
    }

    /// Puts out a batch, unless the run is over.
    pub fn ask(&mut self) -> Result<()> {
        self.batch.len = 0;
        self.reopen()?;
        self.check_limits();
        if self.status == Status::Running {
            self.batch.fill(&self.problem, &self.exchange, self.budget(), &mut self.replies);
        }
        Ok(())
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
        self.regroup(tasks)?;
        self.reserve(tasks)?;
        self.batch.collect(&self.problem, &mut self.exchange, &mut self.tally, &self.replies[..tasks]);
        self.seconds = self.clock.elapsed().as_secs_f64();
        let start_is_undefined =
            self.batch.done > 0 && !self.method.state().has_begun() && !self.exchange.is_defined(0);
        if start_is_undefined || self.batch.remaining(&self.exchange) == 0 {
            self.batch.done = 0;
            match () {
                () if self.step_round_gradient() => {}
                () if self.batch.review(&self.problem, &mut self.exchange) => {}
                () if start_is_undefined => return self.refuse_start(),
                () => self.consult(Method::advance)?,
            }
        }
        self.check_limits();
        if stop {
            self.stop();
        }
        Ok(())
    }

    /// Makes sure of the memory for the cuts in the first so many replies.
    fn reserve(&mut self, tasks: usize) -> Result<()> {
        let (shape, exchange) = (self.layout.shape, &mut self.exchange);
        if !shape.is_sparse {
            return Ok(());
        }
        let load = self.batch.load_of(exchange, &self.replies[..tasks]);
        exchange.cuts.gradients.reserve(load)?;
        exchange.extras.gradients.reserve(load)?;
        self.method.state_mut().master.reserve(exchange.cuts.len() + self.layout.extras, load + exchange.occupancy())
    }

    /// A watch over a computation that begins now.
    pub(super) fn watch(&self) -> Watch {
        Watch::new(&self.interrupter, self.options.max_seconds - self.clock.elapsed().as_secs_f64())
    }

    /// Ends the run without a request, if the `watch` has expired. Returns whether it has.
    pub(super) fn heed(&mut self, watch: &Watch) -> bool {
        let has_expired = watch.has_expired();
        if has_expired {
            (self.concluded, self.seconds) = (true, self.clock.elapsed().as_secs_f64());
            self.status = if self.interrupter.is_raised() { Status::Stopped } else { Status::TimeLimit };
        }
        has_expired
    }

    /// Has the method make its next request by way of `proceed`, or end the run.
    fn consult(&mut self, proceed: fn(&mut Method, Context, &mut Exchange) -> Status) -> Result<()> {
        let watch = &self.watch();
        self.status = proceed(
            &mut self.method,
            Context { options: &self.options, region: &self.problem.region, watch },
            &mut self.exchange,
        );
        (self.concluded, self.detours) = (self.status != Status::Running, 0);
        self.batch.prepare(&self.exchange);
        self.heed(watch);
        let Some(failure) = self.method.state_mut().master.failure().take() else { return Ok(()) };
        (self.status, self.concluded) = (Status::Stopped, true);
        Err(failure)
    }

    /// Makes a request, if none is pending.
    fn reopen(&mut self) -> Result<()> {
        match self.concluded && self.status == Status::Running {
            true if self.method.state().has_begun() => self.consult(Method::reopen),
            true => self.begin_at(&copied(&self.tally.x)?).inspect_err(|_| self.status = Status::Stopped),
            false => Ok(()),
        }
    }

    /// Lets a run that has ended go on.
    pub fn resume(&mut self) -> Result<()> {
        (self.clock, self.seconds, self.batch.len, self.status) = (Instant::now(), 0.0, 0, Status::Running);
        self.reopen()
    }

    /// After the oracle has failed: keeps the replies that came before the failure, and stops.
    pub fn salvage(&mut self) {
        let need = self.batch.need(&self.exchange);
        let replies = &self.replies[..self.tasks().len()];
        let good = replies.iter().take_while(|reply| reply.touched && reply.missing(need).is_none()).count();
        if good > 0 && good < replies.len() && self.reserve(good).is_ok() {
            self.batch.collect(&self.problem, &mut self.exchange, &mut self.tally, &self.replies[..good]);
        }
        self.stop();
    }

    /// Ends a run that has reached its target or a limit.
    fn check_limits(&mut self) {
        let (options, state) = (&self.options, self.method.state());
        if self.status != Status::Running {
            return;
        }
        self.status =
            if options.target_value > f64::NEG_INFINITY && self.tally.value <= options.sign() * options.target_value {
                Status::TargetReached
            } else if self.budget() == 0 {
                Status::EvaluationLimit
            } else if state.has_begun() && state.iterations >= options.max_iterations as u64 {
                Status::IterationLimit
            } else if self.tally.evaluations > 0 && self.seconds > options.max_seconds {
                Status::TimeLimit
            } else if self.interrupter.is_raised() {
                Status::Stopped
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
}
