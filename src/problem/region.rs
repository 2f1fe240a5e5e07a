//! The feasible set: bounds on the variables, and sparse linear constraints.

use crate::error::{Result, refuse};
use crate::linalg::storage::{copied, filled};
use crate::linalg::vectors::Gradient;
use std::fmt;

/// A bound this large or larger is no bound. It covers infinity and Fortran's huge() in either precision.
pub const NO_BOUND: f64 = 1e30;
/// A point satisfies a linear constraint if it does so to this share of the terms' size.
pub const FEASIBILITY: f64 = 1e-9;

/// One side of a bound or of a linear constraint, which reads aᵀx ≤ b. Sides 2i and 2i + 1 are the lower
/// and upper side of variable i; the constraints' sides follow those of the n variables.
pub type Side = usize;

/// Limits that are infinite where there is none. Both are empty if there are none at all.
#[derive(Debug, Default)]
pub struct Limits {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Limits {
    /// Checks and copies the limits of `count` things, each called `what`.
    pub fn new(what: &str, count: usize, lower: Option<&[f64]>, upper: Option<&[f64]>) -> Result<Self> {
        let read = |given: Option<&[f64]>, none: f64| {
            let Some(given) = given else { return filled(count, none) };
            if given.len() != count {
                refuse!(InvalidArgument, "{} limits were given for {count} {what}s", given.len());
            }
            let mut limits = copied(given)?;
            limits.iter_mut().filter(|limit| limit.abs() >= NO_BOUND).for_each(|limit| *limit *= f64::INFINITY);
            Ok(limits)
        };
        let limits = Self { lower: read(lower, f64::NEG_INFINITY)?, upper: read(upper, f64::INFINITY)? };
        for (i, (&low, &high)) in limits.lower.iter().zip(&limits.upper).enumerate() {
            if low.is_nan() || high.is_nan() {
                refuse!(InvalidArgument, "a limit of {what} {i} is NaN");
            }
            if low > high || low == f64::INFINITY || high == f64::NEG_INFINITY {
                refuse!(Infeasible, "infeasible: {what} {i} must be at least {low:?} and at most {high:?}");
            }
        }
        Ok(limits)
    }

    /// How far thing `i` can move from `x` against `slope`.
    pub fn room_downhill(&self, i: usize, x: f64, slope: f64) -> f64 {
        if slope > 0.0 { x - self.lower[i] } else { self.upper[i] - x }
    }

    /// How many limits are finite.
    pub fn sides(&self) -> usize {
        self.lower.iter().chain(&self.upper).filter(|limit| limit.is_finite()).count()
    }
}

/// Constraints lower ≤ Ax ≤ upper, with A in compressed sparse rows.
#[derive(Debug, Default)]
pub struct Linear {
    pub starts: Vec<usize>,
    pub columns: Vec<usize>,
    pub values: Vec<f64>,
    pub limits: Limits,
}

impl Linear {
    pub fn new(n: usize, starts: &[usize], columns: &[usize], values: &[f64], limits: Limits) -> Result<Self> {
        let linear = Self { starts: copied(starts)?, columns: copied(columns)?, values: copied(values)?, limits };
        linear.check(n).map(|()| linear)
    }

    fn check(&self, n: usize) -> Result<()> {
        let entries = self.starts.last().copied().unwrap_or(0);
        if self.starts.first().is_some_and(|&first| first != 0) || !self.starts.is_sorted() {
            refuse!(InvalidArgument, "the constraints' row starts must begin at 0 and never decrease");
        }
        if self.columns.len() != entries || self.values.len() != entries {
            let (columns, values) = (self.columns.len(), self.values.len());
            refuse!(
                InvalidArgument,
                "the row starts announce {entries} entries, not {columns} columns and {values} values"
            );
        }
        for row in 0..self.len() {
            if let Some((i, a)) = self.entries(row).find(|&(i, a)| i >= n || !a.is_finite()) {
                refuse!(
                    InvalidArgument,
                    "constraint {row} has the entry {a} in column {i}: entries must be finite, and columns below {n}"
                );
            }
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Keeps the first so many `rows`.
    pub fn truncate(&mut self, rows: usize) {
        let entries = self.starts.get(rows).copied().unwrap_or(0);
        self.starts.truncate(rows + 1);
        self.columns.truncate(entries);
        [(&mut self.values, entries), (&mut self.limits.lower, rows), (&mut self.limits.upper, rows)]
            .into_iter()
            .for_each(|(numbers, len)| numbers.truncate(len));
    }

    /// Writes scales for the variables that give every column entries of about the same size.
    pub fn column_scales(&self, scales: &mut [f64]) {
        scales.fill(0.0);
        self.columns.iter().zip(&self.values).for_each(|(&i, a)| scales[i] = scales[i].max(a.abs()));
        scales.iter_mut().for_each(|scale| *scale = if *scale > 1e-100 { scale.recip() } else { 1.0 });
    }

    /// A row's entries. Their columns may come in any order, and repeat.
    pub fn row(&self, row: usize) -> Gradient<'_> {
        let range = self.starts[row]..self.starts[row + 1];
        Gradient::Sparse(&self.columns[range.clone()], &self.values[range])
    }

    fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        (self.starts[row]..self.starts[row + 1]).map(|k| (self.columns[k], self.values[k]))
    }
}

/// The feasible set in n variables.
#[derive(Debug, Default)]
pub struct Region {
    pub n: usize,
    pub bounds: Limits,
    pub linear: Linear,
    /// The last rows are feasibility cuts, from these components.
    pub owners: Vec<usize>,
}

impl Region {
    pub fn new(n: usize) -> Self {
        Self { n, ..Self::default() }
    }

