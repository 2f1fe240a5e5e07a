//! What the aggregate cut proves: an inequality for every feasible point, and with bounds a lower bound on f*.

use super::state::State;
use crate::master::Master;
use crate::problem::feasibility::LEAST_DEPTH;
use crate::problem::region::Region;

/// A variable within this share of its size from a bound may count as being on it.
const NEAR_BOUND: f64 = 1e-3;
/// The share of all terms' sizes that is taken off a lower bound, for the rounding in them.
const BOUND_ROUNDING: f64 = 1e-14;

/// Writes g̃ and returns ẽ such that f(z) ≥ value − ẽ + g̃ᵀ(z − x) for every feasible z.
/// `on_bound` receives each variable that a bound holds, with the part of the gradient that it takes up.
pub fn aggregate(
    state: &State,
    region: &Region,
    (x, value): (&[f64], f64),
    gradient: &mut [f64],
    mut on_bound: impl FnMut(usize, f64),
) -> f64 {
    let at_centre = state.master.aggregate_without_bounds(region, &state.centre, state.caution, gradient);
    let rise: f64 = gradient.iter().zip(x.iter().zip(&state.centre)).map(|(g, (x, centre))| g * (x - centre)).sum();
    let mut error = at_centre + (value - state.level()) - rise;
    let affordable = 2.0 * (state.forecast.decrease + error.abs()) + f64::EPSILON * state.scale();
    for i in 0..region.bounds.lower.len() {
        let room = region.bounds.room_downhill(i, x[i], gradient[i]);
        if room <= NEAR_BOUND * x[i].abs().max(1.0) && room * gradient[i].abs() <= affordable {
            error += room * gradient[i].abs();
            on_bound(i, std::mem::take(&mut gradient[i]));
        }
    }
    error.max(0.0)
}

/// The least value of the aggregate cut within the bounds, or −∞ if that proves nothing. `space` holds n numbers.
pub fn bound_within_bounds(state: &State, region: &Region, space: &mut [f64]) -> f64 {
    if !region.has_bounds() || !state.has_valid_cuts() {
        return f64::NEG_INFINITY;
    }
    let error = state.master.aggregate_without_bounds(region, &state.centre, state.caution, space);
    let room = |i: usize, slope: f64| region.bounds.room_downhill(i, state.centre[i], slope);
    state.level() - error - fall(state, &state.master, region, space, room)
}

/// How far the aggregate `gradient` of a `master` on the state's cuts can fall, rounding included, if each variable has
/// this much `room` to move against its entry. The gradient is used up.
pub fn fall(
    state: &State,
    master: &Master,
    region: &Region,
    gradient: &mut [f64],
    room: impl Fn(usize, f64) -> f64,
) -> f64 {
    let mut fall = 0.0;
    for (i, entry) in gradient.iter_mut().enumerate().filter(|(_, entry)| **entry != 0.0) {
        let room = room(i, *entry);
        (fall, *entry) = (fall + room * entry.abs(), room);
    }
    let reach = state.units().length(&state.centre) + state.units().length(gradient);
    let terms = master.active().map(|(_, weight, note)| weight * note.slope * (note.distance + reach));
    let fall = fall + BOUND_ROUNDING * terms.chain(state.levels.iter().map(|level| level.abs())).sum::<f64>();
    let deepened = master.multipliers(region).filter(|&(row, _)| row >= region.declared_rows());
    let sizes = deepened.map(|(row, multiplier)| multiplier * region.slack(2 * (region.n + row), &state.centre).1);
    let fall = fall + LEAST_DEPTH * sizes.sum::<f64>();
    if fall.is_nan() { f64::INFINITY } else { fall }
}
