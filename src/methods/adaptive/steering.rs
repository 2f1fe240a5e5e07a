//! The weights of the nonlinear constraints.
//!
//! The method minimises f + Σ ρⱼ·max(0, cⱼ), whose minimisers are the constrained ones once each ρⱼ exceeds its
//! multiplier. A weight far above it makes a curved edge a narrow ravine. So each is *steered* to a few times its
//! multiplier in the master, which makes ρⱼcⱼ independent of the constraint's units. All factors are powers of two, and
//! leave the cuts exact.

use super::{Exchange, State};
use crate::error::Result;
use crate::linalg::kernels::norm;
use crate::linalg::storage::filled;

/// A weight is too low if the multiplier has this share of it, and the step leaves that share of the violation.
const SATURATED: (f64, f64) = (0.8, 0.9);
/// It grows by this factor, and by its square in later solves for the same step.
const RAISE: f64 = 4.0;
/// The weight of a constraint that a step has crossed falls, by this factor or more, to about that many times its recent
/// multiplier. The violation must still cost the last share of the predicted decrease.
const LOWER: (f64, f64, f64) = (0.35, 3.0, 0.2);
/// The master has overlooked a constraint if the step passes its cuts by this share of its length, at a cost below that
/// share of the predicted decrease.
const OVERLOOKED: (f64, f64) = (1e-3, 0.03);
/// The share of a recent multiplier that outlasts a step.
const MEMORY: f64 = 0.7;
/// Beside a penalty this many times steeper or higher than f, f no longer counts, and steering ends.
const OVERWHELMING: f64 = 1e8;

#[derive(Debug)]
pub struct Steering {
    /// Each constraint's largest recent multiplier, and its penalty at the latest trial point over the predicted decrease.
    recent: Vec<f64>,
    costs: Vec<f64>,
    /// How often weights have been raised for the present step.
    raises: u64,
    /// Space for the multipliers, the factors, and the distance and slope of each constraint's nearest cut.
    nearest: Vec<(f64, f64)>,
    multipliers: Vec<f64>,
    factors: Vec<f64>,
}

crate::records::persist!(Steering: recent, costs, raises);

fn power_of_two(near: f64) -> f64 {
    near.log2().round().clamp(-900.0, 900.0).exp2()
}

impl Steering {
    pub fn new(count: usize) -> Result<Self> {
        let each = || filled(count, 0.0);
        Ok(Self {
            recent: each()?,
            costs: each()?,
            nearest: filled(count, (0.0, 0.0))?,
            raises: 0,
            multipliers: each()?,
            factors: each()?,
        })
    }

    /// Gives each constraint about the slope of f at the start, and weighs the start's cuts with that.
    pub fn begin(&mut self, state: &mut State, exchange: &mut Exchange) {
        if self.factors.is_empty() {
            return;
        }
        let slope = |group: usize| exchange.cuts.gradients.get(group).norm();
        let steepness = (0..exchange.terms).map(slope).sum::<f64>();
        let (size, reach) = (1.0 + exchange.objectives[0].abs(), norm(&exchange.points[0]).max(1.0));
        for (factor, group) in self.factors.iter_mut().zip(exchange.terms..) {
            // Deep inside, a constraint's slope may be far below the one at its boundary.
            let level = exchange.cuts.levels[group];
            let guesses = [steepness / slope(group).max(-level / reach), size / level.abs()];
            *factor = guesses.into_iter().find(|guess| guess.is_normal()).map_or(1.0, power_of_two);
        }
        state.penalties.iter_mut().zip(&self.factors).for_each(|(weight, factor)| *weight *= factor);
        exchange.reweigh(&self.factors);
    }

    /// Notes which constraints a trial point has violated.
    pub fn observe(&mut self, state: &State, exchange: &Exchange) {
        self.raises = 0;
        self.recent.iter_mut().for_each(|recent| *recent *= MEMORY);
        for (cost, group) in self.costs.iter_mut().zip(state.terms()..) {
            *cost = exchange.level_of(0, group) / state.forecast.decrease;
        }
    }

    /// Looks at the solved master, whose minimiser is `trial`. Returns true if it has changed a weight, so that the
    /// master must be solved again.
    pub fn steer(&mut self, state: &mut State, trial: &[f64]) -> bool {
        if self.factors.is_empty() {
            return false;
        }
        state.nonlinear_multipliers(&mut self.multipliers);
        let (terms, raise) = (state.terms(), if self.raises < 2 { RAISE } else { RAISE * RAISE });
        self.factors.copy_from_slice(&state.predict(trial)[terms..]);
        let of_f = state.master.active().filter(|(.., note)| note.group < terms);
        let steepness = of_f.map(|(_, weight, note)| weight * note.slope).sum::<f64>().max(state.first_slope);
        let size = state.levels[..terms].iter().map(|level| level.abs()).sum::<f64>() + state.first_range + 1.0;
        let may_raise = self.raises < 12;
        let length = state.units().length(&state.step);
        self.nearest.fill((f64::INFINITY, 0.0));
        for note in
            state.master.bundle.notes.iter().filter(|note| note.is_cut() && note.group >= terms && note.slope > 0.0)
        {
            let nearest = &mut self.nearest[note.group - terms];
            *nearest = if note.distance < nearest.0 { (note.distance, note.slope) } else { *nearest };
        }
        for (j, factor) in self.factors.iter_mut().enumerate() {
            let (weight, level) = (state.penalties[j], state.levels[terms + j]);
            let (predicted, slope) = (level + *factor, self.nearest[j].1);
            // The master may overlook a penalty that is very light.
            let is_saturated = self.multipliers[j] > SATURATED.0 * weight
                || (OVERLOOKED.0 * slope * length..OVERLOOKED.1 * state.forecast.decrease).contains(&predicted);
            let is_too_low = is_saturated && (level == 0.0 || predicted >= SATURATED.1 * level);
            self.recent[j] = self.recent[j].max(self.multipliers[j]);
            let enough = (LOWER.1 * self.recent[j] / weight).max(LOWER.2 / std::mem::take(&mut self.costs[j]));
            *factor = match () {
                () if is_too_low
                    && may_raise
                    && slope < OVERWHELMING * steepness
                    && level < OVERWHELMING * size
                    && weight < 1e250 =>
                {
                    raise
                }
                () if enough < LOWER.0 && weight > 1e-250 => power_of_two(enough),
                () => 1.0,
            };
        }
        let changes = self.factors.iter().any(|&factor| factor != 1.0);
        if changes {
            self.raises += 1;
            state.reweigh(&self.factors);
        }
        changes
    }
}
