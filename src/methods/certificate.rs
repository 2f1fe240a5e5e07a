//! What the aggregate cut proves: an inequality for every feasible point, and with bounds a lower bound on f*.

use super::state::State;
use crate::master::Master;
use crate::problem::region::Region;

/// A variable within this share of its size from a bound may count as being on it.
const NEAR_BOUND: f64 = 1e-3;
/// The share of all terms' sizes that is taken off a lower bound, for the rounding in them.
const BOUND_ROUNDING: f64 = 1e-14;

impl State {
    /// Writes g̃ and returns ẽ such that f(z) ≥ value − ẽ + g̃ᵀ(z − x) for every feasible z.
    /// `on_bound` receives each variable that a bound holds, with the part of the gradient that it takes up.
    pub fn certificate(
        &self,
        region: &Region,
        (x, value): (&[f64], f64),
        gradient: &mut [f64],
        mut on_bound: impl FnMut(usize, f64),
    ) -> f64 {
        let at_centre = self.master.aggregate_without_bounds(region, &self.centre, self.caution, gradient);
        let rise: f64 = gradient.iter().zip(x.iter().zip(&self.centre)).map(|(g, (x, centre))| g * (x - centre)).sum();
        let mut error = at_centre + (value - self.level()) - rise;
        let affordable = 2.0 * (self.forecast.decrease + error.abs()) + f64::EPSILON * self.scale();
        for i in 0..region.bounds.lower.len() {
            let room = room_downhill(region, i, x[i], gradient[i]);
            if room <= NEAR_BOUND * x[i].abs().max(1.0) && room * gradient[i].abs() <= affordable {
                error += room * gradient[i].abs();
                on_bound(i, std::mem::take(&mut gradient[i]));
            }
        }
        error.max(0.0)
    }

    /// The least value of the aggregate cut within the bounds, or −∞ if that proves nothing. `rooms` receives how
    /// far each variable can move downhill.
    pub fn bound_of_aggregate(&self, region: &Region, rooms: &mut [f64]) -> f64 {
        if !region.has_bounds() || !self.has_valid_cuts() {
            return f64::NEG_INFINITY;
        }
        let error = self.master.aggregate_without_bounds(region, &self.centre, self.caution, rooms);
        self.bound_from(&self.master, region, error, rooms, |_, _| f64::INFINITY)
    }

    /// The same for the aggregate of any `master` on these cuts, with this `error` and the gradient in `rooms`.
    /// `reach` gives how far a variable is taken to move at most against its entry.
    pub(super) fn bound_from(
        &self,
        master: &Master,
        region: &Region,
        error: f64,
        rooms: &mut [f64],
        reach: impl Fn(usize, f64) -> f64,
    ) -> f64 {
        let mut fall = 0.0;
        for (i, entry) in rooms.iter_mut().enumerate() {
            let room = if *entry == 0.0 { 0.0 } else { room_downhill(region, i, self.centre[i], *entry) };
            let room = if room.is_finite() { room } else { reach(i, *entry) };
            fall += room * entry.abs();
            *entry = room;
        }
        let reach = self.units().length(&self.centre) + self.units().length(rooms);
        let terms = master.active().map(|(_, w, note)| w * note.slope * (note.distance + reach));
        let bound = self.level()
            - error
            - fall
            - BOUND_ROUNDING * (terms.sum::<f64>() + self.levels.iter().map(|level| level.abs()).sum::<f64>());
        if bound.is_nan() { f64::NEG_INFINITY } else { bound }
    }
}

/// How far variable `i` can move from `x` against `slope`.
fn room_downhill(region: &Region, i: usize, x: f64, slope: f64) -> f64 {
    let (low, high) = region.interval(i);
    if slope > 0.0 { x - low } else { high - x }
}
