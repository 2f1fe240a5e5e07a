//! The start of a run: its projection, the groups that its cuts suggest, and what is done if it is unusable.

use super::{Layout, Reply, Run, grouping};
use crate::error::{Result, refuse};
use crate::linalg::kernels::all_finite;
use crate::methods::Method;
use crate::methods::exchange::{Need, Shortfall};
use crate::status::Status;
use crate::watch::Watch;

/// How far a start whose gradient is not finite is moved at random, try by try, relative to the size of x.
const DETOURS: [f64; 3] = [1e-8, 1e-5, 1e-2];
/// The share of its step by which any other such point retreats.
const RETREAT: f64 = 1e-3;

impl Run {
    /// Asks for f at the feasible point nearest to `x`.
    pub fn begin_at(&mut self, x: &[f64]) -> Result<()> {
        let watch = self.watch();
        self.method.state_mut().master.project(&self.problem.region, x, &watch, &mut self.tally.x)?;
        self.concluded = false;
        if !self.problem.region.admits(&self.tally.x) || !all_finite(&self.tally.x) {
            self.heed(&watch);
            self.tally.x.copy_from_slice(x);
        }
        self.exchange.request_at(&self.tally.x);
        Ok(())
    }

    /// Once the `replies` show how large the cuts at the start are, and what they look like, forms the
    /// groups anew if components must share models.
    pub(super) fn regroup(&mut self, replies: &[Reply]) -> Result<()> {
        let (components, shape, tasks) = (self.problem.components, self.layout.shape, replies.len());
        let Method::Adaptive(method) = &mut self.method else { return Ok(()) };
        let is_first = !method.state.has_begun()
            && !replies.iter().any(Reply::is_infeasible)
            && self.problem.order.is_empty()
            && tasks == components
            && method.state.master.bundle.len() == 0;
        if !is_first
            || self.options.uses_differences()
            || (shape.groups == components && !shape.is_sparse)
            || shape.groups == 1
        {
            return Ok(());
        }

        let numbers =
            replies.iter().map(|reply| (2 * reply.entry_count()).min(shape.n)).sum::<usize>() as f64 / tasks as f64;
        let groups = Layout::new(&self.options, &self.problem, numbers)?.shape.groups;
        if groups == components {
            return Ok(());
        }
        let mut problem = self.problem.try_clone()?;
        problem.order = grouping::by_likeness(&replies[..problem.terms()], groups - problem.penalties.len())?;
        problem.order.extend(problem.terms()..components);
        let layout = Layout::new(
            &crate::options::Options { max_groups: groups as i64, ..self.options.clone() },
            &problem,
            numbers,
        )?;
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

    /// If the one point of the request has a finite f but no finite gradient, as automatic differentiation gives on
    /// a kink, moves it a little. Returns whether it did.
    pub(super) fn step_round_gradient(&mut self) -> bool {
        let (exchange, state) = (&mut self.exchange, self.method.state_mut());
        let has_value = exchange.points.len() == 1
            && exchange.shortfall == Shortfall::None
            && exchange.need == Need::BOTH
            && exchange.level(0).is_finite();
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
        let placed = state.master.project(region, &state.centre, &Watch::endless(), point).is_ok();
        if !placed {
            point.copy_from_slice(&self.tally.x);
        }
        placed
    }

    /// Explains why the start is unusable. It remains the pending request.
    pub(super) fn refuse_start(&mut self, replies: &[Reply]) -> Result<()> {
        (self.status, self.detours) = (Status::Stopped, 0);
        self.exchange.points[0].copy_from_slice(&self.tally.x);
        if self.tally.value.is_nan() {
            let (terms, constraints) = replies[..self.problem.components].split_at(self.problem.terms());
            if let Some(j) = constraints.iter().position(|reply| !reply.upper().is_finite()) {
                refuse!(BadStart, "nonlinear constraint {j} is not finite at the start");
            }
            let values = terms.iter().map(Reply::given_value);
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
}
