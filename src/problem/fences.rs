//! Feasibility cuts. A run appends them to its linear constraints, where they are called fences.

use super::Problem;
use crate::error::Result;
use crate::linalg::storage::grow;
use crate::linalg::vectors::Gradient;

/// The constraint gradientᵀz ≤ limit, from a component whose unbounded ray is `ray`.
pub struct Fence<'a> {
    pub gradient: Gradient<'a>,
    pub limit: f64,
    pub component: usize,
    pub ray: &'a [f64],
}

impl Problem {
    pub fn add_fence(&mut self, Fence { gradient, limit, component, ray }: Fence) -> Result<()> {
        let (rows, size) = (&mut self.region.linear, gradient.entries().len());
        grow(&mut rows.columns, size)?;
        grow(&mut rows.values, size)?;
        grow(&mut self.rays, ray.len())?;
        gradient.for_each(|i, entry| {
            rows.columns.extend((entry != 0.0).then_some(i));
            rows.values.extend((entry != 0.0).then_some(entry));
        });
        rows.starts.extend(rows.starts.is_empty().then_some(0));
        rows.starts.push(rows.values.len());
        rows.limits.lower.push(f64::NEG_INFINITY);
        rows.limits.upper.push(limit);
        self.rays.extend_from_slice(ray);
        self.region.owners.push(component);
        Ok(())
    }

    /// The fences, in the order of their rows.
    pub fn fences(&self) -> impl Iterator<Item = Fence<'_>> {
        let (region, mut rays) = (&self.region, &self.rays[..]);
        region.owners.iter().zip(region.declared_rows()..).map(move |(&component, row)| Fence {
            gradient: region.linear.row(row),
            limit: region.linear.limits.upper[row],
            component,
            ray: rays.split_off(..self.given_primal(component)).unwrap_or_default(),
        })
    }

    pub(super) fn has_consistent_fences(&self) -> bool {
        let owners = &self.region.owners;
        owners.len() <= self.region.linear.len()
            && owners.iter().all(|&owner| owner < self.components)
            && owners.iter().fold(0usize, |sum, &owner| sum.saturating_add(self.given_primal(owner))) == self.rays.len()
    }
}
