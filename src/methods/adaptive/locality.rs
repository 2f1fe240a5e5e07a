//! How far cuts are trusted when f is not convex.
//!
//! A cut taken at the distance s has the error max(|e|, γs²), which is Kiwiel's locality measure. γ is at least the
//! concavity that the present cuts show. A far cut can also block the way down without contradicting any value, so γ
//! has a floor that follows the steps: as they shorten, the model closes in on the centre.

use super::State;

/// A cut from one step's length away is charged this share of the step's predicted decrease.
const CHARGE: f64 = 0.03;
/// The share of γ that outlasts a step. The cuts that called for it raise it again, while they are near.
const MEMORY: f64 = 0.5;
/// The metric is looked at once in this many steps plus n. It is worn out if the aggregate is below that share of its
/// terms, although the cuts account for less than the last share of the predicted decrease.
const WEAR: (u64, f64, f64) = (50, 1e-6, 0.9);

/// Follows a step of this `length` and predicted `decrease`. A probe, which is no trial, only lowers γ: its cut must
/// count, or the next probe would be the same.
pub fn follow(state: &mut State, length: f64, decrease: f64, is_trial: bool) {
    if length > 0.0 && decrease > 0.0 {
        let floor = (CHARGE * decrease / state.terms() as f64 / (length * length)).clamp(f64::MIN_POSITIVE, 1e200);
        let concavity = &mut state.caution.concavity;
        *concavity = if is_trial { floor.max(MEMORY * *concavity) } else { floor.min(*concavity) };
    }
}

/// Whether the metric should begin afresh. On a long way along a curved kink it contracts in every direction but those
/// that bounds and rows close, until the step is lost in the rounding of the gradients' share in those.
pub fn has_worn_out_metric(state: &State) -> bool {
    let (forecast, period) = (&state.forecast, WEAR.0 + state.centre.len() as u64);
    state.is_local()
        && (state.iterations + 1).is_multiple_of(period)
        && forecast.slope < WEAR.1 * forecast.spread
        && forecast.confinement() < WEAR.2
}
