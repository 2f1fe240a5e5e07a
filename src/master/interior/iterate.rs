//! A point of the interior-point method.
//!
//! The *activities* are the variables followed by the rows' values. Each finite limit of an inequality is a *side*,
//! with a slack and a multiplier whose product is driven to zero.

use super::program::{NONE, Program, Source};
use crate::error::Result;
use crate::linalg::kernels::{axpy, dot, norm};
use crate::linalg::storage::{filled, reserved};

/// The start lies where the gap is this many times that of the guess.
const WIDENING: f64 = 3.0;
/// The slack of an undecided side starts at this share of the one that balances it with its multiplier.
const BALANCE: f64 = 0.1;
/// No bound or constraint starts with a force of more than this many times the objective's slope.
const HEAVIEST_GUESS: f64 = 1e2;
/// A miss of an equality that is below this share of the step is left to be mended.
const MENDABLE: f64 = 1e-5;

#[derive(Clone, Copy)]
pub struct Side {
    pub activity: usize,
    /// 1 for an upper limit, −1 for a lower one.
    pub sign: f64,
    limit: f64,
    /// The row's length if the side gives way along the path, or else zero.
    pub give: f64,
    pub slack: f64,
    pub multiplier: f64,
    /// sign · (limit − activity) − slack.
    pub miss: f64,
}

/// How good an iterate is.
#[derive(Clone, Copy, Default)]
pub struct Quality {
    /// The model's decrease, and ‖z‖².
    pub decrease: f64,
    pub square: f64,
    /// A bound on how far the objective is from its least.
    pub gap: f64,
    /// The worst miss of a constraint over its leeway.
    pub miss: f64,
    /// The length of the Lagrangian's gradient in z, once each group's weights sum to 1.
    pub imbalance: f64,
}

impl Quality {
    /// What the gap is measured against.
    pub fn size(&self) -> f64 {
        self.decrease.abs().max(self.square)
    }
}

pub struct Iterate<'a> {
    pub program: &'a Program,
    pub sides: Vec<Side>,
    pub activities: Vec<f64>,
    /// One for each activity: positive at an upper limit.
    pub multipliers: Vec<f64>,
    /// The gradient of the Lagrangian.
    pub residual: Vec<f64>,
    /// The sum of the sides' products, as last measured.
    pub products: f64,
    /// Whether the next step may cross sides.
    pub may_cross: bool,
    /// The length of each activity's row. That of a slack is its reference cut's.
    lengths: Vec<f64>,
}

impl<'a> Iterate<'a> {
    /// Starts at the centre, from a `guess` at the multipliers. The last solve's make that point nearly feasible on
    /// both sides, with a gap of about the decrease. It only has to be moved away from the boundary.
    pub fn new(program: &'a Program, guess: Vec<f64>) -> Result<Self> {
        let (variables, count) = (program.variables(), program.lower.len());
        let mut start = Self {
            program,
            sides: reserved(2 * count)?,
            activities: filled(count, 0.0)?,
            multipliers: guess,
            residual: filled(variables, 0.0)?,
            products: 0.0,
            may_cross: false,
            lengths: filled(count, 1.0)?,
        };
        for (row, (k, entries)) in program.rows.iter().zip((variables..).zip(program.matrix.iter())) {
            start.lengths[k] = entries.norm();
            if row.slack != NONE {
                start.activities[row.slack] = start.activities[row.slack].max(-program.upper[k]);
            }
        }
        for &(reference, slack) in program.references.iter().filter(|(_, slack)| *slack != NONE) {
            start.lengths[slack] = program.lengths[reference];
        }
        start.limit_guess();
        start.update_rows();
        start.update_residual();
        start.list_sides()?;
        start.leave_boundary();
        Ok(start)
    }

    /// Multipliers that once balanced a much steeper objective would only cancel each other now.
    fn limit_guess(&mut self) {
        let (program, force) = (self.program, HEAVIEST_GUESS * (1.0 + self.slope()));
        let constraints = program.rows.iter().zip(program.variables()..).filter(|(row, _)| row.slack == NONE);
        for k in (0..program.n).chain(constraints.map(|(_, k)| k)) {
            let most = force / self.lengths[k];
            self.multipliers[k] = self.multipliers[k].min(most).max(-most);
        }
    }

    fn list_sides(&mut self) -> Result<()> {
        let (program, variables) = (self.program, self.program.variables());
        // Constraints give way, and so do the bounds that equalities might leave no interior.
        let mut gives = filled(self.lengths.len(), 0.0)?;
        for j in (0..program.rows.len()).filter(|&j| matches!(program.rows[j].source, Source::Constraint(_))) {
            gives[variables + j] = self.lengths[variables + j];
            if program.is_equality(j) {
                program.matrix.get(j).for_each(|i, _| gives[i] = 1.0);
            }
        }
        for activity in (0..gives.len()).filter(|&k| program.lower[k] < program.upper[k]) {
            for (sign, limit) in [(-1.0, program.lower[activity]), (1.0, program.upper[activity])] {
                let (slack, multiplier) =
                    ((limit - self.activities[activity]).abs(), (sign * self.multipliers[activity]).max(0.0));
                let side = Side { activity, sign, limit, give: gives[activity], slack, multiplier, miss: 0.0 };
                self.sides.extend(limit.is_finite().then_some(side));
            }
        }
        Ok(())
    }

