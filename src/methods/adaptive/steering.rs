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
/// A penalty that no multiplier calls for is kept within this many times the slope of f, crossed or not.
const STEEPEST: f64 = 1e4;
/// The master has overlooked a constraint if the step passes its cuts by this share of its length, at a cost below that
/// share of the predicted decrease.
const OVERLOOKED: (f64, f64) = (1e-3, 0.03);
/// The share of a recent multiplier that outlasts a step.
const MEMORY: f64 = 0.7;
/// Beside a penalty this many times steeper or higher than f, f no longer counts, and steering ends.
const OVERWHELMING: f64 = 1e8;
/// Local cuts that oppose each other saturate any weight, so steering ends at a penalty this many times steeper than f,
/// whose slope counts as at least that share of the first. The check of feasibility raises those that are still too low.
const LOCAL: (f64, f64) = (4.0, 0.01);
/// Gradients are opposite if their cosine is below this.
const OPPOSITE: f64 = 1e-10 - 1.0;

#[derive(Debug)]
pub struct Steering {
    /// Each constraint's largest recent multiplier, and its penalty at the latest trial point over the predicted decrease.
    recent: Vec<f64>,
    costs: Vec<f64>,
    /// How often weights have been raised for the present step.
    raises: u64,
    /// Space for the multipliers, the factors, and the distance, slope and column of each constraint's nearest cut.
    nearest: Vec<(f64, f64, usize)>,
    multipliers: Vec<f64>,
    factors: Vec<f64>,
}

crate::records::persist!(Steering: recent, costs, raises; where is_consistent);

fn power_of_two(near: f64) -> f64 {
    near.log2().round().clamp(-900.0, 900.0).exp2()
}

impl Steering {
    pub fn new(count: usize) -> Result<Self> {
        let each = || filled(count, 0.0);
        Ok(Self {
            recent: each()?,
            costs: each()?,
            nearest: filled(count, (0.0, 0.0, 0))?,
            raises: 0,
            multipliers: each()?,
            factors: each()?,
        })
    }

    fn is_consistent(&self) -> bool {
        [self.recent.len(), self.costs.len()] == [self.factors.len(); 2]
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
        let slope_of_f = of_f.map(|(_, weight, note)| weight * note.slope).sum::<f64>();
        let (most, least) = if state.is_local() { LOCAL } else { (OVERWHELMING, 1.0) };
        let steepness = slope_of_f.max(least * state.first_slope);
        let size = state.levels[..terms].iter().map(|level| level.abs()).sum::<f64>() + state.first_range + 1.0;
        let may_raise = self.raises < 12;
        let length = state.units().length(&state.step);
        self.nearest.fill((f64::INFINITY, 0.0, 0));
        let notes = state.master.bundle.notes.iter().enumerate();
        for (column, note) in notes.filter(|(_, note)| note.is_cut() && note.group >= terms && note.slope > 0.0) {
            let nearest = &mut self.nearest[note.group - terms];
            *nearest = if note.distance < nearest.0 { (note.distance, note.slope, column) } else { *nearest };
        }
        if state.is_local() {
            self.net_equalities(state);
            state.aim_at(trial);
        }
        for (j, factor) in self.factors.iter_mut().enumerate() {
            let (weight, level) = (state.penalties[j], state.levels[terms + j]);
            let (predicted, slope) = (level + *factor, self.nearest[j].1);
            // The master may overlook a penalty that is very light.
            let is_saturated = self.multipliers[j] > SATURATED.0 * weight
                || (OVERLOOKED.0 * slope * length..OVERLOOKED.1 * state.forecast.decrease).contains(&predicted);
            let is_too_low = is_saturated && (level == 0.0 || predicted >= SATURATED.1 * level);
            self.recent[j] = self.recent[j].max(self.multipliers[j]);
            let felt = LOWER.2 / std::mem::take(&mut self.costs[j]);
            let comparable = if slope_of_f > 0.0 { STEEPEST * slope_of_f / slope } else { f64::INFINITY };
            let enough = (LOWER.1 * self.recent[j] / weight).max(felt.min(comparable));
            *factor = match () {
                () if is_too_low
                    && may_raise
                    && (f64::MIN_POSITIVE..most * steepness).contains(&slope)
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

    /// The two sides of an equality are neighbours with opposite gradients. What they spend on each other says nothing
    /// of the weight that they need, and is taken off their multipliers.
    fn net_equalities(&mut self, State { master, step: normal, penalties, .. }: &mut State) {
        for pair in (1..penalties.len()).map(|j| [j - 1, j]) {
            let slopes = pair.map(|j| self.nearest[j].1 / penalties[j]);
            let shared = (self.multipliers[pair[0]] * slopes[0]).min(self.multipliers[pair[1]] * slopes[1]);
            if shared > 0.0 {
                let [one, other] = pair.map(|j| master.bundle.gradients.get(self.nearest[j].2));
                one.write_to(normal);
                if other.dot(normal) < OPPOSITE * one.norm() * other.norm() {
                    pair.into_iter().zip(slopes).for_each(|(j, slope)| self.multipliers[j] -= shared / slope);
                }
            }
        }
    }
}
