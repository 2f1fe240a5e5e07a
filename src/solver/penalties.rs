//! Nonlinear constraints. The method minimises f + Σ ρⱼ·max(0, cⱼ), whose minimisers are the constrained ones once
//! each ρⱼ exceeds its multiplier. Raising a weight leaves every cut valid.

use super::{Reply, Run};
use crate::error::{Result, refuse};
use crate::linalg::kernels::norm;
use crate::linalg::storage::filled;
use crate::methods::Method;
use crate::status::Status;

/// A weight grows by the first factor if the centre's violation has grown to cost more than the predicted decrease
/// although the multiplier has this share of the weight,
/// and by the second if the run would end at an infeasible point.
const GROWTH: (f64, f64) = (3.0, 10.0);
const SATURATED: f64 = 0.9;
/// A constraint cannot be met once its penalty exceeds the size of f by this factor.
const HOPELESS: f64 = 1e9;
/// Or once it is about to overflow.
const HEAVIEST: f64 = 1e300;

impl Run {
    /// Chooses the weights from the `replies` at the start: the ratio of f's slope to each constraint's. One that is
    /// too low is soon raised, but one that is too high makes a curved edge a narrow ravine.
    pub(super) fn weigh_constraints(&mut self, replies: &[Reply]) {
        let (terms, constraints) = replies.split_at(self.problem.terms());
        if constraints.is_empty() {
            return;
        }
        let slope = |reply: &Reply| reply.cut(reply.main_cut()).1.norm();
        let steepness = terms.iter().map(slope).sum::<f64>() + norm(&self.problem.linear);
        let size = 1.0 + terms.iter().map(Reply::upper).sum::<f64>().abs();
        let reach = norm(&self.tally.x).max(1.0);
        for (weight, reply) in self.problem.penalties.iter_mut().zip(constraints) {
            // Deep inside, a constraint's slope may be far below the one at its boundary.
            let rise = slope(reply).max(-reply.upper() / reach);
            let guesses = [steepness / rise, size / (1.0 + reply.upper().abs())];
            *weight = guesses.into_iter().find(|&guess| guess.is_normal() && guess > 0.0).unwrap_or(1.0);
        }
    }

    /// The group of constraint `j`, less j.
    fn first_constraint_group(&self) -> usize {
        self.layout.shape.groups - self.problem.penalties.len()
    }

    /// max(0, cⱼ) at the centre, for each j.
    pub(super) fn violations(&self) -> Vec<f64> {
        let levels = &self.method.state().levels[self.first_constraint_group()..];
        levels.iter().zip(&self.problem.penalties).map(|(level, weight)| level / weight).collect()
    }

    /// Each cut on a constraint carries the factor of its gradient as its primal vector.
    pub(super) fn nonlinear_multipliers(&self) -> Result<Vec<f64>> {
        let (master, mut multipliers) = (&self.method.state().master, filled(self.problem.penalties.len(), 0.0)?);
        for (j, weight, note) in master.active().filter(|(_, _, note)| note.is_cut()) {
            if let Some(constraint) = note.group.checked_sub(self.first_constraint_group()) {
                multipliers[constraint] += weight * master.bundle.primal[j][0];
            }
        }
        Ok(multipliers)
    }

    /// Raises the weights that have proved too low since the centre had the `earlier` violations.
    pub(super) fn enforce_constraints(&mut self, earlier: &[f64]) -> Result<()> {
        if self.problem.penalties.is_empty() || !self.method.state().has_begun() {
            return Ok(());
        }
        self.refuse_nonconvex()?;
        let (violations, multipliers, first) =
            (self.violations(), self.nonlinear_multipliers()?, self.first_constraint_group());
        let has_ended = matches!(self.status, Status::Converged | Status::Stalled | Status::Contradicted);
        if self.status == Status::Unbounded && violations.iter().any(|&miss| miss > self.options.feasibility_tolerance)
        {
            self.status = Status::NumericalFailure;
        }
        let (state, mut rises) = (self.method.state_mut(), filled(self.layout.shape.groups, 0.0)?);
        let size = state.levels[..first].iter().map(|level| level.abs()).sum::<f64>() + state.first_range;
        for (j, (weight, &miss)) in self.problem.penalties.iter_mut().zip(&violations).enumerate() {
            let is_drifting = self.status == Status::Running
                && miss > earlier[j] * (1.0 + 1e-9)
                && *weight * miss > state.forecast.decrease
                && multipliers[j] > SATURATED * *weight;
            if !(miss > self.options.feasibility_tolerance && (has_ended || is_drifting)) {
                continue;
            }
            if (has_ended && *weight * miss > HOPELESS * size) || *weight * miss.max(1.0) > HEAVIEST {
                self.status = Status::Stalled;
                refuse!(
                    Infeasible,
                    "infeasible: nonlinear constraint {j} stays {miss:.1e} above 0 where the violation is least"
                );
            }
            let factor = if has_ended { GROWTH.1 } else { GROWTH.0 };
            (rises[first + j], *weight) = ((factor - 1.0) * *weight * miss, factor * *weight);
        }
        if rises.iter().all(|&rise| rise == 0.0) {
            return Ok(());
        }
        state.raise(&rises);
        // The next ask makes a new request.
        (self.status, self.concluded) = (Status::Running, true);
        Ok(())
    }

    /// Ends the run if the worst contradiction is between the cuts and values of a constraint.
    fn refuse_nonconvex(&mut self) -> Result<()> {
        let (Method::Adaptive(method), first) = (&self.method, self.first_constraint_group()) else { return Ok(()) };
        let cuts = method.state.master.bundle.notes.iter().filter(|note| note.is_cut() && note.error < 0.0);
        let worst = cuts.min_by(|a, b| a.error.total_cmp(&b.error)).filter(|_| method.state.is_contradicted());
        let Some(j) = worst.and_then(|note| note.group.checked_sub(first)) else { return Ok(()) };
        (self.status, self.concluded) = (Status::Contradicted, true);
        refuse!(
            BadOracle,
            "nonlinear constraint {j} is not convex, or its gradient is wrong: one of its cuts passes above it"
        )
    }
}
