//! Mehrotra's predictor-corrector method on a [`Program`], with Gondzio's correctors for centrality.

use super::direction::Direction;
use super::iterate::{Iterate, Quality};
use super::newton::Newton;
use super::program::{Program, Source};
use crate::error::Result;
use crate::linalg::storage::{copied, filled};
use crate::watch::Watch;

const MOST_ITERATIONS: usize = 120;
/// The method gives up once this many iterations in a row have not improved on the best, if the gap is small or it
/// is past its first so many.
const PATIENCE: usize = 4;
const SETTLING: usize = 40;
/// So it does after as many steps in a row that are shorter than this.
const STALL: f64 = 5e-3;
/// A gap of this share of ‖z‖² is small enough too: the step is then right to a few per cent.
const STEP_ACCURACY: f64 = 1e-3;
/// A step goes this share of the way to the boundary, or further once the gap is small.
const TO_BOUNDARY: f64 = 0.99;
/// The gradient of the Lagrangian is known to this share of its terms.
const ROUNDING: f64 = 1e-14;
/// Multipliers that are to prove a bound must cancel to this share.
const BALANCED: f64 = 1e-12;
/// The relative accuracies of the predictor and, while the gap is wide, of the corrector.
const PREDICTION: f64 = 3e-2;
const CORRECTION: f64 = 1e-3;
/// A direction from a factorisation is not refined while it may cross sides and the relative gap is above this.
const NARROW: f64 = 0.1;
/// Each side of a constraint gives way by the target of its product over a ceiling: the multiplier that would
/// balance this many times the objective's slope. Where constraints leave no interior, their multipliers then stay
/// near the ceiling, and do not grow without limit.
const CEILING: f64 = 2.0;
/// With fewer sides than this, few ever block a step, and crossing them only costs accuracy.
const MANY_SIDES: usize = 500;
/// A direction that reaches less far than this gets up to so many correctors for centrality.
const SHORT_REACH: f64 = 0.7;
const MOST_CORRECTORS: usize = 2;
/// Each aims this much further, with every product within this factor of the target.
const EXTENSION: f64 = 0.3;
const NEIGHBOURHOOD: f64 = 10.0;

/// The variables, and a multiplier for each activity: positive at an upper limit.
pub struct Solution {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub quality: Quality,
}

pub struct Path<'a, 'b> {
    at: Iterate<'a>,
    newton: &'a mut Newton<'b>,
    direction: Direction,
    spare: Direction,
}

impl<'a, 'b> Path<'a, 'b> {
    /// Starts at the centre, from a `guess` at the multipliers.
    pub fn new(program: &'a Program, newton: &'a mut Newton<'b>, guess: Vec<f64>) -> Result<Self> {
        let at = Iterate::new(program, guess)?;
        Ok(Self { direction: Direction::new(&at)?, spare: Direction::new(&at)?, at, newton })
    }

    /// Follows the central path until the gap is within `accuracy` of the decrease, is below the `floor`, or is
    /// `enough` for a bound. Returns the best point on it.
    pub fn follow(mut self, accuracy: f64, floor: f64, enough: f64, watch: &Watch) -> Result<Solution> {
        let variables = self.at.program.variables();
        let quality = Quality { decrease: f64::NAN, gap: f64::INFINITY, ..Quality::default() };
        let mut best =
            Solution { x: filled(variables, f64::NAN)?, multipliers: copied(&self.at.multipliers)?, quality };
        let (mut least, mut waited, mut stalls) = (f64::INFINITY, 0, 0);

        for iteration in 0..MOST_ITERATIONS {
            let quality @ Quality { decrease, square, gap, miss, imbalance } = self.at.measure();
            let terms = self.at.terms();
            // Whoever sets a gap is after the multipliers, which hold wherever the point is.
            let miss = if enough > 0.0 { imbalance / (BALANCED * terms).max(f64::MIN_POSITIVE) } else { miss };
            let wanted = (accuracy * quality.size()).max(STEP_ACCURACY * square.min(decrease)).max(floor);
            let is_solved = gap <= wanted + (ROUNDING * terms).powi(2) + enough && miss <= 1.0;
            // The decrease is erratic at first, so progress is judged by the gap itself.
            let merit = gap * miss.max(1.0);
            waited += usize::from(iteration > SETTLING || best.quality.gap < accuracy.sqrt() * best.quality.size());
            if merit < least || is_solved {
                best.x.copy_from_slice(&self.at.activities[..variables]);
                best.multipliers.copy_from_slice(&self.at.multipliers);
                (best.quality, least, waited) = (Quality { miss, ..quality }, merit, 0);
            }
            // Crossings would disturb the last steps, which only settle the equations, and the multipliers of a bound.
            self.at.may_cross = self.at.sides.len() >= MANY_SIDES && enough == 0.0 && self.at.products > wanted;
            if is_solved
                || waited.max(stalls) > PATIENCE
                || watch.has_expired()
                || !self.step((gap / quality.size()).min(1.0))?
            {
                break;
            }
            stalls = if self.direction.reach < STALL { stalls + 1 } else { 0 };
        }
        Ok(best)
    }

