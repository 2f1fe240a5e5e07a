//! The subproblem as a quadratic program in scaled variables.
//!
//! The step is d = σ∘z, and values are in units of a guess at the decrease. Each group's model is its *reference*
//! cut plus a slack w ≥ 0, so its other cuts become rows (g − g_ref)ᵀd − w ≤ e − e_ref, which are sparser than the
//! cuts themselves, and a group with one cut is just a linear term:
//!
//! minimise ½‖z‖² + ½‖Yz‖² + costᵀz + Σw, with limits on z, w and the rows.

use crate::error::Result;
use crate::linalg::kernels::dot;
use crate::linalg::storage::{collected, filled, reserved};
use crate::linalg::sum::Sum;
use crate::linalg::vectors::{Gradient, Load, Vectors};
use crate::master::{Bundle, Subproblem};
use crate::problem::region::FEASIBILITY;
use std::ops::Range;

pub const NONE: usize = usize::MAX;
/// A reference may be this many times steeper than the gentlest cut of its group, or than a unit of the program,
/// before the differences lose digits.
pub const STEEPEST_REFERENCE: f64 = 1e3;
/// A solution may miss a constraint by this share of what the region admits.
const ALLOWED_MISS: f64 = 1e-2;

/// What a row stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Cut(usize),
    Constraint(usize),
    /// One of the metric's directions, whose square is charged.
    Direction,
}

#[derive(Clone, Copy)]
pub struct Row {
    pub source: Source,
    /// The variable w that the row subtracts, or `NONE`. Rows that share one are neighbours.
    pub slack: usize,
    /// How far a solution may miss the row.
    pub leeway: f64,
}

pub struct Program {
    pub n: usize,
    /// σ, which is zero for a fixed variable.
    pub scales: Vec<f64>,
    /// One entry for each of z and w.
    pub cost: Vec<f64>,
    /// The limits of z, of w, and of each row.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub rows: Vec<Row>,
    pub matrix: Vectors,
    /// Each group's reference cut, and its variable w or `NONE`.
    pub references: Vec<(usize, usize)>,
    /// The model's decrease is this, less costᵀ(z, w).
    pub constant: f64,
    /// Each cut's length in these variables.
    pub lengths: Vec<f64>,
    /// Whether the constraints that the centre misses, all of them slightly, have been moved to it. The program then
    /// has a solution even if they cross.
    pub is_lenient: bool,
}

impl Program {
    /// `weights` choose the references, and `unit` is the guess at the decrease.
    pub fn new(bundle: &mut Bundle, subproblem: Subproblem, weights: &[f64], unit: f64) -> Result<Self> {
        let (Subproblem { region, centre, t, .. }, n) = (subproblem, bundle.shape.n);
        let metric = bundle.metric.form();
        let count = bundle.len() + region.linear.len() + metric.weights.len();
        let (mut scales, length) = (filled(n, 0.0)?, t.sqrt() * unit.sqrt());
        let (mut lower, mut upper) = (reserved(n + count)?, reserved(n + count)?);
        for (i, x) in centre.iter().enumerate() {
            let (low, high) = region.interval(i);
            scales[i] = if low < high { length * metric.scales[i] } else { 0.0 };
            lower.push(if low < high { (low - x) / scales[i] } else { f64::NEG_INFINITY });
            upper.push(if low < high { (high - x) / scales[i] } else { f64::INFINITY });
        }
        let (cost, references) = (filled(n, 0.0)?, filled(bundle.shape.groups, (NONE, NONE))?);
        let (rows, matrix) = (reserved(count)?, Vectors::new(count, n, None)?);
        let lengths =
            collected((0..bundle.len()).map(|j| bundle.gradients.get(j).scaled_square(&scales).sqrt() / unit))?;
        let is_lenient = region.admits(centre);
        let mut program =
            Self { n, scales, cost, lower, upper, rows, matrix, references, constant: 0.0, lengths, is_lenient };
        let mut writer = Writer { sum: Sum::new(n)?, entries: reserved(n)? };
        program.add_cuts(bundle, subproblem, (weights, unit), &mut writer)?;
        program.add_constraints(subproblem, &mut writer)?;
        let mut direction = filled(if metric.weights.is_empty() { 0 } else { n }, 0.0)?;
        for (weight, singles) in metric.weights.iter().zip(metric.directions.chunks_exact(n)) {
            direction.iter_mut().zip(singles).for_each(|(entry, &single)| *entry = f64::from(single));
            writer.sum.add(weight / length, Gradient::Dense(&direction));
            let row = Row { source: Source::Direction, slack: NONE, leeway: f64::INFINITY };
            program.push(&mut writer, row, (f64::NEG_INFINITY, f64::INFINITY))?;
        }
        Ok(program)
    }

    /// How many of z and w there are.
    pub fn variables(&self) -> usize {
        self.cost.len()
    }

    /// The rows of each group that has some. They come before all others.
    pub fn blocks(&self) -> impl Iterator<Item = Range<usize>> {
        let groups = self.rows.chunk_by(|a, b| a.slack == b.slack).filter(|rows| rows[0].slack != NONE);
        groups.scan(0, |end, rows| Some(std::mem::replace(end, *end + rows.len())..*end))
    }

    pub fn is_equality(&self, row: usize) -> bool {
        self.lower[self.variables() + row] == self.upper[self.variables() + row]
    }

