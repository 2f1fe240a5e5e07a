//! Answers tasks in the way that a problem's traits ask for.

use super::{Finding, Verdict, require};
use bgs::{Gradient, Need, Reply};
use bgs_problems::Random;
use bgs_problems::crossed::{Crossed, Cut, DIFFERENCES, Trait};

/// A cut's primal vector is the cut itself: a weight, which is 0 for a ray, then its level at x*, then its gradient.
/// So the recovered primal is an affine function below f, as a Lagrangian subproblem's solution gives one.
pub const PRIMAL_HEAD: usize = 2;

pub struct Oracle<'a> {
    problem: &'a Crossed,
    random: Random,
    /// The most by which the whole f's cut is too low, and its value too high.
    pub gap: f64,
    /// With differences: the latest point, and the gap there.
    latest: (Vec<f64>, f64),
    /// The solver has the variables before this one, and perhaps a spare one that f ignores. The others are 0.
    pub seen: usize,
}

/// The factor between the user's sense and minimising.
pub fn sense(problem: &Crossed) -> f64 {
    if problem.traits.has(Trait::Maximize) { -1.0 } else { 1.0 }
}

impl<'a> Oracle<'a> {
    pub fn new(problem: &'a Crossed, mut random: Random) -> Self {
        let share = if problem.traits.has(Trait::Inexact) { random.decades(-8.0, -3.0) } else { 0.0 };
        Self {
            problem,
            random,
            gap: share * (problem.unit + problem.optimum.abs()),
            latest: (Vec::new(), 0.0),
            seen: problem.n(),
        }
    }

    pub fn answer(&mut self, x: &[f64], component: usize, need: Need, reply: &mut Reply) -> Result<(), Finding> {
        let (problem, n) = (self.problem, x.len());
        let x = &[&x[..self.seen], &vec![0.0; problem.n() - self.seen]].concat();
        let is_within = (0..x.len()).all(|i| x[i].is_finite() && (problem.lower[i]..=problem.upper[i]).contains(&x[i]));
        require(is_within, Verdict::Error, || "a task is outside the bounds".into())?;

        if let Some(j) = component.checked_sub(problem.components()) {
            let cut = problem.constraint(j, x);
            reply.set_value(cut.level);
            if need.gradient {
                self.send(n, 1.0, &cut, |level, gradient| reply.add_cut(level, gradient, &[]))?;
            }
            return Ok(());
        }
        let exclusions = problem.feasibility_cuts(component, x);
        for cut in &exclusions {
            let ray = self.primal(0.0, cut, x);
            self.send(n, 1.0, cut, |level, gradient| reply.add_feasibility_cut(level, gradient, &ray))?;
        }
        if exclusions.is_empty() {
            let (mut cut, gap) = (problem.component(component, x), self.gap_at(x) / problem.components() as f64);
            reply.set_value(sense(problem) * (cut.level + gap * self.random.uniform()));
            cut.level -= gap * self.random.uniform();
            if need.gradient {
                let primal = self.primal(1.0, &cut, x);
                self.send(n, sense(problem), &cut, |level, gradient| reply.add_cut(level, gradient, &primal))?;
            }
        }
        Ok(())
    }

    /// Without cuts, a gap can be declared only as this error in the values, which is relative to 1 + |f|.
    pub fn value_error(&self) -> f64 {
        self.gap / (1.0 + self.problem.optimum.abs())
    }

    fn gap_at(&mut self, x: &[f64]) -> f64 {
        if self.gap == 0.0 || !self.problem.traits.has_any(DIFFERENCES) {
            return self.gap;
        }
        if self.latest.0 != x {
            self.latest = (x.to_vec(), self.value_error() * (1.0 + self.problem.objective(x).level.abs()));
        }
        self.latest.1.min(self.gap)
    }

    fn primal(&self, weight: f64, cut: &Cut, x: &[f64]) -> Vec<f64> {
        if !self.problem.traits.has(Trait::Primal) {
            return Vec::new();
        }
        let rise: f64 = (0..x.len()).map(|i| cut.gradient[i] * (self.problem.solution[i] - x[i])).sum();
        [&[weight, cut.level + rise], &cut.gradient[..]].concat()
    }

    /// Hands `sign` times a `cut` in `n` variables to `add`, dense or sparse.
    fn send(
        &self,
        n: usize,
        sign: f64,
        cut: &Cut,
        add: impl FnOnce(f64, Gradient) -> bgs::Result<()>,
    ) -> bgs::Result<()> {
        let is_sparse = self.problem.traits.has(Trait::SparseGradients);
        let entry = |i: usize| if i < self.seen { sign * cut.gradient[i] } else { 0.0 };
        let positions: Vec<usize> = (0..n).filter(|&i| !is_sparse || entry(i) != 0.0).collect();
        let entries: Vec<f64> = positions.iter().map(|&i| entry(i)).collect();
        add(
            sign * cut.level,
            if is_sparse { Gradient::Sparse(&positions, &entries) } else { Gradient::Dense(&entries) },
        )
    }
}