    pub fn try_clone(&self) -> Result<Self> {
        let copy = |limits: &Limits| Ok(Limits { lower: copied(&limits.lower)?, upper: copied(&limits.upper)? });
        let Linear { starts, columns, values, limits } = &self.linear;
        Ok(Self {
            n: self.n,
            bounds: copy(&self.bounds)?,
            linear: Linear::new(self.n, starts, columns, values, copy(limits)?)?,
            owners: copied(&self.owners)?,
        })
    }

    pub fn is_consistent(&self) -> bool {
        let valid = |limits: &Limits, count| Limits::new("", count, Some(&limits.lower), Some(&limits.upper)).is_ok();
        valid(&self.bounds, if self.has_bounds() { self.n } else { 0 })
            && valid(&self.linear.limits, self.linear.len())
            && self.linear.check(self.n).is_ok()
    }

    /// How many of the rows are the user's own constraints.
    pub fn declared_rows(&self) -> usize {
        self.linear.len() - self.owners.len()
    }

    /// The upper side of each feasibility cut, with its gradient.
    pub fn feasibility_sides(&self) -> impl Iterator<Item = (Side, Gradient<'_>)> + Clone {
        (self.declared_rows()..self.linear.len()).map(|row| (2 * (self.n + row) + 1, self.linear.row(row)))
    }

    pub fn has_bounds(&self) -> bool {
        !self.bounds.lower.is_empty()
    }

    pub fn is_whole_space(&self) -> bool {
        !self.has_bounds() && self.linear.is_empty()
    }

    /// The bounds of variable `i`.
    pub fn interval(&self, i: usize) -> (f64, f64) {
        if self.has_bounds() {
            (self.bounds.lower[i], self.bounds.upper[i])
        } else {
            (f64::NEG_INFINITY, f64::INFINITY)
        }
    }

    /// The bounds, with those that single rows imply where there are none.
    pub fn implied_bounds(&self) -> Result<Limits> {
        let (mut lower, mut upper) = (filled(self.n, 0.0)?, filled(self.n, 0.0)?);
        (0..self.n).for_each(|i| (lower[i], upper[i]) = self.interval(i));
        for side in (0..3).flat_map(|_| self.linear_sides()).filter(|&side| self.limit(side).is_finite()) {
            let terms = || {
                self.linear
                    .entries(side / 2 - self.n)
                    .map(|(i, a)| (i, Self::sign(side) * a))
                    .filter(|term| term.1 != 0.0)
            };
            let least = |(i, a): (usize, f64)| a * if a > 0.0 { lower[i] } else { upper[i] };
            let room = Self::sign(side) * self.limit(side) - terms().map(least).sum::<f64>();
            for (i, a) in terms().filter(|_| room.is_finite()) {
                let (near, far) = if a > 0.0 { (lower[i], &mut upper[i]) } else { (upper[i], &mut lower[i]) };
                *far = if far.is_finite() { *far } else { near + room / a };
            }
        }
        Ok(Limits { lower, upper })
    }

    /// Moves `x` into the bounds.
    pub fn clamp(&self, x: &mut [f64]) {
        for (x, (low, high)) in x.iter_mut().zip(self.bounds.lower.iter().zip(&self.bounds.upper)) {
            *x = x.max(*low).min(*high);
        }
    }

