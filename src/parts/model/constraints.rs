//! Constraints in the subproblem. A normal joins the bundle only once a solution has missed its constraint.

use super::{Caution, Forecast, Model, Subproblem};
use crate::error::{Result, refuse};
use crate::parts::bundle::Note;
use crate::parts::kernels::{all_finite, norm};
use crate::parts::qp::NO_GROUP;
use crate::parts::region::{FEASIBILITY, Region, Side};

/// A constraint joins the QP once a trial point misses it by this share of its terms.
const VIOLATION: f64 = 1e-14;
/// A centre that misses a constraint by more than this share is steered back to it.
const TOLERATED_MISS: f64 = 1e-13;
/// Rounds of adding violated constraints in one solve. Each round adds all that it finds.
const MOST_ROUNDS: usize = 100;
/// The ridge on a normal whose variables bounds may all hold, as a share of its squared length.
pub(super) const RIDGE: f64 = 1e-10;

impl Model {
    /// The point of `region` nearest to `x`. The model must be new, and is empty again afterwards.
    pub fn project(&mut self, region: &Region, x: &[f64], out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(x);
        region.clamp(out);
        if region.admits(out) {
            return Ok(());
        }
        for equilibrated in [false, true] {
            if equilibrated {
                // Variables in very different units make the Euclidean projection too ill-conditioned.
                // A feasible point that is nearest in the constraints' own units will do instead.
                region.linear.column_scales(&mut self.spare);
                self.metric.set_diagonal(&self.spare);
            }
            self.bundle.clear();
            self.aggregate.fill(0.0);
            for group in 0..self.bundle.shape.groups {
                self.bundle.push_unlinked(&mut self.metric, group, &self.aggregate, &[], Note::default());
            }
            self.bundle.adopt_metric(&mut self.metric);
            self.solve(region, x, 1.0, Caution::default(), 0.0, out);
            if region.admits(out) && all_finite(out) {
                self.bundle.clear();
                return Ok(());
            }
        }
        // Weights grow without limit along a proof of infeasibility, so the heaviest normals are in it.
        let bundle = &self.bundle;
        let heft = |j: &usize| bundle.weight(*j) * bundle.notes[*j].slope;
        let rows = bundle.normals().filter(|&j| region.constraint(bundle.notes[j].origin).is_some() && heft(&j) > 0.0);
        let heaviest = rows.max_by(|a, b| heft(a).total_cmp(&heft(b))).map(|j| bundle.notes[j].origin);
        let missed = region.linear_sides().find(|&side| region.violates(side, out, FEASIBILITY));
        let hollow = bundle.normals().find(|&j| bundle.notes[j].slope == 0.0).map(|j| bundle.notes[j].origin);
        let culprit = region.describe(hollow.or(heaviest).or(missed).unwrap_or(region.linear_sides().start));
        refuse!(Infeasible, "infeasible: {culprit} cannot be met together with the other constraints and bounds")
    }

    /// Solves the subproblem to the relative accuracy `slack`, and writes x + d to `trial`.
    pub fn solve(
        &mut self,
        region: &Region,
        x: &[f64],
        t: f64,
        caution: Caution,
        slack: f64,
        trial: &mut [f64],
    ) -> Forecast {
        let subproblem = Subproblem { region, x, t, caution, slack, tolerated_miss: TOLERATED_MISS };
        let forecast = self.solve_in_rounds(subproblem, trial);
        let admitted = region.admits(trial);
        if region.linear.is_empty() || (admitted && forecast.error >= 0.0) || !region.admits(x) {
            return forecast;
        }
        // Mending the centre's slight misses has failed, or costs more than the step gains: leave them.
        if !admitted {
            self.bundle.remove_if(|bundle, j| !bundle.is_cut(j));
            self.bundle.qp.restart();
        }
        self.solve_in_rounds(Subproblem { tolerated_miss: FEASIBILITY, ..subproblem }, trial)
    }

    /// Solves with the listed constraints, lists those that the solution misses, and so on.
    fn solve_in_rounds(&mut self, subproblem: Subproblem, trial: &mut [f64]) -> Forecast {
        let region = subproblem.region;
        for j in 0..self.bundle.len() {
            if !self.bundle.is_cut(j) {
                self.bundle.notes[j].error = self.slack_of(subproblem, self.bundle.notes[j].origin);
            }
        }
        let mut rounds = 0;
        loop {
            let forecast = self.solve_listed(subproblem, trial);
            rounds += 1;
            if self.bundle.shape.normals == 0 || rounds == MOST_ROUNDS || !self.list_violated(subproblem, trial) {
                for side in
                    self.bundle.normals().filter(|&j| self.bundle.weight(j) > 0.0).map(|j| self.bundle.notes[j].origin)
                {
                    if region.constraint(side).is_none() {
                        trial[side / 2] = region.limit(side);
                    }
                }
                region.clamp(trial);
                return forecast;
            }
        }
    }

    /// A normal's error. A miss within rounding counts as zero, since redundant equalities could not all mend theirs.
    fn slack_of(&self, Subproblem { region, x, tolerated_miss, .. }: Subproblem, side: Side) -> f64 {
        let (slack, size) = region.slack(side, x);
        self.unit * if slack < -tolerated_miss * size { slack } else { slack.max(0.0) }
    }

    /// Adds the normals of the constraints that `trial` misses. Returns whether there were new ones.
    fn list_violated(&mut self, subproblem: Subproblem, trial: &[f64]) -> bool {
        let region = subproblem.region;
        self.listed.fill(false);
        self.bundle.normals().for_each(|j| self.listed[self.bundle.notes[j].origin] = true);
        let (mut count, mut added) = (self.bundle.normals().count(), false);
        let bounds = if self.clipping.is_some() { 0..0 } else { region.bound_sides() };
        for side in region.linear_sides().chain(bounds) {
            if self.listed[side] || !region.violates(side, trial, VIOLATION) {
                continue;
            }
            if count == self.bundle.shape.normals && !added {
                self.bundle.remove_if(|bundle, j| !bundle.is_cut(j) && bundle.weight(j) == 0.0);
                count = self.bundle.normals().count();
            }
            if count == self.bundle.shape.normals {
                break;
            }
            region.normal(side, self.unit, &mut self.spare);
            let squares = self.spare.iter().zip(self.metric.diagonal()).map(|(a, scale)| (a * scale).powi(2));
            let ridge = if self.clipping.is_some() { RIDGE * squares.sum::<f64>() } else { 0.0 };
            let note = Note {
                error: self.slack_of(subproblem, side),
                slope: norm(&self.spare),
                origin: side,
                ridge,
                ..Note::default()
            };
            self.bundle.push_unlinked(&mut self.metric, NO_GROUP, &self.spare, &[], note);
            self.bundle.link(self.bundle.len() - 1);
            (count, added) = (count + 1, true);
        }
        added
    }

    /// Calls `visit` with each variable whose bound's normal is active.
    pub fn held_variables(&self, visit: impl FnMut(usize)) {
        let active = self.bundle.normals().filter(|&j| self.bundle.weight(j) > 0.0);
        active.map(|j| self.bundle.notes[j].origin / 2).filter(|&i| i < self.bundle.shape.n).for_each(visit);
    }
}
