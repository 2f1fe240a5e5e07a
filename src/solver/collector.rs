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

/// The replies of every component at one point.
#[derive(Clone, Copy)]
pub struct Answers<'a> {
    pub problem: &'a Problem,
    pub replies: &'a [Reply],
    /// The known linear term at the point, which the first group carries, and the factor for its gradient.
    pub known: f64,
    pub sign: f64,
}

impl Answers<'_> {
    /// f or its upper estimate, for one of `groups` groups.
    pub fn value(&self, group: usize, groups: usize) -> f64 {
        let own: f64 = self.problem.members(group, groups).map(|component| self.replies[component].upper()).sum();
        if group == 0 { own + self.known } else { own }
    }
}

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

    pub fn store_probe(&mut self, answers: Answers, exchange: &Exchange, point: usize, probe: Quotient) {
        for group in 0..exchange.groups {
            let base = exchange.cuts.levels[point * exchange.groups + group];
            probe.apply(base, answers.value(group, exchange.groups), &mut self.quotients[group][probe.variable]);
        }
    }

    /// Completes the gradients at a point. One that is not finite makes the point undefined.
    pub fn finish_gradients(&mut self, exchange: &mut Exchange, point: usize) {
        let gradients = &mut exchange.cuts.gradients;
        for group in 0..self.quotients.len() {
            self.sum.add(1.0, Gradient::Dense(&self.quotients[group]));
            self.sum.finish(|gradient| gradients.push(gradient));
        }
        if !(point * exchange.groups..gradients.len()).all(|k| all_finite(gradients.get(k).entries())) {
            exchange.values[point] = f64::NAN;
        }
    }

    pub fn store_point(&mut self, answers: Answers, exchange: &mut Exchange, point: usize, need: Need, value: f64) {
        let groups = exchange.groups;
        if need.differentiability {
            exchange.differentiable[point] = answers.replies.iter().all(|reply| !reply.kinked);
        }
        if need.value {
            exchange.values[point] = if value.is_finite() { value } else { f64::NAN };
        }
        exchange.cuts.gradients.truncate(point * groups);
        self.quotients.flat_mut().fill(0.0);
        for (group, k) in (point * groups..(point + 1) * groups).enumerate() {
            if !need.gradient {
                exchange.cuts.levels[k] = answers.value(group, groups);
                continue;
            }
            let level = self.sum_cuts(answers, (group, groups), 0, &mut exchange.cuts, k);
            if need.value {
                exchange.cuts.levels[k] = level;
            }
            if !level.is_finite() {
                exchange.values[point] = f64::NAN;
            }
            // Each group at each point gets an equal share of the room for further cuts.
            let share = exchange.extras.gradients.capacity().div_ceil(exchange.cuts.len());
            let offered =
                answers.problem.members(group, groups).map(|component| answers.replies[component].cut_count()).max();
            for rank in (1..offered.unwrap_or(0)).take(share) {
                if exchange.extras.is_full() {
                    break;
                }
                let extra = exchange.extras.len();
                exchange.extras.set_len(extra + 1);
                exchange.extras.levels[extra] =
                    self.sum_cuts(answers, (group, groups), rank, &mut exchange.extras, extra);
                exchange.extra_owners.push(k);
            }
        }
    }

    /// Appends the sum of one cut from each member as cut `k`, and returns its level. Rank 0 takes each member's
    /// highest cut. Higher ranks take its other cuts in order, and the highest again if it has no more.
    fn sum_cuts(
        &mut self,
        answers: Answers,
        (group, groups): (usize, usize),
        rank: usize,
        cuts: &mut Cuts,
        k: usize,
    ) -> f64 {
        let (problem, mut offset, mut sum) = (answers.problem, 0, 0.0);
        cuts.primal[k].fill(0.0);
        for component in problem.members(group, groups) {
            let (reply, main) = (&answers.replies[component], answers.replies[component].main_cut());
            let (level, gradient, primal) =
                reply.cut(if rank == 0 || rank >= reply.cut_count() { main } else { rank - usize::from(rank <= main) });
            self.sum.add(1.0, gradient);
            cuts.primal[k][offset..][..primal.len()].copy_from_slice(primal);
            (offset, sum) = (offset + problem.primal_range(component).len(), sum + level);
        }
        if group == 0 && !problem.linear.is_empty() {
            self.sum.add(answers.sign, Gradient::Dense(&problem.linear));
            sum += answers.known;
        }
        self.sum.finish(|gradient| cuts.gradients.push(gradient));
        sum
    }
}
