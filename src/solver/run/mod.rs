//! One run: a method, its pending request, and the budgets.

mod feasibility;
mod given;
mod start;

pub use given::GroupCut;

use super::planning::Layout;
use super::tasks::batch::{self, Batch};
use super::tasks::dispatch::{Dispatch, Round};
use super::tasks::portions::Portions;
use super::{Reply, Task, Tasks};
use crate::error::{Result, refuse};
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::{copied, reserved};
use crate::methods::adaptive::Adaptive;
use crate::methods::ending::Obstacle;
use crate::methods::estimates::Estimates;
use crate::methods::exchange::{Exchange, Need, Shortfall};
use crate::methods::tally::Tally;
use crate::methods::{Context, Method};
use crate::options::Options;
use crate::problem::Problem;
use crate::problem::cuts::Cut;
use crate::status::Status;
use crate::watch::{Interrupter, Watch};
use std::sync::Mutex;
use std::time::Instant;

#[derive(Debug)]
pub struct Run {
    /// The options and the problem as they were at the start, apart from changes to live options.
    pub options: Options,
    pub problem: Problem,
    /// The sizes that the run was laid out with. Its master may have been enlarged since.
    layout: Layout,
    pub method: Method,
    pub tally: Tally,
    pub status: Status,
    /// No request is pending, because the method ended the run, was interrupted or has been rebuilt.
    concluded: bool,
    /// How often the pending point has been moved to find a gradient.
    detours: usize,
    exchange: Exchange,
    batch: Batch,
    replies: Vec<Reply>,
    estimates: Estimates,
    portions: Portions,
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
            exchange: Exchange::new(layout.shape, layout.extras, problem.penalties.len())?,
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
        let (need, points) = (self.exchange.need, self.exchange.points.flat());
        let suits_method = match &self.method {
            Method::Adaptive(_) => need.value && need.gradient,
            Method::Paper(paper) => need.gradient || !paper.awaits_gradients(),
        };
        self.concluded || (self.batch.remaining(&self.exchange) > 0 && all_finite(points) && suits_method)
    }

    /// Gets ready to go on from a checkpoint's lasting part alone. The results stay as they are until it does.
    pub fn rebuild(&mut self) {
        self.method.rebuild();
        self.concluded = true;
        self.exchange.request(1, Need::BOTH);
    }

    /// The present sizes.
    pub fn layout(&self) -> Layout {
        Layout { shape: self.method.state().master.bundle.shape, ..self.layout }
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
        self.put_out()
    }

    fn put_out(&mut self) -> Result<()> {
        if !self.portions.is_under_way() {
            self.batch.len = 0;
            self.reopen()?;
        }
        self.check_limits();
        if self.status != Status::Running {
            return Ok(());
        }
        if !self.portions.is_under_way() {
            self.batch.fill(&self.problem, &self.exchange, self.budget(), &mut self.replies);
            self.set_limits();
            let state = self.method.state();
            if self.portions.are_wanted()
                && self.exchange.points.len() == 1
                && self.awaits_trial()
                && state.has_valid_cuts()
            {
                self.portions.begin(state, &self.estimates);
            }
        }
        if self.portions.is_under_way() {
            self.portions.serve(&self.problem, self.options.threads as usize, &self.replies);
            self.batch.len = 1;
        }
        Ok(())
    }

    /// Whether the request consists of the model's steps, with nothing but cuts in reply.
    fn awaits_trial(&self) -> bool {
        matches!(&self.method, Method::Adaptive(method) if method.awaits_trial()) && !self.options.uses_differences()
    }

    /// Tells each task of a new batch its cutoff and its gap. The estimates are left at the first point.
    fn set_limits(&mut self) {
        let (state, count, kind) =
            (self.method.state(), self.problem.components, (self.awaits_trial(), self.portions.are_wanted()));
        if state.has_begun() && self.options.method != "paper" && !self.options.uses_differences() {
            for (point, replies) in self.replies[..self.batch.len * count].chunks_mut(count).enumerate().rev() {
                let (setup, x) =
                    ((&self.options, &self.problem, self.tally.value), &self.exchange.points[self.batch.done + point]);
                batch::set_limits(setup, (state, &mut self.estimates), kind, x, replies);
            }
        }
    }

    /// Gives the dispatch a round, if it has none to hand out and there is work to be had.
    pub fn find_work(&mut self) -> Result<()> {
        let has_models = self.layout.shape.groups == self.problem.components && self.method.state().has_valid_cuts();
        let is_whole_request = self.batch.len == self.exchange.points.len() && !self.portions.is_under_way();
        if has_models && is_whole_request && self.awaits_trial() && self.dispatch.has_quorum() {
            self.close_round()?;
        }
        if !self.dispatch.is_busy() {
            self.put_out()?;
            if self.status == Status::Running {
                let Portions { components: portion, replies, .. } = &mut self.portions;
                let tasks = Tasks { portion, ..self.batch.tasks(&self.problem, &self.exchange) };
                self.dispatch.open(tasks, if portion.is_empty() { &mut self.replies } else { replies })?;
            }
        }
        Ok(())
    }

    /// Tells the method what there is of the dispatch's current round, and of the earlier ones that are complete by now.
    pub fn close_round(&mut self) -> Result<()> {
        let Some((number, round)) = self.dispatch.close() else { return Ok(()) };
        if self.portions.is_under_way() {
            self.portions.replies = round.replies;
            return self.tell();
        }
        let (late, shortfall) =
            (self.dispatch.completed(), if round.missing > 0 { Shortfall::Pending } else { Shortfall::None });
        let outcome = self.take_replies(&round.replies, shortfall, &late);
        if round.missing > 0 && self.status == Status::Running {
            self.dispatch.keep(number, round);
        }
        outcome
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
        let count =
            if is_divided { count } else { batch::answered(&self.replies[..count], self.batch.need(&self.exchange))? };
        let replies = std::mem::take(&mut self.replies);
        let outcome = self.take_replies(&replies[..count], shortfall, &[]);
        self.replies = replies;
        outcome
    }

    /// Takes the replies to a portion. Returns what the point lacks, if no more of it is to be asked.
    fn take_portion(&mut self) -> Result<Option<Shortfall>> {
        let replies = &self.portions.replies[..batch::answered(&self.portions.replies, self.exchange.need)?];
        self.tasks().iter().zip(replies).try_for_each(|(task, reply)| self.check_feasibility_cuts(task, reply))?;
        if replies.last().is_some_and(|reply| reply.stop) {
            self.stop();
            return Ok(None);
        }
        self.portions.file(&mut self.replies);
        let state = self.method.state();
        let answers = self.batch.answers(&self.problem, state, &self.exchange.points[0], &self.replies);
        let shortfall = self.portions.judge(answers, state, &self.estimates);
        if shortfall.is_none() {
            (self.batch.len, self.tally.rounds) = (0, self.tally.rounds + 1);
        }
        Ok(shortfall)
    }

    /// Refuses the feasibility cuts in a `reply` if the run cannot use them.
    pub fn check_feasibility_cuts(&self, task: Task, reply: &Reply) -> Result<()> {
        feasibility::cuts_in(task, reply, &self.options, self.method.state()).try_for_each(|cut| cut.map(drop))
    }

    /// Takes the `replies` that count, some of which are blank if there is a `shortfall`, and advances the method.
    fn take_replies(&mut self, replies: &[Reply], shortfall: Shortfall, late: &[Round]) -> Result<()> {
        if self.options.method == "paper"
            && self.batch.need(&self.exchange) == Need::BOTH
            && replies.iter().any(|reply| reply.cut_count() > 1 || reply.is_inexact())
        {
            refuse!(Unsupported, "method=paper does not support inexact values or several cuts; use method=adaptive");
        }
        let undefined = self.tally.undefined;
        self.regroup(replies)?;
        self.gather(replies, shortfall)?;
        self.seconds = self.clock.elapsed().as_secs_f64();
        let has_begun = self.method.state().has_begun();
        let start_is_undefined = self.batch.done > 0 && !has_begun && !self.exchange.is_defined(0);
        if self.exchange.shortfall == Shortfall::Infeasible && !has_begun {
            (self.batch.done, self.concluded) = (0, true);
            self.reopen()?;
        } else if start_is_undefined || self.batch.remaining(&self.exchange) == 0 {
            self.batch.done = 0;
            self.advance(replies, late, start_is_undefined)?;
            self.leave_unusable_centre(self.tally.undefined > undefined);
        }
        self.check_limits();
        if replies.last().is_some_and(|reply| reply.stop) {
            self.stop();
        }
        Ok(())
    }

    /// Goes on from a request that has been answered: by asking for it again, or by telling the method.
    fn advance(&mut self, replies: &[Reply], late: &[Round], start_is_undefined: bool) -> Result<()> {
        let (setup, state) = ((&self.options, &self.problem.region), self.method.state_mut());
        if start::avoid_bad_gradient(setup, state, &self.tally.x, self.detours, &mut self.exchange) {
            self.detours += 1;
            return Ok(());
        }
        if self.batch.review(&self.problem, &mut self.exchange) {
            return Ok(());
        }
        if start_is_undefined {
            // It remains the pending request.
            (self.status, self.detours) = (Status::Stopped, 0);
            self.exchange.points[0].copy_from_slice(&self.tally.x);
            return start::explain(&self.options, &self.problem, replies, self.tally.value, &self.exchange);
        }
        if late.is_empty() { self.consult(Method::advance) } else { self.catch_up(late) }
    }

    /// Works `replies` into the exchange, the tally and the feasible set.
    fn gather(&mut self, replies: &[Reply], shortfall: Shortfall) -> Result<()> {
        if shortfall != Shortfall::None {
            self.exchange.shortfall = shortfall;
        }
        if replies.iter().any(Reply::is_infeasible) {
            self.add_feasibility_cuts(replies)?;
        }
        self.reserve(replies)?;
        let (setup, model) = ((&self.options, &self.problem), (self.method.state(), &mut self.estimates));
        self.batch.collect(setup, model, &mut self.exchange, &mut self.tally, replies);
        Ok(())
    }

    /// Adds the feasibility cuts among the `replies` to the feasible set, and gives the master room for them.
    fn add_feasibility_cuts(&mut self, replies: &[Reply]) -> Result<()> {
        let tasks = self.batch.tasks(&self.problem, &self.exchange);
        let cuts = feasibility::deepest_in(tasks, replies, &self.options, self.method.state())?;
        let before = self.layout();
        let room = before.feasibility_room(&self.options) - cuts.iter().map(|cut| cut.numbers() as f64).sum::<f64>();
        feasibility::make_room(&mut self.problem, self.method.state_mut(), &self.tally.x, room)?;
        cuts.into_iter().try_for_each(|cut| self.problem.add_feasibility_cut(cut))?;
        self.grow_to(before.with_rows(&self.problem))?;
        self.exchange.shortfall = Shortfall::Infeasible;
        Ok(())
    }

    /// Takes the user's feasibility cuts, which become `rows`, and cuts for the `models`. The request is made anew.
    pub fn take_cuts(&mut self, rows: &[Cut], models: &[GroupCut]) -> Result<()> {
        self.withdraw();
        self.portions.abandon();
        (self.batch.done, self.concluded) = (0, true);
        self.forget_proof();
        rows.iter().try_for_each(|cut| self.problem.add_feasibility_cut(cut.into()))?;
        let count = self.method.state().master.bundle.cuts().count() + models.len();
        self.grow_to(given::with_room(&self.options, self.layout().with_rows(&self.problem), count))?;
        if !models.is_empty() {
            given::insert(self.method.state_mut(), models)?;
            self.method.state_mut().audit(&self.options);
        }
        self.report_refutation()
    }

    /// Stops the run if a cut from the user has been found above a value.
    fn report_refutation(&mut self) -> Result<()> {
        given::refutation(&self.options, &self.problem, self.method.state_mut()).inspect_err(|_| {
            (self.status, self.concluded) = (Status::Stopped, true);
            self.forget_proof();
        })
    }

    fn forget_proof(&mut self) {
        (self.proof, self.tally.proof_round) = (Mutex::new((0, f64::NEG_INFINITY)), 0);
    }

    /// Gives the master the room of a `layout`, for the problem as it is now.
    fn grow_to(&mut self, layout: Layout) -> Result<()> {
        let (before, watch) = (self.layout(), Watch::endless());
        let context = Context::new(&self.options, &self.problem, &watch);
        match &mut self.method {
            Method::Adaptive(method) if method.state.has_begun() && layout.shape == before.shape => {}
            Method::Adaptive(method) if method.state.has_begun() => method.enlarge(context, layout.shape)?,
            method => *method = Method::new(context, layout.shape)?,
        }
        self.layout = layout;
        Ok(())
    }

    /// Makes sure of the memory for the cuts in the `replies`, and for those of the model that may stand in.
    fn reserve(&mut self, replies: &[Reply]) -> Result<()> {
        let (exchange, master) = (&mut self.exchange, &mut self.method.state_mut().master);
        if !self.layout.shape.is_sparse {
            return Ok(());
        }
        let stand_ins = (0..exchange.points.len()).filter(|_| exchange.shortfall != Shortfall::None);
        let load =
            stand_ins.fold(self.batch.load_of(exchange, replies), |load, _| load + master.bundle.gradients.occupancy());
        exchange.cuts.gradients.reserve(load)?;
        exchange.extras.gradients.reserve(load)?;
        master.reserve(
            exchange.cuts.len() + self.layout.extras + self.problem.penalties.len(),
            load + exchange.occupancy(),
        )
    }

    /// Advances the method, which also takes in the `late` rounds. They have been counted already.
    fn catch_up(&mut self, late: &[Round]) -> Result<()> {
        let counts = (self.tally.evaluations, self.tally.gradient_evaluations, self.tally.rounds);
        self.concluded = true;
        self.inform(|method, context, exchange| _ = method.take_in(context, exchange));
        for Round { points, replies, .. } in late {
            self.batch.len = points.len() / self.problem.region.n;
            self.exchange.request(self.batch.len, Need::BOTH);
            self.exchange.points.flat_mut().copy_from_slice(points);
            self.gather(replies, Shortfall::None)?;
            self.batch.done = 0;
            self.inform(|method, context, exchange| method.take_aside(context, exchange));
        }
        (self.tally.evaluations, self.tally.gradient_evaluations, self.tally.rounds) = counts;
        self.consult(|method, context, exchange| match method {
            Method::Adaptive(method) => method.go_on(context, exchange),
            Method::Paper(_) => method.reopen(context, exchange),
        })
    }

    fn inform(&mut self, tell: impl FnOnce(&mut Adaptive, Context, &mut Exchange)) {
        let watch = self.watch();
        if let Method::Adaptive(method) = &mut self.method {
            method.state.note_accuracy(&self.options, &self.exchange);
            tell(method, Context::new(&self.options, &self.problem, &watch), &mut self.exchange);
        }
    }

    /// A centre whose answers were not all in may turn out to lie outside the domain. The best point replaces it.
    fn leave_unusable_centre(&mut self, met_undefined: bool) {
        if let Method::Adaptive(method) = &mut self.method
            && method.state.value == f64::INFINITY
            && self.status == Status::Running
            && (met_undefined || !self.problem.region.admits(&method.state.centre))
        {
            method.retreat_to(&self.tally.x, &mut self.exchange);
        }
    }

    /// After the oracle has failed: keeps the replies that came before the failure, and stops.
    pub fn salvage(&mut self) {
        let (need, count, replies) =
            (self.batch.need(&self.exchange), self.tasks().len(), std::mem::take(&mut self.replies));
        let is_good = |reply: &&Reply| reply.touched && reply.missing(need).is_none() && !reply.is_infeasible();
        let good = replies.iter().take(count).take_while(is_good).count();
        if good > 0 && good < count && !self.portions.is_under_way() {
            _ = self.gather(&replies[..good], Shortfall::None);
        }
        self.replies = replies;
        self.stop();
    }

    /// Asks for f at the feasible point nearest to `x`.
    pub fn begin_at(&mut self, x: &[f64]) -> Result<()> {
        let (watch, region) = (self.watch(), &self.problem.region);
        let target = start::inside(region, x, self.tally.rounds)?;
        let state = self.method.state_mut();
        let is_found = state
            .master
            .project(region, &target, &watch, &mut self.tally.x)
            .inspect_err(|_| self.tally.x.copy_from_slice(x))?;
        self.concluded = !is_found;
        if !is_found {
            (self.status, state.obstacle) = (Status::Stalled, Obstacle::Violation);
            self.heed(&watch);
            self.tally.x.copy_from_slice(x);
        }
        self.exchange.request_at(&self.tally.x);
        Ok(())
    }

    /// Once the `replies` show how large the cuts at the start are, and what they look like, forms the groups anew if
    /// components must share models.
    fn regroup(&mut self, replies: &[Reply]) -> Result<()> {
        let Method::Adaptive(method) = &mut self.method else { return Ok(()) };
        if method.state.has_begun() || method.state.master.bundle.len() > 0 {
            return Ok(());
        }
        let Some((problem, layout)) = start::regrouped(&self.options, &self.problem, self.layout, replies)? else {
            return Ok(());
        };
        let mut run = Self::new(self.options.clone(), problem, layout, self.interrupter.clone())?;
        if let Method::Adaptive(new) = &mut run.method {
            new.inherit(method, false);
        }
        run.exchange.request_at(&self.exchange.points[0]);
        run.batch.len = self.batch.len;
        (self.problem, self.layout, self.method, self.exchange, self.batch) =
            (run.problem, layout, run.method, run.exchange, run.batch);
        (self.estimates, self.portions) = (run.estimates, run.portions);
        Ok(())
    }

    /// Reads the clock, and ends a run that has reached its target or a limit.
    pub(super) fn check_clock(&mut self) {
        if self.status == Status::Running {
            self.seconds = self.clock.elapsed().as_secs_f64();
        }
        self.check_limits();
    }

    /// A watch over a computation that begins now.
    fn watch(&self) -> Watch {
        Watch::new(&self.interrupter, self.options.max_seconds - self.clock.elapsed().as_secs_f64())
    }

    /// Ends the run without a request, if the `watch` has expired. Returns whether it has.
    fn heed(&mut self, watch: &Watch) -> bool {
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
        self.status = proceed(&mut self.method, Context::new(&self.options, &self.problem, watch), &mut self.exchange);
        (self.concluded, self.detours) = (self.status != Status::Running, 0);
        self.batch.prepare(&self.exchange);
        self.heed(watch);
        if let Some(failure) = self.method.state_mut().master.failure().take() {
            (self.status, self.concluded) = (Status::Stopped, true);
            return Err(failure);
        }
        self.report_refutation()?;
        let (state, tolerance) = (self.method.state(), self.options.feasibility_tolerance);
        if matches!(self.status, Status::Converged | Status::Stalled | Status::Contradicted) {
            self.tally.prefer(&state.centre, [state.objective, state.violation, tolerance]);
        }
        let is_feasible = self.tally.violation <= tolerance;
        let (status, outcome) = crate::methods::ending::of_constraints(state, &self.options, self.status, is_feasible);
        (self.status, self.concluded) = (status, status != Status::Running || self.concluded);
        outcome
    }

    /// Makes a request, if none is pending.
    fn reopen(&mut self) -> Result<()> {
        if !(self.concluded && self.status == Status::Running) {
            return Ok(());
        }
        let state = self.method.state_mut();
        if !state.has_begun() {
            return self.begin_at(&copied(&self.tally.x)?).inspect_err(|_| self.status = Status::Stopped);
        }
        // The user may have dropped all of a group's cuts, or moved the centre.
        let (is_known, has_models) = (state.value.is_finite(), state.covers_groups());
        match &mut self.method {
            Method::Adaptive(method) if !(is_known && has_models) => {
                method.retreat_to(
                    &copied(if is_known { &method.state.centre } else { &self.tally.x })?,
                    &mut self.exchange,
                );
                self.concluded = false;
                Ok(())
            }
            _ => self.consult(Method::reopen),
        }
    }

    /// Lets a run that has ended go on.
    pub fn resume(&mut self) -> Result<()> {
        (self.clock, self.seconds, self.status) = (Instant::now(), 0.0, Status::Running);
        self.withdraw();
        self.reopen()
    }

    /// How many tasks the run waits for.
    pub fn tasks_out(&self) -> usize {
        if self.status == Status::Running { self.tasks().len() + self.dispatch.awaited() } else { 0 }
    }

    /// Takes back the tasks that are out. The request stays.
    fn withdraw(&mut self) {
        self.batch.len = 0;
        self.dispatch.withdraw();
    }

    /// Ends a run that has reached its target or a limit.
    fn check_limits(&mut self) {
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
        self.withdraw();
        if self.status == Status::Running {
            self.status = Status::Stopped;
        }
    }
}
