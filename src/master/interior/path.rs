//! Mehrotra's predictor-corrector method on a [`Program`].
//!
//! The *activities* are the variables followed by the rows' values. Each finite limit of an inequality is a *side*,
//! with a slack and a multiplier whose product is driven to zero.

use super::newton::Newton;
use super::program::{NONE, Program, Source};
use crate::error::Result;
use crate::linalg::kernels::{all_finite, axpy, dot, largest, norm};
use crate::linalg::storage::{copied, filled, reserved};
use crate::watch::Watch;

const MOST_ITERATIONS: usize = 120;
/// The method gives up once this many iterations in a row have not improved on the best, if the gap is small or it
/// is past its first so many.
const PATIENCE: usize = 4;
const SETTLING: usize = 40;
/// A gap of this share of ‖z‖² is small enough too: the step is then right to a few per cent.
const STEP_ACCURACY: f64 = 1e-3;
/// A step goes this share of the way to the boundary, or further once the gap is small.
const TO_BOUNDARY: f64 = 0.99;
/// The gradient of the Lagrangian is known to this share of its terms.
const ROUNDING: f64 = 1e-14;
/// A Newton step is refined, at most this often, while its residual exceeds this share of the right-hand side.
const REFINEMENT: (usize, f64) = (3, 1e-9);

/// The start lies where the gap is this many times that of the guess.
const WIDENING: f64 = 3.0;
/// The slack of an undecided side starts at this share of the one that balances it with its multiplier.
const BALANCE: f64 = 0.1;
/// Each side of a constraint gives way by the target of its product over a ceiling: the multiplier that would
/// balance this many times the objective's slope. Where constraints leave no interior, their multipliers then stay
/// near the ceiling, and do not grow without limit.
const CEILING: f64 = 2.0;

#[derive(Clone, Copy, Default)]
struct Side {
    activity: usize,
    /// 1 for an upper limit, −1 for a lower one.
    sign: f64,
    limit: f64,
    /// The row's length if the side gives way, or else zero.
    give: f64,
    slack: f64,
    multiplier: f64,
    /// sign · (limit − activity) − slack, and the changes that the latest direction makes.
    miss: f64,
    slack_change: f64,
    multiplier_change: f64,
}

/// The variables, and a multiplier for each activity: positive at an upper limit.
#[derive(Default)]
pub struct Solution {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// The model's decrease, that or ‖z‖² if it is larger, and a bound on how far the objective is from its least.
    pub decrease: f64,
    pub size: f64,
    pub gap: f64,
    /// The worst miss of a constraint over its leeway.
    pub miss: f64,
    /// The diagonal of the Newton system that was factorised last, or nothing.
    pub diagonal: Vec<f64>,
}

pub struct Path<'a> {
    program: &'a Program,
    newton: &'a mut dyn Newton,
    sides: Vec<Side>,
    activities: Vec<f64>,
    /// The length of each activity's row.
    lengths: Vec<f64>,
    multipliers: Vec<f64>,
    /// The gradient of the Lagrangian.
    residual: Vec<f64>,
    diagonal: Vec<f64>,
    /// A right-hand side, the direction that solves it, and a correction to that.
    given: Vec<f64>,
    direction: Vec<f64>,
    correction: Vec<f64>,
}