    /// The objective at `z`, with each w as low as it can be.
    pub fn objective(&self, z: &[f64]) -> Result<f64> {
        let (mut values, mut x) = (filled(self.rows.len(), 0.0)?, filled(self.variables(), 0.0)?);
        x[..self.n].copy_from_slice(z);
        self.matrix.dots(z, &mut values);
        let mut square = dot(z, z);
        for (row, (value, limit)) in self.rows.iter().zip(values.iter().zip(&self.upper[self.variables()..])) {
            match row.source {
                Source::Cut(_) => x[row.slack] = x[row.slack].max(value - limit),
                Source::Direction => square += value * value,
                Source::Constraint(_) => {}
            }
        }
        Ok(0.5 * square + dot(&self.cost, &x))
    }

    /// out = A(z, w).
    pub fn multiply(&self, x: &[f64], out: &mut [f64]) {
        self.matrix.dots(&x[..self.n], out);
        out.iter_mut().zip(&self.rows).for_each(|(out, row)| *out -= x.get(row.slack).unwrap_or(&0.0));
    }

    /// out += Aᵀy.
    pub fn add_transposed(&self, y: &[f64], out: &mut [f64]) {
        self.matrix.combine(y, &mut out[..self.n]);
        self.rows.iter().zip(y).filter(|(row, _)| row.slack != NONE).for_each(|(row, y)| out[row.slack] -= y);
    }

    fn add_cuts(
        &mut self,
        bundle: &Bundle,
        subproblem: Subproblem,
        (weights, unit): (&[f64], f64),
        writer: &mut Writer,
    ) -> Result<()> {
        let (notes, mut order) = (&bundle.notes, reserved(bundle.len())?);
        let error = |j: usize| subproblem.caution.error(&notes[j]) / unit;
        order.extend(bundle.cuts());
        order.sort_unstable_by_key(|&j| (notes[j].group, j));
        let groups = || order.chunk_by(|&a, &b| notes[a].group == notes[b].group);
        crate::linalg::storage::grow(&mut self.cost, bundle.shape.groups)?;
        for cuts in groups() {
            // The cut that carried the most weight is the likeliest to be active, which keeps w at its bound.
            let merit = |j: usize| (weights[j], -error(j));
            let gentlest = cuts.iter().map(|&j| self.lengths[j]).fold(f64::INFINITY, f64::min);
            let is_steep = |j: usize| self.lengths[j] > STEEPEST_REFERENCE * gentlest.max(1.0);
            let gentle = cuts.iter().copied().filter(|&j| !is_steep(j));
            let reference = gentle.reduce(|a, b| if merit(b) > merit(a) { b } else { a }).unwrap_or(NONE);
            self.references[notes[reference].group] = (reference, if cuts.len() > 1 { self.cost.len() } else { NONE });
            bundle.gradients.get(reference).add_to(unit.recip(), &mut self.cost[..self.n]);
            self.constant += error(reference);
            if cuts.len() > 1 {
                self.cost.push(1.0);
                self.lower.push(0.0);
                self.upper.push(f64::INFINITY);
            }
        }
        self.cost.iter_mut().zip(&self.scales).for_each(|(cost, scale)| *cost *= scale);
        for cuts in groups() {
            let (reference, slack) = self.references[notes[cuts[0]].group];
            for &j in cuts.iter().filter(|&&j| j != reference) {
                writer.sum.add(1.0, bundle.gradients.get(j));
                writer.sum.add(-1.0, bundle.gradients.get(reference));
                let row = Row { source: Source::Cut(j), slack, leeway: f64::INFINITY };
                self.push_scaled(writer, unit.recip(), row, (f64::NEG_INFINITY, error(j) - error(reference)))?;
            }
        }
        Ok(())
    }

    fn add_constraints(&mut self, Subproblem { region, centre, .. }: Subproblem, writer: &mut Writer) -> Result<()> {
        for (constraint, side) in region.linear_sides().step_by(2).enumerate() {
            let ((below, size), (above, _)) = (region.slack(side, centre), region.slack(side + 1, centre));
            let miss = if self.is_lenient { below.min(0.0) - above.min(0.0) } else { 0.0 };
            let (below, above) = (below - miss, above + miss);
            let (mut moves, entries) = (false, region.linear.row(constraint));
            entries.for_each(|i, entry| moves |= entry != 0.0 && self.scales[i] > 0.0);
            if moves && (below.is_finite() || above.is_finite()) {
                writer.sum.add(1.0, entries);
                let row = Row {
                    source: Source::Constraint(constraint),
                    slack: NONE,
                    leeway: ALLOWED_MISS * FEASIBILITY * size,
                };
                self.push(writer, row, (-below, above))?;
            }
        }
        Ok(())
    }

    fn push(&mut self, writer: &mut Writer, row: Row, limits: (f64, f64)) -> Result<()> {
        self.push_scaled(writer, 1.0, row, limits)
    }

    /// Appends the writer's sum, times `factor` and the variables' scales.
    fn push_scaled(
        &mut self,
        Writer { sum, entries }: &mut Writer,
        factor: f64,
        row: Row,
        (low, high): (f64, f64),
    ) -> Result<()> {
        self.matrix.reserve(Load { dense: 1, entries: self.n + 1 })?;
        sum.finish(|vector| {
            entries.clear();
            vector.for_each(|i, entry| entries.push(entry * factor * self.scales[i]));
            self.matrix.push(if let Gradient::Sparse(positions, _) = vector {
                Gradient::Sparse(positions, entries)
            } else {
                Gradient::Dense(entries)
            });
        });
        self.rows.push(row);
        self.lower.push(low);
        self.upper.push(high);
        Ok(())
    }
}

/// Space in which a row is put together.
struct Writer {
    sum: Sum,
    entries: Vec<f64>,
}
