//! The feasible point nearest to a given one.

use super::{Caution, Master, Note, Shape, Subproblem};
use crate::error::{Result, refuse};
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::{copied, filled};
use crate::linalg::sum::Sum;
use crate::linalg::vectors::{Gradient, Load};
use crate::metric::Form;
use crate::problem::feasibility::LEAST_DEPTH;
use crate::problem::region::{FEASIBILITY, Region, Side};
use crate::watch::Watch;

/// A variable without a bound is followed this many times as far as the rows are from a point.
const FURTHEST: f64 = 1e6;

impl Master {
    /// Writes the point of `region` nearest to `x`. Returns false if none was found before the `watch` expired or rounding prevailed, and fails if there provably is none.
    /// The master is empty afterwards, and its metric is in no particular state.
    pub fn project(&mut self, region: &Region, x: &[f64], watch: &Watch, out: &mut [f64]) -> Result<bool> {
        out.copy_from_slice(x);
        region.clamp(out);
        // An oracle is stricter about its own cuts than the region is.
        if region.admits(out)
            && !region.feasibility_sides().any(|(side, _)| region.violates(side, out, 0.5 * LEAST_DEPTH))
        {
            return Ok(true);
        }
        let subproblem = Subproblem {
            region,
            centre: x,
            t: 1.0,
            caution: Caution::default(),
            slack: 0.0,
            point: 0,
            enough: 0.0,
            watch,
        };
        self.bundle.metric.reset(1.0);
        let groups = self.bundle.shape.groups;
        self.reserve(groups, Load { dense: 0, entries: groups })?;
        for equilibrated in [false, true] {
            if equilibrated {
                // Variables in very different units make the Euclidean projection too ill-conditioned.
                // A feasible point that is nearest in the constraints' own units will do instead.
                let mut scales = filled(region.n, 0.0)?;
                region.linear.column_scales(&mut scales);
                self.bundle.metric.adopt(&Form { scales: scales.into(), ..Form::default() });
            }
            self.solve_without_cuts(subproblem, out)?;
            if !region.admits(out) && all_finite(out) {
                // From far off, the step is only as exact as x is. A second one mends that.
                self.solve_without_cuts(Subproblem { centre: &copied(out)?, ..subproblem }, out)?;
            }
            let is_found = region.admits(out) && all_finite(out);
            if is_found || watch.has_expired() {
                self.clear();
                return Ok(is_found);
            }
        }
        if !is_empty(region, x, watch)? {
            self.clear();
            return Ok(false);
        }
        let missed = region.linear_sides().find(|&side| region.violates(side, out, FEASIBILITY));
        let culprit = self.engine.culprit(&self.bundle, subproblem).or(missed);
        let culprit = region.describe(culprit.unwrap_or(region.linear_sides().start));
        let others = if region.owners.is_empty() {
            "constraints and bounds"
        } else {
            "feasibility cuts, constraints and bounds"
        };
        refuse!(Infeasible, "infeasible: {culprit} cannot be met together with the other {others}")
    }

    fn solve_without_cuts(&mut self, subproblem: Subproblem, out: &mut [f64]) -> Result<()> {
        self.clear();
        for group in 0..self.bundle.shape.groups {
            self.push_unlinked(Gradient::Sparse(&[], &[]), &[], Note { group, ..Note::default() });
        }
        self.engine.retrack(&mut self.bundle);
        self.solve(subproblem, out);
        self.failure().take().map_or(Ok(()), Err)
    }
}

/// Whether a combination of the rows proves that no point within the bounds meets them all. It comes from the least
/// violation, each row's in units of its length, by ever longer proximal steps from `x`.
fn is_empty(region: &Region, x: &[f64], watch: &Watch) -> Result<bool> {
    let (n, sides) = (region.n, || region.linear_sides().filter(|&side| region.limit(side).is_finite()));
    let (mut free, mut scales, mut centre) = (region.try_clone()?, filled(n, 0.0)?, copied(x)?);
    free.linear.truncate(0);
    free.owners.clear();
    region.linear.column_scales(&mut scales);
    region.clamp(&mut centre);
    let length = |side: Side| region.linear.row(side / 2 - n).scaled_square(&scales).sqrt().max(f64::MIN_POSITIVE);
    let miss = |side: Side| -region.slack(side, &centre).0 / length(side);
    let worst = sides().map(miss).fold(0.0, f64::max);
    if sides().any(|side| length(side) == f64::MIN_POSITIVE && miss(side) > 0.0) {
        return Ok(true);
    }
    let shape = Shape::of_program(&free, 1, sides().count() + 1, usize::MAX / 16);
    let (mut master, mut sum, mut space) = (Master::new(shape, &free)?, Sum::new(n)?, filled(n, 0.0)?);
    master.reserve(1, Load::default())?;
    master.push_unlinked(Gradient::Sparse(&[], &[]), &[], Note { error: worst, ..Note::default() });
    for side in sides() {
        master.reserve(1, Load::default())?;
        sum.add(Region::sign(side) / length(side), region.linear.row(side / 2 - n));
        let rounding = FEASIBILITY * region.slack(side, &centre).1 / length(side);
        sum.finish(|row| {
            master.push_unlinked(row, &[], Note { error: worst - miss(side) + rounding, ..Note::default() })
        });
    }
    master.bundle.metric.adopt(&Form { scales: scales[..].into(), ..Form::default() });
    master.link_all();
    let (caution, enough) = (Caution::default(), 1e-10 * worst);
    Ok([1e2, 1e6, 1e10].into_iter().any(|t| {
        let subproblem =
            Subproblem { region: &free, centre: &centre, t: t * worst, caution, slack: 0.0, point: 0, enough, watch };
        master.solve(subproblem, &mut space);
        let error = master.aggregate_without_bounds(&free, &centre, caution, &mut space);
        let room = |i: usize| {
            let (low, high) = region.interval(i);
            if space[i] > 0.0 { centre[i] - low } else { high - centre[i] }.min(FURTHEST * worst * scales[i])
        };
        error + (0..n).map(|i| space[i].abs() * room(i)).sum::<f64>() < worst
    }))
}