impl<'a> Path<'a> {
    /// Starts at the centre, from a `guess` at the multipliers. The last solve's make that point nearly feasible on
    /// both sides, with a gap of about the decrease. It only has to be moved away from the boundary.
    pub fn new(program: &'a Program, newton: &'a mut dyn Newton, guess: Vec<f64>) -> Result<Self> {
        let (variables, count, vector) =
            (program.variables(), program.lower.len(), || filled(program.lower.len(), 0.0));
        let (mut sides, mut lengths, mut activities) = (reserved(2 * count)?, vector()?, vector()?);
        lengths[..program.n].fill(1.0);
        for (row, (k, entries)) in program.rows.iter().zip((variables..).zip(program.matrix.iter())) {
            lengths[k] = entries.norm();
            if row.slack != NONE {
                activities[row.slack] = activities[row.slack].max(-program.upper[k]);
            }
        }
        for &(reference, slack) in program.references.iter().filter(|(_, slack)| *slack != NONE) {
            lengths[slack] = program.lengths[reference];
        }
        let gives = Self::gives(program, &lengths)?;
        let (x, values) = activities.split_at_mut(variables);
        program.multiply(x, values);
        for activity in (0..count).filter(|&k| program.lower[k] < program.upper[k]) {
            for (sign, limit) in [(-1.0, program.lower[activity]), (1.0, program.upper[activity])] {
                let (slack, multiplier) =
                    ((sign * (limit - activities[activity])).abs(), (sign * guess[activity]).max(0.0));
                let side = Side { activity, sign, limit, give: gives[activity], slack, multiplier, ..Side::default() };
                sides.extend(limit.is_finite().then_some(side));
            }
        }
        let mut residual = copied(&program.cost)?;
        axpy(1.0, &guess, &mut residual);
        program.add_transposed(&guess[variables..], &mut residual);
        let products = sides.iter().map(|side: &Side| side.slack * side.multiplier).sum::<f64>();
        let unbalanced = norm(&residual[..program.n]);
        let mean = WIDENING * (1.0 + products + unbalanced) / sides.len() as f64;
        for side in &mut sides {
            // A side that is neither active nor slack gets both, in the units of a step.
            let balanced = BALANCE * mean.sqrt() * lengths[side.activity].max(mean.sqrt());
            side.slack = side.slack.max(balanced.min(mean / side.multiplier));
            side.multiplier = side.multiplier.max(mean / side.slack);
        }
        let diagonal = reserved(count)?;
        Ok(Self {
            program,
            newton,
            sides,
            activities,
            lengths,
            multipliers: guess,
            residual,
            diagonal,
            given: vector()?,
            direction: vector()?,
            correction: vector()?,
        })
    }

    /// Each activity's [`Side::give`]. Bounds give way only where equalities might leave them no interior.
    fn gives(program: &Program, lengths: &[f64]) -> Result<Vec<f64>> {
        let (variables, mut gives) = (program.variables(), filled(lengths.len(), 0.0)?);
        for j in (0..program.rows.len()).filter(|&j| matches!(program.rows[j].source, Source::Constraint(_))) {
            gives[variables + j] = lengths[variables + j];
            if program.is_equality(j) {
                program.matrix.get(j).for_each(|i, _| gives[i] = 1.0);
            }
        }
        Ok(gives)
    }

    /// The sum of the lengths of the terms in the objective's gradient.
    fn slope(&self) -> f64 {
        let (program, n) = (self.program, self.program.n);
        let cuts = program.rows.iter().zip(program.variables()..).filter(|(row, _)| row.slack != NONE);
        let of_cuts: f64 = cuts.map(|(_, k)| self.multipliers[k] * self.lengths[k]).sum();
        norm(&self.activities[..n]) + norm(&program.cost[..n]) + of_cuts
    }

    /// Follows the central path until the gap is within `accuracy` of the decrease, or is `enough`. Returns the best
    /// point on it.
    pub fn follow(mut self, accuracy: f64, enough: f64, watch: &Watch) -> Result<Solution> {
        let variables = self.program.variables();
        let (x, multipliers) = (filled(variables, f64::NAN)?, copied(&self.multipliers)?);
        let mut best = Solution { x, multipliers, decrease: f64::NAN, gap: f64::INFINITY, ..Solution::default() };
        let (mut least, mut waited) = (f64::INFINITY, 0);

        for iteration in 0..MOST_ITERATIONS {
            let (decrease, gap, miss) = self.measure();
            // Whoever sets a gap is after the multipliers, which hold wherever the point is.
            let miss = if enough > 0.0 { 0.0 } else { miss };
            let terms: f64 = self.lengths.iter().zip(&self.multipliers).map(|(length, y)| y.abs() * length).sum();
            let rounding = (ROUNDING * terms).powi(2) + enough;
            let square = dot(&self.activities[..self.program.n], &self.activities[..self.program.n]);
            let size = decrease.abs().max(square);
            let badness = (gap / ((accuracy * size).max(STEP_ACCURACY * square.min(decrease)) + rounding)).max(miss);
            // The decrease is erratic at first, so progress is judged by the gap itself.
            let merit = gap * miss.max(1.0);
            waited += usize::from(iteration > SETTLING || best.gap < accuracy.sqrt() * best.size);
            if merit < least || badness <= 1.0 {
                best.x.copy_from_slice(&self.activities[..variables]);
                best.multipliers.copy_from_slice(&self.multipliers);
                (best.decrease, best.size, best.gap, best.miss) = (decrease, size, gap, miss);
                (least, waited) = (merit, 0);
            }

            if badness <= 1.0 || waited > PATIENCE || watch.has_expired() || !self.step((gap / size).min(1.0))? {
                break;
            }
        }
        Ok(Solution { diagonal: self.diagonal, ..best })
    }

