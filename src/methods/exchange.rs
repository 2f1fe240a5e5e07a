//! The points that a method wants evaluated, and what was found there.

use crate::error::Result;
use crate::linalg::storage::{Rows, filled, reserved};
use crate::linalg::vectors::{Load, Vectors};
use crate::master::Shape;
use crate::problem::differences::Blur;
use crate::records::persist;

/// What a task asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Need {
    /// The value of f.
    pub value: bool,
    /// A subgradient.
    pub gradient: bool,
    /// Whether f is differentiable at the point. Only the paper's method asks, and only on request.
    pub differentiability: bool,
}

persist!(Need: value, gradient, differentiability);

impl Need {
    pub(crate) const NOTHING: Self = Self { value: false, gradient: false, differentiability: false };
    pub(crate) const VALUE: Self = Self { value: true, ..Self::NOTHING };
    pub(crate) const BOTH: Self = Self { gradient: true, ..Self::VALUE };
}

/// Why some groups at a point have the model's cut in place of their own.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Shortfall {
    #[default]
    None = 0,
    /// The step was known to have failed.
    Failed = 1,
    /// Their answers have yet to come.
    Pending = 2,
    /// They gave feasibility cuts.
    Infeasible = 3,
}

crate::records::persist_enum!(Shortfall: None, Failed, Pending, Infeasible);

/// Cuts, each given by its level at the point where it was taken.
#[derive(Debug)]
pub struct Cuts {
    pub levels: Vec<f64>,
    pub gradients: Vectors,
    pub primal: Rows,
}

persist!(Cuts: levels, gradients, primal; where is_consistent);

impl Cuts {
    fn new(capacity: usize, shape: Shape) -> Result<Self> {
        let (gradients, primal) =
            (Vectors::new(capacity, shape.n, shape.sparse_room(capacity))?, shape.primal_rows(capacity)?);
        let mut cuts = Self { levels: reserved(capacity)?, gradients, primal };
        cuts.primal.reserve(capacity).map(|()| cuts)
    }

    fn is_consistent(&self) -> bool {
        self.primal.len() == self.len() && self.gradients.len() <= self.len()
    }

    pub fn len(&self) -> usize {
        self.levels.len()
    }

    pub fn is_full(&self) -> bool {
        self.len() == self.gradients.capacity()
    }

    /// Multiplies cut `k` by a factor, if there is one.
    fn scale(&mut self, k: usize, factor: Option<f64>) {
        if let Some(factor) = factor {
            self.levels[k] *= factor;
            self.gradients.scale(k, factor);
            self.primal[k][0] *= factor;
        }
    }

    /// Sets the number of cuts. Gradients are appended as they arrive.
    pub fn set_len(&mut self, len: usize) {
        self.levels.resize(len, 0.0);
        self.gradients.truncate(len);
        self.primal.set_len(len);
    }
}

#[derive(Debug)]
pub struct Exchange {
    pub points: Rows,
    pub need: Need,
    /// f, or the oracle's upper estimate of it, at each point. NaN where f or its gradient is undefined, and ∞
    /// where there is a shortfall.
    pub values: Vec<f64>,
    pub shortfall: Shortfall,
    /// Each value's part that is f itself, and the most by which a nonlinear constraint exceeds 0.
    pub objectives: Vec<f64>,
    pub violations: Vec<f64>,
    /// The gap between the values and the levels that the oracle is bound to leave.
    pub lasting_gap: f64,
    /// The request's one point is that of the request before, whose upper estimates still hold.
    pub is_repeat: bool,
    pub differentiable: Vec<bool>,
    /// The highest cut of each group at each point, point by point.
    pub cuts: Cuts,
    /// Further cuts that the oracle offered.
    pub extras: Cuts,
    /// For each further cut, the index in `cuts` of its point and group.
    pub extra_owners: Vec<usize>,
    pub groups: usize,
    /// How many of the groups are terms of f. The others are nonlinear constraints, times their weights.
    pub terms: usize,
    /// The change in f that matters to the method now, and how exact the differences were.
    pub resolution: f64,
    pub blur: Blur,
}

persist!(Exchange: points, need, values, shortfall, objectives, violations, lasting_gap, is_repeat, differentiable, cuts, extras, extra_owners, resolution, blur; where is_consistent);

