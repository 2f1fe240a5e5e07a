//! Sums the replies at one point into a value and a cut for each group.

use super::Reply;
use crate::error::Result;
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::Rows;
use crate::linalg::sum::Sum;
use crate::linalg::vectors::Gradient;
use crate::master::Shape;
use crate::methods::estimates::Estimates;
use crate::methods::exchange::{Cuts, Exchange, Need, Shortfall};
use crate::methods::state::State;
use crate::problem::Problem;
use crate::problem::differences::Quotient;

/// The replies of every component at one point.
#[derive(Clone, Copy)]
pub struct Answers<'a> {
    pub problem: &'a Problem,
    pub replies: &'a [Reply],
    /// The factor of each nonlinear constraint.
    pub weights: &'a [f64],
    /// The known linear term at the point, which the first group carries, and the factor for its gradient.
    pub known: f64,
    pub sign: f64,
}

impl Answers<'_> {
    /// f or its upper estimate, for one of `groups` groups.
    pub fn value(&self, group: usize, groups: usize) -> f64 {
        self.total(group, groups, Reply::upper)
    }

    /// The level of that group's highest cut.
    pub fn level(&self, group: usize, groups: usize) -> f64 {
        self.total(group, groups, |reply| reply.cut(reply.main_cut()).0)
    }

    fn total(&self, group: usize, groups: usize, of: impl Fn(&Reply) -> f64) -> f64 {
        let own: f64 = self.problem.members(group, groups).map(|k| self.weight(k) * of(&self.replies[k])).sum();
        if group == 0 { own + self.known } else { own }
    }

    fn weight(&self, component: usize) -> f64 {
        component.checked_sub(self.problem.terms()).map_or(1.0, |j| self.weights[j])
    }

    /// f, the most by which a nonlinear constraint is violated, and the sum of their penalties.
    pub fn summary(&self) -> [f64; 3] {
        let misses = self.replies[self.problem.terms()..].iter().map(Reply::upper);
        let misses = misses.map(|miss| if miss.is_finite() { miss.max(0.0) } else { f64::NAN });
        let penalty = misses.clone().zip(self.weights).map(|(miss, weight)| miss * weight).sum::<f64>();
        let violation = if penalty.is_finite() { misses.fold(0.0, f64::max) } else { f64::NAN };
        [self.value(0, 1 + self.weights.len()), violation, penalty]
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

    pub fn store_point(
        &mut self,
        answers: Answers,
        exchange: &mut Exchange,
        point: usize,
        need: Need,
        [objective, violation, penalty]: [f64; 3],
    ) {
        let groups = exchange.groups;
        if need.differentiability {
            exchange.differentiable[point] = answers.replies.iter().all(|reply| !reply.kinked);
        }
        if need.value {
            exchange.values[point] = if (objective + penalty).is_finite() { objective + penalty } else { f64::NAN };
            (exchange.objectives[point], exchange.violations[point]) = (objective, violation);
        }
        exchange.cuts.gradients.truncate(point * groups);
        self.quotients.flat_mut().fill(0.0);
        for (group, k) in (point * groups..(point + 1) * groups).enumerate() {
            if !need.gradient {
                exchange.cuts.levels[k] = answers.value(group, groups);
                for component in answers.problem.members(group, groups).filter(|&k| k >= answers.problem.terms()) {
                    exchange.cuts.primal[k][0] = answers.weight(component);
                }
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
            let offered = answers.problem.members(group, groups).map(|k| answers.replies[k].cut_count()).max();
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

    /// Stores a point at which some groups have no usable answer. The model's cuts stand in for theirs.
    pub fn store_partial(
        &mut self,
        answers: Answers,
        exchange: &mut Exchange,
        point: usize,
        state: &State,
        estimates: &Estimates,
    ) {
        let (groups, bundle, cuts, mut answered) = (exchange.groups, &state.master.bundle, &mut exchange.cuts, 0);
        let is_usable = |k: usize| answers.replies[k].cut_count() > 0 && !answers.replies[k].is_infeasible();
        cuts.gradients.truncate(point * groups);
        for (group, k) in (point * groups..(point + 1) * groups).enumerate() {
            if answers.problem.members(group, groups).all(is_usable) {
                (cuts.levels[k], answered) = (self.sum_cuts(answers, (group, groups), 0, cuts, k), answered + 1);
            } else if let Some(&level) = estimates.levels.get(group).filter(|level| level.is_finite()) {
                cuts.levels[k] = level;
                cuts.gradients.push(bundle.gradients.get(estimates.columns[group]));
                cuts.primal[k].copy_from_slice(&bundle.primal[estimates.columns[group]]);
            } else {
                cuts.levels[k] = f64::NAN;
                cuts.gradients.push(Gradient::Sparse(&[], &[]));
            }
        }
        let is_finite = (point * groups..cuts.gradients.len()).all(|k| all_finite(cuts.gradients.get(k).entries()));
        let is_undefined = |reply: &Reply| reply.touched && !reply.is_infeasible() && !reply.upper().is_finite();
        let is_telling = answered
            > if exchange.shortfall == Shortfall::Pending && exchange.points.len() > 1 { groups / 2 } else { 0 };

        let is_usable = is_finite
            && is_telling
            && state.has_valid_cuts()
            && exchange.level(point).is_finite()
            && !answers.replies.iter().any(is_undefined);
        exchange.values[point] = if is_usable { f64::INFINITY } else { f64::NAN };
        (exchange.objectives[point], exchange.violations[point]) = (f64::NAN, f64::NAN);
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
            // A nonlinear constraint's cuts carry its weight as their primal vector.
            let weight = [answers.weight(component)];
            let primal = if component < problem.terms() { primal } else { &weight };
            self.sum.add(weight[0], gradient);
            cuts.primal[k][offset..][..primal.len()].copy_from_slice(primal);
            (offset, sum) = (offset + problem.primal_range(component).len(), sum + weight[0] * level);
        }
        if group == 0 && !problem.linear.is_empty() {
            self.sum.add(answers.sign, Gradient::Dense(&problem.linear));
            sum += answers.known;
        }
        self.sum.finish(|gradient| cuts.gradients.push(gradient));
        sum
    }
}