    /// Brings the activities, multipliers and residuals up to date. Returns the model's decrease, a bound on the
    /// gap, and the worst miss of a constraint over its leeway.
    fn measure(&mut self) -> (f64, f64, f64) {
        let (program, variables, n) = (self.program, self.program.variables(), self.program.n);
        let (x, values) = self.activities.split_at_mut(variables);
        program.multiply(x, values);
        self.sides.iter().for_each(|side| self.multipliers[side.activity] = 0.0);
        let mut gap = 0.0;
        for side in &mut self.sides {
            self.multipliers[side.activity] += side.sign * side.multiplier;
            side.miss = side.sign * (side.limit - self.activities[side.activity]) - side.slack;
            gap += side.multiplier * (side.slack + side.miss.abs());
        }
        self.residual.copy_from_slice(&program.cost);
        axpy(1.0, &self.activities[..n], &mut self.residual[..n]);
        axpy(1.0, &self.multipliers, &mut self.residual);
        program.add_transposed(&self.multipliers[variables..], &mut self.residual);
        let mut miss = 0f64;
        for (row, k) in program.rows.iter().zip(variables..) {
            let (value, y) = (self.activities[k], self.multipliers[k]);
            let outside = (program.lower[k] - value).max(value - program.upper[k]).max(0.0);
            miss = miss.max(outside / row.leeway);
            gap += match row.source {
                Source::Direction => (value - y).powi(2),
                Source::Cut(_) => outside,
                Source::Constraint(_) => 0.0,
            };
        }
        let outside =
            |i: usize| (program.lower[i] - self.activities[i]).max(self.activities[i] - program.upper[i]).max(0.0);
        // Clamping a variable to its bounds must not spoil a constraint.
        for (k, row) in program.rows.iter().enumerate().filter(|(_, row)| row.leeway.is_finite()) {
            let mut shift = 0.0;
            program.matrix.get(k).for_each(|i, entry| shift += entry.abs() * outside(i));
            miss = miss.max(shift / row.leeway);
        }
        let (of_z, of_w) = self.residual.split_at(n);
        gap += dot(of_z, of_z)
            + (n..variables)
                .zip(of_w)
                .map(|(k, residual)| (residual * self.activities[k]).abs() + outside(k))
                .sum::<f64>();
        (program.constant - dot(&program.cost, &self.activities), gap, miss)
    }

    fn factorise(&mut self) -> Result<bool> {
        let (program, variables) = (self.program, self.program.variables());
        self.diagonal.clear();
        self.diagonal.resize(self.activities.len(), 0.0);
        self.diagonal[..program.n].fill(1.0);
        self.sides.iter().for_each(|side| self.diagonal[side.activity] += side.multiplier / side.slack);
        for (k, (row, softness)) in program.rows.iter().zip(&mut self.diagonal[variables..]).enumerate() {
            *softness = match row.source {
                Source::Direction => 1.0,
                _ if program.is_equality(k) => 0.0,
                _ => softness.recip().clamp(1e-280, 1e280),
            };
        }
        self.newton.factorise(program, &self.diagonal)
    }