    pub fn bound_sides(&self) -> std::ops::Range<Side> {
        0..2 * self.bounds.lower.len()
    }

    pub fn linear_sides(&self) -> std::ops::Range<Side> {
        2 * self.n..2 * (self.n + self.linear.len())
    }

    /// The constraint that `side` belongs to, or None for a bound.
    pub fn constraint(&self, side: Side) -> Option<usize> {
        (side / 2).checked_sub(self.n)
    }

    /// The side of `row` that its `multiplier` presses on: the upper one if that is positive.
    pub fn pressed_side(&self, row: usize, multiplier: f64) -> Side {
        2 * (self.n + row) + usize::from(multiplier > 0.0)
    }

    /// −1 for a lower side and 1 for an upper one.
    pub fn sign(side: Side) -> f64 {
        if side.is_multiple_of(2) { -1.0 } else { 1.0 }
    }

    /// The limit that `side` sets on its variable or row.
    pub fn limit(&self, side: Side) -> f64 {
        let (limits, i) = self.constraint(side).map_or((&self.bounds, side / 2), |row| (&self.linear.limits, row));
        if Self::sign(side) < 0.0 { limits.lower[i] } else { limits.upper[i] }
    }

    /// b − aᵀx, and the size of the terms in it.
    pub fn slack(&self, side: Side, x: &[f64]) -> (f64, f64) {
        let (value, size) = match self.constraint(side) {
            None => (x[side / 2], x[side / 2].abs()),
            Some(row) => self
                .linear
                .entries(row)
                .fold((0.0, 0.0), |(sum, size), (i, a)| (sum + a * x[i], size + a.abs() * x[i].abs().max(1.0))),
        };
        (Self::sign(side) * (self.limit(side) - value), size)
    }

    /// Whether `x` misses `side` by more than `tolerance` times the size of the terms.
    pub fn violates(&self, side: Side, x: &[f64], tolerance: f64) -> bool {
        self.limit(side).is_finite() && {
            let (slack, size) = self.slack(side, x);
            slack < -tolerance * size
        }
    }

    /// Whether `x` satisfies the linear constraints.
    pub fn admits(&self, x: &[f64]) -> bool {
        !self.linear_sides().any(|side| self.violates(side, x, FEASIBILITY))
    }

    /// Whether the linear constraints allow the step `scale · direction` from `x`, whichever of its entries
    /// the bounds cut short.
    pub fn allows(&self, x: &[f64], scale: f64, direction: &[f64]) -> bool {
        self.linear_sides().all(|side| {
            let rises =
                self.linear.entries(side / 2 - self.n).map(|(i, a)| Self::sign(side) * a * scale * direction[i]);
            rises.map(|rise| rise.max(0.0)).sum::<f64>() <= self.slack(side, x).0.max(0.0)
        })
    }

    /// Adds each linear constraint's row, times its multiplier, to `out`. Returns the multipliers times the slacks at `x`.
    pub fn add_rows(&self, multipliers: &[f64], x: &[f64], out: &mut [f64]) -> f64 {
        let active = multipliers.iter().enumerate().filter(|(_, multiplier)| **multiplier != 0.0);
        active.fold(0.0, |error, (row, &multiplier)| {
            self.linear.row(row).add_to(multiplier, out);
            error + multiplier.abs() * self.slack(self.pressed_side(row, multiplier), x).0
        })
    }

    /// What it would cost, at its `multiplier`, to mend a miss of `row` by `x`.
    pub fn price_of_miss(&self, row: usize, multiplier: f64, x: &[f64]) -> f64 {
        multiplier.abs() * (-self.slack(self.pressed_side(row, multiplier), x).0).max(0.0)
    }

    /// Writes `scale` times the normal a.
    pub fn normal(&self, side: Side, scale: f64, out: &mut [f64]) {
        out.fill(0.0);
        match self.constraint(side) {
            None => out[side / 2] = scale * Self::sign(side),
            Some(row) => self.linear.entries(row).for_each(|(i, a)| out[i] += scale * Self::sign(side) * a),
        }
    }

    /// Names `side` for a message.
    pub fn describe(&self, side: Side) -> impl fmt::Display {
        let which = if Self::sign(side) < 0.0 { "lower" } else { "upper" };
        match self.constraint(side) {
            None => format!("the {which} bound of variable {}", side / 2),
            Some(row) if row >= self.declared_rows() => {
                format!("a feasibility cut of component {}", self.owners[row - self.declared_rows()])
            }
            Some(row) => format!("the {which} limit of constraint {row}"),
        }
    }
}
