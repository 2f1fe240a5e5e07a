//! Takes feasibility cuts out of the replies, and into the run's feasible set.

use super::{Reply, Run, Task};
use crate::error::{Result, refuse};
use crate::linalg::storage::grow;
use crate::linalg::vectors::Gradient;
use crate::methods::exchange::Shortfall;
use crate::methods::{Context, Method};
use crate::problem::fences::Fence;
use crate::problem::region::{FEASIBILITY, NO_BOUND};
use crate::watch::Watch;

/// A fence is moved inwards until its point misses it by this share of its terms. Otherwise that point would count
/// as feasible, and come again.
const LEAST_DEPTH: f64 = 3.0 * FEASIBILITY;
/// A point where f was finite may miss a fence by this share of its terms: an LP solver's tolerance, and more.
const TOLERATED: f64 = 1e-5;
/// Two fences are parallel if the cosine between them is this close to 1.
const PARALLEL: f64 = 1e-14;
/// A round gives at most this many fences, plus two for each variable.
const MOST_FENCES: usize = 20;

fn terms(gradient: Gradient, x: &[f64]) -> f64 {
    let mut size = 0.0;
    gradient.for_each(|i, entry| size += entry.abs() * x[i].abs().max(1.0));
    size
}

impl Run {
    /// Refuses the feasibility cuts in a `reply` if the run cannot use them.
    pub(super) fn check_fences(&self, Task { x, component, .. }: Task, reply: &Reply) -> Result<()> {
        let state = self.method.state();
        for (level, gradient, _) in (0..reply.cut_count()).filter(|_| reply.is_infeasible()).map(|k| reply.cut(k)) {
            if self.options.method == "paper" || self.options.uses_differences() {
                refuse!(Unsupported, "feasibility cuts need method=adaptive and gradients=oracle");
            }
            if level + terms(gradient, x) >= 0.5 * NO_BOUND {
                refuse!(
                    BadOracle,
                    "the feasibility cut of component {component} has terms beyond {NO_BOUND:e}; scale it down"
                );
            }
            let miss = level + gradient.dot(&state.centre) - gradient.dot(x);
            if state.value.is_finite()
                && miss > TOLERATED * (terms(gradient, &state.centre) + TOLERATED * terms(gradient, x))
            {
                refuse!(
                    BadOracle,
                    "the feasibility cut of component {component} is {miss:.1e} above 0 at a point where f was finite"
                );
            }
        }
        Ok(())
    }

    /// The fences in the `replies` to the batch, the deepest first.
    fn fences_in<'a>(&self, replies: &'a [Reply]) -> Result<Vec<(f64, Fence<'a>)>> {
        let (tasks, mut found) = (self.batch.tasks(&self.problem, &self.exchange), Vec::new());
        for (task, reply) in tasks.iter().zip(replies).filter(|(_, reply)| reply.is_infeasible()) {
            self.check_fences(task, reply)?;
            grow(&mut found, reply.cut_count())?;
            for (level, gradient, ray) in (0..reply.cut_count()).map(|k| reply.cut(k)) {
                let limit = gradient.dot(task.x) - level.max(LEAST_DEPTH * terms(gradient, task.x));
                found.push((level / gradient.norm(), Fence { gradient, limit, component: task.component, ray }));
            }
        }
        found.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(found)
    }

    /// Adds the feasibility cuts among the `replies` to the batch. Returns whether there were any.
    pub(super) fn fence(&mut self, replies: &[Reply]) -> Result<bool> {
        let found = if replies.iter().any(Reply::is_infeasible) { self.fences_in(replies)? } else { Vec::new() };
        if found.is_empty() {
            return Ok(false);
        }
        let (mut problem, n) = (self.problem.try_clone()?, self.problem.region.n);
        let (mut kept, mut dense) = (Vec::<(f64, Gradient, f64)>::new(), crate::linalg::storage::filled(n, 0.0)?);
        for (_, fence) in found {
            let norm = fence.gradient.norm();
            let offset = fence.limit / norm;
            dense.fill(0.0);
            fence.gradient.add_to(norm.recip(), &mut dense);
            let implies = |(other, gradient, length): &(f64, Gradient, f64)| {
                *other <= offset && (gradient.dot(&dense) - length).abs() <= PARALLEL * length
            };
            if kept.len() < MOST_FENCES + 2 * n && !kept.iter().any(implies) {
                kept.push((offset, fence.gradient, norm));
                problem.add_fence(fence)?;
            }
        }
        let layout = self.layout.with_rows(&problem);
        let watch = Watch::endless();
        let context = Context::new(&self.options, &problem, &watch);
        match &mut self.method {
            Method::Adaptive(method) if method.state.has_begun() => method.enclose(context, layout.shape)?,
            method => *method = Method::new(context, layout.shape)?,
        }
        (self.problem, self.layout, self.exchange.shortfall) = (problem, layout, Shortfall::Fenced);
        Ok(true)
    }
}