    /// Takes one step, at this relative gap. Returns false if rounding leaves no direction.
    fn step(&mut self, relative_gap: f64) -> Result<bool> {
        let (variables, count) = (self.program.variables(), self.sides.len().max(1) as f64);
        if !self.factorise()? {
            return Ok(false);
        }
        let mean = self.sides.iter().map(|side| side.slack * side.multiplier).sum::<f64>() / count;
        let reach = self.find_direction(0.0, 0.0, self.sides.is_empty()).min(1.0);
        let product =
            |side: &Side| (side.slack + reach * side.slack_change) * (side.multiplier + reach * side.multiplier_change);
        let target = mean * (self.sides.iter().map(product).sum::<f64>() / count / mean).powi(3).min(1.0);
        let reach = if self.sides.is_empty() { f64::INFINITY } else { self.find_direction(target, reach, true) };
        let length = (reach * TO_BOUNDARY.max(1.0 - relative_gap.max(1e-4))).min(1.0);
        if !(length > 0.0 && all_finite(&self.direction)) {
            return Ok(false);
        }
        axpy(length, &self.direction, &mut self.activities[..variables]);
        axpy(length, &self.direction[variables..], &mut self.multipliers[variables..]);
        for side in &mut self.sides {
            side.slack += length * side.slack_change;
            side.multiplier += length * side.multiplier_change;
        }
        Ok(true)
    }

    /// Finds the Newton direction that takes each side's product to its `target`, allowing for the share `bend` of the last
    /// direction's second-order term. Returns the longest step along it.
    fn find_direction(&mut self, target: f64, bend: f64, refines: bool) -> f64 {
        let (program, variables) = (self.program, self.program.variables());
        let relief = if target > 0.0 { target / (CEILING * (self.slope() + target.sqrt())) } else { 0.0 };
        self.given.fill(0.0);
        axpy(-1.0, &self.residual, &mut self.given[..variables]);
        for side in &mut self.sides {
            // Until the direction is known, this holds the multiplier's change if the activity stayed as it is.
            let (product, miss) =
                (target - bend * side.slack_change * side.multiplier_change, side.miss + side.give * relief);
            side.multiplier_change = (product - side.multiplier * (side.slack + miss)) / side.slack;
            self.given[side.activity] -= side.sign * side.multiplier_change;
        }
        for (row, k) in program.rows.iter().zip(variables..) {
            self.given[k] = match row.source {
                Source::Direction => self.multipliers[k] - self.activities[k],
                _ if self.diagonal[k] == 0.0 => program.upper[k] - self.activities[k],
                _ => self.given[k] * self.diagonal[k],
            };
        }
        self.direction.copy_from_slice(&self.given);
        self.newton.solve(program, &mut self.direction);
        if refines {
            self.refine();
        }
        let mut fastest = 0f64;
        for side in &mut self.sides {
            // A row's change is taken from its multiplier's, which is the more exact where the row is active.
            let k = side.activity;
            let change =
                if k < variables { self.direction[k] } else { self.diagonal[k] * self.direction[k] + self.given[k] };
            side.slack_change = side.miss + side.give * relief - side.sign * change;
            side.multiplier_change += side.sign * change * side.multiplier / side.slack;
            fastest = fastest.max(-side.slack_change / side.slack).max(-side.multiplier_change / side.multiplier);
        }
        fastest.recip()
    }

    /// Corrects the direction by its residual in the system without regularisation.
    fn refine(&mut self) {
        let (program, variables) = (self.program, self.program.variables());
        for _ in 0..REFINEMENT.0 {
            let ((dx, dy), (of_x, of_rows)) =
                (self.direction.split_at(variables), self.correction.split_at_mut(variables));
            of_x.iter_mut().zip(dx.iter().zip(&self.diagonal)).for_each(|(out, (dx, stiffness))| *out = stiffness * dx);
            program.add_transposed(dy, of_x);
            program.multiply(dx, of_rows);
            of_rows
                .iter_mut()
                .zip(dy.iter().zip(&self.diagonal[variables..]))
                .for_each(|(out, (dy, softness))| *out -= softness * dy);
            self.correction.iter_mut().zip(&self.given).for_each(|(miss, given)| *miss = given - *miss);
            let (of_x, of_rows) = self.correction.split_at(variables);
            let rows_hold = program.rows.iter().zip(of_rows).all(|(row, miss)| miss.abs() <= 0.1 * row.leeway);
            if rows_hold && largest(of_x) <= REFINEMENT.1 * largest(&self.given[..variables]) {
                return;
            }
            self.newton.solve(program, &mut self.correction);
            axpy(1.0, &self.correction, &mut self.direction);
        }
    }
}
