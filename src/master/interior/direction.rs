//! A Newton direction of the interior-point method.
//!
//! Among many sides, a few always block the step. So a step may *cross* those that matter little beside the rest, and
//! they are put back inside afterwards. The iterations then grow far more slowly with the size of the program.

use super::iterate::{Iterate, Side};
use super::newton::Newton;
use super::program::Source;
use crate::error::Result;
use crate::linalg::kernels::{all_finite, axpy, largest};
use crate::linalg::storage::filled;

/// A direction is refined, at most this often, while its residual exceeds this share of the right-hand side.
const REFINEMENT: (usize, f64) = (3, 1e-9);

/// The lengths at which crossings are counted.
const LENGTHS: [f64; 12] = [1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.14, 0.1, 0.05];
/// The products of the crossed sides may add up to this share of all products, for each unit of length.
const CROSSINGS: f64 = 0.03;
/// A crossed slack or multiplier keeps this share of its value, and every product is raised to that share of the mean.
const RESTORED: (f64, f64) = (0.1, 0.1);

/// The product that a direction aims at for one side, and what it changes there.
#[derive(Clone, Copy, Default)]
pub struct Change {
    pub aim: f64,
    pub slack: f64,
    pub multiplier: f64,
}

impl Change {
    /// The product of the `side` after a step of this `length`.
    pub fn product(&self, side: &Side, length: f64) -> f64 {
        (side.slack + length * self.slack) * (side.multiplier + length * self.multiplier)
    }

    /// Moves the `side`, and keeps its product above the `least` by raising what has fallen more. If it `is_bound`, its
    /// slack stays true: an oracle may answer poorly on a bound, where a variable would end up by clamping.
    fn apply(&self, side: &mut Side, length: f64, least: f64, is_bound: bool) {
        let moved = |value: f64, change: f64| {
            Some(value + length * change).filter(|&new| new > 0.0).unwrap_or(RESTORED.0 * value)
        };
        let (slack, multiplier) = (moved(side.slack, self.slack), moved(side.multiplier, self.multiplier));
        (side.slack, side.multiplier) = match () {
            () if slack * multiplier >= least => (slack, multiplier),
            () if is_bound || multiplier * side.slack < slack * side.multiplier => (slack, least / slack),
            () => (least / multiplier, multiplier),
        };
    }
}

pub struct Direction {
    pub changes: Vec<Change>,
    /// A side's limit moves outwards by this times its give.
    pub relief: f64,
    /// The longest step that keeps the slacks and multipliers positive, or crosses few of them.
    pub reach: f64,
    /// The right-hand side, and the changes of the variables and of the rows' multipliers that solve it.
    given: Vec<f64>,
    solution: Vec<f64>,
}

impl Direction {
    pub fn new(at: &Iterate) -> Result<Self> {
        let (changes, vector) = (filled(at.sides.len(), Change::default())?, || filled(at.activities.len(), 0.0));
        Ok(Self { changes, relief: 0.0, reach: 0.0, given: vector()?, solution: vector()? })
    }

    /// Finds the direction that takes each side's product to its aim, to this relative `accuracy`.
    pub fn find(&mut self, at: &Iterate, newton: &mut Newton, accuracy: f64) -> Result<()> {
        let (program, variables, diagonal) = (at.program, at.program.variables(), newton.diagonal());
        self.given.fill(0.0);
        axpy(-1.0, &at.residual, &mut self.given[..variables]);
        for (side, change) in at.sides.iter().zip(&self.changes) {
            // The multiplier's change if the activity stayed as it is.
            let rise = (change.aim - side.multiplier * (side.slack + side.miss + side.give * self.relief)) / side.slack;
            self.given[side.activity] -= side.sign * rise;
        }
        for (row, k) in program.rows.iter().zip(variables..) {
            self.given[k] = match row.source {
                Source::Direction => at.multipliers[k] - at.activities[k],
                _ if diagonal[k] == 0.0 => program.upper[k] - at.activities[k],
                _ => self.given[k] * diagonal[k],
            };
        }
        self.solution.copy_from_slice(&self.given);
        newton.solve(&mut self.solution, accuracy)?;
        self.follow_sides(at, newton.diagonal());
        Ok(())
    }

