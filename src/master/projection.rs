//! The feasible point nearest to a given one.

use super::{Caution, Master, Note, Subproblem};
use crate::error::{Result, refuse};
use crate::linalg::kernels::all_finite;
use crate::linalg::storage::filled;
use crate::linalg::vectors::{Gradient, Load};
use crate::metric::Form;
use crate::problem::region::{FEASIBILITY, Region};
use crate::watch::Watch;

impl Master {
    /// Writes the point of `region` nearest to `x`, or anything if the `watch` expires.
    /// The master is empty afterwards, and its metric is in no particular state.
    pub fn project(&mut self, region: &Region, x: &[f64], watch: &Watch, out: &mut [f64]) -> Result<()> {
        out.copy_from_slice(x);
        region.clamp(out);
        if region.admits(out) {
            return Ok(());
        }
        let subproblem = Subproblem {
            region,
            centre: x,
            t: 1.0,
            caution: Caution::default(),
            slack: 0.0,
            point: 0,
            enough: 0.0,
            threads: 1,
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
            self.clear();
            for group in 0..self.bundle.shape.groups {
                self.push_unlinked(Gradient::Sparse(&[], &[]), &[], Note { group, ..Note::default() });
            }
            self.engine.retrack(&mut self.bundle);
            self.solve(subproblem, out);
            self.failure().take().map_or(Ok(()), Err)?;
            if (region.admits(out) && all_finite(out)) || watch.has_expired() {
                self.clear();
                return Ok(());
            }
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
}