    fn leave_boundary(&mut self) {
        let unbalanced = norm(&self.residual[..self.program.n]);
        let products: f64 = self.sides.iter().map(|side| side.slack * side.multiplier).sum();
        let mean = WIDENING * (1.0 + products + unbalanced) / self.sides.len() as f64;
        for side in &mut self.sides {
            // A side that is neither active nor slack gets both, in the units of a step.
            let balanced = BALANCE * mean.sqrt() * self.lengths[side.activity].max(mean.sqrt());
            side.slack = side.slack.max(balanced.min(mean / side.multiplier));
            side.multiplier = side.multiplier.max(mean / side.slack);
        }
    }

    /// The sum of the lengths of the terms in the Lagrangian's gradient.
    pub fn terms(&self) -> f64 {
        self.lengths.iter().zip(&self.multipliers).map(|(length, y)| y.abs() * length).sum()
    }

    /// The same for the objective's gradient.
    pub fn slope(&self) -> f64 {
        let (program, n) = (self.program, self.program.n);
        norm(&self.activities[..n]) + norm(&program.cost[..n]) + self.cut_terms().map(|(_, term)| term).sum::<f64>()
    }

    /// For the row of each cut, its variable w and the length of its term.
    fn cut_terms(&self) -> impl Iterator<Item = (usize, f64)> {
        let cuts = self.program.rows.iter().zip(self.program.variables()..).take_while(|(row, _)| row.slack != NONE);
        cuts.map(|(row, k)| (row.slack, self.multipliers[k] * self.lengths[k]))
    }

    fn update_rows(&mut self) {
        let (x, values) = self.activities.split_at_mut(self.program.variables());
        self.program.multiply(x, values);
    }

    fn update_residual(&mut self) {
        let (program, n) = (self.program, self.program.n);
        self.residual.copy_from_slice(&program.cost);
        axpy(1.0, &self.activities[..n], &mut self.residual[..n]);
        axpy(1.0, &self.multipliers, &mut self.residual);
        program.add_transposed(&self.multipliers[program.variables()..], &mut self.residual);
    }

    /// Brings the rows' values, the multipliers and the residuals up to date.
    pub fn measure(&mut self) -> Quality {
        self.update_rows();
        self.sides.iter().for_each(|side| self.multipliers[side.activity] = 0.0);
        let (mut gap, mut products) = (0.0, 0.0);
        for side in &mut self.sides {
            self.multipliers[side.activity] += side.sign * side.multiplier;
            side.miss = side.sign * (side.limit - self.activities[side.activity]) - side.slack;
            gap += side.multiplier * (side.slack + side.miss.abs());
            products += side.slack * side.multiplier;
        }
        self.products = products;
        self.update_residual();
        let (program, n) = (self.program, self.program.n);
        let (square, (of_z, of_w)) = (dot(&self.activities[..n], &self.activities[..n]), self.residual.split_at(n));
        let of_slacks = (n..).zip(of_w).map(|(k, residual)| (residual * self.activities[k]).abs() + self.outside(k));
        let of_rows = program.rows.iter().zip(program.variables()..).map(|(row, k)| match row.source {
            Source::Direction => (self.activities[k] - self.multipliers[k]).powi(2),
            Source::Cut(_) => self.outside(k),
            Source::Constraint(_) if program.lower[k] == program.upper[k] => {
                self.outside(k) * self.multipliers[k].abs()
            }
            Source::Constraint(_) => 0.0,
        });
        // A reference takes up the weight that its group lacks, but cannot give back an excess.
        let excess = |slack: usize| (self.multipliers[slack] - self.residual[slack]).max(0.0);
        let imbalance = norm(of_z) + self.cut_terms().map(|(slack, term)| excess(slack) * term).sum::<f64>();
        gap += imbalance * imbalance + of_slacks.sum::<f64>() + of_rows.sum::<f64>();
        let decrease = program.constant - dot(&program.cost, &self.activities);
        Quality { decrease, square, gap, imbalance, miss: self.worst_miss(MENDABLE * square.sqrt()) }
    }

    /// By how much activity `k` misses its limits.
    fn outside(&self, k: usize) -> f64 {
        (self.program.lower[k] - self.activities[k]).max(self.activities[k] - self.program.upper[k]).max(0.0)
    }

    /// The worst miss of a constraint over its leeway, which for an equality is at least the distance `mendable`.
    fn worst_miss(&self, mendable: f64) -> f64 {
        let (program, variables) = (self.program, self.program.variables());
        let is_clamped = (0..program.n).any(|i| self.outside(i) > 0.0);
        let constraints = program.rows.iter().enumerate().filter(|(_, row)| row.leeway.is_finite());
        constraints.fold(0.0, |worst, (j, row)| {
            // Clamping a variable to its bounds must not spoil a constraint.
            let (k, mut shift) = (variables + j, 0.0);
            if is_clamped {
                program.matrix.get(j).for_each(|i, entry| shift += entry.abs() * self.outside(i));
            }
            let leeway = row.leeway.max(if program.is_equality(j) { mendable * self.lengths[k] } else { 0.0 });
            worst.max(self.outside(k) / leeway).max(shift / row.leeway)
        })
    }
}