    fn follow_sides(&mut self, at: &Iterate, diagonal: &[f64]) {
        let variables = at.program.variables();
        let mut reach = f64::INFINITY;
        for (side, change) in at.sides.iter().zip(&mut self.changes) {
            // A row's change is taken from its multiplier's, which is the more exact where the row is active.
            let k = side.activity;
            let rise = if k < variables { self.solution[k] } else { diagonal[k] * self.solution[k] + self.given[k] };
            change.slack = side.miss + side.give * self.relief - side.sign * rise;
            change.multiplier = (change.aim - side.multiplier * (side.slack + change.slack)) / side.slack;
            for (value, fall) in [(side.slack, -change.slack), (side.multiplier, -change.multiplier)] {
                reach = if value < fall * reach { value / fall } else { reach };
            }
        }
        self.reach = if at.may_cross && reach < 1.0 { reach.max(self.crossing_length(at)) } else { reach };
    }

    /// The longest step whose crossings are affordable, or 0. It crosses no bound.
    fn crossing_length(&self, at: &Iterate) -> f64 {
        let mut crossed = [0.0; LENGTHS.len()];
        for (side, change) in at.sides.iter().zip(&self.changes) {
            let is_bound = side.activity < at.program.n;
            for (value, fall, is_barred) in
                [(side.slack, -change.slack, is_bound), (side.multiplier, -change.multiplier, false)]
            {
                for (sum, length) in crossed.iter_mut().zip(LENGTHS).take_while(|(_, length)| value < length * fall) {
                    *sum += if is_barred { f64::INFINITY } else { change.product(side, length).abs() };
                }
            }
        }
        let affordable =
            LENGTHS.into_iter().zip(crossed).find(|(length, sum)| *sum <= CROSSINGS * length * at.products);
        affordable.map_or(0.0, |(length, _)| length)
    }

    /// The mean size of the products after a step of this `length`.
    pub fn mean_product(&self, at: &Iterate, length: f64) -> f64 {
        let products = at.sides.iter().zip(&self.changes).map(|(side, change)| change.product(side, length).abs());
        products.sum::<f64>() / at.sides.len() as f64
    }

    /// Corrects the direction by its residual in the system without regularisation. It uses up the `spare` one.
    pub fn refine(&mut self, at: &Iterate, newton: &mut Newton, spare: &mut Self) -> Result<()> {
        let (program, variables, correction) = (at.program, at.program.variables(), &mut spare.solution);
        for _ in 0..REFINEMENT.0 {
            let ((dx, dy), (of_x, of_rows)) = (self.solution.split_at(variables), correction.split_at_mut(variables));
            let (stiffness, softness) = newton.diagonal().split_at(variables);
            of_x.iter_mut().zip(dx.iter().zip(stiffness)).for_each(|(out, (dx, stiffness))| *out = stiffness * dx);
            program.add_transposed(dy, of_x);
            program.multiply(dx, of_rows);
            of_rows.iter_mut().zip(dy.iter().zip(softness)).for_each(|(out, (dy, softness))| *out -= softness * dy);
            correction.iter_mut().zip(&self.given).for_each(|(miss, given)| *miss = given - *miss);
            let (of_x, of_rows) = correction.split_at(variables);
            let rows_hold = program.rows.iter().zip(of_rows).all(|(row, miss)| miss.abs() <= 0.1 * row.leeway);
            if rows_hold && largest(of_x) <= REFINEMENT.1 * largest(&self.given[..variables]) {
                break;
            }
            newton.solve(correction, REFINEMENT.1)?;
            axpy(1.0, correction, &mut self.solution);
            self.follow_sides(at, newton.diagonal());
        }
        Ok(())
    }

    /// Moves the iterate by a step of this `length`. Returns false, and does not, if rounding has left no direction.
    pub fn take(&self, length: f64, at: &mut Iterate) -> bool {
        let (variables, is_usable) = (at.program.variables(), length > 0.0 && all_finite(&self.solution));
        if is_usable {
            axpy(length, &self.solution, &mut at.activities[..variables]);
            axpy(length, &self.solution[variables..], &mut at.multipliers[variables..]);
            let least = if at.may_cross { RESTORED.1 * self.mean_product(at, length) } else { 0.0 };
            for (side, change) in at.sides.iter_mut().zip(&self.changes) {
                change.apply(side, length, least, side.activity < at.program.n);
            }
        }
        is_usable
    }
}
