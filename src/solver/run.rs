//! One run: a method, its pending request, and the budgets.

use super::Tasks;
use super::batch::Batch;
use super::dispatch::Dispatch;
use super::layout::Layout;
use super::portions::Portions;
use super::reply::Reply;
use crate::error::{Result, refuse};
use crate::linalg::storage::{copied, reserved};
use crate::methods::estimates::Estimates;
use crate::methods::exchange::{Exchange, Need, Shortfall};
use crate::methods::tally::Tally;
use crate::methods::{Context, Method};
use crate::options::Options;
use crate::problem::Problem;
use crate::status::Status;
use crate::watch::{Interrupter, Watch};
use std::sync::Mutex;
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
    pub(super) estimates: Estimates,
    pub(super) portions: Portions,
    pub(super) dispatch: Dispatch,
    /// The lower bound that was last sought on demand, and after how many rounds.
    pub(super) proof: Mutex<(u64, f64)>,
    pub(super) interrupter: Interrupter,
    pub(super) clock: Instant,
    /// The time from the latest start or resumption to the latest tell.
    pub seconds: f64,
}

crate::records::persist!(Run: method, concluded, detours, exchange, batch, portions; where is_consistent);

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
            method: Method::new(Context::new(&options, &problem, &Watch::endless()), layout.shape)?,
            tally: Tally::new(layout.shape.n)?,
            replies: reserved(batch.capacity.saturating_mul(problem.components))?,
            estimates: Estimates::new(layout.shape.n, layout.shape.groups)?,
            portions: Portions::new(layout.shape.groups, options.evaluation == "incremental")?,
            dispatch: Dispatch::default(),
            proof: Mutex::new((0, f64::NEG_INFINITY)),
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
        if self.batch.len == 0 || self.dispatch.is_on {
            return Tasks::NONE;
        }
        Tasks { portion: &self.portions.components, ..self.batch.tasks(&self.problem, &self.exchange) }
    }

    pub fn tasks_and_replies(&mut self) -> (Tasks<'_>, &mut [Reply]) {
        let (Portions { components: portion, replies, .. }, count) =
            (&mut self.portions, self.batch.len * self.problem.components);
        match self.batch.len {
            0 => (Tasks::NONE, &mut []),
            _ => (
                Tasks { portion, ..self.batch.tasks(&self.problem, &self.exchange) },
                if portion.is_empty() { &mut self.replies[..count] } else { replies },
            ),
        }
    }

    /// Puts out a batch or a portion of one, unless the run is over.
    pub fn ask(&mut self) -> Result<()> {
        self.dispatch.withdraw();
        self.dispatch.is_on = false;
        if self.portions.is_under_way() {
            self.check_limits();
        } else {
            self.ask_whole()?;
            if self.status == Status::Running {
                self.divide();
            }
        }
        if self.status == Status::Running && self.portions.is_under_way() {
            self.serve();
        }
        Ok(())
    }

    pub(super) fn ask_whole(&mut self) -> Result<()> {
        self.batch.len = 0;
        self.portions.abandon();
        while self.concluded && self.status == Status::Running {
            self.reopen()?;
            self.enforce_constraints(&self.violations())?;
        }
        self.check_limits();
        if self.status == Status::Running {
            self.batch.fill(&self.problem, &self.exchange, self.budget(), &mut self.replies);
            self.set_limits();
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
        let (is_divided, count) = (self.portions.is_under_way(), self.batch.len * self.problem.components);
        let Some(shortfall) = (if is_divided { self.take_portion()? } else { Some(Shortfall::None) }) else {
            self.check_clock();
            return Ok(());
        };
        let count = if is_divided {
            count
        } else {
            super::batch::answered(&self.replies[..count], self.batch.need(&self.exchange))?
        };
        let replies = std::mem::take(&mut self.replies);
        let outcome = self.take_replies(&replies[..count], shortfall, &[]);
        self.replies = replies;
        outcome
    }

    /// Reads the clock, and ends a run that has reached its target or a limit.
    pub(super) fn check_clock(&mut self) {
        if self.status == Status::Running {
            self.seconds = self.clock.elapsed().as_secs_f64();
        }
        self.check_limits();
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
    pub(super) fn consult(&mut self, proceed: fn(&mut Method, Context, &mut Exchange) -> Status) -> Result<()> {
        let watch = &self.watch();
        self.status = proceed(&mut self.method, Context::new(&self.options, &self.problem, watch), &mut self.exchange);
        (self.concluded, self.detours) = (self.status != Status::Running, 0);
        self.batch.prepare(&self.exchange);
        self.heed(watch);
        let Some(failure) = self.method.state_mut().master.failure().take() else { return Ok(()) };
        (self.status, self.concluded) = (Status::Stopped, true);
        Err(failure)
    }

    /// Makes a request, if none is pending.
    pub(super) fn reopen(&mut self) -> Result<()> {
        match self.concluded && self.status == Status::Running {
            true if self.method.state().has_begun() => self.consult(Method::reopen),
            true => self.begin_at(&copied(&self.tally.x)?).inspect_err(|_| self.status = Status::Stopped),
            false => Ok(()),
        }
    }

    /// Lets a run that has ended go on.
    pub fn resume(&mut self) -> Result<()> {
        (self.clock, self.seconds, self.batch.len, self.status) = (Instant::now(), 0.0, 0, Status::Running);
        self.dispatch.withdraw();
        self.reopen()?;
        self.enforce_constraints(&self.violations())
    }

    /// Ends a run that has reached its target or a limit.
    pub(super) fn check_limits(&mut self) {
        let (options, state) = (&self.options, self.method.state());
        if self.status != Status::Running {
            return;
        }
        self.status = if options.target_value > f64::NEG_INFINITY
            && self.tally.violation <= options.feasibility_tolerance
            && self.tally.value <= options.sign() * options.target_value
        {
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
        self.dispatch.withdraw();
        if self.status == Status::Running {
            self.status = Status::Stopped;
        }
    }
}
