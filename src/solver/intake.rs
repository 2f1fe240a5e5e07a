//! What a run does with the replies to a batch.

use super::{Reply, Run};
use crate::error::{Result, refuse};
use crate::methods::adaptive::Adaptive;
use crate::methods::exchange::{Exchange, Need, Shortfall};
use crate::methods::{Context, Method};
use crate::status::Status;

/// The points of an earlier batch, and the replies that have since completed it.
pub type Late<'a> = (&'a [f64], &'a [Reply]);

impl Run {
    /// Takes the `replies` that count, some of which are blank if there is a `shortfall`, and advances the method.
    pub(super) fn take_replies(&mut self, replies: &[Reply], shortfall: Shortfall, late: &[Late]) -> Result<()> {
        if self.options.method == "paper"
            && self.batch.need(&self.exchange) == Need::BOTH
            && replies.iter().any(|reply| reply.cut_count() > 1 || reply.is_inexact())
        {
            refuse!(Unsupported, "method=paper does not support inexact values or several cuts; use method=adaptive");
        }
        let (earlier, undefined) = (self.violations(), self.tally.undefined);
        self.regroup(replies)?;
        let is_fenced = self.gather(replies, shortfall)?;
        self.seconds = self.clock.elapsed().as_secs_f64();
        let start_is_undefined =
            self.batch.done > 0 && !self.method.state().has_begun() && !self.exchange.is_defined(0);
        if is_fenced && !self.method.state().has_begun() {
            (self.batch.done, self.concluded) = (0, true);
            self.reopen()?;
        } else if start_is_undefined || self.batch.remaining(&self.exchange) == 0 {
            self.batch.done = 0;
            match () {
                () if self.step_round_gradient() => {}
                () if self.batch.review(&self.problem, &mut self.exchange) => {}
                () if start_is_undefined => return self.refuse_start(replies),
                () if late.is_empty() => self.consult(Method::advance)?,
                () => self.catch_up(late)?,
            }
            self.leave_unusable_centre(self.tally.undefined > undefined);
            self.enforce_constraints(&earlier)?;
        }
        self.check_limits();
        if replies.last().is_some_and(|reply| reply.stop) {
            self.stop();
        }
        Ok(())
    }

    /// Works `replies` into the exchange, the tally and the feasible set. Returns whether they had feasibility cuts.
    fn gather(&mut self, replies: &[Reply], shortfall: Shortfall) -> Result<bool> {
        if !self.method.state().has_begun() && self.batch.done == 0 && replies.len() >= self.problem.components {
            self.weigh_constraints(&replies[..self.problem.components]);
        }
        if shortfall != Shortfall::None {
            self.exchange.shortfall = shortfall;
        }
        let is_fenced = self.fence(replies)?;
        self.reserve(replies)?;
        let (setup, model) = ((&self.options, &self.problem), (self.method.state(), &mut self.estimates));
        self.batch.collect(setup, model, &mut self.exchange, &mut self.tally, replies);
        Ok(is_fenced)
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
        master.reserve(exchange.cuts.len() + self.layout.extras, load + exchange.occupancy())
    }

    /// Advances the method, which also takes in the `late` batches. They have been counted already.
    fn catch_up(&mut self, late: &[Late]) -> Result<()> {
        let counts = (self.tally.evaluations, self.tally.gradient_evaluations, self.tally.rounds);
        self.concluded = true;
        self.inform(|method, context, exchange| _ = method.take_in(context, exchange));
        for (points, replies) in late {
            self.batch.len = points.len() / self.problem.region.n;
            self.exchange.request(self.batch.len, Need::BOTH);
            self.exchange.points.flat_mut().copy_from_slice(points);
            self.gather(replies, Shortfall::None)?;
            self.batch.done = 0;
            self.inform(Adaptive::take_aside);
        }
        (self.tally.evaluations, self.tally.gradient_evaluations, self.tally.rounds) = counts;
        self.consult(|method, context, exchange| match method {
            Method::Adaptive(method) => method.go_on(context, exchange),
            Method::Paper(_) => method.reopen(context, exchange),
        })
    }

    fn inform(&mut self, tell: impl FnOnce(&mut Adaptive, Context, &Exchange)) {
        let watch = self.watch();
        if let Method::Adaptive(method) = &mut self.method {
            let context = Context::new(&self.options, &self.problem, &watch);
            method.state.note_accuracy(context, &self.exchange);
            tell(method, context, &self.exchange);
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
        let good = replies[..count]
            .iter()
            .take_while(|reply| reply.touched && reply.missing(need).is_none() && !reply.is_infeasible())
            .count();
        if good > 0 && good < count && !self.portions.is_under_way() {
            _ = self.gather(&replies[..good], Shortfall::None);
        }
        self.replies = replies;
        self.stop();
    }
}