impl Exchange {
    pub fn new(shape: Shape, extras: usize, constraints: usize) -> Result<Self> {
        let points = shape.points;
        Ok(Self {
            points: Rows::new(points, shape.n)?,
            need: Need::BOTH,
            values: reserved(points)?,
            shortfall: Shortfall::None,
            objectives: filled(points, f64::NAN)?,
            violations: filled(points, f64::NAN)?,
            lasting_gap: 0.0,
            is_repeat: false,
            differentiable: reserved(points)?,
            cuts: Cuts::new(points.saturating_mul(shape.groups), shape)?,
            extras: Cuts::new(extras, shape)?,
            extra_owners: reserved(extras)?,
            groups: shape.groups,
            terms: shape.groups - constraints,
            resolution: f64::INFINITY,
            blur: Blur::default(),
        })
    }

    fn is_consistent(&self) -> bool {
        let count = self.points.len();
        [self.values.len(), self.differentiable.len(), self.cuts.len()] == [count, count, count * self.groups]
            && self.extra_owners.len() == self.extras.len()
            && self.extra_owners.iter().all(|&owner| owner < self.cuts.len())
    }

    /// What the cuts take up.
    pub fn occupancy(&self) -> Load {
        self.cuts.gradients.occupancy() + self.extras.gradients.occupancy()
    }

    /// Begins a request for `count` points. Those that were there keep their place, value and level.
    pub fn request(&mut self, count: usize, need: Need) {
        self.points.set_len(count);
        (self.need, self.shortfall, self.is_repeat) = (need, Shortfall::None, false);
        self.values.resize(count, f64::NAN);
        self.differentiable.resize(count, true);
        self.cuts.set_len(count * self.groups);
        self.extras.set_len(0);
        self.extra_owners.clear();
    }

    /// The sum of the levels at a point: a lower estimate of f that is exact for an exact oracle.
    pub fn level(&self, point: usize) -> f64 {
        (0..self.groups).map(|group| self.level_of(point, group)).sum()
    }

    /// A group's part in that. A nonlinear constraint counts only where it is violated.
    pub fn level_of(&self, point: usize, group: usize) -> f64 {
        if self.is_slack(point, group) { 0.0 } else { self.cuts.levels[point * self.groups + group] }
    }

    /// Whether the group is a nonlinear constraint that holds at the point.
    pub fn is_slack(&self, point: usize, group: usize) -> bool {
        group >= self.terms && self.cuts.levels[point * self.groups + group] <= 0.0
    }

    /// Multiplies the cuts of each nonlinear constraint by its factor.
    pub fn reweigh(&mut self, factors: &[f64]) {
        let (groups, terms) = (self.groups, self.terms);
        let factor = |owner: usize| (owner % groups).checked_sub(terms).map(|j| factors[j]);
        (0..self.cuts.len()).for_each(|k| self.cuts.scale(k, factor(k)));
        self.extra_owners.iter().enumerate().for_each(|(k, &owner)| self.extras.scale(k, factor(owner)));
        for point in 0..self.points.len() {
            self.values[point] =
                self.objectives[point] + (terms..groups).map(|group| self.level_of(point, group)).sum::<f64>();
        }
    }

    /// Asks for f and its gradient at `point` alone.
    pub fn request_at(&mut self, point: &[f64]) {
        self.request(1, Need::BOTH);
        self.points[0].copy_from_slice(point);
    }

    /// Writes the sum of the groups' gradients at a point.
    pub fn total_gradient(&self, point: usize, out: &mut [f64]) {
        self.cuts.gradients.get(point * self.groups).write_to(out);
        let counted = (1..self.groups).filter(|&group| !self.is_slack(point, group));
        counted.for_each(|group| self.cuts.gradients.get(point * self.groups + group).add_to(1.0, out));
    }

    /// The points at which f and its gradient are defined.
    pub fn defined(&self) -> impl Iterator<Item = usize> {
        (0..self.points.len()).filter(|&point| self.is_defined(point))
    }

    /// Those of them at which every component has answered.
    pub fn complete(&self) -> impl Iterator<Item = usize> {
        (0..self.points.len()).filter(|&point| self.values[point].is_finite())
    }

    /// Whether some component has given a feasibility cut at the point.
    pub fn is_outside(&self, point: usize) -> bool {
        self.shortfall == Shortfall::Infeasible && !self.values[point].is_finite()
    }

    /// The defined point with the lowest level, among those that are not outside.
    pub fn lowest(&self) -> Option<usize> {
        self.defined().filter(|&point| !self.is_outside(point)).min_by(|&a, &b| self.level(a).total_cmp(&self.level(b)))
    }

    pub fn is_defined(&self, point: usize) -> bool {
        !self.values[point].is_nan()
    }
}
