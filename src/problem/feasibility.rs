//! Feasibility cuts. A run appends them to its linear constraints.

use super::Problem;
use super::cuts::Cut;
use super::region::NO_BOUND;
use crate::error::{Result, refuse};
use crate::linalg::storage::{filled, grow};
use crate::linalg::vectors::Gradient;

/// A cut is deepened until its point misses it by this share of its terms, the least that a master can see. Otherwise
/// that point would come again. Lower bounds are charged for it.
pub const LEAST_DEPTH: f64 = 4e-14;
/// A cut's limit is known to this share of its terms. One from far away gives way by as much of that as lower bounds are
/// not charged for.
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A point where f was finite may miss a cut by this share of its terms, and by an LP solver's tolerance.
const TOLERATED: f64 = 1e-5;
const LP_TOLERANCE: f64 = 1e-7;
/// Two cuts are parallel if the cosine between them is this close to 1.
const PARALLEL: f64 = 1e-14;
/// A round gives at most this many cuts, plus two for each variable.
const MOST_IN_A_ROUND: usize = 20;

/// The constraint gradientᵀz ≤ limit, from a component whose unbounded ray is `ray`.
#[derive(Clone, Copy)]
pub struct FeasibilityCut<'a> {
    pub gradient: Gradient<'a>,
    pub limit: f64,
    pub component: usize,
    pub ray: &'a [f64],
}

impl<'a> From<&'a Cut> for FeasibilityCut<'a> {
    fn from(cut: &'a Cut) -> Self {
        Self { gradient: cut.slopes(), limit: -cut.constant, component: cut.components[0], ray: &cut.primal }
    }
}

fn terms(gradient: Gradient, x: &[f64]) -> f64 {
    let mut size = 0.0;
    gradient.for_each(|i, entry| size += entry.abs() * x[i].abs().max(1.0));
    size
}

impl<'a> FeasibilityCut<'a> {
    /// The cut that has this `level` at `x`. Refuses it if it excludes a point that is known to be `feasible`.
    pub fn new(
        component: usize,
        x: &[f64],
        (level, gradient, ray): (f64, Gradient<'a>, &'a [f64]),
        feasible: Option<&[f64]>,
    ) -> Result<Self> {
        let size = terms(gradient, x);
        if level + size >= 0.5 * NO_BOUND {
            refuse!(
                BadOracle,
                "the feasibility cut of component {component} has terms beyond {NO_BOUND:e}; scale it down"
            );
        }
        let charged = feasible.map_or(0.0, |point| LEAST_DEPTH * terms(gradient, point));
        let depth = (level - (ROUNDING * size - charged).max(0.0)).max(LEAST_DEPTH * size);
        let cut = Self { gradient, limit: gradient.dot(x) - depth, component, ray };
        match feasible.and_then(|point| cut.excludes(point, size)) {
            Some(miss) => refuse!(
                BadOracle,
                "the feasibility cut of component {component} is {miss:.1e} above 0 at a point where f was finite"
            ),
            None => Ok(cut),
        }
    }

    /// By how much `point` misses the cut, if that is beyond tolerance. Its terms had this `size` where it was taken.
    pub fn excludes(&self, point: &[f64], size: f64) -> Option<f64> {
        let miss = self.gradient.dot(point) - self.limit;
        (miss > TOLERATED * (terms(self.gradient, point) + TOLERATED * size) + LP_TOLERANCE).then_some(miss)
    }

    /// The limit without what may have been taken off to deepen the cut near `x`.
    pub fn safe_limit(&self, x: &[f64]) -> f64 {
        self.limit + LEAST_DEPTH * terms(self.gradient, x)
    }

    /// The distance by which `x` lies outside.
    pub fn depth(&self, x: &[f64]) -> f64 {
        (self.gradient.dot(x) - self.limit) / self.gradient.norm()
    }

    /// The numbers that it takes up.
    pub fn numbers(&self) -> usize {
        2 * self.gradient.entries().len() + self.ray.len() + 8
    }
}

/// The deepest of a round's cuts, which come with their depths, without those that a parallel one implies.
pub fn deepest<'a>(mut found: Vec<(f64, FeasibilityCut<'a>)>, n: usize) -> Result<Vec<FeasibilityCut<'a>>> {
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut kept, mut dense) = (Vec::<(f64, FeasibilityCut)>::new(), filled(n, 0.0)?);
    for (_, cut) in found {
        let norm = cut.gradient.norm();
        dense.fill(0.0);
        cut.gradient.add_to(norm.recip(), &mut dense);
        let implies = |(length, other): &(f64, FeasibilityCut)| {
            other.limit / length <= cut.limit / norm && (other.gradient.dot(&dense) - length).abs() <= PARALLEL * length
        };
        if kept.len() < MOST_IN_A_ROUND + 2 * n && !kept.iter().any(implies) {
            kept.push((norm, cut));
        }
    }
    Ok(kept.into_iter().map(|(_, cut)| cut).collect())
}

impl Problem {
    pub fn add_feasibility_cut(
        &mut self,
        FeasibilityCut { gradient, limit, component, ray }: FeasibilityCut,
    ) -> Result<()> {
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

    /// Drops each feasibility cut that is not `kept`, in place.
    pub fn retain_feasibility_cuts(&mut self, kept: &[bool]) {
        let first = self.region.declared_rows();
        let (mut row, mut read, mut written) = (first, 0, 0);
        let mut from = self.region.linear.starts.get(first).copied().unwrap_or(0);
        for (k, &is_kept) in kept.iter().enumerate() {
            let (owner, ray) = (self.region.owners[k], self.given_primal(self.region.owners[k]));
            let rows = &mut self.region.linear;
            let entries = std::mem::replace(&mut from, rows.starts[first + k + 1])..from;
            if is_kept {
                rows.columns.copy_within(entries.clone(), rows.starts[row]);
                rows.values.copy_within(entries.clone(), rows.starts[row]);
                (rows.starts[row + 1], rows.limits.upper[row]) =
                    (rows.starts[row] + entries.len(), rows.limits.upper[first + k]);
                self.region.owners[row - first] = owner;
                self.rays.copy_within(read..read + ray, written);
                (row, written) = (row + 1, written + ray);
            }
            read += ray;
        }
        self.region.linear.truncate(row);
        self.region.owners.truncate(row - first);
        self.rays.truncate(written);
    }

    /// The feasibility cuts, in the order of their rows.
    pub fn feasibility_cuts(&self) -> impl Iterator<Item = FeasibilityCut<'_>> {
        let (region, mut rays) = (&self.region, &self.rays[..]);
        region.owners.iter().zip(region.declared_rows()..).map(move |(&component, row)| FeasibilityCut {
            gradient: region.linear.row(row),
            limit: region.linear.limits.upper[row],
            component,
            ray: rays.split_off(..self.given_primal(component)).unwrap_or_default(),
        })
    }

    pub(super) fn has_consistent_feasibility_cuts(&self) -> bool {
        let owners = &self.region.owners;
        owners.len() <= self.region.linear.len()
            && owners.iter().all(|&owner| owner < self.components)
            && owners.iter().fold(0usize, |sum, &owner| sum.saturating_add(self.given_primal(owner))) == self.rays.len()
    }
}
