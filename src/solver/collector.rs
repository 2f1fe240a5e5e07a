//! Sums the replies at one point into a value and a cut for each group.

use super::Reply;
use crate::error::Result;
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::Rows;
use crate::linalg::sum::Sum;
use crate::linalg::vectors::Gradient;
use crate::master::Shape;
use crate::methods::exchange::{Cuts, Exchange, Need};
use crate::problem::Problem;
use crate::problem::differences::Quotient;
use std::ops::Range;

#[derive(Debug)]
pub struct Collector {
    /// With differences: each group's gradient at the point whose probes are under way.
    quotients: Rows,
    sum: Sum,
}

crate::records::persist!(Collector: quotients; where is_consistent);

impl Collector {
    pub fn new(shape: Shape, uses_differences: bool) -> Result<Self> {
        let mut quotients = Rows::new(if uses_differences { shape.groups } else { 0 }, shape.n)?;
        quotients.set_len(quotients.capacity());
        Ok(Self { quotients, sum: Sum::new(shape.n)? })
    }

    fn is_consistent(&self) -> bool {
        self.quotients.len() == self.quotients.capacity()
    }

    pub fn store_probe(
        &mut self,
        problem: &Problem,
        exchange: &Exchange,
        point: usize,
        probe: Quotient,
        replies: &[Reply],
    ) {
        for group in 0..exchange.groups {
            let value = replies[problem.members(group, exchange.groups)].iter().map(Reply::upper).sum();
            let base = exchange.cuts.levels[point * exchange.groups + group];
            probe.apply(base, value, &mut self.quotients[group][probe.variable]);
        }
    }

    /// Completes the gradients at a point. One that is not finite makes the point undefined.
    pub fn finish_gradients(&self, exchange: &mut Exchange, point: usize) {
        let gradients = &mut exchange.cuts.gradients;
        (0..self.quotients.len()).for_each(|group| gradients.push(Gradient::Dense(&self.quotients[group])));
        if !(point * exchange.groups..gradients.len()).all(|k| all_finite(gradients.get(k).entries())) {
            exchange.values[point] = f64::NAN;
        }
    }

    pub fn store_point(
        &mut self,
        problem: &Problem,
        exchange: &mut Exchange,
        point: usize,
        need: Need,
        value: f64,
        replies: &[Reply],
    ) {
        if need.differentiability {
            exchange.differentiable[point] = replies.iter().all(|reply| !reply.kinked);
        }
        if need.value {
            exchange.values[point] = if value.is_finite() { value } else { f64::NAN };
        }
        exchange.cuts.gradients.truncate(point * exchange.groups);
        self.quotients.flat_mut().fill(0.0);
        for group in 0..exchange.groups {
            let (k, members) = (point * exchange.groups + group, problem.members(group, exchange.groups));
            if !need.gradient {
                exchange.cuts.levels[k] = replies[members].iter().map(Reply::upper).sum();
                continue;
            }
            let level = self.sum_cuts(problem, members.clone(), replies, 0, &mut exchange.cuts, k);
            if need.value {
                exchange.cuts.levels[k] = level;
            }
            if !level.is_finite() {
                exchange.values[point] = f64::NAN;
            }
            // Each group at each point gets an equal share of the room for further cuts.
            let share = exchange.extras.gradients.capacity().div_ceil(exchange.cuts.len());
            let offered = replies[members.clone()].iter().map(Reply::cut_count).max().unwrap_or(0);
            for rank in (1..offered).take(share) {
                if exchange.extras.is_full() {
                    break;
                }
                let extra = exchange.extras.len();
                exchange.extras.set_len(extra + 1);
                exchange.extras.levels[extra] =
                    self.sum_cuts(problem, members.clone(), replies, rank, &mut exchange.extras, extra);
                exchange.extra_owners.push(k);
            }
        }
    }

    /// Appends the sum of one cut from each member as cut `k`, and returns its level. Rank 0 takes each member's
    /// highest cut. Higher ranks take its other cuts in order, and the highest again if it has no more.
    fn sum_cuts(
        &mut self,
        problem: &Problem,
        members: Range<usize>,
        replies: &[Reply],
        rank: usize,
        cuts: &mut Cuts,
        k: usize,
    ) -> f64 {
        let offset = problem.primal_range(members.clone()).start;
        cuts.primal[k].fill(0.0);
        let levels = members.map(|component| {
            let (reply, primal) = (&replies[component], problem.primal_range(component..component + 1));
            let main = reply.main_cut();
            let cut = if rank == 0 || rank >= reply.cut_count() { main } else { rank - usize::from(rank <= main) };
            let (level, gradient, given) = reply.cut(cut);
            self.sum.add(1.0, gradient);
            cuts.primal[k][primal.start - offset..][..given.len()].copy_from_slice(given);
            level
        });
        let level = levels.sum();
        self.sum.finish(|gradient| cuts.gradients.push(gradient));
        level
    }
}