    /// Takes one step, at this relative gap. Returns false if rounding leaves no direction.
    fn step(&mut self, relative_gap: f64) -> Result<bool> {
        if !self.factorise()? {
            return Ok(false);
        }
        let accuracy = CORRECTION.min(PREDICTION * relative_gap.sqrt());
        let target = if self.at.sides.is_empty() { 0.0 } else { self.predict()? };
        self.direction.find(&self.at, self.newton, accuracy)?;
        self.centre(target, accuracy)?;
        if self.newton.is_direct() && (relative_gap < NARROW || !self.at.may_cross) {
            self.direction.refine(&self.at, self.newton, &mut self.spare)?;
        }
        let length = (self.direction.reach * TO_BOUNDARY.max(1.0 - relative_gap.max(1e-4))).min(1.0);
        Ok(self.direction.take(length, &mut self.at))
    }

    fn factorise(&mut self) -> Result<bool> {
        let Iterate { program, sides, .. } = &self.at;
        self.newton.set_diagonal(|diagonal| {
            diagonal.fill(0.0);
            diagonal[..program.n].fill(1.0);
            sides.iter().for_each(|side| diagonal[side.activity] += side.multiplier / side.slack);
            for (k, (row, softness)) in program.rows.iter().zip(&mut diagonal[program.variables()..]).enumerate() {
                *softness = match row.source {
                    Source::Direction => 1.0,
                    _ if program.is_equality(k) => 0.0,
                    _ => softness.recip().clamp(1e-280, 1e280),
                };
            }
        })
    }

    /// Sees how far the products could fall, and sets the direction's aims by that. Returns their target.
    fn predict(&mut self) -> Result<f64> {
        let Self { at, direction, .. } = self;
        direction.relief = 0.0;
        direction.changes.iter_mut().for_each(|change| change.aim = 0.0);
        direction.find(at, self.newton, PREDICTION)?;
        let (mean, length) = (at.products / at.sides.len() as f64, direction.reach.min(1.0));
        let target = mean * (direction.mean_product(at, length) / mean).powi(3).min(1.0);
        direction.changes.iter_mut().for_each(|change| change.aim = target - length * change.slack * change.multiplier);
        direction.relief = if target > 0.0 { target / (CEILING * (at.slope() + target.sqrt())) } else { 0.0 };
        Ok(target)
    }

    /// Lengthens a short direction, by aiming the products that would stop it back towards the `target`.
    fn centre(&mut self, target: f64, accuracy: f64) -> Result<()> {
        let Self { at, direction, spare, .. } = self;
        let (low, high) = (target / NEIGHBOURHOOD, target * NEIGHBOURHOOD);
        for _ in 0..MOST_CORRECTORS {
            if direction.reach >= SHORT_REACH {
                break;
            }
            let length = (direction.reach + EXTENSION).min(1.0);
            for ((side, change), new) in at.sides.iter().zip(&direction.changes).zip(&mut spare.changes) {
                let product = change.product(side, length);
                new.aim = change.aim + (product.max(low).min(high) - product).max(-high);
            }
            spare.relief = direction.relief;
            spare.find(at, self.newton, accuracy)?;
            if spare.reach <= direction.reach {
                break;
            }
            std::mem::swap(direction, spare);
        }
        Ok(())
    }
}
